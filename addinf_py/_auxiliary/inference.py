"""From a solution to the numbers that a user reads, on the target's own scale."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from addinf_py._auxiliary.inversion import Distribution, Inversion
from addinf_py._auxiliary.solution import Solution
from addinf_py._auxiliary.studentized import MAX_WIDENING, Shape, Studentized
from addinf_py._inputs import Flags, Floats

# A statistic that takes one value in this share of the resamples moves in steps.
_STEPWISE_SHARE = 0.25
_RESAMPLES_TO_LOOK_AT = 400
_SMALLEST_TAIL = 1e-17
_BISECTIONS = 45
# Of a quantile's variance. Even the exact mean of the same normal column leaves over a third.
_SETTLED = 0.1


class Limits(NamedTuple):
    low: Floats
    high: Floats
    doubts: list[str]
    """Why the data cannot support them."""


def _is_stepwise(values: Floats) -> bool:
    return bool(np.unique(values, return_counts=True)[1].max() >= _STEPWISE_SHARE * values.size)


@dataclass(frozen=True, kw_only=True)
class Inference:
    plain: Floats
    """The estimate from the data alone, as a vector."""
    logged: Flags
    """Where the solution works on its logarithm."""
    is_count: bool
    """Whether the true value is a whole number of 0 or more."""
    is_share: bool
    doubts: tuple[str, ...]
    solution: Solution
    shape: Shape
    target_values: Floats
    """A row per component, and a column per resample."""
    distribution: Distribution | None
    allows_for_weights: bool

    def baseline(self) -> Inference:
        return replace(self, solution=self.solution.without_sources())

    @cached_property
    def estimate(self) -> Floats:
        return self._moved(self.solution.shift)

    def covariance(self) -> Floats:
        slope = np.where(self.logged, self.estimate, 1)
        return self._working_covariance() * np.outer(slope, slope)

    def variance_saved(self) -> Floats:
        before = np.diag(self.solution.plain_covariance)
        return (before - np.diag(self._working_covariance())) / np.where(before > 0, before, 1)

    def pulls(self) -> Floats:
        """A row per source's component. Each column adds up to the estimate less the plain one."""
        shift, is_bent = self.solution.shift, self.logged | self.is_count
        at_zero = np.where(self.logged, self.plain, 1.0)
        slope = np.divide(
            self.estimate - self.plain, shift, out=at_zero, where=is_bent & (shift != 0)
        )
        return self.solution.pulls() * slope

    def limits(self, tail: float) -> Limits:
        """Those that leave `tail` on each side."""
        if self.distribution is None:
            return self._by_margin(tail)
        # A source on the quantile itself tells more of it than of the shares near it.
        plain, left = np.diag(self.solution.plain_covariance), np.diag(self.solution.covariance)
        # Counts keep their steps, which a standard error does not describe.
        is_stepwise = list(map(_is_stepwise, self.target_values[:, :_RESAMPLES_TO_LOOK_AT]))
        is_settled = left < np.where(is_stepwise, 1e-12, _SETTLED) * plain
        if not is_settled.any():
            return self._by_inversion(tail)
        direct = self._by_margin(tail)
        if is_settled.all():
            return direct
        inverted = self._by_inversion(tail)
        low, high = np.where(is_settled, direct[:2], inverted[:2])
        return Limits(low, high, inverted.doubts)

    def _by_margin(self, tail: float) -> Limits:
        widening = self._studentized.widening(tail)
        critical = widening * self.solution.critical_value(tail)
        low, high = self._moved(self.solution.limits(tail, critical))
        if self.is_count:
            low, high = np.floor(low), np.ceil(high)
        if self.is_share:
            low = np.maximum(low, np.minimum(self.estimate, 0))
            high = np.minimum(high, np.maximum(self.estimate, 1))
        for place, steps in self._steps.items():
            low[place] = max(steps[steps <= low[place]], default=low[place])
            high[place] = min(steps[steps >= high[place]], default=high[place])
        doubt = "it rests on too few distinct or too few large values"
        return Limits(low, high, [*self.doubts, *[doubt] * bool((widening >= MAX_WIDENING).any())])

    def p_value(self, place: int, null: float) -> float:
        """The least 1 - level at which the limits leave out `null`."""

        def excludes(log_tail: float) -> bool:
            low, high, _ = self.limits(float(np.exp(log_tail)))
            return not low[place] <= null <= high[place]

        inside, outside = np.log(_SMALLEST_TAIL), np.log(0.5 - 1e-12)
        if not excludes(outside):
            return 1.0
        for _ in range(_BISECTIONS):
            middle = (inside + outside) / 2
            inside, outside = (inside, middle) if excludes(middle) else (middle, outside)
        return float(2 * np.exp(outside))

    def _moved(self, shift: Floats) -> Floats:
        with np.errstate(over="ignore"):
            factor = np.exp(np.where(self.logged, shift, 0))
        moved = np.where(self.logged, self.plain * factor, self.plain + shift)
        return np.maximum(moved, 0) if self.is_count else moved

    def _working_covariance(self) -> Floats:
        if self.allows_for_weights:
            return self.solution.covariance_with_weights_estimated
        return self.solution.covariance

    @cached_property
    def _studentized(self) -> Studentized:
        return Studentized(self.solution, self.shape)

    @cached_property
    def _steps(self) -> dict[int, Floats]:
        """The values that a plain function takes, where it acts like a quantile of counts."""
        found = {}
        for place, values in enumerate(self.target_values[:, :_RESAMPLES_TO_LOOK_AT]):
            if (2 * values % 1).any():
                continue
            is_exact = self.solution.covariance[place, place] <= 1e-12 * values.var()
            if _is_stepwise(values) and not is_exact:
                found[place] = np.unique(self.target_values[place])
        return found

    @cached_property
    def _inversions(self) -> list[Inversion]:
        assert self.distribution is not None
        k, m = self.plain.size, self.solution.gap.size
        sources = self.shape.deviations[k : k + m]
        return [Inversion(self.distribution, place, self.solution, sources) for place in range(k)]

    def _by_inversion(self, tail: float) -> Limits:
        assert self.distribution is not None
        low, high = np.array([inversion.limits(tail) for inversion in self._inversions]).T
        sides = [side for side, ends in (("lower", low), ("upper", high)) if np.isnan(ends).any()]
        if sides:
            guess = self._moved(self.solution.limits(tail, self.solution.critical_value(tail)))
            low = np.where(np.isnan(low), np.minimum(guess[0], self.distribution.points[0]), low)
            high = np.where(
                np.isnan(high), np.maximum(guess[1], self.distribution.points[-1]), high
            )
        doubts = [f"its {side} limit lies beyond the data, and is only a guess" for side in sides]
        return Limits(np.minimum(low, self.estimate), np.maximum(high, self.estimate), doubts)
