"""From rows to a history per group: one sale for each period, with dates or without."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.dates import Days
from addinf_py._ordering.dates.guessing import about_date_headers, guess_date_column, holds_dates
from addinf_py._ordering.panel.periods import Calendar, find_calendar
from addinf_py._ordering.panel.rows import ROUNDING_ERROR, Groups, Sales, reaches
from addinf_py._text import option

# No shop records a quantity more finely.
_DECIMALS = 9
# A shelf may be refilled now and then: beyond one period, this share may sell more than its stock.
_REFILLED_SHARE = 0.1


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
        """Each group's first entry, and then the number of entries."""
        return np.searchsorted(self.group, np.arange(self.n_groups + 1))

    @cached_property
    def n_periods(self) -> Indices:
        """Each group's number of entries."""
        return np.diff(self.starts)

    @property
    def first_periods(self) -> Indices:
        """Each group's first period. Every group must have one."""
        return self.period[self.starts[:-1]]

    @property
    def last_periods(self) -> Indices:
        """Each group's last period. Every group must have one."""
        return self.period[self.starts[1:] - 1]

    @cached_property
    def largest_sales(self) -> Floats:
        """Each group's largest sale, or 0."""
        largest = np.zeros(self.n_groups)
        np.maximum.at(largest, self.group, self.sales)
        return largest

    @cached_property
    def is_informative(self) -> Flags:
        """The entries that say something of demand, which an empty shelf does not."""
        return ~self.sold_out | (self.sales > 0)

    def span(self, group: int) -> slice:
        """Return the group's entries."""
        return slice(self.starts[group], self.starts[group + 1])

    def count(self, entries: Flags) -> Indices:
        """Return how many of these entries each group has."""
        return np.bincount(self.group[entries], minlength=self.n_groups)

    def total(self, values: Floats) -> Floats:
        """Return each group's sum of a value per entry."""
        return np.bincount(self.group, values, self.n_groups).astype(float)

    def mean_of_rows(self, values: Floats, group: Indices, period: Indices) -> Floats:
        """Return each entry's mean of a value per row of the table, or NaN if it has no row."""
        first, span = period.min(), max(np.ptp(period), self.period.max() - period.min()) + 1
        means = pd.Series(values).groupby(group * span + period - first).mean()
        return means.reindex(self.group * span + self.period - first).to_numpy(float)

    def by_period(self, values: Floats, periods: Indices) -> Floats:
        """Lay a value per entry out by group and these periods, with NaN where there is none."""
        first, n_periods = periods.min(), np.ptp(periods) + 1
        table = np.full((self.n_groups, n_periods), np.nan)
        is_within = (self.period >= first) & (self.period < first + n_periods)
        table[self.group[is_within], self.period[is_within] - first] = values[is_within]
        return table[:, periods - first]

    def where(self, kept: Flags) -> History:
        """Return the history of these entries alone."""
        if kept.all():
            return self
        return replace(
            self,
            group=self.group[kept],
            period=self.period[kept],
            sales=self.sales[kept],
            sold_out=self.sold_out[kept],
        )


class Receipts(NamedTuple):
    """The rows of a table, sorted by group and day."""

    group: Indices
    period: Indices
    units: Floats
    firsts: Indices
    """The first row of each group's each period."""


@dataclass(frozen=True, kw_only=True)
class Recorded:
    """A dated table, added up by period. Its gaps are still open."""

    history: History
    calendar: Calendar
    receipts: Receipts | None
    """None if every row is a period by itself."""
    net_sales: Floats
    """Each group's sales less its returns."""
    n_zero_rows: int
    """The rows that hold a zero, before returns are netted."""

    @cached_property
    def periods(self) -> Indices:
        """Every period from the table's first to its last."""
        return np.arange(self.history.period.min(), self.history.period.max() + 1)

    @cached_property
    def has_row(self) -> Flags:
        """For each of `periods`, whether any group has a row in it."""
        return np.bincount(self.history.period - self.periods[0]) > 0


def by_period(groups: Groups, sales: Sales, days: Days) -> Recorded:
    """Return the rows of each group and period added up, with returns netted down to 0."""
    order = groups.in_order(days)
    group, days, units = groups.of_rows[order], days[order], sales.units[order]
    calendar = find_calendar(days, group)
    period = calendar.periods(days)
    if calendar.unit != "day":
        warn(f"each period is one {calendar.name}, going by the spacing of the dates.")
    firsts = np.flatnonzero(np.r_[True, (np.diff(group) != 0) | (np.diff(period) != 0)])
    sold_out = np.logical_or.reduceat(sales.sold_out[order], firsts)

    receipts, totals = None, units
    if firsts.size < units.size:
        receipts = Receipts(group, period, units, firsts)
        totals = _totals(receipts)
        note = f"added up {units.size:,} rows to {firsts.size:,} {calendar.name}(s) of sales."
        if sales.opening_stock is not None:
            sold_out |= _reached_common_stock(receipts, totals, sales.opening_stock[order])
            note += (
                " A period counts as sold out if a row's sales reached that row's stock, or if all "
                "its rows show one stock and their total reached it."
            )
        if groups.keys.empty:
            note += f" If they are of several items or stores, give {option('by')}."
        warn(note)
    if n_returns := int((units < 0).sum()):
        note = f"{n_returns:,} negative sale(s) count as returns, and are subtracted from sales."
        if n_below := int((totals < 0).sum()):
            note += f" {n_below:,} {calendar.name}(s) with more returns than sales count as 0."
        warn(note)
    history = History(len(groups), group[firsts], period[firsts], np.maximum(totals, 0), sold_out)
    return Recorded(
        history=history,
        calendar=calendar,
        receipts=receipts,
        net_sales=np.bincount(group, units).astype(float),
        n_zero_rows=int((units == 0).sum()),
    )


def _totals(receipts: Receipts) -> Floats:
    """Sums of decimals must not miss a whole number, or 0, by their last bit."""
    totals = np.add.reduceat(receipts.units, receipts.firsts)
    rounded = np.round(totals, _DECIMALS)
    tolerance = ROUNDING_ERROR * np.abs(receipts.units).max()
    return np.where(np.abs(rounded - totals) < tolerance, rounded, totals)


def _reached_common_stock(receipts: Receipts, totals: Floats, stock: Floats) -> Flags:
    """The periods whose rows all repeat the stock of one shelf, and together empty it."""
    firsts, group = receipts.firsts, receipts.group[receipts.firsts]
    least, most = np.minimum.reduceat(stock, firsts), np.maximum.reduceat(stock, firsts)
    is_repeated = (least == most) & (np.diff(firsts, append=stock.size) > 1)
    # One shelf cannot sell more than its stock. Stores with equal stocks can.
    n_repeated = np.bincount(group, is_repeated)
    n_oversold = np.bincount(group, is_repeated & ~reaches(most, totals))
    is_one_shelf = n_oversold <= 1 + _REFILLED_SHARE * n_repeated
    return is_repeated & is_one_shelf[group] & reaches(totals, most)


def row_by_row(groups: Groups, sales: Sales) -> History:
    """Return a history in which each row is a period, numbered by its place in the table."""
    order = np.argsort(groups.of_rows, kind="stable")
    return History(
        len(groups), groups.of_rows[order], order, sales.units[order], sales.sold_out[order]
    )


class GuessedDates(NamedTuple):
    """The rows that have a date in `column`, sorted by group and day."""

    column: Any
    group: Indices
    days: Days


def guess_dates(frame: pd.DataFrame, used: list[Any], groups: Groups) -> GuessedDates | None:
    """Return the dates of the unused column that has the most, if any has. Warn of their gaps."""
    if advice := about_date_headers(frame.columns):
        warn(advice)
    unused = (frame.iloc[:, place] for place, name in enumerate(frame) if name not in used)
    found = guess_date_column(filter(holds_dates, unused), groups.of_rows)
    if found is None:
        return None
    name, days = found
    is_dated = ~np.isnat(days)
    groups, days = replace(groups, of_rows=groups.of_rows[is_dated]), days[is_dated]
    order = groups.in_order(days)
    group, days = groups.of_rows[order], days[order]
    calendar = find_calendar(days, group)
    steps = np.diff(calendar.periods(days))[np.diff(group) == 0]
    if n_gaps := int(np.maximum(steps - 1, 0).sum()):
        warn(
            f"column {name!r} has gaps: {n_gaps:,} {calendar.name}(s) without a row for their "
            f"group are left out. If nothing was sold then, give {option('date', name)} and "
            f"{option('missing', 'zero')}."
        )
    return GuessedDates(name, group, days)


def quantile_of_rows(sales: Floats, fractiles: Floats | float) -> Floats:
    """Return a column of each row's least sale that covers this share of those that are known."""
    n_below = np.nan_to_num(fractiles) * (~np.isnan(sales)).sum(axis=1)
    places = np.maximum(np.ceil(n_below - 1e-9) - 1, 0).astype(np.intp)
    return np.take_along_axis(np.sort(sales), places[:, None], axis=1)
