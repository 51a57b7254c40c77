"""The search over what to withhold from a centralized mechanism. The mechanism itself scores each try."""

from collections import deque
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple, TypeVar

from kegsim.agents.payoffs import Payoffs
from kegsim.game import budget, streams
from kegsim.game.exchanges import EXTERNAL, Matching, Move, owned, used
from kegsim.game.game import Figure
from kegsim.game.masks import members
from kegsim.game.replies.responder import Reply
from kegsim.mechanisms.base import Mechanism

_GUIDED_STARTS = 3
# Trying every set of so few pairs is cheaper than finding a bound that would spare it.
_FEW_PAIRS = 2
_WORK_A_SET = 1e-3


Result = TypeVar("Result")
#: Yields True after each step, and False where the budget ran out during one.
Steps = Generator[bool, None, Result]


def _resumable(step: Callable[..., Result], *arguments: object) -> Steps[Result]:
    """An interrupted step starts again on resuming. The answers that it already had are remembered."""
    while True:
        try:
            result = step(*arguments)
        except budget.OutOfBudget:
            yield False
        else:
            yield True
            return result


class _Node(NamedTuple):
    """The sets that hold all of `hidden` and none of `revealed`. None is worth more than `bound`."""

    hidden: int
    revealed: int
    bound: Figure


class WithholdingSearch:
    """Likely sets come first, then changes to the best so far, and then a tree that covers every set.

    `best` is worth `value`. `good_sets` holds the province's best sets in other choices, and is added to.
    """

    def __init__(self, payoffs: Payoffs, good_sets: list[int]) -> None:
        self.payoffs = payoffs
        self.game, self.player = payoffs.game, payoffs.player
        self.best = 0
        self.value: Figure = -1
        self._good_sets = good_sets
        self._given = 0.0
        self._ideals: deque[tuple[int, int, Matching]] = deque(maxlen=200)
        self._rng = streams.stream(payoffs.centre.seed, "search", self.game.pool.players[self.player])

    @cached_property
    def ceiling(self) -> int:
        centre = self.payoffs.centre
        with budget.unlimited():
            most = centre.mechanism.ceiling(centre.report(self.payoffs.others, trial=True), self.player)
        return self.game.utility[self.player].total(most)

    @cached_property
    def _relevant(self) -> int:
        own = self.game.pairs_of[self.player]
        ignores_unmatchable = self.payoffs.centre.mechanism.traits.ignores_unmatchable
        return own & self.game.matchable(taken=self.payoffs.others) if ignores_unmatchable else own

    @cached_property
    def _open(self) -> deque[_Node]:
        with budget.unlimited():
            few = self.payoffs.decisive(0).bit_count() <= _FEW_PAIRS
        return deque([_Node(0, 0, self.game.utility_cap[self.player] if few else self.ceiling)])

    @property
    def bound(self) -> Figure:
        return max([self.value, *(node.bound for node in self._open)])

    def reply(self, current: int, to_play: bool = True) -> Reply:
        """The budget is for the choice, so asking again costs nothing unless it has been raised.

        A move `to_play` withholds no pair for nothing. One that only shows a gain may.
        """
        effort = self.payoffs.centre.effort
        with budget.unlimited():
            held = self.payoffs(current)
        if held >= self.value:
            self.best, self.value = current, held
        if self.bound > self.value:
            small = self._relevant.bit_count() <= effort.exhaustive_pairs
            allowed = (effort.solver if small else effort.search) or float("inf")
            with suppress(budget.OutOfBudget), budget.limited(work=allowed - self._given):
                self._given = allowed
                if not small:
                    self._search_locally()
                if small or self._tree_may_finish(allowed):
                    self._search_tree()
        value = self.value
        if value > held:
            with budget.unlimited():
                if to_play:
                    self._reveal_needless()
                value = held + self.payoffs.confirmed_gain(self.best, current) if self.payoffs.estimated else self.value
            self._good_sets.append(self.best)
        move = Move(hidden=self.best) if value > held else None
        return Reply(move, value, max(self.bound, value), self.payoffs.estimated)

    def _tree_may_finish(self, work: float) -> bool:
        """Unless the mechanism says which pairs are decisive, the tree has to try every set."""
        prunes = type(self.payoffs.centre.mechanism).decisive is not Mechanism.decisive
        return prunes or 2 ** self._relevant.bit_count() <= work / _WORK_A_SET

    def _try(self, hidden: int) -> Figure:
        budget.spend(1e-5)
        value = self.payoffs(hidden)
        if value > self.value:
            self.best, self.value = hidden, value
        return value

    def _ideal(self, hidden: int) -> Matching:
        """The province's best matching if it could choose for the centre, with `hidden` kept at home."""
        # An ideal stays one while more pairs are kept at home, if it does not use them abroad.
        for kept, abroad, ideal in reversed(self._ideals):
            if not kept & ~hidden and not abroad & hidden:
                return ideal
        ideal = self.game.any_best(self.game.utility[self.player], taken=self.payoffs.others, at_home=hidden)
        self._ideals.append((hidden, used(owned(ideal, EXTERNAL)), ideal))
        return ideal

    def _search_tree(self) -> None:
        """Breadth first, so that small sets come first. A set that changes the selection hides a decisive pair."""
        utility, nodes = self.game.utility[self.player], self._open
        while nodes:
            hidden, revealed, bound = nodes[0]
            children = []
            if bound > self.value:
                self._try(hidden)
                pairs = members(self.payoffs.decisive(hidden) & ~revealed)
                if hidden and len(pairs) > _FEW_PAIRS and bound > self.value:
                    bound = min(bound, utility.total(self._ideal(hidden)))
                for pair in pairs if bound > self.value else ():
                    children.append(_Node(hidden | 1 << pair, revealed, bound))
                    revealed |= 1 << pair
            nodes.popleft()
            nodes.extend(children)

    def _search_locally(self) -> None:
        while self.value < self.bound and (finished := next(self._steps, None)) is not None:
            if not finished:
                raise budget.OutOfBudget

    @cached_property
    def _steps(self) -> Steps[None]:
        """The search pauses after each try, and wherever the budget runs out, so that a larger one can go on."""
        at_home = yield from _resumable(self.game.alone, self.player, 0, False)
        for hidden in dict.fromkeys([0, *reversed(self._good_sets), used(at_home)]):
            yield from _resumable(self._try, hidden & self._relevant)
        for _ in range(_GUIDED_STARTS):
            yield from self._towards_ideal()
        before = None
        while before != self.value:
            before = self.value
            yield from self._changes()

    def _towards_ideal(self) -> Steps[None]:
        """Reveal just what the ideal matching has abroad. Keep home a pair that the centre passes over; repeat."""
        utility, kept = self.game.utility[self.player], 0
        while True:
            ideal = yield from _resumable(self._ideal, kept)
            if utility.total(ideal) <= self.value:
                return
            abroad = used(owned(ideal, EXTERNAL)) & self._relevant
            yield from _resumable(self._try, hidden := self._relevant & ~abroad)
            selected = yield from _resumable(self.payoffs.selection, hidden)
            if not (passed_over := members(abroad & ~used(selected))):
                return
            kept |= 1 << self._rng.choice(passed_over)

    def _changes(self) -> Steps[None]:
        """Sets that differ from the best in one pair."""
        yield from _resumable(self._reveal_needless)
        pairs = members(self.best | (yield from _resumable(self.payoffs.decisive, self.best)))
        self._rng.shuffle(pairs)
        for pair in pairs:
            yield from _resumable(self._try, (self.best ^ 1 << pair) & self._relevant)

    def _reveal_needless(self) -> None:
        """Make the best set one in which no pair is withheld for nothing. Pairs of low priority are revealed first."""
        hidden = self.best
        needed = 0
        while needed != hidden and self.payoffs(needed) < self.value:
            needed |= self.payoffs.decisive(needed) & hidden or hidden
        for pair in reversed(self.game.by_priority):
            if needed >> pair & 1 and self.payoffs(needed ^ 1 << pair) >= self.value:
                needed ^= 1 << pair
        self.best, self.value = needed, max(self.value, self.payoffs(needed))
