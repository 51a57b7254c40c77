"""What the centre has been told, with the tools to choose among it."""

import operator
from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

from kegsim.game import streams
from kegsim.game.exchanges import EXTERNAL, Matching, Piece, usable
from kegsim.game.game import Game
from kegsim.game.masks import mask_of, members
from kegsim.game.memo import once_per_game
from kegsim.game.packing.cover import adjacency, left_out
from kegsim.game.pool import Pair
from kegsim.game.scores import Floor, Question, Score
from kegsim.mechanisms.chance import Chance


@once_per_game
def _patients_of(game: Game, player: int) -> Score:
    return game.utility[player] if game.rules.objective == "count" else game.favouring(game.pairs_of[player])


class Report:
    """Pairs and players are numbers. Only what is documented in docs/python.md is for users' mechanisms."""

    def __init__(
        self,
        game: Game,
        chance: Chance,
        expected_pairs: Sequence[Fraction],
        hidden: int = 0,
        committed: int | None = None,
        arranged: bool = True,
    ) -> None:
        """`committed` is None under a centralized mechanism, which may use internal exchanges too.

        Unless `arranged`, only who is served will be looked at, and not who gives to whom.
        """
        self.game = game
        self.players = game.players
        self.welfare = game.welfare
        self.priority = game.priority
        self.chance = chance
        self.expected_pairs = expected_pairs
        self.hidden = hidden
        self._owner = None if committed is None else EXTERNAL
        self._taken = hidden | (committed or 0)
        self._arranged = arranged

    @cached_property
    def pieces(self) -> list[Piece]:
        return usable(self.game.pieces_of[self._owner], self._taken)

    @property
    def strict(self) -> bool:
        """Whether `best` follows one strict order over matchings, as it does on all but large pools."""
        return self.game.matcher.maximises_priority(self._owner, self._taken)

    def pairs(self, player: int | None = None) -> list[int]:
        """The pairs and altruists revealed by one player, or by all."""
        return members((self.game.everyone if player is None else self.game.pairs_of[player]) & ~self.hidden)

    def pair(self, pair: int) -> Pair:
        return self.game.pool.pairs[pair]

    def id(self, pair: int) -> str:
        return self.game.pool.pairs[pair].id

    def name(self, player: int) -> str:
        return self.game.pool.players[player]

    @property
    def players_by_priority(self) -> list[int]:
        """The seeded rule for ties among players. It depends on their names, and is new in each round."""
        return sorted(self.players, key=lambda player: streams.key(self.game.seed, "ties", "player", self.name(player)))

    def blood_type(self, pair: int) -> tuple[str | None, str | None]:
        return self.game.pool.blood_type(pair)

    def utility(self, player: int) -> Score:
        return self.game.utility[player]

    def patients_of(self, player: int) -> Score:
        """How many of the player's patients receive, whatever the objective."""
        return _patients_of(self.game, player)

    def floors_alone(self) -> list[Floor]:
        """That each player gets what it gets alone. All have one, so that the engine always meets the same rows."""
        return [Floor(self.utility(player), self.welfare.total(self.alone(player))) for player in self.players]

    def score_patients(self, points: Callable[[Pair], int]) -> Score:
        """A score that gives whole-number points for each patient transplanted."""
        values = [0] * len(self.game.owner)
        for pair in self.pairs():
            values[pair] = 0 if self.pair(pair).altruist else operator.index(points(self.pair(pair)))
        return Score(per_pair=values)

    def best(self, *scores: Score, among: Iterable[int] | None = None) -> Matching:
        """The matching that maximises each score in turn, optionally among some pairs. The priority breaks ties."""
        return self.game.best(*scores, owner=self._owner, taken=self._out(among), arranged=self._arranged)

    def best_above(self, floors: Sequence[Floor], *scores: Score) -> Matching | None:
        """`best` among the matchings that meet the floors, or None if none does."""
        return self.game.best_above(floors, *scores, owner=self._owner, taken=self._taken, arranged=self._arranged)

    def any_best(self, *scores: Score, floors: Sequence[Floor] = ()) -> Matching:
        """Some optimum, for when only its totals matter. Some matching must meet the floors."""
        return self.any_best_above(floors, *scores) or ()

    def any_best_above(self, floors: Sequence[Floor], *scores: Score) -> Matching | None:
        """`any_best`, or None if no matching meets the floors."""
        return self.game.matcher.any_best(Question(scores, self._owner, self._taken, tuple(floors)))

    def alone(self, player: int) -> Matching:
        """The province's own match run at home, on what it revealed."""
        return self.game.alone(player, self.hidden, self._arranged)

    def shared_out(
        self, among: Iterable[int], group: Callable[[int], Hashable], claim: Callable[[Any, int], Any]
    ) -> Matching:
        """A largest matching of 2-way exchanges that serves the groups' strongest claims.

        `claim(g, k)` is the strength of group g's claim to a k-th transplant, and must fall with k.
        """
        edges = usable(self.pieces, out := self._out(among))
        neighbours = adjacency(edge.arcs[0][:2] for edge in edges)
        vertices = sorted(neighbours, key=(self.priority.per_pair or ()).__getitem__)
        names = list(dict.fromkeys(map(group, vertices)))
        numbers = {vertex: names.index(group(vertex)) for vertex in vertices}
        unserved = left_out(vertices, neighbours, numbers, lambda number, k: claim(names[number], k))
        return self.game.best(self.welfare, owner=self._owner, taken=out | mask_of(unserved))

    def _out(self, among: Iterable[int] | None) -> int:
        return self._taken if among is None else self._taken | self.game.everyone & ~mask_of(among)
