"""Another measure beside the sales of a wide table: in further columns or rows, or in a file."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from addinf_py._errors import InputError, collected_warnings, warn
from addinf_py._inputs import Indices
from addinf_py._ordering.files.header import MisfitError, key, listed
from addinf_py._ordering.files.sheets import Column
from addinf_py._ordering.files.wanted import Spelling, Wanted
from addinf_py._ordering.files.wide.grid import Grid, Layer, numbered, open_grid
from addinf_py._ordering.files.wide.layout import Slot
from addinf_py._ordering.files.wide.periods import heading_days
from addinf_py._ordering.files.wide.sifting import Sales


class Sheetful(NamedTuple):
    """The cells of one measure, in the rows and slots of the sales."""

    codes: NDArray[np.int32]
    cells: NDArray[np.object_]
    row_numbers: Any
    headings: list[str]
    file: str = ""
    """If they are not in that of the sales."""

    def at(self, rows: Indices, slots: Indices) -> Column:
        """Return the cell at each pair of a row and a slot."""
        return Column(self.codes[rows, slots], self.cells)

    def where(self, row: int, slot: int) -> str:
        """Return the place of a cell, as messages write it."""
        place = f"row {self.row_numbers[row]}, column {self.headings[slot]!r}"
        return f"{self.file}, {place}" if self.file else place


def sheetful(grid: Grid, rows: Indices, slots: Sequence[Slot]) -> Sheetful:
    """Return the cells in these rows and slots."""
    stacked = grid.stacked(slots)
    headings = [grid.layout.heading(slot.place) for slot in slots]
    codes = stacked.codes.reshape(len(slots), -1).T[rows]
    return Sheetful(codes, stacked.cells, grid.table.row_numbers[rows], headings)


def find_layer(name: str, sales: Sales, spelling: Spelling) -> Sheetful | None:
    """Return the measure or the file with this name; None for a column that serves whole rows."""
    grid, wanted = sales.grid, sales.grid.wanted
    if layer := grid.layer(name):
        return _aligned(name, grid, layer, sales, spelling)
    may_serve_row = name not in wanted.shelf or (name == wanted.stock and grid.layout.is_per_period)
    if name in grid.table.columns and name in wanted.supply and not grid.layout.is_per_period:
        raise InputError(
            f"column {name!r} has one value for all the items of a row. Give --inventory, a file "
            "with a row for each item."
        )
    if name in grid.table.columns and may_serve_row:
        return None
    if name not in grid.table.columns and Path(name).exists():
        return _from_file(name, sales, spelling)
    if name in grid.table.columns:
        raise InputError(
            f"column {name!r} has one value for a whole row of sales. Give a second file of the "
            "same shape, or put its value beside each sale."
        )
    measures = [measure for measure in grid.layout.measures if measure]
    error = grid.layout.header.misfit(f"there is no column, kind of value or file {name!r}")
    raise MisfitError(
        f"{error} The kinds of value are {listed(measures)}." if measures else str(error)
    )


def _from_file(name: str, sales: Sales, spelling: Spelling) -> Sheetful:
    """Its rows are found by their names, so totals and further rows or periods do no harm."""
    given = sales.grid.wanted
    is_named = [
        label for label in given.labels if sales.grid.layout.header.place(label) is not None
    ]
    wanted = Wanted(sales=None, labels=is_named, date=given.date, year=given.year)
    try:
        with collected_warnings():
            grid = open_grid(Path(name), wanted, replace(spelling, sheet=None))
        if grid.layout.is_per_period != sales.grid.layout.is_per_period:
            raise InputError(
                "its rows and columns are the other way round from the sales. Transpose it."
            )
        found = _aligned(name, grid, grid.sales_layer(), sales, spelling)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    n_rows, n_slots = found.codes.shape
    warn(
        f"{name}: {n_rows:,} of its {len(grid.table):,} rows and {n_slots:,} of its "
        f"{len(grid.layout.slots):,} columns of values match the sales, and are used."
    )
    return found._replace(file=name)


def _aligned(name: str, grid: Grid, layer: Layer, sales: Sales, spelling: Spelling) -> Sheetful:
    own_rows, sales_rows = np.flatnonzero(layer.is_own_row), np.flatnonzero(sales.layer.is_own_row)
    rows = _matches(sales.grid.row_keys(sales_rows), grid.row_keys(own_rows))
    if (rows < 0).any():
        number = sales.grid.table.row_numbers[sales_rows[rows.argmin()]]
        raise InputError(f"{name!r} has no row for row {number} of the sales. Add one.")
    slots = _matches(
        _slot_keys(sales.grid, sales.layer.slots, spelling), _slot_keys(grid, layer.slots, spelling)
    )
    if (slots < 0).any():
        heading = sales.grid.layout.heading(sales.layer.slots[slots.argmin()].place)
        raise InputError(f"{name!r} has no column for {heading!r} of the sales. Add one.")
    return sheetful(grid, own_rows[rows], [layer.slots[place] for place in slots])


def _matches(keys: list[Hashable], among: list[Hashable]) -> Indices:
    """The place of each key, or -1."""
    places = {found: place for place, found in enumerate(among)}
    return np.array([places.get(found, -1) for found in keys], np.intp)


def _slot_keys(grid: Grid, slots: Sequence[Slot], spelling: Spelling) -> list[Hashable]:
    if not grid.layout.has_years:
        return numbered(key(slot.of) for slot in slots)
    with collected_warnings():
        return heading_days(grid.layout, slots, spelling.date_order, None, rolls_on=False).tolist()
