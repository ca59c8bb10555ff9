"""Log hazard ratios, as R's `coxph` gives them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from addinf_py._censoring.timefix import MergedTimes
from addinf_py._errors import InputError
from addinf_py._inputs import as_choice
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Traits
from addinf_py.stats._coefficients import Coefficients
from addinf_py.stats._cox import TIES, CoxRegression
from addinf_py.stats._formula import Design


@dataclass(frozen=True, repr=False, init=False)
class Cox(Coefficients):
    """Log hazard ratios of Cox's model: R's ``coef(coxph(formula, data))[coef]``.

    If the likelihood has no finite maximum, as when a group has no events, R warns and gives a huge
    coefficient. Here such data are refused, and such a resample is left out.

    Parameters
    ----------
    formula : str
        With ``Surv(time, status)`` as the response. The status is coded 0/1, 1/2 or False/True,
        and the higher code marks an event. For late entry, covariates that change or repeated
        events, the response is ``Surv(start, stop, status)``: a row is at risk after its start, and
        up to its stop. Terms are as for `OLS`, and may include ``strata()`` and ``offset()``.
    coef, missing, weights, subset
        As for `OLS`.
    ties : {"efron", "breslow"}
        How to treat events at the same time. Efron's method is R's default, and Breslow's is the
        default of SAS and Stata.

    Returns
    -------
    callable
        From a data set to a float for one coefficient, and otherwise to a Series.

    References
    ----------
    Therneau and Grambsch (2000). Modeling Survival Data: Extending the Cox Model. Springer.

    Examples
    --------
    >>> import addinf_py as ai
    >>> trial = {"time": [1, 1, 6, 6, 8, 9], "died": [1, 0, 1, 1, 0, 1], "arm": [1, 1, 1, 0, 0, 0]}
    >>> round(ai.stats.Cox("Surv(time, died) ~ arm", coef="arm")(trial), 6)
    1.676857
    """

    ties: str
    _is_survival = _has_baseline_hazard = True

    def __init__(
        self,
        formula: str,
        coef: Any = None,
        *,
        ties: str = "efron",
        missing: str = "raise",
        weights: str | None = None,
        subset: str | None = None,
    ) -> None:
        object.__setattr__(self, "ties", as_choice(ties, "ties", TIES))
        super().__init__(formula, coef, missing=missing, weights=weights, subset=subset)

    def _options(self) -> dict[str, Any]:
        return super()._options() | {"ties": None if self.ties == "efron" else self.ties}

    def _traits(self, data: Data) -> Traits:
        return super()._traits(data)._replace(is_logarithm=True)

    def _engine(self, design: Design) -> CoxRegression:
        if design.surv_type not in ("right", "counting"):
            raise InputError(
                f"{self!r} has {design.surv_type}-censored times, which Cox's model does not fit. "
                "Use ai.stats.SurvReg."
            )
        is_counting = design.surv_type == "counting"
        if is_counting:
            self._check_order_of_times(design)
        return CoxRegression(
            design.predictors,
            design.response[:, -2],
            design.response[:, -1] == 1,
            start=design.response[:, 0] if is_counting else None,
            strata=design.strata,
            weights=design.weights,
            offset=design.offset,
            ties=self.ties,
        )

    def _check_order_of_times(self, design: Design) -> None:
        """Times that differ by rounding alone are equal, as in `coxph`."""
        times = design.response[:, :2]
        start, stop = MergedTimes(times.ravel()).ranks.reshape(-1, 2).T
        if (bad := stop <= start).any():
            first = times[bad][0]
            raise InputError(
                f"In {self!r}, each stop time must be after its start time. It is not at "
                f"{design.positions(bad)}, where the first starts at {first[0]:g} and stops at "
                f"{first[1]:g}. Correct those rows, or leave them out with subset=."
            )

    def _why_no_value(self, design: Design) -> str:
        if not design.response[:, -1].any():
            return f"{self!r} has no value: no row has an event. Check how the status is coded."
        if design.surv_type == "counting" and (aliased := self._engine(design).aliased).any():
            return (
                f"In {self!r}, {design.names[aliased.argmax()]!r} has no value: among the rows "
                "at risk at any one time, it is constant or follows from the other columns. Leave "
                "it out of the formula."
            )
        return (
            f"{self!r} has no finite maximum: a group has no events, or a predictor perfectly "
            "predicts the order of the events. Use fewer predictors, or merge rare levels."
        )
