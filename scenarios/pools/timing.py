"""When pairs come and go. Rounds are counted here from the start of the warm-up.

Where a round has days, time runs on between rounds: round r is held at time r, and those who start wait from time 0.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import NamedTuple

from kegsim.game import streams
from kegsim.game.errors import InputError
from kegsim.game.market import Pool
from kegsim.scenarios.history.facts import Spell, spells_of
from kegsim.scenarios.schema.scenario import Scenario


class Arrival(NamedTuple):
    """The first round that a pair may attend, and the time of its arrival, in rounds."""

    round: int
    time: float

    def days_early(self, scenario: Scenario) -> int:
        """The whole days that it has waited by that round."""
        return round((self.round - self.time) * (scenario.days_per_round or 0))


def drawn_arrivals(scenario: Scenario, at_start: int, rate: float, rng: Random) -> Iterator[Arrival]:
    """Those who start, then those who arrive at `rate` a round."""
    opening = scenario.all_rounds - scenario.arrival_rounds
    yield from [Arrival(1, opening)] * at_start
    elapsed = 0.0
    while rate:
        elapsed += rng.expovariate(1) if scenario.arrivals.process == "poisson" else 1
        intervals = round(elapsed / rate, 9)
        if intervals > scenario.arrival_rounds:
            return
        yield Arrival(opening + max(math.ceil(intervals), 1), opening + intervals)


def last_round(scenario: Scenario, seed: int, id: str, arrival: float) -> float:
    """Where a round has days, the last round before a pair departs by chance. It may come before its first.

    The stay is drawn once, so it lasts the same days however the rounds are written.
    """
    if scenario.days_per_round is None or not scenario.departures.probability:
        return math.inf
    stay = math.log1p(-streams.uniform(seed, "departures", id)) / math.log1p(-scenario.departures.probability)
    return (arrival + stay) // 1


def _exact(day: float) -> Fraction:
    """The number as it was typed, so that a pair who arrives on the day of a round attends it."""
    return Fraction(str(day))


def days_of(rounds: int, days_per_round: float) -> float:
    return _plain(rounds * _exact(days_per_round))


def _plain(days: Fraction) -> float:
    return int(days) if days.denominator == 1 else float(days)


def _origin(pool: Pool) -> Fraction:
    arrivals = [pair.arrival for pair in pool.pairs if pair.arrival is not None]
    if not arrivals:
        raise InputError("gives departures but no arrivals, so no round has a date. Add the arrivals.")
    return _exact(min(arrivals))


def rounds_covered(pool: Pool, days_per_round: float) -> int:
    """The rounds that it takes to reach a file's last date."""
    origin = _origin(pool)
    last = max(day for pair in pool.pairs for day in (pair.arrival, pair.departure) if day is not None)
    return max(math.ceil((_exact(last) - origin) / _exact(days_per_round)), 1)


def spells_in_rounds(pool: Pool, days_per_round: float) -> dict[int, list[Spell]]:
    """For each pair with inactive spells, the first round of each, and the first after it."""
    origin, step = _origin(pool), _exact(days_per_round)

    def round_from(day: float) -> float:
        return day if math.isinf(day) else math.ceil((_exact(day) - origin) / step)

    spells = {index: spells_of(pair) for index, pair in enumerate(pool.pairs)}
    return {index: [Spell(*map(round_from, spell)) for spell in own] for index, own in spells.items() if own}


def replayed(pool: Pool, days_per_round: float) -> tuple[Pool, list[Arrival], list[float]]:
    """The pool with each pair's wait at its first round; and each one's arrival and last round, by the file's dates."""
    origin, step = _origin(pool), _exact(days_per_round)
    pairs, arrivals = [], []
    last: list[float] = []
    for pair in pool.pairs:
        day = 0 if pair.arrival is None else _exact(pair.arrival) - origin
        arrivals.append(arrival := Arrival(max(math.ceil(day / step), 1), float(day / step)))
        last.append(math.inf if pair.departure is None else (_exact(pair.departure) - origin) // step)
        pairs.append(replace(pair, days_waited=_plain(_exact(pair.days_waited) + arrival.round * step - day)))
    return replace(pool, pairs=tuple(pairs)), arrivals, last
