"""Scores: whole numbers that add up over the exchanges of a matching."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from kegsim.game.exchanges import Piece


class Score(dict[Piece, int]):
    """`score[piece]` is a piece's worth. A chain must be worth the sum of its steps.

    `per_pair` is set when the worth depends only on who receives, which allows a faster solver.
    A `tie_break` is only a preference: large pools with longer exchanges skip the proof of its optimum.
    """

    def __init__(
        self, worth: Callable[[Piece], int], per_pair: Sequence[int] | None = None, tie_break: bool = False
    ) -> None:
        self.worth = worth
        self.per_pair = per_pair
        self.tie_break = tie_break

    def __missing__(self, piece: Piece) -> int:
        self[piece] = value = self.worth(piece)
        return value

    @classmethod
    def of_pairs(cls, values: Sequence[int], tie_break: bool = False) -> "Score":
        return cls(lambda piece: sum([values[arc.target] for arc in piece.arcs]), values, tie_break)

    def total(self, pieces: Iterable[Piece]) -> int:
        return sum(map(self.__getitem__, pieces))

    def __neg__(self) -> "Score":
        if self.per_pair is not None:
            return Score.of_pairs([-value for value in self.per_pair])
        return Score(lambda piece: -self[piece])


class Floor(NamedTuple):
    """The matching must score at least this much."""

    score: Score
    least: int
