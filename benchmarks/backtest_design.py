"""The backtest's data: real demand cut off by a simple stocking rule, and its scores."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

import addinf_py as ai
from addinf_py._ordering.backtest.replay import PastPlan, Replay
from addinf_py._ordering.backtest.scoring import score
from addinf_py._ordering.options import Options

FRACTILES = (0.5, 0.8, 0.95)
MOST_COVER_ERROR = 0.04
"""By how much the share of demands covered may miss the fractiles 0.8 and 0.95."""
NAMED = {"sales": "sold", "stock": "stock", "date": "date", "missing": "skip", "progress": False}
_SELL_OUTS = 0.3
# Stock follows the sales of this many weeks, or longer periods. The first so many are not capped.
_STOCK_MEMORY = 4


def at_fractile(plan: PastPlan, fractile: float) -> PastPlan:
    """The fit does not depend on the fractile, so one serves for all."""
    forecast, aims = copy(plan.forecast), plan.forecast.panel.aims
    aims = aims._replace(fractiles=np.where(np.isnan(aims.fractiles), np.nan, fractile))
    forecast.panel = replace(forecast.panel, aims=aims)
    return plan._replace(forecast=forecast)


@dataclass(frozen=True)
class Shop:
    """A row per period and a column per series, with NaN where the shop was closed."""

    demand: pd.DataFrame
    stock: np.ndarray
    horizon: int
    """Seven days, or one longer period."""
    promotion: pd.DataFrame | None = None
    holidays: pd.DatetimeIndex | None = None

    @property
    def by(self) -> list[str]:
        return list(self.demand.columns.names)

    def rows(self, periods: slice = slice(None)) -> pd.DataFrame:
        """As a planner would have them: a row per series and open period."""
        window = self.demand.iloc[periods]
        rows = window.columns.to_frame(index=False).merge(window.index.to_frame(), how="cross")
        rows["sold"], rows["stock"] = self.sales(periods).ravel("F"), self.stock[periods].ravel("F")
        if self.promotion is not None:
            rows["promotion"] = self.promotion.to_numpy()[periods].ravel("F")
        return rows.dropna(subset="sold").reset_index(drop=True)

    def sales(self, periods: slice) -> np.ndarray:
        return np.minimum(self.demand.to_numpy()[periods], self.stock[periods])


@dataclass(frozen=True)
class Case:
    """A column of the backtest. An origin is the first period that is ordered for."""

    name: str
    shop: Shop
    n_origins: int
    window: int | None
    """How many periods of history a planner gets; None for all."""
    raw_window: int
    """Of how many periods the quantile of raw sales is."""

    def origins(self, half: int = 2) -> list[int]:
        """Tuning may use only the first half."""
        n_periods, horizon = len(self.shop.demand), self.shop.horizon
        earliest = 140 if horizon == 7 else n_periods // 4
        first, last = (n_periods // 2, n_periods) if half == 2 else (earliest, n_periods // 2)
        spread = np.linspace(first, last - horizon, self.n_origins).round().astype(int)
        # As in `backtest_orders`, an origin follows an open period.
        after_open = 1 + np.flatnonzero(self.shop.demand.notna().any(axis=1))
        return np.unique(after_open[np.searchsorted(after_open, spread, "right") - 1]).tolist()

    def past(self, origin: int) -> slice:
        return slice(origin - self.window if self.window else 0, origin)

    def coming(self, origin: int) -> slice:
        return slice(origin, origin + self.shop.horizon)

    def plans(self, origins: list[int], **options: Any) -> Iterator[PastPlan]:
        """By the replay of `backtest_orders`. Its groups are the columns of `shop.demand`."""
        shop = self.shop
        replay = Replay(
            Options(data=shop.rows(), by=shop.by, service_level=0.5, **NAMED, **options)
        )
        starts = replay.whole.calendar.periods(shop.demand.index[origins].to_numpy("M8[D]"))
        return replay.plans(starts, self.window or np.inf)

    def orders(self, origins: list[int], **options: Any) -> np.ndarray:
        """By fractile, origin, series and period."""
        plans = self.plans(origins, **options)
        orders = [[at_fractile(plan, p).orders() for p in FRACTILES] for plan in plans]
        return np.swapaxes(orders, 0, 1)

    def demands(self, origins: list[int]) -> np.ndarray:
        """The true ones, by origin, series and period."""
        return np.array([self.shop.demand.to_numpy()[self.coming(origin)].T for origin in origins])

    def scores(self, origins: list[int], orders: np.ndarray) -> tuple[float, list[float]]:
        """The cost over that of raw sales, and for each fractile the share of demands covered.

        Raw sales stand in for a missing order. Each series' cost is divided by its mean.
        """
        shop, demands, costs, covered = self.shop, self.demands(origins)[None], [], []
        recent = np.array([shop.sales(slice(at - self.raw_window, at)).T for at in origins])
        stakes = 1 / shop.demand.mean().to_numpy()[:, None]
        for own, fractile in zip(orders, FRACTILES, strict=True):
            raw = np.nanquantile(recent, fractile, axis=2, method="inverted_cdf", keepdims=True)
            rules = {
                "own": np.where(np.isnan(own), raw, own),
                "raw": np.broadcast_to(raw, own.shape),
            }
            sums = score(rules, demands, fractile, stakes).groupby("rule").sum()
            costs.append(sums["cost"]["own"] / sums["cost"]["raw"])
            covered.append(sums["coverage"]["own"] / sums["n"]["own"])
        return float(np.mean(costs)), covered


def _stock(demand: np.ndarray, noise: np.ndarray, factor: float, n_seasons: int) -> np.ndarray:
    """`factor` times the mean sales of that season's last four open periods, with some noise."""
    stock = np.full(demand.shape, np.inf)
    recent = np.full((n_seasons, _STOCK_MEMORY, demand.shape[1]), np.nan)
    for period, (wanted, jitter) in enumerate(zip(demand, noise, strict=True)):
        last_four, is_open = recent[period % n_seasons], ~np.isnan(wanted)
        known = (~np.isnan(last_four)).sum(axis=0)
        if period >= _STOCK_MEMORY * n_seasons:
            mean = np.nansum(last_four, axis=0) / np.maximum(known, 1)
            stock[period] = np.where(known, np.maximum(np.ceil(factor * mean * jitter), 1), np.inf)
        moved_on = np.vstack([last_four[1:], np.minimum(wanted, stock[period])])
        last_four[:, is_open] = moved_on[:, is_open]
    return np.minimum(stock, 1e6)


def shop(demand: pd.DataFrame, horizon: int) -> Shop:
    values, capped = demand.to_numpy(), slice(_STOCK_MEMORY * horizon, None)
    noise = np.exp(0.1 * np.random.default_rng(0).standard_normal(values.shape))

    def excess(factor: float) -> float:
        sold_out = (values >= _stock(values, noise, factor, horizon))[capped]
        return sold_out.sum() / (~np.isnan(values[capped])).sum() - _SELL_OUTS

    factor = optimize.brentq(excess, 0.5, 3, xtol=1e-3)
    return Shop(demand, _stock(values, noise, factor, horizon), horizon)


def _totals(daily: pd.DataFrame, frequency: str) -> Shop:
    """Without the first and the last period, which may be incomplete."""
    return shop(daily.resample(frequency).sum().round().iloc[1:-1], 1)


def cases() -> list[Case]:
    yaz = shop(ai.datasets.yaz().asfreq("D").rename_axis(columns="item").astype(float), 7)
    rows = ai.datasets.bakery(features=True)
    is_open = rows.groupby(["date", "store"])["demand"].transform("sum") > 0
    wide = rows[is_open].pivot(index="date", columns=["store", "item"], values="demand").asfreq("D")
    wide = wide.loc[:, ~(wide.isna().rolling(14).sum() == 14).any()]
    # Each unit is kept with a probability of 1 in 50, which leaves the patterns and few sales.
    kept = np.random.default_rng(0).binomial(wide.fillna(0).round().astype(int), 0.02)
    bakery, slow = shop(wide, 7), shop(wide * 0 + kept, 7)
    promotion = rows.pivot(index="date", columns=["store", "item"], values="promotion")
    holidays = pd.DatetimeIndex(rows.loc[rows["holiday"], "date"].unique())
    informed = replace(bakery, promotion=promotion.reindex_like(wide), holidays=holidays)
    daily = (("Yaz", yaz, 70), ("bakery", bakery, 24), ("slow", slow, 24))
    return [
        *(Case(f"{name}, {n}", own, times, n, n) for name, own, times in daily for n in (28, 112)),
        Case("Yaz, all", yaz, 70, None, 112),
        Case("bakery, all", bakery, 24, None, 112),
        Case("bakery, informed", informed, 24, None, 112),
        Case("Yaz, weeks", _totals(yaz.demand, "W"), 54, None, 13),
        Case("bakery, weeks", _totals(wide, "W"), 24, None, 13),
        Case("bakery, months", _totals(wide, "MS"), 19, None, 6),
    ]
