"""`combine`: the recommended way to use outside information."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from addinf_py._auxiliary.diagnostics import diagnose
from addinf_py._auxiliary.inference import Inference
from addinf_py._auxiliary.measured import spellings_of
from addinf_py._auxiliary.problem import set_up
from addinf_py._auxiliary.result import Combined
from addinf_py._auxiliary.source import Source
from addinf_py._auxiliary.tails import Tails
from addinf_py._auxiliary.trust import judge_sources
from addinf_py._errors import NotIdentifiedError
from addinf_py._resampling.data import Data
from addinf_py._resampling.rstream import RStream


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
    """Estimate a statistic more precisely, by using outside information as well as your data.

    Each source reports a statistic that can also be computed on the data. The gap between the two
    values shows how the sample differs from its population, and `combine` corrects the estimate
    for that. With no sources, this is an ordinary bootstrap. The result does not depend on the
    order of the sources, or on their units.

    Parameters
    ----------
    data : pandas, polars or Arrow table or column, dict of arrays, or array
        One row per observation.
    statistic : callable
        The target, which is what you want to estimate: a function from the data to a number or a
        vector. The statistics in `addinf_py.stats` are much faster than your own functions.
    sources : Source or list of Source
        The outside information.
    n_resamples : int
        The number of bootstrap resamples.
    shrink : bool
        True protects against weights that are mostly noise, in three ways. Among several sources,
        those that are barely correlated with the target get less weight. A weakly correlated
        source is treated as possibly biased if a few rows hold most of its statistic's variance.
        And `std_error` allows for the weights having been estimated. An exact source always keeps
        its full weight. False gives the equations of Tarima and Zenkova unchanged.
    penalty : {"shared", "separate"}
        How several sources with ``biased=True`` lose weight. With "shared", one that is far from
        the data takes the weight from all of them. With "separate", each loses weight by its own
        gap.
    eig_cutoff : float
        The share of the eigenvalues of the sources' correlation matrix to use. A value below 1
        drops the directions in which sources nearly repeat each other.
    rng : int, numpy.random.Generator or RStream, optional
        The seed. Give one to get the same result on every run.
    strata : column name, or a label per row, optional
        Resample within each stratum.
    cluster : column name, or a label per row, optional
        Resample whole clusters. This can be used together with `strata`.
    block_length : int, optional
        For a time series: resample blocks of this many consecutive rows, within the strata if
        there are any.
    n_jobs : int
        The number of worker processes, or -1 for all cores. The result does not depend on it.
    progress : bool, optional
        Whether to show a progress bar. By default one appears on long runs in a terminal or a
        notebook.

    Returns
    -------
    Combined
        The estimate, with its standard error, confidence intervals and p-values. Its `baseline`
        has the same from the data alone, and its `sources` shows what each source did.

    References
    ----------
    S. Tarima and Z. Zenkova, Use of Uncertain Additional Information in Newsvendor Models. Trusted
    sources enter by their equation (3), and possibly biased ones by their equation (9).

    Examples
    --------
    >>> import addinf_py as ai
    >>> sales = ai.datasets.weekly_sales()  # of the products A and B, which sell together
    >>> other_store = ai.Source(ai.stats.Mean("B"), 115.4, n=260)  # its mean over 260 weeks
    >>> res = ai.combine(sales, ai.stats.Mean("A"), [other_store], rng=1)
    >>> round(res.baseline.estimate), round(res.estimate, -2)
    (4096, 3800.0)
    """
    table, reports, evidence, components, solution, shrink = set_up(
        Data(data),
        statistic,
        sources,
        n_resamples=n_resamples,
        shrink=shrink,
        penalty=penalty,
        eig_cutoff=eig_cutoff,
        rng=rng,
        strata=strata,
        cluster=cluster,
        block_length=block_length,
        n_jobs=n_jobs,
        progress=progress,
    )
    target, bootstrapped = evidence.measured[0], evidence.bootstrapped
    diagnose(evidence, reports, table)
    tails = Tails.of(
        evidence.measured, bootstrapped, evidence.is_share, evidence.counts, table, evidence.in_use
    )
    flagged = judge_sources(components, solution, evidence, tails, may_flag=shrink)
    if flagged.any():
        components = replace(components, biased=components.biased | flagged)
        solution = replace(solution, biased=components.biased)
    inference = Inference(target=bootstrapped, solution=solution, allows_for_weights=shrink)
    if np.isnan(inference.estimate).any():
        raise NotIdentifiedError(
            f"{target.statistic.label} has no value: neither group has an event. Estimate "
            "the difference instead of the ratio."
        )
    return Combined(inference, target.observed, components, spellings_of(target), target.n_rows)
