"""From histories to the groups that any model but the pooled one answers, each by itself."""

from __future__ import annotations

from typing import Any

import numpy as np

from addinf_py._decisions.economics import Economics
from addinf_py._inputs import Flags
from addinf_py._planning.by_group import Group, Outside
from addinf_py._planning.history import History
from addinf_py._planning.periods import Calendar
from addinf_py._planning.weekdays import idle_weekdays


def without_idle_days(history: History, calendar: Calendar | None) -> tuple[History, Flags]:
    """Return the history of the weekdays that sell, and by group and weekday those that do not."""
    is_idle = np.zeros((history.n_groups, 7), bool)
    if calendar and calendar.unit == "day":
        is_idle = idle_weekdays(history)
    return history.where(~is_idle[history.group, history.period % 7]), is_idle


def groups_to_answer(
    history: History,
    labels: list[tuple[Any, ...]],
    priced: dict[int, Economics],
    outside: dict[int, Outside],
) -> list[Group]:
    """Return one for each group that has prices."""
    return [
        Group(
            place,
            labels[place],
            history.sales[history.span(place)],
            history.sold_out[history.span(place)],
            economics,
            outside.get(place),
        )
        for place, economics in priced.items()
    ]
