"""The statistics of a call on its resamples: on the port's engines where sure, and else in R.

R evaluates what is left to it in the original's order, with the stream where the original has it,
so warnings and errors come as they would. The tasks are those of resamples.R.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import pairwise
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from addinf_py._inputs import Flags, Floats, Indices
from addinf_py._resampling.data import Data
from addinf_py._resampling.rstream import KIND_CODES, RStream
from addinf_py._resampling.statistic import Batch
from addinf_py.r._fast.program import CELLS_AT_ONCE, Program
from addinf_py.r._fast.reading import Coefficient, Handling, Reading, failure, handling_of
from addinf_py.r._link.wire import Link

# Two numbers this close to equal variances, or to a correlation of 0 or 1, have eigenvectors whose
# signs or lengths the last bits decide.
_NEARLY_DEGENERATE = 1e-6

DISAGREES = "R and the port did not agree on it"
DOUBTFUL = "it is too near a warning, a dropped column or a loss of digits"
LAST_BITS = "the simulations of MMSE need R's own value to the last bit"


def _keep_freed_memory() -> None:
    """Otherwise glibc hands a batch's arrays back to the system, which costs a third of its time.

    Once it has freed a large block, it keeps up to twice that; see M_MMAP_THRESHOLD in mallopt(3).
    """
    np.empty(8 * CELLS_AT_ONCE)


class _Drawn(NamedTuple):
    """A batch, with R's seed before and after it."""

    seed: Any
    end: Any
    values: Floats
    in_r: Flags
    """A row per resample, and a column per statistic."""


class Resamples:
    def __init__(
        self,
        link: Link,
        handlings: Sequence[Handling],
        observed: Sequence[Floats],
        *,
        n_rows: int,
        seed: Any,
    ) -> None:
        self._link, self._handlings, self._observed = link, handlings, observed
        self._n_rows, self._done = n_rows, 0
        self.seed = seed
        """R's .Random.seed after the resamples so far."""
        ends = np.cumsum([0, *(values.size for values in observed)]).tolist()
        self._spans = [slice(*pair) for pair in pairwise(ends)]
        self._programs: dict[int, Program] = {}
        self._waiting = [place for place, each in enumerate(handlings) if each.reason is None]
        """Statistics that the first batch will try to take over."""
        self._turn = Lock()
        self._history: list[_Drawn] = []
        self._refits = False
        _keep_freed_memory()

    def values(self, count: int) -> Floats:
        """The statistics side by side, a row per resample."""
        parts: list[Floats] = []
        unseen: list[_Drawn] = []
        while count:
            is_fast = self._programs or self._waiting
            size = min(count, max(1, CELLS_AT_ONCE // self._n_rows)) if is_fast else count
            unseen.append(self._on_the_port(unseen[-1].end if unseen else self.seed, size))
            count -= size
            # R draws again all that it is sent. If it must see every resample anyway, it gets them
            # at once, and can share them out.
            if not count or len(self._programs) == len(self._handlings):
                parts.append(self._completed(unseen))
                unseen = []
        return np.concatenate(parts)

    def values_for_eigenvectors(self, count: int) -> Floats:
        """Values whose covariance has the eigenvectors that the original finds.

        LAPACK has a closed form for two numbers. For more, the last bit of the covariance decides
        the signs, so the values must be R's own to the bit.
        """
        if self._spans[-1].stop > 2:
            self._refits = True
            return self.values(count)
        values = self.values(count)
        if self._programs and self._is_degenerate(values):
            self._redo_in_r(values)
        return values

    def normals(self, count: int) -> Floats:
        """The next of R's stream."""
        if self.seed[0] not in KIND_CODES.values():
            reply = self._ask(task="normals", count=count, end_seed=self.seed)
            self.seed = reply["seed"]
            return reply["normals"]
        stream = RStream.from_random_seed(self.seed)
        normals, self.seed = stream.rnorm(count), stream.random_seed
        return normals

    def _on_the_port(self, start: Any, count: int) -> _Drawn:
        values = np.zeros((count, self._spans[-1].stop))
        in_r = np.ones((count, len(self._handlings)), bool)
        if not (self._programs or self._waiting):
            return _Drawn(start, None, values, in_r)
        # After Ctrl-C in R, nobody is waiting for the rest.
        self._link.check_open()
        waiting, self._waiting = self._waiting, []
        # R reads the next statistic, or checks the last, while the port works on this one.
        with ThreadPoolExecutor(1) as meanwhile:
            readings = {
                place: meanwhile.submit(self._ask, task="read", statistic=place + 1)
                for place in waiting
            }
            rows, end = self._draw(start, count)
            batch, checks = Batch(Data(np.empty(self._n_rows)), rows), {}
            for place in waiting or list(self._programs):
                with self._falling_back(place):
                    if waiting and not self._has_program(place, readings[place].result()):
                        continue
                    found, is_sure = self._taken_over(place, batch)
                    values[:, self._spans[place]], in_r[:, place] = found, ~is_sure
                    if waiting and self._passes_on_the_data(place, batch, is_sure):
                        ends = _extremes(found[:, 0], is_sure)
                        checks[place] = meanwhile.submit(
                            self._agrees, place, rows[ends], found[ends]
                        )
        for place, check in checks.items():
            with self._falling_back(place):
                if not check.result():
                    self._leave(place, DISAGREES)
        in_r |= [place not in self._programs for place in range(len(self._handlings))]
        self._history.append(_Drawn(start, end, values, in_r))
        return self._history[-1]

    def _completed(self, batches: list[_Drawn]) -> Floats:
        """With what is left to R."""
        values = np.concatenate([batch.values for batch in batches])
        in_r = np.concatenate([batch.in_r for batch in batches])
        if not in_r.any():
            self._done, self.seed = self._done + len(values), batches[-1].end
            return values
        known = {"values": values.T, "wanted": in_r.T} if self._programs else {}
        reply = self._ask(
            task="evaluate", count=len(values), done=self._done, seed=self.seed, **known
        )
        self._done, self.seed = self._done + len(values), reply["seed"]
        for handling, evaluated in zip(self._handlings, reply["wanted"].sum(axis=1), strict=True):
            handling.resamples_in_r += int(evaluated)
        for place in list(self._programs) if reply["lapse"] else ():
            self._leave(place, reply["lapse"][0])
        return reply["values"].T

    def _ask(self, **order: Any) -> Any:
        with self._turn:
            return self._link.ask(**order)

    def _has_program(self, place: int, message: dict[str, Any]) -> bool:
        handling = self._handlings[place]
        read = handling_of(handling.label, message)
        handling.reading, handling.reason = read.reading, read.reason
        if read.reading is not None and self._refits and not _can_be_refitted(read.reading):
            handling.reason = LAST_BITS
        elif read.reading is not None:
            self._programs[place] = Program(read.reading, self._observed[place])
        return place in self._programs

    def _taken_over(self, place: int, batch: Batch) -> tuple[Floats, Flags]:
        values, is_sure = self._programs[place].run(batch)
        if self._refits and is_sure.any():
            rows = _to_r(batch.rows[is_sure])
            values[is_sure] = self._ask(task="refit", statistic=place + 1, rows=rows).T
        return values, is_sure

    def _passes_on_the_data(self, place: int, batch: Batch, is_sure: Flags) -> bool:
        """Leaves the statistic to R unless the port gives R's value on the data."""
        program = self._programs[place]
        on_data, errors = program.bounded(Batch.whole(batch.data))
        if not (is_sure.any() and (errors <= program.tolerance).all()):
            self._leave(place, DOUBTFUL)
        elif not (np.abs(on_data - self._observed[place]) <= program.tolerance).all():
            self._leave(place, DISAGREES)
        return place in self._programs

    def _agrees(self, place: int, rows: Indices, values: Floats) -> bool:
        """Whether R gives the port's values on these resamples."""
        gaps = np.abs(self._probe(place, rows) - values)
        return bool((gaps <= (0 if self._refits else self._programs[place].tolerance)).all())

    def _probe(self, place: int, rows: Indices) -> Floats:
        """R's values, out of turn and unseen by the script; NaN where R has anything to say."""
        return self._ask(task="probe", statistic=place + 1, rows=_to_r(rows)).T

    def _draw(self, seed: Any, count: int) -> tuple[Indices, Any]:
        """The rows of resamples, and the seed after them. Under another RNGkind, R draws."""
        if seed[0] not in KIND_CODES.values():
            reply = self._ask(task="draw", seed=seed, count=count)
            return _from_r(reply["rows"]), reply["seed"]
        stream = RStream.from_random_seed(seed)
        rows = stream.sample(self._n_rows, self._n_rows * count).reshape(count, self._n_rows)
        return rows, stream.random_seed

    def _is_degenerate(self, values: Floats) -> bool:
        target, source = self._handlings
        with suppress(RecursionError):
            if np.array_equal(*values.T) and target.reading == source.reading:
                return False  # They are equal to the bit in R too.
        with np.errstate(all="ignore"):
            (first, shared), (_, second) = np.cov(values.T)
            correlation = abs(shared) / np.sqrt(first * second)
            margins = correlation, 1 - correlation, abs(first - second) / (first + second)
        return not np.min(margins) > _NEARLY_DEGENERATE

    def _redo_in_r(self, values: Floats) -> None:
        start = 0
        for seed, _, _, in_r in self._history:
            rows, _ = self._draw(seed, len(in_r))
            for place in self._programs:
                ours = np.flatnonzero(~in_r[:, place])
                values[start + ours, self._spans[place]] = self._probe(place, rows[ours])
                self._handlings[place].resamples_in_r += ours.size
            start += len(in_r)
        for place in list(self._programs):
            self._leave(place, LAST_BITS)

    @contextmanager
    def _falling_back(self, place: int) -> Iterator[None]:
        try:
            with np.errstate(all="ignore"):
                yield
        except ConnectionError:
            raise
        except Exception as error:
            self._leave(place, failure(error))

    def _leave(self, place: int, reason: str) -> None:
        self._programs.pop(place, None)
        self._handlings[place].reason = reason


def _extremes(values: Floats, is_sure: Flags) -> Indices:
    """The two resamples on which a fault of the port would be most likely to show."""
    sure = np.flatnonzero(is_sure)
    return sure[[values[sure].argmin(), values[sure].argmax()]]


def _can_be_refitted(reading: Reading) -> bool:
    """Whether R can get its values from the model matrix, by the routine that `lm` ends in."""
    return all(
        isinstance(node, Coefficient)
        and (node.model.function, node.entry, node.model.varying_weights)
        == ("lm", "estimate", None)
        for node in reading.values
    )


def _to_r(rows: Indices) -> Indices:
    return rows.T + 1


def _from_r(rows: Any) -> Indices:
    return rows.T.astype(np.intp) - 1
