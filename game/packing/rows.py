"""The linear constraints that make pieces a matching."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from kegsim.game.exchanges import Matching, Piece, Step, Stop
from kegsim.game.masks import members


@dataclass
class Row:
    """The sum of coefficient times piece is at most `limit`, or exactly that if `exact`."""

    limit: int
    exact: bool = False
    columns: list[int] = field(default_factory=list)
    coefficients: list[int] = field(default_factory=list)


def packing_rows(pieces: Sequence[Piece]) -> list[Row]:
    """Each pair is used once (limit 1), and a chain goes on only from where it has arrived (limit 0)."""
    users: dict[int, list[int]] = {}
    flow: dict[Stop, Row] = {}
    for column, piece in enumerate(pieces):
        if piece.mask.bit_count() == len(piece.arcs):
            resources = [arc.target for arc in piece.arcs]
        else:
            resources = members(piece.mask)
        for resource in resources:
            users.setdefault(resource, []).append(column)
        if isinstance(piece, Step):
            for stop, sign in ((piece.before, 1), (piece.after, -1)):
                if stop is not None:
                    if stop not in flow:
                        flow[stop] = Row(0, stop.owes_crossing)
                    flow[stop].columns.append(column)
                    flow[stop].coefficients.append(sign)
    rows = [Row(1, False, columns, [1] * len(columns)) for columns in users.values()]
    return rows + [row for row in flow.values() if row.exact or 1 in row.coefficients]


def columns_of(matching: Matching, pieces: Sequence[Piece]) -> list[int]:
    """The positions of the pieces that make up a matching."""
    cycles = set(matching)
    steps = set()
    for chain in matching:
        if chain.is_chain:
            steps |= {(arc, position, chain.owner) for position, arc in enumerate(chain.arcs, 1)}
    found = []
    arrived: set[Stop | None] = {None}
    for column, piece in enumerate(pieces):
        if not isinstance(piece, Step):
            if piece in cycles:
                found.append(column)
        elif piece.before in arrived and (piece.arcs[0], piece.after.position, piece.owner) in steps:
            arrived.add(piece.after)
            found.append(column)
    return found
