"""The columns of a relaxation, in the order of its linear program."""

from itertools import count

import numpy as np

from kegsim.game.arrays import Flags, Numbers
from kegsim.game.graph import Graph
from kegsim.game.listing import Listed


class Columns:
    """`worth[k, i]` is column i's value by score k. An artificial column has no arcs and no worth."""

    def __init__(self, graph: Graph, scores: int) -> None:
        self.graph = graph
        self.listed = Listed.joined(graph, [])
        self.worth = np.zeros((scores, 0), dtype=np.int64)
        self._present: set[int] = set()

    def __len__(self) -> int:
        return len(self.listed)

    @property
    def real(self) -> Flags:
        found: Flags = self.listed.arcs[0] < len(self.graph)
        return found

    def _fingerprints(self, columns: Listed) -> list[int]:
        """If two ever clashed, a column would be left out. That can weaken a bound, but not make it false."""
        found: list[int] = columns.sum(self.graph.fingerprints).tolist()
        return found

    def add(self, found: Listed, worth: Numbers) -> tuple[Listed, Numbers]:
        """Add those that are not here yet, each once, and return them."""
        places = dict(zip(self._fingerprints(found), count()))
        if len(places) < len(found) or not self._present.isdisjoint(places):
            new = np.array([at for key, at in places.items() if key not in self._present], dtype=np.int64)
            found, worth = found.keeping(new), worth.take(new, 1)
        self._present.update(places)
        self._append(found.arcs, worth)
        return found, worth

    def add_artificial(self) -> None:
        self._append(np.array([[len(self.graph)]]), np.zeros((len(self.worth), 1), dtype=np.int64))

    def _append(self, arcs: Numbers, worth: Numbers) -> None:
        self.listed = Listed.joined(self.graph, [self.listed.arcs, arcs])
        self.worth = np.concatenate([self.worth, worth], 1)

    def delete(self, places: Numbers) -> None:
        self._present.difference_update(self._fingerprints(self.listed.keeping(places)))
        self.listed = Listed(self.graph, np.delete(self.listed.arcs, places, 1))
        self.worth = np.delete(self.worth, places, 1)

    def resources(self, places: Numbers | list[int]) -> Numbers:
        """A table of what these columns use, with `graph.resources` for none. A walk repeats some."""
        return self.listed.keeping(np.asarray(places, dtype=np.int64)).resources()

    def uses(self, places: list[int]) -> dict[int, list[int]]:
        """The same as a list for each column."""
        none, table = self.graph.resources, self.resources(places).T.tolist()
        return {at: [each for each in used if each != none] for at, used in zip(places, table, strict=True)}
