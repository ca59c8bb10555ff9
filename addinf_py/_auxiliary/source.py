"""One piece of outside information."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from addinf_py._auxiliary.printed import logarithm
from addinf_py._auxiliary.report import Arguments, Report
from addinf_py._errors import InputError
from addinf_py._inputs import as_positive, as_probability, as_switch, show
from addinf_py._resampling.statistic import Statistic, name_of

_USUAL_LEVEL = 0.95


class Source:
    """An outside estimate of a statistic that can also be computed on the data.

    It must be independent of the other sources, and of the data unless `includes_data` is set.
    Numbers that come from one outside sample belong in one vector source.

    Parameters
    ----------
    statistic : callable
        Computes, on the data, the quantity that the source reports.
    value : float, vector, dict or Series
        What the source reports. Labels, here and on the other arguments, are matched by name with
        those of the statistic, in R's spelling or ours. Labels that match in part are refused.
        Where none matches, position counts, with a warning.
    variance, std_error, interval, n
        Its uncertainty; give exactly one. `variance` is a number, a covariance matrix, a vector for
        independent components, or 0 for exact knowledge. `interval` is (low, high), or for a vector
        a pair for each value, a dict of pairs or a table of two columns. With `std_error` or
        `interval`, a vector borrows its correlations from the resamples of the data. `n` is the
        number of rows behind the value: its variance is then the bootstrap variance on the data,
        times the rows that the statistic uses, over `n`. That takes them as sampled like the data,
        in the same strata, clusters or blocks.
    level : float
        That of `interval`, which is taken as a normal one.
    ratio : bool
        True for an odds, hazard or rate ratio, where the statistic is its logarithm, as the
        coefficients of `GLM` and `Cox` are. `value` and `interval` are then ratios, and `variance`
        is that of the logarithm. `std_error` is refused, since programs print it on either scale.
    includes_data : bool
        True if the data's own rows are among those behind the value, as in a registry. `n` may
        then be given beside a stated uncertainty.
    biased : bool, or one per component
        True if it may be off by more than its variance says. It then counts less, the more it
        disagrees with the data.
    name : str, optional
        For tables and warnings.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.Source(ai.stats.Mean("B"), 115.4, n=260, biased=True)
    <Source Mean('B'): 115.4 from 260 rows, possibly biased>
    >>> effect = ai.stats.GLM("died ~ arm", coef="arm")
    >>> ai.Source(effect, 0.5, interval=(0.33, 0.75), ratio=True, name="trial")
    <Source trial: the logarithm of 0.5 with std error 0.209438, trusted>
    """

    def __init__(
        self,
        statistic: Callable[[Any], Any],
        value: Any,
        *,
        variance: Any = None,
        std_error: Any = None,
        interval: Any = None,
        n: float | None = None,
        level: float = _USUAL_LEVEL,
        ratio: bool = False,
        includes_data: bool = False,
        biased: Any = False,
        name: str | None = None,
    ) -> None:
        Statistic.checked(statistic, "statistic")
        arguments = Arguments(value)
        ratio, includes_data = as_switch(ratio, "ratio"), as_switch(includes_data, "includes_data")
        level = as_probability(level, "level")
        stated = {"variance": variance, "std_error": std_error, "interval": interval}
        _check_one_uncertainty(stated, n, includes_data)
        if interval is None and level != _USUAL_LEVEL:
            raise InputError(f"level={level:g} describes interval=, which was not given.")

        errors = None
        if interval is not None:
            interval = arguments.interval(interval)
            errors = interval.std_errors(level, ratio)
        elif std_error is not None:
            errors = arguments.std_errors(std_error)
            if ratio and errors.any():
                raise InputError(
                    f"With ratio=True, std_error={show(std_error)} could be that of the ratio, as "
                    "Stata prints it, or of its logarithm, as R does. Give interval=, or as "
                    "variance= the square of the logarithm's standard error."
                )
        if errors is not None:
            variance = arguments.variance(errors**2)
        elif variance is not None:
            variance = arguments.variance(variance)
        flags = arguments.flags(biased)
        self._report = Report(
            statistic=statistic,
            name=name_of(statistic) if name is None else str(name),
            value=logarithm(arguments.values, "value") if ratio else arguments.values,
            labels=arguments.labels,
            has_loose_value=arguments.has_loose_value,
            variance=variance,
            lacks_correlations=errors is not None and bool(np.count_nonzero(errors) > 1),
            n=None if n is None else as_positive(n, "n"),
            interval=interval,
            is_ratio=ratio,
            includes_data=includes_data,
            biased=flags,
        )

    def __repr__(self) -> str:
        report = self._report
        value = _listed(report.value)
        if report.is_ratio:
            value = f"the logarithm of {_listed(np.exp(report.value))}"
        if report.variance is None:
            basis = f"from {report.n:g} rows"
        else:
            basis = f"with std error {_listed(np.sqrt(np.diag(report.variance)))}"
        if report.includes_data:
            basis += ", including the data"
        trust = "possibly biased" if report.biased.any() else "trusted"
        return f"<Source {report.name}: {value} {basis}, {trust}>"


def _listed(numbers: Iterable[float]) -> str:
    return ", ".join(f"{number:g}" for number in numbers)


def _check_one_uncertainty(stated: dict[str, Any], n: Any, includes_data: bool) -> None:
    given = [key for key, option in stated.items() if option is not None]
    if n is not None and not (includes_data and given):
        given.append("n")
    if len(given) != 1:
        raise InputError(
            f"A Source needs exactly one of variance, std_error, interval and n; got "
            f"{' and '.join(given) or 'none'}. For exact knowledge, use variance=0."
        )


def reports_of(sources: Any) -> list[Report]:
    """What the sources say, under distinct names."""
    listed = list(sources) if isinstance(sources, Iterable) else [sources]
    for source in listed:
        if not isinstance(source, Source):
            raise InputError(
                f"sources must be a list of ai.Source(statistic, value, ...); got {show(source)}. "
                "An Add_Inf table belongs to MVAR and MMSE."
            )
    # A Source has no public attribute; everything else works on its Report.
    reports = [source._report for source in listed]  # noqa: SLF001
    names = [report.name for report in reports]
    return [
        replace(report, name=f"{report.name} #{place + 1}")
        if names.count(report.name) > 1 or report.name == "<lambda>"
        else report
        for place, report in enumerate(reports)
    ]
