"""When pairs are on the list. Dates are settled at the end, since any of them may show the order of day and month."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain, pairwise
from typing import NamedTuple

from kegsim.game.errors import InputError, quoted
from kegsim.game.market import Pair
from kegsim.scenarios.history.facts import DEATH, INACTIVE, OTHER, REMOVAL, TRANSPLANT, Spell, merged
from kegsim.scenarios.history.reasons import removals_meant
from kegsim.scenarios.pools.formats.notes import Notes
from kegsim.scenarios.text import dates

_EVENTS = ("arrival", "departure", "start of dialysis", "start of a spell", "end of a spell", "date of an offer")
#: Of the reasons that rows give for one day, the last here counts.
_PRECEDENCE = ("", OTHER, DEATH, TRANSPLANT)


class _Row(NamedTuple):
    """`texts` has a date as written, or nothing, for each event."""

    place: str
    texts: tuple[str, ...]
    reason: str = ""


class _Stay(NamedTuple):
    """An end that is not given is infinite."""

    arrival: float
    departure: float
    reason: str


def _written(*days: object) -> tuple[str, ...]:
    return tuple("" if day is None or dates.is_blank(str(day)) else str(day).strip() for day in days)


def _finite(day: float) -> float | None:
    return day if math.isfinite(day) else None


class Timeline:
    """The dates of a file, by the position of their pair."""

    def __init__(self, notes: Notes) -> None:
        self._notes = notes
        self._stays: dict[int, list[_Row]] = defaultdict(list)
        self._spells: dict[int, list[_Row]] = defaultdict(list)
        self._offers: list[_Row] = []
        self._days: list[dict[str, float]] = []
        self.calendar = False

    @property
    def has_stays(self) -> bool:
        return bool(self._stays)

    def add_stay(
        self, pair: int, place: str, arrival: object, departure: object, dialysis: object, reason: str
    ) -> None:
        if any((texts := _written(arrival, departure, dialysis))[:2]):
            self._stays[pair].append(_Row(place, texts, reason if texts[1] else ""))

    def add_spell(self, pair: int, place: str, start: object, end: object) -> None:
        self._spells[pair].append(_Row(place, _written(None, None, None, start, end)))

    def add_offer(self, place: str, day: str) -> None:
        self._offers.append(_Row(place, _written(*[None] * 5, day)))

    def day_of_offer(self, day: str) -> float | None:
        return self._days[5].get(day) if self._days else None

    def settled(self, pairs: list[Pair], order: str | None, reasons: Mapping[str, str]) -> list[Pair]:
        """The pairs with their days, their removals and their inactive spells."""
        if not self._stays:
            if self._spells:
                self._notes.add("its inactive spells are not read, since it gives no arrivals or departures.")
            return pairs
        rows = [*chain(*self._stays.values(), *self._spells.values()), *self._offers]
        places: list[dict[str, str]] = [{} for _ in _EVENTS]
        for row in rows:
            for event, text in enumerate(row.texts):
                if text:
                    places[event].setdefault(text, row.place)
        columns = [dates.DateColumn(what, found, order) for what, found in zip(_EVENTS, places, strict=True)]
        self._days, self.calendar = dates.settle(columns, self._notes.add)
        meant = removals_meant(filter(None, (row.reason for row in rows)), reasons)
        pairs = [self._dated(index, pair, meant) for index, pair in enumerate(pairs)]
        if self._days[0] and (undated := sum(pair.arrival is None for pair in pairs)):
            self._notes.add(f"{undated} pair(s) have no arrival, and are taken to be there from the start.")
        return pairs

    def _span(self, row: _Row, first: int) -> tuple[float, float]:
        """The days of an event and of the next."""
        opens, closes = row.texts[first : first + 2]
        start, end = self._days[first].get(opens, -math.inf), self._days[first + 1].get(closes, math.inf)
        # With day numbers, a last day just before the first is a stay of no days, as kep_solver has them.
        if end < start - (not self.calendar):
            raise InputError(
                f"{row.place}: the {_EVENTS[first + 1]} {quoted(closes)} is before the {_EVENTS[first]} "
                f"{quoted(opens)}. Correct one of them."
            )
        return start, end

    def _stays_of(self, pair: int, meant: Mapping[str, str]) -> list[_Stay]:
        """A row with only a departure, as in a table of removals, ends the latest stay that is open."""
        stays = sorted({_Stay(*self._span(row, 0), meant.get(row.reason, "")) for row in self._stays.get(pair, ())})
        for removal in [stay for stay in stays if stay.arrival == -math.inf]:
            begun = [
                s for s in stays if -math.inf < s.arrival <= removal.departure and s.departure >= removal.departure
            ]
            if begun:
                stays[stays.index(begun[-1])] = _Stay(
                    begun[-1].arrival, removal.departure, removal.reason or begun[-1].reason
                )
                stays.remove(removal)
        return stays

    def _dated(self, index: int, pair: Pair, meant: Mapping[str, str]) -> Pair:
        spells = [Spell(*self._span(row, 3)) for row in self._spells.get(index, ())]
        # A status without a date adds nothing to a dated spell that has not ended.
        if any(spell.start > -math.inf and spell.end == math.inf for spell in spells):
            spells = [spell for spell in spells if spell != Spell()]
        facts = dict(pair.facts)
        if stays := self._stays_of(index, meant):
            last = max(stays, key=lambda stay: (stay.departure, _PRECEDENCE.index(stay.reason)))
            known = [stay.arrival for stay in stays if stay.arrival > -math.inf]
            arrival, before = min(known, default=None), pair.dialysis_days
            starts = [self._days[2][row.texts[2]] for row in self._stays[index] if row.texts[2]]
            if arrival is not None and starts:
                before = arrival - pair.days_waited - min(starts)
            pair = replace(pair, arrival=arrival, departure=_finite(last.departure), dialysis_days=before)
            facts |= {REMOVAL: last.reason} if last.reason else {}
            spells += self._between(stays)
        return replace(pair, facts=facts | ({INACTIVE: merged(spells)} if merged(spells) else {}))

    def _between(self, stays: list[_Stay]) -> list[Spell]:
        """The times off the list before a relisting."""
        listed = merged(Spell(stay.arrival, stay.departure + 1) for stay in stays)
        gaps = [Spell(earlier.end, later.start) for earlier, later in pairwise(listed)]
        if gaps:
            self._notes.case("pairs that were relisted count as one stay, and as inactive while they were off the list")
        elif len({stay[:2] for stay in stays}) > 1:
            self._notes.add(
                "where a pair's rows give different dates, it stays from the first arrival to the last departure."
            )
        return gaps
