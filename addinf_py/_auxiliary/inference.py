"""From a solution to the numbers that a user reads, on the target's own scale."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from addinf_py._auxiliary.bootstrapped import Bootstrapped
from addinf_py._auxiliary.intervals.method import Limits, Method
from addinf_py._auxiliary.intervals.selector import select
from addinf_py._auxiliary.solution import Solution
from addinf_py._inputs import Floats

# The tails between which a p-value is sought: below the rounding of 1, and just short of a half.
_SMALLEST_TAIL, _LARGEST_TAIL = 1e-17, 0.5 - 1e-12
# Of the range of the tail's logarithm. They give about twelve digits.
_BISECTIONS = 45


@dataclass(frozen=True, kw_only=True)
class Inference:
    target: Bootstrapped
    solution: Solution
    allows_for_weights: bool
    """Whether the covariance allows for the weights having been estimated."""

    def baseline(self) -> Inference:
        """The same from the data alone."""
        shares, solution = self.target.shares, self.solution.without_sources()
        return replace(
            self,
            target=replace(self.target, shares=shares._replace(pooled=shares.alone)),
            solution=replace(
                solution, joint=solution.joint * np.outer(shares.to_alone, shares.to_alone)
            ),
        )

    @cached_property
    def estimate(self) -> Floats:
        return self.target.moved(self.solution.shift)

    def covariance(self) -> Floats:
        """Of the estimate; by the delta method where the solution works on its logarithm."""
        derivative = np.where(self.target.logged, self.estimate, 1)
        return self._working_covariance() * np.outer(derivative, derivative)

    def variance_saved(self) -> Floats:
        """For each component, as a share of the plain variance on the working scale."""
        before = np.diag(self.solution.plain_covariance)
        return (before - np.diag(self._working_covariance())) / np.where(before > 0, before, 1)

    def pulls(self) -> Floats:
        """A row per source's component. Each column adds up to the estimate less the plain one."""
        target, shift = self.target, self.solution.shift
        is_nonlinear = target.logged | (self.estimate != target.plain + shift)
        at_zero = np.where(target.logged, target.plain, 1.0)
        per_unit_shift = np.divide(
            self.estimate - target.plain, shift, out=at_zero, where=is_nonlinear & (shift != 0)
        )
        return self.solution.pulls() * per_unit_shift

    @cached_property
    def methods(self) -> list[Method]:
        """The interval method of each component."""
        return select(self.target, self.solution)

    def limits(self, component: int, tail: float) -> Limits:
        """Those that leave `tail` on each side, with the statistic's doubts and the method's."""
        low, high, doubts = self.methods[component].limits(component, tail)
        return Limits(low, high, (*self.target.traits.doubts, *doubts))

    def p_value(self, component: int, null: float) -> float:
        """The least 1 - level at which the limits leave out `null`."""

        def excludes(log_tail: float) -> bool:
            low, high, _ = self.limits(component, float(np.exp(log_tail)))
            return not low <= null <= high

        inside, outside = np.log(_SMALLEST_TAIL), np.log(_LARGEST_TAIL)
        if not excludes(outside):
            return 1.0
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            if excludes(middle):
                outside = middle
            else:
                inside = middle
        return float(2 * np.exp(outside))

    def _working_covariance(self) -> Floats:
        if self.allows_for_weights:
            return self.solution.covariance_with_weights_estimated()
        return self.solution.covariance
