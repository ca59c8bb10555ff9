"""The cost of orders on real demand, over that of ordering a quantile of raw sales."""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import addinf_py as ai
from benchmarks.backtest_design import FRACTILES, HORIZON, Shop, shops

WINDOWS = (28, 112)
PEERS = ("XGBoost AFT", "AutoETS")
TARGETS = {("Yaz", 28): 0.78, ("Yaz", 112): 0.78, ("bakery", 28): 0.77, ("bakery", 112): 0.73}


def by_peer(peer: str, histories: pd.DataFrame) -> dict[str, Any] | None:
    if not (python := os.environ.get("PEERS_PYTHON")):
        return None
    with tempfile.TemporaryDirectory() as folder:
        histories.to_csv(path := Path(folder, "histories.csv"), index=False)
        script = Path(__file__).with_name("forecast_peers.py")
        return json.loads(subprocess.check_output([python, script, peer, path]))


def _peer_orders(peer: str, shop: Shop, origins: Sequence[int], days: int) -> Any:
    series = shop.demand.columns.to_frame(index=False).reset_index(names="series")
    jobs = []
    for job, origin in enumerate(origins):
        rows = shop.history(origin, days).merge(series)
        day = (rows["date"] - shop.demand.index[origin]).dt.days
        jobs.append(rows[["series", "sold", "stock"]].assign(job=job, day=day))
    found = by_peer(peer, pd.concat(jobs))
    return found and np.array(found["orders"])


def our_orders(model: str, shop: Shop, origin: int, days: int) -> np.ndarray:
    """By fractile, day and series. Kaplan-Meier's lower bound stands in for an order it lacks."""
    rows, coming = shop.history(origin, days), shop.demand.index[origin : origin + HORIZON]
    orders = []
    for fractile in FRACTILES:
        table = ai.plan_orders(
            rows,
            sales="sold",
            stock="stock",
            by=shop.by,
            date="date",
            missing="skip",
            horizon=(coming[-1] - rows["date"].max()).days,
            model=model,
            price=1,
            cost=1 - fractile,
            progress=False,
        ).table
        if model == "kaplan-meier":
            table["quantity"] = table["quantity"].fillna(table["low"])
        wide = table.pivot(index="date", columns=shop.by, values="quantity")
        orders.append(wide.reindex(index=coming, columns=shop.demand.columns))
    return np.array(orders)


def _scores(
    shop: Shop, origins: Sequence[int], days: int, orders: Any
) -> tuple[float, list[float]]:
    """The relative cost, and for each fractile the share of days on which demand was covered."""
    demand, costs, covered = np.array([shop.coming(origin) for origin in origins]), [], []
    for place, fractile in enumerate(FRACTILES):
        raw = np.array([shop.raw_orders(origin, days, fractile) for origin in origins])
        own = np.where(np.isnan(orders[:, place]), raw, orders[:, place])
        ours, plain = (
            sum(shop.cost(origin, week, fractile) for origin, week in zip(origins, o, strict=True))
            for o in (own, raw)
        )
        costs.append(ours / plain)
        covered.append((demand <= own)[~np.isnan(demand)].mean())
    return float(np.mean(costs)), covered


def main() -> int:
    every = ("kaplan-meier", "normal", *PEERS, "pooled")
    parser = argparse.ArgumentParser(prog="python -m benchmarks.backtest", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=every, default=every)
    parser.add_argument("--half", type=int, choices=(1, 2), default=2, help="tune on 1 only")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ai.AddInfWarning)
    costs: dict[tuple[str, int], dict[str, float]] = {}
    missed = []
    for shop in shops():
        origins = list(shop.origins(options.half))
        for days in WINDOWS:
            found = costs[shop.name, days] = {"raw sales": 1.0}
            for method in options.only:
                if method in PEERS:
                    orders = _peer_orders(method, shop, origins, days)
                else:
                    orders = np.array([our_orders(method, shop, day, days) for day in origins])
                found[method] = np.nan
                if orders is not None:
                    found[method], covered = _scores(shop, origins, days, orders)
                if method != "pooled":
                    continue
                shares = " / ".join(f"{share:.1%}" for share in covered)
                print(f"{shop.name}, {days} days: pooled orders cover {shares}", flush=True)
                bar = np.nanmin([TARGETS.get((shop.name, days), 1), *found.values()])
                is_off = np.abs(np.subtract(covered, FRACTILES)).max() > 0.03
                # A slow mover's order is a small whole number, which covers more than was asked.
                if found[method] > bar or (is_off and (shop.name, days) in TARGETS):
                    missed.append((shop.name, days))
    print(pd.DataFrame(costs).to_string(float_format="{:.3f}".format, na_rep="skipped"))
    print(f"MISSED: {missed}" if missed else "Every target that was run is met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
