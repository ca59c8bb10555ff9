"""Building the stand-in, the R package that `install`, `run`, `check` and `port` all use."""

from __future__ import annotations

import hashlib
import os
import secrets
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from addinf_py._rcompat.methods import VERSIONS
from addinf_py.r._link import rscript
from addinf_py.r._link.replacing import copy_folder

NAME = "AddInf"
_SOURCES = rscript.R_FILES / NAME
# They decide which modules and shared libraries a Python finds.
_SEARCH_PATHS = (
    "PYTHONPATH",
    "PYTHONUSERBASE",
    "LD_LIBRARY_PATH",
    "DYLD_LIBRARY_PATH",
    "DYLD_FALLBACK_LIBRARY_PATH",
)
_SWITCHES = ("PYTHONHOME", "PYTHONNOUSERSITE")


def digests() -> dict[str, str]:
    """For each version of AddInf, a name for the R code that this release's port can talk to."""
    digest = hashlib.sha256()
    for path in _source_files():
        digest.update(path.read_bytes())
    return {version: f"{version}-{digest.hexdigest()[:16]}" for version in VERSIONS}


def _source_files() -> list[Path]:
    """Without what Python or macOS's Finder may leave among them."""
    files = (path for path in _SOURCES.rglob("*") if path.is_file())
    return sorted(p for p in files if "__pycache__" not in p.parts and not p.name.startswith("."))


def is_stand_in(package: Path) -> bool:
    description = package / "DESCRIPTION"
    return description.is_file() and b"Config/addinf-py/stand-in" in description.read_bytes()


def write_sources(version: str, folder: Path) -> Path:
    """The source package, with the settings of this Python."""
    sources = folder / NAME
    for path in _source_files():
        copy = sources / path.relative_to(_SOURCES)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, copy)
    (sources / "inst" / "python.txt").write_bytes(_settings(version))
    return sources


def build(version: str, library: Path) -> None:
    """Install into a library that holds no AddInf."""
    with tempfile.TemporaryDirectory() as folder:
        sources = write_sources(version, Path(folder))
        # R CMD INSTALL cannot take every name that a library may have.
        (built := Path(folder, "library")).mkdir()
        command = [rscript.require_program("R"), "--vanilla", "CMD", "INSTALL", "--no-test-load"]
        command += ["--no-staged-install", "-l", str(built), str(sources)]
        variables = {"ADDINF_PY_VERSION": version, "R_TESTS": ""}
        rscript.prepare("install the R package AddInf", command, variables)
        copy_folder(built / NAME, library / NAME)


def library_for_a_run(version: str, spare: Path) -> Path:
    """A library with the stand-in, kept from run to run. Without a cache it is made in `spare`."""
    program = Path(rscript.require_program("Rscript")).resolve()
    of_r = os.fsencode(f"{program} {program.stat().st_mtime_ns}")
    key = hashlib.sha256(of_r + _settings(version)).hexdigest()[:16]
    try:
        library = _cache() / key
        library.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        if not is_stand_in(library / NAME):
            # Where Windows refuses the folder, `tempfile` would try other names for hours.
            (draft := library.with_name(f"draft-{secrets.token_hex(4)}")).mkdir()
            try:
                build(version, draft)
                # Another run may have been quicker.
                with suppress(OSError):
                    draft.rename(library)
            finally:
                shutil.rmtree(draft, ignore_errors=True)
        if is_stand_in(library / NAME):
            return library
    except (OSError, RuntimeError):  # The second is raised for a user who has no home.
        pass
    (library := spare / "library").mkdir()
    build(version, library)
    return library


def _cache() -> Path:
    root = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(root or Path.home() / ".cache", "addinf-py").absolute()


def _settings(version: str) -> bytes:
    """What start.R needs to start this very Python."""
    settings = {
        "program": sys.executable,
        "folder": str(Path(__file__).absolute().parents[3]),
        "version": version,
        "digest": digests()[version],
    }
    for name in _SEARCH_PATHS:
        folders = filter(None, os.environ.get(name, "").split(os.pathsep))
        settings[name] = os.pathsep.join(map(os.path.abspath, folders))
    settings |= {name: os.environ.get(name, "") for name in _SWITCHES}
    return os.fsencode("".join(f"{name}={value}\n" for name, value in settings.items()))
