"""Common statistics in both languages."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from addinf_py import stats
from parity.analysis import Twin
from parity.case import r_literal


def mean(col: str) -> Twin:
    return Twin(f"function(d) mean(d${col})", stats.Mean(col))


def sd(col: str) -> Twin:
    return Twin(f"function(d) sd(d${col})", stats.Std(col))


def median(col: str) -> Twin:
    return Twin(f"function(d) median(d${col})", stats.Median(col))


def quantile(col: str, p: float | Sequence[float]) -> Twin:
    return Twin(f"function(d) unname(quantile(d${col}, {r_literal(p)}))", stats.Quantile(col, p))


def normal_quantile(col: str, p: float) -> Twin:
    code = f"function(d) qnorm({r_literal(p)}, mean(d${col}), sd(d${col}))"
    return Twin(code, stats.NormalQuantile(col, p))


def ecdf(col: str, points: Sequence[float]) -> Twin:
    return Twin(f"function(d) ecdf(d${col})({r_literal(points)})", stats.ECDF(col, points))


def share_above(col: str, threshold: float) -> Twin:
    code = f"function(d) mean(d${col} > {r_literal(threshold)})"
    return Twin(code, stats.ShareAbove(col, threshold))


def means(*cols: str) -> Twin:
    code = ", ".join(f"mean(d${col})" for col in cols)
    return Twin(f"function(d) c({code})", lambda d: [d[col].mean() for col in cols])


def regression(y: str, x: str) -> Twin:
    code = f"function(d) unname(coef(lm({y} ~ {x}, d)))"
    return Twin(code, lambda d: np.polyfit(d[x], d[y], 1)[::-1])
