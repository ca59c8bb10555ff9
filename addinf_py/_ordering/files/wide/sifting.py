"""Leaving out the rows and the columns of a wide table that hold no sales.

Under a column per period, the rows are judged by `WIDE_RULES`, at the end.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.files import cells, shifts, vocabulary
from addinf_py._ordering.files.header import listed
from addinf_py._ordering.files.sheets import Column, is_gap, joint_codes, key
from addinf_py._ordering.files.strays import rules
from addinf_py._ordering.files.strays.sifting import Findings, RowFacts, Rule, at_the_end, sift
from addinf_py._ordering.files.wide.grid import Grid
from addinf_py._ordering.files.wide.layers import Layer
from addinf_py._ordering.files.wide.layout import Slot, refuse_twice_named
from addinf_py._ordering.files.wide.periods import Kind, piece_of
from addinf_py._ordering.panel.sums import MIN_TERMS, count_summed_neighbours

# A file that was cut off has a short row or two. More are an export's way to write blanks.
_MAX_CUT_ROWS = 2
# A longer text under the table is more likely a remark than an item.
_WORDS_IN_NAME = 3


def sifted_sales(layer: Layer) -> tuple[Layer, Column]:
    """Return the sales, and the doubt about each row. Say where the other rows and columns went."""
    is_per_period = layer.grid.layout.is_per_period
    if not is_per_period:
        layer = layer._replace(slots=_slots_of_numbers(layer.grid, layer.slots))
    sifted = sift(_row_facts(layer), WIDE_RULES if is_per_period else rules.RULES)
    days = None if layer.grid.days is None else layer.grid.days[sifted.is_kept]
    table = replace(sifted.table, places=layer.grid.table.places)
    rows = np.flatnonzero(np.isin(np.flatnonzero(sifted.is_kept), layer.rows))
    layer = Layer(replace(layer.grid, table=table, days=days), rows, layer.slots)
    if not is_per_period:
        layer = layer._replace(slots=_without_totals(layer))
        refuse_twice_named(layer.grid.layout, layer.slots)
    _account_for_columns(layer.grid, layer.slots)
    return layer, sifted.doubts


def _is_word(cell: Any) -> bool:
    return not (is_gap(cell) or cells.is_value(cell))


def _row_facts(layer: Layer) -> RowFacts:
    grid, table, numbers = layer.grid, layer.grid.table, layer.rough_numbers()
    is_other_measure = ~np.isin(np.arange(len(table)), layer.rows)
    if grid.measure_column is not None:
        is_other_measure &= table.columns[grid.measure_column].each(lambda cell: bool(key(cell)))
    numbers[is_other_measure] = np.nan
    has_sales = ~np.isnan(numbers).all(axis=1) | (grid.days is not None and ~np.isnat(grid.days))
    facts: dict[str, Any] = {
        "labels": grid.wanted.labels,
        "sales_cells": table.columns[layer.slots[0].place],
        "sales": np.where(has_sales, np.nansum(numbers, axis=1), np.nan),
        "groups": cells.group_codes(table, grid.wanted.labels),
        "days": grid.days,
    }
    if grid.layout.is_per_period:
        return ItemFacts(
            table=table, layer=layer, by_period=numbers, is_other_measure=is_other_measure, **facts
        )
    # Each row is a period, as in a table of one item that sells what they all do.
    places = {**table.places, **{slot.place: slot.place for slot in layer.slots}}
    return RowFacts(table=replace(table, places=places), **facts)


def _slots_of_numbers(grid: Grid, slots: list[Slot]) -> list[Slot]:
    """Without the columns of text, and those that are named like a year, a price or a receipt."""

    def is_item(slot: Slot) -> bool:
        column = grid.table.columns[slot.place]
        is_text = column.each(_is_word).sum() > column.each(cells.is_number).sum()
        is_flag = column.each(cells.is_value).any() and not column.each(cells.is_number).any()
        return not (is_text or is_flag or vocabulary.names_no_sales(slot.of))

    items = [slot for slot in slots if is_item(slot)]
    quantities = [slot.of for slot in items if vocabulary.names_quantity(slot.of)]
    is_long = quantities and not vocabulary.mentions_total(vocabulary.words(quantities[0]))
    if is_long or not items:
        raise grid.layout.header.misfit("the table has no column for each period or for each item")
    return items


def _without_totals(layer: Layer) -> list[Slot]:
    """By the rules for rows of items, turned on their side."""
    names = [vocabulary.words(slot.of.rpartition(" / ")[2]) for slot in layer.slots]
    mentions_total = np.array([vocabulary.mentions_total(name) for name in names])
    n_terms = count_summed_neighbours(layer.rough_numbers().T, mentions_total)
    is_total = (n_terms >= MIN_TERMS) | ((n_terms > 0) & mentions_total)
    is_total |= [vocabulary.says_only_total(n) or vocabulary.names_quantity(n) for n in names]
    is_total |= [vocabulary.names_statistic(name) and name != "max" for name in names]
    if is_total.all():
        return layer.slots
    return [
        slot._replace(doubt=f"column {slot.place + 1} may be a total." if n_summed else "")
        for slot, n_summed, is_left_out in zip(layer.slots, n_terms, is_total, strict=True)
        if not is_left_out
    ]


def _account_for_columns(grid: Grid, slots: list[Slot]) -> None:
    layout, wanted = grid.layout, grid.wanted
    others = [slot for name in wanted.values for slot in layout.slots_of(name)]
    used = {*(slot.place for slot in [*slots, *others]), *grid.table.places.values()}
    named = {grid.measure_column, grid.calendar_column if layout.unit == "year" else None}
    named |= {layout.header.place(wanted.date) if wanted.date else None}
    unused = [
        place
        for place in range(len(layout.header.cells))
        if place not in used | named and any(map(key, grid.table.columns[place].cells))
    ]
    first, last = layout.heading(slots[0].place), layout.heading(slots[-1].place)
    note = f"{len(slots):,} column(s) are items: {listed([slot.of for slot in slots])}."
    if layout.is_per_period:
        _refuse_mistyped_period(grid, [p for p in unused if slots[0].place < p < slots[-1].place])
        note = f"{len(slots):,} columns are periods, from {first!r} to {last!r}."
    warn(f"{note} Not used: {listed([*map(layout.heading, unused)])}." if unused else note)


def _refuse_mistyped_period(grid: Grid, among_periods: list[int]) -> None:
    """Left out, its period would count as closed."""
    for place in set(among_periods) & set(grid.layout.other_places):
        heading = grid.layout.heading(place)
        says_nothing = not (piece_of(heading).kind or vocabulary.mentions_total(heading))
        has_numbers = grid.table.columns[place].each(cells.is_number).any()
        if says_nothing and has_numbers and any(map(str.isdigit, heading)):
            raise InputError(
                f"the heading {heading!r} is not a date, but stands among dates. Correct it."
            )


@dataclass(frozen=True, kw_only=True)
class ItemFacts(RowFacts):
    """For a table with a column per period, where a row should be an item. `sales` is its sum."""

    layer: Layer
    by_period: Floats
    """A column per period, read roughly. Rows of another measure than the sales have NaN."""
    is_other_measure: Flags

    @cached_property
    def n_terms(self) -> Indices:
        """Of how many neighbours a row is the sum, in every period."""
        return count_summed_neighbours(self.by_period, self.looks_like_total)

    @cached_property
    def looks_like_total(self) -> Flags:
        """It lacks a name, or has a star, a count or a word for a total."""
        return self.is_unnamed | self.is_marked

    def should_repeat(self, label: str) -> bool:
        """The last name of a row comes once anyway. An outer one, as of a store, should repeat."""
        return self.table.places[label] < max(self.table.places[name] for name in self.labels)

    def name_says(self, test: Callable[[str], bool]) -> Flags:
        """The rows with a name whose text passes the test."""
        return self.name_that(lambda cell: test(str(cell).strip()))


def labelled_total(rows: ItemFacts, _: Findings) -> Flags:
    """A row called "Total" or "Summe", or "Average" under the table, whatever its numbers."""
    label = rows.table.outline.label
    is_called = rows.name_says(vocabulary.says_only_total)
    # Outside the names, the words of other languages may be a supplier's or a brand's.
    is_called |= label.each(vocabulary.says_only_total) & (
        label.each(vocabulary.says_total_in_english) | rows.is_unnamed
    )
    if is_called.all():
        return rows.none()
    # Max may be the last item, but not if it has the largest number of each period.
    is_statistic = rows.name_says(vocabulary.names_statistic) & rows.has_sales
    is_below = at_the_end(is_statistic | is_called | ~rows.has_sales)
    return is_called | (is_statistic & is_below & ~_is_item_called_max(rows, is_below))


def _is_item_called_max(rows: ItemFacts, is_below: Flags) -> Flags:
    numbers = np.nan_to_num(rows.by_period)
    is_largest = (numbers == numbers[~is_below].max(axis=0, initial=0)).all(axis=1)
    return rows.name_says(lambda name: name.casefold() == "max") & ~is_largest


def sum_of_items(rows: ItemFacts, _: Findings) -> Flags:
    """A row that adds up in every period, and has many terms or the look of a total."""
    return (rows.n_terms >= MIN_TERMS) | ((rows.n_terms > 0) & rows.looks_like_total)


def text_around_items(rows: ItemFacts, findings: Findings) -> Flags:
    """A row of words above or below the items, or a row with neither a name nor a number.

    Any other row without numbers is an item that sold nothing.
    """
    has_numbers = (rows.has_sales | rows.is_other_measure) & findings.is_kept
    is_outside = at_the_end(~has_numbers) | ~np.logical_or.accumulate(has_numbers)
    has_periods = rows.layer.has_cell(lambda c: _is_word(c) and piece_of(c).kind is Kind.WHOLE)
    problem = "is a second header, with other periods. Put all the periods under one header."
    rows.table.refuse(has_periods & ~rows.has_sales & ~is_outside, problem)
    is_footer = at_the_end(~has_numbers) & _follows_a_break(rows) & rules.is_prose(rows.table)
    has_words = rows.layer.has_cell(_is_word)
    return ~has_numbers & (rows.is_unnamed | is_footer | (has_words & is_outside))


def _follows_a_break(rows: ItemFacts) -> Flags:
    """After an empty row or a total, on a short line, or with a sentence's length."""
    outline, numbers = rows.table.outline, rows.table.row_numbers
    with_numbers = np.flatnonzero(rows.has_sales)
    last = with_numbers[-1] if with_numbers.size else 0
    is_apart = numbers - numbers[last] > np.arange(len(numbers)) - last
    is_sentence = rows.name_says(lambda name: ":" in name or len(name.split()) > _WORDS_IN_NAME)
    return is_apart | (outline.width < outline.width.max()) | is_sentence | (not rows.labels)


def possible_total(rows: ItemFacts, _: Findings) -> Flags:
    """A row like any other that is the sum of two, as lids are of two sizes of cup."""
    return rows.n_terms > 0


def repeated_item(rows: ItemFacts, findings: Findings) -> Flags:
    """Nothing tells it from an earlier row, as under the heading of another store."""
    table, places = rows.table, rows.layer.grid.layout.other_places
    places = [p for p in places if p < rows.layer.slots[0].place or p in table.places.values()]
    identities = joint_codes((table.columns[place] for place in places), len(table))
    found, is_judged = rows.none(), findings.is_kept & rows.has_sales
    found[is_judged] = pd.Series(identities[is_judged]).duplicated()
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
    is_blank_in_whole_line = np.isnan(rows.by_period[is_judged & ~is_short])
    writes_blanks_at_end = is_blank_in_whole_line[:, -1].any()
    writes_zeros = (rows.by_period == 0).any() or not is_blank_in_whole_line.any()
    return is_short if is_rare and (writes_blanks_at_end or writes_zeros) else rows.none()


WIDE_RULES = (
    Rule(labelled_total, left_out=rules.TOTALS),
    Rule(sum_of_items, left_out=rules.TOTALS),
    Rule(text_around_items, left_out=rules.TEXT),
    Rule(rules.unnamed_sale, left_out="without a name"),
    Rule(possible_total, doubt="may be a total"),
    Rule(repeated_item, doubt="repeats an earlier row's names, and is added to it"),
    Rule(shifted_or_cut, doubt="has fewer cells than the others, and the rest count as zeros"),
    Rule(rules.rounded_name, doubt="has a rounded number for a name, so items may have merged"),
)
