"""Whether the trusted sources agree with the data, and whether the data can tell.

A gap is measured in standard errors. Where a few rows carry one of those, a huge gap is what an
honest source gives whenever the data happen to lack the tail, so it is not held against the source.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtri

from addinf_py._auxiliary.components import Components
from addinf_py._auxiliary.influence import Tails
from addinf_py._auxiliary.solution import Solution, critical_value
from addinf_py._auxiliary.spectrum import standardise
from addinf_py._auxiliary.weighing import ZERO_EIGENVALUE
from addinf_py._errors import warn
from addinf_py._inputs import Flags, Indices
from addinf_py._resampling.schemes import Size

# How often honest trusted sources set off each of the two tests.
_FALSE_ALARM_RATE = 0.001
# A source that explains this much of the target's variance corrects it for the very tail that the
# data lack. With less, its pull is mostly a chance correlation times a huge gap.
_STRONG_SQUARED_CORRELATION = 0.5


def judge_sources(
    sources: Components, solution: Solution, sizes: Sequence[Size], tails: Tails, *, may_flag: bool
) -> Flags:
    """Warn of contradictions and of heavy tails, and return which components to flag.

    `sizes` has an entry for each component of the sources.
    """
    k, is_trusted = solution.n_target, ~sources.biased & solution.live
    is_far = _are_far(solution, is_trusted, sizes)
    is_excused = is_far & tails.is_heavy[k:]
    is_dominated = tails.is_dominated[k:] & solution.shrinkage.kept.any(axis=0)
    correlations = standardise(solution.joint)[0][:k, k:]
    is_weak = (correlations**2 < _STRONG_SQUARED_CORRELATION).all(axis=0)
    flagged = is_trusted & is_weak & (is_excused | is_dominated) & may_flag

    def describe(i: int) -> str:
        return tails.describe(k + i) + (", which is treated as flagged" if flagged[i] else "")

    for i in _places(is_far & ~is_excused):
        warn(
            f"The trusted source {sources.names[i]} contradicts the data: "
            f"{_the_gap(sources, solution, i)}. Check it, or flag it as biased.",
            casts_doubt=True,
        )
    for i in _places(is_excused):
        warn(
            f"A few {tails.unit}s decide a standard error: {describe(i)}. So the data cannot judge "
            f"that source, though {_the_gap(sources, solution, i)}. They may lack rare large "
            "values that it has, or come from another population.",
            casts_doubt=True,
        )
    described = [tails.describe(i) for i in _places(tails.is_dominated[:k])]
    described += [describe(i) for i in _places(is_dominated & ~is_excused)]
    if described:
        warn(
            f"A few {tails.unit}s decide a standard error: {'; '.join(described)}. Limits and "
            "weights that rest on it are unreliable. Look for wrong values. If there are none, a "
            "median or logarithms would be steadier."
        )
    if not is_far.any():
        _warn_of_joint_gaps(sources, solution, is_trusted, sizes, tails)
    return flagged


def _places(flags: Flags) -> list[int]:
    return np.flatnonzero(flags).tolist()


def _the_gap(sources: Components, solution: Solution, i: int) -> str:
    return (
        f"it says {sources.outside_values[i]:.6g}, the data say {sources.data_values[i]:.6g}, and "
        f"that is {abs(solution.gap_in_std_errors[i]):.3g} standard errors"
    )


def _are_far(solution: Solution, is_trusted: Flags, sizes: Sequence[Size]) -> Flags:
    """By Student's t test of each gap, with Bonferroni's correction."""
    is_far, gaps = np.zeros(is_trusted.size, bool), solution.gap_in_std_errors
    for i in _places(is_trusted):
        tail = _FALSE_ALARM_RATE / is_trusted.sum() / 2
        is_far[i] = abs(gaps[i]) > critical_value(tail, sizes[i])
    return is_far


def _warn_of_joint_gaps(
    sources: Components, solution: Solution, is_trusted: Flags, sizes: Sequence[Size], tails: Tails
) -> None:
    trusted = _places(is_trusted)
    if len(trusted) < 2:
        return
    if not _contradict_together(solution, np.array(trusted), min(sizes[i] for i in trusted)):
        return
    names, k = [sources.names[i] for i in trusted], solution.n_target
    if heavy := [tails.describe(k + i) for i in trusted if tails.is_heavy[k + i]]:
        message = (
            f"A few {tails.unit}s decide a standard error: {'; '.join(heavy)}. So the data cannot "
            f"judge the trusted sources {names}, though together they are far from them. Unless "
            "you are sure of them, flag them as biased."
        )
    else:
        message = (
            f"The trusted sources {names} together contradict the data, though each alone is "
            "plausible: their statistics move together, and their gaps do not. Check them, or "
            "flag them as biased."
        )
    warn(message, casts_doubt=True)


def _contradict_together(solution: Solution, trusted: Indices, size: Size) -> bool:
    """By Hotelling's T^2 test of their gaps."""
    freedom = size.degrees_of_freedom - trusted.size + 1
    if freedom < 1:
        return False
    correlation = standardise(solution.gap_covariance[np.ix_(trusted, trusted)])[0]
    values, vectors = np.linalg.eigh(correlation)
    rotated = solution.gap_in_std_errors[trusted] @ vectors
    t_squared = np.sum(rotated**2 / np.maximum(values, ZERO_EIGENVALUE)) / size.unbiasing
    f_ratio = t_squared * freedom / (size.degrees_of_freedom * trusted.size)
    return bool(f_ratio > fdtri(trusted.size, freedom, 1 - _FALSE_ALARM_RATE))
