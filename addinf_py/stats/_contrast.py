"""The difference of a statistic between two groups, or the logarithm of its ratio."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, NotIdentifiedError
from addinf_py._inputs import MISSING_RULES, Flags, Floats, Indices, as_choice, as_switch, show
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import (
    Batch,
    BatchedStatistic,
    Evaluated,
    Influence,
    Observed,
    Statistic,
    Traits,
    name_of,
)
from addinf_py.stats._columns import ColumnStatistic
from addinf_py.stats._subsets import Group, check_subset, codes_of, levels_of, rows_of


@dataclass(frozen=True, repr=False)
class Contrast(BatchedStatistic):
    """Compare two groups: a statistic in the second group, minus the same in the first.

    With the `Mean` of zeros and ones it is a risk difference, and with ``ratio=True`` the logarithm
    of a risk ratio. With `RestrictedMean` it is the survival time gained.

    Parameters
    ----------
    statistic : callable
        A built-in statistic or your own function. It is computed within each group.
    by : name or number
        The column of groups, which must hold two values. The first group is the value that sorts
        first, such as 0 or "control". So "drug" and "placebo" give placebo minus drug. To choose
        the order, make the column a pandas Categorical.
    ratio : bool
        True gives the logarithm of the second group's value divided by the first's.
        ``summary(ratio=True)`` then shows the ratio itself.
    subset : str, optional
        As for `Mean`. In a trial of three arms, ``"arm != 'low'"`` picks two.
    missing : {"raise", "drop"}
        "drop" leaves out the rows that have no group.

    Returns
    -------
    callable
        From a data set to a float, or to a vector if `statistic` gives one.

    Examples
    --------
    >>> import addinf_py as ai
    >>> trial = {"cured": [0, 0, 0, 1, 0, 1, 1, 1], "arm": ["control"] * 4 + ["drug"] * 4}
    >>> ai.stats.Contrast(ai.stats.Mean("cured"), by="arm")(trial)
    0.5
    >>> round(ai.stats.Contrast(ai.stats.Mean("cured"), by="arm", ratio=True)(trial), 4)  # log(3)
    1.0986
    """

    statistic: Callable[[Any], Any]
    by: Hashable
    ratio: bool = False
    subset: str | None = field(default=None, kw_only=True)
    missing: str = field(default="raise", kw_only=True)

    def __post_init__(self) -> None:
        Statistic.checked(self.statistic, "statistic")
        if self.by is None or not isinstance(self.by, Hashable):
            raise InputError(
                f"by must name the column of groups, so that they are resampled with their rows; "
                f"got {show(self.by)}."
            )
        object.__setattr__(self, "ratio", as_switch(self.ratio, "ratio"))
        check_subset(self.subset)
        as_choice(self.missing, "missing", MISSING_RULES)

    def __repr__(self) -> str:
        given = {"ratio": self.ratio, "subset": self.subset}
        given["missing"] = self.missing == "drop" and "drop"
        options = "".join(f", {name}={value!r}" for name, value in given.items() if value)
        return f"Contrast({name_of(self.statistic)}, by={self.by!r}{options})"

    def __call__(self, data: Any) -> Any:
        table = Data(data)
        self._in_each_group(table)
        value, labels = self._on(table), self._labels(table)
        return value if labels is None else pd.Series(value, labels)

    def _arms(self, data: Data) -> list[Statistic]:
        """The statistic on the rows of each group."""
        return data.cached((self, "arms"), lambda: self._find_arms(data))

    def _find_arms(self, data: Data) -> list[Statistic]:
        inner = self.statistic
        arms = [
            # A statistic of a column can pass over rows by itself, which is much faster.
            replace(inner, subset=group)
            if isinstance(inner, ColumnStatistic)
            else _InGroup(inner, group)
            for group in self._groups(data)
        ]
        return [Statistic(arm, repr(arm)) for arm in arms]

    def _groups(self, data: Data) -> list[Group]:
        return data.cached((self, "groups"), lambda: self._find_groups(data))

    def _find_groups(self, data: Data) -> list[Group]:
        inner = self.statistic
        own_subset = inner.subset if isinstance(inner, ColumnStatistic) else None
        drops = "drop" in (self.missing, getattr(inner, "missing", None))
        among = rows_of(self.subset, data, drops) & rows_of(own_subset, data, drops)
        levels = levels_of(data, self.by, among, drops)
        if len(levels) != 2:
            problem = f"by={self.by!r} must hold two groups; got {show(levels)}."
            if len(levels) > 2:
                example = f"{self.by} %in% c({levels[0]!r}, {levels[1]!r})"
                problem += f" Pick two, as in subset={example!r}."
            raise InputError(problem)
        codes = codes_of(data, self.by, levels)
        return [
            Group.of(f"{self.by} == {level!r}", among & (codes == code))
            for code, level in enumerate(levels)
        ]

    def _in_each_group(self, data: Data) -> list[Observed]:
        return data.cached((self, "observed"), lambda: [a.observe(data) for a in self._arms(data)])

    def _evaluate(self, batch: Batch) -> Evaluated:
        shape = self._in_each_group(batch.data)[0].value.shape
        numbers = np.arange(len(batch.rows))
        first, second = (
            arm.evaluate(batch, int(np.prod(shape)), numbers) for arm in self._arms(batch.data)
        )
        values = second.values - first.values
        if self.ratio:
            is_positive = (first.values > 0) & (second.values > 0)
            with np.errstate(all="ignore"):
                values = np.where(is_positive, np.log(second.values / first.values), np.nan)
        bounds = [each.at_bound for each in (first, second) if each.at_bound is not None]
        return Evaluated(values.reshape(-1, *shape), np.any(bounds, axis=0) if bounds else None)

    def _labels(self, data: Data) -> pd.Index | None:
        first, second = self._in_each_group(data)
        if first.names != second.names:
            raise InputError(
                f"The groups of {self!r} give different things: {show(first.names)} and "
                f"{show(second.names)}. The statistic must give the same components in both."
            )
        return first.labels

    def _rows_used(self, data: Data) -> Flags:
        first, second = (arm.rows_used(data) for arm in self._arms(data))
        return first | second

    def _influence(self, data: Data) -> Influence | None:
        first, second = (arm.influence(data) for arm in self._arms(data))
        if first is None or second is None:
            return None
        sizes = [found.value.ravel() if self.ratio else 1 for found in self._in_each_group(data)]
        return Influence(
            second.values / sizes[1] - first.values / sizes[0],
            first.leverage + second.leverage,
            # The logarithm of a share has no value in a resample without events.
            first.replaces_refits or (self.ratio and bool(self._traits(data).arms)),
            first.is_mean and not self.ratio,
        )

    def _traits(self, data: Data) -> Traits:
        arms = self._arms(data)
        first, second = (arm.traits(data) for arm in arms)
        is_of_shares = first.is_share and second.is_share
        low, high = (0, 1) if is_of_shares else first.bounds
        return Traits(
            is_logarithm=self.ratio or first.is_logarithm,
            bounds=(-np.inf, np.inf) if self.ratio else (low - high, high - low),
            groups=tuple(arm.rows_used(data) for arm in arms),
            arms=tuple(arms) if is_of_shares else (),
            direction=self._direction(data),
            spellings=first.spellings,
            doubts=tuple(dict.fromkeys(first.doubts + second.doubts)),
        )

    def _direction(self, data: Data) -> str:
        first, second = (group.description for group in self._groups(data))
        return f"{second} {'over' if self.ratio else 'minus'} {first}"

    def _check_identified(self, data: Data) -> None:
        for arm, found in zip(self._arms(data), self._in_each_group(data), strict=True):
            if self.ratio and (found.value <= 0).any():
                raise NotIdentifiedError(
                    f"{self!r} has no value: a ratio needs numbers above 0, and {arm.label} is "
                    f"{show(found.value)}. Use the difference instead. If a group has no events, "
                    "`combine` takes the ratio as its target, but not as a source's statistic. "
                    "Give each group's proportion as a source of its own."
                )


@dataclass(frozen=True, repr=False)
class _InGroup(BatchedStatistic):
    """Any statistic, on the rows of one group as if they were all the data."""

    function: Callable[[Any], Any]
    group: Group

    def __repr__(self) -> str:
        return f"{name_of(self.function)} where {self.group!r}"

    def _part(self, data: Data) -> tuple[Data, Statistic, Observed]:
        def take() -> tuple[Data, Statistic, Observed]:
            part = Data(next(data.copies(np.flatnonzero(self.group.rows)[None, :])))
            statistic = Statistic(self.function, repr(self))
            observed = statistic.observe(part)
            return part, replace(statistic, labels=observed.labels), observed

        return data.cached(self, take)

    def _evaluate(self, batch: Batch) -> Evaluated:
        part, statistic, observed = self._part(batch.data)
        is_inside = self.group.rows
        places: Indices = np.cumsum(is_inside) - 1
        drawn = is_inside[batch.rows]
        lengths = drawn.sum(axis=1)
        values = np.full((lengths.size, observed.value.size), np.nan)
        at_bound = np.zeros(lengths.size, bool)
        # A batch holds resamples of one length. Under two rows, few statistics have a value.
        for length in np.unique(lengths[lengths >= min(2, part.n_rows)]):
            numbers = np.flatnonzero(lengths == length)
            rows = places[batch.rows[numbers][drawn[numbers]]].reshape(-1, length)
            found = statistic.evaluate(Batch(part, rows), observed.value.size, numbers)
            values[numbers] = found.values
            at_bound[numbers] = False if found.at_bound is None else found.at_bound
        return Evaluated(values.reshape(-1, *observed.value.shape), at_bound)

    def _labels(self, data: Data) -> pd.Index | None:
        return self._part(data)[2].labels

    def _traits(self, data: Data) -> Traits:
        part, statistic, _ = self._part(data)
        return statistic.traits(part)._replace(groups=(), arms=(), distribution=None, n_rows=None)

    def _rows_used(self, data: Data) -> Flags:
        part, statistic, _ = self._part(data)
        return self._spread(data, statistic.rows_used(part)) > 0

    def _influence(self, data: Data) -> Influence | None:
        part, statistic, _ = self._part(data)
        if (found := statistic.influence(part)) is None:
            return None
        leverage = self._spread(data, np.broadcast_to(found.leverage, part.n_rows))
        return found._replace(values=self._spread(data, found.values), leverage=leverage)

    def _spread(self, data: Data, of_part: Floats | Flags) -> Floats:
        """With zeros for the rows outside the group."""
        of_all = np.zeros((data.n_rows, *of_part.shape[1:]))
        of_all[self.group.rows] = of_part
        return of_all
