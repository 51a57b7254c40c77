"""People, exchanges and scores as a design is shown them, and scores made from a user's points."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any, NamedTuple, TypeVar

from kegsim.game.errors import InputError, quoted
from kegsim.game.exchanges import Arc, Exchange, Matching
from kegsim.game.game import Game
from kegsim.game.market import Donor, Pair, Pool
from kegsim.game.memo import once_per_game
from kegsim.game.scores import Score

Points = int | float | Fraction | Decimal
Key = TypeVar("Key", bound=Hashable)

_SCORES_KEPT = 16
#: The facts of a replayed pair that tell what became of it.
_FUTURE = ("removal", "inactive")


def known_pair(pool: Pool, index: int) -> Pair:
    """The pair without its future."""
    pair = pool.pairs[index]
    if pair.departure is None and pair.facts.keys().isdisjoint(_FUTURE):
        return pair
    return replace(pair, departure=None, facts={name: fact for name, fact in pair.facts.items() if name not in _FUTURE})


def known_donor(pool: Pool, index: int) -> Donor:
    """The donor without links to other people, who may have been withheld."""
    return replace(pool.donors[index], pairs=())


@dataclass(frozen=True)
class Transplant:
    """`donor` gives for the pair or altruist `giver`, to the patient of the pair `patient`."""

    donor: Donor
    giver: Pair
    patient: Pair
    weight: Fraction

    @classmethod
    def of(cls, pool: Pool, arc: Arc) -> "Transplant":
        weight = Fraction(arc.weight, pool.scale)
        return cls(known_donor(pool, arc.donor), known_pair(pool, arc.source), known_pair(pool, arc.target), weight)


@dataclass(frozen=True)
class ExchangeView:
    """A cycle or a chain. `pairs` are in the direction of donation, and a chain starts with its altruist."""

    transplants: tuple[Transplant, ...]
    pairs: tuple[Pair, ...]
    is_chain: bool

    @classmethod
    def of(cls, pool: Pool, exchange: Exchange) -> "ExchangeView":
        transplants = tuple(Transplant.of(pool, arc) for arc in exchange.arcs)
        return cls(transplants, tuple(known_pair(pool, pair) for pair in exchange.pairs), exchange.is_chain)

    @property
    def ids(self) -> list[str]:
        return [pair.id for pair in self.pairs]


def told(game: Game, hidden: int, exchange: Exchange) -> Exchange:
    """The exchange, if it is among revealed pairs. One kept from an earlier round may not be."""
    pairs, donors_of = range(len(game.owner)), game.pool.donors_of
    for giver, patient, _, donor in exchange.arcs:
        revealed = giver in pairs and patient in pairs and not (hidden >> giver | hidden >> patient) & 1
        if not revealed or donor not in donors_of[giver]:
            raise InputError("the exchange is not among the pairs revealed in this round. Build on report.best().")
    return exchange


class ScoreView:
    """Something to maximise or to limit. Its tables cover withheld pairs too, so they are private."""

    def __init__(self, game: Game, hidden: int, score: Score, unit: int) -> None:
        self._game, self._hidden, self._score, self._unit = game, hidden, score, unit

    def total(self, matching: Matching) -> int:
        return self._score.total([told(self._game, self._hidden, exchange) for exchange in matching])

    def __neg__(self) -> "ScoreView":
        return ScoreView(self._game, self._hidden, -self._score, self._unit)

    def at_least(self, points: Points) -> "Limit":
        return Limit(self, math.ceil((points if isinstance(points, int) else exact(points)) * self._unit))

    def at_most(self, points: Points) -> "Limit":
        return (-self).at_least(-exact(points))


class Limit(NamedTuple):
    """A matching's total must be at least this."""

    score: ScoreView
    least: int


def engine_score(score: ScoreView | Score) -> Score:
    return score._score if isinstance(score, ScoreView) else score


def exact(points: Points) -> Fraction:
    """A float stands for the decimal that it prints as, so 0.1 + 0.2 points equal 0.3."""
    if isinstance(points, Rational):
        return Fraction(int(points.numerator), int(points.denominator))
    try:
        return Fraction({"True": "1", "False": "0"}.get(str(points), str(points)))
    except ValueError:
        raise InputError(f"{quoted(points)} is not a number of points. Return a finite number.") from None


def score_of(
    game: Game, points: Mapping[Key, Points], build: Callable[[Game, dict[Key, int]], Score]
) -> tuple[Score, int]:
    """A score with these points, and what one point counts in it. `build` makes one from whole numbers.

    An earlier score that agrees on these is used again, since the engine keeps its work for each score.
    """
    fractions = {key: exact(value) for key, value in points.items()}
    unit = math.lcm(*(value.denominator for value in fractions.values()))
    whole = {key: value.numerator * (unit // value.denominator) for key, value in fractions.items()}
    made = _known_scores(game, build)
    for earlier, score in made:
        if whole.items() <= earlier.items():
            return score, unit
    made[:] = [(whole, build(game, whole)), *made[: _SCORES_KEPT - 1]]
    return made[0][1], unit


@once_per_game
def _known_scores(game: Game, build: object) -> list[tuple[dict[Any, int], Score]]:
    return []


def by_patient(game: Game, points: dict[int, int]) -> Score:
    return Score(per_pair=[points.get(pair, 0) for pair in range(len(game.owner))])


def by_arc(game: Game, points: dict[Arc, int]) -> Score:
    return Score(per_arc=lambda arc: points.get(arc, 0))


def by_exchange(game: Game, points: dict[frozenset[Arc], int]) -> Score:
    return Score(whole=lambda exchange: points.get(frozenset(exchange.arcs), 0))
