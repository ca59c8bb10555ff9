"""One piece of outside information."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from addinf_py._errors import InputError
from addinf_py._inputs import (
    Flags,
    Floats,
    as_covariance,
    as_flags,
    as_integer,
    as_positive,
    as_vector,
    check_same_index,
    show,
)
from addinf_py._resampling.statistic import Statistic, labels_of, name_of


class Source:
    """An outside estimate of a statistic that can also be computed on the data.

    It must be independent of the data, and of the other sources. Numbers that come from one
    outside sample belong in one vector source.

    Parameters
    ----------
    statistic : callable
        Computes, on the data, the quantity that the source reports.
    value : float or vector
        What the source reports.
    variance, std_error, n
        Its uncertainty; give exactly one. `variance` is a number, a vector or a covariance
        matrix, and 0 for exact knowledge. `n` is the number of rows behind the value: its
        variance is then the bootstrap variance on the data, times the data's rows, over `n`.
        That takes them as sampled like the data, in the same strata, clusters or blocks.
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
    """

    def __init__(
        self,
        statistic: Callable[[Any], Any],
        value: Any,
        *,
        variance: Any = None,
        std_error: Any = None,
        n: float | None = None,
        biased: Any = False,
        name: str | None = None,
    ) -> None:
        Statistic.checked(statistic, "statistic")
        values = as_vector(value, "value")
        size = values.size

        options = {"variance": variance, "std_error": std_error, "n": n}
        check_same_index({"value": value, **options, "biased": biased})
        given = [key for key, option in options.items() if option is not None]
        if len(given) != 1:
            raise InputError(
                f"A Source needs exactly one of variance, std_error and n; got "
                f"{' and '.join(given) or 'none'}. For exact knowledge, use variance=0."
            )
        if any(isinstance(x, Real) and x == 0 for x in (variance, std_error)):
            variance = np.zeros(size)
        elif std_error is not None:
            errors = as_vector(std_error, "std_error")
            if errors.size != size or (errors < 0).any():
                raise InputError(
                    f"std_error must be {size} number(s) of 0 or more; got {show(std_error)}."
                )
            variance = errors**2
        n = None if n is None else as_positive(n, "n")
        variance = None if variance is None else as_covariance(variance, size, "variance")

        flags = as_flags(biased, "biased")
        if flags.size not in (1, size):
            raise InputError(
                f"biased must be one flag, or {size}, one per value; got {flags.size}."
            )
        self._report = Report(
            statistic=statistic,
            name=name_of(statistic) if name is None else str(name),
            value=values,
            labels=labels_of(value),
            variance=variance,
            n=n,
            biased=np.resize(flags, size),
        )

    def __repr__(self) -> str:
        report = self._report
        value = ", ".join(f"{number:g}" for number in report.value)
        if report.variance is None:
            basis = f"from {report.n:g} rows"
        else:
            basis = "with std error " + ", ".join(f"{v**0.5:g}" for v in np.diag(report.variance))
        trust = "possibly biased" if report.biased.any() else "trusted"
        return f"<Source {report.name}: {value} {basis}, {trust}>"


@dataclass(frozen=True, kw_only=True)
class Report:
    """A source's checked arguments. It has either `variance` or `n`."""

    statistic: Callable[[Any], Any]
    name: str
    value: Floats
    labels: Any
    variance: Floats | None
    n: float | None
    biased: Flags

    def covariance(self, on_data: Floats, n_rows: int) -> Floats:
        """The source's own covariance, given that of its statistic on the data."""
        if self.variance is not None:
            return self.variance
        assert self.n is not None
        return on_data * (n_rows / self.n)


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


@dataclass(frozen=True)
class Components:
    """The sources, flattened to one entry per number that they report."""

    names: list[str]
    data_values: Floats
    outside_values: Floats
    outside_std_errors: Floats
    biased: Flags

    @property
    def gap(self) -> Floats:
        return self.data_values - self.outside_values

    def place_of(self, source: int | str) -> int:
        """The place of the component that a user named or numbered."""
        if not self.names:
            raise InputError("There is no source whose bias could be varied.")
        if not isinstance(source, str):
            return as_integer(source, "source", 0, len(self.names) - 1)
        if source not in self.names:
            raise InputError(f"source must be one of {self.names}, or a place; got {source!r}.")
        return self.names.index(source)
