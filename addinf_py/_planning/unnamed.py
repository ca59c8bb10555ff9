"""Rows whose group has no name. They are left out, from a file and from a frame alike."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addinf_py._dates import Days
from addinf_py._errors import collected_warnings, warn
from addinf_py._inputs import Flags, Indices
from addinf_py._planning.rows import SalesFrame, find_groups
from addinf_py._text import option

FILL_DOWN = "If a name is written only where it changes, fill it down."


def are_written_once(names: NDArray[np.integer[Any]], is_blank: Flags) -> bool:
    """Whether blanks stand for the name above, as in a pivot table. Then they are no slips.

    `names` has a code for each row. Such blanks are half of the rows, or no name comes twice.
    """
    if not is_blank.any():
        return False
    named = names[~is_blank]
    return bool(is_blank.mean() >= 0.5 or (not is_blank[0] and pd.unique(named).size == named.size))


def explain_the_gaps(
    groups: Indices, days: Days, n_unnamed: int, missing: str | None
) -> str | None:
    """Return "skip" if the rows without a name are enough to fill every gap, or else `missing`.

    In a table with a row for each group and date, such gaps are lost records, and not zeros.
    """
    places, distinct = pd.factorize(days.astype(np.intp), sort=True)
    if missing or pd.unique(groups * distinct.size + places).size < groups.size:
        return missing
    first_places = pd.Series(places).groupby(groups).min()
    if not 0 < (distinct.size - first_places).sum() - groups.size <= n_unnamed:
        return missing
    warn(f"the rows without a name fit the gaps, so {option('missing', 'skip')} is assumed.")
    return "skip"


def without_unnamed(
    table: SalesFrame, by: list[Any], date: Any, date_order: str | None, missing: str | None
) -> tuple[SalesFrame, str | None]:
    """Return the rows that have all their names, and what their gaps mean. Warn of the others."""
    is_unnamed = np.zeros(len(table.frame), bool)
    for name in by:
        column = table.column(name, "by")
        try:
            codes, names = pd.factorize(column)
        except (TypeError, NotImplementedError):
            # `find_groups` says what is wrong.
            return table, missing
        # A missing name has the code -1.
        is_blank = np.array([*(isinstance(n, str) and not n.strip() for n in names), True])[codes]
        if are_written_once(codes, is_blank):
            table.refuse(codes < 0, column, "a name", FILL_DOWN)
        else:
            is_unnamed |= is_blank
    if not (n_unnamed := int(is_unnamed.sum())):
        return table, missing
    first = table.row(is_unnamed)
    warn(f"{n_unnamed:,} row(s) without a name are left out, the first being {first}.")
    table = SalesFrame(table.frame[~is_unnamed])
    if date is None:
        return table, missing
    with collected_warnings():
        groups, days = find_groups(table, by), table.days(date, date_order)
    return table, explain_the_gaps(groups.of_rows, days, n_unnamed, missing)
