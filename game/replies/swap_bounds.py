"""Polynomial bounds on what a province gets by withholding pairs from a centre that counts 2-way exchanges."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from kegsim.game.packing.cover import Cover, EssentialCover, adjacency
from kegsim.game.replies.swap_market import Edge, SwapMarket


class Relaxed(NamedTuple):
    bound: int
    withheld: set[int]


def reduced(market: SwapMarket) -> SwapMarket:
    """The market without exchanges that the centre never uses, whatever else the province withholds."""
    unused = outbid(market, market.promotable, market.undecided)
    return market.without(unused.difference(market.internal) if market.rational else unused)


def outbid(market: SwapMarket, exempt: Collection[int], uncertain: Collection[int]) -> set[Edge]:
    """The exchanges in which one pair is needed by pairs that come before the other, or both are needed.

    A pair is needed by a set of pairs if fewer of them can be covered without it. The `uncertain` pairs need nobody,
    since they may be withheld, and the `exempt` pairs may come before all others.
    """
    market.spend(4)
    neighbours = market.neighbours
    cover = EssentialCover(neighbours)
    found: set[Edge] = set()
    for pair in sorted(market.revealed.intersection(exempt)):
        cover.add(pair)
    for pair in market.order:
        if pair not in exempt:
            found.update((min(pair, other), max(pair, other)) for other in cover.needed(neighbours.get(pair, ())))
        if pair not in uncertain:
            cover.add(pair)
    needed = set(cover.needed(neighbours))
    return found.union(filter(needed.issuperset, market.central))


def out_of_reach(market: SwapMarket) -> set[int]:
    """Pairs that are served without the undecided ones, and on no alternating walk from one that comes earlier."""
    market.spend(2)
    mate = Cover(market.neighbours, [*sorted(market.revealed), *market.order], market.undecided).mate
    promoted = market.promotable
    reached: set[int] = set()
    at_risk: set[int] = set()
    for start in sorted(market.undecided, key=lambda pair: (pair not in promoted, pair)):
        queue = [start]
        for pair in queue:
            for other in market.neighbours[pair]:
                if other in mate and mate[other] not in reached:
                    reached.add(mate[other])
                    queue.append(mate[other])
        at_risk.update(pair for pair in queue if start in promoted or start < pair)
    return mate.keys() - at_risk


def outranking(market: SwapMarket) -> set[int]:
    """Rivals who win a scarce partner even if all the province's pairs compete for one and offer nothing."""
    market.spend(4)
    neighbours = market.neighbours
    cover = EssentialCover({p: [o for o in n if o not in market.undecided] for p, n in neighbours.items()})
    present = [pair for pair in market.order if pair in neighbours and pair not in market.undecided]
    for pair in present:
        cover.add(pair)
    scarce: set[int] = set()
    for pair in sorted(cover.needed(present), key=lambda pair: -len(neighbours[pair])):
        if scarce.isdisjoint(neighbours[pair]):
            scarce.add(pair)
    claims = {p: [o for o in n if o in scarce] for p, n in neighbours.items() if p not in scarce}
    order = [pair for pair in (*market.guaranteed, *sorted(market.promotable), *market.order) if pair in claims]
    return Cover(claims, order).mate.keys() - scarce - set(market.own)


def relaxation(market: SwapMarket) -> Relaxed | None:
    """The most that a matching gives the province if it covers those sure to be served; None if no matching does."""
    served = {*market.guaranteed, *market.revealed, *out_of_reach(market), *outranking(market)}
    own = set(market.own)
    external = [edge for edge in market.central if not own.issuperset(edge)]
    internal = [edge for edge in market.internal if market.revealed.isdisjoint(edge)]
    if market.rational:
        internal += [edge for edge in market.central if own.issuperset(edge)]
    first = _most_covered(market, external + internal, served)
    if first is None or not market.promotable:
        return first
    unused = outbid(market, (), own)
    second = _most_covered(market, [edge for edge in external if edge not in unused] + internal, market.revealed)
    return second and min(second, first, key=lambda relaxed: relaxed.bound)


def _most_covered(market: SwapMarket, edges: Iterable[Edge], served: Collection[int]) -> Relaxed | None:
    market.spend(2)
    own = set(market.own)
    mate = Cover(adjacency(edges), [*sorted(served), *market.own]).mate
    if any(pair not in mate for pair in served):
        return None
    at_home = {pair for pair in own if mate.get(pair) in own and market.revealed.isdisjoint((pair, mate[pair]))}
    return Relaxed(sum(pair in mate for pair in own), at_home)
