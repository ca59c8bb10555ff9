"""From a sales export to the frame that `plan_orders` takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._dates import Days, about_date_headers, dates_other_events, read_dates
from addinf_py._errors import warn
from addinf_py._inputs import Flags, Indices
from addinf_py._tables import cells
from addinf_py._tables.outline import is_blank
from addinf_py._tables.sheets import Column
from addinf_py._tables.shifts import SHIFTED, splits_every_row
from addinf_py._tables.strays import Rows, judge
from addinf_py._tables.table import Table, read_table

# Columns of the frame that are not the file's. No header begins with a space.
DOUBTS = " doubts"


def label_column(name: str) -> str:
    """One column of the file may both name the groups and hold a price."""
    return f" {name}"


@dataclass(frozen=True, kw_only=True)
class Wanted:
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


def read_sales(path: Path, wanted: Wanted, spelling: Spelling) -> pd.DataFrame:
    """Indexed by the file's row numbers."""
    counts = [name for name in (wanted.sales, wanted.stock) if name]
    numeric = list(dict.fromkeys([*counts, *wanted.numbers, *wanted.sparse_numbers]))
    required = [*numeric, *([wanted.flag] if wanted.flag else []), *wanted.labels]
    table = read_table(
        path, required, date=wanted.date, encoding=spelling.encoding, sheet=spelling.sheet
    )
    if not len(table):
        table.account()
    if advice := about_date_headers(table.header.cells):
        warn(advice)
    groups = _groups(table, wanted)
    date, days = _dates(table, wanted, spelling, groups)
    table, is_kept, doubts = _sift(table, wanted, groups, days)
    table.account()

    sparse = set(wanted.sparse_numbers) - {*counts, *wanted.numbers}
    frame: dict[str, Any] = cells.numbers(table, numeric, spelling.decimal, may_be_blank=sparse)
    if wanted.flag:
        frame[wanted.flag] = cells.flags(table, wanted.flag)
    for name in wanted.labels:
        frame[label_column(name)] = _categorical(cells.labels(table, name))
    if days is not None:
        frame[date] = days[is_kept].astype("datetime64[s]")
    frame[DOUBTS] = _categorical(doubts)
    return pd.DataFrame(frame, index=table.row_numbers, copy=False)


def _categorical(column: Column) -> pd.Categorical:
    return pd.Categorical.from_codes(column.codes, pd.Index(column.cells, dtype=object))


def _groups(table: Table, wanted: Wanted) -> Indices:
    groups = np.zeros(len(table), np.intp)
    for name in wanted.labels:
        labels = cells.labels(table, name, may_be_blank=True)
        groups = pd.factorize(groups * labels.cells.size + labels.codes)[0]
    return groups


def _dates(
    table: Table, wanted: Wanted, spelling: Spelling, groups: Indices
) -> tuple[str, Days | None]:
    """The named column; or else, of those that seem to hold dates, the one with the most."""
    found = {}
    for name, column in table.dates.items():
        distinct = pd.Series(column.cells, dtype=object, name=name)
        days = read_dates(distinct, spelling.date_order, guess=not wanted.date)
        if wanted.date or not dates_other_events(name, days[column.codes], groups):
            found[name] = ((~np.isnat(days[column.codes])).sum(), days.size, days[column.codes])
    if not found:
        return "", None
    name = max(found, key=lambda name: found[name][:2])
    if wanted.date and not found[name][0]:
        first = str(table.dates[name][0])[:40]
        raise table.fault(0, name, f"expected a date such as 2024-03-31, but found {first!r}.")
    return name, found[name][2]


def _sift(
    table: Table, wanted: Wanted, groups: Indices, days: Days | None
) -> tuple[Table, Flags, Column]:
    """The table of the periods alone, which rows those were, and what is in doubt on each."""
    is_unnamed = np.zeros(len(table), bool)
    for name in wanted.labels:
        is_unnamed |= table.columns[name].each(is_blank)
    # These are read in earnest later, with the other columns that settle their decimal mark.
    sales = cells.rough_numbers(table, wanted.sales)
    stock = cells.rough_numbers(table, wanted.stock) if wanted.stock else None
    rows = Rows(sales, stock, groups, is_unnamed, days)
    verdict = judge(table, rows, table.columns[wanted.sales], must_be_dated=bool(wanted.date))

    if table.header.sheet.delimiter == "," and wanted.stock:
        is_split = splits_every_row(table.columns[wanted.sales], table.columns[wanted.stock])
        verdict.doubts[SHIFTED] |= is_split
    is_kept = ~(verdict.is_total | verdict.is_text | verdict.is_undated)
    doubts = _doubts(table, verdict.doubts, groups, is_kept)
    remaining = np.ones(len(table), bool)
    for dropped, reason in (
        (verdict.is_total, "with totals"),
        (verdict.is_text, "with text that is no period"),
        (verdict.is_undated, "with sales but no date"),
    ):
        table = table.without(dropped[remaining], reason)
        remaining &= ~dropped
    return table, is_kept, doubts


def _doubts(table: Table, found: dict[str, Flags], groups: Indices, is_kept: Flags) -> Column:
    """A doubt on a row that is left out goes to its group, or else to its neighbours'."""
    reasons, of_group = [""], np.zeros(groups.max() + 1, np.int32)
    kept = np.flatnonzero(is_kept)
    has_rows = np.bincount(groups[kept], minlength=of_group.size) > 0
    for problem, flags in found.items():
        places = np.flatnonzero(flags) if kept.size else kept
        after = np.searchsorted(kept, places)
        near = kept[np.clip([after - 1, after], 0, kept.size - 1)]
        owners = np.where(has_rows[groups[places]], groups[places], groups[near]).T.ravel()
        for group, first in zip(*np.unique(owners, return_index=True), strict=True):
            if not of_group[group]:
                of_group[group] = len(reasons)
                reasons.append(f"row {table.row_numbers[places[first // 2]]} {problem}.")
    return Column(of_group[groups[kept]], np.array(reasons, object)).mapped(str)
