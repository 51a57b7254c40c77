"""What a file may say of a pair's time on the list, beside its arrival and departure.

`Pair.facts["removal"]` says why it left: by a transplant in the programme, by death, or for any other reason, which
includes a transplant outside the programme. `Pair.facts["inactive"]` holds its inactive spells.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from kegsim.game.market import Pair

REMOVAL, INACTIVE = "removal", "inactive"
TRANSPLANT, DEATH, OTHER = REMOVALS = ("transplant", "death", "other")


class Spell(NamedTuple):
    """The first inactive day, and the first active one after it. An end that the file does not give is infinite."""

    start: float = -math.inf
    end: float = math.inf


class Offer(NamedTuple):
    """A transplant that the programme offered, by the positions of its donor and patient."""

    donor: int
    patient: int
    failed: bool
    day: float | None = None


def merged(spells: Iterable[Spell]) -> tuple[Spell, ...]:
    """In order, with those that touch made one."""
    found: list[Spell] = []
    for spell in sorted(spells):
        if found and spell.start <= found[-1].end:
            found[-1] = Spell(found[-1].start, max(found[-1].end, spell.end))
        elif spell.start < spell.end:
            found.append(spell)
    return tuple(found)


def spells_of(pair: Pair) -> tuple[Spell, ...]:
    return tuple(pair.facts.get(INACTIVE, ()))


def is_inactive(pair: Pair, day: float) -> bool:
    return any(spell.start <= day < spell.end for spell in spells_of(pair))


def is_waiting(pair: Pair, day: float) -> bool:
    """Whether it is on the list at the end of that day."""
    return (pair.arrival is None or pair.arrival <= day) and (pair.departure is None or pair.departure > day)


def is_transplanted(pair: Pair) -> bool:
    return pair.facts.get(REMOVAL) == TRANSPLANT


def without_history(pair: Pair) -> Pair:
    """The pair without what became of it."""
    facts = {name: fact for name, fact in pair.facts.items() if name not in (REMOVAL, INACTIVE)}
    return replace(pair, departure=None, facts=facts)


def last_day(pairs: Iterable[Pair]) -> float:
    """The last on which anything happened."""
    days = (
        day
        for pair in pairs
        for day in (pair.arrival, pair.departure, *(spell.start for spell in spells_of(pair)))
        if day is not None
    )
    return max(days)
