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

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from addinf_py._auxiliary.intervals.bootstrap_t import BootstrapT
from addinf_py._auxiliary.intervals.edgeworth import Edgeworth
from addinf_py._auxiliary.intervals.method import Limits, Method
from addinf_py._auxiliary.intervals.simulated import Simulated, unwidened_shifts
from addinf_py._auxiliary.shares import spread
from addinf_py._auxiliary.solution import cost_of_weights
from addinf_py._inputs import Floats


class Wilson(Method):
    name = "wilson"

    def applies(self, component: int) -> bool:
        return bool(self.target.shares.is_share[component])

    def limits(self, component: int, tail: float) -> Limits:
        solution, critical = self.solution, self._critical_value(component, tail)
        shifts = unwidened_shifts(solution, component, tail, critical)
        margins = np.maximum([-1, 1] * (shifts - solution.shift[component]), 0)
        low, high = self._solved(component, margins)
        if solution.live.any() and not self.target.shares.has_twin[component]:
            # What other statistics leave of the variance can rest on a few rows, and does not
            # follow from the share. It is no more than the data's own, which does.
            plain = critical * np.sqrt(solution.plain_covariance[component, component])
            lowest, highest = self._solved(component, np.full(2, plain))
            method = next(method for method in self._for_any if method.applies(component))
            widened = method.limits(component, tail)
            low, high = min(low, max(widened.low, lowest)), max(high, min(widened.high, highest))
        if solution.biased[solution.live].all():
            # A flagged source lifts the estimate off 0, but cannot rule out the data's own share.
            own = self.target.plain[component]
            low, high = min(low, own), max(high, own)
        return Limits(low, high)

    def _solved(self, component: int, margins: Floats) -> tuple[float, float]:
        """The limits, from the lower and the upper margin at the pooled share."""
        estimate = self.estimate(component)
        ratio = (margins / spread(self.target.shares.pooled[component])) ** 2  # z^2 / m
        root = np.sqrt(ratio * spread(estimate) ** 2 + ratio**2 / 4)
        low, high = (estimate + ratio / 2 + [-1, 1] * root) / (1 + ratio)
        return np.clip(low, 0, estimate), np.clip(high, estimate, 1)

    @cached_property
    def _for_any(self) -> list[Method]:
        """The methods that any other statistic would get."""
        return [kind(self.target, self.solution) for kind in (Simulated, BootstrapT, Edgeworth)]

    def _critical_value(self, component: int, tail: float) -> float:
        """The variance of rows follows from the share. That of clusters or blocks is estimated."""
        size, fitted = self.solution.size, self.solution.weights_fitted[component]
        if size.has_single_rows:
            return float(-ndtri(tail) * np.sqrt(cost_of_weights(size, fitted)))
        return float(self.solution.critical_value(tail)[component])
