"""The original's arithmetic, with its penalty and its unscaled inverse."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from addinf_py._auxiliary.spectrum import reduced_covariance, truncated_inverse
from addinf_py._errors import InputError
from addinf_py._inputs import Flags, Floats

_CELLS_AT_ONCE = 2**18


@dataclass(frozen=True)
class Problem:
    """Values (t, h) with covariance K, and outside means m with covariance V."""

    n_target: int
    observed: Floats
    covariance: Floats
    means: Floats
    variance: Floats
    cutoff: float

    def weights(self, bias: Floats) -> Floats:
        """K12 G for the penalty ``bias bias'``; `bias` may be a stack of vectors."""
        k = self.n_target
        with np.errstate(over="ignore", invalid="ignore"):
            penalty = bias[..., :, None] * bias[..., None, :]
        if not np.isfinite(penalty).all():
            raise InputError(
                "The gap between Means and the data overflows the penalty. Check the Means, or "
                "use combine, which has no such limit."
            )
        inverse = truncated_inverse(self.covariance[k:, k:] + penalty + self.variance, self.cutoff)
        return self.covariance[:k, k:] @ inverse

    def solve(self, bias: Floats, variance_key: str = "Theta.Est.Var") -> dict[str, Floats]:
        k, weights = self.n_target, self.weights(bias)
        plain = self.covariance[:k, :k].copy()
        return {
            "Theta.Est": self.observed[:k] - weights @ (self.observed[k:] - self.means),
            variance_key: reduced_covariance(plain, weights @ self.covariance[k:, :k]),
            "Theta.Hat": self.observed[:k].copy(),
            "Theta.Hat.Var": plain,
        }

    def simulate(self, normals: Floats, biased: Flags, penalty_scale: float) -> Floats:
        """MMSE on simulated values and means; `normals` has a row for each of their components."""
        k, split = self.n_target, self.observed.size
        values = self.observed + (spectral_factor(self.covariance) @ normals[:split]).T
        means = self.means + (spectral_factor(self.variance) @ normals[split:]).T
        estimates, gaps = values[:, :k].copy(), values[:, k:] - means
        step = max(1, _CELLS_AT_ONCE // split**2)
        for start in range(0, len(gaps), step):
            gap = gaps[start : start + step]
            weights = self.weights(squared_gap(gap, biased, penalty_scale))
            estimates[start : start + step] -= (weights @ gap[:, :, None])[:, :, 0]
        return estimates


def squared_gap(gap: Floats, biased: Flags, penalty_scale: float) -> Floats:
    """The vector whose outer product is MMSE's penalty."""
    with np.errstate(over="ignore"):
        return np.sqrt(penalty_scale) * np.where(biased, gap, 0.0) ** 2


def spectral_factor(covariance: Floats) -> Floats:
    """U sqrt(L), eigenvalues falling. R's `eigen` uses this driver, so signs mostly agree."""
    values, vectors = eigh(covariance, driver="evr")
    return vectors[:, ::-1] * np.sqrt(np.maximum(values[::-1], 0))
