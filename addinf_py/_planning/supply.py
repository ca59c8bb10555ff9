"""The terms of a single order, and what each group has in stock and on its way."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._dates import Days
from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats, Indices, as_integer, as_number, show
from addinf_py._planning.options import MAX_HORIZON, POOLED, listed
from addinf_py._planning.replenish import Position
from addinf_py._planning.rows import Groups, SalesFrame
from addinf_py._planning.status import Doubt, Rank, Status, Verdict
from addinf_py._text import option


class Terms(NamedTuple):
    """As the caller gave them. An amount is a number, or the name of a column."""

    cover: int | None
    lead_time: int
    on_hand: Any
    on_order: list[Any]
    pack: Any

    @property
    def n_periods(self) -> int:
        """From the first coming period to the last covered."""
        return self.lead_time + (self.cover or 1)


def check_terms(
    model: str,
    date: Any,
    horizon: Any,
    *,
    cover: Any,
    lead_time: Any,
    on_hand: Any,
    on_order: Any,
    pack: Any,
) -> Terms | None:
    """Return the terms of a single order, or None if each period is to have its own."""
    lead_time = as_integer(0 if lead_time is None else lead_time, _name("lead_time"), 0)
    cover = None if cover is None else as_integer(cover, _name("cover"), 1)
    terms = Terms(cover, lead_time, on_hand, listed(on_order), pack)
    asked = terms._asdict() | {"lead_time": lead_time or None, "on_order": terms.on_order or None}
    given = [option(name) for name, value in asked.items() if value is not None]
    if not given:
        return None
    if date is None:
        raise InputError(f"{given[0]} needs a column of dates. Name it with {option('date')}.")
    if model != POOLED:
        raise InputError(
            f"{given[0]} needs the pooled model, since {model!r} does not say how demand adds up "
            f"over several periods. Leave out {option('model')}."
        )
    if horizon is not None:
        raise InputError(
            f"{option('horizon')} asks for an order in each period, and {given[0]} for a single "
            f"one. Leave out {option('horizon')}, and say with {option('cover')} how long it lasts."
        )
    if terms.n_periods > MAX_HORIZON:
        raise InputError(
            f"{option('lead_time')} and {option('cover')} reach {terms.n_periods:,} periods ahead, "
            f"and the most is {MAX_HORIZON:,}."
        )
    _check_amounts(terms)
    return terms


def _name(argument: str) -> str:
    return option(argument).rstrip("=")


def _check_amounts(terms: Terms) -> None:
    if len(terms.on_order) > terms.n_periods:
        raise InputError(
            f"{option('on_order')} has {len(terms.on_order)} entries, one for each coming period, "
            f"but the order is to last only to period {terms.n_periods}. Leave out the later ones, "
            f"or raise {option('lead_time')} or {option('cover')}."
        )
    stocks = [("on_hand", terms.on_hand), *(("on_order", entry) for entry in terms.on_order)]
    for argument, amount in [*stocks, ("pack", terms.pack)]:
        if (amount is None and argument != "on_order") or isinstance(amount, str):
            continue
        number = as_number(amount, _name(argument))
        if number < 0 or (argument == "pack" and not number):
            wanted = "above 0" if argument == "pack" else "0 or more"
            raise InputError(f"{_name(argument)} must be {wanted}; got {show(amount)}.")
    columns = [amount for _, amount in stocks if isinstance(amount, str)]
    for name in columns:
        if columns.count(name) > 1:
            raise InputError(
                f"The column {name!r} is named twice in {option('on_hand')} and "
                f"{option('on_order')}, so its units would count twice."
            )


@dataclass
class Supply:
    """Arrays have a row per group.

    Attributes
    ----------
    on_hand : array
    arrivals : array
        What comes in at the start of each coming period.
    pack : array
        NaN where any quantity can be ordered.
    is_dated : array of bool
        Whether the stock changes from row to row, and so holds only for the `latest_days`.
    invalid : dict
        The status of each group whose stock or pack allows no order.
    """

    terms: Terms
    on_hand: Floats
    arrivals: Floats
    pack: Floats
    latest_days: Days
    is_dated: Flags
    invalid: dict[int, Status] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)

    def position(self, group: int) -> Position:
        return Position(self.terms.lead_time, self.on_hand[group], self.arrivals[group])


def read_supply(
    data: SalesFrame,
    groups: Groups,
    days: Days,
    terms: Terms,
    *,
    sold: Floats,
    sales: Any,
    stock: Any,
) -> Supply:
    """Return what each group's latest row says. `sales` and `stock` name the history's columns."""
    if isinstance(sales, str) and sales in (terms.on_hand, *terms.on_order, terms.pack):
        raise InputError(f"The column {sales!r} holds the sales, so it is no stock or pack.")
    latest_days = pd.Series(days.astype(np.intp)).groupby(groups.of_rows).max().to_numpy()
    supply = Supply(
        terms,
        on_hand=np.zeros(len(groups)),
        arrivals=np.zeros((len(groups), terms.n_periods)),
        pack=np.full(len(groups), np.nan),
        latest_days=latest_days.astype(days.dtype),
        is_dated=np.zeros(len(groups), bool),
    )
    rows = np.flatnonzero(days == supply.latest_days[groups.of_rows])
    latest = _LatestRows(data, groups, rows, supply)
    if terms.on_hand is not None:
        is_opening = isinstance(terms.on_hand, str) and terms.on_hand == stock
        supply.on_hand[:] = latest.on_hand(terms.on_hand, sold, is_opening=is_opening)
    for period, amount in enumerate(terms.on_order):
        supply.arrivals[:, period] = latest.on_order(amount)
    if terms.pack is not None:
        supply.pack[:] = latest.pack(terms.pack)
    return supply


class _LatestRows:
    """Reads the rows of each group's last date, and enters what is wrong with them in `supply`."""

    def __init__(self, data: SalesFrame, groups: Groups, rows: Indices, supply: Supply) -> None:
        self._data, self._groups, self._rows, self._supply = data, groups, rows, supply

    def on_hand(self, name: Any, sold: Floats, *, is_opening: bool) -> Floats | float:
        if not isinstance(name, str):
            return float(name)
        values = self._column(name, "on_hand")
        self._mark_dated(values)
        if is_opening:
            warn(f"{name!r} is the stock before selling, so what is on hand is that less the sale.")
            values = np.where(values < 0, values, np.maximum(values - sold, 0))
        found = self._summary(values)
        # Receipts may each show the stock that they left, in whichever order they are listed.
        is_first = values == found["max"].to_numpy()[self._groups.of_rows]
        later_sales = self._by_group(np.where(is_first, 0, sold)).sum()
        is_running = np.isclose(found["max"] - found["min"], later_sales)
        stock = np.where(is_running, found["min"], found["last"])
        self._doubt_differing(found[~is_running], name)
        self._refuse(np.isnan(stock), stock, name, "the stock on hand")
        for group in np.flatnonzero(stock < 0).tolist():
            text = f"{name!r} is {stock[group]:g} in its latest row, which counts as no stock."
            self._supply.doubts.append(Doubt([group], "negative stock", Rank.TABLE, text))
        return np.maximum(stock, 0)

    def on_order(self, name: Any) -> Floats | float:
        if not isinstance(name, str):
            return float(name)
        values = self._column(name, "on_order")
        self._mark_dated(values)
        units = self._last(values, name)
        # As with sales, a blank is a zero only in a column that does not write its zeros.
        if np.isnan(units).any() and not (units == 0).any():
            warn(f"{np.isnan(units).sum():,} group(s) with a blank {name!r} have none on order.")
            units = np.nan_to_num(units)
        self._refuse(~(units >= 0), units, name, "the units on order, 0 or more")
        return units

    def pack(self, name: Any) -> Floats | float:
        if not isinstance(name, str):
            return float(name)
        sizes = self._last(self._column(name, "pack"), name)
        self._refuse(~(sizes > 0), sizes, name, "the size of a pack, above 0")
        return sizes

    def _column(self, name: str, argument: str) -> Floats:
        return self._data.numbers(name, argument, may_be_blank=True)

    def _by_group(self, values: Floats) -> Any:
        return pd.Series(values[self._rows]).groupby(self._groups.of_rows[self._rows])

    def _summary(self, values: Floats) -> pd.DataFrame:
        return self._by_group(values).agg(["min", "max", "last"])

    def _last(self, values: Floats, name: str) -> Floats:
        found = self._summary(values)
        self._doubt_differing(found, name)
        return found["last"].to_numpy()

    def _mark_dated(self, values: Floats) -> None:
        """Today's stock, joined to the sales, is the same in every row or stands in one alone."""
        by_group = pd.Series(values).groupby(self._groups.of_rows)
        self._supply.is_dated |= (by_group.min() < by_group.max()).to_numpy()

    def _doubt_differing(self, found: pd.DataFrame, name: str) -> None:
        for group, least, most, last in found[found["min"] < found["max"]].itertuples():
            text = (
                f"{name!r} runs from {least:g} to {most:g} in the rows of its latest date, of "
                f"which the last counts, with {last:g}."
            )
            self._supply.doubts.append(Doubt([group], "stock differs", Rank.TABLE, text))

    def _refuse(self, groups: Flags, values: Floats, name: str, wanted: str) -> None:
        for group in np.flatnonzero(groups).tolist():
            found = "blank" if np.isnan(values[group]) else f"{values[group]:g}"
            reason = (
                f"{name!r} is {found} in its latest row, of {self._supply.latest_days[group]}. "
                f"Give {wanted}."
            )
            self._supply.invalid.setdefault(group, Status(Verdict.INVALID, reason))
