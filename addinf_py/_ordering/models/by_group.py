"""Each group from its own sales, with every period a draw from one distribution."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from addinf_py import stats
from addinf_py._auxiliary.combine import combine
from addinf_py._censoring.families import FAMILIES
from addinf_py._censoring.fits import LikelihoodFit
from addinf_py._censoring.kaplan_meier import KaplanMeierCurve, kaplan_meier
from addinf_py._censoring.unconstrain import unconstrain
from addinf_py._decisions.newsvendor import newsvendor
from addinf_py._errors import DoubtWarning, InputError, NotIdentifiedError, collected_warnings
from addinf_py._inputs import Flags, Floats
from addinf_py._ordering.models.interface import (
    Forecast,
    Model,
    Quantiles,
    answer_each,
    seed_of_group,
)
from addinf_py._ordering.names import unused_name
from addinf_py._ordering.options import Work
from addinf_py._ordering.panel.panel import Panel
from addinf_py._ordering.panel.sources import Outside
from addinf_py._ordering.status import OK, Doubt, Note, Rank, Status, Verdict
from addinf_py._resampling.progress import progress_bar

_KAPLAN_MEIER = "kaplan-meier"
_STEPWISE_MODELS = (_KAPLAN_MEIER, *(name for name, family in FAMILIES.items() if family.discrete))
# A group takes milliseconds, or with sources far longer. These outweigh a task's overhead.
_GROUPS_PER_TASK = 8
# So few periods at the top of a curve could be outliers.
_FEW_AT_TOP = 2
# They decide the order if they carry this probability, and this many times their own share of it.
_HEAVY_TOP, _HEAVY_TOP_RATIO = 0.25, 3


class _Group(NamedTuple):
    """All that a worker needs to answer for one group."""

    model: str
    seed: list[int]
    sales: Floats
    sold_out: Flags
    fractile: float
    outside: Outside | None


@dataclass
class _Answer:
    numbers: tuple[float, float, float] = (math.nan, math.nan, math.nan)
    """The quantile, and its lower and upper limit."""
    status: Status = OK
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class ByGroup(Forecast):
    """Every period that sells gets the same quantile."""

    def __init__(self, model: str, panel: Panel, work: Work) -> None:
        super().__init__(panel, work)
        self._model, self.ignores_extremes = model, model == _KAPLAN_MEIER

    def quantiles(self, fractiles: Floats) -> Quantiles:
        panel, labels = self.panel, self.panel.groups.labels()
        history = panel.history.where(panel.is_selling_day)
        places = np.flatnonzero(~np.isnan(fractiles)).tolist()

        def question(place: int) -> tuple[_Group]:
            own, seed = history.span(place), seed_of_group(self.work.seed, labels[place])
            sales = history.sales[own], history.sold_out[own]
            return (
                _Group(
                    self._model, seed, *sales, float(fractiles[place]), panel.outside.get(place)
                ),
            )

        with progress_bar(len(places), "group", self.work.progress) as advance:
            answers = answer_each(
                _answer, map(question, places), _GROUPS_PER_TASK, self.work, advance
            )
        numbers, statuses, doubts, notes = np.full((3, *panel.is_open.shape), np.nan), {}, [], []
        for place, answer in zip(places, answers, strict=True):
            numbers[:, place] = np.maximum(answer.numbers, 0.0)[:, None]
            statuses[place] = answer.status
            doubts += [Doubt([place], "estimator", Rank.ORDER, text) for text in answer.doubts]
            notes += [Note(place, "estimator", text) for text in answer.notes]
        numbers[:, panel.is_idle[:, panel.coming % 7] & ~np.isnan(numbers[0])] = 0
        return Quantiles(numbers[0], numbers[1], numbers[2], statuses, doubts, notes)


MODELS = tuple(
    Model(name, partial(ByGroup, name), takes_sources=True) for name in (_KAPLAN_MEIER, *FAMILIES)
)


def _answer(group: _Group) -> _Answer:
    with collected_warnings() as warned:
        answer = _from_sales(group)
        if group.outside and answer.status.verdict is Verdict.OK:
            try:
                answer.numbers = _with_sources(group, group.outside)
            except (NotIdentifiedError, InputError) as error:
                answer.status = Status(Verdict.SALES_ONLY, _plain(error) + group.outside.advice)
    answer.notes = list(dict.fromkeys(map(_plain, warned)))
    # Where the sources failed, a doubt may concern an estimate that was not used.
    if answer.status.verdict is not Verdict.SALES_ONLY:
        answer.doubts += [_plain(note) for note in warned if isinstance(note, DoubtWarning)]
    return answer


def _plain(message: Exception) -> str:
    """`combine` speaks of its target and of variances, where a shop has an order and its limits."""
    target = r"statistic \(\w+Quantile\(.*?at_least=True\)\) has no value"
    text = re.sub(target, "the order could not be estimated", str(message))
    return re.sub(r": [^:]*is probably too small", ", so low and high may be too close", text)


def _from_sales(group: _Group) -> _Answer:
    # Under a normal law, "0 or more" from an empty shelf would pass for evidence.
    kept = ~group.sold_out | (group.sales > 0)
    group = group._replace(sales=group.sales[kept], sold_out=group.sold_out[kept])
    model, fractile = group.model, group.fractile
    estimate = kaplan_meier if model == _KAPLAN_MEIER else partial(unconstrain, family=model)
    try:
        fit = estimate(group.sales, censored=group.sold_out, at_least=True)
        # These prices have exactly that critical fractile.
        quantity = newsvendor(fit, price=fractile, cost=0, salvage=fractile - 1).quantity
        low, high = fit.quantile_interval(fractile)
    except NotIdentifiedError as error:
        low, reason = _lower_bound(group), str(error)
        if model == _KAPLAN_MEIER:
            reason = (
                f"it sold out too often to show the best order, which is at least {low:g}. Stock "
                "more for a while, or extrapolate with a model such as negative_binomial."
            )
        return _Answer((math.nan, low, math.nan), Status(Verdict.NOT_IDENTIFIED, reason))
    except InputError as error:
        return _Answer(status=Status(Verdict.INVALID, str(error)))
    return _Answer((quantity, low, high), doubts=list(_doubts(group, fit, quantity)))


def _doubts(group: _Group, fit: KaplanMeierCurve | LikelihoodFit, quantity: float) -> Iterator[str]:
    if not isinstance(fit, KaplanMeierCurve):
        if not fit.converged:
            yield f"the {group.model} fit did not converge. Try another model."
        return
    # Sell-outs hand their weight to the larger sales, of which there may be only one or two.
    n_reaching = int((group.sales >= quantity).sum())
    if 0 < n_reaching <= _FEW_AT_TOP:
        chance = fit.sf(quantity * (1 - 1e-9))
        if chance >= max(_HEAVY_TOP, _HEAVY_TOP_RATIO * n_reaching / group.sales.size):
            yield f"the order rests on the {n_reaching} period(s) that sold {quantity:g} or more."


def _with_sources(group: _Group, outside: Outside) -> tuple[float, float, float]:
    """The order and its limits."""
    sales = unused_name("(units sold)", outside.columns, suffix="'")
    sold_out = unused_name("(sold out)", outside.columns, suffix="'")
    data = outside.columns.assign(**{sales: group.sales, sold_out: group.sold_out})
    options: dict[str, Any] = {"censored": sold_out, "at_least": True}
    model, fractile = group.model, group.fractile
    target = (
        stats.KaplanMeierQuantile(sales, fractile, **options)
        if model == _KAPLAN_MEIER
        else stats.UnconstrainedQuantile(sales, fractile, family=model, **options)
    )
    rng = np.random.default_rng(group.seed)
    result = combine(data, target, outside.sources, rng=rng, progress=False)
    low, high = result.confidence_interval()
    if model in _STEPWISE_MODELS and not (group.sales % 1).any():
        # The best order is then a whole number.
        low, high = np.floor(low), np.ceil(high)
    return result.estimate, low, high if np.isfinite(high) else math.nan


def _lower_bound(group: _Group) -> float:
    """What the sales support without any family, whichever model failed."""
    curve = kaplan_meier(group.sales, censored=group.sold_out, at_least=True)
    with collected_warnings():
        is_reached = not math.isnan(curve.quantile(group.fractile))
    return curve.quantile_interval(group.fractile)[0] if is_reached else float(group.sales.max())
