"""The orders of all groups, and whether a planner can act on each."""

from __future__ import annotations

import numpy as np

from addinf_py._decisions.newsvendor import about_far_order
from addinf_py._planning.history import History

OK = "ok"
_FEW = 2


class Answers:
    """A row per group and a column per coming period. NaN is a number that the data do not give."""

    def __init__(self, n_groups: int, horizon: int) -> None:
        self.quantity, self.low, self.high = np.full((3, n_groups, horizon), np.nan)
        self.statuses = [OK] * n_groups
        self.notes: list[tuple[int, str]] = []

    def doubt(self, group: int, reason: str) -> None:
        """The first reason stands. A group without an order keeps the status that says why."""
        status = self.statuses[group]
        if status.startswith("sales only"):
            self.notes.append((group, status))
        elif status != OK:
            return
        self.statuses[group] = f"check: {reason}"

    def doubt_thin_and_far(self, history: History) -> None:
        known, whole = history.count(history.is_informative), history.count(~history.sold_out)
        for group, order in enumerate(np.fmax.reduce(self.quantity, axis=1).tolist()):
            sales = history.sales[history.span(group)]
            if reason := about_far_order(order, sales.max(initial=0)):
                self.doubt(group, reason)
            elif known[group] <= _FEW:
                self.doubt(group, f"the order rests on only {known[group]} period(s).")
            elif whole[group] <= _FEW:
                self.doubt(group, f"only {whole[group]} period(s) did not sell out.")
            elif (near := int((2 * sales + 1 >= order).sum())) <= _FEW and order > 0:
                self.doubt(group, f"only {near} period(s) sold even half of the order.")
