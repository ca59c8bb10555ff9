"""Evaluating a statistic, built-in or plain, on the data and on batches of resamples."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, NotIdentifiedError
from addinf_py._inputs import Flags, Floats, Indices, as_floats, is_vector, show, unwrap
from addinf_py._resampling.data import Data
from addinf_py._resampling.draws import Draws
from addinf_py._resampling.rstream import RStream


class Batch:
    """Equally long resamples of one data set; `rows` has a line for each."""

    def __init__(self, data: Data, rows: Indices) -> None:
        self.data = data
        self.rows = rows
        self._values: dict[Any, Floats] = {}
        self._row_counts: Floats | None = None

    @classmethod
    def whole(cls, data: Data) -> Batch:
        return cls(data, np.arange(data.n_rows)[None, :])

    def values(self, column: Any) -> Floats:
        """The column in each resample. Statistics share it and must not change it."""
        if column not in self._values:
            self._values[column] = self.data.column(column).take(self.rows)
        return self._values[column]

    def row_counts(self) -> Floats:
        """How often each resample holds each row. Statistics share it and must not change it."""
        if self._row_counts is None:
            self._row_counts = _counts(self.rows, self.data.n_rows).astype(float)
        return self._row_counts

    def counts(self, codes: Indices, n_codes: int) -> Indices:
        """How often each resample holds each code, given the code of every row of the data.

        A row with the code `n_codes` is not counted.
        """
        return _counts(codes.take(self.rows), n_codes + 1)[:, :n_codes]


def codes_of_all_rows(codes: Indices, n_codes: int, used: Flags) -> Indices:
    """For `Batch.counts`, from the codes of the `used` rows alone."""
    of_all = np.full(used.size, n_codes)
    of_all[used] = codes
    return of_all


def _counts(codes: Indices, n_codes: int) -> Indices:
    """For each line of `codes`. Giving every line its own range lets one call count them all."""
    shifted = codes + n_codes * np.arange(len(codes))[:, None]
    return np.bincount(shifted.ravel(), minlength=len(codes) * n_codes).reshape(-1, n_codes)


class Evaluated(NamedTuple):
    values: Floats
    """One entry, or one row, per resample."""
    at_bound: Flags | None = None
    """True where the value is only a bound, since a curve stops short."""


class Traits(NamedTuple):
    """What a built-in statistic knows about its own value."""

    is_positive: bool = False
    """Never below 0, and with errors in proportion to its size."""
    is_count: bool = False
    is_share: bool = False
    events: tuple[Hashable, ...] = ()
    """For a share of the ones in a column of zeros and ones: that column."""
    is_logarithm: bool = False
    """Of a ratio, as the coefficients of a logistic model are."""
    bounds: tuple[float, float] = (-np.inf, np.inf)
    """The least and the most that it can be, where it is not a share of rows."""
    n_rows: float | None = None
    """How many rows it uses; None for all. `Statistic.traits` counts them."""
    n_trials: float | None = None
    """For a share: how many independent trials it is worth; None for one per row used."""
    thinning: Floats | None = None
    """For a share that survives: the rows at risk at its last event, over those at its time."""
    groups: tuple[Flags, ...] = ()
    """The rows of a subset, or those of each group that it compares."""
    arms: tuple[Statistic, ...] = ()
    """For a contrast of two shares: those shares."""
    direction: str = ""
    """For a contrast: which group is taken from which, in words."""
    spellings: tuple[tuple[str, ...], ...] = ()
    """For each coefficient, every name by which it is known."""
    doubts: tuple[str, ...] = ()
    """Why its interval may miss on these data."""
    likelihood_limits: Callable[[float], tuple[Floats, Floats]] | None = None
    """For a fitted quantile: from a level to the lower limits and the upper ones."""
    distribution: Statistic | None = None
    """For an empirical quantile at `levels`: the distribution function at `points`."""
    levels: Floats = np.empty(0)
    points: Floats = np.empty(0)
    starts: Floats | None = None
    """Where a step may lie anywhere in an interval that ends at its point: the other end."""
    trials_at_points: Floats | None = None
    """Under censoring: how many independent trials the share at each point is worth."""


class Influence(NamedTuple):
    """How a smooth statistic depends on each row of the data."""

    values: Floats
    """The derivative by the row's count: a row per row of the data, and a column per component."""
    leverage: Floats | float = 0.0
    """For each row, the share of its own fitted value that it decides."""
    replaces_refits: bool = True
    """Whether `combine` moves the value by these alone, and fits no resample."""
    is_mean: bool = False
    """Whether it is a mean or a difference of means, which has no curvature."""


class Hooks(NamedTuple):
    evaluate: Callable[[Batch], Evaluated]
    labels: Callable[[Data], pd.Index | None]
    traits: Callable[[Data], Traits]
    check_identified: Callable[[Data], None]
    rows_used: Callable[[Data], Flags]
    influence: Callable[[Data], Influence | None]


class BatchedStatistic(ABC):
    """A callable statistic that can also evaluate a whole batch at once."""

    @abstractmethod
    def _evaluate(self, batch: Batch) -> Evaluated: ...

    def _labels(self, data: Data) -> pd.Index | None:
        return None

    def _traits(self, data: Data) -> Traits:
        return Traits()

    def _check_identified(self, data: Data) -> None:  # noqa: B027 (most always are)
        """Raise `NotIdentifiedError`, with the reason, if the data give no value."""

    def _rows_used(self, data: Data) -> Flags:
        return np.ones(data.n_rows, bool)

    def _influence(self, data: Data) -> Influence | None:
        """Where there is a formula for it."""
        return None

    def _hooks(self) -> Hooks:
        return Hooks(
            self._evaluate,
            self._labels,
            self._traits,
            self._check_identified,
            self._rows_used,
            self._influence,
        )

    def __call__(self, data: Any) -> Any:
        return self._on(Data(data))

    def _on(self, table: Data) -> Any:
        values = self._evaluate(Batch.whole(table)).values
        if np.isnan(values).any():
            self._check_identified(table)
        return unwrap(values[0])


class ForeignStatistic(ABC):
    """A statistic in another language. It holds the data there, and is sent row numbers."""

    @abstractmethod
    def on_rows(
        self, data: Data, stream: RStream, arguments: Mapping[str, Any]
    ) -> Callable[[Indices], Any]:
        """A function from row numbers to the value, which draws from `stream` if at all."""


def labels_of(values: Any) -> pd.Index | None:
    return values.index if isinstance(values, pd.Series) and len(values) > 1 else None


class Observed(NamedTuple):
    value: Floats
    """0-dimensional for a number, else a vector."""
    labels: pd.Index | None = None

    @property
    def names(self) -> list[Any]:
        """The labels, or else the places."""
        return list(range(self.value.size) if self.labels is None else self.labels)


def name_of(function: Any) -> str:
    if isinstance(function, BatchedStatistic | ForeignStatistic):
        return repr(function)
    return str(getattr(function, "__name__", type(function).__name__))


@dataclass(frozen=True)
class Statistic:
    """A user's statistic, with the label that messages call it by."""

    function: Callable[..., Any]
    label: str
    kwargs: Mapping[str, Any] = field(default_factory=dict)
    outside_labels: pd.Index | None = None
    """The index of the outside value, where that is a Series."""
    labels: pd.Index | None = None
    """Those of the value on the data, which every resample must repeat."""
    on_rows: Callable[[Indices], Any] | None = None
    """Set by `bound` for a foreign statistic."""

    @classmethod
    def checked(
        cls, function: Any, role: str, kwargs: Mapping[str, Any] | None = None
    ) -> Statistic:
        if not callable(function) or isinstance(function, type):
            raise InputError(
                f"{role} must be a function of the data, such as ai.stats.Mean('A'); got "
                f"{show(function)}."
            )
        if kwargs and isinstance(function, BatchedStatistic):
            raise InputError(
                f"{function!r} takes no extra arguments; got {', '.join(kwargs)}. Check the "
                "spelling, or use a plain function."
            )
        return cls(function, f"{role} ({name_of(function)})", kwargs or {})

    @property
    def is_batched(self) -> bool:
        return isinstance(self.function, BatchedStatistic)

    @property
    def is_foreign(self) -> bool:
        return isinstance(self.function, ForeignStatistic)

    @property
    def _built_in(self) -> Hooks | None:
        """The one way past the underscores, which keep these methods out of the public classes."""
        function = self.function
        return function._hooks() if isinstance(function, BatchedStatistic) else None  # noqa: SLF001

    def traits(self, data: Data) -> Traits:
        traits = hooks.traits(data) if (hooks := self._built_in) else Traits()
        used = self.rows_used(data)
        return traits if used.all() else traits._replace(n_rows=int(used.sum()))

    def rows_used(self, data: Data) -> Flags:
        """Those that can move the value. A plain function is taken to use all."""
        return hooks.rows_used(data) if (hooks := self._built_in) else np.ones(data.n_rows, bool)

    def influence(self, data: Data) -> Influence | None:
        return hooks.influence(data) if (hooks := self._built_in) else None

    def bound(self, data: Data, draws: Draws) -> Statistic:
        if not isinstance(self.function, ForeignStatistic):
            return self
        stream = data.cached("stream", draws.stream_for_statistics)
        return replace(self, on_rows=self.function.on_rows(data, stream, self.kwargs))

    def observe(self, data: Data) -> Observed:
        """The value on the data themselves."""
        batch = Batch.whole(data)
        if hooks := self._built_in:
            values, at_bound = hooks.evaluate(batch)
            if np.isnan(values).any() or (at_bound is not None and at_bound.any()):
                hooks.check_identified(data)
            value, labels = np.asarray(values[0]), hooks.labels(data)
        else:
            function, (whole,) = self._calls(batch)
            try:
                result = function(whole)
            except Exception as error:
                raise self._failure(error, None) from error
            value = self._as_vector(result, None)
            labels = labels_of(result)
        self._check_labels(labels, self.outside_labels, "in its outside value", None)
        if not np.isfinite(value).all():
            raise InputError(
                f"{self.label} gave {show(value)} on the data. It must give finite numbers; "
                "look for missing values."
            )
        return Observed(value, labels)

    def evaluate(self, batch: Batch, size: int, numbers: Indices) -> Evaluated:
        """A row of `size` values per resample; `numbers` names the resamples in errors."""
        if hooks := self._built_in:
            values, at_bound = hooks.evaluate(batch)
            return Evaluated(values.reshape(-1, size), at_bound)
        function, resamples = self._calls(batch)
        results: list[Any] = []
        for number, resample in zip(numbers.tolist(), resamples, strict=True):
            try:
                result = function(resample)
            except Exception as error:
                raise self._failure(error, number) from error
            # A single float needs no check, and checking costs a quarter of a quick statistic.
            if size > 1 or not isinstance(result, float):
                self._check_labels(labels_of(result), self.labels, "on the data", number)
                result = self._as_vector(result, number)
                if result.size != size:
                    raise InputError(
                        f"{self.label} gave {result.size} value(s) on "
                        f"{_place(number)} but {size} on the data. It must always "
                        "give the same number of values."
                    )
                result = result if size > 1 else result.item()
            results.append(result)
        return Evaluated(np.array(results).reshape(-1, size))

    def _calls(self, batch: Batch) -> tuple[Callable[[Any], Any], Iterable[Any]]:
        """What to call, and its argument for each resample."""
        if self.on_rows is not None:
            return self.on_rows, batch.rows
        function = partial(self.function, **self.kwargs) if self.kwargs else self.function
        return function, batch.data.copies(batch.rows)

    def _check_labels(self, found: Any, expected: Any, where: str, number: int | None) -> None:
        """Values are paired by position, which is wrong if their labels change places."""
        if (
            expected is None
            or found is None
            or len(found) != len(expected)
            or found.equals(expected)
        ):
            return
        # Other whole numbers are row positions, as from `nlargest`, and name no component.
        are_names = number is not None and found.dtype.kind not in "iu"
        if are_names or set(found) == set(expected):
            raise InputError(
                f"{self.label} has the labels {show(list(found))} on {_place(number)} but "
                f"{show(list(expected))} {where}. Fix their order with `.sort_index()`, or use "
                "`.to_numpy()` to pair them by position."
            )

    def _as_vector(self, result: Any, number: int | None) -> Floats:
        name = f"The result of {self.label} on {_place(number)}"
        value = as_floats(result, name)
        if result is None or not is_vector(value):
            raise InputError(f"{name} must be a number or a vector; got {show(result)}.")
        return value.ravel() if value.ndim else value

    def _failure(self, error: Exception, number: int | None) -> ValueError:
        message = f"{self.label} raised {type(error).__name__} on {_place(number)}: {error}"
        if isinstance(error, NotIdentifiedError):
            return NotIdentifiedError(message, error.lower_bound if number is None else None)
        return InputError(message)


def _place(number: int | None) -> str:
    return "the data" if number is None else f"resample {number + 1}"
