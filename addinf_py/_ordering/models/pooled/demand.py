"""The demand of the coming periods: its distribution, its quantiles, and paths of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.special import betainc, ndtri, roots_hermitenorm

from addinf_py._censoring.families.counts import least_count_reaching, negative_binomial_quantile
from addinf_py._inputs import Floats, Indices
from addinf_py._ordering.models.pooled.curvature import times
from addinf_py._ordering.models.pooled.levels import MOST_LOG_VARIANCE, PERSISTENCE
from addinf_py._ordering.models.pooled.series import Present

_NODES, _WEIGHTS = roots_hermitenorm(9)
# The nodes lie a standard deviation apart. Negative binomials that hold less than this share of the
# variance would leave gaps between them, so they are widened and the nodes close in.
_LEAST_NOISE_SHARE = 0.25


@dataclass(frozen=True)
class Demand:
    """Negative binomial counts about a mean mu, whose logarithm is normal.

    Arrays have a row per series, and a column per coming period.
    """

    present: Present
    offset: Floats
    design: Floats
    """Shaped (series, coming periods, effects). It may hold one series for all."""
    steps_ahead: Indices
    """For each coming period, how often the level moves until then."""
    narrowed: dict[int, Floats] = field(default_factory=dict)
    """By series, the `factors` that are left once outside sources are heard."""

    @cached_property
    def _loadings(self) -> Floats:
        """How log mu in each period depends on today's two levels and the effects."""
        kept = PERSISTENCE ** self.steps_ahead[:, None]
        return np.concatenate(
            [np.broadcast_to(kept, (len(self.design), *kept.shape)), self.design], 2
        )

    @cached_property
    def _error_variance(self) -> Floats:
        variance = ((self._loadings @ self.present.covariance) * self._loadings).sum(axis=2)
        return np.minimum(variance, MOST_LOG_VARIANCE)

    @cached_property
    def log_mean(self) -> Floats:
        """The mean of log mu: below its mode, since the posterior is skewed like a log-gamma."""
        return self.offset + times(self._loadings, self.present.mean) - self._error_variance / 2

    @cached_property
    def log_variance(self) -> Floats:
        """The variance of log mu: that of today's estimates, and that of the coming moves."""
        of_moves = self.present.move_variance @ (self._left_of_moves**2).sum(axis=1)
        variance = self._error_variance + of_moves
        for series, factors in self.narrowed.items():
            variance[series] = (factors**2).sum(axis=0)
        return np.clip(variance, 1e-12, MOST_LOG_VARIANCE)

    @cached_property
    def mean(self) -> Floats:
        return np.exp(self.log_mean + self.log_variance / 2)

    @cached_property
    def _left_of_moves(self) -> Floats:
        """By part of the level, coming step and period: what is left of that step's move."""
        age = self.steps_ahead - 1 - np.arange(self.steps_ahead.max())[:, None]
        return np.where(age >= 0, PERSISTENCE[:, None, None] ** np.abs(age), 0)

    @cached_property
    def alpha(self) -> Floats:
        return np.exp(self.present.log_alpha.mean)[:, None]

    def factors(self, series: int) -> Floats:
        """Return a row for each independent error, with its effect on each period's log mu."""
        if series in self.narrowed:
            return self.narrowed[series]
        loadings = self._loadings[series if len(self._loadings) > 1 else 0]
        today = loadings @ np.linalg.cholesky(self.present.covariance[series])
        moves = np.sqrt(self.present.move_variance[series])[:, None, None] * self._left_of_moves
        return np.vstack([today.T, *moves])

    def quantiles(self, fractiles: Floats) -> Floats:
        """Return each series' quantile in each period, by Gauss-Hermite quadrature over log mu."""
        log_mean, variance = self.log_mean, self.log_variance
        noise = np.log1p(self.alpha + np.exp(-log_mean - variance / 2))
        moved = np.maximum(_LEAST_NOISE_SHARE * (noise + variance) - noise, 0)
        size = 1 / ((1 + self.alpha) * np.exp(moved) - 1)
        means = np.exp(log_mean + moved / 2 + np.sqrt(variance - moved) * _NODES[:, None, None])

        def cdf(count: Floats) -> Floats:
            chances = betainc(size, count + 1, size / (size + means))
            return np.average(chances, axis=0, weights=_WEIGHTS)

        return least_count_reaching(cdf, self.mean, fractiles[:, None])

    def limits(self, fractiles: Floats) -> tuple[Floats, Floats]:
        """Return 95% limits for the quantile that one would order knowing mu and alpha.

        They lie where mu and alpha together move it most, by a lognormal's rule.
        """
        alpha, fractile, variance = self.alpha, fractiles[:, None], self.log_variance
        alpha_variance = self.present.log_alpha.variance[:, None]
        spread = np.sqrt(np.log1p(alpha + np.exp(-self.log_mean)))
        slope_in_alpha = (ndtri(fractile) - spread) * alpha / (2 * spread * np.exp(spread**2))
        reach = ndtri(0.975) / np.sqrt(variance + slope_in_alpha**2 * alpha_variance)
        low, high = (
            negative_binomial_quantile(
                np.exp(self.log_mean + sign * reach * variance),
                alpha * np.exp(sign * reach * slope_in_alpha * alpha_variance),
                fractile,
            )
            for sign in (-1, 1)
        )
        return low, high
