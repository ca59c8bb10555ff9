"""Each vignette runs once: its numbers are checked, and its page must say what it printed."""

import re

import numpy as np
import pytest
from scipy import stats

from parity import bridge
from parity.references import BASE_R
from tests.r.conftest import need_packages  # noqa: F401
from tools import vignettes

NUMBER = re.compile(r"(-?\d+\.?\d*(?:e[-+]\d+)?)")
OUTPUT = re.compile(r"^```text\n(.*?)^```", re.S | re.M)


def words_and_numbers(text):
    parts = NUMBER.split(text)
    return [part.split() for part in parts[::2]], parts[1::2]


def assert_same_page(committed, fresh):
    """Output may differ in its spacing and its last digit, as it does between machines."""
    stale = "the page is stale: run `make vignettes`"
    assert OUTPUT.sub("", committed) == OUTPUT.sub("", fresh), stale
    for old, new in zip(OUTPUT.findall(committed), OUTPUT.findall(fresh), strict=True):
        (old_words, old_numbers), (words, numbers) = map(words_and_numbers, (old, new))
        assert old_words == words, stale
        for shown, found in zip(old_numbers, numbers, strict=True):
            last_digit = 1.01 * 10.0 ** -len(shown.partition(".")[2]) * ("." in shown)
            slack = 1e-8 if "e" in shown else last_digit
            assert float(found) == pytest.approx(float(shown), abs=slack, rel=1e-7), stale


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run_vignette(name, *, compare=True):
        page = vignettes.render(vignettes.ROOT / "vignettes" / f"{name}.py")
        assert list(tmp_path.glob(f"figures/{name}*.png"))
        assert all((vignettes.PAGES / figure).stat().st_size < 60_000 for figure in page.figures)
        if compare:
            assert_same_page((vignettes.PAGES / f"{name}.md").read_text("utf-8"), page.text)
        return page.variables

    return run_vignette


@pytest.mark.parametrize(("old", "new"), [("Prose", "Text"), ("0.25", "0.27"), ("mean", "sum")])
def test_a_stale_page_fails(old, new):
    page = "Prose\n\n```text\nmean  0.25\n```\n"
    assert_same_page(page, page.replace("  0.25", " 0.26"))
    with pytest.raises(AssertionError, match="stale"):
        assert_same_page(page, page.replace(old, new))


def test_every_vignette_has_a_page_and_a_test():
    names = {script.stem for script in [*vignettes.SCRIPTS, *vignettes.R_DOCUMENTS]}
    assert {page.stem for page in vignettes.PAGES.glob("*.md")} == names
    assert {f"test_{name}" for name in names} <= set(globals())


def test_tarima_zenkova(run):
    comparisons = run("tarima_zenkova")["comparisons"]
    assert len(comparisons) == 41
    assert [c["what"] for c in comparisons if c["computed"] != c["printed"]] == ["median of B"]


def test_volf(run):
    found = run("volf")
    assert f"{found['from_table']:.3f} {found['best'].profit:.2f}" == "141.386 640.92"
    assert found["best"].quantity == pytest.approx(141.386, abs=1e-3)
    assert list(found["slopes"].values()) == pytest.approx([-0.5, -0.5], abs=0.03)


@pytest.mark.long
def test_lapina(run):
    found = run("lapina")
    assert found["spread_ratios"]["rerun"].tolist() == pytest.approx([0.90, 0.72, 0.48], abs=0.05)
    assert found["largest_em_gap"] < 1e-6
    gaps = found["gaps"]
    misfit = {cap: np.abs(np.subtract(gaps[cap], gaps["printed"])).sum() for cap in found["caps"]}
    assert min(misfit, key=misfit.get) == 100
    assert np.max(list(found["distances"]["normal"].values())) < 0
    assert found["n_outside"]["narrow limits"] <= 2 < found["n_outside"]["normal"]


@pytest.mark.long
def test_bias_map(run):
    found = run("bias_map")
    mse, coverage = found["mse"], found["coverage"]
    assert mse.loc[0, "MVAR"] < mse.loc[0, "combine"] < 0.9 < mse.loc[0, "MMSE"]
    assert mse["combine"].max() < 1.15
    assert coverage["combine"].min() > 0.9 > coverage.loc[1, "MVAR"]
    assert found["share_warned"] <= 0.02


def test_bakery(run):
    found = run("bakery")
    results, ratios = found["results"], found["ratios"]
    assert ratios["demand"] < 1 < ratios["sold"]
    stock = results["stock, % of demand"]
    assert stock.drop("pooled").max() < 90 < 100 < stock["pooled"]
    assert results["profit, % of perfect"].idxmax() == "pooled"
    # An order at the fractile 0.6 sells out on 40% of the days.
    assert results.loc["pooled", "sold out, % of days"] == pytest.approx(40, abs=5)


def test_cluster_trial(tmp_path, need_packages):  # noqa: F811
    need_packages("knitr", "generics")
    page = vignettes.knit(vignettes.ROOT / "vignettes" / "cluster_trial.Rmd", tmp_path)
    assert_same_page((vignettes.PAGES / "cluster_trial.md").read_text("utf-8"), page)
    assert len(list(tmp_path.glob("cluster_trial_?.png"))) == 2
    # Alone it is a t test on 20 schools an arm, whose means have the variance 4^2 + 12^2 / 25.
    alone = re.search(r"^ *1000 +0 +\S+ +\S+ +(\S+)", page, re.M)[1]
    textbook = stats.nct.sf(stats.t.isf(0.025, 38), 38, 4 / np.sqrt((16 + 144 / 25) / 10))
    assert float(alone) == pytest.approx(textbook, abs=0.04)


def test_trial_design(run):
    found = run("trial_design")
    by_drift = found["plan"].table.query("n == 30").set_index("drift")["type_i_error"]
    assert by_drift.iloc[0] > found["flagged"].worst_case["type_i_error"].max() > 0.025
    assert by_drift.iloc[4] < 0.025
    assert (
        found["tipping"]["true_value"].item() > sorted(found["responders"] / found["patients"])[-2]
    )


def test_trial(run):
    without_r = bridge.why_not_live(BASE_R)
    found = run("trial", compare=not without_r)
    rmse, (*_, ours, textbook) = found["rmse"], found["differences"].to_numpy()
    assert ours == pytest.approx(textbook, abs=0.02)
    alone = rmse["this trial alone"]
    assert rmse["honest, trusted"] < rmse["honest, flagged"] < alone
    assert rmse["biased, flagged"] < 1.1 * alone < rmse["biased, trusted"] / 2
    if without_r:
        pytest.skip("the page was not compared, since one of its steps needs R")
