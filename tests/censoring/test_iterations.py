"""The rounds of EM and PD, and what a fit says when it is cut short."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import addinf_py as ai
from tests.support import sample

DATA = sample("4 7 8 9 11 6+ 10+ 12+")
VALUES, CENSORED = np.array(DATA["values"]), np.array(DATA["censored"])


def cut_short(rounds, **options):
    with pytest.warns(ai.AddInfWarning, match=f"did not converge in {rounds} iterations"):
        fit = ai.unconstrain(**DATA, max_iter=rounds, **options)
    assert (fit.converged, fit.n_iter) == (False, rounds)
    assert repr(fit).endswith(", not converged>")
    return fit


def test_rounds_of_em_by_hand():
    mean, std = VALUES.mean(), VALUES.std()
    for rounds in (1, 2):
        lower = (VALUES[CENSORED] - mean) / std
        means, variances = stats.truncnorm.stats(lower, np.inf, mean, std)
        filled = np.r_[VALUES[~CENSORED], means]
        mean, std = filled.mean(), np.sqrt(filled.var() + variances.sum() / filled.size)
        fit = cut_short(rounds, method="em")
        assert_allclose([fit.mean, fit.std], [mean, std])


@pytest.mark.parametrize("ddof", [0, 1])
def test_rounds_of_pd_by_hand(ddof):
    filled = VALUES
    for rounds in (1, 2):
        law = stats.norm(filled.mean(), filled.std(ddof=ddof))
        filled = np.where(CENSORED, law.isf(0.3 * law.sf(VALUES)), VALUES)
        fit = cut_short(rounds, method="pd", tau=0.3, ddof=ddof)
        assert_allclose([fit.mean, fit.std], [filled.mean(), filled.std(ddof=ddof)])


@pytest.mark.parametrize("family", ["normal", "gamma", "poisson", "negative_binomial"])
def test_one_newton_step_is_not_the_maximum(family):
    data = sample("1 7 8 19 11 6+ 10+ 22+")
    with pytest.warns(ai.AddInfWarning, match="in 1 iterations.*try another family"):
        short = ai.unconstrain(**data, family=family, max_iter=1)
    assert not short.converged
    assert short.log_likelihood < ai.unconstrain(**data, family=family).log_likelihood


def test_em_stops_within_its_tolerance_of_the_maximum():
    # Each round covers a small share of the way here, so a small step is not yet convergence.
    data = sample("8 9" + " 10+" * 38)
    em, ml = ai.unconstrain(**data, method="em"), ai.unconstrain(**data)
    assert_allclose([em.mean, em.std], [ml.mean, ml.std], rtol=0, atol=2e-10 * ml.std)
    assert_allclose(em.restored, ml.restored, rtol=1e-8)


def test_a_naive_method_does_not_iterate():
    fit = ai.unconstrain(**sample("2 6 3+ 9+"), method="n2")
    assert (fit.converged, fit.n_iter, fit.largest_value) == (True, 0, 9)
    assert repr(fit) == "<normal fit by n2: mean 4, std 1.41421>"


@pytest.mark.parametrize(
    ("text", "method", "message"),
    [
        ("3+ 4+", "n2", "needs an uncensored value"),
        ("7 3+ 9+", "n2", "leaves every value at 7"),
        ("0 0 0+", "n1", "leaves every value at 0"),
        ("3e9 3000000000.000001 3+", "n3", "leaves every value at 3e"),
    ],
)
def test_a_naive_method_needs_spread(text, method, message):
    with pytest.raises(ai.NotIdentifiedError, match=message):
        ai.unconstrain(**sample(text), method=method)


@pytest.mark.parametrize("scale", [1e-15, 1e15])
def test_a_naive_method_takes_any_unit(scale):
    fit = ai.unconstrain(scale * np.array([2, 6, 3, 9]), censored=[0, 0, 1, 1], method="n2")
    assert fit.std / scale == pytest.approx(np.sqrt(2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "em", "ddof": 1}, "ddof=1 does not apply"),
        ({"method": "n1", "max_iter": 5}, "max_iter=5 does not apply"),
        ({"method": "n1", "tau": 0.7}, "tau=0.7 does not apply"),
        ({"method": "pd", "ddof": 2}, "ddof must"),
        ({"method": "pd", "ddof": -1}, "ddof must"),
        ({"max_iter": 0}, "max_iter must"),
    ],
)
def test_options_out_of_place_or_range(options, message):
    with pytest.raises(ai.InputError, match=message):
        ai.unconstrain(**DATA, **options)


def test_only_the_normal_family_estimates_the_limits():
    with pytest.raises(AttributeError, match="need family='normal'; got 'poisson'"):
        _ = ai.unconstrain(**DATA, family="poisson").limit_mean


@pytest.mark.parametrize(("family", "style"), [("normal", "default"), ("poisson", "steps-post")])
def test_the_drawn_fit_spans_the_data_and_its_own_bulk(family, style):
    fit = ai.unconstrain(**DATA, family=family)
    line = fit.plot().lines[-1]
    assert_allclose(line.get_xdata()[[0, -1]], fit.distribution.ppf([0.01, 0.99]))
    assert line.get_drawstyle() == style
    assert (line.get_xdata() % 1 == 0).all() == (family == "poisson")
