"""`addinf run` against `Rscript` with the original."""

from __future__ import annotations

import compileall
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import addinf_py
from benchmarks.timing import Figure, ms
from parity import bridge
from parity.references import ADDINF

# A power simulation: a late outcome that many patients lack, and an earlier trial's early one.
POWER = """library(AddInf)
set.seed(1)
fit <- function(d, formula) summary(lm(formula, data = d))$coef["arm", c(1, 2, 4)]
late <- function(d) fit(d, qnorm(late) ~ arm + x + qnorm(baseline))[1]
early <- function(d) fit(d, qnorm(early) ~ arm + x + qnorm(baseline))[1]
simulate <- function(n) {
  arm <- rep(0:1, n / 2)
  x <- rnorm(n)
  baseline <- rnorm(n, 0, 0.6)
  early <- 0.6 * baseline + 0.2 * x - 0.10 * arm + rnorm(n, 0, 0.5)
  late <- 0.9 * early - 0.05 * arm + rnorm(n, 0, 0.3)
  late[runif(n) < 0.4] <- NA
  data.frame(arm, x, baseline = pnorm(baseline), early = pnorm(early), late = pnorm(late))
}
z <- replicate(100, {
  outside <- fit(simulate(800), qnorm(early) ~ arm + x + qnorm(baseline))
  info <- data.frame(Means = outside[1], Vars = outside[2]^2)
  info$Functions <- list(early)
  res <- MVAR(simulate(400), late, info, nboots = 500, eig.cutoff = 1)
  c(res$Theta.Hat / sqrt(res$Theta.Hat.Var), res$Theta.Est / sqrt(res$Theta.Est.Var))
})
print(t(z))
print(rowMeans(abs(z) > 1.96))
"""

# Outside the grammar, and quick, so that the port's own costs show. The script times its loop.
SHORT_CALLS = """library(AddInf)
set.seed(1)
d <- data.frame(x = rnorm(50), y = rnorm(50))
info <- data.frame(Means = 0, Vars = 0.01)
info$Functions <- list(function(d) mean(sort(d$x)[6:45]))
one_call <- function() MVAR(d, function(d) mean(sort(d$y)[6:45]), info, nboots = 50)$Theta.Est
invisible(one_call())
time <- system.time(estimates <- replicate(1000, one_call()))
print(summary(estimates))
message(time[["elapsed"]])
"""


# Each patient's risk in both arms, from a logistic model. The script times its ten trials.
RISK_DIFFERENCE = """library(AddInf)
set.seed(1)
standardised <- function(d, formula) {
  fit <- glm(formula, family = binomial, data = d)
  risk <- function(level) mean(predict(fit, transform(d, arm = level), type = "response"))
  risk(1) - risk(0)
}
info <- data.frame(Means = -0.1, Vars = 0.001)
info$Functions <- list(function(d) standardised(d, early ~ arm + age + severe))
one_trial <- function(n) {
  d <- data.frame(arm = rep(0:1, n / 2), age = rnorm(n, 60, 10), severe = rbinom(n, 1, 0.3))
  d$early <- rbinom(n, 1, plogis(-2.5 - 0.5 * d$arm + 0.03 * d$age + d$severe))
  d$late <- rbinom(n, 1, plogis(-1.5 - 0.2 * d$arm + 2.5 * d$early))
  MVAR(d, standardised, info, nboots = 500, formula = late ~ arm + age + severe)$Theta.Est
}
time <- system.time(estimates <- replicate(10, one_trial(400)))
print(estimates)
message(time[["elapsed"]])
"""

# The original ignores the option.
ROBUST_REGRESSION = """library(AddInf)
options(addinf.jobs = 2)
set.seed(1)
d <- data.frame(arm = rep(0:1, 200), x = rnorm(400))
d$early <- d$x - 0.2 * d$arm + rt(400, 4)
d$late <- 0.8 * d$early + rt(400, 4)
effect <- function(d, formula) coef(MASS::rlm(formula, data = d))[["arm"]]
info <- data.frame(Means = -0.2, Vars = 0.005)
info$Functions <- list(function(d) effect(d, early ~ arm + x))
time <- system.time(res <- MVAR(d, effect, info, nboots = 2000, formula = late ~ arm + x))
print(res)
message(time[["elapsed"]])
"""

# The sides take turns in one process, since a machine's speed drifts by more than some differ.
EACH_BOOT_STATISTIC = """library(AddInf)
source(commandArgs(TRUE)[1])
original <- new.env()
invisible(lazyLoad(file.path(Sys.getenv("ADDINF_2022_LIB"), "AddInf", "R", "AddInf"), original))
timed <- function(name, mvar) {
  set.seed(1)
  start <- Sys.time()
  result <- suppressWarnings(mvar_of(name, 500, mvar))
  list(result = result, seconds = as.numeric(Sys.time() - start, "secs"))
}
for (name in names(BOOT_STATISTICS)) {
  runs <- lapply(rep(c(MVAR, original$MVAR), 3), timed, name = name)
  stopifnot(all.equal(runs[[1]]$result, runs[[2]]$result, tolerance = 1e-9))
  cat(apply(matrix(sapply(runs, `[[`, "seconds"), 2), 1, min), fill = TRUE)
}
"""
BOOT_STATISTICS = Path(__file__).with_name("boot_statistics.R")


def boot_statistics() -> list[str]:
    return re.findall(r'^add\("(.+?)",', BOOT_STATISTICS.read_text(), re.MULTILINE)


class Run(NamedTuple):
    output: str
    messages: str
    seconds: float


def on_both_sides(code: str, our_rounds: int, their_rounds: int) -> tuple[list[Run], list[Run]]:
    """Our runs and the original's, in turns. All must print the same.

    Our first run also builds the R package, as a user's first run does.
    """
    # As pip does when it installs. A checkout under PYTHONDONTWRITEBYTECODE compiles at each start.
    compileall.compile_dir(addinf_py.__path__[0], quiet=1)
    ours, theirs = [], []
    with tempfile.TemporaryDirectory() as folder:
        variables = os.environ | {"R_LIBS": os.environ["ADDINF_2022_LIB"], "XDG_CACHE_HOME": folder}

        def run(*command: str | Path) -> Run:
            start = time.perf_counter()
            done = subprocess.run(
                command, env=variables, capture_output=True, text=True, check=True
            )
            return Run(done.stdout, done.stderr, time.perf_counter() - start)

        (path := Path(folder, "script.R")).write_text(code)
        for turn in range(our_rounds):
            ours.append(run(sys.executable, "-m", "addinf_py", "run", path))
            if turn < their_rounds:
                theirs.append(run("Rscript", path))
    assert {each.output for each in ours + theirs} == {theirs[0].output}
    return ours, theirs


def power_simulation() -> Iterator[Figure]:
    label = "100 trials with two lm statistics: the original's time over ours"
    if reason := bridge.why_not_live(ADDINF["2022"]):
        yield Figure(label, None, reason)
        return
    sides = on_both_sides(POWER, our_rounds=2, their_rounds=1)
    (first, ours), (theirs,) = ([run.seconds for run in runs] for runs in sides)
    yield Figure(label, theirs / ours, ms(ours, theirs), at_least=25, worst=17)
    yield Figure(
        "  on the first run, which builds the R package", theirs / first, ms(first, theirs)
    )


def short_calls() -> Iterator[Figure]:
    label = "1,000 short calls that stay in R: our time over the original's"
    if reason := bridge.why_not_live(ADDINF["2022"]):
        yield Figure(label, None, reason)
        return
    sides = on_both_sides(SHORT_CALLS, our_rounds=3, their_rounds=3)
    ours, theirs = (min(float(run.messages) for run in runs) for runs in sides)
    yield Figure(label, ours / theirs, ms(ours, theirs), at_most=1.6, worst=3)


def _timed_by_the_script(label: str, code: str, at_least: float) -> Figure:
    if reason := bridge.why_not_live(ADDINF["2022"]):
        return Figure(label, None, reason)
    sides = on_both_sides(code, our_rounds=2, their_rounds=1)
    ours, theirs = (min(float(run.messages) for run in runs) for runs in sides)
    return Figure(label, theirs / ours, ms(ours, theirs), at_least=at_least)


def risk_difference() -> Iterator[Figure]:
    label = "A standardised risk difference: the original's time over ours"
    yield _timed_by_the_script(label, RISK_DIFFERENCE, 20)


def two_cores() -> Iterator[Figure]:
    label = "rlm, which stays in R, on two cores: the original's time over ours"
    yield _timed_by_the_script(label, ROBUST_REGRESSION, 1.6)


def statistics_for_boot() -> Iterator[Figure]:
    names = boot_statistics()
    label = f"{len(names)} statistics written for boot: the original's time over ours, median"
    if reason := bridge.why_not_live(ADDINF["2022"]):
        yield Figure(label, None, reason)
        return
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "script.R")).write_text(EACH_BOOT_STATISTIC)
        command = [sys.executable, "-m", "addinf_py", "run", path, "--", BOOT_STATISTICS]
        ours, theirs = np.loadtxt(subprocess.check_output(command, text=True).splitlines()).T
    ratios = theirs / ours
    yield Figure(label, float(np.median(ratios)), ms(ours.sum(), theirs.sum()))
    least = ratios.argmin()
    # A statistic that stays in R takes R's own time, so this ratio is near 1, within the noise.
    yield Figure(
        f"  the least, for {names[least]}",
        ratios[least],
        ms(ours[least], theirs[least]),
        at_least=1,
        worst=0.65,
    )


PARTS = (power_simulation, risk_difference, two_cores, statistics_for_boot, short_calls)
