"""What all statistics with a formula share: the rows, the choice of coefficients, and refitting."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from addinf_py._errors import InputError, NotIdentifiedError
from addinf_py._inputs import MISSING_RULES, Flags, Floats, Indices, as_choice, show
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch, BatchedStatistic, Evaluated, Influence, Traits
from addinf_py.stats._engine import Engine, Linearised
from addinf_py.stats._formula import (
    Design,
    Frame,
    Specification,
    Table,
    design_of,
    frame_of,
    report,
)
from addinf_py.stats._linear_algebra import identify


class _Model(NamedTuple):
    table: Table
    design: Design
    chosen: list[int]
    engine: Engine
    reads_other_rows: bool


@dataclass(frozen=True, repr=False, init=False)
class Coefficients(BatchedStatistic):
    formula: str
    coef: str | tuple[str, ...] | None
    missing: str
    weights: str | None
    subset: str | None
    _is_survival: ClassVar[bool] = False
    _has_baseline_hazard: ClassVar[bool] = False

    def __init__(
        self,
        formula: str,
        coef: Any = None,
        *,
        missing: str = "raise",
        weights: str | None = None,
        subset: str | None = None,
    ) -> None:
        if not isinstance(formula, str):
            raise InputError(f'formula must be text, such as "y ~ arm"; got {show(formula)}.')
        if not (coef is None or isinstance(coef, str)):
            coef = tuple(coef) if np.ndim(coef) == 1 else (coef,)
            if not coef or not all(isinstance(name, str) for name in coef):
                raise InputError(f"coef must be a name, a list of names or None; got {show(coef)}.")
        for name, code in (("weights", weights), ("subset", subset)):
            if not (code is None or isinstance(code, str)):
                raise InputError(
                    f"{name} must be text: a column's name, or an expression of columns; got "
                    f"{show(code)}. Add it to the data, so that it is resampled with them."
                )
        missing = as_choice(missing, "missing", MISSING_RULES)
        vars(self).update(
            formula=formula, coef=coef, missing=missing, weights=weights, subset=subset
        )
        self._specification.check()

    @abstractmethod
    def _engine(self, design: Design) -> Engine: ...

    def _engine_in(self, frame: Frame, design: Design) -> Engine:
        """For a statistic that needs more of the formula than its design."""
        return self._engine(design)

    def _informative(self, design: Design) -> Design:
        """Without the rows that say nothing."""
        return design

    def _departures(self, design: Design) -> list[str]:
        """Where R would fit this design otherwise."""
        return []

    def _why_no_value(self, design: Design) -> str:
        return f"{self!r} has no value on these data."

    @property
    def _specification(self) -> Specification:
        return Specification(
            self.formula,
            self.missing == "drop",
            self.weights,
            self.subset,
            self._is_survival,
            self._has_baseline_hazard,
        )

    def _options(self) -> dict[str, Any]:
        return {
            "coef": list(self.coef) if isinstance(self.coef, tuple) else self.coef,
            "missing": None if self.missing == "raise" else self.missing,
            "weights": self.weights,
            "subset": self.subset,
        }

    def __repr__(self) -> str:
        given = "".join(f", {name}={value!r}" for name, value in self._options().items() if value)
        return f"{type(self).__name__}({self.formula!r}{given})"

    def __call__(self, data: Any) -> Any:
        table = Data(data)
        value, labels = self._on(table), self._labels(table)
        return value if labels is None else pd.Series(value, labels)

    def _model(self, data: Data) -> _Model:
        return data.cached(self, lambda: self._build(data))

    def _build(self, data: Data) -> _Model:
        given = data.as_pandas_or_array()
        if not isinstance(given, pd.DataFrame) and not getattr(given.dtype, "names", None):
            raise InputError(f"{self!r} needs data with named columns, such as a DataFrame.")
        table = data.cached(Table, lambda: Table(pd.DataFrame(given)))
        frame = frame_of(self._specification, table)
        design = self._informative(design_of(frame))
        if not design.coefficients:
            raise InputError(f"{self.formula!r} has no coefficient. Give it a term.")
        if not design.rows.size:
            raise InputError(f"{self!r} has no row with a weight above 0.")
        frame.scope.departures += self._departures(design)
        chosen, engine = self._chosen(design), self._engine_in(frame, design)
        report(frame)
        return _Model(table, design, chosen, engine, frame.scope.reads_other_rows)

    def _chosen(self, design: Design) -> list[int]:
        if self.coef is None:
            return list(range(len(design.coefficients)))
        wanted = [self.coef] if isinstance(self.coef, str) else self.coef
        return [place for name in wanted for place in _places(name, design)]

    def _is_number(self, chosen: list[int]) -> bool:
        return isinstance(self.coef, str) and len(chosen) == 1

    def _labels(self, data: Data) -> pd.Index | None:
        model = self._model(data)
        return None if self._is_number(model.chosen) else pd.Index(model.design.names)[model.chosen]

    def _traits(self, data: Data) -> Traits:
        model = self._model(data)
        chosen = (model.design.coefficients[place] for place in model.chosen)
        return Traits(spellings=tuple(coefficient.spellings for coefficient in chosen))

    def _rows_used(self, data: Data) -> Flags:
        return np.bincount(self._model(data).design.rows, minlength=data.n_rows) > 0

    def _linearised(self, data: Data) -> Linearised | None:
        """Of the chosen coefficients, if each has a value. The design is taken as fixed."""

        def of_chosen() -> Linearised | None:
            model = self._model(data)
            every, chosen = model.engine.linearised(), model.chosen
            if every is None or not np.isfinite(every.influence[:, chosen]).all():
                return None
            return Linearised(every.influence[:, chosen], every.leverage)

        return data.cached((self, Linearised), of_chosen)

    def _influence(self, data: Data) -> Influence | None:
        fit = self._linearised(data)
        return None if fit is None else self._of_all_rows(fit, data)

    def _of_all_rows(self, fit: Linearised, data: Data) -> Influence:
        rows = self._model(data).design.rows
        values, leverage = np.zeros((data.n_rows, fit.influence.shape[1])), np.zeros(data.n_rows)
        values[rows], leverage[rows] = fit.influence, fit.leverage
        return Influence(values, leverage)

    def _evaluate(self, batch: Batch) -> Evaluated:
        model = self._model(batch.data)
        design = model.design
        if model.reads_other_rows:
            values = np.array([self._refitted(model, rows) for rows in batch.rows])
        else:
            counts = batch.row_counts()
            if design.rows.size < batch.data.n_rows:
                counts = counts.take(design.rows, axis=1)
            values = model.engine.fit(counts)
            for place in np.flatnonzero(np.isnan(values).any(axis=1)):
                if _has_lone_level(design, counts[place] > 0):
                    values[place] = np.nan
            values = values[:, model.chosen]
        return Evaluated(values[:, 0] if self._is_number(model.chosen) else values)

    def _refitted(self, model: _Model, rows: Indices) -> Floats:
        """With the formula's variables worked out anew on the resample, as R does."""
        no_value = np.full(len(model.chosen), np.nan)
        try:
            frame = frame_of(self._specification, model.table.resample(rows))
            design = self._informative(design_of(frame, like=model.design))
            if not design.rows.size or design.predictors.shape[1] != len(design.coefficients):
                return no_value
            values = self._engine_in(frame, design).fit(np.ones((1, design.rows.size)))[0]
        except (InputError, NotIdentifiedError):
            return no_value
        is_lost = np.isnan(values).any() and _has_lone_level(design, design.weights > 0)
        return no_value if is_lost else values[model.chosen]

    def _check_identified(self, data: Data) -> None:
        model = self._model(data)
        design = model.design
        n_baselines = design.strata.max() + 1 if self._has_baseline_hazard else 0
        strata = design.strata[:, None] == np.arange(n_baselines)
        columns = np.sqrt(design.weights)[:, None] * np.hstack([strata, design.predictors])
        independent, estimable = (flags[strata.shape[1] :] for flags in identify(columns))
        if estimable[model.chosen].all():
            raise NotIdentifiedError(self._why_no_value(design))
        lost = [place for place in model.chosen if not independent[place]]
        aliased = design.coefficients[lost[0] if lost else int(independent.argmin())]
        if term := next((each for each in design.without_margins if each in aliased.term), None):
            raise InputError(
                f"In {self.formula!r}, {term} lacks its main effects, so R would leave a "
                "coefficient NA. Join the factors with *, or drop the intercept with 0 +."
            )
        raise NotIdentifiedError(
            f"In {self!r}, the other columns determine {aliased.name!r}, so its coefficient has "
            "no value. Leave it out of the formula, or use more rows."
        )


def _places(name: str, design: Design) -> list[int]:
    """Of the coefficient that we call so, or else of that term, or else in another spelling."""
    if name in design.names:
        return [design.names.index(name)]

    def is_among(spellings: Iterable[str]) -> bool:
        return name.replace(" ", "") in (each.replace(" ", "") for each in spellings)

    if in_term := [j for j, each in enumerate(design.coefficients) if is_among(each.term)]:
        return in_term
    found = [j for j, each in enumerate(design.coefficients) if is_among(each.spellings)]
    if len(found) != 1:
        choices = [design.names[j] for j in found] or design.names
        raise InputError(f"coef must be among {choices}; got {name!r}.")
    return found


def _has_lone_level(design: Design, is_drawn: Flags) -> bool:
    """R fits nothing if a factor has lost all its levels but one."""
    return any(
        len(factor.levels) > 1 and np.unique(factor.codes[is_drawn]).size < 2
        for factor in design.factors.values()
    )
