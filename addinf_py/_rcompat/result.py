"""The list that R's functions return."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from addinf_py._inputs import Floats
from addinf_py._rcompat.algebra import Simulation
from addinf_py._text import aligned

SIMULATIONS = "Theta.Est.sims"


class RResult(Mapping[str, Floats]):
    """The result of `MVAR`, `MMSE` or `MMSE2`: a read-only mapping with the names of R's list.

    Write ``res["Theta.Est"]`` or ``res.Theta_Est``. Every entry is a NumPy array. For a statistic
    of k numbers, estimates have the shape ``(k,)``, variances ``(k, k)`` and simulations
    ``(nsims, k)``.

    Attributes
    ----------
    labels : list or None
        The names of the k numbers, if the statistic returns a Series or a named R vector.

    Examples
    --------
    >>> import addinf_py as ai
    >>> res = ai.MMSE2([[2, 1], [1, 2]], 0, {"Means": [1], "Vars": [2]}, 10, 3)
    >>> res
    Theta.Est      9.5
    Theta.Est.MSE  1.75
    Theta.Hat      10
    Theta.Hat.Var  2
    >>> res.Theta_Est is res["Theta.Est"]
    True
    """

    labels: list[Any] | None = None

    def __init__(self, entries: dict[str, Floats], labels: Iterable[Any] | None = None) -> None:
        self._entries = entries
        self.labels = None if labels is None else list(labels)

    def __getitem__(self, key: str) -> Floats:
        return self._entries[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return set(self) == set(other) and all(np.array_equal(self[k], other[k]) for k in self)

    def __getattr__(self, name: str) -> Floats:
        key = name.replace("_", ".")
        if name.startswith("_") or key not in self._entries:
            # Copying and unpickling look for attributes before there are any entries.
            names = ", ".join(key.replace(".", "_") for key in vars(self).get("_entries", ()))
            raise AttributeError(f"This result has no {name!r}. Its entries are {names}.")
        return self._entries[key]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(key.replace(".", "_") for key in self)]

    def __repr__(self) -> str:
        size = next(iter(self.values())).shape[0]
        names = [f"[{i}]" for i in range(size)] if self.labels is None else self.labels
        rows = []
        for key, value in self.items():
            if key == SIMULATIONS:
                continue
            for place, line in enumerate(np.atleast_2d(value)):
                name = str(names[place]) if value.ndim == 2 else ""
                rows.append(["" if place else key, name, *(f"{x:.7g}" for x in line)])
        if size == 1:
            pairs = [[key, number] for key, _, number in rows]
            return "\n".join(aligned(pairs + self._shape_row(), left=(0, 1)))
        rows.insert(0, ["", "", *map(str, names)])
        width = max(map(len, self))
        lines = aligned([[row[0].ljust(width), *row[1:]] for row in rows], left=(0, 1))
        return "\n".join(lines + [f"{key:<{width}}  {text}" for key, text in self._shape_row()])

    def _shape_row(self) -> list[list[str]]:
        if SIMULATIONS not in self:
            return []
        return [[SIMULATIONS, f"<array of shape {self[SIMULATIONS].shape}>"]]


class SimulatedResult(RResult):
    """One that keeps its random numbers, so that a comparison can use R's eigenvectors."""

    def __init__(
        self, entries: dict[str, Floats], labels: Iterable[Any] | None, simulation: Simulation
    ) -> None:
        super().__init__(entries, labels)
        self.simulation = simulation
