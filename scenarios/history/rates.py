"""A registry's rates, each with a 95% interval.

A hazard is a count of events over the time at risk. So those who still wait, and those who were transplanted, count
for as long as they were seen. The intervals are Jeffreys', which hold their level even for a few events.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from statsmodels.duration.survfunc import CumIncidenceRight
from statsmodels.stats.proportion import proportion_confint
from statsmodels.stats.rates import confint_poisson, test_poisson_2indep

from kegsim.game.market import Pair
from kegsim.scenarios.history.facts import DEATH, OTHER, REMOVAL, REMOVALS, Offer, is_transplanted, spells_of

YEAR = 365.25
#: Two rates are taken to differ only on strong evidence, since several are compared.
_LEVEL = 0.001


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


class Rate(NamedTuple):
    """Events, and the years in which they could have happened."""

    events: int
    years: float

    def estimate(self) -> Estimate | None:
        if self.years <= 0:
            return None
        low, high = confint_poisson(self.events, self.years, method="jeff")
        return Estimate(self.events / self.years, float(low) if self.events else 0.0, float(high))

    def differs_from(self, other: "Rate") -> bool:
        if not (self.years > 0 and other.years > 0 and self.events + other.events):
            return False
        # The test also works out the ratio of the rates, which is not used and may be infinite.
        with np.errstate(divide="ignore"):
            return bool(test_poisson_2indep(*self, *other, method="exact-cond").pvalue < _LEVEL)


class Share(NamedTuple):
    part: int
    whole: int

    def estimate(self) -> Estimate | None:
        if not self.whole:
            return None
        low, high = map(float, proportion_confint(self.part, self.whole, method="jeffreys"))
        return Estimate(self.part / self.whole, low if self.part else 0.0, high if self.part < self.whole else 1.0)


def _arrival(pair: Pair) -> float:
    return -math.inf if pair.arrival is None else pair.arrival


def _departure(pair: Pair) -> float:
    return math.inf if pair.departure is None else pair.departure


@dataclass(frozen=True)
class Period:
    """The days after `since`, up to and with `until`. Nothing that happened later is looked at."""

    since: float
    until: float

    @property
    def years(self) -> float:
        return (self.until - self.since) / YEAR

    def holds(self, day: float | None) -> bool:
        return day is not None and self.since < day <= self.until

    def years_between(self, start: float, end: float) -> float:
        return max(min(end, self.until) - max(start, self.since), 0) / YEAR

    def arrivals(self, pairs: Iterable[Pair]) -> Rate:
        return Rate(sum(self.holds(pair.arrival) for pair in pairs), self.years)

    def removals(self, pairs: Sequence[Pair], causes: Sequence[str] = (DEATH, OTHER)) -> Rate:
        """By default, of those who leave other than by a transplant in the programme."""
        events = sum(self.holds(pair.departure) and pair.facts.get(REMOVAL, OTHER) in causes for pair in pairs)
        return Rate(events, sum(self.years_between(_arrival(pair), _departure(pair)) for pair in pairs))

    def inactivity(self, pairs: Sequence[Pair]) -> tuple[Rate, Rate]:
        """How often an active pair becomes inactive, and an inactive one active. Only dated spells tell."""
        pairs = [pair for pair in pairs if all(spell.start > -math.inf for spell in spells_of(pair))]
        onsets, returns, inactive = 0, 0, 0.0
        for pair in pairs:
            for start, end in spells_of(pair):
                onsets += self.holds(start) and _arrival(pair) <= start <= _departure(pair)
                # Registries close a spell on the day of removal, which is no return.
                returns += self.holds(end) and (end < _departure(pair) or is_transplanted(pair))
                inactive += self.years_between(max(start, _arrival(pair)), min(end, _departure(pair)))
        return Rate(onsets, self.removals(pairs).years - inactive), Rate(returns, inactive)

    def failures(self, offers: Sequence[Offer], pairs: Sequence[Pair], among: Callable[[Pair], bool]) -> Share:
        """The offers that failed. Where a file lists no others, its transplants stand for those."""
        seen = [o for o in offers if (o.day is None or self.holds(o.day)) and among(pairs[o.patient])]
        failed = sum(offer.failed for offer in seen)
        if not all(offer.failed for offer in offers):
            return Share(failed, len(seen))
        undated = any(offer.day is None for offer in offers)
        served = (pair for pair in pairs if is_transplanted(pair) and not pair.altruist and among(pair))
        return Share(failed, failed + sum(undated or self.holds(pair.departure) for pair in served))

    def steady_part(self, pairs: Sequence[Pair]) -> "Period":
        """Its later half, again and again, while the halves differ in arrivals or departures and each has a year."""
        middle = (self.since + self.until) // 2
        early, late = Period(self.since, middle), Period(middle, self.until)
        if late.years >= 1 and (
            early.arrivals(pairs).differs_from(late.arrivals(pairs))
            or early.removals(pairs).differs_from(late.removals(pairs))
        ):
            return late.steady_part(pairs)
        return self

    def departures_by_wait(self, pairs: Sequence[Pair]) -> tuple[Rate, Rate]:
        """In a pair's first year on the list, and after it."""
        listed = [(pair, pair.arrival + YEAR) for pair in pairs if pair.arrival is not None]
        first = [Period(self.since, min(self.until, end)).removals([pair]) for pair, end in listed]
        early = Rate(sum(rate.events for rate in first), sum(rate.years for rate in first))
        whole = self.removals([pair for pair, _ in listed])
        return early, Rate(whole.events - early.events, whole.years - early.years)

    def outcomes(self, pairs: Sequence[Pair], days: float) -> dict[str, Estimate]:
        """The chance of each removal within so many days of listing, by Aalen and Johansen's competing risks."""
        listed = [pair for pair in pairs if self.holds(pair.arrival)]
        stays = np.array([min(_departure(pair), self.until) - _arrival(pair) for pair in listed])
        causes = np.array(
            [1 + REMOVALS.index(p.facts.get(REMOVAL, OTHER)) if self.holds(p.departure) else 0 for p in listed]
        )
        if not causes.any() or stays.max() <= days:
            return {}
        # The variance is undefined at the longest stay, which is not read.
        with np.errstate(all="ignore"):
            curves = CumIncidenceRight(stays, causes)
        at, found = int(np.searchsorted(curves.times, days, "right")) - 1, {}
        for removal, chances, errors in zip(REMOVALS, curves.cinc, curves.cinc_se, strict=False):
            if at >= 0 and 0 < (chance := float(chances[at])) < 1:
                odds, spread = chance / (1 - chance), math.exp(1.96 * errors[at] / (chance * (1 - chance)))
                found[removal] = Estimate(chance, odds / (odds + spread), odds / (odds + 1 / spread))
        return found
