"""What `power` and `sample_size` return."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._auxiliary import plots
from addinf_py._auxiliary.pilot import ImpossibleShareError, Pilot
from addinf_py._auxiliary.planned import Outcome, PlannedStudy
from addinf_py._auxiliary.summary import Summary
from addinf_py._errors import InputError

# In standard errors of the gap. A flagged source does its worst at about two.
_DRIFTS_TRIED = np.linspace(-4, 4, 17)
_COLUMNS = ["n", "drift", "power", "type_i_error", "power_alone", "bias", "mse_ratio"]


def chance_of(outcome: Outcome, alternative: str) -> float:
    """Of a significant result."""
    below, above = outcome.rejections.tolist()
    return float({"less": below, "greater": above, "two-sided": below + above}[alternative])


class _Shown:
    table: pd.DataFrame

    def __repr__(self) -> str:
        return str(Summary.of([self.table.round(4)]))

    def _repr_html_(self) -> str:
        return Summary.of([self.table.round(4)]).html


class Power(_Shown):
    """The result of `power`: how the planned study performs at each size and each drift.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each ``n`` and ``drift``. ``power`` is the chance of a significant result if the
        effect is as planned, and ``type_i_error`` is that chance if there is no effect.
        ``power_alone`` is the power without the sources. ``bias`` is the bias of the estimate.
        ``mse_ratio`` is its mean squared error, divided by that of the estimate without sources.

    Examples
    --------
    >>> import addinf_py as ai
    >>> mean = ai.stats.Mean("y")
    >>> past = ai.Source(mean, 0, n=2000, biased=True)
    >>> plan = ai.power({"y": [-1.0, 1.0] * 500}, mean, [past], effect=0.3, n=100)
    >>> plan.worst_case["type_i_error"].round(2).tolist()
    [0.06]
    """

    def __init__(
        self, pilot: Pilot, effect: float, alternative: str, sizes: list[int], drifts: list[float]
    ) -> None:
        self._pilot, self._effect, self._alternative = pilot, effect, alternative
        self._sizes, self._drifts = sizes, drifts
        rows = [self._row(n, drift) for n in sizes for drift in drifts]
        self.table = pd.DataFrame(rows, columns=_COLUMNS)

    @cached_property
    def worst_case(self) -> pd.DataFrame:
        """A DataFrame of the largest one-sided ``type_i_error`` at each ``n``, and its ``drift``.

        For a possibly biased source, the search covers four standard errors of the gap on each side
        of 0. For a source with `max_bias`, it covers the bound. The type I error of a trusted
        source has no ceiling, so it is given as 1, at an infinite drift.
        """
        sources, place = self._pilot.problem.components, self._place()
        sides = {"less": [0], "greater": [1], "two-sided": [0, 1]}[self._alternative]
        rows = []
        for n in self._sizes:
            found = []
            bound = sources.max_bias[place]
            for drift in [-bound, bound] if bound else self._usual_drifts(n):
                with contextlib.suppress(ImpossibleShareError):
                    outcome = PlannedStudy(self._pilot, n, 0, drift).outcome()
                    found.append((outcome.rejections[sides].max(), drift))
            error, drift = max(found, default=(np.nan, np.nan))
            if not (bound or sources.biased[place] or place in sources.studies):
                error, drift = 1, np.copysign(np.inf, drift)
            rows.append((n, drift, error))
        return pd.DataFrame(rows, columns=["n", "drift", "type_i_error"])

    def plot(self, axes: Any = None) -> Any:
        """Draw the power, the type I error, the bias and the MSE ratio against the drift.

        If `table` has only one drift, the plot covers four standard errors of the gap on each side
        of 0.

        Parameters
        ----------
        axes : four Matplotlib axes, optional
            Where to draw. The default is a new figure.

        Returns
        -------
        array of matplotlib.axes.Axes
            The four axes that were drawn on.

        Examples
        --------
        >>> import addinf_py as ai
        >>> past = ai.Source(ai.stats.Mean(None), 0, n=200)
        >>> axes = ai.power([-1.0, 1.0] * 50, ai.stats.Mean(None), past, effect=0.3, n=50).plot()
        """
        name, table = self._pilot.problem.components.names[self._place()], self.table
        if axes is not None and np.size(axes) != 4:
            raise InputError(f"axes must be four Matplotlib axes; got {np.size(axes)}.")
        if len(self._drifts) == 1:
            rows = []
            for n in self._sizes:
                for drift in self._usual_drifts(min(self._sizes)):
                    with contextlib.suppress(ImpossibleShareError):
                        rows.append(self._row(n, drift))
            table = pd.DataFrame(rows, columns=_COLUMNS)
        alpha = self._pilot.tail * (2 if self._pilot.is_two_sided else 1)
        return plots.power(axes, table, alpha, name)

    def _place(self) -> int:
        if self._pilot.place is None:
            self._pilot.problem.components.place_of(0)
            names = self._pilot.problem.components.names
            raise InputError(f"Say which source drifts: give `power` source= one of {names}.")
        return self._pilot.place

    def _usual_drifts(self, n: int) -> Sequence[float]:
        shares, place = self._pilot.shares_at(n, 0, 0), self._place()
        own = np.diag(shares.joint)[shares.plain.size + place]
        return list(_DRIFTS_TRIED * np.sqrt(own + self._pilot.variance_at(shares)[place, place]))

    def _row(self, n: int, drift: float) -> tuple[float, ...]:
        pilot, effect = self._pilot, self._effect
        found, _, alone = outcomes = [
            PlannedStudy(pilot, n, *each).outcome()
            for each in ((effect, drift, True), (0, drift, True), (effect, drift, False))
        ]
        chances = [chance_of(outcome, self._alternative) for outcome in outcomes]
        return n, drift, *chances, found.bias, found.mse / alone.mse


class SampleSize(_Shown):
    """The result of `sample_size`: the rows that a study needs, with and without the sources.

    Attributes
    ----------
    n, n_alone : int
        The number of rows in the whole study, with the sources and without them. If the outcome is
        an event, power rises in steps and can dip between them. So a study with a few more rows
        may have slightly less power.
    table : pandas.DataFrame
        A row for each ``analysis``, with its ``n``, ``power`` and ``type_i_error``.

    Examples
    --------
    >>> import addinf_py as ai
    >>> past = ai.Source(ai.stats.Mean(None), 0, n=50)
    >>> size = ai.sample_size([-1.0, 1.0] * 500, ai.stats.Mean(None), past, effect=0.2)
    >>> round(size.n_alone - size.n, -1)
    50
    """

    def __init__(
        self, pilot: Pilot, effect: float, alternative: str, drift: float, n: int, n_alone: int
    ) -> None:
        self.n, self.n_alone, rows = n, n_alone, []
        for name, size, has_sources in (("with sources", n, True), ("alone", n_alone, False)):
            studies = (PlannedStudy(pilot, size, own, drift, has_sources) for own in (effect, 0))
            rows.append((name, size, *(chance_of(each.outcome(), alternative) for each in studies)))
        self.table = pd.DataFrame(rows, columns=["analysis", "n", "power", "type_i_error"])
