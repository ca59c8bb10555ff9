"""Many sources, skewed data and counts. `make accuracy` has the full studies."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import addinf_py as ai
from addinf_py.stats import Mean, Quantile, UnconstrainedQuantile
from benchmarks import hard_cases
from benchmarks.hard_cases import Copula
from tests.auxiliary.derivations import has_heavy_tail
from tests.support import correlated, may_warn, seeds

ROWS = {row.name: row for row in hard_cases.ROWS}


def solved(problem, **options):
    return ai.combine(problem.data, problem.target, problem.sources, rng=1, **options)


def drawn(copula, seed=0):
    return copula(np.random.default_rng(seed))


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "most_coverage"),
    [
        ("normal, 12, mean; 8 x 0", 0.995),
        ("lognormal, 26, mean", 0.995),
        # Limits that move in whole steps cover more than they say.
        ("Poisson, 60, quantile 0.62", 1),
    ],
)
def test_rows_of_the_study_within_the_noise_of_200_samples(name, most_coverage):
    figures = hard_cases.study(ROWS[name], 200)
    assert figures["MSE"] - 3 * figures["+-"] <= ROWS[name].mse
    assert 0.95 - 3 * np.sqrt(0.95 * 0.05 / 200) <= figures["coverage"] <= most_coverage
    assert figures["saved"] <= 1 - figures["MSE"] + 0.1


@pytest.mark.parametrize("correlations", [[0], [0.9] * 3])
def test_one_source_or_strong_ones_are_not_shrunk(correlations):
    problem = drawn(Copula("normal", 30, correlations))
    result, paper = solved(problem), solved(problem, shrink=False)
    assert result.estimate == paper.estimate
    assert result.std_error > paper.std_error
    assert not result.sources["shrunk"].any()


def test_shrinking_divides_the_gaps_variance():
    problem = drawn(Copula("normal", 26, [0.9, 0.45, 0.4, 0, 0]))
    result = solved(problem)
    shrunk = result.sources["shrunk"].to_numpy()
    assert (shrunk[0], shrunk.max()) == (0, 1)
    assert ((shrunk > 0) & (shrunk < 1)).any()
    assert "shrunk" in result.summary()

    k = ai.combine(problem.data, lambda d: [x.mean() for x in d.values()], rng=1).covariance
    used = np.flatnonzero(shrunk < 1)
    own = k[np.ix_(used + 1, used + 1)]
    d = own + np.diag(np.diag(own) * 26 / 260)
    d[np.diag_indices(used.size)] /= 1 - shrunk[used]
    gap = (result.sources["data_value"] - result.sources["outside_value"]).to_numpy()[used]
    pulls = -np.linalg.solve(d, k[used + 1, 0]) * gap
    assert_allclose(result.sources["pull"][used], pulls)
    assert result.estimate == pytest.approx(result.baseline.estimate + pulls.sum())


def test_each_component_of_a_vector_is_shrunk_for_itself():
    problem = drawn(Copula("normal", 26, [0.9, 0, 0]))
    both = ai.combine(
        problem.data, lambda d: [d["A"].mean(), d["B1"].mean()], problem.sources, rng=1
    )
    for place, name in enumerate(["A", "B1"]):
        alone = ai.combine(problem.data, Mean(name), problem.sources, rng=1)
        assert_allclose(
            [both.estimate[place], both.std_error[place]], [alone.estimate, alone.std_error]
        )


@pytest.mark.parametrize("claim", [10.4, 1e4, 1e200])
def test_separate_penalties_are_their_equation(claim):
    data = {**correlated(0), "w": correlated(0)["x"] + correlated(1)["x"]}
    claims, flags = np.array([claim, 9.9, 20.1]), np.array([1, 1, 0])
    sources = [
        ai.Source(Mean(name), value, variance=0.01, biased=flag)
        for name, value, flag in zip("yzw", claims, flags, strict=True)
    ]
    result = ai.combine(data, Mean("x"), sources, shrink=False, penalty="separate", rng=1)
    joint = ai.combine(data, lambda d: [d[name].mean() for name in "xyzw"], rng=1)
    gap = np.clip(joint.estimate[1:] - claims, -1e100, 1e100)
    d = joint.covariance[1:, 1:] + np.diag(0.01 + 2 * flags * gap**2)
    pulls = -np.linalg.solve(d, joint.covariance[1:, 0]) * gap
    assert_allclose(result.sources["pull"], pulls, atol=1e-12)
    assert result.estimate == pytest.approx(joint.estimate[0] + pulls.sum(), rel=1e-12)


@may_warn
@settings(max_examples=10)
@given(seeds, st.sampled_from([("lognormal",) * 2, ("negative binomial", "negative_binomial")]))
def test_a_fitted_quantile_stays_positive_under_any_pull(seed, kind):
    problem = drawn(Copula(kind[0], 30, level=0.7, family=kind[1]), seed)
    source = ai.Source(Mean("B0"), -20, variance=0)
    result = ai.combine(problem.data, problem.target, [source], n_resamples=60, rng=1)
    assert 0 < result.estimate < result.baseline.estimate
    assert result.confidence_interval()[0] >= 0
    assert result.sources["pull"].item() == pytest.approx(
        result.estimate - result.baseline.estimate
    )


def test_a_lognormal_quantile_is_the_normal_one_of_the_logs():
    problem = drawn(Copula("lognormal", 40, level=0.8, family="lognormal"))
    logs = {**problem.data, "A": np.log(problem.data["A"])}
    result = solved(problem, n_resamples=200)
    target = UnconstrainedQuantile("A", 0.8, censored="out")
    of_logs = ai.combine(logs, target, problem.sources, n_resamples=200, rng=1)
    assert_allclose(np.log(result.confidence_interval()), of_logs.confidence_interval(), atol=1e-6)


def test_limits_of_a_quantile_are_order_statistics():
    """Woodruff's: the share's limits are 0.5 -+ t x 0.025, and the values are their own ranks."""
    result = ai.combine(np.arange(1.0, 401), Quantile(None, 0.5), n_resamples=5000, rng=1)
    margin = 400 * 0.025 * stats.t.ppf(0.975, 399)
    assert_allclose(result.confidence_interval(), [200.5 - margin, 200.5 + margin], atol=1.5)


@has_heavy_tail
@pytest.mark.parametrize(
    ("values", "statistic", "message"),
    [
        (np.arange(12.0), Quantile(None, 0.9), "upper limit lies beyond the data"),
        (np.arange(12.0), Quantile(None, 0.1), "lower limit lies beyond the data"),
    ],
)
def test_an_interval_that_the_data_cannot_give_warns(values, statistic, message):
    result = ai.combine(values, statistic, rng=1)
    for ask in (result.confidence_interval, result.p_value, result.summary):
        with pytest.warns(ai.AddInfWarning, match=message):
            ask()


@may_warn
@settings(max_examples=15)
@example(51014, Copula("lognormal", 20), 0.9)
@given(
    seeds,
    st.sampled_from(
        [
            Copula("lognormal", 20),
            Copula("normal", 20, [0.8, 0.8], biases=[0, 2]),
            Copula("negative binomial", 40, level=0.7),
        ]
    ),
    st.sampled_from([0.5, 0.9, 0.95, 0.999]),
)
def test_the_p_value_agrees_with_the_interval(seed, copula, level):
    result = solved(drawn(copula, seed), n_resamples=300)
    low, high = result.confidence_interval(level)
    step = 1e-4 * result.std_error
    assert max(result.p_value(low - step), result.p_value(high + step)) < 1 - level
    assert min(result.p_value(low), result.p_value(high)) >= 1 - level - 1e-9


def test_a_normal_quantile_of_normal_data_is_hardly_widened():
    ratios = []
    for seed in range(60):
        values = np.random.default_rng(seed).normal(size=36)
        result = ai.combine(values, ai.stats.NormalQuantile(None, 0.23), n_resamples=500, rng=seed)
        students = 2 * stats.t.ppf(0.975, 35) * np.sqrt(36 / 35) * result.std_error
        ratios.append(np.ptp(result.confidence_interval()) / students)
    assert 1 <= np.mean(ratios) < 1.1


@pytest.mark.parametrize("std_error", [0, 0.01])
def test_a_source_on_the_quantile_itself_settles_it(std_error):
    values, median = np.random.default_rng(0).normal(size=60), Quantile(None, 0.5)
    result = ai.combine(values, median, [ai.Source(median, 0, std_error=std_error)], rng=1)
    expected = [-2 * std_error, 2 * std_error]
    assert result.confidence_interval() == pytest.approx(expected, abs=std_error / 2 + 1e-6)


@has_heavy_tail
def test_the_spread_of_skewed_data_warns():
    result = ai.combine(np.random.default_rng(0).lognormal(size=60), ai.stats.Std(None), rng=1)
    with pytest.warns(ai.AddInfWarning, match="spread of skewed data"):
        result.confidence_interval()


def test_the_p_value_of_a_normal_mean_is_students():
    values = stats.norm.ppf(np.arange(0.5, 30) / 30)
    result = ai.combine(values, Mean(None), n_resamples=50_000, rng=1)
    for null in (0.1, -0.4, 0.6):
        expected = stats.ttest_1samp(values, null).pvalue
        assert result.p_value(null) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("option", [{"shrink": "no"}, {"penalty": "own"}])
def test_bad_options(option):
    with pytest.raises(ai.InputError, match=next(iter(option))):
        ai.combine([1, 2, 3], Mean(None), **option)
