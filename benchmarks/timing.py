"""Timing, and the line that reports a ratio."""

from __future__ import annotations

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Figure:
    label: str
    value: float | None
    """None if the comparison could not run."""
    detail: str = ""
    at_least: float = -np.inf
    at_most: float = np.inf
    worst: float | None = None
    """For a miss that docs/reference/missed-targets.md lists: what is reached, with room for noise.
    Up to this, the verdict is "short", and the command does not fail."""

    @property
    def is_short(self) -> bool:
        return self.value is not None and not self.at_least <= self.value <= self.at_most

    @property
    def missed(self) -> bool:
        if self.value is None or self.worst is None:
            return self.is_short
        return not min(self.at_least, self.worst) <= self.value <= max(self.at_most, self.worst)

    def __str__(self) -> str:
        ends = [
            f"{sign} {x:g}"
            for sign, x in ((">=", self.at_least), ("<=", self.at_most))
            if np.isfinite(x)
        ]
        verdict = "MISSED" if self.missed else "short" if self.is_short else "met" if ends else ""
        value, verdict = ("-", "skipped") if self.value is None else (f"{self.value:.2f}", verdict)
        return f"{self.label:<66}{value:>8}  {', '.join(ends):<12}{verdict:<9}{self.detail}"


def seconds(work: Callable[[], Any]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def best_times(*works: Callable[[], Any], rounds: int = 5) -> list[float]:
    """The least time of each. They take turns, so that a busy moment hits all alike.

    Short work goes on for a few seconds, since a busy spell can outlast all its rounds.
    """
    times: list[list[float]] = []
    while len(times) < rounds or (rounds > 1 and np.sum(times) < 3):
        times.append([seconds(work) for work in works])
    return np.min(times, axis=0).tolist()


def ms(*times: float) -> str:
    return " / ".join(f"{1000 * t:.4g}" for t in times) + " ms"


def tenfold(label: str, small: float, large: float) -> Figure:
    """A sort's extra would make it 12; the rest is room for noise."""
    return Figure(label, large / small, ms(large, small), at_most=13)


def peak_megabytes(label: str, code: str, at_most: float) -> Figure:
    """Of a new process. VmHWM, unlike ru_maxrss, does not start from its parent's size."""
    if sys.platform != "linux":
        return Figure(label, None, "measured on Linux only")
    code += "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)
    return Figure(label, int(done.stdout.split()[-1]) * 1024 / 1e6, at_most=at_most)


def speedup(label: str, ours: float, peers: dict[str, float], at_least: float = -np.inf) -> Figure:
    """The fastest peer's time over ours."""
    detail = ", ".join(f"{name} {ms(t)}" for name, t in {"ours": ours, **peers}.items())
    return Figure(label, min(peers.values()) / ours, detail, at_least=at_least)
