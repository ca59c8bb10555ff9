import signal
import sys

import numpy as np
import pandas as pd
import pytest

import addinf_py as ai
from addinf_py.r._link import embedded
from addinf_py.stats import Mean
from tests.support import needs_rpy2

SLOPE = "function(d) coef(lm(A ~ B, d))[2]"


def in_r(expression, data):
    return ai.r.function(f"function(d) {expression}")(data)


@needs_rpy2
def test_beside_python_statistics(sales, info):
    def slope(d):
        return np.polyfit(d["B"], d["A"], 1)[0]

    mixed = {**info, "Functions": [ai.r.function("function(d) mean(d$B)"), info["Functions"][1]]}
    found = ai.MMSE(sales, ai.r.function(SLOPE), mixed, 40, nsims=2, rng=1)
    for key, value in ai.MMSE(sales, slope, info, 40, nsims=2, rng=1).items():
        assert found[key] == pytest.approx(value, rel=1e-9)
    source = ai.Source(Mean("B"), 120, n=260)
    ours, theirs = (
        ai.combine(sales, f, [source], n_resamples=40, rng=1) for f in (slope, ai.r.function(SLOPE))
    )
    assert theirs.confidence_interval() == pytest.approx(ours.confidence_interval(), rel=1e-9)


@needs_rpy2
def test_columns_keep_their_kinds():
    data = pd.DataFrame(
        {
            "dose": pd.Categorical(["low", None, "high"], ["low", "mid", "high"], ordered=True),
            "flag": pd.array([True, None, False], "boolean"),
            "plain": [True, False, True],
            "count": pd.array([1, None, 3], "Int64"),
            'te`xt"\\é': ['"); stop("run', None, "é\n\U0001f600\\"],
            "x": [0.1, np.inf, np.nan],
            "day": pd.to_datetime(["2024-03-01", None, "2024-03-03"]),
        },
        index=["a", "b", "c"],
    )
    checks = [
        'identical(d$dose, ordered(c("low", NA, "high"), c("low", "mid", "high")))',
        "identical(d$flag, c(TRUE, NA, FALSE))",
        "identical(d$plain, c(TRUE, FALSE, TRUE))",
        "identical(d$count, c(1, NA, 3))",
        "identical(nchar(d[[5]]), c(13L, NA, 4L))",
        "nchar(names(d)[5]) == 8",
        "identical(d$x, c(0.1, Inf, NA))",
        'identical(d$day, as.Date(c("2024-03-01", NA, "2024-03-03")))',
        'identical(rownames(d), c("a", "b", "c"))',
    ]
    assert in_r(f"c({', '.join(checks)})", data).tolist() == [1] * len(checks)
    assert in_r("is.factor(d$dose)", dict(data.items())) == 1
    assert in_r("d[2, 1]", np.array([[1, 2], [3, 4]])) == 3
    assert in_r("d[2]", [5, 6]) == 6
    with pytest.raises(ai.InputError, match="column 'odd' holds mixed"):
        in_r("1", pd.DataFrame({"odd": [1.5, "a"]}))


@needs_rpy2
def test_labels_and_extra_arguments(sales, info):
    fit = ai.r.function("function(d, power) coef(lm(A ~ I(B^power), d))")
    result = ai.MVAR(sales, fit, info, 20, rng=1, power=1)
    assert result.labels == ["(Intercept)", "I(B^power)"]
    assert result.Theta_Hat == pytest.approx(np.polyfit(sales["B"], sales["A"], 1)[::-1])


@needs_rpy2
def test_a_statistic_draws_from_the_calls_stream(sales, info):
    noisy = ai.r.function("function(d) mean(d$A) + rnorm(1, 0, 100)")
    stream = ai.RStream(1)
    expected = ai.MVAR(
        sales, lambda d: d["A"].mean() + stream.rnorm(1, 0, 100), info, 30, rng=stream
    )
    assert ai.MVAR(sales, noisy, info, 30, rng=1).Theta_Est == pytest.approx(expected.Theta_Est)
    once, again = (ai.combine(sales, noisy, n_resamples=30, rng=2).estimate for _ in range(2))
    assert once == again


@needs_rpy2
def test_an_rpy2_function(sales):
    assert ai.r.function(embedded.evaluate("function(d) max(d$B)")[0])(sales) == sales["B"].max()


@needs_rpy2
def test_faults_are_named(sales, info, tmp_path):
    (latin := tmp_path / "latin.R").write_bytes("function(d) mean(d$größe)".encode("latin-1"))
    for code, message in [
        ("function(d) (", "unexpected end"),
        ("1 + 1", "must give an R function"),
        (latin, "latin.R, which is not UTF-8"),
    ]:
        with pytest.raises(ai.InputError, match=message):
            ai.r.function(code)
    fragile = ai.r.function('function(d) if (anyDuplicated(d)) stop("repeats") else 1')
    with pytest.raises(ai.InputError, match="on resample 1: repeats"):
        ai.MVAR(sales, fragile, info, rng=1)
    with pytest.raises(ai.InputError, match="n_jobs=1"):
        ai.combine(sales, fragile, n_jobs=2)
    with pytest.raises(ai.InputError, match="got character"):
        in_r('"a"', sales)
    with pytest.warns(ai.AddInfWarning, match="R warns .* careful"):
        in_r('{ warning("careful"); 1 }', sales)


def test_no_rpy2(monkeypatch):
    monkeypatch.setattr(embedded, "find_program", lambda name: name)
    monkeypatch.setattr(embedded.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(ImportError, match=r"rpy2 is not installed.*parity"):
        embedded._interface.__wrapped__()


def test_an_r_that_rpy2_cannot_load(monkeypatch):
    class Broken:
        @property
        def rinterface(self):
            raise OSError("cannot load library 'libR.so'")

    monkeypatch.setattr(embedded, "why_unavailable", lambda: None)
    monkeypatch.setitem(sys.modules, "rpy2", Broken())
    with pytest.raises(ImportError, match=r"rpy2 cannot load R.*libR\.so.*one conda environment"):
        embedded._interface.__wrapped__()


@needs_rpy2
@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_an_endless_statistic(sales):
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            in_r("{ tools::pskill(Sys.getpid(), tools::SIGINT); for (i in 1:1e10) i; 1 }", sales)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert in_r("nrow(d)", sales) == 36
