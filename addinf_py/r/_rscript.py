"""Finding R, and running its programs."""

from __future__ import annotations

import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from addinf_py._errors import InputError

R_FILES = Path(__file__).parent
_SECONDS_TO_STOP = 2


def find_program(name: str) -> str | None:
    """`R` or `Rscript`, from R_HOME if that is set."""
    home = os.environ.get("R_HOME")
    return shutil.which(name, path=str(Path(home, "bin")) if home else None)


def require_program(name: str) -> str:
    if (program := find_program(name)) is None:
        where = "under R_HOME" if os.environ.get("R_HOME") else "on the PATH"
        raise ImportError(f"R is not installed: there is no {name} {where}. Install R first.")
    return program


def execute(
    command: Sequence[str], variables: Mapping[str, str], stdout: Any = None, stderr: Any = None
) -> int:
    """The exit code, as a shell would give it. Ctrl-C stops R too."""
    environment = {**os.environ, **variables}
    # In the C locale, Python sets this for itself as it starts. Rscript alone would not have it.
    if sys.flags.utf8_mode and sys.version_info < (3, 15) and "PYTHONUTF8" not in environment:
        environment.pop("LC_CTYPE", None)
    with subprocess.Popen(command, env=environment, stdout=stdout, stderr=stderr) as process:
        try:
            code = process.wait()
        except BaseException:
            # An interrupt lets R close its files. A script can catch one, so it may need more.
            process.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
            try:
                process.wait(_SECONDS_TO_STOP)
            except subprocess.TimeoutExpired:
                process.kill()
            raise
    return code if code >= 0 else 128 - code


def prepare(task: str, command: Sequence[str], variables: Mapping[str, str]) -> None:
    """Run a step that must succeed, and whose output is of no interest if it does."""
    done = subprocess.run(
        command, env={**os.environ, **variables}, stdin=subprocess.DEVNULL, capture_output=True
    )
    if done.returncode:
        raise InputError(f"R could not {task}: {last_error(done.stderr.decode(errors='replace'))}")


def last_error(stderr: str) -> str:
    """R's final message on one line."""
    text = stderr.strip().removesuffix("Execution halted")
    start = text.rfind("\nError") + 1
    return " ".join(text[start:].split())[:1000]
