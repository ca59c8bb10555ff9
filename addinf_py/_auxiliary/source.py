"""One piece of outside information."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from addinf_py._auxiliary.printed import logarithm
from addinf_py._auxiliary.report import Arguments, Report
from addinf_py._auxiliary.studies import Studies
from addinf_py._errors import InputError
from addinf_py._inputs import as_positive, as_probability, as_switch, show
from addinf_py._resampling.statistic import Statistic, name_of

_USUAL_LEVEL = 0.95


class Source:
    """One piece of outside information: a reported value, with its uncertainty.

    The value must be an estimate of a statistic that can also be computed on your data. Give its
    uncertainty in exactly one way: `interval`, `std_error`, `variance` or `n`.

    A source must be independent of the other sources. So put all the numbers that come from one
    outside sample into one source, as a vector. It must also be independent of your data, unless
    you set `includes_data`.

    Parameters
    ----------
    statistic : callable
        Computes, on your data, the quantity that the source reports.
    value : float, vector, dict or Series
        What the source reports. The labels of a dict or a Series are matched to those of the
        statistic by name, and R's names for coefficients work too. Labels that match only in part
        are refused. If no label matches, the values are taken in order, with a warning. The same
        holds for labels on the other arguments.
    variance : float, vector or matrix, optional
        The variance of `value`, or its covariance matrix. A vector means that the values are
        independent of each other. 0 means that `value` is exact.
    std_error : float or vector, optional
        The standard error of `value`. For a mean, that is the standard deviation divided by the
        square root of the sample size. The correlations between several values are estimated from
        your data.
    interval : pair, optional
        The confidence interval of `value`, as (low, high). For several values, give a list of
        pairs, a dict of pairs, or a table of two columns. Their correlations are estimated from
        your data.
    n : float, optional
        The number of rows behind `value`. Its variance is then that of the statistic on your data,
        scaled from the rows that the statistic uses to `n` rows. This assumes that the outside
        rows vary as yours do, and were sampled with the same kind of strata, clusters or blocks.
    level : float
        The confidence level of `interval`, which is read as a normal interval.
    ratio : bool
        True if `value` is an odds, hazard or rate ratio and the statistic is its logarithm, as the
        coefficients of `GLM` and `Cox` are. Give `value` and `interval` as ratios, but `variance`
        as that of the logarithm. `std_error` is refused, because programs print it on either scale.
    includes_data : bool
        True if your own rows are among those behind `value`, as in a registry. You may then give
        `n` as well as one of the other kinds of uncertainty.
    biased : bool, or one per value
        True flags the source as possibly biased, by an unknown amount. The more it disagrees with
        your data, the less weight it then gets.
    max_bias : float, or one per value, optional
        The largest bias that the source can have, in the units of the statistic. With `ratio`,
        that is the logarithmic scale. The confidence interval then holds for any bias up to this
        bound. Give `max_bias` or `biased`, not both.
    name : str, optional
        What tables and warnings call the source.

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
        max_bias: Any = None,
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
        flags, bounds = arguments.flags(biased), arguments.max_bias(max_bias)
        if (flags & (bounds > 0)).any():
            raise InputError(
                "Give biased=True or max_bias, not both. Flag a source if its bias could be of any "
                "size, and give a bound if you know the most that it can be."
            )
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
            max_bias=bounds,
        )

    @classmethod
    def from_studies(
        cls,
        statistic: Callable[[Any], Any],
        values: Any,
        *,
        std_error: Any = None,
        interval: Any = None,
        n: Any = None,
        level: float = _USUAL_LEVEL,
        ratio: bool = False,
        biased: bool = False,
        name: str | None = None,
    ) -> Source:
        """Make one source from several earlier studies of the same quantity.

        This is a random-effects meta-analysis by restricted maximum likelihood, as in R's
        ``metafor::rma``. The more the studies differ from each other, the less weight the source
        gets. With few studies that difference is itself uncertain, and `combine` widens its
        standard error and its confidence interval to allow for that.

        Parameters
        ----------
        statistic : callable
            Computes, on your data, the one number that each study reports.
        values : vector
            The value of each study. There must be at least two.
        std_error, interval, n
            The uncertainty of each study. Give exactly one of the three. With `n`, a study's
            variance is the variance per row in your data, divided by the study's `n`. For a
            proportion, the variance per row is the binomial one at the studies' mean.
        level, ratio, biased, name
            As for `Source`.

        Returns
        -------
        Source
            What the studies predict for your study. See its `mean` and `tau`.

        Examples
        --------
        >>> import addinf_py as ai
        >>> past = ai.Source.from_studies(ai.stats.Mean("y"), [10, 14, 18], std_error=[2, 2, 2])
        >>> round(past.mean, 3), round(past.tau**2, 3)
        (14.0, 12.0)
        """
        given = [
            key
            for key, x in {"std_error": std_error, "interval": interval, "n": n}.items()
            if x is not None
        ]
        if len(given) != 1:
            raise InputError(
                f"from_studies needs exactly one of std_error, interval and n; got "
                f"{' and '.join(given) or 'none'}."
            )
        arguments = Arguments(values, "values")
        if arguments.size < 2:
            raise InputError(
                f"values must hold at least two studies; got {show(values)}. One study shows no "
                "differences between studies: give it as a Source with biased=True or max_bias."
            )
        # As one vector source, they get the same reading and the same checks.
        rows = None if n is None else arguments.sizes(n)
        stated = {"std_error": std_error, "interval": interval} if n is None else {"n": 1}
        each = cls(statistic, values, level=level, ratio=ratio, **stated)._report  # noqa: SLF001
        source = cls(statistic, 0, n=1, biased=as_switch(biased, "biased"), name=name)
        report = replace(source._report, is_ratio=each.is_ratio)
        if rows is not None:
            mean = np.average(each.value, weights=rows, keepdims=True)
            source._report = replace(report, value=mean, n=rows.sum(), unsized=(each.value, rows))
            return source
        assert each.variance is not None
        if each.is_exact.any():
            raise InputError(f"std_error must be above 0 for every study; got {show(std_error)}.")
        source._report = report.with_studies(Studies(each.value, np.diag(each.variance)))
        return source

    @classmethod
    def from_data(
        cls,
        statistic: Callable[[Any], Any],
        table: Any,
        *,
        strata: Any = None,
        cluster: Any = None,
        block_length: int | None = None,
        n_resamples: int = 2000,
        rng: Any = 0,
        includes_data: bool = False,
        biased: Any = False,
        max_bias: Any = None,
        name: str | None = None,
    ) -> Source:
        """Make a source from outside rows, by computing the statistic and its covariance on them.

        The table needs only the columns that the statistic uses. It can hold the patients of an
        earlier trial, for example, or unlabelled rows with a model's predictions.

        Parameters
        ----------
        statistic : callable
            What to compute, both on `table` and on your data.
        table
            The outside rows, in any form that `combine` takes.
        strata, cluster, block_length, n_resamples, rng
            As for `combine`, but for `table`. Means, proportions and regressions need no resamples.
        includes_data, biased, max_bias, name
            As for `Source`.

        Returns
        -------
        Source
            The value of the statistic on `table`, with its uncertainty.

        Examples
        --------
        >>> import addinf_py as ai
        >>> ai.Source.from_data(ai.stats.Mean("x"), {"x": [1, 3, 5, 7]}, name="register")
        <Source register: 4 with std error 1.29099, trusted>
        """
        # That module runs `combine`, which needs this one.
        from addinf_py._auxiliary.outside_table import summarise

        how = {"strata": strata, "cluster": cluster, "block_length": block_length}
        value, variance, n_rows = summarise(statistic, table, n_resamples, rng, how)
        return cls(
            statistic,
            value,
            variance=variance,
            n=n_rows if includes_data or variance is None else None,
            includes_data=includes_data,
            biased=biased,
            max_bias=max_bias,
            name=name,
        )

    @property
    def mean(self) -> float | None:
        """The pooled mean of the studies given to `from_studies`.

        It is None for other sources, and for studies that were given by `n`. With `ratio`, it is
        the mean of the logarithms.
        """
        return self._report.studies.prediction[0] if self._report.studies else None

    @property
    def tau(self) -> float | None:
        """The standard deviation between the true values of the studies given to `from_studies`.

        It is None where `mean` is, and on the same scale as `mean`.
        """
        return self._report.studies.tau if self._report.studies else None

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
        if report.studies:
            basis += f", from {report.studies.values.size} studies with tau {report.studies.tau:g}"
        elif report.unsized:
            basis += f" in {report.unsized[0].size} studies"
        trust = "possibly biased" if report.biased.any() else "trusted"
        if report.max_bias.any():
            trust = f"with a bias of at most {_listed(report.max_bias)}"
        return f"<Source {report.name}: {value} {basis}, {trust}>"


def _listed(numbers: Iterable[float]) -> str:
    return ", ".join(f"{number:g}" for number in numbers)


def _check_one_uncertainty(stated: dict[str, Any], n: Any, includes_data: bool) -> None:
    given = [key for key, option in stated.items() if option is not None]
    if n is not None and not (includes_data and given):
        given.append("n")
    if len(given) != 1:
        advice = (
            "For a mean with a standard deviation sd and n rows, give only std_error=sd / n**0.5."
            if given
            else "If the value is exact, give variance=0."
        )
        raise InputError(
            f"A Source needs exactly one of variance, std_error, interval and n; got "
            f"{' and '.join(given) or 'none'}. They say how uncertain its value is. {advice}"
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
    # Everything else works on a Source's Report.
    reports = [source._report for source in listed]  # noqa: SLF001
    names = [report.name for report in reports]
    return [
        replace(report, name=f"{report.name} #{place + 1}")
        if names.count(report.name) > 1 or report.name == "<lambda>"
        else report
        for place, report in enumerate(reports)
    ]
