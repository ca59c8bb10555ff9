"""What `combine` returns."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from addinf_py import _plots
from addinf_py._auxiliary.inference import Inference
from addinf_py._auxiliary.source import Components
from addinf_py._auxiliary.summary import Summary
from addinf_py._errors import InputError, warn
from addinf_py._inputs import (
    Floats,
    as_finite,
    as_integer,
    as_probability,
    as_vector,
    show,
    unwrap,
)
from addinf_py._resampling.statistic import Observed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# By default `sensitivity` tries so many biases on each side of 0. They reach to where an honest
# source has all but faded, and in any case beyond the gap that was seen.
_BIASES_PER_SIDE = 20
_REACH_IN_STD_ERRORS, _REACH_IN_GAPS = 4, 1.5


class Estimate:
    """An estimate with its uncertainty: floats for a scalar statistic, arrays for a vector.

    Attributes
    ----------
    estimate, std_error, covariance
    labels : list or None
        The names of a vector's components, where the statistic has them.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.combine([1, 2, 6], ai.stats.Mean(None), rng=1).baseline.estimate
    3.0
    """

    def __init__(self, inference: Inference, target: Observed) -> None:
        self._inference, self._shape = inference, target.value.shape
        self.labels = None if target.labels is None else target.names
        covariance = inference.covariance()
        self.estimate = self._shaped(inference.estimate)
        self.covariance = unwrap(covariance.reshape(self._shape * 2))
        self.std_error = self._shaped(np.sqrt(np.diag(covariance)))

    @property
    def interval_method(self) -> Any:
        """The name of the method behind each interval and p-value: text, or an array of it.

        It is "woodruff", "simulated", "bootstrap-t" or "edgeworth", whatever the level. The
        manual's page on methods describes each.

        >>> import addinf_py as ai
        >>> ai.combine(ai.datasets.weekly_sales(), ai.stats.Median("A"), rng=1).interval_method
        'woodruff'
        """
        names = [method.name for method in self._inference.methods]
        return np.reshape(names, self._shape) if self._shape else names[0]

    def confidence_interval(self, level: float = 0.95) -> tuple[Any, Any]:
        """(low, high), each shaped like `estimate`, widened for few rows and for skewed data.

        The limits need not be symmetric. Where the data cannot support them, it warns.

        >>> import addinf_py as ai
        >>> res = ai.combine(ai.datasets.weekly_sales(), ai.stats.Mean("A"), rng=1)
        >>> np.round(res.confidence_interval(), -3).tolist()
        [4000.0, 5000.0]
        """
        low, high = _limits(self._inference, level)
        return self._shaped(low), self._shaped(high)

    def p_value(self, null: Any = 0) -> Any:
        """The two-sided p-value of `null`, for each component; `null` may be one for each.

        It is below 0.05 just when the 95% interval leaves `null` out, and so for every level.
        The smallest that it gives is 2e-17.

        >>> import addinf_py as ai
        >>> res = ai.combine(ai.datasets.weekly_sales(), ai.stats.Mean("A"), rng=1)
        >>> round(res.p_value(res.confidence_interval(0.9)[0]), 3)
        0.1
        """
        nulls, size = as_finite(null, "null"), np.size(self.estimate)
        if nulls.shape not in ((), (size,)):
            raise InputError(f"null must be one number, or {size}; got {show(null)}.")
        _check_same_labels(null, self.labels)
        # The same doubts hold as for the usual interval.
        _limits(self._inference, 0.95)
        each = enumerate(np.broadcast_to(nulls, size).tolist())
        return self._shaped([self._inference.p_value(place, value) for place, value in each])

    def __repr__(self) -> str:
        estimate, error = (
            ", ".join(f"{x:.6g}" for x in np.ravel(v)) for v in (self.estimate, self.std_error)
        )
        return f"<{type(self).__name__}: {estimate} with std error {error}>"

    def _shaped(self, values: Any) -> Any:
        return unwrap(np.reshape(values, self._shape))


def _check_same_labels(null: Any, labels: list[Any] | None) -> None:
    if isinstance(null, pd.Series) and labels is not None and list(null.index) != labels:
        raise InputError(f"null has the labels {list(null.index)}; give them as in {labels}.")


def _limits(inference: Inference, level: float) -> tuple[Floats, Floats]:
    """The lower and the upper limits of every component, with one warning for each doubt."""
    tail = (1 - as_probability(level, "level")) / 2
    each = [inference.limits(component, tail) for component in range(inference.estimate.size)]
    for doubt in dict.fromkeys(doubt for limits in each for doubt in limits.doubts):
        warn(
            f"The {100 * level:g}% interval may miss more often than it says: {doubt}. It needs "
            "more data."
        )
    low, high = np.array([(limits.low, limits.high) for limits in each], float).T
    return low, high


def _rows(inference: Inference, level: float) -> Floats:
    """(estimate, low, high) for each component."""
    return np.column_stack([inference.estimate, *_limits(inference, level)])


class Combined(Estimate):
    """What `combine` returns: an `Estimate`, with an account of what each source did.

    Attributes
    ----------
    baseline : Estimate
        From the data alone.
    variance_saved : float or array
        1 - variance / the baseline's variance. Useless sources can make it negative, and so can
        a flagged one that disagrees with the data by a few standard errors.

    Examples
    --------
    >>> import addinf_py as ai
    >>> exact = ai.Source(ai.stats.Mean("A"), 4000, variance=0)
    >>> res = ai.combine(ai.datasets.weekly_sales(), ai.stats.Mean("A"), [exact], rng=1)
    >>> round(res.estimate, 6), round(res.variance_saved, 6)
    (4000.0, 1.0)
    """

    def __init__(self, inference: Inference, target: Observed, sources: Components) -> None:
        super().__init__(inference, target)
        self._sources, self._target, self._names = sources, target, target.names
        self.variance_saved = self._shaped(inference.variance_saved())

    @cached_property
    def baseline(self) -> Estimate:
        return Estimate(self._alone, self._target)

    @cached_property
    def _alone(self) -> Inference:
        return self._inference.baseline()

    @property
    def sources(self) -> pd.DataFrame:
        """A row for each number that a source reports.

        ``gap_se`` is the data's value less the outside one, in standard errors of that
        difference. The ``pull`` column adds up to the estimate less the baseline. ``shrunk`` runs
        from 0, for a weight that is the paper's, to 1, for one that was dropped as noise. A vector
        statistic has ``pull_0``, ``shrunk_0`` and so on, in the order of `labels`.

        >>> import addinf_py as ai
        >>> source = ai.Source(ai.stats.Mean("B"), 115.4, n=260)
        >>> list(ai.combine(ai.datasets.weekly_sales(), ai.stats.Mean("A"), [source]).sources)
        ['source', 'data_value', 'outside_value', 'outside_std_error', 'biased', 'gap_se', 'pull',
         'shrunk']
        """
        sources, solution = self._sources, self._inference.solution
        by_component = {"pull": self._inference.pulls().T, "shrunk": 1 - solution.shrinkage.kept}
        return pd.DataFrame(
            {
                "source": sources.names,
                "data_value": sources.data_values,
                "outside_value": sources.outside_values,
                "outside_std_error": sources.outside_std_errors,
                "biased": sources.biased,
                "gap_se": solution.gap_in_std_errors,
                **{
                    f"{name}_{place}" if self._shape else name: column
                    for name, columns in by_component.items()
                    for place, column in enumerate(columns)
                },
            }
        )

    def summary(self, level: float = 0.95) -> str:
        """The estimates, the sources and the variance saved, as text; HTML in a notebook.

        >>> import addinf_py as ai
        >>> print(ai.combine([1, 2, 6, 3, 4], ai.stats.Mean(None), rng=1).summary())
        Estimates with 95% intervals ...
        """
        tables = []
        for label, part in (("data alone", self._alone), ("combined", self._inference)):
            table = pd.DataFrame(_rows(part, level), columns=["estimate", "low", "high"])
            table.insert(1, "std_error", np.sqrt(np.diag(part.covariance())))
            table.insert(0, "", [f"{label} [{n}]" for n in self._names] if self._shape else label)
            tables.append(table)
        heading = f"Estimates with {100 * level:g}% intervals"
        if not self._sources.names:
            return Summary.of([heading, tables[0]])
        saved = ", ".join(f"{share:.1%}" for share in np.ravel(self.variance_saved))
        sources = self.sources
        if not (shrunk := sources.filter(regex="^shrunk")).any(axis=None):
            sources = sources.drop(columns=shrunk.columns)
        if self.labels is not None:
            sources.columns = [self._by_label(column) for column in sources.columns]
        return Summary.of([heading, pd.concat(tables), sources, f"Variance saved: {saved}"])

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

        Returns
        -------
        pandas.DataFrame
            The columns ``source``, ``bias``, ``estimate``, ``std_error``, ``low`` and ``high``,
            and for a vector statistic ``component``.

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

    def plot(
        self, ax: Axes | None = None, *, level: float = 0.95, component: int | str = 0
    ) -> Axes:
        """Draw the intervals without and with the sources, and each source's pull between them.

        For a vector statistic, `component` is a place or one of `labels`. Returns the axes.

        >>> import addinf_py as ai
        >>> ax = ai.combine([1, 2, 6, 3, 4], ai.stats.Mean(None), rng=1).plot()
        """
        k = self._component(component)
        ends = np.array([_rows(self._alone, level)[k], _rows(self._inference, level)[k]])
        pull, label = self._inference.pulls()[:, k], self._axis_label(k, level)
        return _plots.pulls(ax, self._sources.names, ends, pull, label)

    def plot_sensitivity(
        self,
        ax: Axes | None = None,
        *,
        biases: Any = None,
        source: int | str | None = None,
        level: float = 0.95,
        component: int | str = 0,
    ) -> Axes:
        """Draw `sensitivity` for one source, and return the axes.

        >>> import addinf_py as ai
        >>> source = ai.Source(ai.stats.Mean(None), 4, std_error=1)
        >>> ax = ai.combine([1, 2, 6, 3], ai.stats.Mean(None), [source], rng=1).plot_sensitivity()
        """
        place, k = self._one_source(source), self._component(component)
        trace = self._trace(place, biases, as_probability(level, "level"))
        rows = trace.loc[trace["component"] == k, ["bias", "estimate", "low", "high"]].to_numpy()
        plain, label = _rows(self._alone, level)[k], self._axis_label(k, level)
        return _plots.sensitivity(ax, self._sources.names[place], rows, plain, label)

    def _by_label(self, column: str) -> str:
        name, _, place = column.rpartition("_")
        return f"{name} [{self._names[int(place)]}]" if place.isdigit() else column

    def _axis_label(self, place: int, level: float) -> str:
        name = "estimate" if self.labels is None else f"estimate of {self.labels[place]}"
        return f"{name} and {100 * level:g}% interval"

    def _component(self, component: int | str) -> int:
        if not isinstance(component, str):
            return as_integer(component, "component", 0, np.size(self.estimate) - 1)
        if component not in self._names:
            raise InputError(f"component must be one of {self._names}; got {component!r}.")
        return self._names.index(component)

    def _one_source(self, source: int | str | None) -> int:
        if source is None and len(self._sources.names) > 1:
            raise InputError(f"Say which source to vary: source= one of {self._sources.names}.")
        return self._sources.place_of(0 if source is None else source)

    def _trace(self, place: int, biases: Any, level: float) -> pd.DataFrame:
        solution, name = self._inference.solution, self._sources.names[place]
        if biases is None:
            std_error = np.sqrt(solution.gap_covariance[place, place])
            reach = max(_REACH_IN_STD_ERRORS * std_error, _REACH_IN_GAPS * abs(solution.gap[place]))
            biases = reach * np.arange(-_BIASES_PER_SIDE, _BIASES_PER_SIDE + 1) / _BIASES_PER_SIDE
        rows = []
        for bias in as_vector(biases, "biases"):
            known = replace(
                self._inference,
                solution=solution.with_known_bias(place, bias),
                allows_for_weights=False,
            )
            errors = np.sqrt(np.diag(known.covariance()))
            for k, (estimate, low, high) in enumerate(_rows(known, level)):
                rows.append((name, k, bias, estimate, errors[k], low, high))
        columns = ["source", "component", "bias", "estimate", "std_error", "low", "high"]
        return pd.DataFrame(rows, columns=columns)
