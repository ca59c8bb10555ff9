"""A rule for each kind of stray row. `RULES`, at the end, gives their order and their effect."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import warn
from addinf_py._inputs import Flags, Floats
from addinf_py._ordering.files import cells, shifts, vocabulary
from addinf_py._ordering.files.sheets import Column, is_blank, is_no_record
from addinf_py._ordering.files.strays.sifting import Findings, RowFacts, Rule, at_the_end
from addinf_py._ordering.files.table import Table
from addinf_py._ordering.files.workbook import FAILED, UNSAVED
from addinf_py._ordering.panel.rows import FILL_DOWN, are_written_once
from addinf_py._ordering.panel.sums import MIN_TERMS, MOST, count_terms, equals_rest_of_group

# A table has a few summary rows, such as an average and a total. More odd rows are data.
_MAX_SUMMARY_ROWS = 2
_MAX_SUMMARY_SHARE = 0.25
# If more of the undated rows than this are plain sales, the file leaves out dates as a habit.
_HABITUALLY_UNDATED_SHARE = 0.2
# A page break may split one day's receipts, but a second store repeats many of the days.
_REPEATED_DAYS_SHARE = 0.2
# A slow mover's best day often equals two or three others, but seldom this many.
_TELLING_TERMS = 4
# Sales seldom rise this often without a fall.
_TELLING_RISES = 5
# Single receipts often add up to this much.
_CHANCE_SUM = 4
# An export writes a total for many of its groups. Of thousands, a few have such a row by chance.
_MIN_SHARE_OF_GROUPS = 0.1
# A spreadsheet keeps no more digits of a number.
_SPREADSHEET_DIGITS = 15


def group_without_dates(rows: RowFacts, _: Findings) -> Flags:
    """Refused, because the group would vanish from the orders if its rows were left out."""
    advice = "If a date is written only where it changes, fill it down."
    problem = f"has no date, nor has any other row of its group. {advice}"
    rows.table.refuse(rows.is_in_undated_group, problem)
    return rows.none()


def labelled_total(rows: RowFacts, _: Findings) -> Flags:
    """A row called "Total", "Summe" or "Average", whatever its number."""
    is_called = rows.is_called_total
    if not (is_called & ~rows.is_undated).any():
        return is_called
    # A word that stands mostly on periods like any other is a name, as of a supplier.
    n_periods = (is_called & rows.has_own_day & ~_is_convincing_sum(rows)).sum()
    if n_periods <= max(_MAX_SUMMARY_ROWS, is_called.sum() / 2):
        return is_called
    is_english = rows.table.outline.label.each(vocabulary.says_total_in_english)
    return is_called & (~rows.has_own_day | is_english)


def undated_total(rows: RowFacts, _: Findings) -> Flags:
    """A row without a date that adds up, or mentions a total."""
    is_sum = rows.adds_up
    if rows.is_undated_sale.sum() > _HABITUALLY_UNDATED_SHARE * rows.is_undated.sum():
        # Among so many undated sales, some add up by chance.
        is_sum = is_sum & rows.is_marked
    return rows.is_undated & rows.has_sales & (is_sum | rows.mentions_total)


def unnamed_total(rows: RowFacts, _: Findings) -> Flags:
    """A row of no group that adds up. Where most such rows do not, a few do by chance."""
    is_unnamed = rows.is_unnamed & rows.has_sales & ~rows.is_undated
    are_sales = (is_unnamed & ~rows.adds_up).sum() > (is_unnamed & rows.adds_up).sum()
    return rows.none() if are_sales else is_unnamed & rows.adds_up


def total_with_odd_start(rows: RowFacts, findings: Findings) -> Flags:
    """A row that adds up, and begins with a word or a gap where the others have a number."""
    return _sums_among(rows, findings, rows.starts_oddly, rows.table.outline.first_cell)


def marked_total(rows: RowFacts, findings: Findings) -> Flags:
    """A row that adds up, and has a star, a count such as (3), or a phrase with "total"."""
    return _sums_among(rows, findings, rows.is_marked, rows.table.outline.label)


def _sums_among(rows: RowFacts, findings: Findings, stands_out: Flags, signs: Column) -> Flags:
    """A sign that also stands on rows which are no sums is a name, as "Total care" is."""
    is_sum = _is_convincing_sum(rows)
    is_plain = stands_out & rows.has_sales & ~is_sum & ~findings.found_by[labelled_total]
    # "March (31)" and "April (30)" are one kind of sign.
    kinds = signs.mapped(lambda text: None if vocabulary.counts_rows(text) else text).codes
    is_name = (np.bincount(kinds, is_plain) > 0)[kinds] & signs.each(bool)
    return stands_out & is_sum & ~is_name & ~rows.is_undated


def _is_convincing_sum(rows: RowFacts) -> Flags:
    """A row with a day of its own is more likely a period, and so needs a longer run."""
    is_short = rows.adds_up & ~rows.is_undated & (rows.n_terms < MIN_TERMS)
    if not is_short.any():
        return rows.adds_up
    return rows.adds_up & ~(is_short & rows.has_own_day)


def text_between_periods(rows: RowFacts, _: Findings) -> Flags:
    """Neither a date nor sales, as in a heading. A failed formula stays, to be refused later."""
    is_formula = rows.sales_cells.each(lambda cell: cell in (UNSAVED, FAILED))
    return rows.is_undated & ~rows.has_sales & ~is_formula


def footer(rows: RowFacts, _: Findings) -> Flags:
    """Lines of prose under the table, such as who exported it."""
    return at_the_end(is_prose(rows.table) & ~rows.has_sales)


def is_prose(table: Table) -> Flags:
    """Only the first of several cells is filled. If that column is in use, with several words."""
    found = (table.outline.n_filled == 1) & (table.outline.last_filled == 0)
    found &= len(table.header.cells) > 1
    for name, place in table.places.items():
        if place == 0:
            found &= table.columns[name].each(lambda cell: " " in str(cell).strip())
    return found


def undated_sale(rows: RowFacts, _: Findings) -> Flags:
    """Sales without a date, which no earlier rule has taken for a total."""
    return rows.is_undated & rows.has_sales


def unnamed_sale(rows: RowFacts, findings: Findings) -> Flags:
    """Sales of no group. Where a blank stands for the name above it, the file is refused."""
    for name in rows.labels:
        column = rows.table.columns[name].where(findings.is_kept)
        is_empty = column.each(is_blank)
        if are_written_once(column.codes, is_empty, should_repeat=rows.should_repeat(name)):
            place = np.flatnonzero(findings.is_kept)[is_empty.argmax()]
            raise cells.bad_cell(rows.table, place, name, "a name", FILL_DOWN)
    return rows.is_unnamed


def no_record(rows: RowFacts, _: Findings) -> Flags:
    """The sales say NA or the like."""
    return rows.sales_cells.each(is_no_record) & ~rows.has_sales


def under_another_header(rows: RowFacts, findings: Findings) -> Flags:
    """Everything after a row in the middle of the table that has text in every column."""
    is_full = rows.table.outline.n_filled >= len(rows.table.header.names)
    is_header = _is_text(findings) & is_full & ~rows.sales_cells.each(is_blank)
    follows_data = np.logical_or.accumulate(findings.is_kept)
    return np.logical_or.accumulate(is_header & follows_data)


def _is_text(findings: Findings) -> Flags:
    return findings.found_by[text_between_periods] | findings.found_by[footer]


def possible_total(rows: RowFacts, findings: Findings) -> Flags:
    """A row that adds up with too little else against it. Slow movers add up by chance."""
    stands_out = findings.is_kept & (rows.is_sparse | rows.is_marked | rows.starts_oddly)
    sales = np.where(findings.is_kept, np.nan_to_num(rows.sales), 0)
    found = _sums_its_group(rows, sales, findings.is_kept, stands_out)
    # Odd rows that mostly add up are in doubt as well.
    is_sum = stands_out & (count_terms(rows.groups, sales, stands_out | ~findings.is_kept) > 1)
    if is_sum.sum() > MOST * stands_out.sum() and sales[is_sum].sum() > _CHANCE_SUM:
        found |= is_sum
    if found.any():
        warn(
            f"the sales in row {rows.table.row_numbers[found.argmax()]} equal the sum of other "
            f"rows ({found.sum()} such row(s) in all). Remove it if it is a total."
        )
    return found


def _sums_its_group(rows: RowFacts, sales: Floats, is_kept: Flags, stands_out: Flags) -> Flags:
    """It takes a second sign: many terms, an odd look, or a stock that adds up as well."""
    n_terms = np.bincount(rows.groups, sales > 0)[rows.groups] - 1
    is_sum = (sales > 0) & (n_terms > 1) & equals_rest_of_group(rows.groups, sales)
    n_groups = np.unique(rows.groups[n_terms > 1]).size
    is_common = is_sum.sum() >= _MIN_SHARE_OF_GROUPS * n_groups
    has_second_sign = ((n_terms >= _TELLING_TERMS) | stands_out) & is_common
    has_second_sign |= rows.is_marked
    if rows.stock_cells is not None:
        stock = np.nan_to_num(cells.rough_numbers(rows.stock_cells, rows.table.header))
        has_second_sign |= equals_rest_of_group(rows.groups, stock * is_kept)
    return is_sum & has_second_sign


def odd_ending(rows: RowFacts, findings: Findings) -> Flags:
    """The last row or two begin unlike all the others, as an average without a label does."""
    if not rows.first_cell_names_period:
        return rows.none()
    is_odd = rows.starts_oddly & findings.is_kept
    are_all_last = at_the_end(is_odd | ~findings.is_kept)[is_odd].all()
    are_few = is_odd.sum() <= min(_MAX_SUMMARY_ROWS, _MAX_SUMMARY_SHARE * findings.is_kept.sum())
    return is_odd if are_all_last and are_few else rows.none()


def date_under_two_headings(rows: RowFacts, findings: Findings) -> Flags:
    """Sections that each go through the same dates, as for one store after another."""
    section = np.cumsum(_is_text(findings), dtype=np.int32)[findings.is_kept]
    found = rows.none()
    if rows.days is None or not section.size or section[0] == section[-1]:
        return found
    by_day = pd.Series(section).groupby(rows.group_days()[findings.is_kept])
    found[findings.is_kept] = section != by_day.transform("first")
    return found if found.sum() > _REPEATED_DAYS_SHARE * section.size else rows.none()


def shifted_cells(rows: RowFacts, findings: Findings) -> Flags:
    """As after an unquoted 1,250. Where that is certain, the file is refused."""
    delimiter = rows.table.header.sheet.delimiter
    if not delimiter:
        return rows.none()
    found = shifts.shifted(rows.table, findings.is_kept)
    if delimiter == "," and rows.stock_cells is not None:
        return found | shifts.splits_every_row(rows.sales_cells, rows.stock_cells)
    return found


def rounded_name(rows: RowFacts, _: Findings) -> Flags:
    """A long code that a spreadsheet has rounded, as to 4.00638E+12, may stand for several."""

    def is_rounded(cell: Any) -> bool:
        if isinstance(cell, float):
            return abs(cell) >= 10**_SPREADSHEET_DIGITS
        return bool(re.fullmatch(r"\d([.,]\d+)?[eE]\+\d\d", str(cell).strip()))

    return rows.name_that(is_rounded)


def several_units(rows: RowFacts, _: Findings) -> Flags:
    """Rows are counted, though a column such as "quantity" has another number than 1."""
    names = [name for name in rows.table.columns if vocabulary.names_quantity(name)]
    if not rows.are_counted or not names:
        return rows.none()
    quantities = cells.rough_numbers(rows.table.columns[names[0]], rows.table.header)
    return np.nan_to_num(quantities, nan=1) != 1


def serial_number(rows: RowFacts, findings: Findings) -> Flags:
    """The sales are called "Bill No" or the like, and only ever rise from row to row."""
    names = [name for name, column in rows.table.columns.items() if column is rows.sales_cells]
    steps = np.diff(rows.sales[findings.is_kept & rows.has_sales])
    only_rise = (steps >= 0).all() and (steps > 0).sum() >= _TELLING_RISES
    return rows.has_sales & (only_rise and any(map(vocabulary.names_serial_number, names)))


TOTALS = "with totals"
TEXT = "with text instead of sales"

# Rules that leave rows out come first, so that the others judge only the rows that stay.
RULES = (
    Rule(group_without_dates),
    Rule(labelled_total, left_out=TOTALS),
    Rule(undated_total, left_out=TOTALS),
    Rule(unnamed_total, left_out=TOTALS),
    Rule(total_with_odd_start, left_out=TOTALS),
    Rule(marked_total, left_out=TOTALS),
    Rule(text_between_periods, left_out=TEXT),
    Rule(footer, left_out=TEXT),
    Rule(
        undated_sale,
        left_out="with sales but no date",
        doubt="has sales but no date, and is left out",
    ),
    Rule(unnamed_sale, left_out="without a name"),
    Rule(no_record, left_out="without a record of their sales"),
    Rule(under_another_header, doubt="comes under what may be the header of another table"),
    Rule(possible_total, doubt="may be a total"),
    Rule(odd_ending, doubt="is unlike the rows above it"),
    Rule(date_under_two_headings, doubt="repeats a date from under another heading"),
    Rule(shifted_cells, doubt="may have its cells shifted by an unquoted separator"),
    Rule(rounded_name, doubt="has a rounded number for a name, so items may have merged"),
    Rule(
        several_units,
        doubt="is counted as one unit, but has another quantity. Name that column with --sales",
    ),
    Rule(
        serial_number,
        doubt="may have a serial number for its sales. If each row is one unit, give --count-rows",
    ),
)
