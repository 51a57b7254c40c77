"""The terms of one round's match run, shared by the warm-up, the recorded rounds and re-optimisation."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from kegsim.agents.stage_game import Effort, Moves, StageGame
from kegsim.game.exchanges import Matching, joined
from kegsim.game.game import Game
from kegsim.game.market import Pool
from kegsim.game.rules import Rules
from kegsim.mechanisms.base import Mechanism
from kegsim.simulator.analysis.proposal import propose


@dataclass(frozen=True)
class MatchRun:
    """With `joint`, the centre meets. The `idle` players match nobody, and those `outside` match only at home."""

    rules: Rules
    effort: Effort
    seed: int
    joint: bool
    idle: frozenset[int]
    outside: frozenset[int] = frozenset()

    def stage(self, pool: Pool, mechanism: Mechanism, expected_pairs: Sequence[Fraction] | None = None) -> StageGame:
        game = Game(pool, self.rules, self.seed)
        return StageGame(game, mechanism, self.seed, self.effort, self._propose, expected_pairs, self.outside)

    def _propose(self, stage: StageGame) -> Matching:
        """The programme's proposal, which cannot count on the pairs of those outside."""
        if not self.outside:
            return propose(stage)
        pool = stage.game.pool
        seen = [index for index, pair in enumerate(pool.pairs) if pair.player not in self.outside]
        return propose(self.stage(replace(pool, arcs=pool.arcs.between(pool.serving(seen), seen)), stage.mechanism))

    def outcome(self, stage: StageGame, moves: Moves) -> Matching:
        """What these moves would select."""
        if self.joint:
            return self._without_idle(stage.outcome(moves))
        return joined(*(stage.game.alone(player) for player in stage.players if player not in self.idle))

    def if_truthful(self, stage: StageGame, moves: Moves, players: Collection[int]) -> Matching:
        """What would be selected if these players took part truthfully, and the others kept their moves."""
        run, proposer = self, stage
        if self.joint and (joining := self.outside.intersection(players)):
            run = replace(self, outside=self.outside - joining)
            if cooperates(stage.mechanism):
                run = replace(run, idle=self.idle - joining)
            proposer = StageGame(stage.game, stage.mechanism, self.seed, self.effort, run._propose)
        if self.joint:
            moves = tuple(proposer.truthful(player) if player in players else move for player, move in enumerate(moves))
        return run.outcome(stage, moves)

    def select(self, stage: StageGame, moves: Moves) -> Matching:
        """The outcome of the final moves, which a mechanism with a memory remembers."""
        return self._without_idle(stage.carry_out(moves)) if self.joint else self.outcome(stage, moves)

    def _without_idle(self, matching: Matching) -> Matching:
        return tuple(exchange for exchange in matching if exchange.owner not in self.idle)


def cooperates(mechanism: Mechanism) -> bool:
    """False for the baseline, whose centre serves nobody."""
    return "alone" not in mechanism.traits.promises
