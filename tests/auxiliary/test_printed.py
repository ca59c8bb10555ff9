"""Sources as papers print them: names, intervals, ratios, bare standard errors and registries."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import addinf_py as ai
from addinf_py._auxiliary.printed import Interval
from addinf_py.stats import GLM, OLS, Mean, Median, Quantile, RestrictedMean, SurvivalAt
from tests.auxiliary.derivations import normal_scores
from tests.support import correlated, may_warn


def patients(n=120, seed=0):
    rng = np.random.default_rng(seed)
    smoke, male, age = rng.integers(2, size=n), rng.integers(2, size=n), rng.uniform(30, 70, n)
    y = 1 + 0.6 * smoke + 0.1 * male + rng.standard_normal(n)
    arm = np.resize(["high", "low", "mid"], n)
    died = rng.random(n) < np.where(smoke, 1 / 3, 1 / 2)
    return pd.DataFrame(
        {"y": y, "smoke": smoke, "male": male, "age": age, "arm": arm, "died": died}
    )


DATA = patients()
MODEL, ODDS = OLS("y ~ smoke + male"), GLM("died ~ smoke", coef="smoke")
NAMES, VALUES = ["(Intercept)", "smoke", "male"], np.array([1.0, 0.6, 0.1])
COVARIANCE = 1e-4 * np.array([[9, -3, -2], [-3, 4, 1], [-2, 1, 16]])
ERRORS, Z = np.sqrt(np.diag(COVARIANCE)), stats.norm.ppf(0.975)
LOW, HIGH = VALUES - Z * ERRORS, VALUES + Z * ERRORS


def run(source, target=MODEL, data=DATA, **options):
    return ai.combine(data, target, source, **{"n_resamples": 60, "rng": 1, **options})


def numbers(result):
    return np.hstack([result.estimate, result.std_error, result.sources["outside_std_error"]])


# Names.


def test_rs_table_in_another_order_is_matched_by_name():
    table = pd.Series({"(Intercept)": 1.0, "male": 0.1, "smoke": 0.6})
    result = run(ai.Source(MODEL, table, n=10_000))
    assert result.labels[1] == "smoke"
    assert result.estimate[1] == pytest.approx((120 * MODEL(DATA)["smoke"] + 6000) / 10_120)


orders = st.permutations(range(3))


@settings(max_examples=25)
@given(orders, orders, orders, orders, st.sampled_from(["std_error", "variance", "interval"]))
def test_the_order_of_labels_never_matters(first, second, third, fourth, kind):
    flags = np.array([False, True, False])
    plain = {"std_error": ERRORS, "variance": COVARIANCE, "interval": (LOW, HIGH)}[kind]
    labelled = {
        "std_error": pd.Series(ERRORS, NAMES).iloc[second].to_dict(),
        "variance": pd.DataFrame(COVARIANCE, NAMES, NAMES).iloc[second, third],
        "interval": (pd.Series(LOW, NAMES).iloc[second], pd.Series(HIGH, NAMES).iloc[third]),
    }[kind]
    value, biased = pd.Series(VALUES, NAMES).iloc[first], pd.Series(flags, NAMES).iloc[fourth]
    found = run(ai.Source(MODEL, value, biased=biased, **{kind: labelled}))
    expected = run(ai.Source(MODEL, VALUES, biased=flags, **{kind: plain}))
    assert_allclose(numbers(found), numbers(expected))


@pytest.mark.parametrize(
    "options",
    [
        {"std_error": ERRORS[::-1]},
        {"std_error": pd.Series(ERRORS[::-1])},
        {"std_error": pd.DataFrame({"se": ERRORS}, ["Intercept", "smoke", "male"])},
        {"interval": pd.DataFrame({"2.5 %": LOW, "97.5 %": HIGH}, NAMES)},
        {"interval": dict(zip(NAMES, zip(LOW, HIGH, strict=True), strict=True))},
        {"interval": list(zip(LOW[::-1], HIGH[::-1], strict=True))},
        {
            "interval": (VALUES[::-1] - ERRORS[::-1], VALUES[::-1] + ERRORS[::-1]),
            "level": 0.6826895,
        },
    ],
)
def test_ways_to_type_one_table(options):
    found = run(ai.Source(MODEL, pd.Series(VALUES, NAMES)[::-1], **options))
    assert_allclose(numbers(found), numbers(run(ai.Source(MODEL, VALUES, std_error=ERRORS))), 1e-6)


def test_a_matrix_read_from_a_file_has_names_on_its_columns_only():
    matrix = pd.DataFrame(COVARIANCE[::-1, ::-1], columns=NAMES[::-1])
    found = run(ai.Source(MODEL, pd.Series(VALUES, NAMES), variance=matrix))
    assert_allclose(found.sources["outside_std_error"], ERRORS)


@may_warn
@pytest.mark.parametrize(
    "statistic", [OLS("y ~ arm * I(age**2)"), lambda d: OLS("y ~ arm * I(age**2)")(d)]
)
def test_factors_powers_and_interactions_in_rs_spelling(statistic):
    in_r = ["I(age^2):armmid", "armlow:I(age^2)", "I(age^2)", "armmid", "armlow", "(Intercept)"]
    source = ai.Source(statistic, pd.Series([5, 4, 3, 2, 1, 0], in_r), n=99)
    assert run(source, Mean("y"), n_resamples=8).sources["outside_value"].tolist() == [*range(6)]


@pytest.mark.parametrize(
    "labels",
    [["arm[T.low]", "arm[T.high]"], ["armlow"], ["armlow", "armmid", "age"], ["armlow"] * 2],
)
def test_labels_that_match_in_part_are_refused_with_both_sets(labels):
    source = ai.Source(OLS("y ~ arm", coef="arm"), pd.Series(0.1, labels), n=99)
    with pytest.raises(ai.InputError) as caught:
        run(source)
    assert str(labels) in str(caught.value)
    assert "['arm[T.low]', 'arm[T.mid]']" in str(caught.value)


@pytest.mark.parametrize("statistic", [MODEL, lambda d: MODEL(d).to_numpy()])
def test_where_no_label_matches_position_counts_with_a_warning(statistic):
    source = ai.Source(statistic, pd.Series(VALUES, ["b0", "b2", "b1"]), n=99)
    with pytest.warns(ai.AddInfWarning, match="paired by position"):
        assert_allclose(run(source, n_resamples=20).sources["outside_value"], VALUES)


def test_one_number_under_another_coefficients_name_warns():
    slope = OLS("y ~ smoke + male", coef="smoke")
    run(ai.Source(slope, {"smoke": 0.6}, n=99))
    run(ai.Source(Mean("y"), {"outcome": 1.3}, n=99))
    with pytest.warns(ai.AddInfWarning, match=r"\['male'\], none of which is among \['smoke'\]"):
        run(ai.Source(slope, {"male": 0.6}, n=99))


@pytest.mark.parametrize("labels", [[0.75, 0.25], ["75%", "25%"]])
def test_quantiles_are_known_by_their_levels(labels):
    source = ai.Source(Quantile("age", [0.25, 0.75]), pd.Series([60, 40], labels), n=99)
    assert run(source).sources["outside_value"].tolist() == [40, 60]


@pytest.mark.parametrize("labels", [[60, 40], ["60", "40"]])
@pytest.mark.parametrize("statistic", [SurvivalAt, RestrictedMean])
def test_points_of_a_survival_curve_are_known_by_their_times(statistic, labels):
    curve = statistic("age", [40, 60], censored="died")
    table = pd.Series(curve(DATA)[::-1], labels)
    assert_allclose(run(ai.Source(curve, table, n=99)).sources["gap_se"], 0)
    with pytest.raises(ai.InputError, match="only in part"):
        run(ai.Source(curve, table.set_axis([labels[0], 50]), n=99))


def test_labelled_errors_cannot_say_what_order_a_bare_value_is_in():
    errors = pd.Series(ERRORS, NAMES)
    assert_allclose(
        run(ai.Source(MODEL, VALUES, std_error=errors)).sources["outside_value"], VALUES
    )
    with pytest.raises(ai.InputError, match="Label the value too"):
        run(ai.Source(MODEL, VALUES, std_error=errors[::-1]))
    with pytest.raises(ai.InputError, match="same labels"):
        ai.Source(MODEL, pd.Series(VALUES, list("abc")), std_error=errors)


# Intervals and ratios.


def test_an_odds_ratio_as_printed_is_pooled_by_inverse_variances():
    result = run(ai.Source(ODDS, 0.5, interval=(0.33, 0.75), ratio=True), ODDS)
    weights = np.array([result.baseline.std_error, np.log(0.75 / 0.33) / (2 * Z)]) ** -2
    expected = np.average([result.baseline.estimate, np.log(0.5)], weights=weights)
    assert result.estimate == pytest.approx(expected)

    shown = np.exp([result.estimate, *result.confidence_interval()])
    words = result.summary(ratio=True).splitlines()[4].split()
    assert_allclose([float(words[place]) for place in (1, 3, 4)], shown, rtol=1e-5)
    assert "gave ratios" in result.summary()
    ax = result.plot(ratio=True)
    assert ax.get_xscale() == "log"
    assert_allclose(ax.collections[0].get_segments()[-1][:, 0], shown[1:])
    assert ax.patches[0].get_x() + ax.patches[0].get_width() == pytest.approx(shown[0])
    trace = result.plot_sensitivity(biases=[0, 1], ratio=True).lines[0]
    assert trace.get_ydata()[0] == pytest.approx(shown[0])


@may_warn
@settings(max_examples=15)
@given(st.floats(-3, 3), st.floats(0.01, 2), st.sampled_from([0.8, 0.95, 0.99]), st.booleans())
def test_a_ratio_with_its_interval_is_its_logarithm_with_the_error(log, error, level, biased):
    interval = np.exp(stats.norm.interval(level, log, error))
    printed = ai.Source(
        ODDS, np.exp(log), interval=interval, level=level, ratio=True, biased=biased
    )
    by_hand = ai.Source(ODDS, log, std_error=error, biased=biased)
    assert_allclose(numbers(run(printed, ODDS)), numbers(run(by_hand, ODDS)), atol=1e-12)


@pytest.mark.parametrize(
    ("statistic", "value", "interval"),
    [
        (ODDS, 0.5, (0.33, 0.75)),
        (ODDS, 2.4, (1.1, 5.3)),
        # Rounding has made these sides equal, but the data are near the logarithm.
        (GLM("died ~ age", coef="age"), 1.02, (1.01, 1.03)),
    ],
)
def test_a_ratio_typed_as_a_coefficient_warns(statistic, value, interval):
    with pytest.warns(ai.AddInfWarning, match="ratio=True"):
        run(ai.Source(statistic, value, interval=interval, biased=True))


@pytest.mark.parametrize(
    ("statistic", "value", "interval"),
    [
        (OLS("y ~ smoke", coef="smoke"), 0.6, (0.3, 1.0)),
        (OLS("y ~ smoke", coef="smoke"), 0.55, (0.01, 1.08)),
        (Mean("died"), 0.35, (0.18, 0.57)),
        (Median("age"), 50, (45, 57)),
        (lambda d: 9 * d["y"][d["age"] > 60].max(), 31, (22, 44)),
        (Mean("age"), 20, (19, 21)),
    ],
)
def test_other_intervals_do_not(statistic, value, interval):
    table = run(ai.Source(statistic, value, interval=interval, biased=True)).sources
    assert table["outside_std_error"].item() == pytest.approx(np.ptp(interval) / (2 * Z))


@pytest.mark.parametrize(("lopsided", "is_a_ratios"), [(0.019, False), (0.021, True)])
def test_sides_that_differ_by_under_2_percent_of_the_width_are_equal(lopsided, is_a_ratios):
    # The sides of (1 / r, 1, r) differ by (r - 1) / (r + 1) of its width.
    r = (1 + lopsided) / (1 - lopsided)
    assert Interval(*np.array([[1 / r], [1], [r]])).favours(ratio=True).item() == is_a_ratios


def test_a_coefficient_typed_as_a_ratio_warns():
    with pytest.warns(ai.AddInfWarning, match="leave out ratio=True"):
        run(ai.Source(ODDS, 0.55, interval=(0.15, 0.95), ratio=True))


@may_warn
@pytest.mark.parametrize("given", [{"std_error": 0.005}, {"n": 900}])
def test_a_trusted_ratio_without_an_interval_is_known_by_its_gap(given):
    with pytest.warns(ai.AddInfWarning, match="give ratio=True and its interval"):
        run(ai.Source(GLM("died ~ age", coef="age"), 1.02, **given))


def test_a_coefficient_without_an_interval_may_be_near_1_or_flagged():
    slope = GLM("I(1 - died) ~ smoke", coef="smoke")
    run(ai.Source(slope, 0.9, std_error=0.2))
    run(ai.Source(GLM("died ~ age", coef="age"), 1.02, std_error=0.005, biased=True))


def test_a_statistic_that_is_the_ratio_itself_warns():
    def risk_ratio(d):
        return d["died"][d["smoke"] == 1].mean() / d["died"][d["smoke"] == 0].mean()

    printed = {"value": 0.67, "interval": (0.55, 0.82), "ratio": True, "biased": True}
    run(ai.Source(lambda d: np.log(risk_ratio(d)), **printed), n_resamples=20)
    with pytest.warns(ai.AddInfWarning, match="Let the statistic return the logarithm"):
        run(ai.Source(risk_ratio, **printed), n_resamples=20)


@pytest.mark.parametrize("interval", [[(0, 2), (1.5, 4.5)], ([0, 1.5], [2, 4.5])])
def test_two_by_two_limits_are_read_so_that_the_values_are_in_the_middle(interval):
    assert f"{1 / Z:g}, {1.5 / Z:g}," in repr(ai.Source(MODEL, [1, 3], interval=interval))


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        (0.5, {"interval": (0.75, 0.33)}, "from below the value"),
        (0.9, {"interval": (0.33, 0.75)}, "from below the value.*0.33 to 0.75 for the value 0.9"),
        (0.5, {"std_error": 2, "n": 50}, r"std_error and n.*std_error=sd / n\*\*0.5"),
        (1, {"interval": (1, 1)}, "rounding"),
        (0.5, {"interval": (0.3, 0.5, 0.7)}, "interval must be"),
        (0.5, {"interval": 0.2}, "interval must be"),
        (0.5, {"interval": "0.33-0.75"}, "must hold numbers"),
        (0.5, {"interval": (0.33, np.inf)}, "infinite"),
        ([1, 2], {"interval": (0, 3)}, "interval must be"),
        ([1, 3], {"interval": [(0.5, 2), (2.1, 3)]}, "can be read as"),
        (0.5, {"interval": (0.33, 0.75), "level": 95}, "as a fraction"),
        (0.5, {"std_error": 1, "level": 0.9}, "describes interval"),
        (0.5, {"interval": (0.33, 0.75), "n": 9}, "got interval and n"),
        (0.5, {"interval": (0, 0.75), "ratio": True}, "above 0"),
        (-0.7, {"n": 9, "ratio": True}, "already logarithms"),
        (0.5, {"std_error": 0.1, "ratio": True}, "Stata"),
        (0.5, {"n": 9, "ratio": "yes"}, "True or False"),
    ],
)
def test_bad_printed_numbers(value, options, message):
    with pytest.raises(ai.InputError, match=message):
        ai.Source(ODDS, value, **options)


def test_a_hazard_ratio_as_printed():
    cox = ai.stats.Cox("Surv(age, died) ~ smoke + male")
    limits = pd.DataFrame([[0.8, 1.25], [0.4, 0.9]], ["male", "smoke"])
    source = ai.Source(cox, {"male": 1, "smoke": 0.6}, interval=limits, ratio=True)
    table = run(source, cox).sources
    assert_allclose(table["outside_value"], np.log([0.6, 1]))
    assert_allclose(table["outside_std_error"], np.log([1.5, 1.25]) / Z)


def test_n_is_set_against_the_rows_that_a_model_keeps():
    data = DATA.assign(male=DATA["male"].where(DATA.index < 90))
    cox = ai.stats.Cox("Surv(age, died) ~ smoke + male", coef="smoke", missing="drop")
    result = run(ai.Source(cox, {"smoke": 0.6}, n=270, ratio=True), cox, data)
    assert result.estimate == pytest.approx(0.25 * cox(data[:90]) + 0.75 * np.log(0.6))


# Standard errors alone.


def test_an_equal_study_with_standard_errors_only_saves_half():
    curve = OLS("y ~ age + I(age**2)")
    alone = run([], curve, n_resamples=300)
    result = run(
        ai.Source(curve, alone.estimate, std_error=alone.std_error),
        curve,
        n_resamples=300,
        shrink=False,
    )
    assert_allclose(result.variance_saved, 0.5)
    assert "correlations, so they are estimated from the data" in result.summary()


@pytest.mark.parametrize("as_given", [np.diag, np.array])
def test_a_diagonal_variance_means_independent(as_given):
    own = run([]).covariance
    result = run(ai.Source(MODEL, MODEL(DATA), variance=as_given(np.diag(own))), shrink=False)
    expected = np.linalg.inv(np.linalg.inv(own) + np.diag(1 / np.diag(own)))
    assert_allclose(result.covariance, expected)
    assert "correlations" not in result.summary()


# A source that includes the data.


@pytest.mark.parametrize("biased", [False, True])
def test_a_registry_counts_by_its_other_rows(biased):
    registry = correlated(0, 90)
    data = {key: column[:60] for key, column in registry.items()}
    whole = ai.Source(Mean("y"), registry["y"].mean(), n=90, includes_data=True, biased=biased)
    rest = ai.Source(Mean("y"), registry["y"][60:].mean(), n=30, biased=biased)
    found, expected = (run(source, Mean("x"), data, n_resamples=300) for source in (whole, rest))
    assert_allclose(numbers(found)[:2], numbers(expected)[:2])
    assert_allclose(found.confidence_interval(), expected.confidence_interval())
    assert found.sources["outside_value"].item() == registry["y"].mean()
    assert "includes the data" in found.summary()
    # A bias of the registry is three times as large in its other third.
    assert_allclose(found.sensitivity([0.1])["estimate"], expected.sensitivity([0.3])["estimate"])


def test_a_registry_of_the_target_itself_is_the_answer():
    source = ai.Source(Mean(None), 0.1, std_error=0.1, includes_data=True)
    result = run(source, Mean(None), normal_scores(60), shrink=False)
    assert_allclose([result.estimate, result.std_error], [0.1, 0.1])


def test_a_registry_must_be_larger_than_the_data():
    with pytest.raises(ai.InputError, match="more rows than the data's 120"):
        run(ai.Source(Mean("y"), 1.3, n=120, includes_data=True))
    with pytest.warns(ai.AddInfWarning, match="less precise"):
        run(ai.Source(Mean("y"), 1.3, std_error=1, includes_data=True))
    run(ai.Source(Mean("y"), 1.3, std_error=1, n=500, includes_data=True))
