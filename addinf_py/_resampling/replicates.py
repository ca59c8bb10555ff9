"""The statistics on every resample, and what to do where one has no value."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from addinf_py._errors import NotIdentifiedError, warn
from addinf_py._inputs import Flags, Floats

# Resamples without a value tend to be the extreme ones. Beyond this share, the rest say too little
# of the variance for a warning to be enough.
MAX_UNDEFINED_SHARE = 0.2


class Replicates(NamedTuple):
    values: Floats
    """The statistics side by side, a row per resample."""
    at_bound: Flags
    """A column per statistic: true where its value is only a bound."""
    counts: Floats = np.empty((0, 0))
    """How often each of the first resamples drew each row or cluster."""

    def usable(self, labels: Sequence[str], sizes: Sequence[int]) -> Flags:
        """Which resamples to keep. Every one without a value is accounted for."""
        values, at_bound, _ = self
        if not at_bound.any() and np.isfinite(values).all():
            return np.ones(len(values), bool)
        starts = np.cumsum(sizes) - sizes
        missing = np.logical_or.reduceat(~np.isfinite(values), starts, axis=1)
        undefined = missing | at_bound
        counts = " and ".join(
            f"{label} has no value in {count} of {len(values)} resamples "
            f"({count / len(values):.1%})"
            for label, count in zip(labels, undefined.sum(axis=0), strict=True)
            if count
        )
        if undefined.any(axis=1).mean() > MAX_UNDEFINED_SHARE:
            raise NotIdentifiedError(
                f"{counts}; above {MAX_UNDEFINED_SHARE:.0%} its variance cannot be estimated. "
                "Use more data. For censored values, you can also ask for a lower quantile or an "
                "earlier time, or fit a distribution."
            )
        handling = []
        if at_bound.any():
            handling.append("a value that the curve does not reach counts at its bound")
        if missing.any():
            handling.append("resamples with a missing or infinite value are left out")
        warn(
            f"{counts}: {' and '.join(handling)}. Such resamples tend to be the extreme ones, so "
            "the variance is probably too small."
        )
        return np.asarray(~missing.any(axis=1))
