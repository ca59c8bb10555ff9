"""R's default random stream: Mersenne-Twister, with normals by inversion."""

from __future__ import annotations

import secrets

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from addinf_py._inputs import MAX_STORED_VALUES, Floats, Indices, as_choice, as_integer

_R_INTEGER_MAX = 2**31 - 1
# R replaces a uniform of exactly 0 with half of 1 / (2^32 - 1).
_SMALLEST_UNIFORM = 0.5 / (2**32 - 1)


class RStream:
    """The random numbers that R gives after ``set.seed(seed)``.

    Parameters
    ----------
    seed : int
        Any seed that R accepts.
    sample_kind : {"Rejection", "Rounding"}
        R's sampler since version 3.6, or the one before it.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.RStream(123).runif(2).round(7).tolist()
    [0.2875775, 0.7883051]
    """

    def __init__(self, seed: int, sample_kind: str = "Rejection") -> None:
        self._seed(seed, sample_kind)

    def _seed(self, seed: int, sample_kind: str) -> None:
        word = as_integer(seed, "seed", -_R_INTEGER_MAX, _R_INTEGER_MAX)
        self._sample_kind = as_choice(sample_kind, "sample_kind", ("Rejection", "Rounding"))
        scrambled = []
        for _ in range(51 + 624):
            word = (69069 * word + 1) % 2**32
            scrambled.append(word)
        self._twister = np.random.MT19937(0)
        self._twister.state = {
            "bit_generator": "MT19937",
            "state": {"key": np.array(scrambled[51:], dtype=np.uint32), "pos": 624},
        }

    def __repr__(self) -> str:
        return f"<RStream, sample_kind={self._sample_kind!r}>"

    def sample(self, n: int, size: int) -> Indices:
        """R's ``sample(n, size, replace = TRUE) - 1``: positions that count from 0.

        >>> RStream(123).sample(10, 5).tolist()
        [2, 2, 9, 1, 5]
        """
        n = as_integer(n, "n", 1, _R_INTEGER_MAX)
        return self._integers(n, as_integer(size, "size", 0, MAX_STORED_VALUES))

    def runif(self, k: int) -> Floats:
        """R's ``runif(k)``.

        >>> RStream(1).runif(1).round(7).tolist()
        [0.2655087]
        """
        return self._uniforms(as_integer(k, "k", 0, MAX_STORED_VALUES))

    def rnorm(self, k: int) -> Floats:
        """R's ``rnorm(k)``.

        >>> RStream(1).rnorm(1).round(7).tolist()
        [-0.6264538]
        """
        uniforms = self._uniforms(2 * as_integer(k, "k", 0, MAX_STORED_VALUES))
        return ndtri((np.floor(2**27 * uniforms[::2]) + uniforms[1::2]) / 2**27)

    def _words(self, count: int) -> NDArray[np.int64]:
        return self._twister.random_raw(count).view(np.int64)

    def _uniforms(self, count: int) -> Floats:
        uniforms = self._words(count) * 2.0**-32
        return np.maximum(uniforms, _SMALLEST_UNIFORM, out=uniforms)

    def _integers(self, n: int, size: int) -> Indices:
        if self._sample_kind == "Rounding":
            uniforms = self._uniforms(size)
            uniforms *= n
            return uniforms.astype(np.intp)
        bits = (n - 1).bit_length()
        drawn = np.empty(size, np.intp)
        filled = 0
        # Each round draws one candidate per missing value, so it never takes a word too many.
        while filled < size:
            candidates = self._words((size - filled) * (bits // 16 + 1))
            candidates >>= 16
            if bits >= 16:
                candidates = candidates[::2] << 16 | candidates[1::2]
            candidates &= (1 << bits) - 1
            accepted = candidates.compress(candidates < n)
            drawn[filled : filled + accepted.size] = accepted
            filled += accepted.size
        return drawn


SHARED_STREAM = RStream(secrets.randbelow(_R_INTEGER_MAX))


def set_seed(seed: int, sample_kind: str = "Rejection") -> RStream:
    """Seed the stream that `MVAR` and `MMSE` share, as R's ``set.seed`` does, and return it.

    Parameters
    ----------
    seed : int
    sample_kind : {"Rejection", "Rounding"}
        Use "Rounding" for a script that ran on R before 3.6. Each call sets it anew.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.set_seed(123, "Rounding").sample(10, 5).tolist()
    [2, 7, 4, 8, 9]
    """
    SHARED_STREAM._seed(seed, sample_kind)
    return SHARED_STREAM
