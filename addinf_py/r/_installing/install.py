"""`install`: the stand-in in one of the user's R libraries."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from addinf_py._errors import InputError, warn
from addinf_py._files import can_write_in
from addinf_py._inputs import as_choice, show
from addinf_py._rcompat.methods import VERSIONS
from addinf_py._text import option
from addinf_py.r._installing.libraries import (
    REPLACED,
    Libraries,
    holds_original,
    libraries_of_r,
    library_of_original,
)
from addinf_py.r._link.literals import literal
from addinf_py.r._link.package import NAME, build
from addinf_py.r._link.replacing import copy_folder, recover, replacing

_IGNORE_IN_RENV = 'renv::settings$ignored.packages(c(renv::settings$ignored.packages(), "AddInf"))'


def install(
    library: str | os.PathLike[str] | None = None, *, version: str = "2022", replace: bool = False
) -> Path:
    """Install addinf-py in R, as a package with the name AddInf.

    This is ``addinf install``. Afterwards ``library(AddInf)`` loads it. The R package calls this
    Python, so install it again after you upgrade addinf-py or move the Python.

    Parameters
    ----------
    library : path, optional
        The R library, which is a folder of packages. It is created if it does not exist. The
        default is the first library that R searches when started in the working folder, or your
        personal library if that one is read-only.
    version : {"2022", "2019"}
        Which version of AddInf to follow.
    replace : bool
        Allow it to replace the original AddInf in that library. A copy of the original is kept
        inside the new package, where `check` finds it.

    Returns
    -------
    pathlib.Path
        The folder of the installed package.

    Warns
    -----
    AddInfWarning
        If ``library(AddInf)`` will not find the new package, or if the new package hides the
        original. Also in an renv project, whose lockfile cannot record the package.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.r.install("project/library").name  # doctest: +SKIP
    'AddInf'
    """
    version = as_choice(version, "version", VERSIONS)
    if not isinstance(replace, bool):
        raise InputError(f"replace must be True or False; got {show(replace)}.")
    if library is not None and not (isinstance(library, str | os.PathLike) and str(library)):
        raise InputError(f"{option('library')} must name a folder; got {show(library)}.")
    known = libraries_of_r()
    target = (_default(known) if library is None else Path(library)).expanduser().resolve()
    _make_library(target)
    recover(target, [NAME])
    _check_package(target, replace)
    with replacing(target, [NAME]) as draft:
        build(version, draft)
        # A copy, so that the original is never only in a folder that is about to be deleted. If
        # the package is a link, as renv's are, what it leads to is left alone.
        if (holder := library_of_original(target)) is not None:
            (kept := draft / NAME / REPLACED).mkdir()
            copy_folder(holder / NAME, kept / NAME)
    _warn_of_search_order(target, known)
    if known.is_renv and target == known.searched[0].resolve():
        warn(
            "renv::snapshot() will refuse this AddInf, because it comes from no repository. To "
            f"leave it out of the lockfile, run this in R: {_IGNORE_IN_RENV}"
        )
    return target / NAME


def _default(known: Libraries) -> Path:
    if can_write_in(known.searched[0]) or known.personal is None:
        return known.searched[0]
    return known.personal


def _make_library(library: Path) -> None:
    if (library / "DESCRIPTION").exists():
        raise InputError(
            f"{library} is a package, not a library. Name the folder that holds packages with "
            f"{option('library')}."
        )
    with suppress(OSError):
        library.mkdir(parents=True, exist_ok=True)
    if not can_write_in(library):
        raise InputError(
            f"{library} is not a folder that you can write to. Name another with "
            f"{option('library')}."
        )


def _check_package(library: Path, replace: bool) -> None:
    package = library / NAME
    is_installed = (package / "Meta").is_dir() and (package / "DESCRIPTION").is_file()
    if package.exists() and not is_installed:
        raise InputError(
            f"{package} is not an installed R package. Move it, or name another library with "
            f"{option('library')}."
        )
    if holds_original(library) and not replace:
        raise InputError(
            f"{library} holds the original AddInf. Give {option('replace')} to put the port in "
            f"its place, or name another library with {option('library')}."
        )


def _warn_of_search_order(library: Path, known: Libraries) -> None:
    searched = [each.resolve() for each in known.searched]
    if known.personal and library == known.personal.resolve() and library not in searched:
        searched.insert(0, library)
    holders = [each for each in searched if (each / NAME / "DESCRIPTION").is_file()]
    way_out = (
        f"Start your script with .libPaths(c({literal(str(library))}, .libPaths())), or name that "
        "folder in the environment variable R_LIBS."
    )
    if holders and holders[0] != library:
        which = "the original" if holds_original(holders[0]) else "another install of the port"
        warn(f"library(AddInf) finds {which} first, in {holders[0]}. {way_out}")
    elif library not in searched:
        warn(f"R does not search {library}. {way_out}")
    elif hidden := next(filter(holds_original, holders), None):
        warn(f"library(AddInf) finds the port ahead of the original, which stays in {hidden}.")
