"""The best pairs to withhold from a centre that follows the seeded priority, for `count` with 2-way exchanges.

Such a centre serves the greedy basis of the matching matroid. Exchanges that it never uses are removed, and the rest
splits into connected parts. In each, the province gets at most what one matching can cover along with the pairs that
are sure to be served. Where that bound is not met, branch and bound reveals or withholds one pair at a time.
"""

from contextlib import suppress
from itertools import chain, combinations, islice
from typing import Literal, NamedTuple

from kegsim.game import budget
from kegsim.game.game import Game
from kegsim.game.masks import mask_of, members
from kegsim.game.packing.cover import Cover, adjacency
from kegsim.game.replies.swap_bounds import reduced
from kegsim.game.replies.swap_market import SwapMarket
from kegsim.game.replies.swap_search import WithholdingTree

# How many of the smallest sets are tried in place of a larger one that is as good.
_SMALL_SETS = 128

#: The independent `agent` is `central` without the internal exchanges.
PriorityRule = Literal["central", "central_ir", "agent"]


class Withheld(NamedTuple):
    """The pairs to withhold, the province's payoff from that, and a proved bound on its payoff from any set."""

    hidden: int
    value: int
    bound: int


class WithheldSwaps:
    """The province's choice when the others withhold `others`."""

    def __init__(self, game: Game, player: int, others: int, rule: PriorityRule) -> None:
        self._by_priority = game.by_priority
        with budget.unlimited():
            market = reduced(_market(game, player, others, rule))
        self._searches = [WithholdingTree(part) for part in sorted(market.parts(), key=lambda part: len(part.central))]

    def best(self, current: int) -> Withheld:
        """Keep `current` unless a set is strictly better. No single pair of such a set can be revealed at no loss.

        When the budget runs out the bound may exceed the value, and a later call goes on from there.
        """
        searches, pairs = self._searches, self._by_priority
        held = 0
        with budget.unlimited():
            for search in searches:
                held += search.start_from({rank for rank in search.market.own if current >> pairs[rank] & 1})
        with suppress(budget.OutOfBudget):
            for search in searches:
                search.run()
        bound = sum(search.bound for search in searches)
        if sum(search.value for search in searches) == held:
            return Withheld(current, held, bound)
        with budget.unlimited():
            for search in searches:
                search.withheld, search.value = _fewest(search.market, search.withheld, search.value)
        hidden = mask_of(pairs[rank] for search in searches for rank in search.withheld)
        return Withheld(hidden, sum(search.value for search in searches), bound)


def _market(game: Game, player: int, others: int, rule: PriorityRule) -> SwapMarket:
    by_priority, rational = game.by_priority, rule == "central_ir"
    rank = {pair: place for place, pair in enumerate(by_priority)}
    owner = [game.owner[pair] for pair in by_priority]
    ends = ([rank[pair] for pair in members(cycle.mask)] for cycle in game.cycles if not cycle.mask & others)
    edges = sorted({(min(both), max(both)) for both in ends})
    pairs = sorted(set(chain.from_iterable(edges)))
    elsewhere = adjacency((one, other) for one, other in edges if rational and owner[one] == owner[other] != player)
    return SwapMarket(
        own=tuple(pair for pair in pairs if owner[pair] == player),
        rivals=tuple(pair for pair in pairs if owner[pair] != player),
        guaranteed=tuple(sorted(Cover(elsewhere, sorted(elsewhere)).mate)),
        central=tuple((one, other) for one, other in edges if rule != "agent" or owner[one] != owner[other]),
        internal=tuple((one, other) for one, other in edges if owner[one] == owner[other] == player),
        rational=rational,
    )


def _fewest(market: SwapMarket, withheld: set[int], value: int) -> tuple[set[int], int]:
    """A small set that gives at least `value`, and what it gives."""
    while withheld:
        singles = [{pair} for pair in sorted(withheld)]
        doubles = [set(edge) for edge in market.internal if withheld.issuperset(edge)]
        size = len(withheld)
        for revealed in (set(withheld), *singles, *doubles):
            if revealed <= withheld and (payoff := market.payoff(withheld - revealed)) >= value:
                withheld, value = withheld - revealed, payoff
        if len(withheld) == size:
            break
    smaller = chain.from_iterable(combinations(market.own[::-1], size) for size in range(len(withheld)))
    for pairs in islice(smaller, _SMALL_SETS):
        if (payoff := market.payoff(pairs)) >= value:
            return set(pairs), payoff
    return withheld, value
