import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import addinf_py as ai
from addinf_py.r._link.rscript import find_program
from addinf_py.r._porting import calls, statistics, trial
from addinf_py.r._porting.data import CallData, DataColumn
from addinf_py.r._porting.expressions import UntranslatableError, check_is_r, of_columns
from parity import scripts
from tests.support import needs_r, needs_rpy2

ROOT = Path(__file__).parents[2]
# For each call that gives a result: its number in the recording, and whether it needs R.
EXPECTED = {
    "regression": {0: True},
    "logistic": {0: False},
    "survival": {0: False, 1: False},
    "missing": {0: True, 1: False},
    "loop": {number: number % 3 == 0 for number in range(9)},
    "four_sources": {0: False},
    "imputation": {0: True, 1: True},
    "calling": {0: False, 1: False, 3: False},
    "other_generator": {0: False},
    "rounded_shares": {0: False, 1: False},
}


@pytest.fixture(autouse=True)
def _without_the_original(monkeypatch):
    for variable in ("ADDINF_2019_LIB", "ADDINF_2022_LIB"):
        monkeypatch.delenv(variable, raising=False)


@pytest.fixture
def in_this_python(monkeypatch):
    """Saves the start of a Python and an R for each port."""
    monkeypatch.setattr(trial, "failures_in_a_fresh_python", trial.failures_of)


@pytest.mark.long
@needs_rpy2
@pytest.mark.parametrize(
    "case", [case for case in scripts.ALL if case.stem in EXPECTED], ids=lambda case: case.stem
)
def test_each_script_ports_to_the_originals_answers(case, tmp_path, in_this_python):
    ported = ai.r.port(case.file("R"), tmp_path, version=case.version, args=case.args)
    assert ported.ok, ported
    assert ported.needs_r == list(EXPECTED[case.stem].values())
    assert ("ai.r." in ported.module.read_text()) == any(ported.needs_r)
    module = runpy.run_path(str(ported.module))
    for number, recorded in enumerate(EXPECTED[case.stem]):
        ai.testing.assert_matches(module[f"call_{number}"](), case.file("json"), recorded)


@pytest.mark.long
@needs_rpy2
def test_types_levels_missing_values_helpers_and_text(tmp_path, monkeypatch, need_packages):
    need_packages("MASS")
    monkeypatch.chdir(tmp_path)
    ported = ai.r.port(Path(__file__).with_name("port_cases.R"), "ported")
    assert ported.ok, ported
    assert ported.needs_r == [False] * 14 + [True] * 4
    module = ported.module.read_text("utf-8")
    for code in ('NormalQuantile("x", 0.23)', 'd["x"].max() - d["y"].min()', '"factor(half)1"'):
        assert code in module
    assert "patient" not in module
    assert max(map(len, module.splitlines())) <= 100
    assert module.count('["low", "mid", "high"]') == 1
    data = runpy.run_path(str(ported.module))["read_csv"](
        ported.data / "call_0.csv", missing="<NA>", dtype={"country": str}
    )
    assert set(data["country"].dropna()) == {"NA", "007", "de", ""}
    assert not list(tmp_path.rglob("pwned"))


@pytest.mark.long
@needs_r
def test_the_command_a_loop_and_pytest_with_no_r(script, addinf, tmp_path, in_this_python):
    code = """info$Functions <- list(function(d) mean(d$x + d$y))
        for (i in 1:5) MVAR(d, mean_x, info, 9)
        MVAR(d, mean_x, info, 9)
        try(MVAR(d, function(d) stop("no fit"), info), silent = TRUE)
        MMSE <- function(...) NULL"""
    path = script(code, "2 import os.R")
    done = addinf("port", path, "--out", "new/folder", "--repeats", 2)
    assert done.code == 0
    for said in [
        *("Wrote 3 call(s)", "Left out 3 more call(s)", "since it gave no result", "its own MMSE"),
        *("not the code around them", "holds your data", "the original is not installed"),
    ]:
        assert said in done.out
    folder = tmp_path / "new" / "folder"

    def run_pytest():
        variables = {**os.environ, "PATH": "", "R_HOME": "", "PYTHONPATH": str(ROOT)}
        command = [sys.executable, "-m", "pytest", "-q", "--tb=no", folder]
        return subprocess.run(command, env=variables, capture_output=True, text=True).stdout

    (module,) = folder.glob("script_*_calls.py")
    # The last call alone is changed, and by one resample.
    before, _, after = module.read_text().rpartition("nboots=9")
    module.write_text(edited := f"{before}nboots=10{after}")
    assert "1 failed, 2 passed" in run_pytest()
    refused = addinf("port", path, "--out", folder)
    assert (refused.code, module.read_text()) == (2, edited)
    assert "--replace" in refused.err
    (folder / "mine.txt").touch()
    script("info$Functions <- list(mean_x); MVAR(d, mean_x, info, 9)", path.name)
    assert addinf("port", path, "--out", folder, "--replace").code == 0
    assert (folder / "mine.txt").exists()
    assert "call_1" not in module.read_text()


@needs_r
def test_the_code_has_the_scripts_names_and_says_each_thing_once(script, in_this_python):
    terms = " + ".join(f"sin(x * {k} + 0.25)" for k in range(3, 11))
    code = f"""d <- data.frame(x = rnorm(400), y = rnorm(400), arm = factor(c("new", "old")))
        ratioOfMeans <- function(d) mean(d$x + 5) / mean(d$y + 5)
        len <- function(d) {" + ".join(f"mean(d$x * {k}) * sd(d$y)" for k in range(2, 9))}
        call_0 <- function(d) coef(lm(y ~ x + {terms}, d))[2]
        earlier.study <- data.frame(Means = c(0.1, 0), Vars = 0.4^2)
        earlier.study$Functions <- list(mean_x, spread = function(d) sd(d$y) - 1)
        for (i in 1:3) {{ patients <- d[-i, ]; MVAR(patients, ratioOfMeans, earlier.study, 9) }}
        MVAR(patients, len, earlier.study, 9)
        MVAR(patients, call_0, earlier.study, 9)"""
    ported = ai.r.port(script(code), "out")
    module = ported.module.read_text()
    assert (ported.ok, any(ported.needs_r)) == (True, False), ported
    for once in ["def ratio_of_means(d):", "def spread(d):", "def len_2(d):", "def call_0():"]:
        assert module.count(once) == 1
    for once in ["earlier_study = {", "0.4**2, 0.4**2", "CategoricalDtype", "def read_patients("]:
        assert module.count(once) == 1
    assert module.count("ai.MVAR(patients, ratio_of_means, earlier_study, nboots=9, rng=rng)") == 3
    assert max(map(len, module.splitlines())) <= 100


@pytest.mark.long
@needs_r
def test_each_script_has_files_of_its_own(script, in_this_python, tmp_path):
    code = "info$Functions <- list(mean_x); MVAR(d, mean_x, info, 9)"
    names = ["анализ.R", "продажи.R", "a-b.R", "A b.R", "a-b.R", "A b.R"]
    ported = [ai.r.port(script(code, name), "out", replace=True) for name in names]
    stems = ["анализ", "продажи", "a_b", "a_b_2", "a_b", "a_b_2"]
    assert [each.module.name for each in ported] == [f"{stem}_calls.py" for stem in stems]
    assert len(os.listdir(tmp_path / "out")) == 12


@needs_r
def test_a_folder_of_version_1_works_and_can_be_replaced(tmp_path, in_this_python):
    folder = shutil.copytree(Path(__file__).with_name("ported_by_version_1"), tmp_path / "out")
    for file in folder.glob("*.py.txt"):
        file.rename(file.with_suffix(""))
    test = runpy.run_path(str(folder / "test_trial_calls.py"))
    test["test_call_0"]()
    assert test["calls"]["call_0"]().Theta_Est == pytest.approx([2.630586], abs=1e-6)
    (notes := folder / "trial_data" / "notes.txt").write_text("mine")
    (stale := folder / "trial_data" / "call_7.csv").touch()
    assert ai.r.port(ROOT / "examples" / "trial.R", folder, replace=True).ok
    assert (notes.read_text(), stale.exists(), len(os.listdir(folder))) == ("mine", False, 3)


@needs_r
def test_a_test_that_fails_is_no_success(script, addinf, mock_original, in_this_python):
    done = addinf(
        "port", script("MVAR(d, mean_x, info, 9)"), "--out", "out", "--library", mock_original
    )
    assert done.code == 1
    assert "FAILS" in done.out
    assert "passes" not in done.out


@needs_r
def test_an_answer_of_the_ports_own_is_not_called_the_originals(
    script, mock_original, in_this_python
):
    path = script('info$Functions <- list(mean_x); MVAR(d["x"], mean_x, info, 9)')
    ported = ai.r.port(path, "out", library=mock_original)
    assert repr(ported).endswith("passes, against the port's own answer.")


@needs_rpy2
@pytest.mark.parametrize(
    ("wrong", "reason"),
    [
        ('ai.stats.Median("x")', "R's value on the data"),
        ('lambda d: d["x"].drop_duplicates().mean()', "test fails with its translation"),
    ],
)
def test_a_wrong_translation_stays_in_r(script, monkeypatch, wrong, reason, in_this_python):
    def translation(values, data):
        found = statistics.translation(values, data)
        return statistics.Translation(wrong) if found.code == 'ai.stats.Mean("x")' else found

    monkeypatch.setattr(calls, "translation", translation)
    ported = ai.r.port(script("MVAR(d, mean_x, info, 9)"), "out")
    assert (ported.ok, ported.needs_r) == (True, [True])
    assert reason in repr(ported)


@needs_rpy2
@pytest.mark.filterwarnings("ignore::addinf_py.AddInfWarning")
def test_only_what_fails_goes_back_to_r(script, in_this_python, need_packages):
    need_packages("data.table")
    code = """info$Functions <- list(mean_x)
        MVAR(d[1:8, ], function(d) coef(glm(y > 0 ~ x, binomial, d))[2], info, 30)
        MVAR(data.table::as.data.table(d), function(d) d[, y := y * 2][, mean(y)], info, 9)"""
    ported = ai.r.port(script(code), "out")
    module = ported.module.read_text()
    assert ('mean_x = ai.stats.Mean("x")' in module, module.count("ai.r.function")) == (True, 2)
    assert "call 0 stays in R, because the call's test fails" in repr(ported)
    assert "call 1 changes the script's data.table" in repr(ported)
    assert list(ported.failures) == [1]


@needs_rpy2
def test_data_whose_entries_are_not_their_columns(script, in_this_python, need_packages):
    need_packages("survey")
    code = """design <- survey::svydesign(~1, weights = rep(2, nrow(d)), data = d)
        info$Functions <- list(function(d) mean(d$variables$y))
        MVAR(design, function(d) mean(d$variables$x), info, 9)"""
    ported = ai.r.port(script(code), "out")
    assert (ported.ok, ported.needs_r) == (True, [True])


@needs_r
def test_nothing_is_written_for_a_script_that_fails_or_into_the_users_folder(
    script, addinf, tmp_path
):
    assert addinf("port", script("stop('early')"), "--out", "out").code == 2
    assert not (tmp_path / "out").exists()
    (tmp_path / "script_data").mkdir()
    assert "not from an earlier port" in addinf("port", "script.R", "--out", ".", "--replace").err
    assert "must be a folder" in addinf("port", "script.R", "--out", "script.R/below").err


EXPRESSIONS = [
    *(
        "-x^2",
        "(-x)^2",
        "2^x^0.5",
        "(2^x)^y",
        "x - (y - 1)",
        "x/(y * 2)",
        "2^-x",
        "-y %% 2",
        "y %/% 2",
    ),
    *(
        "x > 1 & !y < 0 | f",
        "!(f & y > 0)",
        "f + (x > 1)",
        "-f",
        "(x > 1) == f",
        "is.na(y) | y > 0",
    ),
    *('s != "b"', 's %in% c("a", "c")', "log(x + 1) * qnorm(x/4)", "abs(y) > 1"),
]


@needs_r
def test_expressions_mean_what_they_mean_in_r():
    nan = np.nan
    columns = [
        DataColumn("x", "double", np.array([0.5, 1.5, 2, 3])),
        DataColumn("y", "double", np.array([-3, nan, 1, nan])),
        DataColumn("f", "logical", np.array([1, 0, nan, 1])),
        DataColumn("s", "character", np.array([2, 1, nan, 3]), ["a", "b", "c"]),
    ]
    data = CallData({column.name: column for column in columns}, ())
    in_r = """x <- c(0.5, 1.5, 2, 3); y <- c(-3, NA, 1, NA)
        f <- c(TRUE, FALSE, NA, TRUE); s <- c("b", "a", NA, "c")\n"""
    in_r += "".join(f'cat(sprintf("%.17g", as.numeric({code})), "\\n")\n' for code in EXPRESSIONS)
    lines = subprocess.check_output([find_program("Rscript"), "-"], input=in_r, text=True)
    for code, line in zip(EXPRESSIONS, lines.replace("NA", "nan").splitlines(), strict=True):
        body = statistics.Translation(f"return {of_columns(code, data).text}", is_body=True)
        found = calls._callable(body)(calls._as_read(data)).astype("Float64")
        expected = [float(word) for word in line.split()]
        np.testing.assert_allclose(
            found.to_numpy(float, na_value=nan), expected, 1e-14, err_msg=code
        )


def test_every_bit_of_the_data_is_read_back():
    values = np.random.default_rng(0).lognormal(0, 9, 2000)
    data = CallData({"x": DataColumn("x", "double", values)}, ())
    np.testing.assert_array_equal(calls._as_read(data)["x"], values)


def test_r_code_is_never_read_as_python():
    with pytest.raises(UntranslatableError):
        check_is_r("y ~ I([open for _ in x])", is_formula=True)


def test_recorded_draws_serve_one_call(tmp_path):
    np.savez(path := tmp_path / "draws.npz", rows=[0, 0, 1, 2, 2, 2], normals=[])
    info = {"Means": [0], "Vars": [1], "Functions": [ai.stats.Mean("x")]}
    call = {"dd": {"x": [0.0, 3, 6]}, "theta_f": ai.stats.Mean("x"), "Add_Inf": info}
    # The two resamples have the means 1 and 6.
    result = ai.MVAR(**call, nboots=2, rng=ai.testing.recorded_draws(path))
    assert result.Theta_Hat_Var.item() == pytest.approx(12.5)
    with pytest.raises(ai.InputError, match="run out"):
        ai.MVAR(**call, nboots=3, rng=ai.testing.recorded_draws(path))
    path.write_text(json.dumps([]))
    with pytest.raises(ai.InputError, match="not a file of draws"):
        ai.testing.recorded_draws(path)
