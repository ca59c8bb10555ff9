"""Fitting a batch of series, each under a prior that the whole table has set."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy
from scipy.special import xlogy

from addinf_py._censoring.newton import Tolerances, ascend
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.models.pooled import dispersion, levels
from addinf_py._ordering.models.pooled.calibration import past_ranks
from addinf_py._ordering.models.pooled.curvature import Curvature, flattened, times
from addinf_py._ordering.models.pooled.dispersion import LogAlpha
from addinf_py._ordering.models.pooled.effects import EffectPrior
from addinf_py._ordering.models.pooled.likelihood import Counts, Likelihood

RECENT_STEPS = 8
"""These set today's spread. Eight weeks hold enough days to measure it, and hardly two seasons."""
# How far their log alpha may be from the whole history's: alpha often halves or doubles.
_RECENT_ALPHA_VARIANCE = 0.5
# Each lets alpha move by a factor of up to 12, and the levels follow.
_RECENT_ROUNDS = 3
_MAX_FINAL_STEPS = 30
# With more sell-outs, the prior bounds alpha rather than the sales.
_LEAST_SEEN_SHARE = 0.25
# Orders are whole units, so a last step from a hundredth of a standard error away is ample.
_TOLERANCES = Tolerances(converged=1e-4, trusted=1e-3, stalled=1e-4, max_halvings=12)
# In standard deviations. By chance, about one period in 10,000 is further from its mean.
_ODD = 4
# One Newton step changes no effect or level of log mu by more.
_MAX_LOG_STEP = 2


class Data(NamedTuple):
    """log mu = offset + design @ effects + the two levels of the step."""

    counts: Counts
    offset: Floats
    design: Floats
    """Shaped (series, steps, seasons, effects). It may hold one series for all."""

    def log_mean(self, effects: Floats, both_levels: Floats) -> Floats:
        explained = times(flattened(self.design), effects).reshape(self.counts.sales.shape)
        return self.offset + explained + (both_levels[:, :, :1] + both_levels[:, :, 1:])


class Prior(NamedTuple):
    effects: EffectPrior
    move_variance: Floats
    log_alpha: LogAlpha


class State(NamedTuple):
    effects: Floats
    levels: Floats
    move_weights: Floats
    move_variance: Floats
    log_alpha: LogAlpha


class Present(NamedTuple):
    """All that a forecast needs of each series."""

    mean: Floats
    """Of the last step's lasting and passing level, and then of the effects."""
    covariance: Floats
    move_variance: Floats
    log_alpha: LogAlpha
    converged: Flags

    @property
    def effects(self) -> Floats:
        return self.mean[:, 2:]


class Fit(NamedTuple):
    present: Present
    ranks: Floats
    is_odd: Flags
    """For the periods of the recent steps, whether they were left out."""


class Mode(NamedTuple):
    state: State
    log_mean: Floats
    leverage: Floats
    moves: levels.Moves
    effect_information: Floats
    effect_score: Floats
    """The gradient of the log-likelihood at effects of 0."""
    present: Present


def part_of(record: Any, part: Any) -> Any:
    """Return this part of each array in a record, however deep."""
    if isinstance(record, np.ndarray):
        return record[part]
    return type(record)(*(part_of(field, part) for field in record))


class _Posterior:
    """As Newton's method sees it: a row of theta is a series' effects, then its levels."""

    def __init__(
        self, data: Data, prior: EffectPrior, move_precision: Floats, alpha: Floats
    ) -> None:
        self._data, self._prior, self._move_precision = data, prior, move_precision
        self._likelihood = Likelihood(data.counts, alpha)
        # The derivatives share the costly tails with the likelihood, so those of each series'
        # latest evaluation are kept.
        self.gradient = np.empty((len(alpha), prior.mean.shape[1] + move_precision[0].size))
        self.information = np.empty(data.offset.shape)

    def split(self, theta: Floats) -> tuple[Floats, Floats]:
        effects, both_levels = np.hsplit(theta, [self._prior.mean.shape[1]])
        return effects, both_levels.reshape(-1, *self._move_precision.shape[1:])

    def _design_of(self, series: Indices) -> Floats:
        design = self._data.design
        return design if len(design) in (1, series.size) else design[series]

    def log_density(self, theta: Floats, series: Indices) -> Floats:
        data, likelihood, (effects, both_levels) = self._data, self._likelihood, self.split(theta)
        if series.size < len(data.offset):
            data = Data(part_of(data.counts, series), data.offset[series], self._design_of(series))
            likelihood = Likelihood(data.counts, likelihood.alpha[series])
        log_mean = data.log_mean(effects, both_levels)
        log_likelihood, score, self.information[series] = likelihood.with_derivatives(log_mean)
        gap = effects - self._prior.mean[series]
        on_effects = times(self._prior.precision[series], gap)
        of_levels, on_levels = levels.penalty(both_levels, self._move_precision[series])
        in_effects = times(flattened(data.design).swapaxes(1, 2), score.reshape(series.size, -1))
        in_levels = score.sum(axis=2, keepdims=True)
        self.gradient[series] = _joined(in_effects - on_effects, in_levels - on_levels)
        return log_likelihood - of_levels - (gap * on_effects).sum(axis=1) / 2

    def curvature(self, series: Indices) -> Curvature:
        priors = self._move_precision[series], self._prior.precision[series]
        return Curvature(self.information[series], self._design_of(series), *priors)

    def newton_step(self, _: Floats, series: Indices) -> tuple[Floats, Floats]:
        gradient = self.gradient[series]
        return gradient, _joined(*self.curvature(series).step(*self.split(gradient)))


def _joined(effects: Floats, both_levels: Floats) -> Floats:
    return np.hstack([effects, both_levels.reshape(len(effects), -1)])


def find_mode(
    data: Data, prior: Prior, start: State, move_precision: Floats, alpha: Floats, max_steps: int
) -> Mode:
    """Return the effects and levels of highest posterior density, and what is known about them."""
    posterior = _Posterior(data, prior.effects, move_precision, alpha)
    theta, converged, _ = ascend(
        posterior.log_density,
        posterior.newton_step,
        _joined(start.effects, start.levels),
        max_iter=max_steps,
        max_step=_MAX_LOG_STEP,
        tolerances=_TOLERANCES,
    )
    effects, both_levels = posterior.split(theta)
    curvature = posterior.curvature(np.arange(len(theta)))
    # A round stops short of the mode, so the gradient that is left counts too.
    left = curvature.effect_gradient(*posterior.split(posterior.gradient))
    of_prior = times(prior.effects.precision, effects - prior.effects.mean)
    of_log_mean, of_moves, of_present = curvature.variances()
    today = np.hstack([both_levels[:, -1], effects])
    return Mode(
        state=start._replace(effects=effects, levels=both_levels),
        log_mean=data.log_mean(effects, both_levels),
        leverage=posterior.information * of_log_mean,
        moves=levels.Moves(levels.moves_of(both_levels), of_moves),
        effect_information=curvature.of_effects,
        effect_score=left + of_prior + times(curvature.of_effects, effects),
        present=Present(today, of_present, start.move_variance, start.log_alpha, converged),
    )


def _without_odd_sales(data: Data, state: State, alpha: Floats) -> Data:
    """Leave out a sale that is far from its mean, unless most of its neighbours are too.

    How often such periods come still shows in the misses, by which orders are calibrated.
    """
    counts, mean = data.counts, np.exp(data.log_mean(state.effects, state.levels))
    sales, size = counts.sales, 1 / alpha[:, :, None]
    # The deviance is a squared number of standard deviations that allows for the skew.
    inflation = (sales + size) / (mean + size)
    deviance = 2 * (xlogy(sales, sales / mean) - (sales + size) * np.log(inflation))
    is_far = (deviance > _ODD**2) & counts.is_known & ~(counts.sold_out & (sales < mean))
    side = (is_far * np.sign(sales - mean)).reshape(len(sales), -1)
    nearby = scipy.ndimage.uniform_filter1d(side, max(sales.shape[2], 3), mode="constant")
    is_odd = is_far & (side * nearby < 0.5).reshape(sales.shape)
    return data._replace(counts=counts.without(is_odd))


def improve(
    data: Data, prior: Prior, start: State, max_steps: int, is_first: bool
) -> tuple[State, levels.Sums, Floats, Floats]:
    """Move towards the mode, and then update each series' moves and its alpha.

    Return also what the table learns from: the moves, and the information and score of the effects.
    """
    precision = levels.precision_of_moves(start.move_variance[:, None], start.move_weights)
    alpha = np.exp(start.log_alpha.mean)[:, None]
    if not is_first:
        data = _without_odd_sales(data, start, alpha)
    mode = find_mode(data, prior, start, precision, alpha, max_steps)
    sums = levels.sums(mode.moves, start.move_weights, precision, slice(1, None))
    variance = levels.own_variance(prior.move_variance, sums)
    seen = data.counts, mode.log_mean, mode.leverage
    state = mode.state._replace(
        move_weights=levels.reweighted(mode.moves, variance[:, None]),
        move_variance=variance,
        log_alpha=dispersion.update(*seen, prior.log_alpha, start.log_alpha),
    )
    return state, sums, mode.effect_information, mode.effect_score


def finish(data: Data, prior: Prior, history: State) -> Fit:
    """Give the recent steps an alpha and a size of moves of their own, and find the mode.

    A short history is all recent. It needs these rounds too: their priors have heavy tails, so
    plainly steady sales can outvote the starting values, which expect a restless level.
    """
    n_series, n_steps, _ = history.levels.shape
    recent, between_recent = (
        np.s_[:, -RECENT_STEPS:],
        slice(max(n_steps - RECENT_STEPS, 0) + 1, None),
    )
    alpha = np.tile(np.exp(history.log_alpha.mean)[:, None], n_steps)
    variance = np.tile(history.move_variance[:, None], (n_steps, 1))
    latest = history.log_alpha._replace(variance=np.full(n_series, _RECENT_ALPHA_VARIANCE))
    state = history._replace(log_alpha=latest)
    for n_left in range(_RECENT_ROUNDS, -1, -1):
        precision = levels.precision_of_moves(variance, state.move_weights)
        usual = _without_odd_sales(data, state, alpha)
        mode = find_mode(usual, prior, state, precision, alpha, 1 if n_left else _MAX_FINAL_STEPS)
        if not n_left:
            break
        about = dispersion.heavy_tailed(
            history.log_alpha.mean, _RECENT_ALPHA_VARIANCE, state.log_alpha
        )
        seen = part_of(usual.counts, recent), mode.log_mean[recent], mode.leverage[recent]
        log_alpha = dispersion.update(*seen, about, state.log_alpha)
        sums = levels.sums(mode.moves, state.move_weights, precision, between_recent)
        of_moves = levels.recent_variance(history.move_variance, sums)
        alpha[recent] = np.exp(log_alpha.mean)[:, None]
        variance[:, between_recent] = of_moves[:, None]
        weights = levels.reweighted(mode.moves, variance)
        state = State(mode.state.effects, mode.state.levels, weights, of_moves, log_alpha)

    # Alpha's variance was found with mu held fixed, but sell-outs let the two move together.
    sold_out = data.counts.sold_out.mean(axis=(1, 2), where=data.counts.is_known)
    widened = state.log_alpha.variance / np.maximum(1 - sold_out, _LEAST_SEEN_SHARE)
    present = mode.present._replace(log_alpha=state.log_alpha._replace(variance=widened))
    fitted, level = Likelihood(usual.counts, alpha), mode.state.levels.sum(axis=2)
    ranks = past_ranks(data.counts, fitted, mode.log_mean, level, precision, variance)
    return Fit(present, ranks, (usual.counts.is_known != data.counts.is_known)[recent])
