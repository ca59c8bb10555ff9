"""Real demand, where the plan's own orders cap the sales that it learns from next.

Also: how near `backtest_orders`, which sees only sales, comes to the scores against demand.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import addinf_py as ai
from addinf_py._ordering.backtest.scoring import pinball
from benchmarks.backtest_design import NAMED, Case, Shop, at_fractile, cases
from benchmarks.timing import Figure

N_TURNS, EVERY_NTH = 26, 4
# The periods of history at each turn. Weekly totals get all, so that seasons and trend are learnt.
WINDOWS = {"Yaz, all": 112, "bakery, all": 112, "bakery, weeks": 1000}


def play(shop: Shop, window: int, fractile: float, *, is_capped: bool) -> np.ndarray:
    """The orders of the last turns. Before them, and unless `is_capped`, nothing sells out."""
    dates, stock = shop.demand.index, np.full(shop.demand.shape, 1e6)
    first, orders = dates.size - N_TURNS * shop.horizon, stock.copy()
    for start in range(first, dates.size, shop.horizon):
        coming = slice(start, start + shop.horizon)
        stocked = replace(shop, stock=orders if is_capped else stock)
        rows = stocked.rows(slice(max(start - window, 0), start))
        horizon = (dates[: coming.stop] > rows["date"].max()).sum()
        plan = ai.plan_orders(rows, by=shop.by, service_level=fractile, horizon=horizon, **NAMED)
        wide = plan.table.pivot(index="date", columns=shop.by, values="quantity")
        orders[coming] = wide.reindex(index=dates[coming], columns=shop.demand.columns).fillna(0)
    return orders[first:]


def loops(name: str, shop: Shop) -> Iterator[Figure]:
    for fractile in (0.3, 0.8):
        capped, shown = (play(shop, WINDOWS[name], fractile, is_capped=x) for x in (True, False))
        demand, late = shop.demand.to_numpy()[-len(shown) :], slice(-len(shown) // 4, None)
        ours, best = (np.nansum(pinball(demand - orders, fractile)) for orders in (capped, shown))
        label = f"{name}, at {fractile}: cost over that with demand shown"
        yield Figure(label, ours / best, at_most=1.25)
        drift = capped[late].sum() / shown[late].sum()
        yield Figure("  last orders, over those", drift, at_least=0.9, at_most=1.1)


def scores(name: str, shop: Shop, cover: int | None = None) -> Iterator[Figure]:
    """The same past orders, scored by the backtest's estimate and against true demand."""
    shop = Shop(shop.demand.iloc[-200:], shop.stock[-200:], shop.horizon)
    terms = {"cover": cover} if cover else {}
    estimate = ai.backtest_orders(shop.rows(), by=shop.by, service_level=0.8, **NAMED, **terms)
    origins = shop.demand.index.get_indexer(estimate.by_origin["date"].unique()).tolist()
    case = Case(name, shop, len(origins), window=None, raw_window=0)
    demands = np.nansum(case.demands(origins), 2, keepdims=True) if cover else case.demands(origins)
    misses = demands - [at_fractile(plan, 0.8).orders() for plan in case.plans(origins, **terms)]
    misses, own = misses[~np.isnan(misses)], estimate.table.iloc[0]
    ratio, gap = own["cost"] / pinball(misses, 0.8).mean(), own["coverage"] - (misses <= 0).mean()
    label = f"{name}{', a week at once' if cover else ''}: the backtest's cost over the true one"
    # Totals have no target: they are few, and sell-outs are estimated day by day.
    ends = ((-np.inf, np.inf),) * 2 if cover else ((0.8, 1.2), (-0.04, 0.04))
    yield Figure(label, ratio, f"{misses.size} orders", *ends[0])
    yield Figure("  its coverage less the true one", gap, "", *ends[1])


def main() -> int:
    warnings.simplefilter("ignore", ai.AddInfWarning)
    n_missed = 0
    for case in (case for case in cases() if case.name in WINDOWS):
        demand, stock, horizon = case.shop.demand, case.shop.stock, case.shop.horizon
        step = EVERY_NTH if demand.shape[1] > 10 else 1
        shop = Shop(demand.iloc[:, ::step], stock[:, ::step], horizon)
        totals = scores(case.name, shop, cover=7) if horizon == 7 else ()
        for figure in (*loops(case.name, shop), *scores(case.name, shop), *totals):
            print(figure, flush=True)
            n_missed += figure.missed
    return n_missed > 0


if __name__ == "__main__":
    sys.exit(main())
