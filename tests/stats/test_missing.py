"""`missing="drop"` and `weights=` on the statistics of a column."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import addinf_py as ai
from addinf_py import stats
from addinf_py._censoring.families import FAMILIES
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch, Statistic
from tests.stats.test_statistics import DEFINITIONS
from tests.support import may_warn

CENSORED = [
    stats.KaplanMeierQuantile("x", [0.2, 0.5], censored="c"),
    *(stats.UnconstrainedQuantile("x", 0.5, censored="c", family=name) for name in FAMILIES),
]


def gappy(n=24):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"x": 1 + rng.negative_binomial(2, 0.3, n), "c": rng.random(n) < 0.2, "w": rng.random(n)}
    )
    return table.astype(float).mask(rng.random((n, 3)) < [0.4, 0.15, 0.15])


def on_resamples(statistic, table, rows):
    return statistic._evaluate(Batch(Data(table), rows)).values


@pytest.mark.parametrize("statistic", [*DEFINITIONS, *CENSORED], ids=repr)
def test_each_resample_drops_its_own_incomplete_rows(statistic):
    table, needed = gappy(), ["x", "c"] if statistic in CENSORED else ["x"]
    incomplete = np.flatnonzero(table[needed].isna().any(axis=1))
    rows = np.random.default_rng(1).integers(len(table), size=(12, len(table)))
    rows[-1] = np.resize(incomplete, len(table))
    found = on_resamples(replace(statistic, missing="drop"), table, rows)
    for line, value in zip(rows[:-1], found, strict=False):
        complete = table.iloc[line].dropna(subset=needed)
        (expected,) = on_resamples(statistic, complete, np.arange(len(complete))[None])
        assert_allclose(value, expected, rtol=1e-7)
    assert np.isnan(found[-1]).all()


@pytest.mark.parametrize("statistic", [*DEFINITIONS, *CENSORED], ids=repr)
def test_the_default_refuses_and_names_the_way_out(statistic):
    with pytest.raises(ai.InputError, match=r"column 'x' has missing values at .*missing=\"drop\""):
        ai.combine(gappy(), statistic)


def test_a_weighted_mean_drops_rows_that_lack_a_value_or_a_weight():
    table = gappy()
    rows = np.random.default_rng(1).integers(len(table), size=(12, len(table)))
    complete = (table.iloc[line].dropna(subset=["x", "w"]) for line in rows)
    expected = [np.average(part["x"], weights=part["w"]) for part in complete]
    assert_allclose(
        on_resamples(stats.Mean("x", weights="w", missing="drop"), table, rows), expected
    )


def few_of_many():
    """Eight evenly spread values among 300 rows."""
    return {"x": np.r_[np.arange(8.0), np.full(292, np.nan)]}


@may_warn
def test_a_source_of_as_many_complete_rows_gets_half_the_weight():
    mean = stats.Mean("x", missing="drop")
    result = ai.combine(few_of_many(), mean, [ai.Source(mean, 4.5, n=8)], n_resamples=500, rng=1)
    assert result.estimate == pytest.approx(4)


@may_warn
def test_an_interval_has_the_degrees_of_freedom_of_the_complete_rows():
    result = ai.combine(few_of_many(), stats.Mean("x", missing="drop"), rng=1)
    low, high = result.confidence_interval()
    # Student's t on 7 degrees, and the divisor that unbiases the variance. Skew may add a little.
    assert 0.999 < (high - low) / 2 / result.std_error / (2.3646 * (8 / 7) ** 0.5) < 1.1


def test_rows_without_a_value_or_a_weight_are_not_used():
    data = Data({"x": [1, np.nan, 3, 4], "w": [1, 1, 0, 2]})
    mean = Statistic(stats.Mean("x", weights="w", missing="drop"), "")
    assert mean.rows_used(data).tolist() == [True, False, False, True]
    assert mean.traits(data).n_rows == 2
    assert Statistic(len, "").rows_used(data).all()


def test_a_mean_of_zeros_and_ones_is_a_share_worth_kishs_number_of_trials():
    data = Data({"x": [1, np.nan, 0, 1], "w": [1, 5, 1, 2]})
    traits = Statistic(stats.Mean("x", weights="w", missing="drop"), "").traits(data)
    assert (traits.is_share, traits.n_trials) == (True, pytest.approx(16 / 6))
    assert not Statistic(stats.Mean("w"), "").traits(data).is_share


@pytest.mark.parametrize(
    "column",
    [
        pd.array([1, None, 6], "Int64"),
        pd.array([1, None, 6], "Float64"),
        [1, None, 6],
        np.ma.masked_equal([1, -9, 6], -9),
    ],
)
def test_every_spelling_of_missing(column):
    assert stats.Mean("x", missing="drop")({"x": column}) == 3.5


def test_the_option_is_printed_last():
    statistic = stats.KaplanMeierQuantile("x", 0.5, censored="c", missing="drop")
    assert repr(statistic) == "KaplanMeierQuantile('x', 0.5, censored='c', missing='drop')"


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: stats.Mean("x", missing=True), ai.InputError, "missing must be one of"),
        (lambda: stats.Mean("x", weights=[1, 2]), ai.InputError, "weights must name the column"),
        (lambda: stats.Mean(None, missing="drop")([1, np.inf]), ai.InputError, "infinite"),
        (lambda: stats.Mean(0, weights=1)([[1, 1], [2, -1]]), ai.InputError, "negative"),
        (lambda: stats.Mean(0, weights=1)([[1, 1], [2, np.nan]]), ai.InputError, "1 has missing"),
        (lambda: stats.Mean(0, weights=1)([[1, 0], [2, 0]]), ai.NotIdentifiedError, "weight is 0"),
        (lambda: stats.Mean(None, missing="drop")([np.nan]), ai.NotIdentifiedError, "no row"),
        (lambda: stats.Std(None, missing="drop")([1, np.nan]), ai.NotIdentifiedError, "2 complete"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
