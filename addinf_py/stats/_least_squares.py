"""Least squares and R's reweighting of them, for a batch of resamples at once.

A resample is a count for each row. Normal equations would square the condition number, so they
are formed in the orthonormal basis of the whole data, where they are close to the identity.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from addinf_py._inputs import Flags, Floats
from addinf_py.stats._engine import Linearised
from addinf_py.stats._linear_algebra import ALIASED, identify, solve, times

# R's `glm` stops once |change in deviance| / (|deviance| + 0.1) < 1e-8, or after 25 iterations.
_CONVERGED, _DEVIANCE_OFFSET, _R_ITERATIONS = 1e-8, 0.1, 25
# Steps beyond R's, in which coefficients either settle or show that the sample is separated.
_MORE_ITERATIONS = 10
# Below this pivot the shared basis has lost digits for a resample, which then gets its own.
_WEAK_PIVOT = 1e-6
# Under separation the linear predictor moves by about 1 a step, until the weights vanish.
_STILL_MOVING, _VANISHED = 0.01, 1e-12
# The products of all pairs of columns, which halve the time, are kept if they fit in 32 MB.
_MAX_PRODUCTS = 2**22
# Keeps the mean of a row that was not drawn from giving 0 times infinity.
_MAX_LOG_MEAN = 300
# Above 2 log 2, the binomial deviance of a row whose mean is 1/2, which no fit exceeds.
_MAX_DEVIANCE_PER_ROW = 1.4
# Our change of the deviance only approximates R's. Within this share of R's threshold, or after
# this many iterations, R may stop a step away from us.
_CLOSE_CALL, _FEW_ITERATIONS = 0.02, 12


class Family(NamedTuple):
    """A GLM's family with its canonical link: "binomial" or "poisson"."""

    name: str

    def start(self, y: Floats, trials: Floats) -> tuple[Floats, Floats, Floats]:
        """R's starting linear predictor, mean and weight."""
        if self.name == "poisson":
            return np.log(y + 0.1), y + 0.1, y + 0.1
        mean = (trials * y + 0.5) / (trials + 1)
        return np.log(mean / (1 - mean)), mean, mean * (1 - mean)

    def mean(self, eta: Floats) -> Floats:
        """The inverse of the link."""
        if self.name == "poisson":
            return np.exp(np.minimum(eta, _MAX_LOG_MEAN))
        return 1 / (1 + np.exp(-eta))

    def variance(self, mean: Floats) -> Floats:
        """Which is also the slope of the mean in the linear predictor."""
        return mean if self.name == "poisson" else mean * (1 - mean)

    def deviance(self, counts: Floats, y: Floats, mean: Floats) -> Floats:
        tiny = np.finfo(float).tiny
        if self.name == "poisson":
            terms = xlogy(y, y) - y - y * np.log(mean + tiny) + mean
        else:
            saturated = xlogy(y, y) + xlogy(1 - y, 1 - y)
            terms = saturated - y * np.log(mean + tiny) - (1 - y) * np.log(1 - mean + tiny)
        return 2 * (counts * terms).sum(axis=1)


class Solution(NamedTuple):
    """A row for each resample, in the basis."""

    theta: Floats
    """Where R stops, whether or not that is a maximum."""
    last_step: Floats
    is_settled: Flags
    """Whether it is one."""
    is_weak: Flags
    """The basis does not suit the resample, whose `theta` is NaN."""


class Regression:
    """One design, ready to be fitted to resamples. Without a family, by least squares.

    `weights` are above 0. For a binomial response of successes and failures, `y` is the share of
    successes and `trials` is their sum.
    """

    def __init__(
        self,
        x: Floats,
        y: Floats,
        offset: Floats,
        family: Family | None,
        weights: Floats | None = None,
        trials: Floats | None = None,
    ) -> None:
        self._x, self._y, self._offset, self.family = x, y, offset, family
        self._given = weights, trials
        prior = np.ones(y.size) if weights is None else weights
        prior, trials = (prior, prior) if trials is None else (prior * trials, trials)
        self.prior: Floats = prior
        """Each row's weight times its trials."""
        self._is_weighted = (prior != 1).any()
        roots = np.sqrt(prior / prior.mean())[:, None] if y.size else np.ones((0, 1))
        independent, estimable = identify(roots * x)
        self.aliased: Flags = ~independent
        """The columns that earlier ones explain."""
        if not independent.any():
            return
        orthonormal, triangle = np.linalg.qr(roots * x[:, independent])
        basis = orthonormal / roots
        n, size = basis.shape
        self.basis, self._basis_transposed = basis, np.ascontiguousarray(basis.T)
        self._to_coefficients = np.full((size, independent.size), np.nan)
        self._to_basis = np.linalg.inv(triangle)
        self._to_coefficients[:, independent] = self._to_basis.T
        self._to_coefficients[:, ~estimable] = np.nan
        self._upper = np.triu_indices(size)
        fits = n * size * (size + 1) // 2 <= _MAX_PRODUCTS
        self._products = basis[:, self._upper[0]] * basis[:, self._upper[1]] if fits else None
        working, self._first_weights = y - offset, None
        if family is not None:
            eta, mean, self._first_weights = family.start(y, trials)
            working = eta - offset + (y - mean) / self._first_weights
            # A Poisson deviance is a sum of y log(y / mean), and no logarithm is above this.
            self._largest_close_change = max(1, _CONVERGED * _MAX_LOG_MEAN * float(prior @ y))
        # Resamples solve for their difference from this, so a large response costs no digits.
        self._centre = (roots[:, 0] * working) @ orthonormal
        self._residual_rows = basis * (working - basis @ self._centre)[:, None]

    def only(self, kept: Flags) -> Regression:
        """Of some of the rows, in a basis of their own."""
        weights, trials = (None if each is None else each[kept] for each in self._given)
        y, offset = self._y[kept], self._offset[kept]
        return Regression(self._x[kept], y, offset, self.family, weights, trials)

    def fit(self, counts: Floats, *, strict: bool = False) -> Floats:
        """A row of coefficients per row of `counts`; NaN for those without a unique value.

        `strict` gives NaN also wherever R's last digits might differ.
        """
        coefficients, weak = self.coefficients(counts, is_alone=False, strict=strict)
        for place in () if strict else np.flatnonzero(weak):
            drawn = counts[place] > 0
            alone, own = self.only(drawn), counts[None, place, drawn]
            coefficients[place] = alone.coefficients(own, is_alone=True)[0][0]
        return coefficients

    def coefficients(
        self, counts: Floats, *, is_alone: bool, strict: bool = False
    ) -> tuple[Floats, Flags]:
        """The coefficients, and the resamples that need another basis."""
        if self.aliased.all():
            return np.full((len(counts), self.aliased.size), np.nan), np.zeros(len(counts), bool)
        found = self.solve(counts, is_alone=is_alone, strict=strict)
        theta = np.where(found.is_settled[:, None], found.theta, np.nan)
        return times(theta, self._to_coefficients), found.is_weak

    def in_basis(self, x: Floats) -> Floats | None:
        """Other rows of predictors, or None unless the data determine the prediction for each."""
        if self.aliased.all():
            return None
        found, others = x[:, ~self.aliased] @ self._to_basis, x[:, self.aliased]
        shares = np.linalg.lstsq(self.basis, self._x[:, self.aliased], None)[0]
        unexplained = np.linalg.norm(others - found @ shares, axis=0)
        return found if (unexplained <= ALIASED * np.linalg.norm(others, axis=0)).all() else None

    def linearised(self) -> Linearised | None:
        if self.aliased.all():
            return None
        found = self.solve(np.ones((1, self._y.size)), is_alone=True)
        if not found.is_settled[0]:
            return None
        return self.linearised_at(found.theta[0], self._to_coefficients)

    def linearised_at(self, theta: Floats, gradients: Floats) -> Linearised:
        """Of some functions of the fit `theta`, which each have a column of `gradients`.

        A row's influence on the fit is the inverse of the information times its score.
        """
        mean, weights = self.basis @ theta + self._offset, self.prior
        if self.family is not None:
            with np.errstate(over="ignore"):
                mean = self.family.mean(mean)
            weights = self.prior * self.family.variance(mean)
        # The inverse of the information is this times its transpose.
        root = np.linalg.inv(np.linalg.qr(np.sqrt(weights)[:, None] * self.basis, "r"))
        whitened, gradients = self.basis @ root, root.T @ gradients
        residuals = self._y - mean
        return Linearised(
            influence=(self.prior * residuals)[:, None] * (whitened @ gradients),
            leverage=weights * (whitened**2).sum(axis=1),
        )

    def solve(self, counts: Floats, *, is_alone: bool, strict: bool = False) -> Solution:
        """`is_alone` says that the basis is the resample's own, so that none is better."""
        if self._is_weighted:
            counts = counts * self.prior
        weights = counts if self._first_weights is None else counts * self._first_weights
        with np.errstate(all="ignore"):
            gram = self._gram(weights)
            theta, pivots = solve(gram, times(weights, self._residual_rows))
            theta += self._centre
            scale = np.einsum("rjj->rj", gram).max(axis=1)
            weak = ~(pivots > (0 if is_alone else _WEAK_PIVOT) * scale)
            theta[weak] = np.nan
            if self.family is None:
                return Solution(theta, np.zeros_like(theta), ~weak, weak)
            floor = _VANISHED * scale
            return Solution(*self._reweighted(self.family, counts, theta, floor, strict), weak)

    def _gram(self, weights: Floats) -> Floats:
        if self._products is None:
            return np.array([(self._basis_transposed * line) @ self.basis for line in weights])
        gram = np.empty((len(weights), self._centre.size, self._centre.size))
        first, second = self._upper
        gram[:, first, second] = gram[:, second, first] = times(weights, self._products)
        return gram

    def _reweighted(
        self, family: Family, counts: Floats, theta: Floats, floor: Floats, strict: bool
    ) -> tuple[Floats, Floats, Flags]:
        """Stops where R's `glm` stops, and so has its digits.

        R takes a separated sample for converged, since its deviance has settled. Its coefficients
        have not, which a few more steps show. The method is iteratively reweighted least squares:
        McCullagh and Nelder (1989), Generalized Linear Models, section 2.5.
        """
        at_r_stop, last_step = np.full((2, *theta.shape), np.nan)
        is_stopped, is_settled = np.zeros((2, len(theta)), bool)
        active = np.flatnonzero(np.isfinite(theta).all(axis=1))
        theta, counts = theta[active], counts[active]
        for iteration in range(2, _R_ITERATIONS + _MORE_ITERATIONS):
            if not active.size:
                break
            mean = family.mean(times(theta, self._basis_transposed) + self._offset)
            weights = counts * mean
            gradient = times(counts * self._y - weights, self.basis)
            if family.name == "binomial":
                weights -= weights * mean
            step, pivots = solve(self._gram(weights), gradient)
            theta += step

            # This step lowers the deviance by its squared length in standard errors.
            change = (step * gradient).sum(axis=1)
            has_stopped = is_stopped[active]
            excess = self._excess(family, counts, mean, change)
            stops = ~has_stopped & (excess < 1)
            is_unsure = ~has_stopped & (
                (abs(excess - 1) < _CLOSE_CALL) | (iteration > _FEW_ITERATIONS)
            )
            is_last = stops | (~has_stopped & (iteration == _R_ITERATIONS))
            at_r_stop[active[is_last]], last_step[active[is_last]] = theta[is_last], step[is_last]
            is_stopped[active] = has_stopped = has_stopped | stops
            is_sound = (pivots > floor[active]) & (has_stopped | (iteration < _R_ITERATIONS))
            if strict:
                is_sound &= ~is_unsure
            settled = is_sound & has_stopped & ((step * step).sum(axis=1) < _STILL_MOVING**2)
            is_settled[active[settled]] = True
            if not (going := is_sound & ~settled).all():
                active, theta, counts = active[going], theta[going], counts[going]
        return at_r_stop, last_step, is_settled

    def _excess(self, family: Family, counts: Floats, mean: Floats, change: Floats) -> Floats:
        """Each `change` of the deviance over R's threshold, or a bound on the same side of 1.

        The deviance's logarithms would add half to the time, so only close calls compute it.
        """
        excess = change / (_CONVERGED * _DEVIANCE_OFFSET)
        is_close = excess > 1 - _CLOSE_CALL
        if family.name == "binomial":
            largest = _MAX_DEVIANCE_PER_ROW * counts.sum(axis=1)
            is_close &= change < _CONVERGED * (_DEVIANCE_OFFSET + largest)
        else:
            is_close &= change < self._largest_close_change
        deviance = family.deviance(counts[is_close], self._y, mean[is_close])
        excess[is_close] = change[is_close] / (_CONVERGED * (_DEVIANCE_OFFSET + deviance))
        return excess
