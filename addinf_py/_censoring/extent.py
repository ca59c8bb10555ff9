"""How far a curve extends, and what to tell a user who asks about values outside it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from addinf_py._censoring.product_limit import LEVEL_TOLERANCE, TIE_TOLERANCE
from addinf_py._censoring.steps import just_above
from addinf_py._errors import NotIdentifiedError, warn
from addinf_py._inputs import Floats

EXTRAPOLATE = "To extrapolate, fit a distribution with unconstrain."


@dataclass(frozen=True, kw_only=True)
class Extent:
    """The extreme recorded values, and the probability that lies below and above them."""

    smallest: float
    largest: float
    head_mass: float
    tail_mass: float
    tail_includes_largest: bool
    """A sell-out at the largest value leaves open whether demand stopped right there."""

    def is_in_head(self, p: Any) -> Any:
        """Whether the `p`-quantile lies somewhere below the smallest value."""
        return (self.head_mass > 0) & (p <= self.head_mass + LEVEL_TOLERANCE)

    def warn_if_outside(self, x: Floats) -> None:
        slack = TIE_TOLERANCE * abs(self.largest)
        if self.tail_includes_largest:
            is_beyond = x >= self.largest - slack
        else:
            is_beyond = x > self.largest + slack
        if self.tail_mass > 0 and is_beyond.any():
            warn(
                f"The curve ends at {self.largest:.12g}, and from there on it is not identified: "
                f"{self.tail_mass:.4g} of the probability lies somewhere in that range. The result "
                f"is the curve's last level. {EXTRAPOLATE}"
            )
        if self.head_mass > 0 and (just_above(x) < self.smallest).any():
            warn(
                f"The curve starts at {self.smallest:.12g}, and below that it is not identified: "
                f"{self.head_mass:.4g} of the probability lies somewhere in that range. The result "
                f"is the curve's first level. {EXTRAPOLATE}"
            )

    def quantile_error(self, p: float) -> NotIdentifiedError:
        """For a `p`-quantile that lies outside the recorded values."""
        if self.is_in_head(p):
            return NotIdentifiedError(
                f"The curve starts at a cumulative probability of {self.head_mass:.4g}, so the "
                f"{p:.4g}-quantile is not identified; it is at most {self.smallest:.12g}. "
                f"{EXTRAPOLATE}"
            )
        # The order planner prints this too, so it names no function.
        return NotIdentifiedError(
            f"The curve reaches only {1 - self.tail_mass:.4g}, so the {p:.4g}-quantile is not "
            f"identified; it is at least {self.largest:.12g}. Fit a family to extrapolate, or "
            "collect data with higher limits: more stock, or longer follow-up.",
            self.largest,
        )
