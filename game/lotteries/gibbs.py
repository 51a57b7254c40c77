"""A random walk among the optima, which in the long run is at each equally often.

A step drops each exchange with some probability q, and draws among all optima that hold the rest. Each is drawn in
proportion to q for each exchange that it adds, which is how likely it was to lead to the same rest. A step that is too
much work is skipped. That depends on the rest alone, so it favours no optimum.
"""

from collections import Counter
from functools import partial
from random import Random

from kegsim.game import budget
from kegsim.game.exchanges import Matching, joined
from kegsim.game.game import Game
from kegsim.game.lotteries.candidates import Candidates, Choices
from kegsim.game.masks import mask_of

_EXCHANGES = 1500
_TRIALS = 30_000
# While a walk warms up, q changes by these factors, so that about one step in six is skipped.
_AFTER_A_STEP, _AFTER_A_SKIP = 1.02, 0.9


class Walk:
    def __init__(self, game: Game, candidates: Candidates, start: Matching, rng: Random) -> None:
        self.optimum = start
        self._candidates, self._rng = candidates, rng
        self._ways = partial(choices_of_donors, game)
        self._dropping = 3 / (len(start) + 3)

    def warm_up(self) -> None:
        self._dropping = min(self._dropping * (_AFTER_A_STEP if self.step() else _AFTER_A_SKIP), 1)

    def step(self) -> bool:
        """False if it was skipped."""
        budget.spend(1e-3)
        dropped = tuple(exchange for exchange in self.optimum if self._rng.random() < self._dropping)
        kept = tuple(exchange for exchange in self.optimum if exchange not in dropped)
        choices = self._candidates.in_place_of(dropped, kept, _EXCHANGES)
        if choices is None or (cover := self._drawn(choices)) is None:
            return False
        found = joined(kept, choices.exchanges(cover))
        # Metropolis's rule makes an optimum count once, however many donors could give in it.
        if self._rng.random() * self._ways(found) < self._ways(self.optimum):
            self.optimum = found
        return True

    def _drawn(self, choices: Choices) -> list[int] | None:
        """The dynamic program of `counting/diagram.py`, without arrays, which only slow down so small a problem.

        Each state keeps its least loss, the weight of the ways to it, and one of them drawn by weight.
        """
        states: dict[int, tuple[int, float, tuple[int, ...]]] = {0: (0, 1, ())}
        trials, random = 0, self._rng.random
        for bit, moves in self._layers(choices):
            if (trials := trials + len(states) * len(moves)) > _TRIALS:
                return None
            earlier, states = states, {}
            for covered, (lost, weight, cover) in earlier.items():
                for option, mask, loss, factor in [((), 0, 0, 1)] if covered & bit else moves:
                    if covered & mask or (loss := lost + loss) > choices.most:
                        continue
                    known, share = states.get(state := (covered | mask) ^ bit), weight * factor
                    if known is None or loss < known[0]:
                        states[state] = (loss, share, cover + option)
                    elif loss == known[0]:
                        total = known[1] + share
                        states[state] = (loss, total, cover + option if random() * total < share else known[2])
        return list(states[0][2])

    def _layers(self, choices: Choices) -> list[tuple[int, list[tuple[tuple[int, ...], int, int, float]]]]:
        """Each resource with the options that it is the first of. Those that may not idle lead, the scarcest first."""
        offers = Counter(each for option in choices.options for each in option)
        idle = {option[0] for option in choices.options[len(choices.listed) :]}
        place = {each: at for at, each in enumerate(sorted(offers, key=lambda each: (each in idle, offers[each])))}
        layers: list[tuple[int, list[tuple[tuple[int, ...], int, int, float]]]] = [
            (1 << at, []) for at in place.values()
        ]
        for number, (option, loss) in enumerate(zip(choices.options, choices.losses, strict=True)):
            places, factor = [place[each] for each in option], self._dropping if number < len(choices.listed) else 1
            layers[min(places)][1].append(((number,), mask_of(places), loss, factor))
        return layers


def choices_of_donors(game: Game, optimum: Matching) -> int:
    """How many optima differ from this one only in which shared donors give, itself included."""
    if not game.network.shared_bit:
        return 1
    ways = Counter({(0, 0): 1})
    for exchange in optimum:
        twins = game.network.along((*exchange.pairs, *exchange.pairs[: not exchange.is_chain]))
        earlier, ways = ways, Counter()
        for (taken, worth), count in earlier.items():
            for twin in twins:
                if not twin.mask & taken:
                    ways[taken | twin.mask, worth + game.welfare[twin]] += count
    return sum(count for (_, worth), count in ways.items() if worth == game.welfare.total(optimum))
