"""The posterior of each series' log alpha, and the prior that the table gives it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from addinf_py._inputs import Floats
from addinf_py._ordering.models.pooled.likelihood import Counts, Likelihood

# Before a table speaks, demand varies by about a third beyond a Poisson's, and alpha may well be
# several times larger or smaller.
_START_MEAN, _START_VARIANCE = np.log(0.1), 2.0
# The start counts as this many series in the table's mean and in its variance. A lone series thus
# mostly sets its own mean.
_START_MEAN_WEIGHT, _START_VARIANCE_WEIGHT = 0.5, 1.5
# However alike the series are, the next one may differ by half.
_LEAST_TABLE_VARIANCE = 0.25
# Of Student's t, so that a series far from the others is held less tightly.
_FREEDOM = 4
# From all but Poisson to a standard deviation of over five times the mean.
_RANGE = np.log([1e-4, 30])
# Where the posterior is evaluated, in its latest standard deviations from its mean, which count as
# at most 1. At Gauss-Hermite's three nodes, a parabola follows the mean rather than the mode.
_POINTS = np.sqrt(3) * np.array([-1, 0, 1])
# Far from the maximum the log posterior is nearly straight, and a full step would overshoot.
_MAX_STEP = 2.5


class LogAlpha(NamedTuple):
    """A normal distribution for each series."""

    mean: Floats
    variance: Floats


def starting(n_series: int) -> LogAlpha:
    return LogAlpha(np.full(n_series, _START_MEAN), np.full(n_series, _START_VARIANCE))


def learn(prior: LogAlpha, posterior: LogAlpha) -> LogAlpha:
    """Return the next prior. A series counts as far as its own data determine its alpha."""
    n_determined = np.clip(1 - posterior.variance / prior.variance, 0, 1).sum()
    previous = prior.mean[0]
    pull = (posterior.mean - previous).sum() + _START_MEAN_WEIGHT * (_START_MEAN - previous)
    centre = previous + pull / (n_determined + _START_MEAN_WEIGHT)
    squares = (posterior.mean - centre) ** 2
    of_table = (_START_VARIANCE_WEIGHT * _START_VARIANCE + squares.sum()) / (
        _START_VARIANCE_WEIGHT + n_determined
    )
    of_table = max(of_table, _LEAST_TABLE_VARIANCE)
    return heavy_tailed(np.full(squares.size, centre), of_table, posterior)


def heavy_tailed(centre: Floats, variance: float, latest: LogAlpha) -> LogAlpha:
    """Return the normal prior that stands in for Student's t near the `latest` posterior."""
    distance = (latest.mean - centre) ** 2 + latest.variance
    return LogAlpha(centre, (_FREEDOM * variance + distance) / (_FREEDOM + 1))


def update(
    counts: Counts, log_mean: Floats, leverage: Floats, prior: LogAlpha, latest: LogAlpha
) -> LogAlpha:
    """Return the posterior, from a parabola through three points about the `latest` one.

    The fitted means lie closer to the sales than the true ones, by each period's leverage. Without
    that term, as with a variance divided by n, short series would look too calm.
    """
    mean, offsets = np.exp(log_mean), _POINTS[:, None] * np.minimum(np.sqrt(latest.variance), 1)
    # A period's information, and so its leverage, falls as 1 / (1 + alpha mu).
    weighted = leverage * (1 + np.exp(latest.mean)[:, None, None] * mean)
    below, middle, above = (
        Likelihood(counts, alpha).total(log_mean)
        - (weighted / (1 + alpha[:, :, None] * mean)).sum(axis=(1, 2)) / 2
        for alpha in np.exp(latest.mean + offsets)[:, :, None]
    )
    slope = (above - below) / (2 * offsets[-1]) + (prior.mean - latest.mean) / prior.variance
    precision = np.maximum(2 * middle - above - below, 0) / offsets[-1] ** 2 + 1 / prior.variance
    step = np.clip(slope / precision, -_MAX_STEP, _MAX_STEP)
    return LogAlpha(np.clip(latest.mean + step, *_RANGE), 1 / precision)
