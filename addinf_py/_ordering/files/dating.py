"""The date of each row: from one column, or from a year and its part."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Indices
from addinf_py._ordering.dates import Days, parts, read_dates
from addinf_py._ordering.files.cells import bad_cell, excerpt
from addinf_py._ordering.files.header import Header, MisfitError
from addinf_py._ordering.files.sheets import Column, is_blank
from addinf_py._ordering.files.table import Table
from addinf_py._ordering.files.wanted import Wanted

FISCAL_YEAR = (
    "the months go on from December to January within one year, as in a fiscal year. Write the "
    "calendar year beside each month."
)


def columns_of_date(header: Header, wanted: Wanted) -> list[str]:
    """Return the columns that make a date together with `wanted.date`."""
    return [name for name in (wanted.year_column, _month_column(header, wanted)) if name]


def _month_column(header: Header, wanted: Wanted) -> str | None:
    """The column that a day of the month needs beside its year."""
    if not wanted.year or parts.unit_named(wanted.date) != "day":
        return None
    months = [name for name in header.names if parts.unit_named(name) == "month"]
    return months[0] if len(months) == 1 else None


def named_dates(table: Table, name: str, wanted: Wanted) -> Days:
    """Return the day that each row spells in this column, or NaT."""
    given = table.dates[name]
    column = _with_years(table, name, wanted) if wanted.year else given
    cells = pd.Series(column.cells, dtype=object, name=name)
    days = read_dates(cells, wanted.date_order, epoch=table.header.sheet.epoch)
    if np.isnat(days).all():
        problem = f"expected a date such as 2024-03-31, but found {excerpt(given[0])!r}"
        if not wanted.year and (parts.unit_of_part(given[0]) or parts.unit_named(name)):
            problem += ". A day, week or month without its year needs --year"
        raise table.header.misfit(f"{table.where(0, name)}: {problem}")
    return days[column.codes]


def years_of(table: Table, wanted: Wanted) -> Indices:
    """Return each row's year, or 0."""
    if not (name := wanted.year_column):
        return np.full(len(table), parts.as_year(wanted.year))
    column = table.columns[name]
    years = column.each(lambda cell: parts.as_year(cell) or 0, np.intp)
    if not years.any():
        raise table.header.misfit(str(bad_cell(table, 0, name, "a year such as 2024")))
    if (is_empty := column.each(is_blank)).mean() >= 0.5:
        problem = "expected a year, but the cell is empty. Write the year in every row."
        raise table.fault(is_empty.argmax(), name, problem)
    return years


def _with_years(table: Table, name: str, wanted: Wanted) -> Column:
    column, years = table.dates[name], years_of(table, wanted)
    if _has_years(column, years):
        raise MisfitError(f"column {name!r} has full dates, so it needs no --year.")
    unit = parts.unit_of_numbers(column.cells, len(set(years[years > 0])), name, f"column {name!r}")
    months = Column.blank(len(table))
    if unit == "day":
        if not (month := _month_column(table.header, wanted)):
            raise table.header.misfit(f"the days in column {name!r} need one column of months")
        warn(f"the days in column {name!r} are taken with the months in column {month!r}.")
        months = table.columns[month]

    def spelled(year: int, part: Any, month: Any) -> str:
        if unit != "day" or (day := parts.whole_number(part)) is None:
            return parts.with_year(part, year, unit)
        number = parts.whole_number(month)
        return f"{day} {month} {year}" if number is None else f"{year}-{number:02}-{day:02}"

    codes, distinct = pd.MultiIndex.from_arrays([years, column.codes, months.codes]).factorize()
    texts = [spelled(year, column.cells[k], months.cells[m]) for year, k, m in distinct]
    if not any(parts.unit_of_period(text) == "week" for text in texts):
        refuse_fiscal_years(read_dates(pd.Series(texts, dtype=object), guess=True), name)
    return Column(codes.astype(np.int32), np.array(texts, object))


def _has_years(column: Column, years: Indices) -> bool:
    """Mar-24 is a month beside the year 2024, and a day beside another."""
    is_whole = column.each(lambda c: bool(parts.unit_of_period(c)) and not parts.unit_of_part(c))
    endings = column.each(lambda cell: parts.whole_number(str(cell)[-2:]) or -1, np.intp)
    is_month = column.each(lambda cell: parts.unit_of_period(cell) == "month")
    return bool((is_whole | (is_month & (endings == years % 100))).mean() > 0.5)


def refuse_fiscal_years(days: Days, name: str) -> None:
    """Refuse months that go on from December to January of the same year.

    That is a fiscal year, which may be named after its start or its end.
    """
    months = dict.fromkeys((day.year, day.month) for day in days[~np.isnat(days)].tolist())
    steps = list(pairwise(months))
    in_sequence = all(later[1] == earlier[1] % 12 + 1 for earlier, later in steps)
    if in_sequence and any(earlier == (later[0], 12) for earlier, later in steps):
        raise InputError(f"column {name!r}: {FISCAL_YEAR}")
