"""Outside information on the mean of the coming sales."""

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai
from tests.planning.test_pooled_arithmetic import by_hand, demand_of

SOLD = np.random.default_rng(0).poisson(100, 10)
MEAN = ai.stats.Mean("sold")


@pytest.fixture
def expected(plan):
    """The mean demand of a coming day, by the paths of a week."""

    def run(*sources):
        return plan(SOLD, cover=7, sources=list(sources)).table["expected_demand"][0] / 7

    return run


def test_sources_enter_by_the_papers_weights(expected):
    """One source shows the model's own variance V, and the others must then follow from it."""
    alone = expected()
    gap = 120 - alone
    weight = (expected(ai.Source(MEAN, 120, variance=100)) - alone) / gap
    own = 100 * weight / (1 - weight)
    # Ten days leave an error of at least 3, and a week's moves add several percent.
    assert 3**2 < own < 20**2
    for sources, error in [
        ([ai.Source(MEAN, 120, variance=0)], 0),
        ([ai.Source(MEAN, 120, std_error=20)], 400),
        ([ai.Source(MEAN, 120, variance=100, biased=True)], 100 + gap**2),
        ([ai.Source(MEAN, 120, variance=100, max_bias=15)], 100 + 15**2),
        ([ai.Source(MEAN, 120, variance=100)] * 2, 50),
    ]:
        assert expected(*sources) == pytest.approx(alone + gap * own / (own + error), abs=0.7)


def test_more_rows_behind_a_source_count_for_more(expected):
    means = [expected(), *(expected(ai.Source(MEAN, 120, n=n)) for n in (1, 10, 1000))]
    assert (np.diff(means) > 0.5).all()
    assert means[-1] == pytest.approx(120, abs=0.5)


def test_a_source_narrows_the_limits_of_its_own_group_alone(plan):
    dates = np.tile(pd.date_range("2024-01-01", periods=10), 2)
    rows = pd.DataFrame({"date": dates, "item": np.repeat([*"ab"], 10), "sold": np.tile(SOLD, 2)})
    alone = plan(rows, stock=None).table
    told = plan(rows, stock=None, sources={"b": [ai.Source(MEAN, 100, std_error=1)]}).table
    pd.testing.assert_frame_equal(told[:7], alone[:7])
    assert ((told["high"] - told["low"]) < (alone["high"] - alone["low"]))[7:].all()


def test_a_far_source_is_doubted_if_trusted_and_hardly_counts_if_flagged(plan, expected):
    trusted, flagged = (ai.Source(MEAN, 300, std_error=5, biased=x) for x in (False, True))
    assert "says 300, but the sales suggest" in plan(SOLD, sources=[trusted]).table["status"][0]
    assert plan(SOLD, sources=[flagged]).table["status"][0] == "ok"
    assert expected(flagged) == pytest.approx(expected(), abs=2)


def test_paths_have_the_covariance_of_conditioning_on_a_noisy_mean(plan):
    def forecast(*sources):
        return plan(SOLD, horizon=10, sources=list(sources))._explainer._forecast

    alone = forecast().paths(0)
    before = alone.factors.T @ alone.factors
    means = np.exp(alone.log_mean + np.diag(before) / 2)
    with_mean = before @ means / means.sum()
    own = with_mean @ means / means.sum()
    # A source as precise as the model halves the variance of the mean.
    told = forecast(ai.Source(MEAN, 100, variance=means.mean() ** 2 * np.expm1(own)))
    after, factors = before - np.outer(with_mean, with_mean) / own / 2, told.paths(0).factors
    np.testing.assert_allclose(factors.T @ factors, after, atol=1e-9)
    np.testing.assert_allclose(told._demand.log_variance[0], np.diag(after), atol=1e-9)


def test_factors_give_the_covariance_of_both_levels():
    """By hand: the two periods share today's error and the first move, of which some has passed."""
    factors = demand_of(30, 0.1, 0.1, 0.02).factors(0)
    shared = 0.1 * (1 - (1 / 2 + 1 / 8) / 2 + 1 / 16) + 0.02 * (1 + 1 / 4)
    first, second = by_hand(30, 0.1, 0.02)[1]
    np.testing.assert_allclose(factors.T @ factors, [[first, shared], [shared, second]])


@pytest.mark.parametrize(("statistic", "value"), [(ai.stats.Mean("stock"), 9), (MEAN, -1)])
def test_other_sources_are_refused(plan, statistic, value):
    with pytest.raises(ai.InputError, match="only sources on the mean of the coming sales"):
        plan(SOLD, sources=[ai.Source(statistic, value, n=9)])


def test_a_note_from_the_resampling_speaks_of_the_order(plan):
    """Three days in eight sell out, so many resamples do not reach the fractile 0.6."""
    sold = np.minimum(np.arange(40), 25)
    rows = pd.DataFrame({"sold": sold, "stock": 25, "visitors": 100 + np.arange(40)})
    found = plan(rows, date=None, sources=[ai.Source(ai.stats.Mean("visitors"), 119, n=100)])
    text = " ".join([*found.notes, *found.table["status"]])
    assert "the order could not be estimated in " in text
    assert "Quantile(" not in text
