"""A progress bar for long runs that somebody is watching."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from addinf_py._inputs import as_switch

# A shorter run would only flash its bar.
_QUIET_SECONDS = 2.0


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _in_terminal() -> bool:
    return hasattr(sys.stderr, "isatty") and sys.stderr.isatty()


@contextmanager
def progress_bar(total: int, unit: str, show: bool | None) -> Iterator[Callable[[int], object]]:
    """Yield a function that advances the bar. `show=None` leaves the choice to the setting."""
    is_watched = _in_terminal() or _in_notebook()
    wanted = is_watched if show is None else as_switch(show, "progress")
    if not wanted:
        yield lambda done: None
        return
    with warnings.catch_warnings():
        # Without ipywidgets, tqdm warns and then falls back on a text bar, which is fine.
        warnings.simplefilter("ignore")
        from tqdm.auto import tqdm

    with tqdm(total=total, unit=unit, leave=False, delay=0 if show else _QUIET_SECONDS) as bar:
        yield bar.update
