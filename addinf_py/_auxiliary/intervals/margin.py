"""What the methods share that widen Student's margin by a factor on each side."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from addinf_py._auxiliary.intervals.method import Limits, Method
from addinf_py._auxiliary.solution import Solution
from addinf_py._inputs import Floats

# Skew is not resolved in a smaller tail. Beyond it the widening stays as it is there.
_SMALLEST_TAIL = 0.005
# A larger factor comes from resamples with next to no variance, and not from skew.
_MAX_WIDENING = 4.0


def symmetric_shifts(solution: Solution, component: int, critical: Floats | float) -> Floats:
    """The estimate's shift, less and plus `critical` standard errors: one number, or one a side."""
    std_error = np.sqrt(solution.covariance[component, component])
    return solution.shift[component] + np.array([-1, 1]) * critical * std_error


class MarginMethod(Method):
    @abstractmethod
    def widening(self, component: int, tail: float) -> Floats:
        """The lower and the upper factor on the critical value that normal data would need."""

    def shifts(self, component: int, tail: float, critical: Floats) -> Floats:
        """The two limits less the plain estimate, on the working scale."""
        return symmetric_shifts(self.solution, component, critical)

    def limits(self, component: int, tail: float) -> Limits:
        widening = np.ones(2)
        if not self.solution.is_exact(component):
            widening = np.minimum(
                self.widening(component, max(tail, _SMALLEST_TAIL)), _MAX_WIDENING
            )
        critical = widening * self.solution.critical_value(tail)[component]
        low, high = self.target.moved(self.shifts(component, tail, critical), component)
        low, high = self._attainable(component, low, high)
        if widening.max() >= _MAX_WIDENING:
            return Limits(low, high, ("it rests on too few distinct or too few large values",))
        return Limits(low, high)

    def _attainable(self, component: int, low: float, high: float) -> tuple[float, float]:
        """The limits, moved to values that the statistic can take."""
        if self.target.traits.is_count:
            low, high = np.floor(low), np.ceil(high)
        if self.target.moves_in_halves(component) and not self.solution.is_exact(component):
            steps = np.unique(self.target.values[component])
            low = max(steps[steps <= low], default=low)
            high = min(steps[steps >= high], default=high)
        return low, high
