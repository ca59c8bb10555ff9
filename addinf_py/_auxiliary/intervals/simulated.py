"""Percentiles of the estimator, simulated on normal errors, where a source is flagged.

A flagged source's weight moves with its gap, so the estimate is neither normal nor symmetric. The
errors are scaled so that, at a fixed weight, the percentiles would be the widened Student's limits.

References
----------
S. Tarima and Z. Zenkova, Use of Uncertain Additional Information in Newsvendor Models: the
estimator is their equation (9).
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from addinf_py._auxiliary.intervals.bootstrap_t import BootstrapT
from addinf_py._auxiliary.intervals.edgeworth import Edgeworth
from addinf_py._auxiliary.intervals.margin import MarginMethod, symmetric_shifts
from addinf_py._auxiliary.solution import Solution
from addinf_py._inputs import Floats

# Further out, percentiles would rest on a few points, so the errors are scaled up instead.
_SMALLEST_TAIL = 5e-4


def simulated_shifts(
    solution: Solution, component: int, tail: float, critical: Floats | float
) -> Floats:
    """The two percentiles, less the plain estimate. `critical` is one number, or one a side."""
    tail = max(tail, _SMALLEST_TAIL)
    scales = np.broadcast_to(critical, 2) / -ndtri(tail)
    shifts = {scale: solution.simulate(scale)[:, component] for scale in set(scales)}
    low = np.quantile(shifts[scales[0]], tail, method="hazen")
    high = np.quantile(shifts[scales[1]], 1 - tail, method="hazen")
    return np.array([low, high])


def unwidened_shifts(
    solution: Solution, component: int, tail: float, critical: float | None = None
) -> Floats:
    """The limits that normal data would need, less the plain estimate; by default Student's."""
    if critical is None:
        critical = solution.critical_value(tail)[component]
    if solution.is_adaptive:
        return simulated_shifts(solution, component, tail, critical)
    return symmetric_shifts(solution, component, critical)


class Simulated(MarginMethod):
    name = "simulated"

    def applies(self, component: int) -> bool:
        return self.solution.is_adaptive

    def widening(self, component: int, tail: float) -> Floats:
        if self._bootstrap_t.applies(component):
            return self._bootstrap_t.widening(component, tail)
        return self._edgeworth.widening(component, tail)

    def shifts(self, component: int, tail: float, critical: Floats) -> Floats:
        return simulated_shifts(self.solution, component, tail, critical)

    @cached_property
    def _bootstrap_t(self) -> BootstrapT:
        return BootstrapT(self.target, self.solution)

    @cached_property
    def _edgeworth(self) -> Edgeworth:
        return Edgeworth(self.target, self.solution)
