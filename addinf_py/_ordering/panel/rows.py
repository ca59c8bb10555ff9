"""A sales table, checked: a group, a sale and perhaps a day for each row."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from addinf_py import _frames
from addinf_py._errors import InputError, collected_warnings, warn
from addinf_py._inputs import Flags, Floats, Indices, as_flags, as_floats, show
from addinf_py._ordering.dates import Days, read_dates
from addinf_py._ordering.names import plain_spelling
from addinf_py._ordering.options import SHELF, Options
from addinf_py._ordering.panel.periods import find_calendar
from addinf_py._text import option

ROUNDING_ERROR = 1e-12
"""Quantities that differ by this share are equal, but for the rounding of decimals to binary."""
# A message lists no more, to stay readable.
_COLUMNS_TO_LIST, _TWINS_TO_LIST = 30, 10
FILL_DOWN = "If a name is written only where it changes, fill it down."


class SalesFrame:
    """The caller's frame. Messages name a row by its label in the index."""

    def __init__(self, data: Any, name: str = "data") -> None:
        if (other := _frames.wrapped(data, name)) is not None:
            data = _frames.to_pandas(other)
        if not isinstance(data, pd.DataFrame):
            raise InputError(f"{name} must be a pandas, polars or Arrow table; got {show(data)}.")
        if not len(data):
            raise InputError(f"{name} has no rows.")
        self.frame, self._name = data, name

    def column(self, name: Any, argument: str) -> pd.Series:
        """Return the column, or level of the index, that the caller named in `argument`."""
        headers = list(self.frame.columns)
        if not pd.api.types.is_hashable(name) or name not in [*headers, *self.frame.index.names]:
            listed = headers[:_COLUMNS_TO_LIST]
            raise InputError(f"{argument}={show(name)} is not a column; {self._name} has {listed}.")
        if headers.count(name) > 1:
            raise InputError(
                f"{self._name} has {headers.count(name)} columns named {name!r}. Rename one."
            )
        if name in headers:
            return self.frame[name]
        return pd.Series(self.frame.index.get_level_values(name))

    def row(self, where: Flags) -> str:
        """Return the name of the first of these rows."""
        row = f"row {self.frame.index[int(where.argmax())]}"
        return row if self._name == "data" else f"{row} of {self._name}"

    def refuse(self, where: Flags, column: pd.Series, wanted: str, advice: str = "") -> None:
        """Raise an error for the first of these rows, if there is any."""
        if where.any():
            try:
                found = column.iloc[[int(where.argmax())]].tolist()[0]
                found = f"{found:g}" if isinstance(found, float) else show(found)
            except OverflowError:
                found = "a value out of range"
            raise InputError(
                f"{self.row(where)}, column {column.name!r}: expected {wanted}, but found "
                f"{found}. {advice}".strip()
            )

    def numbers(self, name: Any, argument: str, *, may_be_blank: bool = False) -> Floats:
        """Return a column that must hold a finite number in each row, or else NaN for a blank."""
        column = self.column(name, argument)
        values = as_floats(column, f"column {name!r}")
        if re.match(r"float(32|\[)", str(column.dtype), re.I):
            # Widened bit for bit, 2.3 sold would fall short of a stock of 2.3.
            codes, distinct = pd.factorize(values.astype(np.float32), use_na_sentinel=False)
            values = distinct.astype(str).astype(float)[codes]
        self.refuse(np.isinf(values) if may_be_blank else ~np.isfinite(values), column, "a number")
        return values

    def days(self, name: Any, order: str | None) -> Days:
        """Return a column that must hold a date in each row."""
        column = self.column(name, "date")
        days = read_dates(column, order)
        self.refuse(np.isnat(days), column, "a date", "Write it like 2024-03-31.")
        return days


class Twins(NamedTuple):
    """The names in one `by` column that differ from another only in spelling, and their groups."""

    names: list[Any]
    groups: Indices


@dataclass(frozen=True)
class Groups:
    """In the order in which they first appear."""

    of_rows: Indices
    keys: pd.DataFrame
    """A row per group, with the `by` columns."""

    def __len__(self) -> int:
        return len(self.keys)

    def labels(self) -> list[tuple[Any, ...]]:
        """Return each group's values in the `by` columns."""
        return list(self.keys.itertuples(index=False, name=None)) or [()]

    def in_order(self, days: Days) -> Indices:
        """Return the order that sorts the rows by group and day, and keeps ties as they are."""
        numbers = days.astype(np.intp)
        return np.argsort(self.of_rows * (np.ptp(numbers) + 1) + numbers, kind="stable")

    @cached_property
    def twins(self) -> list[Twins]:
        """An entry for each `by` column that has any."""
        found = []
        for _, column in self.keys.items():
            plain = {name: plain_spelling(name) for name in column.tolist()}
            n_spellings = Counter(plain.values())
            if names := [name for name in plain if n_spellings[plain[name]] > 1]:
                found.append(Twins(sorted(names, key=str), np.flatnonzero(column.isin(names))))
        return found


def find_groups(data: SalesFrame, by: list[Any]) -> Groups:
    """Return a group for each combination of values in the `by` columns. Warn of twins."""
    if len(set(map(repr, by))) < len(by):
        raise InputError(f"{option('by')} names a column twice: {by}.")
    codes = np.zeros(len(data.frame), np.intp)
    columns = [data.column(name, "by") for name in by]
    for column in columns:
        own, names = _coded_names(column)
        data.refuse(own < 0, column, "a name")
        codes = pd.factorize(codes * len(names) + own)[0]
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    keys = {column.name: column.array[firsts] for column in columns}
    groups = Groups(codes, pd.DataFrame(keys, index=range(firsts.size)))
    for twins in groups.twins:
        listed = twins.names[:_TWINS_TO_LIST]
        warn(
            f"these groups differ only in their spelling, and are kept apart: {listed}. If they "
            "are the same, spell them alike."
        )
    return groups


def _coded_names(column: pd.Series) -> tuple[Indices, Any]:
    """A missing name has the code -1."""
    try:
        return pd.factorize(column)
    except (TypeError, NotImplementedError):
        raise InputError(f"column {column.name!r} must hold one name in each row.") from None


def flagged_groups(data: SalesFrame, groups: Groups, doubts: Any) -> dict[int, str]:
    """Return the first text in the column `doubts`, for each group that has any."""
    if doubts is None:
        return {}
    column = data.column(doubts, "doubts")
    is_flagged = (column.notna() & (column != "")).to_numpy(bool)
    texts = column[is_flagged].tolist()
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"doubts={doubts!r} must hold text, and be empty on the other rows.")
    flagged, firsts = np.unique(groups.of_rows[is_flagged], return_index=True)
    return {group: texts[first] for group, first in zip(flagged.tolist(), firsts, strict=True)}


@dataclass(frozen=True)
class Sales:
    """An entry per row."""

    units: Floats
    sold_out: Flags
    opening_stock: Floats | None = None


def reaches(sales: Floats, stock: Floats) -> Flags:
    """Return where the sales are at least the stock, but for rounding."""
    return sales >= stock * (1 - ROUNDING_ERROR)


def sales_of_rows(data: SalesFrame, options: Options) -> Sales:
    """Return each row's sale, and whether it sold out. The time in stock marks no row here."""
    units = data.numbers(options.sales, "sales")
    if options.date is None:
        advice = f"If it is a return, give {option('date')} to subtract it from its period's sales."
        data.refuse(units < 0, data.column(options.sales, "sales"), "0 or more", advice)
    as_stock, as_closing_stock = option("stock"), option("closing_stock")
    if (name := options.sold_out) is not None:
        return Sales(units, as_flags(data.column(name, "sold_out"), f"column {name!r}"))
    if options.closing_stock is not None:
        left = _shelf(data, options.closing_stock, "closing_stock")
        if left.all():
            warn(
                f"{as_closing_stock} is never 0, so nothing sold out. If it is the stock before "
                f"selling, give it as {as_stock}."
            )
        return Sales(units, left == 0)
    if options.stock is not None:
        opening = _shelf(data, options.stock, "stock")
        if (above := units > opening * (1 + ROUNDING_ERROR)).any():
            warn(
                f"sales exceed the stock in {above.sum()} row(s), the first being "
                f"{data.row(above)}; they count as sell-outs. {as_stock} must be the stock before "
                f"selling; for what is left afterwards, use {as_closing_stock}."
            )
        return Sales(units, reaches(units, opening), opening)
    if not options.shelf:
        warn(
            "no column marks the sell-outs, so sales count as the whole of demand. If items did "
            f"sell out, give one of {', '.join(map(option, SHELF))}."
        )
    return Sales(units, np.zeros(units.size, bool))


def share_in_stock(data: SalesFrame, in_stock: Any) -> Floats:
    """Return a column of flags or shares."""
    share = data.numbers(in_stock, "in_stock")
    advice = f"Turn hours or percentages into a share. For units, give {option('stock')} instead."
    wanted = "True, False or a share from 0 to 1"
    data.refuse((share < 0) | (share > 1), data.column(in_stock, "in_stock"), wanted, advice)
    return share


def share_from_days_out(data: SalesFrame, days_out: Any, groups: Groups, days: Days) -> Floats:
    """Return each row's share in stock, from the days of its period that had none."""
    order = groups.in_order(days)
    calendar = find_calendar(days[order], groups.of_rows[order])
    out, periods = data.numbers(days_out, "days_out"), calendar.periods(days)
    length = (calendar.first_days(periods + 1) - calendar.first_days(periods)).astype(float)
    # Stock reports commonly give every month 30 or 31 days.
    longest = 31 * calendar.length if calendar.unit == "month" else length
    wanted = f"from 0 to the days of a {calendar.name}"
    data.refuse((out < 0) | (out > longest), data.column(days_out, "days_out"), wanted)
    return np.maximum(1 - out / length, 0)


def _shelf(data: SalesFrame, name: Any, argument: str) -> Floats:
    stock = data.numbers(name, argument)
    if not (negative := stock < 0).any():
        return stock
    warn(
        f"the stock is negative in {negative.sum()} row(s), the first being {data.row(negative)}; "
        "that counts as an empty shelf."
    )
    return np.maximum(stock, 0)


def are_written_once(names: NDArray[Any], is_blank: Flags, *, should_repeat: bool = True) -> bool:
    """Whether blanks stand for the name above, as in a pivot table. Then they are no slips.

    `names` has a code for each row. Such blanks are half of the rows, or no name comes twice.
    """
    if not is_blank.any():
        return False
    named = names[~is_blank]
    comes_once = not is_blank[0] and pd.unique(named).size == named.size
    return bool(is_blank.mean() >= 0.5 or (should_repeat and comes_once))


def explain_the_gaps(groups: Indices, days: Days, n_lost: int, missing: str | None) -> str | None:
    """Return "skip" if the `n_lost` records are enough to fill every gap, or else `missing`.

    In a table with a row for each group and date, such gaps are lost records, and not zeros.
    """
    places, distinct = pd.factorize(days.astype(np.intp), sort=True)
    if missing or pd.unique(groups * distinct.size + places).size < groups.size:
        return missing
    first_places = pd.Series(places).groupby(groups).min()
    if not 0 < (distinct.size - first_places).sum() - groups.size <= n_lost:
        return missing
    warn(
        "the periods without a row seem to be the records that were left out, so "
        f"{option('missing', 'skip')} is assumed."
    )
    return "skip"


def without_unnamed(
    table: SalesFrame, by: list[Any], date: Any, date_order: str | None, missing: str | None
) -> tuple[SalesFrame, str | None]:
    """Return the rows that have all their names, and what their gaps mean. Warn of the others."""
    is_unnamed = np.zeros(len(table.frame), bool)
    for name in by:
        column = table.column(name, "by")
        codes, names = _coded_names(column)
        is_blank = np.array([*(isinstance(n, str) and not n.strip() for n in names), True])[codes]
        if are_written_once(codes, is_blank):
            table.refuse(codes < 0, column, "a name", FILL_DOWN)
        else:
            is_unnamed |= is_blank
    if not (n_unnamed := int(is_unnamed.sum())):
        return table, missing
    first = table.row(is_unnamed)
    warn(f"{n_unnamed:,} row(s) without a name are left out, the first being {first}.")
    table = SalesFrame(table.frame[~is_unnamed])
    if date is None:
        return table, missing
    with collected_warnings():
        groups, days = find_groups(table, by), table.days(date, date_order)
    return table, explain_the_gaps(groups.of_rows, days, n_unnamed, missing)
