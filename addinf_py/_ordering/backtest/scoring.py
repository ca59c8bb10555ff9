"""What orders would have cost, where a sell-out gives only a lower bound on demand.

Scored against such sales, a right correction looks like waste. So each sell-out is spread over the
demands that lie beyond it, as other periods show them (Efron's redistribution to the right, 1967).
Periods are compared by their distance from the plan's median, in units of its spread. Every rule is
scored on the same demands.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from addinf_py._censoring.kaplan_meier import kaplan_meier
from addinf_py._errors import InputError
from addinf_py._inputs import Flags, Floats

UPPER_FRACTILE = 0.9
"""The spread reaches from the median to this quantile."""
# Of each sell-out's demand. They are evenly spaced quantiles, so a few are enough.
_N_DRAWS = 20
# So many periods with logistic distances are added. They decide where no real one shows the tail.
_N_ADDED = 100


def pinball(shortfall: Floats, fractile: Floats | float) -> Floats:
    """Return the cost of demand less the order, where a unit short and one over cost 1 together."""
    return np.maximum(fractile * shortfall, (fractile - 1) * shortfall)


def score(
    orders: Mapping[str, Any], demands: Floats, fractiles: Floats, stakes: Floats
) -> pd.DataFrame:
    """Return a row per rule, origin and group: its orders' number, cost, and how many covered.

    Orders are by origin, group and period. `demands` has a first axis of equally likely ones.
    """
    is_scored = ~np.isnan(demands[0] + np.sum([*orders.values()], axis=0) + fractiles)
    if not is_scored.any():
        raise InputError("No past order can be scored: no group has both an order and later sales.")
    origin, group = np.indices(is_scored.shape[:2]).reshape(2, -1)
    tables = []
    for name, order in orders.items():
        shortfall = demands - np.asarray(order)
        cost = stakes * pinball(shortfall, fractiles).mean(axis=0)
        sums = {"n": 1, "cost": cost, "coverage": (shortfall <= 1e-9).mean(axis=0)}
        sums = {key: np.where(is_scored, x, 0).sum(axis=-1).ravel() for key, x in sums.items()}
        tables.append(pd.DataFrame({"rule": name, "origin": origin, "group": group} | sums))
    return pd.concat(tables).query("n > 0")


def likely_demands(sales: Floats, sold_out: Flags, median: Floats, spread: Floats) -> Floats:
    """Return the sales with a first axis of equally likely demands. NaN stays unknown."""
    is_known = ~np.isnan(sales + median)
    is_bound = sold_out & is_known
    # A count that reached its stock may have been just that.
    step = float(not np.nansum(sales % 1))
    distance = (sales - is_bound * step / 2 - median) / spread
    added = logit((np.arange(_N_ADDED) + 0.5) / _N_ADDED) / logit(UPPER_FRACTILE)
    distances, censored = np.r_[distance[is_known], added], np.r_[is_bound[is_known], 0 * added]
    grid = np.unique(distances)
    curve = kaplan_meier(distances - grid[0], censored=censored == 1)
    # What lies beyond the largest distance is put at it.
    reached = np.r_[curve.cdf(grid[:-1] - grid[0]), 1]
    start = reached[np.searchsorted(grid, distance[is_bound])]
    shares = np.tile((np.arange(_N_DRAWS)[:, None] + 0.5) / _N_DRAWS, start.size)
    # Shuffled, so that the periods of one total are not all high at once.
    shares = np.random.default_rng(0).permuted(shares, axis=0)
    beyond = grid[np.searchsorted(reached, start + shares * (1 - start))]
    drawn = median[is_bound] + spread[is_bound] * beyond
    demands = np.repeat(sales[None], _N_DRAWS, axis=0)
    demands[:, is_bound] = np.maximum(drawn.round() if step else drawn, sales[is_bound])
    return demands
