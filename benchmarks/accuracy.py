"""Error and coverage of `combine` and of fitted quantiles, in seeded simulations."""

from __future__ import annotations

import argparse
import contextlib
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy import signal, stats

import addinf_py as ai
from benchmarks import designs, hard_cases, populations, scorecard, survival_accuracy

BIASES = (0, 0.5, 1, 1.5, 2, 2.5, 2.75, 3, 3.5, 4, 6, 10, 50)
_WITH_ROWS = {"hard_cases": hard_cases, "survival": survival_accuracy}
Trial = Callable[[np.random.Generator], dict[str, Any]]


def _pairs(rng: np.random.Generator, n: int, correlation: float) -> tuple[np.ndarray, np.ndarray]:
    first, noise = rng.standard_normal((2, n))
    return first, correlation * first + np.sqrt(1 - correlation**2) * noise


def _score(result: ai.Estimate, truth: float) -> tuple[float, bool, float]:
    low, high = result.confidence_interval()
    return (result.estimate - truth) ** 2, low <= truth <= high, high - low


def paper_setting(rng: np.random.Generator, biases: tuple[float, ...] = BIASES) -> dict[str, Any]:
    """36 rows, correlation 0.936, the 0.2326 quantile of A, and B's mean from 260 rows."""
    a, b = _pairs(rng, 36, 0.936)
    data, target = {"A": 4096 + 1339 * a, "B": 128 + 44 * b}, ai.stats.NormalQuantile("A", 0.2326)
    truth = stats.norm.ppf(0.2326, 4096, 1339)
    honest, gap_std_error = rng.normal(128, 44 / np.sqrt(260)), 44 * np.sqrt(1 / 36 + 1 / 260)
    seed = int(rng.integers(2**31))

    def run(bias: float, biased: bool) -> ai.Combined:
        source = ai.Source(ai.stats.Mean("B"), honest + bias * gap_std_error, n=260, biased=biased)
        return ai.combine(data, target, [source], rng=seed)

    trusted = run(0, False)
    return {
        "plain": _score(trusted.baseline, truth),
        "trusted, honest": _score(trusted, truth),
        **{f"flagged, bias {bias:g}": _score(run(bias, True), truth) for bias in biases},
    }


def volf_setting(
    rng: np.random.Generator, n: int = 50, stock: tuple[int, int] = (120, 200), p: float = 1 / 3
) -> dict[str, Any]:
    """50 rows of N(150, 20) cut at U(120, 200), and the mean of a product correlated at 0.9."""
    demand, other = _pairs(rng, n, 0.9)
    demand, limit = 150 + 20 * demand, rng.uniform(*stock, n)
    data = {"sold": np.minimum(demand, limit), "out": demand > limit, "other": other}
    source = ai.Source(ai.stats.Mean("other"), rng.normal(0, 500**-0.5), n=500)
    target = ai.stats.KaplanMeierQuantile("sold", p, censored="out")
    result, truth = ai.combine(data, target, [source], rng=rng), stats.norm.ppf(p, 150, 20)
    return {"Kaplan-Meier": _score(result.baseline, truth), "combined": _score(result, truth)}


def tight_stock(rng: np.random.Generator) -> dict[str, Any]:
    """As in Volf's setting, but the 0.6 quantile from 26 rows cut at U(140, 180), if answered."""
    while True:
        with contextlib.suppress(ai.NotIdentifiedError):
            return volf_setting(rng, n=26, stock=(140, 180), p=0.6)


def small_counts(rng: np.random.Generator) -> dict[str, Any]:
    """The 0.62 quantile, which is 4, of 60 Poisson(4) counts, with no source."""
    data = {"sold": rng.poisson(4, 60), "out": np.zeros(60, bool)}
    targets = {
        "Kaplan-Meier": ai.stats.KaplanMeierQuantile("sold", 0.62, censored="out"),
        "a plain function": lambda d: np.sort(d["sold"])[37],
    }
    return {
        name: _score(ai.combine(data, target, n_resamples=500, rng=rng), 4)
        for name, target in targets.items()
    }


def _dependent(rng: np.random.Generator, a: np.ndarray, b: np.ndarray, **scheme: Any) -> dict:
    source = ai.Source(ai.stats.Mean("B"), rng.normal(0, 0.05), std_error=0.05)
    return {
        name: _score(ai.combine({"A": a, "B": b}, ai.stats.Mean("A"), [source], rng=rng, **how), 0)
        for name, how in (("rows", {}), (f"{next(iter(scheme))}=", scheme))
    }


def autocorrelated(rng: np.random.Generator) -> dict[str, Any]:
    """104 weeks of AR(1) series with coefficient 0.6, in blocks of 8; the mean, with a source."""
    a, b = signal.lfilter([0.8], [1, -0.6], _pairs(rng, 204, 0.8))[:, 100:]
    return _dependent(rng, a, b, block_length=8)


def clustered(rng: np.random.Generator) -> dict[str, Any]:
    """20 clusters of 5 to 7 rows, half the variance between them; the mean, with a source."""
    labels = np.repeat(np.arange(20), rng.integers(5, 8, 20))
    between, within = np.array(_pairs(rng, 20, 0.8)), np.array(_pairs(rng, labels.size, 0.8))
    a, b = (between[:, labels] + within) / np.sqrt(2)
    return _dependent(rng, a, b, cluster=labels)


def sell_outs(rng: np.random.Generator) -> dict[str, Any]:
    """The 0.6 quantile from 52 weeks, stocked between the true 0.5 and 0.95 quantiles."""
    laws = {
        "normal": stats.norm(50, 12),
        "lognormal": stats.lognorm(0.5, scale=50),
        "gamma": stats.gamma(4, scale=12),
        "poisson": stats.poisson(20),
        "negative_binomial": stats.nbinom(5, 0.2),
    }
    scores = {}
    for family, law in laws.items():
        demand, stock = law.rvs(52, random_state=rng), law.ppf(rng.uniform(0.5, 0.95, 52))
        sold, out, truth = np.minimum(demand, stock), demand >= stock, law.ppf(0.6)
        fit = ai.unconstrain(sold, censored=out, family=family, at_least=True)
        low, high = fit.quantile_interval(0.6)
        scores[family] = (np.nan, low <= truth <= high, np.nan)
        if family in ("normal", "negative_binomial"):
            low, high = ai.kaplan_meier(sold, censored=out, at_least=True).quantile_interval(0.6)
            scores[f"Kaplan-Meier on {family}"] = (
                np.nan,
                not (truth < low or truth > high),
                np.nan,
            )
    return scores


def _with_warned(trial: Trial, seed: np.random.SeedSequence) -> tuple[dict[str, Any], bool]:
    with warnings.catch_warnings(record=True) as caught:
        # A sample that warns is scored like the rest.
        warnings.simplefilter("always", ai.AddInfWarning)
        return trial(np.random.default_rng(seed)), bool(caught)


def study(trial: Trial, samples: int, n_jobs: int = 1) -> pd.DataFrame:
    """MSE and width against the first row, with the Monte Carlo error of that MSE ratio."""
    seeds = np.random.SeedSequence(0).spawn(samples)
    found = joblib.Parallel(n_jobs)(map(joblib.delayed(partial(_with_warned, trial)), seeds))
    runs, warned = zip(*found, strict=True)
    squares, covered, widths = np.array([list(run.values()) for run in runs], float).T
    ratio = squares.mean(axis=1) / squares[0].mean()
    spread = (squares - ratio[:, None] * squares[0]).std(axis=1) / squares[0].mean()
    # A limit that a Kaplan-Meier curve never reaches is infinite, and such intervals are counted.
    width = pd.DataFrame(widths).replace(np.inf, np.nan).mean(axis=1).to_numpy()
    columns = {
        "MSE ratio": ratio,
        "+-": spread / np.sqrt(samples),
        "coverage": covered.mean(axis=1),
        "width": width,
        "width ratio": width / width[0],
        "unbounded": np.isinf(widths).mean(axis=1),
        "any warned": np.mean(warned),
    }
    return pd.DataFrame(columns, index=list(runs[0])).dropna(axis=1)


def main() -> int:
    trials = {
        t.__name__: t
        for t in (
            paper_setting,
            volf_setting,
            tight_stock,
            small_counts,
            autocorrelated,
            clustered,
            sell_outs,
        )
    }
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument(
        "--only", choices=[*trials, *_WITH_ROWS, "populations", "scorecard", "designs"]
    )
    parser.add_argument("--rows", default="", help="only the rows whose names hold this text")
    parser.add_argument("--samples", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=-1)
    options = parser.parse_args()
    for name, trial in trials.items():
        if options.only in (None, name):
            table = study(trial, options.samples, options.jobs)
            print(f"{trial.__doc__}\n{table.round(4).to_string()}\n", flush=True)
    missed = False
    for line in _rows_with_figures(options):
        print(line, flush=True)
        missed |= line.endswith("MISSED")
    return int(missed)


def _rows_with_figures(options: argparse.Namespace) -> Iterator[str]:
    if options.only in (None, "scorecard"):
        yield from scorecard.report(options.samples, options.jobs, options.rows)
    if options.only in (None, "designs"):
        yield from designs.report(options.samples, options.jobs, options.rows)
    for name, module in _WITH_ROWS.items():
        if options.only in (None, name):
            yield module.__doc__
            yield from hard_cases.report(module.ROWS, options.samples, options.jobs, options.rows)
    if options.only in (None, "populations"):
        yield from populations.report(options.samples, options.jobs, options.rows)


if __name__ == "__main__":
    sys.exit(main())
