"""The best pairs to withhold from `central` or `central_ir`, for `count` with 2-way exchanges."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import chain, combinations, islice
from typing import NamedTuple

from kegsim.game import budget
from kegsim.game.game import Game
from kegsim.game.masks import mask_of, members
from kegsim.game.packing.cover import Cover, adjacency
from kegsim.game.replies.swap_bounds import reduced
from kegsim.game.replies.swap_market import Market
from kegsim.game.replies.swap_search import Search

# How many of the smallest sets are tried in place of a larger one that is as good.
_SMALL_SETS = 128


class Withheld(NamedTuple):
    """The pairs to withhold, the province's payoff from that, and a proved bound on its payoff from any set."""

    hidden: int
    value: int
    bound: int


def best_withheld(
    game: Game, by_priority: Sequence[int], player: int, others: int, current: int, rational: bool
) -> Withheld:
    """The province's best reply when the others withhold `others`, under `central_ir` if `rational`.

    It keeps `current` unless a set is strictly better. Then no single pair of that set can be revealed at no loss.
    When the budget runs out, the bound may exceed the value.
    """
    with budget.unlimited():
        market = reduced(_market(game, by_priority, player, others, rational))
        held = {rank for rank in market.own if current >> by_priority[rank] & 1}
        searches = [Search(part, held.intersection(part.own)) for part in market.parts()]
        before = sum(search.value for search in searches)
        for search in searches:
            search.step()
    with suppress(budget.OutOfBudget):
        for search in sorted(searches, key=lambda search: len(search.market.central)):
            search.run()
    bound = sum(search.bound for search in searches)
    if sum(search.value for search in searches) == before:
        return Withheld(current, before, bound)
    with budget.unlimited():
        found = [_fewest(search.market, search.withheld, search.value) for search in searches]
    hidden = mask_of(by_priority[rank] for withheld, _ in found for rank in withheld)
    return Withheld(hidden, sum(value for _, value in found), bound)


def _market(game: Game, by_priority: Sequence[int], player: int, others: int, rational: bool) -> Market:
    rank = {pair: place for place, pair in enumerate(by_priority)}
    owner = [game.owner[pair] for pair in by_priority]
    ends = ([rank[pair] for pair in members(cycle.mask)] for cycle in game.cycles if not cycle.mask & others)
    edges = sorted({(min(both), max(both)) for both in ends})
    pairs = sorted(set(chain.from_iterable(edges)))
    elsewhere = adjacency((one, other) for one, other in edges if rational and owner[one] == owner[other] != player)
    return Market(
        own=tuple(pair for pair in pairs if owner[pair] == player),
        rivals=tuple(pair for pair in pairs if owner[pair] != player),
        guaranteed=tuple(sorted(Cover(elsewhere, sorted(elsewhere)).mate)),
        central=tuple(edges),
        internal=tuple((one, other) for one, other in edges if owner[one] == owner[other] == player),
        rational=rational,
    )


def _fewest(market: Market, withheld: set[int], value: int) -> tuple[set[int], int]:
    """A small set that gives at least `value`, and what it gives."""
    while withheld:
        singles = [{pair} for pair in sorted(withheld)]
        doubles = [set(edge) for edge in market.internal if withheld.issuperset(edge)]
        size = len(withheld)
        for revealed in (set(withheld), *singles, *doubles):
            if revealed <= withheld and (payoff := market.payoff(market.selection(withheld - revealed))) >= value:
                withheld, value = withheld - revealed, payoff
        if len(withheld) == size:
            break
    smaller = chain.from_iterable(combinations(market.own[::-1], size) for size in range(len(withheld)))
    for pairs in islice(smaller, _SMALL_SETS):
        if (payoff := market.payoff(market.selection(pairs))) >= value:
            return set(pairs), payoff
    return withheld, value
