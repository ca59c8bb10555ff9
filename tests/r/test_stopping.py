"""`install` and `port` lose nothing, at whichever line a signal or a kill stops them."""

import os
import shutil
import signal
import sys
import warnings
from itertools import count
from pathlib import Path

import pytest

import addinf_py as ai
from addinf_py.r._installing import install
from addinf_py.r._installing.libraries import Libraries
from addinf_py.r._link import replacing
from addinf_py.r._porting import folder as port_folder
from addinf_py.r._porting.naming import Names

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="forks and signals")
each_signal = pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
ORIGINAL = {"DESCRIPTION": "Package: AddInf", "Meta/package.rds": "of the original"}
STAND_IN = {"DESCRIPTION": "Config/addinf-py/stand-in: yes", "Meta/package.rds": "new"}


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)


def read(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def under(prefix, files):
    return {f"{prefix}/{name}": content for name, content in files.items()}


def visible(files):
    return {name: content for name, content in files.items() if not name.startswith(".")}


def was_stopped(work, step, name):
    """Do the work in a fork, and send that the signal before this line or deletion."""
    files, steps = {install.__file__, replacing.__file__, port_folder.__file__}, count()

    def trace(frame, event, argument):
        if frame.f_code.co_filename not in files:
            return None
        if event == "line" and next(steps) == step:
            signal.raise_signal(getattr(signal, name))
        return trace

    def audit(event, arguments):
        if event in ("os.remove", "os.rmdir") and next(steps) == step:
            signal.raise_signal(getattr(signal, name))

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if not child:
        code = 2
        try:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            sys.addaudithook(audit)
            sys.settrace(trace)
            work()
            code = 0
        except (KeyboardInterrupt, SystemExit):
            code = 1
        finally:
            os._exit(code)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code != 2, "the work failed"
    return code != 0


@pytest.fixture
def library(tmp_path, monkeypatch):
    """In which a package of two files is installed, with no R."""
    library = tmp_path / "library"
    monkeypatch.setattr(install, "build", lambda version, to: write(to / "AddInf", STAND_IN))
    monkeypatch.setattr(install, "libraries_of_r", lambda: Libraries([library], None, False))
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    return library


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "can_exchange", "is_second"),
    [
        ("SIGINT", False, False),
        ("SIGTERM", False, True),
        ("SIGKILL", False, False),
        ("SIGKILL", True, True),
    ],
)
def test_install(library, monkeypatch, name, can_exchange, is_second):
    if not can_exchange:
        monkeypatch.setattr(replacing, "_exchange", lambda *paths: False)
    kept = under("AddInf/replaced/AddInf", ORIGINAL)
    new = under("AddInf", STAND_IN) | kept
    old = new | {"AddInf/Meta/package.rds": "earlier"} if is_second else under("AddInf", ORIGINAL)
    seen = []
    for step in count():
        shutil.rmtree(library, ignore_errors=True)
        write(library, old)
        if not was_stopped(lambda: ai.r.install(replace=True), step, name):
            break
        seen.append(visible(read(library)))
        ai.r.install(replace=True)
        assert visible(read(library)) == new
        assert not list(library.glob(".addinf-AddInf*"))
    assert read(library) == new
    # Between two renames a kill leaves it aside, and the next install has put it back.
    expected = [old, {}, new] if (name, can_exchange) == ("SIGKILL", False) else [old, new]
    assert [each for i, each in enumerate(seen) if each not in seen[:i]] == expected


@pytest.mark.long
@each_signal
def test_port(tmp_path, monkeypatch, name):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    names, folder, mine = Names("s"), tmp_path / "out", {"s_data/notes.txt": "mine"}
    files = ["s_calls.py", "test_s_calls.py", "s_data/answers.json"]
    old, new = dict.fromkeys(files, "old") | mine, dict.fromkeys(files, "new") | mine
    write(tmp_path / "written", dict.fromkeys(files, "new"))
    seen = []
    for step in count():
        shutil.rmtree(folder, ignore_errors=True)
        write(folder, old)
        if not was_stopped(
            lambda: port_folder.put(tmp_path / "written", folder, names), step, name
        ):
            break
        # After a kill the module may be missing, but it never reads another port's data.
        left = visible(read(folder))
        assert left in (old, new) or (name == "SIGKILL" and "s_calls.py" not in left)
        assert port_folder.names_in(folder, Path("s.R")) == names
        seen.append(read(folder))
    assert read(folder) == new
    assert [each for i, each in enumerate(seen) if each not in seen[:i]] == [old, new]


def test_a_recovery_can_itself_be_killed(tmp_path):
    folder, old = tmp_path / "out", dict.fromkeys("abc", "old")
    half_done = under(".addinf-a-0/old", old) | under(".addinf-a-0/ready", {"a": "new", "b": "new"})

    def delete_the_first_name_last(work, ignore_errors):
        for path in sorted(filter(Path.is_file, work.rglob("*")), reverse=True):
            path.unlink()

    def recover():
        shutil.rmtree = delete_the_first_name_last  # In the fork alone.
        replacing.recover(folder, "abc")

    for step in count():
        shutil.rmtree(folder, ignore_errors=True)
        write(folder, half_done | {"c": "new"})
        if not was_stopped(recover, step, "SIGKILL"):
            break
        replacing.recover(folder, "abc")
        assert read(folder) == old


def test_what_has_taken_a_place_since_a_kill_is_kept_too(tmp_path):
    left = {".addinf-a-0/old/a": "old", ".addinf-a-0/ready/a": "new", "a": "since"}
    write(tmp_path, left)
    replacing.recover(tmp_path, ["a"])
    assert sorted(read(tmp_path).values()) == sorted(left.values())
    assert (tmp_path / "a").read_text() == "since"


@pytest.mark.parametrize("refused", range(1, 8))
def test_a_file_in_use_as_on_windows_leaves_the_old_port(tmp_path, monkeypatch, refused):
    write(tmp_path, old := dict.fromkeys("abc", "old"))
    rename, renames = Path.rename, count(1)

    def unless_in_use(source, destination):
        if next(renames) == refused:
            raise PermissionError(13, "The file is being used by another process")
        return rename(source, destination)

    monkeypatch.setattr(Path, "rename", unless_in_use)
    with pytest.raises(PermissionError), replacing.replacing(tmp_path, "abc") as draft:
        write(draft, dict.fromkeys("abc", "new"))
    assert read(tmp_path) == old
