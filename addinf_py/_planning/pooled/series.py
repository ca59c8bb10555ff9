"""Fitting a block of series, each under a prior that the whole file has set."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._planning.pooled.curvature import Curvature, level_precision, times
from addinf_py._planning.pooled.likelihood import Counts, Likelihood

_PERSISTENCE = 0.8
"""How much of the level's distance from its mean is left after a step."""
# The file's spread of levels counts as this many observations beside a series' own.
_LEVEL_PRIOR_WEIGHT = 6
_LOG_ALPHA_RANGE = np.log([1e-4, 30])
_ALPHA_POINTS = np.linspace(-2.5, 2.5, 5)
# The squared distance from the maximum, in standard errors.
_CLOSE = 1e-6
_MAX_HALVINGS = 12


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
    """The slope of its likelihood at season effects of 0."""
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


def _level_pull(levels: Floats) -> Floats:
    diagonal, off = level_precision(levels.shape[1], _PERSISTENCE)
    pull = diagonal * levels
    pull[:, 1:] += off * levels[:, :-1]
    pull[:, :-1] += off * levels[:, 1:]
    return pull


def _penalty(state: State, prior: Prior) -> tuple[Floats, Floats, Floats]:
    """Minus the log prior, and its slopes in the seasons and in the levels."""
    gap = state.seasons - prior.season_mean
    of_seasons = times(prior.season_precision, gap)
    of_levels = _level_pull(state.levels) / state.level_spread[:, None] ** 2
    total = (gap * of_seasons).sum(axis=1) + (state.levels * of_levels).sum(axis=1)
    return total / 2, of_seasons, of_levels


def find_mode(counts: Counts, prior: Prior, start: State, max_steps: int) -> Mode:
    """Damped Newton ascent. Each series stops by its own criterion."""
    state = replace(start, seasons=start.seasons.copy(), levels=start.levels.copy())
    likelihood, active = Likelihood(counts, np.exp(state.log_alpha)), np.arange(len(state.seasons))
    height, score, information = likelihood.with_slopes(state.log_mean)
    converged = np.zeros(active.size, bool)
    for _ in range(max_steps):
        now, its_prior = state[active], prior[active]
        penalty, of_seasons, of_levels = _penalty(now, its_prior)
        gradient = score[active].sum(axis=1) - of_seasons, score[active].sum(axis=2) - of_levels
        curvature = Curvature(information[active], now.level_spread, _PERSISTENCE)
        steps = curvature.step(its_prior.season_precision, *gradient)
        distance = (np.hstack(gradient) * np.hstack(steps)).sum(axis=1)
        converged[active] = is_close = distance < _CLOSE
        share = 1 / np.maximum(np.abs(np.hstack(steps)).max(axis=1, keepdims=True), 1)
        floor = height[active] - penalty

        trying: Indices = np.arange(active.size)
        for _ in range(_MAX_HALVINGS):
            rows = active[trying]
            trial = replace(
                now[trying],
                seasons=now.seasons[trying] + (share * steps[0])[trying],
                levels=now.levels[trying] + (share * steps[1])[trying],
            )
            found = likelihood[rows].with_slopes(trial.log_mean)
            gain = found[0] - _penalty(trial, its_prior[trying])[0] - floor[trying]
            # Next to the maximum the gain is below rounding, and the step is right regardless.
            better = (gain > 0) | (distance[trying] < 1e-3)
            for whole, part in zip(
                (state.seasons, state.levels, height, score, information),
                (trial.seasons, trial.levels, *found),
                strict=True,
            ):
                whole[rows[better]] = part[better]
            if not (trying := trying[~better]).size:
                break
            share /= 2
        if not (active := active[~is_close]).size:
            break
    return Mode(state, information, converged)


def improve(counts: Counts, prior: Prior, start: State, n_steps: int) -> tuple[State, Evidence]:
    """Move towards the mode, and then update each series' own alpha and spread of levels."""
    state, information, _ = find_mode(counts, prior, start, n_steps)
    curvature = Curvature(information, state.level_spread, _PERSISTENCE)
    variances = curvature.variances(prior.season_precision)
    squares = (state.levels * _level_pull(state.levels)).sum(axis=1)
    fitted = curvature.levels_fitted(variances, prior.season_precision)
    # At the mode, the likelihood's slope balances the prior's.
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
    heights = np.array(
        [
            Likelihood(counts, alpha).total(log_mean)
            - (weighted / (1 + alpha[:, None, None] * mean)).sum(axis=(1, 2)) / 2
            for alpha in np.exp(grid)
        ]
    )
    heights -= (grid - prior.log_alpha_mean) ** 2 / prior.log_alpha_variance / 2
    # A parabola through each three neighbours fills in between the points.
    weights = np.exp(_FINE_FROM_POINTS @ heights - (_FINE_FROM_POINTS @ heights).max(axis=0))
    weights /= weights.sum(axis=0)
    fine = _FINE_FROM_POINTS @ grid
    centre = (weights * fine).sum(axis=0)
    spread = np.sqrt((weights * (fine - centre) ** 2).sum(axis=0))
    # A maximum at the edge says nothing of the spread, so the search stays as wide as it was.
    at_edge = np.isin(weights.argmax(axis=0), (0, len(weights) - 1))
    spread = np.where(at_edge, np.minimum(1.5 * state.log_alpha_spread, 1), spread)
    return replace(
        state,
        log_alpha=np.clip(centre, *_LOG_ALPHA_RANGE),
        log_alpha_spread=np.maximum(spread, 0.03),
    )


def _interpolation(points: Floats, count: int) -> Floats:
    fine = np.linspace(points[0], points[-1], count)
    middle = np.clip(np.abs(fine[:, None] - points).argmin(axis=1), 1, points.size - 2)
    x = (fine - points[middle]) / (points[1] - points[0])
    matrix = np.zeros((count, points.size))
    for offset, weight in ((-1, x * (x - 1) / 2), (0, 1 - x**2), (1, x * (x + 1) / 2)):
        matrix[np.arange(count), middle + offset] = weight
    return matrix


_FINE_FROM_POINTS = _interpolation(_ALPHA_POINTS, 41)


def forecast(mode: Mode, prior: Prior, horizon: int) -> Forecast:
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
