"""The port's half of one call from a script. Row numbers go to R, and values come back."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from addinf_py._auxiliary.moments import Moments, Resampled, check_enough_rows, check_size
from addinf_py._auxiliary.spectrum import standardised_rank
from addinf_py._errors import InputError, NotIdentifiedError, collected_warnings
from addinf_py._inputs import (
    Flags,
    Floats,
    Indices,
    as_integer,
    as_number,
    as_vector,
    check_fits,
)
from addinf_py._rcompat.algebra import Factors, Simulation, spectral_factor
from addinf_py._rcompat.methods import KnownMoments, Method
from addinf_py._rcompat.result import SIMULATIONS, RResult
from addinf_py._rcompat.table import AddInfTable
from addinf_py._resampling.bootstrap import BATCH_CELLS
from addinf_py._resampling.replicates import Replicates
from addinf_py._resampling.rstream import KIND_CODES, RStream
from addinf_py._resampling.statistic import Observed
from addinf_py.r._departures import Departure
from addinf_py.r._wire import Link, with_na
from addinf_py.testing._factors import RecordedFactors


@dataclass
class PortCall:
    """What became of a call in the port."""

    is_nested: bool = False
    """Made by a statistic, and not by the script itself."""
    result: RResult | None = None
    factors: Factors | None = None
    departures: list[Departure] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def _in_r_terms(message: str) -> str:
    message = re.sub(r"Add_Inf\['(\w+)'\]", r"Add_Inf$\1", message)
    message = re.sub(r"(\$\w+)\[(\d+)\]", lambda m: f"{m[1]}[[{int(m[2]) + 1}]]", message)
    return re.sub(r" at positions? .* \(counting from 0\)", "", message).replace(
        "Add_Inf", "Add.Inf"
    )


class Conversation:
    def __init__(
        self, link: Link, request: dict[str, Any], version: str, recorded: RecordedFactors
    ) -> None:
        self._link, self._request, self._version = link, request, version
        self._recorded = recorded
        self._stream: RStream | None = None
        self.call = PortCall(is_nested=bool(request["depth"][0] > 1))

    def final_order(self) -> dict[str, Any]:
        """Compute the call, and return what R needs to end it."""
        (name,) = self._request["name"]
        try:
            with collected_warnings() as caught:
                result = self._mmse2() if name == "MMSE2" else self._bootstrapped(name)
        except (InputError, NotIdentifiedError) as error:
            return {"task": "refuse", "message": _in_r_terms(str(error))}
        self.call.result, self.call.warnings = result, [str(warning) for warning in caught]
        entries = dict(result)
        if SIMULATIONS in entries:
            # The original documents this one, but does not return it.
            del entries["Theta.Est.Var"]
        seed = None if self._stream is None else self._stream.random_seed
        return {"task": "finish", "entries": entries, "end_seed": seed}

    def _mmse2(self) -> RResult:
        self._departs_if(self._version == "2022", Departure.REMOVED)
        table = self._table()
        given = {key: with_na(self._request[key]) for key in ("K", "c", "thetahat", "betahat")}
        sizes = {np.size(given["c"]), np.size(given["betahat"]), table.means.size}
        self._departs_if(len(sizes) > 1, Departure.WRONG_LENGTH)
        with self._refusal_is(Departure.IMPOSSIBLE_SOURCE):
            known = KnownMoments.checked(table, **given)
        result = known.mmse2(self._biased(table), self._number("eig.cutoff"))
        return RResult(dict(result), self._labels())

    def _bootstrapped(self, name: str) -> RResult:
        request, n_rows = self._request, int(self._number("n_rows"))
        check_enough_rows(n_rows)
        self._departs_if(request["drops"][0], Departure.ONE_COLUMN)
        self._departs_if(request["is_shaped"][0], Departure.SHAPED_TARGET)
        observed = self._observed()
        table = self._table()
        cutoff = self._number("eig.cutoff")
        method = Method(table=table, version=self._version, cutoff=cutoff, n_rows=n_rows)
        biased = self._biased(table) if name == "MMSE" else None
        nsims = as_integer(self._number("nsims"), "nsims") if "nsims" in request else 0
        self._departs_if(nsims == 1, Departure.ONE_SIMULATION)
        nboots = as_integer(math.floor(self._number("nboots")), "nboots", 2)
        check_fits(nboots, sum(found.value.size for found in observed), "nboots")

        # Under another RNGkind, R draws the rows and the normals itself.
        if request["seed"][0] in KIND_CODES.values():
            self._stream = RStream.from_random_seed(request["seed"])
        values = self._replicates(n_rows, nboots)
        complete = values[np.isfinite(values).all(axis=1)]
        self._departs_if(len(complete) < nboots, Departure.NO_VALUE)
        at_bound = np.zeros((nboots, len(observed)), bool)
        moments = Moments.of(Resampled(observed, request["labels"], Replicates(values, at_bound)))
        gap_covariance = moments.covariance[moments.n_target :, moments.n_target :] + table.variance
        varying = np.count_nonzero(np.diag(gap_covariance))
        self._departs_if(standardised_rank(gap_covariance) < varying, Departure.REPEATED_SOURCE)
        if biased is None:
            return method.mvar(moments)
        return method.mmse(
            moments, biased, nsims, self._normals, lambda found: self._factors(found, complete)
        )

    def _observed(self) -> list[Observed]:
        labels, means = self._request["labels"], self._columns().get("Means", [])
        given = [with_na(value) for value in self._request["observed"]]
        self._departs_if(not all(np.isfinite(value).all() for value in given), Departure.NO_VALUE)
        values = [
            as_vector(value, f"The value of {label} on the data")
            for value, label in zip(given, labels, strict=True)
        ]
        observed = [Observed(values[0], self._labels()), *map(Observed, values[1:])]
        if len(means) != len(observed) - 1:
            raise InputError(
                f"Add_Inf has {len(means)} Means and {len(observed) - 1} Functions; give one of "
                "each per source."
            )
        with self._refusal_is(Departure.WRONG_LENGTH):
            for label, found, mean in zip(labels[1:], observed[1:], means, strict=True):
                check_size(label, found, np.size(mean))
        return observed

    def _labels(self) -> Any:
        names = self._request["names"]
        return names if names and len(names) > 1 else None

    def _columns(self) -> dict[str, list[Any]]:
        table = self._request["table"] or {}
        return {name: [with_na(entry) for entry in column] for name, column in table.items()}

    def _table(self) -> AddInfTable:
        columns = self._columns()
        with self._refusal_is(Departure.IMPOSSIBLE_SOURCE):
            table = AddInfTable.read(columns)
        is_column = not self._request["vars_are_listed"][0] and len(table.sizes) > 1
        has_vector = any(np.ndim(entry) == 1 and np.size(entry) > 1 for entry in columns["Vars"])
        self._departs_if(is_column or has_vector, Departure.PLAIN_VARS)
        self._departs_if(not self._request["is_frame"][0], Departure.LIST_TABLE)
        return table

    def _biased(self, table: AddInfTable) -> Flags:
        if "Biases" not in table.columns:
            return table.biased()
        flags = table.columns["Biases"]
        with self._refusal_is(Departure.WRONG_LENGTH):
            biased = table.biased()
        recycled = np.resize(np.concatenate(flags, axis=None), biased.size)
        is_nested = any(entry.size > 1 for entry in flags)
        self._departs_if(is_nested or (recycled != biased).any(), Departure.FLAGS)
        return biased

    def _number(self, name: str) -> float:
        value = with_na(self._request[name])
        return as_number(np.ravel(value)[0] if np.size(value) == 1 else value, name)

    def _replicates(self, n_rows: int, nboots: int) -> Floats:
        """R stops a batch where a statistic draws, since the rows after it are then not R's."""
        largest = max(1, BATCH_CELLS // n_rows)
        parts, done, step = [], 0, 1
        while done < nboots:
            count = min(step, nboots - done)
            rows = self._rows(n_rows, count)
            reply = self._link.ask(task="evaluate", count=count, done=done, rows=rows)
            parts.append(reply["values"].T)
            done, step = done + len(parts[-1]), min(4 * step, largest)
            if self._stream is not None and "seed" in reply:
                self._stream.random_seed, step = reply["seed"], 1
        return np.concatenate(parts)

    def _rows(self, n_rows: int, count: int) -> Indices | None:
        """A column per resample, counting from 1."""
        if self._stream is None:
            return None
        return self._stream.sample(n_rows, n_rows * count).reshape(count, n_rows).T + 1

    def _normals(self, count: int) -> Floats:
        if self._stream is None:
            return self._link.ask(task="normals", count=count)
        return self._stream.rnorm(count)

    def _factors(self, simulation: Simulation, replicates: Floats) -> Factors:
        if (recorded := self._recorded.roots_of(simulation.problem)) is not None:
            return recorded
        # R takes the covariance anew: if it is singular, its last bits decide the eigenvectors.
        variance = simulation.problem.variance
        found = self._link.ask(task="eigen", replicates=replicates, variance=variance)
        self.call.factors = Factors(
            *(spectral_factor(each["values"][::-1], each["vectors"][:, ::-1]) for each in found)
        )
        return self.call.factors

    def _departs_if(self, condition: Any, departure: Departure) -> None:
        if condition and departure not in self.call.departures:
            self.call.departures.append(departure)

    @contextmanager
    def _refusal_is(self, departure: Departure) -> Iterator[None]:
        try:
            yield
        except InputError:
            self._departs_if(True, departure)
            raise
