"""`check`: every call of a script in the port, against the original or its recording."""

from __future__ import annotations

import os
import platform
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import scipy

from addinf_py._errors import InputError
from addinf_py._files import check_writable, write_atomically
from addinf_py._inputs import as_choice
from addinf_py._rcompat.methods import VERSIONS
from addinf_py._version import __version__
from addinf_py.r._answering.calls import PortCall
from addinf_py.r._checking.original import find_original
from addinf_py.r._checking.report import as_html
from addinf_py.r._checking.told import as_call, as_outcome, script_digest
from addinf_py.r._checking.verdicts import MISMATCH, NOT_COMPARED, Check, Verdict, judge
from addinf_py.r._running.session import STANDARD_ERROR, Script, Session, session_folder
from addinf_py.testing._factors import RecordedFactors
from addinf_py.testing._recording import Call, Recording

_Path: TypeAlias = str | os.PathLike[str]


def check(
    script: _Path,
    *,
    version: str | None = None,
    library: _Path | None = None,
    record: _Path | None = None,
    against: _Path | None = None,
    report: _Path | None = None,
    args: Sequence[str] = (),
    plain: bool = False,
    r_options: Sequence[str] = (),
) -> Check:
    """Compare addinf-py with the original AddInf on every call that an R script makes.

    This is ``addinf check``. Each call runs in both, from the same state of R's random generator.
    The script's own output goes to standard error.

    Parameters
    ----------
    script : path
        The R script.
    version : {"2022", "2019"}, optional
        The version of AddInf. By default, that of the installed original or of the recording.
    library : path, optional
        The R library that holds the original. By default it is looked for in ``ADDINF_2022_LIB``,
        then in R's own libraries, and then in ``ADDINF_2019_LIB``.
    record : path, optional
        Save the original's results in this JSON file, which is called a recording.
    against : path, optional
        Compare with this recording, so that the original need not be installed.
    report : path, optional
        Write the comparison to this HTML file.
    args, plain, r_options
        As for `run`.

    Returns
    -------
    Check
        Its ``ok`` is True if the two agree. Print it to see both values of every call.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.r.check("examples/trial.R", against="examples/trial.json").ok  # doctest: +SKIP
    True
    """
    checked = Script.checked(script, args, r_options, plain)
    path = Path(script)
    version = version if version is None else as_choice(version, "version", VERSIONS)
    _check_outputs({"the script": script, "--against": against}, record=record, report=report)
    if against is not None and (record is not None or library is not None):
        raise InputError("--against replaces the original, so leave out --record and --library.")
    recording = None if against is None else _load(Path(against), version)
    text = path.read_bytes()
    digest = script_digest(text)

    with session_folder() as folder:
        variables = {"ADDINF_PY_CHECK": "1", "ADDINF_PY_ORIGINAL": ""}
        if recording is None:
            version, functions = find_original(version, library, Path(folder))
            variables["ADDINF_PY_ORIGINAL"] = str(functions)
        else:
            version = recording.addinf_version
        factors = RecordedFactors(recording.calls if recording else ())
        session = Session(version, Path(folder), recorded_factors=factors)
        code = session.run(checked, variables=variables, stdout=STANDARD_ERROR)

    verdicts, answers = _judge_all(session, recording, finished=code == 0)
    r_version = session.comparisons[0]["r_version"][0] if session.comparisons else "R"
    origin = f"recorded on {recording.r_version}" if recording else "live"
    facts = {
        "Script": " ".join([path.name, *checked.args]),
        "SHA-256": digest,
        "Original": f"AddInf {version}, {origin}",
        "Port": f"addinf-py {__version__}, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {scipy.__version__}",
        "R": r_version,
    }
    notes = [f"The latest call stopped in {session.left_in}."] if code and session.left_in else []
    notes += session.bypasses()
    if n_combined := sum(c.is_combine and not c.is_nested for c in session.calls.values()):
        notes.append(
            f"{n_combined:,} call(s) of addinf_combine or addinf_power are not compared: the "
            "original has no such functions."
        )
    if recording and recording.script_sha256 != digest:
        notes.append("The script has changed since it was recorded.")
    if recording and not recording.has_warnings:
        notes.append("Warnings are not compared: this older recording does not hold them.")
    if taken := [each.reason is None for verdict in verdicts for each in verdict.statistics]:
        notes.append(f"Over all calls, the port took over {sum(taken)} of {len(taken)} statistics.")
    if record is not None and (code or not answers or session.was_displaced):
        notes.append(f"{record} was not written: the script must make a call, and run to its end.")
    elif record is not None:
        Recording(path.name, digest, r_version, version, answers).save(Path(record))
    result = Check(facts, verdicts, code, notes, session.was_displaced)
    if report is not None:
        write_atomically(Path(report), as_html(result, text.decode(errors="replace")))
    return result


def _check_outputs(inputs: dict[str, _Path | None], **outputs: _Path | None) -> None:
    taken = {name: Path(path) for name, path in inputs.items() if path is not None}
    for name, path in outputs.items():
        if path is not None:
            check_writable(Path(path), f"--{name}")
            if users := [user for user, other in taken.items() if _is_same(Path(path), other)]:
                raise InputError(f"--{name} would overwrite {users[0]}, {path}. Name another file.")
            taken[f"--{name}"] = Path(path)


def _is_same(path: Path, other: Path) -> bool:
    """On macOS and Windows, names that differ in case alone lead to one file."""
    if path.exists() and other.exists():
        return path.samefile(other)
    return str(path.resolve()).casefold() == str(other.resolve()).casefold()


def _load(path: Path, version: str | None) -> Recording:
    recording = Recording.load(path)
    if version not in (None, recording.addinf_version):
        raise InputError(
            f"{path} was recorded with AddInf {recording.addinf_version}, not {version}. Leave "
            "out --addinf, or record it again."
        )
    return recording


def _judge_all(
    session: Session, recording: Recording | None, *, finished: bool
) -> tuple[list[Verdict], list[Call]]:
    """A verdict on each call, and the original's live answers."""
    verdicts, answers = [], []
    unused = [] if recording is None else list(recording.calls)
    for told in session.comparisons:
        in_port = session.calls.get(told["id"][0], PortCall())
        call = as_call(told, in_port)
        # A recording that lacks warnings also lacks the calls that a handler left at one.
        is_unrecorded = told["was_left"][0] and recording and not recording.has_warnings
        if "port" not in told or is_unrecorded:
            notes = ["The script left this call before its end, as tryCatch does at a warning."]
            verdicts.append(Verdict(call, NOT_COMPARED, notes=notes))
            continue
        original = None
        if "original" in told:
            answers.append(original := replace(call, outcome=as_outcome(told["original"])))
        elif told["name"] != ["MMSE2"] or session.version == "2019":
            original = _take_recorded(unused, call)
        verdict = judge(call, original, in_port.departures, is_live=recording is None)
        verdicts.append(replace(verdict, statistics=in_port.statistics))
    notes = ["The script no longer makes this recorded call."]
    verdicts += [Verdict(call, MISMATCH, notes=notes) for call in unused if finished]
    return verdicts, answers


def _take_recorded(unused: list[Call], call: Call) -> Call | None:
    """The next one, unless another began at this state: parallel calls end in any order."""
    places = (i for i, each in enumerate(unused) if each.start_state == call.start_state)
    return unused.pop(next(places, 0)) if unused else None
