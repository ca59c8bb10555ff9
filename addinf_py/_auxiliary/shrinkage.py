"""How much of each source's weight to keep.

The weights come from correlations that are themselves estimated. With several sources, some
correlate with the target by chance, and following them adds more error than the rest remove.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from addinf_py._auxiliary.spectrum import standardise
from addinf_py._auxiliary.weighing import ZERO_EIGENVALUE
from addinf_py._inputs import Floats

# Above 1, so that a clearly useful source keeps all of its weight.
_SLOPE = 1.2
# A partial correlation is a second chance to look useful, so it must be this much more certain.
_PARTIAL_HANDICAP = 10


class Shrinkage(NamedTuple):
    """A row per component of the target, and a column per component of the sources."""

    kept: Floats
    """From 0 to 1. The variance of a source's gap is divided by it."""
    choice: Floats
    """The degrees of freedom that choosing it from the data costs, by Stein's formula."""

    @classmethod
    def none(cls, n_target: int, n_sources: int) -> Shrinkage:
        return cls(np.ones((n_target, n_sources)), np.zeros((n_target, n_sources)))

    @classmethod
    def of(cls, covariance: Floats, n_target: int, n_units: float) -> Shrinkage:
        """`n_units` is how many independent observations the correlations are worth."""
        correlation = standardise(covariance)[0]
        cross = correlation[:n_target, n_target:]
        values, vectors = np.linalg.eigh(correlation[n_target:, n_target:])
        rank = int((values > ZERO_EIGENVALUE).sum())
        if rank < 2:
            return cls.none(*cross.shape)
        freedom = max(n_units - 2, 1)
        t_squared = freedom * cross**2 / np.maximum(1 - cross**2, ZERO_EIGENVALUE)

        if (partial_freedom := n_units - 1 - rank) >= 1:
            inverse = vectors[:, -rank:] / values[-rank:] @ vectors[:, -rank:].T
            slopes = cross @ inverse
            residual = np.maximum(1 - (slopes * cross).sum(axis=1, keepdims=True), ZERO_EIGENVALUE)
            variances = residual * np.maximum(np.diag(inverse), ZERO_EIGENVALUE) / partial_freedom
            tail = _PARTIAL_HANDICAP * stdtr(partial_freedom, -np.abs(slopes) / np.sqrt(variances))
            t_squared = np.maximum(t_squared, stdtrit(freedom, np.clip(tail, 1e-30, 0.5)) ** 2)

        noise = (1 + np.log(rank)) / np.maximum(t_squared, ZERO_EIGENVALUE)
        kept = np.clip(_SLOPE * (1 - noise), 0, 1)
        kept[:, np.diag(correlation)[n_target:] == 0] = 1
        return cls(kept, np.where((kept > 0) & (kept < 1), 2 * _SLOPE * noise, 0))
