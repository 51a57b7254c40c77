"""Which pairs a set of pairs cannot do without, if as many of the set as possible are to be matched."""

from collections.abc import Iterable

from kegsim.game.packing.cover import Adjacency, Cover


class Needs(Cover):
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
