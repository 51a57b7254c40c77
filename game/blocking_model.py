"""The exchanges that block a matching, as part of a CP-SAT model of matchings."""

from collections import defaultdict
from collections.abc import Sequence

from ortools.sat.python import cp_model

from kegsim.game.blocking import possible_blocks
from kegsim.game.exchanges import Piece, Step
from kegsim.game.network import Network


def blocking_count(
    model: cp_model.CpModel, chosen: Sequence[cp_model.IntVar], pieces: Sequence[Piece], network: Network
) -> cp_model.LinearExpr:
    """A total that is at least the number of exchanges that block the chosen pieces, and can equal it."""
    gifts: dict[tuple[int, int], list[cp_model.IntVar]] = defaultdict(list)
    opening: dict[int, list[cp_model.IntVar]] = defaultdict(list)
    for piece, variable in zip(pieces, chosen, strict=True):
        for arc in piece.arcs:
            gifts[arc.target, arc.weight].append(variable)
        if isinstance(piece, Step) and piece.before is None:
            opening[piece.arcs[0].source].append(variable)

    def one_of(variables: Sequence[cp_model.IntVar]) -> cp_model.IntVar:
        result = model.new_bool_var("")
        model.add_exactly_one([*variables, ~result])
        return result

    blocks = possible_blocks(network)
    offers = {(arc.target, arc.weight) for alike in blocks for exchange in alike for arc in exchange.arcs}
    #: Whether a patient receives at least a weight.
    content: dict[tuple[int, int], cp_model.IntVar] = {}
    as_good: dict[int, list[cp_model.IntVar]] = defaultdict(list)
    for patient, weight in sorted(gifts.keys() | offers, reverse=True):
        as_good[patient] += gifts[patient, weight]
        if (patient, weight) in offers:
            content[patient, weight] = one_of(as_good[patient])
            as_good[patient] = [content[patient, weight]]
    busy = {altruist: one_of(variables) for altruist, variables in opening.items()}

    blocked = [model.new_bool_var("") for _ in blocks]
    for alike, counted in zip(blocks, blocked, strict=True):
        for exchange in alike:
            stays = [content[arc.target, arc.weight] for arc in exchange.arcs]
            model.add_bool_or([counted, *stays, *([busy[exchange.pairs[0]]] if exchange.is_chain else [])])
    return cp_model.LinearExpr.sum(blocked)
