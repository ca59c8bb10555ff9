"""When a recording's eigenvectors may stand in for this machine's, whose signs can differ."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from addinf_py._rcompat.algebra import Factors, Problem
from addinf_py.testing._comparison import TOLERANCE, relative_errors
from addinf_py.testing._recording import Call


def root_error(factors: Factors, problem: Problem) -> float:
    """How far the factors are from being square roots of the problem's K and V."""
    errors = [
        relative_errors(factor @ factor.T, matrix, np.abs(matrix).max()).max()
        if factor.shape == matrix.shape
        else np.inf
        for factor, matrix in zip(factors, (problem.covariance, problem.variance), strict=True)
    ]
    return float(max(errors))


class RecordedFactors:
    """Looked up by their matrices, since parallel calls come in any order."""

    def __init__(self, calls: Sequence[Call] = ()) -> None:
        self._factors = [call.factors for call in calls if call.factors is not None]
        self._traces = np.array([np.sum(factors.of_data**2) for factors in self._factors])

    def roots_of(self, problem: Problem) -> Factors | None:
        # The traces spare a script with many calls from trying every pair.
        is_near = np.isclose(self._traces, np.trace(problem.covariance), atol=0)
        near = [self._factors[place] for place in np.flatnonzero(is_near)]
        best = min(near, key=lambda factors: root_error(factors, problem), default=None)
        return best if best is not None and root_error(best, problem) <= TOLERANCE else None
