"""A count of the stock, in a file of its own with a row for each group."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Floats, Indices
from addinf_py._ordering.files import cells
from addinf_py._ordering.files.shifts import refuse_shifted
from addinf_py._ordering.files.table import read_table
from addinf_py._ordering.files.wanted import Export, Spelling, label_column
from addinf_py._ordering.names import group_name


def read_inventory(
    path: Path, names: Sequence[str], export: Export, spelling: Spelling
) -> dict[str, Floats]:
    """Return these columns for each row of the sales, with NaN where its group has no row."""
    table = read_table(path, [*names, *export.labels], encoding=spelling.encoding)
    groups, labels = _groups(export)
    own = [cells.labels(table, name, may_be_blank=True) for name in export.labels]
    places = {label: place for place, label in enumerate(labels)}
    of_rows = np.array(
        [places.get(tuple(column[row] for column in own), -1) for row in range(len(table))], np.intp
    )
    if (of_rows < 0).all():
        raise InputError(f"no row names a group of the sales, such as {group_name(labels[0])!r}.")
    table, of_rows = table.without(of_rows < 0, "of no group in the sales"), of_rows[of_rows >= 0]
    refuse_shifted(table)
    if (repeats := pd.Series(of_rows).duplicated().to_numpy()).any():
        first, second = table.row_numbers[of_rows == of_rows[repeats.argmax()]][:2]
        raise InputError(
            f"rows {first} and {second} belong to the same group. Keep one row for each group, or "
            "tell them apart with --by."
        )
    table.account(path.name)
    if (uncounted := np.setdiff1d(np.arange(len(labels)), of_rows)).size:
        example = group_name(labels[uncounted[0]])
        warn(f"{path.name}: {uncounted.size:,} group(s) have no row, the first being {example!r}.")
    found = cells.numbers(table, names, spelling.decimal, may_be_blank=names)
    return {name: pd.Series(found[name], of_rows).reindex(groups).to_numpy() for name in names}


def _groups(export: Export) -> tuple[Indices, list[tuple[str, ...]]]:
    """The group of each row of the sales, and the names of each group."""
    if not export.labels:
        return np.zeros(len(export.frame), np.intp), [()]
    columns = [export.frame[label_column(name)] for name in export.labels]
    codes, labels = pd.MultiIndex.from_arrays(columns).factorize()
    return codes, labels.tolist()
