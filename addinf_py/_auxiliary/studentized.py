"""The critical value on skewed data, by a symmetric bootstrap-t.

A skewed sample that lacks its large values has both a low estimate and a small standard error, so
Student's t is too short. Studentising needs a standard error in every resample. That is cheap once
each statistic is replaced by the sum of its rows' influences, which a regression of the bootstrap
values on the rows' counts gives without calling any statistic again.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtri

from addinf_py._auxiliary.solution import Solution
from addinf_py._inputs import Floats
from addinf_py._resampling.schemes import Scheme

_INNER_RESAMPLES = 1000
# With more units than this, one term of Edgeworth's expansion does as well.
_MAX_UNITS = 200
# The inner resamples resolve no smaller tail. Beyond it the widening stays as it is there.
_SMALLEST_TAIL = 0.005
# About the error of a percentile of the inner resamples. Normal data then keep Student's t.
_INNER_NOISE = 0.04
# Set by simulation, on lognormal and count data of 12 to 60 rows.
_PER_SKEWNESS = 12
MAX_WIDENING = 4.0


def resamples_to_count(scheme: Scheme) -> int:
    """For how many resamples the bootstrap should report how often it drew each unit."""
    if scheme.block_length > 1 or scheme.n_units > _MAX_UNITS:
        return 0
    return max(250, 6 * int(scheme.n_units))


@dataclass(frozen=True)
class Shape:
    """What the resamples show of the statistics' joint distribution, beyond its covariance."""

    deviations: Floats
    """A row per component, the targets first, and a column per resample."""
    counts: Floats
    """A row for each of the first resamples, and a column per unit."""
    data_skewness: float
    """No more than this counts as a sign of an unseen tail."""

    @cached_property
    def influence(self) -> Floats | None:
        """A row per unit. None where too few resamples were counted to tell."""
        n_counted, n_units = self.counts.shape
        if n_counted < 1.5 * n_units + 10:
            return None
        counts = self.counts - self.counts.mean(axis=0)
        # A stratum's counts have a fixed sum. The ridge settles that by centring each stratum.
        normal = counts.T @ counts + 1e-6 * np.eye(n_units)
        influence = np.linalg.solve(normal, counts.T @ self.deviations[:, :n_counted].T)
        return influence - influence.mean(axis=0)


class Studentized:
    def __init__(self, solution: Solution, shape: Shape) -> None:
        self._solution, self._shape = solution, shape

    def widening(self, tail: float) -> Floats:
        """The factor on the critical value that normal data would need: lower row, upper row."""
        tail, solution = max(tail, _SMALLEST_TAIL), self._solution
        if self._shape.influence is None:
            z = ndtri(tail)
            factor = np.ones((2, 1)) + self._skewness**2 * max(z**4 + 2 * z**2 - 3, 0) / 18
        else:
            place = min(int((1 - 2 * tail) * _INNER_RESAMPLES), _INNER_RESAMPLES - 1)
            ratio = self._sorted_t[:, place] / solution.critical_value(tail)
            factor = np.maximum(ratio / (1 + _INNER_NOISE), 1) + self._unseen_tail
        is_certain = np.diag(solution.covariance) <= 1e-12 * np.diag(solution.plain_covariance)
        return np.where(is_certain, 1, np.minimum(factor, MAX_WIDENING))

    @cached_property
    def _unseen_tail(self) -> Floats:
        """More on the long side, since the samples that miss show less skew than there is."""
        assert self._shape.influence is not None
        influence = self._parts(self._shape.influence)[0]
        n, spread = len(influence), influence.std(axis=0)
        skewness = ((influence / np.where(spread > 0, spread, 1)) ** 3).mean(axis=0)
        skewness = np.clip(skewness, -(most := abs(self._shape.data_skewness)), most)
        by_chance = np.sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))
        return _PER_SKEWNESS / n * np.maximum(np.outer([-1, 1], skewness) - by_chance, 0)

    def _parts(self, values: Floats) -> tuple[Floats, Floats]:
        """The targets' columns and the sources', of which a baseline has none."""
        k = self._solution.n_target
        return values[:, :k], values[:, k : k + self._solution.gap.size]

    @cached_property
    def _skewness(self) -> Floats:
        """Of the combined estimate, less what the number of resamples alone would show."""
        solution = self._solution
        errors, sources = (part.copy() for part in self._parts(self._shape.deviations.T))
        for targets, root in solution.roots():
            cross = solution.joint[solution.n_target :, targets]
            errors[:, targets] -= sources @ (root.T @ root @ cross)
        spread = np.sqrt(np.maximum(np.diag(solution.covariance), errors.var(axis=0)))
        errors /= np.where(spread > 0, spread, 1)
        return np.sqrt(
            np.maximum((errors * errors * errors).mean(axis=0) ** 2 - 6 / len(errors), 0)
        )

    @cached_property
    def _sorted_t(self) -> Floats:
        assert self._shape.influence is not None
        of_targets, of_sources = self._parts(self._shape.influence)
        t = np.empty((self._solution.n_target, _INNER_RESAMPLES))
        for targets, root in self._solution.roots():
            # The outside values' noise and the penalties, which complete the data's variance to 1.
            values, vectors = np.linalg.eigh(np.eye(len(root)) - root @ self._solution.own @ root.T)
            noise = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
            t[targets] = _absolute_t(of_targets[:, targets], of_sources @ root.T, noise).T
        return np.sort(t, axis=1)


@lru_cache(maxsize=8)
def _fixed_resamples(n_units: int, n_sources: int) -> tuple[Floats, Floats]:
    """Counts and normals. Being fixed, they add no randomness to an interval."""
    rng = np.random.default_rng(0)
    counts = rng.multinomial(n_units, np.full(n_units, 1 / n_units), _INNER_RESAMPLES)
    return counts.astype(float), rng.standard_normal((n_sources, _INNER_RESAMPLES)).T


def _absolute_t(targets: Floats, sources: Floats, noise: Floats) -> Floats:
    """Error over standard error, with the weights fitted anew in each inner resample."""
    n, m = sources.shape
    counts, normals = _fixed_resamples(n, m)
    errors, gaps = counts @ targets, counts @ sources
    variances = counts @ targets**2 - errors**2 / n
    if m:

        def covariances(other: Floats, sums: Floats) -> Floats:
            products = (sources[:, :, None] * other[:, None, :]).reshape(n, -1)
            moments = (counts @ products).reshape(len(counts), m, -1)
            return moments - gaps[:, :, None] * sums[:, None, :] / n

        cross = covariances(targets, errors)
        own = covariances(sources, gaps) + (noise @ noise + 1e-10 * np.eye(m))
        weights = np.linalg.solve(own, cross)
        errors -= np.einsum("rmk,rm->rk", weights, gaps + normals @ noise)
        variances -= np.einsum("rmk,rmk->rk", weights, cross)
    floor = 1e-12 * (targets**2).sum(axis=0) + np.finfo(float).tiny
    return np.abs(errors) / np.sqrt(np.maximum(variances, floor))
