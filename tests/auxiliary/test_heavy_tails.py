"""Statistics whose variance a few rows carry."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai
from addinf_py.stats import OLS, Mean, Median, Std
from tests.auxiliary.derivations import normal_scores


def with_outliers(n, *outliers):
    x = normal_scores(n)
    x[n // 2 : n // 2 + len(outliers)] = outliers
    return {"x": x, "y": normal_scores(n)[np.arange(n) * 37 % n]}


def run(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = ai.combine(*arguments, **{"n_resamples": 300, "rng": 1, **options})
    return result, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("n", "outliers", "few"),
    [
        (60, [15], "one row carries"),
        (200, [20, -20, 20], "3 rows carry"),
        (2000, [70], "one row carries"),
    ],
)
def test_the_warning_names_the_statistic_and_the_share(n, outliers, few):
    data = with_outliers(n, *outliers)
    message = run(data, Mean("y"), ai.Source(Mean("x"), 0.1, n=999, name="lab"))[1]
    found = re.search(rf"{few} (\d+)% of the variance of source lab", message)
    expected = np.sum(np.square(outliers)) / np.sum(data["x"] ** 2)
    assert int(found[1]) / 100 == pytest.approx(expected, abs=0.06)
    assert "Mean('y')" not in message
    assert "statistic (Mean('x'))" in run(data, Mean("x"))[1]


@pytest.mark.parametrize(
    ("as_data", "target"),
    [
        (lambda x: {"x": x, "matrix": np.ones((60, 2))}, lambda d: d["x"].mean()),
        (lambda x: x.astype(object), lambda x: float(x.mean())),
        (lambda x: np.broadcast_to(x[:, None, None], (60, 2, 2)), np.mean),
        (lambda x: pd.DataFrame({"x": pd.array(x), "name": "a"}, index=x), Mean("x")),
    ],
)
def test_an_outlier_is_found_in_any_kind_of_data(as_data, target):
    assert "one row carries" in run(as_data(with_outliers(60, 16)["x"]), target)[1]


def test_a_coefficient_and_a_cluster_are_named():
    data = with_outliers(60, 30)
    data["y"][30] = 25
    assert "(OLS('y ~ x'))[x]" in run(data, OLS("y ~ x"))[1]
    message = run(with_outliers(60, 90), Mean("x"), cluster=np.arange(60) % 20)[1]
    assert "one cluster carries" in message


@pytest.mark.parametrize(
    ("outlier", "target"), [(7, Mean("x")), (1e3, Median("x")), (1e3, Mean("y"))]
)
def test_an_outlier_that_decides_nothing_is_no_cause_to_warn(outlier, target):
    assert not run(with_outliers(60, outlier), target)[1]


def test_a_statistic_with_bounds_has_no_tail_to_warn_of():
    data = {"time": np.r_[1, np.full(39, 400)], "out": np.arange(40) > 0}
    assert "few rows" not in run(data, ai.stats.RestrictedMean("time", 365, censored="out"))[1]


def test_a_spread_that_lacks_the_tail_neither_drags_the_target_nor_is_blamed():
    data, source = with_outliers(60, 4.5), ai.Source(Std("x"), 9, n=2000, name="lab")
    data["y"][30] = 2
    result, message = run(data, Mean("y"), source)
    assert "variance of source lab" in message
    assert "contradicts" not in message
    assert result.sources["biased"].item()
    by_hand = run(data, Mean("y"), ai.Source(Std("x"), 9, n=2000, biased=True))[0]
    assert result.estimate == by_hand.estimate
    paper = run(data, Mean("y"), source, shrink=False)[0]
    assert (
        abs(paper.sources["pull"].item())
        > result.std_error
        > 20 * abs(result.sources["pull"].item())
    )


def test_a_source_on_the_target_itself_keeps_its_weight():
    data = with_outliers(60, 30)
    result, message = run(data, Mean("x"), ai.Source(Mean("x"), 0, n=540))
    assert result.estimate == pytest.approx(data["x"].mean() / 10)
    assert "flagged" not in message


@pytest.mark.parametrize(
    ("n", "target"), [(12, Mean("x")), (40, Std("x")), (60, OLS("y ~ x + I(x**2)"))]
)
def test_at_most_2_percent_of_normal_samples_warn(n, target):
    samples = np.random.default_rng(0).standard_normal((100, 2, n))
    assert sum(bool(run({"x": x, "y": y}, target, n_resamples=150)[1]) for x, y in samples) <= 2
