"""The waiting list over time: arrivals, failures, bridge donors and departures."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

from kegsim.game import streams
from kegsim.game.exchanges import Arc, Exchange, Matching
from kegsim.game.pool import BLOOD_GROUPS, CPRA_BANDS, Pool, cpra_band
from kegsim.scenarios.pools.population import Population
from kegsim.scenarios.schema.scenario import Scenario

_GROUPS = [*(("cpra", band) for band in CPRA_BANDS), *(("blood", group) for group in BLOOD_GROUPS)]


@dataclass(frozen=True)
class RoundEnd:
    """What was carried out; and by player, the patients who left and the rounds waited by those served."""

    carried_out: Matching
    departed: Counter[int]
    waited: Counter[int]


class WaitingList:
    def __init__(self, population: Population, scenario: Scenario, seed: int) -> None:
        self.population = population
        self.scenario = scenario
        self.seed = seed
        self.round = 0
        #: The round since which each one present has waited.
        self._since: dict[int, int] = {}
        self._bridges: set[int] = set()
        self._spent_donors: set[str] = set()
        self._failed: set[tuple[str, str]] = set()
        self._tally: dict[tuple[str, str], Counter[str]] = {group: Counter() for group in _GROUPS}

    def open_round(self) -> Pool:
        self.round += 1
        for pair, first in enumerate(self.population.arrives):
            if first == self.round:
                self._count(pair, patients=1)
                if self._has_donor(pair):
                    self._since[pair] = self.round
                else:
                    self._count(pair, departed=1)
        self._present = sorted(self._since)
        self._pool = self.population.pool(self._present, self._bridges, self._spent_donors, self._failed)
        return self._pool

    def _count(self, pair: int, **amounts: int) -> None:
        patient = self.population.everyone.pairs[pair]
        if patient.cpra is not None:
            self._tally["cpra", cpra_band(patient.cpra)].update(amounts)
        if patient.blood is not None:
            self._tally["blood", patient.blood].update(amounts)

    def _fails(self, arc: Arc) -> bool:
        """A failure belongs to the donor and the patient, so it is the same under every mechanism."""
        people = (self._pool.donors[arc.donor].id, self._pool.pairs[arc.target].id)
        if streams.uniform(self.seed, "failures", *people) >= self.scenario.failures.probability:
            return False
        self._failed.add(people)
        return True

    def _surviving(self, exchange: Exchange) -> tuple[Arc, ...]:
        """A cycle fails whole; a chain stops at its first failure."""
        failures = [self._fails(arc) for arc in exchange.arcs]
        if not any(failures):
            return exchange.arcs
        return exchange.arcs[: failures.index(True)] if exchange.is_chain else ()

    def close_round(self, selected: Matching) -> RoundEnd:
        done = tuple(e._replace(arcs=arcs) for e in selected if (arcs := self._surviving(e)))
        end = RoundEnd(done, Counter(), Counter())
        for exchange in done:
            for arc in exchange.arcs:
                pair = self._present[arc.target]
                wait = self.round - self._since[pair]
                self._count(pair, transplanted=1, rounds_waited=wait)
                end.waited[self._pool.pairs[arc.target].player] += wait
                self._spent_donors.add(self._pool.donors[arc.donor].id)
            for index in exchange.pairs:
                self._remove(self._present[index])
            if exchange.is_chain and self.scenario.bridge_donors:
                self._bridges.add(last := self._present[exchange.pairs[-1]])
                self._since[last] = self.round + 1
        for pair in list(self._since):
            if self._leaves(pair):
                waiting = self.population.everyone.pairs[pair]
                if not waiting.altruist and pair not in self._bridges:
                    self._count(pair, departed=1)
                    end.departed[waiting.player] += 1
                self._remove(pair)
        return end

    def _remove(self, pair: int) -> None:
        del self._since[pair]
        self._bridges.discard(pair)

    def _has_donor(self, pair: int) -> bool:
        """False once her only donor has given for another patient."""
        everyone = self.population.everyone
        return any(everyone.donors[donor].id not in self._spent_donors for donor in everyone.donors_of[pair])

    def _leaves(self, pair: int) -> bool:
        everyone, rule = self.population.everyone, self.scenario.departures
        if not self._has_donor(pair):
            return True
        if rule.after_rounds is not None and self.round - self._since[pair] + 1 >= rule.after_rounds:
            return True
        return bool(rule.probability) and (
            streams.uniform(self.seed, "departures", everyone.pairs[pair].id, self.round) < rule.probability
        )

    def groups(self) -> list[dict[str, Any]]:
        """So far, by cPRA band and by the patient's blood group."""
        columns = ("patients", "transplanted", "departed", "rounds_waited")
        return [
            {"by": by, "group": group, **{column: tally[column] for column in columns}}
            for (by, group), tally in self._tally.items()
            if tally["patients"]
        ]
