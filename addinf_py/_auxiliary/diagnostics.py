"""Warnings that `combine` gives about its statistics, before it weighs the sources."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np

from addinf_py._auxiliary.evidence import Evidence
from addinf_py._auxiliary.measured import Measured
from addinf_py._auxiliary.report import Report
from addinf_py._auxiliary.scale import warn_of_scale
from addinf_py._errors import InputError, warn
from addinf_py._inputs import Floats, Indices
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch

# Among 100 normal values, the largest square is about 8% of the sum. Among fewer it can be a third.
_DOMINANT_SHARE = 1 / 3
_FEWEST_RESAMPLES = 100
# A function that ignores a fifth of the rows is found out 99 times in 100.
_ROWS_TRIED = 20
_GOLDEN_RATIO = (1 + 5**0.5) / 2


def diagnose(evidence: Evidence, reports: Sequence[Report], data: Data) -> None:
    moments, (target, *sources) = evidence.moments, evidence.measured
    labels = [own.statistic.label for own in evidence.measured]
    moments.warn_of_constants(labels, np.diag(moments.covariance) == 0)
    _warn_if_unstable(target, evidence)
    for report, own in zip(reports, sources, strict=True):
        warn_of_scale(report, own, moments.covariance[own.span, own.span])
        if report.variance is None:
            _warn_if_n_counts_other_rows(report, own, data)


def _warn_if_unstable(target: Measured, evidence: Evidence) -> None:
    """Warn where the target has no variance, or one resample gives much of it."""
    moments, label = evidence.moments, target.statistic.label
    k, n_resamples = moments.n_target, moments.deviations.shape[1]
    squares = (n_resamples - 1) * np.diag(moments.covariance)[:k]
    is_dominant = (moments.deviations[:k] ** 2).max(axis=1) > _DOMINANT_SHARE * squares
    if not squares.all():
        warn(
            f"{label} is the same in every resample, so its standard error is 0 and no "
            "source can move it. That comes from tied values, and does not mean that it is known "
            "exactly. For a proportion, use ai.stats.Mean or ShareAbove, which have a confidence "
            "interval even without an event."
        )
    elif n_resamples >= _FEWEST_RESAMPLES and (is_dominant & ~evidence.is_share[:k]).any():
        warn(
            f"One resample makes up over a third of the variance of {label}, so its "
            "standard error and the weights of the sources are unreliable. This estimate needs "
            "more data. If it comes from a fitted distribution, it needs more uncensored values.",
            casts_doubt=True,
        )


def _warn_if_n_counts_other_rows(report: Report, measured: Measured, data: Data) -> None:
    """A plain function does not say which rows it uses, so some are tried."""
    if measured.statistic.is_batched or measured.statistic.is_foreign or data.has_one_column:
        return
    # Steps of the golden ratio fall in with no pattern in the order of the rows.
    tried = np.unique((np.arange(_ROWS_TRIED) * _GOLDEN_RATIO % 1 * data.n_rows).astype(np.intp))
    if share := np.mean([_is_ignored(row, measured, data) for row in tried]):
        warn(
            f"The function of the source {report.name} ignores about {share:.0%} of the rows. But "
            f"n={report.n:g} counts rows like those of the whole table, ignored ones included. If "
            "your n counts only the rows that the function uses, such as one arm's, use a "
            'built-in statistic with subset=, as in Mean("y", subset="arm == 0"), or give '
            "std_error= instead."
        )


def _is_ignored(row: int, measured: Measured, data: Data) -> bool:
    """Whether copies of the row have no value by themselves, and add nothing to the others."""

    def value_on(rows: Indices) -> Floats:
        size, numbers = measured.observed.value.size, np.zeros(1, np.intp)
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            try:
                return measured.statistic.evaluate(Batch(data, rows[None]), size, numbers).values
            except InputError:
                return np.full(size, np.nan)

    copies = np.full(data.n_rows, row)
    with_copies = value_on(np.r_[np.arange(data.n_rows), copies]).ravel()
    is_unchanged = np.allclose(with_copies, measured.observed.value.ravel(), rtol=1e-12, atol=0)
    return is_unchanged and bool(np.isnan(value_on(copies)).all())
