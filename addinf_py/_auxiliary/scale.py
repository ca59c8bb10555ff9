"""Warnings that a source is not on the scale of its statistic.

A printed number can be the statistic, or a ratio of which the statistic is the logarithm. Two
things tell them apart: where it lies in its interval, and which reading the data are near.
"""

from __future__ import annotations

import numpy as np

from addinf_py._auxiliary.measured import Measured
from addinf_py._auxiliary.report import Report
from addinf_py._errors import warn
from addinf_py._inputs import Flags, Floats, show
from addinf_py.stats import GLM, Cox

# In standard errors: a gap that is plausible, and one that rules a reading out.
_PLAUSIBLE_GAP, _ABSURD_GAP = 3, 8
# Of a ratio that a paper might print: some millions.
_LARGEST_LOGARITHM = 15
# No number between 0 and 1 can have a larger standard error.
_LARGEST_ERROR_OF_A_SHARE = 0.5


def warn_of_scale(report: Report, measured: Measured, on_data: Floats) -> None:
    """`on_data` is the covariance of the source's statistic on the data."""
    own = np.diag(on_data)
    if measured.traits.is_share and ((report.value < 0) | (report.value > 1)).any():
        doubt: str | None = (
            f"reports {show(report.value)}, but its statistic is a proportion. Give it between 0 "
            "and 1 (1.5% as 0.015), and without ratio=True."
        )
    elif report.is_ratio:
        doubt = _if_no_ratio(report, measured, own)
    elif report.interval is None:
        doubt = _if_a_bare_ratio(report, measured, own)
    else:
        doubt = _if_a_ratios_interval(report, measured, own)
    if doubt:
        warn(f"The source {report.name} {doubt}", casts_doubt=True)
    elif measured.traits.is_share:
        _warn_of_percentage_points(report)


def _warn_of_percentage_points(report: Report) -> None:
    """That slip takes away the source's weight, and leaves the estimate sound."""
    error = 0 if report.variance is None else np.sqrt(report.variance.diagonal().max())
    if error > _LARGEST_ERROR_OF_A_SHARE:
        found = f"a standard error of {error:g}"
    elif report.max_bias.max() >= 1:
        found = f"max_bias={report.max_bias.max():g}"
    else:
        return
    warn(
        f"The source {report.name} is a proportion with {found}, so it gets almost no weight. "
        "Give percentage points as a fraction, such as 0.03 for 3 points."
    )


def _if_no_ratio(report: Report, measured: Measured, own: Floats) -> str | None:
    if report.interval is not None and report.interval.favours(ratio=False).any():
        return (
            "has an interval that is symmetric around its value, which is unusual for a ratio. If "
            "the value is already a logarithm, leave out ratio=True."
        )
    if _is_a_logarithm(measured):
        return None
    if np.isfinite(measured.traits.bounds).all():
        return (
            "has ratio=True, but its statistic is not a logarithm. For a risk ratio, give its "
            "Contrast ratio=True as well."
        )
    printed, stated = np.exp(report.value), _stated(report, measured, own)
    as_given = _gap(measured, report.value, own + stated)
    as_printed = _gap(measured, printed, own + stated * printed**2)
    if not _fits_instead(as_printed, as_given).any():
        return None
    return (
        f"reports {show(printed.round(6))} with ratio=True, but on the data its statistic is near "
        "that number, and not near its logarithm. Let the statistic return the logarithm, or leave "
        "out ratio=True."
    )


def _if_a_bare_ratio(report: Report, measured: Measured, own: Floats) -> str | None:
    """R prints exp(coef) next to se(coef). With no interval to go by, only the gap can tell."""
    if not _is_a_logarithm(measured) or (report.value <= 0).any():
        return None
    variance = own + _stated(report, measured, own)
    as_given, as_ratio = (_gap(measured, x, variance) for x in (report.value, np.log(report.value)))
    # A flagged source may well be far off, and then does no harm.
    if not (_fits_instead(as_ratio, as_given) & ~report.biased).any():
        return None
    return (
        f"reports {show(report.value)}, and the data are near the logarithm of that. If it is an "
        "odds, hazard or rate ratio, give ratio=True and its interval."
    )


def _if_a_ratios_interval(report: Report, measured: Measured, own: Floats) -> str | None:
    assert report.interval is not None
    if measured.traits.is_share or measured.traits.distribution is not None:
        return None
    low, value, high = report.interval
    could_be = (low > 0) & (np.abs(measured.observed.value.ravel()) < _LARGEST_LOGARITHM)
    stated = _stated(report, measured, own)
    with np.errstate(divide="ignore", invalid="ignore"):
        of_logarithm = stated * (np.log(high / low) / (high - low)) ** 2
        as_ratio = _gap(measured, np.log(value), own + of_logarithm)
    as_given = _gap(measured, value, own + stated)
    # A skewed mean's interval is lopsided too, and a ratio near 1 has one that rounding makes even.
    is_suspect = could_be & np.where(
        report.interval.favours(ratio=True),
        as_ratio < as_given + _ABSURD_GAP,
        _fits_instead(as_ratio, as_given),
    )
    if not is_suspect.any():
        return None
    i = int(is_suspect.argmax())
    return (
        f"reports {value[i]:g}, from {low[i]:g} to {high[i]:g}, which looks like an odds, hazard "
        "or rate ratio. If it is one, give ratio=True, and a statistic that is its logarithm. If "
        "it is not, give std_error= instead of interval=."
    )


def _is_a_logarithm(measured: Measured) -> bool:
    return measured.traits.is_logarithm or isinstance(measured.statistic.function, GLM | Cox)


def _stated(report: Report, measured: Measured, own: Floats) -> Floats:
    """The variance of each of the source's values."""
    return np.diag(report.covariance(np.diag(own), measured.n_rows))


def _gap(measured: Measured, value: Floats, variance: Floats) -> Floats:
    """Its size in standard errors."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.abs(measured.observed.value.ravel() - value) / np.sqrt(variance)


def _fits_instead(gap: Floats, gap_as_given: Floats) -> Flags:
    return (gap < _PLAUSIBLE_GAP) & (gap_as_given > gap + _PLAUSIBLE_GAP)
