"""The pooled model against AutoETS, its growth with size, and the command on a large file."""

from __future__ import annotations

import math
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import addinf_py as ai
from benchmarks.backtest import by_peer
from benchmarks.simulated_shop import simulate
from benchmarks.timing import Figure, best_times, ms, peak_megabytes, speedup, tenfold

OPTIONS = {"sales": "sold", "stock": "stock", "by": "item", "date": "date", "price": 5, "cost": 2}


def _planner(n_series: int, n_days: int) -> partial:
    return partial(ai.plan_orders, simulate(n_series, n_days, rng=0).sales, **OPTIONS)


def pooled() -> Iterator[Figure]:
    base = _planner(1000, 112)
    ours, wide, long = best_times(base, _planner(10_000, 112), _planner(1000, 1120), rounds=2)
    sales, label = base.args[0], "plan_orders against AutoETS, 1,000 series of 112 days"
    job = {name: sales[name].to_numpy(float).reshape(1000, -1).T for name in ("sold", "stock")}
    dates = pd.date_range(sales["date"].min(), periods=112 + 7).to_numpy()
    if peer := by_peer("AutoETS", [job | {"dates": dates}]):
        yield speedup(label, ours, {"AutoETS": peer["seconds"]}, at_least=20)
    else:
        yield Figure(label, None, "PEERS_PYTHON is not set")
    yield tenfold("plan_orders: time for 10,000 series over 1,000", ours, wide)
    yield tenfold("plan_orders: time for 1,120 days over 112", ours, long)
    code = "from benchmarks.planning import _planner; _planner(10_000, 112)()"
    yield peak_megabytes("Peak MB of the process, 10,000 series of 112 days", code, 1000)


def backtest() -> Iterator[Figure]:
    plan = _planner(1000, 112)
    replays, once = best_times(partial(ai.backtest_orders, *plan.args, **OPTIONS), plan, rounds=2)
    label = "backtest_orders at eight origins: time over one plan's"
    yield Figure(label, replays / once, ms(replays, once), at_most=10, worst=11)


def _write_export(path: Path, megabytes: int) -> None:
    """1,000 items, in as many days as fill the size."""
    sales = simulate(1000, megabytes * 26, rng=0).sales
    sales["name"] = "Article " + sales["item"].astype(str)
    text = sales.sort_values("date", kind="stable").to_csv(index=False).encode()
    path.write_bytes(text[: text.rindex(b"\n", 0, megabytes * 10**6) + 1])


def export() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sales.csv")
        options = "--sales sold --stock stock --by item --price 5 --cost 2"
        undated = ["order", str(path), *options.split()]
        dated = [*undated, "--date", "date"]
        commands = {
            "addinf order": (undated, 4),
            "  with --date and Kaplan-Meier": ([*dated, "--model", "km"], 4),
            "  with --date and the pooled model": (dated, math.inf),
        }
        run = partial(subprocess.run, check=True, capture_output=True)
        for megabytes, limit in ((50, 500), (200, 1500)):
            _write_export(path, megabytes)
            for name, (arguments, ratio) in commands.items() if megabytes == 50 else ():
                reading = f"import pandas; pandas.read_csv({str(path)!r}, dtype=str)"
                ours, bare = best_times(
                    partial(run, [sys.executable, "-m", "addinf_py", *arguments]),
                    partial(run, [sys.executable, "-c", reading]),
                    rounds=3,
                )
                label = f"{name}, 50 MB: time over read_csv's"
                yield Figure(label, ours / bare, ms(ours, bare), at_most=ratio)
            for name, (arguments, _) in commands.items():
                code = f"from addinf_py._cli.main import main; assert main({arguments!r}) == 0"
                yield peak_megabytes(f"{name}, {megabytes} MB: peak MB", code, limit)


PARTS = (pooled, backtest, export)
