# %% [markdown]
# # A clinical trial that borrows from an earlier one
#
# This example starts from an R script, moves it to Python, and then compares ways to use an
# earlier trial's result. It ends with a published trial that used historical controls.
#
# A simulated trial of 200 patients estimates a treatment effect, adjusted for age:
#
# $$
# \text{score} = \beta_0 + \beta_1 \, \text{arm} + \beta_2 \, \text{age} + \varepsilon.
# $$
#
# The true effect, $\beta_1$, is 3. An earlier trial reported only the unadjusted effect. We can
# compute the unadjusted effect on our own patients too. If ours is lower than the earlier trial's,
# our adjusted effect is probably too low as well, and can be corrected upwards.
#
# ## The R script

# %%
import subprocess
import sys
import textwrap
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from scipy.stats import binomtest

import addinf_py as ai

# A notebook has no __file__, and runs in its own folder.
examples = Path(globals().get("__file__", "trial.py")).resolve().parents[1] / "examples"
print((examples / "trial.R").read_text())

# %% [markdown]
# ## Check it
#
# `addinf check` runs the script in R, with this package answering the call to `MVAR`. It then
# compares the result with that of the original R package. Here the original's result comes from a
# file that `--record` saved earlier. This is the only step that needs R.

# %%
command = ["addinf_py", "check", "trial.R", "--against", "trial.json"]
check = subprocess.run(
    [sys.executable, "-m", *command], cwd=examples, capture_output=True, text=True
)
print(check.stdout.splitlines()[-1] if check.stdout else f"Skipped. {check.stderr}")

# %% [markdown]
# ## Port it
#
# This is the same analysis in Python. `set_seed` gives R's random numbers, so the simulated
# patients and the resamples are the same as in the script. In the output, `Theta.Hat` is the
# estimate from this trial alone, and `Theta.Est` is the estimate with the earlier trial.

# %%
adjusted = ai.stats.OLS("score ~ arm + age", coef="arm")
unadjusted = ai.stats.OLS("score ~ arm", coef="arm")


def simulate(stream):
    trial = pd.DataFrame({"arm": [0, 1] * 100, "age": stream.rnorm(200, 60, 10)})
    return trial.assign(score=3 * trial["arm"] + 0.2 * trial["age"] + stream.rnorm(200, 0, 5))


trial = simulate(ai.set_seed(2024))
add_inf = {"Means": [2.8], "Vars": [0.4**2], "Functions": [unadjusted]}
ported = ai.MVAR(trial, adjusted, add_inf, nboots=500)
ai.testing.assert_matches(ported, examples / "trial.json")
print(ported)

# %% [markdown]
# ## An honest and a biased earlier trial
#
# `combine` does the job of `MVAR`, and adds confidence intervals and p-values. By default it
# trusts the earlier trial. With `biased=True` the earlier trial is flagged as possibly biased, for
# example because its patients were different.
#
# We try both choices on two earlier trials. The honest one has no bias, and reports 2.8. The
# biased one reports 6.


# %%
def borrowing(trial, reported, biased, **options):
    earlier = ai.Source(unadjusted, reported, std_error=0.4, biased=biased, name="earlier trial")
    return ai.combine(trial, adjusted, [earlier], **options)


fits = {"this trial alone": ai.combine(trial, adjusted, rng=1)}
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", ai.AddInfWarning)
    for kind, reported in {"honest": 2.8, "biased": 6.0}.items():
        for stance, biased in {"trusted": False, "flagged": True}.items():
            fits[f"{kind}, {stance}"] = borrowing(trial, reported, biased, rng=1)
table = pd.DataFrame(
    [(fit.estimate, *fit.confidence_interval(), fit.p_value(3)) for fit in fits.values()],
    index=list(fits),
    columns=["effect", "low", "high", "p for an effect of 3"],
)
print(table.round(3))
for warning in caught:
    print("\nWarning:", textwrap.fill(str(warning.message), 90))

# %%
figure, ax = plt.subplots(figsize=(6.5, 2.8), layout="constrained")
ax.hlines(table.index, table["low"], table["high"])
ax.plot(table["effect"], table.index, "o")
ax.axvline(3, color="grey", ls=":")
ax.set_xlabel("treatment effect with its 95% interval; the truth is 3")
ax.invert_yaxis()
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/trial.png")

# %% [markdown]
# Trusting the honest trial shortens the interval by two fifths. Trusting the biased trial gives an
# interval that is just as short, but misses the true effect. When they are flagged, the biased
# trial is almost ignored, and the honest one still helps a little.
#
# ## A late outcome that most patients lack
#
# Suppose that there is a later score, which is closely correlated with the first. Only 60 of the
# 200 patients have been followed long enough to have it. With `missing="drop"`, the model of the
# late score leaves the other patients out, as R's `lm` does.
#
# The earlier trial reported on the first score only, but it can still improve the late effect. We
# can compare its result with the first score of all 200 patients, or of only those 60.

# %%
late_score = trial["score"] + ai.RStream(2).rnorm(200, 0, 2)
followed_up = trial.assign(late=late_score.where(trial.index < 60))
late = ai.stats.OLS("late ~ arm + age", coef="arm", missing="drop")
same_patients = ai.stats.OLS("score ~ arm", coef="arm", subset="!is.na(late)")
choices = {
    "alone": [],
    "by the first score of all 200": [ai.Source(unadjusted, 2.8, std_error=0.4)],
    "by the first score of those 60": [ai.Source(same_patients, 2.8, std_error=0.4)],
}
for name, sources in choices.items():
    fit = ai.combine(followed_up, late, sources, rng=1)
    print(f"Late effect {name}: {fit.estimate:.2f}, with std error {fit.std_error:.2f}")

# %% [markdown]
# The standard error is smallest when the source's statistic uses the same 60 patients as the
# target, because the two are then most closely correlated. All three estimates assume that the
# patients who have the late score are like those who do not.
#
# ## Over many trials
#
# A single trial can be lucky. So we simulate 200 more, each with its own earlier trial, and
# measure how far each estimate typically lies from the true effect.

# %%
stream, errors = ai.RStream(1), []
with warnings.catch_warnings():
    # Most calls that trust the biased trial warn of it, as above.
    warnings.simplefilter("ignore", ai.AddInfWarning)
    for seed in range(200):
        patients, honest = simulate(stream), stream.rnorm(1, 3, 0.4)[0]
        found = {"this trial alone": adjusted(patients)}
        for kind, reported in {"honest": honest, "biased": honest + 3}.items():
            for stance, biased in {"trusted": False, "flagged": True}.items():
                fit = borrowing(patients, reported, biased, n_resamples=200, rng=seed)
                found[f"{kind}, {stance}"] = fit.estimate
        errors.append(found)
rmse = np.sqrt(((pd.DataFrame(errors) - 3) ** 2).mean())
print(f"Root mean squared error\n{rmse.round(2).to_string()}")

# %% [markdown]
# Flagging gives up part of the gain from an honest trial, but removes nearly all the harm from a
# biased one. So flag a source unless you are sure of it.
#
# ## A published trial with historical controls
#
# A trial tested secukinumab in ankylosing spondylitis (D. Baeten and others, *The Lancet* 382,
# 1705-1713, 2013). Of 23 treated patients, 14 responded. Of 6 patients on placebo, 1 responded.
# In eight earlier trials, 127 of 513 patients had responded to placebo.
#
# The target is the difference between the two response rates. The source reports the response
# rate of the placebo arm alone.

# %%
counts = {"placebo": (1, 6), "secukinumab": (14, 23)}
rows = [(arm, place < events) for arm, (events, n) in counts.items() for place in range(n)]
published = pd.DataFrame(rows, columns=["arm", "responded"])
difference = ai.stats.Contrast(ai.stats.Mean("responded"), by="arm")
on_placebo = ai.stats.Mean("responded", subset="arm == 'placebo'")
borrowed = ai.combine(published, difference, ai.Source(on_placebo, 127 / 513, n=513), rng=1)

# %% [markdown]
# For comparison we compute Newcombe's interval, the textbook method for a difference of two
# proportions. To use the earlier controls, it simply adds them to the trial's placebo arm.


# %%
def newcombe(control, treated):
    (p0, *of_control), (p1, *of_treated) = (
        (events / n, *binomtest(events, n).proportion_ci(method="wilson"))
        for events, n in (control, treated)
    )
    below, above = np.hypot(np.subtract(of_treated, p1), np.subtract(of_control, p0)[::-1])
    return p1 - p0, p1 - p0 - below, p1 - p0 + above


answers = {
    "the trial alone": (borrowed.baseline.estimate, *borrowed.baseline.confidence_interval()),
    "  Newcombe's": newcombe((1, 6), (14, 23)),
    "with earlier controls": (borrowed.estimate, *borrowed.confidence_interval()),
    "  Newcombe's, pooled": newcombe((1 + 127, 6 + 513), (14, 23)),
}
differences = pd.DataFrame(answers, index=["difference", "low", "high"]).T
print(differences.round(3))

# %% [markdown]
# On its own, the trial just misses significance. With the earlier controls the benefit is clear,
# and the two methods agree. Both assume that the earlier patients were just like this trial's.
# [Designing a trial](trial_design.md) allows for differences between the trials, and asks how much
# bias would overturn the result.
