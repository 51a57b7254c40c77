"""The terms of one round's match run, shared by the warm-up, the recorded rounds and re-optimisation."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from kegsim.agents.arena import Arena, Effort, Moves
from kegsim.game.exchanges import Matching, joined
from kegsim.game.game import Game
from kegsim.game.pool import Pool
from kegsim.game.rules import Rules
from kegsim.mechanisms.base import Mechanism
from kegsim.simulator.analysis.proposal import propose


@dataclass(frozen=True)
class MatchRun:
    """With `joint`, the centre meets. The `idle` players match nobody, not even at home."""

    rules: Rules
    effort: Effort
    seed: int
    joint: bool
    idle: frozenset[int]

    def arena(self, pool: Pool, mechanism: Mechanism, expected_pairs: Sequence[Fraction] | None = None) -> Arena:
        return Arena(Game(pool, self.rules, self.seed), mechanism, self.seed, self.effort, propose, expected_pairs)

    def outcome(self, arena: Arena, moves: Moves) -> Matching:
        """What these moves would select."""
        if self.joint:
            return self._without_idle(arena.outcome(moves))
        return joined(*(arena.game.alone(player) for player in arena.players if player not in self.idle))

    def select(self, arena: Arena, moves: Moves) -> Matching:
        """The outcome of the final moves, which a mechanism with a memory remembers."""
        return self._without_idle(arena.carry_out(moves)) if self.joint else self.outcome(arena, moves)

    def _without_idle(self, matching: Matching) -> Matching:
        return tuple(exchange for exchange in matching if exchange.owner not in self.idle)
