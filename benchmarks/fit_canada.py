"""Fit canada_registry to the Canadian programme's published figures: python benchmarks/fit_canada.py

Four settings are fitted to four figures. In a steady state, the list's size and the transplants fix the
arrivals and the departures by counting alone. The share of arrivals with a cPRA of 97% or more, and the
chance of failure, are then moved until the simulation transplants the published share of candidates and
keeps the published share of such patients waiting. The share of transplants that go to the deceased-donor
waiting list plays no part in the fit, and is printed as a check.
"""

import math
from collections import Counter
from dataclasses import dataclass
from statistics import mean, stdev
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.stats import t

from kegsim.scenarios.pools.generators.canada import arrival_bands
from kegsim.simulator import ExchangeModel

WAITING, TRANSPLANTS, TRANSPLANTED, HARDEST_WAITING = 145, 27, 0.51, 0.53
HELD_OUT_GIFTS = 45 / 235
_STEPS, _REPLICATIONS = 4, 8
# Roughly how the last two figures (rows) answer to the hardest arrivals and the failures (columns).
# These set how fast the fit settles, and not where.
_SLOPES = ((-0.6, -0.35), (0.85, -0.3))


@dataclass(frozen=True)
class Figure:
    """A mean over replications, with its 95% margin."""

    mean: float
    margin: float

    def __format__(self, spec: str) -> str:
        return f"{self.mean:{spec}} ± {self.margin:{spec}}"


def figure(samples: list[float]) -> Figure:
    return Figure(mean(samples), t.ppf(0.975, len(samples) - 1) * stdev(samples) / len(samples) ** 0.5)


def _one_run(scenario: dict[str, Any], replication: int) -> dict[str, float]:
    model, totals = ExchangeModel(scenario, "central", replication), Counter[str]()
    for _ in range(scenario["rounds"]):
        model.step()
        totals.update({key: model.record[key] for key in ("waiting", "altruists", "transplants", "to_waiting_list")})
        totals["departed"] += sum(province.record["departed"] for province in model.agents)
        totals["hardest"] += sum((pair.cpra or 0) >= 97 for pair in model.stage.game.pool.pairs)
    everyone = totals["transplants"] + totals["to_waiting_list"]
    return {
        **{key: totals[key] / scenario["rounds"] for key in ("waiting", "altruists", "to_waiting_list")},
        "transplants": everyone / scenario["rounds"],
        "transplanted": totals["transplants"] / (totals["transplants"] + totals["departed"]),
        "hardest": totals["hardest"] / totals["waiting"],
        "gifts": totals["to_waiting_list"] / everyone,
    }


def truthful_figures(scenario: dict[str, Any], replications: int) -> dict[str, Figure]:
    """The programme's figures a round, under truthful central."""
    scenario = scenario | {"behaviour": "truthful", "verdicts": False}
    runs = [_one_run(scenario, replication) for replication in range(1, replications + 1)]
    return {key: figure([run[key] for run in runs]) for key in runs[0]}


def described(figures: dict[str, Figure]) -> str:
    return (
        f"{figures['waiting']:.1f} pairs and {figures['altruists']:.1f} altruists wait; "
        f"{figures['transplants']:.1f} transplants a round, {figures['gifts']:.1%} of them to the waiting list; "
        f"{figures['transplanted']:.1%} of candidates transplanted; {figures['hardest']:.1%} of the list at 97% or more"
    )


def _flows(gifts: float) -> tuple[float, float]:
    """The arrivals a round and the chance of departing that keep the list at its size."""
    to_pairs = TRANSPLANTS - gifts
    arrivals = to_pairs / TRANSPLANTED

    def excess(hazard: float) -> float:
        """Those left by the last run face a whole round of departures, and each arrival a part of one."""
        return (WAITING - to_pairs) * math.exp(-hazard) - arrivals * math.expm1(-hazard) / hazard - WAITING

    return arrivals, -math.expm1(-brentq(excess, 1e-6, 10))


def _settings(hardest: float, failures: float, gifts: float) -> str:
    arrivals, departures = _flows(gifts)
    return f"arrivals {arrivals:.1f}, departures {departures:.3f}, hardest {hardest:.3f}, failures {failures:.3f}"


def fit() -> None:
    """Stochastic approximation: each step draws afresh and moves less than the last, so that noise averages out."""
    hardest, failures, gifts = 0.42, 0.25, 4.0
    for step in range(1, _STEPS + 1):
        arrivals, departures = _flows(gifts)
        scenario = {
            # Not the shipped scenario's seed, so that its figures are no echo of the fit.
            "seed": 1000 + step,
            "pool": {"generator": "canada_registry", "pairs": WAITING, "cpra": arrival_bands(hardest)},
            "arrivals": {"per_round": arrivals},
            "departures": {"probability": departures},
            "failures": {"probability": failures},
            "mechanisms": ["central"],
            "warm_up": 10,
            "rounds": 30,
        }
        figures = truthful_figures(scenario, _REPLICATIONS)
        print(f"{_settings(hardest, failures, gifts)}: {described(figures)}")
        misses = TRANSPLANTED - figures["transplanted"].mean, HARDEST_WAITING - figures["hardest"].mean
        hardest, failures = map(float, np.add((hardest, failures), np.linalg.solve(_SLOPES, misses) / step))
        gifts += (figures["to_waiting_list"].mean - gifts) / step
    print(f"The fit: {_settings(hardest, failures, gifts)}")
    print(f"Held out: {HELD_OUT_GIFTS:.0%} of the real transplants went to the waiting list.")


if __name__ == "__main__":
    fit()
