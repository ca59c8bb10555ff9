"""Values and flags, through every function that takes them."""

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai

VALUES, FLAGS = [8, 9, 11, 12, 12, 14], [0, 0, 0, 1, 1, 0]


def _by_statistic(kind):
    return lambda x, c: kind("x", 0.5, censored="c")({"x": x, "c": c})


@pytest.fixture(
    params=[
        lambda x, c: ai.kaplan_meier(x, censored=c).quantile(0.5),
        lambda x, c: ai.unconstrain(x, censored=c).mean,
        lambda x, c: ai.unconstrain(x, censored=c, method="pd").mean,
        _by_statistic(ai.stats.KaplanMeierQuantile),
        _by_statistic(ai.stats.UnconstrainedQuantile),
    ]
)
def estimate(request):
    return request.param


@pytest.mark.parametrize(
    ("value_type", "flag_type"),
    [
        ("Int64", "boolean"),
        ("Float64", "Int8"),
        ("double[pyarrow]", "bool[pyarrow]"),
        ("uint8", "uint8"),
        ("float32", "float32"),
        (object, object),
    ],
)
def test_dtypes(estimate, value_type, flag_type):
    values, flags = pd.Series(VALUES).astype(value_type), pd.Series(FLAGS).astype(flag_type)
    assert estimate(values, flags) == estimate(np.array(VALUES, float), np.array(FLAGS, bool))


@pytest.mark.parametrize(
    ("values", "flags", "message"),
    [
        (VALUES, [2, 2, 2, 1, 1, 2], "status == 1"),
        (VALUES, ["no"] * 5 + ["yes"], "== 'yes'"),
        (VALUES, pd.Series(["0", "1"] * 3), "Recode"),
        ([8, np.nan, 11, np.nan, 12, 14], FLAGS, "positions 1, 3"),
        ([8, np.inf, 11, -np.inf, 12, 14], FLAGS, "positions 1, 3"),
        (pd.array([8, 9, None, 12, 12, 14]), FLAGS, "position 2 "),
        (VALUES, pd.array([True, None, *[False] * 4]), "position 1 "),
        (VALUES, pd.Series([*[False] * 5, None], dtype="bool[pyarrow]"), "position 5 "),
        (VALUES, [np.nan, *FLAGS[1:]], "position 0 "),
        (pd.Series(VALUES), pd.Series(FLAGS)[::-1], "different indexes"),
        (VALUES, FLAGS[:1], "one for each|equally long"),
        (pd.date_range("2020", periods=6), FLAGS, "must hold numbers"),
        ([], [], "empty"),
    ],
)
def test_bad_values_and_flags(estimate, values, flags, message):
    with pytest.raises(ai.InputError, match=message):
        estimate(values, flags)


def test_results_do_not_alias_the_callers_arrays():
    values = np.array(VALUES, float)
    fit, curve = ai.unconstrain(values, censored=FLAGS), ai.kaplan_meier(values)
    values[:] = 0
    assert fit.restored[0] == curve.table["value"][0] == 8
