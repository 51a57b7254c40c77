"""The rows that one match run adds to rounds.csv and players.csv."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from kegsim.agents.province import Province
from kegsim.agents.stage_game import StageGame
from kegsim.game.exchanges import EXTERNAL, Matching, owned, transplants
from kegsim.game.pool import Pair
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.analysis.fairness import cooperative_view
from kegsim.simulator.analysis.verdicts import Verdict
from kegsim.simulator.model.crossmatching import Crossmatching
from kegsim.simulator.model.dynamics import Ending
from kegsim.simulator.model.match_run import MatchRun
from kegsim.simulator.model.waiting import RoundEnd

_WEIGHED = {"welfare", "optimum", "utility", "alone", "gain", "largest_gain", "gain_bound"}
_WEIGHED |= {"utility_selected", "utility_if_truthful"}


def columns(scenario: Scenario) -> tuple[list[str], list[str]]:
    """The columns of rounds.csv and players.csv that follow `mechanism` and `replication`."""
    rounds = ["round", "transplants", "welfare", "optimum", "dynamics", "equilibrium", "estimate", "deviator"]
    rounds += [
        "passes",
        "waiting",
        "altruists",
        "selected",
        "selected_if_truthful",
        "external",
        "ir_violations",
    ]
    rounds += ["gain_bound", "to_waiting_list", "crossmatches", "joint_run"]
    players = ["player", "pairs", "transplants", "utility", "alone", "withheld", "departed", "rounds_waited"]
    players += ["played", "regret", "member", "utility_selected"]
    if scenario.days_per_round is not None:
        rounds += ["day"]
        players += ["days_waited"]
    if scenario.trace:
        players += ["utility_if_truthful", "altruists_withheld"]
    if scenario.audit:
        rounds += ["largest_gain"]
        players += ["gain"]
    if scenario.cooperative:
        rounds += ["shapley_distance", "blocking_coalition"]
        players += ["shapley"]
    if scenario.objective == "count_then_weight":
        for names in (rounds, players):
            names += [f"{name}_weight" for name in names if name in _WEIGHED]
    return rounds, players


@dataclass(frozen=True)
class Played:
    """How one round went. `gains` holds each member's best gain from deviating, if audited.

    `if_truthful` is the selection had all been truthful. Under `trace`, `if_one_truthful` holds each
    player's utility had it alone been truthful.
    """

    run: MatchRun
    arena: StageGame
    ending: Ending
    passes: int
    verdict: Verdict
    gains: dict[int, int | Fraction]
    selected: Matching
    if_truthful: Matching
    if_one_truthful: list[int]
    tests: Crossmatching
    end: RoundEnd

    def withheld(self, province: Province) -> list[Pair]:
        """Its pairs and altruists that it withheld from the centre or committed at home, by id."""
        pool = self.arena.game.pool
        return [pool.pairs[pool.position[id]] for id in self.arena.withheld(province.move)] if self.run.joint else []


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    return {key: float(value) if isinstance(value, Fraction) else value for key, value in row.items()}


def rows(
    played: Played, provinces: Sequence[Province], scenario: Scenario
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    game, verdict, done = played.arena.game, played.verdict, played.tests.carried_out
    names, promised = game.pool.players, game.utilities(played.selected)
    matching = [player for player in game.players if player not in played.run.idle]
    recipients = [game.pool.pairs[arc.target] for exchange in done for arc in exchange.arcs]
    total = {
        "transplants": transplants(done),
        **game.figures("welfare", game.welfare.total(done)),
        **game.figures("optimum", game.optimum),
        "dynamics": played.ending,
        "equilibrium": verdict.status,
        "estimate": verdict.estimate,
        "deviator": None if verdict.player is None else names[verdict.player],
        "passes": played.passes,
        "waiting": game.pool.patients,
        "altruists": game.pool.altruists,
        "selected": transplants(played.selected),
        "selected_if_truthful": transplants(played.if_truthful),
        "external": transplants(owned(done, EXTERNAL)),
        "ir_violations": sum(promised[player] < game.alone_value(player) for player in matching),
        **game.figures("gain_bound", verdict.gain_bound),
        "to_waiting_list": played.end.to_waiting_list,
        "crossmatches": len(played.tests.tests),
        "joint_run": "yes" if played.run.joint else "no",
        **game.figures("largest_gain", max(played.gains.values(), default=0)),
    }
    own = []
    for province in provinces:
        player, patients = province.player, game.pairs_of[province.player] & ~game.altruists
        served, withheld = [pair for pair in recipients if pair.player == player], played.withheld(province)
        own.append(
            {
                "player": names[player],
                "pairs": patients.bit_count(),
                "transplants": len(served),
                **game.figures("utility", game.utility[player].total(done)),
                **game.figures("alone", game.alone_value(player)),
                "withheld": sum(not pair.altruist for pair in withheld),
                "departed": played.end.departed[player],
                "rounds_waited": sum(pair.rounds_waited for pair in served),
                "days_waited": round(sum(pair.days_waited for pair in served), 6),
                "played": province.played,
                "regret": province.behaviour.regret,
                "member": "yes" if province.member else "no",
                **game.figures("utility_selected", promised[player]),
                **game.figures("gain", played.gains.get(player)),
            }
        )
        if scenario.trace:
            own[-1] |= game.figures("utility_if_truthful", played.if_one_truthful[player])
            own[-1]["altruists_withheld"] = "; ".join(pair.id for pair in withheld if pair.altruist)
    if scenario.cooperative:
        view = cooperative_view(game, played.selected)
        total["shapley_distance"] = view["total_distance"]
        total["blocking_coalition"] = "; ".join(view["blocking_coalition"] or ())
        for row in own:
            row["shapley"] = view["shapley"][row["player"]]
    return _plain(total), list(map(_plain, own))
