"""Kaplan-Meier against `survfit` and `quantile.survfit`."""

from __future__ import annotations

import warnings

import numpy as np

import addinf_py as ai
from parity.case import AnyOf, Case, Outputs, r_literal
from parity.references import SURVIVAL
from parity.samples import SURVIVAL_SETS, capped, on_sample

_LEVELS = np.array([0.05, 0.1, 0.2, 0.25, 1 / 3, 0.5, 0.6, 0.75, 0.8, 0.9, 0.95])
_BANDS = {"plain": 0.9, "log": 0.95, "log-log": 0.95}

_R = f"""
    f <- survfit(Surv(time, !censored) ~ 1)
    out <- list(value = f$time, n_at_risk = f$n.risk, n_events = f$n.event,
                n_censored = f$n.censor, survival = f$surv, std_error = f$surv * f$std.err)
    levels <- setNames({r_literal(list(_BANDS.values()))}, {r_literal(list(_BANDS))})
    for (type in names(levels)) {{
        f <- survfit(Surv(time, !censored) ~ 1, conf.type = type, conf.int = levels[[type]])
        q <- quantile(f, {r_literal(_LEVELS)})
        out[[paste(type, "band")]] <- c(f$lower, f$upper)
        out[[paste(type, "quantile limits")]] <- c(q$lower, q$upper)
    }}
    c(out, list(quantile = q$quantile))
"""


def _python(time: np.ndarray, censored: np.ndarray) -> Outputs:
    curve = ai.kaplan_meier(time, censored=censored)
    outputs = dict(curve.table)
    for transform, level in _BANDS.items():
        outputs[f"{transform} band"] = curve.sf_interval(outputs["value"], level, transform)
        limits = curve.quantile_interval(_LEVELS, level, transform, rule="midpoint")
        outputs[f"{transform} quantile limits"] = limits
    # Where survival is 1, survival 3.8-12 gives log-log limits of 1, and older versions give NA.
    band = np.array(outputs["log-log band"])
    outputs["log-log band"] = AnyOf(lambda: (band, np.where(curve.table["survival"] == 1, 1, band)))
    with warnings.catch_warnings():
        # R gives NA for an unreached quantile without a word; the NaN is compared.
        warnings.simplefilter("ignore", ai.AddInfWarning)
        return {**outputs, "quantile": curve.quantile(_LEVELS, rule="midpoint")}


def curve_case(name: str, sample: str) -> Case:
    return on_sample(f"survfit: {name}", SURVIVAL, sample, _R, _python, tolerance=1e-10)


def _at_least(time: np.ndarray, censored: np.ndarray) -> Outputs:
    curve = ai.kaplan_meier(time, censored=censored, at_least=True)
    points = np.unique(time[censored == 0])
    return {"survival": curve.sf(points), "limits": curve.sf_interval(points, transform="log")}


_COUNTS = capped(3, "rpois(60, 6)", "sample(4:9, 60, TRUE)")
_SAMPLES = {
    **SURVIVAL_SETS,
    "counts with ties": _COUNTS,
    "Volf's setting": capped(1, "round(rnorm(50, 150, 20))", "round(runif(50, 120, 200))"),
    "heavy censoring": capped(2, "round(rexp(40), 1) + 1", "round(runif(40, 1, 1.6), 1)"),
    "no censoring": "time <- 1:10; censored <- rep(FALSE, 10)",
    "flat at the median": "time <- c(10, 20, 30, 40); censored <- time > 25",
    "censored first": "time <- 1:6; censored <- time %in% c(1, 2, 5)",
    "equal up to rounding": "time <- c(0.3, 0.1 + 0.2, 1); censored <- c(TRUE, FALSE, FALSE)",
}

CASES = [curve_case(*item) for item in _SAMPLES.items()] + [
    on_sample(
        "survfit: at_least, as censored half a unit earlier",
        SURVIVAL,
        _COUNTS,
        """s <- summary(survfit(Surv(time - censored / 2, !censored) ~ 1))
           list(survival = s$surv, limits = c(s$lower, s$upper))""",
        _at_least,
        tolerance=1e-10,
    )
]
