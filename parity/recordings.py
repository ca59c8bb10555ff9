"""R's outputs, kept as JSON so that parity is checked on machines without R."""

from __future__ import annotations

import functools
import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from parity import bridge
from parity.case import Case
from parity.references import Reference

FOLDER = Path(__file__).parent / "recorded"


class StaleRecordingError(Exception):
    """The case's R code has changed since it was recorded."""


def _fingerprint(case: Case) -> str:
    return hashlib.sha256("".join(case.r.split()).encode()).hexdigest()[:16]


@functools.cache
def _recorded(path: Path) -> dict[str, Any]:
    return json.loads(path.read_text(encoding="utf-8"))["cases"] if path.exists() else {}


def load(case: Case) -> dict[str, np.ndarray] | None:
    entry = _recorded(FOLDER / f"{case.reference.name}.json").get(case.name)
    if entry is None:
        return None
    if entry["r_code"] != _fingerprint(case):
        raise StaleRecordingError("the R code has changed; run `python -m parity --record`")
    return {name: np.array(values, dtype=float) for name, values in entry["outputs"].items()}


def record(reference: Reference, cases: Sequence[Case]) -> None:
    """Run the cases of one reference live and rewrite its file, a line per case."""
    lines = []
    for case in cases:
        outputs = {name: v.tolist() for name, v in bridge.run(reference, case.r).items()}
        entry = {"r_code": _fingerprint(case), "outputs": outputs}
        lines.append(f"{json.dumps(case.name)}: {json.dumps(entry)}")
    source, body = json.dumps(bridge.provenance(reference)), ",\n".join(lines)
    text = f'{{"source": {source},\n"cases": {{\n{body}\n}}}}\n'
    (FOLDER / f"{reference.name}.json").write_text(text, encoding="utf-8")
    _recorded.cache_clear()
