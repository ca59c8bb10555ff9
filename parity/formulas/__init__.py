"""Generated formulas against R's model matrices: live, or from a recorded set."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from addinf_py._files import write_atomically
from parity.formulas.example import Example

_RECORDING = Path(__file__).parent / "recorded.json"


def record(examples: Sequence[Example]) -> None:
    """Keeps a digest of each design, since the matrices would take megabytes."""
    lines = []
    for example in examples:
        in_r = None
        if built := example.in_r():
            digest = [[float(f"{x:.11g}") for x in line] for line in built.digest()]
            in_r = {"names": built.names, "rows": len(built.columns), "digest": digest}
        lines.append(json.dumps({"example": asdict(example), "r": in_r}))
    write_atomically(_RECORDING, "[\n" + ",\n".join(lines) + "\n]\n")


def recorded() -> list[tuple[Example, dict[str, Any] | None]]:
    """Each example with what R made of it, or None where R stopped."""
    entries = json.loads(_RECORDING.read_text(encoding="utf-8"))
    return [(Example(**entry["example"]), entry["r"]) for entry in entries]
