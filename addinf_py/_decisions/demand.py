"""Any accepted distribution, as either a list of atoms or a continuous law."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from addinf_py._censoring.fits import UnconstrainedFit
from addinf_py._censoring.kaplan_meier import KaplanMeierCurve, required_quantile
from addinf_py._decisions.laws import Law
from addinf_py._errors import InputError, warn
from addinf_py._inputs import Floats

_NEGLIGIBLE = 1e-14
_MAX_ATOMS = 2**23
_MAX_HALVINGS, _MAX_PIECES = 30, 2**16
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


@dataclass(frozen=True)
class Atoms:
    """Rising values with their probabilities, and `tail_mass` somewhere from `last` upwards."""

    values: Floats
    masses: Floats
    last: float
    tail_mass: float = 0.0

    def with_tail_at(self, place: float) -> Atoms:
        if not self.tail_mass:
            return self
        values, masses = np.r_[self.values, place], np.r_[self.masses, self.tail_mass]
        return replace(self, values=values, masses=masses, tail_mass=0.0)

    def expected_sales(self, quantity: Floats) -> Floats:
        """E min(D, quantity), with the tail at `last`."""
        whole = self.with_tail_at(self.last)
        values, below = np.maximum(whole.values, 0), np.searchsorted(whole.values, quantity)
        sold_below = np.r_[0, np.cumsum(values * whole.masses)][below]
        return sold_below + quantity * np.r_[np.cumsum(whole.masses[::-1])[::-1], 0][below]


class Demand:
    """The questions that decisions ask of a distribution. Demand below 0 counts as 0."""

    def __init__(self, given: Any, name: str) -> None:
        self.curve = given if isinstance(given, KaplanMeierCurve) else None
        if self.curve is None:
            is_fit = isinstance(given, UnconstrainedFit)
            self.law = Law.of(given.distribution if is_fit else given, name)

    @property
    def tail_mass(self) -> float:
        return 0.0 if self.curve is None else self.curve.tail_mass

    def quantile(self, p: float) -> float:
        """Raises `NotIdentifiedError` where a curve stops short of `p`."""
        if self.curve is not None:
            return required_quantile(self.curve, p)
        # The last bit of p must not move a discrete quantile by a whole step.
        return float(self.law.ppf(p * (1 - 1e-12) if self.law.is_discrete else p))

    @cached_property
    def atoms(self) -> Atoms | None:
        """None for a continuous distribution."""
        if self.curve is not None:
            steps = self.curve.table
            steps = steps[steps["n_events"] > 0]
            values, masses = steps["value"].to_numpy(), -np.diff(steps["survival"], prepend=1)
            return Atoms(values, masses, self.curve.largest_value, self.curve.tail_mass)
        law = self.law
        if law.listed is not None:
            return Atoms(*law.listed, float(law.listed[0][-1]))
        if law.pmf is None:
            return None
        first, count = round(law.ppf(_NEGLIGIBLE) - law.shift), 16
        while (
            rest := law.sf(law.shift + first + count - 0.5)
        ) > _NEGLIGIBLE and count < _MAX_ATOMS:
            count *= 2
        whole = first + np.arange(count, dtype=float)
        masses = law.pmf(whole) if rest <= 1e-6 else np.zeros(1)
        masses[-1] += rest
        if not abs(masses.sum() - 1) < 1e-3 or masses.size == 1:
            raise InputError(
                f"{law.name} spreads over more whole numbers than can be summed, which is "
                f"{_MAX_ATOMS:,} at most. Use a continuous distribution."
            )
        # With a large mean, each probability has an error that their sum would multiply by it.
        masses /= masses.sum()
        return Atoms(law.shift + whole[masses > 0], masses[masses > 0], law.shift + whole[-1])

    def expected_sales(self, quantity: Floats) -> Floats:
        """E min(D, quantity): the integral of the survival function from 0."""
        if self.atoms is not None:
            return self.atoms.expected_sales(quantity)
        # Pieces between quantiles follow the distribution at any scale and far into its tails.
        tails = expit(np.linspace(-34, 0, 171))
        knots = np.r_[0, self.law.ppf(tails), self.law.isf(tails), quantity.ravel()]
        knots = np.unique(knots[(knots >= 0) & (knots <= quantity.max(initial=0))])
        pieces = _integrals(self.law.sf, knots[:-1], knots[1:])
        return np.r_[0, np.cumsum(pieces)][np.searchsorted(knots, quantity)]

    def expected_demand(self) -> float:
        """E D, with a curve's tail at its last observation."""
        if self.curve is not None:
            return float(self.expected_sales(np.array(max(self.curve.largest_value, 0))))
        if self.law.support[0] >= 0:
            return float(self.law.mean())
        if not np.isfinite(self.law.mean()):
            return np.inf
        if self.atoms is not None:
            return float(self.expected_sales(np.array(max(self.atoms.last, 0))))
        ends = self.law.isf(_NEGLIGIBLE * np.array([1e4, 1e2, 1]))
        body = float(self.expected_sales(np.array(max(ends[-1], 0))))
        if ends[0] <= 0 or ends[-1] * _NEGLIGIBLE < 1e-12 * body:
            return body
        # A tail this heavy falls like a power, whose integral to infinity is known.
        rough, rest = ends[-1] * _NEGLIGIBLE / (np.log(100) / np.diff(np.log(ends)) - 1)
        if not (rest > 0 and abs(rough - rest) < 1e-6 * body):
            warn(f"The tail of {self.law.name} is so heavy that its expected demand is inexact.")
        return body + max(float(rest), 0)


def _integrals(function: Callable[[Floats], Floats], starts: Floats, ends: Floats) -> Floats:
    """Over each piece. One is halved until its halves agree with it, which finds any kink."""

    def gauss(start: Floats, end: Floats) -> Floats:
        half = (end - start) / 2
        return half * (function((start + half)[:, None] + half[:, None] * _NODES) @ _WEIGHTS)

    totals, owners = np.zeros(starts.size), np.arange(starts.size)
    rough = gauss(starts, ends)
    tolerance = 1e-13 * np.cumsum(rough)
    for remaining in reversed(range(_MAX_HALVINGS)):
        # Off centre, so that a kink in the middle of a piece cannot hide in both estimates.
        middles = starts + 0.4 * (ends - starts)
        left, right = gauss(starts, middles), gauss(middles, ends)
        is_open = np.abs(left + right - rough) > tolerance[owners]
        is_open &= remaining > 0 and owners.size < _MAX_PIECES
        np.add.at(totals, owners[~is_open], (left + right)[~is_open])
        if not is_open.any():
            break
        starts, ends, rough = (
            np.r_[first[is_open], second[is_open]]
            for first, second in ((starts, middles), (middles, ends), (left, right))
        )
        owners = np.tile(owners[is_open], 2)
    return totals
