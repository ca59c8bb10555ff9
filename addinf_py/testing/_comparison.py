"""How far the port's numbers lie from R's."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from addinf_py._inputs import Floats

# Relative. It allows for rounding in sums and in LAPACK, but not for one different resample.
TOLERANCE = 1e-9
# A value that cancels to almost 0 has no correct digits on either side. Its error is measured
# against this share of the plain estimate's standard error, or of its variance.
_CANCELLED = 1e-4
_VARIANCES = ("Theta.Est.Var", "Theta.Est.MSE", "Theta.Hat.Var")


def relative_errors(actual: Floats, expected: Floats, floor: Any = 0) -> Floats:
    """Element by element; absolute where 0 is expected, and infinite where only one is finite."""
    with np.errstate(all="ignore"):
        scale = np.fmax(np.abs(expected), floor)
        errors = np.abs(actual - expected) / np.where(scale == 0, 1, scale)
    same = (actual == expected) | (np.isnan(actual) & np.isnan(expected))
    return np.where(same, 0, np.where(np.isnan(errors), np.inf, errors))


@dataclass(frozen=True)
class Difference:
    """One entry of a result on both sides. `errors` is None where their sizes differ."""

    key: str
    in_r: Floats
    in_port: Floats
    errors: Floats | None

    @property
    def error(self) -> float:
        return np.inf if self.errors is None else float(self.errors.max())

    def rows(self, limit: int) -> list[tuple[str, str, str, float]]:
        """(name, R's value, the port's, error); of more than `limit` values, only the worst."""
        if self.errors is None:
            return [(self.key, f"shape {self.in_r.shape}", f"shape {self.in_port.shape}", np.inf)]
        places, worst_of = list(np.ndindex(self.errors.shape)), ""
        if len(places) > limit:
            places, worst_of = [places[self.errors.argmax()]], f", the worst of {len(places):,}"
        return [
            (
                self.key + (f"{[i + 1 for i in place]}{worst_of}" if self.in_r.size > 1 else ""),
                f"{self.in_r[place]:.15g}",
                f"{self.in_port.reshape(self.in_r.shape)[place]:.15g}",
                float(self.errors[place]),
            )
            for place in places
        ]


def differences(in_port: Mapping[str, Any], in_r: Mapping[str, Floats]) -> list[Difference]:
    """For each entry that both have. A vector counts as a matrix of one column."""
    variance = in_r.get("Theta.Hat.Var", np.zeros(1))
    spread = np.sqrt(np.abs(np.nan_to_num(np.diag(np.atleast_2d(variance)), posinf=0)))
    found = []
    for key in (key for key in in_r if key in in_port):
        expected, actual = in_r[key], np.asarray(in_port[key], float)
        errors = None
        if actual.squeeze().shape == expected.squeeze().shape:
            scale = np.outer(spread, spread) if key in _VARIANCES else spread
            floor = _CANCELLED * np.resize(scale, expected.shape)
            errors = relative_errors(actual.reshape(expected.shape), expected, floor)
        found.append(Difference(key, expected, actual, errors))
    return found
