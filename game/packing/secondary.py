"""Proved optima under floors on whole exchanges, from a search that is guided among ties by a secondary objective.

Proving which of the ties is best can take far longer than all the rest, so nothing is claimed about that.
"""

from collections.abc import Sequence

import numpy as np

from kegsim.game import limits
from kegsim.game.errors import InputError
from kegsim.game.exchanges import Matching, joined
from kegsim.game.listing import Listed, list_exchanges
from kegsim.game.packing.branch_and_price import BranchAndPrice, Level, Node
from kegsim.game.packing.catalogue import Catalogue
from kegsim.game.packing.engine import PRICE_UNIT, DualPrices, Engine, Packer
from kegsim.game.packing.relaxation import Relaxation, Restriction
from kegsim.game.scores import Floor, Question, Score

# Past these, the engine's own methods take over, without the secondary objective.
_LARGEST_WORTH = 2**20
_NODES = 2000


class _AnyTie(BranchAndPrice):
    """Only the first level of the objective counts. The second guides the linear programs, and may fall as it will."""

    def good_enough(self, bound: int) -> int:
        return bound - (bound - self.relaxation.objective.lowest) % self._levels[0].unit

    def _best_tie(self, value: int) -> int:
        return self.good_enough(value) + self._levels[0].unit - 1

    def _explore(self, restriction: Restriction, bound: int) -> list[Node]:
        """Nodes that tie get one bound, so the search goes deep. A solution wins its ties, which closes those nodes."""
        children = super()._explore(restriction, bound)
        if self.best is not None:
            self.value = self._best_tie(self.value)
        return [(child, self._best_tie(own)) for child, own in children]


class SecondaryObjectiveSearch:
    """Some matching of internal exchanges must meet the floors, so that every question has an answer.

    Each question must allow no more than the one before, whose optimum then bounds it.

    Floors seldom cost much. So external chains are listed only if dual prices allow them in a matching that is worth
    `least`, which starts at the optimum and falls when an answer shows that it must.
    """

    def __init__(self, engine: Engine, scores: Sequence[Score]) -> None:
        self._engine, self._scores = engine, scores
        goal = scores[0]
        by_arcs = len(scores) == 1 and not (goal.whole or any(goal.per_exchange)) and len(engine.graph)
        self._prices = engine.prices(Question(scores)) if by_arcs else None
        self._least = goal.total(engine.best(Question(scores)) or ()) if self._prices else None
        self._catalogue = self._listed()
        self._most: int | None = None

    def best_above(self, floors: Sequence[Floor], secondary: Score) -> Matching:
        while True:
            found = self._best_listed(Question(self._scores, floors=floors), secondary)
            better = self._scores[0].total(found) + 1
            if self._least is None or better >= self._least:
                self._most = better - 1
                return found
            self._least = better
            self._catalogue = self._listed()

    def _listed(self) -> Catalogue:
        graph, prices = self._engine.graph, self._prices
        if prices is None:
            return self._engine.catalogues.of(None, whole=True)
        tables = []
        for chains, external in ((False, False), (False, True), (True, False)):
            tables.append(_require_listed(list_exchanges(graph, chains, external, limits.CYCLES)).arcs)
        for altruist in np.unique(graph.giver[graph.giver < graph.resources]):
            arcs = np.flatnonzero((graph.giver == altruist) | (graph.giver == graph.resources))
            own = _require_listed(list_exchanges(graph.keeping(arcs), True, True, limits.CYCLES))
            tables.append(self._promising(Listed(graph, np.append(arcs, len(graph))[own.arcs]), prices).arcs)
        return Catalogue(graph, Listed.joined(graph, tables), [])

    def _promising(self, listed: Listed, prices: DualPrices) -> Listed:
        """No matching is worth more than all the prices, plus what one of its exchanges is worth above its own."""
        worth = self._engine.catalogues.of(None).values(self._scores[0]).arcs
        above = listed.sum(worth * PRICE_UNIT - listed.graph.per_arc(np.append(prices.by_resource, 0)))
        return listed.keeping(above >= (self._least or 0) * PRICE_UNIT - prices.spare - int(prices.by_resource.sum()))

    def _best_listed(self, question: Question, secondary: Score) -> Matching:
        catalogue = self._catalogue
        goal, ties = catalogue.values(question.scores[0]), catalogue.values(secondary)
        sides = [goal, *(catalogue.values(floor.score) for floor in question.floors)]
        if len(question.scores) == 1 and goal.largest and max(side.largest for side in sides) <= _LARGEST_WORTH:
            relaxation = Relaxation(catalogue, goal.then(ties), sides)
            restriction = relaxation.unrestricted()
            for row, floor in enumerate(question.floors, relaxation.first_side + 1):
                restriction = restriction.within(row, lower=floor.least)
            search = _AnyTie(relaxation, restriction, [Level(relaxation.first_side, ties.span)], fine=False)
            if self._most is not None:
                search.start_below(self._most * ties.span + ties.highest)
            if search.run(_NODES):
                return joined(map(catalogue.graph.exchange, search.best or ()))
        return Packer(catalogue).best(question) or ()


def _require_listed(listed: Listed | None) -> Listed:
    if listed is None:
        raise InputError(
            f"this design judges whole exchanges, and there are over {limits.CYCLES:,} cycles, or chains from one "
            "altruist. Lower max_chain or max_cycle, or use a smaller pool."
        )
    return listed
