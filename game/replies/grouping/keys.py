"""Keys: a province's strategies, told apart only by which of a few watched pairs they commit."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kegsim.game import budget
from kegsim.game.exchanges import Piece, Step, Stop
from kegsim.game.masks import KeyBits

# Grouping takes no province with more pairs to commit, and twice this fits a byte.
_MOST = 63
# Keys are extended this many at a time, so that the arrays stay in the processor's cache.
_BLOCK = 2**15


def possible_keys(internal: Sequence[Piece], watched: Sequence[int]) -> tuple[NDArray[np.int32], NDArray[np.int8]]:
    """Keys, and for each a bound on the transplants of the exchanges that commit it.

    Clashes over other pairs are ignored, so some keys belong to no strategy, but no strategy's key is
    missing. Exchanges that hold no watched pair are not counted. There can be millions of keys, and they are kept
    between turns, so the integers are narrow.
    """
    exchanges = _projected(internal, KeyBits(watched))
    sizes = np.full(2 ** len(watched), -1, dtype=np.int8)
    sizes[0] = 0
    keys = np.zeros(1, dtype=np.int64)
    while exchanges:
        # The pair in most exchanges goes first, while the keys are few.
        bit = max((1 << index for index in range(len(watched))), key=lambda b: sum(e & b > 0 for e in exchanges))
        having = {mask: min(exchanges.pop(mask), _MOST) for mask in list(exchanges) if mask & bit}
        for start in range(0, len(keys), _BLOCK):
            block = keys[start : start + _BLOCK]
            without = block[block & bit == 0]
            for mask, size in having.items():
                budget.spend(1e-5 + 1.2e-8 * len(without))
                fitting = without[without & mask == 0]
                grown, union = np.minimum(sizes[fitting] + size, _MOST), fitting | mask
                sizes[union] = np.maximum(sizes[union], grown)
        keys = np.flatnonzero(sizes >= 0)
        budget.charge(5e-10 * len(sizes) + 8e-9 * len(keys))
    return keys.astype(np.int32), sizes[keys]


def _projected(internal: Sequence[Piece], bits: KeyBits) -> dict[int, int]:
    """For each key of one exchange, the most transplants of such an exchange."""
    largest: dict[int, int] = {}
    arriving: dict[Stop | None, set[int]] = {None: {0}}
    for piece in internal:
        key = bits.key_of(piece.mask)
        keys, size = {key}, len(piece.arcs)
        if isinstance(piece, Step):
            keys = {start | key for start in arriving.get(piece.before, ()) if not start & key}
            size = piece.after.position
            arriving.setdefault(piece.after, set()).update(keys)
        budget.spend(3e-6 + 3e-7 * len(keys))
        for key in keys - {0}:
            largest[key] = max(size, largest.get(key, 0))
    return largest
