"""The cells of a wide table: which layout it has, and which columns name its rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import warn
from addinf_py._inputs import Flags
from addinf_py._ordering.dates import Days
from addinf_py._ordering.dates.guessing import holds_dates, names_other_event
from addinf_py._ordering.dates.parts import unit_named, unit_of_part, whole_number
from addinf_py._ordering.files import vocabulary
from addinf_py._ordering.files.dating import columns_of_date, named_dates
from addinf_py._ordering.files.files import open_sheets
from addinf_py._ordering.files.header import Header, is_data, likeliest_header, no_header
from addinf_py._ordering.files.sheets import Column, Sheet, key, shown
from addinf_py._ordering.files.table import SECOND_HEADER, Table, read_body
from addinf_py._ordering.files.wanted import Wanted
from addinf_py._ordering.files.wide.layout import Layout, item_layout
from addinf_py._ordering.files.wide.periods import period_layout, piece_of

_PARTS_OF_YEAR = ("week", "month", "quarter")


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


def open_grid(path: Path, wanted: Wanted) -> Grid:
    """Return every row under the header, but for empty rows and the header again."""
    layout = _find_layout(open_sheets(path, wanted.names, wanted.encoding, wanted.sheet), wanted)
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
    days = named_dates(table, wanted.date, wanted) if wanted.date else None
    return Grid(layout=layout, table=table, wanted=wanted, measure_column=measure_column, days=days)


def _find_layout(sheets: Sequence[Sheet], wanted: Wanted) -> Layout:
    """Return a column per period if the header has periods, unless the rows have the dates."""
    layout = period_layout(sheets, wanted.names)
    if layout and not dates_the_rows(layout, wanted):
        return layout
    if not wanted.date:
        _require_periods_down_the_side(likeliest_header(sheets, wanted.names), wanted.sales)
    return item_layout(sheets, wanted)


def _holds_dates(first_cells: list[Any]) -> bool:
    return holds_dates(pd.Series(first_cells or [""], dtype=object))


def dates_the_rows(layout: Layout, wanted: Wanted) -> bool:
    """As beside items called 1, 2, 3. The row that was taken for a header may also be data."""
    header = layout.header
    if wanted.date and header.place(wanted.date) is None:
        return likeliest_header([header.sheet], [wanted.date]).n_found([wanted.date]) > 0
    if layout.has_years and not str(layout.slots[0].of).isdigit():
        return _holds_dates(header.first_cells()[layout.slots[0].place])
    return bool(_columns_of_dates(header, layout.other_places))


def _columns_of_dates(header: Header, places: Iterable[int]) -> list[str]:
    others = (place for place in places if not names_other_event(header.cells[place]))
    columns = header.first_cells()
    return [shown(header.cells[place]) for place in others if _holds_dates(columns[place])]


def _require_periods_down_the_side(header: Header, sales: str | None) -> None:
    """Without `--date`, a row is a period only if the first column says so."""
    if is_data(header):
        raise no_header(header)
    if dated := _columns_of_dates(header, range(len(header.cells))):
        # Sales that are no column are a measure, as in "rye sold", so only the date is missing.
        mend = {"date": dated[0]} if sales and header.place(sales) is None else {}
        problem = f"column {dated[0]!r} has dates. For a column per item, give --date"
        raise header.misfit(problem, **mend)
    first = header.first_cells()[0]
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
        tells_apart = finer.max() > groups.max() or not found
        if tells_apart and not is_stand_in and any(map(key, column.cells)):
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
            is_same[is_same] = says(table.columns[place].where(is_same), cell)
        repeats |= is_same
    for place in (place for place in named if key(header.cells[place])):
        begins_like |= says(table.columns[place], header.cells[place])
    table.refuse(begins_like & ~repeats, SECOND_HEADER)
    return table.without(repeats, "repeating the header")


def says(column: Column, text: Any) -> Flags:
    """Return the rows whose cell is this text, but for its case and spaces."""
    return column.each(lambda cell: key(cell) == key(text))
