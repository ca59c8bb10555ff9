"""The order that maximises a quantile of profit.

Without a shortage cost, profit rises with demand, and Volf's closed form holds: stock that
quantile of demand. With one, profit falls on both sides of the order. It then stays above a level
exactly on an interval of demand, so the search is over intervals that leave out less than the
quantile's probability.
"""

from __future__ import annotations

import numpy as np

from addinf_py._censoring.extent import EXTRAPOLATE
from addinf_py._censoring.product_limit import LEVEL_TOLERANCE
from addinf_py._decisions import quantiles
from addinf_py._decisions.demand import Atoms, Demand
from addinf_py._decisions.economics import Economics
from addinf_py._decisions.search import global_minimum
from addinf_py._errors import NotIdentifiedError
from addinf_py._inputs import Floats

# How the quantile's probability may be shared between the two tails of a continuous law. The scan
# stops short of both ends, where a quantile of demand can be infinite.
_SHARES_BELOW = np.linspace(1e-12, 1 - 1e-12, 201)


def best_order(demand: Demand, economics: Economics, level: float) -> tuple[float, float]:
    """The quantity, and the `level`-quantile of its profit."""
    if not economics.shortage_cost:
        lowest = demand.quantile(level)
        quantity, profit = economics.balanced_order(lowest, lowest)
    elif demand.atoms is None:

        def order(below: float) -> tuple[float, float]:
            return economics.balanced_order(demand.law.ppf(below), demand.law.isf(level - below))

        shares = level * _SHARES_BELOW
        quantity, profit = order(global_minimum(lambda below: -order(below)[1], shares)[0])
    else:
        quantity, profit = _best_for_atoms(demand.atoms, economics, level)
    return float(quantity), float(profit)


def _best_for_atoms(atoms: Atoms, economics: Economics, level: float) -> tuple[float, float]:
    whole = atoms.with_tail_at(atoms.last)
    cdf = np.cumsum(whole.masses)
    # For an interval that starts at each atom: the probability that it may still leave out above.
    spare = max(level - LEVEL_TOLERANCE, level / 2) - (cdf - whole.masses)
    lows = np.flatnonzero(spare > 0)
    highs = np.searchsorted(cdf, cdf[-1] - spare[lows], side="right")
    highs = np.clip(highs, lows, cdf.size - 1)
    quantities, profits = economics.balanced_order(whole.values[lows], whole.values[highs])
    # An interval that must take in the tail earns less, the further out the tail really lies.
    # One that can start in the tail may earn more.
    is_known = highs < atoms.values.size
    best_known = profits[is_known].max(initial=-np.inf)
    if profits.max() > best_known or lows[-1] >= atoms.values.size:
        bound = float(quantities[profits >= best_known].min())
        raise NotIdentifiedError(
            f"The curve reaches only {1 - atoms.tail_mass:.4g}, and with a shortage cost the best "
            f"order depends on demand beyond {atoms.last:.12g}; it is at least {bound:.12g}. "
            f"{EXTRAPOLATE}",
            bound,
        )
    best = np.argmax(np.where(is_known, profits, -np.inf))
    if atoms.has_head and lows[best] == 0:
        raise NotIdentifiedError(
            f"With a shortage cost, the best order depends on demand below {atoms.values[0]:.12g}, "
            f"where the curve starts. {EXTRAPOLATE}"
        )
    return quantities[best], profits[best]


def profile(demand: Demand, economics: Economics, level: float, orders: Floats) -> Floats:
    """The quantile of profit at each order, with a curve's tail at its last observation."""
    demands, quantile_of = quantiles.sampled(demand, level)
    return np.array([quantile_of(economics.profit(demands, order)) for order in orders])
