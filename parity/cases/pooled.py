"""The pooled model on one series without shrinkage, against glm.nb and likelihoods written in R."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from addinf_py._planning.pooled.likelihood import Counts, Likelihood
from addinf_py._planning.pooled.series import Mode, Prior, State, find_mode, forecast
from parity.case import Case, Outputs
from parity.references import BASE_R

_WEEKS = 8
_DEMAND = f"""
    set.seed(11)
    day <- factor(rep(1:7, {_WEEKS})); week <- rep(1:{_WEEKS}, each = 7)
    demand <- rnbinom(7 * {_WEEKS}, mu = c(12, 10, 11, 14, 22, 30, 8)[day], size = 6)
"""
_CENSORED = f"""{_DEMAND}
    stock <- c(14, 12, 13, 17, 26, 33, 10)[day]
    sales <- pmin(demand, stock); out <- demand >= stock
    height <- function(mu, size) sum(ifelse(out,
        pnbinom(sales - 1, mu = mu, size = size, lower.tail = FALSE, log.p = TRUE),
        dnbinom(sales, mu = mu, size = size, log = TRUE)))
    best <- function(start, f) optim(start, f, method = "BFGS", control = list(
        fnscale = -1, reltol = 1e-16, maxit = 5000, ndeps = rep(1e-5, length(start))))$par
"""


def _mode(counts: Counts, log_alpha: float, level_spread: float) -> tuple[Mode, Prior]:
    """With no prior on the weekdays. A tiny `level_spread` holds the level still."""
    one, spread, weekdays = np.ones(1), np.array([level_spread]), np.full((1, 7), 2.5)
    prior = Prior(
        season_mean=weekdays,
        season_precision=np.zeros((1, 7, 7)),
        level_spread=spread,
        log_alpha_mean=one,
        log_alpha_variance=one,
    )
    start = State(
        seasons=weekdays,
        levels=np.zeros((1, _WEEKS)),
        level_spread=spread,
        log_alpha=log_alpha * one,
        log_alpha_spread=one,
    )
    return find_mode(counts, prior, start, 50), prior


def _counts(sales: np.ndarray, out: np.ndarray) -> Counts:
    shape = (1, _WEEKS, 7)
    return Counts(1.0 * sales.reshape(shape), np.ones(shape, bool), out.reshape(shape) == 1)


def _maximum(sales: np.ndarray, out: np.ndarray) -> Outputs:
    counts = _counts(sales, out)

    def depth(log_alpha: float) -> float:
        log_mean = _mode(counts, log_alpha, 1e-7)[0].state.log_mean
        return -Likelihood(counts, np.exp([log_alpha])).total(log_mean)[0]

    log_alpha = minimize_scalar(depth, bounds=(-5, 1), options={"xatol": 1e-9}).x
    return {"weekdays": _mode(counts, log_alpha, 1e-7)[0].state.seasons, "size": np.exp(-log_alpha)}


def _moving(sales: np.ndarray, out: np.ndarray, *, spread: float) -> Outputs:
    coming = forecast(*_mode(_counts(sales, out), -np.log(6), spread), 7)
    return {"mean": coming.mean, "variance": coming.variance}


CASES = [
    Case(
        "pooled: one series is glm.nb",
        BASE_R,
        f"""{_DEMAND}
        f <- MASS::glm.nb(demand ~ 0 + day, control = glm.control(epsilon = 1e-13, maxit = 100))
        list(data.sales = demand, data.out = 0 * demand, weekdays = coef(f), size = f$theta)""",
        _maximum,
        tolerance=1e-5,
    ),
    Case(
        "pooled: one series with sell-outs",
        BASE_R,
        f"""{_CENSORED}
        p <- best(c(rep(2.5, 7), 1), function(p) height(exp(p[day]), exp(p[8])))
        list(data.sales = sales, data.out = 1 * out, weekdays = p[1:7], size = exp(p[8]))""",
        _maximum,
        tolerance=1e-5,
    ),
    Case(
        "pooled: the forecast under a moving level",
        BASE_R,
        f"""{_CENSORED}
        Q <- solve(0.15^2 / (1 - 0.8^2) * 0.8^abs(outer(1:{_WEEKS}, 1:{_WEEKS}, "-")))
        f <- function(p, u = p[-(1:7)]) height(exp(p[day] + u[week]), 6) - c(u %*% Q %*% u) / 2
        p <- best(c(rep(2.5, 7), rep(0, {_WEEKS})), f)
        A <- cbind(diag(7), matrix(0, 7, {_WEEKS} - 1), 0.8)
        list(data.sales = sales, data.out = 1 * out, mean = c(A %*% p),
             variance = diag(A %*% solve(-optimHess(p, f), t(A))) + 0.15^2)""",
        partial(_moving, spread=0.15),
        tolerance=1e-5,
    ),
]
