"""`CoxRegression` on a model matrix, against `coxph` and against derivations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from addinf_py.stats._cox import CoxRegression
from parity import bridge
from parity.case import r_literal
from parity.references import SURVIVAL
from tests.support import need

RESAMPLES = 12


def hard_problem(seed, has_start=False):
    """Few rows, rare levels, long tails, and times that are tied, or nearly so."""
    rng = np.random.default_rng(seed)
    n = rng.choice([8, 15, 30, 80])
    kinds = [rng.normal(1e6, 10, n), rng.lognormal(0, 2, n), *(rng.random((2, n)) < [[0.5], [0.1]])]
    x = np.column_stack(kinds)[:, rng.permutation(4)[: rng.integers(1, 4)]]
    scaled = (x - x.mean(axis=0)) / (x.std(axis=0) + 1e-9)
    time = rng.exponential(np.exp(scaled @ rng.normal(0, 0.8, x.shape[1])))
    tied = np.ceil(3 * time)
    problem = {
        "x": x,
        "time": [time, tied, tied * (1 + 1e-8 * rng.integers(4, size=n))][seed % 3],
        "event": rng.random(n) < 0.8,
        "strata": rng.integers(rng.choice([1, 3, n // 3]), size=n),
        "weights": rng.uniform(0.2, 3, n) ** (seed % 2),
        "offset": rng.normal(size=n) * (seed % 5 == 0),
        "ties": "breslow" if seed % 4 == 3 else "efron",
    }
    rows = rng.integers(n, size=(RESAMPLES, n))
    if has_start:
        problem["start"] = np.floor(problem["time"] * rng.uniform(-0.5, 0.99, n))
    return problem, rows


def by_coxph(problem, rows):
    """The resamples that R can judge, whether it warned or stopped, and its coefficients."""
    given = "".join(f"{name} <- {r_literal(value)}\n" for name, value in problem.items())
    start = "start[i], " if "start" in problem else ""
    code = f"""{given} x <- matrix(x, length(time))
        list(found = t(apply({r_literal(rows + 1.0)}, 1, function(i) tryCatch(
            c(0, coef(coxph(Surv({start}time[i], event[i]) ~ x[i, ] + strata(strata[i]) +
                            offset(offset[i]), weights = weights[i], ties = ties, robust = FALSE))),
            condition = function(c) c(1 + grepl("exp overflow", c$message), rep(0, ncol(x)))))))"""
    found = bridge.run(SURVIVAL, code)["found"].reshape(len(rows), -1)
    # With start times, R stops at a step that overflows. That says nothing about the maximum.
    is_known = found[:, 0] < 2
    return rows[is_known], found[is_known, 0] == 1, found[is_known, 1:]


def counts_of(rows):
    return np.array([np.bincount(line, minlength=line.size) for line in rows], float)


@pytest.mark.long
@pytest.mark.parametrize("has_start", [False, True])
def test_hard_problems_live(has_start):
    need(SURVIVAL)
    n_compared = n_strict = n_warned = 0
    for seed in range(30):
        problem, rows = hard_problem(seed, has_start)
        rows, warned, expected = by_coxph(problem, rows)
        model = CoxRegression(**problem)
        found, strict = (model.fit(counts_of(rows), strict=switch) for switch in (False, True))
        is_plain = ~warned & ~np.isnan(expected).any(axis=1)
        assert_allclose(found[is_plain], expected[is_plain], rtol=1e-9, atol=1e-12)
        assert np.isnan(found[warned]).all()
        # Where R drops a column, the others are R's or have no value.
        has_value = ~np.isnan(found)
        assert_allclose(found[has_value], expected[has_value], rtol=1e-9, atol=1e-12)
        is_sure = ~np.isnan(strict).any(axis=1)
        assert is_plain[is_sure].all()
        assert_allclose(strict[is_sure], expected[is_sure], rtol=1e-10, atol=1e-13)
        n_compared += is_plain.sum()
        n_strict += is_sure.sum()
        n_warned += warned.sum()
    assert min(n_compared, 2 * n_strict) > 30 * RESAMPLES / 2
    assert n_warned > 30


@pytest.mark.parametrize("seed", range(20))
def test_a_resample_does_not_depend_on_its_batch(seed):
    problem, rows = hard_problem(seed, has_start=seed >= 12)
    model, counts = CoxRegression(**problem), counts_of(rows)
    assert_array_equal(model.fit(counts), [model.fit(line[None])[0] for line in counts])


def fit(x, time, event, counts=None, **options):
    model = CoxRegression(np.array(x, float).T, np.array(time, float), np.array(event), **options)
    return model.fit(np.array([counts or [1] * len(time)], float))[0]


@pytest.mark.parametrize(
    ("ties", "expected"), [("breslow", np.log((3 + 33**0.5) / 2)), ("efron", 1.676857)]
)
def test_the_worked_example_of_therneau_and_grambsch(ties, expected):
    # Modeling Survival Data (2000), appendix E.1.
    found = fit([[1, 1, 1, 0, 0, 0]], [1, 1, 6, 6, 8, 9], [1, 0, 1, 1, 0, 1], ties=ties)
    assert found == pytest.approx([expected], abs=1e-6)


def test_a_row_drawn_twice_is_tied_with_itself():
    twice = fit([[1, 0, 1, 0]], [1, 2, 3, 4], [1] * 4, counts=[2, 1, 1, 1])
    assert twice == pytest.approx(fit([[1, 1, 0, 1, 0]], [1, 1, 2, 3, 4], [1] * 5), rel=1e-12)
    weighted = fit([[1, 0, 1, 0]], [1, 2, 3, 4], [1] * 4, weights=np.array([2.0, 1, 1, 1]))
    assert abs(twice - weighted) > 0.05


@pytest.mark.parametrize(
    ("x", "event"),
    [([1, 1, 0, 0], [1, 1, 1, 1]), ([1, 0, 1, 0], [1, 0, 1, 0]), ([1, 0, 1, 0], [0, 0, 0, 0])],
)
def test_no_finite_maximum(x, event):
    assert np.isnan(fit([x], [1, 2, 3, 4], event)).all()


def test_a_likelihood_that_settles_without_a_maximum_gives_no_value():
    # Among many events, one group without any changes the likelihood too little to keep R going.
    is_spared = np.arange(200) % 50 == 49
    assert np.isnan(fit([is_spared], np.arange(200), ~is_spared)).all()


def test_a_resample_without_the_outlier_or_a_level_keeps_its_digits():
    x, rest = [0.3, -1, 2, 0.5, 1, -0.2], ([1, 2, 3, 4, 5, 6], [1] * 6)
    found = fit([[*x, 1e9]], [*rest[0], 3], [1] * 7, counts=[1] * 6 + [0])
    assert found == pytest.approx(fit([x], *rest), rel=1e-12)
    found = fit([[*x, 1], [0] * 6 + [1]], [*rest[0], 3], [1] * 7, counts=[1] * 6 + [0])
    assert_allclose(found, [*fit([x], *rest), np.nan], rtol=1e-12)
