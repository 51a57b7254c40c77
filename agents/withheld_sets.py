"""The sets that a province has tried withholding in one choice, and the best of them."""

from collections import deque
from functools import cached_property

from kegsim.agents.payoffs import Payoffs
from kegsim.game import budget
from kegsim.game.exchanges import EXTERNAL, Matching, owned, used
from kegsim.game.game import Figure


class WithheldSets:
    """`best` is worth `value`."""

    def __init__(self, payoffs: Payoffs) -> None:
        self.payoffs = payoffs
        self.game, self.player = payoffs.game, payoffs.player
        self.best = 0
        self.value: Figure = -1
        self._best_cases: deque[tuple[int, int, Matching]] = deque(maxlen=200)

    @cached_property
    def relevant(self) -> int:
        return self.payoffs.relevant()

    def worth(self, hidden: int) -> Figure:
        budget.spend(1e-5)
        value = self.payoffs(hidden)
        if value > self.value:
            self.best, self.value = hidden, value
        return value

    def best_case(self, hidden: int) -> Matching:
        """The province's best matching if it could choose for the centre, with `hidden` kept at home."""
        # A best case stays one while more pairs are kept at home, if it does not use them abroad.
        for kept, abroad, matching in reversed(self._best_cases):
            if not kept & ~hidden and not abroad & hidden:
                return matching
        matching = self.game.any_best(self.game.utility[self.player], taken=self.payoffs.others, at_home=hidden)
        self._best_cases.append((hidden, used(owned(matching, EXTERNAL)), matching))
        return matching

    def reveal_needless(self) -> None:
        """Make the best set one in which no pair is withheld for nothing. Pairs of low priority are revealed first."""
        hidden = self.best
        needed = 0
        while needed != hidden and self.payoffs(needed) < self.value:
            needed |= self.payoffs.decisive(needed) & hidden or hidden
        for pair in reversed(self.game.by_priority):
            if needed >> pair & 1 and self.payoffs(needed ^ 1 << pair) >= self.value:
                needed ^= 1 << pair
        self.best, self.value = needed, max(self.value, self.payoffs(needed))
