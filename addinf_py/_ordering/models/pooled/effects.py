"""What the other series say of each one's effects, such as its weekdays' or a promotion's.

An effect is the table's, plus that of the series' value in each grouping column (its store, its
item), plus its own. Effects come in blocks. For each block, the size of each part is learnt from
the table by MacKay's rule, and that of the last from the series too, so one that is unlike the
others keeps its own effects.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from addinf_py._inputs import Floats, Indices
from addinf_py._ordering.models.pooled.curvature import times
from addinf_py._ordering.models.pooled.levels import (
    START_WEIGHT,
    Sums,
    shrunk_variance,
    typical_variance,
)

# The table's spread counts as this many observations beside a series' own.
_TABLE_WEIGHT = 4
# The spreads carry over from round to round, so a round need not settle them.
_SWEEPS = 3
# Twice the table's spread, so that the first round hears each series for itself.
_FIRST_ROUND_WIDENING = 4


class Block(NamedTuple):
    """Effects of one kind, and their spreads in log mu before the table speaks."""

    size: int
    spread_of_table: float
    spread_of_part: float


class EffectPrior(NamedTuple):
    """Of each series, without its own evidence."""

    mean: Floats
    precision: Floats


class Pool:
    """The series of a table. `groupings` has codes from 0 for each grouping column."""

    def __init__(
        self, blocks: Sequence[Block], groupings: Sequence[Indices], n_series: int
    ) -> None:
        # A column that joins all series, or parts them all, repeats the first or the last part.
        useful = [codes for codes in groupings if 0 < codes.max() < n_series - 1]
        self._groupings = [np.zeros(n_series, np.intp), *useful]
        sizes = [block.size for block in blocks]
        self._block = np.repeat(np.arange(len(blocks)), sizes)
        self._in_block = np.eye(len(blocks))[self._block]
        self._identity = np.eye(self._block.size)
        of_table, of_part = np.array([block[1:] for block in blocks]).T ** 2
        # Variances have a column for each block, and a row for each grouping or series.
        self._start = np.array([of_table, *[of_part] * len(useful)])
        self._of_parts, self._start_of_own = self._start.copy(), of_part
        self._typical, self._own = of_part, np.tile(of_part, (n_series, 1))

    def first_prior(self) -> EffectPrior:
        shape = (len(self._own), self._block.size)
        precision = np.diag(1 / (_FIRST_ROUND_WIDENING * self._start[0, self._block]))
        return EffectPrior(np.zeros(shape), np.broadcast_to(precision, (*shape, shape[1])))

    def learn(self, information: Floats, score: Floats) -> EffectPrior:
        """Return the next prior, from each series' information and its score at effects of 0."""
        if not score.size:
            return self.first_prior()
        shared = np.zeros((len(self._groupings), *score.shape))
        for _ in range(_SWEEPS):
            own = self._own[:, self._block]
            # A series' own part takes up some of its evidence. The rest is on the shared parts.
            passed_on = np.linalg.inv(self._identity + information * own[:, None, :])
            precision, pull = passed_on @ information, times(passed_on, score)
            totals = [_sum_by(codes, precision) for codes in self._groupings]
            self._fit_shared(shared, totals, precision, pull)
            gradient = pull - times(precision, shared.sum(axis=0))
            self._fit_own(own, gradient, precision)

        covariance = own[:, :, None] * self._identity
        for codes, total, variance in zip(self._groupings, totals, self._of_parts, strict=True):
            from_others = total[codes] - precision
            covariance += np.linalg.inv(from_others + self._identity / variance[self._block])
        estimate = shared.sum(axis=0) + own * gradient
        # The mean from which the series' own evidence leads to the joint estimate, counted once.
        return EffectPrior(estimate - times(covariance, gradient), np.linalg.inv(covariance))

    def _fit_shared(
        self, shared: Floats, totals: list[Floats], precision: Floats, pull: Floats
    ) -> None:
        """Fit each grouping's part of `shared` and its variances in turn, twice over."""
        for place in [*range(len(shared))] * 2:
            codes, others = self._groupings[place], shared.sum(axis=0) - shared[place]
            of_prior = self._identity / self._of_parts[place, self._block]
            covariance = np.linalg.inv(totals[place] + of_prior)
            found = times(covariance, _sum_by(codes, pull - times(precision, others)))
            shared[place] = found[codes]
            n_determined = (covariance * totals[place]).sum(axis=(0, 2))
            sums = Sums((found**2).sum(axis=0) @ self._in_block, n_determined @ self._in_block)
            self._of_parts[place] = shrunk_variance(self._start[place], START_WEIGHT, sums)

    def _fit_own(self, own: Floats, gradient: Floats, precision: Floats) -> None:
        """Update the variance of each series' own part, and the typical one."""
        n_determined = own * np.einsum("sjj->sj", precision)
        sums = Sums((own * gradient) ** 2 @ self._in_block, n_determined @ self._in_block)
        self._typical = typical_variance(self._start_of_own, self._typical, self._own, sums)
        self._own = shrunk_variance(self._typical, _TABLE_WEIGHT, sums)


def _sum_by(codes: Indices, values: Floats) -> Floats:
    members = csr_array((np.ones(codes.size), (codes, np.arange(codes.size))))
    return (members @ values.reshape(codes.size, -1)).reshape(-1, *values.shape[1:])
