"""What `backtest_orders` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from addinf_py import _plots
from addinf_py._ordering.dates import Days
from addinf_py._ordering.names import beside_keys

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Backtest:
    """The cost and the coverage of a plan at past dates, beside those of simple rules.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each `rule`, with the plan's model first. `cost` is the mean loss of an order,
        compared with ordering exactly the demand, so lower is better. With prices, the loss is in
        money. With a service level p, each missing unit costs p and each spare unit 1 - p.
        `coverage` is the share of orders that met all their demand. `n` counts the orders.
    by_group, by_origin : pandas.DataFrame
        The same columns for each group, or for each `date` at which the plan was made.
    notes : list of str
        How the table was read, what was estimated or ignored, and which dates were replayed.

    Examples
    --------
    >>> import addinf_py as ai
    >>> sales = ai.datasets.yaz()["steak"].reset_index().tail(140).assign(stock=99)
    >>> options = {"sales": "steak", "stock": "stock", "date": "date", "service_level": 0.8}
    >>> list(ai.backtest_orders(sales, **options, origins=2).by_origin)
    ['date', 'rule', 'cost', 'coverage', 'n']
    """

    def __init__(self, sums: pd.DataFrame, keys: pd.DataFrame, dates: Days, notes: list[str]):
        def means(*by: str) -> pd.DataFrame:
            totals = sums.groupby([*by, "rule"], sort=False)[["cost", "coverage", "n"]].sum()
            totals[["cost", "coverage"]] = totals[["cost", "coverage"]].div(totals["n"], axis=0)
            return totals.reset_index().sort_values(list(by), kind="stable", ignore_index=True)

        self.table, self.notes = means(), notes
        by_group, self.by_origin = means("group"), means("origin")
        self.by_group = beside_keys(keys, by_group.pop("group").to_numpy(), by_group)
        self.by_origin.insert(0, "date", dates[self.by_origin.pop("origin")].astype("M8[s]"))

    def __repr__(self) -> str:
        dates = self.by_origin["date"].dt.date.unique()
        return f"<Backtest at {dates.size} date(s), from {dates[0]} to {dates[-1]}>\n{self.table}"

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each rule's cost at each past date, on `ax` if it is given.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import addinf_py as ai
        >>> sales = ai.datasets.yaz()["steak"].reset_index().tail(140).assign(stock=99)
        >>> options = {"sales": "steak", "stock": "stock", "date": "date", "service_level": 0.8}
        >>> ax = ai.backtest_orders(sales, **options, origins=2).plot()
        """
        # The axes of a history, with its dates. Its own line stays empty.
        ax = _plots.sales_history(ax, [], np.empty(0), np.empty(0, bool), "day")
        ax.lines[-1].remove()
        for place, rule, cost, coverage, _ in self.table.itertuples():
            own = self.by_origin[self.by_origin["rule"] == rule]
            label = f"{rule}: costs {cost:,.3g}, covers {coverage:.0%}"
            ax.plot(own["date"], own["cost"], f"C{place}o-", ms=4, label=label)
        ax.set(ylabel="mean cost of an order", ylim=(0, 1.4 * self.by_origin["cost"].max() or 1))
        ax.legend(loc="upper left", fontsize="small", frameon=False)
        return ax
