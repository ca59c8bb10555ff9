"""What `combine` returns."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from addinf_py._auxiliary import plots
from addinf_py._auxiliary.components import Components
from addinf_py._auxiliary.estimate import Estimate, limits_of, rows_of
from addinf_py._auxiliary.inference import Inference
from addinf_py._auxiliary.labels import Spellings, places_by_name
from addinf_py._auxiliary.summary import Summary
from addinf_py._auxiliary.tipping import Tipping
from addinf_py._errors import InputError
from addinf_py._inputs import Floats, as_integer, as_probability, as_switch, as_vector
from addinf_py._resampling.statistic import Observed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# By default `sensitivity` tries so many biases on each side of 0. They reach to where an honest
# source has all but faded, and in any case beyond the gap that was seen.
_BIASES_PER_SIDE = 20
_REACH_IN_STD_ERRORS, _REACH_IN_GAPS = 4, 1.5


class Combined(Estimate):
    """The result of `combine`: an `Estimate`, and what each source did to it.

    It has every attribute and method of `Estimate`, such as `estimate`, `std_error`,
    `confidence_interval` and `p_value`.

    Attributes
    ----------
    variance_saved : float or array
        The share of the variance that the sources removed, compared with `baseline`. It can be
        negative if the sources are useless, or if a possibly biased source disagrees with the data
        by a few standard errors. For a proportion, both variances are taken at the combined
        proportion.
    effective_n : float or array
        What the sources were worth in rows: how many more rows the data alone would need to be as
        precise. It counts rows like those that the target uses. It allows for the largest bias
        that `max_bias` permits, but for no other bias.

    Examples
    --------
    >>> import addinf_py as ai
    >>> exact = ai.Source(ai.stats.Mean("A"), 4000, variance=0)
    >>> res = ai.combine(ai.datasets.weekly_sales(), ai.stats.Mean("A"), [exact], rng=1)
    >>> round(res.estimate, 6), round(res.variance_saved, 6)
    (4000.0, 1.0)
    """

    def __init__(
        self,
        inference: Inference,
        target: Observed,
        sources: Components,
        spellings: Spellings,
        n_rows: int,
    ) -> None:
        super().__init__(inference, target, spellings)
        self._sources, self._target, self._names = sources, target, target.names
        self.variance_saved = self._shaped(inference.variance_saved())
        self.effective_n = self._shaped(n_rows * inference.rows_gained())

    def _repr_html_(self) -> str:
        summary = self.summary()
        assert isinstance(summary, Summary)
        return summary.html

    @cached_property
    def baseline(self) -> Estimate:
        """The `Estimate` from the data alone, without the sources."""
        return Estimate(self._alone, self._target, self._spellings)

    @cached_property
    def _alone(self) -> Inference:
        return self._inference.baseline()

    @property
    def sources(self) -> pd.DataFrame:
        """A DataFrame with a row for each number that a source reports, and these columns.

        - ``source``: its name.
        - ``data_value``: the source's statistic, computed on your data.
        - ``outside_value``, ``outside_std_error``: what the source reports. A ratio is shown as
          its logarithm.
        - ``biased``: whether the source is treated as possibly biased.
        - ``gap_se``: ``data_value`` minus ``outside_value``, in standard errors of that difference.
        - ``pull``: how far the source moved the estimate. The column adds up to `estimate` minus
          the estimate of `baseline`.
        - ``shrunk``: how far its weight was reduced as noise, from 0 (not at all) to 1 (dropped).

        If the target is a vector, there are columns ``pull_0``, ``shrunk_0`` and so on, in the
        order of `labels`.

        Examples
        --------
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

    def summary(self, level: float = 0.95, *, ratio: bool = False) -> str:
        """Report the estimate with and without the sources, and what each source did.

        Parameters
        ----------
        level : float
            The confidence level of the intervals.
        ratio : bool
            True shows an estimate on the logarithmic scale, such as a coefficient of `GLM` or
            `Cox`, as an odds, hazard or rate ratio.

        Returns
        -------
        str
            The report. A notebook shows it as tables. `sources` explains the second table.

        Examples
        --------
        >>> import addinf_py as ai
        >>> print(ai.combine([1, 2, 6, 3, 4], ai.stats.Mean(None), rng=1).summary())
        Estimates with 95% intervals ...
        """
        tables, ratio = [], as_switch(ratio, "ratio")
        for label, part in (("data alone", self._alone), ("combined", self._inference)):
            rows = _on_scale(rows_of(part, level), ratio)
            table = pd.DataFrame(rows, columns=["ratio" if ratio else "estimate", "low", "high"])
            errors = np.sqrt(np.diag(part.covariance()))
            table.insert(1, "log_std_error" if ratio else "std_error", errors)
            table.insert(0, "", [f"{label} [{n}]" for n in self._names] if self._shape else label)
            tables.append(table)
        heading = f"{'Ratios' if ratio else 'Estimates'} with {100 * level:g}% intervals"
        if direction := self._inference.target.traits.direction:
            heading += f", for {direction}"
        if not self._sources.names:
            return Summary.of([heading, tables[0]])
        saved = ", ".join(f"{share:.1%}" for share in np.ravel(self.variance_saved))
        sources = self.sources
        if not (shrunk := sources.filter(regex="^shrunk")).any(axis=None):
            sources = sources.drop(columns=shrunk.columns)
        if self.labels is not None:
            sources.columns = [self._by_label(column) for column in sources.columns]
        parts = [heading, pd.concat(tables), sources, *self._sources.notes]
        return Summary.of([*parts, f"Variance saved: {saved}"])

    def sensitivity(
        self, biases: Any = None, *, source: int | str | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Show how the result changes as a source is given less weight.

        You assume a size for the source's bias, and the source loses weight accordingly, by
        equation (4) of Tarima and Zenkova. At a bias of 0 it is trusted. The sign of the bias
        does not matter, because the bias is not subtracted; `tipping_point` does that. The
        interval rests on the mean squared error. Other possibly biased sources stay flagged.

        Parameters
        ----------
        biases : vector, optional
            The biases to assume, in the source's units. The default is 41 values around 0. They
            reach 4 standard errors of the gap, or 1.5 times the gap if that is larger.
        source : str or int, optional
            The source's name, or its row number in `sources`. The default is each source in turn.
            If you give `biases` and there are several sources, you must choose one.
        level : float
            The confidence level of the intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each bias, with the columns ``source``, ``bias``, ``estimate``,
            ``std_error``, ``low`` and ``high``. If the target is a vector, ``component`` says
            which of its numbers a row is for.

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

    def tipping_point(
        self, null: Any = 0, *, level: float = 0.95, alternative: str = "two-sided"
    ) -> pd.DataFrame:
        """Find how biased each source would have to be for the conclusion to change.

        The conclusion is whether the confidence interval excludes `null`. A bias is the source's
        value minus the true value. Each bias that is tried is subtracted from one source's value,
        and the analysis is repeated with the other sources unchanged.

        Parameters
        ----------
        null, level, alternative
            As for `p_value` and `confidence_interval`.

        Returns
        -------
        pandas.DataFrame
            A row for each source. ``bias`` is the smallest bias that changes the conclusion, with
            its sign and in the source's units. ``true_value`` is the source's value minus that
            bias, and ``estimate`` is the result with that value. All three are NaN if no bias
            changes the conclusion. If the target is a vector, each ``component`` has its own rows.

        Examples
        --------
        >>> import addinf_py as ai
        >>> source = ai.Source(ai.stats.Mean("B"), 115.4, n=260)
        >>> res = ai.combine(ai.datasets.weekly_sales(), ai.stats.Mean("A"), [source], rng=1)
        >>> (bias,) = res.tipping_point(null=3400)["bias"]
        >>> corrected = ai.Source(ai.stats.Mean("B"), 115.4 - bias, n=260)
        >>> again = ai.combine(ai.datasets.weekly_sales(), ai.stats.Mean("A"), [corrected], rng=1)
        >>> round(bias), round(again.p_value(3400), 3)
        (5, 0.05)
        """
        self._sources.place_of(0)
        rows = [
            (name, k, *self._tipping(place, k, level, alternative).point(own_null))
            for place, name in enumerate(self._sources.names)
            for k, own_null in enumerate(self._nulls(null))
        ]
        table = pd.DataFrame(
            rows, columns=["source", "component", "bias", "true_value", "estimate"]
        )
        return table if self._shape else table.drop(columns="component")

    def plot_tipping_point(
        self,
        ax: Axes | None = None,
        *,
        null: Any = 0,
        source: int | str | None = None,
        level: float = 0.95,
        alternative: str = "two-sided",
        component: int | str = 0,
        ratio: bool = False,
    ) -> Axes:
        """Draw the estimate and its interval against one source's bias, and mark the tipping point.

        Parameters
        ----------
        ax, component, ratio
            As for `plot`.
        null, level, alternative
            As for `tipping_point`. With `ratio`, still give `null` as a logarithm.
        source : str or int, optional
            The source's name, or its row number in `sources`. It is needed if there are several.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import addinf_py as ai
        >>> source = ai.Source(ai.stats.Mean(None), 4, std_error=1)
        >>> ax = ai.combine([1, 2, 6, 3], ai.stats.Mean(None), [source], rng=1).plot_tipping_point()
        """
        place, k, ratio = (
            self._one_source(source),
            self._component(component),
            as_switch(ratio, "ratio"),
        )
        tipping, own_null = self._tipping(place, k, level, alternative), self._nulls(null)[k]
        bias = tipping.point(own_null)[0]
        rows = tipping.trace(bias)
        rows[:, 1:] = _on_scale(rows[:, 1:], ratio)
        label, shown_null = self._axis_label(k, level, ratio), _on_scale(np.array(own_null), ratio)
        ax = plots.tipping_point(ax, self._sources.names[place], rows, shown_null, bias, label)
        if ratio:
            ax.set_yscale("log")
            _as_ratios(ax.yaxis)
        return ax

    def _tipping(self, place: int, component: int, level: float, alternative: str) -> Tipping:
        # That checks the arguments, and gives the doubts that hold for the interval as it is.
        limits_of(self._inference, level, alternative)
        return Tipping(self._inference, self._sources, place, component, 1 - level, alternative)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        level: float = 0.95,
        component: int | str = 0,
        ratio: bool = False,
    ) -> Axes:
        """Draw the intervals without and with the sources, and how far each moved the estimate.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        level : float
            The confidence level of the intervals.
        component : int or str
            If the target is a vector, which of its numbers to draw: a position or one of `labels`.
        ratio : bool
            As for `summary`. The ratios are drawn on a logarithmic axis.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import addinf_py as ai
        >>> ax = ai.combine([1, 2, 6, 3, 4], ai.stats.Mean(None), rng=1).plot()
        """
        k, ratio = self._component(component), as_switch(ratio, "ratio")
        ends = np.array([rows_of(self._alone, level)[k], rows_of(self._inference, level)[k]])
        ends[np.isinf(ends)] = np.nan
        pull, label = self._inference.pulls()[:, k], self._axis_label(k, level, ratio)
        if ratio:
            pull = np.diff(_on_scale(np.cumsum([ends[0, 0], *pull]), ratio))
        ax = plots.pulls(ax, self._sources.names, _on_scale(ends, ratio), pull, label)
        if ratio:
            ax.set_xscale("log")
            _as_ratios(ax.xaxis)
        return ax

    def plot_sensitivity(
        self,
        ax: Axes | None = None,
        *,
        biases: Any = None,
        source: int | str | None = None,
        level: float = 0.95,
        component: int | str = 0,
        ratio: bool = False,
    ) -> Axes:
        """Draw the result of `sensitivity` for one source.

        Parameters
        ----------
        ax, component, ratio
            As for `plot`.
        biases, source, level
            As for `sensitivity`. `source` is needed if there are several.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Examples
        --------
        >>> import addinf_py as ai
        >>> source = ai.Source(ai.stats.Mean(None), 4, std_error=1)
        >>> ax = ai.combine([1, 2, 6, 3], ai.stats.Mean(None), [source], rng=1).plot_sensitivity()
        """
        place, k = self._one_source(source), self._component(component)
        trace = self._trace(place, biases, as_probability(level, "level"))
        rows = trace.loc[trace["component"] == k, ["bias", "estimate", "low", "high"]].to_numpy()
        rows = np.column_stack([rows[:, 0], _on_scale(rows[:, 1:], as_switch(ratio, "ratio"))])
        plain = _on_scale(rows_of(self._alone, level)[k], ratio)
        label = self._axis_label(k, level, ratio)
        ax = plots.sensitivity(ax, self._sources.names[place], rows, plain, label)
        if ratio:
            ax.set_yscale("log")
            _as_ratios(ax.yaxis)
        return ax

    def _by_label(self, column: str) -> str:
        name, _, place = column.rpartition("_")
        return f"{name} [{self._names[int(place)]}]" if place.isdigit() else column

    def _axis_label(self, place: int, level: float, ratio: bool) -> str:
        kind = "ratio" if ratio else "estimate"
        name = kind if self.labels is None else f"{kind} of {self.labels[place]}"
        return f"{name} and {100 * level:g}% interval"

    def _component(self, component: int | str) -> int:
        if not isinstance(component, str):
            return as_integer(component, "component", 0, np.size(self.estimate) - 1)
        if component in self._names:
            return self._names.index(component)
        for place, names in enumerate(self._spellings):
            if places_by_name(pd.Index([component]), [names], "component") is not None:
                return place
        raise InputError(f"component must be one of {self._names}; got {component!r}.")

    def _one_source(self, source: int | str | None) -> int:
        if source is None and len(self._sources.names) > 1:
            raise InputError(f"Say which source to vary: source= one of {self._sources.names}.")
        return self._sources.place_of(0 if source is None else source)

    def _trace(self, place: int, biases: Any, level: float) -> pd.DataFrame:
        solution, name = self._inference.solution, self._sources.names[place]
        # A bias of a source that includes the data lies all in its other rows.
        own_share = 1 - self._sources.overlap[place]
        if biases is None:
            std_error = np.sqrt(solution.gap_covariance[place, place])
            reach = max(_REACH_IN_STD_ERRORS * std_error, _REACH_IN_GAPS * abs(solution.gap[place]))
            reach *= own_share
            biases = reach * np.arange(-_BIASES_PER_SIDE, _BIASES_PER_SIDE + 1) / _BIASES_PER_SIDE
        rows = []
        for bias in as_vector(biases, "biases"):
            known = replace(
                self._inference,
                solution=solution.with_known_bias(place, bias / own_share),
                allows_for_weights=False,
            )
            errors = np.sqrt(np.diag(known.covariance()))
            for k, (estimate, low, high) in enumerate(rows_of(known, level)):
                rows.append((name, k, bias, estimate, errors[k], low, high))
        columns = ["source", "component", "bias", "estimate", "std_error", "low", "high"]
        return pd.DataFrame(rows, columns=columns)


def _on_scale(values: Floats, ratio: bool) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(values) if ratio else values


def _as_ratios(axis: Any) -> None:
    """Plain numbers on a logarithmic axis, since ratios seldom span a power of ten."""
    axis.set_major_formatter("{x:g}")
    low, high = axis.get_view_interval()
    axis.set_minor_formatter("{x:g}" if high < 10 * low else "")
