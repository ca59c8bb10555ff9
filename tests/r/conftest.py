from types import SimpleNamespace

import pytest

from addinf_py._cli.main import main

PRELUDE = """library(AddInf)
set.seed(1)
d <- data.frame(x = rnorm(20), y = rnorm(20))
info <- data.frame(Means = 0.1, Vars = 0.01)
info$Functions <- list(function(d) mean(d[[1]] + d[[ncol(d)]]))
mean_x <- function(d) mean(d$x)
"""


@pytest.fixture
def script(tmp_path, monkeypatch):
    """Write R code, after a small data set and table, and work in its folder."""
    monkeypatch.chdir(tmp_path)

    def write(code, name="script.R"):
        (tmp_path / name).write_text(PRELUDE + code + "\n", encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def addinf(capfd):
    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run
