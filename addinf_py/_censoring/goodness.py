"""The likelihood-ratio test of a fitted family against free shares for a few classes of values.

The rival keeps the family's shape within each class, and takes each class's share from the data, as
the Kaplan-Meier curve does. Without censoring this is the G-test. The parameters were fitted to the
rows and not to the classes, so the statistic is a weighted sum of chi-squared variables (Chernoff
and Lehmann 1954), which is taken as one of the same mean. That errs towards passing a fit.

In small samples the likelihood ratio is too large on average, and rejects a right family too often.
Williams's correction shrinks it; see Williams (1976), Biometrika 63, 33-37.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd
import scipy
from scipy.special import chdtrc, softmax

from addinf_py._censoring.families.base import MAX_NEWTON_STEPS, DemandFamily
from addinf_py._censoring.likelihood import Law, log_probability, log_terms
from addinf_py._censoring.newton import ascend, uphill_step
from addinf_py._censoring.sample import Kind, Sample, Tally
from addinf_py._errors import NotIdentifiedError
from addinf_py._inputs import Floats, Indices

# Cochran's rule: a chi-squared test wants five expected observations in a class.
_PER_CLASS = 5
# Three classes show a skew. More than eight spread a smooth misfit too thinly to see.
_FEWEST_CLASSES, _MOST_CLASSES = 3, 8
# What rounding may leave of no degree of freedom, and of no gain in likelihood.
_NOTHING = 1e-3
# A share changes by a factor of e^2 in one step at most.
_MAX_LOG_STEP = 2


@dataclass(frozen=True)
class GoodnessOfFit:
    """What `goodness_of_fit` returns: the test, and the classes of values that it compares.

    If the family fits, `statistic` is about chi-squared with `df` degrees of freedom, which need
    not be a whole number. A small `p_value` means that the family does not fit.
    """

    statistic: float
    df: float
    p_value: float
    table: pd.DataFrame = field(repr=False, compare=False)
    """The ``observed`` and ``fitted`` share of each class, above ``start`` and up to ``end``."""


def goodness_of_fit(model: DemandFamily, theta: Floats, sample: Sample) -> GoodnessOfFit:
    """`theta` maximises the likelihood of the one sample."""
    law = model.law(theta[None])
    with np.errstate(all="ignore"):
        edges = np.r_[-np.inf, _cuts(model, theta, sample), np.inf]
        log_fitted = log_probability(law, edges[:-1], edges[1:])
        fitted, chances = np.exp(log_fitted), [_chances(law, t, edges) for t in sample.tallies]
        if not (edges.size > 2 and np.isfinite(theta).all()):
            raise _untestable(model)
        freedom = _freedom(model, theta, sample, chances, fitted)
        counts = np.concatenate([tally.counts[0] for tally in sample.tallies])
        # A row without an entry is divided by the probability of the whole line.
        tilts, gain = _best_tilts(np.vstack([*chances, fitted]), np.r_[counts, -counts.sum()])
    if max(freedom, gain) < _NOTHING:
        raise _untestable(model)
    # A few rows can make it seem that the parameters have used up all the freedom.
    df = max(freedom, 1)
    williams = 1 + (fitted.size**2 - 1) / (6 * _n_placed(sample) * df)
    statistic = max(2 * gain, 0) / williams
    ends = model.as_recorded(edges[1:-1])
    table = {
        "start": np.r_[-np.inf, ends],
        "end": np.r_[ends, np.inf],
        "observed": softmax(log_fitted + tilts),
        "fitted": fitted,
    }
    p_value = float(chdtrc(df, statistic))
    return GoodnessOfFit(float(statistic), float(df), p_value, pd.DataFrame(table))


def _n_placed(sample: Sample) -> float:
    """The rows that fill the classes. A right-censored row may lie in any class above its limit."""
    return float(sample.total(lambda tally: tally.kind is not Kind.ABOVE)[0])


def _untestable(model: DemandFamily) -> NotIdentifiedError:
    return NotIdentifiedError(
        f"These data have too few distinct values to test the {model.name} family: its parameters "
        "could match any such data exactly. Choose the family from what you know of the subject."
    )


def _cuts(model: DemandFamily, theta: Floats, sample: Sample) -> Floats:
    """Into classes that the fit makes about equally likely, within the range that the data show."""
    law = model.law(theta[None])
    bounds = np.unique(np.concatenate([np.r_[t.lower, t.upper] for t in sample.observed]))
    exact = np.concatenate(
        [t.lower[: None if t.kind is Kind.EXACT else 0] for t in sample.observed]
    )
    bounds = bounds[np.isfinite(bounds)]
    if model.discrete:
        places = np.union1d(bounds, exact + 1)
        places = places[places > 0]
    else:
        # A cut on a value that may have been rounded would put all its ties on one side.
        places = np.union1d(np.setdiff1d(bounds, exact), (exact[1:] + exact[:-1]) / 2)
    if not places.size:
        return places
    levels = np.exp(law.log_cdf(places, *law.parameters)).ravel()
    first = levels[0] if sample.entered or any(t.kind is Kind.BELOW for t in sample.observed) else 0
    last = levels[-1] if any(tally.kind is Kind.ABOVE for tally in sample.observed) else 1
    n_classes = int(np.clip(_n_placed(sample) // _PER_CLASS, _FEWEST_CLASSES, _MOST_CLASSES))
    wanted = np.linspace(first, last, n_classes + 1)
    # What lies outside the range is a class of its own, unless that would be a small one.
    half = (last - first) / n_classes / 2
    wanted = wanted[(wanted > half) & (wanted < 1 - half)]
    return np.unique(places[np.abs(levels - wanted[:, None]).argmin(axis=1)])


def _chances(law: Law, tally: Tally, edges: Floats) -> Floats:
    """For each of its rows, the fit's probability of each class, given the row's bounds."""
    if tally.kind is Kind.EXACT:
        return np.eye(edges.size - 1)[np.searchsorted(edges, tally.lower, side="right") - 1]
    in_classes = [
        log_probability(law, np.maximum(tally.lower, start), np.minimum(tally.upper, end))
        for start, end in pairwise(edges)
    ]
    return softmax(np.column_stack(in_classes), axis=1)


def _best_tilts(chances: Floats, counts: Floats) -> tuple[Floats, float]:
    """The logs of the best factors on the classes' probabilities, and the log-likelihood gained."""

    def factors(tilts: Floats) -> Floats:
        return np.exp(np.r_[0, tilts[0]])

    def gain(tilts: Floats, _: Indices) -> Floats:
        return np.array([counts @ np.log(chances @ factors(tilts))])

    def newton_step(tilts: Floats, _: Indices) -> tuple[Floats, Floats]:
        shares = (chances * factors(tilts) / (chances @ factors(tilts))[:, None])[:, 1:]
        gradient = counts @ shares
        hessian = np.diag(gradient) - (shares.T * counts) @ shares
        return gradient[None], uphill_step(gradient[None], hessian[None])

    start = np.zeros((1, chances.shape[1] - 1))
    found = ascend(gain, newton_step, start, max_iter=MAX_NEWTON_STEPS, max_step=_MAX_LOG_STEP)
    return np.r_[0, found.theta[0]], float(gain(found.theta, np.arange(1))[0])


def _freedom(
    model: DemandFamily, theta: Floats, sample: Sample, chances: list[Floats], fitted: Floats
) -> float:
    """The degrees of freedom: one for each tilt, less what the parameters have already fitted.

    That is the sum of the squared canonical correlations between the rows' scores for the two.
    """
    shifts = np.diag(model.difference_steps(theta[None])[0])
    above, below = model.law(theta + shifts), model.law(theta - shifts)
    of_tilts = np.zeros((sample.weights.size, fitted.size))
    of_theta = np.zeros((sample.weights.size, theta.size))
    for place, (tally, own) in enumerate(zip(sample.tallies, chances, strict=True)):
        sign, bounds = 1 if place < len(sample.observed) else -1, tally[:3]
        differences = log_terms(above, *bounds) - log_terms(below, *bounds)
        of_theta[tally.rows] += sign * differences.T[tally.columns]
        of_tilts[tally.rows] += sign * (own - fitted)[tally.columns]
    root = np.sqrt(sample.weights)[:, None]
    overlap = scipy.linalg.orth(root * of_tilts[:, 1:]).T @ scipy.linalg.orth(root * of_theta)
    return float(fitted.size - 1 - (overlap**2).sum())
