"""The centre in one match run: what it would select, given what the provinces withhold or commit."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from kegsim.game import budget, streams
from kegsim.game.exchanges import Matching
from kegsim.game.game import Figure, Game
from kegsim.mechanisms.base import Mechanism
from kegsim.mechanisms.chance import Chance, NoChance, lottery
from kegsim.mechanisms.report import Report

Lottery = list[tuple[Fraction, Matching]]


@dataclass(frozen=True)
class Effort:
    """The keys of a scenario's `budgets`. None is no limit."""

    solver: float | None = None
    search: float = 1.0
    exhaustive_pairs: int = 12
    exact_lottery: int = 1024
    samples: int = 32

    def exhausts(self, pairs: int) -> bool:
        """Whether a choice about this mask of pairs is small."""
        return pairs.bit_count() <= self.exhaustive_pairs

    def allowed(self, pairs: int) -> float:
        """The work for one province's choice about this mask of pairs. It is the same under every design."""
        return (self.solver if self.exhausts(pairs) else self.search) or math.inf


class Centre:
    def __init__(
        self, game: Game, mechanism: Mechanism, seed: int, effort: Effort, expected_pairs: Sequence[Fraction]
    ) -> None:
        self.game = game
        self.mechanism = mechanism
        self.seed = seed
        self.effort = effort
        self.expected_pairs = expected_pairs
        #: Whether utilities can depend on who gives to whom. Counts depend only on who is served.
        self.donors_matter = game.rules.objective != "count" or not mechanism.judges_by_totals
        #: The draw by which a province may picture a selection. Nobody knows a lottery's real one.
        self.known_draw: object = 0 if mechanism.traits.randomised else "real"
        self._selections: dict[tuple[int, int, object, bool], Matching] = {}
        self._given: dict[object, float] = {}
        self._lotteries: dict[tuple[int, int], Lottery | None] = {}

    def work_left(self, choice: object, pairs: int) -> float:
        """The budget is for the choice, so asking again costs nothing unless it has been raised."""
        allowed, given = self.effort.allowed(pairs), self._given.get(choice, 0)
        self._given[choice] = allowed
        return allowed if allowed == math.inf else allowed - given

    def report(
        self, hidden: int = 0, committed: int = 0, chance: Chance | None = None, utilities_only: bool = False
    ) -> Report:
        taken = committed if self.mechanism.traits.decentralized else None
        canonical = self.donors_matter or not utilities_only
        return Report(
            self.game, chance or NoChance(0), self.expected_pairs, hidden, taken, canonical, self.mechanism.limits
        )

    def drawn(self, hidden: int, committed: int, draw: object = "real", utilities_only: bool = False) -> Report:
        """The report with the real draw of the mechanism's lottery, or with a numbered sample."""
        chance = Chance(streams.key(self.seed, "lottery", draw)) if self.mechanism.traits.randomised else None
        return self.report(hidden, committed, chance, utilities_only)

    def selection(
        self, hidden: int, committed: int = 0, draw: object = "real", utilities_only: bool = False
    ) -> Matching:
        """With `utilities_only`, any matching that gives every province the same will do, which may be quicker."""
        utilities_only = utilities_only and not self.donors_matter
        if (key := (hidden, committed, draw, utilities_only)) not in self._selections:
            budget.spend(5e-5)
            self._selections[key] = self.mechanism.select(self.drawn(*key))
        return self._selections[key]

    def lottery(self, hidden: int, committed: int = 0) -> Lottery | None:
        """Every selection with its probability, if they are few enough to list."""
        if not self.mechanism.traits.randomised:
            return [(Fraction(1), self.selection(hidden, committed, utilities_only=True))]
        if (hidden, committed) not in self._lotteries:
            budget.spend(5e-5)
            self._lotteries[hidden, committed] = lottery(
                lambda chance: self.mechanism.select(self.report(hidden, committed, chance, utilities_only=True)),
                self.effort.exact_lottery,
            )
        return self._lotteries[hidden, committed]

    def sampled(self, hidden: int, committed: int = 0) -> bool:
        """Whether `expected` rests on samples."""
        return self.mechanism.traits.randomised and self.lottery(hidden, committed) is None

    def expected(self, worth: Callable[[Matching], int], hidden: int, committed: int = 0) -> Figure:
        """What the selection is worth to one who does not know the draw."""
        if not self.mechanism.traits.randomised:
            return worth(self.selection(hidden, committed, utilities_only=True))
        if (draws := self.lottery(hidden, committed)) is not None:
            return sum(chance * worth(selected) for chance, selected in draws)
        samples = range(self.effort.samples)
        return Fraction(
            sum(worth(self.selection(hidden, committed, n, utilities_only=True)) for n in samples), len(samples)
        )
