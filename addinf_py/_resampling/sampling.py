"""R's ways to sample without replacement or with weights, each using the same random numbers.

Any correct sampler has the right distribution. These also pair each random number with the same
item as R does, which depends on details such as the order that its sort gives to ties.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from addinf_py._inputs import Floats, Indices

# From here on R redraws repeats, where it would otherwise list all the items.
_LARGE_POPULATION = 10**7
# With more likely items than this, R uses Walker's alias method.
_FEW_ITEMS = 200
# R calls an item likely if its probability is above this share of an equal one.
_LIKELY = 0.1


def distinct(n: int, size: int, integers: Callable[[int, int], Indices]) -> Indices:
    """`size` of `n` equally likely items, without replacement."""
    if n > _LARGE_POPULATION and size <= n / 2:
        seen: dict[int, None] = {}
        while len(seen) < size:
            seen.update(dict.fromkeys(integers(n, size - len(seen)).tolist()))
        return np.fromiter(seen, np.intp, size)
    drawn = np.empty(size, np.intp)
    moved: dict[int, int] = {}
    for turn in range(size):
        place, last = int(integers(n - turn, 1)[0]), n - turn - 1
        drawn[turn], moved[place] = moved.get(place, place), moved.get(last, last)
    return drawn


def shares_of(weights: Floats) -> Floats:
    # `cumsum` adds in R's order; `sum` adds pairwise, and would differ in the last bit.
    return weights / np.cumsum(weights)[-1]


def has_many_likely(shares: Floats) -> bool:
    return bool((shares.size * shares > _LIKELY).sum() > _FEW_ITEMS)


def by_inversion(shares: Floats, uniforms: Floats, replace: bool) -> Indices:
    """One item per uniform, looking at the likeliest first."""
    order = _falling_order(shares.tolist())
    if replace:
        return order[np.searchsorted(np.cumsum(shares[order])[:-1], uniforms)]
    drawn, total = np.empty(uniforms.size, np.intp), 1.0
    for turn, uniform in enumerate(uniforms):
        place = np.searchsorted(np.cumsum(shares[order])[:-1], total * uniform)
        drawn[turn], total = order[place], total - shares[order[place]]
        order = np.delete(order, place)
    return drawn


def _falling_order(shares: list[float]) -> Indices:
    """By heapsort, which is not stable, and so decides among equal weights as R's does."""
    heap = list(range(len(shares)))

    def sink(place: int, end: int) -> None:
        while (child := 2 * place + 1) < end:
            if child + 1 < end and shares[heap[child]] > shares[heap[child + 1]]:
                child += 1
            if shares[heap[place]] <= shares[heap[child]]:
                return
            heap[place], heap[child], place = heap[child], heap[place], child

    for place in reversed(range(len(heap) // 2)):
        sink(place, len(heap))
    for end in reversed(range(1, len(heap))):
        heap[0], heap[end] = heap[end], heap[0]
        sink(0, end)
    return np.array(heap, np.intp)


def by_aliases(shares: Floats, slots: Indices, coins: Floats) -> Indices:
    """Walker's method: a large item tops up each of n equal slots, those of small items first.

    A draw is a slot, and a coin from 0 to 1 that chooses between its item and its alias. See
    Walker (1977), An efficient method for generating discrete random variables with general
    distributions, ACM Transactions on Mathematical Software 3, 253-256.
    """
    n = shares.size
    fill, alias = n * shares, np.arange(n)
    queue = np.r_[np.flatnonzero(fill < 1), np.flatnonzero(fill >= 1)[::-1]].tolist()
    donor = int((fill < 1).sum())
    for item in queue[:-1] if donor else []:
        if donor >= n:
            break
        alias[item] = queue[donor]
        fill[queue[donor]] += fill[item] - 1
        if fill[queue[donor]] < 1:
            donor += 1
    return np.where(coins < fill[slots], slots, alias[slots])
