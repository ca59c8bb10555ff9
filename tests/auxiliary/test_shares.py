"""Shares: Wilson's limits, and pooling with a source. R's are prop.test(x, n, correct = FALSE)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import addinf_py as ai
from addinf_py._errors import collected_warnings
from addinf_py.stats import ECDF, Contrast, MarginalEffect, Mean, ShareAbove
from tests.auxiliary.derivations import cost_of_weights
from tests.support import may_warn

SHARE = Mean(None)


def events(count, n):
    return (np.arange(n) < count).astype(float)


def run(x, sources=(), target=SHARE, **options):
    return ai.combine(x, target, sources, rng=1, **options)


def wilson(share, trials, z=1.959963984540054):
    roots = np.roots([1 + z**2 / trials, -2 * share - z**2 / trials, share**2])
    return np.sort(roots.real)


@pytest.mark.parametrize("target", [SHARE, ShareAbove(None, 0.5), np.mean])
def test_three_in_thirty_have_wilsons_limits(target):
    result = run(events(3, 30), target=target)
    assert result.interval_method == "wilson"
    assert_allclose(result.confidence_interval(), wilson(0.1, 0.09 / result.covariance))
    # The variance of 2,000 resamples has an error of 3.5%, and a limit at most half of that.
    assert_allclose(result.confidence_interval(), [0.0345998887, 0.2562108258], rtol=0.04)
    assert result.p_value(0.25) == pytest.approx(0.0577795711, rel=0.2)


@pytest.mark.parametrize(
    ("count", "n", "in_r"), [(0, 100, [0, 0.036993498207]), (20, 20, [0.838874841947, 1])]
)
def test_without_an_event_the_limits_are_rs(count, n, in_r):
    result = run(events(count, n))
    assert result.estimate == count / n
    assert_allclose(result.confidence_interval(), in_r, atol=1e-12)


@pytest.mark.parametrize(
    ("count", "n", "in_r"),
    [(1, 300, [0.00951151985, 0.01906746876]), (0, 100, [0.01002491622, 0.02032026904])],
)
@pytest.mark.parametrize(
    "given",
    [{"n": 2000}, {"std_error": (0.015 * 0.985 / 2000) ** 0.5}, {"interval": (0.0105, 0.0213)}],
)
def test_a_rare_share_is_pooled_with_its_source(count, n, in_r, given):
    result = run(events(count, n), ai.Source(SHARE, 0.015, **given))
    assert result.estimate == pytest.approx(
        (count + 30) / (n + 2000), rel=1e-9 if "n" in given else 0.01
    )
    assert_allclose(result.confidence_interval(), in_r, rtol=0.015)
    assert result.variance_saved == pytest.approx(2000 / (n + 2000), abs=0.015)
    alone = run(events(count, n))
    assert result.baseline.std_error == pytest.approx(alone.std_error)
    assert_allclose(result.baseline.confidence_interval(), alone.confidence_interval(), atol=1e-12)


def test_two_plain_functions_of_one_share_are_pooled():
    result = run(events(1, 300), ai.Source(lambda x: x.sum() / 300, 0.015, n=2000), np.mean)
    assert_allclose(result.confidence_interval(), [0.00951151985, 0.01906746876], rtol=0.015)


def test_no_event_on_either_side():
    result = run(events(0, 100), ai.Source(SHARE, 0, n=2000))
    assert_allclose(result.confidence_interval(), [0, 0.001825926], rtol=0.03, atol=1e-15)


@may_warn
def test_a_registry_with_all_the_events_gives_its_own_limits():
    result = run(events(0, 60), ai.Source(SHARE, 6 / 90, n=90, includes_data=True))
    assert result.estimate == pytest.approx(6 / 90)
    assert_allclose(result.confidence_interval(), [0.0309099277, 0.1379009477], rtol=0.015)


def test_each_point_of_a_distribution_function_is_pooled_by_itself():
    shares = ECDF(None, [-1, 49])
    result = run(np.arange(100), ai.Source(shares, [0.02, 0.6], n=300), shares, shrink=False)
    assert_allclose(result.estimate, [0.015, 0.575])


def test_a_flagged_source_that_is_far_off_leaves_the_datas_limits():
    result = run(events(0, 100), ai.Source(SHARE, 0.5, n=2000, biased=True))
    assert_allclose(result.confidence_interval(), [0, 0.037], atol=0.002)


def test_a_flagged_source_does_not_rule_out_0():
    result = run(events(0, 100), ai.Source(SHARE, 0.015, n=2000, biased=True))
    assert 0 == result.confidence_interval()[0] < result.estimate < 0.015 / 2


@may_warn
def test_a_percentage_for_a_share_warns():
    with pytest.warns(ai.AddInfWarning, match="1.5% as 0.015"):
        result = run(events(3, 30), ai.Source(SHARE, 15, n=2000, biased=True))
    assert_allclose(result.confidence_interval(), [0.0345998887, 0.2562108258], rtol=0.1)


@pytest.mark.parametrize(
    ("slip", "message", "meant"),
    [
        ({"std_error": 0.6}, "a standard error of 0.6", {"std_error": 0.49}),
        ({"n": 99, "max_bias": 1}, "max_bias=1,", {"n": 99, "max_bias": 0.9}),
    ],
)
def test_percentage_points_for_an_uncertainty_warn(slip, message, meant):
    with pytest.warns(ai.AddInfWarning, match=message):
        run(events(3, 30), ai.Source(SHARE, 0.15, **slip))
    run(events(3, 30), ai.Source(SHARE, 0.15, **meant))


@may_warn
@pytest.mark.parametrize("value", [-0.2, 1.2])
def test_what_cannot_be_a_share_is_not_pooled(value):
    with pytest.warns(ai.AddInfWarning, match="between 0 and 1"):
        result = run(events(0, 100), ai.Source(SHARE, value, n=2000))
    assert_allclose(result.confidence_interval(), [0, 0.036993498207], atol=1e-12)


def test_a_source_that_no_event_rules_out_is_blamed():
    with pytest.warns(ai.AddInfWarning, match="contradicts"):
        run(events(0, 100), ai.Source(SHARE, 0.2, n=2000))


def test_another_columns_share_is_not_pooled_for_having_no_event_either():
    data = {"x": np.zeros(100), "y": np.zeros(100)}
    with pytest.warns(ai.AddInfWarning, match="is constant"):
        assert run(data, ai.Source(Mean("y"), 0.015, n=2000), Mean("x")).estimate == 0


@may_warn
def test_no_pull_takes_a_share_below_0():
    data = {"x": events(3, 30), "y": events(3, 30) + np.arange(30) % 2}
    result = run(data, ai.Source(Mean("y"), -5, variance=0), Mean("x"), shrink=False)
    low, high = result.confidence_interval()
    assert result.estimate == low == 0 < high < 1
    assert result.sources["pull"].item() == pytest.approx(-0.1)


@pytest.mark.parametrize("function", [Mean("judge"), lambda d: d["judge"].mean()])
def test_a_judge_who_never_erred_in_the_sample_may_still_err(function):
    """Two disagreements that the sample lacks have the variance 2 / 50^2."""
    data = {"label": events(35, 50), "judge": events(35, 50)}
    result = run(data, ai.Source(function, 0.7, std_error=1e-4), Mean("label"))
    assert result.std_error == pytest.approx(np.sqrt(2) / 50, rel=0.06)
    assert_allclose(np.ptp(result.confidence_interval()), 2 * 2 * np.sqrt(2) / 50, rtol=0.08)


def test_a_source_that_does_not_help_adds_no_pseudo_rows():
    data = {"y": events(3, 30), "other": np.tile([-1, 0, 1], 10)}
    result = run(data, ai.Source(Mean("other"), 0, std_error=10), Mean("y"))
    assert_allclose(result.confidence_interval(), result.baseline.confidence_interval(), rtol=0.01)


def test_a_share_pays_for_the_weights_that_it_fits():
    """Three sources that tell nothing take three of 19 degrees of freedom."""
    signs = [
        np.tile(pattern, 20 // len(pattern))
        for pattern in ([1, -1], [1, 1, -1, -1], [1, -1, -1, 1])
    ]
    data = {"y": events(8, 20), **dict(zip("abc", signs, strict=True))}
    sources = [ai.Source(Mean(name), 0, std_error=1e-3) for name in "abc"]
    result = run(data, sources, Mean("y"), shrink=False, n_resamples=20_000)
    trials = 0.24 / (result.covariance * cost_of_weights(20, 3))
    assert_allclose(result.confidence_interval(), wilson(0.4, trials), atol=0.003)


def test_clusters_count_as_fewer_trials_with_students_t():
    result = run(events(20, 100), cluster=np.arange(100) // 5)
    assert 0.16 / result.covariance == pytest.approx(19, rel=0.1)
    expected = wilson(0.2, 0.16 / result.covariance, stats.t.ppf(0.975, 19))
    assert_allclose(result.confidence_interval(), expected)


@pytest.mark.parametrize(
    ("x", "target"),
    [(np.arange(30) % 3 == 0, np.std), (events(4, 30) * 2, np.mean), (events(9, 30), np.sum)],
)
def test_other_statistics_of_such_data_are_no_shares(x, target):
    assert run(x, target=target, n_resamples=300).interval_method == "hall"


@may_warn
@pytest.mark.parametrize("biased", [False, True])
def test_exact_coverage_and_width_for_a_rare_share(biased):
    """Summed over the binomial laws of 100 rows and of 400 outside ones."""
    covered = width = 0
    for ours in range(8):
        for theirs in range(1, 19, 1 + biased):
            source = ai.Source(SHARE, theirs / 400, n=400, biased=biased)
            low, high = run(events(ours, 100), source, n_resamples=500).confidence_interval()
            chance = (1 + biased) * stats.binom.pmf([ours, theirs], [100, 400], 0.02).prod()
            covered, width = covered + chance * (low <= 0.02 <= high), width + chance * (high - low)
    pooled, alone = (np.ptp(wilson(0.02, n)) for n in (500, 100))
    assert 0.93 < covered < 0.98
    assert pooled < width < alone if biased else width == pytest.approx(pooled, rel=0.03)


@pytest.mark.parametrize(("n", "past_events"), [(15, 300), (15, 2), (40, 100)])
def test_a_source_contradicts_the_data_where_the_g_test_says_so(n, past_events):
    def warns(count):
        with collected_warnings() as caught:
            run(events(count, n), ai.Source(SHARE, past_events / 400, n=400), n_resamples=2000)
        return any("contradicts" in str(warning) for warning in caught)

    def p_value(count):
        table = [[count, n - count], [past_events, 400 - past_events]]
        return stats.chi2_contingency(table, correction=False, lambda_="log-likelihood").pvalue

    # Resampling noise decides the counts that lie close to the test's level.
    p_values = {count: p_value(count) for count in range(n + 1)}
    clear = {count: p < 1e-3 for count, p in p_values.items() if not 5e-4 < p < 2e-3}
    assert {count: warns(count) for count in clear} == clear


@pytest.mark.parametrize(
    ("target", "words"),
    [
        (Contrast(Mean("y"), "arm"), "arm == 'placebo' minus arm == 'drug'"),
        (Contrast(Mean("y"), "dose", ratio=True), "dose == 5 over dose == 0"),
        (MarginalEffect("y ~ arm", "arm"), "arm == 'placebo' minus arm == 'drug'"),
        (MarginalEffect("y ~ dose", "dose", scale="odds_ratio"), "dose == 5 over dose == 0"),
    ],
)
def test_the_summary_says_which_group_is_taken_from_which(target, words):
    arm = np.repeat(["drug", "placebo"], 10)
    trial = {"y": np.r_[events(7, 10), events(2, 10)], "arm": arm, "dose": 5 * (arm == "drug")}
    result = run(trial, target=target)
    assert result.summary().splitlines()[0].endswith(f", for {words}")
    assert (result.estimate > 0) == words.startswith("dose")
