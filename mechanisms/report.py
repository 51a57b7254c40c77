"""What the centre has been told, with the tools to choose among it."""

import operator
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from kegsim.game.exchanges import EXTERNAL, Matching, Piece, usable
from kegsim.game.game import Game
from kegsim.game.masks import mask_of, members
from kegsim.game.packing.cover import adjacency, left_out
from kegsim.game.packing.packing import pack
from kegsim.game.pool import Pair
from kegsim.game.scores import Floor, Score
from kegsim.mechanisms.chance import Chance


class Report:
    """Pairs and players are numbers. Only what is documented in docs/python.md is for users' mechanisms."""

    def __init__(
        self,
        game: Game,
        priority: Score,
        chance: Chance,
        expected_pairs: Sequence[Fraction],
        hidden: int = 0,
        committed: int | None = None,
    ) -> None:
        """`committed` is None under a centralized mechanism, which may use internal exchanges too."""
        self.game = game
        self.players = game.players
        self.welfare = game.welfare
        self.priority = priority
        self.chance = chance
        self.expected_pairs = expected_pairs
        self.hidden = hidden
        self._committed = committed

    @cached_property
    def pieces(self) -> list[Piece]:
        if self._committed is None:
            return usable(self.game.pieces, self.hidden)
        return usable(self.game.pieces_of[EXTERNAL], self.hidden | self._committed)

    def pairs(self, player: int | None = None) -> list[int]:
        """The pairs and altruists revealed by one player, or by all."""
        return members((self.game.everyone if player is None else self.game.pairs_of[player]) & ~self.hidden)

    def pair(self, pair: int) -> Pair:
        return self.game.pool.pairs[pair]

    def blood_type(self, pair: int) -> tuple[str | None, str | None]:
        return self.game.pool.blood_type(pair)

    def utility(self, player: int) -> Score:
        return self.game.utility[player]

    def score_patients(self, points: Callable[[Pair], int]) -> Score:
        """A score that gives whole-number points for each patient transplanted."""
        values = [0] * len(self.game.owner)
        for pair in self.pairs():
            values[pair] = 0 if self.pair(pair).altruist else operator.index(points(self.pair(pair)))
        return Score.of_pairs(values)

    def best(
        self, *scores: Score, among: Iterable[int] | None = None, allow: Callable[[Piece], bool] | None = None
    ) -> Matching:
        """The matching that maximises each score in turn, optionally among some pairs or exchanges."""
        pieces = self._among(among)
        return pack(pieces if allow is None else usable(filter(allow, pieces), 0), scores)

    def best_above(self, floors: Sequence[Floor], start: Matching, *scores: Score) -> Matching:
        return pack(self.pieces, scores, floors, start)

    def alone(self, player: int) -> Matching:
        """Her best internal matching of what she revealed."""
        return self.game.alone(player, self.hidden)

    def shared_out(
        self, among: Iterable[int], group: Callable[[int], Hashable], claim: Callable[[Any, int], Any]
    ) -> Matching:
        """A largest matching of 2-way exchanges that serves the groups' strongest claims.

        `claim(g, k)` is the strength of group g's claim to a k-th transplant, and must fall with k.
        """
        edges = self._among(among)
        neighbours = adjacency(edge.arcs[0][:2] for edge in edges)
        vertices = sorted(neighbours, key=(self.priority.per_pair or ()).__getitem__)
        names = list(dict.fromkeys(map(group, vertices)))
        numbers = {vertex: names.index(group(vertex)) for vertex in vertices}
        unserved = left_out(vertices, neighbours, numbers, lambda number, k: claim(names[number], k))
        return pack(usable(edges, mask_of(unserved)), [self.welfare])

    def _among(self, pairs: Iterable[int] | None) -> list[Piece]:
        return self.pieces if pairs is None else usable(self.pieces, self.game.everyone & ~mask_of(pairs))
