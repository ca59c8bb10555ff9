"""The columns that stand for a factor's levels: a matrix with a row for each level."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from addinf_py.stats._formula import factors, python
from addinf_py.stats._formula.summaries import orthogonal_polynomials
from addinf_py.stats._formula.syntax import Call, Name, Node, Number
from addinf_py.stats._formula.table import Scope
from addinf_py.stats._formula.tokens import FormulaError
from addinf_py.stats._formula.values import Factor, Level, Matrix, Value

_R_CONTRASTS = ("treatment", "sum", "helmert", "poly", "SAS")
# Beyond this, rounding decides R's polynomial contrasts, and no other program would give the same.
_MAX_ORDERED_LEVELS = 20


def indicators(levels: Sequence[Level]) -> Matrix:
    suffixes = [f"[{level.label}]" for level in levels]
    return Matrix(np.eye(len(levels)), suffixes, [level.r_label for level in levels])


def contrasts_of(factor: Factor) -> Matrix:
    if factor.contrasts is not None:
        return factor.contrasts(factor.levels)
    if factor.is_ordered and len(factor.levels) > 1:
        return _polynomial(len(factor.levels))
    others = factor.levels[1:]
    suffixes = [f"[T.{level.label}]" for level in others]
    return Matrix(np.eye(len(factor.levels))[:, 1:], suffixes, [level.r_label for level in others])


def _polynomial(n_levels: int) -> Matrix:
    if n_levels > _MAX_ORDERED_LEVELS:
        raise FormulaError(
            f"Polynomial contrasts of {n_levels} levels are too inexact. Use as.numeric(), or "
            "factor(..., ordered = FALSE)."
        )
    names = [".L", ".Q", ".C", *(f"^{degree}" for degree in range(4, n_levels))][: n_levels - 1]
    values = orthogonal_polynomials(np.arange(n_levels, dtype=float), n_levels - 1)
    return Matrix(values, [f"[{name}]" for name in names], names)


def names_contrasts(node: Node) -> bool:
    name = node.name if isinstance(node, Name) else getattr(node, "function", "")
    return name.partition(".")[0] in python.CONTRASTS


def with_contrasts(scope: Scope, x: Value, chosen: Node | None, levels: Value | None) -> Factor:
    """`C(x, chosen)`, which both R and formulaic have."""
    is_r_factor = isinstance(x, Factor) and not x.is_text
    factor = replace(factors.factor(x, levels), is_ordered=False)
    if chosen is None:
        if isinstance(x, Factor) and x.is_ordered:
            scope.departures.append(
                "R's C gives an ordered factor polynomial contrasts, and formulaic's does not. "
                "Write C(..., contr.treatment), or leave out C."
            )
        return factor
    word = chosen.name.removeprefix("contr.") if isinstance(chosen, Name) else None
    if is_r_factor and word in _R_CONTRASTS and levels is None:
        assert isinstance(x, Factor)
        factor = replace(x, is_ordered=False)
    if is_r_factor and _has_numbered_baseline(chosen):
        scope.departures.append(
            "R takes that number for a count or a place, and formulaic for a level. Use relevel()."
        )
    specification = python.run(f"contr.{word}" if word in _R_CONTRASTS else chosen.source, scope)
    # R names the columns after the levels only if it is given the bare word.
    r_names = chosen.source if word in _R_CONTRASTS else ""
    return replace(factor, contrasts=partial(_from_formulaic, specification, r_names))


def _has_numbered_baseline(node: Node) -> bool:
    if not (isinstance(node, Call) and node.function in ("contr.treatment", "contr.SAS")):
        return False
    return any(isinstance(value, Number) for _, value in node.arguments)


def _from_formulaic(specification: Any, r_name: str, levels: Sequence[Level]) -> Matrix:
    from formulaic.transforms.contrasts import Contrasts, CustomContrasts

    # Python's code names a number by all its digits, which only the label has kept.
    keys = [float(x.label) if isinstance(x.key, float) else x.key for x in levels]
    try:
        contrasts = specification() if isinstance(specification, type) else specification
        if not isinstance(contrasts, Contrasts):
            contrasts = CustomContrasts(contrasts)
        coding: Any = contrasts.get_coding_matrix(keys)
        pattern = contrasts.get_factor_format(keys)
    except (ValueError, TypeError, IndexError) as error:
        raise FormulaError(f"These contrasts do not fit the levels {keys}: {error}") from None
    suffixes = [pattern.format(name="", field=field) for field in coding.columns]
    r_suffixes = [str(field) for field in coding.columns]
    if r_name in ("treatment", "SAS"):
        r_suffixes = [level.r_label for level in (levels[:-1] if r_name == "SAS" else levels[1:])]
    elif r_name and not r_name.endswith("poly"):
        first = 2 if r_name == "contr.treatment" else 1
        r_suffixes = [str(first + place) for place in range(len(suffixes))]
    return Matrix(coding.to_numpy(float), suffixes, r_suffixes)
