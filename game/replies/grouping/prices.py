"""Dual prices that bound a matching, whichever pairs a province commits or leaves free.

Each pair has a price at home and one abroad. If no exchange is worth more than its pairs' prices, then by weak duality
no matching is worth more than the prices of all the pairs, each taken where that pair may be used.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kegsim.game import budget
from kegsim.game.arrays import Numbers
from kegsim.game.masks import members

UNIT = 2**20
_TABLE_BITS = 9
_CACHED_NUMBERS = 2**15


class Prices(NamedTuple):
    """In whole numbers of 1/UNIT. `fixed` is the part of the bound that no pair changes.

    The bound falls by `floors[k]` for each transplant that the matching is known to have under floor k.
    """

    home: Numbers
    abroad: Numbers
    fixed: int
    floors: Numbers


class PriceLists:
    """Lists of proved dual prices. Each gives a bound, and the lowest counts."""

    def __init__(self, resources: int, floors: int = 0) -> None:
        self.abroad: list[Numbers] = []
        self._totals = np.zeros(0, dtype=np.int64)
        # By how much each list's total falls when a pair is committed, or free.
        self._committing = self._freeing = np.zeros((resources, 0), dtype=np.int64)
        self._floors = np.zeros((floors, 0), dtype=np.int64)

    def __len__(self) -> int:
        return len(self._totals)

    def learn(self, prices: Prices, committed: int, free: int, least: Sequence[int] = ()) -> None:
        """Keep these prices if they lower the bound for this choice of pairs."""
        higher = np.maximum(prices.home, prices.abroad)
        total, committing, freeing = higher.sum() + prices.fixed, higher - prices.home, higher - prices.abroad
        falls = committing[members(committed)].sum() + freeing[members(free)].sum()
        if least:
            falls += least @ prices.floors
        if not self or (total - falls) // UNIT < self.at(committed, free, least):
            self.abroad.append(prices.abroad)
            self._totals = np.append(self._totals, total)
            self._floors = np.column_stack([self._floors, prices.floors])
            self._committing = np.column_stack([self._committing, committing])
            self._freeing = np.column_stack([self._freeing, freeing])

    def lowest(self, committed: int, free: int = 0, least: Sequence[int] = ()) -> tuple[int, int]:
        """The bound, and the index of the list that gives it."""
        totals = self._totals - self._committing.take(members(committed), 0).sum(0)
        if free:
            totals -= self._freeing.take(members(free), 0).sum(0)
        if least:
            totals -= least @ self._floors
        index = int(totals.argmin())
        return int(totals[index]) // UNIT, index

    def at(self, committed: int, free: int = 0, least: Sequence[int] = ()) -> int:
        return self.lowest(committed, free, least)[0]

    def over(
        self,
        pairs: Sequence[int],
        committed: Numbers,
        free: Numbers | None = None,
        since: int = 0,
        least: Numbers | None = None,
    ) -> Numbers:
        """`at` for many choices, by the lists from `since` on. Bit i of an entry stands for `pairs[i]`.

        `least` has a row for each choice.
        """
        totals = self._totals[since:].copy()
        tables = []
        for keys, falls in ((committed, self._committing), (free, self._freeing)):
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
        budget.charge(5e-5 + 1e-9 * (len(committed) + 2**_TABLE_BITS) * (len(totals) + 8) * (len(tables) + 1))
        bounds = np.empty(len(committed), dtype=np.int64)
        size = 1 + _CACHED_NUMBERS // len(totals)
        for start in range(0, len(committed), size):
            block = slice(start, start + size)
            left = totals[None, :] if least is None else totals - least[block] @ self._floors[:, since:]
            for keys, shift, window, sums in tables:
                left = left - sums.take(keys[block] >> shift & window, 0)
            bounds[block] = left.min(1)
        return bounds // UNIT


def _subset_sums(rows: Numbers) -> Numbers:
    sums = np.zeros((1, rows.shape[1]), dtype=np.int64)
    for row in rows:
        sums = np.concatenate([sums, sums + row])
    return sums
