"""Each row's influence on a regression, against R and against numerical derivatives."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import addinf_py as ai
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch
from addinf_py.stats import GLM, OLS, Cox
from addinf_py.stats._formula import rows_meeting
from parity import bridge
from parity.case import r_literal
from parity.references import SURVIVAL
from tests.support import need


def _patients(n=60):
    rng = np.random.default_rng(5)
    data = pd.DataFrame({"arm": np.arange(n) % 2, "age": rng.normal(60, 10, n)})
    return data.assign(
        site=rng.choice(["a", "b", "c"], n),
        w=rng.uniform(0.3, 3, n),
        y=rng.normal(data["arm"], 1 + data["arm"]),
        late=np.where(rng.random(n) < 0.2, np.nan, rng.normal(size=n)),
        cured=1 * (rng.random(n) < 0.3 + 0.3 * data["arm"]),
        visits=rng.poisson(2, n),
        time=rng.integers(1, 12, n),
        died=1 * (rng.random(n) < 0.7),
    )


DATA = _patients()
MODELS = [
    (OLS, "y ~ arm * age + offset(time)", {}),
    (OLS, "y ~ arm + poly(age, 2)", {}),
    (GLM, "cured ~ arm + age + site", {"family": "binomial"}),
    (GLM, "cbind(visits, time) ~ arm + age", {"family": "binomial"}),
    (GLM, "visits ~ arm + scale(age) + offset(log(time))", {"family": "poisson"}),
    (Cox, "Surv(time, died) ~ arm + age", {"ties": "efron"}),
    (Cox, "Surv(time, died) ~ arm + age + strata(site) + offset(y / 3)", {"ties": "efron"}),
    (Cox, "Surv(time, died) ~ arm + age + strata(site)", {"ties": "breslow"}),
    (Cox, "Surv(time - visits - 1, time, died) ~ arm + age + strata(site)", {"ties": "efron"}),
    (Cox, "Surv(time - age / 20, time, died) ~ arm + y", {"ties": "breslow"}),
]


@pytest.mark.parametrize(("kind", "formula", "options"), MODELS)
def test_influence_and_leverage_live(kind, formula, options):
    need(SURVIVAL)
    given = "".join(f", {name} = {value!r}" for name, value in options.items())
    fit = {
        OLS: "lm({}, d, weights = w)",
        # R's weights are those before its last step, so it is made to take a needless one.
        GLM: "glm({0}, data = d, weights = w, start = coef(glm({0}, data = d, weights = w)))",
        Cox: "coxph({}, d, weights = w, robust = FALSE)",
    }[kind].format(formula + given)
    # Unlike that of coxph, the dfbeta of lm leaves the row out, and so divides by 1 - h.
    parts = """h = hatvalues(fit), dfbeta = model.matrix(fit) %*% summary(fit)$cov.unscaled *
        fit$weights * fit$residuals"""
    if kind is Cox:
        parts = 'h = 0 * d$w, dfbeta = residuals(fit, "dfbeta")'
    code = f"d <- {r_literal(DATA)}; fit <- suppressWarnings({fit}); list({parts})"
    expected = bridge.run(SURVIVAL, code)
    statistic, data = kind(formula, weights="w", **options), Data(DATA)
    values, leverage, replaces_refits, _ = statistic._influence(data)
    assert replaces_refits == statistic._traits(data).is_logarithm == (kind is not OLS)
    assert_allclose(values.ravel(), expected["dfbeta"], rtol=1e-6, atol=1e-10)
    assert_allclose(leverage, expected["h"], rtol=1e-6)


@pytest.mark.parametrize(("kind", "formula", "options"), MODELS)
def test_influence_is_the_derivative_by_a_rows_weight(kind, formula, options):
    statistic, step = kind(formula, weights="w", **options), 1e-3
    found = statistic._influence(Data(DATA)).values
    for row in (0, 17, 59):
        up, down = (
            statistic(DATA.assign(w=DATA["w"] * (1 + change * (DATA.index == row))))
            for change in (step, -step)
        )
        assert_allclose(found[row], (up - down) / (2 * step), rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize(
    ("kind", "response"), [(OLS, "y"), (GLM, "cured"), (Cox, "Surv(time, died)")]
)
def test_unused_rows_and_aliased_columns_change_nothing(kind, response):
    data = DATA.assign(w=DATA["w"] * (DATA.index != 3))
    is_used = (data["late"].notna() & (data["age"] > 50) & (data["w"] > 0)).to_numpy()
    options = {"coef": ["late", "arm"], "weights": "w"}
    full = kind(
        f"{response} ~ age + I(2 * age) + arm + late", missing="drop", subset="age > 50", **options
    )
    plain = kind(f"{response} ~ late + arm + age", **options)
    every, used = Data(data), Data(data[is_used])
    for found, expected in zip(full._influence(every)[:2], plain._influence(used)[:2], strict=True):
        assert_allclose(found[is_used], expected, atol=1e-10)
        assert not found[~is_used].any()


@pytest.mark.parametrize(
    "statistic",
    [
        OLS("y ~ age + I(2 * age)", "age"),
        GLM("I(age > 60) ~ age"),
        Cox("Surv(time, died * arm) ~ arm"),
        Cox("Surv(time, 0 * died) ~ arm"),
    ],
)
def test_no_influence_without_a_value(statistic):
    assert statistic._influence(Data(DATA)) is None


def test_the_rows_that_meet_a_condition():
    expected = (DATA["site"] == "a") & (DATA["age"] > 55)
    assert_array_equal(rows_meeting("site == 'a' & age > 55", DATA), expected)
    assert_array_equal(rows_meeting("late > 0", DATA, drops_missing=True), DATA["late"] > 0)


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("late > 0", "'late' has missing values"),
        ("age > mean(age)", "other rows.*as a column"),
        ("arm", "must be a condition"),
        ("height > 1", "^subset='height > 1' is refused. The data have no column"),
        ("arm == placebo", "no column 'placebo'.*put it in quotes"),
    ],
)
def test_conditions_that_are_refused(condition, message):
    with pytest.raises(ai.InputError, match=message):
        rows_meeting(condition, DATA)


@pytest.mark.parametrize(
    ("kind", "formula", "fit"),
    [
        (OLS, "y ~ arm + factor(g)", "lm({}, d)"),
        (GLM, "cbind(visits + 1, time) ~ arm + factor(g)", "glm({}, binomial, d)"),
        (Cox, "Surv(time) ~ arm + factor(g)", "coxph({}, d)"),
    ],
)
def test_many_columns_on_resamples_live(kind, formula, fit):
    """These take another way through the algebra. The last resample lacks a level."""
    need(SURVIVAL)
    data = _patients(200).assign(g=np.arange(200) // 10)
    rows = np.random.default_rng(1).integers([[200], [200], [190]], size=(3, 200))
    code = f"""dd <- {r_literal(data)}
        list(arm = apply({r_literal(rows + 1.0)}, 1, function(i) {{
            d <- dd[i, ]; coef({fit.format(formula)})["arm"] }}))"""
    found = kind(formula, coef="arm")._evaluate(Batch(Data(data), rows)).values
    assert_allclose(found, bridge.run(SURVIVAL, code)["arm"], rtol=1e-9)
