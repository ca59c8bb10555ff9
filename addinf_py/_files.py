"""Writing a file so that a failure never leaves half of one."""

from __future__ import annotations

import os
import secrets
from pathlib import Path

from addinf_py._errors import InputError


def check_writable(path: Path, name: str) -> None:
    """Fail before the work is done, not after."""
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise InputError(f"{name} must be a file in a folder that can be written to; got {path}.")


def write_atomically(path: Path, text: str) -> None:
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with draft.open("x", encoding="utf-8", errors="backslashreplace", newline="\n") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
