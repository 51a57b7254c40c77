"""The Mesa agent."""

from typing import Any

import mesa

from kegsim.agents.arena import Arena, Moves
from kegsim.agents.behaviours import Behaviour, Start, short_changed
from kegsim.game.exchanges import Move


class Province(mesa.Agent):
    """Decides by her behaviour, and leaves for good after `leave_after` rounds worse than going alone."""

    def __init__(
        self, model: mesa.Model, player: int, name: str, behaviour: Behaviour, leave_after: int | None
    ) -> None:
        super().__init__(model)
        self.player = player
        self.behaviour = behaviour
        self._behaviour_name = name
        #: The behaviour that she follows this round, or "alone" once she has left.
        self.played = name
        self.leave_after = leave_after
        self.bad_rounds = 0
        self.move = Move()
        #: Her row of players.csv for the latest round.
        self.record: dict[str, Any] = {}

    @property
    def member(self) -> bool:
        return self.leave_after is None or self.bad_rounds < self.leave_after

    def open_round(self, arena: Arena, start: Start) -> None:
        if self.member:
            self.move = self.behaviour.opening(arena, self.player, start)
            self.played = self.behaviour.playing or self._behaviour_name
        else:
            self.move, self.played = arena.outside(self.player), "alone"

    def take_turn(self, arena: Arena, moves: Moves) -> bool:
        """Whether she changed her move."""
        move = self.behaviour.revise(arena, self.player, moves) if self.member else None
        if move is None or move == self.move:
            return False
        self.move = move
        return True

    def close_round(self, arena: Arena, moves: Moves) -> None:
        if self.member:
            self.behaviour.observe(arena, self.player, moves)
            self.bad_rounds += short_changed(arena, self.player, moves)
