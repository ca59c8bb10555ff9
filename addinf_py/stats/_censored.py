"""Quantiles of a censored column."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from addinf_py._censoring.curve import KaplanMeierCurve, required_quantile
from addinf_py._censoring.families import FAMILIES
from addinf_py._censoring.families.base import MAX_NEWTON_STEPS
from addinf_py._censoring.observations import SIDES, Observations, check_one_form
from addinf_py._censoring.risk_sets import estimator_of
from addinf_py._censoring.sample import Sample
from addinf_py._censoring.steps import Curves, Estimator, Steps
from addinf_py._censoring.unconstrain import by_likelihood
from addinf_py._errors import InputError, NotIdentifiedError
from addinf_py._inputs import (
    Floats,
    as_choice,
    as_flags_or_nan,
    as_floats,
    as_probabilities,
    as_switch,
    positions,
)
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch, BatchedStatistic, Evaluated, Statistic, Traits
from addinf_py.stats._columns import ColumnStatistic, check_names_a_column, per_level
from addinf_py.stats._distribution import near_levels

_HOLDS = {
    "censored": "flags",
    "upper": "upper bounds",
    "entry": "entry times",
    "weights": "weights",
}
_COUNTS_AS_WEIGHTS = (
    "its weights look like counts, but each row is resampled as one unit; if they are counts, "
    "repeat the rows instead"
)


@dataclass(frozen=True, repr=False)
class CensoredStatistic(ColumnStatistic):
    """A built-in statistic of the column `col`, with the other arguments of `kaplan_meier`."""

    censored: Hashable = field(default=None, kw_only=True)
    side: str = field(default="right", kw_only=True)
    upper: Hashable = field(default=None, kw_only=True)
    entry: Hashable = field(default=None, kw_only=True)
    weights: Hashable = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, key in self._keys.items():
            check_names_a_column(key, name, _HOLDS[name])
        if self.upper is None:
            check_names_a_column(self.censored, "censored", "flags")
        check_one_form(self.censored, as_choice(self.side, "side", SIDES), self.upper)

    @property
    def _keys(self) -> dict[str, Hashable]:
        return {name: getattr(self, name) for name in _HOLDS if getattr(self, name) is not None}

    def _read(self, data: Data) -> list[tuple[Hashable, Floats]]:
        keys = {"values": self.col, **self._keys}
        return [(keys[name], column) for name, column in self._columns(data).items()]

    def _columns(self, data: Data) -> dict[str, Floats]:
        """By the names of `kaplan_meier`'s arguments, with NaN for the missing."""

        def read(name: str, key: Hashable) -> Floats:
            if name == "censored":
                return as_flags_or_nan(data.raw_column(key), data.name_of(key))
            if name == "weights" or (name == "values" and self.upper is None):
                return data.column(key)
            bounds = as_floats(data.raw_column(key), data.name_of(key))
            # `column` refuses a wrong shape, but also an open end.
            return bounds.ravel() if bounds.size == data.n_rows else data.column(key)

        columns = {
            name: read(name, key) for name, key in {"values": self.col, **self._keys}.items()
        }
        if self.upper is not None:
            # R writes NA for an open end. Dropping such rows as missing would bias the result.
            is_open = np.isnan(columns["values"]) != np.isnan(columns["upper"])
            if is_open.any():
                raise InputError(
                    f"In {self!r}, one of the two bounds is missing at {positions(is_open)}. Write "
                    "-np.inf for an open lower end, and np.inf for an open upper one."
                )
        return columns

    def _observations(self, data: Data, at_least: bool = False) -> Observations:
        """Of the complete rows."""
        used = self._complete(data)
        columns: dict[str, Any] = {name: x[used] for name, x in self._columns(data).items()}
        if self.censored is not None:
            columns["censored"] = columns["censored"] == 1
        return Observations.checked(**columns, side=self.side, at_least=at_least, used=used)

    def _row_counts(self, batch: Batch) -> Floats:
        """How often each resample holds each complete row."""
        counts, data = batch.row_counts(), batch.data
        return counts.compress(self._complete(data), axis=1) if self._has_gaps(data) else counts

    def _for_curve(self, data: Data) -> Observations:
        return self._observations(data)

    def _estimator(self, data: Data) -> Estimator:
        def build() -> Estimator:
            observations = self._for_curve(data)
            if observations.has_entry:
                # It warns of a break in the risk set.
                KaplanMeierCurve(observations)
            return estimator_of(observations)

        return data.cached((self, "estimator"), build)

    def _curves(self, batch: Batch) -> Curves:
        return self._estimator(batch.data).curves(self._row_counts(batch))

    @staticmethod
    def _doubts(observations: Observations) -> tuple[str, ...]:
        are_counts = observations.weights.max() > 1 and not (observations.weights % 1).any()
        return (_COUNTS_AS_WEIGHTS,) if are_counts else ()


@dataclass(frozen=True, repr=False)
class _CensoredQuantile(CensoredStatistic):
    p: Any
    at_least: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._store("p", as_probabilities(self.p, "p"))
        as_switch(self.at_least, "at_least")

    def _rows(self, data: Data) -> Observations:
        return self._observations(data, bool(self.at_least))


@dataclass(frozen=True, repr=False)
class KaplanMeierQuantile(_CensoredQuantile):
    """A quantile of a censored column, from its Kaplan-Meier curve.

    It equals ``kaplan_meier(...).quantile(p)``. In a bootstrap, the curve of a resample may not
    reach `p`. That resample then contributes its largest value (its smallest, under left
    censoring), and a warning gives the count. If more than 20% of the resamples do so, the call is
    refused.

    Parameters
    ----------
    col : name or number
        The column of recorded values.
    p : float or list
        Strictly between 0 and 1.
    censored, upper, entry, weights : name or number
        Columns, as for `kaplan_meier`. Give `censored` or `upper`. Each row is resampled as one
        unit, so `weights` are sampling weights here, and not counts.
    side, at_least
        As for `kaplan_meier`.
    missing, subset
        As for `Mean`.

    Returns
    -------
    callable
        From a data set to a float, or to an array with an entry for each `p`.

    Examples
    --------
    >>> import addinf_py as ai
    >>> sales = {"sold": [10, 20, 30, 40, 50], "out": [0, 0, 0, 1, 1]}
    >>> ai.stats.KaplanMeierQuantile("sold", 0.5, censored="out")(sales)
    30.0
    """

    def _for_curve(self, data: Data) -> Observations:
        return self._rows(data)

    def _evaluate(self, batch: Batch) -> Evaluated:
        curves = self._curves(batch)
        quantiles, at_bound = zip(*map(curves.quantile, np.atleast_1d(self.p)), strict=True)
        return Evaluated(per_level(self.p, list(quantiles)), np.any(at_bound, axis=0))

    def _traits(self, data: Data) -> Traits:
        """The distribution function around each level, from which `combine` takes its limits."""
        rows, levels = self._rows(data), np.atleast_1d(self.p)
        steps = estimator_of(rows.counted()).steps()
        places = np.flatnonzero(steps.events)
        if not places.size:
            return Traits()
        places = places[near_levels(1 - steps.survival[places + 1], levels, rows.weights.size)]
        starts, points = (each[places] for each in steps.spans or (steps.values, steps.values))
        trials = effective_trials(steps)[places] if rows.upper.max() == np.inf else None
        if steps.survival[0] < 1:
            # What lies below the first value may lie anywhere below it.
            starts, points = np.r_[-np.inf, starts], np.r_[-np.inf, points]
            trials = None if trials is None else np.r_[trials[0], trials]
        return Traits(
            doubts=self._doubts(rows),
            distribution=Statistic(_Shares(self, points), "the distribution function"),
            levels=levels,
            points=points,
            starts=starts,
            trials_at_points=trials,
        )

    def __call__(self, data: Any) -> Any:
        return self._curve(Data(data)).quantile(self.p)

    def _check_identified(self, data: Data) -> None:
        curve = self._curve(data)
        for p in (np.max(self.p), np.min(self.p)):
            required_quantile(curve, p)

    def _curve(self, data: Data) -> KaplanMeierCurve:
        return KaplanMeierCurve(self._rows(data))


@dataclass(frozen=True, eq=False)
class _Shares(BatchedStatistic):
    """A quantile's distribution function, at some points."""

    quantile: KaplanMeierQuantile
    points: Floats

    def _evaluate(self, batch: Batch) -> Evaluated:
        return Evaluated(1 - self.quantile._curves(batch).at(self.points))  # noqa: SLF001


def effective_trials(steps: Steps) -> Floats:
    """How many trials would give the share after each step its variance (Cutler and Ederer, 1958).

    A curve that has fallen to 0 keeps the number that it had. Turnbull's variances jump from step
    to step, so all his steps get the median.
    """
    survival, variance = steps.survival[1:], steps.log_variance()[1:]
    varies = np.flatnonzero((survival > 0) & (variance > 0))
    if not varies.size:
        return np.full(survival.size, steps.at_risk.max())
    trials = (1 / survival[varies] - 1) / variance[varies]
    if steps.spans is not None:
        return np.full(survival.size, np.median(trials))
    return trials[np.maximum(np.searchsorted(varies, np.arange(survival.size), "right") - 1, 0)]


@dataclass(frozen=True, repr=False)
class UnconstrainedQuantile(_CensoredQuantile):
    """A quantile of a censored column, from a fitted distribution.

    It equals ``unconstrain(...).quantile(p)``. In a bootstrap, resamples whose likelihood has no
    maximum are left out, and a warning gives the count. If more than 20% are left out, the call is
    refused. As the target of `combine`, a quantile of any family but the normal is combined on the
    log scale, so it stays positive.

    Parameters
    ----------
    col : name or number
        The column of recorded values.
    p : float or list
        Strictly between 0 and 1.
    censored, side, upper, entry, weights, at_least
        As for `KaplanMeierQuantile`.
    family : str
        As for `unconstrain`.
    missing, subset
        As for `Mean`.

    Returns
    -------
    callable
        From a data set to a float, or to an array with an entry for each `p`.

    Examples
    --------
    >>> import addinf_py as ai
    >>> sales = {"sold": [9, 10, 11, 18], "out": [0, 0, 0, 1]}
    >>> round(ai.stats.UnconstrainedQuantile("sold", 0.5, censored="out")(sales), 3)
    12.565
    """

    family: str = field(default="normal", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        as_choice(self.family, "family", FAMILIES)

    def _evaluate(self, batch: Batch) -> Evaluated:
        model, data = FAMILIES[self.family], batch.data
        sample = data.cached(self, lambda: Sample.of(model.prepare(self._rows(data))))
        theta, converged, _ = model.fit(sample.recounted(self._row_counts(batch)))
        theta[~converged] = np.nan
        with np.errstate(all="ignore"):
            quantiles = [model.quantile(theta, p) for p in np.atleast_1d(self.p)]
        return Evaluated(per_level(self.p, quantiles))

    def _traits(self, data: Data) -> Traits:
        model, rows = FAMILIES[self.family], self._rows(data)
        traits = Traits(
            is_positive=self.family != "normal", is_count=model.discrete, doubts=self._doubts(rows)
        )
        # Sampling weights leave no likelihood to take limits from.
        if model.discrete or rows.has_weights:
            return traits
        fit = by_likelihood(rows, model, MAX_NEWTON_STEPS)
        limits = partial(fit.quantile_interval, np.atleast_1d(self.p))
        return traits._replace(likelihood_limits=limits)

    def _check_identified(self, data: Data) -> None:
        by_likelihood(self._rows(data), FAMILIES[self.family], MAX_NEWTON_STEPS)
        raise NotIdentifiedError(f"The {self.family} fit did not converge; try another family.")
