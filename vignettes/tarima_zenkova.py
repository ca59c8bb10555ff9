# %% [markdown]
# # Tarima and Zenkova: uncertain additional information in newsvendor models
#
# This page recomputes every number in the paper behind the R package AddInf, and prints it beside
# the paper's own.
#
# In the paper, a retailer has 36 weeks of sales of products A and B, and wants to know how much of
# A to order. Other stores have reported the mean and the median of their sales of B. The two
# products sell together, so those reports say something about A too. The corrected estimate is
#
# $$
# \hat\theta - K_{12} (K_{22} + V)^{-1} d.
# $$
#
# Here $\hat\theta$ is the estimate from the data alone. The gap $d$ is the retailer's own mean and
# median of B, minus the reported ones. $V$ is the covariance of the reported values, and $K_{12}$
# and $K_{22}$ are [covariances from a bootstrap](../methods/outside-information.md).

# %%
from decimal import Decimal
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import addinf_py as ai

comparisons = []


def compare(what, value, printed):
    computed = str(Decimal(np.asarray(value, float).item()).quantize(Decimal(printed)))
    comparisons.append({"what": what, "computed": computed, "printed": printed})
    print(f"{what:<44}{computed:>10}{printed:>10}  {'' if computed == printed else 'differs'}")


# %% [markdown]
# ## Sections II and III: the data
#
# Product A sells for 860 and costs 660. The most profitable order is then the quantile of demand
# at (860 - 660) / 860 = 0.2326, which is called the critical fractile.

# %%
dd = ai.datasets.weekly_sales()
theta_f = ai.stats.NormalQuantile("A", 0.2326)

print(f"{'':<44}{'computed':>10}{'printed':>10}")
compare("critical fractile, %", 100 * (860 - 660) / 860, "23.26")
compare("mean of A", dd["A"].mean(), "4095.694")
compare("variance of A", dd["A"].var(), "1791703")
compare("normal quantile of A", theta_f(dd), "3118.14")
compare("direct quantile of A", ai.stats.Quantile("A", 0.2326)(dd), "2859.34")
compare("mean of B", dd["B"].mean(), "128")
compare("median of B", dd["B"].median(), "103.2")
compare("variance of B", dd["B"].var(), "1912.8")
compare("30,000 units over 260 weeks", 30000 / 260, "115.3846")
compare("100,000 units over 260 weeks", 100000 / 260, "384.6154")
compare("gap of the means", dd["B"].mean() - 30000 / 260, "12.6154")
compare("gap of the medians", dd["B"].median() - 100, "3.5")
correlation, p_value = stats.pearsonr(dd["A"], dd["B"])
compare("correlation", correlation, "0.936")
compare("its p-value, printed as below 0.0001", p_value, "0.0000")
print("\nThe median of 103.2 is a misprint: the paper's own gap of 3.5 needs 103.5.")

# %% [markdown]
# ## Figure 1

# %%
figure, ax = plt.subplots(figsize=(6, 4), layout="constrained")
ax.scatter(dd["A"], dd["B"], facecolors="none", edgecolors="black")
ax.set(xlabel="Product A", ylabel="Product B", title="Weekly sales history")
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/tarima_zenkova_figure1.png")

# %% [markdown]
# ## Section IV: the five runs
#
# The paper runs `MVAR` and `MMSE` five times, with different reports about B. All five runs draw
# from one random stream, which starts from the seed 123 with the sampler of R before version 3.6.
# To get the paper's numbers, we must make the same draws in the same order:
#
# - The stream first draws 10,000 resamples, to estimate the variance of the median.
# - Between the fourth run and the fifth, the authors made three calls that the paper does not
#   print. We skip their draws.
#
# For the fifth run, the paper's text gives an outside mean of 130. But only 128 reproduces its
# output.

# %%
RUNS = {
    "1, MVAR": (ai.MVAR, 115.3846, 260),
    "2, MVAR, ten stores": (ai.MVAR, 115.3846, 2600),
    "3, MVAR, false claim": (ai.MVAR, 100000 / 260, 2600),
    "4, MMSE, false claim": (ai.MMSE, 100000 / 260, 2600),
    "5, MMSE, true claim": (ai.MMSE, 128, 2600),
}


def run_paper(version):
    stream = ai.set_seed(123, sample_kind="Rounding")
    resamples = dd["B"].to_numpy()[stream.sample(36, 36 * 10_000).reshape(-1, 36)]
    median_variance = 36 * np.median(resamples, axis=1).var(ddof=1)
    results = {}
    for name, (estimator, outside_mean, weeks) in RUNS.items():
        if name.startswith("5"):
            stream.sample(36, 3 * 5000 * 36)
        add_inf = {
            "Means": [outside_mean, 100],
            "Vars": [1912.8 / weeks, 3227.319 / 260],
            "Functions": [ai.stats.Mean("B"), ai.stats.Median("B")],
            "Biases": [1, 0],
        }
        results[name] = estimator(dd, theta_f, add_inf, nboots=5000, eig_cutoff=1, version=version)
    return median_variance, results


median_variance, in_paper = run_paper("2019")
compare("36 x variance of the median", median_variance, "3227.319")
KEYS = ["Theta.Est", "Theta.Est.Var", "Theta.Hat", "Theta.Hat.Var"]
PRINTED = [
    ["3072.728", "904.6197", "3118.14", "1060.981"],
    ["2962.054", "629.5974", "3118.14", "998.8053"],
    ["6238.16", "635.5988", "3118.14", "1002.272"],
    ["3110.567", "976.0103", "3118.14", "1045.683"],
    ["3114.023", "647.4465", "3118.14", "1002.441"],
]
for (name, result), row in zip(in_paper.items(), PRINTED, strict=True):
    for key, printed in zip(KEYS, row, strict=True):
        compare(f"run {name}: {key}", result[key], printed)

for name, printed in [
    ("1, MVAR", ["30.0769", "32.5727", "8"]),
    ("2, MVAR, ten stores", ["25.09178", "31.60388", "21"]),
]:
    combined, plain = np.sqrt(in_paper[name].Theta_Est_Var), np.sqrt(in_paper[name].Theta_Hat_Var)
    compare(f"run {name[0]}: standard deviation with sources", combined, printed[0])
    compare(f"run {name[0]}: standard deviation without", plain, printed[1])
    compare(f"run {name[0]}: interval shorter by, %", 100 * (1 - combined / plain), printed[2])

# %% [markdown]
# ## What today's R package gives
#
# The paper used the 2019 version of the R package. That version divides the bootstrap covariance
# by the number of rows, which it should not do. With 36 rows, its standard errors are six times
# too small, and so it gives the outside information too little weight. The 2022 version does not
# have this fault.

# %%
today = run_paper("2022")[1]
versions = pd.DataFrame(
    {
        (version, label): [transform(result[key].item()) for result in results.values()]
        for version, results in [("2019", in_paper), ("2022", today)]
        for label, key, transform in [
            ("estimate", "Theta.Est", float),
            ("std error", "Theta.Est.Var", np.sqrt),
        ]
    },
    index=list(RUNS),
)
print(f"\n{versions.round(1)}")

# %% [markdown]
# ## The first run, with `combine`
#
# For a new analysis, use `combine`. It works out the variance of each report from its number of
# weeks, and it gives confidence intervals.

# %%
sources = [
    ai.Source(ai.stats.Mean("B"), 30000 / 260, n=260),
    ai.Source(ai.stats.Median("B"), 100, n=260),
]
print(f"\n{ai.combine(dd, theta_f, sources, rng=123).summary()}")
