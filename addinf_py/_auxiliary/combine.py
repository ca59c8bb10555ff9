"""`combine`: the recommended way to use outside information."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from addinf_py._auxiliary.diagnostics import warn_if_unstable, warn_of_contradictions
from addinf_py._auxiliary.moments import Resampling, bootstrap_moments
from addinf_py._auxiliary.result import Combined
from addinf_py._auxiliary.source import Components, Source
from addinf_py._auxiliary.weighing import Weighing
from addinf_py._errors import InputError
from addinf_py._inputs import as_integer, as_probability, show
from addinf_py._resampling.data import Data
from addinf_py._resampling.draws import as_draws
from addinf_py._resampling.rstream import RStream
from addinf_py._resampling.schemes import build_scheme
from addinf_py._resampling.statistic import Statistic


def combine(
    data: Any,
    statistic: Callable[[Any], Any],
    sources: Source | Iterable[Source] = (),
    *,
    n_resamples: int = 2000,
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
    data : DataFrame, dict of arrays or array
        One row per observation.
    statistic : callable
        The target: a function from the data to a number or a vector. Those in `addinf_py.stats`
        are much faster than plain functions.
    sources : list of Source
    n_resamples : int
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

    Examples
    --------
    >>> import addinf_py as ai
    >>> order = ai.stats.NormalQuantile("A", 0.2326)
    >>> other_store = ai.Source(ai.stats.Mean("B"), 115.4, n=260)
    >>> res = ai.combine(ai.datasets.weekly_sales(), order, [other_store], rng=1)
    >>> round(res.baseline.estimate), round(res.estimate, -2)
    (3118, 2900.0)
    """
    table = Data(data)
    sources = _as_sources(sources)
    target = Statistic.checked(statistic, "statistic")
    cutoff = as_probability(eig_cutoff, "eig_cutoff", zero=True, one=True)
    scheme = build_scheme(table, strata, cluster, block_length)
    names = _distinct_names(sources)
    sizes = [source._value.size for source in sources]
    # With fewer resamples, the sources would explain the target perfectly by chance.
    n_resamples = as_integer(n_resamples, "n_resamples", sum(sizes) + 2)
    moments = bootstrap_moments(
        table,
        target,
        [
            (Statistic(source._statistic, f"source {name}", {}, source._labels), size)
            for source, name, size in zip(sources, names, sizes, strict=True)
        ],
        Resampling(
            scheme=scheme,
            count=n_resamples,
            count_name="n_resamples",
            draws=as_draws(rng),
            n_jobs=n_jobs,
            progress=progress,
        ),
    )
    k, covariance = moments.n_target, moments.covariance
    warn_if_unstable(target, moments, n_resamples)

    ends = k + np.cumsum([0, *sizes])
    blocks = [
        source._covariance(covariance[start:stop, start:stop], table.n_rows)
        for source, start, stop in zip(sources, ends, ends[1:], strict=False)
    ]
    variance = block_diag(np.empty((0, 0)), *blocks)
    components = Components(
        names=[
            name if size == 1 else f"{name}[{place}]"
            for name, size in zip(names, sizes, strict=True)
            for place in range(size)
        ],
        data_values=moments.observed[k:],
        outside_values=np.array([x for source in sources for x in source._value]),
        outside_std_errors=np.sqrt(np.diag(variance)),
        biased=np.array([flag for source in sources for flag in source._biased], bool),
    )
    weighing = Weighing(covariance, variance, components.gap, cutoff)
    warn_of_contradictions(components, weighing, scheme)
    return Combined(moments.target.value, components, weighing, scheme)


def _as_sources(sources: Any) -> list[Source]:
    listed = list(sources) if isinstance(sources, Iterable) else [sources]
    for source in listed:
        if not isinstance(source, Source):
            raise InputError(
                f"sources must be a list of ai.Source(statistic, value, ...); got {show(source)}. "
                "An Add_Inf table belongs to MVAR and MMSE."
            )
    return listed


def _distinct_names(sources: list[Source]) -> list[str]:
    names = [source._name for source in sources]
    return [
        f"{name} #{place + 1}" if names.count(name) > 1 or name == "<lambda>" else name
        for place, name in enumerate(names)
    ]
