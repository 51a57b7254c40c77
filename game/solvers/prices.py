"""Prices that bound a matching, whichever pairs a player holds at home or leaves free.

Each pair has a price at home and one abroad. If no exchange is worth more than its pairs' prices, no
matching is worth more than the prices of all the pairs, each taken where that pair may be used.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kegsim.game import budget
from kegsim.game.masks import members

Numbers = NDArray[np.int64]

UNIT = 2**20
_TABLE_BITS = 9
_CACHED_NUMBERS = 2**15


class PriceLists:
    """Lists of proved prices, in whole numbers of 1/UNIT. The lowest total is the bound."""

    def __init__(self, resources: int) -> None:
        self.abroad: list[Numbers] = []
        self._totals = np.zeros(0, dtype=np.int64)
        # By how much each list's total falls when a pair is held, or free.
        self._holding = self._freeing = np.zeros((resources, 0), dtype=np.int64)

    def __len__(self) -> int:
        return len(self._totals)

    def learn(self, home: Numbers, abroad: Numbers, fixed: int, held: int, free: int) -> None:
        """Keep a list whose total also counts `fixed`, if it lowers the bound for this choice."""
        higher = np.maximum(home, abroad)
        total, holding, freeing = higher.sum() + fixed, higher - home, higher - abroad
        bound = total - holding[members(held)].sum() - freeing[members(free)].sum()
        if not self or bound // UNIT < self.at(held, free):
            self.abroad.append(abroad)
            self._totals = np.append(self._totals, total)
            self._holding = np.column_stack([self._holding, holding])
            self._freeing = np.column_stack([self._freeing, freeing])

    def lowest(self, held: int, free: int = 0) -> tuple[int, int]:
        """The bound, and the index of the list that gives it."""
        totals = self._totals - self._holding.take(members(held), 0).sum(0)
        if free:
            totals -= self._freeing.take(members(free), 0).sum(0)
        index = int(totals.argmin())
        return int(totals[index]) // UNIT, index

    def at(self, held: int, free: int = 0) -> int:
        return self.lowest(held, free)[0]

    def over(self, pairs: Sequence[int], held: Numbers, free: Numbers | None = None, since: int = 0) -> Numbers:
        """`at` for many choices, by the lists from `since` on. Bit i of an entry stands for `pairs[i]`."""
        totals = self._totals[since:].copy()
        tables = []
        for keys, falls in ((held, self._holding), (free, self._freeing)):
            if keys is not None and len(keys):
                falls = falls[list(pairs), since:]
                always = int(np.bitwise_and.reduce(keys))
                totals -= falls[members(always)].sum(0)
                varying = int(np.bitwise_or.reduce(keys)) ^ always
                while varying:
                    shift = (varying & -varying).bit_length() - 1
                    window = varying >> shift & 2**_TABLE_BITS - 1
                    tables.append((keys, shift, window, _subset_sums(falls[shift : shift + window.bit_length()])))
                    varying ^= window << shift
        budget.charge(5e-5 + 1e-9 * (len(held) + 2**_TABLE_BITS) * (len(totals) + 8) * (len(tables) + 1))
        bounds = np.empty(len(held), dtype=np.int64)
        size = 1 + _CACHED_NUMBERS // len(totals)
        for start in range(0, len(held), size):
            block = slice(start, start + size)
            left = totals[None, :]
            for keys, shift, window, sums in tables:
                left = left - sums.take(keys[block] >> shift & window, 0)
            bounds[block] = left.min(1)
        return bounds // UNIT


def _subset_sums(rows: Numbers) -> Numbers:
    sums = np.zeros((1, rows.shape[1]), dtype=np.int64)
    for row in rows:
        sums = np.concatenate([sums, sums + row])
    return sums
