"""Scores that judge the shape of a whole exchange: its length, and its back-arcs."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING

from kegsim.game.exchanges import EXTERNAL, Arc, Exchange
from kegsim.game.game import Game
from kegsim.game.memo import once_per_game
from kegsim.game.scores import Score
from kegsim.mechanisms.views import exact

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


def exchanges(game: Game) -> Score:
    return _by_shape(game, lambda *_: 1) if _has_compatible_pairs(game) else Score(per_exchange=(1, 1))


def _has_compatible_pairs(game: Game) -> bool:
    return game.in_need | game.altruists != game.everyone


def _counted(game: Game, graph: "Graph") -> "Numbers":
    """For each arc of the graph, 1 if its transplant counts."""
    from kegsim.game.arrays import flags_of

    return flags_of(game.in_need, len(game.owner))[graph.target].astype("int64")


def back_arcs(game: Game) -> Score:
    return _by_shape(game, lambda chain, length, back_arcs: back_arcs)


def fewest_three_way(game: Game) -> Score:
    """A chain of two patients is 3-way, with its last gift to the waiting list."""
    return _by_shape(game, lambda chain, length, back_arcs: -(length + chain == 3))


def expected(game: Game, failure_probability: Fraction | None, points: Callable[[Arc], int] | None = None) -> Score:
    """The transplants, or their `points`, that can be expected to be carried out.

    A cycle goes ahead if no transplant of it fails, and a chain up to its first failure. Without one probability for
    all, each arc has its own, in the column `failure`.
    """
    import numpy as np

    from kegsim.game.arrays import whole_numbers

    pool, longest = game.pool, max(game.rules.longest(chains=True), game.rules.longest(chains=False))
    chances, kinds = [failure_probability or Fraction(0)], np.zeros(len(pool.arcs), dtype=int)
    if failure_probability is None:
        distinct, kinds = np.unique(pool.column("failure"), return_inverse=True)
        chances = list(map(exact, distinct.tolist()))
    # Each arc passes with a chance of passing / unit, and a point that is certain is worth unit ** longest.
    unit = math.lcm(*(chance.denominator for chance in chances))
    passing = whole_numbers([int(unit * (1 - chance)) for chance in chances])[kinds]

    def whole(exchange: Exchange) -> int:
        reached, in_chain, earned = unit**longest, 0, 0
        for arc in exchange.arcs:
            reached = reached // unit * int(passing[pool.row(arc.donor, arc.target)])
            worth = points(arc) if points else game.in_need >> arc.target & 1
            in_chain, earned = in_chain + reached * worth, earned + worth
        return in_chain if exchange.is_chain else earned * reached

    @cache
    def by_arc(graph: "Graph") -> "Numbers":
        return whole_numbers([points(graph.arc(at)) for at in range(len(graph))]) if points else _counted(game, graph)

    def in_bulk(listed: "Listed") -> "Numbers":
        worths = np.append(by_arc(listed.graph), 0)
        exactly = np.int64 if longest * unit**longest * int(abs(worths).max(initial=1)) < 2**48 else object
        passes = np.append(passing[listed.graph.rows].astype(exactly), np.array([unit], dtype=exactly))
        reached, in_chain = np.full(len(listed), unit**longest, dtype=exactly), np.zeros(len(listed), dtype=exactly)
        for arcs in listed.arcs:
            reached = reached // unit * passes[arcs]
            in_chain += reached * worths[arcs]
        return np.where(listed.is_chain, in_chain, listed.sum(worths[:-1]) * reached)

    return Score(whole=whole, in_bulk=in_bulk)


def _by_shape(game: Game, worth: Worth) -> Score:
    """An exchange that serves only compatible pairs is worth nothing."""

    def whole(exchange: Exchange) -> int:
        if not exchange.mask & game.in_need:
            return 0
        return worth(exchange.is_chain, len(exchange.arcs), _back_arcs_of(game, exchange))

    def in_bulk(listed: "Listed") -> "Numbers":
        from kegsim.game.arrays import whole_numbers

        lengths, counts = range(len(listed.arcs) + 1), range(_MOST_BACK_ARCS + 1)
        table = whole_numbers([worth(chain, n, k) for chain in (False, True) for n in lengths for k in counts])
        shapes = listed.is_chain * len(lengths) + listed.lengths
        found: Numbers = table[shapes * len(counts) + _back_arcs_in_bulk(game, listed)]
        return found * (listed.sum(_counted(game, listed.graph)) > 0) if _has_compatible_pairs(game) else found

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

    fixed, factors = (part or [0] * len(game.owner) for part in (game.welfare.per_pair, game.welfare.per_weight))
    arcs = zip(graph.target.tolist(), graph.weight.tolist(), strict=True)
    return whole_numbers([fixed[patient] + factors[patient] * weight for patient, weight in arcs])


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
