from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import addinf_py as ai
from addinf_py.stats import Mean, Median, Quantile, Std
from benchmarks import accuracy
from tests.support import correlated, may_warn, seeds, tables, unit_factors

DATA = correlated(0)
options = st.fixed_dictionaries(
    {
        "eig_cutoff": st.sampled_from([0.5, 1]),
        "shrink": st.booleans(),
        "penalty": st.sampled_from(["shared", "separate"]),
    }
)
targets = st.sampled_from([Mean("x"), Quantile("x", [0.4, 0.6]), ai.stats.OLS("x ~ z")])
flag_pairs = st.tuples(st.booleans(), st.booleans())


def run(sources, data=DATA, target=None, rng=1, **options):
    return ai.combine(data, target or Mean("x"), sources, n_resamples=200, rng=rng, **options)


def numbers(result):
    return np.hstack([result.estimate, result.std_error, *result.confidence_interval()])


def pair(flags, scale=1):
    return [
        ai.Source(Mean("y"), scale * 10.2, std_error=abs(scale) * 0.1, biased=flags[0]),
        ai.Source(Median("z"), 9.9, n=100, biased=flags[1]),
    ]


@pytest.mark.parametrize("flags", [(0, 0), (1, 0), (1, 1)])
@pytest.mark.parametrize("claim", [10.3, 1e4, 1e12, 1e200])
def test_equations_3_and_9_in_exact_arithmetic(flags, claim):
    claim = claim if flags[0] else 10.3
    joint = run([], target=lambda d: [d[k].mean() for k in "xyz"])
    k = [[Fraction(x) for x in row] for row in joint.covariance]
    gap = [Fraction(joint.estimate[1]) - Fraction(claim), Fraction(joint.estimate[2]) - 10]
    b = [flag * g for flag, g in zip(flags, gap, strict=True)]
    p, q, r = k[1][1] + Fraction(0.02) + b[0] ** 2, k[1][2] + b[0] * b[1], k[2][2] + b[1] ** 2
    weighed = k[0][1] * (r * gap[0] - q * gap[1]) + k[0][2] * (p * gap[1] - q * gap[0])

    first = ai.Source(Mean("y"), claim, variance=0.02, biased=flags[0])
    result = run([first, ai.Source(Mean("z"), 10, variance=0, biased=flags[1])], shrink=False)
    shift = float(-weighed / (p * r - q * q))
    assert result.estimate == pytest.approx(joint.estimate[0] + shift, rel=1e-14)
    assert result.sources["pull"].sum() == pytest.approx(shift, rel=1e-10, abs=1e-300)
    assert np.isfinite(numbers(result)).all()


@may_warn
@settings(max_examples=max(80, settings().max_examples))
@given(tables, flag_pairs, unit_factors, st.sampled_from([1, -1]), options, targets)
def test_units_and_order_are_irrelevant(data, flags, scale, sign, options, target):
    data = {**data, "weak": np.roll(data["x"], 1) + 0.3 * data["x"]}
    weak = ai.Source(Mean("weak"), 13.1, n=200, biased=flags[0])
    moved = {**data, "y": sign * scale * data["y"]}
    expected = numbers(run([*pair(flags), weak], data, target, **options))
    found = numbers(run([weak, *pair(flags, sign * scale)[::-1]], moved, target, **options))
    assert_allclose(found, expected, rtol=1e-9)


@given(tables, seeds)
def test_a_flagged_sources_pull_vanishes_as_its_gap_grows(data, seed):
    results = [
        run([ai.Source(Mean("y"), 10**k, n=99, biased=True)], data, rng=seed) for k in (2, 5, 15)
    ]
    pulls = [abs(result.sources["pull"].item()) for result in results]
    assert pulls[0] > 100 * pulls[1] > 1e10 * pulls[2]
    assert_allclose(numbers(results[-1]), numbers(results[-1].baseline), rtol=1e-3)


@may_warn
@given(tables, seeds)
def test_without_flags_it_equals_mvar_at_cutoff_1(data, seed):
    functions, means = [Quantile("y", [0.3, 0.7]), Std("z")], [[9.5, 10.6], 1.2]
    variances, target = [[[0.04, 0.01], [0.01, 0.05]], 0], Quantile("x", [0.2, 0.5])
    sources = [
        ai.Source(f, m, variance=v) for f, m, v in zip(functions, means, variances, strict=True)
    ]
    result = run(sources, data, target, ai.RStream(seed), shrink=False)
    info = {"Means": means, "Vars": variances, "Functions": functions}
    port = ai.MVAR(data, target, info, 200, 1, rng=seed)
    assert_allclose(result.estimate, port.Theta_Est, rtol=1e-10)
    assert_allclose(result.covariance, port.Theta_Est_Var, atol=1e-12)
    assert_allclose(result.baseline.covariance, port.Theta_Hat_Var, atol=1e-12)


def test_no_sources_is_the_t_interval_for_a_mean():
    result = ai.combine(DATA, Mean("x"), n_resamples=100_000, rng=1)
    expected = stats.t.interval(0.9, 29, DATA["x"].mean(), stats.sem(DATA["x"]))
    assert_allclose(np.diff(result.confidence_interval(0.9)), np.diff(expected), rtol=0.01)
    assert {type(x) for x in (result.estimate, result.std_error, result.covariance)} == {float}
    assert result.sources.empty


def test_n_scales_the_datas_own_variance():
    variance = run([], target=Mean("y")).covariance * 30 / 260
    by_n, by_hand = (
        run([ai.Source(Mean("y"), 10, **how)]) for how in ({"n": 260}, {"variance": variance})
    )
    assert_allclose([by_n.estimate, by_n.std_error], [by_hand.estimate, by_hand.std_error])


def test_a_vague_source_changes_nothing():
    result = run([ai.Source(Mean("y"), 10, variance=1e30)])
    assert_allclose(numbers(result), numbers(result.baseline))


@pytest.mark.parametrize("biased", [False, True])
@pytest.mark.parametrize("variance", [0, 1])
def test_a_constant_source_is_named_and_ignored(biased, variance):
    constant = ai.Source(lambda d: 0.1, 5, variance=variance, biased=biased, name="flat")
    with pytest.warns(ai.AddInfWarning, match="source flat is constant"):
        result = run([constant, *pair((1, 0))])
    assert_allclose(numbers(result), numbers(run(pair((1, 0)))))


def test_an_exact_source_given_twice():
    exact = ai.Source(Mean("y"), 10.1, variance=0)
    once = numbers(run([exact]))
    assert_allclose(numbers(run([exact, exact])), once)
    refuted = ai.Source(Mean("y"), 10.4, variance=0, biased=True)
    assert_allclose(numbers(run([exact, refuted])), once, rtol=1e-3)


def test_the_cutoff_keeps_a_share_beside_a_count(sales):
    sources = [
        ai.Source(Mean("B"), 125, n=260),
        ai.Source(ai.stats.ShareAbove("B", 100), 0.6, n=260),
    ]
    full, cut = (run(sources, sales, Mean("A"), eig_cutoff=cutoff) for cutoff in (1, 0.9))
    assert cut.estimate == pytest.approx(full.estimate)
    assert run(sources, sales, Mean("A"), eig_cutoff=0.5).std_error > full.std_error


def test_a_contradicted_trusted_source_warns():
    with pytest.warns(ai.AddInfWarning, match="trusted source rival contradicts"):
        run([ai.Source(Mean("y"), 13, n=500, name="rival")])


def test_a_target_without_a_usable_variance_warns():
    with pytest.warns(ai.AddInfWarning, match="same in every resample"):
        run([], {"x": [3, 3, 3]})
    with pytest.warns(ai.AddInfWarning, match="One resample"):
        run([], target=lambda d: np.exp(200 * (d["x"].mean() - 10)))


def test_too_many_sources_for_an_interval():
    few = {key: column[:3] for key, column in DATA.items()}
    result = run([ai.Source(Mean(key), few[key].mean(), variance=0) for key in "yz"], few)
    with pytest.raises(ai.NotIdentifiedError, match="degree of freedom"):
        result.confidence_interval()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "exactly one .* got none"),
        ({"n": 5, "variance": 1}, "got variance and n"),
        ({"std_error": -1}, "std_error"),
        ({"variance": -1}, "negative"),
        ({"n": 0}, "n must be above 0"),
        ({"n": 5, "biased": "no"}, "biased must be True/False"),
        ({"n": 5, "biased": [1, 0]}, "one flag"),
    ],
)
def test_bad_source(options, message):
    with pytest.raises(ai.InputError, match=message):
        ai.Source(Mean("y"), 10, **options)


def test_a_table_in_place_of_sources(info):
    with pytest.raises(ai.InputError, match="belongs to MVAR"):
        run(info)


@pytest.mark.long
def test_error_and_coverage_in_a_small_simulation():
    """The full study is `python -m benchmarks.accuracy`; this allows for 400 samples' noise."""
    table = accuracy.study(lambda rng: accuracy.paper_setting(rng, biases=(0, 2.5)), 400)
    assert ((table["MSE ratio"] - 3 * table["+-"]).iloc[1:] <= [0.45, 0.73, 1.15]).all()
    assert_allclose(table["coverage"], 0.95, atol=3 * np.sqrt(0.95 * 0.05 / 400))
    # In large samples, the source explains this share of the variance of mean + z x std.
    saved = 0.936**2 / (1 + 36 / 260) / (1 + stats.norm.ppf(0.2326) ** 2 / 2)
    trusted, flagged = table["width ratio"].iloc[1:3]
    assert trusted == pytest.approx(np.sqrt(1 - saved), rel=0.05)
    assert trusted < flagged < 1


@pytest.mark.long
@pytest.mark.parametrize("trial", [accuracy.autocorrelated, accuracy.clustered])
def test_the_matching_scheme_covers_better(trial):
    by_rows, matching = accuracy.study(trial, 100)["coverage"]
    assert matching > by_rows + 0.1


def test_sources_that_contradict_the_data_only_together_warn():
    data = {**DATA, "twin": DATA["y"] + 0.01 * DATA["z"]}
    sources = [
        ai.Source(Mean(k), data[k].mean() + gap, variance=0)
        for k, gap in [("y", 0.2), ("twin", -0.2)]
    ]
    with pytest.warns(ai.AddInfWarning, match="together contradict"):
        run(sources, data)


def test_labels_that_change_places_are_refused(sales):
    halves = sales.assign(half=["a", "b"] * 18)
    with pytest.raises(ai.InputError, match=r"labels \['b', 'a'\] on resample"):
        run([], halves, lambda d: d["half"].value_counts())
    swapped = pd.Series({"B": 128, "A": 4000})
    with pytest.raises(ai.InputError, match="in its outside value"):
        ai.MVAR(
            sales,
            Mean("A"),
            {"Means": [swapped], "Vars": [[1, 1]], "Functions": [pd.DataFrame.mean]},
        )
