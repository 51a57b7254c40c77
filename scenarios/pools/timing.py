"""When pairs come and go. Rounds are counted here from the start of the warm-up."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from random import Random
from typing import NamedTuple

from kegsim.game.errors import InputError
from kegsim.game.pool import Pool
from kegsim.scenarios.schema.scenario import Scenario


class Arrival(NamedTuple):
    """The first round that a pair attends, and the whole days that it has waited by then."""

    round: int
    days_early: int = 0


def drawn_arrivals(scenario: Scenario, at_start: int, rate: float, rng: Random) -> Iterator[Arrival]:
    """Those who start, then those who arrive at `rate` a round."""
    yield from [Arrival(1)] * at_start
    elapsed = 0.0
    while rate:
        elapsed += rng.expovariate(1) if scenario.arrivals.process == "poisson" else 1
        intervals = round(elapsed / rate, 9)
        if intervals > scenario.all_rounds - 1:
            return
        following = max(math.ceil(intervals), 1)
        yield Arrival(1 + following, round((following - intervals) * (scenario.days_per_round or 0)))


def _exact(day: float) -> Fraction:
    """The number as it was typed, so that a pair who arrives on the day of a round attends it."""
    return Fraction(str(day))


def days_of(rounds: int, days_per_round: float) -> float:
    return _plain(rounds * _exact(days_per_round))


def _plain(days: Fraction) -> float:
    return int(days) if days.denominator == 1 else float(days)


def replayed(pool: Pool, days_per_round: float) -> tuple[Pool, list[float], list[float]]:
    """The pool with each pair's wait at its first round; and each pair's first and last round, by the file's dates."""
    arrivals = [_exact(pair.arrival) for pair in pool.pairs if pair.arrival is not None]
    if not arrivals:
        raise InputError("gives departures but no arrivals, so no round has a date. Add the arrivals.")
    origin, step = min(arrivals), _exact(days_per_round)
    pairs = []
    first: list[float] = []
    last: list[float] = []
    for pair in pool.pairs:
        arrival = 0 if pair.arrival is None else _exact(pair.arrival) - origin
        first.append(number := max(math.ceil(arrival / step), 1))
        last.append(math.inf if pair.departure is None else (_exact(pair.departure) - origin) // step)
        pairs.append(replace(pair, days_waited=_plain(_exact(pair.days_waited) + number * step - arrival)))
    return replace(pool, pairs=tuple(pairs)), first, last
