"""The rows that one match run adds to rounds.csv and players.csv."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from kegsim.agents.arena import Arena
from kegsim.agents.province import Province
from kegsim.game.exchanges import EXTERNAL, Matching, owned, transplants, used
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.analysis.fairness import cooperative_view
from kegsim.simulator.analysis.verdicts import Verdict
from kegsim.simulator.model.dynamics import Ending
from kegsim.simulator.model.waiting import RoundEnd

_WEIGHED = ("welfare", "optimum", "utility", "alone", "gain", "largest_gain")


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
    players = ["player", "pairs", "transplants", "utility", "alone", "withheld", "departed", "rounds_waited"]
    players += ["played", "regret", "member"]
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
    """How one match run went. `gains` holds each member's best gain from deviating, if audited."""

    arena: Arena
    ending: Ending
    passes: int
    verdict: Verdict
    gains: dict[int, int | Fraction]
    selected: Matching
    if_truthful: Matching
    end: RoundEnd


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    return {key: float(value) if isinstance(value, Fraction) else value for key, value in row.items()}


def rows(
    played: Played, provinces: Sequence[Province], scenario: Scenario
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    game, verdict, done = played.arena.game, played.verdict, played.end.carried_out
    names, promised = game.pool.players, game.utilities(played.selected)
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
        "ir_violations": sum(promised[player] < game.alone_value(player) for player in game.players),
        **game.figures("largest_gain", max(played.gains.values(), default=0)),
    }
    own = []
    for province in provinces:
        player, patients = province.player, game.pairs_of[province.player] & ~game.altruists
        own.append(
            {
                "player": names[player],
                "pairs": patients.bit_count(),
                "transplants": sum(game.owner[arc.target] == player for e in done for arc in e.arcs),
                **game.figures("utility", game.utility[player].total(done)),
                **game.figures("alone", game.alone_value(player)),
                "withheld": (patients & (province.move.hidden | used(province.move.committed))).bit_count(),
                "departed": played.end.departed[player],
                "rounds_waited": played.end.waited[player],
                "played": province.played,
                "regret": province.behaviour.regret,
                "member": "no" if province.played == "alone" else "yes",
                **game.figures("gain", played.gains.get(player)),
            }
        )
    if scenario.cooperative:
        view = cooperative_view(game, played.selected)
        total["shapley_distance"] = view["total_distance"]
        total["blocking_coalition"] = "; ".join(view["blocking_coalition"] or ())
        for row in own:
            row["shapley"] = view["shapley"][row["player"]]
    return _plain(total), list(map(_plain, own))
