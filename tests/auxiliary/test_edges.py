"""`combine` at the edges of its inputs: no variance, no source, and the ends of each range."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import addinf_py as ai
from addinf_py.stats import Mean, Quantile, UnconstrainedQuantile
from tests.support import correlated, may_warn

DATA = correlated(0)


def run(sources, target=None, data=DATA, **options):
    return ai.combine(data, target or Mean("x"), sources, n_resamples=100, rng=1, **options)


def means(*names):
    return lambda d: [d[name].mean() for name in names]


@pytest.mark.parametrize(
    ("options", "errors"),
    [
        ({"std_error": [0, 0.5]}, [0, 0.5]),
        ({"std_error": 0}, [0, 0]),
        ({"variance": 0}, [0, 0]),
        ({"variance": [[9, 1], [1, 4]]}, [3, 2]),
    ],
)
def test_ways_to_give_a_vectors_uncertainty(options, errors):
    source = ai.Source(means("y", "z"), [10, 10], biased=[False, True], **options)
    assert run(source).sources["outside_std_error"].tolist() == errors


@pytest.mark.parametrize("std_error", [1, [1, 1, 1], [1, -0.5]])
def test_standard_errors_that_do_not_fit(std_error):
    with pytest.raises(ai.InputError, match="std_error must be 2 number"):
        ai.Source(means("y", "z"), [10, 10], std_error=std_error)


def test_each_source_scales_its_own_block_of_the_covariance():
    sources = [ai.Source(means("y", "z"), [10, 10], n=60), ai.Source(Mean("x"), 10, n=7.5)]
    table = run(sources, means("x", "y")).sources
    on_data = run([], means("y", "z", "x"))
    assert_allclose(table["outside_std_error"], on_data.std_error * np.sqrt([0.5, 0.5, 4]))
    assert_allclose(table["data_value"], on_data.estimate)


@pytest.mark.parametrize("level", [-1e9, 1e-9, 1])
def test_a_source_is_constant_if_it_varies_by_rounding_alone(level):
    def source(wobble):
        signs = itertools.cycle([0, 1])
        return ai.Source(
            lambda d: [d["y"].mean(), level * (1 + wobble * next(signs))], [10, level], n=9
        )

    with pytest.warns(ai.AddInfWarning, match=r"constant on the data in component\(s\) \[1\]"):
        assert run(source(1e-15)).sources["outside_std_error"][1] == 0
    found = run(source(1e-13)).sources["outside_std_error"][1]
    assert found == pytest.approx(abs(level) * 0.5e-13 * np.sqrt(30 / 9), rel=0.02, abs=0)


@may_warn
def test_a_constant_component_leaves_the_others_as_they_are():
    source = ai.Source(Mean("y"), 10, n=90)
    both, alone = run(source, lambda d: [d["x"].mean(), 3]), run(source)
    assert_allclose(both.covariance, [[alone.covariance, 0], [0, 0]])
    assert_allclose(both.variance_saved, [alone.variance_saved, 0])
    assert_allclose(np.transpose(both.confidence_interval()), [alone.confidence_interval(), [3, 3]])


def test_two_rows_are_enough_and_leave_one_degree_of_freedom():
    result = run([], Mean(None), [1, 3])
    # Student's t on one degree of freedom has the quartiles -1 and 1.
    margin = np.sqrt(2) * result.std_error
    assert result.confidence_interval(0.5) == pytest.approx((2 - margin, 2 + margin))


def test_a_cutoff_of_0_keeps_the_first_direction_only():
    sources = [ai.Source(Mean(name), 10, variance=0.01) for name in "yz"]
    joint = run([], means("x", "y", "z"))
    scale = np.sqrt(np.diag(joint.covariance)[1:] + 0.01)
    # Two standardised sources that move together have their sum for the first direction.
    variance_of_sum = 2 + 2 * joint.covariance[1, 2] / scale.prod()
    weight = np.sum(joint.covariance[0, 1:] / scale) / variance_of_sum
    expected = joint.estimate[0] - weight * np.sum((joint.estimate[1:] - 10) / scale)
    assert run(sources, eig_cutoff=0, shrink=False).estimate == pytest.approx(expected)


@pytest.mark.parametrize("claim", [10.5, -1e200])
def test_each_pull_is_its_weight_times_its_gap(claim):
    sources = [
        ai.Source(Mean("y"), claim, variance=0.01, biased=True),
        ai.Source(Mean("z"), 10, variance=0.01),
    ]
    joint = run([], means("x", "y", "z"))
    gap = np.minimum(joint.estimate[1:] - [claim, 10], 1e100)
    of_gap = joint.covariance[1:, 1:] + np.diag([0.01 + gap[0] ** 2, 0.01])
    expected = -np.linalg.solve(of_gap, joint.covariance[1:, 0]) * gap
    assert_allclose(run(sources, shrink=False).sources["pull"], expected, atol=1e-12)


@pytest.mark.parametrize("family", ["lognormal", "poisson"])
def test_pulls_on_a_logarithm_add_up_on_the_targets_own_scale(family):
    data = {**DATA, "sold": np.round(DATA["x"] ** 2), "out": np.zeros(30)}
    target = UnconstrainedQuantile("sold", 0.6, censored="out", family=family)
    result = run([ai.Source(Mean(name), 10.3, n=300) for name in "yz"], target, data)
    change = result.estimate - result.baseline.estimate
    assert abs(change) > 1
    assert result.sources["pull"].sum() == pytest.approx(change)
    assert result.variance_saved == pytest.approx(
        1
        - (
            result.std_error
            / result.estimate
            / result.baseline.std_error
            * result.baseline.estimate
        )
        ** 2
    )


def test_every_method_of_a_result_defaults_to_95_percent_and_the_first_component():
    result = run(ai.Source(Mean("y"), 10, n=90), Quantile("x", [0.4, 0.6]))
    assert result.summary() == result.summary(0.95)
    assert_allclose(result.p_value(), result.p_value([0, 0]))
    trace = result.sensitivity([0, 1])
    assert trace.equals(result.sensitivity([0, 1], level=0.95, source=0))
    for options, component in [({}, 0), ({"component": 1}, 1)]:
        ax = result.plot_sensitivity(biases=[0, 1], **options)
        assert_allclose(ax.lines[0].get_ydata(), trace["estimate"][trace["component"] == component])
        assert "95% interval" in ax.get_ylabel()


def test_without_a_source_there_is_nothing_to_vary():
    assert "Variance saved" not in run([]).summary()
    with pytest.raises(ai.InputError, match="no source whose bias"):
        run([]).sensitivity()


def test_the_median_of_equal_values_has_them_as_limits_and_warns():
    with pytest.warns(ai.AddInfWarning, match="same in every resample"):
        result = ai.combine([3] * 20, ai.stats.Median(None), n_resamples=50, rng=1)
    with pytest.warns(ai.AddInfWarning, match="limit lies beyond the data") as caught:
        assert result.confidence_interval() == (3, 3)
    assert len(caught) == 2
