"""What may be exchanged, and what counts."""

from dataclasses import dataclass
from typing import Literal, get_args

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted, suggest

Objective = Literal["count", "weight", "count_then_weight"]
Ties = Literal["pessimistic", "optimistic", "lexicographic"]
#: In a scenario, provinces may also know the agent's real choice.
KnownTies = Literal["seeded", Ties]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)
TIES: tuple[Ties, ...] = get_args(Ties)


def require_choice(what: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"unknown {what} {quoted(value)}. {suggest(str(value), choices)}")


@dataclass(frozen=True)
class PlayerLimits:
    """A player's own limits. Where one is None, the programme's holds.

    They replace the programme's for its internal exchanges, and also bind the external ones that it is in.
    """

    max_cycle: int | None = None
    max_chain: int | None = None

    def __post_init__(self) -> None:
        Rules(max_cycle=2 if self.max_cycle is None else self.max_cycle, max_chain=self.max_chain or 0)


@dataclass(frozen=True)
class Rules:
    """`max_chain` counts the patients in one chain. `max_external_cycle` binds cycles across players.

    `players` is empty, or has the rules of each player in the pool's order.
    """

    objective: Objective = "count"
    max_cycle: int = 2
    max_chain: int = 0
    max_external_cycle: int | None = None
    players: tuple[PlayerLimits, ...] = ()

    def __post_init__(self) -> None:
        require_choice("objective", self.objective, OBJECTIVES)
        for name, value, lowest, highest in (
            ("max_cycle", self.max_cycle, 2, limits.CYCLE_LENGTH),
            ("max_chain", self.max_chain, 0, limits.CHAIN_LENGTH),
            ("max_external_cycle", self.external_cycle, 2, self.max_cycle),
        ):
            if not lowest <= value <= highest:
                reason = " (it cannot exceed max_cycle)" if name == "max_external_cycle" else ""
                raise InputError(f"{name} is {value}. Use a number from {lowest} to {highest}{reason}.")

    @property
    def external_cycle(self) -> int:
        return self.max_cycle if self.max_external_cycle is None else self.max_external_cycle

    @property
    def two_way(self) -> bool:
        return self.longest(chains=False) == 2 and self.longest(chains=True) == 0

    def limit(self, player: int, chains: bool, external: bool) -> int:
        """The most transplants in a cycle or a chain that includes this player."""
        own = self.players[player] if self.players else _NONE_OF_ITS_OWN
        its, programmes = (own.max_chain, self.max_chain) if chains else (own.max_cycle, self.max_cycle)
        if external:
            programmes = self.max_chain if chains else self.external_cycle
            return programmes if its is None else min(its, programmes)
        return programmes if its is None else its

    def longest(self, chains: bool) -> int:
        """The most transplants in any cycle, or in any chain."""
        return max(self.limit(player, chains, False) for player in range(len(self.players) or 1))


_NONE_OF_ITS_OWN = PlayerLimits()
