"""The test of a fit, and the warning that `newsvendor` draws from it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import addinf_py as ai
from tests.censoring.rows import INF, MIXED, repeated

# Mostly few, and now and then very many: far more spread than a Poisson.
LUMPY = np.repeat([0, 1, 2, 3, 6, 9, 14, 20], [14, 8, 3, 4, 5, 3, 3, 10])


def test_grouped_counts_get_the_textbook_test():
    ends, counts = np.array([0, 2, 4, 7, 11, INF]), np.array([18, 25, 17, 24, 16])
    fit = ai.unconstrain(ends[:-1], upper=ends[1:], weights=counts, family="weibull")
    shares = np.diff(fit.distribution.cdf(ends))
    g = stats.power_divergence(counts, 100 * shares, lambda_="log-likelihood").statistic
    # Williams's correction for 5 classes, 2 degrees of freedom and the 84 rows with an upper bound.
    corrected = g / (1 + 24 / (6 * 84 * 2))
    expected = corrected, stats.chi2.sf(corrected, 2)
    found = fit.goodness_of_fit()
    assert_allclose([found.statistic, found.p_value, found.df], [*expected, 2], rtol=1e-6)
    assert_allclose(found.table.T, [np.r_[-INF, ends[1:-1]], ends[1:], counts / 100, shares])


def test_exact_values_leave_the_degrees_of_freedom_of_chernoff_and_lehmann():
    n = 4000
    found = ai.unconstrain(
        stats.norm.ppf((np.arange(n) + 0.5) / n), censored=None
    ).goodness_of_fit()
    z = stats.norm.ppf(np.r_[1e-300, np.cumsum(found.table["fitted"])[:-1], 1 - 1e-16])
    # The shares of the information on the mean and on the spread that the classes keep.
    of_mean, of_spread = np.diff(stats.norm.pdf(z)), np.diff(z * stats.norm.pdf(z))
    kept = ((of_mean**2 + of_spread**2 / 2) / found.table["fitted"]).sum()
    assert found.df == pytest.approx(len(found.table) - 1 - kept, abs=0.01)


def test_the_observed_shares_are_the_curves_own():
    fit = ai.unconstrain(LUMPY, censored=LUMPY == 20, at_least=True, family="negative_binomial")
    table = fit.goodness_of_fit().table[:-1]
    assert_allclose(table["observed"].cumsum(), fit.curve.cdf(table["end"]), atol=1e-8)
    assert_allclose(table["fitted"].cumsum(), fit.distribution.cdf(table["end"]))


@pytest.mark.parametrize("family", ["normal", "gamma", "weibull", "negative_binomial"])
def test_counts_equal_repeated_rows(family):
    counted, each = (
        ai.unconstrain(**rows, family=family).goodness_of_fit() for rows in (MIXED, repeated(MIXED))
    )
    assert_allclose([counted.statistic, counted.df], [each.statistic, each.df], rtol=1e-6)


def test_p_values_are_uniform_under_delayed_entry():
    rng, p_values = np.random.default_rng(0), []
    for _ in range(100):
        life, entry = rng.weibull(2, 150), rng.uniform(0, 0.8, 150)
        life, entry = life[life > entry], entry[life > entry]
        rows = {"censored": life > entry + 0.7, "entry": entry, "family": "weibull"}
        fit = ai.unconstrain(np.minimum(life, entry + 0.7), **rows)
        p_values.append(fit.goodness_of_fit().p_value)
    # Three standard errors of the mean of 100 uniform variables.
    assert np.mean(p_values) == pytest.approx(0.5, abs=3 / np.sqrt(1200))


def test_another_method_is_judged_at_the_best_fit():
    rows = {"values": LUMPY, "censored": LUMPY == 20}
    assert ai.unconstrain(**rows, method="n1").goodness_of_fit() == (
        ai.unconstrain(**rows).goodness_of_fit()
    )


def test_three_classes_cannot_test_two_parameters():
    fit = ai.unconstrain([0, 5, 10], upper=[5, 10, INF], weights=[20, 30, 50], family="weibull")
    with pytest.raises(ai.NotIdentifiedError, match="too few distinct values"):
        fit.goodness_of_fit()
    assert ai.newsvendor(fit, price=10, cost=4).quantity == pytest.approx(fit.quantile(0.6))


def lumpy(family, limit=20):
    sales = np.minimum(LUMPY, limit)
    return ai.unconstrain(sales, censored=sales == limit, at_least=True, family=family)


def test_a_misfit_that_changes_the_order_warns():
    with pytest.warns(ai.AddInfWarning, match=r"poisson family does not fit.*orders 6.*order 1\."):
        ai.newsvendor(lumpy("poisson"), price=5, cost=3)


def test_a_misfit_warns_where_only_the_family_decides_the_order():
    with pytest.warns(ai.AddInfWarning, match="does not fit.*outside the recorded values"):
        ai.newsvendor(lumpy("poisson", limit=6), price=10, cost=1)


@pytest.mark.filterwarnings("error")
def test_a_good_fit_does_not_warn():
    fit = lumpy("negative_binomial")
    assert ai.newsvendor(fit, price=10, cost=1).quantity == fit.distribution.ppf(0.9)


@pytest.mark.filterwarnings("error")
def test_a_misfit_that_leaves_the_order_as_it_is_does_not_warn():
    fit = ai.unconstrain([0, 6, 12], censored=None, weights=[20, 20, 20], family="poisson")
    assert fit.goodness_of_fit().p_value < 1e-6
    assert ai.newsvendor(fit, price=2, cost=1).quantity == 6
