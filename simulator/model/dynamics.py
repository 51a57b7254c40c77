"""Best-response dynamics within one match run."""

from collections.abc import Generator, Sequence
from typing import Literal

from kegsim.agents.province import Province
from kegsim.agents.stage_game import Moves, StageGame

Ending = Literal["converged", "cycle", "limit"]


def moves_of(provinces: Sequence[Province]) -> Moves:
    return tuple(province.move for province in sorted(provinces, key=lambda province: province.player))


def take_turns(
    arena: StageGame, order: Sequence[Province], max_passes: int
) -> Generator[Province, None, tuple[Ending, int]]:
    """Yield each province that moves; return how it ended, and after how many passes.

    The order is the same in every pass, so a state that comes back will keep coming back.
    """
    seen = {moves_of(order)}
    for passes in range(1, max_passes + 1):
        moved = False
        for province in order:
            if province.take_turn(arena, moves_of(order)):
                moved = True
                yield province
        if not moved:
            return "converged", passes
        if moves_of(order) in seen:
            return "cycle", passes
        seen.add(moves_of(order))
    return "limit", max_passes
