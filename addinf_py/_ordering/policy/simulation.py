"""Paths of each group's coming demand, and the order and limits that they lead to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._ordering.models.interface import Forecast, Paths, answer_each, seed_of_group
from addinf_py._ordering.panel.supply import Position, Supply
from addinf_py._ordering.policy.replenish import needs, order_for, stock_at_arrival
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


class SingleOrders(NamedTuple):
    """Arrays have a row per group, which is NaN for one without an order."""

    quantity: Floats
    low: Floats
    high: Floats
    stock_at_arrival: Floats
    """Its mean."""
    demand: Floats
    """The mean of each coming period, those of the lead time too."""


class _Question(NamedTuple):
    """All that one group's order depends on."""

    paths: Paths
    seed: Sequence[int]
    sells: Flags
    """For each coming period."""
    position: Position
    fractile: float
    pack: float
    is_priced: bool


def order_once(forecast: Forecast, supply: Supply, groups: Indices) -> SingleOrders:
    """Return one order for each of these groups."""
    panel, work = forecast.panel, forecast.work
    labels, fractiles, is_priced = panel.groups.labels(), panel.aims.fractiles, panel.aims.is_priced
    if panel.coming.size == supply.terms.lead_time + 1:
        fractiles = forecast.calibrated(fractiles)

    def question(group: int) -> _Question:
        paths, seed = forecast.paths(group), seed_of_group(work.seed, labels[group])
        pack = paths.finest if np.isnan(supply.pack[group]) else supply.pack[group]
        sells, position = panel.sells[group], supply.position(group)
        return _Question(paths, seed, sells, position, fractiles[group], pack, is_priced)

    with progress_bar(groups.size, "order", work.progress) as advance:
        asked = ((question(group),) for group in groups.tolist())
        answers = answer_each(_answer, asked, _GROUPS_PER_TASK, work, advance)
    found = np.full((len(labels), 4 + panel.coming.size), np.nan)
    found[groups] = np.reshape(answers, (groups.size, found.shape[1]))
    quantity, low, high, left = found[:, :4].T
    return SingleOrders(quantity, low, high, left, demand=found[:, 4:])


def _answer(asked: _Question) -> Floats:
    """Return the group's row of each array in `SingleOrders`, end to end."""
    # The fastest of NumPy's streams, since most of the time goes into drawing.
    rng, position = np.random.Generator(np.random.SFC64(asked.seed)), asked.position
    paths = asked.paths
    tail = max(min(asked.fractile, 1 - asked.fractile), 1 - MOST_FRACTILE)
    n_rounds = max(round(_PATHS_BEYOND / (tail * _PATHS)), 1)

    def order(need: list[Floats]) -> float:
        return order_for(
            np.concatenate(need), asked.fractile, asked.pack, is_priced=asked.is_priced
        )

    need = []
    for _ in range(n_rounds):
        errors = paths.factors.T @ rng.standard_normal((len(paths.factors), _PATHS))
        means = np.exp(paths.log_mean[:, None] + errors) * asked.sells[:, None]
        demand = _draw(means, paths.alpha, asked, rng)
        need.append(needs(demand, position))
    quantity = order(need)

    alphas = paths.alpha * np.exp(rng.normal(0, math.sqrt(paths.log_alpha_variance), _PATHS))
    limits = []
    for own_means, own_alpha in _extremes(means, alphas, asked):
        known = np.broadcast_to(own_means[:, None], (len(means), int(_LIMIT_SHARE * _PATHS)))
        rounds = (_draw(known, own_alpha, asked, rng) for _ in range(n_rounds))
        limits.append(order([needs(drawn, position) for drawn in rounds]))
    left = stock_at_arrival(demand, position).mean()
    low, high = min(*limits, quantity), max(*limits, quantity)
    return np.r_[quantity, low, high, left, means.mean(axis=1) * paths.unit]


def _draw(means: Floats, alpha: float, asked: _Question, rng: np.random.Generator) -> Floats:
    """Return demand by period and path: negative binomials, as Poisson counts at gamma rates.

    Between two deliveries only the total matters, so it is drawn at once, for the first period.
    """
    rates = means * (alpha * rng.standard_gamma(1 / alpha, means.shape))
    lead_time, _, arrivals = asked.position
    starts = sorted({0, lead_time, *np.flatnonzero(arrivals).tolist()})
    demand = np.zeros(means.shape)
    for start, stop in zip(starts, [*starts[1:], None], strict=True):
        demand[start] = rng.poisson(np.minimum(rates[start:stop].sum(axis=0), _LARGEST_RATE))
    demand *= asked.paths.unit
    return np.round(demand) if asked.paths.is_whole else demand


def _extremes(means: Floats, alphas: Floats, asked: _Question) -> list[tuple[Floats, float]]:
    """Return the means and the alpha under which the best order is at its lower and upper limit.

    Paths are ranked by the order that their means and alpha would ask for, by a lognormal's rule.
    """
    covered, unit = means[asked.position.lead_time :], asked.paths.unit
    total = np.maximum(covered.sum(axis=0), 1 / _LARGEST_RATE)
    variance = np.log1p(1 / total + alphas * ((covered / total) ** 2).sum(axis=0))
    safety_stock = total * np.expm1(ndtri(asked.fractile) * np.sqrt(variance) - variance / 2)
    ranked = np.argsort(needs(means * unit, asked.position) + safety_stock * unit)
    bands = (ranked[int(start * _PATHS) : int(stop * _PATHS)] for start, stop in _LIMIT_RANKS)
    return [(means[:, band].mean(axis=1), math.exp(np.log(alphas[band]).mean())) for band in bands]
