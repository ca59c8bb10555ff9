"""The rounds in which series are fitted under the file's prior, and the prior is learnt from them.

Series are cut into blocks by the length of the history alone, so workers never change a result.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from addinf_py._censoring.families.counts import negative_binomial_quantile
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._planning.pooled import profiles, series
from addinf_py._planning.pooled.likelihood import Counts
from addinf_py._planning.pooled.series import Evidence, Prior, State
from addinf_py._resampling.progress import progress_bar
from addinf_py._resampling.workers import run_tasks

_CELLS_PER_BLOCK = 2**16
_STEPS_BY_ROUND = (3, 2, 1, 1, 1)
_MAX_FINAL_STEPS = 30
# Of a series' mean level about its mean sales, which only matters if nearly all sold out.
_SPREAD_OF_MEAN = 1.0
_LEVEL_SPREAD, _ALPHA = 0.09, 0.1
_LEAST_ALPHA_VARIANCE, _ALPHA_START_WEIGHT, _ALPHA_FREEDOM = 0.25, 2, 4


class Fit(NamedTuple):
    forecast: series.Forecast
    log_alpha: Floats
    log_alpha_spread: Floats
    converged: Flags
    has_left_history: Flags
    """The level has moved so far, or so steadily, that it will hardly return as forecast."""

    def orders(self, fractiles: Floats) -> tuple[Floats, Floats, Floats]:
        """The order for each series and period, and 95% limits for the best one."""
        log_mean, variance = self.forecast
        alpha, fractile = np.exp(self.log_alpha)[:, None], fractiles[:, None]
        widened = (1 + alpha) * np.exp(variance) - 1
        # The posterior of log mu is skewed like a log-gamma's, whose mean lies this far below.
        order = negative_binomial_quantile(np.exp(log_mean - variance / 2), widened, fractile)

        # The limits lie where mu and alpha together move the quantile most, by a lognormal's rule.
        spread = np.sqrt(np.log1p(alpha + np.exp(-log_mean)))
        by_alpha = (ndtri(fractile) - spread) * alpha / (2 * spread * np.exp(spread**2))
        by_alpha = by_alpha * self.log_alpha_spread[:, None]
        reach = ndtri(0.975) / np.sqrt(variance + by_alpha**2)
        low, high = (
            negative_binomial_quantile(
                np.exp(log_mean + sign * reach * variance),
                alpha * np.exp(sign * reach * by_alpha * self.log_alpha_spread[:, None]),
                fractile,
            )
            for sign in (-1, 1)
        )
        return order, np.minimum(low, order), np.maximum(high, order)


def fit(
    counts: Counts,
    groupings: Sequence[Indices],
    horizon: int,
    *,
    n_workers: int = 1,
    progress: bool | None = False,
) -> Fit:
    """Every series must have a known period. `groupings` has codes from 0 for each column."""
    n_series, n_steps, n_seasons = counts.sales.shape
    size = max(1, _CELLS_PER_BLOCK // (n_steps * n_seasons))
    blocks = [slice(start, start + size) for start in range(0, n_series, size)]
    groupings = profiles.useful_groupings(groupings, n_series)
    level = np.log((counts.sales.sum(axis=(1, 2)) + 0.5) / counts.is_known.sum(axis=(1, 2)))
    shapes = profiles.starting(n_series, n_seasons, len(groupings))
    prior = Prior(
        **_season_prior(level, shapes),
        level_spread=np.full(n_series, _LEVEL_SPREAD),
        log_alpha_mean=np.full(n_series, np.log(_ALPHA)),
        log_alpha_variance=np.full(n_series, 2.0),
    )
    state = State(
        seasons=prior.season_mean,
        levels=np.zeros((n_series, n_steps)),
        level_spread=prior.level_spread,
        log_alpha=prior.log_alpha_mean,
        log_alpha_spread=np.ones(n_series),
    )
    with progress_bar(n_series * (len(_STEPS_BY_ROUND) + 1), "fit", progress) as advance:

        def on_blocks(work: Callable[..., Any], argument: int) -> Any:
            results: list[Any] = []

            def receive(result: Any) -> None:
                advance(len(level[blocks[len(results)]]))
                results.append(result)

            tasks = ((counts[block], prior[block], state[block], argument) for block in blocks)
            run_tasks(work, tasks, n_workers, receive)
            return _joined(results)

        for n_newton_steps in _STEPS_BY_ROUND:
            state, evidence = on_blocks(series.improve, n_newton_steps)
            if n_seasons > 1:
                shapes = profiles.learn(*_free_of_level(evidence), groupings, shapes.spreads)
            prior = replace(_learnt(prior, state, evidence), **_season_prior(level, shapes))
        return on_blocks(_finish, horizon)


def _finish(counts: Counts, prior: Prior, start: State, horizon: int) -> Fit:
    mode = series.find_mode(counts, prior, start, _MAX_FINAL_STEPS)
    coming = series.forecast(mode, prior, horizon)
    has_left = _has_left_history(mode.state.levels)
    # Alpha's spread was found with mu held fixed, but sell-outs let the two move together.
    seen = 1 - counts.sold_out.sum(axis=(1, 2)) / counts.is_known.sum(axis=(1, 2))
    spread = start.log_alpha_spread / np.sqrt(np.maximum(seen, 0.25))
    return Fit(coming, start.log_alpha, spread, mode.converged, has_left)


def _has_left_history(levels: Floats) -> Flags:
    time = np.linspace(-1, 1, levels.shape[1])
    centred, distance = levels - levels.mean(axis=1, keepdims=True), np.abs(levels[:, -1])
    is_straight = (centred @ time) ** 2 > 0.85 * (centred**2).sum(axis=1) * (time @ time)
    return (distance > np.log(2)) | (is_straight & (distance > 0.2) & (time.size >= 8))


def _joined(parts: Sequence[Any]) -> Any:
    first = parts[0]
    if isinstance(first, np.ndarray):
        return np.concatenate(parts)
    if isinstance(first, State):
        return State(
            **{f.name: _joined([getattr(p, f.name) for p in parts]) for f in fields(first)}
        )
    joined = [_joined(column) for column in zip(*parts, strict=True)]
    return tuple(joined) if type(first) is tuple else type(first)(*joined)


def _season_prior(level: Floats, shapes: profiles.Profiles) -> dict[str, Floats]:
    return {
        "season_mean": level[:, None] + shapes.mean - shapes.mean.mean(axis=1, keepdims=True),
        "season_precision": np.linalg.inv(shapes.covariance + _SPREAD_OF_MEAN**2),
    }


def _free_of_level(evidence: Evidence) -> tuple[Floats, Floats]:
    information, score = evidence.season_information, evidence.season_score
    with_level = information.sum(axis=2)
    share = with_level / np.maximum(with_level.sum(axis=1, keepdims=True), 1e-12)
    return (
        information - share[:, :, None] * with_level[:, None, :],
        score - share * score.sum(axis=1, keepdims=True),
    )


def _learnt(prior: Prior, state: State, evidence: Evidence) -> Prior:
    weights = (prior.level_spread / state.level_spread) ** 2
    squares, fitted = evidence.level_squares, evidence.levels_fitted
    spread = np.sqrt(profiles.robust_variance(_LEVEL_SPREAD**2, weights, squares, fitted))

    # A series counts towards the file's alpha as far as its own data determine it.
    known = np.clip(1 - state.log_alpha_spread**2 / prior.log_alpha_variance, 0.01, 1)
    moved = state.log_alpha - prior.log_alpha_mean
    previous, weight = prior.log_alpha_mean[0], _ALPHA_START_WEIGHT / 4
    centre = previous + (moved.sum() + weight * (np.log(_ALPHA) - previous)) / (
        known.sum() + weight
    )
    squares = _ALPHA_START_WEIGHT * 1.5 + ((state.log_alpha - centre) ** 2).sum()
    variance = max(squares / (_ALPHA_START_WEIGHT + known.sum()), _LEAST_ALPHA_VARIANCE)
    # As under a heavy-tailed prior, one far from the others is held less tightly.
    distance = (state.log_alpha - centre) ** 2 + state.log_alpha_spread**2
    own = (_ALPHA_FREEDOM * variance + distance) / (_ALPHA_FREEDOM + 1)
    return replace(
        prior,
        level_spread=np.full(known.size, spread),
        log_alpha_mean=np.full(known.size, centre),
        log_alpha_variance=own,
    )
