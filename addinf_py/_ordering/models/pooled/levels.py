"""The prior of a series' level, which is the sum of a lasting and a passing part.

    lasting[k] = lasting[k - 1] + move,        passing[k] = persistence * passing[k - 1] + move

Passing moves are normal. Lasting ones follow Cauchy's law, which is a normal whose precision has a
weight of its own for each move. So a jump is one move with a small weight, and leaves the usual
size of moves alone (Lange, Little and Taylor, 1989, JASA 84, 881-896).

Arrays are shaped (series, steps, 2), with the lasting part first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy

from addinf_py._inputs import Flags, Floats
from addinf_py._ordering.models.pooled.likelihood import Counts

PERSISTENCE = np.array([1, 0.5])
"""How much of each part is left after a step. What takes longer to pass is the lasting part's."""
START_VARIANCE = np.array([0.04, 0.07]) ** 2
# No level is in doubt by more than a factor of e^10. Far ahead, the arithmetic would overflow.
MOST_LOG_VARIANCE = 25
"""Of the moves, before a table speaks: a level changes by several percent in a step."""
# Of the first level about the mean sales, which only matters if nearly all sold out.
_FIRST_VARIANCE = 1.0
# The start counts as this many moves beside the table's, and the table as so many beside a series'.
START_WEIGHT, _TABLE_WEIGHT = 5, 6
# Eight moves seldom miss their log variance by this much. There, the history's weight halves.
_SURPRISING_LOG_RATIO = 1.5
# No order feels smaller moves, and their precision would drown the sales' in rounding.
_LEAST_VARIANCE = 0.001**2
# The rounds find a jump by a smaller factor on their own.
_PLAIN_JUMP = 3
# A run of steps without sales is a spell if it is this unlikely at their share elsewhere.
_SPELL_CHANCE = 0.002
# Of a move, which keeps a series without recent sales at its history's variance.
_TRACE = 1e-9


class Moves(NamedTuple):
    """Their posterior."""

    mean: Floats
    variance: Floats


class Sums(NamedTuple):
    """Over moves or effects, for MacKay's rule: the variance is `squares` over `n_determined`."""

    squares: Floats
    n_determined: Floats


def moves_of(levels: Floats) -> Floats:
    """Return the moves. Any further axes follow that of the parts."""
    moves = levels.copy()
    moves[:, 1:] -= PERSISTENCE.reshape(-1, *[1] * (levels.ndim - 3)) * levels[:, :-1]
    return moves


def penalty(levels: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """Return minus the log prior of each series, and its gradient, given the moves' precision."""
    moves = moves_of(levels)
    gradient = precision * moves
    total = (gradient * moves).sum(axis=(1, 2)) / 2
    gradient[:, :-1] -= PERSISTENCE * gradient[:, 1:]
    return total, gradient


def precision_of_moves(variance: Floats, weights: Floats) -> Floats:
    """The first "move" is the first level: the lasting part's is vague, the other's stationary."""
    precision = weights / variance
    precision[:, 0, 0] = weights[:, 0, 0] / _FIRST_VARIANCE
    precision[:, 0, 1] *= 1 - PERSISTENCE[1] ** 2
    return precision


def first_weights(lasting: Floats) -> Floats:
    """Return weights under which the jumps of this lasting level are moves of the usual size."""
    jumps = np.diff(lasting, prepend=lasting[:, :1])
    return np.stack([1 / (1 + jumps**2 / START_VARIANCE[0]), np.ones_like(jumps)], axis=2)


def reweighted(moves: Moves, variance: Floats) -> Floats:
    """Return each move's expected weight."""
    unweighted = precision_of_moves(variance, np.ones_like(moves.mean))
    weights = 2 / (1 + (moves.mean**2 + moves.variance) * unweighted)
    weights[:, :, 1] = 1
    return weights


def sums(moves: Moves, weights: Floats, precision: Floats, steps: slice) -> Sums:
    """Return those over `steps`, which must not hold the first level."""
    determined = np.maximum(1 - moves.variance * precision, 0)
    return Sums((weights * moves.mean**2)[:, steps].sum(axis=1), determined[:, steps].sum(axis=1))


def shrunk_variance(prior: Floats, weight: float, own: Sums) -> Floats:
    """Return MacKay's estimate, in which the `prior` variance counts as `weight` observations."""
    return (weight * prior + own.squares) / (weight + own.n_determined)


def own_variance(of_table: Floats, own: Sums) -> Floats:
    """Return each series' variances, drawn towards the table's."""
    return np.maximum(shrunk_variance(of_table, _TABLE_WEIGHT, own), _LEAST_VARIANCE)


def typical_variance(start: Floats, previous: Floats, of_series: Floats, own: Sums) -> Floats:
    """Return the table's next estimate, in which a series with a large variance counts less."""
    total = Sums(*((previous / of_series * terms).sum(axis=0) for terms in own))
    return shrunk_variance(start, START_WEIGHT, total)


def recent_variance(of_history: Floats, recent: Sums) -> Floats:
    """Return the history's variances times one factor, whose logarithm has a heavy-tailed prior.

    So recent steps that are plainly calm outvote any wildness before them.
    """
    n_determined = recent.n_determined.sum(axis=1) + _TRACE
    log_ratio = np.log(((recent.squares / of_history).sum(axis=1) + _TRACE) / n_determined)
    weight = _TABLE_WEIGHT / (1 + (log_ratio / _SURPRISING_LOG_RATIO) ** 2)
    # The logarithm of a variance from n moves is too low by about 1 / n.
    factor = np.exp(
        (log_ratio * n_determined + np.minimum(n_determined, 1)) / (n_determined + weight)
    )
    return np.maximum(of_history * factor[:, None], _LEAST_VARIANCE)


def first_level(counts: Counts, offset: Floats) -> Floats:
    """Return a lasting level that moves only where the sales plainly jumped.

    From a flat start, the rounds would explain a large jump by a huge alpha, and stay there.
    """
    expected, sold = (np.exp(offset) * counts.is_known).sum(axis=2), counts.sales.sum(axis=2)
    is_known = expected > 0
    # A step without a known period repeats the one before it, or else the first that has one.
    own = np.where(is_known, np.arange(is_known.shape[1]), is_known.argmax(axis=1)[:, None])
    own = np.maximum.accumulate(own, axis=1)
    sold, expected = (np.take_along_axis(values, own, axis=1) for values in (sold, expected))
    # Under a running median of three steps, one odd step is no jump. Nor are a few units.
    lasting = scipy.ndimage.median_filter(
        np.log((sold + 3) / (expected + 3)), size=(1, 3), mode="mirror"
    )
    is_jump = np.abs(np.diff(lasting)) > np.log(_PLAIN_JUMP)

    is_zero = sold == 0
    n_periods = counts.is_known.sum(axis=2)
    length = _stretch_sums(np.diff(is_zero), is_zero * n_periods)
    n_zero = (counts.is_known & (counts.sales == 0)).sum(axis=(1, 2))[:, None]
    n_known = n_periods.sum(axis=1, keepdims=True)
    is_spell = ((n_zero - length + 1) / (n_known - length + 2)) ** length < _SPELL_CHANCE
    is_jump |= np.diff(is_spell)
    # Half a unit keeps the logarithm of no sales finite.
    return np.log((_stretch_sums(is_jump, sold) + 0.5) / _stretch_sums(is_jump, expected))


def _stretch_sums(is_break: Flags, values: Floats | Flags) -> Floats:
    """Return for each step the sum over its stretch, which runs from one break to the next."""
    stretch = np.cumsum(np.pad(is_break, ((0, 0), (1, 0)), constant_values=True)) - 1
    return np.bincount(stretch, values.ravel())[stretch].reshape(values.shape).astype(float)


def without_jumps_within(counts: Counts, lasting: Floats) -> Counts:
    """Leave out a week whose days lie on both sides of a jump, since it has no one level."""
    moves = np.abs(np.diff(lasting, axis=1)) > np.log(_PLAIN_JUMP)
    is_beside = np.pad(moves, ((0, 0), (1, 0))) | np.pad(moves, ((0, 0), (0, 1)))
    least = counts.sales.min(axis=2, where=counts.is_known, initial=np.inf)
    is_mixed = is_beside & (counts.sales.max(axis=2) > _PLAIN_JUMP * (least + 3))
    is_mixed[:, -2:] = False
    return counts.without(is_mixed[:, :, None])
