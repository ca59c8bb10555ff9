"""Which method gives each interval."""

from __future__ import annotations

from addinf_py._auxiliary.bootstrapped import Bootstrapped
from addinf_py._auxiliary.intervals import bootstrap_t, edgeworth, simulated, wilson, woodruff
from addinf_py._auxiliary.intervals.method import Method
from addinf_py._auxiliary.solution import Solution

# The first that applies is used, and the last always applies.
METHODS: tuple[type[Method], ...] = (
    woodruff.Woodruff,
    wilson.Wilson,
    simulated.Simulated,
    bootstrap_t.BootstrapT,
    edgeworth.Edgeworth,
)


def select(target: Bootstrapped, solution: Solution) -> list[Method]:
    """The method for each component of the target."""
    methods = [kind(target, solution) for kind in METHODS]
    return [
        next(method for method in methods if method.applies(component))
        for component in range(solution.n_target)
    ]
