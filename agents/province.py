"""The Mesa agent."""

import copy
from collections.abc import Sequence
from typing import Any

import mesa

from kegsim.agents.behaviours import Behaviour, InternalFirst, Reciprocal, Start, Truthful
from kegsim.agents.stage_game import Moves, StageGame
from kegsim.agents.viewpoint import CommonKnowledge, OwnViewpoint, Viewpoint
from kegsim.game.exchanges import Move

# These draw no conclusions from any list, so a run of theirs is the same whatever provinces know.
_FIXED_RULES = (Truthful, InternalFirst, Reciprocal)


class Province(mesa.Agent):
    """Decides by its behaviour, and leaves for good after `leave_after` rounds worse than going alone."""

    def __init__(
        self, model: mesa.Model, player: int, name: str, behaviour: Behaviour, leave_after: int | None
    ) -> None:
        super().__init__(model)
        self.player = player
        self.behaviour = behaviour
        self._behaviour_name = name
        #: The behaviour that it follows this round, or "alone" while it is outside the programme.
        self.played = name
        self.leave_after = leave_after
        self.bad_rounds = 0
        #: Whether it is in the programme as this round starts.
        self.member = True
        #: Whether it has a move in this round: it is a member, and the centre meets.
        self.playing = True
        self.move = Move()
        #: Its row of players.csv for the latest round.
        self.record: dict[str, Any] = {}

    def enrol(self, enrolled: bool, centre_meets: bool) -> None:
        """Settle its part in a round. `enrolled` is false before it joins and after it leaves by the calendar."""
        gave_up = self.leave_after is not None and self.bad_rounds >= self.leave_after
        self.member = enrolled and self.behaviour.takes_part and not gave_up
        self.playing = self.member and centre_meets

    def open_round(
        self, stage: StageGame, start: Start, provinces: Sequence["Province"], common: CommonKnowledge | None
    ) -> None:
        """Make its first move in a round with these provinces, itself included. Without `common`, it sees all."""
        self._stage, self._provinces = stage, provinces
        self.own_viewpoint = own = OwnViewpoint(stage, self.player, common) if common else None
        self._viewpoint = view = (
            own if own and type(self.behaviour) not in _FIXED_RULES else Viewpoint(stage, self.player)
        )
        self.move = (
            view.made(self.behaviour.opening(view.arena(), self.player, start))
            if self.playing
            else stage.outside(self.player)
        )
        self.played = (self.behaviour.playing or self._behaviour_name) if self.member else "alone"

    def step(self) -> None:
        """Take a turn: look at what it knows of the others' moves, and keep or change its own."""
        view = self._viewpoint
        if self.playing and (
            move := self.behaviour.revise(view.arena(), self.player, view.shown(moves_of(self._provinces)))
        ):
            self.move = view.made(move)

    def close_round(self) -> None:
        """Learn from everyone's final moves."""
        if self.playing:
            moves = moves_of(self._provinces)
            self.behaviour.observe(self._viewpoint.arena(moves), self.player, self._viewpoint.shown(moves))
            if self.leave_after is not None:
                self.bad_rounds += self._stage.short_changed(self.player, moves)

    def stand_in(self) -> "Province":
        """A copy that can play without changing this province."""
        other = copy.copy(self)
        other.behaviour = copy.deepcopy(self.behaviour)
        return other


def moves_of(provinces: Sequence[Province]) -> Moves:
    return tuple(province.move for province in provinces)
