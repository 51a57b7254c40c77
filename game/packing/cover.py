"""Cover vertices in order of priority, by Edmonds' alternating search.

The sets of vertices that a matching can cover form a matroid, so taking them greedily is optimal for
any non-negative vertex weights. The searches that fail give the Gallai-Edmonds decomposition, which
no library exposes.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

Adjacency = Mapping[int, Sequence[int]]


def adjacency(edges: Iterable[tuple[int, int]]) -> dict[int, list[int]]:
    neighbours: dict[int, list[int]] = {}
    for one, other in edges:
        neighbours.setdefault(one, []).append(other)
        neighbours.setdefault(other, []).append(one)
    return neighbours


def components(vertices: Iterable[int], neighbours: Adjacency) -> list[list[int]]:
    left = set(vertices)
    found = []
    for start in sorted(left):
        if start in left:
            left.remove(start)
            component = [start]
            for vertex in component:
                fresh = [other for other in neighbours.get(vertex, ()) if other in left]
                left.difference_update(fresh)
                component += fresh
            found.append(component)
    return found


class Cover:
    """A matching that covers each vertex of `order` unless that would uncover an earlier one.

    `missable` holds the vertices of `order` that some equally large cover leaves out, and `barrier`
    their other neighbours.
    """

    def __init__(self, neighbours: Adjacency, order: Iterable[int], absent: Iterable[int] = ()) -> None:
        self.mate: dict[int, int] = {}
        self.missable: set[int] = set()
        self.barrier: set[int] = set()
        self._neighbours = neighbours
        self._closed = set(absent)
        self._kept: set[int] = set()
        for root in order:
            if root not in self._closed:
                self._kept.add(root)
                if root not in self.mate:
                    self._search(root)

    def _search(self, root: int) -> None:
        mate, closed, kept = self.mate, self._closed, self._kept
        parent: dict[int, int] = {}
        base = {root: root}
        outer = {root}
        queue = [root]
        for vertex in queue:
            if vertex not in kept:
                self._flip(mate.pop(vertex), parent)
                return
            for other in self._neighbours.get(vertex, ()):
                if other in closed:
                    continue
                if other not in base:
                    parent[other] = vertex
                    partner = mate.get(other)
                    if partner is None:
                        self._flip(other, parent)
                        return
                    base[other], base[partner] = other, partner
                    outer.add(partner)
                    queue.append(partner)
                elif other in outer and _find(base, vertex) != _find(base, other):
                    fresh = self._contract(vertex, other, base, parent, outer)
                    outer.update(fresh)
                    queue += fresh
        # No later search can get through a tree that failed.
        closed.update(base)
        self.missable |= outer
        self.barrier |= base.keys() - outer

    def _contract(
        self, one: int, other: int, base: dict[int, int], parent: dict[int, int], outer: set[int]
    ) -> list[int]:
        """Shrink the blossom that the edge closes; return the vertices that become outer."""
        mate = self.mate
        top = _find(base, one)
        path = {top}
        while top in mate:
            top = _find(base, parent[mate[top]])
            path.add(top)
        top = _find(base, other)
        while top not in path:
            top = _find(base, parent[mate[top]])
        inside: list[int] = []
        for vertex, across in ((one, other), (other, one)):
            while _find(base, vertex) != top:
                parent[vertex] = across
                across = mate[vertex]
                inside += (vertex, across)
                vertex = parent[across]
        for vertex in inside:
            base[_find(base, vertex)] = top
        return [vertex for vertex in inside if vertex not in outer]

    def _flip(self, end: int | None, parent: dict[int, int]) -> None:
        while end is not None:
            previous = parent[end]
            onward = self.mate.get(previous)
            self.mate[end], self.mate[previous] = previous, end
            end = onward


class EssentialCover(Cover):
    """A cover that grows pair by pair. It tells which pairs are essential: fewer can be covered without one."""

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


def _find(base: dict[int, int], vertex: int) -> int:
    while base[vertex] != vertex:
        base[vertex] = base[base[vertex]]
        vertex = base[vertex]
    return vertex


def left_out(
    vertices: Sequence[int], neighbours: Adjacency, group: Mapping[int, int], claim: Callable[[int, int], Any]
) -> set[int]:
    """The vertices that a maximum matching leaves out when it serves the strongest claims.

    `claim(g, k)` is the strength of group g's claim to a k-th covered vertex, and falls as k grows.
    A maximum matching leaves out one vertex in each missable component that the barrier does not
    serve, so the weakest claims are matched to those components.
    """
    cover = Cover(neighbours, vertices)
    blocks = components(cover.missable, neighbours)
    first_block = max(vertices, default=0) + 1
    block_of = {vertex: first_block + index for index, block in enumerate(blocks) for vertex in block}
    edges = {(v, block_of[w]) for v in cover.barrier for w in neighbours[v] if w in block_of}
    slots = []
    for name in sorted({group[vertex] for vertex in cover.missable}):
        own = [vertex for vertex in vertices if group[vertex] == name]
        reachable = {block_of[vertex] for vertex in own if vertex in block_of}
        slots += [(claim(name, len(own) - lost), name, reachable) for lost in range(len(reachable))]
    slots.sort(key=lambda slot: slot[:2])
    numbered = dict(enumerate(slots, first_block + len(blocks)))
    edges.update((number, block) for number, slot in numbered.items() for block in slot[2])
    mate = Cover(adjacency(sorted(edges)), [*sorted(cover.barrier), *numbered]).mate
    return {
        next(vertex for vertex in blocks[mate[number] - first_block] if group[vertex] == name)
        for number, (_, name, _) in numbered.items()
        if number in mate
    }
