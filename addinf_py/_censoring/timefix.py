"""Times that R's survival package takes for one, because they may differ by rounding alone."""

from __future__ import annotations

import numpy as np

from addinf_py._inputs import Flags, Floats, Indices

# That of `aeqSurv`. It holds for a gap itself, and for a gap over the mean size of the times.
_TOLERANCE = float(np.sqrt(np.finfo(float).eps))


class MergedTimes:
    """Each run of nearly equal times counts as the earliest of them."""

    def __init__(self, times: Floats) -> None:
        distinct, self._places = np.unique(times, return_inverse=True)
        self._sizes = np.abs(distinct)
        gaps = np.diff(distinct, prepend=-np.inf)
        starts_run = gaps > _largest_tied_gap(self._sizes.mean())
        run = np.cumsum(starts_run) - 1
        self.distinct: Floats = distinct[starts_run]
        self.ranks: Indices = run[self._places]
        """For each row, the place of its time in `distinct`."""
        self._widest_run = (distinct - self.distinct[run]).max()
        self._narrowest_gap = gaps[starts_run].min()

    def hold_for(self, counts: Floats) -> Flags:
        """For each resample, whether merging its own times is sure to give the same ties."""
        if self._hold_at(np.array([self._sizes.min(), self._sizes.max()])).all():
            return np.ones(len(counts), bool)
        is_drawn = np.zeros((len(counts), self._sizes.size), bool)
        resamples, rows = np.nonzero(counts)
        is_drawn[resamples, self._places[rows]] = True
        total = (is_drawn * self._sizes).sum(axis=1)
        return self._hold_at(total / np.maximum(is_drawn.sum(axis=1), 1))

    def _hold_at(self, mean_size: Floats) -> Flags:
        largest = _largest_tied_gap(mean_size)
        return (self._widest_run <= largest) & (largest < self._narrowest_gap)


def _largest_tied_gap(mean_size: Floats | float) -> Floats:
    return _TOLERANCE * np.maximum(mean_size, 1)
