"""Who gave to whom in one round, and what was withheld, by id."""

from collections.abc import Sequence
from typing import Any, get_args

from kegsim.agents.province import Province
from kegsim.game.exchanges import Exchange
from kegsim.game.pool import Pool
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.model.crossmatching import Stage
from kegsim.simulator.model.records import Played


def columns(scenario: Scenario) -> dict[str, list[str]]:
    """The columns of each traced table that follow `mechanism` and `replication`."""
    transplants = ["round", "exchange", "donor", "donor_player", "patient", "player", "carried_out"]
    if scenario.failures.embedded_cycles or scenario.failures.reoptimise:
        transplants.append("stage")
    return {"transplants": transplants, "withheld": ["round", "player", "pair"]} if scenario.trace else {}


def rows(played: Played, provinces: Sequence[Province]) -> dict[str, list[dict[str, Any]]]:
    pool = played.arena.game.pool
    attempts = sorted(
        played.tests.attempts,
        key=lambda a: (get_args(Stage).index(a.stage), min(pool.pairs[pair].id for pair in a.exchange.pairs)),
    )
    transplants = [
        {
            "exchange": number,
            **_transplant(pool, exchange, step),
            "carried_out": "yes" if step < done else "no",
            "stage": stage,
        }
        for number, (stage, exchange, done) in enumerate(attempts, 1)
        for step in _steps(pool, exchange)
    ]
    withheld = [
        {"player": pool.players[province.player], "pair": pair.id}
        for province in provinces
        for pair in played.withheld(province)
        if not pair.altruist
    ]
    return {"transplants": transplants, "withheld": withheld}


def _steps(pool: Pool, exchange: Exchange) -> list[int]:
    """Its arcs in the direction of giving: a chain's from its altruist, and a cycle's from its smallest id."""
    steps = list(range(len(exchange.arcs)))
    first = 0 if exchange.is_chain else min(steps, key=lambda step: pool.pairs[exchange.arcs[step].source].id)
    return steps[first:] + steps[:first]


def _transplant(pool: Pool, exchange: Exchange, step: int) -> dict[str, str]:
    arc = exchange.arcs[step]
    return {
        "donor": pool.donors[arc.donor].id,
        "donor_player": pool.players[pool.pairs[arc.source].player],
        "patient": pool.pairs[arc.target].id,
        "player": pool.players[pool.pairs[arc.target].player],
    }
