"""`addinf_combine` in R, against `combine` on the same data and the same stream."""

import json

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai
from tests.support import may_warn, needs_r

pytestmark = [needs_r, may_warn]

MEAN_X = ai.Source(ai.stats.Mean("x"), 0.1, variance=0.004)
SLOPES = ai.stats.OLS("y ~ arm + x", coef=["arm", "x"])
NEVER = ai.stats.ShareAbove("y", 9)


def mad(d):
    return 1.4826 * (d["y"] - d["y"].median()).abs().median()


# The arguments in R after the data, and then the statistic and the source in Python.
CALLS = {
    "slopes": ("slopes, table(), null = c(0.2, 1)", SLOPES, MEAN_X),
    "median": (
        "function(d) median(d$late, na.rm = TRUE), table()",
        ai.stats.Median("late", missing="drop"),
        MEAN_X,
    ),
    "flagged": (
        'function(d, by) mad(d[[by]]), table(Biases = 1), by = "y"',
        mad,
        ai.Source(ai.stats.Mean("x"), 0.1, variance=0.004, biased=True),
    ),
    "normal": (
        "function(d) qnorm(0.2, mean(d$y), sd(d$y)), table()",
        ai.stats.NormalQuantile("y", 0.2),
        MEAN_X,
    ),
    "ecdf": ("function(d) ecdf(d$y)(c(-9, 1)), table()", ai.stats.ECDF("y", [-9, 1]), MEAN_X),
    "weighted": (
        "function(d) weighted.mean(d$event, d$cost), table()",
        ai.stats.Mean("event", weights="cost"),
        MEAN_X,
    ),
    "counted": ("function(d) sum(d$y > 9) / nrow(d), table()", NEVER, MEAN_X),
    "never": (
        "function(d) mean(d$y > 9), table(function(d) mean(d$y > 9), 0.015, 7e-6)",
        NEVER,
        ai.Source(NEVER, 0.015, variance=7e-6),
    ),
    "named": (
        "function(d) coef(lm(y ~ x, d)), table(slopes, c(x = 1, arm = 0.5), c(0.001, 0.02))",
        ai.stats.OLS("y ~ x"),
        ai.Source(SLOPES, [0.5, 1], variance=[0.02, 0.001]),
    ),
}
SCRIPT = """library(AddInf)
d <- read.csv("data.csv")
table <- function(f = function(d) mean(d$x), means = 0.1, vars = 0.004, ...) {
  data.frame(Functions = I(list(f)), Means = I(list(means)), Vars = I(list(vars)), ...)
}
slopes <- function(d) coef(lm(y ~ arm + x, d))[-1]
combined <- function(..., null = 0.05) {
  addinf_combine(d, ..., nboots = 300, level = 0.9, null = null)
}
calls <- list(CALLS)
for (plain in c(FALSE, TRUE)) for (name in names(calls)) {
  options(addinf.plain = plain)
  set.seed(5)
  res <- suppressWarnings(calls[[name]]())
  write.csv(cbind(res, after = runif(1)), paste0(name, plain, ".csv"))
}
options(addinf.plain = FALSE)
RNGkind("L'Ecuyer-CMRG")
twice <- replicate(2, { set.seed(5); unlist(calls$slopes()) })
said <- function(code) {
  tryCatch({ code; "nothing" }, condition = function(c) paste(class(c)[1], conditionMessage(c)))
}
log_odds <- function(d) coef(glm(I(y > 0) ~ x, binomial, d))[2]
writeLines(c(
  identical(twice[, 1], twice[, 2]), said(combined(slopes, table(means = 5))),
  said(addinf_combine(d, slopes, table(), level = 95)),
  said(addinf_combine(d, slopes, table(), null = 1:3)),
  said(combined(slopes, table(log_odds, 6, 0.01))),
  said(combined(slopes, table(function(d) mean(d$event), 4, 0.01))),
  said(combined(slopes, table(slopes, c(x = 1, age = 0.5), diag(2))))
), "said.txt")
""".replace("CALLS", ",\n".join(f"{k} = function() combined({v[0]})" for k, v in CALLS.items()))


@pytest.fixture(scope="module")
def data():
    x, noise, late = np.random.default_rng(0).standard_normal((3, 80)).round(6)
    arm = np.arange(80) % 2
    frame = pd.DataFrame({"arm": arm, "x": x, "y": (0.5 * arm + x + noise).round(6)})
    frame = frame.assign(cost=np.exp(x / 2 + noise / 2).round(6), event=(late > 1.8).astype(int))
    return frame.assign(late=np.where(np.arange(80) % 5, (x + late).round(6), np.nan))


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("combine")
    # As floats, NaN makes NumPy 1.24 warn here.
    data.astype(object).to_csv(folder / "data.csv", index=False)
    (folder / "script.R").write_text(f"setwd({json.dumps(str(folder))})\n{SCRIPT}")
    assert ai.r.run(folder / "script.R") == 0
    return folder


@pytest.mark.parametrize("plain", ["FALSE", "TRUE"])
@pytest.mark.parametrize("name", CALLS)
def test_it_gives_what_combine_gives(name, plain, data, folder):
    _, statistic, source = CALLS[name]
    stream = ai.RStream(5)
    res = ai.combine(data, statistic, [source], n_resamples=300, rng=stream)
    null = [0.2, 1] if name == "slopes" else 0.05
    expected = res.estimate, res.std_error, *res.confidence_interval(0.9), res.p_value(null)
    found = pd.read_csv(folder / f"{name}{plain}.csv", index_col=0)
    assert list(found) == ["estimate", "std.error", "conf.low", "conf.high", "p.value", "after"]
    assert name != "slopes" or list(found.index) == ["arm", "x"]
    np.testing.assert_allclose(found.iloc[:, :5], np.column_stack(expected), rtol=1e-7)
    np.testing.assert_allclose(found["after"], stream.runif(1)[0], rtol=1e-12)


def test_another_generator_warnings_and_refusals(folder):
    repeats, far, level, null, ratio, percent, names = (
        (folder / "said.txt").read_text().splitlines()
    )
    assert repeats == "TRUE"
    assert far.startswith("addinf_warning The trusted source Add.Inf$Functions[[1]] contradicts")
    assert far.endswith("flag it in Add.Inf$Biases.")
    assert level.startswith("simpleError level")
    assert null.startswith("simpleError null")
    assert ratio.endswith("give its logarithm in Means, with the variance of that.")
    assert percent.endswith("so 1.5% as 0.015.")
    assert names.startswith("simpleError")
    assert "only in part. Give one number for each. In a regression, a factor" in names
