"""Student's t, widened by one term of Edgeworth's expansion.

With g the skewness of the estimate, the quantile of |t| exceeds the normal one z by the share
g^2 (z^4 + 2 z^2 - 3) / 18. This needs only the resampled values, so it always applies.

References
----------
P. Hall, The Bootstrap and Edgeworth Expansion, Springer, 1992.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from addinf_py._auxiliary.intervals.margin import MarginMethod
from addinf_py._inputs import Floats


class Edgeworth(MarginMethod):
    name = "edgeworth"

    def applies(self, component: int) -> bool:
        return True

    def widening(self, component: int, tail: float) -> Floats:
        z = ndtri(tail)
        return np.full(2, 1 + self._squared_skewness[component] * max(z**4 + 2 * z**2 - 3, 0) / 18)

    @cached_property
    def _squared_skewness(self) -> Floats:
        """Of the combined estimate, less what so many normal resamples would show by chance."""
        solution = self.solution
        errors, of_sources = solution.split(self.target.deviations.T.copy())
        for components, root in solution.roots():
            cross = solution.joint[solution.n_target :, components]
            errors[:, components] -= of_sources @ (root.T @ root @ cross)
        spread = np.sqrt(np.maximum(np.diag(solution.covariance), errors.var(axis=0)))
        skewness = ((errors / np.where(spread > 0, spread, 1)) ** 3).mean(axis=0)
        return np.maximum(skewness**2 - 6 / len(errors), 0)
