"""How the provinces behave under one design, by what rules, and when they match."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from kegsim.game.rules import Rules
from kegsim.scenarios.schema.players import PlayerSettings
from kegsim.simulator.analysis.plugins import Named


class Calendar(NamedTuple):
    """The rounds from one run to the next: those that serve the provinces in full, and each one's at home."""

    periods: frozenset[int]
    at_home: tuple[int, ...]


@dataclass(frozen=True)
class Regime:
    """`behaviours` and `players` have an entry for each player. Rounds count from the first one recorded."""

    behaviours: tuple[Named, ...]
    rules: Rules
    joint_run_every: int
    players: tuple[PlayerSettings, ...]

    @property
    def truthful(self) -> bool:
        """Whether every province takes part throughout, and truthfully."""
        return all(behaviour.name == "truthful" for behaviour in self.behaviours) and all(
            (own.joins_at or 1) == 1 and own.leaves_at is None for own in self.players
        )

    def centre_meets(self, round: int) -> bool:
        return round % self.joint_run_every == 0

    def calendar(self, cooperating: bool, last_round: int) -> Calendar:
        """A province's last run in full is the centre's, or its own if it ends outside the programme."""
        at_home = tuple(own.runs_every or self.joint_run_every for own in self.players)
        periods = frozenset(
            self.joint_run_every if cooperating and behaviour.name != "alone" and own.enrolled(last_round) else period
            for behaviour, own, period in zip(self.behaviours, self.players, at_home, strict=True)
        )
        return Calendar(periods, at_home)

    def idle(self, round: int, served: Collection[int]) -> frozenset[int]:
        """The players that match nobody in this round, given those that the centre serves in it."""
        return frozenset(
            player
            for player, own in enumerate(self.players)
            if player not in served and round % (own.runs_every or self.joint_run_every)
        )
