"""Cells that an unquoted separator has pushed into the next column."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from addinf_py._errors import InputError
from addinf_py._inputs import Flags
from addinf_py._ordering.files.sheets import Column
from addinf_py._ordering.files.table import Table

# A slip of the export hits a row or two, or a small share. More are an optional column.
_RARE_ROWS = 2
_RARE_SHARE = 0.02
# The 250 of 1,250 stands out only in a column where few numbers have three digits.
_FEW_TRIPLES = 0.2
# The 1 of 1,250 is hundreds of times smaller than its neighbours. A poor day is not this far off.
_TIMES_SMALLER = 30
# Where sales are in the thousands, a few periods still fall below 1,000 and stay whole.
_NEARLY_ALL = 0.8


def refuse_long_rows(table: Table, is_data: Flags) -> None:
    """Refuse a row with more cells than the header has."""
    outline, delimiter = table.outline, table.header.sheet.delimiter
    n_headers = len(table.header.cells)
    is_wider = is_data & (outline.width > outline.width[is_data].min(initial=outline.width.max()))
    # Only a delimiter that ends every row may make rows longer than the header.
    too_long = is_data & (outline.last_filled >= n_headers)
    too_long |= is_wider & (outline.width > n_headers)
    if too_long.any():
        place = too_long.argmax()
        raise InputError(
            f"row {table.row_numbers[place]} has {outline.width[place]} cells under {n_headers} "
            f"headers, so column {n_headers + 1} has no name. Quote cells that hold {delimiter!r}."
        )


def shifted(table: Table, is_data: Flags) -> Flags:
    """Refuses the rows that an unquoted separator has surely split, and returns the likely ones."""
    outline, delimiter = table.outline, table.header.sheet.delimiter
    if not is_data.any():
        return is_data
    refuse_long_rows(table, is_data)
    is_wider = is_data & (outline.width > outline.width[is_data].min())
    # A number where other rows have none may have been pushed there.
    is_pushed = is_data & (outline.last_number > outline.last_number[is_data].min())
    if not is_pushed.any():
        return is_pushed
    is_split = is_pushed & _look_split(table, is_data & ~is_pushed) & (delimiter == ",")
    if (is_split & is_wider)[is_pushed].all():
        cause = "as when an unquoted comma splits 1,250 in two"
        table.refuse(is_pushed, f"has more cells than its neighbours, {cause}. Quote such cells.")
    is_rare = is_pushed.sum() <= max(_RARE_ROWS, _RARE_SHARE * is_data.sum())
    if is_split[is_pushed].all():
        return is_pushed
    return is_pushed & is_wider & (is_split | is_rare)


def _look_split(table: Table, is_plain: Flags) -> Flags:
    """Rows where a wanted cell is unlike the plain rows', in the way that a piece of 1,250 is."""

    def size(cell: Any) -> float:
        return float(cell) if re.fullmatch(r"\d+(\.\d+)?", cell.strip()) else np.nan

    found = np.zeros(len(table), bool)
    for column in table.columns.values():
        sizes = column.each(size, float)
        if not np.isnan(sizes[is_plain]).all():
            is_triple = column.each(lambda cell: bool(re.fullmatch(r"\d{3}(\.\d+)?", cell)))
            found |= is_triple & (is_triple[is_plain].mean() < _FEW_TRIPLES)
            found |= (sizes > 0) & (_TIMES_SMALLER * sizes < np.nanmedian(sizes[is_plain]))
    return found


def splits_every_row(sales: Column, stock: Column) -> Flags:
    """No row then stands out, but 1,080 leaves a stock of 080 beside sales of 1."""
    is_piece = sales.each(lambda cell: bool(re.fullmatch(r"[1-9]\d?", cell)))
    is_piece &= stock.each(lambda cell: bool(re.fullmatch(r"\d{3}", cell)))
    has_leading_zero = stock.each(lambda cell: cell.startswith("0"))
    return is_piece & has_leading_zero & (is_piece.mean() > _NEARLY_ALL)


def refuse_shifted(table: Table) -> None:
    """Refuse a likely shift too, in a file whose rows have no status to show a doubt."""
    if table.header.sheet.delimiter:
        problem = "may have its cells shifted by an unquoted separator. Quote such cells."
        table.refuse(shifted(table, np.ones(len(table), bool)), problem)
