"""One design, ready to be fitted to resamples as R's `coxph` would fit each.

Newton's steps do not depend on the basis of the columns. So the resamples share the basis that is
orthonormal within the strata of the whole data, where no sum loses digits. The few that it does not
suit, such as those that lack a level or an outlier, are fitted alone in a basis of their own.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from addinf_py._censoring.timefix import MergedTimes
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py.stats._cox.likelihood import PartialLikelihood, Sample
from addinf_py.stats._cox.newton import R_TOLERANCE, Maximum, maximise
from addinf_py.stats._cox.risk_sets import (
    IntervalRiskSets,
    NestedRiskSets,
    RiskSets,
    linked_groups,
    ties_at_risk,
)
from addinf_py.stats._engine import Linearised
from addinf_py.stats._linear_algebra import identify

TIES = ("efron", "breslow")
# `coxph` drops a column of which the earlier ones leave less than this share of the length.
_ALIASED = float(np.finfo(float).eps ** 0.375)
# Below this pivot the shared basis has lost digits for a resample.
_WEAK_PIVOT = 1e-4
# Where the earlier columns leave less of one, R's own sums lose the digits that we would compare.
_NEARLY_ALIASED = 0.01
# `coxph` warns of a next step above its tolerance and above that one's root times the coefficient.
# A step of this share of those limits is too near to call.
_NEARLY_WARNS = 0.5


class _Rows(NamedTuple):
    x: Floats
    time: Floats
    event: Flags
    strata: Indices
    weights: Floats
    offset: Floats
    start: Floats | None

    def only(self, kept: Flags) -> _Rows:
        return _Rows._make(None if column is None else column[kept] for column in self)


class CoxRegression:
    """`x` has no intercept, `strata` are codes from 0, and `weights` are above 0.

    With `start`, a row is at risk after that, and up to its `time`.
    """

    def __init__(
        self,
        x: Floats,
        time: Floats,
        event: Flags,
        *,
        start: Floats | None = None,
        strata: Indices | None = None,
        weights: Floats | None = None,
        offset: Floats | None = None,
        ties: str = "efron",
    ) -> None:
        n = len(x)
        self._ties = ties
        self._times = MergedTimes(time if start is None else np.r_[start, time])
        self._rows = rows = _Rows(
            x=x,
            time=time,
            event=np.asarray(event, bool),
            strata=np.zeros(n, np.intp) if strata is None else np.asarray(strata, np.intp),
            weights=np.ones(n) if weights is None else weights,
            offset=np.zeros(n) if offset is None else offset,
            start=start,
        )
        is_at_risk, groups, sets = _risk_sets(rows, self._times.ranks)
        rows = rows.only(is_at_risk)
        centred = _centred(rows.x, groups)
        self._independent, estimable = identify(centred, _ALIASED)
        self.aliased: Flags = ~estimable
        """The columns whose coefficients the data do not determine."""
        if sets is None or not self._independent.any():
            return
        centred = centred[:, self._independent]
        basis, triangle = np.linalg.qr(centred)
        scale = np.sqrt(len(basis))
        self._to_coefficients = scale * np.linalg.inv(triangle).T
        left = np.abs(np.diag(triangle)) / np.linalg.norm(centred, axis=0)
        self._is_well_conditioned = not self.aliased.any() and left.min() > _NEARLY_ALIASED
        self._row_of_slot = np.flatnonzero(is_at_risk)[sets.rows]
        self._sample = Sample(
            risk_sets=sets,
            x=sets.arranged(scale * basis.T),
            offset=sets.arranged(_centred(rows.offset[:, None], groups)[:, 0]),
            weights=sets.arranged(rows.weights),
            is_efron=ties == "efron",
        )

    def fit(self, counts: Floats, *, strict: bool = False) -> Floats:
        """A row of coefficients per row of `counts`; NaN where there is no finite maximum.

        With `strict`, NaN too wherever R might warn, drop a column or give other digits.
        """
        coefficients, is_unsuited = self._fit_together(counts, _WEAK_PIVOT, strict)
        is_unsuited |= ~self._times.hold_for(
            counts if self._rows.start is None else np.tile(counts, 2)
        )
        coefficients[is_unsuited] = np.nan
        for place in () if strict else np.flatnonzero(is_unsuited):
            coefficients[place] = self._fit_alone(counts[place])
        return coefficients

    def linearised(self) -> Linearised | None:
        """A row's influence is R's `dfbeta`: the inverse of the information times its score."""
        if not self._independent.any():
            return None
        counts = np.ones((1, self._row_of_slot.size))
        with np.errstate(all="ignore"):
            beta = maximise(self._sample, counts, 0, strict=False).beta
        if np.isnan(beta).any():
            return None
        likelihood = PartialLikelihood(self._sample, counts)
        to_columns = np.full((beta.size, self.aliased.size), np.nan)
        to_columns[:, self._independent] = self._to_coefficients
        to_columns[:, self.aliased] = np.nan
        bread = np.linalg.inv(likelihood.at(beta).information[0]) @ to_columns
        scores = np.zeros((len(self._rows.x), beta.size))
        np.add.at(scores, self._row_of_slot, likelihood.scores(beta))
        return Linearised(scores @ bread, np.zeros(len(scores)))

    def _fit_alone(self, counts: Floats) -> Floats:
        if not counts.any():
            return np.full(self.aliased.size, np.nan)
        alone = CoxRegression(**self._rows.only(counts > 0)._asdict(), ties=self._ties)
        return alone._fit_together(counts[None, counts > 0], 0, strict=False)[0][0]

    def _fit_together(
        self, counts: Floats, weak_pivot: float, strict: bool
    ) -> tuple[Floats, Flags]:
        """The coefficients, and which resamples need a basis of their own."""
        coefficients = np.full((len(counts), self.aliased.size), np.nan)
        is_unsuited = np.zeros(len(counts), bool)
        if not self._independent.any():
            return coefficients, is_unsuited
        has_event = counts[:, self._row_of_slot[self._sample.risk_sets.events]].any(axis=1)
        if not has_event.any():
            return coefficients, is_unsuited
        by_slot = counts[has_event].take(self._row_of_slot, axis=1)
        with np.errstate(all="ignore"):
            found = maximise(self._sample, by_slot, weak_pivot, strict=strict)
        values = self._in_columns(found.beta)
        if strict:
            values[~self._is_beyond_doubt(found)] = np.nan
        coefficients[np.ix_(has_event, self._independent)] = values
        coefficients[:, self.aliased] = np.nan
        is_unsuited[has_event] = found.is_weak_at_start | found.has_overflowed
        return coefficients, is_unsuited

    def _in_columns(self, beta: Floats) -> Floats:
        return (beta[:, None, :] @ self._to_coefficients)[:, 0]

    def _is_beyond_doubt(self, found: Maximum) -> Flags:
        limit = np.maximum(R_TOLERANCE, np.sqrt(R_TOLERANCE) * np.abs(self._in_columns(found.beta)))
        is_quiet = (np.abs(self._in_columns(found.next_step)) < _NEARLY_WARNS * limit).all(axis=1)
        is_sound = (found.smallest_pivot > _WEAK_PIVOT) & self._is_well_conditioned
        return is_quiet & is_sound & found.is_smooth


def _risk_sets(rows: _Rows, ranks: Indices) -> tuple[Flags, Indices, RiskSets | None]:
    """Which rows are at risk at some event, their groups, and their risk sets if there are any.

    A group is compared with no other, so a column that is constant in each says nothing.
    """
    if rows.start is None:
        kept = _ever_at_risk(ranks, rows.event, rows.strata)
        groups = rows.strata[kept]
        sets = NestedRiskSets(ranks[kept], rows.event[kept], groups) if kept.any() else None
        return kept, groups, sets
    start, stop = ranks.reshape(2, -1)
    first, end = ties_at_risk(start, stop, rows.event & (start < stop), rows.strata)
    kept = first < end
    first, end, event = first[kept], end[kept], rows.event[kept]
    return (
        kept,
        linked_groups(first, end),
        IntervalRiskSets(first, end, event) if kept.any() else None,
    )


def _ever_at_risk(ranks: Indices, event: Flags, strata: Indices) -> Flags:
    """A row that is censored before the first event of its stratum plays no part."""
    first_event = np.full(strata.max() + 1, np.inf)
    np.minimum.at(first_event, strata[event], ranks[event].astype(float))
    return ranks >= first_event[strata]


def _centred(x: Floats, strata: Indices) -> Floats:
    """Within strata. Taking off one of its own values first leaves a constant exactly 0."""
    _, first, codes, sizes = np.unique(
        strata, return_index=True, return_inverse=True, return_counts=True
    )
    shifted, sums = x - x[first[codes]], np.zeros((sizes.size, x.shape[1]))
    np.add.at(sums, codes, shifted)
    return shifted - (sums / sizes[:, None])[codes]
