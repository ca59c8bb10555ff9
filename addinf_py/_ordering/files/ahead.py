"""What is known in advance: the covariates of the coming periods, and a list of holidays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import InputError
from addinf_py._inputs import Flags
from addinf_py._ordering.dates import Days
from addinf_py._ordering.files import cells, total_labels
from addinf_py._ordering.files.dating import columns_of_date, named_dates
from addinf_py._ordering.files.header import (
    Header,
    find_header,
    kind_of,
    listed,
    refuse_rivals,
    shown,
)
from addinf_py._ordering.files.sheets import Sheet
from addinf_py._ordering.files.shifts import refuse_shifted
from addinf_py._ordering.files.strays.facts import at_the_end
from addinf_py._ordering.files.strays.rules import TEXT, TOTALS
from addinf_py._ordering.files.table import Table, open_sheets, read_body, table_under
from addinf_py._ordering.files.wanted import Spelling, Wanted, label_column


def read_future(path: Path, wanted: Wanted, spelling: Spelling) -> pd.DataFrame:
    """Return the date, the covariates and any of the groups' columns, under the sales' keys."""
    assert wanted.date
    sheets = open_sheets(path, wanted.covariates, spelling.encoding, None)
    header = find_header(sheets, wanted.covariates)
    date = wanted.date if header.place(wanted.date) is not None else _only_dates(header)
    has_year = wanted.year_column and header.place(wanted.year_column) is not None
    own = replace(wanted, date=date, year=wanted.year if has_year else None)
    names = [*wanted.covariates, *wanted.labels, *columns_of_date(header, own)]
    table = table_under(header, names, date)
    table.require_rows()
    has_values = np.any([table.columns[name].each(cells.is_value) for name in wanted.covariates], 0)
    table, days = _dated_rows(table, date, own, spelling, is_text=~has_values)
    refuse_shifted(table)
    table.account(path.name)
    frame: dict[Any, Any] = {wanted.date: days.astype("datetime64[s]")}
    for name in wanted.covariates:
        frame[name] = cells.covariate(table, name, spelling.decimal, may_be_blank=True)
    for name in (name for name in wanted.labels if name in table.columns):
        frame[label_column(name)] = cells.labels(table, name).categorical()
    return pd.DataFrame(frame, index=table.row_numbers)


def read_holidays(path: Path, spelling: Spelling) -> Days:
    """Return the file's one column of dates. It needs no header."""
    header = _header_above_dates(open_sheets(path, [], spelling.encoding, None))
    name = _only_dates(header)
    table = read_body(header, {}, {name: header.place(name)})
    is_prose = at_the_end(table.dates[name].each(lambda cell: kind_of(cell) == "text"))
    table, days = _dated_rows(table, name, Wanted(sales=None), spelling, is_text=is_prose)
    table.account(path.name)
    return days


def _dated_rows(
    table: Table, name: str, wanted: Wanted, spelling: Spelling, *, is_text: Flags
) -> tuple[Table, Days]:
    """A row without a date is a total or text, or else a mistake."""
    days = named_dates(table, name, wanted, spelling)
    is_undated = np.isnat(days)
    is_total = is_undated & table.outline.label.each(total_labels.mentions_total)
    if (is_bad := is_undated & ~is_total & ~is_text).any():
        found = cells.excerpt(table.dates[name][int(is_bad.argmax())])
        raise table.fault(is_bad.argmax(), name, f"expected a date, but found {found!r}.")
    table = table.without(is_total, TOTALS).without(is_undated[~is_total], TEXT)
    return table, days[~is_undated]


def _only_dates(header: Header) -> str:
    rows = header.sheet.head[header.row_number :] or header.sheet.sample()
    dated = [
        shown(name)
        for place, name in enumerate(header.cells)
        if any(kind_of(cell) == "date" for row in rows for cell in row[place : place + 1])
    ]
    if len(dated) != 1:
        raise InputError(
            f"expected one column of dates, with a row for each date, but found {len(dated)} among "
            f"{listed(header.names)}."
        )
    return dated[0]


def _header_above_dates(sheets: Sequence[Sheet]) -> Header:
    """The row before the first date, with its columns numbered."""

    def dated_rows(sheet: Sheet) -> list[int]:
        rows = enumerate([*sheet.head, *sheet.sample()])
        return [number for number, row in rows if "date" in map(kind_of, row)]

    # Of two delimiters, the right one parts a date from what follows it.
    sheet = max(sheets, key=lambda sheet: len(dated_rows(sheet)), default=None)
    if sheet is None or not (numbers := dated_rows(sheet)):
        raise InputError("there is no date in its first rows. Write each like 2024-12-25.")
    refuse_rivals([rival for rival in sheets if dated_rows(rival)])
    # A mistyped first date must not pass for the header.
    first = numbers[0]
    while first and any(
        char.isdigit() for char in shown(next(iter(sheet.head[first - 1]), ""))[:1]
    ):
        first -= 1
    names = [f"number {place + 1}" for place in range(max(map(len, sheet.head)))]
    return Header(sheet, first, names, n_rows=min(first, 1))
