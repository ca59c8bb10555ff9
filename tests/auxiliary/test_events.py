"""Trials with few events: contrasts of shares, models, historical controls and exact margins."""

import re
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import addinf_py as ai
from addinf_py.stats import ECDF, GLM, OLS, Contrast, MarginalEffect, Mean, SurvivalAt
from benchmarks import populations, scorecard, textbook
from tests.auxiliary.derivations import normal_scores
from tests.support import may_warn

DIFFERENCE, RATIO = (Contrast(Mean("y"), "arm", ratio) for ratio in (False, True))
CONTROLS = Mean("y", subset="arm == 0")
ODDS_RATIO = GLM("y ~ arm", coef="arm")


def trial(control, treated):
    """From the events and the patients of each arm."""
    y = np.concatenate([np.arange(n) < events for events, n in (control, treated)])
    return pd.DataFrame({"arm": np.repeat([0, 1], [control[1], treated[1]]), "y": 1 * y})


def run(data, target, sources=(), **options):
    return ai.combine(data, target, sources, **{"n_resamples": 200, "rng": 1, **options})


def score_test(control, treated, contrast, is_ratio):
    """Miettinen and Nurminen's statistic, and its skewness, at the likeliest pair of shares."""
    (events, n), signs = np.transpose([control, treated]), np.array([-1, 1])

    def pair(first):
        return np.array([first, first * np.exp(contrast) if is_ratio else first + contrast])

    ends = (0, min(1, np.exp(-contrast))) if is_ratio else (max(0, -contrast), min(1, 1 - contrast))
    best = optimize.minimize_scalar(
        lambda first: -stats.binom.logpmf(events, n, pair(first)).sum(),
        bounds=ends,
        options={"xatol": 1e-12},
    )
    p = pair(best.x)
    slopes = signs / (p if is_ratio else 1)
    variance = np.sum(slopes**2 * p * (1 - p) / n)
    z = slopes @ (events / n - p) / np.sqrt(variance)
    return z, np.sum(slopes**3 * p * (1 - p) * (1 - 2 * p) / n**2) / variance**1.5


@pytest.mark.parametrize("target", [DIFFERENCE, RATIO])
@pytest.mark.parametrize("arms", [((48, 80), (56, 70)), ((3, 10), (9, 10)), ((1, 40), (7, 25))])
def test_the_limits_are_where_the_score_test_starts_to_reject(target, arms):
    result, n = run(trial(*arms), target), arms[0][1] + arms[1][1]
    critical = textbook.Z * np.sqrt(n / (n - 1))
    assert result.interval_method == "score"
    for limit, side in zip(result.confidence_interval(), (1, -1), strict=True):
        z, skewness = score_test(*arms, limit, target.ratio)
        correction = max(side * skewness, 0) * (critical**2 - 1) / 6
        assert side * z == pytest.approx(critical + correction, rel=1e-5)


@pytest.mark.parametrize("target", [DIFFERENCE, RATIO])
def test_equal_arms_have_the_p_value_of_the_chi_square_test(target):
    chi_square = stats.chi2_contingency([[8, 192], [24, 176]], correction=False).statistic
    expected = stats.chi2.sf(chi_square * 399 / 400, 1)
    assert run(trial((8, 200), (24, 200)), target).p_value() == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("target", [DIFFERENCE, OLS("y ~ arm", coef="arm")])
def test_a_risk_difference_stays_within_its_bounds(target):
    low, high = run(trial((1, 10), (9, 10)), target).confidence_interval()
    assert_allclose([low, high], textbook.newcombe(np.array([1, 9]), np.array([10, 10])), atol=0.06)
    assert high < 1


@pytest.mark.parametrize("events", [0, 1, 6])
@pytest.mark.parametrize("target", [DIFFERENCE, RATIO, OLS("y ~ arm", coef="arm")])
@pytest.mark.parametrize("given", [{"n": 500}, {"std_error": np.sqrt(0.25 * 0.75 / 500)}])
@may_warn
def test_past_controls_join_the_control_arm(events, target, given):
    result = run(trial((events, 6), (6, 24)), target, ai.Source(CONTROLS, 0.25, **given))
    pooled = run(trial((events + 125, 506), (6, 24)), target)
    assert result.estimate == pytest.approx(pooled.estimate)
    assert result.std_error == pytest.approx(pooled.std_error)
    assert_allclose(result.confidence_interval(), pooled.confidence_interval(), rtol=1e-6)


@pytest.mark.parametrize(
    "controls",
    [CONTROLS, Mean("y", subset="arm < 1", missing="drop"), Mean("y", weights="is_control")],
)
@pytest.mark.parametrize("target", [DIFFERENCE, MarginalEffect("y ~ arm + age", of="arm")])
@pytest.mark.filterwarnings("ignore:.*has no value in [12] of")
def test_an_arm_without_events_learns_from_its_source(controls, target):
    data = trial((0, 6), (6, 24)).assign(
        age=np.tile([50, 60, 70], 10), is_control=lambda d: 1 - d.arm
    )
    result = run(data, target, ai.Source(controls, 0.25, n=500))
    assert result.estimate == pytest.approx(0.25 - 125 / 506, abs=1e-6)
    assert result.p_value() > 0.9


def test_a_ratio_to_an_arm_without_events_has_one_limit():
    result = run(trial((0, 30), (9, 30)), RATIO)
    low, high = result.confidence_interval()
    assert result.estimate == high == np.inf
    z, _ = score_test((0, 30), (9, 30), low, True)
    assert z == pytest.approx(textbook.Z * np.sqrt(60 / 59), rel=1e-4)
    with pytest.raises(ai.NotIdentifiedError, match="neither group has an event"):
        run(trial((0, 30), (0, 30)), RATIO)


@pytest.mark.parametrize(("target", "value"), [(DIFFERENCE, 0.1), (RATIO, 0.4)])
def test_an_earlier_trials_contrast_is_weighed_by_its_variance(target, value):
    data = trial((10, 60), (20, 60))
    alone = run(data, target)
    result = run(data, target, ai.Source(target, value, std_error=alone.std_error), shrink=False)
    assert result.estimate == pytest.approx((alone.estimate + value) / 2)
    assert result.std_error == pytest.approx(alone.std_error / np.sqrt(2))
    assert np.ptp(result.confidence_interval()) == pytest.approx(3.92 * result.std_error, rel=0.06)
    exact = run(data, target, ai.Source(target, value, variance=0))
    assert_allclose(exact.confidence_interval(), value, atol=1e-6)


@may_warn
@given(
    st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12)).filter(sum), min_size=2, max_size=2),
    st.sampled_from([0.01, 0.3, 0.99]),
    st.booleans(),
)
def test_swapping_the_arms_mirrors_the_limits_and_they_hold_the_estimate(cells, past, biased):
    arms = [(2 * events, 2 * (events + others)) for events, others in cells]
    found = []
    for order, controls in ((arms, "arm == 0"), (arms[::-1], "arm == 1")):
        source = ai.Source(Mean("y", subset=controls), past, n=100, biased=biased)
        result = run(trial(*order), DIFFERENCE, source, n_resamples=50)
        low, high = result.confidence_interval()
        assert -1 <= low <= result.estimate <= high <= 1
        found.append([low, high])
    assert_allclose(found[0], -np.flip(found[1]), atol=0.02 if biased else 1e-7)


def test_a_rare_event_among_the_controls_is_no_heavy_tail():
    result = run(
        trial((1, 30), (6, 30)), ODDS_RATIO, ai.Source(CONTROLS, 0.05, n=500), n_resamples=500
    )
    assert not result.sources["biased"].item()


def test_an_odds_ratio_has_walds_limits():
    result = run(trial((8, 200), (24, 200)), ODDS_RATIO)
    expected = textbook.log_odds_ratio(np.array([8, 24]), np.array([200, 200]))
    assert result.interval_method == "student"
    # Student's t, the divisor and the leverage each add a quarter of a percent.
    assert_allclose(result.confidence_interval(), expected, atol=0.007)
    assert result.std_error == pytest.approx(np.ptp(expected) / 2 / textbook.Z * np.sqrt(200 / 199))


def test_a_share_of_past_controls_moves_an_odds_ratio_on_the_logit_scale():
    result = run(trial((3, 100), (20, 100)), ODDS_RATIO, ai.Source(CONTROLS, 0.08, variance=0))
    assert result.estimate == pytest.approx(special.logit(0.2) - special.logit(0.08), abs=0.01)


def test_a_coefficient_that_rests_on_one_row_is_refused():
    data = {"y": [3, 1, 4, 1, 5, 9, 2, 6, 5], "x": np.arange(9), "level": list("aaaaccccb")}
    assert run(data, GLM("y ~ x + level", "poisson", coef="x")).std_error > 0
    with pytest.raises(ai.NotIdentifiedError, match=r"without the row.* position 8"):
        run(data, GLM("y ~ x + level", "poisson", coef="level"))


@pytest.mark.parametrize("n_events", [0, 1])
def test_survival_rests_on_those_who_were_followed_so_long(n_events):
    years = np.r_[0.1, np.ones(184), np.full(15, 6)]
    data = {"years": years, "out": np.arange(200) >= n_events}
    low, high = run(
        data, SurvivalAt("years", 5, censored="out"), n_resamples=2000
    ).confidence_interval()
    assert low == pytest.approx(textbook.wilson(15, 15)[0], abs=0.03)
    assert high > 0.998


def test_clusters_without_events_are_taken_to_vary_as_the_other_arms_do():
    """Of ten clinics of 20 an arm, the treated ones have 2 to 4 events each."""
    y = np.arange(20) < np.r_[np.zeros(10), [4] * 3, [3] * 4, [2] * 3][:, None]
    data = {"y": y.ravel(), "arm": np.repeat([0, 1], 200), "clinic": np.arange(400) // 20}
    by_clinic = textbook.t_test(y[10:].mean(axis=1))
    assert_allclose(
        run(data, DIFFERENCE, cluster="clinic").confidence_interval(), by_clinic, atol=0.015
    )


def test_few_clusters_give_the_standard_error_of_their_means():
    counts = np.array([3, 9, 5, 7, 14, 8, 12, 10])
    y = np.arange(20) < counts[:, None]
    data = {"y": y.ravel(), "arm": np.repeat([0, 1], 80), "clinic": np.arange(160) // 20}
    expected = np.hypot(*stats.sem(counts.reshape(2, 4) / 20, axis=1))
    assert run(data, DIFFERENCE, cluster="clinic").std_error == pytest.approx(expected)


def test_a_group_of_one_cluster_or_row_is_refused():
    with pytest.raises(ai.NotIdentifiedError, match="one row or cluster"):
        run(trial((10, 60), (22, 60)), DIFFERENCE, cluster=np.r_[[0] * 60, 1 + np.arange(60) % 5])
    with pytest.raises(ai.NotIdentifiedError, match="one row or cluster"):
        run({"arm": [0] + [1] * 30, "y": np.arange(31)}, DIFFERENCE)


def test_a_ratio_for_a_difference_is_doubted():
    source = ai.Source(DIFFERENCE, 1.3, interval=(1, 1.69), ratio=True)
    with pytest.warns(ai.AddInfWarning, match="is not a logarithm"):
        run(trial((10, 40), (20, 40)), DIFFERENCE, source)


def test_a_ratio_that_is_infinite_alone_can_be_drawn():
    result = run(trial((0, 20), (6, 40)), RATIO, ai.Source(CONTROLS, 0.15, n=300))
    assert np.isnan(result.sources["pull"].item())
    assert result.plot(ratio=True).lines[0].get_xdata()[-1] == pytest.approx(0.15 / (45 / 320))


# Exact margins.


def in_bands(counts):
    band = np.repeat(np.arange(len(counts)), counts)
    noise = normal_scores(band.size)[np.arange(band.size) * 37 % band.size]
    return {"band": band, "y": 0.2 * band + noise}


@pytest.mark.parametrize(
    "margins",
    [
        lambda at: [ai.Source(ECDF("band", [0, 1, 2]), np.cumsum(at)[:3], variance=0)],
        lambda at: [ai.Source(lambda d: np.bincount(d["band"], minlength=4) / 250, at, variance=0)],
        lambda at: [ai.Source(Mean(f"is {k}"), at[k], variance=0) for k in range(4)],
    ],
)
def test_exact_margins_give_post_stratification(margins):
    data, shares = in_bands([130, 80, 37, 3]), np.array([0.3, 0.3, 0.35, 0.05])
    data |= {f"is {k}": data["band"] == k for k in range(4)}
    result = run(data, Mean("y"), margins(shares), n_resamples=2000)
    low, high = textbook.post_stratified(data["y"], data["band"], shares)
    assert result.estimate == pytest.approx((low + high) / 2, abs=1e-6)
    # We also take a degree of freedom for each of the three weights.
    assert result.std_error == pytest.approx((high - low) / 2 / textbook.Z, rel=0.01)
    assert not result.sources[["biased", "shrunk"]].any(axis=None)


def test_margins_in_the_wrong_order_are_doubted():
    source = ai.Source(ECDF("band", [0, 1]), [0.1, 0.3], variance=0)
    with pytest.warns(ai.AddInfWarning, match="contradicts the data"):
        run(in_bands([175, 50, 25]), Mean("y"), source)


def test_an_exact_source_with_a_heavy_tail_is_not_demoted():
    x = np.r_[normal_scores(59), 15]
    data = {"x": x, "y": normal_scores(60)[np.arange(60) * 37 % 60]}
    with pytest.warns(ai.AddInfWarning, match="one row carries"):
        result = run(data, Mean("y"), ai.Source(Mean("x"), 0.1, variance=0), n_resamples=300)
    assert not result.sources["biased"].item()


# Input that is easy to get wrong.


@pytest.mark.parametrize("kind", [tuple, list])
def test_samples_side_by_side_are_not_taken_for_rows(kind):
    a = np.arange(1.0, 101)
    with pytest.raises(ai.InputError, match=re.escape("{'a': a, 'b': b}")):
        run(kind([a, np.sqrt(a)]), lambda d: d[0].mean() - d[1].mean())
    paired = run(
        {"a": a, "b": np.sqrt(a)}, lambda d: d["a"].mean() - d["b"].mean(), n_resamples=5000
    )
    assert paired.std_error == pytest.approx(2.66, rel=0.03)
    assert Mean(1)(kind([(1, 2), (3, 4), (5, 9)])) == 5


def test_n_for_a_plain_function_of_one_arm_is_explained():
    data = {"y": normal_scores(80), "arm": np.arange(80) % 2}
    source = ai.Source(lambda d: d["y"][d["arm"] == 0].mean(), 0, n=200)
    with pytest.warns(
        ai.AddInfWarning, match="n=200 counts rows like those of the whole .*subset="
    ):
        run(data, Mean("y"), source)
    by_subset = run(data, Mean("y"), ai.Source(CONTROLS, 0, n=200), n_resamples=5000)
    expected = data["y"][::2].std() / np.sqrt(200)
    assert by_subset.sources["outside_std_error"].item() == pytest.approx(expected, rel=0.03)
    for of_all_rows in (lambda d: np.median(d["y"].round()), lambda d: np.mean(d["y"] > 2)):
        with ai._errors.collected_warnings() as warned:
            run(data, Mean("y"), ai.Source(of_all_rows, 0.02, n=200))
        assert "counts rows" not in str(warned)


def test_many_sources_that_disagree_get_one_sentence():
    data = dict(enumerate(np.random.default_rng(0).standard_normal((13, 100))))
    sources = [ai.Source(Mean(k), k, n=500, name=f"s{k}") for k in range(1, 13)]
    with pytest.warns(ai.AddInfWarning) as caught:
        run(data, Mean(0), sources)
    messages = " ".join(str(each.message) for each in caught)
    assert messages.count("contradicts the data") == 1
    assert re.search(r"s1, s2, s3 and \d more contradicts the data. The furthest is s", messages)
    assert len(messages) < 700


def test_separate_penalties_need_no_matrix_for_each_simulated_point():
    data = np.random.default_rng(0).standard_normal((100, 41))
    sources = ai.Source(lambda d: d[:, 1:].mean(axis=0), np.zeros(40), n=500, biased=True)
    tracemalloc.start()
    run(data, Mean(0), sources, penalty="separate", shrink=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8192 * 40 * 40 * 8 / 2


# The scorecard. `make accuracy` has it at full size.


@pytest.mark.long
@pytest.mark.parametrize("name", ["24 at 60%; 500 past", "a judge who errs on 3%, 50 labels"])
def test_lines_of_the_scorecard_within_the_noise_of_200_samples(name):
    line = [line for line in scorecard.SIMULATED if name in line.name][-1]
    figures = scorecard.study(line, 200)
    assert max(figures["below"], figures["above"]) <= 0.025 + 3 * np.sqrt(0.025 / 200)
    assert figures["power"] >= 0.9 * figures["ref power"]
    assert figures["warned"] == 0


def test_the_scorecard_counts_a_refusal_as_a_miss():
    line = scorecard.Line("", scorecard.Events("odds", (1e-9, 0.5), (20, 20)))
    figures = scorecard.study(line, 8)
    assert (figures["below"], figures["above"], figures["verdict"]) == (1, 1, "MISSED")


def test_gbsg_has_the_limits_of_coxph():
    """coxph(Surv(time, status) ~ low) to 900 days gives 0.13 to 0.54, and p = 0.0002."""
    if reason := populations.why_skipped():
        pytest.skip(reason)
    result = run(scorecard._gbsg()[0], scorecard._GRADE)
    assert_allclose(np.exp(result.confidence_interval()), [0.13, 0.54], atol=0.02)
    assert 0.00005 < result.p_value() < 0.0004
