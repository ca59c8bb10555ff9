"""From a wide table to the frame of `plan_orders`, with a row for each cell of sales."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Indices
from addinf_py._ordering.dates import Days, parts, read_dates
from addinf_py._ordering.files import cells, vocabulary
from addinf_py._ordering.files.dating import refuse_fiscal_years, years_of
from addinf_py._ordering.files.header import MisfitError
from addinf_py._ordering.files.sales import read_values
from addinf_py._ordering.files.sheets import Column, is_no_record, is_none_sold, joint_codes
from addinf_py._ordering.files.table import Cells
from addinf_py._ordering.files.wanted import DOUBTS, Export, Wanted
from addinf_py._ordering.files.wide.blanks import cells_with_sales
from addinf_py._ordering.files.wide.grid import Grid, open_grid
from addinf_py._ordering.files.wide.layers import Layer, find_layer, sales_layer
from addinf_py._ordering.files.wide.periods import heading_days
from addinf_py._ordering.files.wide.sifting import sifted_sales
from addinf_py._ordering.names import unused_name
from addinf_py._ordering.panel.rows import explain_the_gaps


@dataclass(frozen=True, kw_only=True)
class _Melted(Cells):
    """An entry for each cell of sales."""

    rows: Indices
    slots: Indices
    origins: dict[str, Layer]

    def where(self, place: Any, name: str) -> str:
        if name not in self.origins:
            return super().where(place, name)
        return self.origins[name].where(self.rows[place], self.slots[place])


def read_wide(path: Path, wanted: Wanted) -> Export:
    """Return the sales in each cell, beside the other wanted measures of its item and period."""
    sales, doubts = sifted_sales(sales_layer(open_grid(path, wanted)))
    grid, table, name = sales.grid, sales.grid.table, wanted.sales_key
    found = {name: sales} | {other: find_layer(other, sales) for other in wanted.values}
    layers = {other: layer for other, layer in found.items() if layer}
    shape = (sales.rows.size, len(sales.slots))
    # Each item's cells stand together, so that the groups keep the file's order.
    order: Any = "C" if grid.layout.is_per_period else "F"
    rows, slots = (index.ravel(order) for index in np.indices(shape, np.intp))
    groups, periods = cells.group_codes(table, grid.wanted.labels)[sales.rows][rows], slots
    if not grid.layout.is_per_period:
        groups, periods = groups * shape[1] + slots, rows
    if (days := _days(sales)) is not None:
        days = np.broadcast_to(days, shape).ravel(order)
        periods = days.astype(np.intp)
    if wanted.supply and grid.layout.is_per_period:
        _require_one_supply(table.row_numbers[sales.rows][rows], groups, periods, wanted.supply[0])

    columns = {other: layer.at(rows, slots) for other, layer in layers.items()}
    is_kept, missing = cells_with_sales(columns, wanted, groups, periods), wanted.missing
    if days is not None and (n_lost := int(columns[name].each(is_no_record).sum())):
        missing = explain_the_gaps(groups[is_kept], days[is_kept], n_lost, missing)
    rows, slots = rows[is_kept], slots[is_kept]
    columns = {other: column.where(is_kept) for other, column in columns.items()}
    for other in set(columns) & {name, wanted.sold_out}:
        columns[other] = columns[other].mapped(lambda cell: 0 if is_none_sold(cell) else cell)
    for other in (*grid.wanted.labels, *wanted.values):
        if other not in columns:
            column = table.columns[other]
            columns[other] = Column(column.codes[sales.rows][rows], column.cells)
    for other in wanted.supply:
        # A dash is an accountant's 0, but a blank may be a count that is missing.
        columns[other] = columns[other].mapped(lambda c: 0 if is_none_sold(c) and c.strip() else c)
    labels = list(grid.wanted.labels)
    if not grid.layout.is_per_period:
        spare = wanted.labels[len(labels) :]
        labels.append(spare[0] if spare else unused_name("item", columns, suffix="_"))
        items = np.array([slot.of for slot in sales.slots], object)
        columns[labels[-1]] = Column(slots.astype(np.int32), items)
    melted = _Melted(
        header=table.header,
        columns=columns,
        row_numbers=table.row_numbers[sales.rows][rows],
        rows=rows,
        slots=slots,
        origins=layers,
    )
    wanted = replace(wanted, sales=name, labels=labels)
    frame = read_values(melted, wanted)
    if wanted.stock and wanted.stock not in layers:
        _check_standing_stock(melted, wanted.stock, frame[name] > frame[wanted.stock])
    date = None if days is None else grid.wanted.date or unused_name("date", frame, suffix="_")
    if days is not None:
        frame[date] = days[is_kept].astype("datetime64[s]")
    frame[DOUBTS] = _doubts(sales, doubts, sales.rows[rows], slots).categorical()
    as_frame = pd.DataFrame(frame, index=melted.row_numbers, copy=False)
    return Export(as_frame, replace(wanted, date=date, missing=missing if date else None))


def _days(sales: Layer) -> Days | None:
    """The date of each cell, as a matrix or as one of its rows or columns."""
    grid, layout, wanted = sales.grid, sales.grid.layout, sales.grid.wanted
    days_of_slots = partial(heading_days, layout, sales.slots, wanted.date_order)
    if not layout.is_per_period:
        if grid.days is None:
            _require_a_row_per_period(grid)
            return None
        return grid.days[:, None]
    if layout.has_years and wanted.year:
        raise MisfitError("the headings have their years, so they need no --year.", year=None)
    if grid.calendar_column is not None and (layout.has_years or wanted.year):
        return _days_within_years(sales, grid.calendar_column)
    if layout.has_years:
        return days_of_slots()
    if wanted.year_column:
        years = years_of(grid.table, wanted)[sales.rows]
        if not years.all():
            place = sales.rows[years.argmin()]
            raise cells.bad_cell(grid.table, place, wanted.year_column, "a year such as 2024")
        distinct, codes = np.unique(years, return_inverse=True)
        return np.array([days_of_slots(year) for year in distinct.tolist()])[codes]
    if wanted.year:
        return days_of_slots(parts.as_year(wanted.year), rolls_on=True)
    _require_a_row_per_group(sales)
    note = "the headings have no year, so old and recent periods count alike."
    if all(parts.unit_of_part(slot.of) for slot in sales.slots):
        note += " To follow recent sales, give --year with the year of the first period."
    warn(note)
    return None


def _days_within_years(sales: Layer, place: int) -> Days:
    """For months down the side, and years across."""
    grid, slots, order = sales.grid, sales.slots, sales.grid.wanted.date_order
    name, column = grid.layout.heading(place), grid.table.columns[place].where(sales.rows)
    if grid.layout.unit != "year":
        raise InputError(
            f"column {name!r} and the headings each hold a part of the date. Put the whole date in "
            "the headings, or write a row for each date."
        )
    years = heading_days(grid.layout, slots, order).astype("datetime64[Y]")
    unit = parts.unit_of_numbers(column.cells, len(slots), name, f"column {name!r}")
    texts = [parts.with_year(part, y.year, unit) for part in column.cells for y in years.tolist()]
    days = read_dates(pd.Series(texts, dtype=object, name=name), order)
    days = days.reshape(-1, len(slots))[column.codes]
    if (is_bad := np.isnat(days).any(axis=1)).any():
        row = grid.table.row_numbers[sales.rows][is_bad.argmax()]
        found = cells.excerpt(column[int(is_bad.argmax())])
        raise InputError(
            f"row {row}, column {name!r}: {found!r} is not a week, month or quarter that every "
            "year has."
        )
    refuse_fiscal_years(days[:, 0], name)
    return days


def _require_a_row_per_period(grid: Grid) -> None:
    """Without dates, the receipts of one day cannot be added up."""
    names = enumerate(grid.layout.header.cells)
    places = {0, *(place for place, name in names if vocabulary.names_calendar(name))}
    columns = (grid.table.columns[place] for place in {*places, *grid.table.places.values()})
    if (repeats := np.diff(joint_codes(columns, len(grid.table))) == 0).any():
        raise grid.layout.header.misfit(
            f"row {grid.table.row_numbers[repeats.argmax() + 1]} has the same period as the row "
            "above. To add up such rows, give --date, and --year if the dates have none"
        )


def _require_a_row_per_group(sales: Layer) -> None:
    """Without dates, two rows of a group may be two stores to add up, or two years."""
    table, header = sales.grid.table, sales.grid.layout.header
    groups = cells.group_codes(table, sales.grid.wanted.labels)[sales.rows]
    if (repeats := pd.Index(groups).duplicated()).any():
        years = [name for name in header.names if parts.unit_named(name) == "year"]
        mend: dict[str, Any] = {"year": years[0]} if years else {"by": None}
        raise header.misfit(
            f"row {table.row_numbers[sales.rows[repeats.argmax()]]} has the same group as an "
            "earlier row, and the headings have no year. Tell the rows apart with --by or --year",
            **mend,
        )


def _require_one_supply(row_numbers: Indices, groups: Indices, periods: Indices, name: str) -> None:
    """Two stores' sales add up, but their stock may be each store's own, or a common one."""
    repeats = pd.MultiIndex.from_arrays([groups, periods]).duplicated()
    if repeats.any():
        raise InputError(
            f"row {row_numbers[repeats.argmax()]} has the same group as an earlier row, and each "
            f"has its own {name!r}. Tell the rows apart with --by, or give --inventory."
        )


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
    if grid.wanted.date is None:
        return ""
    header = grid.layout.header
    places = {header.place(grid.wanted.date), *grid.table.places.values()}
    for place, name in enumerate(header.cells):
        if vocabulary.names_calendar(name) or vocabulary.names_receipt(name):
            places.add(place)
    codes = joint_codes((grid.table.columns[place] for place in places), len(grid.table))
    if not (repeats := pd.Index(codes).duplicated()).any():
        return ""
    return (
        f"row {grid.table.row_numbers[repeats.argmax()]} repeats a date, so the columns may not be "
        "items. If one of them names stores or items, give it as --by."
    )


def _doubts(sales: Layer, of_rows: Column, rows: Indices, slots: Indices) -> Column:
    if repeated := _about_repeated_dates(sales.grid):
        of_rows = of_rows.mapped(lambda doubt: doubt or repeated)
    of_slots = Column.of([slot.doubt for slot in sales.slots])
    has_own = of_slots.each(bool)[slots]
    codes = np.where(has_own, of_rows.cells.size + of_slots.codes[slots], of_rows.codes[rows])
    return Column(codes, np.r_[of_rows.cells, of_slots.cells]).mapped(str)
