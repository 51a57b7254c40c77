"""Sets of pairs as the bits of an integer."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import SupportsInt


def mask_of(members: Iterable[int]) -> int:
    mask = 0
    for member in members:
        mask |= 1 << member
    return mask


def members(mask: int) -> list[int]:
    found = []
    while mask:
        lowest = mask & -mask
        found.append(lowest.bit_length() - 1)
        mask ^= lowest
    return found


def subsets(mask: int) -> Iterator[int]:
    """Every subset, the smallest first."""
    singles = [1 << member for member in members(mask)]
    for size in range(len(singles) + 1):
        yield from map(sum, combinations(singles, size))


def reach(start: int, neighbours: Sequence[int] | Mapping[int, int], within: int) -> int:
    """`start`, and all that is connected to it through `within`."""
    reached = frontier = start
    while frontier:
        found = 0
        for member in members(frontier):
            found |= neighbours[member]
        frontier = found & within & ~reached
        reached |= frontier
    return reached


class KeyBits:
    """A key is a set of a few pairs that fits one machine word. Its bit i stands for `pairs[i]`."""

    def __init__(self, pairs: Sequence[int]) -> None:
        self.pairs = pairs
        self._bit_of = {pair: bit for bit, pair in enumerate(pairs)}
        self._all = mask_of(pairs)

    def pairs_of(self, key: SupportsInt) -> int:
        return mask_of(self.pairs[bit] for bit in members(int(key)))

    def key_of(self, pairs: int) -> int:
        return mask_of(self._bit_of[pair] for pair in members(pairs & self._all))
