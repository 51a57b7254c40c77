"""Commitments as sets of pairs kept back, so that one local search serves every design."""

from kegsim.agents.centre import Centre
from kegsim.agents.payoffs import Payoffs
from kegsim.game.exchanges import Matching, used
from kegsim.game.replies.search import Choice


class CommittedPayoffs(Payoffs):
    """A set stands for the best internal matching of those whom the agent would leave, if it lacked that set."""

    def __init__(self, centre: Centre, choice: Choice) -> None:
        super().__init__(centre, choice.player, choice.taken)
        self._choice = choice
        self._strategies: dict[int, Matching] = {}

    def relevant(self) -> int:
        return self._choice.committable & self.game.everyone

    def strategy(self, hidden: int) -> Matching:
        taken = used(self.selection(hidden)) | ~self._choice.committable & self.game.resources_of(self.player)
        if taken not in self._strategies:
            self._strategies[taken] = self.game.any_best(self._choice.utility, owner=self.player, taken=taken)
        return self._strategies[taken]

    def __call__(self, hidden: int) -> int:
        strategy, choice = self.strategy(hidden), self._choice
        if choice.answers_stand and not hidden & ~used(strategy):
            return choice.utility.total(strategy + self.selection(hidden))
        return choice.worth(strategy)

    def selection(self, hidden: int) -> Matching:
        return self._choice.answer(hidden)

    def decisive(self, hidden: int) -> int:
        return (used(self.selection(hidden)) if self._choice.answers_stand else ~hidden) & self.relevant()
