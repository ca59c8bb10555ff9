"""A sales table, checked: a group, a sale and perhaps a day for each row."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from addinf_py import _frames
from addinf_py._dates import Days, read_dates
from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats, Indices, as_flags, as_floats, show
from addinf_py._text import option


class SalesFrame:
    """The caller's frame. Messages name a row by its label in the index."""

    def __init__(self, data: Any) -> None:
        if (other := _frames.wrapped(data, "data")) is not None:
            data = _frames.to_pandas(other)
        if not isinstance(data, pd.DataFrame):
            raise InputError(f"data must be a pandas, polars or Arrow table; got {show(data)}.")
        if not len(data):
            raise InputError("data has no rows.")
        self.frame = data

    def column(self, name: Any, argument: str) -> pd.Series:
        headers = list(self.frame.columns)
        if not pd.api.types.is_hashable(name) or name not in [*headers, *self.frame.index.names]:
            raise InputError(f"{argument}={show(name)} is no column; data has {headers[:30]}.")
        if headers.count(name) > 1:
            raise InputError(f"data has {headers.count(name)} columns named {name!r}. Rename one.")
        if name in headers:
            return self.frame[name]
        return pd.Series(self.frame.index.get_level_values(name))

    def row(self, where: Flags) -> str:
        return f"row {self.frame.index[int(where.argmax())]}"

    def refuse(self, where: Flags, column: pd.Series, wanted: str, advice: str = "") -> None:
        if where.any():
            found = column.iloc[[int(where.argmax())]].tolist()[0]
            found = f"{found:g}" if isinstance(found, float) else show(found)
            raise InputError(
                f"{self.row(where)}, column {column.name!r}: expected {wanted}, but found "
                f"{found}. {advice}".strip()
            )

    def numbers(self, name: Any, argument: str) -> Floats:
        column = self.column(name, argument)
        values = as_floats(column, f"column {name!r}")
        if re.match(r"float(32|\[)", str(column.dtype), re.I):
            # Widened bit for bit, 2.3 sold would fall short of a stock of 2.3.
            codes, distinct = pd.factorize(values.astype(np.float32), use_na_sentinel=False)
            values = distinct.astype(str).astype(float)[codes]
        self.refuse(~np.isfinite(values), column, "a number")
        return values

    def days(self, name: Any, order: str | None) -> Days:
        column = self.column(name, "date")
        days = read_dates(column, order)
        self.refuse(np.isnat(days), column, "a date", "Write it like 2024-03-31.")
        return days


@dataclass(frozen=True)
class Groups:
    """In the order in which they first appear."""

    of_rows: Indices
    keys: pd.DataFrame
    """A row per group, with the `by` columns."""

    def __len__(self) -> int:
        return len(self.keys)

    def labels(self) -> list[tuple[Any, ...]]:
        return list(self.keys.itertuples(index=False, name=None)) or [()]


def find_groups(data: SalesFrame, by: list[Any]) -> Groups:
    if len(set(map(repr, by))) < len(by):
        raise InputError(f"{option('by')} names a column twice: {by}.")
    codes = np.zeros(len(data.frame), np.intp)
    columns = [data.column(name, "by") for name in by]
    for column in columns:
        try:
            own, names = pd.factorize(column)
        except (TypeError, NotImplementedError):
            raise InputError(f"column {column.name!r} must hold one name in each row.") from None
        data.refuse(own < 0, column, "a name")
        codes = pd.factorize(codes * len(names) + own)[0]
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    keys = {column.name: column.array[firsts] for column in columns}
    return Groups(codes, pd.DataFrame(keys, index=range(firsts.size)))


def about_twins(groups: Groups) -> dict[int, str]:
    """A name in two spellings splits one history in two."""

    def plain(name: Any) -> str:
        return unicodedata.normalize("NFKC", str(name)).casefold().strip(" .,;:\t\n")

    doubts: dict[int, str] = {}
    for _, column in groups.keys.items():
        names = {name: plain(name) for name in column.tolist()}
        spellings = Counter(names.values())
        if twins := {name for name, spelling in names.items() if spellings[spelling] > 1}:
            listed = sorted(twins, key=str)[:10]
            warn(f"these groups differ only in their spelling, and are kept apart: {listed}.")
            doubt = "its name also occurs in another spelling."
            doubts |= dict.fromkeys(np.flatnonzero(column.isin(twins)).tolist(), doubt)
    return doubts


@dataclass(frozen=True)
class Sales:
    units: Floats
    sold_out: Flags
    opening_stock: Floats | None


def reaches(sales: Floats, stock: Floats) -> Flags:
    return sales >= stock * (1 - 1e-12)


def read_sales(
    data: SalesFrame, sales: Any, *, is_dated: bool, stock: Any, sold_out: Any, closing_stock: Any
) -> Sales:
    units = data.numbers(sales, "sales")
    if not is_dated:
        advice = f"With {option('date')}, a return is netted within its period."
        data.refuse(units < 0, data.column(sales, "sales"), "0 or more", advice)
    ways = [option(name) for name in ("stock", "sold_out", "closing_stock")]
    given = sum(name is not None for name in (stock, sold_out, closing_stock))
    if given > 1:
        raise InputError(f"Give only one of {', '.join(ways)}.")
    if not given:
        warn(f"none of {', '.join(ways)} is given, so sales count as the whole of demand.")
        return Sales(units, np.zeros(units.size, bool), None)
    if sold_out is not None:
        flags = as_flags(data.column(sold_out, "sold_out"), f"column {sold_out!r}")
        return Sales(units, flags, None)
    if closing_stock is not None:
        left = _shelf(data, closing_stock, "closing_stock")
        if left.all():
            warn(
                f"{ways[2]} is never 0, so nothing sold out. If it is the stock before selling, "
                f"give it as {ways[0]}."
            )
        return Sales(units, left == 0, None)
    opening = _shelf(data, stock, "stock")
    if (above := units > opening * (1 + 1e-12)).any():
        warn(
            f"sales exceed the stock in {above.sum()} row(s), the first being {data.row(above)}; "
            f"they count as sell-outs. {ways[0]} must be the stock before selling; for what is "
            f"left afterwards, use {ways[2]}."
        )
    return Sales(units, reaches(units, opening), opening)


def _shelf(data: SalesFrame, name: Any, argument: str) -> Floats:
    stock = data.numbers(name, argument)
    if not (negative := stock < 0).any():
        return stock
    warn(
        f"the stock is negative in {negative.sum()} row(s), the first being {data.row(negative)}; "
        "that counts as an empty shelf."
    )
    return np.maximum(stock, 0)
