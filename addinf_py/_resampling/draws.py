"""Where each batch of resamples gets its random integers.

Resamples are cut into batches whose size depends on the data alone. A worker can start at any
batch, so the number of workers never changes a result.
"""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np

from addinf_py._errors import InputError
from addinf_py._inputs import Indices, as_integer, show
from addinf_py._resampling.rstream import R_INTEGER_MAX, RStream

Integers: TypeAlias = Callable[[int, int], Indices]
"""``integers(n, size)`` draws `size` values from 0 to ``n - 1``."""


@dataclass(frozen=True)
class SeededDraws:
    """NumPy's generator, with a seed of its own for each batch."""

    entropy: tuple[int, ...]

    def for_batch(self, batch: int) -> Integers:
        generator = np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=(batch,)))
        return lambda n, size: generator.integers(n, size=size, dtype=np.intp)

    def skip(self, batches: range, draw: Callable[[int], object]) -> None:
        """Nothing to do: no batch depends on an earlier one."""

    def stream_for_statistics(self) -> RStream:
        """For those written in R, so that the seed settles what they draw too."""
        return RStream(self.entropy[0] % R_INTEGER_MAX)

    def snapshot(self) -> SeededDraws:
        return self

    def normals(self, size: int) -> Any:
        return np.random.default_rng(self.entropy).standard_normal(size)


@dataclass(frozen=True)
class StreamDraws:
    """R's stream, where each batch goes on from the end of the one before."""

    stream: RStream

    def for_batch(self, batch: int) -> Integers:
        return self.stream.sample

    def skip(self, batches: range, draw: Callable[[int], object]) -> None:
        """Draw and discard: the words that rejection consumes cannot be counted in advance."""
        for batch in batches:
            draw(batch)

    def stream_for_statistics(self) -> RStream:
        return self.stream

    def snapshot(self) -> StreamDraws:
        return copy.deepcopy(self)

    def normals(self, size: int) -> Any:
        return self.stream.rnorm(size)


@dataclass(frozen=True)
class GivenDraws:
    """Rows that another program draws, batch after batch. For one worker."""

    integers: Integers

    def for_batch(self, batch: int) -> Integers:
        return self.integers


Draws: TypeAlias = SeededDraws | StreamDraws


def as_draws(rng: Any) -> Draws:
    """The draws for None, a seed, a NumPy generator or an `RStream`."""
    if isinstance(rng, GivenDraws):
        return cast(Draws, rng)
    if isinstance(rng, RStream):
        return StreamDraws(rng)
    if isinstance(rng, int | np.integer):
        rng = as_integer(rng, "rng", 0)
    elif not (rng is None or isinstance(rng, np.random.Generator | np.random.SeedSequence)):
        raise InputError(
            f"rng must be a whole-number seed, a NumPy Generator or an RStream; got {show(rng)}."
        )
    return SeededDraws(tuple(np.random.default_rng(rng).integers(2**32, size=4).tolist()))
