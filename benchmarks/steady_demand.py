"""How often orders cover steady Poisson demand, which has no level or spread to follow.

An order is a whole number, so even the true distribution's covers more than was asked. That share
is printed beside ours.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.stats import poisson

import addinf_py as ai
from benchmarks.backtest_design import MOST_COVER_ERROR, Case, Shop
from benchmarks.timing import Figure

FRACTILES, MEANS, WEEK = (0.8, 0.95), (20, 100, 1000), 7
# The numbers of series, of days of history, and of separate histories.
TABLES = ((30, 28, 6), (30, 112, 4), (1, 28, 60), (1, 112, 60))
# By series, days, mean and fractile: where the target is missed, the share that is covered plus its
# standard error. Four weeks of one series cannot show that its level never moves.
KNOWN_MISSES = {(1, 28, 20, 0.8): 0.854, (1, 28, 100, 0.8): 0.861, (1, 28, 1000, 0.8): 0.88}


def steady(
    n_series: int, n_days: int, n_histories: int, mean: int
) -> tuple[Case, list[int], np.ndarray]:
    """The histories follow each other in one table. Also their origins, and their true means."""
    rng = np.random.default_rng([n_series, n_days, mean])
    means = mean * np.exp(rng.uniform(-0.3, 0.3, (n_histories, n_series)))
    by_day = np.vstack([means.repeat(n_days, axis=0), means[[-1] * WEEK]])
    dates = pd.date_range("2000-01-03", periods=len(by_day), name="date")
    demand = pd.DataFrame(rng.poisson(by_day), dates).rename_axis(columns="item")
    case = Case("", Shop(demand, np.full(demand.shape, 1e6), WEEK), n_histories, n_days, n_days)
    return case, [n_days * (place + 1) for place in range(n_histories)], means


def one_order_for_a_week(mean: int) -> Figure:
    case, origins, means = steady(30, 364, 1, mean)
    orders, totals = case.orders(origins, cover=WEEK)[-1, ..., 0], WEEK * means
    lasts, excess = poisson.cdf(orders, totals).mean(), orders / poisson.ppf(0.95, totals) - 1
    detail = f"{lasts:.1%}; {excess.mean():.1%} above the true distribution's order"
    return Figure(f"A year at about {mean}: share of weeks that last at 0.95", lasts, detail)


def figures(n_series: int, n_days: int, n_histories: int, mean: int) -> Iterator[Figure]:
    case, origins, means = steady(n_series, n_days, n_histories, mean)
    for fractile, orders in zip(FRACTILES, case.orders(origins)[1:], strict=True):
        covered = poisson.cdf(orders, means[..., None]).mean(axis=(1, 2))
        best = poisson.cdf(poisson.ppf(fractile, means), means).mean()
        error = covered.std(ddof=1) / np.sqrt(n_histories)
        yield Figure(
            f"{n_series} series of {n_days} days at about {mean:,}: share covered at {fractile}",
            covered.mean(),
            f"{covered.mean():.1%} +- {error:.1%}; the true distribution {best:.1%}",
            at_least=fractile - MOST_COVER_ERROR,
            at_most=fractile + MOST_COVER_ERROR,
            worst=KNOWN_MISSES.get((n_series, n_days, mean, fractile)),
        )


def main() -> int:
    warnings.simplefilter("ignore", ai.AddInfWarning)
    n_missed = 0
    for figure in (x for table in TABLES for mean in MEANS for x in figures(*table, mean)):
        print(figure, flush=True)
        n_missed += figure.missed
    print(*map(one_order_for_a_week, (6, 100)), sep="\n")
    return n_missed > 0


if __name__ == "__main__":
    sys.exit(main())
