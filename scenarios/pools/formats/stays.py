"""When pairs arrive and depart. Dates are settled at the end, since any of them may show the order of day and month."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import chain

from kegsim.game.errors import InputError, quoted
from kegsim.game.market import Pair
from kegsim.scenarios.text import dates

_EVENTS = ("arrival", "departure", "start of dialysis")


@dataclass(frozen=True)
class Stay:
    """A pair's arrival, departure and start of dialysis as written; empty where there is none."""

    place: str
    texts: tuple[str, str, str]


def _days_of(stay: Stay, days: list[dict[str, float]], calendar: bool) -> tuple[float | None, ...]:
    arrival, departure, dialysis = (found.get(text) for found, text in zip(days, stay.texts, strict=True))
    # With day numbers, a last day just before the first is a stay of no days, as kep_solver has them.
    if arrival is not None and departure is not None and departure < arrival - (not calendar):
        raise InputError(
            f"{stay.place}: the departure {quoted(stay.texts[1])} is before the arrival {quoted(stay.texts[0])}. "
            "Correct one of them."
        )
    return arrival, departure, dialysis


def with_dates(
    pairs: list[Pair], stays: dict[int, list[Stay]], order: str | None, note: Callable[[str], None]
) -> tuple[list[Pair], bool]:
    """The pairs with their days, and whether those are dates."""
    columns = []
    for event, what in enumerate(_EVENTS):
        places: dict[str, str] = {}
        for stay in chain.from_iterable(stays.values()):
            if stay.texts[event]:
                places.setdefault(stay.texts[event], stay.place)
        columns.append(dates.DateColumn(what, places, order))
    days, calendar = dates.settle(columns, note)
    pairs = list(pairs)
    for index, rows in stays.items():
        spans = {_days_of(stay, days, calendar) for stay in rows}
        if len(spans) > 1:
            note("where a pair's rows give different dates, it stays from the first arrival to the last departure.")
        arrival, dialysis = (
            min((d for span in spans if (d := span[event]) is not None), default=None) for event in (0, 2)
        )
        ends = [span[1] for span in spans if span[1] is not None]
        departure = max(ends) if len(ends) == len(spans) else None
        before = pairs[index].dialysis_days
        if arrival is not None and dialysis is not None:
            before = arrival - pairs[index].days_waited - dialysis
        pairs[index] = replace(pairs[index], arrival=arrival, departure=departure, dialysis_days=before)
    if days[0] and (undated := sum(pair.arrival is None for pair in pairs)):
        note(f"{undated} pair(s) have no arrival, and are taken to be there from the start.")
    return pairs, calendar
