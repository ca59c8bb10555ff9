"""`backtest_orders`: the plan at past dates, from the rows before each."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, collected_warnings, warn
from addinf_py._inputs import Floats, Indices, as_integer
from addinf_py._ordering.backtest.result import Backtest
from addinf_py._ordering.backtest.rules import orders_by_rules
from addinf_py._ordering.backtest.scoring import UPPER_FRACTILE, likely_demands, pinball
from addinf_py._ordering.models import choose_model
from addinf_py._ordering.models.interface import Model
from addinf_py._ordering.options import Options, listed
from addinf_py._ordering.panel.panel import Panel
from addinf_py._ordering.panel.periods import Calendar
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
    with collected_warnings() as notes:
        asked, model = _for_the_past(Options(data=data, **options))
        panel = read_panel(replace(asked, covariates=None), scales_part_periods=False)
        if listed(asked.covariates):
            asked = replace(asked, future=_past_covariates(asked, panel.calendar))
        starts = _origins(panel, n_origins)
        replays = list(_replays(asked, model, panel, starts))
        scores = _scores(panel, starts, replays)
    for note in notes:
        warn(str(note))
    dates = panel.calendar.dates(starts)
    replayed = f"the plan was replayed at {dates.size} date(s), from {dates[0]} to {dates[-1]}."
    return Backtest(scores, panel.groups.keys, dates, [*map(str, notes), replayed])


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


def _past_covariates(options: Options, calendar: Calendar) -> pd.DataFrame:
    """A value for each group and period: the mean of its rows, or else that in `future`."""
    keys, names = [*listed(options.by), options.date], listed(options.covariates)
    sales, columns = SalesFrame(options.data), [*keys, *names]
    tables = [options.data[keys].copy()]
    for name in names:
        tables[0][name] = sales.numbers(name, "covariates")
    if options.future is not None:
        future = SalesFrame(options.future, "future")
        present = [name for name in columns if name in [*future.frame, *future.frame.index.names]]
        given = pd.DataFrame({name: future.column(name, "future").array for name in present})
        given[options.date] = future.days(options.date, options.date_order)
        groups = options.data[keys[:-1]].drop_duplicates()
        shared = [name for name in groups if name in given]
        how: dict[str, Any] = {"on": shared} if shared else {"how": "cross"}
        tables.append(given.merge(groups, **how) if keys[:-1] else given)
    means = []
    for rows in (table.reindex(columns=columns) for table in tables):
        periods = calendar.periods(rows[options.date].to_numpy().astype("datetime64[D]"))
        rows[options.date] = calendar.dates(periods).astype("datetime64[s]")
        means.append(rows.groupby(keys, observed=True).mean().astype(float).reset_index())
    return pd.concat(means).groupby(keys, observed=True).first().reset_index()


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


class _Replay(NamedTuple):
    """Arrays have a row for each group of the whole table, which is NaN for a later one."""

    orders: dict[str, Floats]
    fractiles: Floats
    stakes: Floats
    median: Floats
    spread: Floats


def _replays(options: Options, model: Model, whole: Panel, starts: Indices) -> Iterator[_Replay]:
    days = options.data[options.date].to_numpy().astype("datetime64[D]")
    periods, n_groups = whole.calendar.periods(days), len(whole.groups)
    horizon = None if options.terms else whole.coming.size
    options = replace(options, horizon=horizon)
    with progress_bar(starts.size, "origin", options.progress) as advance:
        for start in starts:
            is_past = periods < start
            past = replace(options, data=options.data[is_past], progress=False)
            with collected_warnings():
                try:
                    replay = _replay(past, model, whole, start)
                except InputError as error:
                    date = whole.calendar.date(start)
                    raise InputError(f"Planning from the rows before {date}: {error}") from None
            # Groups are numbered as they first appear, here and in the whole table.
            places = np.full(n_groups, -1)
            places[pd.unique(whole.groups.of_rows[is_past])] = np.arange(len(replay.stakes))

            def placed(values: Floats, places: Indices = places) -> Floats:
                return np.concatenate([values, np.nan * values[:1]])[places]

            orders = {name: placed(own) for name, own in replay.orders.items()}
            yield _Replay(orders, *map(placed, replay[1:]))
            advance(1)


def _replay(options: Options, model: Model, whole: Panel, start: int) -> _Replay:
    panel = read_panel(options, scales_part_periods=model.follows_time)
    if panel.calendar.name != whole.calendar.name:
        raise InputError(f"their dates do not show that a period is one {whole.calendar.name}.")
    forecast = model.fit(panel, options.work)
    placed = place_orders(forecast)
    # Where a curve ends below the fractile, a planner would order the bound that it gives.
    own, bound = placed.by_period.quantity, placed.by_period.low
    own = np.where(np.isnan(own), bound, own)
    own = placed.single.quantity[:, None] if placed.single else np.where(panel.is_open, own, 0)
    median = spread = np.ones_like(bound)
    if whole.history.sold_out.any():
        asked = (np.where(np.isnan(panel.aims.fractiles), np.nan, p) for p in (0.5, UPPER_FRACTILE))
        median, upper = (forecast.quantiles(fractiles).quantity for fractiles in asked)
        median = np.where(np.isnan(median), bound, median)
        spread = np.where(upper > median, upper - median, np.maximum(np.sqrt(median), 1))
    orders = {model.name: own} | orders_by_rules(panel)
    return _Replay(
        orders, panel.aims.fractiles[:, None], panel.aims.stakes[:, None], median, spread
    )


def _scores(panel: Panel, starts: Indices, replays: list[_Replay]) -> pd.DataFrame:
    """A row per rule, origin and group: its number of orders, their cost, and how many covered."""
    history, periods = panel.history, starts[:, None] + np.arange(panel.coming.size)
    sales, sold_out = (
        history.by_period(values, periods).swapaxes(0, 1)
        for values in (history.sales, 1.0 * history.sold_out)
    )
    fractiles, stakes, median, spread = (np.array(x) for x in list(zip(*replays, strict=True))[1:])
    is_bound = sold_out == 1
    if not panel.supply:
        # An empty shelf says nothing of demand.
        sales[is_bound & (sales == 0)] = np.nan
    if share := np.mean(is_bound[~np.isnan(sales)]) if not np.isnan(sales).all() else 0:
        warn(
            f"{share:.0%} of the scored periods sold out. Their demand is estimated from the other "
            "periods, so the costs and the coverage are estimates too."
        )
    demands = likely_demands(sales, is_bound, median, spread)
    if panel.supply:
        covered = np.s_[..., panel.stocks.terms.lead_time :]
        closed = panel.gaps.closed_weekdays[:, periods % 7].swapaxes(0, 1)
        closed |= ~np.isin(periods, panel.gaps.open_periods)[:, None]
        demands = np.where(closed & np.isnan(sales), 0, demands)[covered].sum(
            axis=-1, keepdims=True
        )

    orders = {name: np.array([own.orders[name] for own in replays]) for name in replays[0].orders}
    is_scored = ~np.isnan(demands[0] + sum(orders.values()) + fractiles)
    if not is_scored.any():
        raise InputError("No past order can be scored: no group has both an order and later sales.")
    origin, group = np.indices(is_scored.shape[:2]).reshape(2, -1)
    tables = []
    for name, order in orders.items():
        cost = stakes * pinball(demands - order, fractiles).mean(axis=0)
        sums = {"n": 1, "cost": cost, "coverage": (demands <= order + 1e-9).mean(axis=0)}
        sums = {key: np.where(is_scored, x, 0).sum(axis=-1).ravel() for key, x in sums.items()}
        tables.append(pd.DataFrame({"rule": name, "origin": origin, "group": group} | sums))
    return pd.concat(tables).query("n > 0")
