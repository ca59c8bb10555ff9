"""How often the pooled model's limits hold the best order, on simulated demand."""

from __future__ import annotations

import sys
import warnings

import numpy as np

import addinf_py as ai
from benchmarks.simulated_shop import simulate

SETTINGS = {
    "50 series, 28 days": (50, 28, {}),
    "50 series, 112 days": (50, 112, {}),
    "50 series, 7 days": (50, 7, {}),
    "1 series, 28 days": (1, 28, {}),
    "1 series, 112 days": (1, 112, {}),
    "slow movers": (50, 56, {"means": (0.2, 2)}),
    "large sellers": (50, 56, {"means": (200, 5000)}),
    "a steady level": (50, 56, {"drift": 0}),
    "a restless level": (50, 56, {"drift": 0.2}),
    "two days in three sold out": (50, 56, {"stock_factor": 0.75}),
}


def coverage(n_series: int, n_days: int, fractile: float, n_shops: int, **options: object) -> float:
    held = []
    for seed in range(n_shops):
        shop = simulate(n_series, n_days, rng=seed, **options)
        named = {"sales": "sold", "stock": "stock", "by": "item", "date": "date"}
        table = ai.plan_orders(shop.sales, **named, price=1, cost=1 - fractile).table
        best = shop.best_orders(fractile).ravel()
        held.append((table["low"] <= best) & (best <= table["high"]))
    return float(np.mean(held))


def main() -> int:
    warnings.simplefilter("ignore", ai.AddInfWarning)
    print(f"{__doc__}\n{'at the fractiles':<30}0.5    0.8    0.95")
    least = 1.0
    for name, (n_series, n_days, options) in SETTINGS.items():
        n_shops = 20 if n_series > 1 else 200
        shares = [coverage(n_series, n_days, p, n_shops, **options) for p in (0.5, 0.8, 0.95)]
        print(f"{name:<30}" + "  ".join(f"{share:.3f}" for share in shares), flush=True)
        least = min(least, *shares)
    return least < 0.9


if __name__ == "__main__":
    sys.exit(main())
