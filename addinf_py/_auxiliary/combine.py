"""`combine`: the recommended way to use outside information."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from addinf_py._auxiliary.bootstrapped import Bootstrapped, Distribution
from addinf_py._auxiliary.diagnostics import warn_if_unstable, warn_of_contradictions
from addinf_py._auxiliary.inference import Inference
from addinf_py._auxiliary.intervals.bootstrap_t import resamples_to_count
from addinf_py._auxiliary.moments import Moments, Resampled, Resampling, resample
from addinf_py._auxiliary.result import Combined
from addinf_py._auxiliary.shrinkage import Shrinkage
from addinf_py._auxiliary.solution import Solution
from addinf_py._auxiliary.source import Components, Report, Source, reports_of
from addinf_py._inputs import Flags, Floats, as_choice, as_integer, as_probability, as_switch
from addinf_py._resampling.data import Data
from addinf_py._resampling.draws import as_draws
from addinf_py._resampling.rstream import RStream
from addinf_py._resampling.schemes import build_scheme
from addinf_py._resampling.statistic import Statistic, Traits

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
        Among several sources, scale down the weights that are mostly noise, and let `std_error`
        allow for the weights having been estimated. False gives the paper's equations.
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
    resampling = Resampling(
        scheme=scheme,
        # With fewer resamples, the sources would explain the target perfectly by chance.
        count=as_integer(n_resamples, "n_resamples", sum(r.value.size for r in reports) + 2),
        count_name="n_resamples",
        draws=as_draws(rng),
        n_jobs=n_jobs,
        progress=progress,
        n_counted=resamples_to_count(scheme),
    )
    of_sources = [
        (Statistic(r.statistic, f"source {r.name}", outside_labels=r.labels), r.value.size)
        for r in reports
    ]
    traits = target.traits(table)
    resampled = resample(table, target, of_sources, resampling, traits.distribution)
    plain = resampled.observed[0].value.ravel()
    logged = traits.is_positive & (plain > 0)
    moments = Moments.of(_on_log_scale(resampled, logged, traits))
    warn_if_unstable(target, moments)

    components, variance = _components(reports, moments, table.n_rows)
    if shrink:
        # The correlations have the noise of the data, and that of the resampling.
        effective_size = 1 / (1 / (scheme.degrees_of_freedom + 1) + 1 / moments.usable.sum())
        shrinkage = Shrinkage.of(moments.covariance, plain.size, effective_size)
    else:
        shrinkage = Shrinkage.none(plain.size, components.gap.size)
    solution = Solution(
        joint=moments.covariance,
        variance=variance,
        gap=components.gap,
        biased=components.biased,
        shrinkage=shrinkage,
        cutoff=cutoff,
        separate=separate,
        scheme=scheme,
    )
    warn_of_contradictions(components, solution)
    counts = resampled.replicates.counts
    bootstrapped = Bootstrapped(
        plain=plain,
        logged=logged,
        # That statistic holds a code for every row, which a result need not keep.
        traits=traits._replace(distribution=None),
        values=resampled.replicates.values[moments.usable, : plain.size].T,
        deviations=moments.deviations,
        counts=counts[moments.usable[: len(counts)]],
        distribution=_distribution(resampled, moments.usable),
    )
    inference = Inference(target=bootstrapped, solution=solution, allows_for_weights=shrink)
    return Combined(inference, moments.target, components)


def _on_log_scale(resampled: Resampled, logged: Flags, traits: Traits) -> Resampled:
    """A fitted quantile can be wild in a few resamples, and its correction can pass 0."""
    if not logged.any():
        return resampled
    values, columns = resampled.replicates.values.copy(), np.flatnonzero(logged)
    smallest = _HALF_A_UNIT if traits.is_count else np.finfo(float).tiny
    values[:, columns] = np.log(np.maximum(values[:, columns], smallest))
    return resampled._replace(replicates=resampled.replicates._replace(values=values))


def _components(reports: list[Report], moments: Moments, n_rows: int) -> tuple[Components, Floats]:
    """The sources number by number, and the covariance of what they report."""
    ends = moments.n_target + np.cumsum([0, *(report.value.size for report in reports)])
    blocks = [
        report.covariance(moments.covariance[start:stop, start:stop], n_rows)
        for report, start, stop in zip(reports, ends, ends[1:], strict=False)
    ]
    variance = block_diag(np.empty((0, 0)), *blocks)
    components = Components(
        names=[
            report.name if report.value.size == 1 else f"{report.name}[{label}]"
            for report, found in zip(reports, moments.statistics[1:], strict=True)
            for label in found.names
        ],
        data_values=moments.observed[moments.n_target :],
        outside_values=np.array([x for report in reports for x in report.value]),
        outside_std_errors=np.sqrt(np.diag(variance)),
        biased=np.array([flag for report in reports for flag in report.biased], bool),
    )
    return components, variance


def _distribution(resampled: Resampled, usable: Flags) -> Distribution | None:
    if resampled.extra is None:
        return None
    shares, values = resampled.extra
    deviations = (values[usable] - values[usable].mean(axis=0)).T
    return Distribution(shares, deviations)
