"""What every model gives: a `Forecast` from a `Panel`."""

from __future__ import annotations

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, starmap
from typing import Any, NamedTuple

import numpy as np

from addinf_py._inputs import Floats
from addinf_py._ordering.options import Work
from addinf_py._ordering.panel.history import History
from addinf_py._ordering.panel.panel import Panel
from addinf_py._ordering.status import Doubt, Note, Status
from addinf_py._resampling.workers import run_tasks


@dataclass(frozen=True)
class Quantiles:
    """Of demand, with 95% limits, by group and coming period. NaN is what the data do not give."""

    quantity: Floats
    low: Floats
    high: Floats
    statuses: dict[int, Status] = field(default_factory=dict)
    """Of the groups that the model could not answer, or only without their sources."""
    doubts: Sequence[Doubt] = ()
    """What the model has against its own numbers."""
    notes: Sequence[Note] = ()


class Paths(NamedTuple):
    """The joint law of one group's coming periods.

    A path of log means is `log_mean + z @ factors`, where z is standard normal. Given the path,
    demands are independent negative binomial counts of `unit`, with variance mean + alpha mean^2.
    """

    log_mean: Floats
    factors: Floats
    alpha: float
    log_alpha_variance: float
    unit: float
    is_whole: bool
    finest: float
    """The smallest quantity that is worth ordering."""


class Forecast(ABC):
    """The coming demand of every group. A model overrides whatever it knows better."""

    forgets = False
    """Whether it rests on the recent periods, and not on all alike."""
    ignores_extremes = False
    """Whether it stays the same however large the largest sale is."""

    def __init__(self, panel: Panel, work: Work) -> None:
        self.panel, self.work = panel, work
        self.history: History = panel.history
        """As the model saw it."""
        self.past_effects: Floats = np.ones(panel.history.sales.size)
        """For each entry of `history`, the factor on its mean from all but level and weekday."""
        self.coming_effects = np.ones(panel.is_open.shape)
        """The same by group and coming period."""
        self.odd = panel.history.where(np.zeros(panel.history.sales.size, bool))
        """The recent periods that were not taken at face value."""
        self.effects: dict[str, Floats] = {}
        """By name, the share by which a learnt effect changes each group's mean, or NaN."""

    @abstractmethod
    def quantiles(self, fractiles: Floats) -> Quantiles:
        """Return each group's quantile at its own fractile. A fractile of NaN asks for none."""

    def calibrated(self, fractiles: Floats) -> Floats:
        """Return the fractiles of `paths` that cover a single period's demand as often as these."""
        return fractiles

    def parts(self, group: int) -> dict[str, Floats]:
        """Return by name what adds up to each coming period's usual demand, the level first."""
        fractiles = np.where(np.arange(len(self.panel.groups)) == group, 0.5, np.nan)
        return {"the level": self.quantiles(fractiles).quantity[group]}

    def paths(self, group: int) -> Paths:
        """Return those of a group that has quantiles. Needed if the model `follows_time`."""
        raise NotImplementedError


class Model(NamedTuple):
    name: str
    fit: Callable[[Panel, Work], Forecast]
    follows_time: bool = False
    """Whether it needs dates, uses covariates, holidays and time in stock, and gives `Paths`."""
    takes_sources: bool = False


def answer_each(
    answer: Callable[..., Any],
    arguments: Iterator[tuple[Any, ...]],
    per_task: int,
    work: Work,
    advance: Callable[[int], object],
) -> list[Any]:
    """Return the workers' answers in order, and advance a progress bar as they come."""
    answers: list[Any] = []

    def receive(part: list[Any]) -> None:
        answers.extend(part)
        advance(len(part))

    tasks = zip(iter(lambda: list(islice(arguments, per_task)), []))
    run_tasks(lambda part: list(starmap(answer, part)), tasks, work.n_workers, receive)
    return answers


def seed_of_group(seed: int, label: tuple[Any, ...]) -> list[int]:
    """Return one by its name, so that its draws depend neither on its place nor on the workers."""
    name = "\x1f".join(map(str, label))
    return [seed, *hashlib.sha256(name.encode(errors="replace")).digest()[:8]]
