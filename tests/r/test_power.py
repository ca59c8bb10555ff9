"""`addinf_power` in R, against `power` on the same pilot and the same stream."""

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai
from addinf_py.stats import Contrast, Mean
from tests.support import needs_r

pytestmark = needs_r

SCRIPT = """pilot <- read.csv("pilot.csv")
past <- data.frame(Means = c(0, 0.3), Vars = c(0.001, 0.0004), Biases = 0:1)
rownames(past) <- c("ages", "controls")
past$Functions <- list(function(d) mean(d$x), function(d) mean(d$cured[d$arm == 0]))
difference <- function(d) diff(tapply(d$cured, d$arm, mean))
save <- function(file, ...) {
  set.seed(3)
  write.csv(plan <- addinf_power(pilot, ...), file, row.names = FALSE)
  plot(plan)
}
save("shares", difference, past, 0.2, c(200, 300), c(-0.05, 0), source = "controls", nboots = 300)
save("in_r", function(d, k) mean(sort(d$x)^k), past[1, ], effect = -0.3, n = 400, k = 3,
     cluster = ~site, alpha = 0.1, alternative = "two.sided", conditional = TRUE, nboots = 300)
said <- function(...) cat(tryCatch(addinf_power(pilot, ...), error = conditionMessage), "\\n")
said(difference, past, 0.2, 100, 0.1)
said(function(d) range(d$x), NULL, 0.2, 100, nboots = 50)
said(difference, NULL, c(0.1, 0.2), 100)
cat(addinf_power(pilot, function(d) mean(d$arm * 2 - 1), NULL, 0.5, 34)$power,
    power.t.test(34, 0.5, type = "one.sample")$power)
"""


def test_it_gives_what_power_gives(script, addinf):
    rng, row = np.random.default_rng(0), np.arange(400)
    pilot = pd.DataFrame({"arm": row % 2, "site": row // 10, "x": rng.normal(size=400).round(6)})
    pilot["cured"] = (rng.random(400) < 0.3).astype(int)
    path = script(SCRIPT)
    pilot.to_csv("pilot.csv", index=False)
    done = addinf("run", path)
    assert done.code == 0, done.err

    ages = ai.Source(Mean("x"), 0, variance=0.001)
    controls = ai.Source(Mean("cured", subset="arm == 0"), 0.3, variance=0.0004, biased=True)
    shares = {"effect": 0.2, "n": [200, 300], "drift": [-0.05, 0], "source": 1}
    in_r = {"effect": -0.3, "n": 400, "cluster": "site", "alpha": 0.1, "conditional": True}
    for name, statistic, sources, settings in [
        ("shares", Contrast(Mean("cured"), by="arm"), [ages, controls], shares),
        ("in_r", lambda d: (d["x"] ** 3).mean(), [ages], in_r | {"alternative": "two-sided"}),
    ]:
        plan = ai.power(pilot, statistic, sources, **settings, n_resamples=300, rng=ai.RStream(3))
        found = pd.read_csv(name)
        assert " ".join(found) == "n drift power type.I.error power.alone bias mse.ratio"
        np.testing.assert_allclose(found, plan.table, rtol=1e-6, atol=1e-12)

    which, vector, effects, powers = done.out.splitlines()
    assert which.startswith("source must say which outside figure drifts")
    assert vector.startswith("theta.f must give one number")
    assert effects.startswith("effect must be a single number")
    ours, of_the_t_test = map(float, powers.split())
    assert ours == pytest.approx(of_the_t_test, abs=0.01)


def test_the_source_that_drifts_is_counted_in_the_order_of_the_means(script, addinf):
    code = """pilot <- data.frame(x = rnorm(400), noise = rnorm(400))
        info$Means <- list(c(noise = 0, x = 0))
        info$Vars <- list(diag(2) / 100)
        info$Functions <- list(function(d) c(x = mean(d$x), noise = mean(d$noise)))
        for (k in 1:2) cat(addinf_power(pilot, mean_x, info, 0.3, 100, 0.1, source = k)$bias, "")"""
    of_noise, of_x = map(float, addinf("run", script(code)).out.split())
    # The source's x is as precise as that of 100 rows, so half of its drift reaches the estimate.
    assert (of_noise, of_x) == pytest.approx((0, 0.05), abs=0.01)
