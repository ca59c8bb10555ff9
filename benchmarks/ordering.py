"""One order for a week: how often it lasts on the backtest's real demand, and what it takes."""

from __future__ import annotations

import argparse
import sys
import time
import warnings
from collections.abc import Iterator

import numpy as np

import addinf_py as ai
from benchmarks.backtest_design import FRACTILES, Case, cases
from benchmarks.simulated_shop import simulate
from benchmarks.timing import Figure, ms, peak_megabytes

CASES = ("Yaz, 28", "Yaz, 112", "bakery, 28", "bakery, 112", "slow, 28", "slow, 112")
WEEK, MOST_ERROR = 7, 4
COLUMNS = {"sales": "sold", "stock": "stock", "date": "date", "progress": False}


def coverage(case: Case, half: int) -> Iterator[Figure]:
    """An order is a whole number, so it may last more often than asked if one unit less would not.

    That matters for slow movers. The miss is how far the service level lies outside the two shares.
    """
    origins = case.origins(half)
    # A week with a closed day has no total, and is left out.
    shortfalls = case.demands(origins).sum(axis=2) - case.orders(origins, cover=WEEK)[..., 0]
    for level, shortfall in zip(FRACTILES, shortfalls, strict=True):
        weeks = shortfall[~np.isnan(shortfall)]
        lasts, one_less = (100 * (weeks <= -n).mean() for n in (0, 1))
        miss = lasts - 100 * level
        if case.name.startswith("slow"):
            miss = np.clip(100 * level, one_less, lasts) - 100 * level
        detail = f"{lasts:.1f}% of {len(weeks):,} weeks; one unit less, {one_less:.1f}%"
        label = f"{case.name}: points by which a week's order misses {level:.0%}"
        yield Figure(label, miss, detail, at_least=-MOST_ERROR, at_most=MOST_ERROR)


def plan_large_shop(**options: int) -> float:
    """The CPU time for 10,000 series of 112 days."""
    warnings.simplefilter("ignore", ai.AddInfWarning)
    sales, start = simulate(10_000, 112, rng=0).sales, time.process_time()
    ai.plan_orders(sales, by="item", service_level=0.95, **COLUMNS, **options)
    return time.process_time() - start


def cover() -> Iterator[Figure]:
    daily, weekly = plan_large_shop(), plan_large_shop(cover=WEEK)
    label = "plan_orders with cover=7: time over daily orders', 10,000 series"
    yield Figure(label, weekly / daily, ms(weekly, daily), at_most=2)
    code = "from benchmarks.ordering import plan_large_shop; plan_large_shop(cover=7)"
    yield peak_megabytes("  peak MB of the process", code, 1000)


PARTS = (cover,)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.ordering", description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--half", type=int, choices=(1, 2), default=2, help="tune on 1 only")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ai.AddInfWarning)
    n_missed = 0
    for case in (case for case in cases() if case.name in options.cases):
        for figure in coverage(case, options.half):
            print(figure, flush=True)
            n_missed += figure.missed
    return n_missed > 0


if __name__ == "__main__":
    sys.exit(main())
