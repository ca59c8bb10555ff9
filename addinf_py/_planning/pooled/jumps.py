"""A first look at each step's mean sales, which finds the plain jumps of the level.

The posterior has two modes for a series that jumped: a level that follows the sales, and a flat one
with a huge alpha. From a flat start, the rounds would stay in the second.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import median_filter

from addinf_py._inputs import Floats
from addinf_py._planning.pooled.likelihood import Counts

# A plain jump is this many standard deviations of a series' usual change. The rounds find the rest.
_PLAIN_JUMP = 4
_LEAST_DAYS_TO_AGREE = 4
# Of the square of a standard normal.
_MEDIAN_SQUARE = 0.455


def _step_rates(counts: Counts, offset: Floats) -> tuple[Floats, Floats]:
    """Return each step's sales over those that the offset expects, and the latter.

    A step without a known period repeats the one before it, or else the first that has one.
    """
    expected = (np.exp(offset) * counts.is_known).sum(axis=2)
    is_known = expected > 0
    first = is_known.argmax(axis=1)[:, None]
    source = np.maximum.accumulate(np.where(is_known, np.arange(is_known.shape[1]), first), axis=1)
    sales, expected = (np.take_along_axis(x, source, 1) for x in (counts.sales.sum(2), expected))
    return sales / expected, expected


def _squared_changes(rates: Floats) -> Floats:
    """Relative to the mean of the two steps, so that a change from nothing is finite."""
    change, mean = np.diff(rates), (rates[:, 1:] + rates[:, :-1]) / 2
    return np.divide(change, mean, out=np.zeros_like(mean), where=mean > 0) ** 2


def _without_spikes(counts: Counts, rates: Floats) -> Floats:
    """Return the running median of three steps, but for a step whose days agree on another rate.

    So a week of zeros is two jumps, and one huge sale is none.
    """
    median = median_filter(rates, size=(1, 3), mode="mirror")
    n_known, sold = counts.is_known.sum(axis=2), counts.sales.sum(axis=2)
    # Of the step's sum, over its square.
    variance = (counts.sales**2).sum(axis=2) / np.maximum(sold, 1) ** 2 - 1 / np.maximum(n_known, 1)
    is_agreed = (rates - median) ** 2 > _PLAIN_JUMP**2 * variance * rates**2
    is_agreed &= n_known >= _LEAST_DAYS_TO_AGREE
    # Nothing shows yet whether the last step will last.
    is_agreed[:, -1] = False
    return np.where(is_agreed, rates, median)


def plain_jumps(counts: Counts, offset: Floats) -> tuple[Floats, Floats]:
    """Return a lasting level that moves only where it plainly jumped, and those moves."""
    rates, expected = _step_rates(counts, offset)
    jumps = np.zeros_like(rates)
    if rates.shape[1] < 2:
        return jumps, jumps
    changes = np.sort(_squared_changes(rates), axis=1)
    # Steps that repeat, such as those of a spell of zeros, say nothing of the usual change.
    middle = (changes.shape[1] + (changes == 0).sum(axis=1, keepdims=True) - 1) // 2
    usual = np.take_along_axis(changes, middle, axis=1) / _MEDIAN_SQUARE
    # Half a unit keeps a step without sales finite.
    lasting = _without_spikes(counts, rates + 0.5 / expected)
    sold = lasting * expected
    of_counts = 4 / (sold[:, 1:] + sold[:, :-1])
    is_plain = _squared_changes(lasting) > _PLAIN_JUMP**2 * np.maximum(usual, of_counts)
    jumps[:, 1:] = np.where(is_plain, np.diff(np.log(lasting)), 0)
    level = np.cumsum(jumps, axis=1)
    return level + np.log(lasting.sum(axis=1) / np.exp(level).sum(axis=1))[:, None], jumps


def alpha_within_steps(counts: Counts, offset: Floats) -> Floats:
    """Return what a jump in the middle of a step adds to that step's alpha.

    Days at the mean a of the step before, and days at the mean c of the step after, that together
    have the mean b, have the variance (b - a)(c - b).
    """
    rates, _ = _step_rates(counts, offset)
    added = np.zeros_like(rates)
    if counts.sales.shape[2] > 1:
        changes, own = np.diff(rates), rates[:, 1:-1]
        variance = np.maximum(changes[:, :-1] * changes[:, 1:], 0)
        np.divide(variance, own**2, out=added[:, 1:-1], where=own > 0)
    # The largest squared coefficient of variation that so many days can have.
    return np.minimum(added, counts.sales.shape[2] - 1)
