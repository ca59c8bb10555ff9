"""Stray rows in a table with a column per period, where each row should be an item."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import InputError
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.files import cells, shifts, total_labels
from addinf_py._ordering.files.sheets import is_blank
from addinf_py._ordering.files.strays.facts import RowFacts, at_the_end
from addinf_py._ordering.files.strays.rules import TEXT, TOTALS, is_prose, rounded_name
from addinf_py._ordering.files.strays.sifting import Findings, Rule
from addinf_py._ordering.panel.rows import FILL_DOWN
from addinf_py._ordering.panel.sums import MIN_TERMS

# Odds against a chance match, for each line that is tried.
_ODDS_AGAINST_CHANCE = 100
# Rounding in a running sum, as a share of its largest value.
_ROUNDING_ERROR = 1e-12
# A file that was cut off has a short row or two. More are an export's way to write blanks.
_MAX_CUT_ROWS = 2


def count_summed_neighbours(lines: Floats, stands_out: Flags) -> Indices:
    """Return of how many lines just before or after it each line is the sum, in every cell.

    Any other line gets 0. Sums within a run are passed over, as the subtotals under a total are.
    Slow movers add up by chance, so a line needs large numbers, or to stand out.
    """
    lines = np.nan_to_num(lines)
    # With weights in no whole ratio, weighted sums agree only where every cell does.
    sizes = lines @ np.random.default_rng(0).uniform(1, 2, lines.shape[1])
    evidence = np.log1p(np.abs(lines)).sum(axis=1)
    is_telling = evidence >= np.log(_ODDS_AGAINST_CHANCE * len(lines))
    least_terms = np.where(is_telling & stands_out, 1, np.where(is_telling | stands_out, 2, np.inf))
    n_terms = np.zeros(len(lines), np.intp)
    while True:
        found = _run_lengths(sizes, n_terms == 0)
        is_new = (found >= least_terms) & (n_terms == 0)
        if not is_new.any():
            return n_terms
        n_terms[is_new] = found[is_new]


def _run_lengths(sizes: Floats, is_term: Flags) -> Indices:
    before = np.r_[0, np.cumsum(sizes * is_term)]
    n_before = np.r_[0, np.cumsum((sizes != 0) & is_term)]
    order, slack = np.argsort(before, kind="stable"), _ROUNDING_ERROR * np.abs(before).max()
    longest = np.zeros(sizes.size, np.intp)
    for direction, edge in ((-1, np.arange(sizes.size)), (1, np.arange(sizes.size) + 1)):
        target = before[edge] + direction * sizes
        stop = order[np.minimum(np.searchsorted(before[order], target - slack), order.size - 1)]
        is_hit = (np.abs(before[stop] - target) <= slack) & (sizes != 0)
        length = direction * (n_before[stop] - n_before[edge])
        longest = np.maximum(longest, np.where(is_hit, length, 0))
    return longest


@dataclass(frozen=True, kw_only=True)
class ItemFacts(RowFacts):
    """`sales` has each row's sum."""

    by_period: Floats
    """A column per period, read roughly. Rows of another measure than the sales have NaN."""
    is_other_measure: Flags
    has_words: Flags
    """A cell under a period holds neither a number nor a blank."""
    has_periods: Flags
    """Such a cell spells a period."""
    identities: Indices
    """A code for all that a row says outside the periods."""

    @cached_property
    def n_terms(self) -> Indices:
        """Of how many neighbours a row is the sum, in every period."""
        return count_summed_neighbours(self.by_period, self.looks_like_total)

    @cached_property
    def looks_like_total(self) -> Flags:
        """It lacks a name, or has a star, a count or a word for a total."""
        return self.is_unnamed | self.is_marked

    def name_that(self, test: Any) -> Flags:
        """Return the rows with a name that passes the test."""
        found = self.none()
        for name in self.labels:
            found |= self.table.columns[name].each(lambda cell: test(str(cell).strip()))
        return found


def labelled_total(rows: ItemFacts, _: Findings) -> Flags:
    """A row called "Total" or "Summe", or "Average" under the table, whatever its numbers."""
    label = rows.table.outline.label
    is_called = rows.name_that(total_labels.says_only_total)
    # Outside the names, the words of other languages may be a supplier's or a brand's.
    is_called |= label.each(total_labels.says_only_total) & (
        label.each(total_labels.says_total_in_english) | rows.is_unnamed
    )
    if is_called.all():
        return rows.none()
    # Max may be the last item, but not if it has the largest number of each period.
    is_statistic = rows.name_that(total_labels.names_statistic) & rows.has_sales
    is_below = at_the_end(is_statistic | is_called | ~rows.has_sales)
    return is_called | (is_statistic & is_below & ~_is_item_called_max(rows, is_below))


def _is_item_called_max(rows: ItemFacts, is_below: Flags) -> Flags:
    numbers = np.nan_to_num(rows.by_period)
    is_largest = (numbers == numbers[~is_below].max(axis=0, initial=0)).all(axis=1)
    return rows.name_that(lambda name: name.casefold() == "max") & ~is_largest


def sum_of_items(rows: ItemFacts, _: Findings) -> Flags:
    """A row that adds up in every period, and has many terms or the look of a total."""
    return (rows.n_terms >= MIN_TERMS) | ((rows.n_terms > 0) & rows.looks_like_total)


def text_around_items(rows: ItemFacts, findings: Findings) -> Flags:
    """A row of words above or below the items, or a row with neither a name nor a number.

    Any other row without numbers is an item that sold nothing.
    """
    has_numbers = (rows.has_sales | rows.is_other_measure) & findings.is_kept
    is_outside = at_the_end(~has_numbers) | ~np.logical_or.accumulate(has_numbers)
    if (is_header := rows.has_periods & ~rows.has_sales & ~is_outside).any():
        raise InputError(
            f"row {rows.table.row_numbers[is_header.argmax()]} is a second header, with other "
            "periods. Put the periods side by side, under one header."
        )
    is_footer = at_the_end(~has_numbers) & _follows_a_break(rows) & is_prose(rows.table)
    return ~has_numbers & (rows.is_unnamed | is_footer | (rows.has_words & is_outside))


def _follows_a_break(rows: ItemFacts) -> Flags:
    """After an empty row or a total, on a short line, or with a sentence's length."""
    outline, numbers = rows.table.outline, rows.table.row_numbers
    with_numbers = np.flatnonzero(rows.has_sales)
    last = with_numbers[-1] if with_numbers.size else 0
    is_apart = numbers - numbers[last] > np.arange(len(numbers)) - last
    is_sentence = rows.name_that(lambda name: ":" in name or len(name.split()) > _WORDS_IN_NAME)
    return is_apart | (outline.width < outline.width.max()) | is_sentence | (not rows.labels)


_WORDS_IN_NAME = 3


def unnamed_item(rows: ItemFacts, findings: Findings) -> Flags:
    """Sales of no group. Where a blank stands for the name above it, the file is refused."""
    for name in rows.labels:
        column = rows.table.columns[name].where(findings.is_kept)
        is_empty = column.each(is_blank)
        # The last name of a row comes once anyway. An outer one, as of a store, should repeat.
        named = column.codes[~is_empty]
        is_outer = rows.table.places[name] < max(rows.table.places[n] for n in rows.labels)
        comes_once = is_outer and pd.unique(named).size == named.size
        if is_empty.any() and (is_empty.mean() >= 0.5 or comes_once):
            place = np.flatnonzero(findings.is_kept)[is_empty.argmax()]
            raise cells.bad_cell(rows.table, place, name, "a name", FILL_DOWN)
    return rows.is_unnamed


def possible_total(rows: ItemFacts, _: Findings) -> Flags:
    """A row like any other that is the sum of two, as lids are of two sizes of cup."""
    return rows.n_terms > 0


def repeated_item(rows: ItemFacts, findings: Findings) -> Flags:
    """Nothing tells it from an earlier row, as under the heading of another store."""
    found, is_judged = rows.none(), findings.is_kept & rows.has_sales
    found[is_judged] = pd.Series(rows.identities[is_judged]).duplicated()
    return found


def shifted_or_cut(rows: ItemFacts, findings: Findings) -> Flags:
    """A line that ends before the others do. One that is longer than the header is refused."""
    if not rows.table.header.sheet.delimiter:
        return rows.none()
    is_judged = findings.is_kept & rows.has_sales
    shifts.refuse_long_rows(rows.table, is_judged)
    is_short = is_judged & (rows.table.outline.width < len(rows.table.header.cells))
    is_rare = is_short.sum() <= _MAX_CUT_ROWS and is_short.sum() < is_judged.sum()
    # Where every line ends with its last sale, the blanks before it are the only ones written.
    writes_blanks_at_end = np.isnan(rows.by_period[is_judged & ~is_short, -1]).any()
    writes_zeros = (rows.by_period == 0).any() or not np.isnan(
        rows.by_period[is_judged & ~is_short]
    ).any()
    return is_short if is_rare and (writes_blanks_at_end or writes_zeros) else rows.none()


WIDE_RULES = (
    Rule(labelled_total, left_out=TOTALS),
    Rule(sum_of_items, left_out=TOTALS),
    Rule(text_around_items, left_out=TEXT),
    Rule(unnamed_item, left_out="without a name"),
    Rule(possible_total, doubt="may be a total"),
    Rule(repeated_item, doubt="repeats an earlier row's names, and is added to it"),
    Rule(shifted_or_cut, doubt="has fewer cells than the others, and the rest count as zeros"),
    Rule(rounded_name, doubt="has a rounded number for a name, so items may have merged"),
)
