"""A formula gives R's model matrix, or is refused by name."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import HealthCheck, given, settings
from numpy.testing import assert_allclose

import addinf_py as ai
from addinf_py.stats import GLM, OLS
from addinf_py.stats._formula import rows_meeting
from parity import bridge, formulas
from parity.case import r_literal
from parity.cases.regressions import PATIENTS
from parity.formulas.example import difference
from parity.formulas.grammar import examples
from parity.references import BASE_R
from tests.support import need

DATA = PATIENTS.assign(k=np.arange(90) % 3, **{"my age": PATIENTS["age"]})
AGE, SMOKER, SITE, K = (DATA[name].to_numpy() for name in ("age", "smoker", "site", "k"))
INFO = {"Means": [60], "Vars": [1], "Functions": [ai.stats.Mean("age")]}


def least_squares(*columns, rows=slice(None)):
    x = np.column_stack([np.ones(90), *columns])[rows]
    return np.linalg.lstsq(x, DATA["y"].to_numpy()[rows], None)[0]


def test_recorded_formulas_give_the_matrices_of_r():
    for example, in_r in formulas.recorded():
        if in_r is None or not in_r["rows"] or not np.isfinite(in_r["digest"]).all():
            with pytest.raises(ai.InputError):
                example.by_port()
            continue
        ours, digest = example.by_port(), np.array(in_r["digest"])
        assert (ours.names, len(ours.columns)) == (in_r["names"], in_r["rows"]), example
        assert (abs(ours.digest() - digest) <= 1e-9 * digest[0] + 1e-12).all(), example


@settings(max_examples=25, deadline=None, suppress_health_check=list(HealthCheck))
@given(examples())
def test_no_generated_formula_gives_another_model(example):
    if reason := bridge.why_not_live(BASE_R):
        pytest.skip(reason)
    try:
        ours = example.by_port()
    except ai.InputError:
        return
    assert difference(ours, example.in_r()) is None


STAGE = DATA["stage"].cat.codes.to_numpy() - 1
POLYNOMIAL = STAGE / 2**0.5, (3 * STAGE**2 - 2) / 6**0.5
NORTH, SOUTH, EAST = (name == SITE for name in ("north", "south", "east"))


@pytest.mark.parametrize(
    ("terms", "labels", "columns"),
    [
        ("I(arm == 1 & smoker)", ["I(arm == 1 & smoker)[T.True]"], [DATA["arm"] * SMOKER]),
        ("I(!k > 1 | smoker)", ["I(!k > 1 | smoker)[T.True]"], [(K <= 1) | SMOKER]),
        ("I(smoker + (k > 1))", ["I(smoker + (k > 1))"], [1 * SMOKER + (K > 1)]),
        (
            "np.sqrt(smoker + (k > 1))",
            ["np.sqrt(smoker + (k > 1))"],
            [(1 * SMOKER + (K > 1)) ** 0.5],
        ),
        ("I((age + 1)^2)", ["I((age + 1)^2)"], [(AGE + 1) ** 2]),
        ("I(np.log(age)^2)", ["I(np.log(age)^2)"], [np.log(AGE) ** 2]),
        ("factor(stage)", ["factor(stage)[.L]", "factor(stage)[.Q]"], POLYNOMIAL),
        (
            "age %in% smoker",
            ["age:smoker[False]", "age:smoker[True]"],
            [AGE * ~SMOKER, AGE * SMOKER],
        ),
        (
            "relevel(factor(k), 2)",
            [f"relevel(factor(k), 2)[T.{k}]" for k in (0, 2)],
            [K == 0, K == 2],
        ),
        ("qlogis(age / 100)", ["qlogis(age / 100)"], [np.log(AGE / (100 - AGE))]),
        ("pnorm(k, 1, 2)", ["pnorm(k, 1, 2)"], [0.5 + 0.191462461274 * (K - 1)]),
        ("pmin(pmax(age, 55), 65)", ["pmin(pmax(age, 55), 65)"], [AGE.clip(55, 65)]),
        ("ifelse(k, age, 3)", ["ifelse(k, age, 3)"], [np.where(K > 0, AGE, 3)]),
        ("I(-age %/% 7)", ["I(-age%/%7)"], [np.floor(-AGE / 7)]),
        ("I(age**2)", ["I(age ** 2)"], [AGE**2]),
        ("{age // 10}", ["age // 10"], [AGE // 10]),
        ("I(age - age.mean())", ["I(age - age.mean())"], [AGE - AGE.mean()]),
        ("center(`my age`)", ["center(`my age`)"], [AGE - AGE.mean()]),
        ('Q("my age")', ["Q('my age')"], [AGE]),
        ("exp10(k)", ["exp10(k)"], [10**K]),
        ("C(k // 2)", ["C(k // 2)[T.1]"], [K == 2]),
        ("C(k.astype(str))", [f"C(k.astype(str))[T.{k}]" for k in (1, 2)], [K == 1, K == 2]),
        ("I(k.astype(int) & 1)", ["I(k.astype(int) & 1)"], [K == 1]),
        ("I(k & 1)", ["I(k & 1)[T.True]"], [K > 0]),
        ("[age + k]", ["age", "k"], [AGE, K]),
        (
            "C(k, levels=[2, 1, 0])",
            [f"C(k, levels=[2, 1, 0])[T.{k}]" for k in (1, 0)],
            [K == 1, K == 0],
        ),
        ("I(0x10 * k)", ["I(16 * k)"], [16 * K]),
        ("C(k / 2 > 0.7)", ["C(k / 2 > 0.7)[T.True]"], [K == 2]),
        ("I(smoker * (k > 0))", ["I(smoker * (k > 0))[T.True]"], [SMOKER * (K > 0)]),
        (
            "C(site, Sum)",
            ["C(site, Sum)[S.east]", "C(site, Sum)[S.north]"],
            [1 * EAST - SOUTH, 1 * NORTH - SOUTH],
        ),
        (
            "C(k, Treatment(1))",
            ["C(k, Treatment(1))[T.0]", "C(k, Treatment(1))[T.2]"],
            [K == 0, K == 2],
        ),
        ("age + smoker:age", ["age", "smoker[T.True]:age"], [AGE, AGE * SMOKER]),
    ],
)
def test_columns_and_labels(terms, labels, columns):
    found = OLS(f"y ~ {terms}")(DATA)
    assert list(found.index) == ["Intercept", *labels]
    assert_allclose(found, least_squares(*columns), rtol=1e-8)


def test_an_interaction_as_the_response_is_the_product():
    assert_allclose(OLS("y:two ~ age")(DATA.assign(two=2.0)), 2 * least_squares(AGE))


def test_a_dot_keeps_an_ordered_factor():
    found = OLS("y ~ .")(DATA[["y", "arm", "stage"]])
    assert_allclose(found, least_squares(DATA["arm"], *POLYNOMIAL))


@pytest.mark.parametrize("terms", ["factor(k) + I(people**4)", "np.power(people, 4) + C(k)"])
def test_large_integers_do_not_overflow_beside_a_factor(terms):
    people = (1000 * AGE).astype(int)
    found = OLS(f"y ~ {terms}")(DATA.assign(people=people)).filter(like="people").item()
    assert found * 1e20 == pytest.approx(least_squares(K == 1, K == 2, (people / 1e5) ** 4)[-1])


def test_large_integers_do_not_overflow_inside_a_factor():
    data = DATA.assign(people=(1000 * AGE).astype(int))
    found = OLS('y ~ C(np.where(people**4 > 60_000.0**4, "old", "new"))')(data)
    assert_allclose(found, least_squares(data["people"] > 60_000))


def test_python_does_not_take_a_missing_value_for_false():
    data = DATA.assign(age=DATA["age"].mask(K == 0))
    found = OLS("y ~ np.where(age > 60, 1, 0)", missing="drop")(data)
    assert_allclose(found, least_squares(AGE > 60, rows=K > 0))
    assert_allclose(OLS("y ~ age.fillna(0)")(data), least_squares(AGE * (K > 0)))


def test_rows_outside_a_functions_domain_are_dropped_with_a_warning():
    with pytest.warns(ai.AddInfWarning, match=r"sqrt\(k - 1\) is not defined at positions 0, 3"):
        found = OLS("y ~ sqrt(k - 1)", missing="drop")(DATA)
    assert_allclose(found, least_squares(K == 2, rows=K > 0))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ I(people * people)", "integers overflow"),
        ("y ~ I(people %/% smoker > 6e4)", "divided by 0"),
        ("y ~ I(age * (k - 2<-1))", "assignment"),
        ("y ~ C(stage)", "polynomial contrasts"),
        ("y ~ C(dose, contr.sum)", "ignores its contrasts"),
        ("y ~ age + factor(k > 5)", "one level"),
        ("factor(arm) ~ age", "takes 1 and 2"),
    ],
)
def test_what_r_reads_otherwise_warns_or_is_refused(formula, message):
    data = DATA.assign(people=(1000 * AGE).astype(int))
    with pytest.warns(ai.AddInfWarning, match=message):
        OLS(formula)(data)
    with pytest.raises(ai.InputError, match=message):
        OLS(formula, missing="drop")(data)


def test_an_order_of_punctuation_that_r_might_not_share_warns():
    data = DATA.assign(band=np.array(["<50", "50-60", ">60"])[K])
    with pytest.warns(ai.AddInfWarning, match="R sorts them otherwise"):
        OLS("y ~ band")(data)
    assert len(OLS('y ~ relevel(factor(band), "50-60")')(data)) == 3


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("lag(age)", "function lag"),
        ("as.Date(age)", "function as.Date"),
        ("stats::offset(age)", "function stats::offset"),
        ("arm + (1 | site)", "random effect"),
        ("arm * offset(age)", "term of its own"),
        ("arm + y", "response y"),
        ("2 * age", "2 is not a term"),
        ("1 / age", "no variable"),
        ("age^0.5", "whole power"),
        ("my age", "backticks"),
        ("arm = 1", "write =="),
        ("I(age - age[1])", "counts from 1"),
        ('I(site == c("east", "north"))', "recycle"),
        ("I(smoker && arm)", "&&"),
        ("np.where(arm == 1 & smoker, 1, 0)", "each comparison in brackets"),
        ("ifelse(smoker, dose, 0)", "factor's codes"),
        ("relevel(stage, 2)", "unordered"),
        ('relevel(dose, "top")', "one of the levels"),
        ("qnorm(age, log.p = TRUE)", "argument log.p"),
        ("cut(smoker, 2)", "got logicals"),
        ("I(k %in% NA) * arm + I(k %in% NA)", "another variable"),
        ("mean(age)", "1 value"),
        ("strata(site)", "Cox"),
    ],
)
def test_refusals_name_their_cause(terms, message):
    with pytest.raises(ai.InputError, match=message):
        OLS(f"y ~ {terms}")(DATA)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda d: OLS("y ~ gaps")(d), "'gaps' has missing values .* missing=\"drop\""),
        (lambda d: OLS("y ~ arm", subset="gaps > 50")(d), "'gaps' has missing values"),
        (lambda d: OLS("y ~ arm", weights="gaps")(d), "'gaps' has missing values"),
        (lambda d: OLS("y ~ arm", missing="omit"), "missing must be"),
        (lambda d: OLS("y ~ arm", weights=d["age"]), "weights must be text"),
        (lambda d: OLS("y ~ arm", weights="k - 1")(d), "0 or more"),
        (lambda d: OLS("y ~ arm", weights="0 * k")(d), "no row with a weight"),
        (lambda d: OLS("y ~ arm", subset="k")(d), "must be a condition"),
        (lambda d: OLS("y ~ arm", subset="-18")(d), "row numbers"),
        (lambda d: OLS("y ~ arm", subset="k > 5")(d), "no complete row"),
        (lambda d: OLS("cbind(y, age) ~ arm")(d), "one response"),
        (lambda d: GLM("cbind(k, 1 - k) ~ arm")(d), "counts of 0 or more"),
        (lambda d: GLM("k ~ arm", weights="age")(d), "a share"),
    ],
)
def test_bad_options(run, message):
    with pytest.raises(ai.InputError, match=message):
        run(DATA.assign(gaps=DATA["age"].mask(K == 0)))


def test_missing_values_outside_the_subset_do_not_count():
    data = DATA.assign(age=DATA["age"].mask(K == 0))
    assert_allclose(OLS("y ~ age", subset="k > 0")(data), least_squares(AGE, rows=K > 0))


def test_a_coefficient_is_found_in_the_spelling_of_r():
    every = OLS("y ~ I(age^2) + factor(k):I(age^2)")(DATA)
    chosen = OLS("y ~ I(age^2) + factor(k):I(age^2)", ["I(age^2):factor(k)2", "I(age ^ 2)"])(DATA)
    pd.testing.assert_series_equal(chosen, every.iloc[[3, 1]])


def test_a_column_of_the_response_comes_last_after_a_dot():
    data = DATA[["y", "age", "arm"]]
    found = OLS("y - age ~ . - age + (arm > 0):age", "arm > 0TRUE:age")(data)
    assert found + 1 == pytest.approx(OLS("y ~ arm + (arm > 0):age")(data).iloc[-1])


def test_a_lost_baseline_takes_the_value_from_the_other_levels():
    data = DATA.assign(site=np.where(np.arange(90) < 3, "a", SITE))
    lacking = (ai.RStream(1).sample(90, 90 * 300).reshape(300, 90) >= 3).all(axis=1).sum()
    with pytest.warns(ai.AddInfWarning, match=f"no value in {lacking} of 300"):
        ai.combine(data, OLS("y ~ site", "sitenorth"), n_resamples=300, rng=ai.RStream(1))


@pytest.mark.parametrize(
    "term",
    [
        "factor(dose, levels = c(0.1, 0.2, 0.3))",
        "factor(round(dose, 1), levels = 1:3 * 0.1)",
        "factor(dose * 10, levels = 1:3)",
        "C(dose, levels = c(0.1, 0.2, 0.3))",
    ],
)
def test_levels_match_by_their_first_15_digits(term):
    data = DATA.assign(dose=(K + 1) * 0.1)
    assert_allclose(OLS(f"y ~ {term}", missing="drop")(data), least_squares(K == 1, K == 2))


def test_python_names_a_level_by_all_its_digits():
    found = OLS("y ~ C(third, Treatment(1 / 3))")(DATA.assign(third=K / 3))
    assert_allclose(found, least_squares(K == 0, K == 2))


def test_a_level_is_the_same_in_a_resample_that_rounds_it_otherwise():
    data = DATA.assign(dose=np.r_[0.3, (K[1:] + 1) * 0.1])
    ours, rounded = (
        ai.MVAR(table, OLS("y ~ factor(dose) + scale(age)"), INFO, 10, rng=1).Theta_Est
        for table in (data, data.round({"dose": 1}))
    )
    assert_allclose(ours, rounded)


@pytest.mark.parametrize(
    ("terms", "name", "place"),
    [
        ("poly(age, 2, raw = TRUE)", "poly(age, 2, raw = TRUE)1", 1),
        ("poly(age, 2, raw = TRUE)", "poly(age, 2, raw = TRUE)2", 2),
        ("poly(age, 2, raw = TRUE)", "poly(age, 2, raw=TRUE)[1]", 2),
        ("k + poly(age, 3, raw = TRUE):k", "k:poly(age, 3, raw = TRUE)2", 3),
        ("k + poly(age, 3, raw = TRUE):k", "poly(age, 3, raw = TRUE)2:k", 3),
    ],
)
def test_a_number_without_brackets_counts_from_1(terms, name, place):
    assert OLS(f"y ~ {terms}", name)(DATA) == OLS(f"y ~ {terms}")(DATA).iloc[place]


def test_a_row_at_the_mean_compares_as_in_r_live():
    need(BASE_R)
    for step, n_doses, repeats in np.ndindex(3, 3, 4):
        doses = np.arange(1, 2 * n_doses + 4) * [0.1, 0.7, 1 / 3][step]
        table = pd.DataFrame({"dose": np.tile(doses, 7 * repeats + 2)})
        in_r = bridge.run(BASE_R, f"with({r_literal(table)}, list(m = mean(dose), s = sum(dose)))")
        above = OLS("I(dose > mean(dose)) ~ 1", "1")(table)
        assert above == pytest.approx((table["dose"] > in_r["m"][0]).mean())
        assert OLS(f"I(0 * dose + sum(dose) == {in_r['s'].item()!r}) ~ 1", "1")(table) > 0.5


@pytest.mark.parametrize("is_ordered", [False, True])
def test_arrows_dictionary_is_a_factor(is_ordered):
    factor = pd.Categorical(DATA["site"].mask(K == 0), np.unique(SITE)[::-1], is_ordered)
    whole = pa.array(factor)
    column = pd.arrays.ArrowExtensionArray(pa.chunked_array([whole[:40], whole[40:]]))
    for terms in ("site", "I(site.isin(['north']))"):
        statistic = OLS(f"y ~ {terms}", missing="drop")
        found, expected = (statistic(DATA.assign(site=each)) for each in (column, factor))
        pd.testing.assert_series_equal(found, expected)


@pytest.mark.parametrize(
    ("terms", "limit"),
    [
        (".^3", "2,000 coefficients"),
        ("*".join(f"x{j}" for j in range(30)), "2,000 coefficients"),
        ("ns(x0, df = 1e8)", "2,000 coefficients"),
        ("bs(x0, degree = 1e8)", "2,000 coefficients"),
        ("bs(x0, knots = 1:50000 / 1e5)", "2,000 coefficients"),
        ("poly(x0, 1e8, raw = TRUE)", "2,000 coefficients"),
        ("cut(x0, 1e8)", "2,000 coefficients"),
        ("factor(x0):factor(x1):factor(x2):factor(x3):factor(x4)", "2,000 coefficients"),
        ("interaction(x0, x1, x2, x3, x4, x5)", "2,000 coefficients"),
        ("I(x0 %in% 1:1e10)", "100,000 numbers"),
        ("I(x0 %in% 1:Inf)", "100,000 numbers"),
        ("(" * 5000 + "x0" + ")" * 5000, "100 brackets"),
        ("log(" * 5000 + "x0" + ")" * 5000, "100 brackets"),
        ("I(" + "-" * 5000 + "x0)", "a few hundred"),
        ("I(" + "x0 // " * 5000 + "x0)", "a few hundred"),
        ("x0 + " * 5000 + "x1", "a few hundred"),
    ],
    ids=lambda text: text[:20],
)
def test_what_is_too_large_is_refused_with_the_limit(terms, limit):
    wide = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 30))).add_prefix("x")
    with pytest.raises(ai.InputError, match=limit):
        OLS(f"y ~ {terms}")(wide.assign(y=AGE[:60]))


def test_a_condition_has_the_same_limits():
    with pytest.raises(ai.InputError, match="100 brackets"):
        rows_meeting("(" * 5000 + "age > 1" + ")" * 5000, DATA)
