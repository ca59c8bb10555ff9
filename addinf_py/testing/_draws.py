"""Draws that R made under a generator which `RStream` does not have."""

from __future__ import annotations

import os
from typing import Any
from zipfile import BadZipFile

import numpy as np

from addinf_py._errors import InputError
from addinf_py._inputs import Floats, Indices
from addinf_py._resampling.rstream import RStream


class _Replay(RStream):
    def __init__(self, rows: Indices, normals: Floats) -> None:
        super().__init__(0)
        self._left = {"rows": rows, "normals": normals}
        self._n_rows = int(rows.max(initial=-1)) + 1

    def __repr__(self) -> str:
        return "<RStream of recorded draws>"

    def sample(self, n: int, size: int, replace: bool = True, prob: Any = None) -> Indices:
        if not replace or prob is not None or n < self._n_rows or self._left["rows"].size % n:
            raise InputError(f"The recorded draws are not resamples of {n} rows. Use ai.RStream.")
        return self._take("rows", size)

    def rnorm(self, size: int, mean: Any = 0, sd: Any = 1) -> Floats:
        return mean + sd * self._take("normals", size)

    def runif(self, *arguments: Any, **keywords: Any) -> Floats:
        raise InputError("The recorded draws hold no uniform numbers. Use ai.RStream.")

    def _take(self, kind: str, size: int) -> Any:
        if size > self._left[kind].size:
            raise InputError(
                f"The recorded {kind} have run out: they serve one call, with the data, nboots "
                "and nsims that R had. For any other, use ai.RStream."
            )
        taken, self._left[kind] = np.split(self._left[kind], [size])
        return taken


def recorded_draws(path: str | os.PathLike[str]) -> RStream:
    """Replay the random draws of one call in R, from a file that ``addinf port`` wrote.

    `RStream` has only R's default generator. If a script chooses another ``RNGkind``, the ported
    code uses this function instead.

    Parameters
    ----------
    path : path
        A NumPy ``.npz`` file. Its array ``rows`` holds the row numbers of all the resamples, one
        resample after another, counting from 0. Its array ``normals`` holds the normal numbers of
        `MMSE`'s simulations.

    Returns
    -------
    RStream
        A stream to pass as `rng`. It serves one call, with the data, `nboots` and `nsims` that R
        had.

    Examples
    --------
    >>> import io, numpy as np, addinf_py as ai
    >>> np.savez(file := io.BytesIO(), rows=[2, 0, 0, 1, 1, 2], normals=[])
    >>> _ = file.seek(0)
    >>> ai.testing.recorded_draws(file).sample(3, 3).tolist()
    [2, 0, 0]
    """
    try:
        with np.load(path) as stored:
            return _Replay(stored["rows"].astype(np.intp), stored["normals"].astype(float))
    except (ValueError, TypeError, KeyError, EOFError, BadZipFile):
        raise InputError(f"{path} is not a file of draws. Run `addinf port` again.") from None
