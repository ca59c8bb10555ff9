"""Which column a statistic reads, and what becomes of values that are missing or mislabelled."""

import itertools

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai
from addinf_py.stats import Mean

MATRIX = np.array([[1.0, 10, 100], [3, 30, 300]])


@pytest.mark.parametrize(
    ("data", "column", "mean"),
    [
        (MATRIX, -3, 2),
        (MATRIX, -1, 200),
        (MATRIX, 2, 200),
        ([1, 3], 0, 2),
        ({"A": [1, 3]}, None, 2),
    ],
)
def test_columns_by_position(data, column, mean):
    assert Mean(column)(data) == mean


@pytest.mark.parametrize(
    ("data", "column"),
    [
        (MATRIX, 3),
        (MATRIX, -4),
        (MATRIX, None),
        (MATRIX[None], 0),
        ([1, 3], 1),
        ([1, 3], -1),
        ({"A": [1, 3], "B": [1, 3]}, None),
    ],
)
def test_columns_that_are_not_there(data, column):
    with pytest.raises(ai.InputError, match=f"has no column {column}"):
        Mean(column)(data)


def numbered(change):
    """A statistic that is given the resample's number, or 0 on the data."""
    calls = itertools.count()
    return lambda d: change(next(calls))


def test_a_fifth_of_the_resamples_may_be_left_out(sales, info):
    def run(n_missing):
        target = numbered(lambda k: [k, np.nan if 0 < k <= n_missing else k**2])
        return ai.MVAR(sales, target, info, 50, rng=1)

    with pytest.warns(ai.AddInfWarning, match=r"10 of 50 resamples \(20\.0%\): resamples with a"):
        result = run(10)
    kept = np.arange(11, 51)
    np.testing.assert_allclose(result.Theta_Hat_Var, np.cov(kept, kept**2))
    with pytest.raises(ai.NotIdentifiedError, match=r"11 of 50 resamples \(22\.0%\); above 20%"):
        run(11)


def test_the_statistic_without_a_value_is_the_one_named(sales):
    functions = [Mean("B"), numbered(lambda k: np.inf if k == 3 else float(k))]
    info = {"Means": [120, 25], "Vars": [7, 7], "Functions": functions}
    with pytest.warns(
        ai.AddInfWarning, match=r"^Add_Inf\['Functions'\]\[1\] \S+ has no value in 1 "
    ):
        ai.MVAR(sales, lambda d: d.mean().to_numpy(), info, 50, rng=1)


@pytest.mark.parametrize(
    ("first", "later"), [("ab", "ba"), ("ab", "ac"), ([0, 1], [1, 0])], ids=str
)
def test_labels_that_change_on_a_resample_are_refused(sales, info, first, later):
    target = numbered(lambda k: pd.Series([k, k**2], list(later if k == 4 else first)))
    with pytest.raises(ai.InputError, match=r"has the labels .* on resample 4 but"):
        ai.MVAR(sales, target, info, 9, rng=1)


def test_row_numbers_are_not_labels(sales, info):
    def run(target):
        return ai.MVAR(sales, target, info, 9, rng=1)

    target = numbered(lambda k: pd.Series([k, k**2], [k, k + 1]))
    assert run(target) == run(numbered(lambda k: [k, k**2]))


def test_an_outside_value_in_another_order_is_refused(sales):
    def run(labels):
        info = {"Means": [pd.Series([4000, 120], labels)], "Vars": [[9, 7]]}
        info["Functions"] = [lambda d: d.mean()]
        return ai.MVAR(sales, lambda d: d["A"].median(), info, 9, rng=1)

    assert run(["A", "B"]) == run(["first", "second"])
    with pytest.raises(ai.InputError, match="in its outside value"):
        run(["B", "A"])


def test_a_lower_bound_is_passed_on_from_the_data_but_not_from_a_resample(sales, info):
    def bound_after_failing_on(call):
        def change(k):
            if k == call:
                raise ai.NotIdentifiedError("out of reach", 40)
            return float(k)

        with pytest.raises(ai.NotIdentifiedError, match="out of reach") as caught:
            ai.MVAR(sales, numbered(change), info, 9, rng=1)
        return caught.value.lower_bound

    assert (bound_after_failing_on(0), bound_after_failing_on(3)) == (40, None)
