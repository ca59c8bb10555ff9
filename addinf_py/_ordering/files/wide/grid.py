"""The cells of a wide table, and the part of them that belongs to one measure."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.dates import Days, holds_dates, names_other_event, without_time
from addinf_py._ordering.dates.parts import unit_named, unit_of_part, whole_number
from addinf_py._ordering.files import cells, vocabulary
from addinf_py._ordering.files.dating import columns_of_date, named_dates, years_of
from addinf_py._ordering.files.header import (
    Header,
    MisfitError,
    is_data,
    key,
    likeliest_header,
    listed,
    no_header,
    shown,
)
from addinf_py._ordering.files.sheets import Column, Sheet
from addinf_py._ordering.files.table import Cells, Table, open_sheets, read_body
from addinf_py._ordering.files.wanted import Spelling, Wanted
from addinf_py._ordering.files.wide.headings import piece_of
from addinf_py._ordering.files.wide.items import item_layout
from addinf_py._ordering.files.wide.layout import Layout, Slot
from addinf_py._ordering.files.wide.periods import period_layout

_PARTS_OF_YEAR = ("week", "month", "quarter")


class Layer(NamedTuple):
    """Where one measure stands."""

    is_own_row: Flags
    slots: list[Slot]


@dataclass(frozen=True, kw_only=True)
class Grid:
    """`table` has every column by its place, and the wanted ones also by their names."""

    layout: Layout
    table: Table
    wanted: Wanted
    """With the columns that name the rows, as the file has settled them."""
    measure_column: int | None
    """Where an item has a row for each measure, the column that says which."""
    days: Days | None
    """Of the rows, in a table with a column per item."""

    @property
    def calendar_column(self) -> int | None:
        """A column that says which week, month or quarter a row of periods is of."""
        header, named = self.layout.header, self.table.places.values()
        for place in self.layout.other_places if self.layout.is_per_period else ():
            name, column = header.cells[place], self.table.columns[place]
            is_named = vocabulary.names_calendar(name) and unit_named(name) in _PARTS_OF_YEAR
            has_parts = self.layout.unit == "year" and column.each(unit_of_part).mean() > 0.5
            if (is_named or has_parts) and place not in named and column.cells.size > 1:
                return place
        return None

    def layer(self, measure: str) -> Layer | None:
        """Return the columns or the rows that have this name, if any do."""
        if slots := self.layout.slots_of(measure):
            return Layer(np.ones(len(self.table), bool), slots)
        if self.measure_column is None:
            return None
        is_own = _says(self.table.columns[self.measure_column], measure)
        return Layer(is_own, self.layout.slots) if is_own.any() else None

    def sales_layer(self) -> Layer:
        """Return the measure that `wanted.sales` names, or else the only one."""
        if self.wanted.sales and (layer := self.layer(self.wanted.sales)):
            return layer
        measures, slots = self.layout.measures, self.layout.slots
        if self.measure_column is not None:
            measures = [shown(c) for c in self.table.columns[self.measure_column].cells if key(c)]
        elif not self.layout.is_per_period and "" in measures:
            # Items without a measure beside their name, as rye is beside "rye stock".
            measures, slots = [""], self.layout.slots_of("")
        elif _are_mere_remarks(self.layout):
            measures = [""]
        if len(measures) == 1 and not self.wanted.sales:
            return Layer(np.ones(len(self.table), bool), slots)
        if measures == [""]:
            error = self.layout.header.misfit(
                "every value in the table is a sale, so it needs no --sales"
            )
            raise MisfitError(str(error), sales=None)
        problem = (
            f"the table has several kinds of value: {listed(measures)}. Name the units sold with "
            "--sales."
        )
        raise MisfitError(
            problem, sales=next(filter(vocabulary.names_quantity, measures), measures[0])
        )

    def stacked(self, slots: Sequence[Slot]) -> Column:
        """Return the cells of these slots, one column after another."""
        return Column.joined([self.table.columns[slot.place] for slot in slots])

    def rough_numbers(self, slots: Sequence[Slot]) -> Floats:
        """Return a column for each slot, with NaN for a cell that is no number."""
        stacked = Cells(header=self.table.header, columns={"": self.stacked(slots)}, row_numbers=())
        return cells.rough_numbers(stacked, "").reshape(len(slots), -1).T

    def row_keys(self, rows: Indices) -> list[Hashable]:
        """Return what finds each of these rows in another layer or file."""
        names = [cells.labels(self.table, name, may_be_blank=True) for name in self.wanted.labels]
        fields: list[Any] = [column.cells[column.codes[rows]] for column in names]
        if self.days is not None:
            fields.append(self.days[rows].astype(str))
        elif self.wanted.year_column:
            fields.append(years_of(self.table, self.wanted)[rows])
        if (place := self.calendar_column) is not None:
            fields.append([key(self.table.columns[place][row]) for row in rows])
        return numbered(zip(*fields, strict=True) if fields else [()] * rows.size)


def numbered(keys: Iterable[Hashable]) -> list[Hashable]:
    """Return each key with the number of its occurrence, so that no two are equal."""
    seen: Counter[Hashable] = Counter()
    distinct: list[Hashable] = []
    for found in keys:
        distinct.append((found, seen[found]))
        seen[found] += 1
    return distinct


def _are_mere_remarks(layout: Layout) -> bool:
    """Words such as "Spring" above some periods and "Summer" above others are no measures."""
    is_each_once = len({slot.of for slot in layout.slots}) == len(layout.slots)
    is_foreign = any(map(vocabulary.names_other_measure, layout.measures))
    return layout.is_per_period and len(layout.measures) > 1 and is_each_once and not is_foreign


def open_grid(path: Path, wanted: Wanted, spelling: Spelling) -> Grid:
    """Return every row under the header, but for empty rows and the header again."""
    names = [wanted.sales, wanted.date, wanted.year_column, *wanted.labels, *wanted.values]
    given = [name for name in names if name]
    layout = find_layout(open_sheets(path, given, spelling.encoding, spelling.sheet), wanted, given)
    header = layout.header
    if layout.is_per_period:
        wanted = replace(wanted, date=None)
    elif wanted.labels and header.place(wanted.labels[-1]) is None:
        # That name is for the items in the header.
        wanted = replace(wanted, labels=wanted.labels[:-1])
    parts_of_date = columns_of_date(header, wanted)
    header.require([*wanted.labels, *parts_of_date])
    dated = {wanted.date: header.place(wanted.date)} if wanted.date else {}
    every = {place: place for place in range(len(header.cells))}
    table = read_body(header, every, dated)
    table.require_rows()
    layout = layout._replace(header=table.header)

    found = {name: header.place(name) for name in (*wanted.labels, *wanted.values, *parts_of_date)}
    places = {name: place for name, place in found.items() if place is not None}
    layout = layout._replace(slots=[s for s in layout.slots if s.place not in places.values()])
    measure_column = _measure_column(layout, table, wanted, set(places.values()))
    if layout.is_per_period and not wanted.labels:
        naming = _naming_columns(layout, table, {*places.values(), measure_column})
        wanted, places = replace(wanted, labels=list(naming)), places | naming
    named = {name: table.columns[place] for name, place in places.items()}
    table = replace(table, columns=table.columns | named, places=places)
    table = _without_repeated_header(table, header, [*places.values(), *dated.values()])
    table.require_rows()
    days = named_dates(table, wanted.date, wanted, spelling) if wanted.date else None
    return Grid(layout=layout, table=table, wanted=wanted, measure_column=measure_column, days=days)


def find_layout(sheets: Sequence[Sheet], wanted: Wanted, names: Sequence[str]) -> Layout:
    """Return a column per period if the header has periods, unless the rows have the dates."""
    layout = period_layout(sheets, names)
    if layout and not dates_the_rows(layout, wanted):
        return layout
    if not wanted.date:
        _require_periods_down_the_side(likeliest_header(sheets, names), wanted.sales)
    return item_layout(sheets, wanted)


def _first_rows(header: Header, place: int) -> pd.Series:
    rows = header.sheet.head[header.row_number :] or header.sheet.sample()
    return pd.Series([without_time(r[place]) for r in rows if place < len(r)] or [""], dtype=object)


def dates_the_rows(layout: Layout, wanted: Wanted) -> bool:
    """As beside items called 1, 2, 3. The row that was taken for a header may also be data."""
    header = layout.header
    if wanted.date and header.place(wanted.date) is None:
        return likeliest_header([header.sheet], [wanted.date]).n_found([wanted.date]) > 0
    if layout.has_years and not str(layout.slots[0].of).isdigit():
        return holds_dates(_first_rows(header, layout.slots[0].place))
    return bool(_columns_of_dates(header, layout.other_places))


def _columns_of_dates(header: Header, places: Iterable[int]) -> list[str]:
    others = (place for place in places if not names_other_event(header.cells[place]))
    return [shown(header.cells[p]) for p in others if holds_dates(_first_rows(header, p))]


def _require_periods_down_the_side(header: Header, sales: str | None) -> None:
    """Without `--date`, a row is a period only if the first column says so."""
    if is_data(header):
        raise no_header(header)
    if dated := _columns_of_dates(header, range(len(header.cells))):
        # Sales that are no column are a measure, as in "rye sold", so only the date is missing.
        mend = {"date": dated[0]} if sales and header.place(sales) is None else {}
        problem = f"column {dated[0]!r} has dates. For a column per item, give --date"
        raise header.misfit(problem, **mend)
    first = _first_rows(header, 0)
    names_periods = sum(piece_of(cell).kind is not None for cell in first) > len(first) / 2
    if not names_periods or vocabulary.names_item(header.cells[0]):
        raise header.misfit("the table has no column for each period, and --date is not given")


def _measure_column(layout: Layout, table: Table, wanted: Wanted, used: set[int]) -> int | None:
    """A column that has the name of the sales, or of several measures, in its cells."""
    if not layout.is_per_period or (wanted.sales and layout.slots_of(wanted.sales)):
        return None
    for place in (place for place in layout.other_places if place not in used):
        names = table.columns[place].cells
        if wanted.sales and key(wanted.sales) in map(key, names):
            return place
        if sum(map(vocabulary.names_measure, names)) > max(1, (names.size - 1) // 2):
            return place
    return None


def _naming_columns(layout: Layout, table: Table, used: set[Any]) -> dict[str, int]:
    """The fewest columns before the periods that tell the rows apart, taken from the left."""

    def is_last_resort(place: int) -> bool:
        name = layout.header.cells[place]
        return not key(name) or key(name).startswith("unnamed") or key(name) in ("no", "#")

    before = [p for p in layout.other_places if p < layout.slots[0].place and p not in used]
    names = {p: layout.header.cells[p] for p in before}
    fitting = [p for p, name in names.items() if not vocabulary.names_other_measure(name)]
    fitting = [p for p in fitting if not vocabulary.names_calendar(names[p])]
    if layout.unit == "year":
        fitting = [p for p in fitting if table.columns[p].each(unit_of_part).mean() <= 0.5]
    groups, found = np.zeros(len(table), np.intp), dict[str, int]()
    for place in sorted(fitting, key=is_last_resort):
        column = table.columns[place]
        finer = pd.factorize(groups * column.cells.size + column.codes)[0]
        numbers = [whole_number(cell) for cell in column.cells if key(cell)]
        counts_rows = None not in numbers and not {0, 1}.isdisjoint(numbers)
        is_stand_in = is_last_resort(place) and counts_rows and found
        if (
            (finer.max() > groups.max() or not found)
            and not is_stand_in
            and any(map(key, column.cells))
        ):
            groups, found[layout.heading(place)] = finer, place
    if found:
        warn(
            "--by is not given, so the items' names are read from "
            f"{' and '.join(map(repr, found))}."
        )
    return found


def _without_repeated_header(table: Table, header: Header, named: Sequence[Any]) -> Table:
    """As where pages were printed. A header with other cells would put sales in wrong places."""
    repeats, begins_like = np.zeros((2, len(table)), bool)
    for row in header.sheet.head[header.row_number - header.n_rows : header.row_number]:
        is_same = np.ones(len(table), bool)
        for place, cell in enumerate(row):
            # Few rows get past the first cell, which spares the others.
            is_same[is_same] = _says(table.columns[place].where(is_same), cell)
        repeats |= is_same
    for place in (place for place in named if key(header.cells[place])):
        begins_like |= _says(table.columns[place], header.cells[place])
    if (is_other := begins_like & ~repeats).any():
        raise InputError(
            f"row {table.row_numbers[is_other.argmax()]} is a second header, with other columns "
            "or another order. Give the file one header."
        )
    return table.without(repeats, "repeating the header")


def _says(column: Column, text: Any) -> Flags:
    return column.each(lambda cell: key(cell) == key(text))
