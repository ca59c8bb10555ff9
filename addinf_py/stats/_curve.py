"""Summaries of the Kaplan-Meier curve up to a fixed time, as R's `survfit` gives them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from addinf_py._censoring.curve import KaplanMeierCurve
from addinf_py._censoring.observations import Observations
from addinf_py._censoring.risk_sets import estimator_of
from addinf_py._censoring.steps import Curves
from addinf_py._censoring.timefix import MergedTimes
from addinf_py._errors import InputError, NotIdentifiedError
from addinf_py._inputs import Flags, Floats, as_finite, show
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch, Evaluated, Traits
from addinf_py.stats._censored import CensoredStatistic
from addinf_py.stats._columns import per_level

_BETWEEN_INSPECTIONS = "the data do not say where between two inspections the curve falls"


@dataclass(frozen=True, repr=False)
class _CurveSummary(CensoredStatistic):
    time: Any

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store("time", as_finite(self.time, "time"))
        if np.min(self.time) < 0:
            raise InputError(f"time must be 0 or more; got {show(self.time)}.")

    def __call__(self, data: Any) -> Any:
        table = Data(data)
        self._check_identified(table)
        return self._on(table)

    @property
    def _last(self) -> float:
        return float(np.max(self.time))

    @property
    def _first(self) -> float:
        """The earliest time at which the curve is read."""
        return float(np.min(self.time))

    def _for_curve(self, data: Data) -> Observations:
        rows = self._observations(data)
        rows.refuse(
            rows.recorded < 0,
            lambda _: f"{data.name_of(self.col)} is negative",
            "Give times since the start.",
        )
        bounds = np.array([rows.lower, rows.upper, rows.entry])
        merged = MergedTimes(bounds[np.isfinite(bounds)])
        bounds[np.isfinite(bounds)] = merged.distinct[merged.ranks]
        lower, upper, entry = bounds
        if rows.is_right_censored and (is_later := lower > self._last).any():
            # All that matters of a later time is that its row was at risk so far.
            lower = np.minimum(lower, lower[is_later].min())
            upper, entry = np.where(is_later, np.inf, upper), np.minimum(entry, lower)
        return replace(rows, lower=lower, upper=upper, entry=entry)

    def _ends_early(self, curves: Curves) -> Flags:
        """Nobody was followed long enough, and the curve had not fallen to 0."""
        return (curves.largest < self._last) & (curves.survival[:, -1] > 0)

    def _starts_late(self, curves: Curves) -> Flags:
        return (curves.smallest > self._first) & (curves.survival[:, 0] < 1)

    def _evaluated(self, curves: Curves, columns: list[Floats]) -> Evaluated:
        at_bound = self._ends_early(curves) | self._starts_late(curves)
        return Evaluated(per_level(self.time, columns), at_bound)

    def _check_identified(self, data: Data) -> None:
        curves = self._curves(Batch.whole(data))
        if self._ends_early(curves)[0]:
            raise NotIdentifiedError(
                f"{self!r} has no value: follow-up ends at {curves.largest[0]:g}, with survival at "
                f"{curves.survival[0, -1]:.3g}. Use a time no later than that, in the same unit."
            )
        if self._starts_late(curves)[0]:
            raise NotIdentifiedError(
                f"{self!r} has no value: {1 - curves.survival[0, 0]:.3g} of the probability lies "
                f"somewhere below {curves.smallest[0]:g}. To place it halfway between 0 and that "
                "limit, describe the rows as intervals with upper=, and give those a lower bound "
                "of 0."
            )


@dataclass(frozen=True, repr=False)
class SurvivalAt(_CurveSummary):
    """The share that survives beyond `time`: R's ``summary(survfit(...), times = time)$surv``.

    A `time` after the end of follow-up is refused, unless the curve has fallen to 0. In a
    bootstrap, a resample's follow-up may end before `time`. That resample then contributes its last
    survival, as with R's ``extend = TRUE``, and a warning gives the count.

    Parameters
    ----------
    col : name or number
        The column of times, 0 or more.
    time : float or list
        When to read the curve, in the same unit as `col`.
    censored : name or number
        The column that is true where follow-up ended with no event: the opposite of R's status.
    side, upper, entry, weights
        As for `KaplanMeierQuantile`.
    missing, subset
        As for `Mean`.

    Returns
    -------
    callable
        From a data set to a float, or to an array with an entry for each time.

    References
    ----------
    Kaplan and Meier (1958). Nonparametric estimation from incomplete observations. Journal of the
    American Statistical Association 53, 457-481.

    Examples
    --------
    >>> import addinf_py as ai
    >>> patients = {"days": [100, 200, 300, 400], "out": [0, 1, 0, 1]}
    >>> ai.stats.SurvivalAt("days", 365, censored="out")(patients)
    0.375
    """

    def _evaluate(self, batch: Batch) -> Evaluated:
        curves = self._curves(batch)
        return self._evaluated(curves, list(curves.at(np.atleast_1d(self.time)).T))

    def _traits(self, data: Data) -> Traits:
        rows, times = self._for_curve(data).counted(), np.atleast_1d(self.time)
        # Kish's number of rows that the weights are worth, for each unit of weight.
        worth, doubts = rows.weights.sum() / (rows.weights @ rows.weights), self._doubts(rows)
        if not rows.is_right_censored:
            table = KaplanMeierCurve(rows).table
            if "start" in table and any(((table.start < t) & (t < table.end)).any() for t in times):
                doubts += (_BETWEEN_INSPECTIONS,)
            known = table[(table["value"] <= self._last) & (table["std_error"] > 0)]
            trials = (known["survival"] * known["cdf"] / known["std_error"] ** 2).to_numpy()
            n_trials = worth * (trials[-1] if trials.size else rows.weights.sum())
            return Traits(is_share=True, n_trials=n_trials, doubts=doubts)
        values, at_risk, _, _, survival = estimator_of(rows).steps()[:5]
        places = np.minimum(np.searchsorted(values, times), values.size - 1)
        # Peto's effective sample size: how many would be at risk, had none of them died.
        is_followed = (at_risk > 0) & (survival[:-1] > 0)
        trials = np.divide(at_risk, survival[:-1], out=np.zeros(values.size), where=is_followed)
        events = np.flatnonzero(np.diff(survival))
        thinning = np.ones(places.size)
        for i, (time, place) in enumerate(zip(times, places, strict=True)):
            if (earlier := events[values[events] <= time]).size and trials[place]:
                # Late entries can add to those at risk, which thins nothing.
                thinning[i] = max(trials[earlier[-1]] / trials[place], 1)
        n_trials = worth * trials[places.max()]
        return Traits(is_share=True, n_trials=n_trials, thinning=thinning, doubts=doubts)


@dataclass(frozen=True, repr=False)
class RestrictedMean(_CurveSummary):
    """The mean time lived up to `time`: the `rmean` of R's ``summary(survfit(...), rmean = time)``.

    It is the area under the survival curve from 0 to `time`. Follow-up that ends before `time` is
    treated as in `SurvivalAt`.

    Parameters
    ----------
    col, time, censored, side, upper, entry, weights, missing, subset
        As for `SurvivalAt`.

    Returns
    -------
    callable
        From a data set to a float, or to an array with an entry for each time.

    References
    ----------
    Irwin (1949). The standard error of an estimate of expectation of life. Journal of Hygiene 47,
    188-189.

    Examples
    --------
    >>> import addinf_py as ai
    >>> patients = {"days": [100, 200, 300, 400], "out": [0, 1, 0, 1]}
    >>> ai.stats.RestrictedMean("days", 340, censored="out")(patients)
    265.0
    """

    def _evaluate(self, batch: Batch) -> Evaluated:
        curves = self._curves(batch)
        return self._evaluated(curves, [curves.area_to(time) for time in np.atleast_1d(self.time)])

    @property
    def _first(self) -> float:
        return 0.0

    def _traits(self, data: Data) -> Traits:
        return Traits(bounds=(0, self._last), doubts=self._doubts(self._observations(data)))
