"""Warnings that `combine` gives about its own result."""

from __future__ import annotations

import numpy as np
from scipy.special import fdtri

from addinf_py._auxiliary.moments import Moments
from addinf_py._auxiliary.solution import Solution, critical_value
from addinf_py._auxiliary.source import Components
from addinf_py._auxiliary.spectrum import standardise
from addinf_py._auxiliary.weighing import ZERO_EIGENVALUE
from addinf_py._errors import warn
from addinf_py._inputs import Indices
from addinf_py._resampling.statistic import Statistic

# How often honest trusted sources set off each of the two tests.
_FALSE_ALARM_RATE = 0.001
# Among 100 normal values, the largest square is about 8% of the sum. Among fewer it can be a third.
_DOMINANT_SHARE = 1 / 3
_FEWEST_RESAMPLES = 100


def warn_if_unstable(target: Statistic, moments: Moments) -> None:
    """Warn where the target has no variance, or one resample gives much of it."""
    k, n_resamples = moments.n_target, moments.deviations.shape[1]
    squares = (n_resamples - 1) * np.diag(moments.covariance)[:k]
    largest = (moments.deviations[:k] ** 2).max(axis=1)
    if not squares.all():
        warn(
            f"{target.label} is the same in every resample, so its standard error is 0 and no "
            "source can move it. That reflects ties in the data, not certainty."
        )
    elif n_resamples >= _FEWEST_RESAMPLES and (largest > _DOMINANT_SHARE * squares).any():
        warn(
            f"One resample makes up over a third of the variance of {target.label}, so its "
            "standard error and the sources' pull are unreliable. It needs more data, or for a "
            "fitted family more uncensored values.",
            casts_doubt=True,
        )


def warn_of_contradictions(sources: Components, solution: Solution) -> None:
    """Test the trusted sources against the data, one by one and then together."""
    trusted = np.flatnonzero(~sources.biased & solution.live)
    if not trusted.size:
        return
    gaps, scheme = solution.gap_in_std_errors, solution.scheme
    # Bonferroni's correction, and half of it on each side.
    limit = critical_value(_FALSE_ALARM_RATE / trusted.size / 2, scheme)
    alone = trusted[np.abs(gaps[trusted]) > limit]
    for i in alone:
        warn(
            f"The trusted source {sources.names[i]} contradicts the data: it says "
            f"{sources.outside_values[i]:.6g}, the data say {sources.data_values[i]:.6g}, and "
            f"that is {abs(gaps[i]):.3g} standard errors. Check it, or flag it as biased.",
            casts_doubt=True,
        )
    if not alone.size and _contradict_together(solution, trusted):
        warn(
            f"The trusted sources {[sources.names[i] for i in trusted]} together contradict the "
            "data, though each alone is plausible: their statistics move together, and their "
            "gaps do not. Check them, or flag them as biased.",
            casts_doubt=True,
        )


def _contradict_together(solution: Solution, trusted: Indices) -> bool:
    """By Hotelling's T^2 test of their gaps."""
    freedom = solution.scheme.degrees_of_freedom - trusted.size + 1
    if trusted.size == 1 or freedom < 1:
        return False
    correlation = standardise(solution.gap_covariance[np.ix_(trusted, trusted)])[0]
    values, vectors = np.linalg.eigh(correlation)
    rotated = solution.gap_in_std_errors[trusted] @ vectors
    t_squared = np.sum(rotated**2 / np.maximum(values, ZERO_EIGENVALUE))
    f_ratio = t_squared * freedom / (solution.scheme.n_units * trusted.size)
    return bool(f_ratio > fdtri(trusted.size, freedom, 1 - _FALSE_ALARM_RATE))
