"""Pack by CP-SAT. Long numbers are split into digits, so every coefficient stays in the range where it is reliable."""

from collections.abc import Iterator, Sequence

from ortools.sat.python import cp_model

from kegsim.game.exchanges import Matching, Piece, assemble
from kegsim.game.packing import sat
from kegsim.game.packing.rows import packing_rows
from kegsim.game.scores import Floor, Score

_BASE = 2**26


def _digits(
    model: cp_model.CpModel, chosen: Sequence[cp_model.IntVar], values: Sequence[int], constant: int = 0
) -> list[cp_model.LinearExpr]:
    """The digits of a total plus a constant, the leading one first. Only the leading one can be negative."""
    digits: list[cp_model.LinearExpr] = []
    carry: cp_model.LinearExpr | int = 0
    while max(map(abs, values), default=0) > _BASE:
        total = sat.weighted_sum(chosen, [value % _BASE for value in values]) + constant % _BASE + carry
        digit, carry = model.new_int_var(0, _BASE - 1, ""), model.new_int_var(0, 2 * len(values) + 2, "")
        model.add(total == digit + _BASE * carry)
        digits.append(digit)
        values, constant = [value // _BASE for value in values], constant // _BASE
    return [sat.weighted_sum(chosen, values) + constant + carry, *reversed(digits)]


def pack_by_cp_sat(pieces: Sequence[Piece], scores: Sequence[Score], floors: Sequence[Floor]) -> Matching | None:
    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in pieces]
    sat.add_rows(model, chosen, packing_rows(pieces))
    for score, least in floors:
        model.add(_digits(model, chosen, list(map(score.worth, pieces)), -least)[0] >= 0)
    optima = list(optima_in_turn(model, chosen, pieces, scores))
    return optima[-1] if optima else None if scores else ()


def optima_in_turn(
    model: cp_model.CpModel, chosen: Sequence[cp_model.IntVar], pieces: Sequence[Piece], scores: Sequence[Score]
) -> Iterator[Matching]:
    """An optimum for each score, which the model then keeps. There are none if the model has no solution."""
    for score in scores:
        for digit in _digits(model, chosen, list(map(score.worth, pieces))):
            model.maximize(digit)
            answer = sat.finish(model, chosen)
            if answer.bound is None:
                return
            columns = answer.solutions[-1]
            model.add(digit >= answer.bound)
            model.clear_hints()
            for column in columns:
                model.add_hint(chosen[column], True)
        yield assemble(pieces[column] for column in columns)
