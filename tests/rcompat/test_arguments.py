"""Edges of the arguments: shapes of `Biases`, abbreviations, and many simulations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import addinf_py as ai
from addinf_py.stats import Mean


@pytest.mark.parametrize("biases", [[1], [1, 1, 1, 1], [[1, 1, 1], 1], [1, [1, 1]], [[1, 1]], []])
def test_flags_that_fit_neither_sources_nor_components(biases):
    info = {"Means": [[1, 2], 3], "Vars": [[1, 1], 1], "Biases": biases}
    with pytest.raises(ai.InputError, match="flag per source, or a flag per number"):
        ai.MMSE2(np.eye(4), [0, 0, 0], info, 0, [1, 2, 3])


def test_every_one_of_many_simulations_is_corrected(sales):
    """Given its own exact value, each component of the target comes out at it in every one."""

    def many(d):
        return np.sort(d["A"].to_numpy())[4::2][:8] + d["B"].to_numpy()[:8]

    means = many(sales) + 1
    info = {"Means": [means], "Vars": [np.zeros(8)], "Functions": [many], "Biases": [0]}
    result = ai.MMSE(sales, many, info, 40, 1, 1100, rng=1)
    assert_allclose(result.Theta_Est_sims, np.tile(means, (1100, 1)), rtol=1e-6)


def test_an_abbreviation_of_three_letters_is_noticed_and_a_shorter_one_is_not(sales, info):
    def target(d, **ignored):
        return Mean("A")(d)

    ai.MVAR(sales, target, info, 5, ei=1, rng=1)
    with pytest.warns(ai.AddInfWarning, match="Did you mean 'eig_cutoff'"):
        ai.MVAR(sales, target, info, 5, eig=1, rng=1)


def test_a_seed_under_another_name_is_pointed_to_rng(sales, info):
    with pytest.warns(ai.AddInfWarning, match="no argument 'seed'.*'rng'"):
        ai.MVAR(sales, lambda d, **ignored: d["A"].mean(), info, 5, seed=1)
    ai.MVAR(sales, lambda d, seed: seed * d["A"].mean(), info, 5, seed=1, rng=1)


def test_a_misspelt_entry_lists_the_entries(sales, info):
    with pytest.raises(AttributeError, match=r"no 'Theta'\. Its entries are Theta_Est, "):
        _ = ai.MVAR(sales, Mean("A"), info, 5, rng=1).Theta.Est
