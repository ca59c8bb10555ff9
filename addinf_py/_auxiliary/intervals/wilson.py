"""Limits for a share, each with the variance that the share would have there.

An estimate plus or minus a margin passes 0, and is too short where events are few. Wilson's limit p
solves (p - estimate)^2 = z^2 p (1 - p) / m. Here m is the number of trials that would give the
combined estimate's variance, so it allows for sources, weights, censoring and clusters.

References
----------
E. B. Wilson, Probable inference, the law of succession, and statistical inference, Journal of the
American Statistical Association 22, 209-212, 1927.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from addinf_py._auxiliary.intervals.method import Limits, Method
from addinf_py._auxiliary.intervals.simulated import unwidened_shifts
from addinf_py._auxiliary.shares import spread
from addinf_py._auxiliary.solution import cost_of_weights


class Wilson(Method):
    name = "wilson"

    def applies(self, component: int) -> bool:
        return bool(self.target.shares.is_share[component])

    def limits(self, component: int, tail: float) -> Limits:
        solution, estimate = self.solution, self.estimate(component)
        shifts = unwidened_shifts(solution, component, tail, self._critical_value(component, tail))
        margins = np.maximum([-1, 1] * (shifts - solution.shift[component]), 0)
        # z^2 / m, which a flagged source makes differ between the sides.
        ratio = (margins / spread(self.target.shares.pooled[component])) ** 2
        root = np.sqrt(ratio * spread(estimate) ** 2 + ratio**2 / 4)
        low, high = (estimate + ratio / 2 + [-1, 1] * root) / (1 + ratio)
        return Limits(np.clip(low, 0, estimate), np.clip(high, estimate, 1))

    def _critical_value(self, component: int, tail: float) -> float:
        """The variance of rows follows from the share. That of clusters or blocks is estimated."""
        size, fitted = self.solution.size, self.solution.weights_fitted[component]
        if size.has_single_rows:
            return float(-ndtri(tail) * np.sqrt(cost_of_weights(size, fitted)))
        return float(self.solution.critical_value(tail)[component])
