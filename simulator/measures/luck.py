"""How many transplants each province owes to chance, from events whose odds are known before they happen.

Each term is what happened minus its chance, times a multiple that was settled beforehand. So it has the mean 0 under
every design, and taking it off a total leaves the mean as it was (a control variate). The multiples only decide how
much noise goes. They come from a rough value of a waiting pair: its chance of a transplant in the rounds that remain.
"""

import math
from collections import Counter, defaultdict
from itertools import accumulate, starmap
from operator import mul
from typing import Self

from kegsim.game.exchanges import Exchange
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.measures.base import Measure, Row
from kegsim.simulator.measures.log import RoundLog

#: The chance that a pair who was selected in vain, and whom many donors suit, is selected again. It was fitted once.
_SELECTED_AGAIN = 0.75


def _odds(log: RoundLog, exchange: Exchange, passed: set[tuple[int, int]]) -> list[float]:
    """Each transplant's chance of going ahead. A cycle fails whole, and a chain stops at its first failure."""
    pool, links = log.pool, [(arc.donor, arc.target) for arc in exchange.arcs]

    def passing(donor: int, patient: int) -> float:
        """A test that the pool file records is left to no chance."""
        chance = 0 if (donor, patient) in passed else float(pool.column("failure")[pool.row(donor, patient)])
        return 1 - log.recorded.get((pool.donors[donor].id, pool.pairs[patient].id), chance)

    reached = list(accumulate(starmap(passing, links), mul))
    return reached if exchange.is_chain else reached[-1:] * len(links)


class Luck(Measure):
    """A run in which nothing was left to such chances has no table."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._luck: dict[str, float] = {}
        #: By player, over the rounds so far: the pairs waiting, and the transplants expected of the first selections.
        self._waiting, self._expected = Counter[int](), defaultdict[int, float](float)
        self._selected = 0
        #: The chance that a pair selected in vain is transplanted next time, and each pair's share of it.
        self._again, self._ease = 0.0, list[float]()

    @classmethod
    def under(cls, scenario: Scenario) -> Self:
        return cls(scenario)

    def of_round(self, log: RoundLog) -> Row:
        self._luck = self._luck or dict.fromkeys(log.pool.players, 0)
        if log.departure_luck or log.pool.column("failure").any():
            self._learn(log)
            self._of_crossmatches(log)
            self._of_departures(log)
        return {}

    def _learn(self, log: RoundLog) -> None:
        """Only from what is known before this round's tests."""
        import numpy as np

        pool = log.pool
        self._waiting.update(pair.player for pair in pool.pairs if pair.in_need)
        for exchange in log.selected:
            for arc, chance in zip(exchange.arcs, _odds(log, exchange, set()), strict=True):
                self._expected[pool.pairs[arc.target].player] += chance
                self._selected += 1
        self._again = _SELECTED_AGAIN * sum(self._expected.values()) / (self._selected or 1)
        donors = np.bincount(pool.arcs["patient"], 1 - pool.column("failure"), len(pool.pairs)).tolist()
        self._ease = [
            1 if pair.altruist else count / (count + 1) for pair, count in zip(pool.pairs, donors, strict=True)
        ]

    def _prospect(self, log: RoundLog, index: int, selected: bool) -> float:
        """A pair's chance of a transplant in the later rounds, if it is still there for the next."""
        pair, departures = log.pool.pairs[index], self._scenario.departures
        stay = (departures.after_rounds or math.inf) - pair.rounds_waited - 1
        rounds = max(min(self._scenario.rounds - log.round, stay), 0)
        usual = min(self._expected[pair.player] / (self._waiting[pair.player] or 1), 1)
        chance = self._ease[index] * (self._again if selected else usual)
        waits_on = (1 - chance) * (1 - departures.probability)
        return float(chance and chance * (1 - waits_on**rounds) / (1 - waits_on))

    def _of_crossmatches(self, log: RoundLog) -> None:
        """A transplant is worth 1, less what its pair would have had from waiting. A chain uses up its altruist too."""
        pool, staying, retries = log.pool, 1 - self._scenario.departures.probability, self._scenario.failures.reoptimise
        # An arc that failed is never selected again, so one that comes back has passed.
        tested: set[tuple[int, int]] = set()
        for stage, exchange, carried_out in log.attempts:
            if stage == "reoptimised":
                retries = self._scenario.failures.reoptimise - 1
            for place, (arc, chance) in enumerate(zip(exchange.arcs, _odds(log, exchange, tested), strict=True)):
                patient = pool.pairs[arc.target]
                used = [arc.target] * patient.in_need + [arc.source] * pool.pairs[arc.source].altruist
                forgone = sum(
                    1 - (1 - self._ease[i] * self._again) ** retries * (1 - staying * self._prospect(log, i, True))
                    for i in used
                )
                self._luck[pool.players[patient.player]] += ((place < carried_out) - chance) * (
                    patient.in_need - forgone
                )
            tested.update((arc.donor, arc.target) for arc in exchange.arcs)

    def _of_departures(self, log: RoundLog) -> None:
        """An altruist counts only if she was selected in vain, and then for the province that she was to give to."""
        pool, gone = log.pool, {pair for exchange in log.carried_out for pair in exchange.pairs}
        selected = {pair for attempt in log.attempts for pair in attempt.exchange.pairs}
        gives_to = {arc.source: arc.target for attempt in log.attempts for arc in attempt.exchange.arcs}
        for index, luck in log.departure_luck.items():
            patient = pool.pairs[gives_to.get(index, index) if pool.pairs[index].altruist else index]
            if index not in gone and patient.in_need:
                self._luck[pool.players[patient.player]] += luck * self._prospect(log, index, index in selected)

    def tables(self) -> dict[str, list[Row]]:
        rows = [{"player": player, "luck": round(luck, 6) + 0.0} for player, luck in self._luck.items()]
        return {"luck": rows} if any(self._luck.values()) else {}
