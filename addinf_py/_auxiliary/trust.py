"""Whether the trusted sources agree with the data, and whether the data can tell.

A gap is measured in standard errors. Where a few rows carry one of those, a huge gap is what an
honest source gives whenever the data happen to lack the tail, so it is not held against the source.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtri, ndtri, rel_entr, stdtrit

from addinf_py._auxiliary.components import Components
from addinf_py._auxiliary.evidence import Evidence
from addinf_py._auxiliary.shares import Shares, spread
from addinf_py._auxiliary.solution import Solution, freedom_left
from addinf_py._auxiliary.spectrum import standardise
from addinf_py._auxiliary.tails import Tails
from addinf_py._auxiliary.weighing import ZERO_EIGENVALUE
from addinf_py._errors import warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._resampling.schemes import Size

# How often honest trusted sources set off each of the two tests.
_FALSE_ALARM_RATE = 0.001
# Differences between studies are common, and hard to see in a few, so their test is less strict.
_STUDIES_DIFFER_RATE = 0.01
# A source that explains this much of the target's variance corrects it for the very tail that the
# data lack. With less, its pull is mostly a chance correlation times a huge gap.
_STRONG_SQUARED_CORRELATION = 0.5
# Kish's design effect of weights that cost a sample half its size. Nonresponse seldom needs more,
# and margins that are given in the wrong order do.
_COSTLY_WEIGHTS = 2
# Stands for an exact share. With more trials, its deviance would be rounding noise.
_MOST_TRIALS_TESTED = 1e9
# A message spells out this many, and counts the rest.
_MOST_DESCRIBED = 3


def judge_sources(
    sources: Components, solution: Solution, evidence: Evidence, tails: Tails, *, may_flag: bool
) -> Flags:
    """Warn of contradictions and of heavy tails, and return which components to flag."""
    k, is_trusted = solution.n_target, ~sources.biased & solution.live
    sizes = [own.size for own in evidence.measured[1:] for _ in own.observed.names]
    is_share = evidence.is_share[k:]
    is_tested = is_trusted & ~_are_margins_to_match(sources, solution, is_share, sizes)
    allowances = _allowances(sources, solution, is_share)
    gaps = solution.gap_in_std_errors * np.where(solution.live, allowances, 1)
    for place, studies in sources.studies.items():
        # A few studies say little of how far the next one may lie.
        freedom = min(sizes[place].degrees_of_freedom, studies.values.size - 1)
        sizes[place] = sizes[place]._replace(degrees_of_freedom=freedom)
    is_far = _are_far(gaps, is_tested, sizes, sources, solution, evidence.bootstrapped.shares)
    is_excused = is_far & tails.is_heavy[k:]
    is_dominated = tails.is_dominated[k:] & solution.shrinkage.kept.any(axis=0)
    correlations = standardise(solution.joint)[0][:k, k:]
    is_weak = (correlations**2 < _STRONG_SQUARED_CORRELATION).all(axis=0)
    flagged = is_trusted & ~sources.is_exact & is_weak & (is_excused | is_dominated) & may_flag

    def describe(i: int) -> str:
        consequence = ", which is treated as possibly biased" if flagged[i] else ""
        return tails.describe(k + i) + consequence

    def the_gap(i: int) -> str:
        return (
            f"it reports {sources.outside_values[i]:.6g} and the data give "
            f"{sources.data_values[i]:.6g}, a gap of {abs(gaps[i]):.3g} standard errors"
        )

    def furthest(flags: Flags) -> int:
        return int(np.where(flags, np.abs(gaps), -1).argmax())

    if (is_blamed := is_far & ~is_excused).sum() == 1:
        i = furthest(is_blamed)
        message = f"The trusted source {sources.names[i]} contradicts the data: {the_gap(i)}."
        warn(f"{message} Check it, or flag it as biased.", casts_doubt=True)
    elif is_blamed.any():
        i, names = furthest(is_blamed), [sources.names[i] for i in _places(is_blamed)]
        warn(
            f"Each of the trusted sources {_listed(names, ', ')} contradicts the data. The "
            f"furthest is {sources.names[i]}: {the_gap(i)}. Check them, or flag them as biased.",
            casts_doubt=True,
        )
    if is_excused.any():
        i = furthest(is_excused)
        warn(
            f"A few {tails.unit}s decide a standard error: "
            f"{_listed([describe(i) for i in _places(is_excused)])}. So the data cannot judge "
            f"{sources.names[i]}, though {the_gap(i)}. The data may lack rare large values, or "
            "come from another population.",
            casts_doubt=True,
        )
    described = [tails.describe(i) for i in _places(tails.is_dominated[:k])]
    described += [describe(i) for i in _places(is_dominated & ~is_excused)]
    if described:
        warn(
            f"A few {tails.unit}s decide a standard error: {_listed(described)}. Confidence "
            "intervals and weights that rest on it are unreliable. Check the data for wrong "
            "values. If there are none, a median or a mean of logarithms would be more stable."
        )
    if not _warn_if_studies_differ(sources, solution, evidence, sizes) and not is_far.any():
        # Gaps that must add up to 0, as those of shares do, all need the same allowance.
        is_joint = is_tested & (sources.max_bias == 0)
        gaps = solution.gap_in_std_errors * allowances[is_joint].min(initial=1)
        _warn_of_joint_gaps(sources, solution, gaps, is_joint, sizes, tails)
    return flagged


def _places(flags: Flags) -> list[int]:
    return np.flatnonzero(flags).tolist()


def _listed(items: Sequence[str], separator: str = "; ") -> str:
    n_more = len(items) - _MOST_DESCRIBED
    return separator.join(items[:_MOST_DESCRIBED]) + (f" and {n_more} more" if n_more > 0 else "")


def _are_margins_to_match(
    sources: Components, solution: Solution, is_share: Flags, sizes: Sequence[Size]
) -> Flags:
    """Exact shares of other things than the target. A sample is weighted because it misses them."""
    is_margin = is_share & sources.is_exact & ~sources.biased & ~solution.is_pooled & solution.live
    if not is_margin.any():
        return is_margin
    covariance = solution.source_covariance[np.ix_(is_margin, is_margin)]
    chi_square = _chi_square(covariance, solution.gap_in_std_errors[is_margin])
    design_effect = 1 + chi_square / min(sizes[i].n_units for i in _places(is_margin))
    return is_margin & (design_effect < _COSTLY_WEIGHTS)


def _allowances(sources: Components, solution: Solution, is_share: Flags) -> Floats:
    """The part of each gap, in standard errors, that counts against its source."""
    # A sample with too few of a rare kind also shows too little variance.
    ours, theirs = spread(np.clip([sources.data_values, sources.outside_values], 0, 1))
    is_rarer = is_share & ~solution.is_pooled & (ours > 0) & (ours < theirs) & ~sources.on_logit
    bounds, gaps = solution.max_bias, np.abs(solution.gap)
    within_bound = np.divide(bounds, gaps, out=1.0 * (bounds > 0), where=gaps > bounds)
    return (1 - within_bound) * np.divide(ours, theirs, out=np.ones(ours.size), where=is_rarer)


def _are_far(
    gaps: Floats,
    is_tested: Flags,
    sizes: Sequence[Size],
    sources: Components,
    solution: Solution,
    shares: Shares,
) -> Flags:
    """By a test of each gap, with Bonferroni's correction: Student's, or the G test for counts."""
    is_far, tail = np.zeros(is_tested.size, bool), _FALSE_ALARM_RATE / max(is_tested.sum(), 1) / 2
    for i in _places(is_tested):
        is_binomial = solution.is_pooled[i] and sizes[i].has_single_rows
        if is_binomial and i not in sources.studies and not sources.on_logit[i]:
            variances = np.array([solution.source_covariance[i, i], solution.variance[i, i]])
            both = sources.data_values[i] - np.array([0, gaps[i] * np.sqrt(variances.sum())])
            per_trial = spread(shares.pooled[shares.is_twin[:, i].argmax()]) ** 2
            trials = 1 / np.maximum(variances / per_trial, 1 / _MOST_TRIALS_TESTED)
            is_far[i] = _deviance(np.clip(both, 0, 1), trials) > ndtri(tail) ** 2
        else:
            critical = -stdtrit(freedom_left(sizes[i], 0), tail)
            is_far[i] = abs(gaps[i]) > critical * np.sqrt(sizes[i].unbiasing)
    return is_far


def _deviance(shares: Floats, trials: Floats) -> float:
    """Of the hypothesis that the shares are one. Unlike a t statistic, it holds with few events."""
    common = np.average(shares, weights=trials)
    return float(2 * trials @ (rel_entr(shares, common) + rel_entr(1 - shares, 1 - common)))


def _warn_if_studies_differ(
    sources: Components, solution: Solution, evidence: Evidence, sizes: Sequence[Size]
) -> bool:
    """By Cochran's Q, among plain sources of one statistic. Returns whether it warned."""
    if np.unique(sources.data_values).size == sources.data_values.size:
        return False
    correlation = standardise(solution.source_covariance)[0]
    variances, has_warned = np.diag(sources.own_variance), False
    is_left = (variances > 0) & (sources.max_bias == 0) & solution.live
    is_left[list(sources.studies)] = False
    # The components of one vector source are not separate studies.
    of_source = np.repeat(
        *np.transpose([(i, own.observed.value.size) for i, own in enumerate(evidence.measured)])
    )[solution.n_target :]
    for i in _places(is_left):
        is_alike = (correlation[i] > 1 - ZERO_EIGENVALUE) & (sources.biased == sources.biased[i])
        alike = _places(is_left & is_alike & (sources.data_values == sources.data_values[i]))
        is_left[alike] = False
        if len(alike) < 2 or np.unique(of_source[alike]).size < len(alike):
            continue
        values, weights = sources.outside_values[alike], 1 / variances[alike]
        with np.errstate(over="ignore"):
            q = weights @ (values - np.average(values, weights=weights)) ** 2
        if q / (len(alike) - 1) > fdtri(
            len(alike) - 1, sizes[i].degrees_of_freedom, 1 - _STUDIES_DIFFER_RATE
        ):
            has_warned = True
            warn(
                f"The sources {_listed([sources.names[j] for j in alike], ', ')} report the same "
                f"statistic, but differ by more than chance explains: from {values.min():.6g} to "
                f"{values.max():.6g}. Give them as one source with Source.from_studies, which "
                "allows for the differences between studies.",
                casts_doubt=not sources.biased[i],
            )
    return has_warned


def _warn_of_joint_gaps(
    sources: Components,
    solution: Solution,
    gaps: Floats,
    is_tested: Flags,
    sizes: Sequence[Size],
    tails: Tails,
) -> None:
    tested = _places(is_tested)
    if len(tested) < 2:
        return
    if not _contradict_together(solution, gaps, np.array(tested), min(sizes[i] for i in tested)):
        return
    names, k = _listed([sources.names[i] for i in tested], ", "), solution.n_target
    if heavy := [tails.describe(k + i) for i in tested if tails.is_heavy[k + i]]:
        message = (
            f"A few {tails.unit}s decide a standard error: {_listed(heavy)}. So the data cannot "
            f"tell whether the trusted sources {names} are biased, although together these are far "
            "from the data. Unless you are sure of them, flag them as biased."
        )
    else:
        message = (
            f"The trusted sources {names} together contradict the data, though each alone is "
            "plausible. Their statistics are correlated in the data, and the reported values do "
            "not fit that correlation. Check them, or flag them as biased."
        )
    warn(message, casts_doubt=True)


def _contradict_together(solution: Solution, gaps: Floats, tested: Indices, size: Size) -> bool:
    """By Hotelling's T^2 test of their gaps."""
    freedom = size.degrees_of_freedom - tested.size + 1
    if freedom < 1:
        return False
    t_squared = _chi_square(solution.gap_covariance[np.ix_(tested, tested)], gaps[tested])
    f_ratio = t_squared / size.unbiasing * freedom / (size.degrees_of_freedom * tested.size)
    return bool(f_ratio > fdtri(tested.size, freedom, 1 - _FALSE_ALARM_RATE))


def _chi_square(covariance: Floats, in_std_errors: Floats) -> float:
    values, vectors = np.linalg.eigh(standardise(covariance)[0])
    with np.errstate(over="ignore"):
        return float(np.sum((in_std_errors @ vectors) ** 2 / np.maximum(values, ZERO_EIGENVALUE)))
