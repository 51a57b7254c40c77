"""Cuts that hold for every matching: of an odd set of pairs, one is left over however they go in twos.

An exchange's coefficient is half the number of its pairs in the set, rounded down.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kegsim.game import budget
from kegsim.game.arrays import Floats, Numbers
from kegsim.game.listing import Listed
from kegsim.game.masks import members

# Each has a bit of one machine word while chains are priced.
MOST_CUTS = 62
_MARGIN = 0.1
_FEW_ODD = 4


@dataclass(eq=False)
class OddSet:
    """The listed exchanges at `places`, times their `coefficients`, add up to at most `limit`."""

    #: For each resource, 1 if it is in the set.
    inside: Numbers
    limit: int
    places: Numbers
    coefficients: Numbers
    #: How many programs have been solved since it last had a price.
    idle: int = 0

    @classmethod
    def of(cls, listed: Listed, resources: Sequence[int]) -> "OddSet":
        inside = np.zeros(listed.graph.resources + 1, dtype=np.int64)
        inside[list(resources)] = 1
        budget.spend(1e-4 + 1e-8 * len(listed))
        counts = listed.sum(listed.graph.per_arc(inside).astype(np.int16))
        places = np.flatnonzero(counts > 1)
        return cls(inside, len(resources) // 2, places, counts[places].astype(np.int64) // 2)


PricedCuts = list[tuple[OddSet, float]]


class CutPrices:
    """What a growing chain pays: a cut's price at every second pair of its set. A bit stands for each cut."""

    def __init__(self, cuts: PricedCuts) -> None:
        self._bits = 1 << np.arange(len(cuts))
        self._prices = np.array([price for _, price in cuts])
        #: For each pair, the sets that hold it.
        self.sets_of: Numbers = self._bits @ np.array([cut.inside for cut, _ in cuts])

    def due(self, odd: Numbers, pairs: Numbers) -> Floats:
        """On reaching these pairs, by paths that have an odd number of pairs in the sets `odd`."""
        completed, due = odd & self.sets_of[pairs], np.zeros(len(pairs))
        paying = np.flatnonzero(completed)
        due[paying] = (completed[paying, None] & self._bits > 0) @ self._prices
        return due


def broken_sets(shares: Mapping[int, float], uses: Mapping[int, Iterable[int]], most: int) -> list[list[int]]:
    """Up to `most` sets whose cuts these shares of the columns break. `uses` gives each column's pairs.

    These are zero-half cuts, found by elimination modulo 2. Floating point only picks them: each holds whatever it is.
    """
    users: dict[int, list[int]] = {}
    for column in shares:
        for resource in uses[column]:
            users.setdefault(resource, []).append(column)
    resources = sorted(users)
    budget.spend(3e-5 * len(resources))
    weights = list(shares.values())
    bit_of = {column: 1 << bit for bit, column in enumerate(shares)}
    # A sum of the pairs' rows: the columns and slacks in which it is odd, whether its limit is odd, and the rows in it.
    sums = []
    for index, resource in enumerate(resources):
        odd, slack = sum(map(bit_of.__getitem__, users[resource])), 1 - sum(map(shares.__getitem__, users[resource]))
        if slack < 1 - _MARGIN:
            if slack > 1e-6:
                odd |= 1 << len(weights)
                weights.append(slack)
            sums.append((odd, 1, 1 << index))

    found = set()
    for bit in sorted(range(len(weights)), key=lambda bit: -weights[bit]):
        mask = 1 << bit
        pivots = [entry for entry in sums if entry[0] & mask]
        if not pivots:
            continue
        pivot = min(pivots, key=lambda entry: (entry[2].bit_count(), entry[0].bit_count()))
        sums = [entry for entry in sums if not entry[0] & mask]
        for entry in pivots:
            if entry is not pivot:
                odd, odd_limit, added = entry[0] ^ pivot[0], entry[1] ^ pivot[1], entry[2] ^ pivot[2]
                sums.append((odd, odd_limit, added))
                if odd_limit and odd.bit_count() <= _FEW_ODD and sum(weights[b] for b in members(odd)) < 1 - _MARGIN:
                    found.add(added)
    simplest = sorted(found, key=lambda added: (added.bit_count(), added))[:most]
    return [[resources[at] for at in members(added)] for added in simplest]
