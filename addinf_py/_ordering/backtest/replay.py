"""`backtest_orders`: the plan at past dates, from the rows before each."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, collected_warnings, warn
from addinf_py._inputs import Flags, Floats, Indices, as_integer
from addinf_py._ordering.backtest.result import Backtest
from addinf_py._ordering.backtest.rules import orders_by_rules
from addinf_py._ordering.backtest.scoring import UPPER_FRACTILE, likely_demands, score
from addinf_py._ordering.models import choose_model
from addinf_py._ordering.models.interface import Forecast, Model, Quantiles
from addinf_py._ordering.options import Options, listed
from addinf_py._ordering.panel.covariates import Future
from addinf_py._ordering.panel.panel import Panel
from addinf_py._ordering.panel.reading import read_panel
from addinf_py._ordering.panel.rows import SalesFrame, without_unnamed
from addinf_py._ordering.policy import place_orders
from addinf_py._resampling.progress import progress_bar
from addinf_py._text import option


def backtest_orders(data: Any, *, origins: int = 8, **options: Any) -> Backtest:
    """Find out what the plan would have cost at past dates, beside simple rules.

    At each past date, called an origin, the plan is made from the earlier rows alone. Its orders
    are then scored against the sales that followed. Where a period sold out, its demand is
    estimated, so that an order above the recorded sales is not counted as waste.

    Parameters
    ----------
    data : pandas, polars or Arrow table
        The sales history, as for `plan_orders`.
    origins : int
        How many dates to plan at. They are spread evenly over the second half of the history.
    **options
        The options of `plan_orders`, of which `date` is required. Past covariates are read from
        `data`. `sources`, `on_hand`, `on_order` and `pack` apply only to today's order, and are
        ignored with a note.

    Returns
    -------
    Backtest
        The cost and the coverage of the plan and of each simple rule.

    Examples
    --------
    >>> import addinf_py as ai
    >>> sales = ai.datasets.yaz()["steak"].reset_index().tail(140).assign(stock=99)
    >>> found = ai.backtest_orders(
    ...     sales, sales="steak", stock="stock", date="date", price=5, cost=2, origins=4
    ... )
    >>> found.table["rule"].tolist()
    ['pooled', 'recent', 'same weekday']
    """
    if unknown := options.keys() - {field.name for field in fields(Options)}:
        raise TypeError(f"backtest_orders() got an unexpected keyword argument {min(unknown)!r}")
    n_origins = as_integer(origins, option("origins").rstrip("="), 1)
    with collected_warnings() as warned:
        replay = Replay(Options(data=data, **options))
        starts = _origins(replay.whole, n_origins)
        scores = _scores(replay, starts)
    dates, notes = replay.whole.calendar.dates(starts), list(map(str, warned))
    for note in notes:
        warn(note)
    notes.append(f"the plan was replayed at {dates.size} date(s), from {dates[0]} to {dates[-1]}.")
    return Backtest(scores, replay.whole.groups.keys, dates, notes)


class PastPlan(NamedTuple):
    forecast: Forecast
    places: Indices
    """For each group of the whole table, its place in the forecast, or -1 if it began later."""

    def placed(self, values: Floats) -> Floats:
        """Return a row for each group of the whole table, which is NaN for a later one."""
        return np.concatenate([values, np.nan * values[:1]])[self.places]

    def orders(self) -> Floats:
        """Return them by group and coming period, or for a single order in one column."""
        by_period, single, _ = place_orders(self.forecast)
        if single:
            return self.placed(single.quantity[:, None])
        return self.placed(np.where(self.forecast.panel.is_open, _or_bound(by_period), 0))

    def median_and_spread(self) -> tuple[Floats, Floats]:
        is_refused = np.isnan(self.forecast.panel.aims.fractiles)
        asked = (np.where(is_refused, np.nan, p) for p in (0.5, UPPER_FRACTILE))
        middle, upper = map(self.forecast.quantiles, asked)
        median = _or_bound(middle)
        spread = upper.quantity - median
        spread = np.where(spread > 0, spread, np.maximum(np.sqrt(median), 1))
        return self.placed(median), self.placed(spread)


def _or_bound(found: Quantiles) -> Floats:
    """Where a curve ends below the fractile, a planner would order the bound that it gives."""
    return np.where(np.isnan(found.quantity), found.low, found.quantity)


class Replay:
    """A table, and its plans at any past dates. The project's benchmarks use it too."""

    def __init__(self, options: Options) -> None:
        options, self.model = _for_the_past(options)
        self.whole = read_panel(replace(options, covariates=None), scales_part_periods=False)
        days = options.data[options.date].to_numpy().astype("datetime64[D]")
        self._periods = self.whole.calendar.periods(days)
        future = self._known_covariates(options) if listed(options.covariates) else None
        horizon = None if options.terms else self.whole.coming.size
        self._options = replace(options, future=future, horizon=horizon)

    def _known_covariates(self, options: Options) -> pd.DataFrame:
        """A value for each group and period: the mean of its rows, or else that in `future`."""
        history, groups, calendar = self.whole.history, self.whole.groups, self.whole.calendar
        table = groups.keys.iloc[history.group].reset_index(drop=True)
        table[options.date] = calendar.dates(history.period).astype("datetime64[s]")
        for name in listed(options.covariates):
            of_rows = SalesFrame(options.data).numbers(name, "covariates")
            values = history.mean_of_rows(of_rows, groups.of_rows, self._periods)
            if options.future is not None:
                dates = options.date, options.date_order
                future = Future(options.future, options.data, groups, calendar, *dates)
                given = future.values(name, history.group, history.period)
                values = np.where(np.isnan(values), given, values)
            table[name] = values
        return table

    def plans(self, starts: Indices, window: float = np.inf) -> Iterator[PastPlan]:
        """Yield the plan from the `window` periods before each start. The last must be open."""
        options, calendar = self._options, self.whole.calendar
        with progress_bar(starts.size, "origin", options.progress) as advance:
            for start in starts:
                is_past = (self._periods < start) & (self._periods >= start - window)
                try:
                    with collected_warnings():
                        forecast = self._fit(options.data[is_past])
                except InputError as error:
                    date = calendar.date(start)
                    raise InputError(f"Planning from the rows before {date}: {error}") from None
                # Groups are numbered as they first appear, here and in the whole table.
                present = pd.unique(self.whole.groups.of_rows[is_past])
                places = np.full(len(self.whole.groups), -1)
                places[present] = np.arange(present.size)
                yield PastPlan(forecast, places)
                advance(1)

    def _fit(self, rows: pd.DataFrame) -> Forecast:
        options, period = (
            replace(self._options, data=rows, progress=False),
            self.whole.calendar.name,
        )
        panel = read_panel(options, scales_part_periods=self.model.follows_time)
        if panel.calendar.name != period:
            raise InputError(f"their dates do not show that a period is one {period}.")
        return self.model.fit(panel, options.work)


def _for_the_past(options: Options) -> tuple[Options, Model]:
    """Settle the rows and their dates once, and drop what holds only today."""
    options.require_dates("A backtest")
    by = listed(options.by)
    table, missing = without_unnamed(
        SalesFrame(options.data), by, options.date, options.date_order, options.missing
    )
    days = table.days(options.date, options.date_order).astype("datetime64[s]")
    in_index = [name for name in table.frame.index.names if name not in (None, *table.frame)]
    frame = table.frame.reset_index(in_index) if in_index else table.frame.copy(deep=False)
    frame[options.date] = days
    options = replace(options, data=frame, missing=missing)
    # The past has its covariates, so it needs no `future`.
    replace(options, future=frame if listed(options.covariates) else options.future).check()
    model = choose_model(options)
    today = ("sources", "on_hand", "on_order", "pack")
    if given := [option(name) for name in today if getattr(options, name) is not None]:
        warn(f"the backtest ignores {', '.join(given)}, which can apply only to today's order.")
    cover = (options.terms.cover or 1) if options.terms else None
    dropped: dict[str, Any] = dict.fromkeys(today)
    return replace(options, cover=cover, rng=options.work.seed, **dropped), model


def _origins(panel: Panel, n_origins: int) -> Indices:
    """The first period of each replay. It follows an open one, as today's plan does."""
    periods, n_ahead, least = panel.recorded.periods, panel.coming.size, panel.n_recent // 2
    is_open = np.isin(periods, panel.gaps.open_periods)
    n_open = np.r_[0, np.cumsum(is_open)]
    places = np.arange(least, periods.size - n_ahead + 1)
    lead_time = panel.supply.terms.lead_time if panel.supply else 0
    places = places[is_open[places - 1] & (n_open[places + n_ahead] > n_open[places + lead_time])]
    if places.size < n_origins:
        fewer = f", or give {option('origins', places.size)}" if places.size else ""
        needed = max(periods.size, least + n_ahead - 1) + n_origins - places.size
        raise InputError(
            f"A backtest at {n_origins} date(s) needs {needed} {panel.calendar.name}s of history, "
            f"but the table has {periods.size}. Give a longer history{fewer}."
        )
    places = places[-max((places >= periods.size // 2).sum(), n_origins) :]
    chosen = np.linspace(places.size - 1, 0, n_origins).round().astype(int)
    return periods[0] + places[np.sort(chosen)]


def _scores(replay: Replay, starts: Indices) -> pd.DataFrame:
    panel, orders, aims, scales = replay.whole, defaultdict(list), [], []
    sales, is_bound = _later_sales(panel, starts)
    for plan in replay.plans(starts):
        past = plan.forecast.panel
        orders[replay.model.name].append(plan.orders())
        for name, own in orders_by_rules(past).items():
            orders[name].append(plan.placed(own))
        aims.append(plan.placed(np.c_[past.aims.fractiles, past.aims.stakes]))
        if is_bound.any():
            scales.append(plan.median_and_spread())
    demands = likely_demands(sales, is_bound, *np.swapaxes(scales, 0, 1)) if scales else sales[None]
    if panel.supply:
        periods = starts[:, None] + np.arange(panel.coming.size)
        is_closed = panel.gaps.closed_weekdays[:, periods % 7].swapaxes(0, 1)
        is_closed |= ~np.isin(periods, panel.gaps.open_periods)[:, None]
        demands = np.where(is_closed & np.isnan(sales), 0, demands)
        demands = demands[..., panel.supply.terms.lead_time :].sum(axis=-1, keepdims=True)
    return score(orders, demands, *np.split(np.array(aims), 2, axis=-1))


def _later_sales(panel: Panel, starts: Indices) -> tuple[Floats, Flags]:
    """The sales by origin, group and coming period, NaN if not known; and the sell-outs."""
    history, periods = panel.history, starts[:, None] + np.arange(panel.coming.size)
    sales = history.by_period(history.sales, periods).swapaxes(0, 1)
    is_bound = history.by_period(1.0 * history.sold_out, periods).swapaxes(0, 1) == 1
    if not panel.supply:
        # An empty shelf says nothing of demand.
        sales[is_bound & (sales == 0)] = np.nan
    if (scored := is_bound[~np.isnan(sales)]).any():
        warn(
            f"{scored.mean():.0%} of the scored periods sold out. Their demand is estimated from "
            "the other periods, so the costs and the coverage are estimates too."
        )
    return sales, is_bound
