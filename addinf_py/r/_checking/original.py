"""Finding the installed original."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, NamedTuple

from addinf_py._errors import InputError
from addinf_py._rcompat.methods import VERSIONS
from addinf_py.r._installing.libraries import libraries_of_r, library_of_original
from addinf_py.r._link import rscript


class NoOriginalError(InputError):
    """None was named, and R has none."""


class Original(NamedTuple):
    version: str
    functions: Path
    """An RDS file."""


def find_original(version: str | None, library: Any, folder: Path) -> Original:
    """In `library`, else the version's variable, else R's own libraries. None takes any version."""
    if library is not None:
        return _in_named(library, "--library", version, folder)
    first, *others = [f"ADDINF_{each}_LIB" for each in ([version] if version else VERSIONS)]
    if os.environ.get(first):
        return _in_named(os.environ[first], first, version, folder)
    for own in libraries_of_r().searched:
        if original := _load(own, folder):
            return _of_version(original, version, "R's own library")
    for variable in filter(os.environ.get, others):
        return _in_named(os.environ[variable], variable, version, folder)
    raise NoOriginalError(
        "The original AddInf is not installed in R, so there is nothing to compare with. Name its "
        f"library with --library or {first}, or give a recording with --against."
    )


def _in_named(library: Any, name: str, version: str | None, folder: Path) -> Original:
    path = Path(library).resolve()
    # The package's own folder is as likely to be given as the library that holds it.
    original = _load(path.parent if (path / "Meta").is_dir() else path, folder)
    if original is None:
        raise InputError(
            f"{name} names {library}, which holds no installed R package AddInf, or only the port. "
            "Name the folder in which the original is installed."
        )
    return _of_version(original, version, name)


def _of_version(original: Original, version: str | None, place: str) -> Original:
    if version not in (None, original.version):
        raise InputError(
            f"The AddInf in {place} is version {original.version}, not {version}. Use --addinf "
            f"{original.version}, or name another with --library."
        )
    return original


def _load(library: Path, folder: Path) -> Original | None:
    """Never a stand-in, which would agree with the port whatever it did."""
    if (holder := library_of_original(library)) is None:
        return None
    command = [rscript.require_program("Rscript"), rscript.R_FILES / "original.R", folder, holder]
    rscript.prepare("load the original AddInf", [str(part) for part in command], {})
    return Original((folder / "original.txt").read_text().strip(), folder / "original.rds")
