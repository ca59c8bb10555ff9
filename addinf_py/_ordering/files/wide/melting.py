"""From a wide table to the frame of `plan_orders`, with a row for each cell of sales."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Indices
from addinf_py._ordering.dates import Days, read_dates
from addinf_py._ordering.dates.parts import (
    as_year,
    runs_into_next_year,
    unit_named,
    unit_of_numbers,
    unit_of_part,
    whole_number,
    with_year,
)
from addinf_py._ordering.files import cells, vocabulary
from addinf_py._ordering.files.dating import FISCAL_YEAR, years_of
from addinf_py._ordering.files.header import MisfitError
from addinf_py._ordering.files.sales import group_codes, read_values
from addinf_py._ordering.files.sheets import Column, is_no_record
from addinf_py._ordering.files.table import Cells
from addinf_py._ordering.files.wanted import DOUBTS, Export, Spelling, Wanted
from addinf_py._ordering.files.wide.blanks import (
    blanks_to_leave_out,
    is_gap,
    is_none_sold,
)
from addinf_py._ordering.files.wide.grid import Grid, open_grid
from addinf_py._ordering.files.wide.layers import Sheetful, find_layer, sheetful
from addinf_py._ordering.files.wide.periods import heading_days
from addinf_py._ordering.files.wide.sifting import Sales, sifted_sales
from addinf_py._ordering.names import unused_name
from addinf_py._ordering.panel.rows import explain_the_gaps


@dataclass(frozen=True, kw_only=True)
class _Melted(Cells):
    """An entry for each cell of sales."""

    rows: Indices
    slots: Indices
    origins: dict[str, Sheetful]

    def where(self, place: Any, name: str) -> str:
        if name not in self.origins:
            return super().where(place, name)
        return self.origins[name].where(self.rows[place], self.slots[place])


def read_wide(path: Path, wanted: Wanted, spelling: Spelling) -> Export:
    """Return the sales in each cell, beside the other wanted measures of its item and period."""
    sales = sifted_sales(open_grid(path, wanted, spelling))
    grid, own_rows = sales.grid, np.flatnonzero(sales.layer.is_own_row)
    table, name = grid.table, wanted.sales_key
    layers = {name: sheetful(grid, own_rows, sales.layer.slots)}
    for other in wanted.values:
        if (layer := find_layer(other, sales, spelling)) is not None:
            layers[other] = layer
    shape = (own_rows.size, len(sales.layer.slots))
    # Each item's cells stand together, so that the groups keep the file's order.
    order: Any = "C" if grid.layout.is_per_period else "F"
    rows, slots = (index.ravel(order) for index in np.indices(shape, np.intp))
    groups = group_codes(table, grid.wanted)[own_rows][rows]
    if not grid.layout.is_per_period:
        groups = groups * shape[1] + slots
    days = _days(sales, spelling)
    days = None if days is None else np.broadcast_to(days, shape).ravel(order)
    periods = (
        (slots if grid.layout.is_per_period else rows) if days is None else days.astype(np.intp)
    )

    if wanted.supply and grid.layout.is_per_period:
        _require_one_supply(table.row_numbers[own_rows][rows], groups, periods, wanted.supply[0])

    columns = {other: layer.at(rows, slots) for other, layer in layers.items()}
    is_kept, missing = _is_recorded(columns, wanted, groups, periods), wanted.missing
    if days is not None and (n_lost := int(columns[name].each(is_no_record).sum())):
        missing = explain_the_gaps(groups[is_kept], days[is_kept], n_lost, missing)
    rows, slots = rows[is_kept], slots[is_kept]
    columns = {other: column.where(is_kept) for other, column in columns.items()}
    for blank_is_zero in set(columns) & {name, wanted.sold_out}:
        columns[blank_is_zero] = columns[blank_is_zero].mapped(
            lambda c: 0 if is_none_sold(c) else c
        )
    for other in (*grid.wanted.labels, *wanted.values):
        if other not in columns:
            column = table.columns[other]
            columns[other] = Column(column.codes[own_rows][rows], column.cells)
    for other in wanted.supply:
        # A dash is an accountant's 0, but a blank may be a count that is missing.
        columns[other] = columns[other].mapped(lambda c: 0 if is_none_sold(c) and c.strip() else c)
    labels = list(grid.wanted.labels)
    if not grid.layout.is_per_period:
        spare = wanted.labels[len(labels) :]
        labels.append(spare[0] if spare else unused_name("item", columns, suffix="_"))
        columns[labels[-1]] = Column(
            slots.astype(np.int32), np.array([s.of for s in sales.layer.slots], object)
        )
    melted = _Melted(
        header=table.header,
        columns=columns,
        row_numbers=table.row_numbers[own_rows][rows],
        rows=rows,
        slots=slots,
        origins=layers,
    )
    frame = read_values(melted, replace(wanted, sales=name, labels=labels), spelling)
    if wanted.stock and wanted.stock not in layers:
        _check_standing_stock(melted, wanted.stock, frame[name] > frame[wanted.stock])
    date = None if days is None else grid.wanted.date or unused_name("date", frame, suffix="_")
    if days is not None:
        frame[date] = days[is_kept].astype("datetime64[s]")
    frame[DOUBTS] = _doubts(sales, own_rows[rows], slots).categorical()
    as_frame = pd.DataFrame(frame, index=melted.row_numbers, copy=False)
    return Export(as_frame, labels, date, missing if date else None)


def _days(sales: Sales, spelling: Spelling) -> Days | None:
    """The date of each cell, as a matrix or as one of its rows or columns."""
    grid, (is_own_row, slots) = sales.grid, sales.layer
    layout, wanted, order = grid.layout, grid.wanted, spelling.date_order
    if not layout.is_per_period:
        if grid.days is None:
            _require_a_row_per_period(grid)
            return None
        return grid.days[:, None]
    if layout.has_years and wanted.year:
        raise MisfitError("the headings have their years, so they need no --year.", year=None)
    if grid.calendar_column is not None and (layout.has_years or wanted.year):
        return _days_within_years(sales, grid.calendar_column, order)
    if layout.has_years:
        return heading_days(layout, slots, order, None, rolls_on=False)
    if wanted.year_column:
        years = years_of(grid.table, wanted)[is_own_row]
        if not years.all():
            place = np.flatnonzero(is_own_row)[years.argmin()]
            raise cells.bad_cell(grid.table, place, wanted.year_column, "a year such as 2024")
        distinct, codes = np.unique(years, return_inverse=True)
        by_year = [heading_days(layout, slots, order, y, rolls_on=False) for y in distinct.tolist()]
        return np.array(by_year)[codes]
    if wanted.year:
        return heading_days(layout, slots, order, as_year(wanted.year), rolls_on=True)
    _require_a_row_per_group(sales)
    note = "the headings have no year, so old and recent periods count alike."
    if all(unit_of_part(slot.of) for slot in slots):
        note += " To follow recent sales, give --year with the year of the first period."
    warn(note)
    return None


def _days_within_years(sales: Sales, place: int, order: str | None) -> Days:
    """For months down the side, and years across."""
    grid, (is_own_row, slots) = sales.grid, sales.layer
    name, column = grid.layout.heading(place), grid.table.columns[place].where(is_own_row)
    if grid.layout.unit != "year":
        raise InputError(
            f"column {name!r} and the headings each hold a part of the date. Put the whole date in "
            "the headings, or write a row for each date."
        )
    years = heading_days(grid.layout, slots, order, None, rolls_on=False).astype("datetime64[Y]")
    numbers = [n for n in map(whole_number, column.cells) if n is not None]
    unit = unit_named(name) or unit_of_numbers(numbers, len(slots))
    texts = [with_year(part, year.year, unit) for part in column.cells for year in years.tolist()]
    days = read_dates(pd.Series(texts, dtype=object, name=name), order)
    days = days.reshape(-1, len(slots))[column.codes]
    if (is_bad := np.isnat(days).any(axis=1)).any():
        row = grid.table.row_numbers[is_own_row][is_bad.argmax()]
        found = cells.excerpt(column[int(is_bad.argmax())])
        raise InputError(
            f"row {row}, column {name!r}: {found!r} is not a week, month or quarter that every "
            "year has."
        )
    if runs_into_next_year([(day.year, day.month) for day in days[:, 0].tolist()]):
        raise InputError(f"column {name!r}: {FISCAL_YEAR}")
    return days


def _require_a_row_per_period(grid: Grid) -> None:
    """Without dates, the receipts of one day cannot be added up."""
    names = enumerate(grid.layout.header.cells)
    places = {0, *(place for place, name in names if vocabulary.names_calendar(name))}
    repeats = np.ones(len(grid.table) - 1, bool)
    for place in {*places, *grid.table.places.values()}:
        repeats &= np.diff(grid.table.columns[place].codes) == 0
    if repeats.any():
        raise grid.layout.header.misfit(
            f"row {grid.table.row_numbers[repeats.argmax() + 1]} has the same period as the row "
            "above. To add up such rows, give --date, and --year if the dates have none"
        )


def _require_a_row_per_group(sales: Sales) -> None:
    """Without dates, two rows of a group may be two stores to add up, or two years."""
    grid = sales.grid
    rows = np.flatnonzero(sales.layer.is_own_row)
    repeats = pd.Series(group_codes(grid.table, grid.wanted)[rows]).duplicated().to_numpy()
    if repeats.any():
        error = grid.layout.header.misfit(
            f"row {grid.table.row_numbers[rows[repeats.argmax()]]} has the same group as an "
            "earlier row, and the headings have no year. Tell the rows apart with --by or --year"
        )
        years = [name for name in grid.layout.header.names if unit_named(name) == "year"]
        raise MisfitError(str(error), year=years[0]) if years else MisfitError(str(error), by=None)


def _require_one_supply(row_numbers: Indices, groups: Indices, periods: Indices, name: str) -> None:
    """Two stores' sales add up, but their stock may be each store's own, or a common one."""
    repeats = pd.MultiIndex.from_arrays([groups, periods]).duplicated()
    if repeats.any():
        raise InputError(
            f"row {row_numbers[repeats.argmax()]} has the same group as an earlier row, and each "
            f"has its own {name!r}. Tell the rows apart with --by, or give --inventory."
        )


def _is_recorded(
    columns: dict[str, Column], wanted: Wanted, groups: Indices, periods: Indices
) -> Flags:
    """The cells that are sales. Where the stock is empty as well, the item was not on offer."""
    sold = columns[wanted.sales_key]
    is_blank, lacks_record = sold.each(is_none_sold), sold.each(is_no_record)
    for name in set(columns) & {wanted.stock, wanted.closing_stock, wanted.in_stock}:
        lacks_record |= is_blank & columns[name].each(is_gap)
    if lacks_record.any():
        warn(
            f"{lacks_record.sum():,} cell(s) have no record, such as NA, and count as periods "
            "without a row."
        )
    is_kept = ~lacks_record
    has_zeros = any(cells.is_zero(cell) for cell in sold.cells)
    if is_kept.any():
        is_kept[is_kept] = ~blanks_to_leave_out(
            is_blank[is_kept],
            groups[is_kept],
            periods[is_kept],
            wanted.missing,
            has_zeros=has_zeros,
        )
    if not is_kept.any():
        raise InputError("no cell of the table holds a sale.")
    return is_kept


def _check_standing_stock(melted: _Melted, name: str, is_exceeded: Flags) -> None:
    """One number for a whole row is a level that the shelf is filled to, or else today's stock."""
    if is_exceeded.any():
        raise melted.fault(
            is_exceeded.argmax(),
            name,
            "some sales in this row are larger, so this is not the stock of every period. Give "
            "--stock a table with a cell for each sale, or leave it out.",
        )
    warn(f"column {name!r} counts as the stock before selling, in every period of its row.")


def _about_repeated_dates(grid: Grid) -> str:
    """Under a column per item, a date comes once, unless an hour or a receipt explains it."""
    if grid.days is None or grid.wanted.date is None:
        return ""
    header = grid.layout.header
    places = {header.place(grid.wanted.date), *grid.table.places.values()}
    for place, name in enumerate(header.cells):
        if vocabulary.names_calendar(name) or vocabulary.names_receipt(name):
            places.add(place)
    repeats = pd.DataFrame({p: grid.table.columns[p].codes for p in places}).duplicated().to_numpy()
    if not repeats.any():
        return ""
    return (
        f"row {grid.table.row_numbers[repeats.argmax()]} repeats a date, so the columns may not be "
        "items. If one of them names stores or items, give it as --by."
    )


def _doubts(sales: Sales, rows: Indices, slots: Indices) -> Column:
    of_rows = sales.doubts_of_rows
    if repeated := _about_repeated_dates(sales.grid):
        of_rows = of_rows.mapped(lambda doubt: doubt or repeated)
    of_slots = Column.of([sales.doubts_of_slots.get(slot.place, "") for slot in sales.layer.slots])
    has_own = of_slots.each(bool)[slots]
    codes = np.where(has_own, of_rows.cells.size + of_slots.codes[slots], of_rows.codes[rows])
    return Column(codes, np.r_[of_rows.cells, of_slots.cells]).mapped(str)
