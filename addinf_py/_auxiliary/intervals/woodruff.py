"""Limits for an empirical quantile, from those of the distribution function.

A quantile of counts moves in whole steps, and one in a tail has a lopsided error, so an estimate
plus or minus a margin misses too often. A share below a fixed value has neither fault.

References
----------
R. S. Woodruff, Confidence intervals for medians and other position measures, Journal of the
American Statistical Association 47, 635-646, 1952.
"""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from addinf_py._auxiliary.bootstrapped import Distribution
from addinf_py._auxiliary.intervals.method import Limits, Method
from addinf_py._auxiliary.intervals.simulated import unwidened_shifts
from addinf_py._auxiliary.shrinkage import Shrinkage
from addinf_py._auxiliary.solution import NEGLIGIBLE_VARIANCE, Solution
from addinf_py._inputs import Floats, Indices

# Where less of a quantile's variance is left, a source reports the quantile itself, and tells more
# of it than of the shares near it. Even the exact mean of a normal column leaves over a third.
_SETTLED_SHARE = 0.1
_BEYOND_THE_DATA = "its {} limit lies beyond the data, and is only a guess"


class _Shares(NamedTuple):
    """The distribution function, with the sources weighed as for one component of the target."""

    combined: Floats
    """At every point, sorted so that it rises."""
    nearest: float
    """Of the plain shares that vary, the one nearest to the level."""
    of_nearest: Solution


class Woodruff(Method):
    name = "woodruff"

    def applies(self, component: int) -> bool:
        if self.target.distribution is None:
            return False
        # Counts keep their steps, which a standard error does not describe.
        if self.target.is_stepwise[component]:
            return not self.solution.leaves_under(NEGLIGIBLE_VARIANCE)[component]
        return not self.solution.leaves_under(_SETTLED_SHARE)[component]

    def limits(self, component: int, tail: float) -> Limits:
        low, high = self._inverted(component, tail)
        points, doubts = self.target.traits.points, []
        if low is None:
            low = min(self._guess(component, tail)[0], points[0])
            doubts.append(_BEYOND_THE_DATA.format("lower"))
        if high is None:
            high = max(self._guess(component, tail)[1], points[-1])
            doubts.append(_BEYOND_THE_DATA.format("upper"))
        estimate = self.estimate(component)
        return Limits(min(low, estimate), max(high, estimate), tuple(doubts))

    def _inverted(self, component: int, tail: float) -> tuple[float | None, float | None]:
        """The two limits, with None for one that lies beyond the data."""
        shares, level = self._shares[component], self.target.traits.levels[component]
        if shares is None:
            return None, None
        margins = unwidened_shifts(shares.of_nearest, 0, tail) - shares.of_nearest.shift
        # The share's binomial standard error, moved to where the share would equal the level.
        below, above = margins * np.sqrt(
            level * (1 - level) / (shares.nearest * (1 - shares.nearest))
        )
        # Where the true share may be higher than ours, the quantile may be lower.
        lowest, highest = level - above, level - below
        points = self.target.traits.points
        first, last = np.searchsorted(shares.combined, [lowest, highest])
        low = points[first] if lowest > 0 and first < points.size else None
        high = points[last] if highest < 1 and last < points.size else None
        return low, high

    def _guess(self, component: int, tail: float) -> Floats:
        return self.target.moved(unwidened_shifts(self.solution, component, tail), component)

    @cached_property
    def _shares(self) -> list[_Shares | None]:
        """For each component. None where no share varies."""
        distribution = self.target.distribution
        assert distribution is not None
        plain = distribution.shares
        varying = np.flatnonzero((plain > 0) & (plain < 1) & distribution.deviations.any(axis=1))
        if not varying.size:
            return [None] * self.solution.n_target
        found: list[_Shares | None] = []
        for component, level in enumerate(self.target.traits.levels):
            nearest = varying[np.abs(plain[varying] - level).argmin()]
            of_all = self._solution_for(distribution, np.arange(plain.size), component)
            of_nearest = self._solution_for(distribution, np.array([nearest]), component)
            found.append(_Shares(np.sort(plain + of_all.shift), plain[nearest], of_nearest))
        return found

    def _solution_for(
        self, distribution: Distribution, points: Indices, component: int
    ) -> Solution:
        """With the shares at `points` as the target, and the shrinkage of `component`."""
        _, of_sources = self.solution.split(self.target.deviations.T)
        deviations = np.vstack([distribution.deviations[points], of_sources.T])
        rows, shrinkage = np.full(points.size, component), self.solution.shrinkage
        return replace(
            self.solution,
            joint=deviations @ deviations.T / (deviations.shape[1] - 1),
            shrinkage=Shrinkage(shrinkage.kept[rows], shrinkage.cost[rows]),
        )
