"""Pack a few dozen cycles by memoised branching, which is over before a solver has started."""

from collections.abc import Sequence

from kegsim.game import budget
from kegsim.game.exchanges import Piece
from kegsim.game.masks import members, reach

_STATES = 400


class _TooMany(Exception):
    pass


def heaviest_of_few(exchanges: Sequence[Piece], weights: Sequence[int]) -> list[Piece] | None:
    """None if it takes too many states. Sets of exchanges are masks over their positions."""
    users: dict[int, int] = {}
    resources = [members(exchange.mask) for exchange in exchanges]
    for index, used in enumerate(resources):
        for resource in used:
            users[resource] = users.get(resource, 0) | 1 << index
    clashes = [0] * len(exchanges)
    for index, used in enumerate(resources):
        for resource in used:
            clashes[index] |= users[resource]
    known = {0: (0, 0)}

    def best(alive: int) -> tuple[int, int]:
        if alive not in known:
            if len(known) > _STATES:
                raise _TooMany
            linked = reach(alive & -alive, clashes, alive)
            if linked != alive:
                (weight, chosen), (more, others) = best(linked), best(alive ^ linked)
                known[alive] = (weight + more, chosen | others)
            else:
                # At most one of the exchanges that want the most contested pair is chosen.
                rivals = max([group & alive for group in users.values()], key=int.bit_count)
                options = [best(alive ^ rivals)]
                for index in members(rivals):
                    weight, chosen = best(alive & ~clashes[index])
                    options.append((weight + weights[index], chosen | 1 << index))
                known[alive] = max(options)
        return known[alive]

    try:
        chosen = best(sum(1 << index for index, weight in enumerate(weights) if weight > 0))[1]
    except _TooMany:
        return None
    finally:
        budget.spend(1e-5 * (len(known) + len(exchanges)))
    return [exchanges[index] for index in members(chosen)]
