"""Rows that are not like their neighbours: totals, headings, footers, and shifted cells."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

import numpy as np

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._tables.outline import TOTAL_WORDS, is_blank
from addinf_py._tables.sheets import Column
from addinf_py._tables.table import Table
from addinf_py._tables.workbook import UNSAVED

_TOTAL = re.compile(rf"\b(?:{TOTAL_WORDS})\b", re.I)
_ONLY_TOTAL = re.compile(rf"(grand |sub[- ]?)?({TOTAL_WORDS}):?", re.I)
_AVERAGE = re.compile(r"(average|avg\.?|mean|mittelwert|durchschnitt|moyenne|среднее):?", re.I)


class Rows(NamedTuple):
    """Read roughly, with NaN for a cell that is no number."""

    sales: Floats
    stock: Floats | None
    groups: Indices
    is_unnamed: Flags
    is_dated: Flags | None


class Verdict(NamedTuple):
    is_total: Flags
    is_text: Flags
    is_undated: Flags
    doubts: dict[str, Flags]
    """By what the status says of such a row."""


def judge(table: Table, rows: Rows, sales_column: Column, *, must_be_dated: bool) -> Verdict:
    outline, has_sales = table.outline, ~np.isnan(rows.sales)
    is_named_total = outline.label.each(lambda cell: bool(_ONLY_TOTAL.fullmatch(cell)))
    first_kind = outline.first.each(lambda cell: bool(cell) + (cell == "0"), np.int8)
    odd_first = first_kind < np.median(first_kind)
    is_named_total |= odd_first & outline.first.each(lambda cell: bool(_AVERAGE.fullmatch(cell)))
    # A label on every row, such as region "Total", describes the data.
    is_named_total &= ~is_named_total.all()
    is_marked = outline.label.each(bool)
    is_marked &= is_marked.mean() <= 0.6
    is_sparse = (outline.n_filled < np.median(outline.n_filled)) & has_sales

    undated = np.zeros(len(table), bool) if rows.is_dated is None else ~rows.is_dated
    suspect = undated | is_named_total | odd_first | is_marked | rows.is_unnamed
    terms = _terms_summed(rows.sales, rows.groups, suspect)
    is_sum = terms > (0 if (terms > 1).any() else 1)
    is_called_total = is_named_total | outline.label.each(lambda cell: bool(_TOTAL.search(cell)))
    unexplained = undated & has_sales & ~is_sum & ~is_called_total
    if not must_be_dated and unexplained.sum() > (~undated).sum():
        return judge(table, rows._replace(is_dated=None), sales_column, must_be_dated=False)
    if unexplained.sum() > 0.2 * undated.sum():
        # Then the others may add up by chance, as when a date is written only where it changes.
        unexplained = undated & has_sales & ~is_called_total & ~(is_sum & is_marked)

    # A word that also heads rows which are no sums is a name, as "Total care" is.
    is_total = is_sum & (undated | rows.is_unnamed)
    for column, stands_out in ((outline.first, odd_first), (outline.label, is_marked)):
        kinds = column.mapped(lambda cell: "(0)" if re.search(r"\(\d+\)$", cell) else cell).codes
        is_name = np.bincount(kinds, stands_out & ~is_sum & ~is_named_total & has_sales)[kinds] > 0
        is_total |= stands_out & is_sum & ~(is_name & column.each(bool))
    is_total = (is_total | is_named_total | undated & has_sales) & ~unexplained

    is_unsaved = sales_column.each(lambda cell: cell in (UNSAVED, "#ERROR"))
    is_text = (undated & ~has_sales & ~is_unsaved | footer(table, has_sales)) & ~is_total
    is_data = ~(is_total | is_text | unexplained)
    is_heading = is_text & ~sales_column.each(is_blank) & (np.cumsum(is_data) > 0)
    is_heading &= outline.n_filled >= len(table.header.names)
    doubts = {
        "has sales but no date, and is left out": unexplained,
        "comes under what may be the header of another table": is_data & (is_heading.cumsum() > 0),
        "may be a total": _may_be_totals(table, rows, is_data, is_sparse | is_marked | odd_first),
    }
    if table.header.sheet.delimiter:
        doubts["may have its cells shifted by an unquoted separator"] = shifted(table, is_data)
    return Verdict(is_total, is_text, unexplained, doubts)


def _terms_summed(sales: Floats, groups: Indices, suspect: Flags) -> Indices:
    """Of how many plain rows a suspect is the sum: its group's, or a run above or below it."""
    found, places = np.zeros(sales.size, np.intp), np.flatnonzero(suspect)
    if not places.size:
        return found
    plain, value = np.where(suspect, 0, np.nan_to_num(sales)), sales[places]
    # A run may pass over other suspects, as the sum of several subtotals does.
    running = np.r_[0, np.cumsum(plain)[places], plain.sum()]
    counted = np.r_[0, np.cumsum(~suspect)[places], (~suspect).sum()]
    own, slack = np.arange(1, places.size + 1), 1e-11 * np.abs(running).max()
    order = np.argsort(running, kind="stable")
    for sign in (-1, 1):
        target = running[own] + sign * value
        nearest = order[np.minimum(np.searchsorted(running[order], target - slack), own.size + 1)]
        for end in (nearest, own + sign):
            terms = sign * (counted[end] - counted[own]) * (np.abs(running[end] - target) <= slack)
            found[places] = np.maximum(found[places], terms)
    is_groups = np.abs(np.bincount(groups, plain)[groups[places]] - value) <= slack
    in_group = np.bincount(groups, ~suspect)[groups[places]]
    found[places] = np.maximum(found[places], is_groups * in_group)
    return found


def footer(table: Table, has_sales: Flags) -> Flags:
    """Lines of prose under the table, such as who exported it."""
    outline = table.outline
    is_prose = (outline.n_filled == 1) & (outline.last_filled == 0) & ~has_sales
    is_prose &= len(table.header.cells) > 1
    for name, place in table.places.items():
        if place == 0:
            is_prose &= table.columns[name].each(lambda cell: " " in str(cell).strip())
    return np.logical_and.accumulate(is_prose[::-1])[::-1]


def _may_be_totals(table: Table, rows: Rows, is_data: Flags, stands_out: Flags) -> Flags:
    """Slow movers add up by chance, so these rows are kept."""
    plain, groups = np.where(is_data, np.nan_to_num(rows.sales), 0), rows.groups

    def halves_group(values: Floats) -> Flags:
        return np.isclose(2 * values, np.bincount(groups, values)[groups], atol=0, rtol=1e-9)

    n_others = np.bincount(groups, plain > 0)[groups] - 1
    is_half = (plain > 0) & (n_others > 1) & halves_group(plain)
    found = is_half & ((n_others >= 4) | stands_out)
    if rows.stock is not None:
        found |= is_half & halves_group(np.where(is_data, np.nan_to_num(rows.stock), 0))
    odd = is_data & stands_out
    is_sum = _terms_summed(plain, groups, odd | ~is_data) > 1
    if (odd & is_sum).sum() > 0.8 * odd.sum():
        found |= odd & is_sum
    if found.any():
        warn(
            f"the sales in row {table.row_numbers[found.argmax()]} equal those of other rows "
            f"together ({found.sum()} such). Remove it if it is a total."
        )
    return found


def shifted(table: Table, is_data: Flags) -> Flags:
    """Refuses the rows that an unquoted separator has surely split, and returns the likely ones."""
    outline, n_headers, delimiter = (
        table.outline,
        len(table.header.cells),
        table.header.sheet.delimiter,
    )
    if not is_data.any():
        return is_data
    is_wider = is_data & (outline.width > outline.width[is_data].min())
    # Only a delimiter that ends every row may make rows longer than the header.
    too_long = is_data & (outline.last_filled >= n_headers) | is_wider & (outline.width > n_headers)
    if too_long.any():
        place = too_long.argmax()
        raise InputError(
            f"row {table.row_numbers[place]} has {outline.width[place]} cells under {n_headers} "
            f"headers, so column {n_headers + 1} has no name. Quote cells that hold {delimiter!r}."
        )
    # A number where other rows have none may have been pushed there.
    is_pushed = is_data & (outline.last_number > outline.last_number[is_data].min())
    if not is_pushed.any():
        return is_pushed
    is_split = is_pushed & _look_split(table, is_data & ~is_pushed) & (delimiter == ",")
    if (is_split & is_wider)[is_pushed].all():
        raise InputError(
            f"row {table.row_numbers[is_pushed.argmax()]} has more cells than its neighbours, as "
            "when an unquoted comma splits 1,250 in two. Quote such cells."
        )
    is_rare = is_pushed.sum() <= max(2, 0.02 * is_data.sum())
    return is_pushed & (is_wider & (is_split | is_rare) | is_split[is_pushed].all())


def _look_split(table: Table, is_plain: Flags) -> Flags:
    """Rows where a wanted cell is unlike the plain rows', in the way that a piece of 1,250 is."""

    def size(cell: Any) -> float:
        return float(cell) if re.fullmatch(r"\d+(\.\d+)?", cell.strip()) else np.nan

    found = np.zeros(len(table), bool)
    for column in table.columns.values():
        sizes = column.each(size, float)
        if not np.isnan(sizes[is_plain]).all():
            is_triple = column.each(lambda cell: bool(re.fullmatch(r"\d{3}(\.\d+)?", cell)))
            found |= is_triple & (is_triple[is_plain].mean() < 0.2)
            found |= (sizes > 0) & (30 * sizes < np.nanmedian(sizes[is_plain]))
    return found
