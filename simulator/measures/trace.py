"""Who gave to whom in one round, and what was withheld, by id."""

from typing import Self, get_args

from kegsim.game.exchanges import Exchange
from kegsim.game.market import Pool
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.measures.base import Measure, Row
from kegsim.simulator.measures.log import RoundLog, Stage
from kegsim.simulator.measures.outcomes import yes_or_no


class Trace(Measure):
    player_columns = ("utility_if_truthful", "altruists_withheld")

    def __init__(self, stages: bool = False) -> None:
        self._stages = stages
        self._tables: dict[str, list[Row]] = {"transplants": [], "withheld": []}

    @classmethod
    def under(cls, scenario: Scenario) -> Self | None:
        return cls(scenario.failures.embedded_cycles or scenario.failures.reoptimise > 0) if scenario.trace else None

    def of_round(self, log: RoundLog) -> Row:
        pool = log.pool
        attempts = sorted(
            log.attempts,
            key=lambda a: (get_args(Stage).index(a.stage), min(pool.pairs[pair].id for pair in a.exchange.pairs)),
        )
        self._tables["transplants"] += [
            {
                "round": log.round,
                "exchange": number,
                **_transplant(pool, exchange, step),
                "carried_out": yes_or_no(step < done),
                **({"stage": stage} if self._stages else {}),
            }
            for number, (stage, exchange, done) in enumerate(attempts, 1)
            for step in _steps(pool, exchange)
        ]
        return {}

    def of_player(self, log: RoundLog, player: int) -> Row:
        withheld, where = log.conduct[player].withheld, {"round": log.round, "player": log.pool.players[player]}
        self._tables["withheld"] += [where | {"pair": pair.id} for pair in withheld if not pair.altruist]
        return {
            **log.game.figures("utility_if_truthful", log.judgement.if_one_truthful[player]),
            "altruists_withheld": "; ".join(pair.id for pair in withheld if pair.altruist),
        }

    def tables(self) -> dict[str, list[Row]]:
        return self._tables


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
