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
from addinf_py._planning.answers import OK, Answers
from addinf_py._resampling.progress import progress_bar
from addinf_py._resampling.workers import run_tasks, split_work

KAPLAN_MEIER = "kaplan-meier"
_STEPWISE_MODELS = (KAPLAN_MEIER, *(name for name, family in FAMILIES.items() if family.discrete))
_SALES, _SOLD_OUT = "(units sold)", "(sold out)"


@dataclass(frozen=True)
class Outside:
    sources: Sequence[Source]
    columns: pd.DataFrame
    """A row per period."""
    advice: str = ""
    """For a source that cannot be computed on these columns."""


@dataclass(frozen=True)
class Group:
    place: int
    name: str
    sales: Floats
    sold_out: Flags
    economics: Economics
    outside: Outside | None


@dataclass
class _Answer:
    place: int
    numbers: tuple[float, float, float] = (math.nan, math.nan, math.nan)
    status: str = OK
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def answer_groups(
    answers: Answers,
    groups: Sequence[Group],
    model: str,
    *,
    seed: int,
    n_workers: int,
    progress: bool | None,
) -> None:
    with progress_bar(len(groups), "group", progress) as advance:

        def receive(part: list[_Answer]) -> None:
            for found in part:
                place = found.place
                numbers = np.maximum(found.numbers, 0.0)
                answers.quantity[place], answers.low[place], answers.high[place] = numbers
                answers.statuses[place] = found.status
                answers.notes += [(place, note) for note in found.notes]
                for reason in found.doubts:
                    answers.doubt(place, reason)
            advance(len(part))

        n_shares = n_workers if n_workers > 1 else len(groups)
        spans = split_work(len(groups), n_shares) if groups else []
        tasks = ((groups[span.start : span.stop], model, seed) for span in spans)
        run_tasks(_answer_each, tasks, n_workers, receive)


def _answer_each(groups: Sequence[Group], model: str, seed: int) -> list[_Answer]:
    return [_answer(group, model, seed) for group in groups]


def _answer(group: Group, model: str, seed: int) -> _Answer:
    answer, fractile = _Answer(group.place), group.economics.critical_fractile()
    with collected_warnings() as notes:
        try:
            fit = _fit(group, model)
            quantity = newsvendor(fit, **asdict(group.economics)).quantity
            answer.numbers = (quantity, *fit.quantile_interval(fractile))
            if isinstance(fit, KaplanMeierCurve):
                answer.doubts += _about_last_steps(group, fit, quantity)
            elif not fit.converged:
                answer.doubts.append(f"the {model} fit did not converge. Try another model.")
        except NotIdentifiedError as error:
            answer.status = f"not identified: {error}"
            answer.numbers = (math.nan, _lower_bound(group, fractile), math.nan)
        except InputError as error:
            answer.status = f"invalid: {error}"
        if group.outside and answer.status == OK:
            try:
                result = _with_sources(group, group.outside, model, seed)
                low, high = result.confidence_interval()
                if model in _STEPWISE_MODELS and not (group.sales % 1).any():
                    # The best order is then a whole number.
                    low, high = np.floor(low), np.ceil(high)
                answer.numbers = (result.estimate, low, high)
            except (NotIdentifiedError, InputError) as error:
                answer.status = f"sales only, without the sources: {error}{group.outside.advice}"
    answer.notes = list(dict.fromkeys(map(str, notes)))
    if not answer.status.startswith("sales only"):
        answer.doubts += [str(note) for note in notes if isinstance(note, DoubtWarning)]
    return answer


def _fit(group: Group, model: str) -> KaplanMeierCurve | LikelihoodFit:
    # Under a normal law, "0 or more" from an empty shelf would pass for evidence.
    kept = ~group.sold_out | (group.sales > 0)
    sales, sold_out = group.sales[kept], group.sold_out[kept]
    if model == KAPLAN_MEIER:
        return kaplan_meier(sales, censored=sold_out, at_least=True)
    return unconstrain(sales, censored=sold_out, family=model, at_least=True)


def _about_last_steps(group: Group, curve: KaplanMeierCurve, quantity: float) -> list[str]:
    """Sell-outs hand their weight to the larger sales, of which there may be only one or two."""
    reaching = int((group.sales >= quantity).sum())
    if not 0 < reaching <= 2:
        return []
    weight = curve.sf(quantity * (1 - 1e-9))
    if weight < 0.25 or weight * curve.n < 3 * reaching:
        return []
    return [f"the order rests on the {reaching} period(s) that sold {quantity:g} or more."]


def _with_sources(group: Group, outside: Outside, model: str, seed: int) -> Combined:
    data = outside.columns.assign(**{_SALES: group.sales, _SOLD_OUT: group.sold_out})
    options: dict[str, Any] = {"censored": _SOLD_OUT, "at_least": True}
    fractile = group.economics.critical_fractile()
    target = (
        stats.KaplanMeierQuantile(_SALES, fractile, **options)
        if model == KAPLAN_MEIER
        else stats.UnconstrainedQuantile(_SALES, fractile, family=model, **options)
    )
    # Seeded by name, so that an answer depends neither on the other groups nor on the workers.
    digest = hashlib.sha256(group.name.encode(errors="replace")).digest()
    rng = np.random.default_rng([seed, *digest[:8]])
    return combine(data, target, outside.sources, rng=rng, progress=False)


def _lower_bound(group: Group, fractile: float) -> float:
    """What the sales support without any family, whichever model failed."""
    curve = kaplan_meier(group.sales, censored=group.sold_out, at_least=True)
    with collected_warnings():
        is_reached = not math.isnan(curve.quantile(fractile))
    return curve.quantile_interval(fractile)[0] if is_reached else float(group.sales.max())
