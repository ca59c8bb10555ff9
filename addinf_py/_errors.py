"""The package's exceptions and warnings."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """An argument is invalid. The message names the argument and its value, and says what to do.

    Examples
    --------
    >>> import addinf_py as ai
    >>> try:
    ...     ai.RStream(1, sample_kind="Round")
    ... except ai.InputError as error:
    ...     print(error)
    sample_kind must be one of 'Rejection', 'Rounding'; got 'Round'.
    """


class NotIdentifiedError(ValueError):
    """The input is valid, but the data cannot answer the question.

    Attributes
    ----------
    lower_bound : float or None
        The least that the answer can be, if the data show that much. For example, a quantile that a
        Kaplan-Meier curve never reaches is at least the largest value observed.

    Examples
    --------
    >>> import addinf_py as ai
    >>> curve = ai.kaplan_meier([10, 20, 30, 40], censored=[False, True, True, True])
    >>> try:
    ...     ai.newsvendor(curve, price=2, cost=1)
    ... except ai.NotIdentifiedError as error:
    ...     print(error.lower_bound)
    40.0
    """

    def __init__(self, message: str, lower_bound: float | None = None) -> None:
        super().__init__(message)
        self.lower_bound = lower_bound


class AddInfWarning(UserWarning):
    """A result was computed, but may not be reliable. The message says why.

    Examples
    --------
    >>> import warnings, addinf_py as ai
    >>> curve = ai.kaplan_meier([10, 20, 30], censored=[False, True, True])
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", ai.AddInfWarning)
    ...     curve.quantile(0.5)
    nan
    """


class DoubtWarning(AddInfWarning):
    """A warning that puts the estimate itself in question."""


class MisreadingWarning(AddInfWarning):
    """A file was read by a guess, or only in part, which may be the cause of a later error."""


# `warnings.catch_warnings` is shared by all threads, so it cannot tell whose warning is whose.
_collector: ContextVar[list[AddInfWarning] | None] = ContextVar("collector", default=None)


def warn(message: str, *, casts_doubt: bool = False) -> None:
    """Issue an `AddInfWarning`, or a `DoubtWarning` if it puts the estimate in question."""
    issue(DoubtWarning(message) if casts_doubt else AddInfWarning(message))


def issue(warning: Warning) -> None:
    """Collect the warning, or else point it at the caller's line, however deep we are."""
    if isinstance(warning, AddInfWarning) and (collected := _collector.get()) is not None:
        collected.append(warning)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("addinf_py", "functools")):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[AddInfWarning]]:
    """Hold back the package's own warnings, in a list."""
    collected: list[AddInfWarning] = []
    token = _collector.set(collected)
    try:
        yield collected
    finally:
        _collector.reset(token)
