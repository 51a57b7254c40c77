"""All that is estimated from a registry, and what is assumed where it cannot tell."""

import math
from collections.abc import Iterator
from functools import cached_property
from statistics import fmean
from typing import Any

from kegsim.game.errors import InputError
from kegsim.game.market import Pair
from kegsim.scenarios.history.facts import (
    DEATH,
    OTHER,
    REMOVAL,
    TRANSPLANT,
    is_inactive,
    is_waiting,
    last_day,
    spells_of,
)
from kegsim.scenarios.history.lookalikes import Coverage
from kegsim.scenarios.history.rates import YEAR, Estimate, Period, Rate, Share
from kegsim.scenarios.pools.formats.builder import Source
from kegsim.scenarios.schema.programmes import PROGRAMMES
from kegsim.scenarios.schema.scenario import Illness
from kegsim.scenarios.text import dates

_SENSITISED = 75
#: The offers that a chance of failure needs.
_ENOUGH_OFFERS = 20
#: A silence in which this many arrivals were due is taken for a wrong last date.
_MISSED_ARRIVALS = 20
_CANADA = PROGRAMMES["canada_registry"]


def _last_date(source: Source) -> float:
    pool = source.pool
    arrivals, last = [pair.arrival for pair in pool.pairs if pair.arrival is not None], last_day(pool.pairs)
    silence = last - max(arrivals)
    if silence > YEAR and silence * len(arrivals) > _MISSED_ARRIVALS * (max(arrivals) - min(arrivals)):
        raise InputError(
            f"its last date is {dates.shown(last, pool.calendar)}, but nobody arrives after "
            f"{dates.shown(max(arrivals), pool.calendar)}. Give the date of extraction with --as-of."
        )
    return last


class Estimation:
    """Without `since`, the rates are those of the latest years in which they held steady."""

    def __init__(self, source: Source, as_of: float | None = None, since: float | None = None) -> None:
        self.source, self.pool = source, source.pool
        if not (arrivals := [pair.arrival for pair in self.pool.pairs if pair.arrival is not None]):
            raise InputError(
                "gives no dates of arrival, so no rate can be estimated. Add a column 'date listed', "
                "or say which holds them with --column arrival=HEADING."
            )
        self.as_of = _last_date(source) if as_of is None else as_of
        self._as_of_given, self.since = as_of is not None, since
        self._listed = [pair for pair in self.pool.pairs if pair.arrival is None or pair.arrival <= self.as_of]
        self.pairs = [pair for pair in self._listed if not pair.altruist]
        self.waiting = [pair for pair in self._listed if is_waiting(pair, self.as_of)]
        # Those of the first day only mark the start, and may be a backlog.
        self.whole = Period(min(arrivals) if since is None else max(since, min(arrivals)), self.as_of)
        if not self.whole.arrivals(self.pairs).events:
            raise InputError(
                f"no pair arrives after {self.date(self.whole.since)} and by {self.date(self.as_of)}, so no rate can "
                "be estimated. Check the dates of arrival, and any --since and --as-of."
            )
        self.period = period = self.whole.steady_part(self.pairs) if since is None else self.whole
        self.departures, self.deaths = period.removals(self.pairs), period.removals(self.pairs, [DEATH])
        self.onsets, self.returns = period.inactivity(self.pairs)
        self._has_cpra = all(pair.cpra is not None for pair in self.pairs)
        self._removed = [pair for pair in self.pairs if not is_waiting(pair, self.as_of)]

    def date(self, day: float) -> str:
        return dates.shown(day, self.pool.calendar)

    def arrivals(self, altruists: bool, player: int | None = None) -> Rate:
        return self.period.arrivals(p for p in self._listed if p.altruist == altruists and player in (None, p.player))

    def offers(self, lowest: float = -math.inf, below: float = math.inf) -> Share:
        def among(pair: Pair) -> bool:
            return lowest <= (pair.cpra or 0) < below

        return self.period.failures(self.source.offers, self.pool.pairs, among) if self.source.offers else Share(0, 0)

    @property
    def inactive(self) -> int:
        return sum(not pair.altruist and is_inactive(pair, self.as_of) for pair in self.waiting)

    @property
    def _names_causes(self) -> bool:
        return any(REMOVAL in pair.facts for pair in self._removed)

    @property
    def departure_hazard(self) -> float:
        """A year, as the scenario has it."""
        if self._removed and self.departures.years:
            return self.departures.events / self.departures.years
        return -math.log1p(-_CANADA.departures) * YEAR / _CANADA.days

    @property
    def death_share(self) -> float | None:
        return self.deaths.events / self.departures.events if self.deaths.events else None

    @property
    def illness(self) -> tuple[float, float]:
        """The hazard of a spell, a year, and its mean days. Undated spells tell only the share who are inactive."""
        days = max(self.returns.years / self.returns.events * YEAR, 1) if self.returns.events else Illness().days
        if self.onsets.events and self.onsets.years > 0:
            return self.onsets.events / self.onsets.years, days
        active = sum(not pair.altruist for pair in self.waiting) - self.inactive
        return self.inactive / max(active, 1) * YEAR / days, days

    @cached_property
    def failure_bands(self) -> dict[int, Share]:
        """The offers from each cPRA upwards. Bands stay apart only if each has enough, and all patients have a cPRA."""
        if self._has_cpra:
            for edges in ([*_CANADA.failures], [0, _SENSITISED]):
                bands = {low: self.offers(low, high) for low, high in zip(edges, [*edges[1:], math.inf], strict=True)}
                if all(band.whole >= _ENOUGH_OFFERS for band in bands.values()):
                    return bands
        return {0: self.offers()} if self.offers().whole >= _ENOUGH_OFFERS else {}

    @property
    def _has_own_chances(self) -> bool:
        return "failure" in self.pool.arcs.columns

    @property
    def failures(self) -> dict[int, float]:
        """The chance from each cPRA upwards, as the scenario has it."""
        if self.failure_bands:
            return {lowest: band.part / band.whole for lowest, band in self.failure_bands.items()}
        if self._has_own_chances:
            return {0: 0}
        return _CANADA.failures if self._has_cpra else {0: fmean(_CANADA.failures.values())}

    def estimates(self) -> dict[str, Estimate | None]:
        """None for what the file cannot tell."""
        period, pairs, returns = self.period, self.pairs, self.returns.estimate()
        by_cause = {"deaths": DEATH, "other_departures": OTHER, "transplants": TRANSPLANT}
        return {
            "arrivals_per_year": self.arrivals(False).estimate(),
            "altruists_per_year": self.arrivals(True).estimate(),
            "departures_per_year": self.departures.estimate() if self._removed else None,
            **{
                f"{name}_per_year": period.removals(pairs, [cause]).estimate() if self._names_causes else None
                for name, cause in by_cause.items()
            },
            "inactive_spells_per_year": self.onsets.estimate() if self.onsets.events else None,
            "inactive_days": Estimate(*(YEAR / rate for rate in (returns.value, returns.high, returns.low)))
            if returns and returns.value
            else None,
            "failure_probability": self.offers().estimate(),
        }

    def summary(self) -> dict[str, Any]:
        def with_intervals(estimates: dict[str, Estimate | None]) -> dict[str, Any]:
            intervals = {name: [found.low, found.high] for name, found in estimates.items() if found}
            return {name: found and found.value for name, found in estimates.items()} | {"intervals": intervals}

        def arriving(player: int) -> dict[str, Estimate | None]:
            kinds = {"arrivals_per_year": False, "altruists_per_year": True}
            return {name: self.arrivals(altruists, player).estimate() for name, altruists in kinds.items()}

        players = self.pool.players if self.pool.named_players else ()
        return {
            "as_of": self.date(self.as_of),
            "since": self.date(self.period.since),
            "waiting": sum(not pair.altruist for pair in self.waiting),
            "inactive": self.inactive,
            "altruists": sum(pair.altruist for pair in self.waiting),
            **with_intervals(self.estimates()),
            "players": {name: with_intervals(arriving(player)) for player, name in enumerate(players)},
            "failures_by_cpra": with_intervals({str(low): b.estimate() for low, b in self.failure_bands.items()}),
            "within_a_year": with_intervals({**self.period.outcomes(self.pairs, YEAR)} if self._names_causes else {}),
        }

    def assumptions(self) -> Iterator[str]:
        """What the file could not tell, and what stands in its place."""
        yield from self._of_time()
        yield from self._of_departures()
        yield from self._of_inactivity()
        yield from self._of_failures()
        yield from self._of_arcs()

    def _of_time(self) -> Iterator[str]:
        if not self._as_of_given:
            yield f"The date of extraction is taken to be the file's last, {self.date(self.as_of)}. --as-of sets it."
        if self.period != self.whole:
            yield (
                "Arrivals or departures were clearly different in the earlier years, so only those after "
                f"{self.date(self.period.since)} are used. --since sets that date."
            )
        if self.source.left_out:
            yield (
                "Rows that take no part, such as those removed on no given date, are not counted. "
                "If they were ever on the list, arrivals and removals are understated: give them their dates."
            )

    def _of_departures(self) -> Iterator[str]:
        unexplained = sum(REMOVAL not in pair.facts for pair in self._removed)
        if not self._removed:
            yield (
                f"Nobody in the file has left, so departures are assumed at {self.departure_hazard:.2f} a year, as "
                "fitted to Canada's programme. If the file omits those who left, arrivals are understated."
            )
        elif not any(pair.facts.get(REMOVAL) == TRANSPLANT for pair in self._removed):
            yield (
                "No removal is marked as a transplant in the programme, so all count as departures. If some were "
                "transplants, departures are overstated: add a column 'reason', or give --column reason=HEADING."
            )
        elif unexplained:
            yield f"{unexplained} removal(s) have no reason, and count as departures."
        if self.death_share is None:
            yield "The file marks no deaths, so their share of departures is left at its default."
        first, later = self.period.departures_by_wait(self.pairs)
        if first.differs_from(later):
            yield (
                f"Pairs left at {first.events / first.years:.2f} a year in their first year and at "
                f"{later.events / later.years:.2f} after it. The scenario has one rate for all."
            )
        if self.pool.altruists:
            yield "Altruists who wait are assumed to leave at the pairs' rate."

    def _of_inactivity(self) -> Iterator[str]:
        hazard, days = self.illness
        if not hazard:
            yield "The file shows no inactive spells, so none are assumed."
        elif not self.onsets.events:
            yield "The file does not date its inactive spells. They are assumed to keep today's share inactive."
        elif undated := sum(any(spell.start == -math.inf for spell in spells_of(pair)) for pair in self.pairs):
            yield f"{undated} inactive pair(s) have no date for it, and are left out of the rates of inactivity."
        if not self.returns.events and any(is_inactive(pair, self.as_of) for pair in self.waiting):
            yield f"The file shows no return from a spell, so one is assumed to last {days:g} days on average."

    def _of_failures(self) -> Iterator[str]:
        if self.failure_bands:
            if all(offer.failed for offer in self.source.offers):
                yield (
                    "Only failed offers are listed, so the transplants stand for all others. "
                    "That overstates failures if an exchange that broke had offers that were sound."
                )
        elif self._has_own_chances:
            yield "Offers fail as the file's arcs say, and never where those are silent."
        else:
            told = f"lists fewer than {_ENOUGH_OFFERS} offers" if self.source.offers else "lists no offers"
            assumed = " to ".join(dict.fromkeys(f"{end(self.failures.values()):.0%}" for end in (min, max)))
            yield (
                f"The file {told}, so {assumed} are assumed to fail, from the rates by cPRA that fit Canada's "
                "programme. A sheet 'Offers' would tell."
            )

    def _of_arcs(self) -> Iterator[str]:
        source = self.source
        if source.lacks_arcs:
            yield "The file has neither HLA nor arcs, so each replication draws arcs from blood groups and cPRA."
        elif not (source.roster and source.roster.typed) and not (coverage := Coverage(self.pool)).complete:
            covered = "still wait" if coverage.only_waiting else "waited together"
            yield (
                f"The arcs cover only those who {covered}. The others' are drawn where blood groups allow, at the rate "
                "at which the patient, or else her cPRA band, had arcs."
            )
