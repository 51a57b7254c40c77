"""In each case, the strategies that spare its packing: rule them out, or offer the best of them."""

from collections.abc import Callable, Iterator

import numpy as np

from kegsim.game.exchanges import Matching, transplants, used
from kegsim.game.replies.grouping.cases import Cases
from kegsim.game.replies.grouping.ceiling import Ceiling
from kegsim.game.replies.grouping.keys import KeyBits
from kegsim.game.replies.grouping.mending import Mender
from kegsim.game.replies.search import Search
from kegsim.game.scores import Floor, Question


class Settler:
    def __init__(self, mender: Mender) -> None:
        self._mender, self._library, self._choice = mender, mender.library, mender.choice
        self._committable = used(self._choice.internal)
        indifferent = [0] * len(self._library.users)
        self.at_home = Ceiling(self._choice.internal, self._committable, self._library.hers, indifferent)

    def settle(self, cases: Cases, bits: KeyBits, search: Search) -> None:
        """A case's packing may be replaced by another of its size."""
        hers = self._library.hers
        doubted = np.flatnonzero(cases.most + cases.count(hers) > search.target)
        group = cases.take(doubted)
        abroad, shut = group.count(hers), group.free.copy()
        for bit, pair in enumerate(bits.pairs):
            shut |= group.using(pair).astype(np.int64) << bit
        committed = np.bitwise_count(group.held & bits.key_of(hers))
        left, priced = np.arange(len(doubted)), 0
        while len(left):
            if priced < len(self.at_home):
                most = self.at_home.over(bits.pairs, group.held[left], shut[left], since=priced)
                left = left[(most >= committed[left]) & (most + abroad[left] > search.target)]
                priced = len(self.at_home)
            else:
                case, left = int(left[0]), left[1:]
                held, free = bits.pairs_of(group.held[case]), bits.pairs_of(group.free[case])
                cases.set_packing(int(doubted[case]), self._settle_one(held, free, group.packing(case), search))

    def _settle_one(self, held: int, free: int, first: int, search: Search) -> int:
        library = self._library

        def may_gain(packing: int, size_at_home: Callable[[int, int], int]) -> bool:
            size = size_at_home(held, free | packing & self._committable)
            return size >= library.size(held) and size + (packing & library.hers).bit_count() > search.target

        for packing in self._by_effort(first, held):
            if not may_gain(packing, self.at_home.at) or not may_gain(packing, self.at_home.tighten):
                return packing
        if not may_gain(packing, self._exact_size):
            return packing
        answer = self._choice.answer(held)
        if (strategy := self._largest(held, free | used(answer))) is not None:
            search.offer(strategy, self._choice.utility.total(strategy + answer))
        return library.learn(answer)

    def _by_effort(self, packing: int, held: int) -> Iterator[int]:
        """Largest packings that tend to use ever fewer of her pairs."""
        yield packing
        yield self._library.rounded(packing, held, self._library.size(packing)) or packing
        yield self._mender.afresh(held)

    def _exact_size(self, held: int, shut: int) -> int:
        strategy = self._largest(held, shut)
        return -1 if strategy is None else transplants(strategy)

    def _largest(self, held: int, shut: int) -> Matching | None:
        """Her largest internal matching that uses all of `held` and none of `shut`, if she has one."""
        choice, game = self._choice, self._choice.game
        covered = Floor(game.covering(held), held.bit_count())
        return game.matcher.any_best(Question([game.welfare], choice.player, choice.taken | shut, [covered]))
