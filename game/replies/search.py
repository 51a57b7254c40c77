"""One province's choice of internal exchanges, and what is known about it so far."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from kegsim.game.exchanges import EXTERNAL, Matching, Piece, usable, used
from kegsim.game.game import Game
from kegsim.game.packing.packing import pack_few
from kegsim.game.rules import KnownTies
from kegsim.game.scores import Score


@dataclass(frozen=True)
class KnownAgent:
    """An agent whose real answers the provinces know. `select` is given the pairs that are taken.

    `by_priority` says that it takes the optimum of the highest seeded priority.
    """

    select: Callable[[int], Matching]
    by_priority: bool


@dataclass(eq=False)
class Choice:
    """The province commits internal exchanges. The agent then maximises `scores` over what is not `taken`.

    `ahead` holds the pairs that win ties against the province's, and `leader` those of another that is served first.
    """

    game: Game
    player: int
    taken: int
    scores: Sequence[Score]
    ahead: int
    leader: int
    agent: KnownAgent | None

    def __post_init__(self) -> None:
        #: Whether an answer stands while the province commits more pairs that the answer does not use.
        self.answers_stand = self.agent is None or self.agent.by_priority
        self.utility = self.game.utility[self.player]
        self._answers: dict[int, Matching] = {}

    @cached_property
    def committable(self) -> int:
        """The pairs, altruists and shared donors that may be in one of its internal exchanges."""
        return self.game.matchable(self.player, self.taken)

    @cached_property
    def internal(self) -> list[Piece]:
        return usable(self.game.pieces_of[self.player], self.taken)

    @cached_property
    def external(self) -> list[Piece]:
        return usable(self.game.pieces_of[EXTERNAL], self.taken)

    def answer(self, committed: int) -> Matching:
        """One of the agent's answers. They all give the province the same."""
        if committed not in self._answers:
            if self.agent:
                self._answers[committed] = self.agent.select(self.taken | committed)
            elif self.game.pairwise:
                self._answers[committed] = pack_few(usable(self.external, committed), self.scores) or ()
            else:
                self._answers[committed] = self.game.any_best(
                    *self.scores, owner=EXTERNAL, taken=self.taken | committed
                )
        return self._answers[committed]

    def augmented(self, strategy: Matching) -> Matching:
        """For counted swaps: a maximum matching that covers all whom the strategy and its answer cover."""
        kept = self.game.favouring(used(strategy + self.answer(used(strategy))))
        scores = [self.game.welfare, kept, Score(whole=strategy.count), self.game.priority]
        return pack_few(self.internal + self.external, scores) or ()

    def worth(self, strategy: Matching) -> int:
        return self.utility.total(strategy) + self.utility.total(self.answer(used(strategy)))

    def most(self) -> int:
        """What the province would get if it could choose the external exchanges too."""
        return self.utility.total(self.game.any_best(self.utility, taken=self.taken))


class Enough(Exception):
    """A better strategy is in hand, and the caller does not need the best."""


@dataclass
class Search:
    """What is known of a choice.

    `best` is worth at least `value`, and nothing but `avoid` is worth more than `bound`.
    """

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


class Method(ABC):
    """One way to find a best reply. An object serves one choice, and keeps what it has learnt between runs."""

    def __init__(self, choice: Choice, cache: "PlayerCache") -> None:
        self.choice = choice
        self.cache = cache

    @abstractmethod
    def applies(self, search: Search) -> bool:
        """Whether the method is defined for this search, and suits it."""

    @abstractmethod
    def run(self, search: Search) -> None:
        """Offer strategies and lower the bound. If the search is then not settled, the next method goes on."""

    def preferred(self, best: Matching, value: int, current: Matching) -> Matching:
        """Which of the strategies worth `value` the province takes. `best` is one of them."""
        return best


@dataclass
class PlayerCache:
    """What has been learnt about one province that holds whatever the others commit."""

    ties: KnownTies
    #: The strategy with which it last gained.
    last_deviation: Matching | None = None
    #: What the methods keep, by the class of what is kept.
    by_class: dict[type, Any] = field(default_factory=dict)
