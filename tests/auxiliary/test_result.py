import pickle

import numpy as np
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
