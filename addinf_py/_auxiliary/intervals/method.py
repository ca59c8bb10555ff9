"""What every interval method is given, and what it gives back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from addinf_py._auxiliary.bootstrapped import Bootstrapped
from addinf_py._auxiliary.solution import Solution


class Limits(NamedTuple):
    """Of one component, on the target's own scale."""

    low: float
    high: float
    doubts: tuple[str, ...] = ()
    """Why the data cannot support them. Each becomes a warning."""


class Method(ABC):
    """One instance serves all components and levels of a result, so it may cache what they share.

    The baseline and each row of `sensitivity` are results of their own, with another `solution`.
    """

    name: ClassVar[str]
    """As `interval_method` gives it, and as docs/intervals.md heads its paragraph."""

    def __init__(self, target: Bootstrapped, solution: Solution) -> None:
        self.target, self.solution = target, solution

    @abstractmethod
    def applies(self, component: int) -> bool:
        """Whether the method suits this component of the target."""

    @abstractmethod
    def limits(self, component: int, tail: float) -> Limits:
        """Those that leave `tail` on each side.

        They must not narrow as `tail` falls, since a p-value is found by bisection on it.
        """

    def estimate(self, component: int) -> float:
        """The combined estimate, on the target's own scale."""
        return float(self.target.moved(self.solution.shift)[component])
