"""Orders for a wholesaler, whose sales are rough and whose demand is unknown.

The data are those of D. Chen, S. L. Sain and K. Guo (2012), doi:10.1057/dbm.2012.17, and are not in
the project. The folder must hold online-retail.csv.gz, with InvoiceDate, StockCode and Quantity.
"""

from __future__ import annotations

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import addinf_py as ai
from addinf_py._ordering.backtest.replay import Replay
from addinf_py._ordering.backtest.rules import orders_by_rules
from addinf_py._ordering.backtest.scoring import pinball
from addinf_py._ordering.checks import find_doubts
from addinf_py._ordering.checks.facts import Facts
from addinf_py._ordering.options import Options
from addinf_py._ordering.policy import place_orders
from addinf_py._ordering.status import judge
from benchmarks.backtest_design import FRACTILES, at_fractile
from benchmarks.timing import Figure

FILE = "online-retail.csv.gz"
NAMED = {"sales": "Quantity", "by": "StockCode", "date": "InvoiceDate"}
N_ORIGINS, RECENT, WEEK = 6, pd.Timedelta(days=28), pd.Timedelta(days=7)


def invoice_lines(folder: Path, first: int = 0, step: int = 12) -> pd.DataFrame:
    """Of a sample of codes, without the few lines of 5,000 units or more, which were cancelled."""
    lines = pd.read_csv(folder / FILE, dtype={"StockCode": str}, parse_dates=["InvoiceDate"])
    codes = np.sort(lines["StockCode"].unique())[first::step]
    return lines[lines["StockCode"].isin(codes) & (lines["Quantity"].abs() < 5000)]


def held_out(lines: pd.DataFrame, half: int = 2) -> pd.DataFrame:
    """A row per origin, fractile, item and open day of the next week, from the whole history.

    It has the `quantity` and its `status`, what was `sold`, and of the last 28 days the `raw`
    quantile, the `median` and the `selling` share of the days.
    """
    replay = Replay(Options(data=lines, **NAMED, service_level=0.5, progress=False))
    whole, first, last = replay.whole, *lines["InvoiceDate"].agg(["min", "max"])
    middle = first + (last - first) / 2
    span = (middle, last - WEEK) if half == 2 else (first + 2 * RECENT, middle - WEEK)
    ends = whole.calendar.periods(pd.date_range(*span, periods=N_ORIGINS).to_numpy("M8[D]"))
    open_days = whole.gaps.open_periods
    starts, found = 1 + open_days[np.searchsorted(open_days, ends, "right") - 1], []
    for start, plan in zip(starts, replay.plans(starts), strict=True):
        coming = start + np.arange(WEEK.days)
        sold, recent = (
            pd.DataFrame(whole.history.by_period(whole.history.sales, periods))
            for periods in (coming, np.arange(start - RECENT.days, start))
        )
        facts = {"median": recent.median(axis=1), "selling": (recent > 0).sum(axis=1)}
        facts["selling"] = facts["selling"] / recent.count(axis=1)
        rows = sold.set_axis(whole.calendar.dates(coming), axis=1).reset_index(names="item")
        rows = rows.melt("item", var_name="date", value_name="sold").join(
            pd.DataFrame(facts), "item"
        )
        for fractile in FRACTILES:
            forecast = at_fractile(plan, fractile).forecast
            panel, orders = forecast.panel, place_orders(forecast)
            statuses, _ = judge(orders.statuses, find_doubts(Facts(panel, forecast, orders)))
            quantity = np.where(panel.is_open, orders.by_period.quantity, np.nan)
            own = {
                "quantity": plan.placed(quantity).ravel("F"),
                "raw": plan.placed(orders_by_rules(panel)["recent"]).ravel("F"),
                "status": np.array(list(map(str, statuses)))[plan.places[rows["item"]]],
            }
            found.append(rows.assign(**own, origin=start, fractile=fractile))
    return pd.concat(found, ignore_index=True).dropna()


def relative_cost(orders: pd.DataFrame) -> float:
    """The unscaled pinball cost over that of the raw quantile, averaged over the fractiles."""
    ratios = [
        pinball(own["sold"] - own["quantity"], fractile).sum()
        / pinball(own["sold"] - own["raw"], fractile).sum()
        for fractile, own in orders.groupby("fractile")
    ]
    return float(np.mean(ratios))


def by_week(orders: pd.DataFrame) -> pd.DataFrame:
    """An item's mean order for the week after an origin, at one fractile."""
    columns = {"quantity": "mean", "median": "first", "selling": "first", "status": "first"}
    return orders.groupby(["fractile", "origin", "item"]).agg(columns)


def collapsed(orders: pd.DataFrame) -> pd.DataFrame:
    """The orders under a quarter of the median, for items that sell 5 or more on most days."""
    is_steady = (orders["median"] >= 5) & (orders["selling"] >= 0.75)
    return orders[is_steady & (orders["quantity"] < orders["median"] / 4)]


def status_figures(orders: pd.DataFrame) -> list[Figure]:
    """Of the items that sold in the last 28 days: how many need a look, and whether rightly."""
    selling = orders[orders["selling"] > 0]
    is_ok = selling["status"] == "ok"
    share = (by_week(selling)["status"] != "ok").mean()
    found = [Figure("  share of selling items that are not ok", share, at_most=0.15)]
    for name, score, worst in (
        ("raw sales'", relative_cost, 0.91),
        ("units sold", cost_per_unit, 0.95),
    ):
        doubted, trusted = score(selling[~is_ok]), score(selling[is_ok])
        label, detail = (
            f"  their cost over {name}, against the ok ones'",
            f"{doubted:.2f} / {trusted:.2f}",
        )
        found.append(Figure(label, doubted / trusted, detail, at_least=1, worst=worst))
    return found


def cost_per_unit(orders: pd.DataFrame) -> float:
    """The pinball cost over the units sold, averaged over the fractiles."""
    ratios = [
        pinball(own["sold"] - own["quantity"], fractile).sum() / own["sold"].sum()
        for fractile, own in orders.groupby("fractile")
    ]
    return float(np.mean(ratios))


def figures(orders: pd.DataFrame) -> list[Figure]:
    weeks, days = collapsed(by_week(orders)), collapsed(orders)
    n_ok = sum((x["status"] == "ok").sum() for x in (weeks, days))
    return [
        Figure("Online Retail: cost over raw sales'", relative_cost(orders), at_most=1.02),
        Figure("  items' weeks whose order collapsed", len(weeks), at_most=12),
        # A weak weekday's order may rightly be that low, so these have no target.
        Figure("  single days whose order collapsed", len(days)),
        Figure("  of either, ok", n_ok, at_most=0, worst=1),
        *status_figures(orders),
    ]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.online_retail", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path)
    parser.add_argument("--half", type=int, choices=(1, 2), default=2, help="tune on 1 only")
    parser.add_argument("--codes", type=int, nargs=2, default=(0, 12), metavar=("FIRST", "STEP"))
    options = parser.parse_args()
    if options.folder is None or not (options.folder / FILE).exists():
        print(Figure("Online Retail", None, f"give the folder that holds {FILE}"))
        return 0
    warnings.simplefilter("ignore", ai.AddInfWarning)
    found = figures(held_out(invoice_lines(options.folder, *options.codes), options.half))
    print(*found, sep="\n")
    return any(figure.missed for figure in found)


if __name__ == "__main__":
    sys.exit(main())
