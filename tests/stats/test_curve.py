"""`SurvivalAt` and `RestrictedMean`. Their comparisons with `survfit` are parity cases."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import addinf_py as ai
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Batch, Statistic
from addinf_py.stats import RestrictedMean, SurvivalAt
from tests.support import censored_samples, may_warn, seeds

FIVE = {"t": [10, 20, 30, 40, 50], "c": [0, 1, 0, 0, 1]}


@may_warn
@given(censored_samples(), st.lists(st.integers(0, 31), min_size=1, max_size=3), seeds)
def test_each_resample_has_the_value_of_its_own_curve(sample, times, seed):
    values, censored = sample
    rows = np.random.default_rng(seed).integers(values.size, size=(6, values.size))
    batch = Batch(Data({"t": values, "c": censored}), rows)
    shares, at_bound = SurvivalAt("t", times, censored="c")._evaluate(batch)
    areas = RestrictedMean("t", times, censored="c")._evaluate(batch).values
    for place, line in enumerate(rows):
        curve, end = ai.kaplan_meier(values[line], censored=censored[line]), values[line].max()
        by_day = curve.sf(np.minimum(np.arange(32), end))
        assert_allclose(shares[place], by_day[times], atol=1e-14)
        assert_allclose(areas[place], [by_day[:time].sum() for time in times], atol=1e-12)
        assert at_bound[place] == (max(times) > end and by_day[-1] > 0)


@pytest.mark.parametrize("kind", [SurvivalAt, RestrictedMean])
def test_a_time_beyond_follow_up_is_refused(kind):
    statistic = kind("t", [20, 51], censored="c")
    for call in (statistic, lambda data: ai.combine(data, statistic)):
        with pytest.raises(ai.NotIdentifiedError, match=r"ends at 50, with survival at 0\.267"):
            call(FIVE)


def test_a_curve_that_has_fallen_to_0_reaches_any_time():
    data = {**FIVE, "c": [0] * 5}
    assert SurvivalAt("t", 99, censored="c")(data) == 0
    assert RestrictedMean("t", 99, censored="c")(data) == pytest.approx(30)


def test_resamples_that_end_too_early_warn_with_their_count():
    rows = ai.RStream(1).sample(5, 2500).reshape(500, 5)
    info = {"Means": [30], "Vars": [9], "Functions": [ai.stats.Mean("t")]}
    with pytest.warns(ai.AddInfWarning, match=f"in {(rows.max(axis=1) == 1).sum()} of 500 .*bound"):
        ai.MVAR(FIVE, SurvivalAt("t", 25, censored="c"), info, rng=1)


def test_incomplete_rows_are_dropped_within_each_resample():
    data = Data({"t": [*FIVE["t"], np.nan, 5], "c": [*FIVE["c"], 0, np.nan]})
    batch = Batch(data, np.array([range(7), [5, 6] * 3 + [5]]))
    found = RestrictedMean("t", 40, censored="c", missing="drop")._evaluate(batch).values
    assert_allclose(found, [10 + 20 * 0.8 + 10 * 0.8 * 2 / 3, np.nan])


@may_warn
@pytest.mark.parametrize(("kind", "most"), [(SurvivalAt, 1), (RestrictedMean, 10)])
def test_limits_stay_within_the_range(kind, most):
    one_early_death = {"t": [1, *range(20, 39)], "c": [0] * 20}
    statistic = kind("t", 10, censored="c")
    low, high = ai.combine(one_early_death, statistic, rng=1).confidence_interval()
    assert 0.5 * most < low < statistic(one_early_death) < high <= most


def test_a_share_is_worth_as_many_trials_as_censoring_leaves():
    assert Statistic(SurvivalAt("t", 15, censored="c"), "").traits(Data(FIVE)).n_trials == 5
    assert Statistic(SurvivalAt("t", 35, censored="c"), "").traits(Data(FIVE)).n_trials == (
        pytest.approx(5 * 3 / 4)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SurvivalAt("t", -1, censored="c"), "time must be 0 or more"),
        (lambda: SurvivalAt("t", "5y", censored="c"), "time must hold numbers"),
        (lambda: RestrictedMean("t", 5, censored=None), "censored must name"),
        (lambda: RestrictedMean(0, 5, censored=1)([[9, 0], [-1, 0]]), "negative at position 1"),
        (lambda: SurvivalAt(0, 5, censored=1)([[9, 2], [1, 1]]), "status == 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ai.InputError, match=message):
        call()
