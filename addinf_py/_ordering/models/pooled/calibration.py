"""The model's own past misses, and the fractile at which it covers as often as is asked.

Each past sale gets its rank under the forecast that the model would have made a step before. Were
the model right, the ranks would be uniform. An order takes the model's quantile at the rank that
the wanted share of them stayed under (Kuleshov, Fenner and Ermon 2018, ICML, 2796-2804).
"""

from __future__ import annotations

import numpy as np
from scipy.special import betainc

from addinf_py._inputs import Flags, Floats
from addinf_py._ordering.models.pooled.levels import MOST_LOG_VARIANCE, PERSISTENCE
from addinf_py._ordering.models.pooled.likelihood import Counts, Likelihood

# Four months of weeks are ranked. As many steps before them let the filter settle.
_RANKED_STEPS = 18
# Uniform ranks are added: this many, and so many periods' worth, since series miss together.
_PRIOR_RANKS, _PRIOR_PERIODS = 100, 4


def past_ranks(
    counts: Counts,
    fitted: Likelihood,
    log_mean: Floats,
    level: Floats,
    move_precision: Floats,
    move_variance: Floats,
) -> Floats:
    """Return the rank of each sale in the last steps, or NaN. A sell-out's is a lower bound.

    Kalman's filter runs on the likelihood, taken as normal about the fitted `level`. A coming move
    has its usual `move_variance`, and gets its fitted precision only once it is seen.
    """
    score, information = (x.sum(axis=2) for x in fitted.with_derivatives(log_mean)[1:])
    n_series, n_steps = level.shape
    first = max(n_steps - 2 * _RANKED_STEPS, 0)
    mean = np.c_[level[:, first], np.zeros(n_series)]
    covariance = np.tile(np.diag([1.0, 0]), (n_series, 1, 1))
    shift, error = np.zeros((2, n_series, n_steps))
    for k in range(first, n_steps):
        mean, covariance = mean * PERSISTENCE, covariance * np.outer(PERSISTENCE, PERSISTENCE)
        shift[:, k], error[:, k] = mean.sum(axis=1) - level[:, k], covariance.sum(axis=(1, 2))
        covariance = covariance + np.eye(2) / move_precision[:, k, None]
        with_level = covariance.sum(axis=2)
        gain = with_level / (1 + information[:, k] * with_level.sum(axis=1))[:, None]
        mean = mean + gain * (score[:, k] - information[:, k] * shift[:, k])[:, None]
        covariance -= (information[:, k, None] * gain)[:, :, None] * with_level[:, None]

    # One negative binomial stands in for the mixture, with its mean and variance.
    last = np.s_[:, -_RANKED_STEPS:]
    of_moves, sales = move_variance.sum(axis=2), counts.sales[last]
    mu = np.exp(log_mean[last] + (shift + of_moves / 2)[last][..., None])
    log_variance = np.minimum(error + of_moves, MOST_LOG_VARIANCE)
    size = 1 / ((1 + fitted.alpha) * np.exp(log_variance) - 1)[last][..., None]
    below, up_to = (betainc(size, np.maximum(sales + k, 1e-9), size / (size + mu)) for k in (0, 1))
    # A count has a range of ranks. The golden ratio spreads the periods evenly over theirs.
    place = (np.arange(sales[0].size) * 0.618034 % 1).reshape(sales.shape[1:])
    ranks = below + (up_to - below) * place * ~counts.sold_out[last]
    has_level = np.cumsum(counts.is_known.any(axis=2), axis=1)[..., None] > 2
    return np.where((counts.is_known & has_level)[last], ranks, np.nan)


def calibration_curve(ranks: Floats, sold_out: Flags) -> tuple[Floats, Floats]:
    """Return the shares of the table's demands under a grid of ranks, by the life table; and it."""
    is_ranked, grid = ~np.isnan(ranks), np.linspace(0, 1, 201)
    n_bins, n_periods = grid.size - 1, max(is_ranked.any(axis=0).sum(), 1)
    bins = np.minimum((ranks[is_ranked] * n_bins).astype(np.intp), n_bins - 1)
    added = (_PRIOR_RANKS + _PRIOR_PERIODS * bins.size / n_periods) / n_bins
    n_censored = np.bincount(bins, sold_out[:, -ranks.shape[1] :][is_ranked], n_bins)
    n_all = np.bincount(bins, minlength=n_bins) + added
    hazard = (n_all - n_censored) / (n_all[::-1].cumsum()[::-1] - n_censored / 2)
    return np.r_[0, 1 - np.cumprod(1 - hazard[:-1]), 1], grid
