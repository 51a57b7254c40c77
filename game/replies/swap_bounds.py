"""Polynomial bounds on what a province gets by withholding pairs from a centre that counts 2-way exchanges."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from kegsim.game.packing.cover import Adjacency, Cover, adjacency
from kegsim.game.replies.swap_market import Edge, Market


class Relaxed(NamedTuple):
    bound: int
    withheld: set[int]


def reduced(market: Market) -> Market:
    """The market without exchanges that the centre never uses, whatever else the province withholds."""
    unused = outbid(market, market.promotable, market.undecided)
    return market.without(unused.difference(market.internal) if market.rational else unused)


def outbid(market: Market, exempt: Collection[int], uncertain: Collection[int]) -> set[Edge]:
    """The exchanges in which one pair is needed by pairs that come before the other, or both are needed.

    A pair is needed by a set of pairs if fewer of them can be covered without it. The `uncertain` pairs need nobody,
    since they may be withheld, and the `exempt` pairs may come before all others.
    """
    market.spend(4)
    neighbours = market.neighbours
    cover = _Needs(neighbours)
    found: set[Edge] = set()
    for pair in market.order:
        if pair not in exempt:
            found.update((min(pair, other), max(pair, other)) for other in cover.needed(neighbours.get(pair, ())))
        if pair not in uncertain:
            cover.add(pair)
    needed = set(cover.needed(neighbours))
    return found.union(filter(needed.issuperset, market.central))


def out_of_reach(market: Market) -> set[int]:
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


def outranking(market: Market) -> set[int]:
    """Rivals who win a scarce partner even if all the province's pairs compete for one and offer nothing."""
    market.spend(4)
    neighbours = market.neighbours
    cover = _Needs({p: [o for o in n if o not in market.undecided] for p, n in neighbours.items()})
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


def relaxation(market: Market) -> Relaxed | None:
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


def _most_covered(market: Market, edges: Iterable[Edge], served: Collection[int]) -> Relaxed | None:
    market.spend(2)
    own = set(market.own)
    mate = Cover(adjacency(edges), [*sorted(served), *market.own]).mate
    if any(pair not in mate for pair in served):
        return None
    at_home = {pair for pair in own if mate.get(pair) in own and market.revealed.isdisjoint((pair, mate[pair]))}
    return Relaxed(sum(pair in mate for pair in own), at_home)


class _Needs(Cover):
    """A cover that grows pair by pair, and tells which pairs it cannot do without."""

    def __init__(self, neighbours: Adjacency) -> None:
        self._graph = dict(neighbours)
        self._probe = -1
        super().__init__(self._graph, ())

    def add(self, pair: int) -> None:
        if pair not in self._closed:
            self._kept.add(pair)
            if pair not in self.mate:
                self._search(pair)

    def needed(self, pairs: Iterable[int]) -> list[int]:
        return [pair for pair in pairs if self._is_needed(pair)]

    def _is_needed(self, pair: int) -> bool:
        if pair in self._closed:
            return pair in self.barrier
        if pair not in self.mate:
            return False
        # A pair is needed if a newcomer with no other neighbour cannot be covered too.
        self._probe -= 1
        self._graph[self._probe] = [pair]
        self.add(self._probe)
        if self._probe not in self.mate:
            return True
        del self.mate[self._probe], self.mate[pair]
        if pair in self._kept:
            self._search(pair)
        return False
