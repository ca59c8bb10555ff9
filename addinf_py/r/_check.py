"""`check`: every call of a script in the port, against the original or its recording."""

from __future__ import annotations

import hashlib
import os
import platform
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import scipy

from addinf_py._errors import InputError
from addinf_py._files import check_writable, write_atomically
from addinf_py._inputs import as_choice, as_floats
from addinf_py._rcompat.methods import VERSIONS
from addinf_py._version import __version__
from addinf_py.r._calls import PortCall
from addinf_py.r._original import find_original
from addinf_py.r._report import as_html
from addinf_py.r._session import Session, as_arguments, as_script
from addinf_py.r._verdicts import MISMATCH, NOT_COMPARED, Check, Verdict, judge
from addinf_py.r._wire import with_na
from addinf_py.testing._factors import RecordedFactors
from addinf_py.testing._recording import Call, Entry, Outcome, Recording

_Path: TypeAlias = str | os.PathLike[str]
_STANDARD_ERROR = 2


def check(
    script: _Path,
    *,
    version: str | None = None,
    library: _Path | None = None,
    record: _Path | None = None,
    against: _Path | None = None,
    report: _Path | None = None,
    args: Sequence[str] = (),
) -> Check:
    """Run each call of an R script in the original and in the port, from the same state.

    This is ``addinf check``. The script's own output goes to standard error.

    Parameters
    ----------
    script : path
    version : {"2022", "2019"}, optional
        By default that of the original that is found, or of the recording.
    library : path, optional
        The R library that holds the original. By default ``ADDINF_2022_LIB`` or
        ``ADDINF_2019_LIB``, or wherever R finds it.
    record : path, optional
        Save the original's answers there, as JSON.
    against : path, optional
        Use such a recording in place of the original.
    report : path, optional
        Write an HTML page there.
    args : list of str
        The script's arguments.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.r.check("examples/trial.R", against="examples/trial.json").ok  # doctest: +SKIP
    True
    """
    path, args = as_script(script), as_arguments(args)
    version = version if version is None else as_choice(version, "version", VERSIONS)
    _check_outputs({"the script": script, "--against": against}, record=record, report=report)
    if against is not None and (record is not None or library is not None):
        raise InputError("--against replaces the original, so leave out --record and --library.")
    recording = None if against is None else _load(Path(against), version)
    text = path.read_bytes()
    digest = hashlib.sha256(text.replace(b"\r\n", b"\n")).hexdigest()

    with tempfile.TemporaryDirectory() as folder:
        variables = {"ADDINF_PY_CHECK": "1", "ADDINF_PY_ORIGINAL": ""}
        if recording is None:
            version, functions = find_original(version, library, Path(folder))
            variables["ADDINF_PY_ORIGINAL"] = str(functions)
        else:
            version = recording.addinf_version
        factors = RecordedFactors(recording.calls if recording else ())
        session = Session(version, Path(folder), recorded_factors=factors)
        code = session.run(script, args, variables=variables, stdout=_STANDARD_ERROR)

    verdicts, answers = _judge_all(session, recording, finished=code == 0)
    r_version = session.comparisons[0]["r_version"][0] if session.comparisons else "R"
    origin = f"recorded on {recording.r_version}" if recording else "live"
    facts = {
        "Script": " ".join([path.name, *args]),
        "SHA-256": digest,
        "Original": f"AddInf {version}, {origin}",
        "Port": f"addinf-py {__version__}, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, SciPy {scipy.__version__}",
        "R": r_version,
    }
    notes = [f"The latest call stopped in {session.left_in}."] if code and session.left_in else []
    if recording and recording.script_sha256 != digest:
        notes.append("The script has changed since it was recorded.")
    if record is not None and (code or not answers):
        notes.append(f"{record} was not written: the script must make a call, and run to its end.")
    elif record is not None:
        Recording(path.name, digest, r_version, version, answers).save(Path(record))
    result = Check(facts, verdicts, code, notes)
    if report is not None:
        write_atomically(Path(report), as_html(result, text.decode(errors="replace")))
    return result


def _check_outputs(inputs: dict[str, _Path | None], **outputs: _Path | None) -> None:
    taken = {Path(path).resolve(): name for name, path in inputs.items() if path is not None}
    for name, path in outputs.items():
        if path is not None:
            check_writable(Path(path), f"--{name}")
            if (user := taken.setdefault(Path(path).resolve(), f"--{name}")) != f"--{name}":
                raise InputError(f"--{name} would overwrite {user}, {path}. Name another file.")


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
        call = Call(
            code=told["code"][0],
            seed=_seed_in_words(told),
            start_state=_digest(told["start"]),
            outcome=_outcome(told.get("port")),
            factors=in_port.factors,
        )
        if "port" not in told:
            notes = ["The script left this call early, as a handler for warnings does."]
            verdicts.append(Verdict(call, NOT_COMPARED, notes=notes))
            continue
        original = None
        if "original" in told:
            answers.append(original := replace(call, outcome=_outcome(told["original"])))
        elif told["name"] != ["MMSE2"] or session.version == "2019":
            original = _take_recorded(unused, call)
        verdicts.append(judge(call, original, in_port.departures))
    notes = ["The script no longer makes this recorded call."]
    verdicts += [Verdict(call, MISMATCH, notes=notes) for call in unused if finished]
    return verdicts, answers


def _take_recorded(unused: list[Call], call: Call) -> Call | None:
    """The next one, unless another began at this state: parallel calls end in any order."""
    places = (i for i, each in enumerate(unused) if each.start_state == call.start_state)
    return unused.pop(next(places, 0)) if unused else None


def _outcome(told: dict[str, Any] | None) -> Outcome:
    if told is None or "error" in told:
        return Outcome(error=" ".join(told["error"]) if told else "it was left early")
    entries = {
        key: Entry(as_floats(with_na(entry["values"]), key), entry["names"])
        for key, entry in told["entries"].items()
    }
    return Outcome(entries, end_state=_digest(told["end"]))


def _digest(seed: Any) -> str:
    return "" if seed is None else hashlib.sha256(seed.astype("<i4").tobytes()).hexdigest()[:16]


def _seed_in_words(told: dict[str, Any]) -> str:
    seed = "no set.seed" if told["seed"] is None else f"set.seed({told['seed'][0]})"
    return f"{seed} with {', '.join(told['kinds'])}"
