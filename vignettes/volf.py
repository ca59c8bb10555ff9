# %% [markdown]
# # Volf: quantile optimisation from censored data
#
# This vignette reruns the example in Volf (2018), *On Quantile Optimization Problem Based on
# Information from Censored Data*. It asks how much profit a shop loses when it must choose its
# stock from a limited number of [censored](../start/censored.md) sales.
#
# Demand is normal, with a mean of 150 and a standard deviation of 20. A unit costs 10 and sells
# for 15. The best stock is the quantile of demand at the critical fractile,
#
# $$
# \frac{\text{price} - \text{cost}}{\text{price}} = \frac13.
# $$
#
# In the past, the shop's stock varied uniformly between 120 and 200. The shop saw demand only up
# to that stock, so Volf estimates the quantile from the
# [Kaplan-Meier curve](../methods/censoring.md#the-kaplan-meier-curve).
#
# ## The best stock when demand is known
#
# First we compute the answer from the true distribution. In the output, "printed" marks the
# figure in the paper.

# %%
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import integrate, stats

import addinf_py as ai

demand, stock = stats.norm(150, 20), stats.uniform(120, 80)
prices = {"price": 15, "cost": 10}
rng = np.random.default_rng(0)
Path("figures").mkdir(exist_ok=True)

best = ai.newsvendor(demand, **prices)
censored_share = integrate.quad(lambda z: stock.pdf(z) * demand.sf(z), 120, 200)[0]
print(f"best stock       {best.quantity:.4f}  printed 141.386")
print(f"expected profit  {best.profit:.2f}    printed 640.92")
print(f"censored         {censored_share:.1%}     printed about 40%")

# %% [markdown]
# The exact quantile is 141.38545, which rounds to 141.385. The paper's 141.386 is what you get
# from a four-digit table of the normal distribution:

# %%
from_table = 150 + 20 * round(stats.norm.ppf(1 / 3), 4)
print(f"with z = -0.4307 {from_table:.3f}")

# %% [markdown]
# ## A quantile of profit
#
# A cautious shop may prefer to maximise the profit that it can count on in nine periods out of
# ten. That is the 0.1-quantile of profit, and `newsvendor` finds the best stock by Volf's formula.
# `optimize_quantile` takes any objective and searches numerically. The two agree:

# %%
cautious = ai.newsvendor(demand, **prices, profit_quantile=0.1)
searched = ai.optimize_quantile(
    lambda y, v: 15 * np.minimum(y, v) - 10 * v, demand, 0.1, bounds=(0, 300), maximize=True
)
print(f"\n{cautious}\n{searched}")

# %% [markdown]
# ## One censored sample
#
# Now the shop has only 50 periods of sales. It estimates the curve, and chooses its stock from
# that. The plots show the curve, and the profit that the curve predicts for each stock.


# %%
def observe(n, censoring):
    wanted = rng.normal(150, 20, n)
    limit = rng.uniform(120, 200, n) if censoring else np.inf
    return ai.kaplan_meier(np.minimum(wanted, limit), censored=wanted > limit)


curve = observe(50, censoring=True)
order = ai.newsvendor(curve, **prices)
low, high = curve.quantile_interval(1 / 3)
print(f"\n{order}\n95% interval {low:.1f} to {high:.1f}")
print(f"standard error by equation (4): {curve.quantile_std_error(1 / 3):.2f}")
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
curve.plot(left)
order.plot(right)
figure.savefig("figures/volf_one_sample.png")

# %% [markdown]
# ## Volf's Figure 1
#
# Each point is one of 100 samples. It shows the stock chosen from that sample, and the true
# expected profit of that stock. Volf's samples are not published, so our points differ from his.
# The pattern is the same: more data bring the choices closer to the best stock, and censoring
# scatters them a little more.


# %%
def chosen_stocks(n, censoring, repeats):
    return np.array([observe(n, censoring).quantile(1 / 3) for _ in range(repeats)])


CASES = {"fully observed": False, "censored": True}
figure, axes = plt.subplots(2, 2, figsize=(9, 6), sharex=True, sharey=True, layout="constrained")
grid = np.linspace(128, 155, 100)
for row, n in zip(axes, (50, 200), strict=True):
    for ax, (case, censoring) in zip(row, CASES.items(), strict=True):
        stocks = chosen_stocks(n, censoring, 100)
        ax.plot(grid, ai.expected_profit(demand, grid, **prices), color="grey", lw=0.8)
        ax.plot(stocks, ai.expected_profit(demand, stocks, **prices), "o", ms=4, alpha=0.5)
        ax.set_title(f"N = {n}, {case}")
figure.supxlabel("stock chosen from the sample")
figure.supylabel("true expected profit")
figure.savefig("figures/volf_figure1.png")

# %% [markdown]
# ## How the error falls with the sample size
#
# Volf's Proposition 2 says that the error of the chosen stock falls as $1 / \sqrt N$, where $N$ is
# the sample size. On logarithmic axes, that is a line with a slope of -0.5. The proposition also
# gives the size of the error, through the variance function $C$ of his equation (3). We compare
# both predictions with 1,000 simulated samples of each size.

# %%
sizes = np.array([50, 200, 800, 3200, 12800])
errors = pd.DataFrame(index=pd.Index(sizes, name="N"))
slopes = {}
figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
for case, censoring in CASES.items():

    def c_integrand(y, censoring=censoring):
        return demand.pdf(y) / demand.sf(y) ** 2 / (stock.sf(y) if censoring else 1)

    c = integrate.quad(c_integrand, 0, best.quantity, points=[120])[0]
    misses = [chosen_stocks(n, censoring, 1000) - best.quantity for n in sizes]
    errors[case] = np.sqrt(np.mean(np.square(misses), axis=1))
    errors[f"{case}, theory"] = (2 / 3) * np.sqrt(c / sizes) / demand.pdf(best.quantity)
    slopes[case] = np.polyfit(np.log(sizes), np.log(errors[case]), 1)[0]
    (points,) = ax.loglog(errors[case], "o", label=f"{case}: slope {slopes[case]:.2f}")
    ax.loglog(errors[f"{case}, theory"], color=points.get_color(), lw=0.8)
ax.set(xlabel="N", ylabel="root mean squared error of the stock", title="Lines: Proposition 2")
ax.legend()
figure.savefig("figures/volf_rate.png")
print(f"\nRoot mean squared error of the stock\n{errors.round(3).to_string()}")
print("slopes:", ", ".join(f"{case} {slope:.3f}" for case, slope in slopes.items()))
