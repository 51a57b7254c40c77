"""The best reply for any exchanges and objective.

CP-SAT picks her internal exchanges and an answer she would like. When the agent really has a better
answer, that answer becomes a constraint and the model is solved again.
"""

from kegsim.game import budget
from kegsim.game.exchanges import owned, used
from kegsim.game.packing import sat
from kegsim.game.replies.outcomes import OutcomeModel
from kegsim.game.replies.search import Choice, Search


def reply_by_cuts(choice: Choice, search: Search) -> None:
    outcomes = OutcomeModel(choice.game, choice.internal + choice.external, choice.scores)
    if search.avoid is not None:
        outcomes.model.add_bool_or(outcomes.differs(search.avoid, choice.player))
    utility = outcomes.variable(choice.utility)
    outcomes.model.maximize(utility)
    for committed in (0, outcomes.committable, used(search.best or ())):
        outcomes.require_at_least(choice.answer(committed))
    while not search.settled:
        outcomes.model.add_linear_constraint(utility, search.target + 1, search.bound)
        found = sat.solve(outcomes.model, outcomes.chosen)
        if found.finished:
            hoped = choice.utility.total(outcomes.matching(found.solutions[-1])) if found.solutions else 0
            search.cap(max(hoped, search.target))
        for columns in found.solutions[:-4:-1]:
            strategy = owned(outcomes.matching(columns), choice.player)
            answer = choice.answer(used(strategy))
            search.offer(strategy, choice.utility.total(strategy + answer))
            outcomes.require_at_least(answer)
        if not found.finished:
            raise budget.OutOfBudget
