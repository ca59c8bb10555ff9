"""From rows to a history per group: one sale for each period."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from addinf_py._dates import Days
from addinf_py._errors import warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._planning.periods import Calendar, find_calendar
from addinf_py._planning.rows import Groups, Sales, reaches
from addinf_py._planning.sums import counted_twice, first_copied
from addinf_py._text import option


@dataclass(frozen=True)
class History:
    """An entry per group and period, sorted by both."""

    n_groups: int
    group: Indices
    period: Indices
    sales: Floats
    sold_out: Flags

    @cached_property
    def starts(self) -> Indices:
        return np.searchsorted(self.group, np.arange(self.n_groups + 1))

    def span(self, group: int) -> slice:
        return slice(self.starts[group], self.starts[group + 1])

    @cached_property
    def is_informative(self) -> Flags:
        """An empty shelf says nothing of demand."""
        return ~self.sold_out | (self.sales > 0)

    def count(self, entries: Flags) -> Indices:
        return np.bincount(self.group[entries], minlength=self.n_groups)

    def where(self, kept: Flags) -> History:
        if kept.all():
            return self
        return replace(
            self,
            group=self.group[kept],
            period=self.period[kept],
            sales=self.sales[kept],
            sold_out=self.sold_out[kept],
        )


def row_by_row(groups: Groups, sales: Sales) -> History:
    """Without dates, each row is a period, and is numbered by its place in the table."""
    order = np.argsort(groups.of_rows, kind="stable")
    return History(
        len(groups), groups.of_rows[order], order, sales.units[order], sales.sold_out[order]
    )


def in_order(groups: Groups, days: Days) -> Indices:
    numbers = days.astype(np.intp)
    return np.argsort(groups.of_rows * (np.ptp(numbers) + 1) + numbers, kind="stable")


class ByPeriod(NamedTuple):
    history: History
    calendar: Calendar
    doubts: dict[int, str]


def by_period(groups: Groups, sales: Sales, days: Days) -> ByPeriod:
    """Rows of one group and period are added up, with returns netted."""
    order = in_order(groups, days)
    group, days, units = groups.of_rows[order], days[order], sales.units[order]
    calendar = find_calendar(days, group)
    period = calendar.periods(days)
    if calendar.unit != "day":
        warn(f"the spacing of the dates makes each period one {calendar.name}.")
    firsts = np.flatnonzero(np.r_[True, (np.diff(group) != 0) | (np.diff(period) != 0)])
    totals = np.add.reduceat(units, firsts)
    sold_out = np.logical_or.reduceat(sales.sold_out[order], firsts)
    doubts: dict[int, str] = {}
    if firsts.size < units.size:
        doubt = f"one row equals the rest of its {calendar.name}, as a total or a copy would."
        doubts |= dict.fromkeys(counted_twice(group, units, firsts).tolist(), doubt)
        if (start := first_copied(period, units, firsts)) is not None:
            doubt = f"from {calendar.dates(np.array(start))} on, rows come in pairs, like copies."
            doubts = dict.fromkeys(range(len(groups)), doubt) | doubts
        # Sums of decimals must not miss a whole number, or 0, by their last bit.
        nearest = np.round(totals, 9)
        totals = np.where(np.abs(nearest - totals) < 1e-12 * np.abs(units).max(), nearest, totals)
        rule = ""
        if sales.opening_stock is not None:
            stock = sales.opening_stock[order]
            least, most = np.minimum.reduceat(stock, firsts), np.maximum.reduceat(stock, firsts)
            # One shelf cannot sell more than its stock. Stores with equal stocks can.
            is_repeated = (least == most) & (np.diff(firsts, append=units.size) > 1)
            n_repeated, n_above = (
                np.bincount(group[firsts], is_repeated & found)
                for found in (True, ~reaches(most, totals))
            )
            is_one_shelf = (n_above <= 1 + 0.1 * n_repeated)[group[firsts]]
            sold_out |= is_repeated & is_one_shelf & reaches(totals, most)
            rule = (
                " One sold out if a row reached its own stock, or if the total reached a stock "
                "that all its rows repeat."
            )
        if groups.keys.empty:
            rule += f" If they are of several items or stores, give {option('by')}."
        warn(f"added up {units.size:,} rows to {firsts.size:,} {calendar.name}(s) of sales.{rule}")
    if n_returns := int((units < 0).sum()):
        warn(
            f"{n_returns} negative sale(s) count as returns, netted within their {calendar.name}; "
            f"{(totals < 0).sum()} total(s) below 0 count as 0."
        )
        doubt = "its returns exceed its sales. If sales are written as negative, turn their sign."
        doubts |= dict.fromkeys(np.flatnonzero(np.bincount(group, units) < 0).tolist(), doubt)
    history = History(len(groups), group[firsts], period[firsts], np.maximum(totals, 0), sold_out)
    return ByPeriod(history, calendar, doubts)
