import runpy
from pathlib import Path

import numpy as np
import pytest

VIGNETTES = Path(__file__).parents[1] / "vignettes"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run_vignette(name):
        variables = runpy.run_path(str(VIGNETTES / f"{name}.py"))
        assert list(tmp_path.glob(f"figures/{name}*.png"))
        return variables

    return run_vignette


def test_tarima_and_zenkova(run):
    comparisons = run("tarima_zenkova")["comparisons"]
    assert len(comparisons) == 41
    assert [c["what"] for c in comparisons if c["computed"] != c["printed"]] == ["median of B"]


def test_volf(run):
    found = run("volf")
    assert f"{found['from_table']:.3f} {found['best'].profit:.2f}" == "141.386 640.92"
    assert found["best"].quantity == pytest.approx(141.386, abs=1e-3)
    assert list(found["slopes"].values()) == pytest.approx([-0.5, -0.5], abs=0.03)


def test_lapina(run):
    found = run("lapina")
    assert found["spread_ratios"]["rerun"].tolist() == pytest.approx([0.90, 0.72, 0.48], abs=0.05)
    assert found["largest_em_gap"] < 1e-6
    gaps = found["gaps"]
    misfit = {cap: np.abs(np.subtract(gaps[cap], gaps["printed"])).sum() for cap in found["caps"]}
    assert min(misfit, key=misfit.get) == 100


def test_bias_map(run):
    found = run("bias_map")
    mse, coverage = found["mse"], found["coverage"]
    assert mse.loc[0, "MVAR"] < mse.loc[0, "combine"] < 0.9 < mse.loc[0, "MMSE"]
    assert mse["combine"].max() < 1.15
    assert coverage["combine"].min() > 0.9 > coverage.loc[1, "MVAR"]


def test_yaz(run):
    lost = run("yaz")["results"]["% profit lost"].unstack("method")
    for (_, prices), row in lost.iterrows():
        assert (row.idxmax() if prices == "fractile 0.8" else row.idxmin()) == "raw sales"
