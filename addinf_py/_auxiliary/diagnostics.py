"""Warnings that `combine` gives about its target."""

from __future__ import annotations

import numpy as np

from addinf_py._auxiliary.moments import Moments
from addinf_py._errors import warn
from addinf_py._inputs import Flags
from addinf_py._resampling.statistic import Statistic

# Among 100 normal values, the largest square is about 8% of the sum. Among fewer it can be a third.
_DOMINANT_SHARE = 1 / 3
_FEWEST_RESAMPLES = 100


def warn_if_unstable(target: Statistic, moments: Moments, is_share: Flags) -> None:
    """Warn where the target has no variance, or one resample gives much of it."""
    k, n_resamples = moments.n_target, moments.deviations.shape[1]
    squares = (n_resamples - 1) * np.diag(moments.covariance)[:k]
    largest = (moments.deviations[:k] ** 2).max(axis=1)
    if not squares.all():
        warn(
            f"{target.label} is the same in every resample, so its standard error is 0 and no "
            "source can move it. That reflects ties in the data, not certainty. For a share, "
            "use ai.stats.Mean or ShareAbove, which have limits even without an event."
        )
    elif (
        n_resamples >= _FEWEST_RESAMPLES and (largest > _DOMINANT_SHARE * squares)[~is_share].any()
    ):
        warn(
            f"One resample makes up over a third of the variance of {target.label}, so its "
            "standard error and the sources' pull are unreliable. It needs more data, or for a "
            "fitted family more uncensored values.",
            casts_doubt=True,
        )
