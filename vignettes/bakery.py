# %% [markdown]
# # A bakery chain: ordering from sales that were cut off
#
# Daily demand for three products in 35 stores, from the package ddop (BSD-3). The demand is known
# in full, so we can play the planner: stock the shelves, see only what sold, and order again.
#
# A unit sells for 5 and costs 2, so the best order is the quantile of demand at
#
# $$\frac{\text{price} - \text{cost}}{\text{price}} = 0.6.$$

# %%
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import addinf_py as ai

PRICE, COST, FRACTILE, WEEKS = 5, 2, 0.6, 30
START, WEEK = pd.Timestamp("2018-02-05"), pd.Timedelta(days=7)
BY = ["store", "item"]

demand = ai.datasets.bakery()
demand = demand[demand["date"].between(START - 4 * WEEK, START + WEEKS * WEEK, inclusive="left")]
# A day on which a store sold nothing is closed. We take the twelve stores that closed least.
demand = demand[demand.groupby(["date", "store"])["demand"].transform("sum") > 0]
stores = demand.groupby("store").size().nlargest(12).index
demand = demand[demand["store"].isin(stores)].assign(weekday=lambda d: d["date"].dt.day_of_week)
print(demand.head().to_string(index=False))

# %% [markdown]
# ## Three planners
#
# Each looks at the last four weeks, and orders for the next one.
#
# - *Raw sales* takes the 0.6 quantile of what sold.
# - *Raw sales by weekday* does so for each weekday.
# - *Pooled* is `plan_orders`. It reads a sell-out as "this much or more", knows the weekday, and
#   borrows from the other stores and products.


# %%
def raw_quantile(history, keys):
    return history.groupby(keys)["sold"].quantile(FRACTILE, interpolation="higher")


def pooled_plan(history):
    with warnings.catch_warnings():
        # The notes on closed days would repeat every week.
        warnings.simplefilter("ignore", ai.AddInfWarning)
        return ai.plan_orders(
            history,
            sales="sold",
            stock="stock",
            by=BY,
            date="date",
            missing="skip",
            price=PRICE,
            cost=COST,
        )


def pooled(history):
    table = pooled_plan(history).table
    return table.assign(weekday=table["date"].dt.day_of_week).set_index([*BY, "weekday"])[
        "quantity"
    ]


PLANNERS = {
    "raw sales": lambda history: raw_quantile(history, BY),
    "raw sales by weekday": lambda history: raw_quantile(history, [*BY, "weekday"]),
    "pooled": pooled,
}

# %% [markdown]
# ## The closed loop
#
# The first four weeks have full shelves. From then on a planner's orders are the stock, and the
# stock caps the sales from which the next orders are made.


# %%
def run(planner):
    days = demand[demand["date"] < START].assign(stock=1e6, sold=lambda d: d["demand"])
    for monday in START + WEEK * np.arange(WEEKS):
        orders = planner(days[days["date"] >= monday - 4 * WEEK]).rename("stock")
        week = demand[demand["date"].between(monday, monday + WEEK, inclusive="left")]
        week = week.join(orders, on=list(orders.index.names)).fillna({"stock": 0})
        days = pd.concat([days, week.assign(sold=week[["demand", "stock"]].min(axis=1))])
    days = days[days["date"] >= START]
    return days.assign(profit=PRICE * days["sold"] - COST * days["stock"])


def summary(days):
    return {
        "stock, % of demand": 100 * days["stock"].sum() / days["demand"].sum(),
        "sold out, % of days": 100 * (days["demand"] >= days["stock"]).mean(),
        "profit, % of perfect": 100 * days["profit"].sum() / (PRICE - COST) / days["demand"].sum(),
    }


runs = {name: run(planner) for name, planner in PLANNERS.items()}
last_ten = START + (WEEKS - 10) * WEEK
results = pd.DataFrame({n: summary(days[days["date"] >= last_ten]) for n, days in runs.items()}).T
print(f"The last ten weeks\n{results.round(1).to_string()}")

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
for name, days in runs.items():
    weeks = days.groupby((days["date"] - START) // WEEK + 1)
    left.plot(weeks["stock"].mean(), label=name)
    right.plot(pd.Series({week: summary(rows)["profit, % of perfect"] for week, rows in weeks}))
left.plot(weeks["demand"].mean(), ":", color="black", label="demand")
left.set(xlabel="week", ylabel="mean stock of a product per day")
right.set(xlabel="week", ylabel="profit, % of perfect")
figure.legend(loc="outside upper center", ncols=4, frameon=False)
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/bakery_loop.png")

# %% [markdown]
# Ordering from raw sales spirals down. Sales never exceed the stock, so a quiet stretch lowers the
# order and no busy one can raise it again. The shelves end up empty on most days. The pooled model
# raises the order after sell-outs, and so keeps up with demand. "Perfect" is the profit from
# knowing each day's demand in advance.
#
# ## One product in one store

# %%
days = runs["pooled"]
plan = pooled_plan(days[days["date"] > days["date"].max() - 4 * WEEK])
print(plan.table.head(7).to_string(index=False))
plan.plot().figure.savefig("figures/bakery_orders.png")

# %% [markdown]
# ## Do not score orders against recorded sales
#
# A shop that backtests has only its sales, which stop at the old stock. Here we order again from
# the first planner's sales, with and without the sell-outs marked. The score is the pinball cost,
# the profit lost to a wrong order, over that with none marked.

# %%
days, tried = runs["raw sales"], []
for monday in last_ten + WEEK * np.arange(0, 10, 2):
    history = days[days["date"].between(monday - 4 * WEEK, monday, inclusive="left")]
    orders = pd.DataFrame(
        {"marked": pooled(history), "unmarked": pooled(history.assign(stock=1e6))}
    )
    week = days[days["date"].between(monday, monday + WEEK, inclusive="left")]
    tried.append(week.join(orders, on=[*BY, "weekday"]))
tried, ratios = pd.concat(tried), {}
for truth in ("demand", "sold"):
    short = tried[["marked", "unmarked"]].rsub(tried[truth], axis=0)
    cost = np.maximum(FRACTILE * short, (FRACTILE - 1) * short).sum()
    ratios[truth] = cost["marked"] / cost["unmarked"]
    print(f"against {truth}: {ratios[truth]:.2f}")

# %% [markdown]
# On these short shelves, correcting for sell-outs lowers the true cost. Scored against recorded
# sales it looks worse, since the demand that the larger orders would have met was never recorded.
#
# This is one stretch of one chain. [The backtest](../reference/order-accuracy.md) covers more
# dates, a restaurant, promotions and holidays, and two other forecasters.
