"""The check of a fit: fit on a registry's earlier years, simulate the later ones, and compare with what happened."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from kegsim.game import progress
from kegsim.game.errors import InputError, at
from kegsim.scenarios.history.facts import TRANSPLANT, is_transplanted, is_waiting
from kegsim.scenarios.history.rates import YEAR, Period, Rate
from kegsim.scenarios.schema.loading import load_scenario
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.fitting.estimation import Estimation
from kegsim.simulator.fitting.scenario_file import Layout
from kegsim.simulator.model.exchange_model import ExchangeModel
from kegsim.simulator.model.setup import Run, Setup

REPLICATIONS = 20
_LONGEST = 3 * YEAR
#: Two figures are compared, so each band misses half as often as the verdict may.
_COVERAGE = 0.975


class Course(NamedTuple):
    """A figure at the cut and after each round: what happened, the simulations' mean, and their band."""

    actual: list[float]
    mean: list[float]
    low: list[float]
    high: list[float]

    @property
    def agrees(self) -> bool:
        return self.low[-1] <= self.actual[-1] <= self.high[-1]

    def told(self) -> str:
        return f"{self.mean[-1]:,.0f} ({self.low[-1]:,.0f} to {self.high[-1]:,.0f})"


@dataclass(frozen=True)
class Backtest:
    earlier: Estimation
    mechanism: str
    days: list[float]
    waiting: Course
    transplants: Course

    @property
    def agrees(self) -> bool:
        return self.waiting.agrees and self.transplants.agrees

    @property
    def headline(self) -> str:
        if self.agrees:
            return "The forecast agrees with what happened."
        faults = [
            f"{over if course.mean[-1] > course.actual[-1] else under}"
            for course, over, under in (
                (self.transplants, "too many transplants", "too few transplants"),
                (self.waiting, "too long a list", "too short a list"),
            )
            if not course.agrees
        ]
        return f"The forecast does not agree with what happened: it has {' and '.join(faults)}."

    @property
    def figures(self) -> str:
        cut, end = map(self.earlier.date, (self.days[0], self.days[-1]))
        return (
            f"Fitted up to {cut}, it expects {self.transplants.told()} transplants by {end}, and there were "
            f"{self.transplants.actual[-1]:,.0f}. It expects {self.waiting.told()} pairs to wait on that day, and "
            f"{self.waiting.actual[-1]:,.0f} did."
        )

    def summary(self) -> dict[str, Any]:
        return {
            "agrees": self.agrees,
            "verdict": f"{self.headline} {self.figures}",
            "dates": list(map(self.earlier.date, self.days)),
            "waiting": self.waiting._asdict(),
            "transplants": self.transplants._asdict(),
        }


def _course(actual: list[float], least: Any, most: Any) -> Course:
    """The band in which one more replication would fall, from its `least` to its `most`."""
    reach = stats.t.ppf((1 + _COVERAGE) / 2, REPLICATIONS - 1) * math.sqrt(1 + 1 / REPLICATIONS)
    low = np.floor(np.maximum(least.mean(axis=0) - reach * least.std(axis=0, ddof=1), 0))
    high = np.ceil(most.mean(axis=0) + reach * most.std(axis=0, ddof=1))
    return Course(actual, ((least + most) / 2).mean(axis=0).tolist(), low.tolist(), high.tolist())


def _as_uncertain(keys: dict[str, Any], fitted: Estimation, rng: np.random.Generator) -> dict[str, Any]:
    """The keys with each fitted rate drawn from what the data allow."""

    def factor(rate: Rate) -> float:
        return float(rng.gamma(rate.events) / rate.events) if rate.events else 1

    def rescaled(part: dict[str, Any], rate: Rate) -> dict[str, Any]:
        return part | {"probability": min(1 - (1 - part["probability"]) ** factor(rate), 0.99999)}

    factors = {"per_round": factor(fitted.arrivals(False)), "altruists": factor(fitted.arrivals(True))}

    def arriving(part: dict[str, Any]) -> dict[str, Any]:
        return {
            key: arriving(value) if isinstance(value, dict) else value * factors.get(key, 1)
            for key, value in part.items()
        }

    failures = {low: rng.beta(b.part + 0.5, b.whole - b.part + 0.5) for low, b in fitted.failure_bands.items()}
    return keys | {
        "arrivals": arriving(keys["arrivals"]),
        "departures": rescaled(keys["departures"], fitted.departures),
        "illness": rescaled(keys["illness"], fitted.onsets),
        "failures": {"by_cpra": failures}
        if len(failures) > 1
        else {"probability": failures[0]}
        if failures
        else keys["failures"],
    }


def backtest(fitted: Estimation, layout: Layout, mechanism: str, cut: float | None, seed: int) -> Backtest:
    """`layout` names its files from the working folder. By default the last third is held out, up to three years."""
    if not any(map(is_transplanted, fitted.pairs)):
        raise InputError(
            "marks no removal as a transplant, so there are none to check against. "
            "Add a column 'reason', or leave out --check."
        )
    held_out = min((fitted.as_of - fitted.whole.since) / 3, _LONGEST) if cut is None else fitted.as_of - cut
    if (rounds := int(held_out / layout.days + 0.01)) < 1:
        raise InputError("has too little after the cut for one match run. Give an earlier --check-from.")
    cut = math.floor(fitted.as_of - rounds * layout.days) if cut is None else cut
    with at("before the cut"):
        earlier = Estimation(fitted.source, cut, fitted.since)
    keys = layout.keys(earlier) | {"rounds": rounds, "seed": seed}
    keys |= {"mechanisms": [mechanism], "behaviour": "truthful", "verdicts": False}
    setup, rng, records = Setup(*load_scenario(keys)), np.random.default_rng(abs(seed)), []
    for replication in range(1, REPLICATIONS + 1):
        progress.say(f"checking the fit: replication {replication} of {REPLICATIONS}")
        point = setup.point({}, Scenario.model_validate(_as_uncertain(keys, earlier, rng)))
        model = ExchangeModel(Run((0, 0, replication), point, setup.folder, payoffs_only=True))
        while not model.finished:
            model.step()
        start = (sum(not pair.altruist for pair in earlier.waiting), 0)
        records.append([start, *((row["waiting"], row["transplants"]) for row in model.recorder.rounds)])
    before, served = np.array(records, dtype=float).transpose(2, 0, 1)
    days = [min(round(cut + number * layout.days), fitted.as_of) for number in range(rounds + 1)]
    waited: list[float] = [sum(is_waiting(pair, day) for pair in fitted.pairs) for day in days]
    done: list[float] = [Period(cut, day).removals(fitted.pairs, [TRANSPLANT]).events for day in days]
    # The real runs fell on other days, so the real list may be anywhere between its size after a run and before one.
    waiting, total = _course(waited, before - served, before), served.cumsum(axis=1)
    return Backtest(earlier, mechanism, days, waiting, _course(done, total, total))
