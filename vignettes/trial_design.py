# %% [markdown]
# # Designing a trial with historical controls, and analysing it
#
# A trial of secukinumab in ankylosing spondylitis gave placebo to only one patient in five. It
# could do so because eight earlier trials had already measured the response to placebo. This page
# plans such a trial, and then analyses the one that was run.
#
# The trial was published by D. Baeten and others, *The Lancet* 382, 1705-1713, 2013. The counts of
# the earlier placebo arms are those in the R packages RBesT and bayesmeta.
#
# ## What the earlier trials say
#
# The response rates of the eight earlier placebo arms differ from each other.
# `Source.from_studies` makes one source of them. It predicts the placebo response in a new trial,
# and its uncertainty includes the differences between trials.

# %%
import textwrap
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import addinf_py as ai
from addinf_py.stats import Contrast, Mean

responders = np.array([23, 12, 19, 9, 39, 6, 9, 10])
patients = np.array([107, 44, 51, 39, 139, 20, 78, 35])
on_placebo = Mean("responded", subset="arm == 'placebo'")
difference = Contrast(Mean("responded"), by="arm")


def earlier_trials(**options):
    rates = responders / patients
    return ai.Source.from_studies(on_placebo, rates, n=patients, name="earlier trials", **options)


def table_of(placebo, treated):
    """One row per patient, from (responders, patients) in each arm."""
    outcomes = [np.arange(n) < count for count, n in (placebo, treated)]
    arms = np.repeat(["placebo", "secukinumab"], [placebo[1], treated[1]])
    return pd.DataFrame({"arm": arms, "responded": np.concatenate(outcomes)})


# %% [markdown]
# ## How many patients?
#
# We describe the planned trial with a made-up table, the pilot. It has one patient in five on
# placebo, and 25% of those respond. Only these proportions matter here, and not the pilot's size.
#
# We want 80% power to detect a gain of 35 percentage points, in a one-sided test at 2.5%.

# %%
pilot = table_of(placebo=(25, 100), treated=(240, 400))
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", ai.AddInfWarning)
    print(ai.sample_size(pilot, difference, earlier_trials(), effect=0.35, power=0.8))
print("\nWarning:", textwrap.fill(str(caught[0].message), 90))

# %% [markdown]
# With the earlier trials, we need fewer than half as many patients. Take the warning seriously,
# though. With so few placebo patients these figures are only a guide, and a protocol should
# confirm them by simulating whole trials.
#
# ## What if the earlier trials mislead?
#
# Drift is the bias of a source. Here it is the earlier trials' placebo response minus the true
# placebo response in our trial. Suppose that our placebo patients respond more often than the
# earlier ones did. The drift is then negative, and the drug looks better than it is.
#
# The curves show the effect of drifts of up to 20 points, for trials of 30 and 60 patients. MSE is
# the mean squared error of the estimate.

# %%
warnings.filterwarnings("ignore", "With n=.*the counts are too small")
drifts = np.linspace(-0.2, 0.2, 9)
design = {"effect": 0.35, "n": [30, 60], "drift": drifts}
plan = ai.power(pilot, difference, earlier_trials(), **design)
Path("figures").mkdir(exist_ok=True)
plan.plot()[0, 0].figure.savefig("figures/trial_design_power.png")

# %% [markdown]
# With no drift, the type I error is below 2.5%. It rises steeply as the drift turns negative.
#
# Flagging the source as possibly biased, with `biased=True`, limits that rise. But it also gives
# up much of the gain in power:

# %%
flagged = ai.power(pilot, difference, earlier_trials(biased=True), effect=0.35, n=[30, 60])
print(flagged.table[["n", "power", "power_alone"]].round(2).to_string(index=False))
print(f"\nThe worst type I error\n{flagged.worst_case.round(3).to_string(index=False)}")

# %% [markdown]
# ## The result
#
# In the trial, 1 of 6 patients responded to placebo, and 14 of 23 to secukinumab.
# [Getting started](../start/study.md) explains the columns of the summary.

# %%
result = ai.combine(table_of(placebo=(1, 6), treated=(14, 23)), difference, earlier_trials(), rng=1)
print(result.summary())
print(f"\nOne-sided p-value: {result.p_value(0, alternative='greater'):.4f}")
print(f"The earlier trials were worth {result.effective_n:.0f} more patients, over both arms.")

# %% [markdown]
# ## How wrong would the earlier trials have to be?
#
# The tipping point is the smallest bias of the source that would make the confidence interval
# include 0.

# %%
tipping = result.tipping_point(null=0)
print(tipping.round(3).to_string(index=False))
result.plot_tipping_point().figure.savefig("figures/trial_design_tipping.png")

# %% [markdown]
# The conclusion stands unless the earlier trials understate our placebo response by 12 percentage
# points or more. The true placebo response would then be 37%, which is the column `true_value`.
# That is about as high as the highest rate among the eight earlier trials.
