"""The default plan on weekly, monthly and school-day sales with seasons, by `backtest_orders`.

The data are not in the project. The folder, or its subfolder seasonal, holds a NAME.csv.gz for each
set, with a column per series: jewelry, hospital and carparts from R. Hyndman's package expsmooth,
pbs from the package tsibbledata, and nantes, the school meals of Nantes Métropole.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import addinf_py as ai
from benchmarks.backtest_design import FRACTILES, MOST_COVER_ERROR
from benchmarks.timing import Figure

# Every nth series, the number of origins, and the most that the plan may cost.
SETS = {
    "jewelry": (16, 31, 0.60),
    "hospital": (40, 12, 0.84),
    "pbs": (10, 12, 0.20),
    "nantes": (7, 10, 0.90),
    "carparts": (40, 8, np.inf),
}
# It covers 84.2%, and would cover 80.8% with one meal less in each order.
KNOWN_MISSES = {("nantes", 0.8): 0.85}


def figures(path: Path, name: str, first: int) -> Iterator[Figure]:
    step, origins, most = SETS[name]
    wide = pd.read_csv(path, index_col="date").iloc[:, first::step].rename_axis(columns="item")
    rows = wide.stack().dropna().reset_index(name="sold")
    options = {"sales": "sold", "by": "item", "date": "date", "missing": "skip", "progress": False}
    found = (
        ai.backtest_orders(rows, **options, service_level=p, origins=origins) for p in FRACTILES
    )
    tables = [backtest.table.set_index("rule") for backtest in found]
    costs = np.mean([table["cost"] / table["cost"]["recent"] for table in tables], axis=0)
    detail = f"{tables[0].index[2]}: {costs[2]:.2f}"
    yield Figure(f"{name}: cost over the recent quantile's", costs[0], detail, at_most=most)
    # A slow mover's order is a small whole number, which covers more than was asked.
    error = np.inf if name == "carparts" else MOST_COVER_ERROR
    for p, table in zip(FRACTILES[1:], tables[1:], strict=True):
        covered = table["coverage"]["pooled"]
        ends, worst = (p - error, p + error), KNOWN_MISSES.get((name, p))
        yield Figure(f"  share covered at {p}", covered, f"{covered:.1%}", *ends, worst)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.seasonal", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--first", type=int, default=0, help="another first series, to tune on")
    options, n_missed = parser.parse_args(), 0
    warnings.simplefilter("ignore", ai.AddInfWarning)
    folders = [options.folder / "seasonal", options.folder] if options.folder else []
    for name in SETS:
        path = next(filter(Path.exists, (folder / f"{name}.csv.gz" for folder in folders)), None)
        skipped = [Figure(name, None, f"give the folder that holds {name}.csv.gz")]
        for figure in figures(path, name, options.first) if path else skipped:
            print(figure, flush=True)
            n_missed += figure.missed
    return n_missed > 0


if __name__ == "__main__":
    sys.exit(main())
