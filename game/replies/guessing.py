"""Good strategies found quickly, for pools where the exact search is slow. Each is valued exactly."""

from collections.abc import Callable
from functools import cached_property

from kegsim.game import streams
from kegsim.game.exchanges import Matching, joined, owned, used
from kegsim.game.replies.prospects import Prospects
from kegsim.game.replies.search import Choice, Method, Search
from kegsim.game.scores import Score

_GUESSES = 40
_HOPES = 3
# With no more pairs to commit than this, the exact methods are quicker than hoping.
_FEW_PAIRS = 16


class Bounding(Method):
    """Try the strategies that did well before, and bound the province by its best matching of all."""

    def applies(self, search: Search) -> bool:
        return True

    def run(self, search: Search) -> None:
        choice = self.choice
        if not choice.game.pairwise:
            search.cap(choice.most())
        if search.best is None and not search.settled:
            for strategy in dict.fromkeys([self.notebook.witness, choice.game.alone(choice.player)]):
                if strategy is not None and not used(strategy) & choice.taken:
                    search.offer(strategy, choice.worth(strategy))


class Hoping(Method):
    """Commit the internal part of one of the province's best matchings of all, and hope that the agent adds the rest.

    That works most often where much is done at home, and the external exchanges leave the agent little to improve.
    """

    def applies(self, search: Search) -> bool:
        return not self.choice.game.pairwise and self.choice.committable.bit_count() > _FEW_PAIRS

    @cached_property
    def _preferences(self) -> list[Score]:
        """Those still to try. They are shaken, so that they lead to different matchings."""
        game = self.choice.game
        rng = streams.stream("hopes", game.pool.players[self.choice.player])
        patients = [1 - pair.altruist for pair in game.pool.pairs]
        shaken = ([counted * rng.randint(6, 14) for counted in patients] for _ in range(_HOPES))
        return [Score(per_pair=per_pair, per_exchange=(20, 0)) for per_pair in shaken]

    def run(self, search: Search) -> None:
        choice = self.choice
        while self._preferences and not search.settled:
            best_case = choice.game.any_best(choice.utility, self._preferences[-1], taken=choice.taken)
            strategy = owned(best_case, choice.player)
            strategy = _completed(choice, strategy, choice.answer(used(strategy)))
            value = choice.worth(strategy)
            # Not sooner, so that a try cut short by the budget is made again. Not later, since `offer` may raise.
            self._preferences.pop()
            search.offer(strategy, value)


def _completed(choice: Choice, strategy: Matching, answer: Matching) -> Matching:
    """The strategy with the best internal exchanges among the pairs that it and the answer leave."""
    taken = choice.taken | used(strategy + answer)
    return joined(strategy, choice.game.any_best(choice.utility, owner=choice.player, taken=taken))


class Guessing(Method):
    """It proves nothing. Each run goes on with new guesses."""

    def applies(self, search: Search) -> bool:
        from kegsim.game.replies.commitments import few_commitments

        return not self.choice.game.pairwise and not few_commitments(self.choice, self.notebook)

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
