import pytest

import addinf_py as ai
from parity import bridge, scripts
from tests.support import need, needs_r

each_script = pytest.mark.parametrize("case", scripts.ALL, ids=lambda case: case.stem)


def recorded_output(case):
    if not case.has_recorded_signs():
        pytest.skip("The recorded simulations rest on other eigenvector signs than this R's")
    return case.file("out").read_text()


@pytest.mark.long
@needs_r
@each_script
def test_a_script_prints_what_the_original_printed(case, addinf):
    done = addinf("run", case.file("R"), "--addinf", case.version, "--", *case.args)
    assert done.code == 0
    assert ("addinf:" in done.err) == (case.stem == "warnings")
    is_live = not bridge.why_not_live(case.reference)
    expected = case.printed_by_the_original() if is_live else recorded_output(case)
    assert scripts.printed_error(done.out, expected) < 1e-9


@pytest.mark.long
@each_script
def test_the_recorded_output_is_the_originals(case):
    need(case.reference)
    assert scripts.printed_error(case.printed_by_the_original(), recorded_output(case)) < 1e-9


@needs_r
def test_arguments_plots_messages_and_the_exit_code_pass_through(script, addinf, tmp_path):
    (tmp_path / ".Rprofile").write_text('from_profile <- "mine"\n')
    code = """.libPaths(tempdir()); detach("package:AddInf"); library(AddInf)
        cat(commandArgs(TRUE), from_profile, sys.nframe(), interactive(), sep = "|")
        plot(MVAR(d, mean_x, info, 20)$Theta.Est); message("said"); quit(status = 7)"""
    done = addinf("run", script(code), "--", "a b", "--", "--addinf")
    assert (done.code, done.out, done.err) == (7, "a b|--|--addinf|mine|0|FALSE", "said\n")
    assert (tmp_path / "Rplots.pdf").stat().st_size > 1000


@needs_r
def test_conditions_reach_the_scripts_handlers(script, addinf):
    code = """own <- structure(class = c("own", "error", "condition"), list(message = "m"))
        cat(tryCatch(MVAR(d, function(d) stop(own), info), own = function(e) "own "))
        cat(tryCatch(MVAR(d, function(d) as.numeric("a"), info), warning = function(w) "warned "))
        nested <- function(d) MVAR(d, mean_x, info, 3)$Theta.Est
        cat(dim(MVAR(d, nested, info, 3)$Theta.Est))
        count <- 0
        MVAR(d, function(d) if ((count <<- count + 1) > 12) stop("no fit") else 1, info)"""
    done = addinf("run", script(code))
    assert (done.code, done.out) == (1, "own warned 1 1")
    assert "no fit" in done.err
    assert "stopped in theta.f, on resample 12" in done.err


@needs_r
def test_each_departure_warns_once_and_not_on_standard_output(script, addinf):
    code = """attempt <- function(e) cat(class(try(e, silent = TRUE)), "")
        with_table <- function(...) `[<-`(info, names(list(...)), value = list(...))
        for (i in 1:2) attempt(MVAR(d["x"], mean_x, info, 9))
        attempt(MMSE(d, mean_x, info, 9, nsims = 1))
        attempt(MVAR(d, mean_x, as.list(info), 9))
        attempt(MVAR(d, mean_x, rbind(info, info), 9))
        attempt(MVAR(d, function(d) tapply(d$x, d$y > 0, mean), info, 9))
        count <- 0
        attempt(MVAR(d, function(d) if ((count <<- count + 1) == 3) NA else d$x[1], info, 9))
        attempt(MVAR(d, mean_x, with_table(Vars = -1), 9))
        attempt(MVAR(d, mean_x, with_table(Means = list(1:2)), 9))
        attempt(MMSE2(diag(2), 1, info, 1, 1))
        two <- rbind(info, info)
        two$Vars <- list(0, 0)
        attempt(MVAR(d, mean_x, two, 9))
        two$Means <- list(1:2, 1); two$Vars <- list(diag(2), 1); two$Biases <- 1:0
        two$Functions[[1]] <- colMeans
        attempt(MMSE(d, mean_x, two, 9))
        two$Vars[[1]] <- matrix(c(1, 1.001, 1.001, 1), 2)
        attempt(MMSE(d, mean_x, two, 9))"""
    done = addinf("run", script(code))
    assert done.out.split() == ["list"] * 7 + ["try-error"] * 2 + ["list"] * 4
    for departure in ai.r._answering.departures.Departure:
        assert done.err.count(departure.value) == 1, departure


@needs_r
def test_a_syntax_error(script, addinf):
    done = addinf("run", script("x <- (1 +* 2)"))
    assert done.code == 1
    assert "unexpected '*'" in done.err


@pytest.mark.parametrize("command", ["run", "check"])
def test_no_r_and_no_script(script, addinf, monkeypatch, command):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("R_HOME", raising=False)
    for path, message in [(script(""), "R is not installed"), ("gone.R", "none at 'gone.R'")]:
        done = addinf(command, path)
        assert (done.code, done.out, done.err.count("\n")) == (2, "", 1)
        assert message in done.err


@needs_r
def test_source_returns_each_result(capsys):
    case = scripts.Script("calling", "2019")
    results = ai.r.source(case.file("R"), version="2019")
    # The script's third call fails, and it catches the error.
    for result, call in zip(results, [0, 1, 3], strict=True):
        ai.testing.assert_matches(result, case.file("json"), call)
    assert results[2].labels == ["first", "second"]
    assert '"no fit"' in capsys.readouterr().out


@needs_r
def test_source_warns_and_raises(script):
    with pytest.warns(ai.AddInfWarning, match="one column"):
        ai.r.source(script('invisible(MVAR(d["x"], mean_x, info, 9))'))
    with pytest.raises(ai.InputError, match=r"exit code 1.*no fit.*theta.f, on the data"):
        ai.r.source(script('MVAR(d, function(d) stop("no fit"), info)'))
