"""Standardisation: every row's prediction under each arm, averaged, for a batch of resamples.

With row weights w and predictions p, an arm's mean is m = sum(w p) / sum(w). A row moves it through
the coefficients, and also by its own w (p - m) / sum(w), since the covariates are a sample too.

References
----------
Ye, Bannick, Yi and Shao (2023). Robust variance estimation for covariate-adjusted unconditional
treatment effect in randomized clinical trials with binary outcomes. Statistical Theory and Related
Fields 7, 159-163.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from addinf_py._inputs import Flags, Floats
from addinf_py.stats._engine import Linearised
from addinf_py.stats._least_squares import Regression
from addinf_py.stats._linear_algebra import times


class _Scale(NamedTuple):
    """The effect is the difference between the arms in a `transform` of their means."""

    transform: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]


SCALES = {
    "difference": _Scale(np.positive, np.ones_like),
    "ratio": _Scale(np.log, np.reciprocal),
    "odds_ratio": _Scale(logit, lambda mean: 1 / (mean * (1 - mean))),
}
# A step moves the linear predictor of a separated row by 1 or more, and another's by next to 0.
_SEPARATED = 0.5
# Rows that are separated in the same way drift alike, to well within this.
_SAME_DRIFT = 1e-3


class Standardisation:
    """`x` and `offset` hold the regression's rows under the first arm, and then the second."""

    def __init__(self, regression: Regression, x: Floats, offset: Floats, scale: str) -> None:
        self._regression, self._x, self._offset, self._scale = regression, x, offset, scale
        self._in_basis = regression.in_basis(x)

    @property
    def is_estimable(self) -> bool:
        """Whether the rows that were fitted determine every prediction."""
        return self._in_basis is not None

    def fit(self, counts: Floats) -> Floats:
        return self._effects(self.means(counts))

    def means(self, counts: Floats) -> Floats:
        """By resample and arm."""
        means, _, weak = self._means(counts, is_alone=False)
        for place in np.flatnonzero(weak):
            drawn = counts[place] > 0
            twice = np.tile(drawn, 2)
            alone = Standardisation(
                self._regression.only(drawn), self._x[twice], self._offset[twice], self._scale
            )
            means[place] = alone._means(counts[None, place, drawn], is_alone=True)[0][0]
        return means

    def linearised(self) -> Linearised | None:
        if (found := self.arms()) is None or np.isnan(self._effects(found[0])).any():
            return None
        means, (influence, leverage) = found
        gradient = (np.array([-1, 1]) * SCALES[self._scale].slope(means))[:, None]
        return Linearised(influence @ gradient, leverage)

    def arms(self) -> tuple[Floats, Linearised] | None:
        """The mean under each arm, on all rows, and how the rows move these two."""
        prior, family = self._regression.prior, self._regression.family
        (means,), theta, _ = self._means(np.ones((1, prior.size)), is_alone=True)
        if self._in_basis is None or np.isnan(means).any():
            return None
        predictions, shares = self._predictions(theta)[0], prior / prior.sum()
        slopes = np.ones_like(predictions) if family is None else family.variance(predictions)
        gradients = np.einsum(
            "ai,aij->ja", shares * slopes, self._in_basis.reshape(2, prior.size, -1)
        )
        fit = self._regression.linearised_at(theta[0], gradients)
        own = shares[:, None] * (predictions.T - means)
        return means, Linearised(fit.influence + own, fit.leverage)

    def _effects(self, means: Floats) -> Floats:
        with np.errstate(all="ignore"):
            effects = np.diff(SCALES[self._scale].transform(means))
        return np.where(np.isfinite(effects), effects, np.nan)

    def _means(self, counts: Floats, *, is_alone: bool) -> tuple[Floats, Floats, Flags]:
        """By resample and arm. Also the fits, and which need a basis of their own."""
        if not self.is_estimable:
            return np.full((len(counts), 2), np.nan), np.empty(0), np.zeros(len(counts), bool)
        found = self._regression.solve(counts, is_alone=is_alone)
        predictions, weights = self._predictions(found.theta), counts * self._regression.prior
        for place in np.flatnonzero(~found.is_settled & ~found.is_weak):
            predictions[place] = self._limits(
                predictions[place], found.last_step[place], counts[place] > 0
            )
        totals = (predictions * weights[:, None]).sum(axis=2)
        with np.errstate(invalid="ignore"):
            return totals / weights.sum(axis=1, keepdims=True), found.theta, found.is_weak

    def _predictions(self, theta: Floats) -> Floats:
        """By resample, arm and row."""
        assert self._in_basis is not None
        eta, family = times(theta, self._in_basis.T) + self._offset, self._regression.family
        with np.errstate(over="ignore"):
            means = eta if family is None else family.mean(eta)
        return means.reshape(len(theta), 2, -1)

    def _limits(self, predictions: Floats, step: Floats, drawn: Flags) -> Floats:
        """Of one resample's predictions, as separation drives some coefficients off by `step`.

        A prediction that drifts as a fitted row does shares its limit of 0 or 1, as in a centre or
        an arm without events. Any other depends on where a boundary is drawn through a gap in the
        data, and so has no value.
        """
        assert self._in_basis is not None
        drifts = (self._in_basis @ step).reshape(2, -1) * drawn
        if not np.isfinite(drifts).all():
            return np.full_like(predictions, np.nan)
        known = np.sort(np.r_[0, self._regression.basis[drawn] @ step, np.inf])
        is_known = known[known.searchsorted(drifts - _SAME_DRIFT)] < drifts + _SAME_DRIFT
        return np.select([~is_known, abs(drifts) > _SEPARATED], [np.nan, drifts > 0], predictions)
