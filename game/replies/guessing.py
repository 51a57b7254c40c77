"""Good strategies found quickly, for pools where the exact search is slow. Each is valued exactly."""

from collections.abc import Callable
from functools import cached_property

from kegsim.game import streams
from kegsim.game.exchanges import Matching, joined, used
from kegsim.game.replies.prospects import Prospects
from kegsim.game.replies.search import Choice, Method, Search

_GUESSES = 40


class Bounding(Method):
    """Try the strategies that did well before, and bound the province by its best matching of all."""

    def applies(self, search: Search) -> bool:
        return True

    def run(self, search: Search) -> None:
        choice = self.choice
        if not choice.game.pairwise:
            search.cap(choice.most())
        if search.best is None and not search.settled:
            for strategy in dict.fromkeys([self.cache.last_deviation, choice.game.alone(choice.player)]):
                if strategy is not None and not used(strategy) & choice.taken:
                    search.offer(strategy, choice.worth(strategy))


def _completed(choice: Choice, strategy: Matching, answer: Matching) -> Matching:
    """The strategy with the best internal exchanges among the pairs that it and the answer leave."""
    taken = choice.taken | used(strategy + answer)
    return joined(strategy, choice.game.any_best(choice.utility, owner=choice.player, taken=taken))


class Guessing(Method):
    """It proves nothing. Each run goes on with new guesses."""

    def applies(self, search: Search) -> bool:
        from kegsim.game.replies.commitments import few_commitments

        choice = self.choice
        return not (choice.answers_stand and (choice.game.pairwise or few_commitments(choice, self.cache)))

    @cached_property
    def _guesser(self) -> "Guesser":
        return Guesser(self.choice)

    def run(self, search: Search) -> None:
        self._guesser.guess(search, _GUESSES, lambda strategy: self.choice.answer(used(strategy)))


class Guesser:
    """Keeps at home the pairs that the agent has tended to pass over, and offers those that it takes."""

    def __init__(self, choice: Choice) -> None:
        self.choice = choice
        rng = streams.stream("guesses", choice.game.pool.players[choice.player])
        self._prospects = Prospects(choice.game, choice.player, rng)
        self._strategy: Matching = ()

    def guess(self, search: Search, tries: int, foresee: Callable[[Matching], Matching]) -> None:
        """`foresee` gives the agent's answer to a strategy, or something like it."""
        choice = self.choice
        for _ in range(tries):
            strategy, answer = self._strategy, foresee(self._strategy)
            completed = _completed(choice, strategy, answer)
            if choice.utility.total(completed + answer) > search.target:
                search.offer(completed, choice.worth(completed))
            if search.settled:
                return
            self._prospects.note(choice.committable & ~used(strategy), answer)
            self._strategy = self._prospects.worth_keeping(choice.taken)
