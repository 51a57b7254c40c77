"""The running programmes that two generators stand for. docs/generators.md gives the figures' sources."""

import math
from dataclasses import dataclass
from typing import Any


def failure_by_cpra(level: float) -> dict[int, float]:
    """The published chances (doi:10.1016/j.ekir.2022.03.023, Table 2, with its 0.1 for other causes), times `level`."""
    return {cpra: round(level * chance, 2) for cpra, chance in {0: 0.15, 25: 0.30, 50: 0.45, 75: 0.60}.items()}


@dataclass(frozen=True)
class Programme:
    """Arrivals and the chance of departing are for a round of `days`."""

    days: int
    max_cycle: int
    max_chain: int
    pairs: float
    altruists: float
    departures: float
    failures: dict[int, float]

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
            "failures": {"by_cpra": self.failures},
        }


PROGRAMMES: dict[str | None, Programme] = {
    # benchmarks/fit_canada.py fits the pairs, the altruists, the departures and the level of failure.
    "canada_registry": Programme(
        days=122, max_cycle=3, max_chain=4, pairs=43.7, altruists=5.7, departures=0.148, failures=failure_by_cpra(0.59)
    ),
    "uk": Programme(
        days=90,
        max_cycle=3,
        max_chain=2,
        pairs=round(90 / 9.4, 1),
        altruists=90 / 60,
        departures=round(1 - math.exp(-90 / 365), 2),
        failures=failure_by_cpra(1),
    ),
}
