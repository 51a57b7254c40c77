"""Exchanges, and the pieces that solvers build matchings from.

A mask holds what an exchange uses up: a bit for each pair, and past the pairs a bit for each donor
who serves several patients.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

EXTERNAL = -1


class Arc(NamedTuple):
    """One transplant. `source` and `target` index the pool's pairs, `donor` its donors."""

    source: int
    target: int
    weight: int
    donor: int


class Exchange(NamedTuple):
    """A cycle or a chain. `owner` is the player who owns all of it, or -1 if it is external."""

    arcs: tuple[Arc, ...]
    mask: int
    owner: int

    @property
    def is_chain(self) -> bool:
        return self.arcs[0].source != self.arcs[-1].target

    @property
    def pairs(self) -> tuple[int, ...]:
        """Its pairs in the direction of donation; a chain starts with its altruist."""
        givers = tuple(arc.source for arc in self.arcs)
        return (*givers, self.arcs[-1].target) if self.is_chain else givers


class Stop(NamedTuple):
    """Where a chain stands. While `owes_crossing`, it is meant to be external but has not left home.

    `limit` is the longest chain that the players met so far allow.
    """

    pair: int
    position: int
    owner: int
    owes_crossing: bool
    limit: int


class Step(NamedTuple):
    """One arc at one position of a chain. `before` is None for the altruist's gift."""

    arcs: tuple[Arc]
    mask: int
    owner: int
    before: Stop | None
    after: Stop


Piece = Exchange | Step
Matching = tuple[Exchange, ...]


@dataclass(frozen=True)
class Move:
    """What a province does: the exchanges she commits at home, and the mask of pairs she hides."""

    committed: Matching = ()
    hidden: int = 0


def used(pieces: Iterable[Piece]) -> int:
    mask = 0
    for piece in pieces:
        mask |= piece.mask
    return mask


def transplants(matching: Iterable[Piece]) -> int:
    return sum(len(exchange.arcs) for exchange in matching)


def opens_exchange(piece: Piece) -> bool:
    """True for one piece of each exchange: a whole cycle or chain, or a chain's first step."""
    return not isinstance(piece, Step) or piece.before is None


def owned(matching: Matching, owner: int) -> Matching:
    return tuple(exchange for exchange in matching if exchange.owner == owner)


def internal(matching: Matching) -> Matching:
    return tuple(exchange for exchange in matching if exchange.owner != EXTERNAL)


def joined(*parts: Iterable[Exchange]) -> Matching:
    return tuple(sorted(exchange for part in parts for exchange in part))


def assemble(pieces: Iterable[Piece]) -> Matching:
    """Link chosen steps into chains."""
    exchanges: list[Exchange] = []
    starts: list[Step] = []
    following: dict[Stop, Step] = {}
    for piece in pieces:
        if isinstance(piece, Exchange):
            exchanges.append(piece)
        elif piece.before is None:
            starts.append(piece)
        else:
            following[piece.before] = piece
    for start in starts:
        steps = [start]
        while steps[-1].after in following:
            steps.append(following[steps[-1].after])
        exchanges.append(Exchange(tuple(step.arcs[0] for step in steps), used(steps), start.owner))
    return joined(exchanges)


def usable(pieces: Iterable[Piece], taken: int, at_home: int = 0) -> list[Piece]:
    """The pieces that avoid `taken` and that a chain can reach. Steps must come in order of position.

    External pieces must avoid `at_home` too.
    """
    kept = [piece for piece in pieces if not piece.mask & taken]
    if at_home:
        kept = [piece for piece in kept if piece.owner != EXTERNAL or not piece.mask & at_home]
    if Step not in set(map(type, kept)):
        return kept
    reached: set[Stop | None] = {None}
    live: list[Piece] = []
    for piece in kept:
        if isinstance(piece, Step):
            if piece.before not in reached:
                continue
            reached.add(piece.after)
        live.append(piece)
    return live
