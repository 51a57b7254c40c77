"""The optimum whose utilities are lexicographically closest to given targets."""

from collections.abc import Sequence
from fractions import Fraction

from ortools.sat.python import cp_model

from kegsim.game.exchanges import Matching, Piece, assemble
from kegsim.game.packing import sat
from kegsim.game.packing.packing import pack
from kegsim.game.packing.rows import packing_rows
from kegsim.game.scores import Score


def closest_optimum(
    pieces: Sequence[Piece], count: Score, utilities: Sequence[Score], targets: Sequence[Fraction]
) -> Matching:
    """Minimise the largest distance, then the next. Distances become ranks, so fractions stay exact."""
    best = pack(pieces, [count]) or ()
    optimum = count.total(best)
    model = cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in pieces]
    sat.add_rows(model, chosen, packing_rows(pieces))
    model.add(sat.weighted_sum(chosen, [count[piece] for piece in pieces]) == optimum)

    distances = sorted({abs(target - got) for target in targets for got in range(optimum + 1)})
    rank_of = {distance: rank for rank, distance in enumerate(distances)}
    ranks = []
    for utility, target in zip(utilities, targets, strict=True):
        got, rank = model.new_int_var(0, optimum, ""), model.new_int_var(0, len(distances), "")
        model.add(got == sat.weighted_sum(chosen, [utility[piece] for piece in pieces]))
        model.add_element(got, [rank_of[abs(target - value)] for value in range(optimum + 1)], rank)
        ranks.append(rank)

    def sorted_ranks(matching: Matching) -> list[int]:
        pairs = zip(utilities, targets, strict=True)
        return sorted((rank_of[abs(target - u.total(matching))] for u, target in pairs), reverse=True)

    for worst in range(len(ranks)):
        # At most `worst` players are further off than `level`.
        level = model.new_int_var(0, sorted_ranks(best)[worst], "")
        excused = [model.new_bool_var("") for _ in ranks]
        model.add(sum(excused) <= worst)
        for rank, is_excused in zip(ranks, excused, strict=True):
            model.add(rank <= level).only_enforce_if(~is_excused)
        model.minimize(level)
        best = assemble(pieces[column] for column in sat.optimise(model, chosen) or ())
        model.add(level == sorted_ranks(best)[worst])
    return best
