"""`addinf_combine` in R, against `combine` on the same data and the same stream."""

import json

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai
from addinf_py.stats import GLM, OLS, Contrast, Mean
from tests.support import may_warn, needs_r

pytestmark = [needs_r, may_warn]

COLUMNS = ["estimate", "std.error", "conf.low", "conf.high", "p.value"]
MEAN_X = ai.Source(Mean("x"), 0.1, variance=0.004)
SLOPES = OLS("y ~ arm + x", coef=["arm", "x"])
NEVER = ai.stats.ShareAbove("y", 9)
CONTROLS = ai.Source(Mean("event", subset="arm == 0"), 0.1, variance=0.0002)
PAST_CONTROLS = "table(function(d) mean(d$event[d$arm == 0]), 0.1, 0.0002)"
RISKS = Contrast(Mean("event"), by="arm")


def spread(d):
    return np.abs(np.diff(np.sort(d["y"]))).max()


# The arguments in R after the data, and then the statistic, the source and any more in Python.
CALLS = {
    "slopes": ("slopes, table(), null = c(0.2, 1)", SLOPES, MEAN_X),
    "alone": ("function(d) sd(log(d$cost))", ai.stats.Std("log_cost"), []),
    "median": (
        "function(d) median(d$late, na.rm = TRUE), table()",
        ai.stats.Median("late", missing="drop"),
        MEAN_X,
    ),
    "flagged": (
        'function(d, by) max(diff(sort(d[[by]]))), table(Biases = 1), by = "y"',
        spread,
        ai.Source(Mean("x"), 0.1, variance=0.004, biased=True),
    ),
    "fast": (
        "function(d) mean(d$y) * mean(d$cost), table(), cluster = ~site",
        lambda d: d["y"].mean() * d["cost"].mean(),
        MEAN_X,
        {"cluster": "site"},
    ),
    "normal": (
        "function(d) qnorm(0.2, mean(d$y), sd(d$y)), table()",
        ai.stats.NormalQuantile("y", 0.2),
        MEAN_X,
    ),
    "ecdf": ("function(d) ecdf(d$y)(c(-9, 1)), table()", ai.stats.ECDF("y", [-9, 1]), MEAN_X),
    "weighted": (
        "function(d) weighted.mean(d$event, d$cost), table()",
        Mean("event", weights="cost"),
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
        OLS("y ~ x"),
        ai.Source(SLOPES, [0.5, 1], variance=[0.02, 0.001]),
    ),
    "three_rows": (
        'function(d) coef(lm(y ~ dose, d))[["dosehigh"]], table()',
        OLS("y ~ dose", coef="dosehigh"),
        MEAN_X,
    ),
    "few_events": (
        'function(d) coef(glm(event ~ arm, binomial, d))["arm"], table()',
        GLM("event ~ arm", coef="arm"),
        MEAN_X,
    ),
    "difference": (
        f"function(d) mean(d$event[d$arm == 1]) - mean(d$event[d$arm == 0]), {PAST_CONTROLS}",
        RISKS,
        CONTROLS,
    ),
    "by_group": (
        f"function(d) diff(tapply(d$event, d$arm, mean)), {PAST_CONTROLS}",
        RISKS,
        CONTROLS,
    ),
    "by_counts": (
        "function(d) with(d, sum(event & arm == 1) / sum(arm == 1) - mean(event[arm == 0])), "
        + PAST_CONTROLS,
        RISKS,
        CONTROLS,
    ),
    "by_table": (
        "function(d) diff(prop.table(base::table(d$arm, d$event), 1)[, 2]), " + PAST_CONTROLS,
        RISKS,
        CONTROLS,
    ),
    "no_event_in_an_arm": (
        "function(d) with(d, log(mean(rare[arm == 1]) / mean(rare[arm == 0]))), "
        "table(function(d) mean(d$rare[d$arm == 0]), 0.02, 4e-5)",
        Contrast(Mean("rare"), by="arm", ratio=True),
        ai.Source(Mean("rare", subset="arm == 0"), 0.02, variance=4e-5),
    ),
    "survival": (
        "function(d) summary(survfit(Surv(cost, y > 0) ~ 1, d), times = 1)$surv, table()",
        ai.stats.SurvivalAt("cost", 1, censored="is_low"),
        MEAN_X,
    ),
    "census": (
        "function(d) mean(d$y), "
        "table(function(d) prop.table(base::table(d$dose)), c(0.1, 0.4, 0.5), matrix(0, 3, 3))",
        Mean("y"),
        ai.Source(ai.stats.Shares("dose"), [0.1, 0.4, 0.5], variance=[0, 0, 0]),
    ),
    "standardised": (
        """function(d) {
          fit <- glm(event ~ arm + x, binomial, d)
          risk <- function(to) mean(predict(fit, transform(d, arm = to), type = "response"))
          risk(1) - risk(0)
        }, """
        + PAST_CONTROLS,
        ai.stats.MarginalEffect("event ~ arm + x", of="arm"),
        CONTROLS,
    ),
    "bounded": (
        "slopes, table(slopes, c(0.5, 1), c(0.02, 0.01), Max.Bias = 0.1)",
        SLOPES,
        ai.Source(SLOPES, [0.5, 1], variance=[0.02, 0.01], max_bias=0.1),
    ),
    "clusters": (
        'slopes, table(), strata = d$arm, cluster = "site", alternative = "greater"',
        SLOPES,
        MEAN_X,
        {"strata": "arm", "cluster": "site", "alternative": "greater"},
    ),
}
SCRIPT = """library(AddInf); library(survival)
d <- read.csv("data.csv")
d$dose <- factor(d$dose, c("none", "low", "high"))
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
  res <- try(suppressWarnings(calls[[name]]()))
  try(write.csv(cbind(res, after = runif(1)), paste0(name, plain, ".csv")))
}
options(addinf.plain = FALSE)

log_odds <- function(d) coef(glm(I(y > 0) ~ x, binomial, d))[2]
set.seed(5)
res <- addinf_combine(d, log_odds, `rownames<-`(table(), "registry"), 300, ratio = TRUE)
write.csv(cbind(res, at_90 = confint(res, level = 0.9)), "ratio.csv")
write.csv(summary(res)$alone, "ratio_alone.csv")
write.csv(summary(res)$sources, "ratio_sources.csv")

told <- function(c) paste(class(c)[1], conditionMessage(c))
said <- function(code) tryCatch(
  paste(capture.output(code), collapse = " "),
  warning = told, error = told
)
in_r <- function(y) function(d) glm.fit(cbind(1, d$arm), d[[y]], family = binomial())$coef[2]
draws <- function(d) mean(d$y) + rnorm(1)
two <- addinf_combine(d, slopes, table(), 100)
one_sided <- combined(slopes, alternative = "less")
pdf(NULL)
texts <- c(
  far = said(combined(slopes, table(means = 5))),
  level = said(addinf_combine(d, slopes, table(), level = 95)),
  null = said(addinf_combine(d, slopes, table(), null = 1:3)),
  ratio = said(combined(slopes, table(log_odds, 6, 0.01))),
  percent = said(combined(slopes, table(function(d) mean(d$event), 4, 0.01))),
  names = said(combined(slopes, table(slopes, c(x = 1, age = 0.5), diag(2)))),
  exp = said(combined(function(d) exp(log_odds(d)), ratio = TRUE, null = 1)),
  quotient = said(combined(function(d) mean(d$cost) / mean(d$is_low), ratio = TRUE, null = 1)),
  logarithm = said(nrow(combined(function(d) log(mean(d$cost) / mean(d$is_low)), ratio = TRUE))),
  misspelt = said(combined(slopes, table(Bias = 1))),
  own_column = said(nrow(combined(slopes, table(Year = 2020, Biases = 1)))),
  wild = said(combined(in_r("event"))),
  tame = said(nrow(combined(in_r("is_low")))),
  ties = said(nrow(combined(function(d) sort(round(d$y))[40]))),
  draws = said(round(combined(draws)$std.error)),
  cluster = said(combined(slopes, cluster = "school")),
  missing = said(combined(slopes, strata = d$late)),
  sides = said(combined(slopes, alternative = "up")),
  own = said(combined(function(d, ratio) ratio * mean(d$arm), ratio = 2)$estimate),
  class = said(cat(is.data.frame(two), names(two), names(coef(two)), dim(confint(two, "x")))),
  printed = said(print(res)),
  summary = said(print(summary(two))),
  bound = said(print(rbind(two, two))),
  changed = said(confint(two[2, ])),
  other_level = said(confint(two, level = 0.93)),
  plots = said({ plot(two); plot(res); plot(one_sided); cat("drawn") }),
  tidy = said({ tidied <- generics::tidy(two); cat(names(tidied), tidied$term) })
)
RNGkind("L'Ecuyer-CMRG")
twice <- replicate(2, { set.seed(5); c(unlist(calls$fast()), unlist(calls$fast()), runif(1)) })
moves_on <- twice[1, 1] != twice[6, 1]
texts["generator"] <- paste(identical(twice[, 1], twice[, 2]), moves_on, RNGkind()[1])
writeLines(paste0(names(texts), ":", trimws(texts)), "said.txt")
""".replace("CALLS", ",\n".join(f"{k} = function() combined({v[0]})" for k, v in CALLS.items()))


@pytest.fixture(scope="module")
def data():
    x, noise, late = np.random.default_rng(0).standard_normal((3, 80)).round(6)
    row = np.arange(80)
    arm = row % 2
    frame = pd.DataFrame({"arm": arm, "x": x, "y": (0.5 * arm + x + noise).round(6)})
    return frame.assign(
        cost=np.exp(x / 2 + noise / 2).round(6),
        event=np.isin(row, [2, 4, 6, 1, 11, 21, 31, 41, 51, 61, 71]).astype(int),
        rare=np.isin(row, [1, 11, 21, 31]).astype(int),
        is_low=(frame["y"] <= 0).astype(int),
        late=np.where(row % 5, (x + late).round(6), np.nan),
        site=2 * (row // 9) + arm,
        dose=pd.Categorical.from_codes(np.where(row < 3, 0, 1 + arm), ["none", "low", "high"]),
    )


@pytest.fixture(scope="module")
def folder(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("combine")
    # As floats, NaN makes NumPy 1.24 warn here.
    data.astype(object).to_csv(folder / "data.csv", index=False)
    (folder / "script.R").write_text(f"setwd({json.dumps(str(folder))})\n{SCRIPT}")
    assert ai.r.run(folder / "script.R") == 0
    return folder


@pytest.fixture(scope="module")
def said(folder):
    return dict(line.split(":", 1) for line in (folder / "said.txt").read_text().splitlines())


def columns_of(res, level, null, **side):
    limits = res.confidence_interval(level, **side)
    return np.column_stack([res.estimate, res.std_error, *limits, res.p_value(null, **side)])


@pytest.mark.parametrize("plain", ["FALSE", "TRUE"])
@pytest.mark.parametrize("name", CALLS)
def test_it_gives_what_combine_gives(name, plain, data, folder):
    _, statistic, source, *more = CALLS[name]
    stream, design = ai.RStream(5), dict(*more)
    side = {"alternative": design.pop("alternative", "two-sided")}
    table = data.assign(log_cost=np.log(data["cost"]))
    res = ai.combine(table, statistic, source, n_resamples=300, rng=stream, **design)
    expected = columns_of(res, 0.9, [0.2, 1] if name == "slopes" else 0.05, **side)
    found = pd.read_csv(folder / f"{name}{plain}.csv", index_col=0)
    assert list(found) == [*COLUMNS, "after"]
    assert name != "slopes" or list(found.index) == ["arm", "x"]
    np.testing.assert_allclose(found[COLUMNS], expected, rtol=1e-7)
    np.testing.assert_allclose(found["after"], stream.runif(1)[0], rtol=1e-12)


def test_a_ratio_the_data_alone_and_the_gaps(data, folder):
    statistic = GLM("I(y > 0) ~ x", coef="x")
    res = ai.combine(data, statistic, MEAN_X, n_resamples=300, rng=ai.RStream(5))
    for file, part in [("ratio", res), ("ratio_alone", res.baseline)]:
        expected = columns_of(part, 0.95, 0)
        expected[:, [0, 2, 3]] = np.exp(expected[:, [0, 2, 3]])
        np.testing.assert_allclose(pd.read_csv(folder / f"{file}.csv")[COLUMNS], expected, 1e-7)
    at_90 = pd.read_csv(folder / "ratio.csv")[["at_90.5 %", "at_90.95 %"]].iloc[0]
    np.testing.assert_allclose(at_90, np.exp(res.confidence_interval(0.9)), 1e-7)
    found = pd.read_csv(folder / "ratio_sources.csv").iloc[0]
    assert (found["source"], found["biased"], found["outside.value"]) == ("registry", False, 0.1)
    for column in ("data.value", "outside.std.error", "gap.se", "pull"):
        assert found[column] == pytest.approx(res.sources[column.replace(".", "_")].item())


def test_wild_resamples_are_named_and_tame_ones_are_not(said):
    # With 3 events among the controls, one resample in twenty has none.
    assert said["wild"].startswith("addinf_warning")
    assert "theta.f gives wild values" in said["wild"]
    assert said["tame"] == said["ties"] == "[1] 1"


def test_a_ratio_in_place_of_its_logarithm_is_noticed(said):
    for name in ("exp", "quotient"):
        assert said[name].startswith("addinf_warning ratio = TRUE needs the logarithm")
    assert said["logarithm"] == "[1] 1"


def test_a_misspelt_flag_does_not_leave_a_source_trusted_in_silence(said):
    assert said["misspelt"].startswith("addinf_warning The column Bias of Add.Inf is ignored.")
    assert said["own_column"] == "[1] 2"


def test_random_numbers(said):
    assert said["generator"] == "TRUE TRUE L'Ecuyer-CMRG"
    assert said["draws"] == "[1] 1"


def test_warnings_and_refusals_are_in_rs_terms(said):
    far = "addinf_warning The trusted source Add.Inf$Functions[[1]] contradicts"
    assert said["far"].startswith(far)
    assert said["far"].endswith("flag it in Add.Inf$Biases.")
    assert said["ratio"].endswith("give its logarithm in Means, with the variance of that.")
    assert said["percent"].endswith("between 0 and 1 (1.5% as 0.015).")
    assert "only in part. Give one number for each. In a regression, a factor" in said["names"]
    for name, start in [
        *(("level", "level"), ("null", "null"), ("names", "Add.Inf$Means[[1]]")),
        *(("cluster", 'cluster names "school"'), ("missing", "strata is missing in row 1")),
        *(("sides", "alternative"), ("changed", "This needs"), ("other_level", "The result holds")),
    ]:
        assert said[name].startswith(f"simpleError {start}")


def test_an_argument_of_the_statistics_own_still_reaches_it(said):
    assert said["own"] == "[1] 1"


def test_the_methods(said):
    assert said["class"] == f"TRUE {' '.join(COLUMNS)} arm x 1 2"
    assert "tests whether the ratio differs from 1." in said["printed"]
    for part in ("From the data alone:", "With the sources:", "pull.arm", "Variance saved:"):
        assert part in said["summary"]
    assert "confidence interval" not in said["bound"]
    assert said["plots"] == "drawn"


def test_tidy(said, need_packages):
    need_packages("generics")
    assert said["tidy"] == f"term {' '.join(COLUMNS)} arm x"
