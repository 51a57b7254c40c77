"""Count and sample maximum matchings.

By Gallai and Edmonds, a maximum matching matches the barrier into the missable blocks, lets exactly
one pair of each block look outside it, and matches everyone else among themselves. That splits the
graph into independent parts, each an exact cover problem.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from random import Random

from kegsim.game import budget
from kegsim.game.counting.diagram import MAX_STATES, Covers, TooWide
from kegsim.game.counting.estimate import Estimate
from kegsim.game.exchanges import Exchange, Matching, joined
from kegsim.game.packing.cover import Cover, adjacency, components

_BATCH = 10_000


class _ExactPart:
    def __init__(self, edges: list[Exchange], block_of: dict[int, int], max_states: int) -> None:
        self.edges = edges
        # A block of several pairs has an item of its own, used up by the one pair that looks outside.
        vertices = sorted({pair for edge in edges for pair in edge.pairs})
        options: list[Sequence[int]] = []
        for edge in edges:
            blocks = {block_of.get(pair, 0) for pair in edge.pairs}
            options.append((*edge.pairs, *(block for block in blocks if block and len(blocks) > 1)))
        options += [(pair, block_of[pair]) if block_of[pair] else (pair,) for pair in vertices if pair in block_of]
        self.covers = Covers(options, max_states)
        self.count = self.covers.count

    def numbered(self, numbers: Sequence[int]) -> list[list[Exchange]]:
        return [[self.edges[i] for i in cover if i < len(self.edges)] for cover in self.covers.numbered(numbers)]

    def sample(self, how_many: int, rng: Random) -> list[list[Exchange]]:
        return self.numbered([rng.randrange(self.count) for _ in range(how_many)])


class MaximumMatchings:
    """`count` is exact and samples are uniform if `exact`; otherwise `interval` is a 95% interval."""

    def __init__(self, edges: Sequence[Exchange], rng: Random, max_states: int = MAX_STATES) -> None:
        self.rng = rng
        neighbours = adjacency(edge.arcs[0][:2] for edge in edges)
        cover = Cover(neighbours, sorted(neighbours))
        self.size = len(cover.mate) // 2
        block_of = {
            pair: -number if len(block) > 1 else 0
            for number, block in enumerate(components(cover.missable, neighbours), 1)
            for pair in block
        }
        allowed = [edge for edge in edges if _can_be_used(edge, cover)]
        neighbours = adjacency(edge.arcs[0][:2] for edge in allowed)
        self.exact_parts: list[_ExactPart] = []
        self.estimated_parts: list[Estimate] = []
        for part in sorted(map(set, components(neighbours, neighbours)), key=len):
            inside = [edge for edge in allowed if edge.arcs[0].source in part]
            try:
                self.exact_parts.append(_ExactPart(inside, block_of, max_states))
                max_states -= sum(map(len, self.exact_parts[-1].covers.states))
            except (TooWide, budget.OutOfBudget):
                self.estimated_parts.append(Estimate(inside, len(part & cover.mate.keys()) // 2, rng))
        self.exact = not self.estimated_parts
        self.count = math.prod(part.count for part in self.exact_parts)
        self.interval = (self.count, self.count)
        if not self.exact:
            estimate = self.count * math.prod(part.count for part in self.estimated_parts)
            self.count = max(1, round(estimate))
            spread = Fraction(math.exp(math.hypot(*(part.log_margin for part in self.estimated_parts))))
            self.interval = (max(1, math.floor(estimate / spread)), math.ceil(estimate * spread))

    def sample(self, how_many: int) -> Iterator[Matching]:
        parts: list[_ExactPart | Estimate] = [*self.exact_parts, *self.estimated_parts]
        for start in range(0, how_many, _BATCH):
            size = min(_BATCH, how_many - start)
            yield from _combined([part.sample(size, self.rng) for part in parts], size)

    def every(self) -> Iterator[Matching]:
        """Each maximum matching once. The count must be exact."""
        for start in range(0, self.count, _BATCH):
            numbers = list(range(start, min(start + _BATCH, self.count)))
            pieces = []
            for part in self.exact_parts:
                pieces.append(part.numbered([number % part.count for number in numbers]))
                numbers = [number // part.count for number in numbers]
            yield from _combined(pieces, len(numbers))


def _can_be_used(edge: Exchange, cover: Cover) -> bool:
    return cover.barrier.isdisjoint(edge.pairs) or not cover.missable.isdisjoint(edge.pairs)


def _combined(parts: list[list[list[Exchange]]], size: int) -> Iterator[Matching]:
    for index in range(size):
        yield joined(*(part[index] for part in parts))
