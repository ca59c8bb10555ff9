"""The installed package, in R processes that no command of ours has started."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections import Counter

import psutil
import pytest

import addinf_py as ai
from addinf_py.r._installing import install
from addinf_py.r._installing.libraries import holds_original
from addinf_py.r._link import package
from addinf_py.r._link.rscript import find_program
from addinf_py.testing._recording import Recording
from parity import scripts
from tests.support import needs_r

pytestmark = [needs_r, pytest.mark.skipif(sys.platform == "win32", reason="forks and signals")]
TRIAL = scripts.FOLDER.parents[1] / "examples" / "trial.R"
ESTIMATE = Recording.load(TRIAL.with_suffix(".json")).calls[0].outcome.entries["Theta.Est"].values
PORT = "AddInf:::session$port"


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("it's a $library")
    with pytest.warns(ai.AddInfWarning, match="R_LIBS"):
        assert ai.r.install(folder) == folder / "AddInf"
    return folder


@pytest.fixture
def rscript(library, script, monkeypatch):
    monkeypatch.setenv("R_LIBS", str(library))
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return lambda code: subprocess.Popen(
        [find_program("Rscript"), script(code)], text=True, start_new_session=True, **pipes
    )


def printed(process):
    out, err = process.communicate(timeout=600)
    assert process.returncode == 0, err
    return out


def assert_ends(pid):
    deadline = time.monotonic() + 60
    try:
        while psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
            assert time.monotonic() < deadline, "the process is still running"
            time.sleep(0.05)
    except psutil.NoSuchProcess:
        pass


def test_the_first_call_gives_the_originals_number_and_leaves_no_trace(rscript):
    code = f"""stopifnot(is.null({PORT}))
        Sys.setenv(PYTHONHOME = "/nowhere", PYTHONPATH = ""); options(warn = 2); rm(.Random.seed)
        state <- function() list(Sys.getenv(), showConnections(), options(), getwd(), search(),
                                 exists(".Random.seed"), list.files(all.files = TRUE))
        zipped <- pipe("cat > /dev/null", "w")
        before <- state()
        close(AddInf:::connect())
        stopifnot(identical(before, state()))
        closeAllConnections()
        invisible(capture.output(source("{TRIAL}")))
        cat(sprintf("%.17g", res$Theta.Est), {PORT}$process)"""
    estimate, port = printed(rscript(code)).split()
    assert float(estimate) == pytest.approx(ESTIMATE.item(), rel=1e-12)
    assert_ends(int(port))


def test_the_port_is_private_outlives_ctrl_c_and_ends_with_a_killed_r(rscript):
    code = f"""first <- MVAR(d, mean_x, info, 9)
        system("sleep 600", wait = FALSE)
        say <- function() {{ cat({PORT}$process, {PORT}$number, {PORT}$token, tempdir(), "\\n")
                             Sys.sleep(600) }}
        tryCatch(say(), interrupt = function(e) invisible())
        again <- MVAR(d, mean_x, info, 9)
        say()"""
    with rscript(code) as r:
        try:
            said = r.stdout.readline()
            pid, number, token, folder = said.split()
            port = psutil.Process(int(pid))
            # On Windows, a folder in which it worked could not be replaced by the next install.
            assert port.cwd() == "/"
            assert token not in repr([port.cmdline(), port.environ()])
            assert os.stat(f"{folder}/addinf-ports-{r.pid}").st_mode & 0o077 == 0
            assert {link.laddr.ip for link in port.net_connections()} == {"127.0.0.1"}
            with socket.create_connection(("127.0.0.1", int(number))) as stranger:
                stranger.sendall(b"0" * len(token))
                assert stranger.recv(1) == b""
            os.killpg(r.pid, signal.SIGINT)
            assert r.stdout.readline() == said
            r.kill()
            if not hasattr(os, "pidfd_open"):
                r.wait()  # Without it, a process seems to run until its parent has collected it.
            assert_ends(port.pid)
            shutil.rmtree(folder)
        finally:
            os.killpg(r.pid, signal.SIGKILL)


@pytest.mark.long
def test_forks_share_out_ports_and_a_lost_port_is_started_again(rscript):
    code = f"""one <- function(seed) {{
          set.seed(seed); c(MVAR(d, mean_x, info, 20)$Theta.Est, {PORT}$process)
        }}
        forked <- parallel::mclapply(1:6, one, mc.cores = 2, mc.preschedule = FALSE)
        forked <- simplify2array(forked)
        alone <- sapply(1:6, one)
        tools::pskill(alone[2, 1], tools::SIGKILL); Sys.sleep(0.5)
        again <- one(1)
        stopifnot(identical(forked[1, ], alone[1, ]), again[1] == alone[1, 1],
                  again[2] != alone[2, 1])
        cat(unique(c(forked[2, ], alone[2, ], again[2])))"""
    ports = printed(rscript(code)).split()
    # A fork may start a port while the one before it is still ending.
    assert 2 <= len(ports) <= 5
    for port in ports:
        assert_ends(int(port))


@pytest.mark.long
def test_a_cluster_callr_knitr_and_testthat(rscript, need_packages, tmp_path):
    need_packages("callr", "knitr", "testthat")
    (tmp_path / "test-trial.R").write_text(
        f"""test_that("it is the original's number", {{
              capture.output(source("{TRIAL}", local = TRUE))
              expect_equal(c(res$Theta.Est), {ESTIMATE.item()!r}, tolerance = 1e-12) }})"""
    )
    code = f"""trial <- function() {{
          capture.output(source("{TRIAL}", local = TRUE)); c(res$Theta.Est, {PORT}$process)
        }}
        cluster <- parallel::makeCluster(1)
        cat(parallel::clusterCall(cluster, trial)[[1]], callr::r(trial), "\\n")
        parallel::stopCluster(cluster)
        testthat::test_file("test-trial.R", reporter = "silent", stop_on_failure = TRUE) -> done
        chunk <- c("```{{r}}", "trial()[1]", "```")
        cat(knitr::knit(text = chunk, quiet = TRUE))"""
    first, document = printed(rscript(code)).split("\n", 1)
    numbers = [float(word) for word in first.split()]
    assert numbers[::2] == pytest.approx([ESTIMATE.item()] * 2, rel=1e-6)
    assert f"## [1] {ESTIMATE.item():.6f}" in document
    for port in numbers[1::2]:
        assert_ends(int(port))


def test_advice_never_changes_what_a_script_computes(rscript):
    code = """info$Functions <- list(function(d) 1)
        one <- function(data = d) c(MVAR(data, mean_x, info, 9)$Theta.Est) - mean(d$x)
        options(warn = 2)
        cat(tryCatch(one(), warning = function(w) NA), tryCatch(one(), condition = function(c) NA))
        cat("", tryCatch(one(), addinf_warning = function(w) nchar(conditionMessage(w)) > 20), "")
        cat(suppressWarnings(one(d["x"]), classes = "addinf_warning"))"""
    out, err = rscript(code).communicate(timeout=600)
    # A constant source has no covariance with the target, so the estimate is the plain one.
    assert out == "0 0 TRUE 0"
    (said,) = err.splitlines()
    assert said.startswith("addinf: warning: ")
    assert "one column" not in said


def test_pythons_settings_for_other_code_do_not_stop_it(rscript, monkeypatch):
    settings = {"WARNINGS": "default", "DEVMODE": "1", "IOENCODING": "utf-16", "INSPECT": "1"}
    # The last is not taken away, and makes Python print after the port has given its address.
    for name, value in {**settings, "PROFILEIMPORTTIME": "1", "MALLOCSTATS": "1"}.items():
        monkeypatch.setenv(f"PYTHON{name}", value)
    code = f"""invisible(capture.output(source("{TRIAL}")))
        cat(sprintf("%.17g", res$Theta.Est), Sys.getenv("PYTHONWARNINGS"))"""
    estimate, setting = printed(rscript(code)).split()
    assert (float(estimate), setting) == (pytest.approx(ESTIMATE.item(), rel=1e-12), "default")


@pytest.mark.long
def test_r_cmd_check_is_clean_and_runs_the_examples(tmp_path):
    # R would ask CRAN which packages depend on this one, so it gets an empty repository instead.
    (contrib := tmp_path / "src" / "contrib").mkdir(parents=True)
    (contrib / "PACKAGES").touch()
    (profile := tmp_path / "profile.R").write_text(f'options(repos = "{tmp_path.as_uri()}")\n')
    variables = {"R_PROFILE_USER": str(profile), "_R_CHECK_FORCE_SUGGESTS_": "false"}
    package.write_sources("2022", tmp_path)
    for step in (["build", "AddInf"], ["check", "--no-manual", "AddInf_0.1.2.tar.gz"]):
        command, environment = [find_program("R"), "CMD", *step], os.environ | variables
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
    # A note that a suggested package is not installed says nothing of ours.
    remarks = re.findall(r"^\* checking (.*) \.\.\. .*(?:NOTE|WARNING|ERROR)$", done.stdout, re.M)
    assert set(remarks) <= {"package dependencies"}, done.stdout
    assert done.returncode == 0
    assert "checking examples ... OK" in done.stdout


def test_help_citation_and_exports(rscript):
    code = """cat(sort(getNamespaceExports("AddInf")), "\\n")
        for (topic in c("AddInf", "addinf.plain", getNamespaceExports("AddInf")))
          stopifnot(length(help(topic, help_type = "text")) == 1)
        print(citation("AddInf"), style = "text")"""
    exports, citation = printed(rscript(code)).split("\n", 1)
    assert set(exports.split()) == {"MVAR", "MMSE", "MMSE2", "addinf_combine", "addinf_power"}
    assert "Tarima S, Zenkova Z" in citation


@pytest.mark.parametrize(
    ("setting", "value", "message"),
    [
        ("program", "/gone/python", "/gone/python, has gone"),
        ("digest", "2022-older", "was installed by another"),
        ("PYTHONHOME", "/nowhere", "Its Python"),
    ],
)
def test_a_python_that_cannot_serve(
    library, rscript, monkeypatch, tmp_path, setting, value, message
):
    copy = shutil.copytree(library, tmp_path / "copy")
    lines = (settings := copy / "AddInf" / "python.txt").read_text().splitlines()
    changed = [f"{setting}={value}" if line.startswith(setting) else line for line in lines]
    settings.write_text("\n".join(changed) + "\n")
    monkeypatch.setenv("R_LIBS", str(copy))
    error = rscript("MVAR(d, mean_x, info)").communicate()[1]
    assert message in error
    assert f"addinf install --library '{copy}' --addinf 2022" in error


@pytest.mark.long
def test_the_original_is_replaced_only_when_asked_and_then_kept(
    addinf, mock_original, script, monkeypatch, tmp_path
):
    # As renv does, the library links to a cache that other projects use.
    (own := tmp_path / "library").mkdir()
    (own / "AddInf").symlink_to(mock_original / "AddInf")
    monkeypatch.setenv("R_LIBS", str(own))
    refused = addinf("install")
    assert (refused.code, holds_original(own)) == (2, True)
    assert "--replace" in refused.err
    assert addinf("install", "--replace").err == ""
    assert addinf("install", "--addinf", 2019).out.startswith("Installed the port as AddInf 2019")
    assert (os.listdir(own), holds_original(own)) == (["AddInf"], False)
    assert holds_original(mock_original)
    path = script('cat("nsims" %in% names(formals(MMSE)))')
    assert subprocess.check_output([find_program("Rscript"), path], text=True) == "FALSE"
    # `check` compares with the kept original, and not with the stand-in.
    assert ai.r.check(script("MVAR(d, mean_x, info, 9)"), library=own).verdicts == ["MISMATCH"]


def test_the_port_is_never_taken_for_the_original(library, addinf, script):
    done = addinf("check", script("MVAR(d, mean_x, info, 9)"), "--library", library)
    assert done.code == 2
    assert "or only the port" in done.err


def test_it_says_which_of_two_r_finds_and_what_renv_needs(mock_original, monkeypatch, tmp_path):
    monkeypatch.setattr(install, "build", lambda *a: shutil.copytree(mock, a[1] / "AddInf"))
    (mock := tmp_path / "mock" / "Meta").mkdir(parents=True)
    (mock := mock.parent).joinpath("DESCRIPTION").write_text("Config/addinf-py/stand-in: yes\n")
    (own := tmp_path / "own").mkdir()
    for order, message in [
        ((mock_original, own), "finds the original first"),
        ((own, mock_original), "ahead of the original"),
    ]:
        monkeypatch.setenv("R_LIBS", os.pathsep.join(map(str, order)))
        with pytest.warns(ai.AddInfWarning, match=message):
            ai.r.install(own)
    # What renv's profile does.
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".Rprofile").write_text('Sys.setenv(RENV_PROJECT = getwd()); .libPaths("own")\n')
    monkeypatch.delenv("R_LIBS")
    with pytest.warns(ai.AddInfWarning, match="ignored.packages"):
        assert ai.r.install() == own / "AddInf"


def test_what_is_no_library_is_left_alone(addinf, tmp_path):
    (tmp_path / "AddInf").mkdir()
    (clone := tmp_path / "AddInf" / "DESCRIPTION").write_text("Package: AddInf\n")
    for path, message in [
        (tmp_path, "is not an installed R package"),
        (clone.parent, "is a package, not a library"),
        (clone, "not a folder that you can write to"),
    ]:
        done = addinf("install", "--library", path, "--replace")
        assert (done.code, clone.exists()) == (2, True)
        assert message in done.err


def test_no_two_files_of_the_r_package_define_one_name():
    code = "\n".join(path.read_text() for path in (package._SOURCES / "R").glob("*.R"))
    names = re.findall(r"^([\w.]+) <- ", code, re.M)
    assert [name for name, count in Counter(names).items() if count > 1] == []
