"""`combine` beside the textbook's interval, on the same samples.

`below` and `above` are the shares of 95% intervals wholly below and wholly above the truth.
Each should be 0.025, and may be 0.04; a refusal counts in both. `power` is the share that rules out
the null value, and must be 0.9 of the textbook's. Under 5% of the samples may warn, unless the data
have a long tail. `width` is the median width over the textbook's.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import joblib
import numpy as np
import pandas as pd
from scipy import special, stats

import addinf_py as ai
from addinf_py.stats import (
    ECDF,
    GLM,
    Contrast,
    Cox,
    MarginalEffect,
    Mean,
    RestrictedMean,
    SurvivalAt,
    UnconstrainedQuantile,
)
from benchmarks import populations, textbook
from benchmarks.populations import population, sample_of

MOST_IN_A_TAIL, LEAST_OF_THE_POWER, MOST_WARNED = 0.04, 0.9, 0.05
_RESAMPLES = 500
_CONTROLS = Mean("y", subset="arm == 0")


class Case(NamedTuple):
    data: Any
    target: Any
    sources: Sequence[ai.Source]
    truth: float
    textbook: np.ndarray


@dataclass(frozen=True)
class Line:
    name: str
    draw: Callable[[np.random.Generator], Case]
    null: float | None = 0
    """The value against which power is measured; None where the truth is that value."""
    has_long_tail: bool = False
    """Then one row often does hold half the variance, and the warning that says so is right."""
    known_power: float | None = None
    """For a miss that docs/reference/missed-targets.md lists: the share of the textbook's power
    that is reached. The verdict is then "short", unless the line has become worse than that."""


@dataclass(frozen=True)
class Events:
    """A trial of two arms. The textbook pools past controls with the trial's own."""

    scale: str
    risks: tuple[float, float]
    sizes: tuple[int, int]
    n_past: int = 0

    def __call__(self, rng: np.random.Generator) -> Case:
        arm = np.repeat([0, 1], self.sizes)
        y = 1.0 * (rng.random(arm.size) < np.take(self.risks, arm))
        events, n, sources = np.bincount(arm, y), np.array(self.sizes, float), []
        if self.n_past:
            past = rng.binomial(self.n_past, self.risks[0])
            sources = [ai.Source(_CONTROLS, past / self.n_past, n=self.n_past)]
            events[0], n[0] = events[0] + past, n[0] + self.n_past
        target, link, reference = {
            "difference": (Contrast(Mean("y"), "arm"), np.array, textbook.newcombe),
            "ratio": (Contrast(Mean("y"), "arm", ratio=True), np.log, textbook.log_risk_ratio),
            "odds": (GLM("y ~ arm", coef="arm"), special.logit, textbook.log_odds_ratio),
        }[self.scale]
        truth = np.diff(link(self.risks)).item()
        return Case({"arm": arm, "y": y}, target, sources, truth, reference(events, n))


@dataclass(frozen=True)
class Judge:
    """Labels on a few rows, and a judge's share in 10,000. The textbook has the labels only."""

    share: float
    errors: tuple[float, float]
    """On the rows whose label is 0, and on those where it is 1."""
    n: int

    def __call__(self, rng: np.random.Generator) -> Case:
        label = rng.random(self.n + 10_000) < self.share
        judge = label ^ (rng.random(label.size) < np.take(self.errors, 1 * label))
        data = {"label": label[: self.n], "judge": judge[: self.n]}
        source = ai.Source(Mean("judge"), judge[self.n :].mean(), n=10_000)
        alone = textbook.wilson(data["label"].sum(), self.n)
        return Case(data, Mean("label"), [source], self.share, alone)


@dataclass(frozen=True)
class Lognormal:
    n: int

    def __call__(self, rng: np.random.Generator) -> Case:
        x = rng.lognormal(size=self.n)
        return Case(x, Mean(None), [], np.exp(0.5), textbook.t_test(x))


@dataclass(frozen=True)
class Scores:
    """Six controls whose scores vary twice as much as those of 24 treated, who gain 1.5."""

    n_past: int = 0

    def __call__(self, rng: np.random.Generator) -> Case:
        controls, treated = rng.normal(0, 2, 6 + self.n_past), rng.normal(1.5, 1, 24)
        data = {"arm": np.repeat([0, 1], [6, 24]), "y": np.r_[controls[:6], treated]}
        past = controls[6:]
        sources = (
            [ai.Source(_CONTROLS, past.mean(), std_error=stats.sem(past))] if past.size else []
        )
        summaries = np.array([(x.mean(), x.var(ddof=1), x.size) for x in (controls, treated)])
        return Case(data, Contrast(Mean("y"), "arm"), sources, 1.5, textbook.welch(*summaries.T))


def sell_outs(rng: np.random.Generator) -> Case:
    demand = rng.normal(100, 25, 40)
    data = {"sold": np.minimum(demand, 95), "out": demand > 95}
    limits = ai.unconstrain(data["sold"], censored=data["out"]).quantile_interval(0.9)
    target = UnconstrainedQuantile("sold", 0.9, censored="out")
    return Case(data, target, [], stats.norm.ppf(0.9, 100, 25), np.array(limits))


def thin_follow_up(rng: np.random.Generator) -> Case:
    """Of 200, 15 are followed for five years, and the hazard rises. The textbook's is Peto's."""
    end = np.where(np.arange(200) < 15, 6, rng.uniform(0.5, 1.5, 200))
    death = 5 * (rng.exponential(size=200) / -np.log(0.9)) ** (1 / 2)
    data = {"years": np.minimum(death, end), "out": death > end}
    target = SurvivalAt("years", 5, censored="out")
    followed = (data["years"] >= 5).sum()
    return Case(data, target, [], 0.9, textbook.wilson(followed, followed / target(data)))


_BANDS = np.arange(12.5, 100, 12.5)


def nonresponse(rng: np.random.Generator) -> Case:
    """250 schools. The chance of an answer falls with `meals`, to a sixth in the last band."""
    schools, bands, chances = _schools()
    rows = rng.choice(len(schools), 250, p=chances)
    data, margins = schools.iloc[rows], ECDF("meals", _BANDS)
    source = ai.Source(margins, margins(schools), variance=0)
    shares = np.bincount(bands) / bands.size
    limits = textbook.post_stratified(data["api00"].to_numpy(), bands[rows], shares)
    return Case(data, Mean("api00"), [source], schools["api00"].mean(), limits)


@cache
def _schools() -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    schools = population("schools")
    bands = np.searchsorted(_BANDS, schools["meals"])
    chances = 6.0 ** (-bands / 7)
    return schools, bands, chances / chances.sum()


_GRADE = Cox("Surv(time, status) ~ low", coef="low")


def lowest_grade(rng: np.random.Generator) -> Case:
    patients, truth = _gbsg()
    data = patients.iloc[rng.integers(len(patients), size=len(patients))]
    time, status, low = data.to_numpy().T
    return Case(data, _GRADE, [], truth, textbook.log_hazard_ratio(time, status == 1, low))


@cache
def _gbsg() -> tuple[pd.DataFrame, float]:
    time, status, grade = population("gbsg outcomes")[["rfstime", "status", "grade"]].to_numpy().T
    patients = pd.DataFrame(
        {"time": np.minimum(time, 900), "status": status * (time <= 900), "low": 1 * (grade == 1)}
    )
    return patients, _GRADE(patients)


@cache
def _colon() -> pd.DataFrame:
    """Moertel's trial: observation against levamisole with fluorouracil, and death."""
    trial = population("colon").query("rx != 'Lev'")
    return trial.assign(arm=1 * (trial["rx"] != "Obs"), y=trial["status"], out=1 - trial["status"])


def _arms(trial: pd.DataFrame, sizes: Sequence[int], rng: np.random.Generator) -> pd.DataFrame:
    rows = [rng.choice(np.flatnonzero(trial["arm"] == arm), n) for arm, n in enumerate(sizes)]
    return trial.iloc[np.concatenate(rows)]


def _counts(data: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return np.bincount(data["arm"], data["y"]), np.bincount(data["arm"]).astype(float)


@dataclass(frozen=True)
class RealEvents:
    """Arms that are drawn from a real trial, and past controls from its control arm."""

    trial: str
    sizes: tuple[int, int]
    n_past: int

    def __call__(self, rng: np.random.Generator) -> Case:
        trial = _colon() if self.trial == "colon" else _rats()
        data, past = _arms(trial, self.sizes, rng), _arms(trial, [self.n_past], rng)
        source = ai.Source(_CONTROLS, past["y"].mean(), n=self.n_past)
        limits = textbook.newcombe(*_counts(pd.concat([data, past])))
        truth = np.diff(np.divide(*_counts(trial))).item()
        return Case(data, Contrast(Mean("y"), "arm"), [source], truth, limits)


def _rats() -> pd.DataFrame:
    return population("rats").rename(columns={"rx": "arm", "status": "y"})


_ADJUSTED = MarginalEffect("y ~ arm + node4 + age", of="arm", family="binomial")


def adjusted_deaths(rng: np.random.Generator) -> Case:
    data = _colon().iloc[rng.integers(len(_colon()), size=300)]
    return Case(data, _ADJUSTED, [], _adjusted_truth(), textbook.newcombe(*_counts(data)))


@cache
def _adjusted_truth() -> float:
    return _ADJUSTED(_colon())


def time_gained(rng: np.random.Generator) -> Case:
    def by_arm(trial: pd.DataFrame) -> np.ndarray:
        arms = (own[["time", "y"]].to_numpy().T for _, own in trial.groupby("arm"))
        return np.array([textbook.restricted_mean(time, y == 1, 1825) for time, y in arms]).T

    data = _arms(_colon(), (150, 150), rng)
    means, variances = by_arm(data)
    limits = np.diff(means) + textbook.SIDES * textbook.Z * np.sqrt(variances.sum())
    target = Contrast(RestrictedMean("time", 1825, censored="out"), "arm")
    return Case(data, target, [], np.diff(by_arm(_colon())[0]).item(), limits)


def performance_score(rng: np.random.Generator) -> Case:
    scores = population("veteran")["karno"]
    data = sample_of("veteran", 30, rng)
    return Case(data, Mean("karno"), [], scores.mean(), textbook.t_test(data["karno"].to_numpy()))


SIMULATED = [
    Line("odds ratio, 4% and 12%, 200 an arm", Events("odds", (0.04, 0.12), (200, 200))),
    Line("odds ratio, 5% and 20%, 100 an arm", Events("odds", (0.05, 0.2), (100, 100))),
    Line(
        "odds ratio, 5% and 15%, 100 an arm; 500 past",
        Events("odds", (0.05, 0.15), (100, 100), 500),
    ),
    Line("risk ratio, 5% and 15%, 100 an arm", Events("ratio", (0.05, 0.15), (100, 100))),
    Line("risk ratio, 6 at 25%, 24 at 60%; 500 past", Events("ratio", (0.25, 0.6), (6, 24), 500)),
    Line(
        "difference, 6 and 24 at 25%; 500 past",
        Events("difference", (0.25, 0.25), (6, 24), 500),
        None,
    ),
    Line(
        "difference, 6 at 25%, 24 at 60%; 500 past", Events("difference", (0.25, 0.6), (6, 24), 500)
    ),
    Line("difference, 10% and 90%, 10 an arm", Events("difference", (0.1, 0.9), (10, 10))),
    Line(
        "difference, 30 and 30 at 5%; 500 past",
        Events("difference", (0.05, 0.05), (30, 30), 500),
        None,
    ),
    Line(
        "difference, 30 at 5%, 30 at 20%; 500 past",
        Events("difference", (0.05, 0.2), (30, 30), 500),
    ),
    Line("difference of means, 6 and 24", Scores(), known_power=0.89),
    Line("the same; 100 past", Scores(100)),
    Line("70%, a judge who errs on 3%, 50 labels", Judge(0.7, (0.03, 0.03), 50), 0.6),
    Line("70%, a judge who passes 15% of failures, 50 labels", Judge(0.7, (0.15, 0), 50), 0.6),
    Line("10%, a judge who errs on 3%, 200 labels", Judge(0.1, (0.03, 0.03), 200), 0.15),
    Line("fitted 0.9 quantile, 40 days, most sold out", sell_outs, 110),
    Line("lognormal mean, 200 rows", Lognormal(200), 1.3, True),
    Line("lognormal mean, 201 rows", Lognormal(201), 1.3, True),
    Line("five-year survival, 15 of 200 followed so long", thin_follow_up, 0.6),
]
REAL = [
    Line("api, 250 schools, nonresponse; 8 exact bands", nonresponse, 680),
    Line("gbsg to 900 days, Cox, grade 1", lowest_grade),
    Line("colon, deaths, 30 and 90; 300 past", RealEvents("colon", (30, 90), 300)),
    Line("colon, deaths adjusted for nodes and age, 300", adjusted_deaths),
    Line("colon, days gained in five years, 150 an arm", time_gained),
    Line("rats, tumours, 10 and 30; 200 past", RealEvents("rats", (10, 30), 200)),
    Line("veteran, mean Karnofsky score, 30", performance_score, 50),
]


def _run(line: Line, seeds: Sequence[np.random.SeedSequence]) -> list[list[float]]:
    """For each sample: the truth, our limits, the textbook's, and whether it warned."""
    runs = []
    for rng in map(np.random.default_rng, seeds):
        case = line.draw(rng)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                options = {"n_resamples": _RESAMPLES, "rng": rng}
                limits = ai.combine(*case[:3], **options).confidence_interval()
            except ai.NotIdentifiedError:
                limits = (np.nan, np.nan)
        runs.append([case.truth, *limits, *case.textbook, bool(caught)])
    return runs


def study(line: Line, samples: int, n_jobs: int = 1) -> dict[str, Any]:
    seeds = np.array_split(np.array(np.random.SeedSequence(0).spawn(samples)), 8)
    parts = joblib.Parallel(n_jobs)(joblib.delayed(_run)(line, part) for part in seeds)
    truth, *limits, warned = np.array([run for part in parts for run in part], float).T
    is_refused, figures = np.isnan(limits[0]), {}
    for who, low, high in (("", *limits[:2]), ("ref ", *limits[2:])):
        figures[f"{who}below"] = np.mean(~(high >= truth))
        figures[f"{who}above"] = np.mean(~(low <= truth))
        null = truth if line.null is None else line.null
        figures[f"{who}power"] = np.mean(np.where(truth > null, low > null, high < null))
    if line.null is None:
        figures["power"] = figures["ref power"] = np.nan
    widths = np.diff(np.reshape(limits, (2, 2, -1)), axis=1)[:, 0]
    widths[0, is_refused] = np.inf
    ours, theirs = np.median(widths, axis=1).tolist()
    figures |= {"width": ours / theirs, "warned": warned.mean()}
    figures["refused"] = is_refused.mean()
    least_power = (line.known_power or LEAST_OF_THE_POWER) * figures["ref power"]
    is_missed = (
        max(figures["below"], figures["above"]) > MOST_IN_A_TAIL
        or figures["power"] < least_power
        or (figures["warned"] >= MOST_WARNED and not line.has_long_tail)
    )
    is_short = figures["power"] < LEAST_OF_THE_POWER * figures["ref power"]
    return figures | {"verdict": "MISSED" if is_missed else "short" if is_short else "met"}


def report(samples: int, n_jobs: int, pattern: str = "") -> Iterator[str]:
    """A line per setting, as it ends."""
    yield __doc__
    reason = populations.why_skipped()
    lines = [line for line in SIMULATED + ([] if reason else REAL) if pattern in line.name]
    for number, line in enumerate(lines):
        figures = study(line, samples, n_jobs)
        if not number:
            yield " " * 52 + "".join(f"{name:>10}" for name in figures)
        cells = (
            x if isinstance(x, str) else f"{x:.3f}".replace("nan", "-") for x in figures.values()
        )
        yield f"{line.name:<52}" + "".join(f"{cell:>10}" for cell in cells)
    if reason:
        yield f"SKIPPED: the lines on real trials, since {reason}."
