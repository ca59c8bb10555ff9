"""The spread of the combined estimate, and limits from it."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.special import ndtri, stdtrit
from scipy.stats import qmc

from addinf_py._auxiliary.weighing import Weighing
from addinf_py._errors import NotIdentifiedError
from addinf_py._inputs import Flags, Floats
from addinf_py._resampling.schemes import Scheme

_LOG2_POINTS = 13


def critical_value(level: float, scheme: Scheme, weights_fitted: float = 0) -> float:
    """The multiple of a bootstrap standard error that covers in a small sample.

    As in a regression: Student's t, the divisor that unbiases the variance, and the variance
    that estimating the weights adds.
    """
    freedom = scheme.degrees_of_freedom - weights_fitted
    if freedom < 1 - 1e-9:
        raise NotIdentifiedError(
            f"{scheme.n_units:g} independent rows, clusters or blocks leave no degree of freedom "
            "for an interval with these sources. Use fewer sources, or more data."
        )
    inflation = scheme.n_units / freedom * (1 + weights_fitted / max(freedom - 1, 1))
    return float(stdtrit(freedom, (1 + level) / 2) * np.sqrt(inflation))


@lru_cache(maxsize=8)
def _normal_points(dimension: int) -> Floats:
    """Evenly spread standard normals. Being fixed, they add no randomness to an interval."""
    cube = qmc.Sobol(dimension, scramble=False).random_base2(_LOG2_POINTS)
    points = ndtri(cube + 0.5 / len(cube))
    return points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / len(points))).T


def _simulate(weighing: Weighing, gap: Floats, biased: Flags, widening: float) -> Floats:
    """Equation (9) less the plain estimate, on new values of all that the gap explains."""
    normals = widening * _normal_points(1 + len(weighing.gap_noise))[:, 1:]
    gaps = gap + normals @ weighing.gap_noise
    return normals @ weighing.target_noise + weighing.shift(gaps, gaps * biased)


def simulated_covariance(weighing: Weighing, gap: Floats, biased: Flags) -> Floats:
    """The covariance of equation (9), whose weights move with the gap."""
    shifts = _simulate(weighing, gap, biased, 1)
    shifts -= shifts.mean(axis=0)
    return weighing.unexplained + shifts.T @ shifts / len(shifts)


def simulated_limits(
    weighing: Weighing, gap: Floats, biased: Flags, level: float, critical: float
) -> Floats:
    """Percentiles of equation (9) less the plain estimate, with every error widened."""
    widening = critical / ndtri((1 + level) / 2)
    own_normal = _normal_points(1 + len(weighing.gap_noise))[:, :1]
    unexplained = widening * own_normal * np.sqrt(np.diag(weighing.unexplained))
    shifts = unexplained + _simulate(weighing, gap, biased, widening)
    return np.quantile(shifts, [(1 - level) / 2, (1 + level) / 2], axis=0, method="hazen")
