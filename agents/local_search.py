"""A local search for a good set to withhold. It proves nothing.

It guesses which exchanges to keep at home, preferring pairs that the centre passed over in earlier guesses. From the
best guess it withholds or reveals one pair at a time, and keeps every change that loses nothing.
"""

from collections import Counter
from collections.abc import Callable, Generator, Iterable
from typing import TypeVar

from kegsim.agents.withheld_sets import WithheldSets
from kegsim.game import budget, streams
from kegsim.game.exchanges import EXTERNAL, owned, used
from kegsim.game.game import Figure
from kegsim.game.masks import members
from kegsim.game.replies.prospects import Prospects

_GUESSES = 6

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


class LocalSearch:
    """A climb makes a few guesses, and then changes the best of them one pair at a time.

    The first climb also tries the `likely` sets. A climb keeps its place when the budget runs out.
    """

    def __init__(self, sets: WithheldSets, likely: Iterable[int]) -> None:
        self._sets, self._payoffs = sets, sets.payoffs
        self._rng = streams.stream(sets.payoffs.centre.seed, "search", sets.game.pool.players[sets.player])
        self._prospects = Prospects(sets.game, sets.player, self._rng)
        self._guess = 0
        self._visited: set[int] = set()
        self._steps = self._climb(likely)

    def finish_climb(self, enough: Figure) -> None:
        """Go on until the climb ends, or a set is worth `enough`."""
        while self._sets.value < enough and (finished := next(self._steps, None)) is not None:
            if not finished:
                raise budget.OutOfBudget

    def start_again(self) -> None:
        self._steps = self._climb(())

    def _climb(self, likely: Iterable[int]) -> Steps[None]:
        starts = {}
        for hidden in likely:
            starts[hidden] = yield from _resumable(self._sets.worth, hidden)
        for _ in range(_GUESSES):
            offered = self._sets.relevant & ~self._guess
            selected = yield from _resumable(self._payoffs.selection, self._guess)
            self._prospects.note(offered, owned(selected, EXTERNAL))
            self._guess = used((yield from _resumable(self._prospects.worth_keeping))) & self._sets.relevant
            starts[self._guess] = yield from _resumable(self._sets.worth, self._guess)
        yield from self._walk(*max(starts.items(), key=lambda start: start[1]))

    def _walk(self, hidden: int, value: Figure) -> Steps[None]:
        """Withhold or reveal one pair at a time, and keep any change that loses nothing.

        Counts tie often, and a gain often lies a few such changes away. The walk ends after as many changes without
        a gain as the province has pairs.
        """
        rng, idle = self._rng, 0
        tries: Counter[int] = Counter()
        while idle < self._sets.relevant.bit_count():
            decisive = yield from _resumable(self._payoffs.decisive, hidden)
            kinds = ([p for p in members(kind) if hidden ^ 1 << p not in self._visited] for kind in (decisive, hidden))
            if not (options := list(filter(None, kinds))):
                return
            pair = min(rng.choice(options), key=lambda pair: tries[pair] + rng.random())
            tries[pair] += 1
            self._visited.add(changed := hidden ^ 1 << pair)
            worth = yield from _resumable(self._sets.worth, changed)
            idle = 0 if worth > value else idle + 1
            if worth >= value:
                hidden, value = changed, worth
