"""Leaving out the rows and the columns of a wide table that hold no sales."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.files import cells, total_labels, vocabulary
from addinf_py._ordering.files.header import key, listed
from addinf_py._ordering.files.sales import group_codes
from addinf_py._ordering.files.sheets import Column
from addinf_py._ordering.files.strays.facts import RowFacts
from addinf_py._ordering.files.strays.rules import RULES
from addinf_py._ordering.files.strays.sifting import sift
from addinf_py._ordering.files.strays.wide_rules import (
    WIDE_RULES,
    ItemFacts,
    count_summed_neighbours,
)
from addinf_py._ordering.files.wide.blanks import is_gap
from addinf_py._ordering.files.wide.grid import Grid, Layer
from addinf_py._ordering.files.wide.headings import Kind, piece_of
from addinf_py._ordering.files.wide.items import refuse_twice_named
from addinf_py._ordering.files.wide.layout import Slot
from addinf_py._ordering.panel.sums import MIN_TERMS


class Sales(NamedTuple):
    """The rows and slots of a grid that hold sales."""

    grid: Grid
    """Without its stray rows."""
    layer: Layer
    doubts_of_rows: Column
    doubts_of_slots: dict[int, str]
    """By place."""


def sifted_sales(grid: Grid) -> Sales:
    """Return the sales, and say where every other row and column went."""
    layer, doubts = grid.sales_layer(), dict[int, str]()
    if grid.layout.is_per_period:
        sifted = sift(_item_facts(grid, layer), WIDE_RULES)
    else:
        layer = layer._replace(slots=_slots_of_numbers(grid, layer.slots))
        sifted = sift(_period_facts(grid, layer), RULES)
    sifted.table.account()
    days = None if grid.days is None else grid.days[sifted.is_kept]
    grid = replace(grid, table=replace(sifted.table, places=grid.table.places), days=days)
    slots = layer.slots
    if not grid.layout.is_per_period:
        slots, doubts = _without_totals(grid, slots)
        refuse_twice_named(grid.layout, slots)
    _account_for_columns(grid, slots)
    return Sales(grid, Layer(layer.is_own_row[sifted.is_kept], slots), sifted.doubts, doubts)


def _is_word(cell: Any) -> bool:
    return not (is_gap(cell) or cells.is_value(cell))


def _row_sums(numbers: Floats, is_period: Flags | bool = False) -> Floats:
    return np.where(
        np.isnan(numbers).all(axis=1) & ~np.array(is_period), np.nan, np.nansum(numbers, axis=1)
    )


def _item_facts(grid: Grid, layer: Layer) -> ItemFacts:
    table, stacked = grid.table, grid.stacked(layer.slots)
    is_other_measure = ~layer.is_own_row
    if grid.measure_column is not None:
        is_other_measure &= table.columns[grid.measure_column].each(lambda cell: bool(key(cell)))
    numbers = grid.rough_numbers(layer.slots)
    numbers[is_other_measure] = np.nan

    def any_cell(test: Any) -> Flags:
        return stacked.each(test).reshape(len(layer.slots), -1).sum(axis=0) > 0

    identities: Indices = np.zeros(len(table), np.intp)
    for place in grid.layout.other_places:
        if place < layer.slots[0].place or place in table.places.values():
            column = table.columns[place]
            identities = pd.factorize(identities * column.cells.size + column.codes)[0]
    return ItemFacts(
        table=table,
        labels=grid.wanted.labels,
        sales_cells=table.columns[layer.slots[0].place],
        stock_cells=None,
        sales=_row_sums(numbers),
        stock=None,
        groups=group_codes(table, grid.wanted),
        days=None,
        by_period=numbers,
        is_other_measure=is_other_measure,
        has_words=any_cell(_is_word),
        has_periods=any_cell(lambda cell: _is_word(cell) and piece_of(cell).kind is Kind.WHOLE),
        identities=identities,
    )


def _period_facts(grid: Grid, layer: Layer) -> RowFacts:
    """Each row is a period, as in a table of one item that sells what they all do."""
    table, is_dated = grid.table, False if grid.days is None else ~np.isnat(grid.days)
    return RowFacts(
        table=replace(table, places={**table.places, **{s.place: s.place for s in layer.slots}}),
        labels=grid.wanted.labels,
        sales_cells=table.columns[layer.slots[0].place],
        stock_cells=None,
        sales=_row_sums(grid.rough_numbers(layer.slots), is_dated),
        stock=None,
        groups=group_codes(table, grid.wanted),
        days=grid.days,
    )


def _slots_of_numbers(grid: Grid, slots: list[Slot]) -> list[Slot]:
    """Without the columns of text, and those that are named like a year, a price or a receipt."""

    def is_item(slot: Slot) -> bool:
        column = grid.table.columns[slot.place]
        is_text = column.each(_is_word).sum() > column.each(cells.is_number).sum()
        is_flag = column.each(cells.is_value).any() and not column.each(cells.is_number).any()
        tests = (
            vocabulary.names_calendar,
            vocabulary.names_other_measure,
            vocabulary.names_serial_number,
        )
        return not (is_text or is_flag or any(test(slot.of) for test in tests))

    items = [slot for slot in slots if is_item(slot)]
    quantities = [slot.of for slot in items if vocabulary.names_quantity(slot.of)]
    if not items or (
        quantities and not total_labels.mentions_total(vocabulary.words(quantities[0]))
    ):
        raise grid.layout.header.misfit("the table has no column for each period or for each item")
    return items


def _without_totals(grid: Grid, slots: list[Slot]) -> tuple[list[Slot], dict[int, str]]:
    """By the rules for rows of items, turned on their side."""
    names = [vocabulary.words(slot.of.rpartition(" / ")[2]) for slot in slots]
    mentions_total = np.array([total_labels.mentions_total(name) for name in names])
    n_terms = count_summed_neighbours(grid.rough_numbers(slots).T, mentions_total)
    is_total = (n_terms >= MIN_TERMS) | ((n_terms > 0) & mentions_total)
    is_total |= [total_labels.says_only_total(n) or vocabulary.names_quantity(n) for n in names]
    is_total |= [total_labels.names_statistic(name) and name != "max" for name in names]
    if is_total.all():
        return slots, {}
    doubts = {
        slot.place: f"column {slot.place + 1} may be a total."
        for slot, n_summed in zip(slots, n_terms, strict=True)
        if n_summed
    }
    return [slot for slot, is_left in zip(slots, is_total, strict=True) if not is_left], doubts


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
        says_nothing = not (piece_of(heading).kind or total_labels.mentions_total(heading))
        has_numbers = grid.table.columns[place].each(cells.is_number).any()
        if says_nothing and has_numbers and any(map(str.isdigit, heading)):
            raise InputError(
                f"the heading {heading!r} is not a date, but stands among dates. Correct it."
            )
