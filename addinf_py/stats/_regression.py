"""Coefficients of linear and generalised linear models, as R's `lm` and `glm` give them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from addinf_py._errors import InputError
from addinf_py._inputs import Flags, as_choice, show
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Influence, Statistic, Traits
from addinf_py.stats._coefficients import Coefficients
from addinf_py.stats._formula import Design
from addinf_py.stats._least_squares import Family, Regression
from addinf_py.stats._subsets import Group
from addinf_py.stats._uncensored import Mean

BINOMIAL = ("binomial", "quasibinomial")
FAMILIES = (*BINOMIAL, "poisson")


class LinearPredictor(Coefficients):
    """A statistic of a model that `lm` or `glm` would fit."""

    @property
    def _family(self) -> str:
        return "gaussian"

    def _informative(self, design: Design) -> Design:
        y = design.response
        if y.ndim == 1:
            return design
        if self._family == "gaussian":
            raise InputError(f"{self!r} takes one response. Give each its own statistic.")
        if self._family not in BINOMIAL or y.shape[1] != 2:
            raise InputError(
                f"{self!r} takes one response, or cbind(successes, failures) if it is binomial."
            )
        self._refuse(design, y.min(axis=1) < 0, "counts of 0 or more")
        return design.of_rows(y.sum(axis=1) > 0)

    def _engine(self, design: Design) -> Regression:
        y, trials, name = design.response, None, self._family
        if name == "gaussian":
            return Regression(design.predictors, y, design.offset, None, design.weights)
        if y.ndim == 2:
            trials = y.sum(axis=1)
            y = y[:, 0] / trials
        elif name == "poisson":
            self._refuse(design, y < 0, "0 or more")
        elif name == "quasibinomial" or self.weights is not None:
            self._refuse(design, (y < 0) | (y > 1), "a share from 0 to 1")
        else:
            wanted = "0 or 1, with a row per trial, or else cbind(successes, failures)"
            advice = ' For shares or probabilities, use family="quasibinomial".'
            self._refuse(design, (y != 0) & (y != 1), wanted, advice)
        # A quasi-family differs only in a factor on the variance, which moves no coefficient.
        family = Family(name.removeprefix("quasi"))
        return Regression(design.predictors, y, design.offset, family, design.weights, trials)

    def _refuse(self, design: Design, bad: Flags, wanted: str, advice: str = "") -> None:
        if bad.any():
            raise InputError(
                f"The response of {self!r} must be {wanted}; got {show(design.response[bad])} at "
                f"{design.positions(bad)}.{advice}"
            )

    @property
    def _response(self) -> str:
        return self.formula.partition("~")[0].strip(" `")

    def _share_of_events(self, data: Data, in_arm: Flags, name: str) -> Statistic | None:
        """The response's share in some of the fitted rows, if it is a column of zeros and ones."""
        design, column = self._model(data).design, self._response
        try:
            is_that_column = np.array_equal(data.column(column)[design.rows], design.response)
        except InputError:
            return None
        if not (is_that_column and np.isin(design.response, (0, 1)).all()) or self.weights:
            return None
        share = Mean(column, subset=Group.of(name, self._among_all(data, in_arm)))
        return Statistic(share, repr(share))

    def _among_all(self, data: Data, of_fitted: Flags) -> Flags:
        return np.bincount(self._model(data).design.rows[of_fitted], minlength=data.n_rows) > 0

    def _departures(self, design: Design) -> list[str]:
        if self._family != "gaussian" or not design.has_factor_response:
            return []
        return ["the response counts as 0 and 1, where R's lm takes 1 and 2. Compare it with ==."]


class OLS(LinearPredictor):
    """Coefficients of a linear model: R's ``coef(lm(formula, data, subset, weights))[coef]``.

    A resample has no value if it does not determine a chosen coefficient, as when it lacks that
    level or the baseline.

    Parameters
    ----------
    formula : str
        As in R. It gives R's model matrix, or is refused by name. Python works inside it too, as
        in ``np.log(age)``, so it runs code: never take one from a file that you do not trust. A
        term that depends on other rows, such as `scale` or `poly`, is refitted on each resample.
    coef : str or list, optional
        Names of coefficients, ours (``arm[T.drug]``) or R's (``armdrug``), or of whole terms. By
        default all.
    missing : {"raise", "drop"}
        "drop" leaves out this model's incomplete rows within each resample, as `lm` does.
    weights : str, optional
        A column, or an expression such as ``"1 / se^2"``.
    subset : str, optional
        A condition, such as ``"age > 40"``. All rows are resampled; those that meet it are fitted.

    Examples
    --------
    >>> import addinf_py as ai
    >>> trial = {"y": [1, 3, 6, 10, None], "arm": ["control", "control", "drug", "drug", "drug"]}
    >>> round(ai.stats.OLS("y ~ arm", coef="arm", missing="drop")(trial), 6)
    6.0
    """

    family = None

    def _influence(self, data: Data) -> Influence | None:
        """Least squares never separate, and their refits are quick."""
        found = super()._influence(data)
        return None if found is None else found._replace(replaces_refits=False)

    def _traits(self, data: Data) -> Traits:
        """The slope of events on one column of zeros and ones is a risk difference."""
        traits, model = super()._traits(data), self._model(data)
        x = model.design.predictors
        if model.chosen != [1] or x.shape[1] != 2 or model.design.offset.any():
            return traits
        if not ((x[:, 0] == 1).all() and np.array_equal(np.unique(x[:, 1]), [0, 1])):
            return traits
        name = model.design.names[1]
        first, second = (
            self._share_of_events(data, x[:, 1] == k, f"{name} == {k}") for k in (0, 1)
        )
        if first is None or second is None:
            return traits
        groups = (first.rows_used(data), second.rows_used(data))
        return traits._replace(bounds=(-1, 1), arms=(first, second), groups=groups)


@dataclass(frozen=True, repr=False, init=False)
class GLM(LinearPredictor):
    """Coefficients of a logistic or Poisson model: R's ``coef(glm(formula, family, data))[coef]``.

    A resample whose outcomes are separated has no value, where R would give a huge one.

    Parameters
    ----------
    formula, coef, missing, weights, subset
        As for `OLS`. A term ``offset(log(time))`` works as in R.
    family : {"binomial", "quasibinomial", "poisson"}
        A binomial response is 0 and 1, booleans, two categories of which the second is success,
        ``cbind(successes, failures)``, or a share with its number of trials as `weights`. A
        quasi-binomial one may be any share, such as a predicted probability.

    Examples
    --------
    >>> import addinf_py as ai
    >>> trial = {"cured": [0, 1, 0, 1, 1, 1], "arm": [0, 0, 1, 1, 1, 1]}
    >>> round(ai.stats.GLM("cured ~ arm", family="binomial", coef="arm")(trial), 4)  # log(3)
    1.0986
    """

    family: str

    def __init__(
        self,
        formula: str,
        family: str = "binomial",
        coef: Any = None,
        *,
        missing: str = "raise",
        weights: str | None = None,
        subset: str | None = None,
    ) -> None:
        object.__setattr__(self, "family", as_choice(family, "family", FAMILIES))
        super().__init__(formula, coef, missing=missing, weights=weights, subset=subset)

    @property
    def _family(self) -> str:
        return self.family

    def _options(self) -> dict[str, Any]:
        return {"family": self.family, **super()._options()}

    def _traits(self, data: Data) -> Traits:
        return super()._traits(data)._replace(is_logarithm=True)

    def _why_no_value(self, design: Design) -> str:
        return (
            f"{self!r} has no finite maximum: the predictors separate the outcomes, or a group "
            "has no events. Use fewer predictors, or merge rare levels."
        )
