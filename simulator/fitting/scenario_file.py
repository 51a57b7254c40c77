"""The text of a fitted scenario. It points to the registry, and holds nothing about any one person."""

import json
import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from kegsim.scenarios.history.rates import YEAR, Estimate
from kegsim.simulator.fitting.estimation import Estimation

#: What each of a programme's rules is called, and its value where the user gives none.
_RULES = {
    "days_per_round": ("a match run every {:g} days", 91.3125),
    "max_cycle": ("cycles of up to {} pairs", 3),
    "max_chain": ("chains of up to {} transplants", 2),
}


def figure(number: float) -> float:
    return float(f"{number:.4g}")


def with_interval(estimate: Estimate) -> str:
    places = 0 if estimate.high >= 50 else 1 if estimate.high >= 5 else 2 if estimate.high >= 0.2 else 3
    return "{:,.{places}f} ({:,.{places}f} to {:,.{places}f})".format(*estimate, places=places)


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        keys = (key if type(key) is int or (key.isascii() and key.isidentifier()) else _inline(key) for key in value)
        return "{" + ", ".join(f"{key}: {_inline(part)}" for key, part in zip(keys, value.values(), strict=True)) + "}"
    return json.dumps(value, ensure_ascii=False)


def _comment(text: str, first: str = "# ", rest: str = "# ") -> list[str]:
    return textwrap.wrap(
        " ".join(text.split()), 120, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


@dataclass(frozen=True)
class Layout:
    """What the registry does not say: how to read it, any `rules` that the user gave, and the study's size."""

    reading: dict[str, Any]
    rules: dict[str, float]
    years: float
    replications: int

    def rule(self, key: str) -> Any:
        return self.rules.get(key, _RULES[key][1])

    @property
    def days(self) -> float:
        return float(self.rule("days_per_round"))

    def assumptions(self) -> Iterator[str]:
        if absent := [key for key in _RULES if key not in self.rules]:
            rules = ", ".join(_RULES[key][0].format(round(self.rule(key))) for key in absent)
            flags = ", ".join(f"--{key.replace('_', '-')}" for key in absent)
            yield f"A registry does not hold the programme's rules. Assumed: {rules}. Set them with {flags}."
        if self.reading.get("players") == 1:
            yield "The file names no provinces, so all pairs belong to one. Name their column with --player-column."

    def count(self, per_year: float) -> float:
        return figure(per_year * self.days / YEAR)

    def chance(self, hazard: float) -> float:
        return min(float(f"{-math.expm1(-hazard * self.days / YEAR):.5g}"), 0.99999)

    def keys(self, fitted: Estimation) -> dict[str, Any]:
        """The scenario's keys, but for its designs."""

        def arriving(player: int | None) -> dict[str, float]:
            rates = {"per_round": fitted.arrivals(False, player), "altruists": fitted.arrivals(True, player)}
            return {key: self.count(rate.events / rate.years) for key, rate in rates.items()}

        (hazard, days), failures, players = fitted.illness, fitted.failures, fitted.pool.players
        by_player = {"by_player": {name: arriving(player) for player, name in enumerate(players)}}
        deaths = {} if fitted.death_share is None else {"death_share": figure(fitted.death_share)}
        return {
            "pool": self.reading | {"as_of": fitted.date(fitted.as_of), "since": fitted.date(fitted.period.since)},
            **{key: self.rule(key) for key in _RULES},
            "rounds": max(round(self.years * YEAR / self.days), 1),
            "arrivals": {"process": "poisson"} | (arriving(None) if "players" in self.reading else by_player),
            "departures": {"probability": self.chance(fitted.departure_hazard), **deaths},
            "illness": {"probability": self.chance(hazard), "days": figure(days)},
            "failures": {"by_cpra": {cpra: figure(chance) for cpra, chance in failures.items()}}
            if len(failures) > 1
            else {"probability": figure(failures[0])},
        }

    def text(self, fitted: Estimation, assumptions: Iterable[str]) -> str:
        estimates = fitted.estimates()

        def told(**names: str) -> str:
            found = (f"{with_interval(e)} {what}" for name, what in names.items() if (e := estimates[name]))
            return f"Fitted, with 95% intervals: {parts}." if (parts := "; ".join(found)) else "Assumed; see above."

        remarks = {
            "pool": "The list as it stood on as_of. Arrivals are copies of those who arrived after since.",
            "arrivals": told(arrivals_per_year="pairs a year", altruists_per_year="altruists a year"),
            "departures": told(departures_per_year="for each year waited", deaths_per_year="by death"),
            "illness": told(inactive_spells_per_year="spells for each active year", inactive_days="days in a spell"),
            "failures": told(failure_probability="of all offers fail") if fitted.failure_bands else told(),
        }
        lines = ["# Written by kegsim fit. What the registry could not tell, and what is assumed in its place:"]
        for assumption in assumptions:
            lines += _comment(assumption, "# - ", "#   ")
        question = f"What would each design yield in the {self.years:g} year(s) after {fitted.date(fitted.as_of)}?"
        lines += ["version: 1", f"description: {_inline(question.replace('(s)', 's' * (self.years != 1)))}"]
        for key, value in self.keys(fitted).items():
            lines += _comment(remarks.get(key, ""))
            lines += [f"{key}:", *_block(value, "  ")] if isinstance(value, dict) else [f"{key}: {value}"]
        several = len(fitted.pool.players) > 1
        designs = ["alone", "{name: central, label: home first, behaviour: internal_first}"] * several + ["central"]
        lines += ["# The designs to compare. With best_response, provinces withhold pairs whenever they gain by it."]
        lines += ["mechanisms:", *(f"  - {design}" for design in designs)]
        return "\n".join([*lines, "behaviour: truthful", "verdicts: false", f"replications: {self.replications}", ""])


def _block(keys: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in keys.items():
        if key == "by_player":
            yield f"{indent}{key}:"
            yield from (f"{indent}  {_inline(name)}: {_inline(rates)}" for name, rates in value.items())
        else:
            yield f"{indent}{key}: {_inline(value)}"
