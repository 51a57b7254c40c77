"""The keys that give a player rules and a calendar of its own."""

from collections.abc import Mapping, Sequence
from typing import Any, Self, TypeVar

from pydantic import Field, model_validator

from kegsim.game.errors import InputError, quoted, suggest
from kegsim.scenarios.schema.settings import ChainLength, Length, Positive, Settings

Value = TypeVar("Value")


class PlayerSettings(Settings):
    max_cycle: Length | None = Field(None, description="Pairs in the longest cycle that involves this player.")
    max_chain: ChainLength | None = Field(None, description="Transplants in the longest chain that involves it.")
    criteria: str | list[Any] | None = Field(None, description="How it chooses at home: a preset, or a list.")
    runs_every: Positive | None = Field(None, description="It matches at home in every such round without the centre.")
    joins_at: Positive | None = Field(None, description="The round from which it takes part.")
    leaves_at: Positive | None = Field(None, description="The round from which it takes no part.")

    @model_validator(mode="after")
    def _one_change_a_round(self) -> Self:
        if self.joins_at is not None and self.joins_at == self.leaves_at:
            raise InputError("joins_at and leaves_at are the same round. Change one.")
        return self

    def enrolled(self, round: int) -> bool:
        """Whether it takes part in this round. A player that leaves first may join again."""
        joined = self.joins_at is None or round >= self.joins_at
        left = self.leaves_at is not None and round >= self.leaves_at
        if self.joins_at is not None and self.leaves_at is not None and self.leaves_at < self.joins_at:
            return joined or not left
        return joined and not left


class RegimeSettings(Settings):
    """How the players behave, and when they match."""

    behaviour: str | dict[str, Any] = Field(
        "best_response", description="One behaviour, or a mapping from 'default' and players to behaviours."
    )
    joint_run_every: Positive = Field(1, description="The centre meets in every such round.")
    player_rules: dict[str, PlayerSettings] = Field({}, description="Limits and calendars of players' own.")


def same_name(one: str, other: str) -> bool:
    """A name's last dot is easily lost in a dotted key."""
    return one.casefold().rstrip(".") == other.casefold().rstrip(".")


def find_player(name: str, players: Sequence[str]) -> int:
    """The position of a player, whatever the case of its name."""
    if name in players:
        return players.index(name)
    for position, player in enumerate(players):
        if same_name(player, name):
            return position
    raise InputError(f"{quoted(name)} is not a player. {suggest(name, players)}")


def by_position(entries: Mapping[str, Value], players: Sequence[str]) -> dict[int, Value]:
    found: dict[int, Value] = {}
    for name, value in entries.items():
        if (player := find_player(name, players)) in found:
            raise InputError(f"{quoted(name)} is given twice. Keep one.")
        found[player] = value
    return found
