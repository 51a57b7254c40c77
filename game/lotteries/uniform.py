"""The lottery that gives each optimal set of exchanges the same chance.

An exchange is its pairs in the order of giving, so another choice of donors does not make another optimum.
"""

from collections import Counter
from contextlib import suppress
from fractions import Fraction
from random import Random

from kegsim.game import budget, progress
from kegsim.game.counting.diagram import BestCovers, TooWide
from kegsim.game.exchanges import Matching, joined
from kegsim.game.lotteries.candidates import Candidates, Choices
from kegsim.game.lotteries.gibbs import Walk
from kegsim.game.lotteries.optima import Optima
from kegsim.game.masks import members

# Counting is given up past these.
_EXCHANGES = 20_000
_STATES = 5_000_000
_WORK = 3
# Optima that differ only in their shared donors are told apart by listing all, up to this many.
_LISTED = 20_000
WALKS = 8


class Counted:
    """Exact chances, from the `count` of all optima. Raises TooWide if they cannot be counted."""

    def __init__(self, optima: Optima, choices: Choices) -> None:
        self._choices = choices
        self._covers = BestCovers(choices.options, [-loss for loss in choices.losses], -choices.most, _STATES)
        self._numbers: range | list[int] = range(self._covers.count)
        served: Counter[int] = Counter()
        if optima.game.network.shared_bit and self._has_twins():
            if self._covers.count > _LISTED:
                raise TooWide
            every = self._numbered(list(self._numbers))
            self._numbers = list({frozenset(e.pairs for e in optimum): n for n, optimum in enumerate(every)}.values())
            served.update(pair for number in self._numbers for pair in members(optima.served(every[number])))
            self.count = len(self._numbers)
        else:
            for option, uses in zip(choices.options[: len(choices.listed)], self._covers.uses(), strict=False):
                served.update(dict.fromkeys(option, uses))
            self.count = self._covers.count
        self.chances = {pair: Fraction(served[pair], self.count) for pair in optima.contested}

    def _has_twins(self) -> bool:
        every = self._choices.exchanges(list(range(len(self._choices.listed))))
        return len({exchange.pairs for exchange in every}) < len(every)

    def _numbered(self, numbers: list[int]) -> list[Matching]:
        return [joined(self._choices.exchanges(cover)) for cover in self._covers.numbered(numbers)]

    def draws(self, how_many: int, rng: Random) -> list[Matching]:
        return self._numbered([self._numbers[rng.randrange(self.count)] for _ in range(how_many)])


def counted(optima: Optima, candidates: Candidates, optimum: Matching) -> Counted | None:
    """None if that is too much work, which is the same on every machine."""
    progress.say("the optima are being counted")
    with suppress(TooWide, budget.OutOfBudget), budget.limited(work=_WORK):
        if (choices := candidates.in_place_of(optimum, (), _EXCHANGES)) is not None:
            return Counted(optima, choices)
    budget.spend(0)
    return None


class Estimated:
    """Chances from independent walks of `steps` steps, each after half as many to warm up.

    A patient's `bounds` hold every walk's own estimate. That covers their median in 99% of cases, and stays wide where
    the walks are stuck apart, as a standard error would not. They are widened for optima too rare to have been met.
    """

    def __init__(self, optima: Optima, candidates: Candidates, steps: int, rng: Random) -> None:
        self._met: list[Matching] = []
        counts: list[Counter[int]] = []
        for number in range(WALKS):
            progress.say(f"the optima are too many to count, and {number} of {WALKS} walks among them are done")
            start = optima.favouring({pair: rng.randrange(4) for pair in optima.contested})
            walk = Walk(optima.game, candidates, start, rng)
            for _ in range(steps // 2):
                walk.warm_up()
            for _ in range(steps):
                walk.step()
                self._met.append(walk.optimum)
            counts.append(Counter(pair for met in self._met[-steps:] for pair in members(optima.served(met))))
        self.chances, self.bounds = {}, {}
        for pair in optima.contested:
            own = [count[pair] for count in counts]
            self.chances[pair] = Fraction(sum(own), WALKS * steps)
            self.bounds[pair] = (Fraction(max(min(own) - 3, 0), steps), Fraction(min(max(own) + 3, steps), steps))

    def draws(self, how_many: int, rng: Random) -> list[Matching]:
        return rng.choices(self._met, k=how_many)
