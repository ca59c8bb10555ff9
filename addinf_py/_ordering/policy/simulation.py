"""From paths of demand to one order: what to buy now, to last for some periods from its arrival.

Periods before the arrival sell what there is, and the rest of their demand is lost:

    stock = max(stock + arrivals[t] - demand[t], 0)

From then on, a path loses no sale if the order is at least its need:

    need = max over the covered t of (demand up to t - arrivals up to t) - stock

So the need's quantile is the least order that lasts with that chance.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.models.interface import Forecast, Paths, answer_each, seed_of_group
from addinf_py._ordering.panel.supply import Position, Supply
from addinf_py._resampling.progress import progress_bar

# With these, an order's chance of lasting has a standard error of half a point at 95%.
_PATHS = 1600
# An extreme fractile gets further rounds of paths, until about this many lie beyond it.
_PATHS_BEYOND = 20
MOST_FRACTILE = 0.9999
"""It takes over a hundred rounds, and no history says anything of rarer demand."""
# A limit is a far rougher figure than the order, and takes this share of its paths.
_LIMIT_SHARE = 0.25
# The paths between these ranks stand for the 2.5% and the 97.5% point of what is not known.
_LIMIT_RANKS = ((0.015, 0.035), (0.965, 0.985))
# NumPy draws no Poisson count near 2^63. Only a level that nothing bounds comes close.
_LARGEST_RATE = 1e15
_GROUPS_PER_TASK = 100
# No shop records a quantity more finely. Beyond it, 0.1 + 0.2 would ask for one more pack of 0.3.
_DECIMALS = 9


class SingleOrders(NamedTuple):
    """Arrays have a row per group, which is NaN for one without an order."""

    quantity: Floats
    low: Floats
    high: Floats
    stock_at_arrival: Floats
    """Its mean."""
    demand: Floats
    """The mean of each coming period, those of the lead time too."""


def order_once(forecast: Forecast, supply: Supply, groups: Indices) -> SingleOrders:
    """Return one order for each of these groups."""
    panel, work = forecast.panel, forecast.work
    labels, fractiles = panel.groups.labels(), panel.aims.fractiles
    if panel.coming.size == supply.terms.lead_time + 1:
        fractiles = forecast.calibrated(fractiles)

    def question(group: int) -> tuple[Any, ...]:
        paths, seed = forecast.paths(group), seed_of_group(work.seed, labels[group])
        pack = paths.finest if np.isnan(supply.pack[group]) else supply.pack[group]
        order = partial(order_for, pack=pack, is_priced=panel.aims.is_priced)
        return paths, panel.sells[group], supply.position(group), fractiles[group], order, seed

    with progress_bar(groups.size, "order", work.progress) as advance:
        answers = answer_each(_answer, map(question, groups), _GROUPS_PER_TASK, work, advance)
    found = np.full((len(labels), 4 + panel.coming.size), np.nan)
    found[groups] = np.reshape(answers, (groups.size, found.shape[1]))
    quantity, low, high, left = found[:, :4].T
    return SingleOrders(quantity, low, high, left, demand=found[:, 4:])


def _answer(
    paths: Paths,
    sells: Flags,
    position: Position,
    fractile: float,
    order: Callable[[Floats, float], float],
    seed: list[int],
) -> Floats:
    """Return the group's row of each array in `SingleOrders`, end to end."""
    # The fastest of NumPy's streams, since most of the time goes into drawing.
    rng = np.random.Generator(np.random.SFC64(seed))
    tail = max(min(fractile, 1 - fractile), 1 - MOST_FRACTILE)
    rounds, need = range(max(round(_PATHS_BEYOND / (tail * _PATHS)), 1)), []
    for _ in rounds:
        errors = paths.factors.T @ rng.standard_normal((len(paths.factors), _PATHS))
        means = np.exp(paths.log_mean[:, None] + errors) * sells[:, None]
        demand = _draw(means, paths, position, rng)
        need.append(needs(demand, position))
    orders = [order(np.concatenate(need), fractile)]

    alphas = paths.alpha * np.exp(rng.normal(0, math.sqrt(paths.log_alpha_variance), _PATHS))
    for own_means, alpha in _extremes(means, alphas, paths.unit, position, fractile):
        known = np.broadcast_to(own_means[:, None], (len(means), int(_LIMIT_SHARE * _PATHS)))
        drawn = (_draw(known, paths._replace(alpha=alpha), position, rng) for _ in rounds)
        orders.append(order(np.concatenate([needs(own, position) for own in drawn]), fractile))
    left = stock_at_arrival(demand, position).mean()
    return np.r_[orders[0], min(orders), max(orders), left, means.mean(axis=1) * paths.unit]


def _draw(means: Floats, paths: Paths, position: Position, rng: np.random.Generator) -> Floats:
    """Return demand by period and path: negative binomials, as Poisson counts at gamma rates.

    Between two deliveries only the total matters, so it is drawn at once, for the first period.
    """
    rates = means * (paths.alpha * rng.standard_gamma(1 / paths.alpha, means.shape))
    starts = sorted({0, position.lead_time, *np.flatnonzero(position.arrivals).tolist()})
    demand = np.zeros(means.shape)
    for start, stop in zip(starts, [*starts[1:], None], strict=True):
        demand[start] = rng.poisson(np.minimum(rates[start:stop].sum(axis=0), _LARGEST_RATE))
    demand *= paths.unit
    return np.round(demand) if paths.is_whole else demand


def _extremes(
    means: Floats, alphas: Floats, unit: float, position: Position, fractile: float
) -> list[tuple[Floats, float]]:
    """Return the means and the alpha under which the best order is at its lower and upper limit.

    Paths are ranked by the order that their means and alpha would ask for, by a lognormal's rule.
    """
    covered = means[position.lead_time :]
    total = np.maximum(covered.sum(axis=0), 1 / _LARGEST_RATE)
    variance = np.log1p(1 / total + alphas * ((covered / total) ** 2).sum(axis=0))
    safety_stock = total * np.expm1(ndtri(fractile) * np.sqrt(variance) - variance / 2)
    ranked = np.argsort(needs(means * unit, position) + safety_stock * unit)
    bands = (ranked[int(start * _PATHS) : int(stop * _PATHS)] for start, stop in _LIMIT_RANKS)
    return [(means[:, band].mean(axis=1), math.exp(np.log(alphas[band]).mean())) for band in bands]


def stock_at_arrival(demand: Floats, position: Position) -> Floats:
    """Return what each path has left after the lead time. `demand` is by period and path."""
    stock = np.full(demand.shape[1], position.on_hand, float)
    for period in range(position.lead_time):
        stock = np.maximum(stock + position.arrivals[period] - demand[period], 0)
    return stock


def needs(demand: Floats, position: Position) -> Floats:
    """Return the least order with which each path loses no covered sale. Below 0, it has spare."""
    shortfall, need = -stock_at_arrival(demand, position), np.full(demand.shape[1], -np.inf)
    for period in range(position.lead_time, len(demand)):
        shortfall += demand[period] - position.arrivals[period]
        need = np.maximum(need, shortfall)
    return need


def order_for(need: Floats, fractile: float, pack: float, *, is_priced: bool) -> float:
    """Return the quantile of the paths' needs, in whole packs.

    A service level is a floor, so it rounds up. With prices, the last pack must pay for itself.
    """
    rank = math.ceil(fractile * need.size) - 1
    in_packs = need / pack
    n_packs = max(math.ceil(round(float(np.partition(in_packs, rank)[rank]), _DECIMALS)), 0)
    if is_priced and n_packs:
        share_sold = np.clip(in_packs - (n_packs - 1), 0, 1).mean()
        if share_sold < 1 - fractile:
            n_packs -= 1
    return round(n_packs * float(pack), _DECIMALS)
