"""How each group of patients fared over a run, by cPRA band and by blood group."""

from collections import defaultdict
from typing import Self

from kegsim.game.market import BLOOD_GROUPS, CPRA_BANDS, Pair, cpra_band
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.measures.base import Measure, Row
from kegsim.simulator.measures.log import RoundLog

_GROUPS = [*(("cpra", band) for band in CPRA_BANDS), *(("blood", group) for group in BLOOD_GROUPS)]


class Groups(Measure):
    def __init__(self, dated: bool = False) -> None:
        self._seen: set[str] = set()
        self._tally: dict[tuple[str, str | None], dict[str, float]] = {group: defaultdict(int) for group in _GROUPS}
        self._columns = ["patients", "transplanted", "departed", "rounds_waited", *["days_waited"] * dated]

    @classmethod
    def under(cls, scenario: Scenario) -> Self:
        return cls(dated=scenario.days_per_round is not None)

    def _count(self, pair: Pair, **amounts: float) -> None:
        for group in (("cpra", None if pair.cpra is None else cpra_band(pair.cpra)), ("blood", pair.blood)):
            for column, amount in amounts.items() if group in self._tally else ():
                self._tally[group][column] += amount

    def of_round(self, log: RoundLog) -> Row:
        for pair in (*log.pool.pairs, *log.departed):
            if not pair.altruist and pair.id not in self._seen:
                self._seen.add(pair.id)
                self._count(pair, patients=1)
        for patient in (transplant.patient for transplant in log.transplants):
            self._count(patient, transplanted=1, rounds_waited=patient.rounds_waited, days_waited=patient.days_waited)
        for pair in log.departed:
            self._count(pair, departed=1)
        return {}

    def tables(self) -> dict[str, list[Row]]:
        rows = [
            {"by": by, "group": group, **{column: round(tally[column], 6) for column in self._columns}}
            for (by, group), tally in self._tally.items()
            if tally["patients"]
        ]
        return {"groups": rows}
