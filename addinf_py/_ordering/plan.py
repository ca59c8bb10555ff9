"""`plan_orders`: from a table of sales to a table of orders."""

from __future__ import annotations

from typing import Any

import numpy as np

from addinf_py._errors import collected_warnings, warn
from addinf_py._ordering.checks import find_doubts
from addinf_py._ordering.checks.facts import Facts
from addinf_py._ordering.models import choose_model
from addinf_py._ordering.options import Options
from addinf_py._ordering.panel.reading import read_panel
from addinf_py._ordering.policy import place_orders
from addinf_py._ordering.result import OrderPlan
from addinf_py._ordering.status import Notes, judge


def plan_orders(
    data: Any,
    *,
    sales: Any,
    price: float | str | None = None,
    cost: float | str | None = None,
    salvage: float | str = 0,
    shortage_cost: float | str = 0,
    stock: Any = None,
    sold_out: Any = None,
    closing_stock: Any = None,
    by: Any = None,
    date: Any = None,
    horizon: int | None = None,
    missing: str | None = None,
    model: str | None = None,
    sources: Any = None,
    rng: int | np.random.Generator | None = 0,
    n_jobs: int | None = 1,
    progress: bool | None = None,
    date_order: str | None = None,
    doubts: Any = None,
    covariates: Any = None,
    future: Any = None,
    holidays: Any = None,
    yearly: bool = False,
    in_stock: Any = None,
    days_out: Any = None,
    service_level: float | str | None = None,
    cover: int | None = None,
    lead_time: int = 0,
    on_hand: float | str | None = None,
    on_order: Any = None,
    pack: float | str | None = None,
) -> OrderPlan:
    """Work out how much of each item to order, from its past sales.

    In a period that sold out, demand was higher than the sales, and the orders allow for that.
    Give `price` and `cost` for the orders with the highest expected profit. Or give
    `service_level` for orders that meet all demand with that chance.

    Parameters
    ----------
    data : pandas, polars or Arrow table
        The past sales, with a row per item and period. With `date`, a row per receipt works too.
    sales : column
        The units sold. With `date`, a negative number is a return.
    price, cost : float or column
        What you sell a unit for, and what you pay for it. Without `date`, a column must be constant
        within each group. With `date`, the median of the group's last three dates is used.
    salvage, shortage_cost : float or column
        What an unsold unit is still worth, and what a missed sale costs beyond its lost profit.
    stock, sold_out, closing_stock : column, optional
        Give one of these to show which periods sold out. `stock` is the units before selling,
        `sold_out` is True or False, and `closing_stock` is the units left afterwards.
    by : column or list of columns, optional
        The columns that name the item, the store or both. Each combination is a group, and gets
        its own orders.
    date : column, optional
        The dates, which may be text. Their spacing shows whether a period is a day, a week or a
        month. Without `date`, each row is one period.
    horizon : int, optional
        How many coming periods to order for. The default is seven days, or one week or month.
    missing : {"zero", "skip"}, optional
        Whether a period without a row counts as zero sales, or is skipped. By default, a date with
        no row at all counts as closed. Other gaps count as zero sales only if the table has few
        or no rows with zero sales. A note says which rule was used.
    model : str, optional
        The model of demand: "pooled", "kaplan-meier", or a family of `unconstrain` such as
        "normal". The default is "pooled" with `date`, and "kaplan-meier" without.
    sources : list of Source, or a dict of such lists by group, optional
        Outside information, such as a buyer's forecast. The pooled model takes sources on the mean
        of the coming sales. The other models take sources on any column of `data`. In a dict, the
        sources under the key None apply to every group.
    rng : int or Generator
        The random seed. It matters only with `sources`, or for one order over several periods.
    n_jobs, progress
        How many workers to use, and whether to show a progress bar. Neither changes the orders.
    date_order : {"dmy", "mdy", "ymd"}, optional
        How to read a date such as 03/04/2024, if the other dates do not show it.
    doubts : column, optional
        Your own warnings, as text. If a row has one, its group gets the status "check".
    covariates : column or list of columns, optional
        Numbers or flags that affect sales and are known in advance, such as a promotion.
    future : table, optional
        The coming dates and their covariates. Add the `by` columns if the values differ by group.
    holidays : str or dates, optional
        A country's code such as "US" or "DE-BY", or a list of the past and coming holidays.
    yearly : bool
        Whether to fit a smooth yearly season. Use it if you know of a season but have under two
        years of sales. A season that has repeated is learnt without it.
    in_stock, days_out : column, optional
        Give one of these instead of `stock` if you know how long the shelf was empty. `in_stock` is
        True or False, or the share of the period with stock. `days_out` counts the days without.
        The pooled model scales the sales up to a whole period. Other models count a sell-out.
    service_level : float or column, optional
        The chance that an order meets all demand, such as 0.95. Give it instead of the prices.
    cover, lead_time : int, optional
        For one order per group, which arrives after `lead_time` periods and must then last `cover`
        periods (by default one). These and the next three arguments need the pooled model.
    on_hand : float or column, optional
        The units in stock after the last sale. A column is read in each group's latest row.
    on_order : float or column, or a list of them, optional
        The units due at the start of the first coming period, of the second, and so on.
    pack : float or column, optional
        The pack size. Each order is a multiple of it.

    Returns
    -------
    OrderPlan
        Its `table` has a row for each group and coming period, with the order and its status.
        With `cover`, it has one row for each group.

    Examples
    --------
    >>> import addinf_py as ai
    >>> sales = ai.datasets.bakery().query("store == 2 and '2019-03-01' <= date < '2019-04-01'")
    >>> sales = sales.assign(sold=sales["demand"].clip(upper=300), stock=300)
    >>> plan = ai.plan_orders(
    ...     sales, sales="sold", stock="stock", by="item", date="date", price=5, cost=2, horizon=2
    ... )
    >>> plan.table.shape, plan.model, plan.period
    ((6, 8), 'pooled', 'day')
    """
    options = Options(**locals())
    options.check()
    chosen = choose_model(options)
    with collected_warnings() as on_table:
        panel = read_panel(options, scales_part_periods=chosen.follows_time)
    forecast = chosen.fit(panel, options.work)
    orders = place_orders(forecast)
    statuses, on_groups = judge(orders.statuses, find_doubts(Facts(panel, forecast, orders)))

    on_groups = [*orders.by_period.notes, *on_groups]
    notes = Notes(list(map(str, on_table)), on_groups, panel.groups.labels())
    for line in notes.in_brief():
        warn(line)
    return OrderPlan(chosen, forecast, orders, statuses, notes)
