"""The backtest's data: real demand cut off by a simple stocking rule, and its scores."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize

import addinf_py as ai

FRACTILES = (0.5, 0.8, 0.95)
HORIZON, _UNCAPPED_DAYS, _SELL_OUTS = 7, 28, 0.3


@dataclass(frozen=True)
class Shop:
    """A row per day and a column per series, with NaN where the shop was closed."""

    name: str
    demand: pd.DataFrame
    stock: np.ndarray
    n_origins: int

    @property
    def by(self) -> list[str]:
        return list(self.demand.columns.names)

    def origins(self, half: int = 2) -> Iterator[int]:
        """The first day of each week that is ordered for. Tuning may use only the first half."""
        middle = len(self.demand) // 2
        first, last = (middle, len(self.demand)) if half == 2 else (_UNCAPPED_DAYS + 112, middle)
        days = np.linspace(first, last - HORIZON, self.n_origins).round().astype(int)
        return iter(days.tolist())

    def history(self, origin: int, days: int) -> pd.DataFrame:
        """As a planner would have it: a row per series and open day."""
        window = self.demand.iloc[origin - days : origin]
        rows = window.columns.to_frame(index=False).merge(window.index.to_frame(), how="cross")
        stock = self.stock[origin - days : origin].ravel(order="F")
        rows = rows.assign(sold=np.minimum(window.to_numpy().ravel(order="F"), stock), stock=stock)
        return rows.dropna().reset_index(drop=True)

    def coming(self, origin: int) -> np.ndarray:
        return self.demand.to_numpy()[origin : origin + HORIZON]

    def raw_orders(self, origin: int, days: int, fractile: float) -> np.ndarray:
        sales = np.minimum(self.demand.to_numpy(), self.stock)[origin - days : origin]
        quantiles = np.nanquantile(sales, fractile, axis=0, method="inverted_cdf")
        return np.tile(quantiles, (HORIZON, 1))

    def cost(self, origin: int, orders: np.ndarray, fractile: float) -> float:
        """The pinball cost, with each series divided by its mean."""
        short = (self.coming(origin) - orders) / self.demand.mean().to_numpy()
        return float(np.nansum(np.maximum(fractile * short, (fractile - 1) * short)))


def _stock(demand: np.ndarray, noise: np.ndarray, factor: float) -> np.ndarray:
    """`factor` times the mean sales of that weekday's last four open days, with some noise."""
    stock = np.full(demand.shape, np.inf)
    recent = np.full((7, 4, demand.shape[1]), np.nan)
    for day, (wanted, jitter) in enumerate(zip(demand, noise, strict=True)):
        last_four, is_open = recent[day % 7], ~np.isnan(wanted)
        known = (~np.isnan(last_four)).sum(axis=0)
        if day >= _UNCAPPED_DAYS:
            mean = np.nansum(last_four, axis=0) / np.maximum(known, 1)
            stock[day] = np.where(known, np.maximum(np.ceil(factor * mean * jitter), 1), np.inf)
        last_four[:, is_open] = np.vstack([last_four[1:], np.minimum(wanted, stock[day])])[
            :, is_open
        ]
    return np.minimum(stock, 1e6)


def shop(name: str, demand: pd.DataFrame, n_origins: int) -> Shop:
    values = demand.to_numpy()
    noise = np.exp(0.1 * np.random.default_rng(0).standard_normal(values.shape))

    def excess(factor: float) -> float:
        sold_out = (values >= _stock(values, noise, factor))[_UNCAPPED_DAYS:]
        return sold_out.sum() / (~np.isnan(values[_UNCAPPED_DAYS:])).sum() - _SELL_OUTS

    factor = optimize.brentq(excess, 0.5, 3, xtol=1e-3)
    return Shop(name, demand, _stock(values, noise, factor), n_origins)


def shops() -> list[Shop]:
    yaz = ai.datasets.yaz().asfreq("D").rename_axis(columns="item").astype(float)
    bakery = ai.datasets.bakery()
    is_open = bakery.groupby(["date", "store"])["demand"].transform("sum") > 0
    wide = bakery[is_open].pivot(index="date", columns=["store", "item"], values="demand")
    wide = wide.asfreq("D")
    wide = wide.loc[:, ~(wide.isna().rolling(14).sum() == 14).any()]
    # Each unit is kept with a probability of 1 in 50, which leaves the patterns and few sales.
    kept = np.random.default_rng(0).binomial(wide.fillna(0).round().astype(int), 0.02)
    return [shop("Yaz", yaz, 70), shop("bakery", wide, 24), shop("slow", wide * 0 + kept, 24)]
