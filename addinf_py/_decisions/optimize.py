"""Volf's general problem: the decision that optimises a quantile, or the mean, of an objective."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from addinf_py._censoring.extent import EXTRAPOLATE
from addinf_py._decisions import quantiles
from addinf_py._decisions.demand import Demand
from addinf_py._decisions.search import global_minimum
from addinf_py._errors import InputError, warn
from addinf_py._inputs import (
    Floats,
    as_choice,
    as_floats,
    as_integer,
    as_number,
    as_probability,
    as_switch,
    as_vector,
    show,
)

# 80 MB of floats, each of which costs a call of the objective.
_MAX_GRID = 10_000_000
# Atoms join the scan, thinned so that it takes at most this many times as long again.
_ATOMS_PER_GRID_POINT = 4
# Stands in for infinitely far, in units of the problem's own scale.
_FAR_OUT = 100
# Two searches that end at one optimum agree to this, relatively.
_SAME_VALUE = 1e-8
# Where values of so little probability make up this share of a moment, it has not converged.
_FAR_TAIL, _FAR_TAIL_SHARE = 1e-13, 0.01

_Summary: TypeAlias = tuple[Floats, Callable[[Floats], float]]
"""Values of the variable, and what turns the objective's outcomes there into the criterion."""


@dataclass(frozen=True)
class QuantileOptimum:
    """The best decision that `optimize_quantile` or `optimize_mean` found.

    Attributes
    ----------
    x, value : float
        The best decision, and the quantile or other criterion there.
    tail_mass : float
        The probability outside a curve's recorded values. The search places it on the nearest
        recorded value.
    depends_on_tail : bool
        Whether moving that probability further out changed `x` or `value`.

    Examples
    --------
    >>> import addinf_py as ai
    >>> curve = ai.kaplan_meier([10, 20, 30, 40], censored=[0, 0, 0, 1])
    >>> profit = lambda y, v: 2 * min(y, v) - v
    >>> ai.optimize_quantile(profit, curve, 0.5, bounds=(0, 50), maximize=True)
    QuantileOptimum(x=20.0, value=20.0, tail_mass=0.25, depends_on_tail=False)
    """

    x: float
    value: float
    tail_mass: float = 0.0
    depends_on_tail: bool = False


def optimize_quantile(
    objective: Callable[[Any, float], Any],
    distribution: Any,
    p: float,
    *,
    bounds: tuple[float, float],
    maximize: bool = False,
    n_grid: int = 501,
) -> QuantileOptimum:
    """Find the `v` that minimises, or maximises, the `p`-quantile of ``objective(Y, v)``.

    Parameters
    ----------
    objective : callable
        ``objective(y, v)`` is the cost or the gain of the decision `v` when the uncertain value
        turns out to be `y`. The search is much faster if the function accepts an array of `y`.
    distribution : a fit from `kaplan_meier` or `unconstrain`, or a frozen SciPy distribution
        The distribution of Y. Probability outside a curve's recorded values is placed on the
        nearest recorded value. The search warns if placing it further out changes the answer.
    p : float
        The level of the quantile, which is Volf's: the least z with P(objective <= z) >= p.
    bounds : (float, float)
        The smallest and the largest `v` to consider.
    maximize : bool
        True if the objective is a gain. By default it is a cost, and is minimised.
    n_grid : int
        How many evenly spaced values of `v` to try before refining the best of them. An optimum
        narrower than their spacing can be missed.

    Returns
    -------
    QuantileOptimum
        The best `v` as ``x``, and the quantile there as ``value``.

    References
    ----------
    Volf (2018). On quantile optimization problem based on information from censored data.
    Kybernetika 54. doi:10.14736/kyb-2018-6-1156.

    Examples
    --------
    >>> import numpy as np, addinf_py as ai
    >>> from scipy.stats import norm
    >>> profit = lambda demand, stock: 15 * np.minimum(demand, stock) - 10 * stock
    >>> best = ai.optimize_quantile(profit, norm(150, 20), 0.1, bounds=(0, 300), maximize=True)
    >>> round(best.x, 3), round(best.value, 3)
    (124.369, 621.845)
    """
    demand, p = Demand(distribution, "distribution"), as_probability(p, "p")
    summary = partial(quantiles.sampled, demand, p)
    return _optimum(objective, demand, summary, bounds, maximize, n_grid)


def optimize_mean(
    objective: Callable[[Any, float], Any],
    distribution: Any,
    *,
    bounds: tuple[float, float],
    maximize: bool = False,
    risk_aversion: float = 0,
    spread: str = "std",
    n_grid: int = 501,
) -> QuantileOptimum:
    """Find the `v` with the best mean of ``objective(Y, v)``, or mean traded against spread.

    Parameters
    ----------
    objective, distribution, bounds, maximize, n_grid
        As for `optimize_quantile`.
    risk_aversion : float
        The weight of the spread. ``risk_aversion * spread`` is added to the mean of a cost, or
        subtracted from the mean of a gain.
    spread : {"std", "variance", "iqr"}
        The objective's standard deviation, variance or interquartile range.

    Returns
    -------
    QuantileOptimum
        The best `v` as ``x``, and the mean there, with the charge for its spread, as ``value``.

    Examples
    --------
    >>> import numpy as np, addinf_py as ai
    >>> from scipy.stats import norm
    >>> profit = lambda demand, stock: 15 * np.minimum(demand, stock) - 10 * stock
    >>> for aversion in (0, 1):
    ...     best = ai.optimize_mean(
    ...         profit, norm(150, 20), bounds=(0, 300), maximize=True, risk_aversion=aversion
    ...     )
    ...     print(round(best.x, 1), round(best.value, 1))
    141.4 640.9
    125.1 549.9
    """
    demand = Demand(distribution, "distribution")
    spread = as_choice(spread, "spread", ("std", "variance", "iqr"))
    if (aversion := as_number(risk_aversion, "risk_aversion")) < 0:
        raise InputError(f"risk_aversion must be 0 or more; got {aversion:g}.")
    charge = -aversion if as_switch(maximize, "maximize") else aversion

    def summary(distance: float) -> _Summary:
        ys, weights = demand.nodes(distance)

        def of(outcomes: Floats) -> float:
            mean = float(weights @ outcomes)
            if not charge:
                return mean
            if spread == "iqr":
                low, high = (quantiles.of_atoms(outcomes, weights, p) for p in (0.25, 0.75))
                return mean + charge * (high - low)
            variance = float(weights @ (outcomes - mean) ** 2)
            return mean + charge * (math.sqrt(variance) if spread == "std" else variance)

        return ys, of

    best = _optimum(objective, demand, summary, bounds, maximize, n_grid)
    if demand.atoms is None:
        ys, weights = demand.nodes()
        order = 1 if not charge or spread == "iqr" else 2
        terms = weights * np.abs(_outcomes(objective, ys, best.x)) ** order
        if terms[weights < _FAR_TAIL].sum() > _FAR_TAIL_SHARE * terms.sum():
            warn(
                f"The objective's {'mean' if order == 1 else 'variance'} rests on the far tail of "
                "the distribution, and may be infinite. Use optimize_quantile.",
                casts_doubt=True,
            )
    return best


def _optimum(
    objective: Callable[[Any, float], Any],
    demand: Demand,
    summary: Callable[[float], _Summary],
    bounds: tuple[float, float],
    maximize: bool,
    n_grid: int,
) -> QuantileOptimum:
    """`summary` takes the distance at which to place what lies outside a curve."""
    if not callable(objective):
        raise InputError(f"objective must be a function of (y, v); got {show(objective)}.")
    ends = as_vector(bounds, "bounds")
    if ends.size != 2 or ends[0] > ends[1]:
        raise InputError(f"bounds must be (low, high), with low <= high; got {show(bounds)}.")
    sign = -1 if as_switch(maximize, "maximize") else 1
    grid = np.linspace(ends[0], ends[1], as_integer(n_grid, "n_grid", 3, _MAX_GRID))

    def criterion(distance: float = 0) -> Callable[[float], float]:
        ys, summarise = summary(distance)
        return lambda v: sign * summarise(_outcomes(objective, ys, v))

    atoms, outside = demand.atoms, demand.head_mass + demand.tail_mass
    if atoms is not None:
        # Kinks tend to lie on the atoms, so the scan takes them in and finds such optima exactly.
        kinks = atoms.with_tail_at(atoms.last).values
        kinks = kinks[(kinks >= ends[0]) & (kinks <= ends[1])]
        grid = np.union1d(grid, kinks[:: 1 + kinks.size // (_ATOMS_PER_GRID_POINT * grid.size)])
    x, value = global_minimum(criterion(), grid)
    if atoms is None or not outside:
        return QuantileOptimum(x, sign * value)

    span = atoms.last - atoms.values.min(initial=atoms.last)
    scale = max(span, abs(atoms.last), *np.abs(ends)) or 1
    depends = not all(
        _still_best(criterion(distance), grid, x, value)
        for distance in (span, scale, _FAR_OUT * scale)
    )
    if depends:
        where = f"beyond the last observation, {atoms.last:.12g}"
        if atoms.has_head:
            where = "outside the recorded values"
        warn(
            f"The optimum depends on the {outside:.4g} of probability {where}. The data do not "
            "say where that probability lies, and this result places it on the nearest recorded "
            f"value. {EXTRAPOLATE}"
        )
    return QuantileOptimum(x, sign * value, outside, depends)


def _still_best(criterion: Callable[[float], float], grid: Floats, x: float, value: float) -> bool:
    try:
        with np.errstate(all="ignore"):
            others = (criterion(x), global_minimum(criterion, grid)[1])
    except InputError:  # The objective is undefined out there, so nothing can be ruled out.
        return False
    return all(math.isclose(other, value, rel_tol=_SAME_VALUE) for other in others)


def _outcomes(objective: Callable[[Any, float], Any], ys: Floats, v: float) -> Floats:
    """The objective at each y: in one call if it takes an array, and otherwise one by one."""
    try:
        result = objective(ys.copy(), v)
    except Exception:  # It uses min, if or math on y. Real faults recur below.
        result = None
    if np.shape(result) != ys.shape:
        try:
            result = [objective(y, v) for y in ys.tolist()]
        except Exception as error:
            raise InputError(
                f"objective raised {type(error).__name__} at v={v:g}: {error}"
            ) from error
    outcomes = as_floats(result, "The result of objective")
    if outcomes.shape != ys.shape or not np.isfinite(outcomes).all():
        raise InputError(
            f"objective must give one finite number per y; at v={v:g} it gave {show(outcomes)}."
        )
    return outcomes
