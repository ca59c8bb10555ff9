"""Least squares and R's reweighting of them, for a batch of resamples at once.

A resample is a count for each row. Normal equations would square the condition number, so they
are formed in the orthonormal basis of the whole data, where they are close to the identity.
Each product is one row times a matrix, since BLAS rounds a whole batch differently by its shape.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import xlogy

from addinf_py._inputs import Flags, Floats

# R's tolerance for a column that the earlier ones explain.
_ALIASED = 1e-7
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


class Family(NamedTuple):
    """A GLM's family with its canonical link: "binomial" or "poisson"."""

    name: str

    def start(self, y: Floats) -> tuple[Floats, Floats, Floats]:
        """R's starting linear predictor, mean and weight."""
        if self.name == "poisson":
            return np.log(y + 0.1), y + 0.1, y + 0.1
        mean = (y + 0.5) / 2
        return np.log(mean / (1 - mean)), mean, mean * (1 - mean)

    def mean(self, eta: Floats) -> Floats:
        """The inverse of the link."""
        if self.name == "poisson":
            return np.exp(np.minimum(eta, _MAX_LOG_MEAN))
        return 1 / (1 + np.exp(-eta))

    def deviance(self, counts: Floats, y: Floats, mean: Floats) -> Floats:
        tiny = np.finfo(float).tiny
        if self.name == "poisson":
            terms = xlogy(y, y) - y - y * np.log(mean + tiny) + mean
        else:
            terms = -np.log(np.abs(mean + (y - 1)) + tiny)
        return 2 * (counts * terms).sum(axis=1)


def _times(rows: Floats, matrix: Floats) -> Floats:
    return (rows[:, None, :] @ matrix)[:, 0]


def _solve(gram: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Solutions and smallest pivots, by elimination. LAPACK would raise at one singular matrix."""
    size = right.shape[1]
    system = np.concatenate([gram, right[:, :, None]], axis=2).transpose(1, 2, 0).copy()
    smallest = np.full(len(gram), np.inf)
    for j in range(size):
        smallest = np.minimum(smallest, system[j, j])
        row = system[j, j:] / system[j, j]
        system[:, j:] -= system[:, j, None] * row
        system[j, j:] = row
    return np.ascontiguousarray(system[:, size].T), smallest


class Regression:
    """One design, ready to be fitted to resamples. Without a family, by least squares."""

    def __init__(self, x: Floats, y: Floats, offset: Floats, family: Family | None) -> None:
        self._x, self._y, self._offset, self._family = x, y, offset, family
        n, size = x.shape
        basis, triangle = np.linalg.qr(np.vstack([x, np.zeros((max(size - n, 0), size))]))
        self.aliased: Flags = np.abs(np.diag(triangle)) <= _ALIASED * np.linalg.norm(x, axis=0)
        """The columns that earlier ones explain. With any, nothing can be fitted."""
        if self.aliased.any():
            return
        self._basis, self._basis_transposed = basis, np.ascontiguousarray(basis.T)
        self._to_coefficients = solve_triangular(triangle, np.eye(size)).T
        self._upper = np.triu_indices(size)
        fits = n * size * (size + 1) // 2 <= _MAX_PRODUCTS
        self._products = basis[:, self._upper[0]] * basis[:, self._upper[1]] if fits else None
        working, self._first_weights = y - offset, None
        if family is not None:
            eta, mean, self._first_weights = family.start(y)
            working = eta - offset + (y - mean) / self._first_weights
        # Resamples solve for their difference from this, so a large response costs no digits.
        self._centre = working @ basis
        self._residual_rows = basis * (working - basis @ self._centre)[:, None]

    def fit(self, counts: Floats, *, may_retry: bool = True) -> Floats:
        """A row of coefficients per row of `counts`; NaN where there is no unique fit."""
        if self.aliased.any():
            return np.full((len(counts), self.aliased.size), np.nan)
        weights = counts if self._first_weights is None else counts * self._first_weights
        with np.errstate(all="ignore"):
            gram = self._gram(weights)
            theta, pivots = _solve(gram, _times(weights, self._residual_rows))
            theta += self._centre
            scale = np.einsum("rjj->rj", gram).max(axis=1)
            weak = ~(pivots > (_WEAK_PIVOT if may_retry else 0) * scale)
            theta[weak] = np.nan
            if self._family is not None:
                theta = self._reweighted(self._family, counts, theta, _VANISHED * scale)
            coefficients = _times(theta, self._to_coefficients)
        for place in np.flatnonzero(weak) if may_retry else ():
            rows = np.repeat(np.arange(self._y.size), counts[place].astype(np.intp))
            alone = Regression(self._x[rows], self._y[rows], self._offset[rows], self._family)
            coefficients[place] = alone.fit(np.ones((1, rows.size)), may_retry=False)[0]
        return coefficients

    def _gram(self, weights: Floats) -> Floats:
        if self._products is None:
            return np.array([(self._basis_transposed * line) @ self._basis for line in weights])
        gram = np.empty((len(weights), self.aliased.size, self.aliased.size))
        first, second = self._upper
        gram[:, first, second] = gram[:, second, first] = _times(weights, self._products)
        return gram

    def _reweighted(self, family: Family, counts: Floats, theta: Floats, floor: Floats) -> Floats:
        """Stops where R's `glm` stops, and so has its digits.

        R takes a separated sample for converged, since its deviance has settled. Its coefficients
        have not, which a few more steps show. The method is iteratively reweighted least squares:
        McCullagh and Nelder (1989), Generalized Linear Models, section 2.5.
        """
        at_r_stop, found = np.full((2, *theta.shape), np.nan)
        active = np.flatnonzero(np.isfinite(theta).all(axis=1))
        theta, counts = theta[active], counts[active]
        for iteration in range(2, _R_ITERATIONS + _MORE_ITERATIONS):
            if not active.size:
                break
            mean = family.mean(_times(theta, self._basis_transposed) + self._offset)
            weights = counts * mean
            gradient = _times(counts * self._y - weights, self._basis)
            if family.name == "binomial":
                weights -= weights * mean
            step, pivots = _solve(self._gram(weights), gradient)
            theta += step

            # This step lowers the deviance by its squared length in standard errors.
            change = (step * gradient).sum(axis=1)
            has_stopped = ~np.isnan(at_r_stop[active, 0])
            stops = ~has_stopped & self._r_stops(family, counts, mean, change)
            at_r_stop[active[stops]] = theta[stops]
            has_stopped |= stops
            is_sound = (pivots > floor[active]) & (has_stopped | (iteration < _R_ITERATIONS))
            settled = is_sound & has_stopped & ((step * step).sum(axis=1) < _STILL_MOVING**2)
            found[active[settled]] = at_r_stop[active[settled]]
            if not (going := is_sound & ~settled).all():
                active, theta, counts = active[going], theta[going], counts[going]
        return found

    def _r_stops(self, family: Family, counts: Floats, mean: Floats, change: Floats) -> Flags:
        """Whether each `change` of the deviance passes R's test.

        The deviance's logarithms would add half to the time, so only close calls compute it.
        """
        stops = change < _CONVERGED * _DEVIANCE_OFFSET
        is_close = ~stops & (change < 1)
        if family.name == "binomial":
            largest = _MAX_DEVIANCE_PER_ROW * counts.sum(axis=1)
            is_close &= change < _CONVERGED * (_DEVIANCE_OFFSET + largest)
        deviance = family.deviance(counts[is_close], self._y, mean[is_close])
        stops[is_close] = change[is_close] < _CONVERGED * (_DEVIANCE_OFFSET + deviance)
        return stops
