"""`power` and `sample_size`, against R's functions, derivations and simulated studies."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import addinf_py as ai
from addinf_py.stats import Contrast, Mean
from benchmarks import designs
from tests.auxiliary.derivations import normal_scores

SCORES = normal_scores(2000) / normal_scores(2000).std(ddof=1)
MEAN, DIFFERENCE = Mean(None), Contrast(Mean("y"), "arm")
TWO_ARMS = {"y": np.r_[SCORES, SCORES], "arm": np.repeat([0, 1], 2000)}
EVENTS = {"y": np.tile([1, 0, 0, 0], 100), "arm": np.repeat([0, 1], 200)}
CONTROLS = Mean("y", subset="arm == 0")
QUICK = {"n_resamples": 50}


def table(*arguments, **options):
    return ai.power(*arguments, **QUICK, **options).table


def test_without_sources_it_is_rs_power_t_test():
    two = table(TWO_ARMS, DIFFERENCE, effect=0.5, n=[20, 60, 128])
    assert_allclose(two["power"], [0.1838, 0.4778, 0.8015], atol=0.005)
    one = table(SCORES, MEAN, effect=-0.5, n=[12, 34], alpha=0.05, alternative="two-sided")
    assert_allclose(one["power"], [0.3528, 0.8078], atol=0.005)
    assert_allclose(two["type_i_error"], 0.025, atol=0.002)
    assert_allclose(one["type_i_error"], 0.05, atol=0.003)
    assert (two["power"] == two["power_alone"]).all()
    assert (two["mse_ratio"] == 1).all()


def test_a_two_sided_test_at_the_default_alpha_warns():
    """power.t.test(delta = 0.5, power = 0.8, sig.level = 0.025) is 77.3 an arm."""
    options = {"effect": 0.5, "alternative": "two-sided", **QUICK}
    with pytest.warns(ai.AddInfWarning, match="give alpha=0.05"):
        size = ai.sample_size(TWO_ARMS, DIFFERENCE, **options)
    assert size.n == pytest.approx(155, abs=2)
    with pytest.warns(ai.AddInfWarning, match="give alpha=0.05"):
        default = ai.power(TWO_ARMS, DIFFERENCE, n=50, **options)
    assert default.table.equals(ai.power(TWO_ARMS, DIFFERENCE, n=50, alpha=0.025, **options).table)


def test_without_sources_it_is_rs_power_prop_test():
    found = table(EVENTS, DIFFERENCE, effect=0.15, n=[100, 200, 400])
    assert_allclose(found["power"], [0.3582, 0.6212, 0.896], atol=0.02)
    assert_allclose(found["type_i_error"], 0.025, atol=0.004)


def test_the_sample_size_is_rs():
    """power.t.test(delta = 0.5, power = 0.8) is 63.8 an arm, and power.prop.test's 151.9."""
    assert ai.sample_size(TWO_ARMS, DIFFERENCE, effect=0.5, **QUICK).n == pytest.approx(128, abs=1)
    size = ai.sample_size(
        EVENTS, DIFFERENCE, ai.Source(CONTROLS, 0.25, variance=0), effect=0.15, **QUICK
    )
    assert size.n_alone == pytest.approx(2 * 151.9, rel=0.03)
    one_arm = ((1.96 * np.sqrt(0.25 * 0.75) + 0.8416 * np.sqrt(0.4 * 0.6)) / 0.15) ** 2
    assert size.n == pytest.approx(2 * one_arm, rel=0.1)
    assert_allclose(size.table["power"], 0.81, atol=0.02)


@pytest.mark.parametrize("conditional", [False, True])
def test_a_trusted_source_passes_on_its_drift(conditional):
    """With 400 rows and a source of 400, the estimate is the mean of the two."""
    source, drifts = ai.Source(MEAN, 0, std_error=0.05), np.array([-0.05, 0, 0.08])
    found = table(SCORES, MEAN, source, effect=0.1, n=400, drift=drifts, conditional=conditional)
    critical, spread = 1.966 * np.sqrt(2 * 0.025**2), 0.025 * (1 if conditional else np.sqrt(2))
    assert_allclose(found["power"], stats.norm.sf(critical, 0.1 + drifts / 2, spread), atol=0.004)
    assert_allclose(found["type_i_error"], stats.norm.sf(critical, drifts / 2, spread), atol=0.004)
    assert_allclose(found["bias"], drifts / 2, atol=1e-4)
    assert_allclose(found["mse_ratio"], (spread**2 + drifts**2 / 4) / 0.05**2, rtol=0.01)
    assert_allclose(found["power_alone"], stats.norm.sf(1.966, 2), atol=0.004)


def test_held_at_its_printed_value_an_exact_source_gives_the_binomial_test():
    """The treated arm alone decides. The true control share is the printed one less the drift."""
    source = ai.Source(CONTROLS, 0.3, variance=0)
    found = table(EVENTS, DIFFERENCE, source, effect=0.2, n=80, drift=[0, 0.05], conditional=True)

    def is_significant(events):
        study = {
            "arm": np.repeat([0, 1], 40),
            "y": np.r_[np.arange(40) < 12, np.arange(40) < events],
        }
        return (
            ai.combine(study, DIFFERENCE, source, rng=1, **QUICK).p_value(alternative="greater")
            < 0.025
        )

    least = next(events for events in range(15, 40) if is_significant(events))
    assert_allclose(found["power"], stats.binom.sf(least - 1, 40, [0.5, 0.45]), atol=0.001)
    assert_allclose(found["type_i_error"], stats.binom.sf(least - 1, 40, [0.3, 0.25]), atol=0.001)


def test_the_worst_case_of_each_kind_of_source():
    def worst(**options):
        source = ai.Source(MEAN, 0, n=8000, **options)
        (row,) = ai.power(SCORES, MEAN, source, effect=0.1, n=400, **QUICK).worst_case.itertuples()
        return row.drift, row.type_i_error

    assert worst() == (np.inf, 1)
    assert worst(max_bias=0.05) == pytest.approx((0.05, 0.025), abs=0.002)
    # Whole simulated samples gave 0.058 at 1.5 standard errors.
    drift, error = worst(biased=True)
    assert 0.05 < drift < 0.11
    assert error == pytest.approx(0.058, abs=0.008)


def test_clusters_scale_with_the_rows():
    pilot = {"y": np.repeat(SCORES[::4], 5), "clinic": np.arange(2500) // 5}
    clustered = table(pilot, Mean("y"), effect=0.5, n=[60, 170], cluster="clinic")
    assert_allclose(clustered["power"], [0.3528, 0.8078], atol=0.01)


@pytest.mark.long
@pytest.mark.parametrize(("design", "stance"), [(0, "flagged"), (1, "bounded")])
def test_against_whole_studies_within_the_noise_of_150(design, stance):
    design = designs.DESIGNS[design]
    planned, simulated = designs.compare(design, stance, design.drift, 150)
    assert_allclose(planned, simulated, atol=3 * np.sqrt(planned * (1 - planned) / 150).max())


def test_the_plot_draws_the_table():
    source = ai.Source(CONTROLS, 0.25, n=500, biased=True)
    plan = ai.power(EVENTS, DIFFERENCE, source, effect=0.2, n=100, drift=[0.1, -0.1], **QUICK)
    for ax, column in zip(
        plan.plot().flat, ["power", "type_i_error", "bias", "mse_ratio"], strict=True
    ):
        assert_allclose(ax.lines[0].get_data(), plan.table[["drift", column]][::-1].T)
    assert "<table" in plan._repr_html_()


@pytest.mark.parametrize(
    ("pilot", "target", "n", "reason"),
    [
        (EVENTS, DIFFERENCE, 24, "3.0 events"),
        (SCORES, MEAN, 8, "8 independent"),
        (np.exp(SCORES), MEAN, 50, "large values"),
    ],
)
def test_it_says_where_the_counts_are_too_small(pilot, target, n, reason):
    with pytest.warns(ai.AddInfWarning, match=f"With n={n}, the counts .*{reason}"):
        table(pilot, target, effect=0.3, n=[n, 2000])


@pytest.mark.parametrize(
    ("pilot", "target", "options", "message"),
    [
        (np.full(20, 3.0), MEAN, {}, "pilot shows no variance"),
        ({**EVENTS, "y": np.zeros(400)}, DIFFERENCE, {}, "pilot shows no variance"),
        (EVENTS, DIFFERENCE, {"effect": 0.8}, "effect=0.8 .* 0.25 and 1.05.*as a fraction"),
        (SCORES, MEAN, {"n": 10.5}, "n must be whole"),
        (SCORES, MEAN, {"alpha": 0.95}, "alpha must be below"),
        (SCORES, MEAN, {"clusters": "x"}, "no argument 'clusters'"),
        (SCORES, ai.stats.Quantile(None, [0.2, 0.8]), {}, "statistic must give one number"),
        (SCORES, MEAN, {"sources": [ai.Source(MEAN, 0, n=9)] * 2, "drift": 1}, "which source"),
    ],
)
def test_bad_input(pilot, target, options, message):
    with pytest.raises(ai.InputError, match=message):
        table(pilot, target, **{"effect": 0.2, "n": 100, **options})


@pytest.mark.parametrize("options", [{"effect": 0}, {"effect": -0.2}, {"effect": 0.2, "power": 1}])
def test_a_power_that_no_n_reaches(options):
    with pytest.raises(ai.InputError, match="power"):
        ai.sample_size(SCORES, MEAN, **options, **QUICK)


def test_an_odds_ratio_needs_a_pilot_near_its_effect():
    odds = ai.stats.GLM("y ~ arm", coef="arm")
    with pytest.warns(ai.AddInfWarning, match="planned for -1.2.*Simulate a pilot"):
        table(EVENTS, odds, effect=-1.2, n=400, alternative="less")
    assert table(EVENTS, odds, effect=0.3, n=400)["power"].item() == pytest.approx(
        stats.norm.sf(1.966 - 0.3 / np.sqrt(2 / (200 * 0.25 * 0.75))), abs=0.01
    )


def test_a_printed_effect_is_all_drift_under_the_null():
    source, options = ai.Source(DIFFERENCE, 0.15, std_error=0.05), {"effect": 0.15, "n": 200}
    with pytest.warns(ai.AddInfWarning, match="it has drift=0.15 if the null"):
        table(EVENTS, DIFFERENCE, source, conditional=True, **options)
    found = table(EVENTS, DIFFERENCE, source, conditional=True, drift=0.15, **options)
    own = 2 * 0.25 * 0.75 / 100
    weight = own / (own + 0.05**2)
    needed = (1.96 * np.sqrt(weight) * 0.05 - weight * 0.15) / (1 - weight)
    assert found["type_i_error"].item() == pytest.approx(stats.norm.sf(needed / own**0.5), abs=0.05)


def test_a_sample_size_with_strata():
    plain, by_arm = (
        ai.sample_size(TWO_ARMS, DIFFERENCE, effect=0.5, **QUICK, **how).n
        for how in ({}, {"strata": "arm"})
    )
    assert by_arm == pytest.approx(plain, abs=1)
