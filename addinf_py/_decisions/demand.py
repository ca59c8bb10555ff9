"""Any accepted distribution, as either a list of atoms or a continuous law."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import expit

from addinf_py._censoring.fits import UnconstrainedFit
from addinf_py._censoring.kaplan_meier import KaplanMeierCurve
from addinf_py._errors import InputError
from addinf_py._inputs import Floats, show

_NEGLIGIBLE = 1e-14
_MAX_ATOMS = 2**23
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
        self._name = name
        self.curve = given if isinstance(given, KaplanMeierCurve) else None
        self.law = given.distribution if isinstance(given, UnconstrainedFit) else given
        if self.curve is not None:
            return
        family = getattr(self.law, "dist", self.law)
        # These two are complete without freezing. A bare `norm` would pass for N(0, 1).
        is_frozen = (
            family is not self.law
            or hasattr(family, "xk")
            or isinstance(family, stats.rv_histogram)
        )
        if not (is_frozen and isinstance(family, stats.rv_continuous | stats.rv_discrete)):
            raise InputError(
                f"{name} must come from kaplan_meier or unconstrain, or be a frozen SciPy "
                f"distribution such as scipy.stats.norm(150, 20); got {show(given)}. For a "
                "sample, pass kaplan_meier(values)."
            )
        lowest = self.law.support()[0]
        if np.ndim(lowest) or np.isnan(lowest):
            raise InputError(
                f"{name} must be one distribution with valid parameters; got {family.name} with "
                f"{show(self.law.args)} and {show(self.law.kwds)}."
            )

    @property
    def tail_mass(self) -> float:
        return 0.0 if self.curve is None else self.curve.tail_mass

    def quantile(self, p: float) -> float:
        """Raises `NotIdentifiedError` where a curve stops short of `p`."""
        if self.curve is not None:
            return self.curve._require_quantile(p)
        # The last bit of p must not move a discrete quantile by a whole step.
        return float(self.law.ppf(p * (1 - 1e-12) if self._is_discrete else p))

    @property
    def _is_discrete(self) -> bool:
        return isinstance(getattr(self.law, "dist", self.law), stats.rv_discrete)

    @cached_property
    def atoms(self) -> Atoms | None:
        """None for a continuous distribution."""
        if self.curve is not None:
            return Atoms(*self.curve._jumps, self.curve._last, self.curve.tail_mass)
        if not self._is_discrete:
            return None
        family = getattr(self.law, "dist", self.law)
        if hasattr(family, "xk"):
            values = family.xk + (self.law.support()[0] - family.xk[0])
            return Atoms(values.astype(float), family.pk, float(values[-1]))
        # A fractional shift would round some values off the whole numbers, and lose their mass.
        keywords = dict(self.law.kwds)
        shift = keywords.pop("loc", sum(self.law.args[family.numargs :]))
        law = family(*self.law.args[: family.numargs], **keywords)
        first, count = float(law.ppf(_NEGLIGIBLE)), 16
        while (rest := float(law.sf(first + count - 1))) > _NEGLIGIBLE and count < _MAX_ATOMS:
            count *= 2
        if rest > 1e-6:
            raise InputError(
                f"{self._name} spreads over more than {_MAX_ATOMS:,} whole numbers. Use a "
                "continuous distribution."
            )
        values, masses = shift + first + np.arange(count), law.pmf(first + np.arange(count))
        masses[-1] += rest
        return Atoms(values[masses > 0], masses[masses > 0], float(values[-1]))

    def expected_sales(self, quantity: Floats) -> Floats:
        """E min(D, quantity): the integral of the survival function from 0."""
        if self.atoms is not None:
            return self.atoms.expected_sales(quantity)
        # Pieces between quantiles follow the distribution at any scale and far into its tails.
        tails = expit(np.linspace(-34, 0, 171))
        knots = np.r_[0, self.law.ppf(tails), self.law.isf(tails), quantity.ravel()]
        knots = np.unique(knots[(knots >= 0) & (knots <= quantity.max(initial=0))])
        half = np.diff(knots) / 2
        pieces = self.law.sf((knots[:-1] + half)[:, None] + half[:, None] * _NODES) @ _WEIGHTS
        return np.r_[0, np.cumsum(half * pieces)][np.searchsorted(knots, quantity)]

    def expected_demand(self) -> float:
        """E D, with a curve's tail at its last observation."""
        if self.curve is not None:
            return float(self.expected_sales(np.array(max(self.curve._last, 0))))
        if self.law.support()[0] >= 0:
            return float(self.law.mean())
        if not np.isfinite(self.law.mean()):
            return np.inf
        return float(self.expected_sales(np.array(max(self.law.isf(_NEGLIGIBLE), 0))))
