"""What each group has in stock and on its way, for a single order."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.dates import Days
from addinf_py._ordering.options import Options, Terms
from addinf_py._ordering.panel.periods import Calendar
from addinf_py._ordering.panel.rows import Groups, SalesFrame
from addinf_py._ordering.status import Doubt, Rank, Status, Verdict
from addinf_py._text import option


class Position(NamedTuple):
    """What one group has, and has coming."""

    lead_time: int
    on_hand: float
    arrivals: Floats
    """At the start of each coming period, up to the last covered."""


@dataclass
class Supply:
    """Arrays have a row per group."""

    terms: Terms
    on_hand: Floats
    arrivals: Floats
    """What comes in at the start of each coming period."""
    pack: Floats
    """NaN where any quantity can be ordered."""
    latest_days: Days
    is_dated: Flags
    """Whether the stock changes from row to row, and so holds only for the `latest_days`."""
    invalid: dict[int, Status] = field(default_factory=dict)
    """The status of each group whose stock or pack allows no order."""
    doubts: list[Doubt] = field(default_factory=list)

    def position(self, group: int) -> Position:
        return Position(self.terms.lead_time, self.on_hand[group], self.arrivals[group])


def read_supply(
    data: SalesFrame, groups: Groups, days: Days, terms: Terms, sold: Floats, options: Options
) -> Supply:
    """Return the numbers in `terms`, and for its columns what each group's latest row says."""
    sales, on_hand, pack = options.sales, terms.on_hand, terms.pack
    if isinstance(sales, str) and sales in (on_hand, *terms.on_order, pack):
        raise InputError(
            f"The column {sales!r} holds the sales, so it cannot also be a stock or a pack size."
        )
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
    if isinstance(on_hand, str):
        supply.on_hand[:] = latest.on_hand(on_hand, sold, is_opening=on_hand == options.stock)
    elif on_hand is not None:
        supply.on_hand[:] = on_hand
    for period, amount in enumerate(terms.on_order):
        supply.arrivals[:, period] = latest.on_order(amount) if isinstance(amount, str) else amount
    if pack is not None:
        supply.pack[:] = latest.pack(pack) if isinstance(pack, str) else pack
    return supply


class _LatestRows(NamedTuple):
    """Reads the rows of each group's last date, and enters what is wrong with them in `supply`."""

    data: SalesFrame
    groups: Groups
    rows: Indices
    supply: Supply

    def on_hand(self, name: str, sold: Floats, *, is_opening: bool) -> Floats:
        values = self._stock(name, "on_hand")
        if is_opening:
            warn(
                f"{name!r} is the stock before selling, so the last sale is subtracted to get the "
                "stock on hand."
            )
            values = np.where(values < 0, values, np.maximum(values - sold, 0))
        found = self._summary(values)
        # Receipts may each show the stock that they left, in whichever order they are listed.
        is_first = values == found["max"].to_numpy()[self.groups.of_rows]
        later_sales = self._by_group(np.where(is_first, 0, sold)).sum()
        is_running = np.isclose(found["max"] - found["min"], later_sales)
        stock = np.where(is_running, found["min"], found["last"])
        self._doubt_differing(found[~is_running], name)
        self._refuse(np.isnan(stock), stock, name, "the stock on hand")
        for group in np.flatnonzero(stock < 0).tolist():
            text = f"{name!r} is {stock[group]:g} in its latest row, which counts as no stock."
            self.supply.doubts.append(Doubt([group], "negative stock", Rank.TABLE, text))
        return np.maximum(stock, 0)

    def on_order(self, name: str) -> Floats:
        units = self._last(self._stock(name, "on_order"), name)
        # As with sales, a blank is a zero only in a column that does not write its zeros.
        if np.isnan(units).any() and not (units == 0).any():
            warn(f"{np.isnan(units).sum():,} group(s) with a blank {name!r} have none on order.")
            units = np.nan_to_num(units)
        self._refuse(~(units >= 0), units, name, "the units on order, 0 or more")
        return units

    def pack(self, name: str) -> Floats:
        sizes = self._last(self.data.numbers(name, "pack", may_be_blank=True), name)
        self._refuse(~(sizes > 0), sizes, name, "the size of a pack, above 0")
        return sizes

    def _stock(self, name: str, argument: str) -> Floats:
        values = self.data.numbers(name, argument, may_be_blank=True)
        # Today's stock, joined to the sales, is the same in every row or stands in one alone.
        by_group = pd.Series(values).groupby(self.groups.of_rows)
        self.supply.is_dated |= (by_group.min() < by_group.max()).to_numpy()
        return values

    def _by_group(self, values: Floats) -> Any:
        return pd.Series(values[self.rows]).groupby(self.groups.of_rows[self.rows])

    def _summary(self, values: Floats) -> pd.DataFrame:
        return self._by_group(values).agg(["min", "max", "last"])

    def _last(self, values: Floats, name: str) -> Floats:
        found = self._summary(values)
        self._doubt_differing(found, name)
        return found["last"].to_numpy()

    def _doubt_differing(self, found: pd.DataFrame, name: str) -> None:
        for group, least, most, last in found[found["min"] < found["max"]].itertuples():
            text = (
                f"{name!r} runs from {least:g} to {most:g} in the rows of its latest date. The "
                f"last row's {last:g} is used."
            )
            self.supply.doubts.append(Doubt([group], "stock differs", Rank.TABLE, text))

    def _refuse(self, groups: Flags, values: Floats, name: str, wanted: str) -> None:
        for group in np.flatnonzero(groups).tolist():
            found = "blank" if np.isnan(values[group]) else f"{values[group]:g}"
            reason = (
                f"{name!r} is {found} in its latest row, of {self.supply.latest_days[group]}. "
                f"Give {wanted}."
            )
            self.supply.invalid.setdefault(group, Status(Verdict.INVALID, reason))


def warn_of_terms(
    terms: Terms, is_open: Flags, calendar: Calendar, last: int, salvage: Any
) -> None:
    """Warn of a single order that may mislead. `is_open` is by group and period, up to `last`."""
    last_date = calendar.date(last)
    if terms.cover is None:
        warn(f"{option('cover')} is not given, so each order is to last one {calendar.name}.")
    if not is_open[:, terms.lead_time :].any():
        warn(
            f"every order is 0, since each day to cover, up to {last_date}, is "
            f"closed. To reach an open day, raise {option('cover')}."
        )
    # Whoever has stock sells goods that keep, which the default salvage denies.
    if (terms.on_hand is not None or terms.on_order) and salvage == 0:
        warn(
            f"the prices count what is left on {last_date} as worthless. For goods that keep, give "
            f"{option('salvage')} as the cost minus the cost of storing a unit, or "
            f"{option('service_level')} in place of the prices."
        )
