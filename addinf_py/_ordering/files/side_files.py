"""The small files beside the sales: the coming covariates, holidays, and a count of the stock."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats
from addinf_py._ordering.dates import Days
from addinf_py._ordering.files import cells, vocabulary
from addinf_py._ordering.files.dating import columns_of_date, named_dates
from addinf_py._ordering.files.files import open_sheets
from addinf_py._ordering.files.header import Header, find_header, kind_of, listed, refuse_rivals
from addinf_py._ordering.files.sheets import Sheet, shown
from addinf_py._ordering.files.shifts import refuse_shifted
from addinf_py._ordering.files.strays.rules import TEXT, TOTALS
from addinf_py._ordering.files.strays.sifting import at_the_end
from addinf_py._ordering.files.table import Table, read_body, read_table, table_under
from addinf_py._ordering.files.wanted import Export, Wanted, label_column
from addinf_py._ordering.names import group_name


def read_future(path: Path, wanted: Wanted) -> pd.DataFrame:
    """Return the date, the covariates and any of the groups' columns, under the sales' keys."""
    assert wanted.date
    sheets = open_sheets(path, wanted.covariates, wanted.encoding)
    header = find_header(sheets, wanted.covariates)
    date = wanted.date if header.place(wanted.date) is not None else _only_dates(header)
    has_year = wanted.year_column and header.place(wanted.year_column) is not None
    own = replace(wanted, date=date, year=wanted.year if has_year else None)
    names = [*wanted.covariates, *wanted.labels, *columns_of_date(header, own)]
    table = table_under(header, names, date)
    has_values = np.any([table.columns[name].each(cells.is_value) for name in wanted.covariates], 0)
    table, days = _dated_rows(table, date, own, is_text=~has_values)
    refuse_shifted(table)
    table.account(path.name)
    frame: dict[Any, Any] = {wanted.date: days.astype("datetime64[s]")}
    for name in wanted.covariates:
        frame[name] = cells.covariate(table, name, wanted.decimal, may_be_blank=True)
    for name in (name for name in wanted.labels if name in table.columns):
        frame[label_column(name)] = cells.labels(table, name).categorical()
    return pd.DataFrame(frame, index=table.row_numbers)


def read_holidays(path: Path, wanted: Wanted) -> Days:
    """Return the file's one column of dates. It needs no header."""
    header = _header_above_dates(open_sheets(path, [], wanted.encoding))
    name = _only_dates(header)
    table = read_body(header, {}, {name: header.place(name)})
    is_prose = at_the_end(table.dates[name].each(lambda cell: kind_of(cell) == "text"))
    table, days = _dated_rows(table, name, replace(wanted, year=None), is_text=is_prose)
    table.account(path.name)
    return days


def _dated_rows(table: Table, name: str, wanted: Wanted, *, is_text: Flags) -> tuple[Table, Days]:
    """A row without a date is a total or text, or else a mistake."""
    days = named_dates(table, name, wanted)
    is_undated = np.isnat(days)
    is_total = is_undated & table.outline.label.each(vocabulary.mentions_total)
    if (is_bad := is_undated & ~is_total & ~is_text).any():
        found = cells.excerpt(table.dates[name][int(is_bad.argmax())])
        raise table.fault(is_bad.argmax(), name, f"expected a date, but found {found!r}.")
    table = table.without(is_total, TOTALS).without(is_undated[~is_total], TEXT)
    return table, days[~is_undated]


def _only_dates(header: Header) -> str:
    columns = zip(header.cells, header.first_cells(), strict=True)
    dated = [shown(name) for name, column in columns if "date" in map(kind_of, column)]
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
    while first and shown(next(iter(sheet.head[first - 1]), ""))[:1].isdigit():
        first -= 1
    names = [f"number {place + 1}" for place in range(max(map(len, sheet.head)))]
    return Header(sheet, first, names, n_rows=min(first, 1))


def read_inventory(path: Path, names: Sequence[str], export: Export) -> dict[str, Floats]:
    """Return these columns for each row of the sales, with NaN where its group has no row."""
    wanted = export.wanted
    table = read_table(path, [*names, *wanted.labels], [], wanted)
    groups, labels = np.zeros(len(export.frame), np.intp), [()]
    if columns := [export.frame[label_column(name)] for name in wanted.labels]:
        groups, labels = pd.MultiIndex.from_arrays(columns).factorize()
    own = [cells.labels(table, name, may_be_blank=True) for name in wanted.labels]
    places = {label: place for place, label in enumerate(labels)}
    of_rows = np.array(
        [places.get(tuple(column[row] for column in own), -1) for row in range(len(table))], np.intp
    )
    if (of_rows < 0).all():
        raise InputError(f"no row names a group of the sales, such as {group_name(labels[0])!r}.")
    table, of_rows = table.without(of_rows < 0, "of no group in the sales"), of_rows[of_rows >= 0]
    refuse_shifted(table)
    if (repeats := pd.Series(of_rows).duplicated().to_numpy()).any():
        first, second = table.row_numbers[of_rows == of_rows[repeats.argmax()]][:2]
        raise InputError(
            f"rows {first} and {second} belong to the same group. Keep one row for each group, or "
            "tell them apart with --by."
        )
    table.account(path.name)
    if (uncounted := np.setdiff1d(np.arange(len(labels)), of_rows)).size:
        example = group_name(labels[uncounted[0]])
        warn(f"{path.name}: {uncounted.size:,} group(s) have no row, the first being {example!r}.")
    found = cells.numbers(table, names, wanted.decimal, may_be_blank=names)
    return {name: pd.Series(found[name], of_rows).reindex(groups).to_numpy() for name in names}
