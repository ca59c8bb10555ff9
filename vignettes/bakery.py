# %% [markdown]
# # A bakery chain: why sell-outs matter
#
# What happens to a shop that orders from its past sales, and ignores that it sometimes sold out?
# This example finds out on real data: the daily demand for three products in a chain of bakeries,
# from the Python package ddop (BSD-3 licence). Because the full demand is known, we can simulate a
# shop that stocks its shelves, sees only what it sold, and orders again.
#
# A unit sells for 5 and costs 2. The most profitable order then meets all demand on 60% of days.
# This share is the [critical fractile](../start/orders.md#choose-how-much-risk-to-take).
#
# We use four weeks of history to start from, and then order for 30 weeks.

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
# A store that sold nothing on a day was closed. Keep the twelve that closed least.
demand = demand[demand.groupby(["date", "store"])["demand"].transform("sum") > 0]
stores = demand.groupby("store").size().nlargest(12).index
demand = demand[demand["store"].isin(stores)].assign(weekday=lambda d: d["date"].dt.day_of_week)
print(demand.head().to_string(index=False))

# %% [markdown]
# ## Three ways to order
#
# Each method looks at the last four weeks, and orders for the next week.
#
# - *Raw sales* orders the 0.6 quantile of the daily sales.
# - *Raw sales by weekday* does the same for each weekday separately.
# - *Pooled* is `plan_orders` with its default model. It knows that demand on a sold-out day was at
#   least the sales. It also learns the weekday pattern, partly from the other stores and products.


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
# ## Thirty weeks of ordering
#
# In the first four weeks, the shelves never run out. After that, each day's stock is the method's
# own order. Sales cannot exceed the stock, and those sales are all that the method sees when it
# orders again.
#
# The table compares the methods over the last ten weeks. A "perfect" profit is what a shop would
# earn if it knew each day's demand in advance.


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
# Orders from raw sales spiral down. A quiet stretch lowers the order, but a busy stretch cannot
# raise it again, because sales never exceed the stock. In the end, the shelves run out on most
# days. The pooled model raises its orders after sell-outs, and keeps up with demand. It sells out
# on about 40% of days, as the critical fractile intends.
#
# ## One product in one store
#
# These are the pooled model's next orders for one product. The plot shows them after the last four
# weeks of sales, with the sell-outs marked.

# %%
days = runs["pooled"]
plan = pooled_plan(days[days["date"] > days["date"].max() - 4 * WEEK])
print(plan.table.head(7).to_string(index=False))
plan.plot().figure.savefig("figures/bakery_orders.png")

# %% [markdown]
# ## Do not score orders against recorded sales
#
# A real shop knows only its sales, so it is tempting to judge new orders against those. That gives
# the wrong answer. To show this, we take the history of the *raw sales* method, which often sold
# out, and run `plan_orders` on it twice: with the sell-outs marked, and without.
#
# The cost of an order is the profit that it loses by being too large or too small. The code prints
# the cost with sell-outs marked, divided by the cost without. A ratio below 1 means that marking
# the sell-outs helped.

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
# Against the true demand, marking the sell-outs lowers the cost. Against the recorded sales, it
# seems to raise the cost. The larger orders look like waste, because the demand that they would
# have met was never recorded. [The planner's backtest](../how-to/orders/backtest.md) avoids this
# trap by estimating the demand of sold-out days.
#
# This example covers one stretch of one chain. [Order accuracy](../reference/order-accuracy.md) has
# results for more data sets, beside other forecasting methods.
