"""Censored samples, as R code that defines `time` and `censored`.

R makes the data and hands them to Python, so a recording holds them too. The named sets come with
R's survival package (Terry Therneau and others, LGPL), whose help pages credit their collectors.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from parity.case import Case, Outputs
from parity.references import Reference

SURVIVAL_SETS = {
    "aml": "time <- aml$time; censored <- aml$status == 0",
    "lung": "time <- lung$time; censored <- lung$status == 1",
    "ovarian": "time <- ovarian$futime; censored <- ovarian$fustat == 0",
    "veteran": "time <- veteran$time; censored <- veteran$status == 0",
    "kidney": "time <- kidney$time; censored <- kidney$status == 0",
}


def capped(seed: int, demand: str, limit: str) -> str:
    return f"""
        set.seed({seed}, sample.kind = "Rejection")
        demand <- {demand}; limit <- {limit}
        time <- pmin(demand, limit); censored <- demand > limit
    """


def on_sample(
    name: str,
    reference: Reference,
    sample: str,
    r: str,
    python: Callable[..., Outputs],
    **options: Any,
) -> Case:
    code = f"{sample}\nc(list(data.time = time, data.censored = censored), {{ {r} }})"
    return Case(name, reference, code, python, **options)
