"""The batched bootstrap, on one core or many."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from addinf_py._errors import NotIdentifiedError, warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._resampling.data import Data
from addinf_py._resampling.draws import Draws
from addinf_py._resampling.progress import progress_bar
from addinf_py._resampling.schemes import Drawn, Scheme
from addinf_py._resampling.statistic import Batch, Statistic
from addinf_py._resampling.workers import count_workers, run_tasks, split_work

# A batch of this many cells stays in the processor's cache. Each batch has its own NumPy seed,
# so another value would change every seeded result of `combine`.
BATCH_CELLS = 2**16
MAX_UNDEFINED_SHARE = 0.2
# Plain callables may be slow, so they report progress more often than once a batch.
_PLAIN_RESAMPLES_AT_ONCE = 128


class _Piece(NamedTuple):
    numbers: Indices
    values: Floats
    at_bound: Flags


@dataclass(frozen=True)
class Bootstrap:
    """All that a worker needs, apart from its random numbers."""

    data: Data
    statistics: Sequence[Statistic]
    sizes: Sequence[int]
    scheme: Scheme
    n_resamples: int
    batch_size: int

    def run(self, draws: Draws, n_jobs: Any, progress: bool | None) -> Floats:
        """The statistics side by side, a row per usable resample."""
        n_workers = count_workers(n_jobs)
        values = np.empty((self.n_resamples, sum(self.sizes)))
        at_bound = np.empty((self.n_resamples, len(self.sizes)), bool)
        with progress_bar(self.n_resamples, "resample", progress) as advance:

            def receive(piece: _Piece) -> None:
                values[piece.numbers], at_bound[piece.numbers] = piece.values, piece.at_bound
                advance(piece.numbers.size)

            if n_workers == 1:
                for piece in self._pieces(draws, range(self.n_resamples)):
                    receive(piece)
            else:
                run_tasks(_work, self._tasks(draws, n_workers), n_workers, receive)
        return self._usable(values, at_bound)

    def _draw(self, draws: Draws, batch: int) -> Drawn:
        count = min(self.batch_size, self.n_resamples - batch * self.batch_size)
        return self.scheme.draw(draws.for_batch(batch), count)

    def _batches(self, span: range) -> range:
        return range(span.start // self.batch_size, -(-span.stop // self.batch_size))

    def _tasks(self, draws: Draws, n_workers: int) -> list[tuple[Bootstrap, Draws, range]]:
        """A starting state for each span of resamples; `draws` ends where one core leaves it."""

        def skip(start: int, stop: int) -> None:
            draws.skip(range(start, stop), lambda batch: self._draw(draws, batch))

        tasks, reached = [], 0
        for span in split_work(self.n_resamples, n_workers):
            first = self._batches(span).start
            skip(reached, first)
            tasks.append((self, draws.snapshot(), span))
            reached = first
        skip(reached, self._batches(range(self.n_resamples)).stop)
        return tasks

    def _pieces(self, draws: Draws, span: range) -> Iterator[_Piece]:
        all_batched = all(statistic.is_batched for statistic in self.statistics)
        step = self.batch_size if all_batched else _PLAIN_RESAMPLES_AT_ONCE
        for batch in self._batches(span):
            for places, rows in self._draw(draws, batch):
                numbers = batch * self.batch_size + places
                first, last = numbers.searchsorted((span.start, span.stop))
                for start in range(first, last, step):
                    part = slice(start, min(start + step, last))
                    yield self._evaluate(Batch(self.data, rows[part]), numbers[part])

    def _evaluate(self, batch: Batch, numbers: Indices) -> _Piece:
        columns = []
        at_bound = np.zeros((numbers.size, len(self.sizes)), bool)
        for place, (statistic, size) in enumerate(zip(self.statistics, self.sizes, strict=True)):
            evaluated = statistic.evaluate(batch, size, numbers)
            columns.append(evaluated.values)
            if evaluated.at_bound is not None:
                at_bound[:, place] = evaluated.at_bound
        return _Piece(numbers, np.concatenate(columns, axis=1), at_bound)

    def _usable(self, values: Floats, at_bound: Flags) -> Floats:
        """Account for every resample on which a statistic has no value."""
        if not at_bound.any() and np.isfinite(values).all():
            return values
        starts = np.cumsum(self.sizes) - self.sizes
        missing = np.logical_or.reduceat(~np.isfinite(values), starts, axis=1)
        undefined = missing | at_bound
        counts = " and ".join(
            f"{statistic.label} has no value in {count} of {self.n_resamples} resamples "
            f"({count / self.n_resamples:.1%})"
            for statistic, count in zip(self.statistics, undefined.sum(axis=0), strict=True)
            if count
        )
        if undefined.any(axis=1).mean() > MAX_UNDEFINED_SHARE:
            raise NotIdentifiedError(
                f"{counts}; above {MAX_UNDEFINED_SHARE:.0%} its variance cannot be estimated. "
                "Use more data, or for censored values a lower quantile or a fitted family."
            )
        handling = []
        if at_bound.any():
            handling.append("an unreached quantile counts at its lower bound")
        if missing.any():
            handling.append("resamples with a missing or infinite value are left out")
        warn(
            f"{counts}: {' and '.join(handling)}. Such resamples tend to be the extreme ones, so "
            "the variance is probably too small."
        )
        return values[~missing.any(axis=1)]


def _work(bootstrap: Bootstrap, draws: Draws, span: range) -> _Piece:
    pieces = zip(*bootstrap._pieces(draws.snapshot(), span), strict=True)
    return _Piece(*(np.concatenate(part) for part in pieces))
