"""`combine`: the recommended way to use outside information."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from addinf_py._auxiliary import influence
from addinf_py._auxiliary.bootstrapped import Bootstrapped, Distribution
from addinf_py._auxiliary.components import Components
from addinf_py._auxiliary.diagnostics import warn_if_unstable
from addinf_py._auxiliary.inference import Inference
from addinf_py._auxiliary.influence import Tails
from addinf_py._auxiliary.intervals import bootstrap_t
from addinf_py._auxiliary.measured import Measured, measure, spellings_of
from addinf_py._auxiliary.moments import (
    Moments,
    Resampled,
    Resampling,
    check_enough_rows,
    check_size,
    resample_observed,
)
from addinf_py._auxiliary.report import Report
from addinf_py._auxiliary.result import Combined
from addinf_py._auxiliary.scale import warn_of_scale
from addinf_py._auxiliary.shares import Pooled, pool
from addinf_py._auxiliary.shrinkage import Shrinkage
from addinf_py._auxiliary.solution import Solution
from addinf_py._auxiliary.source import Source, reports_of
from addinf_py._auxiliary.trust import judge_sources
from addinf_py._inputs import Flags, as_choice, as_integer, as_probability, as_switch
from addinf_py._resampling.data import Data
from addinf_py._resampling.draws import as_draws
from addinf_py._resampling.rstream import RStream
from addinf_py._resampling.schemes import Scheme, Size, build_scheme
from addinf_py._resampling.statistic import Statistic, Traits

# Their counts then take 4 MB. Memory must not grow with rows times resamples.
_MOST_UNITS_COUNTED = 2000
# A count quantile of 0 in a resample has no logarithm, and stands for anything below 1.
_HALF_A_UNIT = 0.5


def combine(
    data: Any,
    statistic: Callable[[Any], Any],
    sources: Source | Iterable[Source] = (),
    *,
    n_resamples: int = 2000,
    shrink: bool = True,
    penalty: str = "shared",
    eig_cutoff: float = 1.0,
    rng: int | np.random.Generator | RStream | None = None,
    strata: Any = None,
    cluster: Any = None,
    block_length: int | None = None,
    n_jobs: int | None = 1,
    progress: bool | None = None,
) -> Combined:
    """Estimate a statistic from data and outside information together.

    Trusted sources enter by equation (3) of Tarima and Zenkova, and flagged ones by equation (9).
    The result does not depend on the units or the order of the sources. With no sources this is
    an ordinary bootstrap.

    Parameters
    ----------
    data : pandas, polars or Arrow table or column, dict of arrays, or array
        One row per observation.
    statistic : callable
        The target: a function from the data to a number or a vector. Those in `addinf_py.stats`
        are much faster than plain functions.
    sources : list of Source
    n_resamples : int
    shrink : bool
        Among several sources, scale down the weights that are mostly noise; flag a weakly related
        source whose variance a few rows carry; and let `std_error` allow for the weights having
        been estimated. False gives the paper's equations.
    penalty : {"shared", "separate"}
        With "shared", which is equation (9), one flagged source that is far off silences the
        other flagged ones. With "separate", each fades by its own gap.
    eig_cutoff : float
        The share of the eigenvalues of the sources' correlation matrix to use. Below 1 it drops
        directions in which sources nearly repeat each other.
    rng : int, numpy.random.Generator or RStream, optional
    strata, cluster : column name, or a label per row
        Resample within each stratum; resample whole clusters. They can be used together.
    block_length : int, optional
        Resample circular blocks of consecutive rows, within strata if there are any.
    n_jobs : int
        Workers, through joblib; -1 for all. The result does not depend on it.
    progress : bool, optional
        By default a bar appears on long runs in a terminal or a notebook.

    Returns
    -------
    Combined
        The estimate with its standard error, intervals and p-values; the same from the data alone,
        as `baseline`; and what each source did.

    References
    ----------
    S. Tarima and Z. Zenkova, Use of Uncertain Additional Information in Newsvendor Models.

    Examples
    --------
    >>> import addinf_py as ai
    >>> order = ai.stats.NormalQuantile("A", 0.2326)
    >>> other_store = ai.Source(ai.stats.Mean("B"), 115.4, n=260)
    >>> res = ai.combine(ai.datasets.weekly_sales(), order, [other_store], rng=1)
    >>> round(res.baseline.estimate), round(res.estimate, -2)
    (3118, 2900.0)
    """
    table, reports = Data(data), reports_of(sources)
    target = Statistic.checked(statistic, "statistic")
    shrink = as_switch(shrink, "shrink")
    separate = as_choice(penalty, "penalty", ("shared", "separate")) == "separate"
    cutoff = as_probability(eig_cutoff, "eig_cutoff", zero=True, one=True)
    scheme = build_scheme(table, strata, cluster, block_length)
    # With fewer resamples, the sources would explain the target perfectly by chance.
    count = as_integer(n_resamples, "n_resamples", sum(r.value.size for r in reports) + 2)
    draws = as_draws(rng)
    check_enough_rows(table.n_rows)
    statistics = [target, *(Statistic(r.statistic, f"source {r.name}") for r in reports)]
    measured = measure(table, [statistic.bound(table, draws) for statistic in statistics], scheme)
    reports = [_matched(*pair) for pair in zip(reports, measured[1:], strict=True)]

    in_use = scheme.units_with(np.any([own.rows for own in measured], axis=0))
    resampling = Resampling(
        scheme=scheme,
        count=count,
        count_name="n_resamples",
        draws=draws,
        n_jobs=n_jobs,
        progress=progress,
        n_counted=_resamples_to_count(scheme, in_use),
    )
    resampled = resample_observed(
        table,
        [own.statistic for own in measured],
        [own.observed for own in measured],
        resampling,
        measured[0].traits.distribution,
    )
    pooled, bootstrapped = _bootstrapped(resampled, measured, reports, scheme, in_use)
    moments = pooled.moments
    moments.warn_of_constants(resampled.names, np.diag(moments.covariance) == 0)
    warn_if_unstable(target, moments, pooled.shares.is_share)

    components = Components.of(reports, measured[1:], moments.covariance, pooled.stated_to_pooled)
    solution = Solution(
        joint=moments.covariance,
        variance=components.variance,
        gap=components.gap,
        biased=components.biased,
        is_borrowed=components.is_borrowed,
        shrinkage=_shrinkage(moments, measured[0].size, shrink),
        cutoff=cutoff,
        separate=separate,
        size=measured[0].size,
    )
    for report, own in zip(reports, measured[1:], strict=True):
        warn_of_scale(report, own, moments.covariance[own.span, own.span])
    tails = Tails.of(bootstrapped, measured, pooled.is_pooled, table, in_use)
    sizes = [own.size for own in measured[1:] for _ in own.observed.names]
    flagged = judge_sources(components, solution, sizes, tails, may_flag=shrink)
    if flagged.any():
        components = replace(components, biased=components.biased | flagged)
        solution = replace(solution, biased=components.biased)
    inference = Inference(target=bootstrapped, solution=solution, allows_for_weights=shrink)
    return Combined(inference, moments.target, components, spellings_of(measured[0]))


def _matched(report: Report, measured: Measured) -> Report:
    report = report.in_order_of(spellings_of(measured))
    check_size(measured.statistic.label, measured.observed, report.value.size)
    return report


def _resamples_to_count(scheme: Scheme, in_use: Flags) -> int:
    """For how many resamples the bootstrap should report how often it drew each unit."""
    if scheme.block_length > 1 or in_use.size > _MOST_UNITS_COUNTED:
        return 0
    return max(bootstrap_t.resamples_to_count(int(in_use.sum())), influence.RESAMPLES_TO_COUNT)


def _bootstrapped(
    resampled: Resampled,
    measured: list[Measured],
    reports: list[Report],
    scheme: Scheme,
    in_use: Flags,
) -> tuple[Pooled, Bootstrapped]:
    """The moments on the scale on which the weights are found, and what the intervals need."""
    traits, plain = measured[0].traits, measured[0].observed.value.ravel()
    logged = traits.is_positive & (plain > 0)
    pooled = pool(Moments.unchecked(_on_log_scale(resampled, logged, traits)), measured, reports)
    usable, counts = pooled.moments.usable, resampled.replicates.counts
    if len(counts) and not in_use.all():
        counts = counts[:, in_use]
    return pooled, Bootstrapped(
        plain=plain,
        logged=logged,
        # That statistic holds a code for every row, which a result need not keep.
        traits=traits._replace(distribution=None),
        values=resampled.replicates.values.T[: plain.size].compress(usable, axis=1),
        deviations=pooled.moments.deviations,
        counts=counts if usable.all() else counts[usable[: len(counts)]],
        is_targets_unit=scheme.units_with(measured[0].rows)[in_use],
        shares=pooled.shares,
        distribution=_distribution(resampled, usable),
    )


def _shrinkage(moments: Moments, size: Size, shrink: bool) -> Shrinkage:
    if not shrink:
        return Shrinkage.none(moments.n_target, len(moments.covariance) - moments.n_target)
    # The correlations have the noise of the data, and that of the resampling.
    effective_size = 1 / (1 / (size.degrees_of_freedom + 1) + 1 / moments.usable.sum())
    return Shrinkage.of(moments.covariance, moments.n_target, effective_size)


def _on_log_scale(resampled: Resampled, logged: Flags, traits: Traits) -> Resampled:
    """A fitted quantile can be wild in a few resamples, and its correction can pass 0."""
    if not logged.any():
        return resampled
    values, columns = resampled.replicates.values.copy(), np.flatnonzero(logged)
    smallest = _HALF_A_UNIT if traits.is_count else np.finfo(float).tiny
    values[:, columns] = np.log(np.maximum(values[:, columns], smallest))
    return resampled._replace(replicates=resampled.replicates._replace(values=values))


def _distribution(resampled: Resampled, usable: Flags) -> Distribution | None:
    if resampled.extra is None:
        return None
    shares, values = resampled.extra
    deviations = (values[usable] - values[usable].mean(axis=0)).T
    return Distribution(shares, deviations)
