"""`subset=` and `Contrast`, against the same statistics on rows that were picked by hand."""

import dataclasses

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import addinf_py as ai
from addinf_py._resampling.data import Data
from addinf_py._resampling.statistic import Statistic, name_of
from addinf_py.stats import OLS, Contrast, Mean

RNG = np.random.default_rng(0)
PATIENTS = pd.DataFrame(
    {
        "y": RNG.gamma(4, size=120),
        "age": RNG.normal(60, 10, 120),
        "w": RNG.uniform(1, 2, 120),
        "out": RNG.random(120) < 0.2,
        "arm": np.tile(["control", "drug", "drug"], 40),
    }
)
CENSORED = {"censored": "out"}
OF_A_COLUMN = [
    Mean("y"),
    Mean("y", weights="w"),
    ai.stats.Std("y"),
    ai.stats.Median("y"),
    ai.stats.Quantile("y", [0.2, 0.7]),
    ai.stats.NormalQuantile("y", [0.3, 0.9]),
    ai.stats.ECDF("y", [3, 5]),
    ai.stats.ShareAbove("y", 4),
    ai.stats.KaplanMeierQuantile("y", 0.4, **CENSORED),
    ai.stats.UnconstrainedQuantile("y", 0.4, family="gamma", **CENSORED),
    ai.stats.SurvivalAt("y", 3, **CENSORED),
    ai.stats.RestrictedMean("y", 3, **CENSORED),
]
OTHERS = [OLS("y ~ age"), ai.stats.Cox("Surv(y, !out) ~ age + w"), lambda d: d["y"].mean() ** 2]


def resampled(statistic):
    age = {"Means": [60], "Vars": [1], "Functions": [Mean("age")]}
    result = ai.MVAR(PATIENTS, statistic, age, nboots=15, rng=ai.RStream(1))
    return np.r_[np.ravel(result["Theta.Est"]), np.ravel(result["Theta.Hat.Var"])]


@pytest.mark.parametrize("statistic", OF_A_COLUMN, ids=repr)
def test_a_subset_is_the_statistic_of_those_rows(statistic):
    built_in = dataclasses.replace(statistic, subset="age > 55 & arm == 'drug'")
    by_hand = resampled(lambda d: statistic(d[(d["age"] > 55) & (d["arm"] == "drug")]))
    assert_allclose(resampled(built_in), by_hand, rtol=1e-6)


@pytest.mark.parametrize(
    ("statistic", "ratio"),
    [*((each, False) for each in OF_A_COLUMN + OTHERS), (Mean("y"), True), (OTHERS[-1], True)],
    ids=name_of,
)
def test_a_contrast_is_the_second_group_less_the_first(statistic, ratio):
    def by_hand(d):
        first, second = (np.asarray(statistic(d[d["arm"] == arm])) for arm in ("control", "drug"))
        return np.log(second / first) if ratio else second - first

    assert_allclose(resampled(Contrast(statistic, "arm", ratio)), resampled(by_hand), rtol=1e-6)


SMOOTH = [OF_A_COLUMN[i] for i in (0, 1, 2, 5, 6, 7)]


@pytest.mark.parametrize(
    "statistic",
    [
        *SMOOTH,
        Contrast(Mean("y"), "arm", True),
        Contrast(OLS("y ~ age"), "arm"),
        Mean("y", subset="out"),
    ],
    ids=repr,
)
def test_an_influence_is_what_one_more_copy_of_a_row_does(statistic):
    many = pd.concat([PATIENTS] * 100, ignore_index=True)
    found = Statistic(statistic, "").influence(Data(many)).values
    for row in (0, 1, int(PATIENTS["out"].argmax())):
        moved = np.ravel(statistic(pd.concat([many, many[row : row + 1]])) - statistic(many))
        assert_allclose(found[row], moved, rtol=0.01, atol=1e-7)


@pytest.mark.parametrize(
    ("arm", "sign"),
    [
        (["b", "b", "a", "a"], -1),
        (pd.Categorical(["b", "b", "a", "a"], ["c", "b", "a"]), 1),
        ([False, False, True, True], 1),
        ([10, 10, 9, 9], -1),
    ],
)
def test_the_order_of_the_groups(arm, sign):
    assert Contrast(Mean("y"), "arm")({"y": [1, 2, 5, 6], "arm": arm}) == 4 * sign


def test_other_kinds_of_table():
    enum = pl.Series("arm", ["b", "b", "a", "a"], pl.Enum(["b", "a"]))
    assert Contrast(Mean("y"), "arm")(pl.DataFrame({"y": [1, 2, 5, 6], "arm": enum})) == 4
    assert Contrast(Mean(0), 1)(np.array([[1, 0], [2, 0], [5, 1], [6, 1]])) == 4


def test_a_subset_picks_two_of_three_arms_and_hides_their_missing_values():
    data = {"y": [1, 2, None, 5, 6], "arm": ["a", "a", "b", "c", "c"]}
    assert Contrast(Mean("y"), "arm", subset="arm != 'b'")(data) == 4
    assert Contrast(Mean("y", subset="arm != 'b'"), "arm")(data) == 4
    with pytest.raises(ai.InputError, match=r"two groups; got \['a', 'b', 'c'\]") as refusal:
        Contrast(Mean("y"), "arm")(data)
    advised = str(refusal.value).split('"')[1]
    assert Contrast(Mean("y"), "arm", subset=advised)(data | {"y": [1, 2, 9, 5, 6]}) == 7.5


def test_a_row_without_a_group_is_dropped_only_on_request():
    data = {"y": [1, 2, 9, 5, 6], "arm": ["a", "a", None, "c", "c"]}
    assert Contrast(Mean("y"), "arm", missing="drop")(data) == 4
    with pytest.raises(ai.InputError, match="column 'arm' has missing values at position 2"):
        Contrast(Mean("y"), "arm")(data)


def test_a_difference_of_differences():
    data = {"y": [1, 2, 3, 7], "arm": [0, 0, 1, 1], "after": [0, 1, 0, 1]}
    assert Contrast(Contrast(Mean("y"), "after"), "arm")(data) == 3


def test_coefficients_keep_their_names():
    assert list(Contrast(OLS("y ~ age"), "arm")(PATIENTS).index) == ["Intercept", "age"]


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: Mean("y", subset=PATIENTS["out"]), ai.InputError, "condition as text"),
        (lambda: Mean("y", subset="arm == 'Drug'")(PATIENTS), ai.NotIdentifiedError, "No row"),
        (lambda: Mean(None, subset="x > 1")([1, 2]), ai.InputError, "named columns"),
        (lambda: Contrast(Mean, "arm"), ai.InputError, "must be a function"),
        (lambda: Contrast(Mean("y"), [0, 1]), ai.InputError, "by must name"),
        (lambda: Contrast(lambda d: -1, "arm", True)(PATIENTS), ai.NotIdentifiedError, "above 0"),
    ],
)
def test_bad_input(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_how_they_print():
    statistic = Contrast(Mean("y", subset="age > 40"), "arm", ratio=True)
    assert repr(statistic) == "Contrast(Mean('y', subset='age > 40'), by='arm', ratio=True)"


def test_workers_give_the_same_result():
    target = Contrast(OTHERS[-1], "arm")
    one, two = (ai.combine(PATIENTS, target, n_resamples=20, rng=1, n_jobs=n) for n in (1, 2))
    assert one.std_error == two.std_error
