"""What `combine` returns."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from addinf_py import _plots
from addinf_py._auxiliary import intervals
from addinf_py._auxiliary.source import Components
from addinf_py._auxiliary.summary import Summary
from addinf_py._auxiliary.weighing import Weighing
from addinf_py._errors import InputError
from addinf_py._inputs import Floats, as_integer, as_probability, as_vector, unwrap
from addinf_py._resampling.schemes import Scheme

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Estimate:
    """An estimate with its uncertainty: floats for a scalar statistic, arrays for a vector.

    Attributes
    ----------
    estimate, std_error, covariance

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.combine([1, 2, 6], ai.stats.Mean(None), rng=1).baseline.estimate
    3.0
    """

    def __init__(self, estimate: Floats, covariance: Floats, scheme: Scheme) -> None:
        self._shape, self._scheme = estimate.shape, scheme
        self.estimate = unwrap(estimate)
        self.covariance = unwrap(covariance.reshape(self._shape * 2))
        self.std_error = self._shaped(np.sqrt(np.diag(covariance)))

    def confidence_interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """(low, high), widened for a small sample.

        With a flagged source the limits are percentiles of the simulated estimator, and need not
        be symmetric.

        >>> import addinf_py as ai
        >>> res = ai.combine(ai.datasets.weekly_sales(), ai.stats.Mean("A"), rng=1)
        >>> np.round(res.confidence_interval(), -3).tolist()
        [4000.0, 5000.0]
        """
        low, high = self._limits(as_probability(level, "level"))
        return self._shaped(low), self._shaped(high)

    def __repr__(self) -> str:
        estimate, error = (
            ", ".join(f"{x:.6g}" for x in np.ravel(v)) for v in (self.estimate, self.std_error)
        )
        return f"<{type(self).__name__}: {estimate} with std error {error}>"

    def _shaped(self, values: Any) -> Any:
        return unwrap(np.reshape(values, self._shape))

    def _critical_value(self, level: float) -> float:
        return intervals.critical_value(level, self._scheme)

    def _limits(self, level: float) -> Any:
        margin = self._critical_value(level) * self.std_error
        return self.estimate - margin, self.estimate + margin

    def _rows(self, level: float) -> Floats:
        """(estimate, low, high) for each component."""
        return np.column_stack([self.estimate, *self.confidence_interval(level)])


class Combined(Estimate):
    """What `combine` returns: an `Estimate`, with an account of what each source did.

    Attributes
    ----------
    baseline : Estimate
        From the data alone.
    variance_saved : float or array
        1 - variance / the baseline's variance. A flagged source that disagrees with the data by
        a few standard errors can make it negative.

    Examples
    --------
    >>> import addinf_py as ai
    >>> exact = ai.Source(ai.stats.Mean("A"), 4000, variance=0)
    >>> res = ai.combine(ai.datasets.weekly_sales(), ai.stats.Mean("A"), [exact], rng=1)
    >>> round(res.estimate, 6), round(res.variance_saved, 6)
    (4000.0, 1.0)
    """

    def __init__(
        self, plain: Floats, sources: Components, weighing: Weighing, scheme: Scheme
    ) -> None:
        self._sources, self._weighing = sources, weighing
        self._bias = sources.gap * sources.biased
        self._is_adaptive = bool((sources.biased & weighing.gap_noise.any(axis=0)).any())
        if self._is_adaptive:
            covariance = intervals.simulated_covariance(weighing, sources.gap, sources.biased)
        else:
            covariance = weighing.trusted_covariance
        shift = weighing.shift(sources.gap, self._bias).reshape(plain.shape)
        super().__init__(np.asarray(plain + shift), covariance, scheme)
        self.baseline = Estimate(plain, weighing.plain.copy(), scheme)
        before, after = np.diag(weighing.plain), np.diag(covariance)
        self.variance_saved = self._shaped((before - after) / np.where(before > 0, before, 1))

    @property
    def sources(self) -> pd.DataFrame:
        """A row for each number that a source reports.

        ``gap_se`` is the data's value less the outside one, in standard errors of that
        difference. The ``pull`` column adds up to the estimate less the baseline; a vector
        statistic has ``pull_0``, ``pull_1`` and so on.

        >>> import addinf_py as ai
        >>> source = ai.Source(ai.stats.Mean("B"), 115.4, n=260)
        >>> list(ai.combine(ai.datasets.weekly_sales(), ai.stats.Mean("A"), [source]).sources)
        ['source', 'data_value', 'outside_value', 'outside_std_error', 'biased', 'gap_se', 'pull']
        """
        sources = self._sources
        pulls = self._weighing.pulls(sources.gap, sources.biased).T
        return pd.DataFrame(
            {
                "source": sources.names,
                "data_value": sources.data_values,
                "outside_value": sources.outside_values,
                "outside_std_error": sources.outside_std_errors,
                "biased": sources.biased,
                "gap_se": self._weighing.gap_in_std_errors,
                **{f"pull_{i}" if self._shape else "pull": pull for i, pull in enumerate(pulls)},
            }
        )

    def summary(self, level: float = 0.95) -> str:
        """The estimates, the sources and the variance saved, as text; HTML in a notebook.

        >>> import addinf_py as ai
        >>> print(ai.combine([1, 2, 6], ai.stats.Mean(None), rng=1).summary())
        Estimates with 95% intervals ...
        """
        tables = []
        for label, part in (("data alone", self.baseline), ("combined", self)):
            table = pd.DataFrame(part._rows(level), columns=["estimate", "low", "high"])
            table.insert(1, "std_error", part.std_error)
            table.insert(0, "", [f"{label} [{i}]" for i in table.index] if self._shape else label)
            tables.append(table)
        heading = f"Estimates with {100 * level:g}% intervals"
        if not self._sources.names:
            return Summary.of([heading, tables[0]])
        saved = ", ".join(f"{share:.1%}" for share in np.ravel(self.variance_saved))
        return Summary.of([heading, pd.concat(tables), self.sources, f"Variance saved: {saved}"])

    def sensitivity(
        self, biases: Any = None, *, source: int | str | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """The estimate and interval if a source's bias were known to have each given size.

        This is the paper's equation (4), with its mean squared error for the interval. At a bias
        of 0 the source is trusted; as the bias grows in either direction it fades out. Other
        flagged sources stay flagged.

        Parameters
        ----------
        biases : vector, optional
            In the source's units; by default 41 values, out to 4 standard errors of the gap or
            1.5 times the gap.
        source : name or place in `sources`, optional
            By default each source in turn. With `biases` it is needed if there are several.
        level : float

        Examples
        --------
        >>> import addinf_py as ai
        >>> source = ai.Source(ai.stats.Mean("B"), 115.4, n=260)
        >>> res = ai.combine(ai.datasets.weekly_sales(), ai.stats.Mean("A"), [source], rng=1)
        >>> trace = res.sensitivity([0, 1e6])
        >>> bool(np.allclose(trace["estimate"], [res.estimate, res.baseline.estimate]))
        True
        """
        level = as_probability(level, "level")
        if source is None and biases is None and self._sources.names:
            places = list(range(len(self._sources.names)))
        else:
            places = [self._one_source(source)]
        trace = pd.concat(
            [self._trace(place, biases, level) for place in places], ignore_index=True
        )
        return trace if self._shape else trace.drop(columns="component")

    def plot(self, ax: Axes | None = None, *, level: float = 0.95, component: int = 0) -> Axes:
        """Draw the intervals without and with the sources, and each source's pull between them.

        >>> import addinf_py as ai
        >>> ax = ai.combine([1, 2, 6], ai.stats.Mean(None), rng=1).plot()
        """
        k = self._component(component)
        ends = np.array([self.baseline._rows(level)[k], self._rows(level)[k]])
        pull = self._weighing.pulls(self._sources.gap, self._sources.biased)[:, k]
        label = f"estimate and {100 * level:g}% interval"
        return _plots.pulls(ax, self._sources.names, ends, pull, label)

    def plot_sensitivity(
        self,
        ax: Axes | None = None,
        *,
        biases: Any = None,
        source: int | str | None = None,
        level: float = 0.95,
        component: int = 0,
    ) -> Axes:
        """Draw `sensitivity` for one source.

        >>> import addinf_py as ai
        >>> source = ai.Source(ai.stats.Mean(None), 4, std_error=1)
        >>> ax = ai.combine([1, 2, 6, 3], ai.stats.Mean(None), [source], rng=1).plot_sensitivity()
        """
        place, k = self._one_source(source), self._component(component)
        trace = self._trace(place, biases, as_probability(level, "level"))
        rows = trace.loc[trace["component"] == k, ["bias", "estimate", "low", "high"]].to_numpy()
        plain = self.baseline._rows(level)[k]
        return _plots.sensitivity(ax, self._sources.names[place], rows, plain, level)

    def _component(self, component: int) -> int:
        return as_integer(component, "component", 0, np.size(self.estimate) - 1)

    def _one_source(self, source: int | str | None) -> int:
        if source is None and len(self._sources.names) > 1:
            raise InputError(f"Say which source to vary: source= one of {self._sources.names}.")
        return self._sources.place_of(0 if source is None else source)

    def _trace(self, place: int, biases: Any, level: float) -> pd.DataFrame:
        sources, plain = self._sources, np.asarray(self.baseline.estimate)
        if biases is None:
            reach = max(4 * self._weighing.gap_std_error[place], 1.5 * abs(sources.gap[place]))
            biases = reach * np.arange(-20, 21) / 20
        known = replace(sources, biased=sources.biased & (np.arange(sources.gap.size) != place))
        rows = []
        for bias in as_vector(biases, "biases"):
            # The bias joins the source's variance. Sharing the flagged sources' penalty instead
            # would let one of the two slip through unpenalised.
            result = Combined(plain, known, self._weighing.with_bias(place, bias), self._scheme)
            errors = np.ravel(result.std_error)
            for k, (estimate, low, high) in enumerate(result._rows(level)):
                rows.append((sources.names[place], k, bias, estimate, errors[k], low, high))
        columns = ["source", "component", "bias", "estimate", "std_error", "low", "high"]
        return pd.DataFrame(rows, columns=columns)

    def _critical_value(self, level: float) -> float:
        return intervals.critical_value(
            level, self._scheme, self._weighing.weights_fitted(self._bias)
        )

    def _limits(self, level: float) -> Any:
        if not self._is_adaptive:
            return super()._limits(level)
        gap, biased, critical = self._sources.gap, self._sources.biased, self._critical_value(level)
        shifts = intervals.simulated_limits(self._weighing, gap, biased, level, critical)
        return self.baseline.estimate + shifts
