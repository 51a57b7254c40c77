"""For long chains: the best matching if exchanges could be of any length, which is an assignment problem.

It bounds the optimum. Where chains are long, patching its exchanges often meets that bound, as Karp's method does for
tours (SIAM Journal on Computing 8, 1979).
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from kegsim.game import budget, streams
from kegsim.game.arrays import Numbers
from kegsim.game.graph import Column
from kegsim.game.packing.catalogue import Catalogue, Values

_MOST_PAIRS = 5000
# Patching gives up after this many tries for each pair without progress.
_TRIES_A_PAIR = 10


class Assignment:
    """Each pair gives to one. A pair that gives to itself is unmatched, and one that gives to an altruist ends a chain.

    The costs are whole numbers far inside the range of a float, so all sums are exact.
    """

    def __init__(self, catalogue: Catalogue, objective: Values, arcs: Numbers) -> None:
        self._graph, self._arcs, self._gains = catalogue.graph, arcs, objective.arcs[arcs]
        pairs, ends = np.unique([self._graph.source[arcs], self._graph.target[arcs]], return_inverse=True)
        self._source, self._target = ends.reshape(2, -1)
        budget.spend(1e-3 + 1e-7 * len(pairs) ** 2)
        self._worth = np.full((len(pairs), len(pairs)), -np.inf)
        np.maximum.at(self._worth, (self._source, self._target), self._gains)
        np.fill_diagonal(self._worth, 0)
        self._altruists: list[int] = np.isin(pairs, self._graph.giver[arcs]).nonzero()[0].tolist()
        self._worth[:, self._altruists] = 0
        self._givers, self._gives = linear_sum_assignment(self._worth, maximize=True)
        self.bound = int(self._worth[self._givers, self._gives].sum())

    @classmethod
    def of(cls, catalogue: Catalogue, objective: Values, taken: int) -> "Assignment | None":
        """None if the objective is not a sum over arcs, or the pool is too large."""
        graph = catalogue.graph
        arcs = np.flatnonzero(catalogue.arcs & ~graph.touching(graph.flags(taken)))
        fits = len(arcs) and len(np.union1d(graph.source[arcs], graph.target[arcs])) <= _MOST_PAIRS
        return cls(catalogue, objective, arcs) if fits and not any(objective.per_exchange) else None

    def patched(self, longest_cycle: int, longest_chain: int) -> list[Column]:
        """Exchanges of these lengths at most that share no pair. They may break the game's other rules."""
        self._patch(longest_cycle, longest_chain)
        source, target = self._source, self._target
        chosen = (self._gives[source] == target) & (self._gains == self._worth[source, target])
        arc_from = dict(zip(source[chosen].tolist(), self._arcs[chosen].tolist(), strict=True))
        columns = []
        for is_chain, givers in self._exchanges():
            if is_chain or len(givers) <= longest_cycle:
                columns.append(tuple(arc_from[giver] for giver in givers[: longest_chain if is_chain else None]))
        return columns

    def _exchanges(self) -> Iterator[tuple[bool, list[int]]]:
        """Whether each is a chain, and those who give in it. A cycle starts at its first pair."""
        gives, left = self._gives.tolist(), [True] * len(self._gives)

        def onward(pair: int) -> list[int]:
            path = []
            while left[pair]:
                left[pair] = False
                path.append(pair)
                pair = gives[pair]
            return path

        for altruist in self._altruists:
            left[altruist] = False
        for altruist in self._altruists:
            if patients := onward(gives[altruist]):
                yield True, [altruist, *patients[:-1]]
        for pair, patient in enumerate(gives):
            if left[pair] and patient != pair:
                yield False, onward(pair)

    def _patch(self, longest_cycle: int, longest_chain: int) -> None:
        """Let two donors swap patients where that costs nothing, which joins two exchanges or splits one."""

        def excess() -> int:
            sizes = [(is_chain, len(givers)) for is_chain, givers in self._exchanges()]
            return sum(max(n - longest_chain, 0) if is_chain else n * (n > longest_cycle) for is_chain, n in sizes)

        gives, worth, rng = self._gives, self._worth, streams.stream("patching")
        least, idle = excess(), 0
        while least and idle < _TRIES_A_PAIR * len(gives):
            budget.spend(2e-5 + 1e-7 * len(gives))
            one, now, idle = rng.randrange(len(gives)), worth[self._givers, gives], idle + 1
            others = np.flatnonzero(worth[one].take(gives) + worth[:, gives[one]] == now + now[one])
            if len(others := others[others != one]):
                swapped = [one, others[rng.randrange(len(others))]]
                gives[swapped] = gives[swapped[::-1]]
                if (found := excess()) > least:
                    gives[swapped] = gives[swapped[::-1]]
                elif found < least:
                    least, idle = found, 0
