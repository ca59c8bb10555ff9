"""Each interval method, held to values from R or to a derivation."""

import inspect
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import addinf_py as ai
from addinf_py._auxiliary.intervals import selector
from addinf_py._auxiliary.intervals.method import Limits, Method
from addinf_py._resampling.statistic import Traits
from addinf_py.stats import ECDF, Contrast, Mean, Median, Quantile, UnconstrainedQuantile
from tests.auxiliary.derivations import (
    FAILURES,
    OneFlaggedSource,
    cost_of_weights,
    has_heavy_tail,
    margins,
    normal_scores,
    resampled_rows,
    student,
)
from tests.support import correlated, may_warn

HEIGHTS = np.arange(58.0, 73)  # R's women$height
RAINFALL = np.fromstring(  # R's sort(precip)
    """7 7.2 7.8 7.8 11.5 13 14 14.6 15 15.2 16.2 17.2 17.4 20.7 22.9 24.7 25.9 29.1 30.2 30.2 30.6
    30.8 31 31.4 31.7 32.5 33.4 34.4 35 35.1 35.9 35.9 36.1 36.2 36.2 37 37 37.6 38.7 38.8 38.9 39
    39.9 40.2 40.2 40.8 40.8 41.8 42.5 42.5 42.6 42.7 42.8 43.1 43.4 44.7 45.5 46 46.4 48.2 48.3
    48.5 49.1 49.2 54.5 54.7 56.8 59.2 59.8 67""",
    sep=" ",
)


def paired(n, correlation=0.9):
    """Two columns of normal scores with about this correlation."""
    x = normal_scores(n)
    return {"x": x, "y": correlation * x + (1 - correlation**2) ** 0.5 * x[np.arange(n) * 37 % n]}


def joint_of_means(data, **options):
    means = ai.combine(data, lambda d: [d["x"].mean(), d["y"].mean()], rng=1, **options)
    return means.covariance


# Student's t, which every method comes down to on normal data.


@pytest.mark.parametrize(
    ("level", "t_test"),
    [(0.95, [62.5234136568, 67.4765863432]), (0.8, [63.4468927025, 66.5531072975])],
)
def test_a_mean_without_skew_has_the_interval_of_rs_t_test(level, t_test):
    result = ai.combine(HEIGHTS, Mean(None), rng=1)
    monte_carlo_error = result.std_error / np.sqrt(HEIGHTS.var() / 15)
    assert_allclose(65 + [-1, 1] * margins(result, level) / monte_carlo_error, t_test, rtol=1e-10)


def test_a_mean_without_skew_has_the_p_value_of_rs_t_test():
    result = ai.combine(HEIGHTS, Mean(None), rng=1)
    two_inches = 2 * result.std_error / np.sqrt(HEIGHTS.var() / 15)
    for null in (65 - two_inches, 65 + two_inches):
        assert result.p_value(null) == pytest.approx(0.105228057984, rel=1e-9)
    assert result.p_value(65) == 1
    assert result.p_value(1e9) == pytest.approx(2e-17, rel=1e-9, abs=0)


def test_a_weight_costs_what_a_slope_costs_in_a_regression():
    data, variance = paired(30), 0.03
    (plain, cross), (_, own) = joint_of_means(data)
    fitted, left = own / (own + variance), plain - cross**2 / (own + variance)
    result = ai.combine(data, Mean("x"), ai.Source(Mean("y"), 0, variance=variance), rng=1)
    assert result.covariance == pytest.approx(left * cost_of_weights(30, fitted))
    low, high = result.confidence_interval(method="student")
    assert (high - low) / 2 == pytest.approx(student(30, fitted) * np.sqrt(left))


def test_two_means_have_the_interval_of_rs_welch_test():
    """t.test(mpg ~ am, mtcars) is 3.2097 to 11.2802, on 18.3 degrees of freedom."""
    automatic = [21.4, 18.7, 18.1, 14.3, 24.4, 22.8, 19.2, 17.8, 16.4, 17.3, 15.2, 10.4, 10.4, 14.7]
    automatic += [21.5, 15.5, 15.2, 13.3, 19.2]
    manual = [21, 21, 22.8, 32.4, 30.4, 33.9, 27.3, 26, 30.4, 15.8, 19.7, 15, 21.4]
    cars = {"mpg": automatic + manual, "am": np.repeat([0, 1], [19, 13])}
    result = ai.combine(cars, Contrast(Mean("mpg"), "am"), n_resamples=20_000, rng=1)
    assert_allclose(result.confidence_interval(), [3.2097, 11.2802], atol=0.05)
    in_std_errors = margins(result, 0.999)[0] / margins(result)[0]
    assert in_std_errors == pytest.approx(np.divide(*stats.t.ppf([0.9995, 0.975], 18.3)), rel=0.005)


@pytest.mark.parametrize("method", ["student", "hall"])
def test_one_side_is_the_limit_of_twice_the_tail(method):
    result = ai.combine(FAILURES, Mean(None), rng=1)
    low, high = result.confidence_interval(0.9, method=method)
    above, below = ({"alternative": side, "method": method} for side in ("greater", "less"))
    assert result.confidence_interval(0.95, **above) == pytest.approx((low, np.inf))
    assert result.confidence_interval(0.95, **below) == pytest.approx((-np.inf, high))
    assert result.confidence_interval(0.05, **above) == pytest.approx((high, np.inf))
    found = [result.p_value(null, **side) for null in (low, high) for side in (above, below)]
    assert_allclose(found, [0.05, 0.95, 0.95, 0.05])


def test_one_side_of_a_share_ends_at_its_bound():
    """prop.test(3, 30, alternative = "greater", correct = FALSE)"""
    result = ai.combine({"y": np.arange(31) < 3, "i": range(31)}, Mean("y", subset="i < 30"))
    assert_allclose(result.confidence_interval(alternative="greater"), [0.040676967, 1], rtol=1e-6)


def test_a_limit_that_was_not_asked_for_raises_no_doubt():
    result = ai.combine(np.arange(12.0), Quantile(None, 0.9), rng=1)
    assert result.confidence_interval(alternative="greater")[0] == 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "wilson"}, r"does not apply .* \['hall', 'student'\]"),
        ({"method": "bca"}, "method must be one of"),
        ({"alternative": "two.sided"}, "alternative must be one of 'two-sided'"),
    ],
)
def test_a_method_or_side_that_there_is_not(options, message):
    result = ai.combine(HEIGHTS, Mean(None), rng=1)
    for ask in (result.confidence_interval, result.p_value):
        with pytest.raises(ai.InputError, match=message):
            ask(**options)


# Hall's transformation.


def transformed(t, skewness):
    return t + skewness * t**2 / 3 + skewness**2 * t**3 / 27 + skewness / 6


def skewness_of_the_mean(x):
    """Unbiased, and shrunk by the variance that it has on normal data."""
    n, found = len(x), stats.skew(x)
    by_chance = 6 * (n - 2) / ((n + 1) * (n + 3))
    return stats.skew(x, bias=False) * (1 - by_chance / found**2) / np.sqrt(n)


@pytest.mark.parametrize("x", [np.exp(normal_scores(n)) for n in (80, 200, 201, 600)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_long_side_solves_halls_equation(x, sign):
    result, n = ai.combine(sign * x, Mean(None), rng=1), len(x)
    short, long = margins(result)[::sign] / (result.std_error * np.sqrt(n / (n - 1)))
    assert short == pytest.approx(stats.t.ppf(0.975, n - 1))
    skewness = skewness_of_the_mean(x)
    kurtosis = stats.gamma(4 / skewness**2).stats("k")
    freedom = 2 / (2 / (n - 1) + kurtosis)
    assert transformed(-long, skewness) == pytest.approx(stats.t.ppf(0.025, freedom))
    assert long > short + 0.15


@has_heavy_tail
def test_the_long_side_stops_at_twice_the_short_one():
    short, long = margins(ai.combine([0] * 11 + [9], Mean(None), rng=1))
    assert long == pytest.approx(2 * short)


@pytest.mark.parametrize("claim", [1e2, 1e4, 1e6])
def test_a_trace_of_skew_leaves_students_limits(claim):
    source = ai.Source(Mean("y"), claim, n=100, biased=True)
    result = ai.combine(correlated(1, 26), Mean("x"), source, n_resamples=200, rng=0)
    assert_allclose(margins(result), margins(result.baseline), rtol=0.01)


def test_nothing_jumps_at_200_rows():
    x = np.exp(1.5 * normal_scores(200))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        before, after = (
            ai.combine(each, Mean(None), n_resamples=20_000, rng=1).confidence_interval()
            for each in (x, np.r_[x, x.mean()])
        )
    assert_allclose(before, after, rtol=0.02)


def test_a_plain_function_gets_the_limits_of_its_built_in():
    x = np.exp(normal_scores(60))
    built_in, plain = (ai.combine(x, f, rng=1) for f in (Mean(None), np.mean))
    assert_allclose(plain.confidence_interval(), built_in.confidence_interval(), rtol=1e-6)


def test_a_logarithm_takes_most_of_the_skew_away():
    """The logarithm of a mean has the same skewed influences, but it is curved."""
    x = stats.expon.ppf(np.arange(0.5, 40) / 40)
    plain, logged = (
        margins(ai.combine(x, f, rng=1)) for f in (np.mean, lambda x: np.log(x.mean()))
    )
    assert plain[1] / plain[0] > 1.15 > 1.05 > logged[1] / logged[0] > 0.95


def test_rows_that_the_target_does_not_use_leave_its_skew_as_it_is():
    x = np.exp(normal_scores(30))
    data = {"x": np.r_[x, np.full(270, np.nan)], "other": normal_scores(300)}
    vague = ai.Source(Mean("other"), 0, std_error=1e3)
    among, alone = (
        ai.combine(data, Mean("x", missing="drop"), vague, n_resamples=10_000, rng=1),
        ai.combine(x, Mean(None), n_resamples=10_000, rng=1),
    )
    assert np.divide(*margins(among)) == pytest.approx(np.divide(*margins(alone)), rel=0.04)


def test_the_weights_are_judged_by_the_jackknife():
    """With an exact source the estimate is a regression's prediction, whose HC3 error is known."""
    y = np.r_[normal_scores(18), -4, 4]
    x = y + np.r_[np.tile([0.2, -0.2], 9), 1.5, 1.5] * np.r_[np.ones(18), 1, -1]
    result = ai.combine(
        {"x": x, "y": y}, Mean("x"), ai.Source(Mean("y"), 0, variance=0), n_resamples=50_000, rng=1
    )
    design = np.column_stack([np.ones(20), y])
    residuals = x - design @ np.linalg.lstsq(design, x, rcond=None)[0]
    hc3 = np.sqrt(np.sum((residuals / (1 - y**2 / np.sum(y**2))) ** 2) / (20 * 19))
    assert_allclose(margins(result), stats.t.ppf(0.975, 18) * hc3, rtol=0.03)
    assert margins(result)[0] > 1.1 * stats.t.ppf(0.975, 18) * result.std_error


def test_a_borrowed_variance_makes_both_sides_long():
    """With 108 outside rows beside 12, nine tenths of the variance is theirs."""
    by_n = ai.combine(FAILURES, Mean(None), ai.Source(Mean(None), 100, n=108), rng=1)
    same = ai.Source(Mean(None), 100, std_error=by_n.sources["outside_std_error"].item())
    short, long = margins(ai.combine(FAILURES, Mean(None), same, rng=1))
    assert long > 1.4 * short
    assert_allclose(margins(by_n), long, rtol=0.25)


# The likelihood.


def sold_out_at_95():
    demand = 100 + 25 * normal_scores(40)
    return {"sold": np.minimum(demand, 95), "out": demand > 95}


@pytest.mark.parametrize("family", ["normal", "lognormal", "gamma"])
def test_a_fitted_quantile_has_the_likelihoods_limits(family):
    data, options = sold_out_at_95(), {"family": family}
    result = ai.combine(
        data, UnconstrainedQuantile("sold", 0.9, censored="out", **options), n_resamples=500, rng=1
    )
    expected = ai.unconstrain(data["sold"], censored=data["out"], **options).quantile_interval(0.9)
    assert result.interval_method == "likelihood"
    assert_allclose(result.confidence_interval(), expected)
    assert result.p_value(expected[1], alternative="less") == pytest.approx(0.025, rel=0.01)


def test_a_normal_quantile_is_near_the_noncentral_t_interval():
    x, z = normal_scores(36), stats.norm.ppf(0.1)
    exact = stats.nct.ppf([0.025, 0.975], 35, z * 6) * x.std(ddof=1) / 6
    result = ai.combine(x, ai.stats.NormalQuantile(None, 0.1), rng=1)
    assert_allclose(result.confidence_interval(), exact, atol=0.01)


@has_heavy_tail
def test_a_family_that_does_not_fit_widens_the_likelihoods_limits():
    """Under Laplace's law, a standard deviation is far less sure than under the normal."""
    x, target = stats.laplace.ppf(np.arange(0.5, 400) / 400), ai.stats.NormalQuantile(None, 0.99)
    result = ai.combine(x, target, rng=1)
    normal = ai.unconstrain(x, censored=np.zeros(400)).quantile_interval(0.99)
    assert np.ptp(result.confidence_interval()) == pytest.approx(3.92 * result.std_error, rel=0.08)
    assert np.ptp(result.confidence_interval()) > 1.25 * np.ptp(normal)
    assert ai.combine(x, target, cluster=np.arange(400) % 40, rng=1).interval_method == "hall"


def test_a_precise_source_on_a_fitted_quantile_takes_its_lean_away():
    target = UnconstrainedQuantile("sold", 0.9, censored="out")
    source = ai.Source(target, 132, std_error=0.5)
    result = ai.combine(sold_out_at_95(), target, source, n_resamples=500, rng=1)
    assert_allclose(margins(result), 2 * 0.5, rtol=0.1)


# Simulated percentiles.


@pytest.mark.parametrize("gap", [0.03, -0.2, 0.5])
@pytest.mark.parametrize("level", [0.8, 0.95])
def test_a_flagged_source_gives_the_percentiles_of_equation_9(gap, level):
    data = paired(30)
    # With these few resamples no row's influence is fitted, so nothing widens the limits.
    law = OneFlaggedSource(joint_of_means(data, n_resamples=59), 0.004, gap, 30)
    source = ai.Source(Mean("y"), -gap, variance=0.004, biased=True)
    result = ai.combine(data, lambda d: d["x"].mean(), source, n_resamples=59, rng=1)
    assert result.estimate == pytest.approx(law.shift(gap))
    assert result.covariance == pytest.approx(
        law.variance() * cost_of_weights(30, law.fitted), rel=0.002
    )
    # 8,192 points put a percentile within a hundredth of the margin.
    assert_allclose(result.confidence_interval(level), law.limits(level), rtol=0.01)


@has_heavy_tail
def test_a_useless_flagged_source_keeps_the_widening_for_skew():
    source = ai.Source(Mean(None), 1e9, std_error=1, biased=True)
    for x in (FAILURES, np.exp(2 * normal_scores(201))):
        result = ai.combine(x, Mean(None), source, rng=1)
        # The furthest simulated percentile rests on four points.
        for level, error in [(0.95, 0.01), (0.9999, 0.05)]:
            assert_allclose(margins(result, level), margins(result.baseline, level), rtol=error)


# Woodruff's method.


def test_woodruffs_limits_are_rs():
    """quantile(precip, p + c(-1, 1) * qt(0.975, 69) * sqrt(p * (1 - p) / 69), type = 1)"""
    result = ai.combine(RAINFALL, Quantile(None, [0.25, 0.5, 0.8]), n_resamples=20_000, rng=1)
    assert_allclose(result.confidence_interval(), [[16.2, 33.4, 42.5], [31.7, 40.2, 49.1]])


@pytest.mark.parametrize("gap", [-0.12, 0.12])
def test_woodruffs_lower_limit_comes_from_the_shares_upper_margin(gap):
    """The share may be too low by its upper margin, so the median may lie that much earlier."""
    x = np.arange(100.0)
    data, rows = {"x": x, "y": x < 50}, resampled_rows(100)
    shares = np.array([(rows <= point).mean(axis=1) for point in x])
    laws = [OneFlaggedSource(np.cov(share, shares[49]), 1e-4, gap / 2, 100) for share in shares]
    combined = np.sort((x + 1) / 100 + [law.shift(gap / 2) for law in laws])
    below, above = laws[49].limits() - laws[49].shift(gap / 2)
    expected = [x[combined >= 0.5 - margin][0] for margin in (above, below)]
    assert abs(above + below) > 0.02

    source = ai.Source(Mean("y"), 0.5 - gap / 2, variance=1e-4, biased=True)
    assert list(ai.combine(data, Median("x"), source, rng=1).confidence_interval()) == expected


def test_woodruffs_margin_is_the_binomial_one_at_the_level():
    """The share nearest to either level is 0.04, whose own margin would be 0.039."""
    x = np.repeat([0, 1, 2], [4, 16, 80])
    # The share's limits are 0.09 -+ 0.057, which holds 0.04, and 0.11 -+ 0.062, which does not.
    low, high = ai.combine(x, Quantile(None, [0.09, 0.11]), rng=1).confidence_interval()
    assert (low.tolist(), high.tolist()) == ([0, 1], [1, 1])


@pytest.mark.parametrize(("p", "side", "word"), [(0.1, 0, "lower"), (0.9, 1, "upper")])
def test_beyond_the_data_woodruffs_limit_is_students(p, side, word):
    result = ai.combine(np.arange(12.0), Quantile(None, p), rng=1)
    with pytest.warns(ai.AddInfWarning, match=f"{word} limit") as caught:
        assert margins(result)[side] == pytest.approx(student(12) * result.std_error)
    assert len(caught) == 1


def test_only_the_settled_quantile_of_a_vector_leaves_woodruffs_method():
    x = normal_scores(60)
    source = ai.Source(Median(None), 0.03, std_error=0.01)
    both, *alone = (
        ai.combine(x, Quantile(None, p), source, rng=1).confidence_interval()
        for p in ([0.5, 0.8], 0.5, 0.8)
    )
    assert_allclose(np.transpose(both), alone)
    assert np.isin(alone, x).tolist() == [[False, False], [True, True]]


def test_a_censored_quantile_has_no_upper_limit_where_r_has_none():
    """survival's genfan. quantile(survfit(Surv(hours, status) ~ 1), 0.15) is 4600, 2070 to NA."""
    failed = [450, 1150, 1150, 1600, 2070, 2070, 2080, 3100, 3450, 4600, 6100, 8750]
    hours = [460, 1560, 1660, 1850, 2030, 2200, 3000, 3200, 3750, 4150, 4300, 4850, 5000, 6100]
    hours += [6300, 6450, 6700, 7450, 7800, 8100, 8200, 8500, 8750, 9400, 9900, 10100, 11500]
    running = np.repeat(
        hours, [1, 1, 1, 5, 3, 1, 4, 1, 2, 4, 4, 4, 3, 3, 1, 2, 1, 1, 2, 2, 1, 3, 2, 1, 1, 3, 1]
    )
    fans = {"hours": np.r_[failed, running], "out": np.arange(70) >= 12}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = ai.combine(
            fans, ai.stats.KaplanMeierQuantile("hours", 0.15, censored="out"), rng=1
        )
    low, high = result.confidence_interval()
    assert (result.estimate, high) == (4600, np.inf)
    assert low == 2070


# What a statistic's own range does to a margin.


def test_a_plain_function_in_steps_gets_limits_that_it_can_take():
    x = np.repeat([0, 10, 20, 30, 40], [8, 8, 9, 8, 8])
    stepwise, smooth = (
        ai.combine(x, lambda x, by=by: np.median(x) + by, rng=1) for by in (0, 0.25)
    )
    assert_allclose(margins(smooth), 10, atol=9.9)
    assert_allclose(margins(stepwise), np.ceil(margins(smooth) / 10) * 10)
    total = ai.combine(HEIGHTS, np.sum, rng=1)
    assert_allclose(margins(total), student(15) * total.std_error)


def test_a_fitted_quantile_of_counts_has_whole_limits_around_those_of_its_logarithm():
    data = {"x": stats.poisson.ppf(np.arange(0.5, 20) / 20, 400), "out": np.zeros(20)}
    target = UnconstrainedQuantile("x", 0.5, censored="out", family="poisson")
    result = ai.combine(data, target, n_resamples=250, rng=1)
    logs = np.log(stats.poisson.ppf(0.5, data["x"][resampled_rows(20, 250)].mean(axis=1)))
    assert result.std_error == pytest.approx(result.estimate * logs.std(ddof=1))
    low, high = result.estimate * np.exp(np.array([-1, 1]) * student(20) * logs.std(ddof=1))
    assert result.confidence_interval() == (np.floor(low), np.ceil(high))


def test_limits_stay_within_what_the_statistic_can_be():
    class AtMost66(Mean):
        def _traits(self, data):
            return Traits(bounds=(0, 66))

    bounded, free = (ai.combine(HEIGHTS, mean(None), rng=1) for mean in (AtMost66, Mean))
    assert bounded.confidence_interval() == (free.confidence_interval()[0], 66)


def test_rows_that_a_statistic_drops_give_no_degrees_of_freedom():
    x = np.r_[HEIGHTS, np.full(285, np.nan)]
    source = ai.Source(Mean(None, missing="drop"), 65, n=60)
    result = ai.combine(x, Mean(None, missing="drop"), source, rng=1)
    alone = result.baseline
    assert alone.interval_method == "hall"
    assert_allclose(margins(alone), student(15) * alone.std_error)
    assert result.sources["outside_std_error"].item() == pytest.approx(alone.std_error / 2)


# Coverage and width, from both sides.


@pytest.mark.long
@may_warn
@pytest.mark.parametrize(
    ("n", "target", "variance"),
    [(30, Mean("x"), 1.49), (250, Mean("x"), 1.49), (100, Median("x"), 1.49 * np.pi / 2)],
)
def test_coverage_and_width_on_normal_data(n, target, variance):
    """At 80%, where 300 samples can tell too much coverage as well as too little."""
    source = ai.Source(Mean("y"), 10, variance=0)
    results = (
        ai.combine(correlated(seed, n), target, source, n_resamples=250, rng=seed)
        for seed in range(300)
    )
    low, high = np.transpose([result.confidence_interval(0.8) for result in results])
    assert np.mean((low <= 10) & (high >= 10)) == pytest.approx(0.8, abs=3 * np.sqrt(0.16 / 300))
    # Both columns have the variance 1.49 and the covariance 1, so the source explains 1 / 1.49.
    width = 2 * stats.t.ppf(0.9, n - 2) * np.sqrt((variance - 1 / 1.49) / n)
    assert np.mean(high - low) == pytest.approx(width, rel=0.06)


# The selector.


@pytest.mark.parametrize(
    ("n", "target", "flagged", "options", "name"),
    [
        (200, Mean("x"), False, {}, "hall"),
        (300, Mean("x"), False, {"cluster": np.arange(300) // 10}, "hall"),
        (30, Mean("x"), False, {"block_length": 2}, "hall"),
        (30, ai.stats.GLM("I(x > 10) ~ 1", coef="Intercept"), False, {}, "student"),
        (30, ai.stats.ShareAbove("x", 10), False, {}, "wilson"),
        (30, ai.stats.NormalQuantile("x", 0.3), True, {}, "likelihood"),
        (30, Mean("x"), True, {}, "simulated"),
        (30, Median("x"), False, {}, "woodruff"),
        (30, Median("x"), True, {}, "woodruff"),
    ],
)
def test_the_result_names_its_method(n, target, flagged, options, name):
    source = ai.Source(Mean("y"), 10, n=n, biased=flagged)
    result = ai.combine(correlated(0, n), target, source, rng=1, **options)
    assert (type(result.interval_method), result.interval_method) == (str, name)
    assert result.baseline.interval_method == name.replace("simulated", "hall")


@pytest.mark.parametrize(("left", "name"), [(0.099, "hall"), (0.101, "woodruff")])
def test_a_quantile_is_settled_where_a_tenth_of_its_variance_is_left(left, name):
    source = ai.Source(Median(None), 0, n=60 * (1 - left) / left)
    result = ai.combine(normal_scores(60), Quantile(None, [0.5, 0.8]), source, rng=1)
    assert result.interval_method.tolist() == [name, "woodruff"]


@pytest.mark.parametrize(("std_error", "limits"), [(0.01, (1, 3)), (0, (2, 2))])
def test_a_quantile_in_steps_is_settled_by_exact_knowledge_only(std_error, limits):
    x, source = np.repeat(np.arange(5), 5), ai.Source(Median(None), 2, std_error=std_error)
    result = ai.combine(x, Median(None), source, rng=1)
    assert (result.interval_method == "woodruff") == (std_error > 0)
    assert result.confidence_interval() == pytest.approx(limits, abs=1e-6)


def test_a_method_needs_only_its_class_and_its_line(monkeypatch):
    class AnyShare(Method):
        name = "any share"

        def applies(self, component):
            return self.target.traits.is_share and component == 0

        def limits(self, component, tail):
            return Limits(tail, 1 - tail, ("it ignores the data",))

    monkeypatch.setattr(selector, "METHODS", (AnyShare, *selector.METHODS))
    result = ai.combine(np.arange(20), ECDF(None, [9, 10]), rng=1)
    assert result.interval_method.tolist() == ["any share", "wilson"]
    with pytest.warns(ai.AddInfWarning, match="it ignores the data"):
        assert result.p_value(0.1)[0] == pytest.approx(0.2)


def test_every_method_cites_a_source_and_has_a_paragraph_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs/methods/intervals.md").read_text("utf-8")
    for method in selector.METHODS:
        assert f"**`{method.name}`**" in manual
        assert "References" in inspect.getmodule(method).__doc__
