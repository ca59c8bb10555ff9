"""Warnings that `combine` gives about its target, and about the scale of a source."""

from __future__ import annotations

import numpy as np

from addinf_py._auxiliary.measured import Measured
from addinf_py._auxiliary.moments import Moments
from addinf_py._auxiliary.report import Report
from addinf_py._errors import warn
from addinf_py._inputs import Flags, Floats, show
from addinf_py._resampling.statistic import Statistic

# Among 100 normal values, the largest square is about 8% of the sum. Among fewer it can be a third.
_DOMINANT_SHARE = 1 / 3
_FEWEST_RESAMPLES = 100
# In standard errors: a gap that is plausible, and one that rules a reading out.
_PLAUSIBLE_GAP, _ABSURD_GAP = 3, 8
# Of a ratio that a paper might print: some millions.
_LARGEST_LOGARITHM = 15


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


def warn_of_scale(report: Report, measured: Measured, on_data: Floats) -> None:
    """Warn where a percentage seems to be taken for a share, or a ratio for a coefficient."""
    if measured.traits.is_share and ((report.value < 0) | (report.value > 1)).any():
        warn(
            f"The source {report.name} is a share on the data, but says {show(report.value)}. Give "
            "it between 0 and 1, so 1.5% as 0.015, and without ratio=True.",
            casts_doubt=True,
        )
        return
    if report.interval is None or report.variance is None:
        return
    if report.is_ratio:
        if report.interval.favours(ratio=False).any():
            warn(
                f"The interval of the source {report.name} is symmetric, as a coefficient's is and "
                "a ratio's is not. If it is already a logarithm, leave out ratio=True.",
                casts_doubt=True,
            )
        return
    low, value, high = report.interval
    observed, traits = measured.observed.value.ravel(), measured.traits
    is_other = traits.is_share or traits.distribution is not None
    could_be = (low > 0) & (np.abs(observed) < _LARGEST_LOGARITHM) & (not is_other)
    if not could_be.any():
        return
    observed, own = observed[could_be], np.diag(on_data)[could_be]
    low, value, high = low[could_be], value[could_be], high[could_be]
    stated = np.diag(report.variance)[could_be]
    of_logarithm = stated * (np.log(high / low) / (high - low)) ** 2
    as_given = np.abs(observed - value) / np.sqrt(own + stated)
    as_ratio = np.abs(observed - np.log(value)) / np.sqrt(own + of_logarithm)
    # A skewed mean's interval is lopsided too, and a ratio near 1 has one that rounding makes even.
    is_suspect = np.where(
        report.interval.favours(ratio=True)[could_be],
        as_ratio < as_given + _ABSURD_GAP,
        (as_ratio < _PLAUSIBLE_GAP) & (as_given > as_ratio + _PLAUSIBLE_GAP),
    )
    if is_suspect.any():
        i = int(is_suspect.argmax())
        warn(
            f"The source {report.name} says {value[i]:g}, from {low[i]:g} to {high[i]:g}, which "
            "looks like an odds, hazard or rate ratio. If it is one, give ratio=True, and a "
            "statistic that is its logarithm. If it is not, give std_error= instead.",
            casts_doubt=True,
        )
