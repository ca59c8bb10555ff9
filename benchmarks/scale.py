"""Memory, growth with size, workers, and the command on a whole assortment."""

from __future__ import annotations

import contextlib
import io
import json
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import addinf_py as ai
from addinf_py._cli.main import main
from benchmarks.peers import BUILT_IN, combine_problem
from benchmarks.timing import Figure, best_times, ms, peak_megabytes, tenfold

_MILLION_ROWS = """
import numpy as np, pandas as pd, addinf_py as ai
from addinf_py.stats import Mean, Median, NormalQuantile
data = pd.DataFrame(np.random.default_rng(0).standard_normal((10**6, 2)), columns=["A", "B"])
sources = [ai.Source(statistic("B"), 0, n=10**6) for statistic in (Mean, Median)]
ai.combine(data, NormalQuantile("A", 0.2326), sources, n_resamples=500, rng=1)
"""


def memory() -> Iterator[Figure]:
    yield peak_megabytes("Peak MB of the process, 1,000,000 rows x 500", _MILLION_ROWS, 500)


def growth() -> Iterator[Figure]:
    def run(n: int, resamples: int) -> partial:
        data, sources = combine_problem(n)
        return partial(ai.combine, data, BUILT_IN[0], sources, n_resamples=resamples, rng=1)

    def gather(n: int) -> partial:
        values, rng = np.random.default_rng(0).standard_normal(n), np.random.default_rng(1)
        places = [rng.integers(n, size=n) for _ in range(10)]
        return partial(_gather, values, places)

    times = best_times(
        *(run(10**4, 500), run(10**4, 5000), run(10**5, 500), run(10**6, 500)),
        *(gather(10**5), gather(10**6)),
        rounds=3,
    )
    yield tenfold("Time for 5,000 resamples over 500, at 10,000 rows", times[0], times[1])
    yield tenfold("Time for 100,000 rows over 10,000, at 500 resamples", times[0], times[2])
    # A million values no longer fit the cache, which slows any random access alike.
    ours, bare = times[3] / times[2], times[5] / times[4]
    label = "Growth from 100,000 rows to 1,000,000, over a bare gather's"
    yield Figure(label, ours / bare, f"{ours:.1f} / {bare:.1f}", at_most=1.5)


def _gather(values: np.ndarray, places: list[np.ndarray]) -> None:
    for rows in places * 10:
        values.take(rows)


def workers() -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    data = rng.standard_normal((2000, 8))
    data[:, 0] = data[:, 1:].sum(axis=1) + rng.standard_t(3, 2000)

    def robust_slope(rows: np.ndarray) -> float:
        """Huber regression, by reweighted least squares."""
        y, x, weights = rows[:, 0], rows[:, 1:], np.ones(len(rows))
        for _ in range(25):
            slopes = np.linalg.solve(x.T * weights @ x, x.T * weights @ y)
            weights = 1.345 / np.maximum(np.abs(y - x @ slopes), 1.345)
        return slopes[0]

    one, two = (partial(ai.combine, data, robust_slope, rng=1, n_jobs=n) for n in (1, 2))
    (cold,) = best_times(two, rounds=1)
    np.testing.assert_allclose(one().std_error, two().std_error, rtol=1e-12)
    serial, warm = best_times(one, two, rounds=3)
    yield Figure(
        "A robust regression, 2,000 resamples: one worker over two", serial / warm, ms(serial, warm)
    )
    yield Figure("  on the first call, which starts the workers", serial / cold, ms(serial, cold))


def _write_assortment(path: Path, n_items: int) -> float:
    """Returns the last item's order, by the library."""
    rng = np.random.default_rng(0)
    rate = np.repeat(rng.uniform(5, 200, n_items), 104)
    stock = rng.poisson(1.2 * rate)
    sold = np.minimum(rng.poisson(rate), stock)
    items = np.repeat([f"{i:06}" for i in range(n_items)], 104)
    pd.DataFrame({"item": items, "sold": sold, "stock": stock}).to_csv(path, index=False)
    return ai.kaplan_meier(sold[-104:], censored=(sold >= stock)[-104:], at_least=True).quantile(
        0.6
    )


def assortment() -> Iterator[Figure]:
    """In this process, since the time to start Python would flatter the ratio."""

    def order(path: Path) -> str:
        options = "--sales sold --stock stock --by item --price 5 --cost 2 --format json"
        with contextlib.redirect_stdout(io.StringIO()) as output:
            main(["order", str(path), *options.split()])
        return output.getvalue()

    with tempfile.TemporaryDirectory() as folder:
        runs = []
        for n_items in (1000, 10_000):
            expected = _write_assortment(path := Path(folder, f"{n_items}.csv"), n_items)
            answers = json.loads(order(path))
            np.testing.assert_equal([len(answers), answers[-1]["quantity"]], [n_items, expected])
            runs.append(partial(order, path))
        times = best_times(*runs, rounds=3)
    yield tenfold("addinf order, 104 weeks: time for 10,000 items over 1,000", *times)


PARTS = (memory, growth, workers, assortment)
