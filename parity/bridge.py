"""Running R code through rpy2."""

from __future__ import annotations

import functools
import importlib.util
import os
import shutil
from typing import Any

import numpy as np

from parity.references import Reference

REQUIRE_R = "ADDINF_REQUIRE_R"


@functools.cache
def _r() -> Any:
    libraries = os.environ.get("LD_LIBRARY_PATH", "")
    from rpy2 import robjects

    # R puts the system's libraries first, so a child Python would load the wrong libpython.
    os.environ["LD_LIBRARY_PATH"] = libraries
    robjects.r("options(warn = -1)")
    return robjects.r


def why_not_live(reference: Reference) -> str | None:
    """The reason that a reference cannot run here, or None if it can."""
    variable = reference.library_variable
    if variable and not os.environ.get(variable):
        return f"{variable} is not set"
    if not (shutil.which("R") or os.environ.get("R_HOME")):
        reason = "R is not installed"
    elif importlib.util.find_spec("rpy2") is None:
        reason = "rpy2 is not installed"
    elif not variable and not _r()(f'system.file(package = "{reference.package}")')[0]:
        reason = f"the R package {reference.package} is not installed"
    else:
        return None
    if variable or os.environ.get(REQUIRE_R):
        raise RuntimeError(f"{variable or REQUIRE_R} is set, but {reason}.")
    return reason


# One R session holds one version of a package, so the cache remembers only the latest.
@functools.lru_cache(maxsize=1)
def _attach(reference: Reference) -> None:
    r, package, variable = _r(), reference.package, reference.library_variable
    if variable is None:
        r(f"suppressMessages(library({package}))")
        return
    library = os.environ[variable]
    if not r["system.file"](package=package, **{"lib.loc": library})[0]:
        raise RuntimeError(f"{variable} names {library}, which holds no R package {package}.")
    r(f'unloadNamespace("{package}")')
    r(f"function(path) suppressMessages(library({package}, lib.loc = path))")(library)
    if not r(reference.recognised_by)[0]:
        raise RuntimeError(f"The {package} that {variable} names is not commit {reference.commit}.")


def run(reference: Reference, code: str) -> dict[str, np.ndarray]:
    """The named list that `code` ends with, each entry flattened row by row."""
    _attach(reference)
    result = _r()(f"lapply(local({{ {code} }}), function(x) as.numeric(t(as.matrix(x))))")
    return {str(name): np.array(entry) for name, entry in zip(result.names, result, strict=True)}


def provenance(reference: Reference) -> dict[str, str | None]:
    _attach(reference)
    return {
        "package": reference.package,
        "package_version": _r()(f'format(getNamespaceVersion("{reference.package}"))')[0],
        "commit": reference.commit,
        "r_version": _r()("R.version.string")[0],
    }
