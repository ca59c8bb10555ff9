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
from benchmarks.backtest_design import FRACTILES, MOST_COVER_ERROR, Case, cases

PEERS = ("LightGBM", "AutoETS")
METHODS = ("kaplan-meier", "normal", *PEERS, "pooled")
# About 0.02 above the costs of the first release. The monthly bakery must tie LightGBM.
MOST_COST = {
    "Yaz, 28": 0.785,
    "Yaz, 112": 0.766,
    "Yaz, all": 0.758,
    "Yaz, weeks": 0.804,
    "bakery, 28": 0.720,
    "bakery, 112": 0.692,
    "bakery, all": 0.681,
    "bakery, informed": 0.632,
    "bakery, weeks": 0.851,
    "bakery, months": 0.789,
    "slow, 28": 0.918,
    "slow, 112": 0.919,
}
LEAST_GAIN_FROM_INFORMATION = 0.03
COVERING_CLOSELY, CLOSE_COVER_ERROR = ("Yaz, 28", "Yaz, 112", "bakery, 28", "bakery, 112"), 0.03


def by_peer(peer: str, jobs: Sequence[dict[str, np.ndarray]]) -> dict[str, Any] | None:
    """The orders and the CPU time, or None without the peers. See forecast_peers.py for a job."""
    if not (python := os.environ.get("PEERS_PYTHON")):
        return None
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{place}.npz") for place in range(len(jobs))]
        for path, job in zip(paths, jobs, strict=True):
            np.savez(path, **job)
        script = Path(__file__).with_name("forecast_peers.py")
        return json.loads(subprocess.check_output([python, script, peer, *paths]))


def _peer_job(case: Case, origin: int) -> dict[str, np.ndarray]:
    shop, past = case.shop, case.past(origin)
    known = slice(past.start, case.coming(origin).stop)
    dates = shop.demand.index[known]
    job = {"sold": shop.sales(past), "stock": shop.stock[past], "dates": dates.to_numpy()}
    if shop.promotion is not None:
        job |= {"promotion": shop.promotion.to_numpy(float)[known]}
        job |= {"holiday": dates.isin(shop.holidays)}
    return job


def orders_by(method: str, case: Case, origins: list[int]) -> np.ndarray | None:
    """By fractile, origin, series and period."""
    if method in PEERS:
        found = by_peer(method, [_peer_job(case, origin) for origin in origins])
        return found and np.transpose(found["orders"], (1, 0, 3, 2))
    if method == "pooled" and case.shop.promotion is not None:
        return case.orders(origins, covariates="promotion", holidays=case.shop.holidays)
    return case.orders(origins, model=method)


def _missed(costs: pd.DataFrame, covered: dict[str, list[float]]) -> list[str]:
    """A cost that was not measured is NaN, which misses nothing."""
    pooled = costs["pooled"]
    missed = [
        f"{name} costs over {most}" for name, most in MOST_COST.items() if pooled[name] > most
    ]
    if pooled["bakery, all"] - pooled["bakery, informed"] < LEAST_GAIN_FROM_INFORMATION:
        missed.append("promotions and holidays gain too little")
    if pooled["bakery, informed"] > costs["LightGBM"]["bakery, informed"]:
        missed.append("LightGBM does better with promotions and holidays")
    for name, shares in covered.items():
        errors = np.abs(np.subtract(shares, FRACTILES))
        is_off = name in COVERING_CLOSELY and errors.max() > CLOSE_COVER_ERROR
        # A slow mover's order is a small whole number, which covers more than was asked.
        if is_off or (errors[1:].max() > MOST_COVER_ERROR and not name.startswith("slow")):
            missed.append(f"{name} does not cover as asked")
    return missed


def main() -> int:
    every = {case.name: case for case in cases()}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.backtest", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--cases", nargs="+", choices=every, default=list(every))
    parser.add_argument("--half", type=int, choices=(1, 2), default=2, help="tune on 1 only")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ai.AddInfWarning)
    costs, covered = pd.DataFrame(np.nan, list(every), list(METHODS)), {}
    for name in options.cases:
        origins = every[name].origins(options.half)
        for method in options.only:
            if (orders := orders_by(method, every[name], origins)) is None:
                continue
            cost, shares = every[name].scores(origins, orders)
            costs.loc[name, method] = cost
            if method == "pooled":
                covered[name] = shares
            listed = " / ".join(f"{share:.1%}" for share in shares)
            print(f"{name}: {method} costs {cost:.3f}, and covers {listed}", flush=True)
    print(costs.to_string(float_format="{:.3f}".format, na_rep="skipped"))
    missed = _missed(costs, covered) if options.half == 2 else []
    print(f"MISSED: {'; '.join(missed)}" if missed else "Every target that was run is met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
