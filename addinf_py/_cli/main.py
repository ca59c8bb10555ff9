"""`addinf`: its commands, and its exit codes."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from addinf_py._errors import InputError
from addinf_py._text import printable, tell
from addinf_py._version import __version__

_COMMANDS = ("install", "run", "check", "port", "order", "backtest")
"""Each is a module here."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)}. See {self.prog} --help.\n")


def _parse(arguments: list[str]) -> argparse.Namespace:
    # An abbreviation that works today could turn ambiguous when an option is added.
    parser = _Parser(
        prog="addinf",
        description="Run, check and translate R scripts that use the package AddInf, or plan "
        "orders from a sales history.",
        epilog="For a command's options: addinf COMMAND --help",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"addinf {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    # A command need not wait for the others' imports.
    for name in [name for name in _COMMANDS if [name] == arguments[:1]] or _COMMANDS:
        module = importlib.import_module(f"addinf_py._cli.{name}")
        command = commands.add_parser(name, allow_abbrev=False, **module.HELP)
        module.add_arguments(command)
        command.set_defaults(execute=module.execute)
    split = len(arguments)
    if arguments[:1] in (["run"], ["check"], ["port"]) and "--" in arguments:
        # Split here, because argparse would drop a second "--" from the script's arguments.
        split = arguments.index("--")
    options, unknown = parser.parse_known_args(arguments[:split])
    if unknown:
        message = f"unrecognized arguments: {' '.join(unknown)}"
        if getattr(options, "by", None) and not unknown[0].startswith("-"):
            message += (
                ". For several columns, repeat --by, as in --by store --by item. Put quotes around "
                "a name with spaces"
            )
        # argparse would point to the list of commands, and not to this command's options.
        commands.choices[options.command].error(message)
    if split < len(arguments):
        options.args += arguments[split + 1 :]
    return options


def _give_up_output() -> None:
    """Python's own flush at exit would fail again, and change the exit code."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parse(list(sys.argv[1:] if arguments is None else arguments))
    if isinstance(sys.stdout, io.TextIOWrapper):
        if isinstance(sys.stdout.buffer, io.FileIO):
            # Unbuffered, Python drops what a full disk does not take, without an error.
            lines = io.BufferedWriter(io.FileIO(sys.stdout.fileno(), "w", closefd=False))
            sys.stdout = io.TextIOWrapper(lines, sys.stdout.encoding, line_buffering=True)
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        code = options.execute(options)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has left.
        _give_up_output()
        return 141
    except OSError as error:
        tell("error", f"{error.filename}: {error.strerror}." if error.filename else error)
        try:
            sys.stdout.flush()
        except OSError:
            _give_up_output()
        return 2
    except (InputError, ImportError) as error:
        tell("error", error)
        return 2
    except MemoryError:
        tell("error", "there is too little memory. Split the file, or close other programs.")
        return 2
    except KeyboardInterrupt:
        tell("stopped", "interrupted by Ctrl-C.")
        return 130
    return code
