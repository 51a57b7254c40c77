"""What a province's pairs have fetched abroad, as a guide to which of them to keep at home."""

from collections import Counter
from random import Random

from kegsim.game import budget
from kegsim.game.exchanges import Matching
from kegsim.game.game import Game
from kegsim.game.masks import members
from kegsim.game.scores import Score


class Prospects:
    def __init__(self, game: Game, player: int, rng: Random) -> None:
        self._game, self._player, self._rng = game, player, rng
        self._offered: Counter[int] = Counter()
        self._received: Counter[int] = Counter()

    def note(self, offered: int, abroad: Matching) -> None:
        """The province offered these pairs, and these external exchanges were selected."""
        self._offered.update(members(offered & self._game.everyone))
        for exchange in abroad:
            self._received.update({arc.target: self._game.arc_worth(arc) for arc in exchange.arcs})

    def worth_keeping(self, taken: int = 0) -> Matching:
        """The internal matching that adds most to what its pairs have fetched abroad. Each call may differ."""
        budget.spend(1e-4)
        return self._game.any_best(self._net_utility(), owner=self._player, taken=taken)

    def _net_utility(self) -> Score:
        """Utility at home less what a pair has fetched abroad, in hundredths, shaken so that guesses differ."""
        utility, size = self._game.utility[self._player], len(self._game.owner)
        per_pair = [100 * value for value in utility.per_pair or [0] * size]
        for pair, times in sorted(self._offered.items()):
            per_pair[pair] -= self._received[pair] * self._rng.randint(40, 120) // times
            per_pair[pair] -= self._rng.randrange(10)
        per_weight = None if utility.per_weight is None else [100 * factor for factor in utility.per_weight]
        return Score(per_pair=per_pair, per_weight=per_weight)
