"""The orders of all groups, and whether a planner can act on each."""

from __future__ import annotations

import numpy as np

from addinf_py._decisions.newsvendor import about_far_order
from addinf_py._planning.history import History

OK = "ok"
_FEW = 2
_WILD = 10


class Answers:
    """A row per group and a column per coming period. NaN is a number that the data do not give."""

    def __init__(self, n_groups: int, horizon: int) -> None:
        self.quantity, self.low, self.high = np.full((3, n_groups, horizon), np.nan)
        self.statuses = [OK] * n_groups
        self.notes: list[tuple[int, str]] = []

    def doubt(self, group: int, reason: str, *, overrules: bool = False) -> None:
        """The first reason stands. A group without an order keeps the status that says why."""
        status = self.statuses[group]
        if status.startswith("sales only"):
            self.notes.append((group, status))
        elif overrules and status.startswith("check"):
            self.notes.append((group, status.removeprefix("check: ")))
        elif status != OK:
            return
        self.statuses[group] = f"check: {reason}"

    def doubt_wild_sales(self, history: History) -> None:
        """One such sale, as from a scanned bar code, can move a fitted order either way."""
        largest = np.zeros(history.n_groups)
        np.maximum.at(largest, history.group, history.sales)
        n_selling = history.count(history.sales > 0)
        n_near = history.count(_WILD * history.sales > largest[history.group])
        is_wild = (n_selling >= 5) & (n_near <= 1 + n_selling // 20) & (largest >= 3 * _WILD)
        for group in np.flatnonzero(is_wild).tolist():
            reason = (
                f"a sale of {largest[group]:,.10g} is over {_WILD} times nearly all the others."
            )
            self.doubt(group, reason, overrules=True)

    def doubt_thin_and_far(self, history: History) -> None:
        known, whole = history.count(history.is_informative), history.count(~history.sold_out)
        for group, order in enumerate(np.fmax.reduce(self.quantity, axis=1).tolist()):
            sales = history.sales[history.span(group)]
            if reason := about_far_order(order, sales.max(initial=0)):
                self.doubt(group, reason)
            elif known[group] <= _FEW:
                self.doubt(group, f"the order rests on only {known[group]} period(s).")
            elif not whole[group]:
                self.doubt(group, "every period sold out.")
            elif whole[group] <= _FEW:
                self.doubt(group, f"only {whole[group]} period(s) did not sell out.")
            elif (near := int((2 * sales + 1 >= order).sum())) <= _FEW and order > 0:
                periods = f"only {near} period(s)" if near else "no period"
                self.doubt(group, f"{periods} sold even half of the order.")
