"""One player's choice of internal exchanges, and what is known about it so far."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from kegsim.game.exchanges import EXTERNAL, Matching, Piece, usable, used
from kegsim.game.game import Game
from kegsim.game.packing.packing import pack
from kegsim.game.scores import Score


class Choice:
    """She picks internal exchanges; the agent then maximises `scores` over what is not `taken`."""

    def __init__(self, game: Game, player: int, taken: int, scores: Sequence[Score], ahead: int) -> None:
        self.game = game
        self.player = player
        self.taken = taken
        self.scores = scores
        self.ahead = ahead
        self.utility = game.utility[player]
        self._answers: dict[int, Matching] = {}

    @cached_property
    def internal(self) -> list[Piece]:
        return usable(self.game.pieces_of[self.player], self.taken)

    @cached_property
    def external(self) -> list[Piece]:
        return usable(self.game.pieces_of[EXTERNAL], self.taken)

    def answer(self, committed: int) -> Matching:
        if committed not in self._answers:
            self._answers[committed] = pack(usable(self.external, committed), self.scores)
        return self._answers[committed]

    @cached_property
    def _best_gifts(self) -> dict[int, int]:
        return self.game.best_gifts(self.external, self.player)

    def most_abroad(self, committed: int) -> int:
        """A quick bound on what the agent's answer gives her."""
        return sum(gift for pair, gift in self._best_gifts.items() if not committed >> pair & 1)

    def augmented(self, strategy: Matching) -> Matching:
        """For counted swaps: a maximum matching that covers all whom the strategy and its answer cover."""
        kept = self.game.favouring(used(strategy + self.answer(used(strategy))))
        pieces = self.internal + self.external
        return pack(pieces, [self.game.welfare, kept, Score(strategy.count)])

    def worth(self, strategy: Matching) -> int:
        return self.utility.total(strategy) + self.utility.total(self.answer(used(strategy)))


class Enough(Exception):
    """A better strategy is in hand, and the caller does not need the best."""


@dataclass
class Search:
    """`best` is worth at least `value`, and nothing but `avoid` is worth more than `bound`."""

    avoid: Matching | None
    bound: int
    best: Matching | None = None
    value: int = -1
    to_beat: int = 0
    stop_early: bool = False

    @property
    def target(self) -> int:
        """Only strategies worth more than this matter."""
        return max(self.value, self.to_beat)

    @property
    def settled(self) -> bool:
        return self.bound <= self.target

    def offer(self, strategy: Matching, value: int) -> None:
        if value > self.value and strategy != self.avoid:
            self.best, self.value = strategy, value
        if self.stop_early and self.value > self.to_beat:
            raise Enough

    def cap(self, bound: int) -> None:
        self.bound = min(self.bound, bound)
