"""R's outputs, kept as JSON so that parity is checked on machines without R."""

from __future__ import annotations

import functools
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from addinf_py._files import write_atomically
from parity import bridge, version1
from parity.case import Case
from parity.references import Reference

FOLDER = Path(__file__).parent / "recorded"


class StaleRecordingError(Exception):
    """The case's R code has changed since it was recorded, or the file is damaged."""


def _fingerprint(code: str) -> str:
    return hashlib.sha256("".join(code.split()).encode()).hexdigest()[:16]


@functools.cache
def _stored(path: Path) -> dict[str, Any]:
    if not path.exists():
        return {"cases": {}}
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        return {"source": stored["source"], "cases": dict(stored["cases"])}
    except (ValueError, KeyError, TypeError) as error:
        raise StaleRecordingError(f"{path.name} is damaged ({error}); restore it") from None


def load(case: Case) -> dict[str, np.ndarray] | None:
    entry = _stored(FOLDER / f"{case.reference.name}.json")["cases"].get(case.name)
    if entry is None:
        return None
    if entry["r_code"] not in map(_fingerprint, version1.spellings(case.r)):
        raise StaleRecordingError("the R code has changed; run `python -m parity --record`")
    return {name: np.array(values, dtype=float) for name, values in entry["outputs"].items()}


def record(reference: Reference, cases: Sequence[Case], *, keep_others: bool = False) -> None:
    """Run cases of one reference live and rewrite its file, a line per case."""
    path, source = FOLDER / f"{reference.name}.json", bridge.provenance(reference)
    stored = _stored(path) if keep_others else {"cases": {}}
    entries, of_file = dict(stored["cases"]), stored.get("source", source)
    for case in cases:
        outputs = {name: v.tolist() for name, v in bridge.run(reference, case.r).items()}
        entries[case.name] = {"r_code": _fingerprint(case.r), "outputs": outputs}
        if source != of_file:
            entries[case.name]["source"] = source
    body = ",\n".join(f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    write_atomically(path, f'{{"source": {json.dumps(of_file)},\n"cases": {{\n{body}\n}}}}\n')
    _stored.cache_clear()
