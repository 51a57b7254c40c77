"""Scores that judge the shape of a whole exchange: its length, and its back-arcs."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING

from kegsim.game.exchanges import EXTERNAL, Exchange
from kegsim.game.game import Game
from kegsim.game.memo import once_per_game
from kegsim.game.scores import Score

if TYPE_CHECKING:
    from kegsim.game.arrays import Numbers
    from kegsim.game.graph import Graph
    from kegsim.game.listing import Listed

#: An exchange's worth, from whether it is a chain, its transplants and its back-arcs.
Worth = Callable[[bool, int, int], int]

_MOST_BACK_ARCS = 3


def effective_two_way(game: Game) -> Score:
    """2-way cycles, 3-way cycles with a back-arc, and chains."""
    return _by_shape(game, lambda chain, length, back_arcs: int(chain or length == 2 or back_arcs > 0))


def back_arcs(game: Game) -> Score:
    return _by_shape(game, lambda chain, length, back_arcs: back_arcs)


def fewest_three_way(game: Game) -> Score:
    """A chain of two patients is 3-way, with its last gift to the waiting list."""
    return _by_shape(game, lambda chain, length, back_arcs: -(length + chain == 3))


def expected_transplants(game: Game, failure_probability: Fraction) -> Score:
    """A cycle goes ahead if no transplant of it fails, and a chain up to its first failure."""
    success = 1 - failure_probability
    unit = success.denominator ** _longest(game)

    def worth(chain: bool, length: int, back_arcs: int) -> int:
        return int(unit * (sum(success**step for step in range(1, length + 1)) if chain else length * success**length))

    return _by_shape(game, cache(worth))


def _longest(game: Game) -> int:
    return max(game.rules.longest(chains=True), game.rules.longest(chains=False))


def _by_shape(game: Game, worth: Worth) -> Score:
    def whole(exchange: Exchange) -> int:
        return worth(exchange.is_chain, len(exchange.arcs), _back_arcs_of(game, exchange))

    def in_bulk(listed: "Listed") -> "Numbers":
        from kegsim.game.arrays import whole_numbers

        lengths, counts = range(len(listed.arcs) + 1), range(_MOST_BACK_ARCS + 1)
        table = whole_numbers([worth(chain, n, k) for chain in (False, True) for n in lengths for k in counts])
        shapes = listed.is_chain * len(lengths) + listed.lengths
        found: Numbers = table[shapes * len(counts) + _back_arcs_in_bulk(game, listed)]
        return found

    return Score(whole=whole, in_bulk=in_bulk)


def _back_arcs_of(game: Game, exchange: Exchange) -> int:
    """The pairs of a 3-way exchange that could give to the one before. Any pair can give back to an altruist."""
    if len(pairs := exchange.pairs) != 3:
        return 0
    gives_to = game.network.successors
    return sum(pairs[at - 1] in gives_to[pair] for at, pair in enumerate(pairs)) + exchange.is_chain


@once_per_game
def _back_arcs_in_bulk(game: Game, listed: "Listed") -> "Numbers":
    import numpy as np

    counts = np.zeros(len(listed), dtype=np.int64)
    if (three_way := listed.lengths + listed.is_chain == 3).any():
        graph, (first, second), size = listed.graph, listed.arcs[:2, three_way], len(game.owner)
        pairs = np.array([graph.source[first], graph.target[first], graph.target[second]])
        back = np.isin(pairs * size + np.roll(pairs, 1, axis=0), graph.ends)
        counts[three_way] = back.sum(0) + listed.is_chain[three_way]
    return counts


def welfare_by_arc(game: Game, graph: "Graph") -> "Numbers":
    """What each arc of the graph is worth to its patient's player, for scores in bulk."""
    from kegsim.game.arrays import whole_numbers

    if not len(graph):
        return graph.weight
    fixed, with_unit = (game.arc_worth(graph.arc(0)._replace(weight=weight)) for weight in (0, 1))
    return whole_numbers([fixed + (with_unit - fixed) * weight for weight in graph.weight.tolist()])


@once_per_game
def internal_welfare(game: Game, player: int | None) -> Score:
    """What one player, or all, get from internal exchanges."""
    utility = game.welfare if player is None else game.utility[player]

    def in_bulk(listed: "Listed") -> "Numbers":
        graph = listed.graph
        by_arc = welfare_by_arc(game, graph) * (player is None or graph.owner[graph.target] == player)
        found: Numbers = listed.sum(by_arc) * ~listed.external
        return found

    return Score(whole=lambda exchange: 0 if exchange.owner == EXTERNAL else utility[exchange], in_bulk=in_bulk)
