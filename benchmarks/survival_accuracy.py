"""Rows of the accuracy table for survival, and for outcomes that are mostly missing."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

import addinf_py as ai
from addinf_py.stats import Cox, Mean, Median, RestrictedMean, SurvivalAt
from benchmarks.hard_cases import Problem, Row

ADJUSTED = Cox("Surv(time, status) ~ arm + age", coef="arm")
UNADJUSTED = Cox("Surv(time, status) ~ arm", coef="arm")
_LOG_HAZARD_RATIO, _EARLIER_TRIAL, _REGISTRY = -0.4, 600, 2000
_MEAN_YEARS, _LONGEST_FOLLOW_UP = 6, 10


def patients(rng: np.random.Generator, n: int) -> pd.DataFrame:
    """Followed for 100 to 1,200 whole days, in which two in three die."""
    arm, age = np.arange(n) % 2, rng.normal(60, 10, n).round()
    death = rng.exponential(400 * np.exp(-_LOG_HAZARD_RATIO * arm - 0.03 * (age - 60)))
    end = rng.uniform(100, 1200, n)
    time = np.ceil(np.minimum(death, end))
    return pd.DataFrame({"time": time, "status": 1 * (death < end), "arm": arm, "age": age})


@dataclass(frozen=True)
class EarlierTrial:
    """The adjusted log hazard ratio, and the unadjusted one of an earlier trial."""

    n: int

    def __call__(self, rng: np.random.Generator) -> Problem:
        earlier = patients(rng, _EARLIER_TRIAL)
        deaths = earlier.groupby("arm")["status"].sum()
        source = ai.Source(UNADJUSTED, UNADJUSTED(earlier), variance=(1 / deaths).sum())
        return Problem(patients(rng, self.n), ADJUSTED, [source], _LOG_HAZARD_RATIO)


@dataclass(frozen=True)
class Registry:
    """Exponential survival up to `years`, and a registry's five-year survival."""

    n: int
    years: float
    is_mean: bool = False

    def __call__(self, rng: np.random.Generator) -> Problem:
        def cohort(n: int) -> dict[str, np.ndarray]:
            death, end = rng.exponential(_MEAN_YEARS, n), rng.uniform(1, _LONGEST_FOLLOW_UP, n)
            return {"years": np.minimum(death, end), "out": death > end}

        registry = cohort(_REGISTRY)
        curve = ai.kaplan_meier(registry["years"], censored=registry["out"]).table
        at_five = curve[curve["value"] <= 5].iloc[-1]
        five_years = SurvivalAt("years", 5, censored="out")
        source = ai.Source(five_years, at_five["survival"], std_error=at_five["std_error"])
        share = np.exp(-self.years / _MEAN_YEARS)
        kind, truth = (
            (RestrictedMean, _MEAN_YEARS * (1 - share)) if self.is_mean else (SurvivalAt, share)
        )
        return Problem(cohort(self.n), kind("years", self.years, censored="out"), [source], truth)


@dataclass(frozen=True)
class MostlyMissing:
    """A late outcome in `n_late` of `n` rows, and one outside mean of 260 rows, given by `n=`."""

    n: int
    n_late: int
    source: str = "early"
    source_weights: str | None = None
    is_median: bool = False
    is_skewed: bool = False

    def __call__(self, rng: np.random.Generator) -> Problem:
        def outcomes(n: int) -> dict[str, np.ndarray]:
            early = rng.standard_normal(n)
            late = 0.8 * early + 0.6 * rng.standard_normal(n)
            return {"early": early, "late": np.exp(0.8 * late) if self.is_skewed else late}

        data = outcomes(self.n)
        data["late"][self.n_late :] = np.nan
        data["followed"] = np.isfinite(data["late"])
        statistic = Mean(self.source, weights=self.source_weights, missing="drop")
        source = ai.Source(statistic, outcomes(260)[self.source].mean(), n=260)
        target = (Median if self.is_median else Mean)("late", missing="drop")
        return Problem(data, target, [source], np.exp(0.32) if self.is_skewed else 0)


ROWS = [
    Row("log hazard ratio, 150; an earlier trial", EarlierTrial(150), 0.35, coverage=0.93),
    Row("log hazard ratio, 50; an earlier trial", EarlierTrial(50), 0.35, coverage=0.93),
    Row("survival at 3 years, 60; a registry", Registry(60, 3), 0.65, coverage=0.93),
    Row("survival at 0.5 years, 40; a registry", Registry(40, 0.5), 1.05, coverage=0.93),
    Row("survival at 7 years, 60; a registry", Registry(60, 7), 0.65, coverage=0.93),
    Row("restricted mean to 5 years, 60; a registry", Registry(60, 5, True), 0.6, coverage=0.93),
    Row("restricted mean to 1 year, 40; a registry", Registry(40, 1, True), 1.05),
    Row("mean, 10 of 150 present; an early mean", MostlyMissing(150, 10), 1.05, coverage=0.93),
    Row("mean, 20 of 400 present; the same", MostlyMissing(400, 20, "late"), 0.1, coverage=0.93),
    Row(
        "mean, 12 of 300 present; their early mean",
        MostlyMissing(300, 12, source_weights="followed"),
        0.5,
        coverage=0.93,
    ),
    Row("median, 15 of 300 present", MostlyMissing(300, 15, is_median=True), 1.05, coverage=0.93),
    Row("lognormal mean, 20 of 400 present", MostlyMissing(400, 20, is_skewed=True), 1.05),
]
