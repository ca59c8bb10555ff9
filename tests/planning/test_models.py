"""A new model is one file."""

import re
import sys
from pathlib import Path

import numpy as np

from addinf_py._cli.main import main
from addinf_py._ordering import models

ROOT = Path(__file__).parents[2]


def test_the_model_in_the_manual_works_as_one_file(plan, tmp_path, monkeypatch, request, capsys):
    page = (ROOT / "docs/reference/contributing.md").read_text("utf-8")
    code = re.search(r"## Adding a model.*?```python\n(.*?)```", page, re.S)[1]
    (tmp_path / "largest.py").write_text(code)
    monkeypatch.setattr(models, "__path__", [*models.__path__, str(tmp_path)])
    request.addfinalizer(lambda: sys.modules.pop(f"{models.__name__}.largest", None))

    found = plan(np.resize([8, 10, 12], 28), model="largest", horizon=2)
    assert (found.model, found.table["quantity"].tolist()) == ("largest", [12, 12])
    assert "only 2 period" in plan([8, 12], model="largest").table["status"][0]
    options = ["--sales", "sold", "--by", "item", "--service-level", "0.9", "--model", "largest"]
    assert main(["order", str(ROOT / "examples/sales.csv"), *options]) == 0
    assert "0345" in capsys.readouterr().out
