"""The Kaplan-Meier curve's band and the standard error of its quantiles."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import addinf_py as ai
from tests.support import sample

CURVE = ai.kaplan_meier(**sample("3 5 5+ 8 9+ 12 15+"))
# R: survfit(Surv(time, status) ~ 1, conf.type = "log-log"), at 3, 5, 8, 9, 12 and 15.
SURVIVAL = np.array([0.857142857, 0.714285714, 0.535714286, 0.535714286, 0.267857143, 0.267857143])
LOWER = np.array([0.334053879, 0.258153665, 0.131988177, 0.131988177, 0.013124793, 0.013124793])
UPPER = np.array([0.978561059, 0.919797456, 0.824997042, 0.824997042, 0.670013467, 0.670013467])


def test_the_table_and_the_default_limits_are_survfits():
    table = CURVE.table
    assert_allclose(table[["cdf", "lower", "upper"]].T, [1 - SURVIVAL, LOWER, UPPER])
    assert_allclose(CURVE.sf_interval(table["value"]), [LOWER, UPPER])
    assert_allclose(CURVE.cdf_interval(table["value"]), [1 - UPPER, 1 - LOWER])


def test_before_the_first_value_survival_is_certain():
    assert CURVE.sf_interval(2, transform="plain") == (1, 1)


def test_the_plot_draws_survfits_band_and_marks_the_censored_values():
    ax = CURVE.plot()
    heights = np.unique(ax.collections[0].get_paths()[0].vertices[:, 1])
    assert_allclose(heights, np.unique(1 - np.r_[LOWER, UPPER]))
    assert ax.lines[1].get_xdata().tolist() == [5, 9, 15]


def test_the_summary_line():
    assert repr(CURVE) == "<Kaplan-Meier curve: 7 values, 3 censored, reaching 0.7321 at 15>"


@pytest.mark.parametrize(
    ("text", "bandwidth"),
    [
        # The quartiles are 4 and 12. With the outlier this is R's bw.nrd0.
        ("1 2 4 7 8 9 12 13 60", 3.46241560286286),
        ("1 2 4 7 8 9 12 13 15", 0.9 * np.std([1, 2, 4, 7, 8, 9, 12, 13, 15]) * 9**-0.2),
        # Equal quartiles leave the standard deviation.
        ("1 5 5 5 5 5 5 5 9", 0.9 * np.sqrt(32 / 9) * 9**-0.2),
        # Two jumps of 1/4, which weigh a half each; only they count towards n.
        ("2 8 9+ 9+", 0.9 * 3 * 2**-0.2),
    ],
)
def test_the_default_bandwidth_is_silvermans(text, bandwidth):
    curve = ai.kaplan_meier(**sample(text))
    expected = curve.quantile_std_error(0.4, bandwidth=bandwidth)
    assert curve.quantile_std_error(0.4) == pytest.approx(expected, rel=1e-12)


def test_volfs_equation_4_leaves_the_censored_tail_out_of_the_density():
    # Jumps of 1/5 at 1, 3 and 4. The quantiles are 1 and 3, where C_N is 5/25 and 5/25 + 5/16.
    densities = stats.norm.pdf([1, 3, 4], [[1], [3]], 1.5).sum(axis=1) / 5
    expected = np.array([0.9, 0.7]) * np.sqrt(np.cumsum([5 / 25, 5 / 16]) / 5) / densities
    curve = ai.kaplan_meier(**sample("1 3 4 6+ 7+"))
    assert_allclose(curve.quantile_std_error([0.1, 0.3], bandwidth=1.5), expected)


def test_one_observed_value_gives_no_standard_error():
    with pytest.warns(ai.AddInfWarning, match="no density"):
        assert np.isnan(ai.kaplan_meier(**sample("4 4 9+")).quantile_std_error(0.5))


def test_the_level_1_is_the_largest_value():
    curve = ai.kaplan_meier([1, 2, 3])
    assert curve.quantile(1) == 3
    assert np.isnan(curve.quantile_interval(1)).all()


@pytest.mark.parametrize("last", [-3e6, 0.3, 3e6])
def test_the_curve_is_identified_up_to_its_last_value_and_no_further(last):
    values, censored = [last - 1, last], [False, True]
    above, at_least = (
        ai.kaplan_meier(values, censored=censored, at_least=flag) for flag in (False, True)
    )
    a_bit_less, a_bit_more = np.nextafter(last, [-np.inf, np.inf])
    assert above.sf(a_bit_more) == at_least.sf(last - 0.001) == 0.5
    for curve, x in [(above, last + 0.001), (at_least, a_bit_less), (at_least, last + 1)]:
        with pytest.warns(ai.AddInfWarning, match="not identified: 0.5 of"):
            assert curve.sf(x) == 0.5


def test_negative_values_tie_up_to_rounding_too():
    assert ai.kaplan_meier([-0.3, 1]).cdf(-(0.1 + 0.2)) == 0.5
