"""`addinf_combine` in R, against `combine` on the same data and the same stream."""

import json

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai
from tests.support import may_warn, needs_r

pytestmark = [needs_r, may_warn]

SCRIPT = """library(AddInf)
d <- read.csv("data.csv")
table <- function(...) {
  info <- data.frame(Means = 0.1, Vars = 0.004, ...)
  info$Functions <- list(function(d) mean(d$x))
  info
}
slopes <- function(d) coef(lm(y ~ arm + x, d))[-1]
calls <- list(
  slopes = function() addinf_combine(d, slopes, table(), 300, 0.9, c(0.2, 1)),
  median = function() addinf_combine(d, function(d) median(d$late, na.rm = TRUE), table(), 300),
  flagged = function() {
    addinf_combine(d, function(d, by) mad(d[[by]]), table(Biases = 1), 300, by = "y")
  }
)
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
  tryCatch(code, condition = function(c) paste(class(c)[1], conditionMessage(c)))
}
far <- table(); far$Means <- 5
writeLines(c(
  identical(twice[, 1], twice[, 2]), said(addinf_combine(d, slopes, far, 100)),
  said(addinf_combine(d, slopes, table(), level = 95)),
  said(addinf_combine(d, slopes, table(), null = 1:3))
), "said.txt")
"""


@pytest.fixture(scope="module")
def data():
    x, noise, late = np.random.default_rng(0).standard_normal((3, 80)).round(6)
    arm = np.arange(80) % 2
    frame = pd.DataFrame({"arm": arm, "x": x, "y": (0.5 * arm + x + noise).round(6)})
    return frame.assign(late=np.where(np.arange(80) % 5, (x + late).round(6), np.nan))


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("combine")
    data.to_csv(folder / "data.csv", index=False)
    (folder / "script.R").write_text(f"setwd({json.dumps(str(folder))})\n{SCRIPT}")
    assert ai.r.run(folder / "script.R") == 0
    return folder


def mad(d):
    return 1.4826 * (d["y"] - d["y"].median()).abs().median()


@pytest.mark.parametrize("plain", ["FALSE", "TRUE"])
@pytest.mark.parametrize(
    ("name", "statistic", "level", "null"),
    [
        ("slopes", ai.stats.OLS("y ~ arm + x", coef=["arm", "x"]), 0.9, [0.2, 1]),
        ("median", ai.stats.Median("late", missing="drop"), 0.95, 0),
        ("flagged", mad, 0.95, 0),
    ],
)
def test_it_gives_what_combine_gives(name, statistic, level, null, plain, data, folder):
    stream = ai.RStream(5)
    source = ai.Source(ai.stats.Mean("x"), 0.1, variance=0.004, biased=name == "flagged")
    res = ai.combine(data, statistic, [source], n_resamples=300, rng=stream)
    expected = res.estimate, res.std_error, *res.confidence_interval(level), res.p_value(null)
    found = pd.read_csv(folder / f"{name}{plain}.csv", index_col=0)
    assert list(found) == ["estimate", "std.error", "conf.low", "conf.high", "p.value", "after"]
    assert list(found.index) == (["arm", "x"] if name == "slopes" else [1])
    np.testing.assert_allclose(found.iloc[:, :5], np.column_stack(expected), rtol=1e-7)
    np.testing.assert_allclose(found["after"], stream.runif(1)[0], rtol=1e-12)


def test_another_generator_warnings_and_refusals(folder):
    repeats, far, level, null = (folder / "said.txt").read_text().splitlines()
    assert repeats == "TRUE"
    assert far.startswith("addinf_warning")
    assert "Add.Inf$Functions[[1]]" in far
    assert level.startswith("simpleError level")
    assert null.startswith("simpleError null")
