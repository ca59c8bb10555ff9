# %% [markdown]
# # Lapina: a normal distribution from a censored sample
#
# An airline stops selling seats at a booking limit, so its records show demand only up to that
# limit. M. G. Lapina compares three ways to estimate the mean and the standard deviation of demand
# from such [censored](../start/censored.md) records. This vignette reruns her comparison.
#
# The [three methods](../methods/censoring.md#fitted-distributions) are maximum likelihood (ML),
# expectation-maximisation (EM) and projection-detruncation (PD). Demand and the booking limit are
# both normal, and only the smaller of the two is recorded. She has a table for each of three
# sample sizes, with a growing share of censored values.
#
# **Only the pattern of her results can be matched, not the digits.** She does not publish her
# samples, or the spread of her limits. We give the limits the same spread as demand, and set their
# mean to get her share of censoring. Each of our results is an average over 200 samples.
#
# Some samples have no maximum-likelihood estimate, for example because every value is censored. We
# count those samples and draw them again. She does not say what she did with them.

# %%
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import optimize, stats

import addinf_py as ai

SETTINGS = {10: (20.8, 6.0), 50: (19.7, 7.0), 100: (20.4, 5.5)}
# (n, % censored): her ML, EM and PD, each as (mean, standard deviation).
PRINTED = {
    (10, 2.8): [(20.8, 6.0), (20.8, 6.0), (20.8, 6.0)],
    (10, 33.1): [(20.4, 5.6), (20.4, 5.6), (19.9, 4.9)],
    (10, 56.7): [(19.5, 4.5), (19.5, 4.5), (18.5, 3.1)],
    (10, 77.2): [(17.6, 2.6), (17.6, 2.6), (16.5, 1.2)],
    (10, 89.3): [(15.3, 1.4), (15.3, 1.4), (14.9, 0.4)],
    (50, 2.58): [(19.7, 7.0), (19.7, 7.0), (19.7, 7.0)],
    (50, 29.24): [(19.5, 6.9), (19.5, 6.9), (19.1, 6.1)],
    (50, 51.42): [(19.0, 6.4), (19.0, 6.4), (17.9, 4.8)],
    (50, 71.92): [(18.3, 5.8), (18.3, 5.8), (15.9, 3.2)],
    (50, 95.04): [(14.7, 3.6), (13.9, 3.2), (10.7, 0.7)],
    (100, 2.3): [(20.4, 5.5), (20.4, 5.5), (20.3, 5.5)],
    (100, 27.73): [(20.1, 5.1), (20.1, 5.1), (19.8, 4.6)],
    (100, 56.31): [(19.7, 4.7), (19.7, 4.7), (18.7, 3.4)],
    (100, 80.85): [(19.2, 4.4), (19.2, 4.4), (16.9, 2.1)],
    (100, 98.44): [(16.9, 3.6), (14.7, 2.5), (11.7, 0.4)],
}
METHODS = ["ml", "em", "pd"]
REPEATS = 200
rng = np.random.default_rng(0)


def draw_samples(n, percent):
    mean, std = SETTINGS[n]
    limit_mean = mean - np.sqrt(2) * std * stats.norm.ppf(percent / 100)
    samples, without_maximum = [], 0
    while len(samples) < REPEATS:
        demand, limit = rng.normal(mean, std, n), rng.normal(limit_mean, std, n)
        values, censored = np.minimum(demand, limit), demand > limit
        if values[~censored].min(initial=np.inf) < values.max():
            samples.append((values, censored))
        else:
            without_maximum += 1
    return samples, without_maximum


def average_fit(samples, method, **options):
    fits = [ai.unconstrain(v, censored=c, method=method, **options) for v, c in samples]
    return np.mean([(fit.mean, fit.std) for fit in fits], axis=0)


def pair(moments):
    return f"{moments[0]:.1f}, {moments[1]:.1f}"


# %% [markdown]
# ## Her tables 1 to 3
#
# Each cell holds an estimated mean and standard deviation. Our result stands to the left of hers.
# `n` is the sample size, and `redrawn` counts the samples that had no estimate.

# %%
samples, rerun, rows = {}, {}, {}
for cell, printed in PRINTED.items():
    samples[cell], redrawn = draw_samples(*cell)
    rerun[cell] = {method: average_fit(samples[cell], method) for method in METHODS}
    rows[cell] = {"redrawn": redrawn}
    for method, hers in zip(METHODS, printed, strict=True):
        rows[cell] |= {method: pair(rerun[cell][method]), f"her {method}": pair(hers)}
print(pd.DataFrame.from_dict(rows, "index").rename_axis(["n", "% censored"]).to_string())

# %% [markdown]
# We find her main result: PD underestimates the spread, and more so as censoring grows. The next
# table shows that PD's spread, as a share of ML's, is almost the same in our rerun as in her paper.
#
# One thing differs. Her ML estimates fall steadily as censoring grows, while ours stay near the
# truth for much longer. The last section looks for the reason.

# %%
middle = [(100, 27.73), (100, 56.31), (100, 80.85)]
spread_ratios = pd.DataFrame(
    {
        "rerun": [rerun[cell]["pd"][1] / rerun[cell]["ml"][1] for cell in middle],
        "printed": [PRINTED[cell][2][1] / PRINTED[cell][0][1] for cell in middle],
    },
    index=pd.Index([percent for _, percent in middle], name="% censored"),
)
print(f"\nPD's spread over ML's at n = 100\n{spread_ratios.round(3)}")

naive = {method: pair(average_fit(samples[100, 56.31], method)) for method in ["n1", "n2", "n3"]}
print(f"\nThe naive methods at n = 100 and 56% censored, for a true 20.4, 5.5\n{naive}")

# %% [markdown]
# ## Why is her EM below her ML under heavy censoring?
#
# EM maximises the same likelihood as ML, so the two must agree once EM has converged. In our rerun
# they do. In her tables, EM is lower than ML in the two most heavily censored settings.
#
# EM converges slowly under heavy censoring, so she may have stopped it early. If so, a single cap
# on the number of iterations should reproduce both of her gaps. The same cap should leave no gap
# in the settings where she has none. We try five caps.

# %%
largest_em_gap = max(np.abs(fit["em"] - fit["ml"]).max() for fit in rerun.values())
print(f"\nLargest gap between converged EM and ML: {largest_em_gap:.1e}")

heavy = [(10, 89.3), (100, 80.85), (50, 95.04), (100, 98.44)]
caps = [25, 50, 100, 200, 400]
with warnings.catch_warnings():
    # Stopping short is the experiment, and each such fit says so.
    warnings.simplefilter("ignore", ai.AddInfWarning)
    gaps = {
        cap: [average_fit(samples[c], "em", max_iter=cap) - rerun[c]["ml"] for c in heavy]
        for cap in caps
    }
gaps["printed"] = [np.subtract(PRINTED[cell][1], PRINTED[cell][0]) for cell in heavy]
gap_table = pd.DataFrame(
    [[pair(gap) for gap in row] for row in gaps.values()],
    index=pd.Index(gaps, name="iterations"),
    columns=[f"n={n}, {percent}%" for n, percent in heavy],
)
print(f"\nEM less ML, in mean and standard deviation\n{gap_table}")

# %% [markdown]
# Early stopping explains the gaps. A cap of 100 iterations leaves no gap in the first two columns,
# and gives gaps close to hers in the last two. Caps of 50 and 200 do not. This is evidence and not
# proof, since she states neither her starting values nor her stopping rule. In any case, the gaps
# do not show that one estimator is better than the other.
#
# The left plot below compares our standard deviations with hers. The right plot shows the ML fit
# to one sample, over that sample's Kaplan-Meier curve.

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
cells = [cell for cell in PRINTED if cell[0] == 100]
percents = [percent for _, percent in cells]
for method in ["ml", "pd"]:
    (line,) = left.plot(percents, [rerun[c][method][1] for c in cells], "o-", label=method)
    hers = [PRINTED[c][METHODS.index(method)][1] for c in cells]
    left.plot(percents, hers, "x:", color=line.get_color(), label=f"her {method}")
left.set(xlabel="% censored", ylabel="standard deviation", title="n = 100")
left.legend()
values, censored = samples[100, 56.31][0]
ai.unconstrain(values, censored=censored).plot(right).set_title("One sample, 56% censored")
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/lapina.png")

# %% [markdown]
# ## Why do her ML estimates fall?
#
# Her tables hold two clues. A share such as 2.8% of ten values can only be an average over many
# runs. And with almost no censoring, her estimates equal her stated parameters exactly. So perhaps
# she drew *one fixed sample* of demand, stated its mean and standard deviation, and then censored
# that sample with many draws of the limits.
#
# Her tables would then reflect the quirks of that sample, and should lie within the scatter of
# other fixed samples. To test this, we draw 20 fixed samples, and average the estimates for each
# over 12 draws of the limits. We try three designs: the one above, one with limits that are only
# 0.4 times as spread out, and one with skewed demand.
#
# The table gives her estimates minus our average. Its unit is the standard deviation among our 20
# samples, so a value beyond 2 or -2 is unusual.

# %%
DESIGNS = {
    "normal": (rng.standard_normal, 1),
    "narrow limits": (rng.standard_normal, 0.4),
    "skewed": (lambda shape: rng.gamma(10, size=shape), 1),
}


def over_limits(demand, percent, limit_std):
    def excess(limit_mean):
        return 100 * stats.norm.cdf(demand, limit_mean, limit_std).mean() - percent

    limit_mean, usable = optimize.brentq(excess, -50, 90, xtol=0.01), []
    while len(usable) < 12:
        limit = rng.normal(limit_mean, limit_std, demand.size)
        values, censored = np.minimum(demand, limit), demand > limit
        if values[~censored].min(initial=np.inf) < values.max():
            usable.append((values, censored))
    return average_fit(usable, "ml")


distances = {}
for design, (draw, narrowing) in DESIGNS.items():
    fixed = {n: m + s * stats.zscore(draw((20, n)), axis=1) for n, (m, s) in SETTINGS.items()}
    for (n, percent), (hers, *_) in PRINTED.items():
        if percent > 10:
            fits = [over_limits(x, percent, narrowing * SETTINGS[n][1]) for x in fixed[n]]
            distance = (hers - np.mean(fits, axis=0)) / np.std(fits, axis=0, ddof=1)
            distances.setdefault(design, {})[n, percent] = distance
print("Her mean and standard deviation less the rerun's, in units of the scatter")
print(pd.DataFrame({d: {c: pair(z) for c, z in row.items()} for d, row in distances.items()}))
n_outside = {d: int((np.abs(list(row.values())) > 2).sum()) for d, row in distances.items()}
print(f"\nOf 24, more than 2 units away: {n_outside}")

# %% [markdown]
# One fixed sample explains her exact estimates without censoring, but by itself it does not explain
# the fall. In the first design, all 24 of her figures lie below ours, and 8 of them by more than
# two units. Her tables are **not within the scatter** of that design.
#
# With narrow limits, all but one of her figures are within two units. Skewed demand comes in
# between. The figures in each of her tables would share one sample, so they amount to three pieces
# of evidence and not 24. Narrow limits on a fixed sample could have produced her tables, but the
# paper does not say whether she used them.
