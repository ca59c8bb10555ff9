"""Carrying warnings from a worker's process to the caller's."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from addinf_py._errors import AddInfWarning, issue


class Caught(NamedTuple):
    category: type[Warning]
    text: str
    filename: str
    lineno: int


# The warnings' filters belong to the whole process, and a worker may run several tasks in threads.
# So the first task to start redirects them, and the last to end puts them back.
_lock, _redirection = threading.Lock(), ExitStack()
_by_thread: dict[int, list[Caught]] = {}
_already_shown: dict[Any, Any] = {}


def _keep(message: Any, category: type[Warning], filename: str, lineno: int, *_: Any) -> None:
    _by_thread.get(threading.get_ident(), []).append(
        Caught(category, str(message), filename, lineno)
    )


@contextmanager
def catching() -> Iterator[list[Caught]]:
    with _lock:
        if not _by_thread:
            _redirection.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always")
            warnings.showwarning = _keep  # type: ignore[assignment]
        caught = _by_thread[threading.get_ident()] = []
    try:
        yield caught
    finally:
        with _lock:
            del _by_thread[threading.get_ident()]
            if not _by_thread:
                _redirection.close()


def reissue(caught: Sequence[Caught]) -> None:
    for category, text, filename, lineno in caught:
        if issubclass(category, AddInfWarning):
            issue(category(text))
        else:
            warnings.warn_explicit(text, category, filename, lineno, registry=_already_shown)
