"""Where the port leaves R on purpose. Each case shows both sides."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import addinf_py as ai
from parity import twins
from parity.analysis import Analysis, Info, Twin, python_table
from parity.case import Case, Outputs
from parity.references import ADDINF

_R_FAILS, _PORT_FAILS = {"fails": (1, 0)}, {"fails": (0, 1)}
_MEAN_B = Info(twins.mean("B"), 120, 7, 1)
_BASE = Analysis(
    "MVAR", ai.datasets.weekly_sales(), twins.mean("A"), [_MEAN_B], options={"nboots": 200}
)
_VECTOR = Info(twins.quantile("B", [0.25, 0.75]), [98, 150], np.diag([2.0, 9.0]), 1)


def _fails(run: Callable[[], Any]) -> bool:
    try:
        run()
    except ai.InputError:
        return True
    return False


def _r_fails(analysis: Analysis, change: str = "") -> str:
    call = f"{{ {analysis.r_setup()}\n{change}\n{analysis.r_call()} }}"
    return f'inherits(try({call}, silent = TRUE), "try-error")'


def _departure(
    name: str,
    departures: Any,
    r_side: str,
    port_side: Callable[[], Outputs],
    same: tuple[Analysis, Analysis] | None = None,
) -> Case:
    """`same` is a call to R and a call to the port that must agree in full."""
    r_code = f"shown <- list({r_side})\n"
    r_code += f"c(shown, {{ {same[0].r_code()} }})" if same else "shown"
    return Case(
        f"departure: {name}",
        ADDINF[same[0].version if same else "2022"],
        r_code,
        lambda: {**port_side(), **(same[1].outputs() if same else {})},
        departures=departures,
    )


def _r_value(analysis: Analysis, key: str) -> str:
    return f"{{ {analysis.r_setup()}\n{analysis.r_call()}${key} }}"


def _refusal(
    name: str, analysis: Analysis, departures: Any, equivalent: Analysis | None = None
) -> Case:
    return _departure(
        name,
        departures,
        f"fails = {_r_fails(analysis)}",
        lambda: {"fails": _fails(analysis.run)},
        equivalent and (equivalent, analysis),
    )


def _one_column() -> list[Case]:
    first = Twin("function(d) mean(d[[1]])", lambda d: d.iloc[:, 0].mean())
    by_name = replace(_BASE, data=_BASE.data[["A"]], sources=[Info(twins.median("A"), 3900, 5000)])
    by_place = replace(by_name, target=first, sources=[Info(first, 3900, 5000)])
    return [
        _refusal("one column, d$A", by_name, _R_FAILS, replace(by_name, data=_BASE.data)),
        _departure(
            "one column, d[[1]]",
            {"variance": None},
            f"variance = {_r_value(by_place, 'Theta.Hat.Var')}",
            lambda: {"variance": by_place.run()["Theta.Hat.Var"]},
            (replace(by_place, data=_BASE.data), by_place),
        ),
    ]


def _flags() -> Case:
    options = {"nboots": 200, "eig_cutoff": 1}
    mixed = replace(_BASE, function="MMSE", version="2019", options=options)
    split = [
        Info(twins.quantile("B", 0.25), 98, 2, 1),
        Info(twins.quantile("B", 0.75), 150, 9, 1),
        replace(_MEAN_B, bias=0),
    ]
    grouped = replace(mixed, sources=[_VECTOR, split[2]])
    return _departure(
        "flags beside a vector source",
        {"estimate": None},
        f"estimate = {_r_value(grouped, 'Theta.Est')}",
        lambda: {"estimate": grouped.run()["Theta.Est"]},
        (replace(mixed, sources=split), grouped),
    )


def _numeric_vars() -> Case:
    two = replace(_BASE, sources=[_MEAN_B, Info(twins.median("B"), 100, 12, 0)])
    table = pd.DataFrame(python_table(two.sources))
    return _departure(
        "Vars as a numeric column",
        _R_FAILS,
        f"fails = {_r_fails(two, 'info$Vars <- unlist(info$Vars)')}",
        lambda: {"fails": _fails(lambda: two.run(table))},
        (two, two),
    )


def _bad_variance(name: str, source: Info) -> Case:
    analysis = replace(_BASE, sources=[source], options={"nboots": 200, "eig_cutoff": 1})

    def variance() -> Any:
        return np.nan if _fails(analysis.run) else analysis.run()["Theta.Est.Var"]

    return _departure(
        name,
        {**_PORT_FAILS, "variance": None},
        f"fails = {_r_fails(analysis)}, variance = {_r_value(analysis, 'Theta.Est.Var')}",
        lambda: {"fails": _fails(analysis.run), "variance": variance()},
    )


def _missing_variance() -> Case:
    mmse = replace(_BASE, function="MMSE", options={"nboots": 200, "nsims": 5})
    return _departure(
        "Theta.Est.Var from MMSE",
        {"returned": (0, 1)},
        f"returned = !is.null({_r_value(mmse, 'Theta.Est.Var')})",
        lambda: {"returned": "Theta.Est.Var" in mmse.run()},
        (mmse, mmse),
    )


def _undefined_resamples() -> Case:
    rare = Twin("function(d) mean(d$A[d$B > 212])", lambda d: d["A"][d["B"] > 212].mean())
    analysis = replace(_BASE, sources=[Info(rare, 6200, 3000)], options={"nboots": 500})

    def port_side() -> Outputs:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            return {"fails": _fails(analysis.run) or not caught}

    return _departure(
        "NaN on a few resamples", _R_FAILS, f"fails = {_r_fails(analysis)}", port_side
    )


def _plain_list() -> Case:
    return _departure(
        "the table as a plain list",
        _R_FAILS,
        f"fails = {_r_fails(_BASE, 'info <- as.list(info)')}",
        lambda: {"fails": _fails(_BASE.run)},
        (_BASE, _BASE),
    )


def _row_names() -> Case:
    first = Twin("function(d) mean(as.numeric(rownames(d)) > 18)", lambda d: np.mean(d.index >= 18))
    analysis = replace(_BASE, target=first)
    return _departure(
        "a statistic that reads row names",
        {"varies": (1, 0)},
        f"varies = {_r_value(analysis, 'Theta.Hat.Var')} > 0",
        lambda: {"varies": analysis.run()["Theta.Hat.Var"] > 0},
    )


_MMSE = replace(_BASE, function="MMSE", version="2022", options={"nboots": 50, "nsims": 2})
_ROW = Twin("function(d) t(colMeans(d))", lambda d: d.mean().to_numpy()[None])

CASES = [
    _plain_list(),
    _row_names(),
    _refusal("a target that gives a row", replace(_BASE, target=_ROW), _R_FAILS),
    _refusal("a flag of 0.5", replace(_MMSE, sources=[replace(_MEAN_B, bias=0.5)]), _PORT_FAILS),
    _refusal("a cutoff above 1", replace(_BASE, options={"eig_cutoff": 2}), _PORT_FAILS),
    *_one_column(),
    _flags(),
    _refusal(
        "Means of the wrong length",
        replace(_BASE, sources=[replace(_VECTOR, mean=98)]),
        _PORT_FAILS,
    ),
    _bad_variance("negative variance", replace(_MEAN_B, variance=-30)),
    _bad_variance(
        "indefinite variance",
        Info(twins.means("B", "B"), [120, 120], [[10, -50], [-50, 10]]),
    ),
    _numeric_vars(),
    _refusal(
        "variances as a vector",
        replace(_BASE, sources=[replace(_VECTOR, variance=[2, 9])]),
        _R_FAILS,
        replace(_BASE, sources=[_VECTOR]),
    ),
    _missing_variance(),
    _refusal(
        "nsims = 1", replace(_BASE, function="MMSE", options={"nboots": 200, "nsims": 1}), _R_FAILS
    ),
    _undefined_resamples(),
]
