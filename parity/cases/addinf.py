"""Varied problems, each through MVAR and MMSE at both versions, and MMSE2."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import addinf_py as ai
from addinf_py._resampling.rstream import SHARED_STREAM
from parity import twins
from parity.analysis import Analysis, Info, Twin, python_table, r_table
from parity.case import Case, r_literal
from parity.references import ADDINF


def correlated(n: int, seed: int) -> pd.DataFrame:
    """Rounded, so that the R code and its recording are the same on every platform."""
    z = ai.RStream(seed).rnorm(3 * n).reshape(3, n)
    columns = {
        "x": 10 + 2 * z[0],
        "y": 5 + 0.8 * z[0] + 0.6 * z[1],
        "w": np.exp(z[0] / 2 + z[2] / 3),
    }
    return pd.DataFrame(columns).round(3)


def _problem(data: pd.DataFrame, target: Twin, sources: list[Info], **options: Any) -> Analysis:
    return Analysis("MVAR", data, target, sources, options={"nboots": 200, **options})


_SALES, _DATA = ai.datasets.weekly_sales(), correlated(40, 7)
_MEAN_Y = Info(twins.mean("y"), 5.2, 0.004, 1)
_COUNT_AND_SHARE = [
    Info(twins.mean("B"), 125, 7, 1),
    Info(twins.share_above("B", 100), 0.6, 0.001, 0),
]
_THREE = [_MEAN_Y, Info(twins.median("w"), 1.1, 0.006, 0), Info(twins.sd("y"), 0.9, 0.002, 1)]
_GAPPY = _DATA.assign(y=_DATA["y"].mask(_DATA.index % 7 == 0), group=["a", "b", "b", "c"] * 10)

_TYPED = _DATA.assign(
    big=_DATA["w"] > 1,
    dose=pd.Categorical(["low", "high", "mid", "low"] * 10, ["low", "mid", "high"]),
    note=['say "a"', None, "b\\", "\u00e9", "nan"] * 8,
)

_PROBLEMS = {
    "defaults": replace(_problem(_DATA, twins.mean("x"), [_MEAN_Y]), options={}),
    "no Biases column": _problem(_DATA, twins.median("x"), [replace(s, bias=None) for s in _THREE]),
    "three sources, cutoff 1": _problem(_DATA, twins.quantile("x", 0.3), _THREE, eig_cutoff=1),
    "three sources, cutoff 0.7": _problem(_DATA, twins.quantile("x", 0.3), _THREE, eig_cutoff=0.7),
    "three sources, cutoff 0": _problem(_DATA, twins.quantile("x", 0.3), _THREE, eig_cutoff=0),
    "share beside a count, dropped": _problem(_SALES, twins.mean("A"), _COUNT_AND_SHARE),
    "share beside a count, kept": _problem(_SALES, twins.mean("A"), _COUNT_AND_SHARE, eig_cutoff=1),
    "vector target": _problem(_DATA, twins.regression("x", "w"), [_MEAN_Y]),
    "vector source": _problem(
        _DATA,
        twins.quantile("x", [0.25, 0.75]),
        [Info(twins.means("y", "w"), [5.1, 1.3], [[0.01, 0.003], [0.003, 0.005]], 1)],
        eig_cutoff=1,
    ),
    "vector and scalar sources": _problem(
        _DATA,
        twins.mean("x"),
        [
            Info(twins.ecdf("y", [4.5, 5.5]), [0.3, 0.7], [[0.002, 0.001], [0.001, 0.003]], 1),
            _THREE[2],
        ],
        eig_cutoff=0.99,
    ),
    "exact source": _problem(_DATA, twins.mean("x"), [Info(twins.mean("y"), 5, 0, 0)]),
    "source given twice": _problem(
        _DATA, twins.mean("x"), [_MEAN_Y, replace(_MEAN_Y, variance=0.01)], eig_cutoff=1
    ),
    "extra arguments": _problem(
        _DATA,
        Twin(
            "function(d, power, column) mean(d[[column]]^power)",
            lambda d, power, column: (d[column] ** power).mean(),
        ),
        [_MEAN_Y],
        power=1.5,
        column="x",
    ),
    "missing values and text": _problem(
        _GAPPY,
        Twin('function(d) mean(d$x[d$group == "b"])', lambda d: d["x"][d["group"] == "b"].mean()),
        [Info(Twin("function(d) mean(d$y, na.rm = TRUE)", lambda d: d["y"].mean()), 5, 0.01, 1)],
    ),
    "5 rows": _problem(correlated(5, 2), twins.mean("x"), [_MEAN_Y], nboots=30),
    "64 rows": _problem(correlated(64, 3), twins.sd("x"), [_THREE[2]]),
    "700 rows, several batches": _problem(
        correlated(700, 4), twins.normal_quantile("x", 0.9), _THREE
    ),
    "small units": _problem(
        _DATA * 2.0**-20, twins.mean("x"), [Info(twins.mean("y"), 5e-6, 4e-15, 1)]
    ),
    "logicals, factors and missing text": _problem(
        _TYPED,
        Twin("function(d) mean(d$x[d$big])", lambda d: d["x"][d["big"]].mean()),
        [
            Info(
                Twin(
                    "function(d) mean(as.integer(d$dose)) + mean(is.na(d$note))",
                    lambda d: d["dose"].cat.codes.mean() + 1 + d["note"].isna().mean(),
                ),
                2,
                0.01,
                1,
            )
        ],
    ),
    "a statistic that draws": _problem(
        _DATA,
        Twin(
            "function(d) mean(d$x + rnorm(nrow(d), 0, 0.5))",
            lambda d: (d["x"] + SHARED_STREAM.rnorm(len(d), 0, 0.5)).mean(),
        ),
        [_MEAN_Y],
    ),
}


def _variants(number: int, name: str, problem: Analysis) -> list[Case]:
    cases = []
    for turn, (function, version) in enumerate(itertools.product(("MVAR", "MMSE"), ADDINF)):
        options = dict(problem.options)
        if options and (function, version) == ("MMSE", "2022"):
            options["nsims"] = 25
        kind = ("Rejection", "Rounding")[(number + turn) % 2]
        analysis = replace(
            problem,
            function=function,
            version=version,
            seed=37 * number - 100 + turn,
            sample_kind=kind,
            options=options,
        )
        cases.append(analysis.case(f"{function} {version}: {name}"))
    return cases


def _mmse2(
    name: str, K: Any, c: Any, sources: Sequence[Info], t: Any, h: Any, cutoff: float = 1
) -> Case:
    arguments = f"{r_literal(K)}, {r_literal(c)}, info, {r_literal(t)}, {r_literal(h)}, {cutoff}"
    return Case(
        f"MMSE2: {name}",
        ADDINF["2019"],
        f"{r_table(sources)}\nMMSE2({arguments})",
        lambda: ai.MMSE2(K, c, python_table(sources), t, h, cutoff),
    )


_K2 = [[0.0467408718, 0.0499675797], [0.0499675797, 0.0768166235]]
_K3 = [[4, 1.5, 0.7], [1.5, 2, 0.3], [0.7, 0.3, 0.5]]
_TWO = [Info(None, 3, 0.5, 1), Info(None, 1, 0.1, 0)]

CASES = [
    *(case for i, item in enumerate(_PROBLEMS.items()) for case in _variants(i, *item)),
    _mmse2("reading scores", _K2, -0.05, [Info(None, -0.74, 0.009604, 1)], 0.173, -0.952),
    _mmse2("flag at 0", _K2, 3, [Info(None, -0.74, 0.009604, 0)], 0.173, -0.952),
    _mmse2("mixed flags", _K3, [0.6, -0.4], _TWO, 10, [4, 1.2]),
    _mmse2(
        "no Biases column", _K3, [0.6, -0.4], [replace(s, bias=None) for s in _TWO], 10, [4, 1.2]
    ),
    _mmse2("cutoff 0.5", _K3, [0.6, -0.4], _TWO, 10, [4, 1.2], 0.5),
    _mmse2("vector target", _K3, 0.3, [Info(None, 1, 0.1, 1)], [10, 4], 1.2),
]
