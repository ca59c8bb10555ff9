"""The variance of a share, taken at the share that the data and the sources give together.

A share p from m trials has the variance p (1 - p) / m. With few events the data say little of p,
and with none they would claim to be exact, but they do know m. So, as in a score test, m is kept
and p is replaced, both for the target and for each source that reports the same share.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from addinf_py._auxiliary.measured import Measured
from addinf_py._auxiliary.moments import Moments
from addinf_py._auxiliary.report import Report
from addinf_py._inputs import Flags, Floats
from addinf_py.stats._columns import ColumnStatistic

# Stands for an exact source.
_MOST_TRIALS = 1e15
# Monte Carlo errors by which a plain function's variance may miss the binomial one. The resampled
# count of a single event has the kurtosis 4, so its variance has the relative variance 3 / B.
_MONTE_CARLO_ERRORS, _KURTOSIS_LESS_ONE = 4, 3


class Shares(NamedTuple):
    """For each component of the target, the share at which its variance is taken; else NaN."""

    pooled: Floats
    alone: Floats
    """For the baseline."""
    has_twin: Flags
    """Whether a source reports that very share."""

    @property
    def is_share(self) -> Flags:
        return ~np.isnan(self.pooled)

    @property
    def to_alone(self) -> Floats:
        """The factor that takes a standard error from the pooled share to the data's own."""
        return np.where(self.is_share, spread(self.alone) / spread(self.pooled), 1)


class Pooled(NamedTuple):
    moments: Moments
    shares: Shares
    is_pooled: Flags
    """For each component, of the target and then of the sources."""
    stated_to_pooled: Floats
    """For each of those, the factor on a standard error that its source states."""


class _Twin(NamedTuple):
    """A source's component that is a share of the target."""

    place: int
    value: float
    trials: float
    stated_variance: float | None
    includes_data: bool
    biased: bool


def spread(share: Floats | float) -> Floats:
    """The standard deviation of one trial."""
    return np.sqrt(share * (1 - share))


def pool(moments: Moments, measured: Sequence[Measured], reports: Sequence[Report]) -> Pooled:
    """The moments with each share of the target, and each source's report of it, at one value."""
    target, k, size = measured[0], moments.n_target, len(moments.covariance)
    shares = Shares(np.full(k, np.nan), np.full(k, np.nan), np.zeros(k, bool))
    factors, stated_to_pooled, is_pooled = np.ones(size), np.ones(size), np.zeros(size, bool)
    without_events = np.zeros((size, size))
    for i in np.flatnonzero(_are_shares(target, moments)).tolist():
        share, variance = moments.observed[i], moments.covariance[i, i]
        # Without an event, nothing shows how alike the rows of a cluster are.
        trials = min(target.traits.n_trials or target.n_rows, target.size.n_units)
        if variance:
            trials = spread(share) ** 2 / variance
        twins = list(_twins(i, trials, moments, measured, reports))
        shares.alone[i] = share if variance else _off_the_ends(share, trials)
        shares.pooled[i] = pooled = _pooled(share, trials, twins) if twins else shares.alone[i]
        shares.has_twin[i] = bool(twins)
        group = [i, *(twin.place for twin in twins)]
        is_pooled[group] = True
        if variance:
            factors[group] = spread(pooled) / spread(share)
        else:
            without_events[np.ix_(group, group)] = spread(pooled) ** 2 / trials
        for twin in twins:
            if twin.stated_variance:
                stated_spread = np.sqrt(twin.trials * twin.stated_variance)
                stated_to_pooled[twin.place] = spread(pooled) / stated_spread
    if is_pooled.any():
        moments = replace(
            moments,
            covariance=moments.covariance * np.outer(factors, factors) + without_events,
            deviations=moments.deviations * factors[:, None],
        )
    return Pooled(moments, shares, is_pooled, stated_to_pooled)


def _are_shares(target: Measured, moments: Moments) -> Flags:
    """A built-in statistic says so. A plain function shows it by being binomial."""
    k, n = moments.n_target, target.n_rows
    shares, variances = moments.observed[:k], np.diag(moments.covariance)[:k]
    is_inside = (shares > 0) & (shares < 1)
    if target.traits.is_share:
        # A share that the strata fix does not vary, and needs no help.
        return is_inside == (variances > 0)
    if isinstance(target.statistic.function, ColumnStatistic) or not is_inside.any():
        return np.zeros(k, bool)
    events = n * (moments.deviations[:k] + moments.bootstrap_mean[:k, None])
    is_whole = np.isclose(events, events.round(), rtol=0).all(axis=1)
    binomial = np.where(is_inside, shares * (1 - shares) / n, np.nan)
    noise = _MONTE_CARLO_ERRORS * np.sqrt(_KURTOSIS_LESS_ONE / events.shape[1])
    return is_whole & (np.abs(variances / binomial - 1) < noise)


def _twins(
    i: int, trials: float, moments: Moments, measured: Sequence[Measured], reports: Sequence[Report]
) -> Iterator[_Twin]:
    target, *sources = measured
    for source, report in zip(sources, reports, strict=True):
        for j, value in enumerate(report.value):
            place = source.span.start + j
            if not 0 <= value <= 1 or not _is_same_share(target, i, source, j, moments):
                continue
            stated = None if report.variance is None else report.variance[j, j]
            if stated is None:
                assert report.n is not None
                own_trials = trials * report.n / source.n_rows
            elif stated:
                # At 0 or 1, a standard error is about the share that one event would be.
                at = value if 0 < value < 1 else min(np.sqrt(stated), 0.5)
                own_trials = min(spread(at) ** 2 / stated, _MOST_TRIALS)
            else:
                own_trials = _MOST_TRIALS
            yield _Twin(place, value, own_trials, stated, report.includes_data, report.biased[j])


def _is_same_share(target: Measured, i: int, source: Measured, j: int, moments: Moments) -> bool:
    ours, theirs = target.statistic.function, source.statistic.function
    if ours == theirs:
        return i == j
    # Rare events of two columns can fall on the same rows by chance.
    if len({own.col for own in (ours, theirs) if isinstance(own, ColumnStatistic)}) > 1:
        return False
    first, second = i, source.span.start + j
    return bool(
        moments.covariance[i, i]
        and np.isclose(moments.observed[first], moments.observed[second])
        and np.allclose(moments.deviations[first], moments.deviations[second])
    )


def _pooled(share: float, trials: float, twins: list[_Twin]) -> float:
    """The mean of the shares by their trials, of which a flagged source loses some to its gap."""
    values = np.array([share, *(twin.value for twin in twins)])
    weights = np.array([trials, *(twin.trials for twin in twins)])
    if any(twin.includes_data and not twin.biased for twin in twins):
        weights[0] /= _MOST_TRIALS
    if_trusted = _off_the_ends(np.average(values, weights=weights), weights.sum())
    penalties = np.array([0, *(twin.biased * (twin.value - share) ** 2 for twin in twins)])
    weights = 1 / (1 / weights + penalties / spread(if_trusted) ** 2)
    return _off_the_ends(np.average(values, weights=weights), weights.sum())


def _off_the_ends(share: float, trials: float) -> float:
    """At least half an event from 0 and from 1."""
    half_an_event = 0.5 / (min(trials, _MOST_TRIALS) + 1)
    return float(np.clip(share, half_an_event, 1 - half_an_event))
