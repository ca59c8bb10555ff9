"""`unconstrain` against survreg, fitdistrplus, a likelihood written in R, and RM2."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

import addinf_py as ai
from parity.case import Case, Outputs
from parity.references import BASE_R, FITDISTRPLUS, RM2, SURVIVAL
from parity.samples import SURVIVAL_SETS, capped, on_sample


def _fit_outputs(time: np.ndarray, censored: np.ndarray, **options: Any) -> Outputs:
    fit = ai.unconstrain(time, censored=censored, **options)
    return {
        "mean": fit.mean,
        "quantile": fit.quantile([0.1, 0.5, 0.9]),
        "parameters": list(fit.parameters.values()),
        "std_errors": list(fit.std_errors.values()),
        "covariance": fit.covariance,
        "log_likelihood": fit.log_likelihood,
    }


def _survreg(name: str, sample: str, family: str) -> Case:
    distribution = "gaussian" if family == "normal" else family
    code = f"""
        f <- survreg(Surv(time, !censored) ~ 1, dist = "{distribution}",
                     control = survreg.control(rel.tolerance = 1e-13, maxiter = 200))
        list(parameters = c(coef(f), f$scale), log_likelihood = f$loglik[1],
             covariance = vcov(f) * outer(c(1, f$scale), c(1, f$scale)))
    """

    python = partial(_fit_outputs, family=family)
    return on_sample(f"survreg {family}: {name}", SURVIVAL, sample, code, python, tolerance=1e-6)


def _em_and_limits(time: np.ndarray, censored: np.ndarray) -> Outputs:
    em, ml = (ai.unconstrain(time, censored=censored, method=m) for m in ("em", "ml"))
    return {"em": [em.mean, em.std], "limits": [ml.limit_mean, ml.limit_std]}


def _fitdistcens(name: str, sample: str, family: str) -> Case:
    """Its optimiser and its numerical Hessian are good to about six digits."""
    distribution, start = {
        "gamma": ("gamma", "shape = 2, scale = mean(time) / 2"),
        "poisson": ("pois", "lambda = mean(time)"),
        "negative_binomial": ("nbinom", "mu = mean(time), size = 2"),
    }[family]
    code = f"""
        start <- list({start})
        f <- fitdistcens(data.frame(left = time, right = ifelse(censored, NA, time)),
                         "{distribution}", start = start, optim.method = "BFGS",
                         control = list(reltol = 1e-15, parscale = unlist(start), maxit = 1000,
                                        ndeps = rep(1e-4, length(start))))
        list(parameters = f$estimate, std_errors = f$sd, log_likelihood = f$loglik)
    """

    python = partial(_fit_outputs, family=family)
    return on_sample(
        f"fitdistcens {family}: {name}", FITDISTRPLUS, sample, code, python, tolerance=1e-5
    )


def _likelihood_in_r(name: str, sample: str, family: str, at_least: bool) -> Case:
    """R's own densities and tails, maximised one parameter inside the other."""
    suffix, arguments = {
        "gamma": ("gamma", "shape = k, scale = m / k"),
        "poisson": ("pois", "m"),
        "negative_binomial": ("nbinom", "mu = m, size = k"),
    }[family]
    code = f"""
        loglik <- function(m, k) sum(d{suffix}(time[!censored], {arguments}, log = TRUE)) +
            sum(p{suffix}(time[censored] - {int(at_least)}, {arguments},
                          lower.tail = FALSE, log.p = TRUE))
        peak <- function(f, range)
            optimize(function(x) f(exp(x)), log(range), maximum = TRUE, tol = 1e-11)
        over_mean <- function(k) peak(function(m) loglik(m, k), mean(time) * c(0.5, 20))
        k <- exp(peak(function(k) over_mean(k)$objective, c(0.05, 500))$maximum)
        m <- exp(over_mean(k)$maximum)
        list(mean = m, log_likelihood = loglik(m, k),
             quantile = q{suffix}(c(0.1, 0.5, 0.9), {arguments}))
    """

    python = partial(_fit_outputs, family=family, at_least=at_least)
    return on_sample(f"likelihood {family}: {name}", BASE_R, sample, code, python, tolerance=1e-6)


def _rm2(name: str, sample: str, method: str, tau: float | None = None) -> Case:
    options = {} if tau is None else {"tau": tau, "ddof": 1}
    code = f"""
        f <- {method.upper()}(setNames(time, as.numeric(censored)),
                {"" if tau is None else f"tau = {tau}, "} eps = 1e-9)
        list(moments = f$param, restored = f$demand)
    """

    def python(time: np.ndarray, censored: np.ndarray) -> Outputs:
        fit = ai.unconstrain(time, censored=censored, method=method, **options)
        return {"moments": [fit.mean, fit.std], "restored": fit.restored}

    label = f"RM2 {method}{'' if tau is None else f', tau {tau}'}: {name}"
    return on_sample(label, RM2, sample, code, python, decimals=2)


_BOOKINGS = {
    "a third censored": capped(333, "round(rnorm(20, 20, 4))", "round(rnorm(20, 22, 4))"),
    "half censored": capped(5, "round(rnorm(50, 20, 6), 1)", "round(rnorm(50, 20, 6), 1)"),
    "most censored": capped(6, "round(rnorm(100, 40, 5), 1)", "round(rnorm(100, 34, 5), 1)"),
}
_SMALL = {
    "eighteen at one limit": "time <- c(8, 9, rep(10, 18)); censored <- time == 10",
    "a far limit": "time <- c(9, 10, 11, 18); censored <- time == 18",
}
_SKEWED = capped(7, "round(rgamma(80, 3, 0.1), 1)", "round(runif(80, 15, 60))")
_COUNTS = capped(8, "rnbinom(80, size = 3, mu = 7)", "sample(5:12, 80, TRUE)")
_FAR = "time <- c(rep(2:6, 20), 900); censored <- time == 900"

CASES = [
    *(
        _survreg(name, sample, family)
        for name, sample in {**SURVIVAL_SETS, **_BOOKINGS, **_SMALL}.items()
        for family in ("normal", "lognormal")
    ),
    *(
        on_sample(
            f"survreg for EM and the limits: {name}",
            SURVIVAL,
            sample,
            """fit <- function(observed) with(survreg(Surv(time, observed) ~ 1, dist = "gaussian"),
                                              c(coefficients, scale))
               list(em = fit(!censored), limits = fit(censored))""",
            _em_and_limits,
            tolerance=1e-6,
        )
        for name, sample in _BOOKINGS.items()
    ),
    _fitdistcens("skewed", _SKEWED, "gamma"),
    _fitdistcens("counts", _COUNTS, "poisson"),
    _fitdistcens("counts", _COUNTS, "negative_binomial"),
    _likelihood_in_r("skewed", _SKEWED, "gamma", False),
    _likelihood_in_r("a far limit", _FAR, "gamma", False),
    *(
        _likelihood_in_r(f"{name}{', at least' * at_least}", sample, family, at_least)
        for name, sample in (("counts", _COUNTS), ("a far limit", _FAR))
        for family in ("poisson", "negative_binomial")
        for at_least in (False, True)
    ),
    *(_rm2(name, sample, "em") for name, sample in _BOOKINGS.items()),
    *(_rm2(name, sample, "pd", tau) for name, sample in _BOOKINGS.items() for tau in (0.5, 0.4)),
    # With most values censored, PD has no fixed point at this tau, and RM2 never returns.
    _rm2("half censored", _BOOKINGS["half censored"], "pd", 0.3),
]
