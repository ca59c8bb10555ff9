"""Sources from several studies, from a table and from a census, and those with a bound."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import addinf_py as ai
from addinf_py.stats import OLS, Contrast, Mean, Median, Shares
from benchmarks import designs
from tests.auxiliary.derivations import normal_scores
from tests.support import correlated, may_warn

MEAN, ROWS = Mean(None), normal_scores(400)


def run(sources, data=ROWS, target=MEAN, **options):
    return ai.combine(data, target, sources, **{"n_resamples": 300, "rng": 1, **options})


# Several studies. The parity cases hold their mean and tau to metafor's.


@pytest.mark.parametrize("values", [[0.02, 0.05], [-0.1, 0.05, 0.2], [0.3, 0.32, 0.29, 0.31]])
@may_warn
def test_the_weight_and_the_standard_error_average_over_what_tau_may_be(values):
    values, errors = np.array(values), np.full(len(values), 0.03)
    source = ai.Source.from_studies(MEAN, values, std_error=errors)
    result = run(source, shrink=True)
    own = result.baseline.covariance

    def given(tau):
        """The likelihood of all studies and ours, our posterior mean, and its variance."""
        y, v = np.r_[values, 0], np.r_[errors**2, own] + tau**2
        mu = np.average(y, weights=1 / v)
        likelihood = stats.norm.pdf(y, mu, np.sqrt(v)).prod() / np.sqrt(np.sum(1 / v))
        prior = tau**2 + (errors[0] ** 2 + tau**2) / values.size
        return likelihood, values.mean() * own / (own + prior), own * prior / (own + prior)

    def squared_error(tau):
        likelihood, mean, variance = given(tau)
        return likelihood * (variance + (mean - result.estimate) ** 2)

    def before_the_gap(tau):
        """The same likelihood, had our value been the studies' mean."""
        variance = own + tau**2 + (errors[0] ** 2 + tau**2) / values.size
        return given(tau)[0] * np.exp(min(values.mean() ** 2 / variance / 2, 700))

    def integral(function):
        return integrate.quad(function, 0, 1)[0] + integrate.quad(function, 1, np.inf)[0]

    mean = integral(lambda tau: before_the_gap(tau) * given(tau)[1]) / integral(before_the_gap)
    assert result.estimate == pytest.approx(mean, rel=0.002)
    assert abs(mean) < abs(given(source.tau)[1])
    expected = integral(squared_error) / integral(lambda tau: given(tau)[0])
    assert result.covariance == pytest.approx(expected, rel=0.01)


def test_studies_by_their_sizes_take_the_datas_variance():
    values, n = [-0.1, 0.05, 0.2], np.array([100, 300, 500])
    by_n = run(ai.Source.from_studies(MEAN, values, n=n))
    errors = np.sqrt(by_n.baseline.covariance * 400 / n)
    stated = run(ai.Source.from_studies(MEAN, values, std_error=errors))
    assert_allclose([by_n.estimate, by_n.std_error], [stated.estimate, stated.std_error])
    assert "a meta-analysis of 3 studies" in by_n.summary()


def test_past_shares_help_an_arm_without_events():
    events, n = (
        np.array([23, 12, 19, 9, 39, 6, 9, 10]),
        np.array([107, 44, 51, 39, 139, 20, 78, 35]),
    )
    controls, trial = (
        Mean("y", subset="arm == 0"),
        {"arm": [0] * 6 + [1] * 24, "y": [0] * 24 + [1] * 6},
    )
    errors = np.sqrt(127 / 513 * (1 - 127 / 513) / n)
    by_n, stated = (
        run(
            ai.Source.from_studies(controls, events / n, **given), trial, Contrast(Mean("y"), "arm")
        )
        for given in ({"n": n}, {"std_error": errors})
    )
    assert by_n.estimate == pytest.approx(stated.estimate, abs=1e-4)
    assert 0 < by_n.estimate < 0.05


def test_ratios_with_intervals_are_their_logarithms():
    ratios, errors = np.array([0.4, 0.9, 0.6]), np.array([0.1, 0.2, 0.15])
    limits = ratios[:, None] * np.exp(np.outer(errors, stats.norm.ppf([0.05, 0.95])))
    printed = ai.Source.from_studies(MEAN, ratios, interval=limits, level=0.9, ratio=True)
    logs = ai.Source.from_studies(MEAN, np.log(ratios), std_error=errors)
    assert_allclose([printed.mean, printed.tau], [logs.mean, logs.tau], rtol=1e-6)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        ([1], {"std_error": [1]}, "values must hold at least two studies"),
        ([1, 2], {}, "exactly one of std_error, interval and n; got none"),
        ([1, 2], {"std_error": [1, 0]}, "std_error must be above 0"),
        ([1, 2], {"std_error": 1}, "std_error must be 2 number"),
        ([1, 2], {"n": [10, 0]}, "n must be 2 numbers above 0"),
        ([1, np.nan], {"n": [10, 10]}, "values has missing"),
    ],
)
def test_studies_that_cannot_be_pooled(values, options, message):
    with pytest.raises(ai.InputError, match=message):
        ai.Source.from_studies(MEAN, values, **options)


@pytest.mark.parametrize(("spread", "warns"), [(2.0, False), (2.3, True)])
def test_plain_sources_that_differ_beyond_chance_point_to_from_studies(spread, warns):
    """Cochran's Q is twice the squared spread here, and its 1% point is 9.3."""
    sources = [ai.Source(MEAN, 0.03 * spread * k, std_error=0.03) for k in (-1, 0, 1)]
    with ai._errors.collected_warnings() as warned:
        run(sources)
    assert ("Source.from_studies" in str(warned)) == warns
    assert len(warned) == warns


@pytest.mark.long
@pytest.mark.parametrize("name", ["six past arms, tau 14", "a bias at its bound of 1"])
def test_coverage_within_the_noise_of_300_samples(name):
    covered, width, _ = designs.coverage(name, 300)
    assert 0.95 - 3 * np.sqrt(0.95 * 0.05 / 300) <= covered <= 0.995
    assert 0.6 < width < 0.95


# An outside table.


def test_unlabelled_rows_give_the_prediction_powered_estimate():
    """The estimator of PPI++, with its weight from the covariances."""
    labelled, unlabelled = correlated(0, 200), {"y": correlated(1, 5000)["y"]}
    source = ai.Source.from_data(Mean("y"), unlabelled)
    result = run(source, labelled, Mean("x"), n_resamples=20_000)
    (_, cross), (_, own) = np.cov(labelled["x"], labelled["y"])
    weight = cross / (own + unlabelled["y"].var(ddof=1) * 200 / 5000)
    gap = labelled["y"].mean() - unlabelled["y"].mean()
    assert result.sources["outside_std_error"].item() == pytest.approx(stats.sem(unlabelled["y"]))
    assert result.sources["pull"].item() == pytest.approx(-weight * gap, rel=0.02)


def test_a_tables_clusters_and_strata_count():
    table = {"x": np.repeat(normal_scores(20), 5), "shop": np.arange(100) // 5}
    table["half"] = table["x"] > 0

    def std_error(statistic, **how):
        source = ai.Source.from_data(statistic, table, **how)
        return run(source, {"x": ROWS}, Mean("x")).sources["outside_std_error"].item()

    expected = stats.sem(normal_scores(20))
    assert std_error(Mean("x"), cluster="shop") == pytest.approx(expected)
    assert std_error(lambda d: d["x"].mean(), cluster="shop") == pytest.approx(expected, rel=0.05)
    within = stats.sem(normal_scores(20)[:10]) / np.sqrt(2)
    assert std_error(Mean("x"), cluster="shop", strata="half") == pytest.approx(within)


def test_a_regression_on_a_table_keeps_its_names_and_its_covariance():
    model, data = OLS("x ~ y"), correlated(0, 300)
    result = run(ai.Source.from_data(model, data), data, model, n_resamples=5000, shrink=False)
    assert list(result.sources["source"].str[-3:]) == ["pt]", "[y]"]
    assert_allclose(result.covariance, result.baseline.covariance / 2, rtol=0.05)


def test_a_table_without_events_or_variance_is_not_taken_for_exact():
    result = run(ai.Source.from_data(MEAN, np.zeros(900)), np.zeros(100))
    assert result.confidence_interval()[1] == pytest.approx(3.8415 / 1003.8415, rel=0.001)
    with pytest.raises(ai.NotIdentifiedError, match="does not vary in table"):
        ai.Source.from_data(Mean("x"), {"x": [3, 3, 3]})
    with pytest.raises(ai.InputError, match="table has no column 'z'"):
        ai.Source.from_data(Median("z"), {"x": [1, 2, 3]})


# A census.

PEOPLE = pd.DataFrame({"region": np.repeat(["north", "south", "west"], [150, 150, 100])})
PEOPLE["y"] = ROWS[np.arange(400) * 37 % 400] + PEOPLE["region"].map(
    {"north": 0, "south": 1, "west": 3}
)


@pytest.mark.parametrize("biased", [False, True])
def test_printed_shares_are_scaled_to_1_and_matched_by_name(biased):
    printed = {"west": 0.301, "north": 0.35, "south": 0.351}
    exact = {level: share / 1.002 for level, share in printed.items()}
    result, scaled = (
        run(ai.Source(Shares("region"), shares, variance=0, biased=biased), PEOPLE, Mean("y"))
        for shares in (printed, exact)
    )
    by_hand = PEOPLE.groupby("region")["y"].mean() @ pd.Series(exact)
    assert result.estimate == pytest.approx(scaled.estimate if biased else by_hand)
    assert "added up to 1.002" in result.summary()


@pytest.mark.parametrize(
    ("shares", "message"),
    [
        (
            {"north": 0.3, "south": 0.3, "west": 0.3, "east": 0.1},
            r"names the level\(s\) \['east'\]",
        ),
        ({"north": 0.5, "south": 0.5}, r"no share for the level\(s\) \['west'\]"),
        ({"north": 35, "south": 35, "west": 30}, "add up to 100"),
        ({"north": 0.35, "south": 0.35, "west": 0.25}, "add up to 0.95"),
        ([0.5, 0.5], "gives 3 value"),
    ],
)
def test_shares_that_do_not_fit_the_data(shares, message):
    with pytest.raises(ai.InputError, match=message):
        run(ai.Source(Shares("region"), shares, variance=0), PEOPLE, Mean("y"))


def test_shares_as_a_target_have_wilsons_limits():
    result = run([], PEOPLE, Shares("region", subset="y > -9"))
    assert result.labels == ["north", "south", "west"]
    expected = [stats.binomtest(k, 400).proportion_ci(method="wilson") for k in (150, 150, 100)]
    assert_allclose(np.transpose(result.confidence_interval()), expected)


def test_shares_leave_out_missing_levels_only_on_request():
    data = {"size": pd.Categorical(["S", None, "L", "L"], ["S", "M", "L"]), "arm": [0, 0, 1, 1]}
    assert list(Shares("size", missing="drop")(data).items()) == [("S", 1 / 3), ("L", 2 / 3)]
    assert Contrast(Shares("size", missing="drop"), "arm")(data).tolist() == [-1, 1]
    with pytest.raises(ai.InputError, match="missing values at position 1"):
        Shares("size")(data)


# A bound on the bias.


@pytest.mark.parametrize("bound", [0.01, 0.05, 0.2])
def test_a_bound_gives_equation_4s_weight_and_the_fixed_length_interval(bound):
    result = run(ai.Source(MEAN, 0.04, std_error=0.02, max_bias=bound))
    own = result.baseline.covariance
    weight = own / (own + 0.02**2 + bound**2)
    assert result.estimate == pytest.approx(0.04 * weight)
    spread, bias = np.hypot((1 - weight) * np.sqrt(own), weight * 0.02), weight * bound
    error = stats.norm(bias, spread)
    margin = optimize.brentq(lambda m: error.cdf(m) - error.cdf(-m) - 0.95, 0, 1)
    assert_allclose(
        np.subtract(result.confidence_interval(), result.estimate), [-margin, margin], rtol=0.008
    )
    one_side = result.estimate - result.confidence_interval(alternative="greater")[0]
    assert one_side == pytest.approx(bias + 1.645 * spread, rel=0.008)
    assert np.ptp(result.confidence_interval()) < np.ptp(result.baseline.confidence_interval())
    assert result.p_value(result.confidence_interval()[1]) == pytest.approx(0.05)


def test_a_gap_within_the_bound_is_no_contradiction():
    assert run(ai.Source(MEAN, 1, variance=0, max_bias=0.9)).estimate < 0.01
    with pytest.warns(ai.AddInfWarning, match="contradicts"):
        run(ai.Source(MEAN, 1, variance=0, max_bias=0.7))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"max_bias": -1}, "max_bias must be"), ({"max_bias": 1, "biased": True}, "not both")],
)
def test_a_bound_that_makes_no_sense(options, message):
    with pytest.raises(ai.InputError, match=message):
        ai.Source(MEAN, 0, n=10, **options)


# What a reviewer asks.


def test_a_source_on_the_target_is_worth_its_rows():
    assert run(ai.Source(MEAN, 0, n=600)).effective_n == pytest.approx(600, rel=0.01)
    assert run(ai.Source(MEAN, 0, variance=0)).effective_n == np.inf
    assert run([]).effective_n == 0
    bounded = run(ai.Source(MEAN, 0, variance=0, max_bias=0.1))
    assert bounded.effective_n == pytest.approx(
        400 * bounded.baseline.covariance / 0.1**2, rel=0.02
    )


TRIAL = {"arm": [0] * 6 + [1] * 23, "y": [1] + [0] * 5 + [1] * 14 + [0] * 9}


@pytest.mark.parametrize(
    ("data", "target", "statistic", "value", "options", "sign"),
    [
        (ROWS, MEAN, MEAN, 0.2, {"std_error": 0.04}, 1),
        (ROWS, MEAN, MEAN, -0.03, {"std_error": 0.04}, 1),
        (ROWS + 0.09, MEAN, MEAN, 0.12, {"std_error": 0.02, "max_bias": 0.02}, 1),
        (TRIAL, Contrast(Mean("y"), "arm"), Mean("y", subset="arm == 0"), 0.25, {"n": 500}, -1),
        (
            TRIAL,
            Contrast(Mean("y"), "arm", True),
            Mean("y", subset="arm == 0"),
            0.25,
            {"n": 500},
            -1,
        ),
    ],
)
@may_warn
def test_at_the_tipping_point_the_p_value_is_at_the_level(
    data, target, statistic, value, options, sign
):
    result = run(ai.Source(statistic, value, **options), data, target)
    (found,) = result.tipping_point(level=0.9).itertuples()
    again = run(ai.Source(statistic, value - found.bias, **options), data, target)
    assert again.p_value() == pytest.approx(0.1, rel=1e-4)
    assert (np.sign(found.bias), found.true_value) == (sign, value - found.bias)
    assert found.estimate == pytest.approx(again.estimate)


def test_a_conclusion_that_no_bias_changes():
    result = run(ai.Source(MEAN, 1, std_error=0.02, biased=True), ROWS + 1)
    assert result.tipping_point()["bias"].isna().all()
    assert len(result.plot_tipping_point().lines) == 2
    with pytest.raises(ai.InputError, match="no source"):
        run([]).tipping_point()


def test_the_picture_crosses_the_null_at_the_tipping_point():
    result = run(ai.Source(MEAN, 0.1, std_error=0.04, name="$old$"))
    estimate, null, point = result.plot_tipping_point(null=0.01).lines
    assert point.get_xdata()[0] == result.tipping_point(0.01)["bias"].item()
    at_point = np.interp(point.get_xdata()[0], *estimate.get_data())
    assert at_point - null.get_ydata()[0] == pytest.approx(1.966 * result.std_error, rel=0.01)


def test_a_notebook_shows_tables_in_which_names_stay_text():
    html = run(ai.Source(MEAN, 0, n=600, name="<b>old</b>"))._repr_html_()
    assert html.count("<table") == 2
    assert "&lt;b&gt;old" in html


def test_an_honest_survey_of_shares_is_no_contradiction():
    source = ai.Source(Shares("region"), {"north": 0.39, "south": 0.35, "west": 0.26}, n=100)
    assert run(source, PEOPLE, Mean("y")).sources["gap_se"].abs().max() < 1


def test_a_bound_on_a_share_is_taken_to_the_logit_scale():
    """The controls' risk may be 0.03 or 0.13, and 0.03 is further on that scale."""
    data = {"arm": np.repeat([0, 1], 200), "y": np.r_[np.arange(200) < 16, np.arange(200) < 40]}
    source = ai.Source(Mean("y", subset="arm == 0"), 0.08, variance=0, max_bias=0.05)
    result = run(source, data, ai.stats.GLM("y ~ arm", coef="arm"), shrink=False)
    own, bound = 1 / (200 * 0.08 * 0.92), np.log(0.08 / 0.92) - np.log(0.03 / 0.97)
    weight = own / (own + bound**2)
    expected = 1.645 * np.sqrt(1 / (200 * 0.2 * 0.8) + (1 - weight) ** 2 * own) + weight * bound
    low, _ = result.confidence_interval(alternative="greater")
    assert result.estimate - low == pytest.approx(expected, rel=0.01)


def test_doubt_about_past_controls_does_not_widen_the_treated_arm():
    data = {"arm": np.repeat([0, 1], 30), "y": np.zeros(60)}
    source = ai.Source.from_studies(Mean("y", subset="arm == 0"), [0.08, 0.15, 0.22], n=[100] * 3)
    low, high = run(source, data, Contrast(Mean("y"), "arm")).confidence_interval()
    assert -0.3 < low < -0.11 < 0 < high < 0.12


def test_a_large_assumed_bias_of_studies_has_equation_4s_weight():
    result = run(ai.Source.from_studies(MEAN, [0.1, 0.11, 0.09, 0.1, 0.12, 0.08], n=[9999] * 6))
    own = result.baseline.covariance
    trace = result.sensitivity([0, 0.2])
    assert_allclose(trace["estimate"], [result.estimate, 0.1 * own / (own + 0.2**2)], rtol=0.02)
