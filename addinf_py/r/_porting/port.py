"""`port`: run the script, keep its calls, write them as Python, and test what was written."""

from __future__ import annotations

import os
import shutil
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace as changed
from functools import partial
from pathlib import Path

from addinf_py._errors import InputError
from addinf_py._inputs import as_choice, as_integer, show
from addinf_py._rcompat.methods import VERSIONS
from addinf_py._text import option
from addinf_py.r._checking.original import NoOriginalError, find_original
from addinf_py.r._checking.told import as_call, as_outcome, script_digest
from addinf_py.r._checking.verdicts import DEPARTURE, judge
from addinf_py.r._porting import trial
from addinf_py.r._porting.calls import KeptCall
from addinf_py.r._porting.folder import check_free, checked_folder, names_in, put
from addinf_py.r._porting.naming import ANSWERS, Names
from addinf_py.r._porting.result import Ported
from addinf_py.r._porting.writing import Writer
from addinf_py.r._running.scripts import NO_CALL
from addinf_py.r._running.session import STANDARD_ERROR, Script, Session, session_folder
from addinf_py.testing._recording import Recording


def port(
    script: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    version: str | None = None,
    library: str | os.PathLike[str] | None = None,
    repeats: int = 3,
    replace: bool = False,
    args: Sequence[str] = (),
    r_options: Sequence[str] = (),
) -> Ported:
    """Translate an R script's calls of AddInf into Python, and test them against R's results.

    This is ``addinf port``. It runs the script, and writes a Python module, a test and the data.
    Only the calls are translated, not the code around them. A statistic that cannot be translated
    stays in R, and is called through `function`. The script's own output goes to standard error.

    Parameters
    ----------
    script : path
        The R script.
    out : path
        The folder to write to, which is created if need be. It will hold the script's data.
    version, library
        As for `check`. If the original is not installed, the expected results come from addinf-py
        with R evaluating every statistic, and the default version is "2022".
    repeats : int
        How many calls to keep from a line that runs many times, as in a loop.
    replace : bool
        Allow it to overwrite the files that it wrote for this script before. Files that you have
        added to the data folder stay.
    args, r_options
        As for `run`.

    Returns
    -------
    Ported
        The paths of the files, and in ``ok`` whether the test passes. The files are written even
        if the test fails.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.r.port("examples/trial.R", "ported").ok  # doctest: +SKIP
    True
    """
    checked = Script.checked(script, args, r_options)
    version = version if version is None else as_choice(version, "version", VERSIONS)
    repeats = as_integer(repeats, "repeats", 1)
    if not isinstance(replace, bool):
        raise InputError(f"replace must be True or False; got {show(replace)}.")
    path, target = Path(script), checked_folder(out)
    names, text = names_in(target, path), path.read_bytes()
    check_free(target, names, replace)
    with session_folder() as temporary:
        folder = Path(temporary)
        try:
            version, original = find_original(version, library, folder)
            functions, origin = str(original), f"the original AddInf {version}"
        except NoOriginalError:
            version, functions = version or "2022", ""
            origin = "the port with its statistics in R (the original is not installed)"
        session = Session(version, folder)
        variables = {"ADDINF_PY_CHECK": "1", "ADDINF_PY_KEEP": str(repeats)}
        variables["ADDINF_PY_ORIGINAL"] = functions
        if code := session.run(checked, variables=variables, stdout=STANDARD_ERROR):
            raise InputError(f"{script} ended with exit code {code}, so nothing was written.")
        calls, notes = _kept_calls(session, repeats)
        if not calls:
            raise InputError(" ".join(notes) or NO_CALL)
        if n_own := sum(call.departs for call in calls):
            own = "the port's own answer"
            origin = own if n_own == len(calls) else f"{origin}, or {own} in {n_own} call(s)"
        r_version, answers = calls[0].told["r_version"][0], [call.answer for call in calls]
        recording = Recording(path.name, script_digest(text), r_version, version, answers)

        draft = folder / "ported"
        calls, failures = _settled(calls, partial(_write_and_test, draft, names, recording, origin))
        check_free(target, names, replace)
        put(draft, target, names)
    module, test, data = (target / name for name in names.all)
    notes = [*dict.fromkeys(notes), *_notes_on_statistics(calls)]
    return Ported(module, test, data, [call.needs_r for call in calls], failures, notes, origin)


def _kept_calls(session: Session, repeats: int) -> tuple[list[KeptCall], list[str]]:
    """And a sentence for each kind of call that is left out."""
    calls: list[KeptCall] = []
    notes = session.bypasses()
    # Each process of a cluster counts for itself.
    seen: Counter[str] = Counter()
    within_cap = set()
    for told in session.comparisons:
        seen[told["place"][0]] += 1
        if seen[told["place"][0]] > repeats:
            continue
        within_cap.add(told["id"][0])
        in_port = session.calls.get(told["id"][0])
        if in_port is None or in_port.result is None or told["was_left"][0]:
            notes.append(f"Left out, since it gave no result: {told['code'][0]}")
            continue
        if "error" in (told["kept"] or ()):
            raise InputError(
                f"The data or the statistics of {told['code'][0]} cannot be kept: "
                f"{told['kept']['error'][0]}. Take that call out, and port it by hand."
            )
        answer = as_call(told, in_port)
        in_r = told.get("original", told.get("plain", told["port"]))
        theirs = changed(answer, outcome=as_outcome(in_r))
        if departs := judge(answer, theirs, in_port.departures).word == DEPARTURE:
            held = f"Call {len(calls)} is tested against the port's own answer, not the original's."
            notes += [f"{held} {departure.value}" for departure in in_port.departures]
        else:
            answer = theirs
        if told["changes_data"][0]:
            notes.append(
                f"A statistic of call {len(calls)} changes the script's data.table in place. In "
                "Python the data stay as they are, so the test may fail. Let it work on a copy()."
            )
        request = session.requests[told["id"][0]]
        calls.append(call := KeptCall(told["name"][0], request, told, answer, departs))
        if call.name != "MMSE2":
            call.translate(in_port.statistics)
    return calls, notes + _notes_on_other_calls(session, within_cap)


def _notes_on_other_calls(session: Session, within_cap: set[str]) -> list[str]:
    others = [c for key, c in session.calls.items() if not c.is_nested and key not in within_cap]
    n_combined = sum(call.is_combine for call in others)
    notes = []
    if n_repeated := len(others) - n_combined:
        notes.append(
            f"Left out {n_repeated:,} more call(s) from loops; {option('repeats')} keeps more."
        )
    if n_combined:
        notes.append(
            f"Left out {n_combined:,} call(s) of addinf_combine or addinf_power. In Python, write "
            "them with ai.combine and ai.power."
        )
    return notes


def _notes_on_statistics(calls: Sequence[KeptCall]) -> list[str]:
    numbers: dict[str, dict[str, None]] = {}
    for number, call in enumerate(calls):
        for statistic in call.statistics:
            if statistic.in_python is None:
                numbers.setdefault(statistic.reason.rstrip("."), {})[str(number)] = None
    return [
        f"A statistic of call {', '.join(held)} stays in R, because {reason}."
        for reason, held in numbers.items()
    ]


def _settled(
    calls: list[KeptCall], test: Callable[[Sequence[KeptCall]], dict[int, str]]
) -> tuple[list[KeptCall], dict[int, str]]:
    """The calls as they were last tested, with statistics back in R where that helps; and failures.

    A resample can tell a translation from R's code, most often by a model that has no fit on it.
    """
    failures, tested = test(calls), calls
    for only_models in (True, False):
        moved = {n: calls[n].with_more_in_r(only_models=only_models) for n in failures}
        moved = {n: call for n, call in moved.items() if call.statistics != calls[n].statistics}
        if moved:
            tested = [moved.get(n, call) for n, call in enumerate(calls)]
            failures = test(tested)
            calls = [calls[n] if n in failures else call for n, call in enumerate(tested)]
    if any(call is not last for call, last in zip(calls, tested, strict=True)):
        failures = test(calls)
    return calls, failures


def _write_and_test(
    draft: Path, names: Names, recording: Recording, origin: str, calls: Sequence[KeptCall]
) -> dict[int, str]:
    """The message of each call that fails."""
    writer = Writer(names, recording.addinf_version, stored_values=draft.parent)
    module, test, data = (draft / name for name in names.all)
    if draft.exists():
        shutil.rmtree(draft)
    data.mkdir(parents=True)
    module.write_text(writer.module(recording.script, calls), "utf-8", "backslashreplace")
    test.write_text(writer.test(len(calls), origin), "utf-8")
    for name, content in writer.files.items():
        (data / name).write_bytes(content)
    recording.save(data / ANSWERS)
    try:
        failures = trial.failures_in_a_fresh_python(test)
    except ChildProcessError as error:
        return dict.fromkeys(range(len(calls)), f"The test did not run to its end: {error}")
    return {
        int(name.rpartition("_")[2]): message.replace(f"{draft}{os.sep}", "")
        for name, message in failures.items()
    }
