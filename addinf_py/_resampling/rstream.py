"""R's default random stream: Mersenne-Twister, with normals by inversion."""

from __future__ import annotations

import secrets
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from addinf_py._errors import InputError
from addinf_py._inputs import (
    MAX_STORED_VALUES,
    Floats,
    Indices,
    as_choice,
    as_finite,
    as_integer,
    as_switch,
    as_vector,
    show,
)
from addinf_py._resampling import sampling

R_INTEGER_MAX = 2**31 - 1
# R replaces a uniform of exactly 0 with half of 1 / (2^32 - 1).
_SMALLEST_UNIFORM = 0.5 / (2**32 - 1)
_N_WORDS = 624
# R fills the state from the generator x -> 69069 x + 1, and leaves out its first 51 values.
_SEED_MULTIPLIER, _SEED_WORDS_SKIPPED = 69069, 51
# One uniform has too few digits for the normal's tails, so R takes 27 bits and adds a second.
_LEADING_SCALE = 2**27
# The first entry of .Random.seed: the generator + 100 x the normal kind + 10,000 x the sampler.
KIND_CODES = {"Rejection": 10403, "Rounding": 403}
_GENERATORS = (
    *("Wichmann-Hill", "Marsaglia-Multicarry", "Super-Duper", "Mersenne-Twister", "Knuth-TAOCP"),
    *("user-supplied", "Knuth-TAOCP-2002", "L'Ecuyer-CMRG"),
)
_NORMAL_KINDS = (
    *("Buggy Kinderman-Ramage", "Ahrens-Dieter", "Box-Muller", "user-supplied", "Inversion"),
    "Kinderman-Ramage",
)


class _Activity(threading.local):
    moves = 0


ACTIVITY = _Activity()
"""Counts this thread's uses of any stream, which shows whether a statistic draws."""


class RStream:
    """A random number generator that gives R's numbers after ``set.seed(seed)``.

    Pass it as `rng` to get R's resamples, or results that do not change with NumPy's version. It
    holds the generator's state, so each draw continues where the last one ended.

    Parameters
    ----------
    seed : int
        Any seed that R accepts.
    sample_kind : {"Rejection", "Rounding"}
        R's sampler since version 3.6, or the one before it.

    References
    ----------
    Matsumoto and Nishimura (1998). Mersenne Twister: a 623-dimensionally equidistributed uniform
    pseudo-random number generator. ACM Transactions on Modeling and Computer Simulation 8, 3-30.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.RStream(123).runif(2).round(7).tolist()
    [0.2875775, 0.7883051]
    """

    def __init__(self, seed: int, sample_kind: str = "Rejection") -> None:
        word = as_integer(seed, "seed", -R_INTEGER_MAX, R_INTEGER_MAX)
        self._sample_kind = as_choice(sample_kind, "sample_kind", KIND_CODES)
        scrambled = []
        for _ in range(_SEED_WORDS_SKIPPED + _N_WORDS):
            word = (_SEED_MULTIPLIER * word + 1) % 2**32
            scrambled.append(word)
        self._twister = np.random.MT19937(0)
        self._place_at(scrambled[_SEED_WORDS_SKIPPED:], _N_WORDS)

    @classmethod
    def from_random_seed(cls, integers: Any) -> RStream:
        """Make a stream that continues from R's ``.Random.seed``, given as `integers`.

        Returns
        -------
        RStream
            A new stream. The stream that `set_seed` seeds is not affected.

        Examples
        --------
        >>> stream = RStream(1)
        >>> twin = RStream.from_random_seed(stream.random_seed)
        >>> bool(twin.runif(1) == stream.runif(1))
        True
        """
        stream = cls(0)
        stream.random_seed = integers
        return stream

    @property
    def random_seed(self) -> NDArray[np.int32]:
        """R's ``.Random.seed`` at this point: 626 integers. Assign to it to move the stream."""
        state: Any = self._twister.state["state"]
        integers = np.empty(2 + _N_WORDS, np.int32)
        integers[:2] = KIND_CODES[self._sample_kind], state["pos"]
        integers[2:] = state["key"].view(np.int32)
        return integers

    @random_seed.setter
    def random_seed(self, integers: Any) -> None:
        seed = as_vector(integers, "random_seed")
        kinds = {float(code): kind for kind, code in KIND_CODES.items()}
        if seed[0] not in kinds:
            raise InputError(
                f"random_seed is {_kind_in_words(seed[0])}. RStream has R's default only: call "
                'RNGkind("Mersenne-Twister", "Inversion") before set.seed.'
            )
        is_whole = (seed % 1 == 0) & (seed >= -(2**31)) & (seed <= R_INTEGER_MAX)
        if not (
            seed.size == 2 + _N_WORDS
            and is_whole.all()
            and 0 < seed[1] <= _N_WORDS
            and seed[2:].any()
        ):
            raise InputError(
                f"random_seed must be the {2 + _N_WORDS} integers of R's .Random.seed, with a "
                f"position from 1 to {_N_WORDS} second and a state that is not all 0; got "
                f"{seed.size} numbers, {show(seed)}."
            )
        self._sample_kind = kinds[seed[0]]
        self._place_at(seed[2:].astype(np.int32).view(np.uint32).tolist(), int(seed[1]))
        ACTIVITY.moves += 1

    def __repr__(self) -> str:
        return f"<RStream, sample_kind={self._sample_kind!r}>"

    def sample(self, n: int, size: int, replace: bool = True, prob: Any = None) -> Indices:
        """R's ``sample(n, size, replace, prob) - 1``: positions that count from 0.

        Unlike in R, `replace` is true by default.

        Returns
        -------
        array of int
            `size` positions, each from 0 to ``n - 1``.

        Examples
        --------
        >>> RStream(123).sample(10, 5).tolist()
        [2, 2, 9, 1, 5]
        >>> RStream(123).sample(10, 5, replace=False).tolist()
        [2, 9, 1, 7, 5]
        """
        n = as_integer(n, "n", 1, R_INTEGER_MAX)
        size = as_integer(size, "size", 0, MAX_STORED_VALUES)
        replace = as_switch(replace, "replace")
        weights = None if prob is None else _as_weights(prob, n)
        available = n if weights is None else np.count_nonzero(weights)
        if size > available and not replace:
            raise InputError(
                f"size={size} is more than the {available} items that can be drawn. Draw fewer, "
                "or use replace=True."
            )
        if weights is not None:
            return self._weighted(sampling.shares_of(weights), size, replace)
        return self._integers(n, size) if replace else sampling.distinct(n, size, self._integers)

    def runif(self, k: int) -> Floats:
        """R's ``runif(k)``.

        Returns
        -------
        array
            `k` numbers strictly between 0 and 1.

        Examples
        --------
        >>> RStream(1).runif(1).round(7).tolist()
        [0.2655087]
        """
        return self._uniforms(as_integer(k, "k", 0, MAX_STORED_VALUES))

    def rnorm(self, k: int, mean: Any = 0, sd: Any = 1) -> Floats:
        """R's ``rnorm(k, mean, sd)``; `mean` and `sd` are one number each, or `k`.

        Returns
        -------
        array
            `k` numbers.

        Examples
        --------
        >>> RStream(1).rnorm(1).round(7).tolist()
        [-0.6264538]
        """
        k = as_integer(k, "k", 0, MAX_STORED_VALUES)
        values, spread = _one_or_each(mean, k, "mean").copy(), _one_or_each(sd, k, "sd")
        if (spread < 0).any():
            raise InputError(f"sd must be 0 or more; got {show(sd)}.")
        # R draws nothing where sd is 0.
        varies = spread > 0
        uniforms = self._uniforms(2 * int(varies.sum()))
        leading = np.floor(_LEADING_SCALE * uniforms[::2])
        normals = ndtri((leading + uniforms[1::2]) / _LEADING_SCALE)
        values[varies] += spread[varies] * normals
        return values

    def _weighted(self, shares: Floats, size: int, replace: bool) -> Indices:
        if not (replace and sampling.has_many_likely(shares)):
            return sampling.by_inversion(shares, self._uniforms(size), replace)
        if self._sample_kind == "Rounding":
            slots, coins = np.divmod(shares.size * self._uniforms(size), 1)
        else:
            slots, coins = np.empty((2, size))
            for i in range(size):
                slots[i], coins[i] = self._integers(shares.size, 1)[0], self._uniforms(1)[0]
        return sampling.by_aliases(shares, slots.astype(np.intp), coins)

    def _place_at(self, words: Any, position: int) -> None:
        self._twister.state = {"bit_generator": "MT19937", "state": {"key": words, "pos": position}}

    def _words(self, count: int) -> NDArray[np.int64]:
        ACTIVITY.moves += 1
        return self._twister.random_raw(count).view(np.int64)

    def _uniforms(self, count: int) -> Floats:
        uniforms = self._words(count) * 2.0**-32
        return np.maximum(uniforms, _SMALLEST_UNIFORM, out=uniforms)

    def _integers(self, n: int, size: int) -> Indices:
        if self._sample_kind == "Rounding":
            uniforms = self._uniforms(size)
            uniforms *= n
            return uniforms.astype(np.intp)
        # R builds a candidate from the top 16 bits of one or two words, and rejects it from n up.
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
            # Indexing with the mask instead makes `MVAR` a third slower.
            accepted = candidates.compress(candidates < n)
            drawn[filled : filled + accepted.size] = accepted
            filled += accepted.size
        return drawn


def _kind_in_words(code: float) -> str:
    generator, normal = int(code % 100), int(code // 100 % 100)
    if code % 1 or code < 0 or generator >= len(_GENERATORS) or normal >= len(_NORMAL_KINDS):
        return f"not R's .Random.seed, since it begins with {code:g}"
    return f"of the RNGkind {_GENERATORS[generator]}, with normals by {_NORMAL_KINDS[normal]}"


def _as_weights(prob: Any, n: int) -> Floats:
    weights = as_vector(prob, "prob")
    if weights.size != n or (weights < 0).any() or not weights.any():
        raise InputError(
            f"prob must be {n} weights of 0 or more, and not all 0; got {weights.size}: "
            f"{show(weights)}."
        )
    return weights


def _one_or_each(values: Any, k: int, name: str) -> Floats:
    floats = as_finite(values, name)
    if floats.shape not in ((), (1,), (k,)):
        raise InputError(f"{name} must be one number or {k}; got shape {floats.shape}.")
    return np.broadcast_to(floats, k)


SHARED_STREAM = RStream(secrets.randbelow(R_INTEGER_MAX))


def set_seed(seed: int, sample_kind: str = "Rejection") -> RStream:
    """Seed the stream that `MVAR` and `MMSE` share, as R's ``set.seed`` does, and return it.

    Parameters
    ----------
    seed : int
    sample_kind : {"Rejection", "Rounding"}
        Use "Rounding" for a script that ran on R before 3.6. Each call sets it anew.

    Returns
    -------
    RStream
        The shared stream itself, so a draw from it moves the next `MVAR` too.

    Examples
    --------
    >>> import addinf_py as ai
    >>> ai.set_seed(123, "Rounding").sample(10, 5).tolist()
    [2, 7, 4, 8, 9]
    """
    SHARED_STREAM.random_seed = RStream(seed, sample_kind).random_seed
    return SHARED_STREAM
