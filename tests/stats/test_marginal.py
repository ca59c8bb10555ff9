"""`MarginalEffect`, against R's `predict` on both arms and against derivations."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import addinf_py as ai
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch
from addinf_py.stats import GLM, MarginalEffect
from parity import bridge
from parity.case import r_literal
from parity.references import BASE_R
from tests.support import need


def _trial(n=80):
    rng = np.random.default_rng(2)
    arm, age, row = np.arange(n) % 2, rng.normal(60, 10, n), np.arange(n)
    cured = 1 * (rng.logistic(arm + (age - 65) / 15) > 0)
    return pd.DataFrame({"arm": arm, "age": age}).assign(
        drug=np.where(arm, "new", "old"),
        site=rng.choice(["a", "b"], n),
        w=rng.uniform(0.3, 3, n),
        y=rng.normal(5 + arm * age / 30),
        share=rng.beta(2 + arm, 2),
        visits=rng.poisson(1 + arm),
        time=rng.integers(1, 6, n),
        # The level "rare" has no cure, and some resamples lack it.
        clinic=np.where(row < 2, "rare", np.where(row % 3, "a", "b")),
        cured=cured * (row >= 2),
        late=np.where(row % 7, age, np.nan),
    )


TRIAL = _trial()
ROWS = np.vstack([np.arange(80), np.random.default_rng(0).integers(80, size=(12, 80))])
MODELS = [
    ("cured ~ arm * age", "arm", "binomial", "difference"),
    ("cured ~ drug * site + age", "drug", "binomial", "ratio"),
    ("cured ~ factor(arm) + clinic + age", "arm", "binomial", "odds_ratio"),
    ("cured ~ arm + I(arm * age) + I(age^2)", "arm", "binomial", "difference"),
    ("cured ~ interaction(drug, site)", "drug", "binomial", "difference"),
    ("cured ~ 0 + site + I(drug == 'old') + late", "drug", "binomial", "difference"),
    ("cured ~ scale(arm) * poly(age, 2) + clinic", "arm", "binomial", "difference"),
    ("cbind(visits, time) ~ arm + age", "arm", "binomial", "odds_ratio"),
    ("share ~ arm * age", "arm", "quasibinomial", "difference"),
    ("visits ~ arm * age + offset(log(time))", "arm", "poisson", "difference"),
    ("visits ~ age + offset(log(time + arm))", "arm", "poisson", "ratio"),
    ("y ~ arm * age + I(1 - arm)", "arm", "gaussian", "difference"),
    ("y ~ arm * age", "arm", "gaussian", "ratio"),
]


def on_resamples(statistic, rows=ROWS, data=TRIAL):
    return statistic._evaluate(Batch(Data(data), rows)).values


@pytest.mark.parametrize(("formula", "of", "family", "scale"), MODELS)
def test_it_is_rs_prediction_on_both_arms_live(formula, of, family, scale):
    need(BASE_R)
    transform = {"difference": "c", "ratio": "log", "odds_ratio": "qlogis"}[scale]
    code = f"""dd <- {r_literal(TRIAL)}
        list(effects = suppressWarnings(apply({r_literal(ROWS + 1.0)}, 1, function(i) {{
            fit <- glm({formula}, {family}, dd[i, ], weights = w, subset = age > 42)
            d <- dd[i, ][names(fitted(fit)), ]
            diff({transform}(sapply(sort(unique(d${of})), function(level) {{
                d${of} <- level
                weighted.mean(predict(fit, d, type = "response"), weights(fit))
            }})))
        }})))"""
    options = {"weights": "w", "subset": "age > 42", "missing": "drop"}
    found = on_resamples(MarginalEffect(formula, of, family, scale, **options))
    # In the clinic without a cure we give the limit, and R stops about 1e-8 short of it.
    shortfall = 1e-7 * ("clinic" in formula)
    assert_allclose(found, bridge.run(BASE_R, code)["effects"], rtol=1e-9, atol=shortfall)


@pytest.mark.parametrize(("formula", "of", "family", "scale"), MODELS)
def test_influence_is_the_derivative_by_a_rows_weight(formula, of, family, scale):
    statistic = MarginalEffect(formula, of, family, scale, weights="w", missing="drop")
    found, step = statistic._influence(Data(TRIAL)).values[:, 0], 1e-2
    for row in (1, 7, 18):
        up, down = (
            statistic(TRIAL.assign(w=TRIAL["w"] * (1 + change * (TRIAL.index == row))))
            for change in (step, -step)
        )
        assert found[row] == pytest.approx((up - down) / (2 * step), rel=1e-3, abs=1e-7)


def test_without_covariates_it_is_the_textbooks():
    risks, n = TRIAL.groupby("arm")["cured"].mean().to_numpy(), 40
    data = Data(TRIAL)
    for scale, value, variance in [
        ("difference", risks, risks * (1 - risks) / n),
        ("ratio", np.log(risks), (1 - risks) / (n * risks)),
        ("odds_ratio", np.log(risks / (1 - risks)), 1 / (n * risks * (1 - risks))),
    ]:
        statistic = MarginalEffect("cured ~ arm", "arm", scale=scale)
        assert statistic(TRIAL) == pytest.approx(value[1] - value[0])
        assert (statistic._influence(data).values ** 2).sum() == pytest.approx(variance.sum())
        assert (statistic._traits(data).bounds == (-1, 1)) == (scale == "difference")
        assert statistic._traits(data).is_logarithm == (scale != "difference")


def test_each_arm_is_its_own_share_without_covariates():
    risks = TRIAL.groupby("arm")["cured"].mean().to_numpy()
    means, influence = MarginalEffect("cured ~ arm", "arm")._arms(Data(TRIAL))
    assert_allclose(means, risks)
    expected = np.eye(2)[TRIAL["arm"]] * (TRIAL[["cured"]].to_numpy() - risks) / 40
    assert_allclose(influence.values, expected, atol=1e-12)


@pytest.mark.parametrize("term", ["I(arm - mean(arm))", "np.exp(arm)", "C(arm, contr.sum)"])
def test_the_coding_of_the_arms_changes_nothing(term):
    found, plain = (MarginalEffect(f"cured ~ {x} * age", "arm") for x in (term, "arm"))
    assert_allclose(on_resamples(found), on_resamples(plain))


def test_the_order_of_the_levels_decides_the_sign():
    statistic = MarginalEffect("cured ~ drug + age", "drug", subset="drug != 'other'")
    ordered = pd.Categorical(TRIAL["drug"], ["other", "old", "new"])
    assert statistic(TRIAL.assign(drug=ordered)) == pytest.approx(-statistic(TRIAL))
    assert statistic(TRIAL.assign(drug=ordered)) > 0


@pytest.mark.parametrize("n", [5, 300])
@pytest.mark.parametrize(("first", "second"), [(0, 0.4), (0, 1), (0, 0)])
def test_an_arm_without_events_has_a_difference_and_no_ratio(n, first, second):
    data = {"arm": np.repeat([0, 1], n), "y": (np.arange(n) < [[first * n], [second * n]]).ravel()}
    difference = MarginalEffect("y ~ arm", "arm")
    assert difference(data) == pytest.approx(second - first, abs=1e-9)
    variance = (difference._influence(Data(data)).values ** 2).sum()
    assert variance == pytest.approx(second * (1 - second) / n, abs=1e-9)
    with pytest.raises(ai.NotIdentifiedError, match="no events"):
        MarginalEffect("y ~ arm", "arm", scale="ratio")(data)


def test_a_resample_does_not_depend_on_its_batch():
    statistic = MarginalEffect("cured ~ arm * age + clinic", "arm")
    alone = [on_resamples(statistic, rows[None])[0] for rows in ROWS]
    assert_array_equal(on_resamples(statistic), alone)


@pytest.mark.parametrize("age", ["age", "scale(age)"])
def test_a_resample_that_cannot_predict_a_row_has_no_value(age):
    statistic = MarginalEffect(f"y ~ arm * clinic + {age}", "arm", "gaussian")
    in_rare = np.stack([(row == ROWS).any(axis=1) for row in (0, 1)]).sum(axis=0)
    assert set(in_rare) == {0, 1, 2}
    assert_array_equal(np.isnan(on_resamples(statistic)), in_rare == 1)


def test_it_is_a_target_and_a_source():
    target, source = (MarginalEffect(f"cured ~ {x}", "arm") for x in ("arm + age", "arm"))
    assert pickle.loads(pickle.dumps(target)) == target != source
    info = {"Means": [0.3], "Vars": [0.001], "Functions": [source]}
    plain = {**info, "Functions": [lambda d: d.groupby("arm")["cured"].mean().diff().iloc[1]]}
    found = ai.MVAR(TRIAL, target, info, 20, rng=1)
    expected = ai.MVAR(TRIAL, lambda d: target(d), plain, 20, rng=1)
    assert_allclose(found.Theta_Est, expected.Theta_Est)


def test_a_quasi_binomial_response_is_any_share():
    quasi = GLM("share ~ arm + age", "quasibinomial")
    assert_allclose(quasi(TRIAL), GLM("cbind(share, 1 - share) ~ arm + age")(TRIAL))
    with pytest.raises(ai.InputError, match='family="quasibinomial"'):
        GLM("share ~ arm")(TRIAL)
    with pytest.raises(ai.InputError, match="a share from 0 to 1"):
        GLM("y ~ arm", "quasibinomial")(TRIAL)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("cured ~ age", {}, r"of must be a column on the right side.*\['age'\]; got 'arm'"),
        ("cured ~ . - arm", {"missing": "drop"}, "of must be a column"),
        ("cured ~ clinic", {"of": "clinic"}, "two values.*'a', 'b', 'rare'"),
        ("cured ~ arm", {"subset": "arm == 1"}, "two values"),
        ("cured ~ arm", {"of": 1}, "column's name"),
        ("cured ~ arm", {"scale": "log"}, "scale must be one of"),
        ("visits ~ arm", {"family": "poisson", "scale": "odds_ratio"}, "binomial family"),
        ("cured ~ arm + I(arm * scale(age))", {}, "other rows"),
        ("cured ~ np.cumsum(arm)", {}, "differs between rows"),
        ("cured ~ sqrt(arm - (drug == 'new'))", {}, "not defined"),
    ],
)
def test_bad_input(formula, options, message):
    with pytest.raises(ai.InputError, match=message):
        MarginalEffect(formula, **{"of": "arm", **options})(TRIAL)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("cured ~ arm + drug", {}, "cannot be predicted"),
        ("cured ~ interaction(arm, drug)", {}, "has the level '0.new'"),
        ("I(age + 5 * arm > 60) ~ arm + age", {}, "separate"),
        ("I(y - 6) ~ arm", {"family": "gaussian", "scale": "ratio"}, "above 0"),
    ],
)
def test_no_value(formula, options, message):
    with pytest.raises(ai.NotIdentifiedError, match=message):
        MarginalEffect(formula, "arm", **options)(TRIAL)


def test_a_level_that_is_still_settling_is_not_taken_for_separated():
    """A huge deviance stops R early, while the small site's mean is still moving a little."""
    sites = {"huge": [0, 1e8], "small": [0] * 10 + [1000], "empty": [0]}
    rows = [(arm, site, y) for arm in (0, 1) for site, ys in sites.items() for y in ys]
    data = pd.DataFrame(rows, columns=["arm", "site", "y"]).eval("y = y * (1 + arm)")
    statistic = MarginalEffect("y ~ arm * site", "arm", "poisson")
    assert statistic(data) == pytest.approx(data["y"][data["arm"] == 0].mean(), rel=1e-7)
