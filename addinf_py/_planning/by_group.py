"""The order for each group."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from addinf_py import stats
from addinf_py._auxiliary.combine import combine
from addinf_py._auxiliary.result import Combined
from addinf_py._auxiliary.source import Source
from addinf_py._censoring.families import FAMILIES
from addinf_py._censoring.fits import LikelihoodFit
from addinf_py._censoring.kaplan_meier import KaplanMeierCurve, kaplan_meier
from addinf_py._censoring.unconstrain import unconstrain
from addinf_py._decisions.economics import Economics
from addinf_py._decisions.newsvendor import newsvendor
from addinf_py._errors import DoubtWarning, InputError, NotIdentifiedError, collected_warnings
from addinf_py._inputs import Flags, Floats
from addinf_py._resampling.progress import progress_bar
from addinf_py._resampling.workers import count_workers, run_tasks, split_work

KAPLAN_MEIER = "kaplan-meier"
_STEPWISE_MODELS = (KAPLAN_MEIER, *(name for name, family in FAMILIES.items() if family.discrete))


@dataclass(frozen=True)
class Group:
    name: str | None
    sales: Floats
    sold_out: Flags
    amounts: dict[str, Any]
    """A number each, or a value per row."""
    sources: list[Source]
    columns: dict[str, Floats]
    """Those that the sources read."""


@dataclass
class Answer:
    """NaN is a number that the data do not give."""

    group: str | None
    n: int
    n_sold_out: int
    quantity: float = math.nan
    low: float = math.nan
    high: float = math.nan
    status: str = "ok"
    notes: list[str] = field(default_factory=list)

    def give(self, *numbers: float) -> None:
        self.quantity, self.low, self.high = np.maximum(numbers, 0.0).tolist()


def answer_all(groups: Sequence[Group], model: str, seed: int, n_jobs: int) -> list[Answer]:
    answers: list[Answer] = []
    n_workers = count_workers(n_jobs)
    with progress_bar(len(groups), "group", None) as advance:

        def receive(part: list[Answer]) -> None:
            answers.extend(part)
            advance(len(part))

        if n_workers == 1:
            for group in groups:
                receive([_answer(group, model, seed)])
        else:
            spans = split_work(len(groups), n_workers)
            tasks = ((groups[span.start : span.stop], model, seed) for span in spans)
            run_tasks(_answer_each, tasks, n_workers, receive)
    return answers


def _answer_each(groups: Sequence[Group], model: str, seed: int) -> list[Answer]:
    return [_answer(group, model, seed) for group in groups]


def _answer(group: Group, model: str, seed: int) -> Answer:
    answer = Answer(group.name, group.sales.size, int(group.sold_out.sum()))
    with collected_warnings() as notes:
        try:
            amounts = {name: _one_amount(name, value) for name, value in group.amounts.items()}
            fractile = Economics.checked(**amounts).critical_fractile()
            fit = _fit(group, model)
            answer.give(newsvendor(fit, **amounts).quantity, *fit.quantile_interval(fractile))
        except NotIdentifiedError as error:
            answer.status, answer.low = f"not identified: {error}", _lower_bound(group, fractile)
        except InputError as error:
            answer.status = f"invalid: {error}"
        if group.sources and answer.status == "ok":
            try:
                result = _with_sources(group, model, fractile, seed)
                low, high = result.confidence_interval()
                if model in _STEPWISE_MODELS and not (group.sales % 1).any():
                    # The true order is then a whole number, and unrounded limits miss it too often.
                    low, high = math.floor(low), math.ceil(high)
                answer.give(result.estimate, low, high)
            except (NotIdentifiedError, InputError) as error:
                answer.status = f"sales only, without --info: {error}"
    answer.notes = list(dict.fromkeys(map(str, notes)))
    if answer.status == "ok" and (
        doubts := [note for note in notes if isinstance(note, DoubtWarning)]
    ):
        answer.status = f"check: {doubts[0]}"
    return answer


def _one_amount(name: str, values: Any) -> float:
    if np.ptp(values) > 0:
        raise InputError(
            f"{name} varies from {values.min():g} to {values.max():g} within the group, and an "
            "order needs one value."
        )
    return float(np.max(values))


def _fit(group: Group, model: str) -> KaplanMeierCurve | LikelihoodFit:
    if model == KAPLAN_MEIER:
        return kaplan_meier(group.sales, censored=group.sold_out, at_least=True)
    fit = unconstrain(group.sales, censored=group.sold_out, family=model, at_least=True)
    if not fit.converged:
        raise NotIdentifiedError(f"The {model} fit did not converge. Try another --model.")
    return fit


def _with_sources(group: Group, model: str, fractile: float, seed: int) -> Combined:
    # Names with a space cannot collide with the file's, which have lost theirs.
    data = {**group.columns, "units sold": group.sales, "sold out": group.sold_out}
    options: dict[str, Any] = {"censored": "sold out", "at_least": True}
    target = (
        stats.KaplanMeierQuantile("units sold", fractile, **options)
        if model == KAPLAN_MEIER
        else stats.UnconstrainedQuantile("units sold", fractile, family=model, **options)
    )
    # Seeded by name, so that an answer does not depend on the other groups or on --jobs.
    digest = hashlib.sha256((group.name or "").encode(errors="replace")).digest()
    rng = np.random.default_rng([seed, *digest[:8]])
    return combine(data, target, group.sources, rng=rng, progress=False)


def _lower_bound(group: Group, fractile: float) -> float:
    """What the sales support without any family, whichever model failed."""
    curve = kaplan_meier(group.sales, censored=group.sold_out, at_least=True)
    if math.isnan(curve._quantile(fractile)):
        return curve._last
    return curve.quantile_interval(fractile)[0]
