"""`RStream` on either side of each point where R changes its algorithm or refuses."""

import numpy as np
import pytest

import addinf_py as ai

# Each expected value is from R's `set.seed(4); sample(...) - 1` with the same arguments.


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        (np.r_[1 + np.arange(1, 201) % 3, [0.01] * 100], [99, 142, 136, 139, 3, 52]),
        (np.r_[1 + np.arange(1, 202) % 3, [0.01] * 99], [74, 115, 70, 129, 61, 43]),
        ([1] * 200 + [0.06] * 100, [106, 100, 51, 59, 168, 57]),
        ([1] * 200 + [0.08] * 100, [74, 141, 71, 244, 61, 29]),
    ],
    ids=["200 likely", "201 likely", "the rest just unlikely", "the rest just likely"],
)
def test_aliases_begin_above_200_likely_items(weights, expected):
    assert ai.RStream(4).sample(300, 6, prob=weights).tolist() == expected


@pytest.mark.parametrize(
    ("kind", "weights", "checksum"),
    [
        ("Rejection", 1 + np.arange(1, 257) ** 2 % 7, 589394348),
        ("Rejection", np.ones(256), 594365651),
        ("Rounding", 1 + np.arange(1, 257) ** 2 % 7, 564612775),
        ("Rounding", np.ones(256), 568847719),
    ],
)
def test_enough_draws_to_visit_the_whole_alias_table(kind, weights, checksum):
    drawn = ai.RStream(4, kind).sample(256, 3000, prob=weights)
    assert drawn @ np.arange(1, 3001) == checksum


@pytest.mark.parametrize(("n", "total"), [(10**7, 45213677007), (10**7 + 1, 45189154584)])
def test_repeats_are_redrawn_above_ten_million_items(n, total):
    assert ai.RStream(4).sample(n, 9000, replace=False).sum() == total


def test_a_weighted_permutation():
    drawn = ai.RStream(4).sample(12, 12, replace=False, prob=[2, 1, 2, 3, 1, 1, 5, 3, 2, 2, 4, 1])
    assert drawn.tolist() == [9, 6, 3, 7, 5, 10, 11, 1, 4, 0, 2, 8]


def test_drawing_nothing_leaves_the_stream_where_it_is():
    stream = ai.RStream(4)
    assert stream.runif(0).size == stream.rnorm(0).size == stream.sample(1, 0).size == 0
    assert stream.runif(1) == ai.RStream(4).runif(1)


def test_a_mean_in_a_list_of_one_serves_every_draw():
    assert ai.RStream(4).rnorm(3, [7], [2]).tolist() == ai.RStream(4).rnorm(3, 7, 2).tolist()


def state_with(place, value):
    state = ai.RStream(4).random_seed.astype(float)
    state[place] = value
    return state


def test_a_word_of_0_gives_rs_smallest_uniform():
    # The twister's tempering maps 0 to 0, and R's fixup then gives half of 1 / (2^32 - 1).
    stream = ai.RStream.from_random_seed(state_with([1, 3], [1, 0]))
    assert stream.runif(1)[0] == 0.5 / 4294967295


@pytest.mark.parametrize(("place", "value"), [(1, 1), (1, 624), (9, -(2**31)), (9, 2**31 - 1)])
def test_states_at_the_edge_are_kept(place, value):
    state = state_with(place, value)
    assert ai.RStream.from_random_seed(state).random_seed.tolist() == state.tolist()


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        (1, 0, "626 integers"),
        (1, -1, "626 integers"),
        (1, 625, "from 1 to 624"),
        (9, 0.5, "626 integers"),
        (9, 2**31, "626 integers"),
        (9, -(2**31) - 1, "626 integers"),
        (slice(2, None), 0, "not all 0"),
        (0, 10403.5, "begins with 10403.5"),
        (0, -9597, "begins with -9597"),
        (0, 10408, "begins with 10408"),
        (0, 10450, "begins with 10450"),
        (0, 15003, "begins with 15003"),
        (0, 10603, "begins with 10603"),
        (0, 0, "Wichmann-Hill, with normals by Buggy"),
    ],
)
def test_states_beyond_the_edge_are_refused(place, value, message):
    with pytest.raises(ai.InputError, match=message):
        ai.RStream.from_random_seed(state_with(place, value))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda s: s.sample(0, 1), "n must"),
        (lambda s: s.sample(3, -1), "size must"),
        (lambda s: s.runif(-1), "k must"),
        (lambda s: s.rnorm(-1), "k must"),
        (lambda s: s.rnorm(1, sd=-0.5), "0 or more"),
        (lambda s: s.sample(2, 1, prob=[1, 1, 1]), "2 weights"),
        (lambda s: s.sample(2, 1, prob=[1, -0.5]), "2 weights"),
        (lambda s: s.sample(2, 1, prob=[0, 0]), "not all 0"),
    ],
)
def test_draws_that_r_refuses(draw, message):
    with pytest.raises(ai.InputError, match=message):
        draw(ai.RStream(4))
