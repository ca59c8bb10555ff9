"""The list that R's functions return."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from addinf_py._inputs import Floats


class RResult(Mapping[str, Floats]):
    """What `MVAR`, `MMSE` and `MMSE2` return: a read-only mapping with R's keys.

    ``res["Theta.Est"]`` is also ``res.Theta_Est``. Estimates have shape ``(k,)``, covariances
    ``(k, k)`` and simulations ``(nsims, k)``.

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

    def __init__(self, entries: dict[str, Floats]) -> None:
        self._entries = entries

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
            raise AttributeError(f"This result has no {name!r}; see `list(result)` for its keys.")
        return self._entries[key]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *(key.replace(".", "_") for key in self)]

    def __repr__(self) -> str:
        width = max(map(len, self)) + 2
        lines = []
        for key, value in self.items():
            if key == "Theta.Est.sims":
                text = f"<array of shape {value.shape}>"
            elif value.size == 1:
                text = f"{value.item():.7g}"
            else:
                formatter = {"float_kind": "{:.7g}".format}
                text = np.array2string(value, prefix=" " * width, formatter=formatter)  # type: ignore[arg-type]
            lines.append(f"{key:<{width}}{text}")
        return "\n".join(lines)
