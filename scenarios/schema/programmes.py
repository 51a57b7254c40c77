"""The running programmes that two generators stand for. docs/generators.md gives the figures' sources."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Programme:
    """Arrivals and the chance of departing are for a round of `days`."""

    days: int
    max_cycle: int
    max_chain: int
    pairs: float
    altruists: float
    departures: float
    failures: float

    def defaults(self, days: float | None) -> dict[str, Any]:
        """Scenario keys, with the rates scaled to rounds of another length."""
        scale = (days or self.days) / self.days
        return {
            "days_per_round": self.days,
            "max_cycle": self.max_cycle,
            "max_chain": self.max_chain,
            "arrivals": {
                "per_round": round(self.pairs * scale, 6),
                "altruists": round(self.altruists * scale, 6),
                "process": "poisson",
            },
            "departures": {"probability": min(round(1 - (1 - self.departures) ** scale, 6), 0.999999)},
            "failures": {"probability": self.failures},
        }


PROGRAMMES: dict[str | None, Programme] = {
    # benchmarks/fit_canada.py fits the pairs, the departures and the failures.
    "canada_registry": Programme(
        days=122, max_cycle=3, max_chain=4, pairs=46.2, altruists=4, departures=0.156, failures=0.211
    ),
    "uk": Programme(
        days=90,
        max_cycle=3,
        max_chain=2,
        pairs=round(90 / 9.4, 1),
        altruists=90 / 60,
        departures=round(1 - math.exp(-90 / 365), 2),
        failures=0,
    ),
}
