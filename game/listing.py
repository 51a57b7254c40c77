"""List a graph's cycles or chains, where they are few enough."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kegsim.game import budget
from kegsim.game.arrays import Flags, Numbers, ranges
from kegsim.game.graph import Column, Graph, Subgraph

# A search for cycles may hold this many arcs of unfinished paths for each exchange that it may list.
_PATHS_AN_EXCHANGE = 30
_LARGEST_TABLE = 2**24


@dataclass(frozen=True, eq=False)
class Listed:
    """Exchanges side by side: `arcs[k, i]` is the k-th arc of exchange i, or `len(graph)` past its end."""

    graph: Graph
    arcs: Numbers

    @classmethod
    def joined(cls, graph: Graph, tables: Sequence[Numbers]) -> "Listed":
        tables = [table for table in tables if table.size]
        if len(set(map(len, tables))) == 1:
            return cls(graph, np.concatenate(tables, 1))
        arcs = np.full((max(map(len, tables), default=1), sum(table.shape[1] for table in tables)), len(graph))
        start = 0
        for table in tables:
            arcs[: len(table), start : start + table.shape[1]] = table
            start += table.shape[1]
        return cls(graph, arcs)

    def __len__(self) -> int:
        return int(self.arcs.shape[1])

    def keeping(self, exchanges: Flags | Numbers) -> "Listed":
        return Listed(self.graph, self.arcs.take(exchanges.nonzero()[0] if exchanges.dtype == bool else exchanges, 1))

    def sum(self, by_arc: np.ndarray) -> np.ndarray:
        """For each exchange, the total over its arcs. Flags add up to whether any is set."""
        padded = np.zeros(len(by_arc) + 1, dtype=by_arc.dtype)
        padded[:-1] = by_arc
        total: np.ndarray = padded.take(self.arcs[0])
        for arcs in self.arcs[1:]:
            total += padded.take(arcs)
        return total

    def columns(self, exchanges: Flags | Numbers | slice = slice(None)) -> list[Column]:
        arcs = self.arcs[:, exchanges]
        lengths = (arcs < len(self.graph)).sum(0).tolist()
        return [column[:length] for column, length in zip(zip(*arcs.tolist(), strict=True), lengths, strict=True)]

    def resources(self) -> Numbers:
        """Rows that hold the resources of each exchange, with `graph.resources` for none."""
        giver, target, shared = self.graph.padded
        donors = [shared.take(self.arcs)] if self.graph.network.shared_bit else []
        return np.concatenate([giver.take(self.arcs[:1]), target.take(self.arcs), *donors])

    def receivers(self) -> Numbers:
        """The same for the patients alone."""
        found: Numbers = self.graph.padded[1].take(self.arcs)
        return found

    @cached_property
    def lengths(self) -> Numbers:
        found: Numbers = (self.arcs < len(self.graph)).sum(0)
        return found

    @cached_property
    def is_chain(self) -> Flags:
        found: Flags = self.graph.giver[self.arcs[0]] < self.graph.resources
        return found

    @cached_property
    def external(self) -> Flags:
        return self.sum(self.graph.crosses)


#: Takes a table of paths and how many arcs may follow them, and gives the places of those that are worth keeping.
Sieve = Callable[[Numbers, int], Numbers]


def list_exchanges(
    graph: Graph, chains: bool, external: bool, most: int, arcs: Flags | None = None, sieve: Sieve | None = None
) -> Listed | None:
    """All the exchanges of one kind on these `arcs` that pass the `sieve`, or None if there are more than `most`.

    A cycle starts at its first pair.
    """
    limits = graph.limits(chains, external) * (True if arcs is None else arcs)
    if not limits.any():
        return Listed.joined(graph, [])
    allowed = Subgraph(graph, np.flatnonzero(limits))
    opening = graph.giver[allowed.arcs] < graph.resources if chains else allowed.source < allowed.target
    paths, longest = [allowed.arcs[opening]], int(limits.max(initial=0))
    found: list[Numbers] = []
    while len(paths[0]):
        budget.spend(1e-4 + 3e-8 * len(paths) * len(paths[0]))
        if sieve is not None:
            paths = list((table := np.array(paths)).take(sieve(table, longest - len(paths)), 1))
        exchanges = np.array(paths if chains else _closed(allowed, paths))
        if sieve is not None:
            exchanges = exchanges.take(sieve(exchanges, 0), 1)
        found.append(exchanges.compress(_valid(graph, exchanges, limits, external), 1))
        if sum(table.shape[1] for table in found) > most:
            return None
        if len(found[-1]) == longest:
            break
        # Without a sieve every path of a chain is a chain, so their number tells at once that there are too many.
        room = _PATHS_AN_EXCHANGE * most if sieve or not chains else 2 * len(paths) * most
        if allowed.count_leaving(graph.target[paths[-1]]) * len(paths) > room:
            return None
        paths = _extended(allowed, paths, chains)
    return Listed.joined(graph, found)


def _extended(allowed: Subgraph, paths: list[Numbers], chains: bool) -> list[Numbers]:
    graph = allowed.graph
    onward, origin = allowed.leaving(graph.target[paths[-1]])
    reached = allowed.target[onward]
    fresh = np.ones(len(onward), dtype=bool) if chains else reached > graph.source[paths[0]][origin]
    for arcs in paths[:-1]:
        fresh &= reached != graph.target[arcs][origin]
    origin = origin[fresh]
    return [*(arcs[origin] for arcs in paths), allowed.arcs[onward[fresh]]]


def _closed(allowed: Subgraph, paths: list[Numbers]) -> list[Numbers]:
    """The paths with each arc that leads back to their start."""
    graph = allowed.graph
    ends, wanted = graph.ends[allowed.arcs], graph.target[paths[-1]] * len(graph.owner) + graph.source[paths[0]]
    closable = _among(wanted, ends, len(graph.owner) ** 2).nonzero()[0]
    wanted = wanted[closable]
    closing, origin = ranges(np.searchsorted(ends, wanted), np.searchsorted(ends, wanted, "right"))
    return [*(arcs[closable[origin]] for arcs in paths), allowed.arcs[closing]]


def _among(wanted: Numbers, present: Numbers, size: int) -> Flags:
    if size > _LARGEST_TABLE:
        return np.isin(wanted, present, kind="sort")
    table = np.zeros(size, dtype=bool)
    table[present] = True
    return table.take(wanted)


def _valid(graph: Graph, exchanges: Numbers, limits: Numbers, external: bool) -> Flags:
    valid = ~np.logical_or.reduce((limits < len(exchanges))[exchanges])
    if external:
        valid &= graph.crosses[exchanges].any(0)
    if graph.network.shared_bit:
        donors = np.sort(graph.donor[exchanges], 0)
        valid &= (donors[1:] != donors[:-1]).all(0)
    return np.asarray(valid)
