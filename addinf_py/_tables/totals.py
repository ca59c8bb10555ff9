"""Rows of totals, which would pass for a period of enormous sales."""

from __future__ import annotations

import re
from collections import Counter
from typing import Any

import numpy as np

from addinf_py._errors import warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._tables.table import TOTAL_WORDS, Table

_ONLY_TOTAL = re.compile(rf"(grand |sub[- ]?)?({TOTAL_WORDS}):?", re.I)
_AVERAGE = re.compile(r"(average|avg\.?|mean|mittelwert|durchschnitt|moyenne|среднее):?", re.I)


def labelled_totals(table: Table) -> Flags:
    """Rows that call themselves a total or an average in so many words."""
    found = np.zeros(len(table.row_numbers), bool)
    for place, label in table.total_labels.items():
        found[place] = bool(_ONLY_TOTAL.fullmatch(label))
    for place in np.flatnonzero(_odd_first_cell(table)).tolist():
        found[place] |= bool(_AVERAGE.fullmatch(table.first_cells[place].strip()))
    # A label on every row, such as region "Total", describes the data.
    return found & ~found.all()


def computed_totals(table: Table, sales: Floats, groups: Indices) -> Flags:
    """Rows that stand out, and whose sales are the sum of their group, their run or the file."""
    suspect = _odd_first_cell(table)
    # A product may be called "Total care", but then on many rows.
    uses = Counter(table.total_labels.values())
    suspect[[place for place, label in table.total_labels.items() if uses[label] == 1]] = True
    plain = np.where(suspect, 0, np.nan_to_num(sales))
    found = np.zeros_like(suspect)
    for sums, terms in zip(
        _sums(plain, groups, suspect), _sums(plain > 0, groups, suspect), strict=True
    ):
        found |= suspect & (terms > 1) & np.isclose(sales, sums, atol=0, rtol=1e-9)
    # A first cell that also heads rows which are no sums is a name, not a label.
    names = {table.first_cells[place].strip() for place in np.flatnonzero(suspect & ~found)} - {""}
    found[
        [place for place in np.flatnonzero(found) if table.first_cells[place].strip() in names]
    ] = False

    # Slow movers add up like this by chance, so an ordinary-looking row is only pointed out.
    others, of_group = (
        np.bincount(groups, plain > 0)[groups] - 1,
        np.bincount(groups, plain)[groups],
    )
    doubtful = ~suspect & (others >= 4) & np.isclose(2 * plain, of_group, atol=0, rtol=1e-9)
    if doubtful.any():
        warn(
            f"the sales in row {table.row_numbers[doubtful.argmax()]} equal those of all other "
            f"rows of its group together ({doubtful.sum()} such). Remove it if it is a total."
        )
    return found


def _sums(terms: Any, groups: Indices, suspect: Flags) -> list[Any]:
    """For each row, the sum over its group, over the run of rows since a suspect, and over all."""
    running, of_run = np.cumsum(terms), np.zeros(terms.size)
    of_run[suspect] = np.diff(running[suspect], prepend=0)
    return [np.bincount(groups, terms)[groups], of_run, running[-1]]


def _odd_first_cell(table: Table) -> Flags:
    """Empty where most rows are filled, or without a digit where most have one, as dates do."""
    kinds = {c: bool(c.strip()) + any(map(str.isdigit, c)) for c in set(table.first_cells)}
    ranks = np.array([kinds[cell] for cell in table.first_cells])
    return ranks < np.median(ranks)
