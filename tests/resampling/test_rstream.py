import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import addinf_py as ai
from tests.support import seeds


@given(seeds, st.sampled_from(["Rejection", "Rounding"]), st.integers(1, 2**20), st.integers(0, 50))
def test_drawing_in_two_parts_changes_nothing(seed, kind, n, first):
    whole, parts = ai.RStream(seed, kind), ai.RStream(seed, kind)
    drawn = whole.sample(n, 50)
    assert drawn.tolist() == [*parts.sample(n, first), *parts.sample(n, 50 - first)]
    assert whole.runif(1) == parts.runif(1)
    assert 0 <= drawn.min() <= drawn.max() < n


def test_same_seed_with_numpy_draws_between(sales, info):
    def run():
        ai.set_seed(5)
        return ai.MMSE(sales, ai.stats.Mean("A"), info, 50, nsims=3)

    first = run()
    np.random.random(7)  # noqa: NPY002
    before = np.random.get_state()  # noqa: NPY002
    assert run() == first
    once, again = (ai.combine(sales, ai.stats.Mean("A"), rng=3).std_error for _ in range(2))
    assert once == again
    np.testing.assert_equal(np.random.get_state(), before)  # noqa: NPY002


def test_an_own_stream_leaves_the_shared_one_alone(sales, info):
    shared = ai.set_seed(1)
    own = ai.MVAR(sales, ai.stats.Mean("A"), info, rng=ai.RStream(9))
    assert shared.runif(1) == ai.RStream(1).runif(1)
    assert ai.MVAR(sales, ai.stats.Mean("A"), info, rng=9) == own


@pytest.mark.parametrize("seed", [1.5, "1", None, 2**31, True])
def test_bad_seed(seed):
    with pytest.raises(ai.InputError, match="seed"):
        ai.set_seed(seed)


def test_a_draw_that_cannot_fit():
    with pytest.raises(ai.InputError, match="100,000,000"):
        ai.RStream(1).rnorm(10**12)


def test_large_seeds_stay_distinct(sales):
    first, second = (ai.combine(sales, ai.stats.Mean("A"), rng=2**80 + k) for k in (0, 1))
    assert first.std_error != second.std_error


@given(seeds, st.sampled_from(["Rejection", "Rounding"]), st.integers(0, 700))
def test_random_seed_carries_the_whole_state(seed, kind, drawn):
    stream = ai.RStream(seed, kind)
    stream.runif(drawn)
    twin = ai.RStream.from_random_seed(stream.random_seed.tolist())
    assert twin.sample(99, 700).tolist() == stream.sample(99, 700).tolist()


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda s: s.from_random_seed([10407, 1, 2, 3, 4, 5, 6]), "L'Ecuyer-CMRG"),
        (lambda s: s.from_random_seed([10203, *s.random_seed[1:]]), "Box-Muller"),
        (lambda s: s.from_random_seed(s.random_seed[:-1]), "626 integers"),
        (lambda s: s.sample(3, 4, replace=False), "more than the 3"),
        (lambda s: s.sample(3, 3, replace=False, prob=[1, 0, 1]), "more than the 2"),
        (lambda s: s.sample(3, 1, prob=[1, 1]), "3 weights"),
        (lambda s: s.rnorm(4, mean=[1, 2]), "one number or 4"),
        (lambda s: s.rnorm(4, sd=-1), "0 or more"),
    ],
)
def test_bad_draws(draw, message):
    with pytest.raises(ai.InputError, match=message):
        draw(ai.RStream(1))


def test_a_statistic_that_draws_gets_one_worker(sales, info):
    def run(n_jobs):
        stream = ai.set_seed(1)
        return ai.MVAR(sales, lambda d: d["A"].mean() + stream.runif(1), info, 20, n_jobs=n_jobs)

    with pytest.warns(ai.AddInfWarning, match="one worker ran"):
        assert run(2) == run(1)
