"""Shrinkage, degrees of freedom and the warnings, each held to its equation."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import addinf_py as ai
from addinf_py.stats import Mean
from tests.auxiliary.derivations import cost_of_weights, normal_scores
from tests.support import correlated, may_warn


def joint_of(data, **options):
    return ai.combine(data, lambda d: [x.mean() for x in d.values()], rng=1, **options).covariance


def mixed(n, loadings):
    """A column "x", and one for each further row of loadings, on orthogonal factors."""
    factors = np.random.default_rng(0).normal(size=(n, len(loadings[0])))
    factors = np.linalg.qr(factors - factors.mean(axis=0))[0] * np.sqrt(n)
    return dict(zip("xabcd", np.array(loadings) @ factors.T, strict=False))


WEAK = [[1, 0, 0, 0, 0], [2, 1, 0, 0, 0], [0.5, 0, 1, 0, 0], [0.35, 0, 0, 1, 0], [0, 0, 0, 0, 1]]
# b has nothing of x, and yet is useful: it takes noise out of a.
SUPPRESSOR = [[1, 0, 0], [1, 0.9, 0.9], [0, 1, 0]]


@pytest.mark.parametrize(("loadings", "n"), [(WEAK, 30), (SUPPRESSOR, 30)])
def test_shrinkage_and_its_cost(loadings, n):
    data, m = mixed(n, loadings), len(loadings) - 1
    joint, size = joint_of(data, n_resamples=300), 1 / (1 / n + 1 / 300)
    precision = np.linalg.inv(joint)
    marginal = joint[0, 1:] / np.sqrt(joint[0, 0] * np.diag(joint)[1:])
    partial = precision[0, 1:] / np.sqrt(precision[0, 0] * np.diag(precision)[1:])

    def tail(r, freedom):
        return stats.t.sf(abs(r) * np.sqrt(freedom / (1 - r**2)), freedom)

    smaller = np.minimum(tail(marginal, size - 2), 10 * tail(partial, size - 1 - m))
    noise = (1 + np.log(m)) / stats.t.isf(smaller, size - 2) ** 2
    kept = np.clip(1.2 * (1 - noise), 0, 1)
    assert ((kept > 0) & (kept < 1)).any()

    sources = [ai.Source(Mean(name), 0.1, variance=0.01) for name in list(data)[1:]]
    result = ai.combine(data, Mean("x"), sources, n_resamples=300, rng=1)
    assert_allclose(result.sources["shrunk"], 1 - kept, atol=1e-9)

    used = np.flatnonzero(kept) + 1
    kept, noise, own = kept[used - 1], noise[used - 1], joint[np.ix_(used, used)]
    of_gap = own + 0.01 * np.eye(used.size)
    inflated = of_gap + np.diag(np.diag(of_gap) * (1 / kept - 1))
    weights = np.linalg.solve(inflated, joint[used, 0])
    variance = joint[0, 0] - 2 * weights @ joint[used, 0] + weights @ of_gap @ weights
    stein = np.where(kept < 1, 2 * 1.2 * noise / kept, 0)
    fitted = min((1 + stein) @ np.diag(np.linalg.solve(inflated, own)), m)
    assert result.covariance == pytest.approx(variance * cost_of_weights(n, fitted))
    assert result.variance_saved == pytest.approx(1 - result.covariance / joint[0, 0])


@pytest.mark.parametrize("penalty", ["shared", "separate"])
def test_a_penalised_source_spends_fewer_degrees_of_freedom(penalty):
    data = mixed(12, [[1, 0, 0], [2, 1, 0], [2, 0, 1]])
    own, gap = joint_of(data)[1:, 1:], np.array([0.3, -0.2])
    of_bias = np.outer(gap, gap) if penalty == "shared" else 2 * np.diag(gap**2)
    fitted = np.trace(np.linalg.solve(own + 0.01 * np.eye(2) + of_bias, own))
    sources = [ai.Source(Mean(k), -gap[i], variance=0.01, biased=True) for i, k in enumerate("ab")]
    estimated, known = (
        ai.combine(data, Mean("x"), sources, shrink=shrink, penalty=penalty, rng=1)
        for shrink in (True, False)
    )
    assert not estimated.sources["shrunk"].any()
    assert estimated.covariance / known.covariance == pytest.approx(cost_of_weights(12, fitted))


@may_warn
def test_a_constant_source_is_not_called_shrunk():
    data = mixed(30, WEAK)
    sources = [ai.Source(statistic, 0, n=99) for statistic in (Mean("a"), Mean("d"), lambda d: 0)]
    assert ai.combine(data, Mean("x"), sources, rng=1).sources["shrunk"].tolist() == [0, 1, 0]


def messages(*args, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ai.combine(*args, rng=1, **options)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("n_trusted", [1, 2])
@pytest.mark.parametrize("beyond", [-1.001, 0.999, 1.001])
def test_one_source_contradicts_at_bonferronis_level(n_trusted, beyond):
    data = mixed(12, [[1, 0, 0], [1, 1, 0], [1, -1, 1]])
    limit = stats.t.isf(0.001 / 2 / n_trusted, 11) * np.sqrt(12 / 11)
    claim = beyond * limit * np.sqrt(joint_of(data)[1, 1] + 0.01)
    sources = [
        ai.Source(Mean("a"), claim, variance=0.01, name="rival"),
        ai.Source(Mean("b"), 0, variance=0.01, biased=n_trusted == 1),
    ]
    found = messages(data, Mean("x"), sources)
    assert len(found) == (abs(beyond) > 1)
    for message in found:
        assert f"rival contradicts the data: it reports {claim:.6g}" in message
        assert f"a gap of {1.001 * limit:.3g} standard errors" in message


@pytest.mark.parametrize("beyond", [0.999, 1.001])
def test_sources_contradict_together_at_hotellings_level(beyond):
    data, direction = mixed(12, [[1, 0, 0], [3, 1, 0], [3, 0, 1]]), np.array([1, -1])
    of_gap = joint_of(data)[1:, 1:] + 0.01 * np.eye(2)
    # T^2 (n - p) / (p (n - 1)) is F; the bootstrap's variance divides by n and not n - 1.
    limit = stats.f.isf(0.001, 2, 10) * 2 * 12 / 10
    claims = direction * np.sqrt(beyond * limit / (direction @ np.linalg.solve(of_gap, direction)))
    sources = [ai.Source(Mean(k), claims[i], variance=0.01) for i, k in enumerate("ab")]
    found = messages(data, Mean("x"), sources)
    assert ["together contradict" in message for message in found] == [True] * (beyond > 1)


@pytest.mark.parametrize(
    ("n_resamples", "share", "warns"), [(100, 0.34, True), (100, 0.33, False), (99, 0.9, False)]
)
def test_one_resample_may_hold_a_third_of_the_variance(n_resamples, share, warns):
    others, n = normal_scores(n_resamples - 1), n_resamples
    # Centring leaves the outlier (n - 1) / n of itself, and adds to the squares of the others.
    outlier = np.sqrt(share * (others @ others) / ((n - 1) / n * ((n - 1) / n - share)))
    values = iter([0, outlier, *others])
    found = messages([1, 2, 3], lambda d: next(values), n_resamples=n_resamples)
    assert ["One resample" in message for message in found] == [True] * warns


def test_the_fewest_resamples_are_two_more_than_the_sources_numbers():
    source = ai.Source(lambda d: [d["y"].mean(), d["z"].mean()], [10, 10], n=99, biased=True)
    ai.combine(correlated(0), Mean("x"), source, n_resamples=4, rng=1)
    with pytest.raises(ai.InputError, match="n_resamples"):
        ai.combine(correlated(0), Mean("x"), source, n_resamples=3, rng=1)


def test_each_component_of_a_target_is_shrunk_as_it_would_be_alone():
    data = mixed(30, WEAK)
    sources = [ai.Source(Mean(name), 0.1, variance=0.01) for name in "abd"]

    def estimate(target):
        return ai.combine(data, target, sources, n_resamples=100, rng=1).estimate

    together = estimate(lambda d: [d["x"].mean(), d["d"].mean()])
    assert_allclose(together, [estimate(Mean("x")), estimate(Mean("d"))])
