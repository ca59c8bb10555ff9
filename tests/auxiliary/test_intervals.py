"""Each interval method, held to values from R or to a derivation."""

import inspect
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import addinf_py as ai
from addinf_py._auxiliary.intervals import selector
from addinf_py._auxiliary.intervals.method import Limits, Method
from addinf_py._resampling.statistic import Traits
from addinf_py.stats import ECDF, Mean, Median, Quantile, UnconstrainedQuantile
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


@pytest.mark.parametrize("variance", [0, 0.03])
def test_a_weight_costs_what_a_slope_costs_in_a_regression(variance):
    data = paired(30)
    (plain, cross), (_, own) = joint_of_means(data)
    fitted, left = own / (own + variance), plain - cross**2 / (own + variance)
    result = ai.combine(data, Mean("x"), ai.Source(Mean("y"), 0.1, variance=variance), rng=1)
    assert result.covariance == pytest.approx(left * cost_of_weights(30, fitted))
    assert_allclose(margins(result), student(30, fitted) * np.sqrt(left))


# The bootstrap-t.


def inner_resamples(n):
    """The fixed counts and normal errors of the bootstrap-t."""
    rng = np.random.default_rng(0)
    return rng.multinomial(n, np.full(n, 1 / n), 1000), rng.standard_normal(1000)


def widening_by_bootstrap_t(x, absolute_t, critical, level=0.95, skewness=None):
    n, skewness = len(x), stats.skew(x) if skewness is None else skewness
    symmetric = max(np.sort(absolute_t)[round(1000 * level)] / critical / 1.04, 1)
    by_chance = np.sqrt(6 * (n - 2) / ((n + 1) * (n + 3)))
    return symmetric + 12 / n * np.maximum([-skewness - by_chance, skewness - by_chance], 0)


def absolute_t_of_a_mean(x):
    resamples = [np.repeat(x, counts) for counts in inner_resamples(len(x))[0]]
    return [abs(again.mean() - x.mean()) / np.sqrt(again.var() / len(x)) for again in resamples]


def test_the_short_side_is_rs_symmetric_bootstrap_t():
    """In R, 200,000 resamples put 95% of |t| below 4.059; 1,000 do so with an error of 0.173."""
    result = ai.combine(FAILURES, Mean(None), rng=1)
    assert 1.04 * margins(result)[0] / result.std_error == pytest.approx(4.059, abs=2 * 0.173)


@pytest.mark.parametrize("x", [FAILURES, -FAILURES, np.exp(normal_scores(200))])
@pytest.mark.parametrize("level", [0.875, 0.95])
def test_the_bootstrap_t_widens_the_long_side_most(x, level):
    result, critical = ai.combine(x, Mean(None), rng=1), student(len(x), level=level)
    widening = widening_by_bootstrap_t(x, absolute_t_of_a_mean(x), critical, level)
    assert_allclose(margins(result, level), widening * critical * result.std_error, rtol=1e-5)
    assert np.sign(np.diff(margins(result, level))) == np.sign(stats.skew(x))


def test_the_bootstrap_t_refits_the_weight_and_redraws_the_source():
    x, y, variance = FAILURES, np.sqrt(FAILURES) + np.arange(12) % 3, 0.5
    data = {"x": x, "y": y}
    (plain, cross), (_, own) = joint_of_means(data)
    absolute_t = []
    for counts, normal in zip(*inner_resamples(12), strict=True):
        again = np.repeat([x, y], counts, axis=1)
        (of_x, of_both), (_, of_y) = np.cov(again, ddof=0) / 12
        weight = of_both / (of_y + variance)
        gap = again[1].mean() - y.mean() + normal * np.sqrt(variance)
        error = again[0].mean() - x.mean() - weight * gap
        absolute_t.append(abs(error) / np.sqrt(of_x - weight * of_both))
    critical = student(12, own / (own + variance))
    expected = widening_by_bootstrap_t(x, absolute_t, critical) * critical

    source = ai.Source(Mean("y"), y.mean() - 1, variance=variance)
    result = ai.combine(data, Mean("x"), source, rng=1)
    assert_allclose(margins(result), expected * np.sqrt(plain - cross**2 / (own + variance)), 1e-5)


def test_a_borrowed_variance_makes_both_sides_long():
    """With 108 outside rows beside 12, nine tenths of the variance is theirs."""
    by_n = ai.combine(FAILURES, Mean(None), ai.Source(Mean(None), 100, n=108), rng=1)
    same = ai.Source(Mean(None), 100, std_error=by_n.sources["outside_std_error"].item())
    stated = ai.combine(FAILURES, Mean(None), same, rng=1)
    short, long = margins(stated)
    assert_allclose(margins(by_n), [short + (2 * 0.9 - 1) * (long - short), long])
    assert long > 1.2 * short


def test_the_widening_stays_as_it_is_at_99_percent():
    result = ai.combine(np.exp(normal_scores(30)), Mean(None), rng=1)
    at_98, at_99, beyond = (margins(result, p) / student(30, level=p) for p in (0.98, 0.99, 0.9999))
    assert_allclose(beyond, at_99)
    assert not np.allclose(at_98, at_99)


@has_heavy_tail
def test_the_widening_stops_at_four():
    result = ai.combine([0] * 11 + [9], Mean(None), rng=1)
    with pytest.warns(ai.AddInfWarning, match="The 95% interval may miss .* too few distinct"):
        assert_allclose(margins(result), 4 * student(12) * result.std_error)


def test_a_normal_quantile_of_symmetric_data_has_no_long_side():
    x, z = normal_scores(36), stats.norm.ppf(0.1)
    built_in = margins(ai.combine(x, ai.stats.NormalQuantile(None, 0.1), rng=1))
    plain = margins(ai.combine(x, lambda x: x.mean() + z * x.std(ddof=1), rng=1))
    assert_allclose([*built_in, plain[1]], built_in[0])
    assert plain[0] > 1.1 * plain[1]


# Edgeworth's expansion.


def edgeworth(errors, level):
    z = stats.norm.ppf((1 + level) / 2)
    skewness = np.mean(stats.zscore(errors, ddof=1) ** 3)
    squared_skewness = max(skewness**2 - 6 / len(errors), 0)
    return 1 + squared_skewness * max(z**4 + 2 * z**2 - 3, 0) / 18


@pytest.mark.parametrize(
    ("n", "options", "n_units"),
    [(201, {}, 201), (60, {"block_length": 2}, 30), (120, {"n_resamples": 189}, 120)],
)
@has_heavy_tail
def test_edgeworths_term(n, options, n_units):
    x = np.exp(2 * normal_scores(n))
    means = x[resampled_rows(n, **options)].mean(axis=1)
    result = ai.combine(x, Mean(None), rng=1, **options)
    assert edgeworth(means, 0.95) > 1.05
    for level in (0.5, 0.95, 0.99):
        expected = edgeworth(means, level) * student(n_units, level=level) * means.std(ddof=1)
        assert_allclose(margins(result, level), expected)


@has_heavy_tail
def test_edgeworths_term_is_that_of_the_error_that_the_source_leaves():
    x = np.exp(2 * normal_scores(201))
    data = {"x": x, "y": np.sqrt(x)}
    of_x, of_y = (data[name][resampled_rows(201)].mean(axis=1) for name in "xy")
    errors = of_x - np.polyfit(of_y, of_x, 1)[0] * of_y
    result = ai.combine(data, Mean("x"), ai.Source(Mean("y"), 1.6, variance=0), rng=1)
    expected = edgeworth(errors, 0.95) * student(201, 1) * errors.std(ddof=1)
    assert_allclose(margins(result), expected)


# Simulated percentiles.


@pytest.mark.parametrize("gap", [0.03, -0.2, 0.5])
@pytest.mark.parametrize("level", [0.8, 0.95])
def test_a_flagged_source_gives_the_percentiles_of_equation_9(gap, level):
    data = paired(30)
    law = OneFlaggedSource(joint_of_means(data), 0.004, gap, 30)
    source = ai.Source(Mean("y"), -gap, variance=0.004, biased=True)
    result = ai.combine(data, Mean("x"), source, rng=1)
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
    assert alone.interval_method == "bootstrap-t"
    assert_allclose(margins(alone), student(15) * alone.std_error)
    assert result.sources["outside_std_error"].item() == pytest.approx(alone.std_error / 2)


# Coverage and width, from both sides.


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
        (200, Mean("x"), False, {}, "bootstrap-t"),
        (201, Mean("x"), False, {}, "edgeworth"),
        (300, Mean("x"), False, {"cluster": np.arange(300) // 10}, "bootstrap-t"),
        (30, Mean("x"), False, {"block_length": 2}, "edgeworth"),
        (30, Mean("x"), False, {"n_resamples": 55}, "bootstrap-t"),
        (30, Mean("x"), False, {"n_resamples": 54}, "edgeworth"),
        (30, Mean("x"), True, {}, "simulated"),
        (30, Median("x"), False, {}, "woodruff"),
        (30, Median("x"), True, {}, "woodruff"),
    ],
)
def test_the_result_names_its_method(n, target, flagged, options, name):
    source = ai.Source(Mean("y"), 10, n=n, biased=flagged)
    result = ai.combine(correlated(0, n), target, source, rng=1, **options)
    assert (type(result.interval_method), result.interval_method) == (str, name)
    assert result.baseline.interval_method == name.replace("simulated", "bootstrap-t")


@pytest.mark.parametrize(("left", "name"), [(0.099, "bootstrap-t"), (0.101, "woodruff")])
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
    manual = (Path(__file__).parents[2] / "docs/intervals.md").read_text("utf-8")
    for method in selector.METHODS:
        assert f"**`{method.name}`**" in manual
        assert "References" in inspect.getmodule(method).__doc__
