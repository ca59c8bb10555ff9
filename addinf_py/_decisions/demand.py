"""Any accepted distribution, as either a list of atoms or a continuous law."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, ndtr

from addinf_py._censoring.curve import KaplanMeierCurve, required_quantile
from addinf_py._censoring.fits import UnconstrainedFit
from addinf_py._decisions.laws import Law
from addinf_py._errors import InputError, warn
from addinf_py._inputs import Floats

# A tail of this probability is left out of a sum or an integral, since rounding would hide it.
_NEGLIGIBLE = 1e-14
# Of p: more than the rounding in a critical fractile, and less than any that a user means.
_LEVEL_ROUNDING = 1e-12

# A discrete law is listed from this many atoms, doubling up to 64 MB of them.
_FIRST_ATOMS, _MAX_ATOMS = 16, 2**23
# What the longest list leaves out may be put on its last atom, up to this probability.
_MAX_UNLISTED = 1e-6
# Probabilities whose sum is further than this from 1 are wrong, and not merely rounded.
_MAX_MASS_ERROR = 1e-3

# The quantiles at which an integral is first cut: from 2e-15 to 1/2, evenly on the logit scale.
_TAIL_LEVELS = expit(np.linspace(-34, 0, 171))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
# The mean of any function is summed over the quantiles at these normal scores, either side of the
# median. The midpoint rule is all but exact for a smooth one, and finds a kink to half a step.
_SCORES = np.arange(0.5, 8000) / 1000
# Of the integral so far: close to what a sum of several hundred pieces can hold.
_INTEGRAL_TOLERANCE = 1e-13
# Off centre, so that a kink in the middle of a piece cannot hide in both estimates.
_SPLIT_AT = 0.4
# These bound the work on a function so noisy that its pieces never agree.
_MAX_HALVINGS, _MAX_PIECES = 30, 2**16

# A heavy tail's power is estimated twice, each time between levels this factor apart.
_TAIL_FACTOR = 100
# Of the mean: a tail that adds less is left out, and one more uncertain draws a warning.
_LIGHT_TAIL, _INEXACT_TAIL = 1e-12, 1e-6


@dataclass(frozen=True)
class Atoms:
    """Rising values with their probabilities, and `tail_mass` somewhere from `last` upwards."""

    values: Floats
    masses: Floats
    last: float
    tail_mass: float = 0.0
    has_head: bool = False
    """Whether the first atom stands for probability that lies somewhere below it."""

    def spread_by(self, distance: float) -> Atoms:
        """With the head and the tail placed this far outside the recorded values."""
        whole = self.with_tail_at(self.last + distance)
        if not self.has_head:
            return whole
        return replace(whole, values=np.r_[whole.values[0] - distance, whole.values[1:]])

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

    @property
    def head_mass(self) -> float:
        return 0.0 if self.curve is None else self.curve.head_mass

    def quantile(self, p: float) -> float:
        """Raises `NotIdentifiedError` where a curve stops short of `p`."""
        if self.curve is not None:
            return required_quantile(self.curve, p)
        # The last bit of p must not move a discrete quantile by a whole step.
        return float(self.law.ppf(p * (1 - _LEVEL_ROUNDING) if self.law.is_discrete else p))

    @cached_property
    def atoms(self) -> Atoms | None:
        """None for a continuous distribution."""
        if self.curve is not None:
            curve, steps = self.curve, self.curve.table
            steps = steps[steps["n_events"] > 0]
            values = steps["value"].to_numpy()
            masses = -np.diff(steps["survival"], prepend=1 - curve.head_mass)
            if curve.head_mass:
                values, masses = np.r_[curve.smallest_value, values], np.r_[curve.head_mass, masses]
            return Atoms(values, masses, curve.largest_value, curve.tail_mass, curve.head_mass > 0)
        law = self.law
        if law.listed is not None:
            return Atoms(*law.listed, float(law.listed[0][-1]))
        if law.pmf is None:
            return None
        return _on_whole_numbers(law, law.pmf)

    def nodes(self, distance: float = 0) -> tuple[Floats, Floats]:
        """Values and weights with which a sum gives the mean of any function of the variable.

        A curve's head and tail lie `distance` outside its recorded values.
        """
        if self.atoms is not None:
            atoms = self.atoms.spread_by(distance)
            return atoms.values, atoms.masses
        levels, weights = ndtr(-_SCORES), np.exp(-(_SCORES**2) / 2)
        values = np.r_[self.law.ppf(levels), self.law.isf(levels)]
        return values, np.tile(weights, 2) / (2 * weights.sum())

    def expected_sales(self, quantity: Floats) -> Floats:
        """E min(D, quantity): the integral of the survival function from 0."""
        if self.atoms is not None:
            return self.atoms.expected_sales(quantity)
        # Pieces between quantiles follow the distribution at any scale and far into its tails.
        knots = np.r_[0, self.law.ppf(_TAIL_LEVELS), self.law.isf(_TAIL_LEVELS), quantity.ravel()]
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
        ends = self.law.isf(_NEGLIGIBLE * np.array([_TAIL_FACTOR**2, _TAIL_FACTOR, 1]))
        body = float(self.expected_sales(np.array(max(ends[-1], 0))))
        if ends[0] <= 0 or ends[-1] * _NEGLIGIBLE < _LIGHT_TAIL * body:
            return body
        # A tail this heavy falls like x^-a, whose integral from x on is x P(D > x) / (a - 1).
        powers = np.log(_TAIL_FACTOR) / np.diff(np.log(ends))
        rough_tail, tail = ends[-1] * _NEGLIGIBLE / (powers - 1)
        if not (tail > 0 and abs(rough_tail - tail) < _INEXACT_TAIL * body):
            warn(f"The tail of {self.law.name} is so heavy that its expected demand is inexact.")
        return body + max(float(tail), 0)


def _on_whole_numbers(law: Law, pmf: Callable[[Floats], Floats]) -> Atoms:
    """The atoms of a discrete law, from one negligible tail to the other."""
    first, count = round(law.ppf(_NEGLIGIBLE) - law.shift), _FIRST_ATOMS

    def mass_after(count: int) -> float:
        return law.sf(law.shift + first + count - 0.5)

    while (unlisted := mass_after(count)) > _NEGLIGIBLE and count < _MAX_ATOMS:
        count *= 2
    too_wide = InputError(
        f"{law.name} spreads over more whole numbers than can be summed, which is "
        f"{_MAX_ATOMS:,} at most. Use a continuous distribution."
    )
    if not unlisted <= _MAX_UNLISTED:
        raise too_wide
    whole = first + np.arange(count, dtype=float)
    masses = pmf(whole)
    masses[-1] += unlisted
    if not abs(masses.sum() - 1) < _MAX_MASS_ERROR:
        raise too_wide
    # With a large mean, each probability has an error that their sum would multiply by it.
    masses /= masses.sum()
    return Atoms(law.shift + whole[masses > 0], masses[masses > 0], law.shift + whole[-1])


def _integrals(function: Callable[[Floats], Floats], starts: Floats, ends: Floats) -> Floats:
    """By Gauss-Legendre. A piece is split until its parts agree with it, which finds any kink."""

    def gauss(start: Floats, end: Floats) -> Floats:
        half = (end - start) / 2
        return half * (function((start + half)[:, None] + half[:, None] * _NODES) @ _WEIGHTS)

    totals, owners = np.zeros(starts.size), np.arange(starts.size)
    rough = gauss(starts, ends)
    tolerance = _INTEGRAL_TOLERANCE * np.cumsum(rough)
    for remaining in reversed(range(_MAX_HALVINGS)):
        middles = starts + _SPLIT_AT * (ends - starts)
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
