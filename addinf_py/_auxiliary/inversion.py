"""Limits for an empirical quantile, from those of the distribution function (Woodruff's method).

A quantile of counts moves in whole steps, and one in a tail has a lopsided error, so an estimate
plus or minus a margin misses too often. A share below a fixed value has neither fault.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from addinf_py._auxiliary.shrinkage import Shrinkage
from addinf_py._auxiliary.solution import Solution
from addinf_py._inputs import Floats, Indices


@dataclass(frozen=True)
class Distribution:
    """The distribution function at rising `points`, on the data and in the bootstrap."""

    levels: Floats
    """Those of the target's components."""
    points: Floats
    shares: Floats
    deviations: Floats
    """A row per point, and a column per resample."""


@dataclass(frozen=True)
class Inversion:
    """For one component of the target."""

    distribution: Distribution
    component: int
    solution: Solution
    source_deviations: Floats

    def limits(self, tail: float) -> tuple[float, float]:
        """NaN for one that lies beyond the data."""
        if self._nearest is None:
            return np.nan, np.nan
        level, share = self._level, self.distribution.shares[self._nearest]
        at_nearest = self._at_nearest
        margins = at_nearest.limits(tail, at_nearest.critical_value(tail))[:, 0] - at_nearest.shift
        # The share's standard error, moved to where the share would equal the level.
        lowest, highest = level - margins[::-1] * np.sqrt(
            level * (1 - level) / (share * (1 - share))
        )
        low, high = np.r_[self.distribution.points, np.nan][
            np.searchsorted(self._combined_shares, [lowest, highest])
        ]
        return low if lowest > 0 else np.nan, high if highest < 1 else np.nan

    @property
    def _level(self) -> float:
        return float(self.distribution.levels[self.component])

    @cached_property
    def _nearest(self) -> int | None:
        shares = self.distribution.shares
        inside = np.flatnonzero((shares > 0) & (shares < 1) & self.distribution.deviations.any(1))
        return int(inside[np.abs(shares[inside] - self._level).argmin()]) if inside.size else None

    @cached_property
    def _at_nearest(self) -> Solution:
        return self._solution_for(np.array([self._nearest]))

    @cached_property
    def _combined_shares(self) -> Floats:
        shares = self.distribution.shares
        return np.sort(shares + self._solution_for(np.arange(shares.size)).shift)

    def _solution_for(self, places: Indices) -> Solution:
        deviations = np.vstack([self.distribution.deviations[places], self.source_deviations])
        rows = np.full(places.size, self.component)
        return replace(
            self.solution,
            joint=deviations @ deviations.T / (deviations.shape[1] - 1),
            shrinkage=Shrinkage(*(part[rows] for part in self.solution.shrinkage)),
        )
