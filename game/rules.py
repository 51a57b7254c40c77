"""What may be exchanged, and what counts."""

from dataclasses import dataclass
from typing import Literal, get_args

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted, suggest

Objective = Literal["count", "weight", "count_then_weight"]
Ties = Literal["pessimistic", "optimistic", "lexicographic"]
OBJECTIVES: tuple[Objective, ...] = get_args(Objective)
TIES: tuple[Ties, ...] = get_args(Ties)


def require_choice(what: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"unknown {what} {quoted(value)}. {suggest(str(value), choices)}")


@dataclass(frozen=True)
class Rules:
    """`max_chain` counts the patients in one chain. `max_external_cycle` binds cycles across players."""

    objective: Objective = "count"
    max_cycle: int = 2
    max_chain: int = 0
    max_external_cycle: int | None = None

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
        return self.max_cycle == 2 and self.max_chain == 0
