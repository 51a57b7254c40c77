"""The search over what to withhold from a centralized mechanism. The mechanism itself scores each try.

The province's best matching of all bounds what it can get. Under a centre that optimises, withholding a pair changes
nothing unless the centre uses it or it sets the province's floor, so a tree that withholds one such pair at a time
covers every set. Under other mechanisms the tree tries every set of the pairs that are in some exchange.

A large province searches locally first. The tree gets the rest of the budget only if that could finish it.
"""

from collections import deque
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from kegsim.agents.local_search import LocalSearch
from kegsim.agents.payoffs import Payoffs
from kegsim.agents.withheld_sets import WithheldSets
from kegsim.game import budget
from kegsim.game.exchanges import EXTERNAL, Matching, Move, owned, used
from kegsim.game.game import Figure
from kegsim.game.masks import members
from kegsim.game.replies.responder import Reply

# Trying every set of so few pairs is cheaper than finding a bound that would spare it.
_FEW_PAIRS = 2
_WORK_A_SET = 1e-3
# Where the mechanism says which pairs matter, the tree is tried although it seems this many times too large.
_PRUNING = 4


class _Node(NamedTuple):
    """The sets that hold all of `hidden` and none of `revealed`. None is worth more than `bound`."""

    hidden: int
    revealed: int
    bound: Figure


class WithholdingSearch:
    """A local search finds good sets, and a tree that covers every set proves the best where the budget allows.

    `good_sets` holds the province's best sets in other choices, and is added to.
    """

    def __init__(self, payoffs: Payoffs, good_sets: list[int]) -> None:
        self.payoffs = payoffs
        self.game, self.player = payoffs.game, payoffs.player
        self._sets = WithheldSets(payoffs)
        self._good_sets = good_sets

    @cached_property
    def _best_case(self) -> Matching:
        centre = self.payoffs.centre
        with budget.unlimited():
            return centre.mechanism.ceiling(centre.report(self.payoffs.others, utilities_only=True), self.player)

    @cached_property
    def ceiling(self) -> int:
        return self.game.utility[self.player].total(self._best_case)

    @cached_property
    def _decisive(self) -> int:
        """The pairs that matter while the province withholds nothing."""
        with budget.unlimited():
            return self.payoffs.decisive(0)

    @cached_property
    def _open(self) -> deque[_Node]:
        few = self._decisive.bit_count() <= _FEW_PAIRS
        return deque([_Node(0, 0, self.game.utility_cap[self.player] if few else self.ceiling)])

    @property
    def bound(self) -> Figure:
        return max([self._sets.value, *(node.bound for node in self._open)])

    def reply(self, current: int, to_play: bool = True) -> Reply:
        """A move `to_play` withholds no pair for nothing. One that only shows a gain may."""
        centre, sets = self.payoffs.centre, self._sets
        with budget.unlimited():
            held = self.payoffs(current)
        if held >= sets.value:
            sets.best, sets.value = current, held
        if self.bound > sets.value:
            work = centre.work_left((self.player, self.payoffs.others), sets.relevant)
            with suppress(budget.OutOfBudget), budget.limited(work=work):
                if centre.effort.exhausts(sets.relevant):
                    self._search_tree()
                else:
                    self._search_within(centre.effort.allowed(sets.relevant))
        value = sets.value
        if value > held:
            with budget.unlimited():
                if to_play:
                    sets.reveal_needless()
                value = held + self.payoffs.confirmed_gain(sets.best, current) if self.payoffs.estimated else sets.value
            self._good_sets.append(sets.best)
        move = Move(hidden=sets.best) if value > held else None
        return Reply(move, value, max(self.bound, value), self.payoffs.estimated)

    def _search_within(self, work: float) -> None:
        """One climb, and then the tree if it may finish. Otherwise more climbs, if only some pairs matter at a time."""
        self._local_search.finish_climb(self.bound)
        if self._tree_may_finish(work):
            self._search_tree()
        while self._few_are_decisive and self._sets.value < self.bound:
            self._local_search.start_again()
            self._local_search.finish_climb(self.bound)

    @property
    def _few_are_decisive(self) -> bool:
        return self._decisive != self._sets.relevant

    def _tree_may_finish(self, work: float) -> bool:
        sets = 1 << self._decisive.bit_count()
        if not self._few_are_decisive:
            return sets <= work / _WORK_A_SET
        # With 2-way exchanges the bounds are tight, and cut off most of the tree.
        return self.game.pairwise or sets <= _PRUNING * work / _WORK_A_SET

    @cached_property
    def _local_search(self) -> LocalSearch:
        at_home = self.game.alone(self.player, canonical=False)
        wanted_at_home, wanted_abroad = (used(owned(self._best_case, owner)) for owner in (self.player, EXTERNAL))
        likely = [self._sets.best, 0, *reversed(self._good_sets), used(at_home), wanted_at_home, ~wanted_abroad]
        return LocalSearch(self._sets, dict.fromkeys(hidden & self._sets.relevant for hidden in likely))

    def _search_tree(self) -> None:
        """Breadth first, so that small sets come first. A set that changes the selection hides a decisive pair."""
        utility, nodes, sets = self.game.utility[self.player], self._open, self._sets
        while nodes:
            hidden, revealed, bound = nodes[0]
            children = []
            if bound > sets.value:
                sets.worth(hidden)
                pairs = members(self.payoffs.decisive(hidden) & ~revealed)
                if hidden and len(pairs) > _FEW_PAIRS and bound > sets.value:
                    bound = min(bound, utility.total(sets.best_case(hidden)))
                for pair in pairs if bound > sets.value else ():
                    children.append(_Node(hidden | 1 << pair, revealed, bound))
                    revealed |= 1 << pair
            nodes.popleft()
            nodes.extend(children)
