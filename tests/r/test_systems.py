"""What Windows and macOS do otherwise than Linux, simulated."""

import ctypes
import locale
import os
import shutil
import subprocess
import sys
import tempfile
import unicodedata
from pathlib import Path
from types import SimpleNamespace

import pytest

import addinf_py as ai
from addinf_py import _text
from addinf_py._files import check_writable, write_atomically
from addinf_py.r import _installed
from addinf_py.r._installing import install
from addinf_py.r._installing.libraries import Libraries
from addinf_py.r._link import package, replacing, rscript
from addinf_py.r._porting.folder import names_in
from addinf_py.testing._recording import Recording
from tests.support import may_warn, needs_r


@pytest.fixture
def program_files(tmp_path, monkeypatch):
    """`os.access` calls it writable, so that `tempfile` would try name after name in it."""
    (closed := tmp_path / "Program Files").mkdir()
    refusals, mkdir = [], os.mkdir

    def unless_closed(make):
        def guarded(path, *arguments, **options):
            if closed in Path(path).parents:
                refusals.append(path)
                assert len(refusals) < 10, "it keeps trying"
                raise PermissionError(13, "Access is denied")
            return make(path, *arguments, **options)

        return guarded

    monkeypatch.setattr(os, "mkdir", unless_closed(mkdir))
    monkeypatch.setattr(Path, "mkdir", unless_closed(Path.mkdir))
    return closed


def build_a_folder(version, library):
    (library / "AddInf").mkdir()


def test_the_personal_library_is_chosen_over_program_files(program_files, tmp_path, monkeypatch):
    known = Libraries([program_files], tmp_path / "personal", False)
    monkeypatch.setattr(install, "libraries_of_r", lambda: known)
    monkeypatch.setattr(install, "build", build_a_folder)
    assert ai.r.install() == (tmp_path / "personal" / "AddInf").resolve()
    with pytest.raises(ai.InputError, match="not a folder that you can write to"):
        ai.r.install(program_files)


def test_outputs_in_program_files_are_refused_before_the_work(program_files, script):
    with pytest.raises(ai.InputError, match="can be written to"):
        check_writable(program_files / "report.html", "--report")
    with pytest.raises(ai.InputError, match="can be written to"):
        ai.r.port(script(""), program_files / "ported")


@needs_r
def test_a_run_does_without_a_cache_that_is_closed(program_files, tmp_path, monkeypatch):
    monkeypatch.setattr(package, "_cache", lambda: program_files)
    monkeypatch.setattr(package, "build", build_a_folder)
    assert package.library_for_a_run("2022", tmp_path) == tmp_path / "library"


@pytest.mark.long
@needs_r
@may_warn
def test_nothing_is_moved_out_of_a_private_folder(tmp_path, monkeypatch, script):
    """On Windows, what was made inside a folder of `mkdtemp` stays its owner's alone."""
    private, mkdtemp = [], tempfile.mkdtemp

    def making(*arguments, **options):
        private.append(Path(mkdtemp(*arguments, **options)).resolve())
        return str(private[-1])

    def guarded(move):
        def moving(source, destination):
            for folder in set(private) & set(Path(source).resolve().parents):
                assert folder in Path(destination).resolve().parents
            return move(source, destination)

        return moving

    monkeypatch.setattr(tempfile, "mkdtemp", making)
    monkeypatch.setattr(os, "rename", guarded(os.rename))
    monkeypatch.setattr(Path, "rename", guarded(Path.rename))
    assert package.is_stand_in(ai.r.install(tmp_path / "library"))
    assert ai.r.port(script("info$Functions <- list(mean_x); MVAR(d, mean_x, info, 9)"), "out").ok


@needs_r
def test_rs_output_is_read_as_utf_8_under_another_code_page(script, monkeypatch, capsys):
    monkeypatch.setattr(locale, "getpreferredencoding", lambda *arguments: "cp1252")
    write = "cat(rawToChar(as.raw(c(0xc3, 0xa9, 13, 10)))); x <- MVAR(d, mean_x, info, 9)"
    ai.r.source(script(write))
    assert capsys.readouterr().out in ("é\n", "é\r\n")
    assert rscript.decoded(b"\xe9\r\n") == "é\n"


@pytest.mark.parametrize(
    ("value", "typed"),
    [
        ("store name", '"store name"'),
        ("it's", '"it\'s"'),
        ("R&D", '"R&D"'),
        (r"C:\sales\2024.csv", r"C:\sales\2024.csv"),
        ("C:\\my sales\\", r'"C:\my sales\\"'),
        ('12" pizza', '"12"" pizza"'),
    ],
)
def test_a_suggested_command_has_the_quotes_of_cmd_exe(value, typed, monkeypatch):
    monkeypatch.setattr(_text, "sys", SimpleNamespace(platform="win32"))
    with _text.options_as_flags():
        assert _text.option("by", value) == f"--by {typed}"


def test_windows_waits_on_rs_handle_and_sends_no_signal(monkeypatch):
    calls = []
    kernel = SimpleNamespace(
        OpenProcess=lambda access, inherits, process: f"handle of {process}",
        WaitForSingleObject=lambda handle, time: calls.append(handle),
    )
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(_installed, "sys", SimpleNamespace(platform="win32"))
    # There, signal 0 is Ctrl-C.
    monkeypatch.setattr(os, "kill", lambda *arguments: calls.append("a signal"))
    _installed.wait_for_end(7)
    assert calls == ["handle of 7"]


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_macos_sees_the_end_of_r_without_a_pidfd(monkeypatch):
    monkeypatch.delattr(os, "pidfd_open", raising=False)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as r:
        monkeypatch.setattr(_installed, "time", SimpleNamespace(sleep=lambda _: r.communicate()))
        _installed.wait_for_end(r.pid)
        assert r.returncode == 0


@pytest.mark.parametrize("system", ["win32", "darwin"])
def test_a_package_is_replaced_where_two_folders_cannot_swap(system, tmp_path, monkeypatch):
    monkeypatch.setattr(replacing, "sys", SimpleNamespace(platform=system))
    monkeypatch.setattr(ctypes, "CDLL", lambda name: SimpleNamespace(renamex_np=lambda *a: -1))
    for content in ("old", "new"):
        with replacing.replacing(tmp_path, ["AddInf"]) as draft:
            (draft / "AddInf").mkdir()
            (draft / "AddInf" / content).touch()
    assert [path.name for path in tmp_path.rglob("*")] == ["AddInf", "new"]


def test_the_finders_files_do_not_make_the_package_another(tmp_path, monkeypatch):
    before = package.digests()
    monkeypatch.setattr(package, "_SOURCES", shutil.copytree(package._SOURCES, tmp_path / "copy"))
    (tmp_path / "copy" / "R" / ".DS_Store").write_bytes(b"view")
    assert package.digests() == before


def test_a_report_never_overwrites_the_script_under_another_spelling(script, addinf, tmp_path):
    os.link(path := script(""), tmp_path / "other")
    assert "would overwrite the script" in addinf("check", path, "--report", "other").err
    assert "overwrite --record" in addinf("check", path, "--record", "a", "--report", "A").err


def test_a_name_with_its_accent_apart_is_the_same_scripts(tmp_path):
    (tmp_path / "données_data").mkdir()
    Recording("données.R", "", "R", "2022", []).save(tmp_path / "données_data" / "answers.json")
    assert names_in(tmp_path, Path(unicodedata.normalize("NFD", "données.R"))).stem == "données"


@pytest.mark.skipif(sys.platform == "win32", reason="has no such permissions")
def test_a_private_file_stays_private_when_it_is_replaced(tmp_path):
    (path := tmp_path / "kept.json").touch(0o600)
    write_atomically(path, b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o600)
