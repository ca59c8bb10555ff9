"""The order for each group from its own sales, with every period a draw from one distribution."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from addinf_py import stats
from addinf_py._auxiliary.combine import combine
from addinf_py._auxiliary.source import Source
from addinf_py._censoring.families import FAMILIES
from addinf_py._censoring.fits import LikelihoodFit
from addinf_py._censoring.kaplan_meier import KaplanMeierCurve, kaplan_meier
from addinf_py._censoring.unconstrain import unconstrain
from addinf_py._decisions.economics import Economics
from addinf_py._decisions.newsvendor import newsvendor
from addinf_py._errors import DoubtWarning, InputError, NotIdentifiedError, collected_warnings
from addinf_py._inputs import Flags, Floats
from addinf_py._planning.answers import Answers, Step
from addinf_py._planning.names import unused_name
from addinf_py._planning.notes import Note
from addinf_py._planning.status import OK, Status, Verdict
from addinf_py._resampling.progress import progress_bar
from addinf_py._resampling.workers import run_tasks, split_work

KAPLAN_MEIER = "kaplan-meier"
_STEPWISE_MODELS = (KAPLAN_MEIER, *(name for name, family in FAMILIES.items() if family.discrete))
# A curve gives P(demand > x). This share of a quantity lies below it, but above any smaller sale.
_JUST_BELOW = 1 - 1e-9


@dataclass(frozen=True)
class Outside:
    """A group's outside information."""

    sources: Sequence[Source]
    columns: pd.DataFrame
    """A row per period."""
    advice: str = ""
    """For a source that cannot be computed on these columns."""


@dataclass(frozen=True)
class Group:
    """All that a worker needs to answer for one group."""

    place: int
    label: tuple[Any, ...]
    """It seeds the group's resampling."""
    sales: Floats
    sold_out: Flags
    economics: Economics
    outside: Outside | None


@dataclass
class _Answer:
    """One group's part of `Answers`."""

    place: int
    numbers: tuple[float, float, float] = (math.nan, math.nan, math.nan)
    """The order, and its lower and upper limit."""
    status: Status = OK
    converged: bool = True
    step: Step | None = None
    fit_doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def enter(self, answers: Answers) -> None:
        place = self.place
        numbers = np.maximum(self.numbers, 0.0)
        answers.quantity[place], answers.low[place], answers.high[place] = numbers
        answers.statuses[place], answers.converged[place] = self.status, self.converged
        if self.step is not None:
            answers.steps[place] = self.step
        answers.fit_doubts += [Note(place, "estimator", text) for text in self.fit_doubts]
        answers.notes += [Note(place, "estimator", text) for text in self.notes]


def answer_groups(
    answers: Answers,
    groups: Sequence[Group],
    model: str,
    *,
    seed: int,
    n_workers: int,
    progress: bool | None,
) -> None:
    """Fill in `answers` for these groups, with one order for all the coming periods."""
    with progress_bar(len(groups), "group", progress) as advance:

        def receive(part: list[_Answer]) -> None:
            for answer in part:
                answer.enter(answers)
            advance(len(part))

        n_shares = n_workers if n_workers > 1 else len(groups)
        spans = split_work(len(groups), n_shares) if groups else []
        tasks = ((groups[span.start : span.stop], model, seed) for span in spans)
        run_tasks(_answer_each, tasks, n_workers, receive)


def seed_of_group(seed: int, label: tuple[Any, ...]) -> list[int]:
    """Return one by its name, so that its draws depend neither on its place nor on the workers."""
    name = "\x1f".join(map(str, label))
    return [seed, *hashlib.sha256(name.encode(errors="replace")).digest()[:8]]


def _answer_each(groups: Sequence[Group], model: str, seed: int) -> list[_Answer]:
    return [_answer(group, model, seed) for group in groups]


def _answer(group: Group, model: str, seed: int) -> _Answer:
    with collected_warnings() as warned:
        answer = _from_sales(group, model)
        if group.outside and answer.status.verdict is Verdict.OK:
            try:
                answer.numbers = _with_sources(group, group.outside, model, seed)
            except (NotIdentifiedError, InputError) as error:
                answer.status = Status(Verdict.SALES_ONLY, f"{error}{group.outside.advice}")
    answer.notes = list(dict.fromkeys(map(str, warned)))
    # Where the sources failed, a doubt may concern an estimate that was not used.
    if answer.status.verdict is not Verdict.SALES_ONLY:
        answer.fit_doubts = [str(note) for note in warned if isinstance(note, DoubtWarning)]
    return answer


def _from_sales(group: Group, model: str) -> _Answer:
    fractile = group.economics.critical_fractile()
    try:
        fit = _fit(group, model)
        quantity = newsvendor(fit, **asdict(group.economics)).quantity
        low, high = fit.quantile_interval(fractile)
    except NotIdentifiedError as error:
        numbers = (math.nan, _lower_bound(group, fractile), math.nan)
        return _Answer(group.place, numbers, Status(Verdict.NOT_IDENTIFIED, str(error)))
    except InputError as error:
        return _Answer(group.place, status=Status(Verdict.INVALID, str(error)))
    if isinstance(fit, KaplanMeierCurve):
        step = Step(quantity, fit.sf(quantity * _JUST_BELOW))
        return _Answer(group.place, (quantity, low, high), step=step)
    return _Answer(group.place, (quantity, low, high), converged=fit.converged)


def _fit(group: Group, model: str) -> KaplanMeierCurve | LikelihoodFit:
    # Under a normal law, "0 or more" from an empty shelf would pass for evidence.
    kept = ~group.sold_out | (group.sales > 0)
    sales, sold_out = group.sales[kept], group.sold_out[kept]
    if model == KAPLAN_MEIER:
        return kaplan_meier(sales, censored=sold_out, at_least=True)
    return unconstrain(sales, censored=sold_out, family=model, at_least=True)


def _with_sources(
    group: Group, outside: Outside, model: str, seed: int
) -> tuple[float, float, float]:
    """The order and its limits."""
    sales = unused_name("(units sold)", outside.columns, suffix="'")
    sold_out = unused_name("(sold out)", outside.columns, suffix="'")
    data = outside.columns.assign(**{sales: group.sales, sold_out: group.sold_out})
    options: dict[str, Any] = {"censored": sold_out, "at_least": True}
    fractile = group.economics.critical_fractile()
    target = (
        stats.KaplanMeierQuantile(sales, fractile, **options)
        if model == KAPLAN_MEIER
        else stats.UnconstrainedQuantile(sales, fractile, family=model, **options)
    )
    rng = np.random.default_rng(seed_of_group(seed, group.label))
    result = combine(data, target, outside.sources, rng=rng, progress=False)
    low, high = result.confidence_interval()
    if model in _STEPWISE_MODELS and not (group.sales % 1).any():
        # The best order is then a whole number.
        low, high = np.floor(low), np.ceil(high)
    return result.estimate, low, high


def _lower_bound(group: Group, fractile: float) -> float:
    """What the sales support without any family, whichever model failed."""
    curve = kaplan_meier(group.sales, censored=group.sold_out, at_least=True)
    with collected_warnings():
        is_reached = not math.isnan(curve.quantile(fractile))
    return curve.quantile_interval(fractile)[0] if is_reached else float(group.sales.max())
