"""Left and interval censoring, counts and delayed entry, against R's survival and fitdistrplus.

The data come with the R packages survival (LGPL), fitdistrplus (GPL) and boot (unlimited use),
whose help pages credit their collectors. R hands them to Python, so a recording holds them too.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import addinf_py as ai
from addinf_py._resampling.data import Data
from parity.case import Case, Outputs, r_literal
from parity.references import BASE_R, BOOT, FITDISTRPLUS, SURVIVAL, Reference


def _loaded(name: str, package: str) -> str:
    return f'data({name}, package = "{package}", envir = environment())'


# Each defines `left` and `right`, with NA for an open end, and may define `count` and `entry`.
_BOUNDS = {
    **{
        name: f"{_loaded(name, 'fitdistrplus')}; left <- {name}$left; right <- {name}$right"
        for name in ("salinity", "fluazinam", "smokedfish")
    },
    "cracks": """left <- c(NA, cracks$days); right <- c(cracks$days, NA)
        count <- c(cracks$fail, 167 - sum(cracks$fail))""",
    "turbine": """none <- rep(NA, nrow(turbine))
        left <- c(none, turbine$hours); right <- c(turbine$hours, none)
        count <- with(turbine, c(failed, inspected - failed))""",
    "tobin": "right <- tobin$durable; left <- ifelse(right > 0, right, NA)",
    "endosulfan, under three detection limits": f"""{_loaded("endosulfan", "fitdistrplus")}
        limit <- rep_len(c(0.5, 1.5, 5), nrow(endosulfan)); right <- pmax(endosulfan$ATV, limit)
        left <- ifelse(endosulfan$ATV < limit, NA, right)""",
    "genfan, as counts": """fans <- aggregate(n ~ hours + status, cbind(genfan, n = 1), sum)
        left <- fans$hours; right <- ifelse(fans$status == 1, left, NA); count <- fans$n""",
    "channing": """women <- subset(boot::channing, sex == "Female" & entry < exit)
        left <- women$exit; right <- ifelse(women$cens == 1, left, NA); entry <- women$entry""",
    "toxocara, in classes": f"""{_loaded("toxocara", "fitdistrplus")}
        ends <- c(NA, 0, 2, 5, 10, 20, NA); left <- ends[-7]; right <- ends[-1]
        count <- as.vector(table(cut(toxocara$number, c(-1, ends[2:6], Inf))))""",
}
_DETECTION = "endosulfan, under three detection limits"


def _case(
    label: str,
    name: str,
    reference: Reference,
    r: str,
    python: Callable[..., Outputs],
    tolerance: float,
) -> Case:
    code = f"""library(survival); count <- entry <- NULL
        {_BOUNDS[name]}
        if (is.null(count)) count <- rep(1, length(left))
        c(Filter(length, list(data.values = ifelse(is.na(left), -Inf, left), data.entry = entry,
                              data.upper = ifelse(is.na(right), Inf, right), data.weights = count)),
          {{ {r} }})"""
    data_from = tuple(each for each in (SURVIVAL, FITDISTRPLUS, BOOT) if each.package in code)
    return Case(f"{label}: {name}", reference, code, python, tolerance, data_from=data_from)


def _fit(family: str, **rows: Any) -> Outputs:
    fit = ai.unconstrain(**rows, family=family)
    return {
        "parameters": list(fit.parameters.values()),
        "std_errors": list(fit.std_errors.values()),
        "quantile": fit.quantile([0.1, 0.5, 0.9]),
        "log_likelihood": fit.log_likelihood,
    }


def _survreg(name: str, family: str) -> Case:
    parameters, slopes = {
        "exponential": ("exp(m)", "exp(m)"),
        "normal": ("c(m, s)", "c(1, s)"),
        "lognormal": ("c(m, s)", "c(1, s)"),
    }.get(family, ("c(1 / s, exp(m))", "c(1 / s, exp(m))"))
    order = "rev" if family in ("weibull", "loglogistic") else "c"
    code = f"""
        f <- survreg(Surv(left, right, type = "interval2") ~ 1, weights = count, subset = count > 0,
                     dist = "{"gaussian" if family == "normal" else family}",
                     rel.tolerance = 1e-13, maxiter = 200)
        m <- coef(f)[[1]]; s <- f$scale
        list(parameters = {parameters}, std_errors = {slopes} * {order}(sqrt(diag(vcov(f)))),
             quantile = predict(f, data.frame(row = 1), type = "quantile", p = c(0.1, 0.5, 0.9)),
             log_likelihood = f$loglik[1])
    """
    return _case(f"survreg {family}", name, SURVIVAL, code, partial(_fit, family), 1e-6)


def _fitdistcens(name: str, family: str, distribution: str, start: str, more: str = "") -> Case:
    """Its optimiser and its numerical Hessian are good to about six digits."""
    code = f"""
        start <- list({start})
        rows <- data.frame(left, right)[rep(seq_along(count), count), ]
        f <- fitdistcens(rows, "{distribution}", start = start, optim.method = "BFGS"{more},
                         control = list(reltol = 1e-15, parscale = unlist(start), maxit = 1000,
                                        ndeps = rep(1e-4, length(start))))
        list(parameters = f$estimate, log_likelihood = f$loglik)
    """
    return _case(f"fitdistcens {family}", name, FITDISTRPLUS, code, partial(_fit, family), 1e-5)


def _after_entry(family: str, suffix: str, arguments: str, spreads: str) -> Case:
    """`survreg` takes no entry times, so this maximises R's own densities and tails."""
    code = f"""
        tail <- function(x, m, k) p{suffix}(x, {arguments}, lower.tail = FALSE, log.p = TRUE)
        loglik <- function(m, k) sum(ifelse(is.na(right), tail(left, m, k),
                                            d{suffix}(left, {arguments}, log = TRUE)) -
                                     tail(entry, m, k))
        peak <- function(f, range)
            optimize(function(x) f(exp(x)), log(range), maximum = TRUE, tol = 1e-11)
        over_centre <- function(k) peak(function(m) loglik(m, k), c(800, 1200))
        k <- exp(peak(function(k) over_centre(k)$objective, c({spreads}))$maximum)
        m <- exp(over_centre(k)$maximum)
        list(log_likelihood = loglik(m, k), quantile = q{suffix}(c(0.1, 0.5, 0.9), {arguments}))
    """
    return _case(f"likelihood {family}", "channing", BASE_R, code, partial(_fit, family), 1e-6)


_LEVELS = np.array([0.12, 0.3, 0.45, 0.6, 0.8])


def _product_limit(name: str) -> Case:
    code = f"""
        y <- if (is.null(entry)) Surv(left, !is.na(right)) else Surv(entry, left, !is.na(right))
        f <- survfit(y ~ 1, weights = count, conf.type = "log", robust = FALSE)
        q <- quantile(f, {r_literal(_LEVELS[:2])})
        list(value = f$time, n_at_risk = f$n.risk, n_events = f$n.event, survival = f$surv,
             std_error = f$surv * f$std.err, limits = c(f$lower, f$upper),
             quantile_limits = c(q$lower, q$upper))
    """

    def python(**rows: Any) -> Outputs:
        curve = ai.kaplan_meier(**rows)
        return {
            **curve.table,
            "limits": curve.sf_interval(curve.table["value"], transform="log"),
            "quantile_limits": curve.quantile_interval(_LEVELS[:2], 0.95, "log", "midpoint"),
        }

    return _case("survfit", name, SURVIVAL, code, python, 1e-10)


def _reversed(name: str) -> Case:
    """R's curve of minus the values gives P(value < x) at each x."""
    code = """
        f <- survfit(Surv(-right, !is.na(left)) ~ 1, conf.type = "log")
        list(value = -rev(f$time), n_at_risk = rev(f$n.risk), n_events = rev(f$n.event),
             head_mass = min(f$surv), cdf = c(rev(f$surv)[-1], 1),
             limits = c(rev(f$lower)[-1], 1, rev(f$upper)[-1], 1))
    """

    def python(values: np.ndarray, upper: np.ndarray, weights: np.ndarray) -> Outputs:
        curve = ai.kaplan_meier(upper, censored=values < upper, side="left")
        limits = curve.cdf_interval(curve.table["value"], transform="log")
        return {**curve.table, "head_mass": curve.head_mass, "limits": limits}

    return _case("survfit, reversed", name, SURVIVAL, code, python, 1e-10)


def _turnbull(name: str) -> Case:
    """`survfit` stops its EM at steps of 5e-5. Here the same function runs on to the maximum."""
    code = """
        text <- deparse(survival:::survfitTurnbull)
        stopifnot(sum(grepl("5e-05", text)) == 1)
        to_the_end <- eval(parse(text = sub("5e-05", "1e-14", text)), asNamespace("survival"))
        y <- Surv(left, right, type = "interval2")[count > 0]
        f <- to_the_end(factor(rep(1, nrow(y))), y, count[count > 0], robust = FALSE)
        points <- sort(unique(c(left, right)))
        list(data.points = points, cdf_plus_1 = 2 - c(1, f$surv)[findInterval(points, f$time) + 1])
    """

    def python(points: np.ndarray, **rows: Any) -> Outputs:
        # Adding 1 makes the comparison absolute, since R leaves dust where the estimate is 0.
        return {"cdf_plus_1": 1 + ai.kaplan_meier(**rows).cdf(points)}

    return _case("survfit, Turnbull", name, SURVIVAL, code, python, 1e-10)


def _regression(name: str, table: str, formula: str, dist: str, weights: str | None = None) -> Case:
    code = f"""
        d <- as.data.frame(data.matrix({table}))
        f <- survreg({formula}, d, dist = "{dist}", weights = {weights or "NULL"},
                     rel.tolerance = 1e-13, maxiter = 200)
        own <- seq_along(coef(f))
        influence <- as.matrix(residuals(f, "dfbeta", weighted = TRUE))[, own]
        c(list(coef = coef(f), covariance = vcov(f)[own, own]),
          if (!any(f$y[, ncol(f$y)] == 3)) list(sandwich = crossprod(influence)),
          data = as.list(d))
    """

    def python(**columns: np.ndarray) -> Outputs:
        model, data = ai.stats.SurvReg(formula, dist=dist, weights=weights), pd.DataFrame(columns)
        engine = model._model(Data(data)).engine  # noqa: SLF001
        influence, covariance = engine.linearised().influence, engine.covariance()
        return {"coef": model(data), "covariance": covariance, "sandwich": influence.T @ influence}

    return Case(f"survreg {dist} regression: {name}", SURVIVAL, code, python, 1e-6)


_POSITIVE = ("weibull", "exponential", "lognormal", "loglogistic")
_VETERAN = 'veteran[c("time", "status", "trt", "celltype", "karno")]'
_VISITS = """with(veteran, data.frame(karno, trt,
                                     lo = ifelse(time <= 30, NA, (time - 1) %/% 30 * 30),
                                     hi = ifelse(status == 1, (time + 29) %/% 30 * 30, NA))
            )[veteran$status == 1 | veteran$time > 30, ]"""

CASES = [
    *(
        _survreg(name, family)
        for name in _BOUNDS
        if name not in ("tobin", "channing", "toxocara, in classes")
        for family in (*_POSITIVE, "normal")
        # There `survreg` does not converge, so `fitdistcens` is the reference.
        if (name, family) != ("smokedfish", "exponential")
    ),
    _survreg("tobin", "normal"),
    _fitdistcens("salinity", "gamma", "gamma", "shape = 5, scale = 6"),
    _fitdistcens("smokedfish", "exponential", "gamma", "scale = 3", ", fix.arg = list(shape = 1)"),
    _fitdistcens("cracks", "gamma", "gamma", "shape = 2, scale = 1000"),
    _fitdistcens(_DETECTION, "gamma", "gamma", "shape = 0.2, scale = 5000"),
    _fitdistcens("toxocara, in classes", "poisson", "pois", "lambda = 5"),
    _fitdistcens("toxocara, in classes", "negative_binomial", "nbinom", "mu = 8, size = 0.5"),
    _after_entry("weibull", "weibull", "k, m", "2, 30"),
    _after_entry("normal", "norm", "m, k", "30, 300"),
    _after_entry("lognormal", "lnorm", "log(m), k", "0.03, 0.5"),
    _after_entry("gamma", "gamma", "shape = k, scale = m / k", "10, 300"),
    *map(_product_limit, ("channing", "genfan, as counts")),
    *map(_reversed, ("tobin", _DETECTION)),
    *map(_turnbull, ("salinity", "smokedfish", "cracks", "turbine")),
    *(
        _regression(
            "veteran", _VETERAN, "Surv(time, status) ~ trt + factor(celltype) + karno", dist
        )
        for dist in (*_POSITIVE, "gaussian", "logistic", "extreme")
    ),
    _regression(
        "veteran, with weights and an offset",
        _VETERAN,
        "Surv(time, status) ~ trt + offset(karno / 30)",
        "weibull",
        "karno / 50",
    ),
    _regression(
        "tobin", "tobin", 'Surv(durable, durable > 0, type = "left") ~ age + quant', "gaussian"
    ),
    *(
        _regression(
            "veteran, seen monthly", _VISITS, 'Surv(lo, hi, type = "interval2") ~ karno + trt', dist
        )
        for dist in _POSITIVE
    ),
]
