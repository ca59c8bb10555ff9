"""Every kind of censoring in the curve, and its simultaneous band."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import addinf_py as ai
from tests.censoring.rows import INF, MIXED, bounded_rows, repeated
from tests.support import censored_samples, may_warn, unit_factors

POINTS = np.arange(-1, 32, 0.5)


@may_warn
@given(bounded_rows(), st.booleans())
def test_counts_equal_repeated_rows(rows, at_least):
    counted, each = (ai.kaplan_meier(**x, at_least=at_least) for x in (rows, repeated(rows)))
    assert repr(counted) == repr(each)
    assert_frame_equal(counted.table, each.table)


@may_warn
@given(censored_samples(), st.booleans())
def test_mirrored_left_censoring_is_right_censoring(data, at_least):
    values, censored = data
    assume(censored.any())
    right = ai.kaplan_meier(values, censored=censored, at_least=at_least)
    left = ai.kaplan_meier(-values, censored=censored, at_least=at_least, side="left")
    between = POINTS + 0.25
    assert left.head_mass == pytest.approx(right.tail_mass)
    assert_allclose(left.cdf(-between), right.sf(between), atol=1e-12)
    assert_allclose(left.cdf_interval(-between), right.sf_interval(between), atol=1e-12)
    assert_allclose(-left.quantile(1 - 0.3712), right.quantile(0.3712))
    error = right.quantile_std_error(0.3712, bandwidth=2)
    assert_allclose(left.quantile_std_error(1 - 0.3712, bandwidth=2), error)
    assert_allclose(left.quantile_interval(0.7)[::-1], np.negative(right.quantile_interval(0.3)))
    of_left, of_right = left.confidence_band(), right.confidence_band()
    assert_allclose(1 - of_left["upper"][:-1], of_right["lower"][-2::-1], atol=1e-12)
    assert_allclose(left.table["std_error"][:-1], right.table["std_error"][-2::-1])


@may_warn
@given(censored_samples(), st.booleans())
def test_turnbulls_estimate_of_narrow_intervals_is_kaplan_meiers(data, enter_late):
    values, censored = data
    entry = (values * 7 % 5 - 1).clip(max=values - 1) if enter_late else None
    exact = ai.kaplan_meier(values, censored=censored, entry=entry)
    for width in (0, 0.1):
        lower, upper = values - width * ~censored, np.where(censored, INF, values)
        narrow = ai.kaplan_meier(lower, upper=upper, entry=entry)
        assert_allclose(narrow.sf(POINTS), exact.sf(POINTS), atol=1e-9)
        columns = ["n_at_risk", "n_events", "std_error"]
        found, expected = (c.table.query("n_events > 0")[columns] for c in (narrow, exact))
        assert_allclose(found, expected, rtol=1e-7)


@may_warn
@given(bounded_rows(), unit_factors)
def test_a_change_of_units_changes_nothing_else(rows, factor):
    plain = ai.kaplan_meier(**rows)
    moved = ai.kaplan_meier(**{k: x if k == "weights" else factor * x for k, x in rows.items()})
    assert_allclose(moved.sf(factor * POINTS), plain.sf(POINTS))
    assert_allclose(np.divide(moved.quantile_interval(0.4), factor), plain.quantile_interval(0.4))


@may_warn
@given(bounded_rows())
def test_no_shift_of_probability_raises_the_likelihood(rows):
    """The condition of Gentleman and Geyer (1994), with entry times, at every possible value."""
    rows = repeated(rows)
    curve = ai.kaplan_meier(**rows)
    lower, upper, entry = (column[:, None] for column in rows.values())
    points = np.arange(-1, 32, 0.25)
    cdf = np.r_[curve.cdf(points[:-1]), 1]
    masses = np.diff(cdf, prepend=0)
    has_entered = points > entry
    is_inside = ((points > lower) | (points == upper)) & (points <= upper) & has_entered
    # Rows that enter after the curve has fallen to 0 say nothing about it.
    if (is_inside @ masses > 1e-9).all():
        slopes = (1 / (is_inside @ masses)) @ is_inside - (1 / (has_entered @ masses)) @ has_entered
        assert slopes.max() < 1e-6
        assert_allclose(slopes[masses > 1e-9], 0, atol=1e-6)
    else:
        with pytest.warns(ai.AddInfWarning, match="Nobody is left at risk"):
            ai.kaplan_meier(**rows)


def test_one_inspection_each_gives_the_pooled_shares():
    # Of ten units at each of four times, 2, 5, 3 and 9 had failed. The middle two are pooled.
    times, failed = np.arange(1.0, 5), np.array([2, 5, 3, 9])
    curve = ai.kaplan_meier(
        np.r_[0 * times, times], upper=np.r_[times, INF + times], weights=np.r_[failed, 10 - failed]
    )
    table = curve.table
    assert_allclose(curve.cdf(times), [0.2, 0.4, 0.4, 0.9])
    assert_allclose(table["std_error"][:3], np.sqrt([0.16 / 10, 0.24 / 20, 0.09 / 10]))
    assert table[["start", "value", "end"]].to_numpy().tolist()[2:] == [[3, 3.5, 4], [4, 4, INF]]
    assert repr(curve) == "<Turnbull curve: 40 values, 40 censored, reaching 0.9 at 4>"
    assert curve.sf_interval(1.5) == (table["lower"][1], table["upper"][0])
    assert curve.quantile_interval(0.7, level=0.5) == (3, 4)
    # The limits run straight between the middles of the level stretches, at 2.5 and 4.
    reached = np.interp(0.6, 1 - curve.sf_interval([2.5, 4], 0.5)[0], [2.5, 4])
    assert curve.quantile_interval(0.6, level=0.5) == pytest.approx((reached, 4))
    band = curve.confidence_band(0.7)
    assert_allclose(band[["lower", "upper"]].T, curve.sf_interval(band["value"], 0.9))
    assert band["value"].tolist() == [1, 2.5, 4, 4]


def test_turnbulls_limits_never_rise():
    rng = np.random.default_rng(0)
    value, seen = rng.exponential(size=(2, 300))
    curve = ai.kaplan_meier(
        np.where(value < seen, 0, seen), upper=np.where(value < seen, seen, INF)
    )
    limits = curve.table[["lower", "upper"]].dropna()
    assert (limits.diff().dropna() <= 0).all(axis=None)


def test_many_steps_share_knots_and_keep_greenwoods_variance():
    values = np.arange(1.0, 2501)
    exact, narrow = ai.kaplan_meier(values), ai.kaplan_meier(values - 0.5, upper=values)
    assert_allclose(
        narrow.table["std_error"][100:-100], exact.table["std_error"][100:-100], rtol=0.01
    )


def test_a_row_is_at_risk_only_after_its_entry():
    rows = {"values": [2, 3, 3, 4, 5], "censored": [0, 0, 1, 0, 1], "entry": [0, 2, 3, 1, 3]}
    for at_least in (False, True):
        assert ai.kaplan_meier(**rows, at_least=at_least).table["n_at_risk"][:3].tolist() == [2] * 3


@pytest.mark.parametrize("width", [0, 0.5])
@pytest.mark.parametrize(("first_is_censored", "entry"), [(False, 2), (False, 3), (True, 3)])
def test_a_break_in_the_risk_set_warns(first_is_censored, entry, width):
    upper = [INF if first_is_censored else 2, 5 + width, 7 + width]
    with pytest.warns(ai.AddInfWarning, match="Nobody is left at risk at 2"):
        ai.kaplan_meier([2, 5, 7], upper=upper, entry=[0, entry, entry])
    ai.kaplan_meier([2, 5, 7], upper=[INF, *upper[1:]], entry=[0, 2, 2])


@pytest.mark.parametrize("last", [8, 9])
def test_what_lies_below_the_curve_warns(last):
    curve = ai.kaplan_meier([-INF, -INF, 5, 8], upper=[2, 2, 5, last])
    assert (curve.head_mass, curve.smallest_value, curve.cdf(2)) == pytest.approx((0.5, 2, 0.5))
    assert curve.quantile(0.51) == 5
    assert np.isnan(curve.quantile_interval(0.6)[0])
    with pytest.warns(ai.AddInfWarning, match=r"starts at .* of 0\.5,.*at most 2"):
        assert np.isnan(curve.quantile(0.5))
    with pytest.warns(ai.AddInfWarning, match="starts at 2, and below that it is not identified"):
        curve.cdf(1)
    assert curve.plot().lines[0].get_ydata()[0] == pytest.approx(0.5)


@may_warn
def test_events_after_the_curve_has_fallen_to_0_give_no_density():
    curve = ai.kaplan_meier([2, 5, 7], entry=[0, 3, 3])
    assert np.isnan(curve.quantile_std_error(0.5))


def test_the_class_takes_values_and_flags_too():
    values, censored = np.array([5.0, 5, 9]), np.array([False, True, False])
    assert ai.KaplanMeierCurve(values, censored, True).sf(5) == 0.5


def test_the_plot_of_a_fit_names_turnbulls_curve():
    ax = ai.unconstrain(**MIXED, family="weibull").plot()
    assert [ax.lines[0].get_label(), ax.lines[-1].get_label()] == ["Turnbull", "weibull fit (ml)"]


def test_the_plot_of_a_fit_starts_at_the_earliest_entry_as_the_curve_does():
    fit = ai.unconstrain([9, 11, 14, 20], censored=None, entry=[8, 8, 9, 9], family="exponential")
    line = fit.plot().lines[-1]
    x, y = line.get_data()
    # An exponential has no memory, and its mean is the time at risk per event, 20 / 4.
    assert_allclose(y, stats.expon.cdf(x, loc=8, scale=5), atol=1e-8)
    assert (x[0], line.get_label()) == (8, "exponential fit (ml), above 8")


def test_without_censoring_the_band_is_kolmogorovs():
    band = ai.kaplan_meier(range(50)).confidence_band(0.9)
    margin = stats.kstwobign.ppf(0.9) / np.sqrt(50)
    expected = np.clip([band["survival"] - margin, band["survival"] + margin], 0, 1)
    assert_allclose(band[["lower", "upper"]].T, expected)


@pytest.mark.parametrize(
    ("reach", "level", "critical"),
    [(10, 0.95, 0.682), (25, 0.9, 0.894), (50, 0.95, 1.273), (75, 0.99, 1.626)],
)
def test_the_band_of_a_short_curve_has_hall_and_wellners_critical_value(reach, level, critical):
    values = np.minimum(np.arange(100), reach)
    first = ai.kaplan_meier(values, censored=values == reach).confidence_band(level).iloc[0]
    assert 10 * (first["survival"] - first["lower"]) == pytest.approx(critical, abs=6e-4)


def test_the_band_widens_with_censoring_as_in_volfs_proposition():
    curve = ai.kaplan_meier(np.arange(400), censored=np.arange(400) % 3 == 1)
    table, band = curve.table[:300], curve.confidence_band()[:300]
    c = 400 * (table["std_error"] / table["survival"]) ** 2
    expected = stats.kstwobign.ppf(0.95) * table["survival"] * (1 + c) / 20
    assert_allclose(band["survival"] - band["lower"], expected)
