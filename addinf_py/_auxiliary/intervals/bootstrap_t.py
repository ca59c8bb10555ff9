"""Student's t, widened for skewed data by a symmetric bootstrap-t.

A skewed sample that lacks its large values has both a low estimate and a small standard error, so
Student's t is too short. Studentising needs a standard error in every resample. That is cheap once
each statistic is replaced by the sum of its rows' influences, which a regression of the bootstrap
values on the rows' counts gives without calling any statistic again.

References
----------
P. Hall, On symmetric bootstrap confidence intervals, Journal of the Royal Statistical Society B
50, 35-45, 1988.
"""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from addinf_py._auxiliary.intervals.margin import MarginMethod
from addinf_py._auxiliary.solution import NEGLIGIBLE_VARIANCE
from addinf_py._auxiliary.spectrum import symmetric_root
from addinf_py._inputs import Floats

# With more units than this, one term of Edgeworth's expansion does as well.
_MAX_UNITS = 200
# The regression for the influences has a coefficient per unit. It asks for this many resamples,
_RESAMPLES_PER_UNIT, _FEWEST_RESAMPLES = 6, 250
# and with fewer than these it would mostly fit noise.
_NEEDED_PER_UNIT, _NEEDED_BESIDES = 1.5, 10
# A stratum's counts have a fixed sum. A slight ridge settles that by centring each stratum.
_INFLUENCE_RIDGE = 1e-6
# An exact source can be constant in an inner resample, and its variance must still be inverted.
_WEIGHT_RIDGE = 1e-10
# They leave ten values of |t| beyond the 99% point, the furthest that is asked for.
_INNER_RESAMPLES = 1000
# About the error of a percentile of the inner resamples. Normal data then keep Student's t.
_INNER_NOISE = 0.04
# Set by simulation, on lognormal and count data of 12 to 60 rows.
_PER_SKEWNESS = 12


def resamples_to_count(n_units: int) -> int:
    """For how many resamples it wants to know how often each of the units in use was drawn."""
    return 0 if n_units > _MAX_UNITS else max(_FEWEST_RESAMPLES, _RESAMPLES_PER_UNIT * n_units)


class BootstrapT(MarginMethod):
    name = "bootstrap-t"

    def applies(self, component: int) -> bool:
        n_counted, n_units = self.target.counts.shape
        return n_counted >= _NEEDED_PER_UNIT * n_units + _NEEDED_BESIDES

    def widening(self, component: int, tail: float) -> Floats:
        # Interpolated, since a limit that stood still over some levels would have no one p-value.
        rank, sorted_t = (1 - 2 * tail) * _INNER_RESAMPLES, self._sorted_t[component]
        percentile = np.interp(rank, np.arange(_INNER_RESAMPLES), sorted_t)
        size = self.solution.size
        # The inner resamples are plain ones, whose variance nothing has made unbiased.
        biased = np.sqrt(size.n_units / size.degrees_of_freedom / size.unbiasing)
        critical = biased * self.solution.critical_value(tail)[component]
        ratio = percentile / critical
        return max(ratio / (1 + _INNER_NOISE), 1) + self._unseen_tail[:, component]

    @cached_property
    def _influences(self) -> tuple[Floats, Floats]:
        """On the target and on the sources' statistics: a row per unit."""
        n_counted, n_units = self.target.counts.shape
        counts = self.target.counts - self.target.counts.mean(axis=0)
        gram = counts.T @ counts + _INFLUENCE_RIDGE * np.eye(n_units)
        influences = np.linalg.solve(gram, counts.T @ self.target.deviations[:, :n_counted].T)
        return self.solution.split(influences - influences.mean(axis=0))

    @cached_property
    def _unseen_tail(self) -> Floats:
        """More on the long side, since the samples that miss show less skew than there is."""
        influences = self._influences[0][self.target.is_targets_unit]
        n, spread = len(influences), influences.std(axis=0)
        skewness = ((influences / np.where(spread > 0, spread, 1)) ** 3).mean(axis=0)
        most = abs(self.target.traits.data_skewness)
        skewness = np.clip(skewness, -most, most)
        # The standard deviation of the skewness of n normal values.
        by_chance = np.sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))
        beyond_chance = np.maximum(np.array([-skewness, skewness]) - by_chance, 0)
        # An outside sample may hold the large values that the data lack, and then errs upwards by
        # more than a borrowed variance says. Where that is most of the error, both sides are long.
        two_sided = np.maximum(2 * self.solution.borrowed_share() - 1, 0)
        return _PER_SKEWNESS / n * np.maximum(beyond_chance, two_sided * beyond_chance[::-1])

    @cached_property
    def _sorted_t(self) -> Floats:
        """A row per component of the target, and a column per inner resample."""
        of_target, of_sources = self._influences
        t = np.empty((self.solution.n_target, _INNER_RESAMPLES))
        for components, root in self.solution.roots():
            # The outside values' noise and the penalties, which complete the data's variance to 1.
            rest = np.eye(len(root)) - root @ self.solution.source_covariance @ root.T
            t[components] = _absolute_t(
                of_target[:, components], of_sources @ root.T, symmetric_root(rest)
            ).T
        return np.sort(t, axis=1)


# Drawing them takes almost as long as all the rest of `combine` on 36 rows.
@lru_cache(maxsize=8)
def _fixed_resamples(n_units: int, n_sources: int) -> tuple[Floats, Floats]:
    """Counts and normals. Being fixed, they add no randomness to an interval."""
    rng = np.random.default_rng(0)
    counts = rng.multinomial(n_units, np.full(n_units, 1 / n_units), _INNER_RESAMPLES)
    return counts.astype(float), rng.standard_normal((n_sources, _INNER_RESAMPLES)).T


def _absolute_t(targets: Floats, sources: Floats, noise: Floats) -> Floats:
    """Error over standard error, with the weights fitted anew in each inner resample."""
    n_units, n_sources = sources.shape
    counts, normals = _fixed_resamples(n_units, n_sources)
    errors, gaps = counts @ targets, counts @ sources
    variances = counts @ targets**2 - errors**2 / n_units
    if n_sources:
        cross = _covariances(counts, sources, targets)
        of_outside = noise @ noise + _WEIGHT_RIDGE * np.eye(n_sources)
        weights = np.linalg.solve(_covariances(counts, sources, sources) + of_outside, cross)
        errors -= np.einsum("rmk,rm->rk", weights, gaps + normals @ noise)
        variances -= np.einsum("rmk,rmk->rk", weights, cross)
    floor = NEGLIGIBLE_VARIANCE * (targets**2).sum(axis=0) + np.finfo(float).tiny
    return np.abs(errors) / np.sqrt(np.maximum(variances, floor))


def _covariances(counts: Floats, first: Floats, second: Floats) -> Floats:
    """Of the sums of two sets of influences: a matrix for each resample."""
    n_units = len(first)
    products = (first[:, :, None] * second[:, None, :]).reshape(n_units, -1)
    moments = (counts @ products).reshape(len(counts), first.shape[1], -1)
    return moments - (counts @ first)[:, :, None] * (counts @ second)[:, None, :] / n_units
