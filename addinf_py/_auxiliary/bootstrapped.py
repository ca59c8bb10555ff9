"""What the data and their resamples say of the target, whatever the sources report."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from addinf_py._auxiliary.shares import Shares
from addinf_py._inputs import Flags, Floats
from addinf_py._resampling.statistic import Traits

# A statistic that takes one value in this share of the resamples moves in steps.
_STEPWISE_SHARE = 0.25
# Enough to measure that share to about 0.02.
_RESAMPLES_TO_LOOK_AT = 400


@dataclass(frozen=True)
class Distribution:
    """The distribution function behind an empirical quantile, at the `points` of its traits."""

    shares: Floats
    deviations: Floats
    """From the bootstrap mean: a row per point, and a column per resample."""


@dataclass(frozen=True, kw_only=True)
class Bootstrapped:
    """A `Solution` works on the logarithm of some components: that is the working scale."""

    plain: Floats
    """The estimate from the data alone, as a vector."""
    logged: Flags
    traits: Traits
    values: Floats
    """On the target's own scale: a row per component, and a column per resample."""
    deviations: Floats
    """From the bootstrap mean, on the working scale: the target's rows, then the sources'."""
    counts: Floats
    """How often each of the first resamples drew each unit in use: a row per resample."""
    is_targets_unit: Flags
    """For each of those units, whether the target uses it."""
    shares: Shares
    distribution: Distribution | None

    def moved(self, shift: Floats, component: int | slice = slice(None)) -> Floats:
        """The plain estimate after a shift on the working scale."""
        plain, logged = self.plain[component], self.logged[component]
        with np.errstate(over="ignore"):
            factor = np.exp(np.where(logged, shift, 0))
        moved = np.where(logged, plain * factor, plain + shift)
        return np.clip(moved, *self.bounds(component))

    def bounds(self, component: int | slice = slice(None)) -> tuple[Floats, Floats]:
        """The least and the most that the target can be."""
        low, high = self.traits.bounds
        is_share = self.shares.is_share[component]
        return np.where(is_share | self.traits.is_count, 0, low), np.where(is_share, 1, high)

    @cached_property
    def is_stepwise(self) -> list[bool]:
        """For each component, whether it moves in steps, as a quantile of counts does."""
        return [
            bool(np.unique(values, return_counts=True)[1].max() >= _STEPWISE_SHARE * values.size)
            for values in self.values[:, :_RESAMPLES_TO_LOOK_AT]
        ]

    def moves_in_halves(self, component: int) -> bool:
        """Whether its steps are whole or half units, as those of a median of counts are."""
        values = self.values[component, :_RESAMPLES_TO_LOOK_AT]
        return not (2 * values % 1).any() and self.is_stepwise[component]
