"""What every interval method is given, and what it gives back."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

from addinf_py._auxiliary.bootstrapped import Bootstrapped
from addinf_py._auxiliary.errors import Errors
from addinf_py._inputs import Floats


class Limits(NamedTuple):
    """Of one component, on the target's own scale."""

    low: float
    high: float
    doubts: tuple[str, ...] = ()
    """Why the data cannot support them. Each becomes a warning."""


class Method(ABC):
    """One instance serves all components and levels of a result, so it may cache what they share.

    The baseline and each row of `sensitivity` are results of their own, with other `errors`.
    """

    name: ClassVar[str]
    """As `interval_method` gives it, and as docs/methods/intervals.md names it."""

    def __init__(self, target: Bootstrapped, errors: Errors, estimate: Floats) -> None:
        self.target, self.errors, self.solution = target, errors, errors.solution
        self.estimate = estimate
        """The combined one, on the target's own scale."""

    @abstractmethod
    def applies(self, component: int) -> bool:
        """Whether the method suits this component of the target."""

    @abstractmethod
    def limits(self, component: int, tail: float) -> Limits:
        """Those that leave `tail` on each side, for a tail below a half.

        They must not narrow as `tail` falls, since a p-value is found by bisection on it.
        """
