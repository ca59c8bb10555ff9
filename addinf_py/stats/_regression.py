"""Coefficients of linear and generalised linear models, as R's `lm` and `glm` give them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, NotIdentifiedError
from addinf_py._inputs import Floats, Indices, as_choice, positions, show
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch, BatchedStatistic, Evaluated
from addinf_py.stats import _formula
from addinf_py.stats._least_squares import Family, Regression


class _Model(NamedTuple):
    columns: pd.DataFrame
    names: list[str]
    chosen: list[int]
    regression: Regression
    is_row_by_row: bool


@dataclass(frozen=True, repr=False, init=False)
class _Coefficients(BatchedStatistic):
    formula: str
    family: str | None
    coef: str | tuple[str, ...] | None

    def __init__(self, formula: str, family: str | None, coef: Any) -> None:
        if not isinstance(formula, str):
            raise InputError(f'formula must be text, such as "y ~ arm"; got {show(formula)}.')
        _formula.parsed(formula)
        if not (coef is None or isinstance(coef, str)):
            coef = tuple(coef) if np.ndim(coef) == 1 else (coef,)
            if not coef or not all(isinstance(name, str) for name in coef):
                raise InputError(f"coef must be a name, a list of names or None; got {show(coef)}.")
        for name, value in (("formula", formula), ("family", family), ("coef", coef)):
            object.__setattr__(self, name, value)

    def __repr__(self) -> str:
        coef = list(self.coef) if isinstance(self.coef, tuple) else self.coef
        options = {"family": self.family, "coef": coef}
        given = "".join(f", {name}={value!r}" for name, value in options.items() if value)
        return f"{type(self).__name__}({self.formula!r}{given})"

    def __call__(self, data: Any) -> Any:
        table = Data(data)
        value, labels = self._on(table), self._labels(table)
        return value if labels is None else pd.Series(value, labels)

    def _model(self, data: Data) -> _Model:
        return data.cached(self, lambda: self._build(data))

    def _build(self, data: Data) -> _Model:
        table = data.as_pandas_or_array()
        if not isinstance(table, pd.DataFrame) and not getattr(table.dtype, "names", None):
            raise InputError(f"{self!r} needs data with named columns, such as a DataFrame.")
        columns = _formula.used_columns(self.formula, pd.DataFrame(table))
        design = _formula.design_of(self.formula, columns)
        if not design.names:
            raise InputError(f"{self.formula!r} has no coefficient. Give it a term.")
        self._check_response(design.response)
        return _Model(
            columns=columns,
            names=design.names,
            chosen=self._chosen(design),
            regression=self._regression(design),
            is_row_by_row=_formula.is_row_by_row(self.formula),
        )

    def _regression(self, design: _formula.Design) -> Regression:
        family = None if self.family is None else Family(self.family)
        return Regression(design.predictors, design.response, design.offset, family)

    def _check_response(self, y: Floats) -> None:
        bad, wanted = y < 0, "0 or more"
        if self.family == "binomial":
            bad, wanted = (y != 0) & (y != 1), "0 or 1, with a row per trial"
        if self.family is not None and bad.any():
            raise InputError(
                f"The response of {self!r} must be {wanted}; got {show(y[bad])} at "
                f"{positions(bad)}."
            )

    def _chosen(self, design: _formula.Design) -> list[int]:
        if self.coef is None:
            return list(range(len(design.names)))
        by_name = {_r_name(name): [place] for place, name in enumerate(design.names)}
        by_name |= design.terms | {name: [place] for place, name in enumerate(design.names)}
        wanted = [self.coef] if isinstance(self.coef, str) else self.coef
        if unknown := [name for name in wanted if name not in by_name]:
            raise InputError(f"coef must be among {design.names}; got {unknown[0]!r}.")
        return [place for name in wanted for place in by_name[name]]

    def _is_number(self, model: _Model) -> bool:
        return isinstance(self.coef, str) and len(model.chosen) == 1

    def _labels(self, data: Data) -> pd.Index | None:
        model = self._model(data)
        return None if self._is_number(model) else pd.Index(model.names)[model.chosen]

    def _evaluate(self, batch: Batch) -> Evaluated:
        model = self._model(batch.data)
        if model.is_row_by_row:
            values = model.regression.fit(batch.row_counts())
        else:
            values = np.array([self._refitted(model, rows) for rows in batch.rows])
        return Evaluated(values[:, model.chosen[0] if self._is_number(model) else model.chosen])

    def _refitted(self, model: _Model, rows: Indices) -> Floats:
        """With the formula's transforms worked out anew on the resample, as R does."""
        try:
            design = _formula.design_of(
                self.formula, model.columns.iloc[rows].reset_index(drop=True)
            )
        except InputError:
            design = None
        if design is None or design.names != model.names:
            return np.full(len(model.names), np.nan)
        return self._regression(design).fit(np.ones((1, rows.size)))[0]

    def _check_identified(self, data: Data) -> None:
        model = self._model(data)
        if aliased := np.array(model.names)[model.regression.aliased].tolist():
            raise NotIdentifiedError(
                f"In {self!r}, the other columns determine {aliased[0]!r}, so its coefficient has "
                "no value. Leave it out of the formula, or use more rows."
            )
        raise NotIdentifiedError(
            f"{self!r} has no finite maximum: the predictors separate the outcomes, or a group "
            "has no events. Use fewer predictors, or merge rare levels."
        )


def _r_name(name: str) -> str:
    name = re.sub(r"\[(?:T\.)?(True|False)\]", lambda found: found[1].upper(), name)
    return "(Intercept)" if name == "Intercept" else re.sub(r"\[(?:T\.)?(.*?)\]", r"\1", name)


class OLS(_Coefficients):
    """Coefficients of a linear model: R's ``coef(lm(formula, data))[coef]``.

    Missing values are refused. A resample that is rank-deficient or lacks a level has no value.

    Parameters
    ----------
    formula : str
        In formulaic's notation, which is R's but for Python inside functions: ``I(age**2)``. It
        runs code, so never take one from a file that you do not trust. A transform that depends on
        other rows, such as `scale` or `poly`, is refitted on each resample, at about R's speed.
    coef : str or list, optional
        Names of coefficients, formulaic's or R's, or of whole terms. By default all.

    Examples
    --------
    >>> import addinf_py as ai
    >>> trial = {"y": [1, 3, 6, 10], "arm": ["control", "control", "drug", "drug"]}
    >>> round(ai.stats.OLS("y ~ arm", coef="arm")(trial), 6)
    6.0
    """

    def __init__(self, formula: str, coef: Any = None) -> None:
        super().__init__(formula, None, coef)


class GLM(_Coefficients):
    """Coefficients of a logistic or Poisson model: R's ``coef(glm(formula, family, data))[coef]``.

    A resample whose outcomes are separated has no value, where R would give a huge one.

    Parameters
    ----------
    formula, coef
        As for `OLS`. A term ``offset(log(time))`` works as in R.
    family : {"binomial", "poisson"}
        A binomial response is 0 and 1, booleans, or two categories of which the second is success.

    Examples
    --------
    >>> import addinf_py as ai
    >>> trial = {"cured": [0, 1, 0, 1, 1, 1], "arm": [0, 0, 1, 1, 1, 1]}
    >>> round(ai.stats.GLM("cured ~ arm", family="binomial", coef="arm")(trial), 4)  # log(3)
    1.0986
    """

    def __init__(self, formula: str, family: str = "binomial", coef: Any = None) -> None:
        super().__init__(formula, as_choice(family, "family", ("binomial", "poisson")), coef)
