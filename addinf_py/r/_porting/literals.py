"""Values as Python code. Text from a script stays text, and every bit of a float is kept."""

from __future__ import annotations

import keyword
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from addinf_py._text import printable

WIDTH = 100
INDENT = "    "


def text(value: str) -> str:
    written = repr(value)
    return written if "'" in value or '"' in value else f'"{written[1:-1]}"'


def number(value: float) -> str:
    if not math.isfinite(value):
        return f'float("{value}")'
    return (
        str(int(value)) if float(value).is_integer() and abs(value) < 1e15 else repr(float(value))
    )


def numbers(values: Any) -> str:
    """A number for one value, else nested lists."""
    array = np.asarray(values, float)
    return number(array.item()) if array.size == 1 else _nested(array)


def _nested(array: Any) -> str:
    return bracketed("[", [*map(_nested, array)], "]") if array.ndim else number(array.item())


def bracketed(opening: str, entries: Sequence[str], closing: str, margin: int = 24) -> str:
    """On one line if that fits after `margin` characters, or else an entry per line."""
    line = f"{opening}{', '.join(entries)}{closing}"
    if len(line) + margin <= WIDTH and "\n" not in line:
        return line
    return "\n".join([opening, *(indented(f"{entry},") for entry in entries), closing])


def indented(code: str) -> str:
    return "\n".join(INDENT + line if line else line for line in code.split("\n"))


def comment(remark: str) -> str:
    room = WIDTH - len(INDENT) - len("# ")
    line = printable(remark)
    return f"# {line if len(line) <= room else line[: room - 3] + '...'}"


def identifier(name: str) -> str:
    plain = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:40]
    return plain if plain.isidentifier() and not keyword.iskeyword(plain) else f"script_{plain}"
