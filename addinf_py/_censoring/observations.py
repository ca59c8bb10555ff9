"""What is known of each row, whatever the kind of censoring, and the checks on what users pass."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from addinf_py._censoring.product_limit import TIE_TOLERANCE
from addinf_py._errors import InputError, warn
from addinf_py._inputs import (
    Flags,
    Floats,
    as_choice,
    as_flags,
    as_floats,
    as_switch,
    as_vector,
    check_same_index,
    is_vector,
    positions,
    show,
)

SIDES = ("right", "left")
# With five rows of each kind, chance puts the censored rows first in 1 of 252 orders.
_FEWEST_ROWS_FOR_A_PATTERN = 5


@dataclass(frozen=True)
class Observations:
    """Each row's value lies between its bounds. They are equal where it is known exactly."""

    lower: Floats
    upper: Floats
    entry: Floats
    """The row is in the sample only because its value is above this; -inf for any value."""
    weights: Floats
    includes_lower: bool = False
    includes_upper: bool = True
    """Whether a censored value may equal that bound, which matters for ties and for counts."""
    used: Flags | None = None
    """Which of the caller's rows these are, for messages; None for all."""

    @classmethod
    def checked(
        cls,
        values: Floats,
        *,
        censored: Flags | None = None,
        side: str = "right",
        upper: Floats | None = None,
        entry: Floats | None = None,
        weights: Floats | None = None,
        at_least: bool = False,
        used: Flags | None = None,
    ) -> Observations:
        """From vectors of one length, with nothing missing."""
        lower, is_left = values, side == "left"
        if upper is not None:
            is_exact = np.isclose(lower, upper, rtol=TIE_TOLERANCE, atol=0)
            upper = np.where(is_exact, lower, upper)
        elif censored is None:
            upper = values
        elif is_left:
            lower, upper = np.where(censored, -np.inf, values), values
        else:
            upper = np.where(censored, np.inf, values)
        observations = cls(
            lower,
            upper,
            np.broadcast_to(-np.inf, values.shape) if entry is None else entry,
            np.broadcast_to(1.0, values.shape) if weights is None else weights,
            includes_lower=at_least and not is_left,
            includes_upper=at_least or not is_left,
            used=used,
        )
        observations._check()
        return observations

    def _check(self) -> None:
        lower, upper, entry, weights = self.lower, self.upper, self.entry, self.weights
        self.refuse(
            lower > upper,
            lambda bad: f"The lower bound {show(lower[bad])} is above the upper {show(upper[bad])}",
            "Give the lower bound first.",
        )
        self.refuse(
            np.isinf(lower) & np.isinf(upper),
            lambda _: "Neither bound is finite",
            "Such a row says nothing about its value, so leave it out.",
        )
        self.refuse(
            (weights < 0) | np.isinf(weights),
            lambda bad: f"weights has the count {show(weights[bad])}",
            "A count must be finite, and 0 or more.",
        )
        if not weights.any():
            raise InputError("weights are all 0, so no row counts. Give at least one above 0.")
        if self.has_entry:
            exits = np.where(upper < np.inf, upper, lower)
            self.refuse(
                (entry >= upper) | (entry > exits),
                lambda bad: f"entry {show(entry[bad])} is not before the exit {show(exits[bad])}",
                "A row must enter before it exits. Correct it, or leave it out.",
            )

    def refuse(self, bad: Flags, fault: Callable[[Flags], str], way_out: str) -> None:
        """Raise `InputError` if any row is `bad`, with its place among the caller's rows."""
        if bad.any():
            among_all = bad
            if self.used is not None:
                among_all = self.used.copy()
                among_all[self.used] = bad
            raise InputError(f"{fault(bad)} at {positions(among_all)}. {way_out}")

    @cached_property
    def is_exact(self) -> Flags:
        return self.lower == self.upper

    @cached_property
    def recorded(self) -> Floats:
        """The value, or else its first finite bound."""
        return np.where(self.lower > -np.inf, self.lower, self.upper)

    @property
    def start(self) -> Floats:
        """The lower bound, or the entry where that is later."""
        return np.maximum(self.lower, self.entry) if self.has_entry else self.lower

    @cached_property
    def has_entry(self) -> bool:
        return bool((self.entry > -np.inf).any())

    @cached_property
    def has_weights(self) -> bool:
        return bool((self.weights != 1).any())

    @cached_property
    def is_right_censored(self) -> bool:
        """Whether every row is exact, or open above."""
        return bool((self.is_exact | (self.upper == np.inf)).all())

    @cached_property
    def is_left_censored(self) -> bool:
        return bool((self.is_exact | (self.lower == -np.inf)).all())

    @property
    def finite_bounds(self) -> Floats:
        """Of the rows that count."""
        bounds = np.array([self.lower, self.upper])
        return bounds[np.isfinite(bounds) & (self.weights > 0)]

    def counted(self) -> Observations:
        """Without the rows whose weight is 0."""
        kept = self.weights > 0
        if kept.all():
            return self
        columns = ("lower", "upper", "entry", "weights")
        return replace(self, used=None, **{name: getattr(self, name)[kept] for name in columns})

    def mirrored(self) -> Observations:
        """Those of minus the value. It has no counterpart of `entry`."""
        return replace(
            self,
            lower=-self.upper,
            upper=-self.lower,
            includes_lower=self.includes_upper,
            includes_upper=self.includes_lower,
        )


def as_observations(
    values: Any, *, censored: Any, side: Any, upper: Any, entry: Any, weights: Any, at_least: Any
) -> Observations:
    """From the arguments of `kaplan_meier` and `unconstrain`."""
    side, at_least = as_choice(side, "side", SIDES), as_switch(at_least, "at_least")
    beside = {"censored": censored, "upper": upper, "entry": entry, "weights": weights}
    if is_censored_data(values):
        return _of_censored_data(values, beside, side, at_least)
    check_one_form(censored, side, upper)
    check_same_index({"values": values, **beside})
    vector = as_vector(values, "values") if upper is None else _as_bounds(values, "values")
    if entry is not None and np.ndim(entry) == 0:
        beside["entry"] = np.full(vector.size, entry)
    readers = {"censored": as_flags, "upper": _as_bounds, "entry": _as_bounds, "weights": as_vector}
    columns: dict[str, Any] = {
        name: readers[name](given, name) for name, given in beside.items() if given is not None
    }
    for name, column in columns.items():
        if column.size != vector.size:
            what = "flags" if name == "censored" else "numbers"
            raise InputError(
                f"{name} has {column.size} {what} for {vector.size} values; give one for each."
            )
    observations = Observations.checked(vector, side=side, at_least=at_least, **columns)
    if weights is not None and (observations.weights % 1).any():
        warn(
            "weights are not whole numbers. The estimate is right for any weights, but standard "
            "errors, intervals and tests count each row as that many observations."
        )
    if censored is not None and side == "right" and not at_least:
        _warn_of_detection_limit(observations)
    return observations


def _warn_of_detection_limit(observations: Observations) -> None:
    """One shared limit below every exact value is a detection limit's mark, so suspect the side.

    Limits that vary are no such sign: under right-censoring it is the lowest of them that censor.
    """
    exact = observations.lower[observations.is_exact]
    limits = observations.lower[~observations.is_exact]
    if min(exact.size, limits.size) < _FEWEST_ROWS_FOR_A_PATTERN:
        return
    # A row censored at 0 is no detection limit, but a subject lost at the start or an empty shelf.
    if not np.ptp(limits) and limits[0] <= exact.min() and limits[0] != 0:
        warn(
            f"The {limits.size} censored rows have the smallest values, as with a detection "
            "limit. They are read as values above their limit, so the estimates may be too high. "
            "If the true values are below the limit, pass side='left'."
        )


def check_one_form(censored: Any, side: str, upper: Any) -> None:
    """Censoring is given by flags with a side, or by upper bounds."""
    if upper is not None and (censored is not None or side != "right"):
        raise InputError(
            "With upper, the two bounds say how each row is censored. Leave out censored and side."
        )


def is_censored_data(values: Any) -> bool:
    # Whoever holds one has imported scipy.stats, which is slow to load. SciPy 1.10 lacks the class.
    return isinstance(values, getattr(sys.modules.get("scipy.stats"), "CensoredData", ()))


def _of_censored_data(data: Any, beside: dict[str, Any], side: str, at_least: bool) -> Observations:
    given = [name for name, value in beside.items() if value is not None]
    if given or side != "right":
        raise InputError(
            "A CensoredData reorders its rows, so it cannot be combined with "
            f"{[*given, 'side'][0]}=. For weights or entry times, pass the lower bounds as values "
            "and the upper bounds as upper=."
        )
    if not len(data):
        raise InputError("values is empty; give at least one number.")
    # SciPy offers no public way to read them.
    exact, left, right, between = (
        vars(data)[f"_{kind}"] for kind in ("uncensored", "left", "right", "interval")
    )
    lower = np.r_[exact, np.full(left.size, -np.inf), right, between[:, 0]]
    upper = np.r_[exact, left, np.full(right.size, np.inf), between[:, 1]]
    if right.size or between.size:
        return Observations.checked(lower, upper=upper, at_least=at_least)
    return Observations.checked(upper, censored=lower < upper, side="left", at_least=at_least)


def _as_bounds(values: Any, name: str) -> Floats:
    """A vector that may hold infinite numbers."""
    floats = as_floats(values, name)
    if not is_vector(floats):
        raise InputError(f"{name} must be a vector with a number for each row; got {show(values)}.")
    if np.isnan(floats).any():
        raise InputError(
            f"{name} is missing at {positions(np.isnan(floats.ravel()))}. Where a row has no such "
            f"bound, write {'np.inf' if name == 'upper' else '-np.inf'}."
        )
    return floats.ravel()
