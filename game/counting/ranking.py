"""The heaviest matchings of a pool of 2-way exchanges."""

from itertools import islice

from kegsim.game.counting.diagram import TooWide, heaviest_covers
from kegsim.game.counting.lawler import heaviest_first
from kegsim.game.exchanges import Matching, assemble, used
from kegsim.game.game import Game
from kegsim.game.masks import members

# Past this many states, Lawler's partition is the faster of the two.
_STATES = 5_000_000


def heaviest_matchings(game: Game, how_many: int) -> list[Matching]:
    """In order of welfare, without the empty matching, which the paper leaves out."""
    edges = game.cycles
    weights = [game.welfare[edge] for edge in edges]
    unmatched = [(pair,) for pair in members(used(edges))]
    try:
        options = [*(edge.pairs for edge in edges), *unmatched]
        covers = heaviest_covers(options, weights + [0] * len(unmatched), how_many + 1, _STATES)
        found = [assemble(edges[option] for option in cover if option < len(edges)) for cover in covers]
    except TooWide:
        found = list(map(assemble, islice(heaviest_first(edges, weights), how_many + 1)))
    return [matching for matching in found if matching][:how_many]
