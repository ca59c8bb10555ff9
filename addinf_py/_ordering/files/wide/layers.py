"""A measure of a wide table, such as sales or stock: in some columns or rows, or in a file."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from addinf_py._errors import InputError, collected_warnings, warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.files import cells, vocabulary
from addinf_py._ordering.files.dating import years_of
from addinf_py._ordering.files.header import MisfitError, listed
from addinf_py._ordering.files.sheets import Column, key, shown
from addinf_py._ordering.files.wanted import Wanted
from addinf_py._ordering.files.wide.grid import Grid, open_grid, says
from addinf_py._ordering.files.wide.layout import Layout, Slot
from addinf_py._ordering.files.wide.periods import heading_days


class Layer(NamedTuple):
    """Where one measure stands."""

    grid: Grid
    rows: Indices
    slots: list[Slot]
    file: str = ""
    """If it is not that of the sales."""

    def _stacked(self) -> Column:
        return Column.joined([self.grid.table.columns[slot.place] for slot in self.slots])

    def rough_numbers(self) -> Floats:
        """Return every row of the grid, by slot, with NaN for a cell that is no number."""
        numbers = cells.rough_numbers(self._stacked(), self.grid.table.header)
        return numbers.reshape(len(self.slots), -1).T

    def has_cell(self, test: Callable[[Any], bool]) -> Flags:
        """Return the rows of the grid in which the cell of some slot passes the test."""
        return self._stacked().each(test).reshape(len(self.slots), -1).sum(axis=0) > 0

    def at(self, rows: Indices, slots: Indices) -> Column:
        """Return the cell at each pair of places among its rows and its slots."""
        stacked = self._stacked()
        codes = stacked.codes.reshape(len(self.slots), -1)
        return Column(codes[slots, self.rows[rows]], stacked.cells)

    def where(self, row: int, slot: int) -> str:
        """Return the place of such a cell, as messages write it."""
        heading = self.grid.layout.heading(self.slots[slot].place)
        place = self.grid.table.where(self.rows[row], heading)
        return f"{self.file}, {place}" if self.file else place


def _layer_named(grid: Grid, measure: str) -> Layer | None:
    if slots := grid.layout.slots_of(measure):
        return Layer(grid, np.arange(len(grid.table)), slots)
    if grid.measure_column is None:
        return None
    rows = np.flatnonzero(says(grid.table.columns[grid.measure_column], measure))
    return Layer(grid, rows, grid.layout.slots) if rows.size else None


def sales_layer(grid: Grid) -> Layer:
    """Return the measure that `wanted.sales` names, or else the only one."""
    layout, name = grid.layout, grid.wanted.sales
    if name and (layer := _layer_named(grid, name)):
        return layer
    measures, slots = layout.measures, layout.slots
    if grid.measure_column is not None:
        measures = [shown(c) for c in grid.table.columns[grid.measure_column].cells if key(c)]
    elif not layout.is_per_period and "" in measures:
        # Items without a measure beside their name, as rye is beside "rye stock".
        measures, slots = [""], layout.slots_of("")
    elif _are_mere_remarks(layout):
        measures = [""]
    if len(measures) == 1 and not name:
        return Layer(grid, np.arange(len(grid.table)), slots)
    if measures == [""]:
        raise layout.header.misfit(
            "every value is a sale, so the table needs no --sales", sales=None
        )
    raise MisfitError(
        f"the table has several kinds of value: {listed(measures)}. Name the units sold with "
        "--sales.",
        sales=next(filter(vocabulary.names_quantity, measures), measures[0]),
    )


def _are_mere_remarks(layout: Layout) -> bool:
    """Words such as "Spring" above some periods and "Summer" above others are no measures."""
    is_each_once = len({slot.of for slot in layout.slots}) == len(layout.slots)
    is_foreign = any(map(vocabulary.names_other_measure, layout.measures))
    return layout.is_per_period and len(layout.measures) > 1 and is_each_once and not is_foreign


def find_layer(name: str, sales: Layer) -> Layer | None:
    """Return the measure or file of this name, in step with the sales. None serves whole rows."""
    grid, wanted = sales.grid, sales.grid.wanted
    if layer := _layer_named(grid, name):
        return _aligned(name, layer, sales)
    may_serve_row = name not in wanted.shelf or (name == wanted.stock and grid.layout.is_per_period)
    if name not in grid.table.columns:
        if Path(name).exists():
            return _from_file(name, sales)
        measures = [measure for measure in grid.layout.measures if measure]
        advice = f"The kinds of value are {listed(measures)}." if measures else ""
        problem = f"there is no column, kind of value or file {name!r}"
        raise grid.layout.header.misfit(problem, advice)
    if name in wanted.supply and not grid.layout.is_per_period:
        raise InputError(
            f"column {name!r} has one value for all the items of a row. Give --inventory, a file "
            "with a row for each item."
        )
    if not may_serve_row:
        raise InputError(
            f"column {name!r} has one value for a whole row of sales. Give a second file of the "
            "same shape, or put its value beside each sale."
        )
    return None


def _from_file(name: str, sales: Layer) -> Layer:
    """Its rows are found by their names, so totals and further rows or periods do no harm."""
    given, header = sales.grid.wanted, sales.grid.layout.header
    labels = [label for label in given.labels if header.place(label) is not None]
    alike = {n: getattr(given, n) for n in ("date", "year", "date_order", "encoding")}
    try:
        with collected_warnings():
            grid = open_grid(Path(name), Wanted(sales=None, labels=labels, **alike))
        if grid.layout.is_per_period != sales.grid.layout.is_per_period:
            raise InputError("its rows and columns are the other way round. Transpose it.")
        found = _aligned(name, sales_layer(grid), sales)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    warn(
        f"{name}: {found.rows.size:,} of its {len(grid.table):,} rows and {len(found.slots):,} of "
        f"its {len(grid.layout.slots):,} columns of values match the sales, and are used."
    )
    return found._replace(file=name)


def _aligned(name: str, layer: Layer, sales: Layer) -> Layer:
    rows = _matches(_row_keys(sales), _row_keys(layer))
    if (rows < 0).any():
        number = sales.grid.table.row_numbers[sales.rows[rows.argmin()]]
        raise InputError(f"{name!r} has no row for row {number} of the sales. Add one.")
    slots = _matches(_slot_keys(sales), _slot_keys(layer))
    if (slots < 0).any():
        heading = sales.grid.layout.heading(sales.slots[slots.argmin()].place)
        raise InputError(f"{name!r} has no column for {heading!r} of the sales. Add one.")
    return Layer(layer.grid, layer.rows[rows], [layer.slots[place] for place in slots])


def _matches(keys: Sequence[Hashable], among: Sequence[Hashable]) -> Indices:
    """The place of each key, or -1. A key that comes again takes its next place."""
    places = defaultdict[Hashable, deque[int]](deque)
    for place, found in enumerate(among):
        places[found].append(place)
    return np.array([places[found].popleft() if places[found] else -1 for found in keys], np.intp)


def _row_keys(layer: Layer) -> Sequence[Hashable]:
    grid, rows = layer.grid, layer.rows
    names = [cells.labels(grid.table, name, may_be_blank=True) for name in grid.wanted.labels]
    fields: list[Any] = [column.cells[column.codes[rows]] for column in names]
    if grid.days is not None:
        fields.append(grid.days[rows].astype(str))
    elif grid.wanted.year_column:
        fields.append(years_of(grid.table, grid.wanted)[rows])
    if (place := grid.calendar_column) is not None:
        fields.append([key(grid.table.columns[place][row]) for row in rows])
    return list(zip(*fields, strict=True)) if fields else [()] * rows.size


def _slot_keys(layer: Layer) -> Sequence[Hashable]:
    if not layer.grid.layout.has_years:
        return [key(slot.of) for slot in layer.slots]
    with collected_warnings():
        return heading_days(layer.grid.layout, layer.slots, layer.grid.wanted.date_order).tolist()
