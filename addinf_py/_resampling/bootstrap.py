"""The batched bootstrap, on one core or many."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from addinf_py._errors import InputError, warn
from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._resampling.data import Data
from addinf_py._resampling.draws import Draws, StreamDraws
from addinf_py._resampling.progress import progress_bar
from addinf_py._resampling.replicates import Replicates
from addinf_py._resampling.rstream import ACTIVITY
from addinf_py._resampling.schemes import Drawn, Scheme
from addinf_py._resampling.statistic import Batch, Statistic
from addinf_py._resampling.workers import count_workers, run_tasks, split_work

# A batch of this many cells stays in the processor's cache. Each batch has its own NumPy seed,
# so another value would change every seeded result of `combine`.
BATCH_CELLS = 2**16
# Plain callables may be slow, so they report progress more often than once a batch.
_PLAIN_RESAMPLES_AT_ONCE = 128


class _Piece(NamedTuple):
    """The results on some resamples, whose places in the whole run are `numbers`."""

    numbers: Indices
    values: Floats
    at_bound: Flags
    counts: Floats
    """A row for each of `numbers` that is below `n_counted`."""


class _StatisticDrawsError(Exception):
    """A statistic took random numbers that resamples drawn ahead have already used."""


@dataclass(frozen=True)
class Bootstrap:
    """All that a worker needs, apart from its random numbers."""

    data: Data
    statistics: Sequence[Statistic]
    sizes: Sequence[int]
    """How many values each statistic gives."""
    scheme: Scheme
    n_resamples: int
    n_counted: int
    """For how many of the first resamples to keep the count of each row or cluster."""
    batch_size: int

    def run(self, draws: Draws, n_jobs: Any, progress: bool | None) -> Replicates:
        """Every statistic on every resample."""
        n_workers = count_workers(n_jobs)
        foreign = [statistic.label for statistic in self.statistics if statistic.is_foreign]
        if foreign and n_workers > 1:
            raise InputError(
                f"{foreign[0]} runs in this process's R, which workers cannot share; got "
                f"n_jobs={n_jobs}. Use n_jobs=1, or write it in Python."
            )
        if not isinstance(draws, StreamDraws) or all(s.is_batched for s in self.statistics):
            return self.in_batches(draws, n_workers, progress)
        start = draws.stream.random_seed
        try:
            return self.in_batches(draws, n_workers, progress)
        except _StatisticDrawsError:
            draws.stream.random_seed = start
        if n_workers > 1:
            warn("A statistic draws from R's stream, which fixes the order, so one worker ran.")
        # As in R: a resample, then each statistic on it, then the next resample.
        return replace(self, batch_size=1).in_batches(draws, 1, progress)

    def in_batches(self, draws: Draws, n_workers: int, progress: bool | None) -> Replicates:
        values = np.empty((self.n_resamples, sum(self.sizes)))
        at_bound = np.empty((self.n_resamples, len(self.sizes)), bool)
        counts = np.empty((self.n_counted, self._n_columns_counted))
        with progress_bar(self.n_resamples, "resample", progress) as advance:

            def receive(piece: _Piece) -> None:
                values[piece.numbers], at_bound[piece.numbers] = piece.values, piece.at_bound
                if len(piece.counts):
                    counts[piece.numbers[piece.numbers < self.n_counted]] = piece.counts
                advance(piece.numbers.size)

            if n_workers == 1:
                every = range(self.n_resamples)
                for piece in self._pieces(draws, every, drawn_ahead=self.batch_size > 1):
                    receive(piece)
            else:
                run_tasks(self._work, self._tasks(draws, n_workers), n_workers, receive)
        return Replicates(values, at_bound, counts)

    def _work(self, draws: Draws, span: range) -> _Piece:
        pieces = zip(*self._pieces(draws.snapshot(), span, drawn_ahead=True), strict=True)
        return _Piece(*(np.concatenate(part) for part in pieces))

    def _draw(self, draws: Draws, batch: int) -> Drawn:
        count = min(self.batch_size, self.n_resamples - batch * self.batch_size)
        return self.scheme.draw(draws.for_batch(batch), count)

    def _batches(self, span: range) -> range:
        return range(span.start // self.batch_size, math.ceil(span.stop / self.batch_size))

    def _tasks(self, draws: Draws, n_workers: int) -> list[tuple[Draws, range]]:
        """A starting state for each span of resamples; `draws` ends where one core leaves it."""

        def skip(start: int, stop: int) -> None:
            draws.skip(range(start, stop), lambda batch: self._draw(draws, batch))

        tasks, reached = [], 0
        for span in split_work(self.n_resamples, n_workers):
            first = self._batches(span).start
            skip(reached, first)
            tasks.append((draws.snapshot(), span))
            reached = first
        skip(reached, self._batches(range(self.n_resamples)).stop)
        return tasks

    def _pieces(self, draws: Draws, span: range, *, drawn_ahead: bool) -> Iterator[_Piece]:
        all_batched = all(statistic.is_batched for statistic in self.statistics)
        step = self.batch_size if all_batched else _PLAIN_RESAMPLES_AT_ONCE
        for batch in self._batches(span):
            for places, rows in self._draw(draws, batch):
                numbers = batch * self.batch_size + places
                first, last = numbers.searchsorted((span.start, span.stop))
                for start in range(first, last, step):
                    part = slice(start, min(start + step, last))
                    moves = ACTIVITY.moves
                    piece = self._evaluate(Batch(self.data, rows[part]), numbers[part])
                    if drawn_ahead and isinstance(draws, StreamDraws) and ACTIVITY.moves != moves:
                        raise _StatisticDrawsError
                    yield piece

    def _evaluate(self, batch: Batch, numbers: Indices) -> _Piece:
        columns = []
        at_bound = np.zeros((numbers.size, len(self.sizes)), bool)
        for place, (statistic, size) in enumerate(zip(self.statistics, self.sizes, strict=True)):
            evaluated = statistic.evaluate(batch, size, numbers)
            columns.append(evaluated.values)
            if evaluated.at_bound is not None:
                at_bound[:, place] = evaluated.at_bound
        counts: Floats = np.empty((0, self._n_columns_counted))
        if self.n_counted and (counted := numbers < self.n_counted).any():
            by_row = Batch(self.data, batch.rows[counted]).row_counts()
            counts = by_row[:, self.scheme.a_row_of_each_unit()]
        return _Piece(numbers, np.concatenate(columns, axis=1), at_bound, counts)

    @property
    def _n_columns_counted(self) -> int:
        return int(self.scheme.n_units) if self.n_counted else 0
