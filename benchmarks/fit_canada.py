"""Fit canada_registry to the Canadian programme's published figures: python benchmarks/fit_canada.py

Five settings are fitted to five figures. In a steady state, the list's size and the transplants fix the
arrivals and the departures by counting alone. The share of arrivals with a cPRA of 97% or more, the level of
the published chances of failure, and the altruists' arrivals are then moved until the simulation transplants the
published share of candidates, and keeps the published share of such patients and number of altruists waiting.
The share of transplants that go to the deceased-donor waiting list plays no part, and is printed as a check.

With the argument `altruists`, it tries the explanations of that share and of the altruists at a run instead.
"""

import math
import sys
from collections import Counter
from dataclasses import dataclass
from statistics import mean, stdev
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.stats import t

from kegsim.scenarios.pools.generators.canada import arrival_bands
from kegsim.scenarios.schema.programmes import failure_by_cpra
from kegsim.simulator import ExchangeModel

WAITING, TRANSPLANTS, TRANSPLANTED, HARDEST_WAITING, ALTRUISTS = 145, 27, 0.51, 0.53, 8
HELD_OUT_GIFTS = 45 / 235
_STEPS, _REPLICATIONS = 4, 6
# Roughly how the two shares (rows) answer to the hardest arrivals and the level of failure (columns).
# These set how fast the fit settles, and not where.
_SLOPES = ((-0.6, -0.3), (0.85, -0.13))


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


def _settings(hardest: float, failures: float, altruists: float, gifts: float) -> str:
    arrivals, departures = _flows(gifts)
    flows = f"arrivals {arrivals:.1f}, altruists {altruists:.1f}, departures {departures:.3f}"
    return f"{flows}, hardest {hardest:.3f}, level of failure {failures:.2f}"


def fit() -> None:
    """Stochastic approximation: each step draws afresh and moves less than the last, so that noise averages out."""
    hardest, failures, altruists, gifts = 0.39, 0.6, 6.0, 5.0
    for step in range(1, _STEPS + 1):
        arrivals, departures = _flows(gifts)
        scenario = {
            # Not the shipped scenario's seed, so that its figures are no echo of the fit.
            "seed": 1000 + step,
            "pool": {"generator": "canada_registry", "pairs": WAITING, "cpra": arrival_bands(hardest)},
            "arrivals": {"per_round": arrivals, "altruists": altruists},
            "departures": {"probability": departures},
            "failures": {"by_cpra": failure_by_cpra(failures)},
            "mechanisms": ["central"],
            "warm_up": 10,
            "rounds": 30,
        }
        figures = truthful_figures(scenario, _REPLICATIONS)
        print(f"{_settings(hardest, failures, altruists, gifts)}: {described(figures)}")
        misses = TRANSPLANTED - figures["transplanted"].mean, HARDEST_WAITING - figures["hardest"].mean
        hardest, failures = map(float, np.add((hardest, failures), np.linalg.solve(_SLOPES, misses) / step))
        more = (ALTRUISTS / figures["altruists"].mean) ** (1 / step)
        altruists, gifts = altruists * more, (gifts + (figures["to_waiting_list"].mean - gifts) / step) * more
    print(f"The fit: {_settings(hardest, failures, altruists, gifts)}")
    print(f"Held out: {HELD_OUT_GIFTS:.0%} of the real transplants went to the waiting list.")


def explain() -> None:
    """Whether anything but more arrivals of altruists gives both their number at a run and their share of gifts."""
    usual = {"pool": {"generator": "canada_registry", "pairs": WAITING}, "mechanisms": ["central"]}
    few = {"arrivals": {"altruists": 4}}
    for name, keys in {
        "as fitted": {},
        "4 altruists arrive": few,
        "4 arrive, chains of 5": few | {"max_chain": 5},
        "4 arrive, chains of 2": few | {"max_chain": 2},
        "4 arrive, failures as published": few | {"failures": {"by_cpra": failure_by_cpra(1)}},
    }.items():
        print(f"{name}: {described(truthful_figures(usual | keys | {'seed': 2000, 'warm_up': 8, 'rounds': 24}, 6))}")


if __name__ == "__main__":
    explain() if sys.argv[1:] == ["altruists"] else fit()
