"""The Mesa agent."""

import copy
from collections.abc import Sequence
from typing import Any

import mesa

from kegsim.agents.behaviours import Behaviour, Start
from kegsim.agents.knowledge import FullKnowledge
from kegsim.agents.stage_game import Moves, StageGame
from kegsim.game.exchanges import Move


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

    def open_round(self, stage: StageGame, start: Start, provinces: Sequence["Province"]) -> None:
        """Make its first move in a round that it plays with these provinces, itself included."""
        self._stage, self._provinces = stage, provinces
        self.move = (
            self.behaviour.opening(self._knowledge(), self.player, start)
            if self.playing
            else stage.outside(self.player)
        )
        self.played = (self.behaviour.playing or self._behaviour_name) if self.member else "alone"

    def step(self) -> None:
        """Take a turn: look at what it knows of the others' moves, and keep or change its own."""
        if self.playing:
            self.move = self.behaviour.revise(self._knowledge(), self.player, moves_of(self._provinces)) or self.move

    def close_round(self) -> None:
        """Learn from everyone's final moves."""
        if self.playing:
            moves = moves_of(self._provinces)
            self.behaviour.observe(self._knowledge(moves), self.player, moves)
            if self.leave_after is not None:
                self.bad_rounds += self._stage.short_changed(self.player, moves)

    def _knowledge(self, final: Moves | None = None) -> FullKnowledge:
        return FullKnowledge(self._stage, self.player, final)

    def stand_in(self) -> "Province":
        """A copy that can play without changing this province."""
        other = copy.copy(self)
        other.behaviour = copy.deepcopy(self.behaviour)
        return other


def moves_of(provinces: Sequence[Province]) -> Moves:
    return tuple(province.move for province in provinces)
