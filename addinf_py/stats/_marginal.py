"""The effect of a treatment on the mean outcome, adjusted for covariates by a regression."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from addinf_py._errors import InputError, NotIdentifiedError
from addinf_py._inputs import Flags, Floats, as_choice, show
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import (
    Batch,
    BatchedStatistic,
    Evaluated,
    Influence,
    Statistic,
    Traits,
)
from addinf_py.stats._formula import Design, Frame, both_arms
from addinf_py.stats._formula.values import as_factor
from addinf_py.stats._regression import BINOMIAL, FAMILIES, LinearPredictor
from addinf_py.stats._standardisation import SCALES, Standardisation


@dataclass(frozen=True, repr=False, init=False)
class MarginalEffect(LinearPredictor):
    """The effect of a treatment on the mean outcome, such as an adjusted risk difference.

    A regression predicts each row's outcome twice: as if it were in the first arm, and as if it
    were in the second. The effect compares the two means of those predictions. This is called
    standardisation, or g-computation, and equals R's ``predict(fit, type = "response")`` on both.

    Parameters
    ----------
    formula, missing, subset
        As for `GLM`. The means are over the rows that are fitted, each with its own offset.
    of : str
        The column of the treatment, which has two values. The effect is that of the second level
        against the first: 1 against 0, true against false, or the later text or category.
    family : {"binomial", "quasibinomial", "poisson", "gaussian"}
        As for `GLM`; "gaussian" is `OLS`.
    scale : {"difference", "ratio", "odds_ratio"}
        A ratio of the means or of their odds is given as its logarithm.
    weights : str, optional
        They weight the means as well as the fit. So do the trials of a binomial response.

    Examples
    --------
    >>> import addinf_py as ai
    >>> trial = {"cured": [0, 1, 0, 1, 1, 1], "arm": [0, 0, 1, 1, 1, 1]}
    >>> round(ai.stats.MarginalEffect("cured ~ arm", of="arm")(trial), 4)  # 3 of 4 less 1 of 2
    0.25
    """

    of: str
    family: str
    scale: str

    def __init__(
        self,
        formula: str,
        of: str,
        family: str = "binomial",
        scale: str = "difference",
        *,
        missing: str = "raise",
        weights: str | None = None,
        subset: str | None = None,
    ) -> None:
        if not isinstance(of, str):
            raise InputError(f'of must be a column\'s name, such as "arm"; got {show(of)}.')
        family = as_choice(family, "family", (*FAMILIES, "gaussian"))
        scale = as_choice(scale, "scale", tuple(SCALES))
        if scale == "odds_ratio" and family not in BINOMIAL:
            raise InputError(
                f'scale="odds_ratio" needs a binomial family; got {family!r}. Use scale="ratio".'
            )
        vars(self).update(of=of, family=family, scale=scale)
        super().__init__(formula, missing=missing, weights=weights, subset=subset)

    @property
    def _family(self) -> str:
        return self.family

    def _options(self) -> dict[str, Any]:
        return {"of": self.of, "family": self.family, "scale": self.scale, **super()._options()}

    def _engine_in(self, frame: Frame, design: Design) -> Standardisation:
        arms = both_arms(frame, design, self.of)
        return Standardisation(self._engine(design), arms.predictors, arms.offset, self.scale)

    def _chosen(self, design: Design) -> list[int]:
        return [0]

    def _is_number(self, chosen: list[int]) -> bool:
        return True

    def _traits(self, data: Data) -> Traits:
        table, rows = self._model(data).table, self._model(data).design.rows
        arms = as_factor(table.value(self.of).take(rows)).without_unused()
        first, second = (f"{self.of} == {level.key!r}" for level in arms.levels)
        direction = f"{second} {'minus' if self.scale == 'difference' else 'over'} {first}"
        traits = Traits(is_logarithm=self.scale != "difference", direction=direction)
        if self.family in BINOMIAL and self.scale == "difference":
            traits = traits._replace(bounds=(-1, 1))
        is_of_events = self.family == "binomial" and self._model(data).design.response.ndim == 1
        if not is_of_events or self.weights or self.scale == "odds_ratio" or not self._arms(data):
            return traits
        risks = (self._risk(data, arms.codes == arm, arm) for arm in (0, 1))
        return traits._replace(arms=tuple(risks))

    def _risk(self, data: Data, in_arm: Flags, arm: int) -> Statistic:
        """Where an arm has no events, or nothing else, the covariates change nothing in it."""
        name, outcomes = f"arm {arm + 1} of {self.of}", self._model(data).design.response[in_arm]
        if not np.ptp(outcomes) and (plain := self._share_of_events(data, in_arm, name)):
            return plain
        return Statistic(_StandardisedRisk(self, arm, int(in_arm.sum())), f"{name} in {self!r}")

    def _standardisation(self, data: Data) -> Standardisation:
        engine = self._model(data).engine
        assert isinstance(engine, Standardisation)
        return engine

    def _arms(self, data: Data) -> tuple[Floats, Influence] | None:
        """The standardised mean of each arm, and each row's influence on these two."""
        found = data.cached((self, "arms"), self._standardisation(data).arms)
        return None if found is None else (found[0], self._of_all_rows(found[1], data))

    def _check_identified(self, data: Data) -> None:
        if not self._standardisation(data).is_estimable:
            reason = (
                f"some rows cannot be predicted at both values of {self.of}. The other columns "
                "determine it, or it interacts with a level that is in one arm only. Leave out "
                "that term, or merge rare levels."
            )
        elif self.family == "gaussian":
            reason = 'a ratio needs both means to be above 0. Use scale="difference".'
        elif self.scale == "difference":
            reason = "the predictors separate the outcomes. Use fewer predictors."
        else:
            reason = (
                "an arm has no events or nothing else, or the predictors separate the outcomes. "
                'Use scale="difference", or fewer predictors.'
            )
        raise NotIdentifiedError(f"{self!r} has no value: {reason}")


# ruff: noqa: SLF001 (the class below is a view of the one above)
@dataclass(frozen=True)
class _StandardisedRisk(BatchedStatistic):
    """One of the two means that a `MarginalEffect` on events compares."""

    effect: MarginalEffect
    arm: int
    n_in_arm: int

    def _evaluate(self, batch: Batch) -> Evaluated:
        counts = batch.row_counts().take(self.effect._model(batch.data).design.rows, axis=1)
        return Evaluated(self.effect._standardisation(batch.data).means(counts)[:, self.arm])

    def _traits(self, data: Data) -> Traits:
        return Traits(is_share=True, events=(self.effect._response,), n_trials=self.n_in_arm)

    def _rows_used(self, data: Data) -> Flags:
        return self.effect._rows_used(data)

    def _influence(self, data: Data) -> Influence:
        found = self.effect._arms(data)
        assert found is not None
        means, influence = found
        is_certain = means[self.arm] in (0, 1)
        return influence._replace(values=influence.values[:, [self.arm]] * (not is_certain))
