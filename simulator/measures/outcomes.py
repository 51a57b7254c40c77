"""The columns that every run has."""

from typing import Self

from kegsim.game.exchanges import EXTERNAL, owned
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.measures.base import Measure, Row, Total
from kegsim.simulator.measures.log import RoundLog


def yes_or_no(flag: bool) -> str:
    return "yes" if flag else "no"


class Outcomes(Measure):
    round_columns = (
        *("transplants", "welfare", "optimum", "dynamics", "equilibrium", "estimate", "deviator", "passes"),
        *("waiting", "altruists", "selected", "selected_if_truthful", "external", "ir_violations", "gain_bound"),
        *("to_waiting_list", "crossmatches", "joint_run"),
    )
    player_columns = (
        *("pairs", "transplants", "utility", "alone", "withheld", "departed", "rounds_waited", "played", "regret"),
        *("member", "utility_selected"),
    )
    totals = {
        "transplants": Total("transplants", more_is_better=True),
        "welfare": Total("welfare", countable=False, more_is_better=True),
        "waiting": Total("rounds on the waiting list"),
        "departed": Total("departures without a transplant"),
        "withheld": Total("pairs withheld or matched at home"),
        "ir_violations": Total("shortfalls below going alone"),
    }

    def of_round(self, log: RoundLog) -> Row:
        game, verdict, promised = log.game, log.judgement.verdict, log.game.utilities(log.selected)
        return {
            "transplants": len(log.transplants),
            **game.figures("welfare", game.welfare.total(log.carried_out)),
            **game.figures("optimum", game.optimum),
            "dynamics": log.ending,
            "equilibrium": verdict.status,
            "estimate": verdict.estimate,
            "deviator": None if verdict.player is None else log.pool.players[verdict.player],
            "passes": log.passes,
            "waiting": game.in_need.bit_count(),
            "altruists": log.pool.altruists,
            "selected": game.transplants(log.selected),
            "selected_if_truthful": game.transplants(log.judgement.if_truthful),
            "external": game.transplants(owned(log.carried_out, EXTERNAL)),
            "ir_violations": sum(promised[p] < game.alone_value(p) for p in game.players if p not in log.idle),
            **game.figures("gain_bound", verdict.gain_bound),
            "to_waiting_list": log.to_waiting_list,
            "crossmatches": log.crossmatches,
            "joint_run": yes_or_no(log.joint),
        }

    def of_player(self, log: RoundLog, player: int) -> Row:
        game, conduct, served = log.game, log.conduct[player], log.served(player)
        return {
            "pairs": (game.pairs_of[player] & game.in_need).bit_count(),
            "transplants": len(served),
            **game.figures("utility", game.utility[player].total(log.carried_out)),
            **game.figures("alone", game.alone_value(player)),
            "withheld": sum(not pair.altruist for pair in conduct.withheld),
            "departed": sum(pair.player == player for pair in log.departed),
            "rounds_waited": sum(transplant.patient.rounds_waited for transplant in served),
            "played": conduct.played,
            "regret": conduct.regret,
            "member": yes_or_no(conduct.member),
            **game.figures("utility_selected", game.utility[player].total(log.selected)),
        }


class Utilities(Measure):
    """Those of its columns that need no optimum."""

    round_columns, player_columns = ("transplants", "waiting"), ("utility",)

    def of_round(self, log: RoundLog) -> Row:
        return {"transplants": len(log.transplants), "waiting": log.pool.patients}

    def of_player(self, log: RoundLog, player: int) -> Row:
        return log.game.figures("utility", log.game.utility[player].total(log.carried_out))


class Days(Measure):
    round_columns = ("day",)
    player_columns = ("days_waited",)

    @classmethod
    def under(cls, scenario: Scenario) -> Self | None:
        return cls() if scenario.days_per_round is not None else None

    def of_round(self, log: RoundLog) -> Row:
        return {"day": log.day}

    def of_player(self, log: RoundLog, player: int) -> Row:
        return {"days_waited": round(sum(transplant.patient.days_waited for transplant in log.served(player)), 6)}
