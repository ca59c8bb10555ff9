"""A fitted quantile's interval ends where the profile likelihood has fallen to its limit."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import addinf_py as ai
from tests.support import sample


def students_deviance(n, level):
    """The likelihood-ratio statistic of a normal mean at the end of Student's interval."""
    return n * np.log(1 + stats.t.ppf((1 + level) / 2, n - 1) ** 2 / (n - 1))


@pytest.mark.parametrize("level", [0.8, 0.95])
@pytest.mark.parametrize(
    ("family", "text", "n"),
    [
        ("normal", "3 4 8 9 11 15 10+ 12+", 8),
        # "0 or more" is no observation, unless values can be negative.
        ("normal", "0 4 8 9 11 0+ 0+ 0.5+", 6),
        ("normal", "-0.5 4 8 9 11 0+ 0+ 12+", 8),
        ("lognormal", "3 4 8 9 11 15 10+ 12+", 8),
    ],
)
def test_the_ends_lie_on_the_profile_likelihood(family, text, n, level):
    data, p = sample(text), 0.8
    scale = np.log if family == "lognormal" else np.asarray
    values, censored = scale(data["values"]), np.array(data["censored"])

    def deviance(quantile, log_std):
        z = (values - quantile) / np.exp(log_std) + special.ndtri(p)
        return -2 * np.where(censored, special.log_ndtr(-z), -(z**2) / 2 - log_std).sum()

    def profile(quantile):
        return optimize.minimize_scalar(lambda s: deviance(quantile, s), bounds=(-3, 5)).fun

    fit = ai.unconstrain(**data, family=family)
    low, best, high = scale(np.insert(fit.quantile_interval(p, level), 1, fit.quantile(p)))
    assert low < best < high
    # The region's edge is a polygon, which lies a little inside the curve.
    falls = np.array([profile(low), profile(high)]) - profile(best)
    assert_allclose(falls, students_deviance(n, level), rtol=0.01)


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_one_parameter_has_the_chi_squared_limit(level):
    values = np.array([999_000, 1_000_000, 1_001_000])

    def excess(mean):
        deviance = 2 * np.sum(values * np.log(values.mean() / mean) + mean - values)
        return deviance - stats.chi2.ppf(level, 1)

    means = [optimize.brentq(excess, 1e6, end) for end in (9e5, 11e5)]
    fit = ai.unconstrain(values, censored=[0, 0, 0], family="poisson")
    assert_allclose(
        fit.quantile_interval(0.7, level), stats.poisson.ppf(0.7, means), atol=1, rtol=0
    )


def test_two_values_give_students_interval_with_one_degree_of_freedom():
    found = ai.unconstrain([3, 5], censored=[0, 0]).quantile_interval(0.5, 0.6)
    assert_allclose(np.subtract(found, 4), stats.t.interval(0.6, 1), rtol=0.005)


def test_a_large_sample_has_walds_interval():
    n, z = 6000, stats.norm.ppf(0.9)
    values = stats.norm.ppf((np.arange(n) + 0.5) / n, 50, 10)
    fit = ai.unconstrain(values, censored=np.zeros(n, bool))
    margin = stats.norm.ppf(0.975) * values.std() * np.sqrt((1 + z**2 / 2) / n)
    found = np.subtract(fit.quantile_interval(0.9), fit.quantile(0.9))
    assert_allclose(found, [-margin, margin], rtol=0.01)


@pytest.mark.parametrize(
    ("family", "values"),
    [
        ("gamma", [9990, 9997, 10_000, 10_004, 10_011]),
        ("negative_binomial", [99_000_000, 99_700_000, 100_000_000, 101_200_000]),
    ],
)
def test_a_narrow_family_has_the_interval_of_the_normal(family, values):
    fit, normal = (
        ai.unconstrain(values, censored=np.equal(values, values[2]), family=name)
        for name in (family, "normal")
    )
    found, expected = (np.subtract(f.quantile_interval(0.8), f.mean) for f in (fit, normal))
    assert_allclose(found, expected, rtol=0, atol=0.02 * np.ptp(expected))
