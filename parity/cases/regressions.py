"""`OLS` and `GLM` against `lm` and `glm`: on the data, and resample by resample."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
import pandas as pd

import addinf_py as ai
from parity.analysis import Analysis, Info, Twin
from parity.case import Case, Outputs, r_literal
from parity.references import BASE_R

_N, _RESAMPLES = 90, 30


def _patients() -> pd.DataFrame:
    stream = ai.RStream(3)
    age, arm = stream.rnorm(_N, 60, 9).round(1), np.arange(_N) % 2
    risk = 0.8 * arm - 0.04 * (age - 60)
    columns = {
        "arm": arm,
        "age": age,
        "smoker": stream.runif(_N) < 0.4,
        "site": np.array(["north", "east", "south"])[stream.sample(3, _N)],
        "dose": pd.Categorical.from_codes(stream.sample(3, _N), ["low", "high", "mid", "none"]),
        "stage": pd.Categorical.from_codes(stream.sample(3, _N), ["i", "ii", "iii"], ordered=True),
        "tiny": stream.rnorm(_N).round(3) * 2.0**-30,
        "huge": (stream.rnorm(_N, 1e9, 1e7)).round(),
        "far": np.r_[1e7, stream.rnorm(_N - 1).round(3)],
        "years": (0.5 + 3 * stream.runif(_N)).round(2),
        "y": (risk + stream.rnorm(_N)).round(3),
        "cured": stream.runif(_N) < 1 / (1 + np.exp(-risk)),
        "visits": np.floor(-3 * np.exp(risk) * np.log(stream.runif(_N))),
    }
    return pd.DataFrame(columns)


PATIENTS = _patients()


def _twin(formula: str, family: str | None, coef: str | None = None) -> Twin:
    in_r = formula.replace("**", "^")
    fit = f"lm({in_r}, d)" if family is None else f"glm({in_r}, {family}, d)"
    statistic = (
        ai.stats.OLS(formula, coef) if family is None else ai.stats.GLM(formula, family, coef)
    )
    return Twin(
        f"function(d) unname(coef({fit}){f'[{r_literal(coef)}]' if coef else ''})", statistic
    )


def regression_case(formula: str, family: str | None = None, data: Any = PATIENTS) -> Case:
    twin = _twin(formula, family)
    code = f"""
        dd <- {r_literal(data)}; f <- {twin.r}; set.seed(1, sample.kind = "Rejection")
        resampled <- replicate({_RESAMPLES}, f(dd[sample(nrow(dd), replace = TRUE), ]))
        list(coefficients = f(dd), std_errors = apply(na.omit(t(rbind(resampled))), 2, sd))
    """

    def python() -> Outputs:
        with warnings.catch_warnings():
            # A resample with an empty cell is left out on both sides, by R without a word.
            warnings.filterwarnings("ignore", ".* has no value in", ai.AddInfWarning)
            result = ai.combine(data, twin.python, n_resamples=_RESAMPLES, rng=ai.RStream(1))
        return {"coefficients": result.estimate, "std_errors": result.std_error}

    return Case(f"{family or 'lm'}: {formula}", BASE_R, code, python)


_LINEAR = [
    "y ~ arm + age",
    "y ~ site * age + smoker",
    "y ~ dose * site",
    "y ~ 0 + site + age",
    "y ~ smoker:age",
    "y ~ site / age",
    "y ~ (arm + age + smoker)**2",
    "y ~ stage * arm",
    "y ~ tiny + huge + age",
    "y ~ far + arm",
    "log(years) ~ factor(arm) + I(age**2) + sqrt(age) + offset(y)",
    "y ~ scale(age) * arm",
    "y ~ poly(age, 2)",
]

CASES = [
    *map(regression_case, _LINEAR),
    regression_case("y - log(years, 2) ~ arm"),
    regression_case("1 - arm ~ age", "binomial"),
    regression_case("cured ~ arm + age", "binomial"),
    regression_case("cured ~ site + smoker * arm + huge + tiny", "binomial"),
    regression_case("visits ~ arm * dose + age", "poisson"),
    regression_case("visits ~ arm + scale(age) + offset(log(years))", "poisson"),
    *(
        Analysis(
            "MVAR",
            PATIENTS[["arm", "age", response]],
            _twin(f"{response} ~ arm + age", family, "arm"),
            [Info(_twin(f"{response} ~ arm", family, "arm"), 0.7, 0.01)],
            options={"nboots": 100},
        ).case(f"MVAR 2022: a coefficient of {family or 'lm'}")
        for response, family in (("y", None), ("cured", "binomial"))
    ),
]
