"""What stands between a round and a province's behaviour, and lets through only what the province knows."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from kegsim.agents.belief import Appraisal, Belief, net_worth
from kegsim.agents.knowledge import Arena, FullKnowledge
from kegsim.agents.own_list import OwnList, Window
from kegsim.agents.play import Moves, with_move
from kegsim.agents.stage_game import StageGame
from kegsim.game.errors import InputError
from kegsim.game.exchanges import Matching, Move, joined, used
from kegsim.game.game import Figure
from kegsim.game.replies.responder import Reply
from kegsim.mechanisms.base import Mechanism


@dataclass(frozen=True)
class CommonKnowledge:
    """What every province knows beside its own list: the design as it was before it met anyone, and the belief."""

    design: Mechanism
    belief: Callable[[], Belief]
    rounds_left: int


class OwnKnowledge(Arena):
    """Its own list, its part of a proposal, and what pilot runs taught. Its utilities are estimates."""

    def __init__(self, own: OwnList, appraisal: Callable[[], Appraisal], short_changed: Callable[[], bool]) -> None:
        super().__init__(own.stage, own.player)
        self._own, self._appraisal, self._short_changed = own, appraisal, short_changed

    def _knows_list_of(self, player: int) -> bool:
        return player == self._player

    def utility(self, player: int, moves: Moves) -> Figure:
        move, appraisal = _checked(self._own, moves[self._known(player)]), self._appraisal()
        return Fraction(round((appraisal.if_truthful + appraisal.gain(move)) * 10**6), 10**6)

    def reply(self, player: int, moves: Moves) -> Reply:
        best = self._appraisal().best
        utility = self.utility(player, with_move(moves, player, best))
        return Reply(None if best == moves[player] else best, utility, utility, estimated=True)

    def regret(self, moves: Moves, instead: Move) -> Figure:
        return self.utility(self._player, with_move(moves, self._player, instead)) - self.utility(self._player, moves)

    def holding_at_home(self, ids: Iterable[str]) -> Move:
        own, held = self._own, self.withholding(ids).hidden
        if not own.commits:
            return Move(hidden=held)
        # It cannot tell which pairs the agent would serve, so it commits no more than the held pairs need.
        followed = [exchange for exchange in own.truthful.committed if not exchange.mask & held]
        committed = joined(followed, (e for e in own.game.alone(own.player, used(followed)) if e.mask & held))
        return Move(committed, held & ~used(committed))

    def short_changed(self) -> bool:
        return self._short_changed()


def _checked(own: OwnList, move: Move) -> Move:
    if move.hidden & ~own.game.everyone or used(move.committed) & ~own.game.resources_of(own.player):
        name = own.game.pool.players[own.player]
        raise InputError(f"{name} keeps back another's pair. Choose from arena.pairs(player).")
    return move


class Viewpoint:
    """That of a province that knows everything."""

    def __init__(self, stage: StageGame, player: int) -> None:
        self._stage, self._player = stage, player

    def arena(self, final: Moves | None = None) -> Arena:
        return FullKnowledge(self._stage, self._player, final)

    def shown(self, moves: Moves) -> Moves:
        return moves

    def made(self, move: Move) -> Move:
        """The behaviour's move, in terms of the whole round."""
        return move


class OwnViewpoint(Viewpoint):
    """That of a province that sees only its own list. The others' moves are shown as empty."""

    def __init__(self, stage: StageGame, player: int, common: CommonKnowledge) -> None:
        super().__init__(stage, player)
        self._common = common

    @cached_property
    def window(self) -> Window:
        return Window(self._stage, self._player, self._common.design, self._common.rounds_left)

    @cached_property
    def _appraisal(self) -> Appraisal:
        return Appraisal(self.window.own, self._common.belief())

    def arena(self, final: Moves | None = None) -> Arena:
        return OwnKnowledge(self.window.own, lambda: self._appraisal, super().arena(final).short_changed)

    def shown(self, moves: Moves) -> Moves:
        return with_move((Move(),) * len(moves), self._player, self.window.inward(moves[self._player]))

    def made(self, move: Move) -> Move:
        # A proposal's cycles may be written from another pair, and it should still be plain that they were followed.
        own = self.window.own
        return self._stage.truthful(self._player) if move == own.truthful else self.window.outward(_checked(own, move))

    def gains(self, move: Move, outcome: Matching, if_truthful: Matching) -> tuple[float, float]:
        """What it believed that its move would add to being truthful, and what it added against the real lists."""
        if move == self._stage.truthful(self._player):
            return 0, 0
        real = self.window.receipts(outcome) - self.window.receipts(if_truthful)
        return self._appraisal.gain(self.window.inward(move)), net_worth(real, self._appraisal.prospects)
