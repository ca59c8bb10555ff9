# %% [markdown]
# # Real demand: the Yaz restaurant
#
# 760 open days of demand for seven ingredients, from the package ddop (BSD-3). The demand is
# known in full, so we can cut it off at stock levels of our own, order from what is left, and
# count the profit on days that no method has seen.

# %%
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import addinf_py as ai

demand = ai.datasets.yaz()
rng = np.random.default_rng(0)

# %% [markdown]
# ## A sell-out means "this much or more"
#
# In whole units, demand often equals the stock exactly. Reading every sell-out as "more than the
# stock" then understates the CDF.

# %%
fish = demand["fish"].to_numpy()
stock = rng.integers(3, 9, fish.size)
sold, sold_out = np.minimum(fish, stock), fish >= stock
cdf_at_6 = {
    "true": np.mean(fish <= 6),
    "usual reading": ai.kaplan_meier(sold, censored=sold_out).cdf(6),
    "at_least=True": ai.kaplan_meier(sold, censored=sold_out, at_least=True).cdf(6),
}
print("P(fish <= 6):", ", ".join(f"{name} {p:.3f}" for name, p in cdf_at_6.items()))

# %% [markdown]
# ## The experiment
#
# A history is 28 days. The outside information is the mean, over 200 other days, of the demand
# for the other six ingredients together; it tells how busy the history was. Each day's stock is
# drawn between the 0.4 and 0.9 quantiles of demand on those 200 days. Profit is counted on 100
# further days. The three sets of days are chosen in two ways:
#
# - *scattered*: all at random, so that the estimators' assumptions hold.
# - *forward*: 200, 28 and 100 consecutive days, as a planner would have them.
#
# Where a method has no answer it falls back, and this is counted: Kaplan-Meier on its lower
# bound, the fitted family on Kaplan-Meier, and `combine` on the same model without the source.

# %%
HISTORY, OUTSIDE, HELD_OUT, STARTS = 28, 200, 100, 24
PRICES = {"fractile 0.5": {"price": 4, "cost": 2}, "fractile 0.8": {"price": 10, "cost": 2}}


def split_days(start, design):
    is_forward = design == "forward"
    days = np.arange(start, len(demand)) if is_forward else rng.permutation(len(demand))
    return np.split(days, np.cumsum([OUTSIDE, HISTORY, HELD_OUT]))[:3]


def orders(data, outside_mean, prices):
    """Each method's (quantity, whether it fell back)."""
    found = {}
    flags = {"censored": data["out"], "at_least": True}

    def attempt(name, fallback, compute):
        try:
            found[name] = (round(compute()), False)
        except ai.NotIdentifiedError:
            found[name] = (fallback, True)

    def order_from(fit):
        return ai.newsvendor(fit, **prices).quantity

    def combined(statistic, biased, **family):
        target = statistic("sold", fractile, censored="out", at_least=True, **family)
        source = ai.Source(ai.stats.Mean("others"), outside_mean, n=OUTSIDE, biased=biased)
        return ai.combine(data, target, [source], n_resamples=300, rng=rng).estimate

    raw = ai.newsvendor(ai.kaplan_meier(data["sold"]), **prices)
    found["raw sales"], fractile = (raw.quantity, False), raw.critical_fractile
    counts = {"family": "negative_binomial"}
    attempt("KM", data["sold"].max(), lambda: order_from(ai.kaplan_meier(data["sold"], **flags)))
    by_km = found["KM"][0]
    attempt("NB", by_km, lambda: order_from(ai.unconstrain(data["sold"], **flags, **counts)))
    attempt("KM + trusted", by_km, lambda: combined(ai.stats.KaplanMeierQuantile, False))
    attempt("KM + flagged", by_km, lambda: combined(ai.stats.KaplanMeierQuantile, True))
    attempt(
        "NB + trusted",
        found["NB"][0],
        lambda: combined(ai.stats.UnconstrainedQuantile, False, **counts),
    )
    return found


def realised_profit(quantity, days, price, cost):
    return price * np.minimum(days, quantity).mean() - cost * quantity


def trial(item, start, design):
    wanted, others = demand[item].to_numpy(), demand.drop(columns=item).sum(axis=1).to_numpy()
    outside, history, held_out = split_days(start, design)
    stock = np.quantile(wanted[outside], rng.uniform(0.4, 0.9, HISTORY)).round()
    data = {
        "sold": np.minimum(wanted[history], stock),
        "out": wanted[history] >= stock,
        "others": others[history],
    }
    for margin, prices in PRICES.items():
        hindsight = ai.newsvendor(ai.kaplan_meier(wanted[held_out]), **prices).profit
        found = orders(data, others[outside].mean(), prices)
        profits = {m: realised_profit(q, wanted[held_out], **prices) for m, (q, _) in found.items()}
        for method, profit in profits.items():
            yield {
                "item": item,
                "days": design,
                "prices": margin,
                "method": method,
                "% profit lost": 100 * (1 - profit / hindsight),
                "% beat raw": 100 * (profit > profits["raw sales"]),
                "% lost to raw": 100 * (profit < profits["raw sales"]),
                "% beat KM": 100 * (profit > profits["KM"]),
                "% lost to KM": 100 * (profit < profits["KM"]),
                "% fell back": 100 * found[method][1],
            }


starts = np.linspace(0, len(demand) - OUTSIDE - HISTORY - HELD_OUT, STARTS).astype(int)
with warnings.catch_warnings():
    # Short histories warn often, of unreached quantiles above all. The profit is the verdict.
    warnings.simplefilter("ignore", ai.AddInfWarning)
    records = [
        record
        for design in ("scattered", "forward")
        for item in demand
        for start in starts
        for record in trial(item, start, design)
    ]
runs = pd.DataFrame(records)
results = runs.groupby(["days", "prices", "method"], sort=False).mean(numeric_only=True)
print(f"\n{7 * STARTS} histories a row. KM: Kaplan-Meier. NB: negative binomial. +: combine.")
print("Profit lost is against the best single order in hindsight.")
print(results.round(1).to_string())
by_item = runs[runs["prices"] == "fractile 0.5"].pivot_table(
    "% profit lost", ["days", "item"], "method", sort=False
)
print(f"\n% of profit lost at fractile 0.5, by ingredient\n{by_item.round(1).to_string()}")
print(f"\nThe worst single orders\n{runs.nlargest(3, '% profit lost').iloc[:, :5].round(0)}")

# %% [markdown]
# What this shows, losses included:
#
# - At the high margin, raw sales order too little, and every correction gains about two points.
# - At the low margin, raw sales win on average. The stock levels were set from 200 days of
#   demand, so cutting sales off there keeps the order from straying upwards. The corrections
#   give up that protection to remove a bias that is small at the median.
# - The outside information adds nothing that shows in the average profit. Profit is flat near
#   the best order, orders are whole units, and the small ingredients follow the others only
#   loosely. At the high margin, `combine` on Kaplan-Meier mostly declines to answer.
# - The worst order of all comes from `combine` on a fitted family, where a few resamples had
#   wild fits. That call warns; this experiment overrides the warnings, and a user should not.

# %%
figure, axes = plt.subplots(2, 2, figsize=(9, 5.5), sharex="col", sharey=True, layout="constrained")
panels = results["% profit lost"].groupby(["days", "prices"], sort=False)
for ax, ((design, margin), lost) in zip(axes.flat, panels, strict=True):
    ax.bar_label(ax.barh(lost.index.get_level_values("method"), lost), fmt="%.1f", padding=2)
    ax.set_title(f"{design} days, {margin}")
    ax.margins(x=0.12)
axes[0, 0].invert_yaxis()
figure.supxlabel("% of profit lost against the best order in hindsight", fontsize="medium")
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/yaz.png")
