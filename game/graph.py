"""A pool's arcs as the packing engine sees them: from pair to pair, with the resources that each uses."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from kegsim.game.arrays import Flags, Floats, Numbers, flags_of, ranges, whole_numbers
from kegsim.game.exchanges import Arc, Exchange
from kegsim.game.network import Network

Kind = TypeVar("Kind", np.int64, np.float64)

#: The arcs of one exchange in the direction of donation, as positions in a graph.
Column = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Graph:
    """Arcs in order of source, target and donor.

    A resource is what can be used only once: a pair, an altruist, or a donor who serves several patients. An arc
    uses its target, its `giver` if that is an altruist, and its `shared` donor. `resources` stands for none.
    """

    network: Network
    source: Numbers
    target: Numbers
    donor: Numbers
    weight: Numbers
    giver: Numbers
    shared: Numbers
    owner: Numbers
    resources: int

    @classmethod
    def of(cls, network: Network) -> "Graph":
        pool, resources = network.pool, len(network.owner) + len(network.shared_bit)
        served = [(number, pair) for number, donor in enumerate(pool.donors) for pair in donor.pairs]
        donor, source = np.array(served, dtype=np.int64).reshape(-1, 2).T
        first = np.array(pool.first_arc)
        rows, origin = ranges(first[donor], first[donor + 1])
        donor, source = donor.take(origin), source.take(origin)
        target, weight = pool.arcs["patient"].take(rows).astype(np.int64), whole_numbers(pool.arcs["weight"].take(rows))
        resource_of = np.full(len(pool.donors), resources)
        resource_of[list(network.shared_bit)] = np.arange(len(network.owner), resources)
        altruist = np.array([pair.altruist for pair in pool.pairs], dtype=bool)
        giver = np.where(altruist[source], source, resources)
        owner = np.array(network.owner, dtype=np.int64)
        graph = cls(network, source, target, donor, weight, giver, resource_of[donor], owner, resources)
        order = np.argsort(graph.ends, kind="stable")
        graph = graph.keeping(order[(source != target)[order] & ~altruist[target[order]]])
        return graph if network.every_donor or len(served) == len(pool.pairs) else graph._without_spare_donors()

    def _without_spare_donors(self) -> "Graph":
        """Of a pair's unshared donors who suit one patient, keep the one of the highest weight."""
        unshared = np.flatnonzero(self.shared == self.resources)
        rank = np.unique(self.weight[unshared], return_inverse=True)[1]
        unshared = unshared[np.lexsort((-rank, self.ends[unshared]))]
        kept = np.ones(len(self), dtype=bool)
        kept[unshared[np.diff(self.ends[unshared], prepend=-1) == 0]] = False
        return self.keeping(kept)

    def __len__(self) -> int:
        return len(self.source)

    def keeping(self, arcs: Flags | Numbers) -> "Graph":
        names = ("source", "target", "donor", "weight", "giver", "shared")
        return replace(self, **{name: getattr(self, name)[arcs] for name in names})

    def touching(self, resources: Flags) -> Flags:
        """Which arcs need one of these resources. The flags include one for none, which must be off."""
        found: Flags = resources.take(self.source) | resources.take(self.target)
        return found | resources.take(self.shared) if self.network.shared_bit else found

    def flags(self, mask: int) -> Flags:
        return flags_of(mask & (1 << self.resources) - 1, self.resources + 1)

    def without(self, taken: int) -> "Graph":
        return self.keeping(~self.touching(self.flags(taken)))

    def per_arc(self, by_resource: NDArray[Kind]) -> NDArray[Kind]:
        """For each arc, the total of the resources that it uses."""
        found: NDArray[Kind] = by_resource.take(self.target) + by_resource.take(self.giver)
        return found + by_resource.take(self.shared) if self.network.shared_bit else found

    @cached_property
    def padded(self) -> Numbers:
        """Rows for `giver`, `target` and `shared`, with one more arc that uses nothing."""
        return np.concatenate([[self.giver, self.target, self.shared], [[self.resources]] * 3], 1)

    @cached_property
    def fingerprints(self) -> Numbers:
        """A scrambled number for each arc, so that a sum of them tells columns apart."""
        return np.random.default_rng(0).integers(2**63, size=len(self))

    @cached_property
    def ends(self) -> Numbers:
        return self.source * len(self.owner) + self.target

    @cached_property
    def rows(self) -> Numbers:
        """Each arc's row in the pool's columns."""
        return self.network.pool.arcs.links().searchsorted(self.donor << 32 | self.target)

    @cached_property
    def crosses(self) -> Flags:
        found: Flags = self.owner[self.source] != self.owner[self.target]
        return found

    @cached_property
    def patients(self) -> int:
        """How many pairs could receive. No matching has more exchanges or transplants."""
        return int(np.count_nonzero(np.bincount(self.target)))

    def limits(self, chains: bool, external: bool) -> Numbers:
        """For each arc, the longest exchange of this kind that it may be in; 0 if it may be in none."""
        rules, players = self.network.rules, range(len(self.network.pool.players))
        of_pair = np.array([rules.limit(player, chains, external) for player in players])[self.owner]
        allowed = (external | ~self.crosses) & (chains | (self.giver == self.resources))
        found: Numbers = np.minimum(of_pair[self.source], of_pair[self.target]) * allowed
        return found

    def arc(self, arc: int) -> Arc:
        return Arc(self.source.item(arc), self.target.item(arc), self.weight.item(arc), self.donor.item(arc))

    def position(self, arc: Arc) -> int:
        first = int(self.ends.searchsorted(arc.source * len(self.owner) + arc.target))
        return next(at for at in range(first, len(self)) if self.arc(at) == arc)

    def exchange(self, column: Column) -> Exchange:
        return self.network.exchange(tuple(map(self.arc, column)))


class Subgraph:
    """Some of a graph's arcs, by source. `arcs` holds their positions in the graph."""

    def __init__(self, graph: Graph, arcs: Numbers) -> None:
        self.graph = graph
        self.arcs = arcs
        self.source, self.target = graph.source[arcs], graph.target[arcs]
        self.first_from = np.searchsorted(self.source, np.arange(len(graph.owner) + 1))

    def leaving(self, pairs: Numbers) -> tuple[Numbers, Numbers]:
        """The arcs from these pairs, and for each the position of its pair."""
        return ranges(self.first_from[pairs], self.first_from[pairs + 1])

    @cached_property
    def _givers(self) -> tuple[Numbers, Numbers]:
        givers = np.flatnonzero(np.diff(self.first_from))
        return givers, self.first_from[givers]

    def best_from(self, values: Floats) -> Floats:
        """For each pair, the largest value of an arc that leaves it."""
        best, (givers, firsts) = np.full(len(self.first_from) - 1, -np.inf), self._givers
        best[givers] = np.maximum.reduceat(values, firsts)
        return best

    def count_leaving(self, pairs: Numbers) -> int:
        return int((self.first_from[pairs + 1] - self.first_from[pairs]).sum())
