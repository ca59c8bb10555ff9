import re
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import norm

import addinf_py as ai
from addinf_py import stats
from addinf_py._censoring.families import FAMILIES
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch
from tests.support import censored_samples, may_warn, seeds

DEFINITIONS = {
    stats.Mean("x"): np.mean,
    stats.Std("x"): lambda x: np.std(x, ddof=1),
    stats.Median("x"): np.median,
    stats.Quantile("x", 0.2326): lambda x: np.quantile(x, 0.2326),
    stats.Quantile("x", [0, 0.7, 1]): lambda x: np.quantile(x, [0, 0.7, 1]),
    stats.NormalQuantile("x", 0.9): lambda x: np.mean(x) + norm.ppf(0.9) * np.std(x, ddof=1),
    stats.ECDF("x", [0, 3]): lambda x: [np.mean(x <= 0), np.mean(x <= 3)],
    stats.ShareAbove("x", 3): lambda x: np.mean(x > 3),
}


def assert_same_bootstrap(data, built_in, plain, seed, tolerance):
    # MVAR takes every statistic on its own scale, where `combine` may take logarithms.
    info = {"Means": [0], "Vars": [1], "Functions": [stats.Mean("x")]}
    first, second = (ai.MVAR(data, f, info, 20, rng=seed) for f in (built_in, plain))
    assert_allclose(first.Theta_Hat, second.Theta_Hat, rtol=tolerance, atol=tolerance)
    std_errors = (np.sqrt(np.diag(result.Theta_Hat_Var)) for result in (first, second))
    assert_allclose(*std_errors, rtol=tolerance, atol=tolerance)
    assert_allclose(built_in(data), plain(data), rtol=tolerance, atol=tolerance)


@may_warn
@pytest.mark.parametrize("statistic", DEFINITIONS, ids=repr)
@given(st.lists(st.integers(-5, 9) | st.floats(-1e3, 1e3), min_size=2, max_size=25), seeds)
def test_each_equals_its_plain_definition(statistic, values, seed):
    plain = DEFINITIONS[statistic]
    assert_same_bootstrap({"x": np.array(values)}, statistic, lambda d: plain(d["x"]), seed, 1e-10)


@pytest.mark.parametrize("decimals", [0, 2, 9])
@pytest.mark.parametrize("n", [700, 6001])
@pytest.mark.parametrize("scheme", [{}, {"block_length": 300}])
def test_quantiles_of_long_columns(n, decimals, scheme):
    # Blocks of sorted values carry a resample's quantile far from the data's.
    values = np.sort(np.random.default_rng(0).normal(size=n).round(decimals))
    levels, options = [0, 0.001, 0.37, 0.5, 1], {"n_resamples": 40, "rng": 1, **scheme}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ai.AddInfWarning)
        fast = ai.combine(values, ai.stats.Quantile(None, levels), **options)
        plain = ai.combine(values, lambda x: np.quantile(x, levels), **options)
    assert fast.estimate == pytest.approx(plain.estimate, rel=1e-12)
    assert fast.std_error == pytest.approx(plain.std_error, rel=1e-9, abs=1e-14)


def test_an_outlier_does_not_spoil_the_resamples_without_it():
    data = {"x": np.r_[1e9 + np.arange(9.0), 1e15]}
    seen = ai.stats.Std("x")._evaluate(Batch(Data(data), np.array([[0, 1, 2]]))).values
    assert seen.tolist() == [1]


@may_warn
@given(censored_samples(), st.floats(0.05, 0.95), st.booleans(), seeds)
def test_kaplan_meier_quantile_equals_the_curve_or_its_bound(sample, p, at_least, seed):
    def plain(d):
        curve = ai.kaplan_meier(d["x"], censored=d["c"], at_least=at_least)
        return np.nan_to_num(curve.quantile(p), nan=d["x"].max())

    data = dict(zip("xc", sample, strict=True))
    rows = np.random.default_rng(seed).integers(len(sample[0]), size=(10, len(sample[0])))
    statistic = stats.KaplanMeierQuantile("x", p, censored="c", at_least=at_least)
    expected = [plain({key: column[line] for key, column in data.items()}) for line in rows]
    assert statistic._evaluate(Batch(Data(data), rows)).values.tolist() == expected


@may_warn
@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=8)
@given(seeds, st.booleans())
def test_unconstrained_quantile_equals_the_fit(family, seed, at_least):
    rng = np.random.default_rng(seed)
    demand, stock = 1 + rng.negative_binomial(4, 0.3, 30), rng.integers(8, 20, 30)
    data, options = (
        {"x": np.minimum(demand, stock), "c": demand > stock},
        {"family": family, "at_least": at_least},
    )

    def plain(d):
        return ai.unconstrain(d["x"], censored=d["c"], **options).distribution.ppf([0.3, 0.8])

    statistic = stats.UnconstrainedQuantile("x", [0.3, 0.8], censored="c", **options)
    assert_same_bootstrap(data, statistic, plain, seed, 1e-6)


FIVE = {"x": [10, 20, 30, 40, 50], "c": [0, 0, 0, 1, 1]}


def test_a_median_unreached_in_32_percent_is_refused():
    with pytest.raises(ai.NotIdentifiedError, match="above 20%") as caught:
        ai.combine(
            FIVE, stats.KaplanMeierQuantile("x", 0.5, censored="c"), n_resamples=20_000, rng=1
        )
    # Three or more of five draws are censored with probability 0.31744.
    assert int(re.search(r"in (\d+) of", str(caught.value))[1]) == pytest.approx(6349, abs=270)


@pytest.mark.parametrize("estimator", [ai.MVAR, ai.MMSE])
def test_fewer_unreached_resamples_warn_with_their_count(estimator):
    censored_draws = (ai.RStream(1).sample(5, 2500).reshape(500, 5) >= 3).sum(axis=1)
    info = {"Means": [30], "Vars": [9], "Functions": [stats.Mean("x")]}
    with pytest.warns(ai.AddInfWarning, match=f"in {(censored_draws >= 4).sum()} of 500 .*bound"):
        estimator(FIVE, stats.KaplanMeierQuantile("x", 0.4, censored="c"), info, rng=1)


def test_resamples_without_a_maximum_warn():
    with pytest.warns(ai.AddInfWarning, match="left out"):
        ai.combine(FIVE, stats.UnconstrainedQuantile("x", 0.5, censored="c"), rng=1)


def test_not_identified_on_the_data():
    with pytest.raises(ai.NotIdentifiedError, match="at least 50"):
        ai.combine(FIVE, stats.KaplanMeierQuantile("x", 0.9, censored="c"))
    with pytest.raises(ai.NotIdentifiedError, match="no maximum"):
        ai.combine({**FIVE, "c": [1] * 5}, stats.UnconstrainedQuantile("x", 0.9, censored="c"))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: stats.Quantile("x", 50), "p must lie in"),
        (lambda: stats.NormalQuantile("x", 1), "p must lie in"),
        (lambda: stats.ECDF("x", []), "points"),
        (lambda: stats.Mean([1, 2, 3]), "col must be"),
        (lambda: stats.KaplanMeierQuantile("x", 0.5, censored=[True]), "must name the column"),
        (lambda: stats.UnconstrainedQuantile("x", 0.5, censored="c", family="t"), "family"),
        (lambda: stats.KaplanMeierQuantile("x", 0.5, censored="x")(FIVE), "Recode"),
        (lambda: stats.Std("x")({"x": [1]}), "at least 2 rows"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(ai.InputError, match=message):
        build()
