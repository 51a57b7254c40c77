"""Settle the strategies of a group that commit no pair of its packing: rule them out, or offer the best of them."""

from collections.abc import Callable, Iterator

import numpy as np

from kegsim.game.exchanges import Matching, transplants, used
from kegsim.game.replies.grouping.bounds import DualBound
from kegsim.game.replies.grouping.groups import Groups
from kegsim.game.replies.grouping.keys import KeyBits
from kegsim.game.replies.grouping.repairing import Repairer
from kegsim.game.replies.search import Search
from kegsim.game.scores import Floor, Question


class Settler:
    """`at_home` bounds the transplants of the province's internal exchanges."""

    def __init__(self, repairer: Repairer) -> None:
        self._repairer, self._columns, self._choice = repairer, repairer.columns, repairer.choice
        self._committable = used(self._choice.internal)
        no_penalties = [0] * len(self._columns.users)
        self.at_home = DualBound(self._choice.internal, self._committable, self._columns.own, no_penalties)

    def settle(self, groups: Groups, bits: KeyBits, search: Search) -> None:
        """Settle each group. Its packing may be replaced by another of the same size."""
        own = self._columns.own
        doubted = np.flatnonzero(groups.most + groups.count(own) > search.target)
        subset = groups.take(doubted)
        abroad, shut = subset.count(own), subset.free.copy()
        for bit, pair in enumerate(bits.pairs):
            shut |= subset.using(pair).astype(np.int64) << bit
        least = np.bitwise_count(subset.committed & bits.key_of(own))
        left, priced = np.arange(len(doubted)), 0
        while len(left):
            if priced < len(self.at_home):
                most = self.at_home.over(bits.pairs, subset.committed[left], shut[left], since=priced)
                left = left[(most >= least[left]) & (most + abroad[left] > search.target)]
                priced = len(self.at_home)
            else:
                index, left = int(left[0]), left[1:]
                committed, free = bits.pairs_of(subset.committed[index]), bits.pairs_of(subset.free[index])
                groups.set_packing(
                    int(doubted[index]), self._settle_one(committed, free, subset.packing(index), search)
                )

    def _settle_one(self, committed: int, free: int, first: int, search: Search) -> int:
        """Returns the packing that settled the group. Cheap bounds are tried before exact answers."""
        columns = self._columns

        def may_gain(packing: int, size_at_home: Callable[[int, int], int]) -> bool:
            size = size_at_home(committed, free | packing & self._committable)
            return size >= columns.size(committed) and size + (packing & columns.own).bit_count() > search.target

        for packing in self._by_effort(first, committed):
            if not may_gain(packing, self.at_home.at) or not may_gain(packing, self.at_home.tighten):
                return packing
        if not may_gain(packing, self._exact_size):
            return packing
        answer = self._choice.answer(committed)
        if (strategy := self._largest(committed, free | used(answer))) is not None:
            search.offer(strategy, self._choice.utility.total(strategy + answer))
        return columns.learn(answer)

    def _by_effort(self, packing: int, committed: int) -> Iterator[int]:
        """Largest packings, each more costly to find than the last, and likely to use fewer of the province's pairs."""
        yield packing
        yield self._columns.rounded(packing, committed, self._columns.size(packing)) or packing
        yield self._repairer.from_all_columns(committed)

    def _exact_size(self, committed: int, shut: int) -> int:
        strategy = self._largest(committed, shut)
        return -1 if strategy is None else transplants(strategy)

    def _largest(self, committed: int, shut: int) -> Matching | None:
        """The province's largest internal matching that uses all of `committed` and none of `shut`, if any."""
        choice, game = self._choice, self._choice.game
        covered = Floor(game.covering(committed), committed.bit_count())
        return game.matcher.any_best(Question([game.welfare], choice.player, choice.taken | shut, [covered]))
