"""Fitting a block of series, each under a prior that the whole file has set."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from addinf_py._censoring.newton import Tolerances, ascend
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._planning.pooled.curvature import Curvature, level_precision, times
from addinf_py._planning.pooled.likelihood import Counts, Likelihood

_PERSISTENCE = 0.8
"""How much of the level's distance from its mean is left after a step."""
# The file's spread of levels counts as this many observations beside a series' own.
_LEVEL_PRIOR_WEIGHT = 6
# From all but Poisson to a standard deviation of over five times the mean.
_LOG_ALPHA_RANGE = np.log([1e-4, 30])
# Where the posterior of log alpha is evaluated, in its latest standard deviations from its mean.
_ALPHA_POINTS = np.linspace(-2.5, 2.5, 5)
# Interpolating at an eighth of a standard deviation is fine enough for a mean and a spread.
_N_FINE_POINTS = 41
# Where the maximum lies beyond the points, they spread out by this factor, up to the widest spread.
_WIDENING, _WIDEST_LOG_ALPHA_SPREAD = 1.5, 1
# Points that had closed up entirely could not follow alpha in later rounds.
_LEAST_LOG_ALPHA_SPREAD = 0.03
# Orders are whole units, so a last step from a thousandth of a standard error away is ample.
_TOLERANCES = Tolerances(converged=1e-6, trusted=1e-3, stalled=1e-6, max_halvings=12)
# One Newton step changes no season's or level's factor by more than e.
_MAX_LOG_STEP = 1


@dataclass(frozen=True, kw_only=True)
class _BySeries:
    """Every field has an entry per series."""

    def __getitem__(self, series: Any) -> Any:
        return replace(self, **{f.name: getattr(self, f.name)[series] for f in fields(self)})


@dataclass(frozen=True, kw_only=True)
class Prior(_BySeries):
    season_mean: Floats
    """Of log mu in each season, at the mean level."""
    season_precision: Floats
    level_spread: Floats
    log_alpha_mean: Floats
    log_alpha_variance: Floats


@dataclass(frozen=True, kw_only=True)
class State(_BySeries):
    seasons: Floats
    levels: Floats
    level_spread: Floats
    """Of a step of the level."""
    log_alpha: Floats
    log_alpha_spread: Floats

    @property
    def log_mean(self) -> Floats:
        return self.seasons[:, None, :] + self.levels[:, :, None]


class Evidence(NamedTuple):
    """What each series adds to the file's prior."""

    season_information: Floats
    season_score: Floats
    """The gradient of its log-likelihood at season effects of 0."""
    level_squares: Floats
    levels_fitted: Floats


class Mode(NamedTuple):
    state: State
    information: Floats
    converged: Flags


class Forecast(NamedTuple):
    """Of log mu: a row per series, and a column per coming period."""

    mean: Floats
    variance: Floats


def _precision_times(levels: Floats) -> Floats:
    """The levels' prior precision, for steps of variance 1, times the levels."""
    diagonal, off = level_precision(levels.shape[1], _PERSISTENCE)
    product = diagonal * levels
    product[:, 1:] += off * levels[:, :-1]
    product[:, :-1] += off * levels[:, 1:]
    return product


def _penalty(state: State, prior: Prior) -> tuple[Floats, Floats, Floats]:
    """Minus the log prior, and its gradients in the seasons and in the levels."""
    gap = state.seasons - prior.season_mean
    of_seasons = times(prior.season_precision, gap)
    of_levels = _precision_times(state.levels) / state.level_spread[:, None] ** 2
    total = (gap * of_seasons).sum(axis=1) + (state.levels * of_levels).sum(axis=1)
    return total / 2, of_seasons, of_levels


class _Posterior:
    """As Newton's method sees it: a row of theta is a series' season effects, then its levels."""

    def __init__(self, counts: Counts, prior: Prior, start: State) -> None:
        self._likelihood = Likelihood(counts, np.exp(start.log_alpha))
        self._prior, self._start = prior, start
        # The derivatives share the costly tails with the likelihood, so those of each series'
        # latest evaluation are kept.
        self._evaluated_at = np.full_like(np.hstack([start.seasons, start.levels]), np.nan)
        self._score, self._information = np.empty((2, *counts.sales.shape))

    def state(self, theta: Floats, series: Indices) -> State:
        seasons, levels = np.hsplit(theta, [self._start.seasons.shape[1]])
        return replace(self._start[series], seasons=seasons, levels=levels)

    def log_density(self, theta: Floats, series: Indices) -> Floats:
        state = self.state(theta, series)
        log_likelihood, score, information = self._likelihood[series].with_derivatives(
            state.log_mean
        )
        self._evaluated_at[series] = theta
        self._score[series], self._information[series] = score, information
        return log_likelihood - _penalty(state, self._prior[series])[0]

    def derivatives(self, theta: Floats, series: Indices) -> tuple[Floats, Floats]:
        """Each period's score and information, of the likelihood alone."""
        is_stale = (self._evaluated_at[series] != theta).any(axis=1)
        if is_stale.any():
            self.log_density(theta[is_stale], series[is_stale])
        return self._score[series], self._information[series]

    def newton_step(self, theta: Floats, series: Indices) -> tuple[Floats, Floats]:
        state, prior = self.state(theta, series), self._prior[series]
        score, information = self.derivatives(theta, series)
        _, of_seasons, of_levels = _penalty(state, prior)
        gradient = score.sum(axis=1) - of_seasons, score.sum(axis=2) - of_levels
        curvature = Curvature(information, state.level_spread, _PERSISTENCE)
        return np.hstack(gradient), np.hstack(curvature.step(prior.season_precision, *gradient))


def find_mode(counts: Counts, prior: Prior, start: State, max_steps: int) -> Mode:
    """The season effects and levels of highest posterior density, at the alpha of `start`."""
    posterior = _Posterior(counts, prior, start)
    theta, converged, _ = ascend(
        posterior.log_density,
        posterior.newton_step,
        np.hstack([start.seasons, start.levels]),
        max_iter=max_steps,
        max_step=_MAX_LOG_STEP,
        tolerances=_TOLERANCES,
    )
    every = np.arange(len(theta))
    _, information = posterior.derivatives(theta, every)
    return Mode(posterior.state(theta, every), information, converged)


def improve(counts: Counts, prior: Prior, start: State, n_steps: int) -> tuple[State, Evidence]:
    """Move towards the mode, and then update each series' own alpha and spread of levels."""
    state, information, _ = find_mode(counts, prior, start, n_steps)
    curvature = Curvature(information, state.level_spread, _PERSISTENCE)
    variances = curvature.variances(prior.season_precision)
    squares = (state.levels * _precision_times(state.levels)).sum(axis=1)
    fitted = curvature.levels_fitted(variances, prior.season_precision)
    # At the mode, the likelihood's gradient balances the prior's.
    score = times(curvature.of_seasons, state.seasons) + _penalty(state, prior)[1]
    spread = (_LEVEL_PRIOR_WEIGHT * prior.level_spread**2 + squares) / (
        _LEVEL_PRIOR_WEIGHT + fitted
    )
    state = _with_new_alpha(counts, prior, state, information * variances.of_log_mean)
    return (
        replace(state, level_spread=np.sqrt(spread)),
        Evidence(curvature.of_seasons, score, squares, fitted),
    )


def _with_new_alpha(counts: Counts, prior: Prior, state: State, leverage: Floats) -> State:
    """The posterior mean and spread of log alpha, from a few points about the last ones.

    The fitted means lie closer to the sales than the true ones, by each period's leverage. Without
    that term, as with a variance divided by n, short series would look too calm.
    """
    log_mean, mean = state.log_mean, np.exp(state.log_mean)
    grid = state.log_alpha + _ALPHA_POINTS[:, None] * state.log_alpha_spread
    grid = np.clip(grid, *_LOG_ALPHA_RANGE)
    weighted = leverage * (1 + np.exp(state.log_alpha)[:, None, None] * mean)
    log_posterior = np.array(
        [
            Likelihood(counts, alpha).total(log_mean)
            - (weighted / (1 + alpha[:, None, None] * mean)).sum(axis=(1, 2)) / 2
            for alpha in np.exp(grid)
        ]
    )
    log_posterior -= (grid - prior.log_alpha_mean) ** 2 / prior.log_alpha_variance / 2
    # A parabola through each three neighbours fills in between the points.
    interpolated = _FINE_FROM_POINTS @ log_posterior
    weights = np.exp(interpolated - interpolated.max(axis=0))
    weights /= weights.sum(axis=0)
    fine = _FINE_FROM_POINTS @ grid
    centre = (weights * fine).sum(axis=0)
    spread = np.sqrt((weights * (fine - centre) ** 2).sum(axis=0))
    # A maximum at the edge says nothing of the spread, so the search widens.
    at_edge = np.isin(weights.argmax(axis=0), (0, len(weights) - 1))
    widened = np.minimum(_WIDENING * state.log_alpha_spread, _WIDEST_LOG_ALPHA_SPREAD)
    spread = np.where(at_edge, widened, spread)
    return replace(
        state,
        log_alpha=np.clip(centre, *_LOG_ALPHA_RANGE),
        log_alpha_spread=np.maximum(spread, _LEAST_LOG_ALPHA_SPREAD),
    )


def _interpolation(points: Floats, count: int) -> Floats:
    """The matrix from values at evenly spaced `points` to those at `count` finer ones."""
    fine = np.linspace(points[0], points[-1], count)
    middle = np.clip(np.abs(fine[:, None] - points).argmin(axis=1), 1, points.size - 2)
    x = (fine - points[middle]) / (points[1] - points[0])
    matrix = np.zeros((count, points.size))
    for offset, weight in ((-1, x * (x - 1) / 2), (0, 1 - x**2), (1, x * (x + 1) / 2)):
        matrix[np.arange(count), middle + offset] = weight
    return matrix


_FINE_FROM_POINTS = _interpolation(_ALPHA_POINTS, _N_FINE_POINTS)


def forecast(mode: Mode, prior: Prior, horizon: int) -> Forecast:
    """The mean and variance of log mu in the coming periods, by Laplace's approximation."""
    state = mode.state
    variances = Curvature(mode.information, state.level_spread, _PERSISTENCE).variances(
        prior.season_precision
    )
    steps, seasons = np.divmod(np.arange(horizon), state.seasons.shape[1])
    kept = _PERSISTENCE ** (steps + 1)
    new_steps = state.level_spread[:, None] ** 2 * (1 - kept**2) / (1 - _PERSISTENCE**2)
    return Forecast(
        state.seasons[:, seasons] + kept * state.levels[:, -1:],
        variances.of_seasons[:, seasons]
        + kept**2 * variances.of_levels[:, -1:]
        + 2 * kept * variances.last_level_with_seasons[:, seasons]
        + new_steps,
    )
