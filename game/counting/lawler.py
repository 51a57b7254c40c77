"""Matchings in order of weight, by Lawler's partition."""

import heapq
from collections.abc import Iterator, Sequence
from itertools import count

from kegsim.game.exchanges import Piece, used
from kegsim.game.packing.blossom import heaviest


def heaviest_first(edges: Sequence[Piece], weights: Sequence[int]) -> Iterator[list[Piece]]:
    """Every matching of the 2-way `edges`, the empty one included. Weights must not be negative."""
    weight_of = dict(zip(edges, weights, strict=True))
    heap: list[tuple[int, int, list[Piece], list[Piece], list[Piece]]] = []
    arrival = count()

    def add(forced: list[Piece], allowed: list[Piece]) -> None:
        # The extra unit makes the matching maximal, so no other in its part contains it.
        span = len(allowed) + 1
        rest = sorted(heaviest(allowed, [weight_of[edge] * span + 1 for edge in allowed]))
        total = sum(weight_of[edge] for edge in forced + rest)
        heapq.heappush(heap, (-total, next(arrival), forced, rest, allowed))

    add([], list(edges))
    while heap:
        _, _, forced, rest, allowed = heapq.heappop(heap)
        yield forced + rest
        for kept, dropped in enumerate(rest):
            blocked = used(rest[:kept])
            add(forced + rest[:kept], [e for e in allowed if e is not dropped and not e.mask & blocked])
