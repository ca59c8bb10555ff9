"""The port is behind every call of a run, however R starts; and signals act as on Rscript."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import psutil
import pytest

import addinf_py as ai
from addinf_py.r._link.rscript import find_program
from tests.support import needs_r

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
# The mock original answers -1, and the port gives the statistic on the data.
WHO = """who <- function() {
  library(AddInf)
  info <- data.frame(Means = 15, Vars = 1); info$Functions <- list(function(d) mean(d$speed))
  MVAR(cars, function(d) max(d$dist), info, 9)$Theta.Hat
}
"""


@pytest.fixture
def beside_the_original(mock_original, monkeypatch):
    monkeypatch.setenv("R_LIBS", str(mock_original))


def test_child_processes_reach_the_port_and_are_compared(
    script, mock_original, need_packages, beside_the_original
):
    need_packages("callr")
    code = """callr::r(who, cmdargs = c("--vanilla", "--no-echo"))
        dump("who", "child.R"); cat("who()", file = "child.R", append = TRUE)
        system2(file.path(R.home("bin"), "Rscript"), c("--vanilla", "child.R"))
        system2(file.path(R.home("bin"), "Rscript"), "child.R", env = "R_TESTS=")
        cluster <- parallel::makeCluster(1)
        parallel::clusterCall(cluster, who)
        parallel::stopCluster(cluster)"""
    result = ai.r.check(script(WHO + code), library=mock_original)
    in_port = [call.call.outcome.entries["Theta.Hat"].values.item() for call in result.calls]
    assert (in_port, result.verdicts) == ([120] * 4, ["MISMATCH"] * 4)


def test_start_up_files_are_read_and_cannot_hide_the_port(
    script, addinf, tmp_path, beside_the_original
):
    (tmp_path / ".Renviron").write_text(f"R_PROFILE={tmp_path / 'site.R'}\n")
    (tmp_path / "site.R").write_text("library(AddInf); options(site = 'site')\n")
    # What renv does: the project's library, and no other.
    (tmp_path / ".Rprofile").write_text(
        'detach("package:AddInf"); .libPaths(getwd(), include.site = FALSE)\n'
    )
    path = script(WHO + 'cat(who(), getOption("site"), .libPaths()[1] == getwd())')
    assert addinf("run", path).out == "120 site TRUE"
    assert addinf("run", "--vanilla", path).out == "120 FALSE"


def test_the_original_never_runs_unannounced(
    script, addinf, tmp_path, mock_original, beside_the_original
):
    path = script(WHO + 'x <- who(); detach("package:AddInf", unload = TRUE); cat(who())')
    done = addinf("run", path)
    assert done.out == "-1"
    assert "loaded another AddInf" in done.err
    (tmp_path / "empty.R").touch()
    (tmp_path / ".Renviron").write_text("R_TESTS=empty.R\n")
    done = addinf("run", script(WHO + "cat(who())"))
    assert done.code == 2
    assert "ran without the port" in done.err


@needs_r
def test_functions_of_the_scripts_own_are_named(tmp_path, monkeypatch):
    examples = ai.r._link.rscript.R_FILES.parents[1] / "examples"
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.R").write_text("MMSE <- function(...) 1\n")
    own = """source("mine.R"); MMSE()
        local({ MMSE2 = function(x) x[, 1]; MMSE2(diag(2)) })
        MVAR <- AddInf::MVAR"""
    (path := tmp_path / "own.R").write_text((examples / "trial.R").read_text() + own)
    result = ai.r.check(path, against=examples / "trial.json")
    named = [name for name in ("MVAR", "MMSE", "MMSE2") if f"its own {name}." in repr(result)]
    assert (result.ok, named) == (True, ["MMSE", "MMSE2"])


@needs_r
def test_mmse_attaches_mass_before_any_statistic(script, addinf):
    code = "cat(MMSE(cars, function(d) coef(rlm(dist ~ speed, d))[[2]], info, 9)$Theta.Hat)"
    expected = "cat('', coef(MASS::rlm(dist ~ speed, cars))[[2]])"
    found, by_mass = addinf("run", script(f"{code}\n{expected}")).out.split()
    assert found == by_mass


def test_a_document_is_rendered(script, addinf, tmp_path, need_packages):
    need_packages("knitr")
    (tmp_path / "report.Rmd").write_text(
        f"```{{r}}\n{WHO}```\nIt is `r who()`, `r commandArgs(TRUE)`.\n"
    )
    assert addinf("run", "report.Rmd", "--", "given").code == 0
    (output,) = [path for path in tmp_path.glob("report.*") if path.suffix != ".Rmd"]
    assert "It is 120, given." in output.read_text()
    assert "addinf install" in addinf("run", script("", "report.qmd")).err


@contextmanager
def running(path):
    """`addinf run` as a shell starts it, in a process group of its own."""
    code = "import signal; signal.signal(2, signal.default_int_handler); import runpy; "
    command = [sys.executable, "-c", code + "runpy.run_module('addinf_py', run_name='__main__')"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "run", path], start_new_session=True, **pipes) as process:
        in_r = psutil.Process(int(process.stdout.readline()))
        try:
            yield process
        finally:
            if in_r.is_running():
                in_r.kill()


WAITS = 'MVAR(d, function(d) { cat(Sys.getpid(), "\\n"); Sys.sleep(3600) }, info)'


@pytest.mark.long
@needs_r
@posix_only
@pytest.mark.parametrize(("name", "code"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGKILL", -9)])
def test_r_stops_when_the_command_does(script, name, code):
    with running(script(WAITS if name == "SIGINT" else f"repeat try({WAITS})")) as process:
        process.send_signal(getattr(signal, name))
        # R holds these pipes too, so they close only when it has ended.
        err = process.communicate(timeout=120)[1]
    assert process.returncode == code
    assert "Traceback" not in err


@pytest.mark.long
@needs_r
@posix_only
@pytest.mark.parametrize("send", [os.kill, getattr(os, "killpg", None)], ids=["alone", "group"])
def test_a_script_that_catches_ctrl_c_takes_its_time(script, send):
    code = f'tryCatch({WAITS}, interrupt = function(e) {{ Sys.sleep(3); cat("saved") }})'
    with running(script(code + "\nquit(status = 5)")) as process:
        send(process.pid, signal.SIGINT)
        assert process.communicate(timeout=120)[0] == "saved"
    assert process.returncode == 5


@posix_only
def test_r_is_found_through_the_windows_registry(tmp_path, monkeypatch):
    for version in ("4.9.1", "4.10.0"):
        (tmp_path / version / "bin").mkdir(parents=True)
        (tmp_path / version / "bin" / "Rscript").touch(0o755)
    versions = ["4.9.1", "4.11.0", "4.10.0"]  # The newest was removed, and left its key.

    @contextmanager
    def open_key(parent, name):
        if parent == "user":
            raise FileNotFoundError
        yield name

    registry = SimpleNamespace(
        HKEY_CURRENT_USER="user",
        HKEY_LOCAL_MACHINE="machine",
        OpenKey=open_key,
        QueryInfoKey=lambda key: [len(versions)],
        EnumKey=lambda key, i: versions[i],
        QueryValueEx=lambda key, name: [{"InstallPath": str(tmp_path / key)}[name]],
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("R_HOME", raising=False)
    assert find_program("Rscript") == str(tmp_path / "4.10.0" / "bin" / "Rscript")
