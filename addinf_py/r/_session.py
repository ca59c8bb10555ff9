"""One run of a script in Rscript, with the port listening for its calls.

The script has a process of its own rather than an embedded R. Its arguments, input, output, errors
and `quit` are then Rscript's by construction, and it can fork or start a cluster.
"""

from __future__ import annotations

import hmac
import os
import secrets
import socketserver
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from addinf_py._errors import InputError
from addinf_py._inputs import show
from addinf_py.r import _rscript
from addinf_py.r._calls import Conversation, PortCall
from addinf_py.r._wire import Link
from addinf_py.testing._factors import RecordedFactors


def as_script(script: Any) -> Path:
    if not isinstance(script, str | os.PathLike) or not os.path.isfile(script):
        raise InputError(f"The script must be a file; there is none at {str(script)[:200]!r}.")
    return Path(script)


def as_arguments(args: Any) -> list[str]:
    if isinstance(args, str) or not isinstance(args, Sequence):
        raise InputError(f"args must be a list, with an entry per argument; got {show(args)}.")
    return [str(argument) for argument in args]


@dataclass
class Session:
    version: str
    folder: Path
    """Temporary, for the stand-in's library."""
    on_warning: Callable[[str], object] = lambda message: None
    recorded_factors: RecordedFactors = field(default_factory=RecordedFactors)
    calls: dict[str, PortCall] = field(default_factory=dict)
    comparisons: list[dict[str, Any]] = field(default_factory=list)
    left_in: str | None = None
    """The statistic and resample at which the latest call was cut short."""
    _warned: set[str] = field(default_factory=set)
    _fault: Exception | None = None

    def run(
        self,
        script: Any,
        args: Sequence[str],
        *,
        variables: Mapping[str, str] | None = None,
        stdout: Any = None,
        stderr: Any = None,
    ) -> int:
        """The script's exit code."""
        # Rscript would take a name that begins with a dash for an option.
        name = os.path.join(".", script) if str(script).startswith("-") else str(script)
        command = [_rscript.require_program("Rscript"), name, *args]
        self._install_stand_in()
        # Other users of the machine can reach the port too, so a caller must know this.
        token = secrets.token_hex(16)

        def handle(connection: Any, *_: Any) -> Any:
            self._serve(Link(connection), token)

        with _Server(("127.0.0.1", 0), handle) as server:
            threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
            settings = {
                **(variables or {}),
                "R_PROFILE": str(_rscript.R_FILES / "profile.R"),
                "ADDINF_PY_SITE_PROFILE": os.environ.get("R_PROFILE", ""),
                "ADDINF_PY_LIBRARY": str(self.folder),
                "ADDINF_PY_PORT": str(server.server_address[1]),
                "ADDINF_PY_TOKEN": token,
            }
            try:
                code = _rscript.execute(command, settings, stdout, stderr)
            finally:
                server.shutdown()
        if self._fault is not None:
            raise self._fault
        return code

    def _install_stand_in(self) -> None:
        skipped = ("--no-test-load", "--no-byte-compile", "--no-docs", "--no-staged-install")
        command = [_rscript.require_program("R"), "--vanilla", "CMD", "INSTALL", *skipped]
        command += ["-l", str(self.folder), str(_rscript.R_FILES / "AddInf")]
        variables = {"ADDINF_PY_VERSION": self.version}
        _rscript.prepare("install the stand-in for AddInf", command, variables)

    def _serve(self, link: Link, token: str) -> None:
        try:
            # R hangs up when a statistic fails, and tells why in its own way.
            with suppress(ConnectionError):
                if hmac.compare_digest(link.read(len(token)), token.encode()):
                    link.send(self._reply(link, link.receive()))
        except Exception as error:  # A fault of ours must not pass for an error in the script.
            self._fault = error

    def _reply(self, link: Link, request: dict[str, Any]) -> Any:
        if request["request"] == ["compare"]:
            self.comparisons.append(request)
            return None
        if request["request"] == ["left"]:
            number = int(request["resample"][0])
            place = f"resample {number}" if number else "the data"
            self.left_in = f"{request['label'][0]}, on {place}"
            return None
        self.left_in = None
        conversation = Conversation(link, request, self.version, self.recorded_factors)
        call = self.calls[request["id"][0]] = conversation.call
        order = conversation.final_order()
        for message in [departure.value for departure in call.departures] + call.warnings:
            if message not in self._warned:
                self._warned.add(message)
                self.on_warning(message)
        return order


class _Server(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 128
