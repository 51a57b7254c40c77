"""The one function that packs exchanges. Callers do not know which solver answers."""

from collections.abc import Sequence

from kegsim.game.exchanges import Exchange, Matching, Piece, assemble
from kegsim.game.packing.blossom import best_swaps, composite
from kegsim.game.packing.branching import heaviest_of_few
from kegsim.game.scores import Floor, Score

_FEW = 80


def pack(
    pieces: Sequence[Piece], scores: Sequence[Score], floors: Sequence[Floor] = (), start: Matching = ()
) -> Matching:
    """Disjoint exchanges that maximise each score in turn. `start` must meet the floors."""
    if not pieces:
        return ()
    chosen = None
    if all(type(piece) is Exchange and piece.mask.bit_count() == 2 for piece in pieces):
        chosen = best_swaps(pieces, scores)
    elif len(pieces) <= _FEW and all(type(piece) is Exchange for piece in pieces):
        chosen = heaviest_of_few(pieces, composite(pieces, scores))
    if chosen is not None and all(score.total(chosen) >= least for score, least in floors):
        return assemble(chosen)
    from kegsim.game.packing.program import solve_program

    return assemble(solve_program(pieces, scores, floors, start))
