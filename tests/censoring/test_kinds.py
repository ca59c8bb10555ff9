"""Every kind of censoring in the fits: the likelihood, its invariants, and what is refused."""

import numpy as np
import pandas as pd
import pytest
import scipy
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import addinf_py as ai
from addinf_py._censoring.families import FAMILIES
from tests.censoring.rows import INF, MIXED, bounded_rows, repeated
from tests.censoring.test_likelihood import COUNT_FAMILIES, LAWS, assert_is_the_maximum
from tests.support import censored_samples, may_warn, unit_factors

CONTINUOUS = [name for name in FAMILIES if name not in COUNT_FAMILIES]
needs_censored_data = pytest.mark.skipif(
    not hasattr(scipy.stats, "CensoredData"), reason="SciPy has no CensoredData before 1.11"
)


def log_likelihood(family, parameters, values, upper, weights, entry=-INF):
    law, arguments = LAWS[family](*parameters)
    law, lower, upper = law(*arguments), np.maximum(values, entry), np.array(upper)
    density = law.pmf if family in COUNT_FAMILIES else law.pdf
    chances = np.where(
        lower == upper, density(np.minimum(upper, 99)), law.cdf(upper) - law.cdf(lower)
    )
    return np.dot(weights, np.log(chances / law.sf(entry)))


def summary(fit):
    return [fit.log_likelihood, *fit.quantile([0.2, 0.7]), *fit.std_errors.values()]


def fitted(**arguments):
    try:
        return ai.unconstrain(**arguments)
    except ai.NotIdentifiedError:
        assume(False)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("enters_late", [False, True])
def test_the_fit_is_the_maximum(family, enters_late):
    rows = {name: column for name, column in MIXED.items() if enters_late or name != "entry"}
    fit = ai.unconstrain(**rows, family=family)
    assert_is_the_maximum(fit, lambda point: log_likelihood(family, point, **rows))
    assert fit.n_iter <= 8


@pytest.mark.parametrize("family", FAMILIES)
def test_a_restored_value_is_the_mean_between_its_bounds(family):
    fit = ai.unconstrain(**MIXED, family=family)
    law, starts = fit.distribution, np.maximum(MIXED["values"], MIXED["entry"])
    for lower, upper, restored in zip(starts, MIXED["upper"], fit.restored, strict=True):
        if lower == upper:
            expected = lower
        elif family in COUNT_FAMILIES:
            inside = np.arange(max(lower + 1, 0), min(upper, 2000) + 1)
            expected = np.average(inside, weights=law.pmf(inside))
        else:
            part = integrate.quad(lambda x: x * law.pdf(x), max(lower, law.support()[0]), upper)[0]
            expected = part / (law.cdf(upper) - law.cdf(lower))
        assert restored == pytest.approx(expected, rel=1e-6)


def test_a_log_logistic_without_a_mean_still_has_one_below_a_limit():
    fit = ai.unconstrain([0.01, 1, 90, 0, 50], upper=[0.01, 1, 90, 2, INF], family="loglogistic")
    below = fit.distribution.expect(lb=0, ub=2, conditional=True)
    assert fit.mean == INF
    assert_allclose(fit.restored[3:], [below, INF], rtol=1e-6)


@may_warn
@given(bounded_rows(), st.sampled_from(list(FAMILIES)))
def test_counts_equal_repeated_rows(rows, family):
    counted = fitted(**rows, family=family)
    assert_allclose(summary(counted), summary(ai.unconstrain(**repeated(rows), family=family)))


@given(censored_samples())
def test_mirrored_left_censoring_is_right_censoring(data):
    values, censored = data
    right = ai.unconstrain(values, censored=censored)
    left = ai.unconstrain(40 - values, censored=censored, side="left")
    assert_allclose(40 - left.restored, right.restored)
    assert_allclose([40 - left.mean, left.std], [right.mean, right.std])
    assert_allclose(left.covariance, right.covariance * [[1, -1], [-1, 1]], atol=1e-9)
    for family in ("lognormal", "loglogistic"):
        right = ai.unconstrain(values, censored=censored, family=family)
        left = ai.unconstrain(1 / values, censored=censored, side="left", family=family)
        assert 1 / left.quantile(0.2) == pytest.approx(right.quantile(0.8))


@given(censored_samples(), st.sampled_from(CONTINUOUS), st.sampled_from([0, 1e-10, 1e-7]))
def test_an_interval_of_no_width_is_an_exact_value(data, family, width):
    values, censored = data
    exact = ai.unconstrain(values, censored=censored, family=family)
    narrow = ai.unconstrain(values, upper=np.where(censored, INF, values + width), family=family)
    assert_allclose(narrow.quantile([0.2, 0.7]), exact.quantile([0.2, 0.7]), rtol=1e-5)


@given(bounded_rows(), st.sampled_from(CONTINUOUS), unit_factors)
def test_a_change_of_units_changes_nothing_else(rows, family, factor):
    plain = fitted(**rows, family=family)
    moved = {name: x if name == "weights" else factor * x for name, x in rows.items()}
    moved = ai.unconstrain(**moved, family=family)
    assert_allclose(moved.quantile([0.5, 0.8]) / factor, plain.quantile([0.5, 0.8]), rtol=1e-5)
    assert_allclose(moved.restored / factor, plain.restored, rtol=1e-5)


@pytest.mark.parametrize("factor", [1e-9, 1e7])
@pytest.mark.parametrize("family", ["weibull", "gamma"])
@may_warn
def test_the_size_of_the_weights_moves_only_the_standard_errors(family, factor):
    plain = ai.unconstrain(**MIXED, family=family)
    heavy = ai.unconstrain(**MIXED | {"weights": factor * MIXED["weights"]}, family=family)
    assert heavy.quantile(0.5) == pytest.approx(plain.quantile(0.5), rel=1e-6)
    assert_allclose(heavy.covariance * factor, plain.covariance, rtol=1e-4)


def test_fractional_weights_warn():
    with pytest.warns(ai.AddInfWarning, match="not whole numbers"):
        fit = ai.unconstrain([1, 4], censored=None, weights=[0.5, 1])
    assert fit.mean == pytest.approx(3)


def test_the_exponential_mean_is_the_time_at_risk_per_event():
    fit = ai.unconstrain([5, 9, 4], censored=[0, 1, 0], entry=[2, 1, 0], family="exponential")
    assert [fit.mean, fit.std_errors["mean"]] == pytest.approx([7.5, 7.5 / np.sqrt(2)])


def test_an_entry_of_0_gives_the_zero_truncated_poisson():
    mean = ai.unconstrain([1, 1, 2, 4], censored=None, entry=0, family="poisson").mean
    assert mean / -np.expm1(-mean) == pytest.approx(2)


@pytest.mark.parametrize(
    ("arguments", "lower", "upper"),
    [
        ({"censored": [0, 0, 1], "side": "left"}, -INF, 2),
        ({"censored": [0, 0, 1], "side": "left", "at_least": True}, -INF, 3),
        ({"upper": [1, 6, 5], "at_least": True}, 2, 5),
    ],
)
def test_which_counts_the_bounds_admit(arguments, lower, upper):
    found = ai.unconstrain([1, 6, 3], **arguments, family="poisson")
    expected = ai.unconstrain([1, 6, lower], upper=[1, 6, upper], family="poisson")
    assert found.parameters == expected.parameters


@pytest.mark.parametrize("family", FAMILIES)
def test_an_interval_far_out_in_the_lower_tail(family):
    rows = {"values": [9700, 10_000, 10_300, 1], "upper": [9700, 10_000, 10_300, 3]}
    fit = ai.unconstrain(**rows, weights=[20_000] * 3 + [1], family=family)
    law = fit.distribution
    if family in COUNT_FAMILIES:
        log_density, inside, sizes = law.logpmf, np.array([2, 3]), 1
    else:
        nodes, sizes = special.roots_legendre(400)
        log_density, inside = law.logpdf, 2 + nodes
    expected = special.logsumexp(log_density(inside), b=sizes)
    found = fit.log_likelihood - 20_000 * log_density(rows["values"][:3]).sum()
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("family", ["normal", "lognormal", "gamma", "weibull", "loglogistic"])
@pytest.mark.parametrize(
    "rows",
    [
        {"values": [3, 4], "censored": [1, 1], "side": "left"},
        {"values": [1, 2, 3], "upper": [5, 6, 4]},
        {"values": [1, 2], "upper": [2, 3], "weights": [5, 7]},
        # Fewer have failed at the later inspection.
        {"values": [-INF, 1, -INF, 2], "upper": [1, INF, 2, INF], "weights": [6, 4, 4, 6]},
        {"values": [-INF, 1, -INF, 2], "upper": [1, INF, 2, INF], "weights": [5, 5, 5, 5]},
        {"values": [1, 9], "censored": [0, 0], "weights": [3, 0]},
    ],
)
def test_no_maximum(rows, family):
    with pytest.raises(ai.NotIdentifiedError, match="no maximum"):
        ai.unconstrain(**rows, family=family)


@pytest.mark.parametrize("family", ["normal", "lognormal", "gamma", "weibull", "loglogistic"])
def test_no_maximum_for_a_tail_that_is_heavier_than_the_family_allows(family):
    values = np.exp([0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 3])
    with pytest.raises(ai.NotIdentifiedError, match="no maximum"):
        ai.unconstrain(values, censored=None, entry=1, family=family)


@pytest.mark.parametrize(
    ("family", "rows"),
    [
        ("exponential", {"values": [3, 4], "censored": [1, 1], "side": "left"}),
        ("exponential", {"values": [3, 4], "censored": [1, 1]}),
        ("poisson", {"values": [3, 4], "censored": [1, 1], "side": "left"}),
        ("poisson", {"values": [1, 1], "censored": None, "entry": 0}),
        ("negative_binomial", {"values": [-INF, 3], "upper": [3, INF]}),
    ],
)
def test_no_maximum_with_one_parameter_or_counts(family, rows):
    with pytest.raises(ai.NotIdentifiedError, match="no maximum"):
        ai.unconstrain(**rows, family=family)


def test_a_weibull_fit_survives_an_outlier():
    values = np.r_[np.linspace(9.9, 10.1, 5000), 1e4]
    fit = ai.unconstrain(values, censored=None, family="weibull")
    shape = fit.parameters["shape"]
    # The likelihood equation of the shape, once the scale is solved for.
    assert np.average(np.log(values), weights=values**shape) == pytest.approx(
        1 / shape + np.log(values).mean()
    )


@needs_censored_data
@pytest.mark.parametrize("estimate", [ai.unconstrain, ai.kaplan_meier])
def test_censored_data(estimate):
    def quantiles(*arguments, **options):
        return estimate(*arguments, **options).quantile([0.45, 0.6, 0.8]).tolist()

    data = stats.CensoredData([3, 9, 12], left=[3], right=[8], interval=[[2, 6], [5, 11]])
    assert quantiles(data) == quantiles([3, 9, 12, -INF, 8, 2, 5], upper=[3, 9, 12, 3, INF, 6, 11])
    values, flags = [2, 3, 3, 3, 5, 8], [False, True, True, False, False, False]
    for side in ("left", "right"):
        data = getattr(stats.CensoredData, f"{side}_censored")(values, flags)
        assert quantiles(data) == quantiles(values, censored=flags, side=side)
    with pytest.raises(ai.InputError, match=r"CensoredData.*cannot be combined with weights="):
        estimate(data, weights=np.ones(6))


@pytest.mark.parametrize("estimate", [ai.unconstrain, ai.kaplan_meier])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"upper": [1, 4, 9]}, r"lower bound \[5.0\] is above the upper \[4.0\] at position 1"),
        ({"upper": [1, np.nan, 9]}, "upper is missing at position 1.*np.inf"),
        ({"values": [1, -INF, 8], "upper": [1, INF, 9]}, "Neither bound is finite at position 1"),
        ({"upper": [1, 6]}, "upper has 2 numbers for 3 values"),
        ({"upper": [1, 6, 9], "censored": [0, 0, 1]}, "Leave out censored and side"),
        ({"upper": [1, 6, 9], "side": "left"}, "Leave out censored and side"),
        ({"censored": [0, 1, 0], "entry": [0, 6, 0]}, r"entry \[6.0\] is not before.*position 1"),
        ({"censored": [0, 0, 0], "entry": [0, 5, 0]}, "not before.*position 1"),
        ({"censored": [0, 0, 0], "weights": [1, -2, 1]}, r"count \[-2.0\] at position 1"),
        ({"censored": [0, 0, 0], "weights": [0, 0, 0]}, "all 0"),
        ({"censored": [0, 0, 0], "side": "both"}, "side must be one of"),
        (
            {"values": pd.Series([1, 5]), "upper": pd.Series([6, 2], [1, 0])},
            "different indexes",
        ),
        ({"values": pd.to_timedelta([1, 5], "D"), "censored": [0, 0]}, r"durations.*timedelta64"),
    ],
)
def test_impossible_rows(estimate, arguments, message):
    with pytest.raises(ai.InputError, match=message):
        estimate(**{"values": [1, 5, 8]} | arguments)


@pytest.mark.parametrize("method", ["em", "pd", "n1", "n2", "n3"])
@pytest.mark.parametrize(
    ("arguments", "kind"),
    [
        ({"censored": [1, 0, 0], "side": "left"}, "left or interval censoring"),
        ({"upper": [2, 5, 8]}, "left or interval censoring"),
        ({"censored": [1, 0, 0], "entry": 0}, "delayed entry"),
        ({"censored": [1, 0, 0], "weights": [1, 2, 1]}, "weights"),
    ],
)
def test_lapinas_other_methods_refuse_the_rest_by_name(method, arguments, kind):
    with pytest.raises(ai.InputError, match=f"method='{method}' does not take {kind}"):
        ai.unconstrain([1, 5, 8], **arguments, method=method)


def test_forgotten_flags_are_not_taken_for_no_censoring():
    with pytest.raises(ai.InputError, match="Say which values are censored"):
        ai.unconstrain([1, 5, 8])


@pytest.mark.parametrize(("family", "limit"), [("weibull", 0), ("poisson", 0), ("gamma", -1)])
def test_no_value_of_the_family_lies_below_this_limit(family, limit):
    with pytest.raises(ai.InputError, match="at position 1"):
        ai.unconstrain([2, limit, 5], censored=[0, 1, 0], side="left", family=family)


def test_a_detection_limit_has_no_distribution_of_booking_limits():
    with pytest.raises(AttributeError, match="right censoring only"):
        _ = ai.unconstrain([1, 5, 8], censored=[1, 0, 0], side="left").limit_mean


@pytest.mark.parametrize(
    ("side", "way_out"), [("left", "give the limit and not 0"), ("right", "another family")]
)
def test_a_zero_is_refused_with_the_way_out_for_its_kind(side, way_out):
    rows = {"values": [0, 2, 3, 5], "censored": [side == "left", False, False, True], "side": side}
    with pytest.raises(ai.InputError, match=f"above 0; got .0.0. at position 0.*{way_out}"):
        ai.unconstrain(**rows, family="lognormal")


@pytest.mark.parametrize("estimate", [ai.kaplan_meier, ai.unconstrain])
def test_a_detection_limit_without_its_side_is_noticed(estimate):
    values, below = np.array([2] * 6 + [3, 4, 6, 9]), np.arange(10) < 5
    with pytest.warns(ai.AddInfWarning, match="5 censored rows have the smallest.*side='left'"):
        estimate(values, censored=below)
    # Any warning fails these.
    estimate(values - 2, censored=below)
    estimate(values, censored=below, side="left")
    estimate(values, censored=below, at_least=True)
    estimate(values[1:], censored=below[1:])
    estimate(values - below * np.arange(10) / 10, censored=below)
    estimate(np.r_[values, 3], censored=np.r_[below, True])
