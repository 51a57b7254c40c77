"""Keep an external packing as large as can be while she commits one pair after another.

A packing is proved largest by meeting a ceiling. The change that freed a pair in one packing fits many
others, so it is remembered and tried on all of them at once.
"""

from bisect import insort
from typing import NamedTuple

import numpy as np

from kegsim.game import budget
from kegsim.game.exchanges import transplants, used
from kegsim.game.masks import members
from kegsim.game.replies.grouping.bounds import DualBound
from kegsim.game.replies.grouping.columns import KnownColumns
from kegsim.game.replies.grouping.groups import Groups, words_of
from kegsim.game.replies.grouping.keys import KeyBits
from kegsim.game.replies.search import Choice

_ROUNDINGS = 8


class _Repair(NamedTuple):
    """It fits a packing that has all the exchanges `dropped` and none of the pairs `needed`."""

    penalty: int
    lost: int
    dropped: int
    needed: int
    change: int


class Repairer:
    def __init__(self, choice: Choice) -> None:
        self.choice = choice
        game, committable = choice.game, used(choice.internal)
        resources = (committable | used(choice.external)).bit_length()
        patients = game.everyone & ~game.altruists & (1 << resources) - 1
        own = game.pairs_of[choice.player] & patients
        self.columns = KnownColumns(resources, patients, own)
        penalties = [2 * (own >> pair & 1) + (committable >> pair & 1) for pair in range(resources)]
        self.largest = DualBound(choice.external, committable, patients, penalties)
        self._repairs: dict[tuple[int, int], list[_Repair]] = {}

    def from_all_columns(self, committed: int) -> int:
        """A largest packing that avoids `held`, from all the external pieces."""
        return self._from_all(committed, self.largest.tighten(committed))

    def _from_all(self, committed: int, bound: int) -> int:
        for _ in range(_ROUNDINGS):
            answer = self.largest.rounded(bound)
            if answer is not None and transplants(answer) == bound and not used(answer) & committed:
                return self.columns.learn(answer)
            self.largest.strengthen(bound)
            bound = self.largest.tighten(committed)
        return self.columns.learn(self.choice.answer(committed))

    def near(self, packing: int, committed: int, bound: int) -> int:
        """A largest packing that avoids `held`, from the library if it will do. None exceeds `bound`."""
        found = self.columns.rounded(packing, committed, bound)
        if found is None:
            lower = self.largest.tighten(committed)
            found = self.columns.rounded(packing, committed, lower) if lower < bound else None
            if found is None:
                fresh = self._from_all(committed, min(lower, bound))
                found = self.columns.rounded(packing, committed, self.columns.size(fresh)) or fresh
        return found

    def free(self, groups: Groups, bits: KeyBits, bit: int) -> None:
        """Mend the cases that have come to hold this bit's pair, although their packings use it."""
        pair = bits.pairs[bit]
        hit = np.flatnonzero(groups.using(pair) & (groups.committed & 1 << bit > 0))
        if not len(hit):
            return
        broken = groups.take(hit)
        sizes, lists = broken.count(self.columns.patients), len(self.largest)
        spare = np.maximum(sizes - self.largest.over(bits.pairs, broken.committed), 0)
        changes: list[int] = []
        chosen = np.empty(len(hit), dtype=np.intp)
        for exchange in members(self.columns.users[pair]):
            waiting = np.flatnonzero(broken.using(exchange))
            subset, allowed, priced = broken.take(waiting), spare[waiting], lists
            left = np.ones(len(waiting), dtype=bool)
            while remaining := np.count_nonzero(left):
                budget.spend(4e-5 + 6e-9 * len(left))
                if 3 * remaining < 2 * len(left) > 200:
                    kept = np.flatnonzero(left)
                    waiting, subset, allowed, left = waiting[kept], subset.take(kept), allowed[kept], left[kept]
                if priced < len(self.largest):
                    lower = self.largest.over(bits.pairs, subset.committed, since=priced)
                    allowed, priced = np.maximum(allowed, sizes[waiting] - lower), len(self.largest)
                first = int(left.argmax())
                committed = bits.pairs_of(subset.committed[first])
                repair = self._repair(subset.packing(first), pair, committed, int(allowed[first]))
                fits = subset.agree(repair.dropped | repair.needed, repair.dropped) & left & (allowed >= repair.lost)
                if needed_key := bits.key_of(repair.needed):
                    fits &= subset.committed & needed_key == 0
                fits[first] = True
                chosen[waiting[fits]] = len(changes)
                changes.append(repair.change)
                left &= ~fits
        groups.widen(self.columns.width)
        for word, change in zip(groups.words, words_of(changes, len(groups.words)), strict=True):
            word[hit] ^= change[chosen]

    def _repair(self, packing: int, pair: int, committed: int, allowed: int) -> _Repair:
        """A change to a largest packing that avoids `held`. It is known that none loses fewer than `allowed`."""
        columns = self.columns
        broken = packing & columns.users[pair]
        known = self._repairs.setdefault((pair, broken), [])
        busy = packing | committed
        for repair in known:
            if packing & repair.dropped == repair.dropped and repair.lost <= allowed and not repair.needed & busy:
                return repair
        bound = columns.size(packing) - allowed
        repaired = columns.augmented(packing, committed, bound, self.largest, self.largest.lowest(committed)[1])
        if repaired is None:
            repaired = self.near(packing, committed, bound)
        # Changes that are not tied to the broken exchange only make the repair fit fewer packings.
        nearer = columns.packing(packing ^ columns.linked(broken, packing ^ repaired))
        if columns.size(nearer) >= columns.size(repaired):
            repaired = nearer
        repair = _Repair(
            columns.penalty(repaired) - columns.penalty(packing),
            columns.size(packing) - columns.size(repaired),
            packing & ~repaired & ~columns.pairs,
            repaired & ~packing & columns.pairs,
            packing ^ repaired,
        )
        insort(known, repair)
        return repair
