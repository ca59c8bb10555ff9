"""The first half of every estimator: from the data to values and their covariance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats, check_fits
from addinf_py._resampling import bootstrap
from addinf_py._resampling.data import Data
from addinf_py._resampling.draws import Draws
from addinf_py._resampling.replicates import Replicates
from addinf_py._resampling.schemes import Scheme
from addinf_py._resampling.statistic import Observed, Statistic

# A statistic that varies by no more than this share of itself is constant but for rounding.
_ROUNDING = 16 * np.finfo(float).eps


@dataclass(frozen=True, kw_only=True)
class Resampling:
    scheme: Scheme
    count: int
    count_name: str
    """What the caller calls the number of resamples."""
    draws: Draws
    n_jobs: Any = 1
    progress: bool | None = None
    n_counted: int = 0
    """For how many of the first resamples to report how often each unit was drawn."""


class Resampled(NamedTuple):
    """The target first, then the sources."""

    observed: Sequence[Observed]
    names: Sequence[str]
    replicates: Replicates
    extra: tuple[Floats, Floats] | None = None
    """One more statistic, on the data and on each resample."""


@dataclass(frozen=True)
class Moments:
    """The target's components first, then those of the sources."""

    statistics: Sequence[Observed]
    bootstrap_mean: Floats
    covariance: Floats
    deviations: Floats
    """From the bootstrap mean: a row per component, and a column per usable resample."""
    usable: Flags

    @classmethod
    def of(cls, resampled: Resampled) -> Moments:
        """As `unchecked`, with a warning for each source that does not vary."""
        moments = cls.unchecked(resampled)
        moments.warn_of_constants(resampled.names, np.asarray(~moments.deviations.any(axis=1)))
        return moments

    @classmethod
    def unchecked(cls, resampled: Resampled) -> Moments:
        """The means and the covariance over the resamples on which every statistic has a value."""
        statistics, names, replicates, _ = resampled
        sizes = [statistic.value.size for statistic in statistics]
        usable = replicates.usable(names, sizes)
        values = replicates.values.T.compress(usable, axis=1)
        low, high = values.min(axis=1), values.max(axis=1)
        constant = high - low <= _ROUNDING * np.maximum(np.abs(low), np.abs(high))
        mean = values.mean(axis=1)
        values -= mean[:, None]
        # Rounding noise must not pass for a variance: inverting it would give it a huge weight.
        values[constant] = 0
        with np.errstate(over="ignore", invalid="ignore"):
            covariance = values @ values.T / (values.shape[1] - 1)
        if not np.isfinite(covariance).all():
            raise InputError(
                "The statistics are too large for their variance to be computed. Give the data in "
                "larger units."
            )
        return cls(statistics, mean, covariance, values, usable)

    def warn_of_constants(self, names: Sequence[str], is_constant: Flags) -> None:
        """`names` has an entry for each statistic, and `is_constant` one for each component."""
        ends = np.cumsum([statistic.value.size for statistic in self.statistics])
        for name, start, stop in zip(names[1:], ends, ends[1:], strict=False):
            _warn_if_constant(name, is_constant[start:stop])

    @property
    def target(self) -> Observed:
        return self.statistics[0]

    @property
    def n_target(self) -> int:
        return self.target.value.size

    @property
    def observed(self) -> Floats:
        return np.hstack([statistic.value for statistic in self.statistics])


def resample(
    data: Data,
    target: Statistic,
    sources: Sequence[tuple[Statistic, int]],
    how: Resampling,
) -> Resampled:
    """Bootstrap the target with the sources' statistics, each with its outside value's length."""
    check_enough_rows(data.n_rows)
    statistics = [s.bound(data, how.draws) for s in (target, *(source for source, _ in sources))]
    observed = [statistics[0].observe(data)]
    for statistic, (_, size) in zip(statistics[1:], sources, strict=True):
        observed.append(statistic.observe(data))
        check_size(statistic.label, observed[-1], size)
    return resample_observed(data, statistics, observed, how)


def resample_observed(
    data: Data,
    statistics: Sequence[Statistic],
    observed: Sequence[Observed],
    how: Resampling,
    extra: Statistic | None = None,
) -> Resampled:
    """Bootstrap statistics that are bound to the data, and whose values on them are known."""
    statistics, observed = list(statistics), list(observed)
    names, width = [s.label for s in statistics], sum(found.value.size for found in observed)
    if extra is not None:
        statistics.append(extra)
        observed.append(extra.observe(data))
    sizes = [found.value.size for found in observed]
    check_fits(how.count, sum(sizes), how.count_name)

    job = bootstrap.Bootstrap(
        data=data,
        statistics=[replace(s, labels=o.labels) for s, o in zip(statistics, observed, strict=True)],
        sizes=sizes,
        scheme=how.scheme,
        n_resamples=how.count,
        n_counted=min(how.n_counted, how.count),
        batch_size=max(1, bootstrap.BATCH_CELLS // data.n_rows),
    )
    values, at_bound, counts = job.run(how.draws, how.n_jobs, how.progress)
    of_extra = None if extra is None else (observed.pop().value, values[:, width:])
    replicates = Replicates(values[:, :width], at_bound[:, : len(names)], counts)
    return Resampled(observed, names, replicates, of_extra)


def check_enough_rows(n_rows: int) -> None:
    if n_rows < 2:
        raise InputError(f"The data have {n_rows} row; resampling needs at least 2.")


def check_size(name: str, observed: Observed, size: int) -> None:
    if observed.value.size != size:
        raise InputError(
            f"{name} gives {observed.value.size} value(s) on the data, but its outside value "
            f"(Means, or value) has {size}. Give one for each."
        )


def _warn_if_constant(name: str, constant: Flags) -> None:
    if constant.any():
        where = "" if constant.all() else f" in component(s) {np.flatnonzero(constant).tolist()}"
        warn(
            f"{name} is constant on the data{where}: it is the same in every resample, so it "
            "says nothing about the target."
        )
