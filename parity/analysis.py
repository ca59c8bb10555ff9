"""An MVAR or MMSE call, written once and turned into both R and Python."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

import addinf_py as ai
from addinf_py._rcompat.algebra import Simulation
from addinf_py._rcompat.result import SIMULATIONS, SimulatedResult
from addinf_py._resampling.rstream import SHARED_STREAM
from parity.case import AnyOf, Case, Outputs, r_literal
from parity.references import ADDINF


@dataclass(frozen=True)
class Twin:
    """One statistic in both languages."""

    r: str
    python: Callable[..., Any]


@dataclass(frozen=True)
class Info:
    """One row of the `Add.Inf` table."""

    statistic: Twin | None
    mean: Any
    variance: Any
    bias: Any = None


def _columns(sources: Sequence[Info]) -> dict[str, list[Any]]:
    columns = {
        "Means": [source.mean for source in sources],
        "Vars": [source.variance for source in sources],
        "Functions": [source.statistic for source in sources],
        "Biases": [source.bias for source in sources],
    }
    return {name: entries for name, entries in columns.items() if entries[0] is not None}


def r_table(sources: Sequence[Info]) -> str:
    """R code that builds the table as `info`, the way that the paper does."""
    lines = [f"info <- data.frame(Means = rep(NA, {len(sources)}))"]
    for name, entries in _columns(sources).items():
        code = (entry.r if name == "Functions" else r_literal(entry) for entry in entries)
        lines.append(f"info${name} <- list({', '.join(code)})")
    return "\n".join(lines)


def python_table(sources: Sequence[Info]) -> dict[str, list[Any]]:
    return {
        name: [entry.python if name == "Functions" else entry for entry in entries]
        for name, entries in _columns(sources).items()
    }


@dataclass(frozen=True)
class Analysis:
    function: str
    data: pd.DataFrame
    target: Twin
    sources: Sequence[Info]
    version: str = "2022"
    seed: int = 1
    sample_kind: str = "Rejection"
    skipped_resamples: int = 0
    """How many resamples the script drew before this call."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """`nboots`, `eig_cutoff`, `nsims`, and extra arguments for the target."""

    def r_setup(self) -> str:
        n = len(self.data)
        return f"""
            dd <- {r_literal(self.data)}
            {r_table(self.sources)}
            set.seed({self.seed}, sample.kind = "{self.sample_kind}")
            invisible(sample({n}, {n * self.skipped_resamples}, replace = TRUE))
        """

    def r_call(self) -> str:
        options = "".join(
            f", {name.replace('eig_cutoff', 'eig.cutoff')} = {r_literal(value)}"
            for name, value in self.options.items()
        )
        return f"{self.function}(dd, {self.target.r}, info{options})"

    def r_code(self) -> str:
        """The call's result, and the next uniform, which shows where the stream stands."""
        return f"{self.r_setup()}\nres <- {self.r_call()}\nc(res, next.uniform = runif(1))"

    def run(self, table: Any = None) -> ai.RResult:
        stream = ai.set_seed(self.seed, self.sample_kind)
        stream.sample(len(self.data), len(self.data) * self.skipped_resamples)
        table = python_table(self.sources) if table is None else table
        function = getattr(ai, self.function)
        return function(self.data, self.target.python, table, version=self.version, **self.options)

    def outputs(self) -> Outputs:
        result = self.run()
        outputs: dict[str, Any] = {**result, "next.uniform": SHARED_STREAM.runif(1)}
        if isinstance(result, SimulatedResult):
            sims = result[SIMULATIONS]
            outputs[SIMULATIONS] = AnyOf(lambda: _up_to_signs(sims, result.simulation))
        return outputs

    def case(self, name: str, published: Mapping[str, str] | None = None) -> Case:
        reference = ADDINF[self.version]
        return Case(name, reference, self.r_code(), self.outputs, published=published or {})


def _up_to_signs(sims: np.ndarray, simulation: Simulation) -> Iterator[np.ndarray]:
    """The simulations under each choice of eigenvector signs, which LAPACK builds disagree on."""
    yield sims
    normals, factors = simulation.normals, simulation.own_factors()
    for count in range(1, len(normals) + 1):
        for flipped in itertools.combinations(range(len(normals)), count):
            signs = np.where(np.isin(np.arange(len(normals)), flipped), -1, 1)
            yield replace(simulation, normals=normals * signs[:, None]).run(factors)
