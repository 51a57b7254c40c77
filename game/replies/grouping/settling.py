"""Settle the strategies of a group that commit no pair of its packing: rule them out, or offer the best of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator

import numpy as np

from kegsim.game.arrays import Flags, Numbers
from kegsim.game.exchanges import Matching, transplants, used
from kegsim.game.masks import KeyBits
from kegsim.game.replies.grouping.bounds import DualBound
from kegsim.game.replies.grouping.groups import Groups
from kegsim.game.replies.grouping.prices import PriceLists
from kegsim.game.replies.grouping.repairing import Repairer
from kegsim.game.replies.search import Search
from kegsim.game.scores import Floor, Question


class Settler(ABC):
    """`at_home` bounds the transplants of the province's internal exchanges."""

    def __init__(self, repairer: Repairer) -> None:
        self._repairer, self._columns, self._choice = repairer, repairer.columns, repairer.choice
        self._committable = used(self._choice.internal)
        self.at_home = DualBound(repairer.home, None, self._columns.own)

    @abstractmethod
    def settle(self, groups: Groups, bits: KeyBits, search: Search) -> None:
        """Settle each group. Its packing may be replaced by another of the same size."""

    @abstractmethod
    def _may_gain(self, committed: int, shut: int, packing: int, search: Search) -> bool:
        """False if, given this largest packing, no strategy that commits none of `shut` beats the target."""

    def _in_turn(
        self,
        groups: Groups,
        doubted: Numbers,
        bits: KeyBits,
        search: Search,
        prices: PriceLists,
        still_open: Callable[[Numbers, int], Flags],
    ) -> None:
        """Settle the doubted groups one by one. Whenever that finds new prices, they are tried on all that are left.

        `still_open` takes places in `doubted`, and the first list of prices that is new.
        """
        left, priced = np.arange(len(doubted)), 0
        while len(left):
            if priced < len(prices):
                left, priced = left[still_open(left, priced)], len(prices)
            else:
                index, left = int(doubted[left[0]]), left[1:]
                committed, free = bits.pairs_of(groups.committed[index]), bits.pairs_of(groups.free[index])
                groups.set_packing(index, self._settle_one(committed, free, groups.packing(index), search))

    def _settle_one(self, committed: int, free: int, first: int, search: Search) -> int:
        """Returns the packing that settled the group. Cheap bounds are tried before the agent's exact answer."""
        for packing in self._by_effort(first, committed):
            if not self._may_gain(committed, free | packing & self._committable, packing, search):
                return packing
        if self._ruled_out_exactly(committed, free | packing & self._committable, packing, search):
            return packing
        answer = self._choice.answer(committed)
        if (strategy := self._largest(committed, free | used(answer))) is not None:
            search.offer(strategy, self._choice.utility.total(strategy + answer))
        return self._columns.learn(answer)

    def _ruled_out_exactly(self, committed: int, shut: int, packing: int, search: Search) -> bool:
        return False

    def _by_effort(self, packing: int, committed: int) -> Iterator[int]:
        """Largest packings, each more costly to find than the last, and likely to have a lower penalty."""
        yield packing
        yield self._columns.rounded(packing, committed, self._columns.size(packing)) or packing
        yield self._repairer.from_all_columns(committed)

    def _largest(self, committed: int, shut: int) -> Matching | None:
        """The province's largest internal matching that uses all of `committed` and none of `shut`, if any."""
        choice, game = self._choice, self._choice.game
        covered = Floor(game.covering(committed), committed.bit_count())
        return game.matcher.any_best(Question([game.welfare], choice.player, choice.taken | shut, [covered]))


def _shut(groups: Groups, bits: KeyBits) -> Numbers:
    """For each group, the key of the pairs that are free or in its packing."""
    shut = groups.free.copy()
    for bit, pair in enumerate(bits.pairs):
        shut |= groups.using(pair).astype(np.int64) << bit
    return shut


class PessimisticSettler(Settler):
    """The agent gives the province no more than any largest packing does."""

    def settle(self, groups: Groups, bits: KeyBits, search: Search) -> None:
        own = self._columns.own
        doubted = np.flatnonzero(groups.most + groups.count(own) > search.target)
        subset = groups.take(doubted)
        abroad, shut = subset.count(own), _shut(subset, bits)
        least = np.bitwise_count(subset.committed & bits.key_of(own))

        def still_open(left: Numbers, since: int) -> Flags:
            most = self.at_home.over(bits.pairs, subset.committed[left], shut[left], since)
            found: Flags = (most >= least[left]) & (most + abroad[left] > search.target)
            return found

        self._in_turn(groups, doubted, bits, search, self.at_home, still_open)

    def _gains(self, size_at_home: int, committed: int, packing: int, search: Search) -> bool:
        abroad = (packing & self._columns.own).bit_count()
        return size_at_home >= self._columns.size(committed) and size_at_home + abroad > search.target

    def _may_gain(self, committed: int, shut: int, packing: int, search: Search) -> bool:
        bounds = (self.at_home.at, self.at_home.tighten)
        return all(self._gains(bound(committed, shut), committed, packing, search) for bound in bounds)

    def _ruled_out_exactly(self, committed: int, shut: int, packing: int, search: Search) -> bool:
        strategy = self._largest(committed, shut)
        return strategy is None or not self._gains(transplants(strategy), committed, packing, search)


class AnyTiesSettler(Settler):
    """The agent's answer is as large as a largest packing, and serves as many of the leader's patients.

    So the province gets no more than it would by choosing among such answers itself.
    """

    def __init__(self, repairer: Repairer) -> None:
        super().__init__(repairer)
        columns = self._columns
        self._floors = [columns.patients, *filter(None, [columns.leader])]
        self._best_case = DualBound(repairer.home, repairer.abroad, columns.own, floors=self._floors)

    def settle(self, groups: Groups, bits: KeyBits, search: Search) -> None:
        least, shut = np.array(list(map(groups.count, self._floors))).T, _shut(groups, bits)

        def still_open(left: Numbers, since: int) -> Flags:
            most = self._best_case.over(bits.pairs, groups.committed[left], shut[left], since, least[left])
            found: Flags = most > search.target
            return found

        self._in_turn(groups, np.arange(len(groups)), bits, search, self._best_case, still_open)

    def _may_gain(self, committed: int, shut: int, packing: int, search: Search) -> bool:
        least = [(packing & patients).bit_count() for patients in self._floors]
        bounds = (self._best_case.at, self._best_case.tighten)
        return all(bound(committed, shut, least) > search.target for bound in bounds)
