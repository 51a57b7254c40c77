"""Keep a packing largest while the province commits one pair after another.

A packing is proved largest by meeting a dual bound. The repair that frees a pair in one packing fits many
others, so it is remembered and tried on all of them at once.
"""

from bisect import insort
from typing import NamedTuple

import numpy as np

from kegsim.game import budget
from kegsim.game.exchanges import EXTERNAL, used
from kegsim.game.masks import KeyBits, members
from kegsim.game.replies.grouping.bounds import DualBound
from kegsim.game.replies.grouping.columns import BEHIND_PENALTY, KnownColumns
from kegsim.game.replies.grouping.groups import Groups, words_of
from kegsim.game.replies.search import Choice
from kegsim.game.scores import Question


class _Repair(NamedTuple):
    """A change that fits a packing with all the exchanges `dropped` and none of the pairs `needed`.

    It adds `penalty`, loses `lost` transplants, and flips the bits `change`.
    """

    penalty: int
    lost: int
    dropped: int
    needed: int
    change: int


class Repairer:
    """Finds largest packings for one choice. `size_bound` bounds their transplants."""

    def __init__(self, choice: Choice) -> None:
        self.choice = choice
        game, committable = choice.game, used(choice.internal)
        catalogues = game.matcher.engine(Question([game.welfare])).without(choice.taken).catalogues
        self.home, self.abroad = catalogues.of(choice.player), catalogues.of(EXTERNAL)
        resources, patients = catalogues.graph.resources, game.everyone & ~game.altruists
        own = game.pairs_of[choice.player] & patients
        self.columns = KnownColumns(resources, patients, own, choice.leader & patients)
        weighed = ((2, own), (1, committable), (BEHIND_PENALTY, self.columns.behind))
        penalties = [sum(weight for weight, pairs in weighed if pairs >> pair & 1) for pair in range(resources)]
        self.size_bound = DualBound(None, self.abroad, patients, penalties)
        self._repairs: dict[tuple[int, int], list[_Repair]] = {}

    def from_all_columns(self, committed: int) -> int:
        """A largest packing that avoids `committed`, among all external exchanges."""
        return self._from_all(committed, self.size_bound.tighten(committed))

    def _from_all(self, committed: int, bound: int) -> int:
        answer = self.size_bound.largest(committed, bound)
        return self.columns.learn(self.choice.answer(committed) if answer is None else answer)

    def near(self, packing: int, committed: int, bound: int) -> int:
        """A largest packing that avoids `committed`, given that none exceeds `bound`.

        If the known columns will do, it is made of them and is close to `packing`.
        """
        found = self.columns.rounded(packing, committed, bound)
        if found is None:
            lower = self.size_bound.tighten(committed)
            found = self.columns.rounded(packing, committed, lower) if lower < bound else None
            if found is None:
                fresh = self._from_all(committed, min(lower, bound))
                found = self.columns.rounded(packing, committed, self.columns.size(fresh)) or fresh
        return found

    def repair_all(self, groups: Groups, bits: KeyBits, bit: int) -> None:
        """Repair the packings that use this bit's pair, in the groups that now commit it."""
        pair = bits.pairs[bit]
        hit = np.flatnonzero(groups.using(pair) & (groups.committed & 1 << bit > 0))
        if not len(hit):
            return
        broken = groups.take(hit)
        sizes, lists = broken.count(self.columns.patients), len(self.size_bound)
        spare = np.maximum(sizes - self.size_bound.over(bits.pairs, broken.committed), 0)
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
                if priced < len(self.size_bound):
                    lower = self.size_bound.over(bits.pairs, subset.committed, since=priced)
                    allowed, priced = np.maximum(allowed, sizes[waiting] - lower), len(self.size_bound)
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
        """A repair that makes the packing avoid `pair`, and leaves it largest among those that avoid `committed`.

        The dual bound shows that any such repair loses at least `allowed` transplants.
        """
        columns = self.columns
        broken = packing & columns.users[pair]
        known = self._repairs.setdefault((pair, broken), [])
        busy = packing | committed
        for repair in known:
            if packing & repair.dropped == repair.dropped and repair.lost <= allowed and not repair.needed & busy:
                return repair
        bound = columns.size(packing) - allowed
        repaired = columns.augmented(packing, committed, bound, self.size_bound, self.size_bound.lowest(committed)[1])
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
