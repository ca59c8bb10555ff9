# %% [markdown]
# # What a biased source does to each estimator
#
# Outside information helps when it is right. This simulation shows what happens when it is wrong,
# for four estimators:
#
# - `plain` uses the data alone.
# - `MVAR`, from the R package, trusts the source.
# - `MMSE`, from the R package, treats the source as possibly biased.
# - `combine` with `biased=True` also treats it as possibly biased.
#
# The setting is that of [Tarima and Zenkova](tarima_zenkova.md). Each sample has 36 weeks of sales
# of two products, A and B, whose correlation is 0.936. The target is the 0.2326 quantile of A,
# which is the best order quantity in their example. The source is the mean of B over 260 other
# weeks.
#
# We add a growing bias to the source. The gap is the difference between our mean of B and the
# source's, and the bias is measured in standard errors of that gap.
#
# The first table gives each estimator's mean squared error (MSE), divided by that of `plain`.
# Below 1, the source helps. The second gives the coverage: the share of the 95% confidence
# intervals that contain the true value.

# %%
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy import stats

import addinf_py as ai

SAMPLES, RESAMPLES = 500, 500
BIASES = [0, 1, 2, 3, 4, 6, 10]
target, mean_of_b = ai.stats.NormalQuantile("A", 0.2326), ai.stats.Mean("B")
truth = stats.norm.ppf(0.2326, 4096, 1339)
covariance = np.outer([1339, 44], [1339, 44]) * [[1, 0.936], [0.936, 1]]
gap_std_error = 44 * np.sqrt(1 / 36 + 1 / 260)
rng = np.random.default_rng(0)


def wald(result):
    estimate, margin = result.Theta_Est.item(), 1.96 * result.Theta_Est_Var.item() ** 0.5
    return estimate, estimate - margin, estimate + margin


def estimates(data, outside_mean):
    """Each method's (estimate, low, high)."""
    add_inf = {"Means": [outside_mean], "Vars": [44**2 / 260], "Functions": [mean_of_b]}
    source = ai.Source(mean_of_b, outside_mean, variance=44**2 / 260, biased=True)
    combined = ai.combine(data, target, [source], n_resamples=RESAMPLES, rng=rng)
    return {
        "plain": (combined.baseline.estimate, *combined.baseline.confidence_interval()),
        "MVAR": wald(ai.MVAR(data, target, add_inf, RESAMPLES, rng=rng)),
        "MMSE": wald(ai.MMSE(data, target, add_inf, RESAMPLES, nsims=1, rng=rng)),
        "combine": (combined.estimate, *combined.confidence_interval()),
    }


records, n_warned = [], 0
for _ in range(SAMPLES):
    a, b = rng.multivariate_normal([4096, 128], covariance, 36, method="cholesky").T
    honest = rng.normal(128, 44 / np.sqrt(260))
    for bias in BIASES:
        # Now and then even a normal sample has an outlier that `combine` warns of.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ai.AddInfWarning)
            found = estimates({"A": a, "B": b}, honest + bias * gap_std_error)
        n_warned += bool(caught)
        for method, (estimate, low, high) in found.items():
            records.append((bias, method, (estimate - truth) ** 2, low <= truth <= high))

runs = pd.DataFrame(records, columns=["bias", "method", "squared_error", "covered"])
means = runs.groupby(["bias", "method"]).mean().unstack()
methods = ["plain", "MVAR", "MMSE", "combine"]
mse = means["squared_error"][methods].div(means["squared_error"]["plain"], axis=0)
coverage = means["covered"][methods]
print(f"MSE against the plain estimate\n{mse.round(2)}")
print(f"\nCoverage of 95% intervals, each within about 0.02\n{coverage.round(3)}")
share_warned = n_warned / (SAMPLES * len(BIASES))
print(f"\nSamples that warn, and count all the same: {share_warned:.1%}")

# %% [markdown]
# `MVAR` gains the most when the source has no bias, but its error grows without limit as the bias
# grows. `MMSE` is safe but gains nothing. Its penalty depends on the units of the data, and here
# it is so large that even an unbiased source is ignored.
#
# `combine` keeps half of the gain from an unbiased source. At worst it loses a little, at a bias
# of about three standard errors. Its coverage stays near 95% throughout.

# %%
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
styles = {"plain": "k:", "MVAR": "C3o-", "MMSE": "C1s--", "combine": "C0o-"}
for method, style in styles.items():
    left.plot(mse[method], style, ms=4, label=method)
    right.plot(coverage[method], style, ms=4)
left.set(ylim=(0, 2), ylabel="MSE against the plain estimate")
right.set(ylim=(0.5, 1), ylabel="coverage of 95% intervals")
left.legend(loc="lower right")
figure.supxlabel("bias of the source, in standard errors of the gap", fontsize="medium")
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/bias_map.png")
