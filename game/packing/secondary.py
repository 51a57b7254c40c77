"""Proved optima under floors on whole exchanges, from a search that is guided among ties by a secondary objective.

Proving which of the ties is best can take far longer than all the rest, so nothing is claimed about that.
"""

from collections.abc import Sequence

import numpy as np

from kegsim.game import limits
from kegsim.game.errors import InputError
from kegsim.game.exchanges import Matching, joined
from kegsim.game.listing import Listed, list_exchanges
from kegsim.game.packing.branch_and_price import BranchAndPrice, Level
from kegsim.game.packing.catalogue import Catalogue
from kegsim.game.packing.engine import PRICE_UNIT, DualPrices, Engine, Packer
from kegsim.game.packing.relaxation import Relaxation
from kegsim.game.scores import Floor, Question, Score

# Past these, the engine's own methods take over, without the secondary objective.
_LARGEST_WORTH = 2**20
_NODES = 2000


class SecondaryObjectiveSearch:
    """Some matching of internal exchanges must meet the floors, so that every question has an answer.

    Floors seldom cost much. So external chains are listed only if dual prices allow them in a matching that is worth
    `least`, which starts at the optimum and falls when an answer shows that it must.
    """

    def __init__(self, engine: Engine, scores: Sequence[Score], secondary: Score) -> None:
        self._engine, self._scores, self._secondary = engine, scores, secondary
        goal = scores[0]
        by_arcs = len(scores) == 1 and not (goal.whole or any(goal.per_exchange)) and len(engine.graph)
        self._prices = engine.prices(Question(scores)) if by_arcs else None
        self._least = goal.total(engine.best(Question(scores)) or ()) if self._prices else None
        self._catalogue = self._listed()

    def best_above(self, floors: Sequence[Floor]) -> Matching:
        while True:
            found = self._best_listed(Question(self._scores, floors=floors))
            better = self._scores[0].total(found) + 1
            if self._least is None or better >= self._least:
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

    def _best_listed(self, question: Question) -> Matching:
        catalogue = self._catalogue
        goal, ties = catalogue.values(question.scores[0]), catalogue.values(self._secondary)
        sides = [goal, *(catalogue.values(floor.score) for floor in question.floors)]
        if len(question.scores) == 1 and goal.largest and max(side.largest for side in sides) <= _LARGEST_WORTH:
            relaxation = Relaxation(catalogue, goal.then(ties), sides)
            restriction = relaxation.unrestricted()
            for row, floor in enumerate(question.floors, relaxation.first_side + 1):
                restriction = restriction.within(row, lower=floor.least)
            search = BranchAndPrice(relaxation, restriction, [Level(relaxation.first_side, ties.span)], fine=False)
            for nodes in range(1, _NODES):
                if search.best is not None:
                    # Counting the best solution as the winner of its ties closes every node that could only tie.
                    search.start_from((search.value - ties.lowest) // ties.span * ties.span + ties.highest, search.best)
                if search.bound <= search.value or search.run(nodes):
                    return joined(map(catalogue.graph.exchange, search.best or ()))
        return Packer(catalogue).best(question) or ()


def _require_listed(listed: Listed | None) -> Listed:
    if listed is None:
        raise InputError(
            f"this design judges whole exchanges, and there are over {limits.CYCLES:,} cycles, or chains from one "
            "altruist. Lower max_chain or max_cycle, or use a smaller pool."
        )
    return listed
