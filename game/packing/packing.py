"""Pack a given list of pieces exactly: by blossoms, by branching, or by CP-SAT."""

from collections.abc import Sequence

from kegsim.game.exchanges import Exchange, Matching, Piece, assemble
from kegsim.game.packing.blossom import best_swaps, composite
from kegsim.game.packing.branching import heaviest_of_few
from kegsim.game.scores import Floor, Score

_FEW = 300


def pack_few(pieces: Sequence[Piece], scores: Sequence[Score]) -> Matching | None:
    """The best matching by each score in turn, if it can be had without a solver."""
    if not pieces:
        return ()
    if all(type(piece) is Exchange and piece.mask.bit_count() == 2 for piece in pieces):
        return assemble(best_swaps(pieces, scores))
    if len(pieces) <= _FEW and all(type(piece) is Exchange for piece in pieces):
        chosen = heaviest_of_few(pieces, composite(pieces, scores))
        return None if chosen is None else assemble(chosen)
    return None


def pack(pieces: Sequence[Piece], scores: Sequence[Score], floors: Sequence[Floor] = ()) -> Matching | None:
    """The best matching by each score in turn, or None if none meets the floors."""
    found = pack_few(pieces, scores)
    if found is not None and all(score.total(found) >= least for score, least in floors):
        return found
    from kegsim.game.packing.sat_packing import pack_by_cp_sat

    return pack_by_cp_sat(pieces, scores, floors)
