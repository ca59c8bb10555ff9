"""What `plan_orders` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from addinf_py import _plots
from addinf_py._errors import InputError
from addinf_py._inputs import Floats, as_integer, show
from addinf_py._ordering.explanation import Explainer
from addinf_py._ordering.models.interface import Forecast, Model
from addinf_py._ordering.names import beside_keys, group_name
from addinf_py._ordering.policy import Orders
from addinf_py._ordering.policy.simulation import SingleOrders
from addinf_py._ordering.status import Notes, Status, Verdict
from addinf_py._text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More characters of a name would not fit above a plot.
_TITLE_LENGTH = 50
# More periods would squeeze the orders into a sliver. Weeks and months need a year, for its season.
_PERIODS_TO_PLOT = {"day": 56, "week": 60, "month": 36}
_ROOM_FOR_LEGEND = 1.3
# Of a simulated mean. More would only show its error.
_DECIMALS = 2


class OrderPlan:
    """The orders from `plan_orders`, with a status for each and notes on how the sales were read.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each group and coming `date`. `quantity` is the order, and `low` and `high` are
        its 95% confidence limits. `n` counts the past periods, and `n_sold_out` those that sold
        out. `status` is "ok", or says why the order needs a look. With `cover`, the order lasts
        from `date` to `until`, `expected_demand` is the demand in that time, and `expected_stock`
        is what will be left when it arrives. A `by` column with one of these names gets the
        ending "_group".
    notes : list of str
        How the sales were read, and remarks on single groups that do not affect their status.
    brief_notes : list of str
        The same, but many remarks of one kind are shortened to a count and an example.
    effects : pandas.DataFrame
        What the pooled model learnt about covariates, holidays and the yearly season. For each
        group and `effect`, `change` is the change in mean demand, such as 0.32 for 32% more.
    model : str
        The name of the model that was used.
    period : str or None
        The length of a period, such as "day", "week" or "month". It is None without dates.

    Examples
    --------
    >>> import pandas as pd, addinf_py as ai
    >>> sales = pd.DataFrame({"sold": [3, 5, 4, 6], "stock": 9})
    >>> ai.plan_orders(sales, sales="sold", stock="stock", price=5, cost=2)
    <OrderPlan by kaplan-meier: 1 group(s), 1 of them ok>
       quantity  low  high  n  n_sold_out status
    0       5.0  3.0   NaN  4           0     ok
    """

    def __init__(
        self, model: Model, forecast: Forecast, orders: Orders, statuses: list[Status], notes: Notes
    ) -> None:
        panel, single = forecast.panel, orders.single
        groups, history, is_open = panel.groups, panel.history, panel.is_open
        self._labels, self._history, self._statuses = groups.labels(), history, statuses
        self._calendar = calendar = panel.calendar if panel.dates else None
        self._single, self._lead_time = single, panel.supply.terms.lead_time if panel.supply else 0
        self._explainer = Explainer(model, forecast, orders)
        self.model, self.effects = model.name, _effects_table(groups.keys, forecast.effects)
        learnt = [f"learnt the effect of {line}." for line in _effect_lines(self.effects)]
        self.notes, self.brief_notes = notes.in_full() + learnt, notes.in_brief() + learnt
        self.period = calendar.name if calendar else None
        own: dict[str, Any] = {}
        if calendar:
            self._coming = calendar.dates(panel.coming).astype("datetime64[s]")
        if single:
            self._group = np.arange(len(groups))
            own["date"] = np.full(len(groups), self._coming[self._lead_time])
            own["until"] = np.full(len(groups), self._coming[-1])
            own |= {name: getattr(single, name) for name in ("quantity", "low", "high")}
            covered = single.demand[:, self._lead_time :]
            own["expected_demand"] = covered.sum(axis=1).round(_DECIMALS)
            own["expected_stock"] = single.stock_at_arrival.round(_DECIMALS)
        else:
            self._group, ahead = np.nonzero(is_open)
            if calendar:
                own["date"] = self._coming[ahead]
            for name in ("quantity", "low", "high"):
                own[name] = getattr(orders.by_period, name)[is_open]
        own["n"] = history.n_periods[self._group]
        own["n_sold_out"] = history.count(history.sold_out)[self._group]
        own["status"] = np.array([str(status) for status in self._statuses], object)[self._group]
        self._orders = pd.DataFrame(own)
        self.table = beside_keys(groups.keys, self._group, self._orders)

    def __repr__(self) -> str:
        n_ok = sum(status.verdict is Verdict.OK for status in self._statuses)
        learnt = "".join(f"{line}\n" for line in _effect_lines(self.effects))
        return (
            f"<OrderPlan by {self.model}: {len(self._labels):,} group(s), {n_ok:,} of them "
            f"ok>\n{learnt}{self.table}"
        )

    def explain(self, group: Any = None) -> str:
        """Show the parts that add up to a group's order.

        The parts are the usual level of sales, the demand lost to sell-outs, the weekday, the
        season, the trend, each covariate, and the safety stock. A last line names any recent
        outliers. If anything sold out, the first call takes about as long as the plan did.

        Parameters
        ----------
        group : optional
            Its value in the `by` column, or a tuple for several. The default is the first group.

        Returns
        -------
        str
            A small table to print.

        Examples
        --------
        >>> import pandas as pd, addinf_py as ai
        >>> sales = pd.DataFrame({"item": "tea", "sold": [3, 5, 4, 6, 8], "stock": 9})
        >>> options = {"sales": "sold", "stock": "stock", "by": "item", "service_level": 0.7}
        >>> print(ai.plan_orders(sales, **options).explain("tea"))
        tea: ok
        the level of sales          5.00
        safety stock and rounding  +1.00
        the order                   6.00
        """
        place = self._place(group)
        title = f"{group_name(self._labels[place])}: {self._statuses[place]}"
        return "\n".join([printable(title), *filter(str.strip, self._explainer.lines(place))])

    def _place(self, group: Any) -> int:
        label = tuple(group) if isinstance(group, tuple | list) else (group,)
        if group is not None and label not in self._labels:
            raise InputError(
                f"There is no group {show(group)}; name one like {show(self._labels[0])}."
            )
        return 0 if group is None else self._labels.index(label)

    def plot(self, group: Any = None, ax: Axes | None = None, *, last: int | None = None) -> Axes:
        """Draw a group's past sales, its sell-outs and its coming orders.

        With `cover`, it draws the expected demand, and shades the periods that the order covers.

        Parameters
        ----------
        group : optional
            As in `explain`.
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure.
        last : int, optional
            How many past periods to show: by default 56 days, 60 weeks or 36 months, and
            without dates all of them.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import pandas as pd, addinf_py as ai
        >>> sales = pd.DataFrame({"item": "tea", "sold": [3, 5, 4, 6], "stock": 6})
        >>> plan = ai.plan_orders(sales, sales="sold", stock="stock", by="item", price=2, cost=1)
        >>> ax = plan.plot("tea")
        """
        if hasattr(group, "get_figure") and ax is None:
            group, ax = None, group
        place = self._place(group)
        history, orders = self._history, self._orders[self._group == place]
        entries = np.arange(history.starts[place], history.starts[place + 1])
        if last is not None:
            entries = entries[-as_integer(last, "last", 1) :]
        elif self._calendar:
            entries = entries[-_PERIODS_TO_PLOT[self._calendar.unit] :]
        past: Any = entries - history.starts[place] + 1
        coming = past[-1:] + 1
        if self._calendar:
            past, coming = self._calendar.dates(history.period[entries]), orders["date"].to_numpy()
        title = printable(group_name(self._labels[place]))[:_TITLE_LENGTH]
        if (verdict := self._statuses[place].verdict) is not Verdict.OK:
            title += f" ({verdict.value})"
        ax = _plots.sales_history(
            ax, past, history.sales[entries], history.sold_out[entries], self.period
        )
        if self._single:
            return _add_cover(ax, self._single, place, self._coming, self._lead_time, past, title)
        limits = orders[["quantity", "low", "high"]].to_numpy()
        return _plots.add_orders(ax, coming, limits, title)


def _add_cover(
    ax: Axes, single: SingleOrders, place: int, coming: Any, lead_time: int, past: Any, title: str
) -> Axes:
    """An order for many periods is on another scale than their sales, so it is given in words."""
    ax.plot(coming, single.demand[place], "o:", color="C1", lw=0.8, ms=3, label="expected demand")
    order, low, high = single.quantity[place], single.low[place], single.high[place]
    label = "no order" if np.isnan(order) else f"order {order:,.10g} ({low:,.10g} to {high:,.10g})"
    half_period = np.diff(np.r_[past, coming])[-1] / 2
    span = coming[lead_time] - half_period, coming[-1] + half_period
    ax.axvspan(*span, color="C1", alpha=0.15, lw=0, label=label)
    ax.set_ylim(0, _ROOM_FOR_LEGEND * ax.get_ylim()[1])
    ax.set_title(title, parse_math=False)
    ax.legend(loc="upper left", ncols=2, fontsize="small", frameon=False)
    return ax


def _effects_table(keys: pd.DataFrame, effects: dict[str, Floats]) -> pd.DataFrame:
    """A row per group and effect: the `by` columns, `effect` and `change`."""
    changes = np.reshape(list(effects.values()), (len(effects), len(keys))).T
    group, place = np.nonzero(~np.isnan(changes))
    own = {"effect": np.array(list(effects), object)[place], "change": changes[group, place]}
    return beside_keys(keys, group, pd.DataFrame(own))


def _effect_lines(effects: pd.DataFrame) -> list[str]:
    """Return a line for each effect of the table, with its median over the groups."""
    lines = []
    for name, changes in effects.groupby("effect", sort=False)["change"]:
        low, median, high = (f"{change:+.0%}" for change in changes.quantile([0.1, 0.5, 0.9]))
        spread = "" if low == high else f" (most groups from {low} to {high})"
        lines.append(f"{printable(str(name))}: {median}{spread}")
    return lines
