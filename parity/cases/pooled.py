"""The pooled model on one series without shrinkage, against glm.nb and likelihoods written in R."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize_scalar

from addinf_py._ordering.models.pooled import dispersion, levels
from addinf_py._ordering.models.pooled.demand import Demand
from addinf_py._ordering.models.pooled.effects import EffectPrior
from addinf_py._ordering.models.pooled.likelihood import Counts, Likelihood
from addinf_py._ordering.models.pooled.series import Data, Mode, Prior, State, find_mode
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


def _mode(counts: Counts, log_alpha: float, move_variance: np.ndarray) -> Mode:
    """With no prior on the weekdays, and normal moves. Tiny ones hold the level still."""
    data = Data(
        counts,
        offset=np.zeros(counts.sales.shape),
        design=np.broadcast_to(np.eye(7), (1, _WEEKS, 7, 7)),
    )
    weekdays, weights = np.full((1, 7), 2.5), np.ones((1, _WEEKS, 2))
    prior = Prior(EffectPrior(weekdays, np.zeros((1, 7, 7))), move_variance, dispersion.starting(1))
    start = State(weekdays, 0 * weights, weights, move_variance, prior.log_alpha)
    precision = levels.precision_of_moves(move_variance, weights)
    return find_mode(data, prior, start, precision, np.exp([[log_alpha]]), max_steps=50)


def _counts(sales: np.ndarray, out: np.ndarray) -> Counts:
    shape = (1, _WEEKS, 7)
    return Counts(1.0 * sales.reshape(shape), np.ones(shape, bool), out.reshape(shape) == 1)


def _maximum(sales: np.ndarray, out: np.ndarray) -> Outputs:
    counts, still = _counts(sales, out), np.full((1, 2), 1e-9)

    def depth(log_alpha: float) -> float:
        log_mean = _mode(counts, log_alpha, still).log_mean
        return -Likelihood(counts, np.exp([[log_alpha]])).total(log_mean)[0]

    log_alpha = minimize_scalar(depth, bounds=(-5, 1), options={"xatol": 1e-9}).x
    return {"weekdays": _mode(counts, log_alpha, still).log_mean[:, -1], "size": np.exp(-log_alpha)}


def _moving(sales: np.ndarray, out: np.ndarray) -> Outputs:
    move_variance = np.array([[0.1, 0.15]]) ** 2
    mode = _mode(_counts(sales, out), -np.log(6), move_variance)
    coming = Demand(mode.present, np.zeros((1, 1)), np.eye(7)[None], steps_ahead=np.ones(7, int))
    return {"mean": coming.log_mean, "variance": coming.log_variance}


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
        k <- 1:{_WEEKS}
        lasting <- 1 + 0.1^2 * (outer(k, k, pmin) - 1)
        passing <- 0.15^2 / (1 - 0.5^2) * 0.5^abs(outer(k, k, "-"))
        Q <- solve(rbind(cbind(lasting, 0 * passing), cbind(0 * lasting, passing)))
        f <- function(p, u = p[-(1:7)])
            height(exp(p[day] + u[week] + u[{_WEEKS} + week]), 6) - c(u %*% Q %*% u) / 2
        p <- best(c(rep(2.5, 7), 0 * k, 0 * k), f)
        last <- outer(rep(1, 7), k == {_WEEKS})
        A <- cbind(diag(7), last, 0.5 * last)
        error <- diag(A %*% solve(-optimHess(p, f), t(A)))
        list(data.sales = sales, data.out = 1 * out, mean = c(A %*% p) - error / 2,
             variance = error + 0.1^2 + 0.15^2)""",
        _moving,
        tolerance=1e-5,
    ),
]
