"""Paths of each group's coming demand, and the order and limits that they lead to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from addinf_py._inputs import Flags, Floats
from addinf_py._planning.pooled.demand import Demand
from addinf_py._planning.pooled.model import _cut
from addinf_py._planning.replenish import Position, needs, order_for, stock_at_arrival
from addinf_py._resampling.progress import progress_bar
from addinf_py._resampling.workers import run_tasks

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
_SERIES_PER_TASK = 100


class Question(NamedTuple):
    """All that one group's order depends on, beside its demand."""

    series: int
    """Its row in the `Demand`."""
    seed: Sequence[int]
    unit: float
    is_whole: bool
    sells: Flags
    """For each coming period."""
    position: Position
    fractile: float
    pack: float
    is_priced: bool


class Answer(NamedTuple):
    quantity: float
    low: float
    high: float
    stock_at_arrival: float
    """Its mean."""
    demand: Floats
    """The mean of each coming period."""


def answer_all(
    demand: Demand, questions: Sequence[Question], n_workers: int, progress: bool | None
) -> list[Answer]:
    """Return an answer to each question. They must be in the order of their series."""
    answers: list[Answer] = []
    parts = (
        questions[start : start + _SERIES_PER_TASK]
        for start in range(0, len(questions), _SERIES_PER_TASK)
    )
    tasks = ((_of(demand, slice(part[0].series, part[-1].series + 1)), part) for part in parts)
    with progress_bar(len(questions), "order", progress) as advance:

        def receive(part: list[Answer]) -> None:
            answers.extend(part)
            advance(len(part))

        run_tasks(_answer_each, tasks, n_workers, receive)
    return answers


def _of(demand: Demand, series: slice) -> Demand:
    design = demand.design[series] if len(demand.design) > 1 else demand.design
    present = _cut(demand.present, series)
    return replace(demand, present=present, offset=demand.offset[series], design=design)


def _answer_each(demand: Demand, questions: Sequence[Question]) -> list[Answer]:
    first = questions[0].series
    return [_answer(demand, asked._replace(series=asked.series - first)) for asked in questions]


def _answer(demand: Demand, asked: Question) -> Answer:
    # The fastest of NumPy's streams, since most of the time goes into drawing.
    rng, position = np.random.Generator(np.random.SFC64(asked.seed)), asked.position
    alpha = float(demand.alpha[asked.series, 0])
    tail = max(min(asked.fractile, 1 - asked.fractile), 1 - MOST_FRACTILE)
    n_rounds = max(round(_PATHS_BEYOND / (tail * _PATHS)), 1)

    def order(need: list[Floats]) -> float:
        return order_for(
            np.concatenate(need), asked.fractile, asked.pack, is_priced=asked.is_priced
        )

    need = []
    for _ in range(n_rounds):
        log_means = np.ascontiguousarray(demand.draw_log_means(asked.series, _PATHS, rng).T)
        means = np.exp(log_means) * asked.sells[:, None]
        paths = _draw(means, alpha, asked, rng)
        need.append(needs(paths, position))
    quantity = order(need)

    log_alpha_variance = demand.present.log_alpha.variance[asked.series]
    alphas = alpha * np.exp(rng.normal(0, math.sqrt(log_alpha_variance), _PATHS))
    limits = []
    for own_means, own_alpha in _extremes(means, alphas, asked):
        known = np.broadcast_to(own_means[:, None], (len(means), int(_LIMIT_SHARE * _PATHS)))
        rounds = (_draw(known, own_alpha, asked, rng) for _ in range(n_rounds))
        limits.append(order([needs(drawn, position) for drawn in rounds]))
    return Answer(
        quantity,
        low=min(*limits, quantity),
        high=max(*limits, quantity),
        stock_at_arrival=float(stock_at_arrival(paths, position).mean()),
        demand=means.mean(axis=1) * asked.unit,
    )


def _draw(means: Floats, alpha: float, asked: Question, rng: np.random.Generator) -> Floats:
    """Return demand by period and path: negative binomials, as Poisson counts at gamma rates.

    Between two deliveries only the total matters, so it is drawn at once, for the first period.
    """
    rates = means * (alpha * rng.standard_gamma(1 / alpha, means.shape))
    lead_time, _, arrivals = asked.position
    starts = sorted({0, lead_time, *np.flatnonzero(arrivals).tolist()})
    demand = np.zeros(means.shape)
    for start, stop in zip(starts, [*starts[1:], None], strict=True):
        demand[start] = rng.poisson(np.minimum(rates[start:stop].sum(axis=0), _LARGEST_RATE))
    demand *= asked.unit
    return np.round(demand) if asked.is_whole else demand


def _extremes(means: Floats, alphas: Floats, asked: Question) -> list[tuple[Floats, float]]:
    """Return the means and the alpha under which the best order is at its lower and upper limit.

    Paths are ranked by the order that their means and alpha would ask for, by a lognormal's rule.
    """
    covered = means[asked.position.lead_time :]
    total = np.maximum(covered.sum(axis=0), 1 / _LARGEST_RATE)
    variance = np.log1p(1 / total + alphas * ((covered / total) ** 2).sum(axis=0))
    safety_stock = total * np.expm1(ndtri(asked.fractile) * np.sqrt(variance) - variance / 2)
    ranked = np.argsort(needs(means * asked.unit, asked.position) + safety_stock * asked.unit)
    bands = (ranked[int(start * _PATHS) : int(stop * _PATHS)] for start, stop in _LIMIT_RANKS)
    return [(means[:, band].mean(axis=1), math.exp(np.log(alphas[band]).mean())) for band in bands]
