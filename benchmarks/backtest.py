"""The cost of orders on real demand, over that of ordering a quantile of raw sales."""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import addinf_py as ai
from benchmarks.backtest_design import FRACTILES, MOST_COVER_ERROR, Case, cases
from benchmarks.timing import Figure

PEERS = ("LightGBM", "AutoETS")
METHODS = ("kaplan-meier", "normal", *PEERS, "pooled")
# It fits each of 90 series anew to years of days, which takes over a quarter of an hour a case.
TOO_SLOW = {("AutoETS", "bakery, all"), ("AutoETS", "bakery, informed")}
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
# Both cover 53.6%, since one more portion raises the coverage by about ten points.
KNOWN_MISSES = {("Yaz, 28", 0.5): 0.54, ("Yaz, 112", 0.5): 0.54}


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
    if (method, case.name) in TOO_SLOW:
        return None
    if method in PEERS:
        found = by_peer(method, [_peer_job(case, origin) for origin in origins])
        return found and np.transpose(found["orders"], (1, 0, 3, 2))
    if method == "pooled" and case.shop.promotion is not None:
        return case.orders(origins, covariates="promotion", holidays=case.shop.holidays)
    return case.orders(origins, model=method)


def _coverage(case: Case, origins: list[int], orders: np.ndarray) -> Iterator[Figure]:
    """An order is a whole number, so the share with one unit less shows what rounding adds."""
    covered, one_less = (case.scores(origins, orders - n)[1] for n in (0, 1))
    for p, share, less in zip(FRACTILES, covered, one_less, strict=True):
        # A slow mover's order is so small that rounding decides its coverage.
        error = np.inf if p == 0.5 or case.name.startswith("slow") else MOST_COVER_ERROR
        error = CLOSE_COVER_ERROR if case.name in COVERING_CLOSELY else error
        label, detail = f"  share covered at {p}", f"{share:.1%}; one unit less, {less:.1%}"
        yield Figure(label, share, detail, p - error, p + error, KNOWN_MISSES.get((case.name, p)))


def _with_information(costs: pd.DataFrame) -> Iterator[Figure]:
    """A cost that was not measured is NaN, and its figure is skipped."""
    informed = costs.loc["bakery, informed"]
    gain = costs["pooled"]["bakery, all"] - informed["pooled"]
    lead = informed["LightGBM"] - informed["pooled"]
    for label, value, least in (
        ("their gain", gain, LEAST_GAIN_FROM_INFORMATION),
        ("our lead on LightGBM", lead, 0),
    ):
        yield Figure(
            f"Promotions and holidays: {label}", None if np.isnan(value) else value, at_least=least
        )


def main() -> int:
    every = {case.name: case for case in cases()}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.backtest", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--cases", nargs="+", choices=every, default=list(every))
    parser.add_argument("--half", type=int, choices=(1, 2), default=2, help="tune on 1 only")
    options = parser.parse_args()
    warnings.simplefilter("ignore", ai.AddInfWarning)
    costs, found = pd.DataFrame(np.nan, list(every), list(METHODS)), []
    for name in options.cases:
        case, origins = every[name], every[name].origins(options.half)
        for method in options.only:
            if (orders := orders_by(method, case, origins)) is None:
                continue
            costs.loc[name, method] = cost = case.scores(origins, orders)[0]
            if method == "pooled":
                own = [Figure(f"{name}: cost", cost, at_most=MOST_COST[name])]
                own += _coverage(case, origins, orders)
                print(*own, sep="\n", flush=True)
                found += own
    found += (informed := list(_with_information(costs)))
    print(*informed, costs.to_string(float_format="{:.3f}".format, na_rep="skipped"), sep="\n")
    return options.half == 2 and any(figure.missed for figure in found)


if __name__ == "__main__":
    sys.exit(main())
