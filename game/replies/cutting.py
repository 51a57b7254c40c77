"""The best reply for any exchanges and objective.

CP-SAT picks the province's internal exchanges and an answer that would suit it. When the agent really has a better
answer, that answer becomes a constraint and the model is solved again.
"""

from functools import cached_property

from kegsim.game import budget
from kegsim.game.exchanges import Matching, owned, used
from kegsim.game.replies.search import Method, Search


class Cuts(Method):
    """It keeps the agent's answers, which are the cuts, from one run to the next."""

    def applies(self, search: Search) -> bool:
        return self.choice.agent is None

    @cached_property
    def _answers(self) -> list[Matching]:
        return [self.choice.answer(committed) for committed in (0, self.choice.committable)]

    def run(self, search: Search) -> None:
        from kegsim.game.packing import sat
        from kegsim.game.replies.outcomes import OutcomeModel

        choice = self.choice
        budget.spend(2e-5 * len(choice.external))
        outcomes = OutcomeModel(choice.game, choice.internal + choice.external, choice.scores)
        if search.avoid is not None:
            outcomes.model.add_bool_or(outcomes.differs(search.avoid, choice.player))
        utility = outcomes.variable(choice.utility)
        outcomes.model.maximize(utility)
        for answer in dict.fromkeys([*self._answers, choice.answer(used(search.best or ()))]):
            outcomes.require_at_least(answer)
        while not search.settled:
            outcomes.model.add_linear_constraint(utility, search.target + 1, search.bound)
            found = sat.solve(outcomes.model, outcomes.chosen, outcomes.magnitude)
            if found.finished:
                most = choice.utility.total(outcomes.matching(found.solutions[-1])) if found.solutions else 0
                search.cap(max(most, search.target))
            for columns in found.solutions[:-4:-1]:
                strategy = owned(outcomes.matching(columns), choice.player)
                self._answers.append(answer := choice.answer(used(strategy)))
                search.offer(strategy, choice.utility.total(strategy + answer))
                outcomes.require_at_least(answer)
            if not found.finished:
                raise budget.OutOfBudget
