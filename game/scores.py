"""Scores: whole numbers that add up over the exchanges of a matching."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from kegsim.game.exchanges import EXTERNAL, Arc, Exchange, Piece, opens_exchange
from kegsim.game.masks import members

if TYPE_CHECKING:
    from kegsim.game.arrays import Numbers
    from kegsim.game.listing import Listed


@dataclass(eq=False, repr=False, kw_only=True)
class Score:
    """What an exchange is worth: the sum of the parts given. `score[exchange]` is that sum.

    - `per_pair[i]` counts when pair i receives, or when altruist or shared donor i gives.
    - `per_weight[i]` multiplies the weight of the arc into pair i.
    - `per_arc` gives a number for each transplant.
    - `per_exchange` is for each internal exchange, and for each external one.
    - `whole` sees a whole exchange, so all exchanges must be listed. `in_bulk` does the same for a table of them.

    The packing engine keeps its work for each score object, so make a score once and use it again.
    """

    per_pair: Sequence[int] | None = None
    per_weight: Sequence[int] | None = None
    per_arc: Callable[[Arc], int] | None = None
    per_exchange: tuple[int, int] = (0, 0)
    whole: Callable[[Exchange], int] | None = None
    in_bulk: "Callable[[Listed], Numbers] | None" = None

    def __post_init__(self) -> None:
        others = self.per_weight or self.per_arc or any(self.per_exchange) or self.whole
        #: Whether the worth depends only on who takes part, and not on who gives to whom.
        self.by_pairs_only = self.per_pair is not None and not others
        #: Whether a lower weight can score more.
        self.prefers_lighter = min(self.per_weight or [0]) < 0
        self._known: dict[Piece, int] = {}

    def __getitem__(self, piece: Piece) -> int:
        value = self._known.get(piece)
        if value is None:
            value = self._known[piece] = self.worth(piece)
        return value

    def worth(self, piece: Piece) -> int:
        """`score[piece]`, without remembering it. A chain is worth the sum of its steps."""
        value = self.per_exchange[piece.owner == EXTERNAL] if opens_exchange(piece) else 0
        if (values := self.per_pair) is not None:
            if piece.mask.bit_count() == len(piece.arcs):
                value += sum([values[arc.target] for arc in piece.arcs])
            else:
                value += sum([values[member] for member in members(piece.mask) if member < len(values)])
        if (factors := self.per_weight) is not None:
            value += sum([factors[arc.target] * arc.weight for arc in piece.arcs])
        if self.per_arc is not None:
            value += sum(map(self.per_arc, piece.arcs))
        if self.whole is not None:
            if not isinstance(piece, Exchange):
                raise TypeError("a score of whole exchanges has no value for one step of a chain")
            value += self.whole(piece)
        return value

    def total(self, pieces: Iterable[Piece]) -> int:
        return sum(map(self.__getitem__, pieces))

    def for_pairs(self, served: int) -> int:
        """What `per_pair` gives a matching that uses this mask."""
        return sum(value for member, value in enumerate(self.per_pair or ()) if served >> member & 1)

    def apart_from_pairs(self) -> "Score":
        parts = ("per_weight", "per_arc", "per_exchange", "whole", "in_bulk")
        return Score(**{part: getattr(self, part) for part in parts})

    def __neg__(self) -> "Score":
        return self._negated

    @cached_property
    def _negated(self) -> "Score":
        per_arc, whole, in_bulk = self.per_arc, self.whole, self.in_bulk
        return Score(
            per_pair=None if self.per_pair is None else [-value for value in self.per_pair],
            per_weight=None if self.per_weight is None else [-factor for factor in self.per_weight],
            per_arc=None if per_arc is None else lambda arc: -per_arc(arc),
            per_exchange=(-self.per_exchange[0], -self.per_exchange[1]),
            whole=None if whole is None else lambda exchange: -whole(exchange),
            in_bulk=None if in_bulk is None else lambda listed: -in_bulk(listed),
        )


class Floor(NamedTuple):
    """The matching must score at least this much."""

    score: Score
    least: int


class Question(NamedTuple):
    """The best matching by each score in turn, of one owner's exchanges or all, without `taken`, above the floors.

    The pairs `at_home` may be used in internal exchanges only.
    """

    scores: Sequence[Score]
    owner: int | None = None
    taken: int = 0
    floors: Sequence[Floor] = ()
    at_home: int = 0
