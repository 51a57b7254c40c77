"""A proved optimum of one score, from a search that leans towards a second but proves nothing about it."""

from kegsim.game.exchanges import Matching, joined
from kegsim.game.packing.branch_and_price import BranchAndPrice
from kegsim.game.packing.engine import Engine
from kegsim.game.packing.relaxation import Relaxation
from kegsim.game.scores import Question, Score

# Past these, the engine's own methods take over, without the leaning.
_LARGEST_WORTH = 2**20
_NODES = 2000


def best_leaning(engine: Engine, question: Question, leaning: Score) -> Matching | None:
    """As `engine.best`, among listed exchanges. Proving the best of the ties can take far longer than all the rest."""
    catalogue = engine.catalogues.of(question.owner, whole=True)
    goal, ties = catalogue.values(question.scores[0]), catalogue.values(leaning)
    sides = [goal, *(catalogue.values(floor.score) for floor in question.floors)]
    if len(question.scores) > 1 or not len(catalogue.listed) or max(side.largest for side in sides) > _LARGEST_WORTH:
        return engine.best(question)
    relaxation = Relaxation(catalogue, goal.then(ties), sides)
    restriction = relaxation.unrestricted(question.taken, question.at_home)
    for row, floor in enumerate(question.floors, relaxation.first_side + 1):
        restriction = restriction.within(row, lower=floor.least)
    search = BranchAndPrice(relaxation, restriction, [relaxation.first_side], fine=False)
    for nodes in range(1, _NODES):
        if search.best is not None:
            # Counting the best solution as the winner of its ties closes every node that could only tie with it.
            search.start_from((search.value - ties.lowest) // ties.span * ties.span + ties.highest, search.best)
        if search.bound <= search.value or search.run(nodes):
            return None if search.best is None else joined(map(engine.graph.exchange, search.best))
    return engine.best(question)
