"""From a formula and a table to the matrices that R's `model.matrix` would give."""

from __future__ import annotations

import ast
import functools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Floats, positions

_FUNCTIONS = {
    "sqrt": np.sqrt,
    "log1p": np.log1p,
    "log": lambda x, base=np.e: np.log(x) / np.log(base),
    "offset": lambda x: x,
}
_ROW_BY_ROW = {*_FUNCTIONS, "I", "C", "factor", "abs", "log2", "log10", "exp", "where"}


@dataclass(frozen=True)
class Design:
    response: Floats
    predictors: Floats
    offset: Floats
    names: list[str]
    terms: dict[str, list[int]]
    """The columns of each term."""
    is_two_valued: bool
    """Whether the response was given as two categories."""


@functools.lru_cache(maxsize=64)
def parsed(formula: str) -> Any:
    import formulaic
    from formulaic.errors import FormulaicError

    try:
        # A dot stands for columns, which are not known yet.
        context = {"__formulaic_variables_available__": ["any"]}
        found: Any = formulaic.Formula.from_spec(_spelled_out(formula), context=context)
    except (FormulaicError, SyntaxError) as error:
        hint = " Put a name with spaces in backticks." * ("Missing operator" in str(error))
        raise InputError(
            f"The formula {formula!r} cannot be read: {_first_line(error)}{hint}"
        ) from None
    sides = getattr(found, "lhs", None), getattr(found, "rhs", None)
    if not all(isinstance(side, formulaic.SimpleFormula) for side in sides) or len(found.lhs) != 1:
        raise InputError(f'A formula has one response, as "y ~ arm + age" has; got {formula!r}.')
    if any(isinstance(node, ast.BitXor) for node in _nodes(found)):
        raise InputError(f"In {formula!r}, ^ inside a function is not a power. Write ** there.")
    return found


def _spelled_out(formula: str) -> str:
    """Left of the tilde, R computes `post - pre`, where formulaic would drop the term `pre`."""
    response, tilde, rest = formula.partition("~")
    plain = re.sub("`.*?`", "x", response)
    is_computed = tilde and re.search(r"[-+*/^<>=]", plain) and plain.strip()[0] != "{"
    if is_computed and not isinstance(ast.parse(plain.strip(), mode="eval").body, ast.Call):
        return f"I({response.strip()}) ~{rest}"
    return formula


def is_row_by_row(formula: str) -> bool:
    """False where a row's predictors may depend on other rows, as with `scale` or `x.mean()`."""
    for node in _nodes(parsed(formula)):
        if isinstance(node, ast.Call):
            name = ast.unparse(node.func)
            is_ufunc = isinstance(getattr(np, name.removeprefix("np."), None), np.ufunc)
            if not (is_ufunc or name.removeprefix("np.") in _ROW_BY_ROW or name[:6] == "contr."):
                return False
        elif isinstance(node, ast.Subscript | ast.MatMult) or (
            isinstance(node, ast.Attribute) and ast.unparse(node.value) not in ("np", "contr")
        ):
            return False
    return True


def _nodes(formula: Any) -> list[ast.AST]:
    factors = (f for side in (formula.lhs, formula.rhs) for term in side for f in term.factors)
    code = (f.expr for f in factors if f.eval_method.value == "python")
    return [node for text in code for node in ast.walk(ast.parse(re.sub("`.*?`", "x", text)))]


def used_columns(formula: str, table: pd.DataFrame) -> pd.DataFrame:
    """Those that the formula may read, complete, and in the kinds that R would have."""
    has_dot = re.search(r"(?<![\w.)`])\.(?![\w.`])", formula)
    found = {}
    for name, column in table.reset_index(drop=True).items():
        if not (has_dot or re.search(rf"(?<![\w.]){re.escape(str(name))}(?![\w(])", formula)):
            continue
        if name in found:
            raise InputError(f"{name!r} names several columns of the data; rename them.")
        if column.isna().any():
            raise InputError(
                f"Column {name!r} has missing values at {positions(column.isna().to_numpy())}. "
                "Drop those rows or fill them first; R's lm would drop them without a word."
            )
        found[name] = _as_in_r(str(name), column)
        is_factor = re.search(rf"\b(C|factor)\([^~]*?{re.escape(str(name))}", formula)
        if found[name].dtype == np.int64 and not is_factor:
            # Powers of integers overflow without a word.
            found[name] = found[name].astype(float)
    _refuse_sums_of_logicals(formula, {name for name, c in found.items() if c.dtype == bool})
    return pd.DataFrame(found, index=range(len(table)))


def _refuse_sums_of_logicals(formula: str, logicals: set[Any]) -> None:
    def is_logical(node: ast.AST) -> bool:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitAnd | ast.BitOr | ast.Mult):
            return is_logical(node.left) and is_logical(node.right)
        if isinstance(node, ast.UnaryOp):
            return is_logical(node.operand)
        return isinstance(node, ast.Compare) or getattr(node, "id", None) in logicals

    for node in _nodes(parsed(formula)):
        is_sum = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add)
        if is_sum and all(map(is_logical, list(ast.iter_child_nodes(node))[::2])):
            raise InputError(
                f"In {formula!r}, Python takes {ast.unparse(node)} for 'or', where R counts. "
                "Put 1 * before the first term."
            )


def _as_in_r(name: str, column: pd.Series) -> Any:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.remove_unused_categories()
    kind = pd.api.types.infer_dtype(column)
    if kind == "string":
        levels = sorted(column.unique())
        if levels != sorted(levels, key=str.casefold):
            warn(
                f"Column {name!r} has the levels {levels[:5]}, the first being the baseline. In "
                "most locales R sorts them otherwise. Make it a Categorical to fix their order."
            )
        return column.astype(object)
    dtypes = {"boolean": bool, "integer": np.int64, "floating": float, "decimal": float}
    if kind not in (*dtypes, "mixed-integer-float"):
        raise InputError(f"Column {name!r} holds {kind} values. Convert it to numbers or text.")
    return column.to_numpy(dtypes.get(kind, float))


def _materializer(columns: pd.DataFrame, context: dict[str, Any]) -> Any:
    from formulaic.materializers import PandasMaterializer

    materializer = PandasMaterializer(columns, context=context)
    # R takes a logical for a factor, which matters where its term has no margin. Formulaic has no
    # option for that, only this hook for its subclasses.
    usual = materializer._is_categorical  # noqa: SLF001

    def is_factor(values: Any) -> bool:
        return getattr(values, "dtype", None) == np.bool_ or usual(values)

    materializer._is_categorical = is_factor  # noqa: SLF001
    return materializer


def design_of(formula: str, columns: pd.DataFrame) -> Design:
    from formulaic.errors import FormulaicError
    from formulaic.transforms import TRANSFORMS

    factor: Any = TRANSFORMS["C"]
    context: dict[str, Any] = {**_FUNCTIONS, "factor": factor}
    # R gives an ordered factor polynomial contrasts.
    ordered = [name for name, c in columns.items() if getattr(c.dtype, "ordered", False)]
    context |= {name: factor(columns[name], TRANSFORMS["contr"].poly) for name in ordered}
    try:
        with np.errstate(all="ignore"):
            materializer = _materializer(columns.drop(columns=ordered), context)
            matrices = materializer.get_model_matrix(
                _spelled_out(formula), na_action="ignore", output="numpy"
            )
            response, predictors = (np.asarray(m, float) for m in (matrices.lhs, matrices.rhs))
    except (FormulaicError, ValueError, TypeError) as error:
        raise InputError(f"The formula {formula!r} fails: {_first_line(error)}") from None
    if (bad := ~np.isfinite(np.hstack([response, predictors])).all(axis=1)).any():
        raise InputError(f"The formula {formula!r} is not finite at {positions(bad)}.")
    is_two_valued = bool(matrices.lhs.model_spec.factor_contrasts)
    if response.shape[1] != 1 + is_two_valued:
        raise InputError(f"The response of {formula!r} must be numbers, or have two categories.")

    spec = matrices.rhs.model_spec
    for term, indices in spec.term_indices.items():
        if any(spec.column_names[i].count(":") < len(term.factors) - 1 for i in indices):
            raise InputError(
                f"In {formula!r}, {term} lacks its main effects, so R would leave a coefficient "
                "NA. Join the factors with *, or drop the intercept with 0 +."
            )
    is_offset = np.array([name.startswith("offset(") for name in spec.column_names], bool)
    places = np.cumsum(~is_offset) - 1
    return Design(
        response=response[:, -1],
        predictors=predictors[:, ~is_offset],
        offset=predictors[:, is_offset].sum(axis=1),
        names=[name for name in spec.column_names if not name.startswith("offset(")],
        terms={
            str(term): places[list(indices)].tolist()
            for term, indices in spec.term_indices.items()
            if not str(term).startswith("offset(")
        },
        is_two_valued=is_two_valued,
    )


def _first_line(error: Exception) -> str:
    return str(error).strip().splitlines()[0]
