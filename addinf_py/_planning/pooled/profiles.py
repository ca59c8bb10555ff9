"""What the other series say of each one's weekday profile.

A profile is the file's, plus that of the series' value in each grouping column (its store, its
item), plus its own. The size of each part is learnt from the file, and that of the last from the
series too, so one that is unlike the others keeps its own profile.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from addinf_py._inputs import Floats, Indices
from addinf_py._planning.pooled.curvature import times

_SPREAD_OF_FILE, _SPREAD_OF_PART = 0.25, 0.1
# A starting spread counts as this many observations, and so does the file's beside a series' own.
_START_WEIGHT, _OWN_PRIOR_WEIGHT = 5, 4
_SWEEPS = 5


class Spreads(NamedTuple):
    """Variances, which carry over from one round to the next."""

    of_parts: Floats
    typical: float
    own: Floats


class Profiles(NamedTuple):
    """The prior of each series, without its own evidence."""

    mean: Floats
    covariance: Floats
    spreads: Spreads


def useful_groupings(groupings: Sequence[Indices], n_series: int) -> list[Indices]:
    """The whole file, and each column that neither joins all series nor parts them all."""
    return [np.zeros(n_series, np.intp), *(g for g in groupings if 0 < g.max() < n_series - 1)]


def starting(n_series: int, n_seasons: int, n_groupings: int) -> Profiles:
    parts = np.r_[_SPREAD_OF_FILE, np.full(n_groupings - 1, _SPREAD_OF_PART)] ** 2
    spreads = Spreads(parts, _SPREAD_OF_PART**2, np.full(n_series, _SPREAD_OF_PART**2))
    # Wide, so that the first round hears each series for itself.
    covariance = np.tile(0.5**2 * np.eye(n_seasons), (n_series, 1, 1))
    return Profiles(np.zeros((n_series, n_seasons)), covariance, spreads)


def learn(
    information: Floats, score: Floats, groupings: Sequence[Indices], spreads: Spreads
) -> Profiles:
    """`information` and `score` are each series' own evidence on its profile, free of its level."""
    identity, (of_parts, typical, own) = np.eye(score.shape[1]), spreads
    of_parts, first = of_parts.copy(), starting(1, 1, len(groupings)).spreads
    effects = np.zeros((len(groupings), *score.shape))
    for _ in range(_SWEEPS):
        # The same evidence on the shared part, which the series' own part blurs.
        blur = np.linalg.inv(identity + own[:, None, None] * information)
        precision, pull = blur @ information, times(blur, score)
        totals = [_sum_by(codes, precision) for codes in groupings]
        for place in [*range(len(groupings))] * 2:
            codes, others = groupings[place], effects.sum(axis=0) - effects[place]
            covariance = np.linalg.inv(totals[place] + identity / of_parts[place])
            found = times(covariance, _sum_by(codes, pull - times(precision, others)))
            effects[place] = found[codes]
            squares, fitted = (found**2).sum(), (covariance * totals[place]).sum()
            of_parts[place] = _updated(first.of_parts[place], _START_WEIGHT, squares, fitted)
        slope = pull - times(precision, effects.sum(axis=0))
        squares, fitted = own**2 * (slope**2).sum(axis=1), own * np.einsum("sjj->s", precision)
        profile = effects.sum(axis=0) + own[:, None] * slope
        typical = robust_variance(first.typical, typical / own, squares, fitted)
        own = _updated(typical, _OWN_PRIOR_WEIGHT, squares, fitted)

    covariance = own[:, None, None] * identity
    for codes, total, variance in zip(groupings, totals, of_parts, strict=True):
        covariance = covariance + np.linalg.inv(total[codes] - precision + identity / variance)
    # The mean from which the series' own evidence leads to the joint estimate, counted once.
    return Profiles(profile - times(covariance, slope), covariance, Spreads(of_parts, typical, own))


def robust_variance(start: float, weights: Floats, squares: Floats, fitted: Floats) -> float:
    """MacKay's rule over many series, where one with a large spread of its own counts less."""
    return float(_updated(start, _START_WEIGHT, weights @ squares, weights @ fitted))


def _updated(start: float, weight: float, squares: Floats, fitted: Floats) -> Floats:
    return (weight * start + squares) / (weight + fitted)


def _sum_by(codes: Indices, values: Floats) -> Floats:
    columns: list[Any] = [np.bincount(codes, column) for column in values.reshape(codes.size, -1).T]
    return np.column_stack(columns).reshape(-1, *values.shape[1:])
