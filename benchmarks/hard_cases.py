"""`combine` on few rows, many sources and skewed data, each row with the figure to reach.

A and each B_j share a marginal, joined by a Gaussian copula, and source j is the mean of B_j over
260 other rows. A censored target has its stock at a random quantile of that marginal.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy import special, stats

import addinf_py as ai
from addinf_py.stats import Mean, Quantile, UnconstrainedQuantile

_OUTSIDE_ROWS, _RESAMPLES = 260, 500
_NOISE_IN_STD_ERRORS = 3
_NEGATIVE_BINOMIAL = stats.nbinom(2, 1 / 3)
_COUNTS = np.arange(150)
_CDFS = {
    "negative binomial": _NEGATIVE_BINOMIAL.cdf(_COUNTS),
    "zeros": 0.5 + 0.5 * _NEGATIVE_BINOMIAL.cdf(_COUNTS),
    "Poisson": stats.poisson(4).cdf(_COUNTS),
}
_MEANS = {"normal": 100, "lognormal": np.exp(0.32), "negative binomial": 4, "zeros": 2}


def _marginal(name: str, z: Any) -> Any:
    if name in _CDFS:
        return np.searchsorted(_CDFS[name], special.ndtr(z)).astype(float)
    return 100 + 20 * z if name == "normal" else np.exp(0.8 * z)


@dataclass(frozen=True)
class Problem:
    data: Any
    target: Any
    sources: Sequence[ai.Source]
    truth: float
    component: int | None = None
    """The one that is scored, for a vector."""


@dataclass(frozen=True)
class Copula:
    marginal: str
    n: int
    correlations: Sequence[float] = (0.9,)
    level: float | None = None
    """That of the quantile; None for the mean."""
    family: str | None = None
    biases: Sequence[float | None] = ()
    """In standard errors of the gap, for a flagged source; None for a trusted one."""

    def __call__(self, rng: np.random.Generator) -> Problem:
        latent = rng.standard_normal(self.n)
        data, sources = {"A": _marginal(self.marginal, latent)}, []
        biases = self.biases or [None] * len(self.correlations)
        for j, (rho, bias) in enumerate(zip(self.correlations, biases, strict=True)):
            own = rho * latent + np.sqrt(1 - rho**2) * rng.standard_normal(self.n)
            data[f"B{j}"] = _marginal(self.marginal, own)
            value = _marginal(self.marginal, rng.standard_normal(_OUTSIDE_ROWS)).mean()
            value += (bias or 0) * 20 * np.sqrt(1 / self.n + 1 / _OUTSIDE_ROWS)
            flagged = bias is not None
            sources.append(ai.Source(Mean(f"B{j}"), value, n=_OUTSIDE_ROWS, biased=flagged))
        if self.level is None:
            return Problem(data, Mean("A"), sources, _MEANS[self.marginal])
        truth = float(_marginal(self.marginal, special.ndtri(self.level)))
        if self.family is None:
            return Problem(data, Quantile("A", self.level), sources, truth)
        lowest = 0.5 if self.marginal in _CDFS else 0.4
        stock = _marginal(self.marginal, special.ndtri(rng.uniform(lowest, 1, self.n)))
        data["A"], data["out"] = np.minimum(data["A"], stock), data["A"] >= stock
        options = {"censored": "out", "family": self.family, "at_least": True}
        return Problem(data, UnconstrainedQuantile("A", self.level, **options), sources, truth)


def useful_only_together(rng: np.random.Generator) -> Problem:
    def columns(n: int) -> dict[str, np.ndarray]:
        a, u, e = rng.standard_normal((3, n))
        return {"A": a, "B": a + 2 * u + 0.3 * e, "U": u}

    sources = [ai.Source(Mean(name), columns(2600)[name].mean(), n=2600) for name in "BU"]
    return Problem(columns(26), Mean("A"), sources, 0)


@dataclass(frozen=True)
class Trial:
    """No effect in 60 patients, and the unadjusted effect in an earlier trial of 300."""

    biased: bool = False

    def __call__(self, rng: np.random.Generator) -> Problem:
        def patients(n: int) -> dict[str, np.ndarray]:
            age = rng.normal(60, 10, n)
            return {"arm": np.arange(n) % 2, "age": age, "y": 0.05 * age + rng.standard_normal(n)}

        earlier = patients(300)["y"]
        treated, control = earlier[1::2], earlier[::2]
        source = ai.Source(
            ai.stats.OLS("y ~ arm", coef="arm"),
            treated.mean() - control.mean(),
            variance=(treated.var(ddof=1) + control.var(ddof=1)) / 150,
            biased=self.biased,
        )
        return Problem(patients(60), ai.stats.OLS("y ~ arm + age", coef="arm"), [source], 0)


@dataclass(frozen=True)
class Row:
    name: str
    draw: Callable[[np.random.Generator], Problem]
    mse: float = np.inf
    """At most, relative to the plain estimate's."""
    coverage: float = 0.91
    """At least, among the runs that give no warning."""
    warned: tuple[float, float] = (0, 0.5)
    options: dict[str, Any] = field(default_factory=dict)
    known_coverage: float | None = None
    """For a miss that docs/reference/missed-targets.md lists: the coverage that is reached. The
    verdict is then "short", unless the row has become worse than that by more than its noise."""


_SEPARATE = {"penalty": "separate"}
_NORMAL = (0, 0.02)
_FOUR = [0.7] * 4
ROWS = [
    Row("normal, 12, mean; 3 x 0", Copula("normal", 12, [0] * 3), 1.12),
    Row("normal, 12, mean; 8 x 0", Copula("normal", 12, [0] * 8), 1.20),
    Row("normal, 26, mean; 8 x 0", Copula("normal", 26, [0] * 8), 1.08, warned=_NORMAL),
    Row("normal, 26, mean; 8 x 0.3", Copula("normal", 26, [0.3] * 8), 0.88, warned=_NORMAL),
    Row("normal, 26, mean; 0.9 and 7 x 0", Copula("normal", 26, [0.9] + [0] * 7), 0.31),
    Row("normal, 26, mean; useful only together", useful_only_together, 0.20, warned=_NORMAL),
    Row("lognormal, 12, fitted 0.9", Copula("lognormal", 12, level=0.9, family="lognormal"), 1.0),
    Row(
        "negative binomial, 26, fitted 0.9",
        Copula("negative binomial", 26, level=0.9, family="negative_binomial"),
        0.9,
    ),
    Row(
        "4 x 0.7 flagged, one off by 10; separate",
        Copula("normal", 26, _FOUR, biases=[10, 0, 0, 0]),
        0.82,
        options=_SEPARATE,
    ),
    Row(
        "4 x 0.7 flagged, all off by 2.5; separate",
        Copula("normal", 26, _FOUR, biases=[2.5] * 4),
        1.18,
        options=_SEPARATE,
    ),
    *(
        Row(
            f"2 trusted, 2 useless, 2 flagged ({off:g}, 0); {penalty}",
            Copula("normal", 26, [0.7, 0.7, 0, 0, 0.7, 0.7], biases=[*[None] * 4, off, 0]),
            1.0,
            options={"penalty": penalty},
        )
        for off in (2.5, 10)
        for penalty in ("shared", "separate")
    ),
    Row("lognormal, 12, mean", Copula("lognormal", 12)),
    Row("lognormal, 26, mean", Copula("lognormal", 26)),
    Row("lognormal, 26, mean; 8 x 0", Copula("lognormal", 26, [0] * 8)),
    Row("lognormal, 26, mean; flagged", Copula("lognormal", 26, biases=[0])),
    Row("lognormal, 300, mean", Copula("lognormal", 300)),
    Row("zeros, 12, mean", Copula("zeros", 12)),
    Row("Poisson, 60, quantile 0.62", Copula("Poisson", 60, level=0.62)),
    Row("negative binomial, 52, quantile 0.9", Copula("negative binomial", 52, level=0.9)),
    Row("lognormal, 52, quantile 0.9", Copula("lognormal", 52, level=0.9)),
    Row("normal, 12, quantile 0.9", Copula("normal", 12, level=0.9), coverage=0, warned=(0.5, 1)),
    Row("OLS effect, earlier trial trusted", Trial(), coverage=0.93, warned=_NORMAL),
    Row("OLS effect, earlier trial flagged", Trial(True), coverage=0.93, warned=_NORMAL),
]


def _run(row: Row, seed: np.random.SeedSequence) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    problem = row.draw(rng)

    def scored(values: Any) -> float:
        return np.ravel(values)[problem.component or 0]

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = ai.combine(
                problem.data,
                problem.target,
                problem.sources,
                n_resamples=_RESAMPLES,
                rng=rng,
                **row.options,
            )
            low, high = map(scored, result.confidence_interval())
            covered = low <= problem.truth <= high
            if isinstance(row.draw, Trial):
                covered = result.p_value(problem.truth) >= 0.05
        except ai.NotIdentifiedError:
            return {"refused": 1}
    return {
        "refused": 0,
        "square": (scored(result.estimate) - problem.truth) ** 2,
        "plain square": (scored(result.baseline.estimate) - problem.truth) ** 2,
        "estimate": scored(result.estimate),
        "saved": scored(result.variance_saved),
        "covered": float(covered),
        "warned": float(bool(caught)),
    }


def study(row: Row, samples: int, n_jobs: int = 1) -> dict[str, Any]:
    """The row's figures. A refusal counts as a warning."""
    seeds = np.random.SeedSequence(0).spawn(samples)
    runs = pd.DataFrame(joblib.Parallel(n_jobs)(joblib.delayed(_run)(row, seed) for seed in seeds))
    answered = runs[runs["refused"] == 0]
    square, plain = answered["square"], answered["plain square"]
    mse, warned = square.mean() / plain.mean(), runs["warned"].fillna(1).mean()
    coverage = answered.loc[answered["warned"] == 0, "covered"].mean()
    is_fitted = getattr(row.draw, "family", None) is not None
    least = row.coverage
    if (known := row.known_coverage) is not None:
        least = known - _NOISE_IN_STD_ERRORS * np.sqrt(known * (1 - known) / samples)
    missed = (
        mse > row.mse
        or coverage < least
        or not row.warned[0] <= warned <= row.warned[1]
        or (is_fitted and answered["estimate"].min() <= 0)
    )
    return {
        "MSE": mse,
        "+-": (square - mse * plain).std() / plain.mean() / np.sqrt(len(answered)),
        "reach": row.mse,
        "saved": answered["saved"].mean(),
        "coverage": coverage,
        "of all": answered["covered"].mean(),
        "warned": warned,
        "refused": runs["refused"].mean(),
        "verdict": "MISSED" if missed else "short" if coverage < row.coverage else "met",
    }


def report(rows: Sequence[Row], samples: int, n_jobs: int, pattern: str = "") -> Iterator[str]:
    """A line per row, as it ends."""
    for number, row in enumerate(row for row in rows if pattern in row.name):
        figures = study(row, samples, n_jobs)
        if not number:
            yield " " * 56 + "".join(f"{name:>9}" for name in figures)
        cells = (
            x if isinstance(x, str) else f"{x:.3f}".replace("inf", "-") for x in figures.values()
        )
        yield f"{row.name:<56}" + "".join(f"{cell:>9}" for cell in cells)
