"""The best reply to an agent of which nothing is known but its answers."""

from collections.abc import Iterator
from functools import cached_property

from kegsim.game import budget
from kegsim.game.exchanges import used
from kegsim.game.masks import subsets
from kegsim.game.replies.search import Method, Search


class Enumerating(Method):
    """Try every set of pairs that the province could commit, the smallest first."""

    def applies(self, search: Search) -> bool:
        return self.choice.agent is not None and search.avoid is None

    @cached_property
    def _sets(self) -> Iterator[int]:
        return subsets(self.choice.committable)

    def run(self, search: Search) -> None:
        choice, game = self.choice, self.choice.game
        search.cap(choice.most())
        while not search.settled:
            budget.spend(1e-4)
            if (pairs := next(self._sets, None)) is None:
                return search.cap(search.target)
            # A set that is drawn must be valued, or the proof would miss it.
            with budget.overdrawn():
                others = choice.taken | choice.committable & ~pairs
                strategy = game.any_best(game.covering(pairs), choice.utility, owner=choice.player, taken=others)
                if used(strategy) == pairs:
                    search.offer(strategy, choice.worth(strategy))
        return None
