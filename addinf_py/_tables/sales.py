"""From a sales export to the frame that `plan_orders` takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._dates import DateColumn, about_date_headers, guess_date_column, read_dates
from addinf_py._errors import warn
from addinf_py._inputs import Indices
from addinf_py._tables import cells
from addinf_py._tables.sheets import is_blank
from addinf_py._tables.strays.facts import RowFacts
from addinf_py._tables.strays.rules import RULES
from addinf_py._tables.strays.sifting import sift
from addinf_py._tables.table import Table, read_table


@dataclass(frozen=True)
class AddedColumn:
    """The key of a column that the reader adds to the frame. It is no text, so equals no header."""

    role: str
    header: str = ""


DOUBTS = AddedColumn("doubts")


def label_column(name: str) -> AddedColumn:
    """The frame's column of names. One column of the file may give both names and prices."""
    return AddedColumn("label", name)


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """The columns to read, by the names that the user gave."""

    sales: str
    stock: str | None = None
    numbers: Sequence[str] = ()
    sparse_numbers: Sequence[str] = ()
    """These may have empty cells."""
    flag: str | None = None
    labels: Sequence[str] = ()
    date: str | None = None


@dataclass(frozen=True, kw_only=True)
class Spelling:
    """What a file may leave open."""

    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    sheet: str | None = None


def read_export(path: Path, wanted: Wanted, spelling: Spelling) -> pd.DataFrame:
    """The wanted columns and `DOUBTS`, without stray rows, indexed by the file's row numbers."""
    counts = [name for name in (wanted.sales, wanted.stock) if name]
    numeric = list(dict.fromkeys([*counts, *wanted.numbers, *wanted.sparse_numbers]))
    required = [*numeric, *([wanted.flag] if wanted.flag else []), *wanted.labels]
    table = read_table(
        path, required, date=wanted.date, encoding=spelling.encoding, sheet=spelling.sheet
    )
    table.require_rows()
    if advice := about_date_headers(table.header.cells):
        warn(advice)
    groups = _groups(table, wanted)
    dates = _date_column(table, wanted, spelling, groups)
    table, is_kept, doubts = sift(_row_facts(table, wanted, groups, dates), RULES)
    table.account()

    sparse = set(wanted.sparse_numbers) - {*counts, *wanted.numbers}
    frame: dict[Any, Any] = cells.numbers(table, numeric, spelling.decimal, may_be_blank=sparse)
    if wanted.flag:
        frame[wanted.flag] = cells.flags(table, wanted.flag)
    for name in wanted.labels:
        frame[label_column(name)] = cells.labels(table, name).categorical()
    if dates is not None:
        frame[dates.name] = dates.days[is_kept].astype("datetime64[s]")
    frame[DOUBTS] = doubts.categorical()
    return pd.DataFrame(frame, index=table.row_numbers, copy=False)


def _groups(table: Table, wanted: Wanted) -> Indices:
    groups = np.zeros(len(table), np.intp)
    for name in wanted.labels:
        labels = cells.labels(table, name, may_be_blank=True)
        groups = pd.factorize(groups * labels.cells.size + labels.codes)[0]
    return groups


def _date_column(
    table: Table, wanted: Wanted, spelling: Spelling, groups: Indices
) -> DateColumn | None:
    """The column that the user named, or else the likeliest."""
    if not wanted.date:
        columns = (pd.Series(c.categorical(), name=name) for name, c in table.dates.items())
        return guess_date_column(columns, groups, spelling.date_order)
    column = table.dates[wanted.date]
    days = read_dates(pd.Series(column.cells, dtype=object, name=wanted.date), spelling.date_order)
    if np.isnat(days).all():
        problem = f"expected a date such as 2024-03-31, but found {cells.excerpt(column[0])!r}."
        raise table.fault(0, wanted.date, problem)
    return DateColumn(wanted.date, days[column.codes])


def _row_facts(table: Table, wanted: Wanted, groups: Indices, dates: DateColumn | None) -> RowFacts:
    is_unnamed = np.zeros(len(table), bool)
    for name in wanted.labels:
        is_unnamed |= table.columns[name].each(is_blank)
    rows = RowFacts(
        table=table,
        sales_cells=table.columns[wanted.sales],
        stock_cells=table.columns[wanted.stock] if wanted.stock else None,
        # These are read in earnest later, with the other columns that settle their decimal mark.
        sales=cells.rough_numbers(table, wanted.sales),
        stock=cells.rough_numbers(table, wanted.stock) if wanted.stock else None,
        groups=groups,
        is_unnamed=is_unnamed,
        days=None if dates is None else dates.days,
    )
    if wanted.date or rows.days_fit_the_sales():
        return rows
    # Too many sales would be left out for the sake of a guess.
    return replace(rows, days=None)
