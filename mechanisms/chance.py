"""A randomised mechanism's source of chance, which can be sampled or listed in full."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import accumulate
from math import prod
from typing import TypeVar

from kegsim.game import streams
from kegsim.game.errors import InputError

Item = TypeVar("Item")


class Chance:
    """A draw depends on the seed and on what it is `about`, so it is the same under another report."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._draws: Counter[object] = Counter()

    def pick(self, choices: int, about: object = "") -> int:
        """One of 0 to `choices` - 1, each as likely."""
        self._draws[about] += 1
        return streams.key(self._seed, about, self._draws[about]) % choices

    def pick_by(self, probabilities: Sequence[Fraction], about: object = "") -> int:
        """The place of one of these probabilities, which add up to 1."""
        return bisect_right(list(accumulate(probabilities)), Fraction(self.pick(2**64, about), 2**64))

    def shuffled(self, items: Sequence[Item], about: object = "", name: Callable[[Item], str] = str) -> list[Item]:
        """An item's place depends on its `name`. Name a pair by its id, since its number depends on the others."""
        self._draws[about] += 1
        return sorted(items, key=lambda item: streams.key(self._seed, about, self._draws[about], name(item)))


class NoChance(Chance):
    def pick(self, choices: int, about: object = "") -> int:
        raise InputError("the mechanism draws lots without saying so. Give it traits = Traits(randomised=True).")

    def shuffled(self, items: Sequence[Item], about: object = "", name: Callable[[Item], str] = str) -> list[Item]:
        left = list(items)
        return [left.pop(self.pick(len(left))) for _ in items]


class _TooManyDraws(Exception):
    pass


class _Scripted(NoChance):
    def __init__(self, script: list[int], limit: int) -> None:
        self._script, self._limit = script, limit
        self._choices: list[int] = []
        self.probability = Fraction(1)

    def pick(self, choices: int, about: object = "") -> int:
        picked = self._next(choices)
        self.probability /= choices
        return picked

    def pick_by(self, probabilities: Sequence[Fraction], about: object = "") -> int:
        picked = self._next(len(probabilities))
        self.probability *= probabilities[picked]
        return picked

    def _next(self, choices: int) -> int:
        self._choices.append(choices)
        if prod(self._choices) > self._limit:
            raise _TooManyDraws
        if len(self._script) < len(self._choices):
            self._script.append(0)
        return self._script[len(self._choices) - 1]


def lottery(draw: Callable[[Chance], Item], limit: int) -> list[tuple[Fraction, Item]] | None:
    """Every result of `draw` with its probability, or None if the choices behind one multiply past `limit`."""
    results = []
    script: list[int] = []
    while True:
        chance = _Scripted(script, limit)
        try:
            result = draw(chance)
        except _TooManyDraws:
            return None
        results.append((chance.probability, result))
        while script and script[-1] + 1 == chance._choices[len(script) - 1]:
            script.pop()
        if not script:
            return results
        script[-1] += 1
