"""Rows that are not like their neighbours: totals, headings, footers, and shifted cells."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from addinf_py._dates import Days
from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._tables.outline import TOTAL_WORDS, is_blank
from addinf_py._tables.sheets import Column
from addinf_py._tables.shifts import SHIFTED, shifted
from addinf_py._tables.table import Table
from addinf_py._tables.workbook import UNSAVED

_TOTAL = re.compile(rf"\b(?:{TOTAL_WORDS})\b", re.I)
_ONLY_TOTAL = re.compile(rf"(grand |sub[- ]?)?({TOTAL_WORDS}):?", re.I)
_SUMMARY = re.compile(
    r"(average|avg|mean|median|m(ax|in)(imum)?|count|st\.? ?dev|mittelwert|durchschnitt|anzahl|"
    r"moyenne|среднее)[.:]?",
    re.I,
)
# Single receipts often add up to this much.
_CHANCE_SUM = 4


class Rows(NamedTuple):
    """Read roughly, with NaN for a cell that is no number."""

    sales: Floats
    stock: Floats | None
    groups: Indices
    is_unnamed: Flags
    days: Days | None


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
    undated = np.zeros(len(table), bool) if rows.days is None else np.isnat(rows.days)
    is_summary = outline.first.each(lambda cell: bool(_SUMMARY.fullmatch(cell)))
    # In a column that names the groups, Max is a name.
    goes_by_first = rows.days is None and 0 not in table.places.values()
    is_last = _at_the_end(is_summary | is_named_total | ~has_sales)
    is_named_total |= is_summary & (undated | goes_by_first & (odd_first | is_last))
    # A label on every row, such as region "Total", describes the data.
    is_named_total &= ~is_named_total.all()
    is_marked = outline.label.each(bool)
    is_marked &= is_marked.mean() <= 0.6
    is_sparse = (outline.n_filled < np.median(outline.n_filled)) & has_sales

    suspect = undated | is_named_total | odd_first | is_marked | rows.is_unnamed
    terms = _terms_summed(rows.sales, rows.groups, suspect)
    is_sum = terms > (0 if (terms > 1).any() else 1)
    is_called_total = is_named_total | outline.label.each(lambda cell: bool(_TOTAL.search(cell)))
    unexplained = undated & has_sales & ~is_sum & ~is_called_total
    is_lost = _without_any_date(rows, undated, unexplained)
    if must_be_dated and is_lost.any():
        raise InputError(
            f"row {table.row_numbers[is_lost.argmax()]} has no date, nor has any other row of its "
            "group. If a date is written only where it changes, fill it down."
        )
    if not must_be_dated and (is_lost.any() or unexplained.sum() > (~undated).sum()):
        return judge(table, rows._replace(days=None), sales_column, must_be_dated=False)
    if unexplained.sum() > 0.2 * undated.sum():
        # Then the others may add up by chance, as when a date is written only where it changes.
        unexplained = undated & has_sales & ~is_called_total & ~(is_sum & is_marked)

    if rows.days is not None and (~undated & (is_sum | is_named_total)).any():
        # A day that no other row has may add up by chance, or come from a supplier called Suma.
        is_shared = pd.Series(_group_days(rows)).duplicated(False).to_numpy()
        is_own_day = ~(undated | rows.is_unnamed | is_shared)
        is_sum &= ~is_own_day | (terms >= 3)
        if (is_named_total & is_own_day & ~is_sum).sum() > max(2, is_named_total.sum() / 2):
            is_named_total &= ~is_own_day | outline.label.each(lambda c: "total" in c.lower())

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
        "is unlike the rows above it": _odd_ending(odd_first, is_data) & goes_by_first,
        "repeats a date from under another heading": _under_two_headings(rows, is_data, is_text),
    }
    if table.header.sheet.delimiter:
        doubts[SHIFTED] = shifted(table, is_data)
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
    return _at_the_end(is_prose)


def _at_the_end(found: Flags) -> Flags:
    return np.logical_and.accumulate(found[::-1])[::-1]


def _odd_ending(is_odd: Flags, is_data: Flags) -> Flags:
    """Such as an average without a label."""
    ending = _at_the_end(is_odd | ~is_data) & is_data
    return ending & (ending.sum() == (is_odd & is_data).sum() <= min(is_data.sum() / 4, 2))


def _without_any_date(rows: Rows, undated: Flags, unexplained: Flags) -> Flags:
    """The rows of a whole group, which would vanish from the orders if they were left out."""
    n_dated, n_left = (np.bincount(rows.groups, flags) for flags in (~undated, unexplained))
    return unexplained & ~rows.is_unnamed & ((n_dated == 0) & (n_left > 1))[rows.groups]


def _group_days(rows: Rows) -> Indices:
    assert rows.days is not None
    codes, days = pd.factorize(rows.days.astype(np.intp))
    return rows.groups * days.size + codes


def _under_two_headings(rows: Rows, is_data: Flags, is_text: Flags) -> Flags:
    """Sections that each go through the same dates, as for one store after another."""
    found, section = np.zeros_like(is_data), np.cumsum(is_text, dtype=np.int32)[is_data]
    if rows.days is not None and section.size and section[0] != section[-1]:
        first = pd.Series(section).groupby(_group_days(rows)[is_data]).transform("first")
        found[is_data] = section != first
    return found & (found.sum() > 0.2 * section.size)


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
    if (odd & is_sum).sum() > 0.8 * odd.sum() and plain[odd & is_sum].sum() > _CHANCE_SUM:
        found |= odd & is_sum
    if found.any():
        warn(
            f"the sales in row {table.row_numbers[found.argmax()]} equal those of other rows "
            f"together ({found.sum()} such). Remove it if it is a total."
        )
    return found
