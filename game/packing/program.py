"""Pack cycles and chains, score by score.

Rounding the linear relaxation usually meets its bound, which proves the optimum. When it does not,
CP-SAT searches among the pieces that the bound cannot rule out.
"""

from collections.abc import Sequence
from itertools import compress

from kegsim.game.exchanges import Matching, Piece
from kegsim.game.packing.relaxation import Relaxation
from kegsim.game.packing.rows import Row, columns_of, packing_rows
from kegsim.game.scores import Floor, Score

_PROVE_TIE_BREAK_UP_TO = 150


def solve_program(
    pieces: Sequence[Piece], scores: Sequence[Score], floors: Sequence[Floor], start: Matching
) -> list[Piece]:
    best = [pieces[column] for column in columns_of(start, pieces)] if start else []
    settled: list[Floor] = []
    for score in scores:
        costs = list(map(score.worth, pieces))
        if any(costs):
            best, pieces = _maximise(pieces, score, costs, floors, settled, best)
            settled.append(Floor(score, score.total(best)))
    return best


def _rows(pieces: Sequence[Piece], floors: Sequence[Floor], settled: Sequence[Floor]) -> list[Row]:
    rows = packing_rows(pieces)
    for exact, group in ((False, floors), (True, settled)):
        for score, least in group:
            values = [-score.worth(piece) for piece in pieces]
            columns = list(compress(range(len(pieces)), values))
            rows.append(Row(-least, exact, columns, [value for value in values if value]))
    return rows


def _maximise(
    pieces: Sequence[Piece],
    score: Score,
    costs: list[int],
    floors: Sequence[Floor],
    settled: Sequence[Floor],
    best: list[Piece],
) -> tuple[list[Piece], list[Piece]]:
    """An optimum, and the pieces that other optima may use."""
    in_best = set(map(id, best))
    start = [column for column, piece in enumerate(pieces) if id(piece) in in_best]
    relaxation = Relaxation(_rows(pieces, floors, settled), costs, start)
    solved = relaxation.solve()
    bound, ceilings = relaxation.ceilings()
    if solved and score.total(best) < bound and (rounded := relaxation.dive(bound)) is not None:
        best = max(best, [pieces[column] for column in rounded], key=score.total)
    if score.total(best) < bound:
        promising = list(compress(pieces, (ceilings > score.total(best)).tolist()))
        if not score.tie_break or len(promising) <= _PROVE_TIE_BREAK_UP_TO:
            better = _improve(promising, score, _rows(promising, floors, settled), score.total(best), bound)
            best = best if better is None else better
    return best, list(compress(pieces, (ceilings >= score.total(best)).tolist()))


def _improve(pieces: list[Piece], score: Score, rows: list[Row], value: int, bound: int) -> list[Piece] | None:
    from ortools.sat.python import cp_model

    from kegsim.game.packing import sat

    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in pieces]
    sat.add_rows(model, chosen, rows)
    total = sat.weighted_sum(chosen, [score[piece] for piece in pieces])
    model.add_linear_constraint(total, value + 1, bound)
    model.maximize(total)
    found = sat.optimise(model, chosen)
    return None if found is None else [pieces[column] for column in found]
