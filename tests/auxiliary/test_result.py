import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import addinf_py as ai
from addinf_py.stats import Mean, Quantile

NAME = "<b>$5 & $\\store"


@pytest.fixture
def result(sales):
    source = ai.Source(Mean("B"), 115, std_error=3, biased=True, name=NAME)
    return ai.combine(sales, Mean("A"), source, rng=1)


@pytest.fixture
def joint(sales):
    return ai.combine(sales, lambda d: d.to_numpy().mean(axis=0), rng=1)


def test_a_significance_level_given_as_the_confidence_level_warns(result):
    with pytest.warns(ai.AddInfWarning, match="a 5% confidence interval.*give level=0.95"):
        low, high = result.confidence_interval(0.05)
    assert high - low < result.confidence_interval(0.5)[1] - result.confidence_interval(0.5)[0]


def test_the_table_of_sources(result, joint):
    row = result.sources.iloc[0]
    assert row[["source", "data_value", "outside_value"]].tolist() == [NAME, 128, 115]
    assert row["gap_se"] == pytest.approx(13 / np.sqrt(joint.covariance[1, 1] + 9))
    assert row["pull"] == pytest.approx(result.estimate - result.baseline.estimate)
    assert result.variance_saved == pytest.approx(1 - result.covariance / joint.covariance[0, 0])


def test_the_summary_escapes_names_in_html_only(result):
    summary = result.summary()
    assert NAME in summary
    assert repr(summary) == str(summary)
    assert f"{result.variance_saved:.1%}" in summary
    assert "&lt;b&gt;$5 &amp;" in summary._repr_html_()
    assert "<b>" not in summary._repr_html_()


def test_sensitivity_is_equation_4(result, joint):
    for row in result.sensitivity([-20, 0, 5]).itertuples():
        known = ai.MMSE2(joint.covariance, row.bias, {"Means": [115], "Vars": [9]}, *joint.estimate)
        assert_allclose(
            [row.estimate, row.std_error**2], [*known.Theta_Est, *known.Theta_Est_MSE[0]]
        )
        assert row.low < row.estimate < row.high
    assert result.sensitivity([-13])["estimate"].item() == pytest.approx(result.estimate)


def test_vectors(sales):
    source = ai.Source(Quantile("B", [0.3, 0.7]), [100, 140], n=260, biased=[1, 0], name="q")
    result = ai.combine(sales, Quantile("A", [0.2, 0.5, 0.8]), [source], rng=1)
    assert result.covariance.shape == (3, 3)
    assert np.shape(result.confidence_interval()) == (2, 3)
    assert_allclose(
        result.sources.filter(like="pull").sum(), result.estimate - result.baseline.estimate
    )
    assert len(result.sensitivity()) == 2 * 41 * 3
    assert set(result.sensitivity([1], source="q[1]")["source"]) == {"q[1]"}
    assert "combined [2]" in result.summary()
    with pytest.raises(ai.InputError, match="which source"):
        result.sensitivity([1])


def test_plots_show_the_numbers(result):
    ax = result.plot()
    assert ax.patches[0].get_width() == pytest.approx(result.sources["pull"].item())
    ax.figure.canvas.draw()
    ax = result.plot_sensitivity()
    assert_allclose(ax.lines[0].get_ydata(), result.sensitivity()["estimate"])
    ax.figure.canvas.draw()


def test_a_result_crosses_between_processes(result):
    assert pickle.loads(pickle.dumps(result)).summary() == result.summary()


def test_sensitivity_keeps_another_flagged_source_out(sales):
    sources = [
        ai.Source(Mean("B"), 120, n=260),
        ai.Source(ai.stats.Std("B"), 9000, n=260, biased=True),
    ]
    result = ai.combine(sales, Mean("A"), sources, rng=1)
    trusted, faded = result.sensitivity([0, 1e200], source=0)["estimate"]
    assert trusted == pytest.approx(result.estimate)
    assert faded == pytest.approx(result.baseline.estimate, abs=0.01 * result.std_error)


def test_the_summary_holds_the_results_own_numbers(result):
    lines = [line.split() for line in result.summary(0.9).splitlines()]
    assert lines[0] == ["Estimates", "with", "90%", "intervals"]
    for words, part in zip(lines[3:5], (result.baseline, result), strict=True):
        expected = [part.estimate, part.std_error, *part.confidence_interval(0.9)]
        assert_allclose([float(word) for word in words[-4:]], expected, rtol=1e-5)
    assert "shrunk" not in lines[6]
    assert repr(result) == (
        f"<Combined: {result.estimate:.6g} with std error {result.std_error:.6g}>"
    )


def test_a_labelled_vector(sales):
    source = ai.Source(Mean("B"), 115, std_error=3)
    result = ai.combine(sales, pd.DataFrame.mean, source, n_resamples=100, rng=1)
    assert result.labels == ["A", "B"]
    assert "pull [B]" in result.summary()
    assert result.plot(component="B").get_xlabel() == "estimate of B and 95% interval"
    nulls = [result.confidence_interval(0.9)[0][0], result.confidence_interval(0.7)[1][1]]
    assert_allclose(result.p_value(pd.Series(nulls, ["A", "B"])[::-1]), [0.1, 0.3], rtol=1e-6)
    for ask, message in [
        (lambda: result.p_value(pd.Series(nulls, ["A", "C"])), "has the labels"),
        (lambda: result.p_value([1, 2, 3]), "one number, or 2"),
        (lambda: result.plot(component="C"), "component must be"),
        (lambda: result.plot(component=2), "component"),
        (lambda: result.sensitivity(source=1), "source"),
        (lambda: result.sensitivity(source="C"), "source must be"),
    ]:
        with pytest.raises(ai.InputError, match=message):
            ask()


@pytest.mark.parametrize("claim", [127, 28])
def test_the_biases_that_sensitivity_tries(sales, joint, claim):
    trace = ai.combine(
        sales, Mean("A"), ai.Source(Mean("B"), claim, variance=9, biased=True), rng=1
    )
    largest = max(4 * np.sqrt(joint.covariance[1, 1] + 9), 1.5 * (128 - claim))
    assert_allclose(trace.sensitivity()["bias"], np.linspace(-largest, largest, 41), atol=1e-9)


def test_a_source_shows_itself_as_given(result):
    assert result.sources[["outside_std_error", "biased"]].to_numpy().tolist() == [[3, True]]
    source = ai.Source(Mean("B"), [1, 2], variance=[4, 9], name="s")
    assert repr(source) == "<Source s: 1, 2 with std error 2, 3, trusted>"


def test_sources_of_one_name_are_numbered(sales):
    statistics = [Mean("B"), Mean("B"), lambda d: d["B"].max(), ai.stats.Std("B")]
    sources = [ai.Source(statistic, 100, n=9, biased=True) for statistic in statistics]
    names = ai.combine(sales, Mean("A"), sources, n_resamples=50, rng=1).sources["source"]
    assert names.tolist() == ["Mean('B') #1", "Mean('B') #2", "<lambda> #3", "Std('B')"]
