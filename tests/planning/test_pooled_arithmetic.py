"""The pooled model's parts, against dense algebra, plain integration and known truths."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.stats import nbinom, norm

from addinf_py._ordering.models.pooled import rounds
from addinf_py._ordering.models.pooled.curvature import Curvature
from addinf_py._ordering.models.pooled.demand import Demand
from addinf_py._ordering.models.pooled.dispersion import LogAlpha
from addinf_py._ordering.models.pooled.series import Present
from benchmarks.simulated_shop import simulate


def negative_binomial(mean, alpha):
    return nbinom(1 / alpha, 1 / (1 + alpha * mean))


def demand_of(mean, alpha, error, move, alpha_variance=1e-12):
    """One series without effects, one and three steps ahead. Both levels have these variances."""
    present = Present(
        mean=np.array([[0.1, 0.4]]),
        covariance=error * np.array([[[1, -0.5], [-0.5, 1]]]),
        move_variance=np.array([[move, move]]),
        log_alpha=LogAlpha(np.log([alpha]), np.array([alpha_variance])),
        converged=np.array([True]),
    )
    return Demand(present, np.log([[mean]]), np.empty((1, 2, 0)), np.array([1, 3]))


def by_hand(mean, error, move):
    """The mean and variance of log mu. A half and an eighth of the passing level are left."""
    left = np.array([1 / 2, 1 / 8])
    of_error = error * (1 - left + left**2)
    of_moves = move * np.array([1 + 1, 3 + 1 + 1 / 4 + 1 / 16])
    return np.log(mean) + 0.1 + 0.4 * left - of_error / 2, of_error + of_moves


@pytest.mark.parametrize("fractile", [0.1, 0.5, 0.8, 0.95, 0.99])
@pytest.mark.parametrize(
    ("mean", "alpha", "error", "move"),
    [(0.4, 1, 0.3, 0.02), (30, 0.1, 0.1, 0.02), (200, 3, 0.5, 0.1), (5000, 0.001, 0.05, 0.01)],
)
def test_the_order_is_the_quantile_of_the_mixture(mean, alpha, error, move, fractile):
    orders = demand_of(mean, alpha, error, move).quantiles(np.array([fractile]))[0]
    normals = norm.ppf((np.arange(4000) + 0.5) / 4000)
    for order, centre, variance in zip(orders, *by_hand(mean, error, move), strict=True):
        given_level = negative_binomial(np.exp(centre + np.sqrt(variance) * normals), alpha)
        # The quadrature may miss the chance of either tail by a twentieth of it.
        slack = min(fractile, 1 - fractile) / 20
        assert given_level.cdf(order - 1).mean() - slack < fractile
        assert given_level.cdf(order).mean() + slack > fractile


def test_limits_are_the_best_orders_at_the_limits_of_the_level():
    centre, variance = by_hand(30, 0.1, 0.02)
    found = demand_of(30, 0.1, 0.1, 0.02).limits(np.array([0.8]))
    for limit, z in zip(found, norm.ppf([0.025, 0.975]), strict=True):
        expected = negative_binomial(np.exp(centre + z * np.sqrt(variance)), 0.1).ppf(0.8)
        assert limit[0].tolist() == expected.tolist()


def test_where_the_level_is_known_they_are_those_at_the_limits_of_alpha():
    found = demand_of(300, 0.1, 1e-12, 1e-12, alpha_variance=0.25).limits(np.array([0.95]))
    mean = np.exp(by_hand(300, 0, 0)[0])
    for limit, z in zip(found, norm.ppf([0.025, 0.975]), strict=True):
        assert limit[0].tolist() == negative_binomial(mean, 0.1 * np.exp(z / 2)).ppf(0.95).tolist()


def test_the_banded_algebra_is_the_dense():
    rng, (n_steps, n_seasons, n_effects) = np.random.default_rng(0), (5, 3, 2)
    information = rng.uniform(0, 3, (2, n_steps, n_seasons))
    design = rng.normal(size=(2, n_steps, n_seasons, n_effects))
    of_moves, of_effects = rng.uniform(1, 50, (2, n_steps, 2)), np.array([[2, 0.5], [0.5, 1]])
    gradient = rng.normal(size=(2, n_effects)), rng.normal(size=(2, n_steps, 2))
    curvature = Curvature(information, design, of_moves, of_effects)
    effects, levels = curvature.step(*gradient)
    of_log_mean, move_variance, of_present = curvature.variances()

    n_levels = 2 * n_steps
    moves = np.eye(n_levels) - np.kron(np.eye(n_steps, k=-1), np.diag([1, 0.5]))
    for i in range(2):
        columns = [np.kron(np.eye(n_steps), np.ones((n_seasons, 2))), design[i].reshape(-1, 2)]
        rows = np.hstack(columns)
        prior = block_diag(moves.T @ np.diag(of_moves[i].ravel()) @ moves, of_effects)
        inverse = np.linalg.inv(rows.T @ np.diag(information[i].ravel()) @ rows + prior)
        step = inverse @ np.r_[gradient[1][i].ravel(), gradient[0][i]]
        np.testing.assert_allclose(np.r_[levels[i].ravel(), effects[i]], step)
        np.testing.assert_allclose(of_present[i], inverse[-4:, -4:])
        np.testing.assert_allclose(of_log_mean[i].ravel(), np.diag(rows @ inverse @ rows.T))
        of_levels = inverse[:n_levels, :n_levels]
        np.testing.assert_allclose(move_variance[i].ravel(), np.diag(moves @ of_levels @ moves.T))


@pytest.mark.parametrize(("n_days", "stock_factor"), [(21, 100), (84, 1.1)])
def test_neither_a_short_history_nor_sell_outs_make_demand_look_calm(
    plan, monkeypatch, n_days, stock_factor
):
    shop = simulate(300, n_days, rng=0, means=(50, 500), drift=0, stock_factor=stock_factor)
    fits, fit = [], rounds.fit
    monkeypatch.setattr(rounds, "fit", lambda *a, **k: fits.append(fit(*a, **k)) or fits[0])
    plan(shop.sales)
    assert (fits[0].present.log_alpha.mean + np.log(shop.size[:, 0])).mean() == pytest.approx(
        0, abs=0.15
    )


def test_under_a_restless_level_orders_cover_as_asked_and_limits_hold_the_best(plan):
    shop = simulate(300, 56, rng=0, means=(50, 500), drift=0.2)
    table = plan(shop.sales, price=10, cost=1).table
    order, low, high = (
        table[name].to_numpy().reshape(-1, 7) for name in ("quantity", "low", "high")
    )
    covered = negative_binomial(shop.coming_mean, 1 / shop.size).cdf(order).mean()
    assert covered == pytest.approx(0.9, abs=0.025)
    best = shop.best_orders(0.9)
    assert 0.9 < ((low <= best) & (best <= high)).mean() < 0.98
