import numpy as np
import pandas as pd
import pytest
from scipy import stats

import addinf_py as ai
from addinf_py.stats import Mean, Median

ROWS = pd.DataFrame({"row": np.arange(12), "half": list("ab") * 6, "team": list("ppqqqrrrrstt")})


def resamples(**scheme):
    seen = []

    def spy(d):
        seen.append(d["row"].to_numpy())
        return d["row"].mean()

    ai.combine(ROWS, spy, n_resamples=60, rng=1, **scheme)
    return seen[1:]


def test_strata_keep_their_sizes():
    assert {(rows % 2).sum() for rows in resamples(strata="half")} == {6}


def test_clusters_come_whole():
    for rows in resamples(cluster="team"):
        times_drawn = pd.Series(np.bincount(rows, minlength=12)).groupby(ROWS["team"])
        assert (times_drawn.nunique() == 1).all()
        assert times_drawn.first().sum() == 5


def test_clusters_within_strata():
    for rows in resamples(strata=np.arange(12) < 5, cluster="team"):
        assert np.isin(rows, [0, 2]).sum() == 2
        assert np.isin(rows, [5, 9, 10]).sum() == 3


def test_blocks_are_consecutive_and_wrap():
    steps = np.diff(resamples(block_length=5)) % 12
    assert (np.delete(steps, [4, 9], axis=1) == 1).all()
    steps = np.diff(resamples(block_length=3, strata="half")) % 12
    assert (steps[:, [0, 1, 3, 4, 6, 7, 9, 10]] == 2).all()


def test_variances_follow_their_formulas():
    x = np.random.default_rng(0).normal(size=(10, 6)) + np.arange(10)[:, None]
    labels = np.repeat(np.arange(10), 6)
    for scheme, expected in [
        ({}, x.var() / 60),
        ({"strata": labels}, x.var(axis=1, ddof=1).mean() / 60),
        ({"cluster": labels}, x.mean(axis=1).var(ddof=1) / 10),
        ({"block_length": 6}, np.mean([np.roll(x.ravel(), k) for k in range(6)], 0).var() / 10),
    ]:
        result = ai.combine(x.ravel(), Mean(None), n_resamples=20_000, rng=1, **scheme)
        # Four Monte Carlo errors of a variance from 20,000 draws.
        assert result.covariance == pytest.approx(expected, rel=0.04)


def test_strata_of_two_have_rs_interval():
    """confint(lm(extra ~ ID, sleep, contrasts = list(ID = "contr.sum")))[1, ]"""
    first = [0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0]
    second = [1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4]
    result = ai.combine(first + second, Mean(None), strata=np.arange(20) % 10, rng=1)
    unbiased = np.var([first, second], axis=0, ddof=1).mean() / 20
    monte_carlo_error = result.std_error / np.sqrt(unbiased)
    assert monte_carlo_error == pytest.approx(1, abs=0.05)
    margins = (np.array(result.confidence_interval()) - 1.54) / monte_carlo_error
    assert 1.54 + margins == pytest.approx([0.848020278742, 2.231979721258], rel=1e-10)


@pytest.mark.parametrize(
    ("scheme", "unbiasing", "freedom"),
    [
        ({}, 48 / 47, 47),
        ({"strata": np.arange(48) % 24}, 1, 24),
        ({"strata": np.arange(48) < 8}, 48 / 47, 46),
        ({"cluster": np.arange(48) // 2}, 1, 23),
        ({"cluster": np.arange(48) // 2, "strata": np.arange(48) // 12}, 1, 20),
        ({"block_length": 4}, 12 / 11, 11),
        ({"block_length": 4, "strata": np.arange(48) % 2}, 12 / 10, 10),
    ],
)
def test_degrees_of_freedom_are_the_units_less_the_strata(scheme, unbiasing, freedom):
    result = ai.combine(np.arange(48.0), Mean(None), rng=1, **scheme)
    # At 60%, Edgeworth's term is 0 whatever skew the blocks show by chance.
    margin = stats.t.ppf(0.8, freedom) * np.sqrt(unbiasing) * result.std_error
    assert result.confidence_interval(0.6) == pytest.approx((23.5 - margin, 23.5 + margin))


def test_built_in_equals_plain_on_unequal_clusters():
    built_in, plain = (
        ai.combine(ROWS, statistic, cluster="team", n_resamples=200, rng=1).std_error
        for statistic in (Median("row"), lambda d: d["row"].median())
    )
    assert built_in == pytest.approx(plain, rel=1e-12)


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        ({"cluster": "team", "block_length": 2}, "not both"),
        ({"block_length": 7}, "from 1 to 6"),
        ({"strata": "team"}, "Stratum 's' has 1 row"),
        ({"cluster": [1] * 12}, "1 cluster"),
        ({"strata": [1, 2]}, "12 labels"),
        ({"cluster": [None] + [1] * 11}, "missing labels at position 0"),
        ({"strata": ROWS["half"][::-1]}, "different indexes"),
    ],
)
def test_bad_scheme(scheme, message):
    with pytest.raises(ai.InputError, match=message):
        resamples(**scheme)


UPTAKE = np.fromstring(  # R's CO2$uptake: twelve plants, at seven concentrations each
    """16 30.4 34.8 37.2 35.3 39.2 39.7 13.6 27.3 37.1 41.8 40.6 41.4 44.3 16.2 32.4 40.3 42.1 42.9
    43.9 45.5 14.2 24.1 30.3 34.6 32.5 35.4 38.7 9.3 27.3 35 38.8 38.6 37.5 42.4 15.1 21 38.1 34
    38.9 39.6 41.4 10.6 19.2 26.2 30 30.9 32.4 35.5 12 22 30.6 31.8 32.4 31.1 31.5 11.3 19.4 25.8
    27.9 28.5 28.1 27.8 10.5 14.9 18.1 18.9 19.5 22.2 21.9 7.7 11.4 12.3 13 12.5 13.7 14.4 10.6 18
    17.9 17.9 17.9 18.9 19.9""",
    sep=" ",
)


def test_few_clusters_per_stratum_have_the_survey_packages_standard_error():
    """svymean and svytotal, on svydesign(~plant, strata = ~stratum, weights = ~w)."""
    weights = 1 + np.tile([95, 175, 250, 350, 500, 675, 1000], 12) / 500
    data = {"y": UPTAKE, "w": weights}
    design = {"cluster": np.arange(84) // 7, "strata": np.repeat(range(4), [14, 14, 21, 35])}

    def mean_and_total(d):
        return (d["y"] @ d["w"]) / [d["w"].sum(), 1]

    result = ai.combine(data, mean_and_total, n_resamples=10_000, rng=1, **design)
    assert result.std_error == pytest.approx([1.4731939326, 231.409302932], rel=0.02)


@pytest.mark.parametrize("n", [2, 3, 5, 29, 30])
def test_the_variance_is_unbiased_in_strata_of_under_30(n):
    x = np.random.default_rng(0).normal(size=(n, 4))
    strata = np.tile(range(4), n)
    result = ai.combine(x.ravel(), Mean(None), strata=strata, n_resamples=200_000, rng=1)
    expected = x.var(axis=0, ddof=n < 30).mean() / x.size
    assert result.covariance == pytest.approx(expected, rel=0.012)
