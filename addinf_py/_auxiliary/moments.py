"""The first half of every estimator: from the data to values and their covariance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats, as_integer, check_fits
from addinf_py._resampling import bootstrap
from addinf_py._resampling.data import Data
from addinf_py._resampling.draws import Draws
from addinf_py._resampling.schemes import Scheme
from addinf_py._resampling.statistic import Statistic

_ROUNDING = 16 * np.finfo(float).eps


@dataclass(frozen=True)
class Moments:
    """The target's components first, then those of the sources."""

    target_shape: tuple[int, ...]
    observed: Floats
    bootstrap_mean: Floats
    covariance: Floats
    largest_deviation: Floats
    """How far the most extreme resample lies from the bootstrap mean."""

    @property
    def n_target(self) -> int:
        return self.target_shape[0] if self.target_shape else 1


def bootstrap_moments(
    data: Data,
    target: Statistic,
    sources: Sequence[tuple[Statistic, int]],
    *,
    scheme: Scheme,
    count: tuple[str, Any],
    draws: Draws,
    n_jobs: Any,
    progress: bool | None,
) -> Moments:
    """Bootstrap the target with the sources' statistics.

    Each source comes with the length of its outside value. `count` is the number of resamples,
    behind the name that the caller knows it by.
    """
    count_name, n_resamples = count[0], as_integer(count[1], count[0], 2)
    if data.n_rows < 2:
        raise InputError("The data have 1 row; resampling needs at least 2.")
    observed = [target.observe(data)]
    for statistic, size in sources:
        observed.append(statistic.observe(data))
        if observed[-1].size != size:
            raise InputError(
                f"{statistic.label} gives {observed[-1].size} value(s) on the data, but its "
                f"outside value (Means, or value) has {size}. Give one for each."
            )
    sizes = [value.size for value in observed]
    check_fits(n_resamples, sum(sizes), count_name)

    statistics = [target, *(statistic for statistic, _ in sources)]
    batch_size = max(1, bootstrap.BATCH_CELLS // data.n_rows)
    job = bootstrap.Bootstrap(data, statistics, sizes, scheme, n_resamples, batch_size)
    replicates = np.ascontiguousarray(job.run(draws, n_jobs, progress).T)

    low, high = replicates.min(axis=1), replicates.max(axis=1)
    constant = high - low <= _ROUNDING * np.maximum(np.abs(low), np.abs(high))
    mean = replicates.mean(axis=1)
    replicates -= mean[:, None]
    # Rounding noise must not pass for a variance: inverting it would give it a huge weight.
    replicates[constant] = 0
    with np.errstate(over="ignore", invalid="ignore"):
        covariance = replicates @ replicates.T / (replicates.shape[1] - 1)
    if not np.isfinite(covariance).all():
        raise InputError("The statistics are too large to square. Give the data in larger units.")
    parts = np.split(constant, np.cumsum(sizes)[:-1])
    for statistic, part in zip(statistics[1:], parts[1:], strict=True):
        _warn_if_constant(statistic, part)
    return Moments(
        observed[0].shape,
        np.hstack(observed),
        mean,
        covariance,
        np.maximum(high - mean, mean - low),
    )


def _warn_if_constant(statistic: Statistic, constant: Flags) -> None:
    if constant.any():
        where = "" if constant.all() else f" in component(s) {np.flatnonzero(constant).tolist()}"
        warn(
            f"{statistic.label} is constant on the data{where}: it is the same in every "
            "resample, so it says nothing about the target."
        )
