"""A bound for long chains: the best matching if exchanges could be of any length, which is an assignment problem."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from kegsim.game import budget
from kegsim.game.packing.catalogue import Catalogue, Values

_MOST_PAIRS = 5000


def bound_without_limits(catalogue: Catalogue, objective: Values, taken: int) -> int:
    """The costs are whole numbers far inside the range of a float, so the solver's sums are exact."""
    graph = catalogue.graph
    arcs = np.flatnonzero(catalogue.arcs & ~graph.touching(graph.flags(taken)))
    pairs, ends = np.unique([graph.source[arcs], graph.target[arcs]], return_inverse=True)
    if any(objective.per_exchange) or not 0 < len(pairs) <= _MOST_PAIRS:
        return objective.highest
    budget.spend(1e-3 + 1e-7 * len(pairs) ** 2)
    worth = np.full((len(pairs), len(pairs)), -np.inf)
    np.maximum.at(worth, tuple(ends.reshape(2, -1)), objective.arcs[arcs])
    # A pair that gives to itself is unmatched, and one that gives to an altruist ends a chain.
    np.fill_diagonal(worth, 0)
    worth[:, np.isin(pairs, graph.giver[arcs])] = 0
    return int(worth[linear_sum_assignment(worth, maximize=True)].sum())
