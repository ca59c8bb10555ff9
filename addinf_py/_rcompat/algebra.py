"""The original's arithmetic, with its penalty and its unscaled inverse."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from addinf_py._auxiliary.spectrum import reduced_covariance, truncated_inverse
from addinf_py._errors import InputError
from addinf_py._inputs import Flags, Floats

# Simulations are solved together up to this many matrix cells, 2 MB, which bounds the memory.
_CELLS_AT_ONCE = 2**18


class Factors(NamedTuple):
    """Square roots of K and of V. Their columns' signs depend on the LAPACK build."""

    of_data: Floats
    of_sources: Floats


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
                "The gap between Means and your data is so large that MMSE's penalty overflows. "
                "Check the Means and their units, or use combine, which has no such limit."
            )
        inverse = truncated_inverse(self.covariance[k:, k:] + penalty + self.variance, self.cutoff)
        return self.covariance[:k, k:] @ inverse

    def solve(self, bias: Floats, variance_key: str = "Theta.Est.Var") -> dict[str, Floats]:
        """The entries of R's result: t - K12 G (h - m), its variance, and both without sources."""
        k, weights = self.n_target, self.weights(bias)
        plain = self.covariance[:k, :k].copy()
        return {
            "Theta.Est": self.observed[:k] - weights @ (self.observed[k:] - self.means),
            variance_key: reduced_covariance(plain, weights @ self.covariance[k:, :k]),
            "Theta.Hat": self.observed[:k].copy(),
            "Theta.Hat.Var": plain,
        }


@dataclass(frozen=True)
class Simulation:
    """MMSE on simulated values and means."""

    problem: Problem
    normals: Floats
    """A row for each component of the values, then of the means."""
    biased: Flags
    penalty_scale: float

    def own_factors(self) -> Factors:
        """R's `eigen` uses this driver, so the signs mostly agree."""
        matrices = self.problem.covariance, self.problem.variance
        return Factors(*(spectral_factor(*eigh(matrix, driver="evr")) for matrix in matrices))

    def run(self, factors: Factors) -> Floats:
        """The estimate in each simulation, a row each."""
        problem = self.problem
        k, split = problem.n_target, problem.observed.size
        values = problem.observed + (factors.of_data @ self.normals[:split]).T
        means = problem.means + (factors.of_sources @ self.normals[split:]).T
        estimates, gaps = values[:, :k].copy(), values[:, k:] - means
        step = max(1, _CELLS_AT_ONCE // split**2)
        for start in range(0, len(gaps), step):
            gap = gaps[start : start + step]
            weights = problem.weights(squared_gap(gap, self.biased, self.penalty_scale))
            estimates[start : start + step] -= (weights @ gap[:, :, None])[:, :, 0]
        return estimates


def squared_gap(gap: Floats, biased: Flags, penalty_scale: float) -> Floats:
    """The vector whose outer product is MMSE's penalty."""
    with np.errstate(over="ignore"):
        return np.sqrt(penalty_scale) * np.where(biased, gap, 0.0) ** 2


def spectral_factor(rising: Floats, vectors: Floats) -> Floats:
    """U sqrt(L), with the eigenvalues falling."""
    return vectors[:, ::-1] * np.sqrt(np.maximum(rising[::-1], 0))
