"""Daily demand with a known law, cut off by stock."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import nbinom


class Shop(NamedTuple):
    sales: pd.DataFrame
    coming_mean: np.ndarray
    """A row per series, and a column for each of the next seven days."""
    size: np.ndarray

    def best_orders(self, fractile: float) -> np.ndarray:
        return nbinom.ppf(fractile, self.size, self.size / (self.size + self.coming_mean))


def simulate(
    n_series: int,
    n_days: int,
    *,
    rng: int,
    means: tuple[float, float] = (3, 100),
    drift: float = 0.08,
    stock_factor: float = 1.25,
) -> Shop:
    """The level moves from week to week by `drift`, and the weekday profiles differ a little."""
    draw, days = np.random.default_rng(rng), np.arange(n_days + 7)
    weeks = (days - n_days) // 7 - (-n_days) // 7
    levels = drift * draw.standard_normal((n_series, weeks[-1] + 1))
    for week in range(1, weeks[-1] + 1):
        levels[:, week] += 0.85 * levels[:, week - 1]
    profile = draw.normal(0, 0.3, 7) + draw.normal(0, 0.1, (n_series, 7))
    usual = np.exp(draw.uniform(*np.log(means), (n_series, 1)) + profile[:, days % 7])
    mean, size = usual * np.exp(levels[:, weeks]), np.exp(draw.normal(2.7, 0.7, (n_series, 1)))
    stock = np.ceil(stock_factor * usual * np.exp(draw.normal(0, 0.1, usual.shape)))[:, :n_days]
    demand = draw.negative_binomial(size, size / (size + mean[:, :n_days]))
    columns = {
        "date": np.tile(pd.date_range("2010-01-04", periods=n_days), n_series),
        "item": pd.Categorical([f"{i:06}" for i in range(n_series)]).repeat(n_days),
        "sold": np.minimum(demand, stock).ravel().astype(int),
        "stock": stock.ravel().astype(int),
    }
    return Shop(pd.DataFrame(columns), mean[:, n_days:], size)
