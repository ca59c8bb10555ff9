"""Every module in this folder offers a list named `CASES`."""

from __future__ import annotations

import functools
import importlib
import pkgutil
from collections import Counter

from parity.case import Case


@functools.cache
def all_cases() -> list[Case]:
    modules = (f"{__name__}.{found.name}" for found in pkgutil.iter_modules(__path__))
    cases = [case for module in modules for case in importlib.import_module(module).CASES]
    if repeated := [name for name, n in Counter(case.name for case in cases).items() if n > 1]:
        raise ValueError(f"Recordings go by name, so each case needs its own; {repeated} repeat.")
    return sorted(cases, key=lambda case: case.reference.name)
