"""Against the original, SciPy, lifelines and R's survival. Results must agree before timing."""

from __future__ import annotations

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special, stats

import addinf_py as ai
from addinf_py._resampling.bootstrap import BATCH_CELLS
from addinf_py._resampling.draws import as_draws
from benchmarks.timing import Figure, best_times, ms, speedup
from parity import bridge
from parity.cases.paper import paper_run
from parity.references import ADDINF, SURVIVAL, Reference

Z = special.ndtri(0.2326)
BUILT_IN = (ai.stats.NormalQuantile("A", 0.2326), ai.stats.Mean("B"), ai.stats.Median("B"))
ON_ARRAYS = (
    lambda d: d["A"].mean() + Z * d["A"].std(ddof=1),
    lambda d: d["B"].mean(),
    lambda d: np.median(d["B"]),
)
ON_FRAMES = (
    lambda d: d["A"].mean() + Z * d["A"].std(),
    lambda d: d["B"].mean(),
    lambda d: d["B"].median(),
)


def time_in_r(reference: Reference, setup: str, work: str) -> tuple[np.ndarray, float]:
    """The value of `work` after `setup`, and its best time by R's own clock."""
    code = f"""{setup}
        work <- function() {{ {work} }}
        list(value = work(), time = min(replicate(3, system.time(work())[["elapsed"]])))"""
    outputs = bridge.run(reference, code)
    return outputs["value"], outputs["time"].item()


def port() -> Iterator[Figure]:
    frame = ai.datasets.weekly_sales()
    arrays = {name: column.to_numpy() for name, column in frame.items()}

    def mvar(data: Any, functions: Any) -> np.ndarray:
        info = {
            "Means": [115.3846, 100],
            "Vars": [1912.8 / 260, 3227.319 / 260],
            "Functions": functions[1:],
        }
        return ai.MVAR(data, functions[0], info, 5000, 1, rng=123).Theta_Est

    calls = {
        "built-in statistics": (lambda: mvar(frame, BUILT_IN), 100),
        "plain callables on a dict of arrays": (lambda: mvar(arrays, ON_ARRAYS), 4),
        "plain callables on a DataFrame": (lambda: mvar(frame, ON_FRAMES), -np.inf),
    }
    if reason := bridge.why_not_live(ADDINF["2022"]):
        yield Figure("The paper's MVAR against the original", None, reason)
    else:
        analysis = replace(
            paper_run(1, "MVAR", 115.3846, 260), sample_kind="Rejection", skipped_resamples=0
        )
        value, in_r = time_in_r(
            ADDINF["2022"], analysis.r_setup(), f"{analysis.r_call()}$Theta.Est"
        )
        for label, (call, at_least) in calls.items():
            np.testing.assert_allclose(call(), value, rtol=1e-9)
            (ours,) = best_times(call)
            yield speedup(f"The paper's MVAR, {label}", ours, {"AddInf": in_r}, at_least)

    inside = [0.0]

    def clocked(function: Any) -> Any:
        def call(data: Any) -> Any:
            start = time.perf_counter()
            value = function(data)
            inside[0] += time.perf_counter() - start
            return value

        return call

    np.testing.assert_allclose(mvar(frame, ON_FRAMES), mvar(frame, BUILT_IN), rtol=1e-9)
    runs = []
    for _ in range(5):
        inside[0] = 0.0
        (whole,) = best_times(lambda: mvar(frame, [clocked(f) for f in ON_FRAMES]), rounds=1)
        runs.append((whole, inside[0]))
    whole, within = min(runs)
    label = "On a DataFrame, whole time over time inside the callables"
    yield Figure(label, whole / within, ms(whole, within), at_most=1.35)


def combine_problem(n: int) -> tuple[dict[str, np.ndarray], list[ai.Source]]:
    a, noise = np.random.default_rng(0).standard_normal((2, n))
    data = {"A": 4096 + 1339 * a, "B": 128 + 44 * (0.936 * a + 0.352 * noise)}
    return data, [ai.Source(statistic, 128, n=7 * n) for statistic in BUILT_IN[1:]]


def _against_scipy_bootstrap(n: int, resamples: int, at_least: float) -> Iterator[Figure]:
    data, sources = combine_problem(n)

    def ours() -> ai.Combined:
        return ai.combine(data, BUILT_IN[0], sources, n_resamples=resamples, rng=1)

    def three(a: np.ndarray, b: np.ndarray, axis: int) -> np.ndarray:
        return np.array([a.mean(axis) + Z * a.std(axis, ddof=1), b.mean(axis), np.median(b, axis)])

    def theirs(batch: int | None = None) -> Any:
        return stats.bootstrap(
            (data["A"], data["B"]),
            three,
            paired=True,
            vectorized=True,
            n_resamples=resamples,
            method="percentile",
            batch=batch,
            random_state=np.random.default_rng(1),
        )

    def indices_alone() -> None:
        draws, size = as_draws(1), max(1, BATCH_CELLS // n)
        for batch, start in enumerate(range(0, resamples, size)):
            draws.for_batch(batch)(n, n * min(size, resamples - start))

    # The two draw different resamples, so they agree within four Monte Carlo errors.
    result = ours()
    errors = [result.baseline.std_error, *(7**0.5 * result.sources["outside_std_error"])]
    np.testing.assert_allclose(errors, theirs().standard_error, rtol=4 / np.sqrt(resamples))
    own, peer, batched, floor = best_times(
        lambda: ours().confidence_interval(),
        theirs,
        lambda: theirs(max(1, BATCH_CELLS // n)),
        indices_alone,
        rounds=9,
    )
    yield speedup(f"combine, {n:,} rows x {resamples:,}", own, {"SciPy": peer}, at_least)
    yield speedup("  against SciPy with batch= set to our batch size", own, {"SciPy": batched})
    yield Figure("  our time over that of drawing the indices alone", own / floor, ms(own, floor))


def bootstrap() -> Iterator[Figure]:
    yield from _against_scipy_bootstrap(36, 5000, 1.2)
    yield from _against_scipy_bootstrap(10_000, 1000, 2)


def _censored(n: int) -> tuple[np.ndarray, np.ndarray, str]:
    """Volf's setting, and R code that draws the same sample."""
    stream = ai.RStream(1)
    demand, stock = (150 + 20 * stream.rnorm(n)).round(4), (120 + 80 * stream.runif(n)).round(4)
    code = f"""set.seed(1)
        demand <- round(rnorm({n}, 150, 20), 4); stock <- round(runif({n}, 120, 200), 4)
        time <- pmin(demand, stock); observed <- demand <= stock"""
    return np.minimum(demand, stock), demand > stock, code


def _survival_package(setup: str, work: str, expected: Any, rtol: float) -> float:
    value, seconds = time_in_r(SURVIVAL, setup, work)
    np.testing.assert_allclose(value, expected, rtol=rtol)
    return seconds


def _lifelines(python: str, values: np.ndarray, censored: np.ndarray, expected: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "sample.npy"), [values, censored])
        script = Path(__file__).with_name("lifelines_peer.py")
        median, elapsed = json.loads(subprocess.check_output([python, script, path]))
    np.testing.assert_allclose(median, expected, rtol=1e-9)
    return elapsed


def curve() -> Iterator[Figure]:
    values, censored, setup = _censored(1_000_000)

    def ours() -> float:
        return ai.kaplan_meier(values, censored=censored).quantile(0.5)

    def scipy() -> float:
        cdf = stats.ecdf(stats.CensoredData.right_censored(values, censored)).cdf
        return cdf.quantiles[np.searchsorted(cdf.probabilities, 0.5)]

    np.testing.assert_allclose(scipy(), ours(), rtol=1e-9)
    own, peer = best_times(ours, scipy)
    peers = {"SciPy": peer}
    if python := os.environ.get("PEERS_PYTHON"):
        peers["lifelines"] = _lifelines(python, values, censored, ours())
    else:
        yield Figure("kaplan_meier against lifelines", None, "PEERS_PYTHON is not set")
    if reason := bridge.why_not_live(SURVIVAL):
        yield Figure("kaplan_meier against survfit", None, reason)
    else:
        work = "quantile(survfit(Surv(time, observed) ~ 1, se.fit = FALSE), 0.5, conf.int = FALSE)"
        peers["survfit"] = _survival_package(setup, work, ours(), 1e-9)
    yield speedup("kaplan_meier and a quantile, 1,000,000 rows", own, peers, 1.5)


def fit() -> Iterator[Figure]:
    values, censored, setup = _censored(100_000)

    def ours() -> tuple[float, float]:
        result = ai.unconstrain(values, censored=censored)
        return result.mean, result.std

    def scipy() -> tuple[float, float]:
        return stats.norm.fit(stats.CensoredData.right_censored(values, censored))

    # SciPy's simplex search stops at about five digits.
    np.testing.assert_allclose(scipy(), ours(), rtol=1e-5)
    own, peer = best_times(ours, scipy)
    peers = {"SciPy": peer}
    if reason := bridge.why_not_live(SURVIVAL):
        yield Figure("Normal ml against survreg", None, reason)
    else:
        work = 'with(survreg(Surv(time, observed) ~ 1, dist = "gaussian"), c(coefficients, scale))'
        peers["survreg"] = _survival_package(setup, work, ours(), 1e-6)
    yield speedup("Normal ml, 100,000 rows", own, peers, 5)


PARTS = (port, bootstrap, curve, fit)
