import pickle

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai
from addinf_py.stats import Mean, Quantile


def test_shapes_and_keys(sales, info):
    result = ai.MMSE(sales, Quantile("A", [0.2, 0.5, 0.8]), info, nsims=1)
    assert {key: value.shape for key, value in result.items()} == {
        "Theta.Est": (3,),
        "Theta.Est.Var": (3, 3),
        "Theta.Hat": (3,),
        "Theta.Hat.Var": (3, 3),
        "Theta.Est.sims": (1, 3),
    }
    assert pickle.loads(pickle.dumps(result)) == result
    assert "<array of shape (1, 3)>" in repr(result)
    assert not hasattr(ai.MMSE(sales, Mean("A"), info, version="2019"), "Theta_Est_sims")


def test_the_table_may_be_a_frame_with_any_index(sales, info):
    frame = pd.DataFrame(info, index=[7, 7]).assign(Biases=np.nan)
    assert ai.MVAR(sales, Mean("A"), frame, rng=1) == ai.MVAR(sales, Mean("A"), info, rng=1)


def test_flags_per_source_or_per_component(sales):
    def run(biases):
        functions = [Quantile("B", [0.25, 0.75]), Mean("B")]
        info = {"Means": [[98, 150], 120], "Vars": [[2, 9], 7], "Functions": functions}
        return ai.MMSE(sales, Mean("A"), {**info, "Biases": biases}, eig_cutoff=1, rng=1)

    assert run([1, 0]) == run([[1, 1], 0]) == run([1, 1, 0]) == run([True, False])
    assert run([[1, 0], 0]) == run([1, 0, 0]) != run([1, 0])


@pytest.mark.parametrize("estimator", [ai.MVAR, ai.MMSE])
@pytest.mark.parametrize("variance", [0, 1])
def test_a_constant_source_is_named_and_changes_nothing(sales, estimator, variance):
    info = {"Means": [0.3], "Vars": [variance], "Functions": [Mean("C")]}
    with pytest.warns(ai.AddInfWarning, match=r"Mean\('C'\)\) is constant"):
        result = estimator(sales.assign(C=0.1), Mean("A"), info)
    assert result.Theta_Est == result.Theta_Hat


@pytest.mark.parametrize("seed", range(10))
def test_an_exact_source_given_twice_counts_once(sales, seed):
    def run(means, functions):
        info = {"Means": means, "Vars": [0] * len(means), "Functions": functions}
        return ai.MVAR(sales, Mean("A"), info, 50, 1, rng=seed).Theta_Est

    once = run([120], [Mean("B")])
    assert run([120, 120], [Mean("B")] * 2) == pytest.approx(once)
    assert run([119, 121], [Mean("B"), lambda d: (d["B"] / 7).mean() * 7]) == pytest.approx(once)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"Vars": [7]}, "2 Means but 1 Vars"),
        ({"Vars": [7, -1]}, "negative variance"),
        ({"Vars": [7, np.nan]}, r"Vars'\]\[1\].*finite"),
        ({"Means": [[1, 2], 3]}, "2 variances or a 2 x 2"),
        ({"Means": [[1, 2], 3], "Vars": [[1, 1], 1]}, "gives 1 value.* has 2"),
        ({"Means": [[1, 2], 3], "Vars": [[[1, 0], [0.5, 1]], 1]}, "symmetric"),
        ({"Means": [[1, 2], 3], "Vars": [[[1e12, 2], [2, 1e-12]], 1]}, "semi-definite"),
        ({"Means": 120}, "in brackets"),
        ({"Means": [1e200, 1]}, "overflows"),
        ({"Functions": ["mean", np.mean]}, "must be a function"),
        ({"Functions": []}, "needs a column 'Functions'"),
        ({"Biases": [1]}, "flag per source"),
        ({"Biases": [1, 2]}, r"1 \(possibly biased\) or 0"),
        ({"Biases": [1, None]}, r"1 \(possibly biased\) or 0"),
    ],
)
def test_bad_table(sales, info, change, message):
    with pytest.raises(ai.InputError, match=message):
        ai.MMSE(sales, Mean("A"), info | change)


def test_a_misspelt_column_warns(sales, info):
    with pytest.warns(ai.AddInfWarning, match="Bias'"):
        ai.MMSE(sales, Mean("A"), info | {"Bias": [0, 0]})


@pytest.mark.parametrize(
    "option",
    [
        *({"nboots": 1}, {"eig_cutoff": 90}, {"version": "2020"}, {"nboot": 9}),
        *({"rng": "a"}, {"rng": 2**40}),
    ],
)
def test_bad_option(sales, info, option):
    with pytest.raises(ai.InputError, match=next(iter(option))):
        ai.MVAR(sales, Mean("A"), info, **option)


def test_mmse2_recycles_nothing():
    with pytest.raises(ai.InputError, match="c has 1 value"):
        ai.MMSE2(np.eye(3), 1, {"Means": [1, 2], "Vars": [1, 1]}, 0, [1, 2])
    with pytest.raises(ai.InputError, match="K must be"):
        ai.MMSE2(np.eye(3), 1, {"Means": [1], "Vars": [1]}, 0, 1)


def test_dotted_spellings(sales, info):
    def target(d, **ignored):
        return d["A"].mean()

    dotted = {"theta.f": target, "Add.Inf": info, "eig.cutoff": 0}
    assert ai.MVAR(sales, rng=1, **dotted) == ai.MVAR(sales, target, info, 500, 0, rng=1)
    with pytest.raises(ai.InputError, match="given twice"):
        ai.MMSE(sales, target, info, 500, 1, **{"eig.cutoff": 0})
    for name in ("nboot", "n_boots", "eig.cut", "nsim"):
        with pytest.warns(ai.AddInfWarning, match=f"no argument '{name}'.*Did you mean"):
            ai.MMSE(sales, target, info, 9, **{name: 1})
    assert ai.MVAR(sales, lambda d, nboot: nboot * d["A"].mean(), info, 9, nboot=2)


def test_labels_are_kept_and_columns_line_up(sales, info):
    result = ai.MMSE(sales, lambda d: d.mean().rename({"A": "a long name"}), info, 20, rng=1)
    assert result.labels == ["a long name", "B"]
    lines = repr(result).splitlines()
    assert lines[0].split() == ["a", "long", "name", "B"]
    assert len({len(line) for line in lines[:-1]}) == 1
