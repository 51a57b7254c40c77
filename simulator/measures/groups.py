"""How each group of patients fared over a run, by cPRA band and by blood group."""

from collections import Counter, defaultdict
from typing import Self

from kegsim.game.market import BLOOD_GROUPS, CPRA_BANDS, Pair, cpra_band
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.measures.base import Measure, Row
from kegsim.simulator.measures.log import RoundLog

_GROUPS = [*(("cpra", band) for band in CPRA_BANDS), *(("blood", group) for group in BLOOD_GROUPS)]


class Groups(Measure):
    """`time_untransplanted` runs from a patient's arrival, or the run's start, to her transplant or the run's end.

    It goes on after she departs, so that a design cannot shorten waits by losing those who wait.
    """

    player_columns = ("joined", "time_untransplanted")

    def __init__(self, days: float | None = None) -> None:
        self._days = days
        self._seen: set[str] = set()
        #: By player, the patients who were seen and not transplanted.
        self._untransplanted: Counter[int] = Counter()
        self._rows: list[Row] = []
        self._tally: dict[tuple[str, str | None], dict[str, float]] = {group: defaultdict(int) for group in _GROUPS}
        self._columns = ["patients", "transplanted", "departed", "rounds_waited", *["days_waited"] * bool(days)]
        self._columns.append("time_untransplanted")

    @classmethod
    def under(cls, scenario: Scenario) -> Self:
        return cls(scenario.days_per_round)

    def _count(self, pair: Pair, **amounts: float) -> None:
        for group in (("cpra", None if pair.cpra is None else cpra_band(pair.cpra)), ("blood", pair.blood)):
            for column, amount in amounts.items() if group in self._tally else ():
                self._tally[group][column] += amount

    def of_round(self, log: RoundLog) -> Row:
        length = self._days or 1
        players = range(len(log.pool.players))
        self._rows = [{"joined": 0, "time_untransplanted": length * self._untransplanted[p]} for p in players]
        for tally in self._tally.values():
            tally["time_untransplanted"] += length * (tally["patients"] - tally["transplanted"])
        for pair in (*log.pool.pairs, *log.departed):
            if pair.in_need and pair.id not in self._seen:
                self._seen.add(pair.id)
                early = min(pair.days_waited, self._days) if self._days else 0
                self._count(pair, patients=1, time_untransplanted=early)
                self._untransplanted[pair.player] += 1
                self._rows[pair.player]["joined"] += 1
                self._rows[pair.player]["time_untransplanted"] += early
        for patient in (transplant.patient for transplant in log.transplants):
            self._count(patient, transplanted=1, rounds_waited=patient.rounds_waited, days_waited=patient.days_waited)
            self._untransplanted[patient.player] -= 1
        for pair in log.departed:
            self._count(pair, departed=1)
        return {}

    def of_player(self, log: RoundLog, player: int) -> Row:
        return {column: round(amount, 6) for column, amount in self._rows[player].items()}

    def tables(self) -> dict[str, list[Row]]:
        rows = [
            {"by": by, "group": group, **{column: round(tally[column], 6) for column in self._columns}}
            for (by, group), tally in self._tally.items()
            if tally["patients"]
        ]
        return {"groups": rows}
