"""What provinces could gain, by deviating alone or in a coalition."""

from typing import Self

from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.analysis.fairness import cooperative_view
from kegsim.simulator.measures.base import Measure, Row, Total
from kegsim.simulator.measures.log import RoundLog


class Gains(Measure):
    round_columns = ("largest_gain",)
    player_columns = ("gain",)
    totals = {"largest_gain": Total("gain from withholding", countable=False)}
    needs = "audit: true"

    @classmethod
    def under(cls, scenario: Scenario) -> Self | None:
        return cls() if scenario.audit else None

    def of_round(self, log: RoundLog) -> Row:
        return log.game.figures("largest_gain", max(log.judgement.gains.values(), default=0))

    def of_player(self, log: RoundLog, player: int) -> Row:
        return log.game.figures("gain", log.judgement.gains.get(player))


class Beliefs(Measure):
    player_columns = ("gain_believed", "gain_real")

    @classmethod
    def under(cls, scenario: Scenario) -> Self | None:
        return cls() if scenario.trace and scenario.knowledge == "own_list" else None

    def of_player(self, log: RoundLog, player: int) -> Row:
        gains = log.judgement.own_gains.get(player)
        return {column: gains and round(gains[index], 6) + 0 for index, column in enumerate(self.player_columns)}


class FairShares(Measure):
    round_columns = ("shapley_distance", "blocking_coalition")
    player_columns = ("shapley",)
    totals = {"shapley_distance": Total("distance from fair shares", countable=False)}
    needs = "cooperative: true"

    @classmethod
    def under(cls, scenario: Scenario) -> Self | None:
        return cls() if scenario.cooperative else None

    def of_round(self, log: RoundLog) -> Row:
        self._view = view = cooperative_view(log.game, log.selected)
        blocking = "; ".join(view["blocking_coalition"] or ())
        return {"shapley_distance": view["total_distance"], "blocking_coalition": blocking}

    def of_player(self, log: RoundLog, player: int) -> Row:
        return {"shapley": self._view["shapley"][log.pool.players[player]]}
