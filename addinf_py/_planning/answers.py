"""The orders of all groups, their statuses, and what their fits had to say."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from addinf_py._inputs import Flags
from addinf_py._planning.notes import Note
from addinf_py._planning.status import OK, Doubt, Rank, Status, Verdict


class Step(NamedTuple):
    """The step of a Kaplan-Meier curve at which an order from the sales alone lies."""

    quantity: float
    chance_of_reaching: float
    """The curve's probability that demand is `quantity` or more."""


class Answers:
    """Filled in by a model, and then judged by the checks.

    Attributes
    ----------
    quantity, low, high : array
        A row per group and a column per coming period. NaN is a number that the data do not give.
    statuses : list of Status
    notes : list of Note
        What a planner may want to know, but does not set a status.
    converged : array of bool
        False for a group whose likelihood was not maximised.
    steps : dict
        The `Step` of each group that Kaplan-Meier answered.
    fit_doubts : list of Note
        The `DoubtWarning`s that came with the orders.
    """

    def __init__(self, n_groups: int, horizon: int) -> None:
        self.quantity, self.low, self.high = np.full((3, n_groups, horizon), np.nan)
        self.statuses = [OK] * n_groups
        self.notes: list[Note] = []
        self.converged = np.ones(n_groups, bool)
        self.steps: dict[int, Step] = {}
        self.fit_doubts: list[Note] = []

    def order_nothing(self, where: Flags) -> None:
        """Set these orders and their limits to 0, in the groups that have an order."""
        where = where & ~np.isnan(self.quantity)
        self.quantity[where] = self.low[where] = self.high[where] = 0

    def apply(self, doubt: Doubt) -> None:
        """Make it the status of its groups, unless one of its rank or higher already is.

        The status that it displaces becomes a note. A group without an order keeps the status
        that says why.
        """
        doubted = Status(Verdict.CHECK, doubt.text, doubt)
        for group in map(int, doubt.groups):
            status = self.statuses[group]
            if status.verdict in (Verdict.NOT_IDENTIFIED, Verdict.INVALID):
                continue
            if doubt.rank is Rank.NOTE:
                self.notes.append(Note(group, doubt.kind, doubt.text))
                continue
            if status.doubt is not None:
                if status.doubt.rank >= doubt.rank:
                    continue
                self.notes.append(Note(group, status.doubt.kind, status.reason))
            elif status.verdict is Verdict.SALES_ONLY:
                self.notes.append(Note(group, status.verdict.value, str(status)))
            self.statuses[group] = doubted
