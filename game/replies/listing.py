"""The best reply of a province whose strategies can be listed by the set of pairs that they commit.

Two facts spare most of the sets a question to the agent. An answer stays optimal while the province commits more pairs
that the answer does not use. And dual prices on the pairs bound what any answer can give it, for every set at once.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kegsim.game import budget
from kegsim.game.arrays import Numbers, flags_of, whole_numbers
from kegsim.game.exchanges import EXTERNAL, Matching, used
from kegsim.game.masks import members
from kegsim.game.packing.engine import PRICE_UNIT, DualPrices
from kegsim.game.replies.commitments import Commitments
from kegsim.game.replies.search import Method, Search
from kegsim.game.scores import Question

_PRICE_LISTS_KEPT = 40
# Prices cost as much as an answer, so they are sought only for this many sets or more.
_WORTH_PRICING = 3


class Listing(Method):
    def applies(self, search: Search) -> bool:
        return self.choice.answers_stand and self._commitments is not None

    @property
    def _commitments(self) -> Commitments | None:
        return Commitments.cached(self.choice, self.cache)

    @cached_property
    def _table(self) -> "_Table":
        assert self._commitments is not None
        return _Table(self, self._commitments)

    def run(self, search: Search) -> None:
        self._table.search(search)

    def preferred(self, best: Matching, value: int, current: Matching) -> Matching:
        """The one that changes the fewest pairs, and then the one that commits those of the highest priority."""
        return self._table.nearest(best, value, current)


class _Table:
    """For each set that the province can commit, a bound on its worth, which is `exact` once the agent has answered."""

    def __init__(self, method: Listing, commitments: Commitments) -> None:
        self.choice, self.commitments = method.choice, commitments
        available = commitments.sets & commitments.key(self.choice.taken) == 0
        self.sets, self.at_home = commitments.sets[available], commitments.worth[available]
        cap = whole_numbers([self.choice.game.utility_cap[self.choice.player]])
        self.at_home = self.at_home.astype(np.result_type(self.at_home, cap))
        self.upper = self.at_home + cap
        self.exact = np.zeros(len(self.sets), dtype=bool)
        self._price_lists: list[DualPrices] = method.cache.by_class.setdefault(DualPrices, [])
        self._applied = False

    def search(self, search: Search) -> None:
        try:
            self._offer_best(np.flatnonzero(self.exact), search)
            hopeful = np.flatnonzero((self.upper > search.target) & ~self.exact)
            for prices in self._price_lists[-_PRICE_LISTS_KEPT:] if not self._applied else ():
                hopeful = self._bound(hopeful, prices, search.target)
            self._applied = True
            stack = [hopeful]
            while stack and not search.settled:
                answered, parts = self._explore(stack.pop(), search.target)
                self._offer_best(answered, search)
                stack += parts
            search.cap(search.target)
        finally:
            search.cap(max(search.target, int(self.upper.max())))

    def _explore(self, group: NDArray[np.intp], target: int) -> tuple[NDArray[np.intp], list[NDArray[np.intp]]]:
        """The sets that spare the answer to what the group has in common, and the parts that the others split into."""
        group = group[self.upper[group] > target]
        if len(group) >= _WORTH_PRICING and (prices := self._prices(group)) is not None:
            group = self._bound(group, prices, target)
        if not len(group):
            return group, []
        needed = self._ask(group)
        answered, group = group[self.exact[group]], group[~self.exact[group]]
        parts = []
        while len(group):
            # The pair that most sets commit goes first, which leaves the later parts small.
            having = max((self.sets[group] & np.uint64(1 << bit) > 0 for bit in members(needed)), key=np.count_nonzero)
            parts.append(group[having])
            group = group[~having]
        return answered, parts

    def _common(self, group: NDArray[np.intp]) -> int:
        return self.commitments.bits.pairs_of(np.bitwise_and.reduce(self.sets[group]))

    def _ask(self, group: NDArray[np.intp]) -> int:
        """Returns the key of the pairs that the answer uses."""
        budget.spend(5e-5 + 1e-7 * len(group))
        answer = self.choice.answer(self._common(group))
        needed = self.commitments.key(used(answer))
        spared = group[self.sets[group] & needed == 0]
        self.upper[spared], self.exact[spared] = self.at_home[spared] + self.choice.utility.total(answer), True
        return int(needed)

    def _prices(self, group: NDArray[np.intp]) -> DualPrices | None:
        choice = self.choice
        question = Question([choice.utility], EXTERNAL, choice.taken | self._common(group))
        prices = choice.game.matcher.engine(question).prices(question)
        self._price_lists += [prices] if prices else []
        return prices

    def _bound(self, group: NDArray[np.intp], prices: DualPrices, target: int) -> NDArray[np.intp]:
        """Lower the group's bounds, and return the sets that may still beat the target."""
        budget.spend(5e-5 + 3e-8 * len(group))
        free = ~flags_of(self.choice.taken, len(prices.by_resource))
        total = int(prices.by_resource[free].sum()) + prices.spare
        abroad: Numbers = (total - self.commitments.total(self.sets[group], prices.by_resource)) // PRICE_UNIT
        self.upper[group] = np.minimum(self.upper[group], self.at_home[group] + abroad)
        return group[np.flatnonzero(self.upper[group] > target)]

    def _offer_best(self, group: NDArray[np.intp], search: Search) -> None:
        group = group[self.upper[group] > search.value]
        for at in group[np.argsort(-self.upper[group], kind="stable")[:2]].tolist():
            if self.upper[at] > search.value:
                strategy = self.commitments.strategy(self.sets[at], search.avoid)
                if strategy is not None:
                    search.offer(strategy, self.choice.utility.total(strategy) + int(self.upper[at] - self.at_home[at]))

    def nearest(self, best: Matching, value: int, current: Matching) -> Matching:
        commitments = self.commitments
        group = np.flatnonzero(self.upper >= value)
        changes = np.bitwise_count(self.sets[group] ^ commitments.key(used(current)))
        priority = commitments.total(self.sets[group], np.array(self.choice.game.priority.per_pair))
        group = group[np.lexsort((-priority, changes))]
        priced, batch = max(len(self._price_lists) - _PRICE_LISTS_KEPT, 0), 1
        while len(group := group[self.upper[group] >= value]):
            if priced < len(self._price_lists):
                self._bound(group, self._price_lists[priced], value - 1)
                priced += 1
            elif not self.exact[group[0]]:
                # The nearest sets are settled in batches that grow, since the sets of a batch share answers.
                stack = [group[:batch][~self.exact[group[:batch]]]]
                while stack:
                    stack += self._explore(stack.pop(), value - 1)[1]
                batch *= 2
            else:
                strategy = commitments.strategy(self.sets[group[0]], current)
                if strategy is not None and self.choice.worth(strategy) == value:
                    return strategy
                group = group[1:]
        return best
