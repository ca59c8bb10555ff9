"""Running an R script with the port behind MVAR, MMSE and MMSE2."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from addinf_py._errors import InputError, warn
from addinf_py._inputs import as_choice
from addinf_py._rcompat.methods import VERSIONS
from addinf_py._rcompat.result import RResult
from addinf_py._text import tell
from addinf_py.r._link.rscript import decoded, last_error
from addinf_py.r._running.session import Script, Session, session_folder

NO_CALL = "The script made no call to MVAR, MMSE or MMSE2 of the package AddInf."


def run(
    script: str | os.PathLike[str],
    *,
    version: str = "2022",
    args: Sequence[str] = (),
    plain: bool = False,
    r_options: Sequence[str] = (),
    jobs: int | None = None,
) -> int:
    """Run an R script as ``Rscript`` would, with addinf-py in place of the package AddInf.

    This is ``addinf run``. It needs R, but neither the original nor `install`. The script uses
    this process's input and output. Warnings from addinf-py go to standard error.

    Parameters
    ----------
    script : path
        The R script. An ``.Rmd`` or ``.Rnw`` document is rendered, into its own folder.
    version : {"2022", "2019"}
        Which version of AddInf to follow.
    args : list of str
        The script's arguments, which it reads with ``commandArgs(trailingOnly = TRUE)``.
    plain : bool
        Turn the fast path off, so that R evaluates every statistic on every resample.
    r_options : list of str
        For Rscript: ``--vanilla``, ``--no-environ``, ``--no-site-file`` or ``--no-init-file``.
    jobs : int, optional
        The number of cores for the statistics that R evaluates. The results do not depend on it.
        It has no effect on Windows.

    Returns
    -------
    int
        The script's exit code, which is 0 if it succeeded.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.r.run("examples/trial.R")  # doctest: +SKIP
    0
    """
    checked = Script.checked(script, args, r_options, plain, jobs)
    version = as_choice(version, "version", VERSIONS)
    with session_folder() as folder:
        session = Session(version, Path(folder), lambda message: tell("warning", message))
        code = session.run(checked)
    for message in session.bypasses():
        tell("warning", message)
    if code and session.left_in:
        tell("note", f"The latest call stopped in {session.left_in}.")
    elif not code and not session.calls:
        tell("note", NO_CALL)
    return code


def source(
    script: str | os.PathLike[str],
    version: str = "2022",
    *,
    args: Sequence[str] = (),
    plain: bool = False,
    r_options: Sequence[str] = (),
    jobs: int | None = None,
) -> list[RResult]:
    """Run an R script as `run` does, and bring the results of its calls into Python.

    The script runs in a separate R process. Its output is printed when it has ended.

    Parameters
    ----------
    script, version, args, plain, r_options, jobs
        As for `run`.

    Returns
    -------
    list of RResult
        One result for each call of ``MVAR``, ``MMSE`` or ``MMSE2``, in order. A call that failed
        inside ``try`` is left out. A recording does count such a call, so the two can be numbered
        differently.

    Raises
    ------
    InputError
        With R's message, if the script fails.

    Examples
    --------
    >>> import addinf_py as ai
    >>> (result,) = ai.r.source("examples/trial.R")  # doctest: +SKIP
    """
    checked = Script.checked(script, args, r_options, plain, jobs)
    version = as_choice(version, "version", VERSIONS)
    messages: list[str] = []
    with session_folder() as folder:
        session = Session(version, Path(folder), messages.append)
        # Through files, because a notebook does not show what another process prints.
        paths = Path(folder, "stdout"), Path(folder, "stderr")
        with paths[0].open("wb") as stdout, paths[1].open("wb") as stderr:
            code = session.run(checked, stdout=stdout, stderr=stderr)
        output, errors = (decoded(path.read_bytes()) for path in paths)
    sys.stdout.write(output)
    if code:
        where = f" The latest call stopped in {session.left_in}." if session.left_in else ""
        raise InputError(f"{script} ended with exit code {code}. {last_error(errors)}{where}")
    sys.stderr.write(errors)
    for message in session.bypasses() + (messages if session.calls else [NO_CALL]):
        warn(message)
    own = (call for call in session.calls.values() if not call.is_nested)
    return [call.result for call in own if call.result is not None]
