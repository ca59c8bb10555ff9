"""Regression of a censored value, as R's `survreg` gives it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from addinf_py._censoring.families.base import MAX_NEWTON_STEPS
from addinf_py._censoring.families.location_scale import logs
from addinf_py._censoring.location_scale import EXTREME, LOGISTIC, NORMAL, LocationScale
from addinf_py._censoring.observations import Observations
from addinf_py._censoring.sample import Sample
from addinf_py._errors import InputError
from addinf_py._inputs import Floats, as_choice, show
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Traits
from addinf_py.stats._coefficients import Coefficients
from addinf_py.stats._engine import Engine, Linearised
from addinf_py.stats._formula import Design
from addinf_py.stats._formula.surv import AFTER, BEFORE, BETWEEN
from addinf_py.stats._linear_algebra import identify

_OF_LOGS = {
    "weibull": LocationScale(EXTREME),
    "exponential": LocationScale(EXTREME, has_scale=False),
    "lognormal": LocationScale(NORMAL),
    "loglogistic": LocationScale(LOGISTIC),
}
_MODELS = _OF_LOGS | {
    "gaussian": LocationScale(NORMAL),
    "logistic": LocationScale(LOGISTIC),
    "extreme": LocationScale(EXTREME),
}


@dataclass(frozen=True, repr=False, init=False)
class SurvReg(Coefficients):
    """Coefficients of a regression with a censored response: R's ``coef(survreg(...))[coef]``.

    Data whose likelihood has no maximum are refused, and such a resample is left out.

    Parameters
    ----------
    formula : str
        With ``Surv(time, status)`` as the response, ``Surv(value, status, type="left")``,
        ``Surv(lower, upper, type="interval2")``, or ``Surv(entry, time, status)`` for delayed
        entry. Terms are as for `OLS`, and may include ``offset()``.
    coef, missing, weights, subset
        As for `OLS`.
    dist : str
        "weibull", "exponential", "lognormal" and "loglogistic" model the log of the value, so a
        coefficient is the log of a ratio of times or amounts. "gaussian", "logistic" and "extreme"
        model the value itself. "gaussian" is the Tobit model.

    Returns
    -------
    callable
        From a data set to a float for one coefficient, and otherwise to a Series.

    References
    ----------
    Kalbfleisch and Prentice (2002). The Statistical Analysis of Failure Time Data. Wiley.

    Tobin (1958). Estimation of relationships for limited dependent variables. Econometrica 26,
    24-36.

    Examples
    --------
    >>> import addinf_py as ai
    >>> trial = {"time": [1, 2, 3, 6, 8, 10], "died": [1, 0, 1, 1, 0, 1], "arm": [0, 0, 0, 1, 1, 1]}
    >>> model = ai.stats.SurvReg("Surv(time, died) ~ arm", dist="exponential", coef="arm")
    >>> round(model(trial), 6)  # log(12 / 3), of the times per death
    1.386294
    """

    dist: str
    _is_survival = True

    def __init__(
        self,
        formula: str,
        coef: Any = None,
        *,
        dist: str = "weibull",
        missing: str = "raise",
        weights: str | None = None,
        subset: str | None = None,
    ) -> None:
        object.__setattr__(self, "dist", as_choice(dist, "dist", _MODELS))
        super().__init__(formula, coef, missing=missing, weights=weights, subset=subset)

    def _options(self) -> dict[str, Any]:
        return super()._options() | {"dist": None if self.dist == "weibull" else self.dist}

    def _traits(self, data: Data) -> Traits:
        return super()._traits(data)._replace(is_logarithm=self.dist in _OF_LOGS)

    def _engine(self, design: Design) -> Engine:
        if design.strata.any():
            raise InputError(
                f"{self!r} has strata(), which SurvReg does not fit. Make it a plain term, or fit "
                "each stratum with subset=."
            )
        bounds = _bounds(design)
        if (is_late := (bounds[2] >= bounds[0]) & (design.surv_type == "counting")).any():
            raise InputError(
                f"In {self!r}, the start is not before the stop at {design.positions(is_late)}. "
                "Correct those rows, or leave them out with subset=."
            )
        if self.dist in _OF_LOGS:
            lower, upper, _ = bounds
            recorded = np.where(lower > -np.inf, lower, upper)
            # Unlike R, this takes a lower bound of 0 as no bound.
            if (is_outside := (upper <= 0) | (recorded < 0)).any():
                raise InputError(
                    f"{self!r} needs values above 0; got {show(recorded[is_outside])} at "
                    f"{design.positions(is_outside)}. Correct them, or use dist='gaussian'."
                )
            bounds = logs(bounds)
        lower, upper, entry = bounds - design.offset
        rows = Observations(lower, upper, entry, design.weights)
        return _Regression(_MODELS[self.dist], rows, design.predictors)

    def _why_no_value(self, design: Design) -> str:
        return (
            f"{self!r} has no finite maximum: all rows of a group are censored on one side, or the "
            "model fits every row exactly. Check how the status is coded, use fewer predictors, or "
            "merge rare levels."
        )


def _bounds(design: Design) -> Floats:
    """Each row's lower bound, upper bound and entry, from R's columns."""
    first, *_, status = design.response.T
    second, never = design.response[:, 1], np.full(first.size, -np.inf)
    if design.surv_type == "counting":
        return np.array([second, np.where(status == 1, second, np.inf), first])
    if design.surv_type == "left":
        status = np.where(status == 1, status, BEFORE)
    upper = np.select([status == AFTER, status == BETWEEN], [np.inf, second], first)
    return np.array([np.where(status == BEFORE, never, first), upper, never])


class _Regression:
    """Fitted in a basis of uncorrelated columns of unit size, which all resamples share."""

    def __init__(self, model: LocationScale, rows: Observations, predictors: Floats) -> None:
        self._model, self._rows, self._predictors = model, rows, predictors
        # A row from 0 to infinity says nothing.
        weights = rows.weights * (np.isfinite(rows.start) | np.isfinite(rows.upper))
        root = np.sqrt(weights / max(weights.sum(), np.finfo(float).tiny))[:, None]
        self._independent, self._estimable = identify(root * predictors)
        columns = predictors[:, self._independent]
        self._to_coefficients = np.linalg.inv(np.linalg.qr(root * columns)[1])
        self._basis, self._shares = columns @ self._to_coefficients, root[:, 0] ** 2
        self._sample = Sample.of(rows, self._basis)

    def _maximise(self, sample: Sample, beta: Floats, scale: Floats) -> Floats:
        """Coefficients in the basis, and the log of the scale unless that is fixed; or NaN."""
        with np.errstate(all="ignore"):
            found, is_flat = self._model.maximise(sample.in_rows(), beta, scale, MAX_NEWTON_STEPS)
        return np.where((found.converged & ~is_flat)[:, None], found.theta, np.nan)

    @cached_property
    def _whole(self) -> Floats:
        """The fit to all rows, started from least squares on their recorded values."""
        if not self._independent.any():
            return np.full((1, 1), np.nan)
        points = np.zeros(self._shares.size)
        for tally in self._sample.observed:
            points[tally.rows] = tally.points
        beta = (self._shares * points) @ self._basis
        spread = np.sqrt([self._shares @ (points - self._basis @ beta) ** 2])
        scale = self._model.widened(self._sample, beta[None], spread)
        return self._maximise(self._sample, beta[None], scale)

    def _split(self, theta: Floats) -> tuple[Floats, Floats]:
        size = self._basis.shape[1]
        return theta[:, :size], np.exp(theta[:, size:].sum(axis=1))

    def _in_columns(self, beta: Floats) -> Floats:
        coefficients = np.full((len(beta), self._independent.size), np.nan)
        coefficients[:, self._independent] = (beta[:, None, :] @ self._to_coefficients.T)[:, 0]
        return np.where(self._estimable, coefficients, np.nan)

    def fit(self, counts: Floats) -> Floats:
        if np.isnan(self._whole).any():
            return np.full((len(counts), self._independent.size), np.nan)
        start = self._split(np.repeat(self._whole, len(counts), axis=0))
        theta = self._maximise(self._sample.recounted(counts), *start)
        coefficients = self._in_columns(self._split(theta)[0])
        # The shared basis does not suit a resample that lacks a level, or an outlier.
        for place in np.flatnonzero(np.isnan(theta).any(axis=1) & counts.any(axis=1)):
            weights = counts[place] * self._rows.weights
            rows = replace(self._rows, weights=weights).counted()
            alone = _Regression(self._model, rows, self._predictors[weights > 0])
            if not np.isnan(alone._whole).any():
                coefficients[place] = alone._in_columns(alone._split(alone._whole)[0])[0]
        return coefficients

    def linearised(self) -> Linearised | None:
        if np.isnan(self._whole).any():
            return None
        beta, scale = self._split(self._whole)
        size = beta.shape[1]
        scores = np.zeros((self._shares.size, size + 1))
        with np.errstate(all="ignore"):
            for tally in self._sample.tallies:
                slopes = self._model.slopes(tally, beta, scale)
                by_row = np.vstack([-slopes.shift * tally.predictors, slopes.stretch])
                scores[tally.rows] += (tally.counts * by_row).T
        inverse = self._inverse_information()
        influence = scale * scores[:, : len(inverse)] @ inverse[:, :size]
        return Linearised(self._in_columns(influence), np.zeros(len(scores)))

    def covariance(self) -> Floats:
        """R's `vcov`. By this the parity cases check the information for every kind of row."""
        beta, scale = self._split(self._whole)
        size = beta.shape[1]
        in_basis = scale**2 * self._inverse_information()[:size, :size]
        return self._in_columns(self._in_columns(in_basis).T)

    def _inverse_information(self) -> Floats:
        """Its derivatives are by the coefficients in units of the scale."""
        with np.errstate(all="ignore"):
            hessian = self._model.derivatives(self._sample, *self._split(self._whole))[1][0]
        return np.linalg.inv(-hessian)
