"""The best commitment against an agent that draws lots, valued by its expectation as under a centre."""

from contextlib import suppress
from itertools import chain

from kegsim.agents.centre import Centre
from kegsim.game import budget
from kegsim.game.exchanges import Move, used
from kegsim.game.game import Figure
from kegsim.game.masks import subsets
from kegsim.game.replies.responder import Reply
from kegsim.game.replies.search import Choice


class LotteryReply:
    """Tries every set of pairs that the province could commit, and goes on from where its last budget ended."""

    def __init__(self, centre: Centre, choice: Choice, hidden: int) -> None:
        self._centre, self._choice, self._hidden = centre, choice, hidden
        self._best, self._estimated = Move(), False
        self._value: Figure = -1
        with budget.unlimited():
            self._ceiling: Figure = choice.most()
            self._sets = chain([used(choice.game.alone(choice.player))], subsets(choice.committable))

    def beating(self, utility: Figure, estimated: bool) -> Reply:
        with suppress(budget.OutOfBudget):
            while max(self._value, utility) < self._ceiling:
                budget.spend(1e-4)
                if (pairs := next(self._sets, None)) is None:
                    self._ceiling = self._value
                else:
                    with budget.overdrawn():
                        self._try(pairs)
        value = max(self._value, utility)
        move = self._best if value > utility else None
        return Reply(move, value, max(value, self._ceiling), estimated or self._estimated)

    def _try(self, pairs: int) -> None:
        choice, game = self._choice, self._choice.game
        others = choice.taken | choice.committable & ~pairs
        strategy = game.any_best(game.covering(pairs), choice.utility, owner=choice.player, taken=others)
        if used(strategy) == pairs:
            committed, total = choice.taken & ~self._hidden | pairs, choice.utility.total
            value = total(strategy) + self._centre.expected(total, self._hidden, committed)
            self._estimated |= self._centre.sampled(self._hidden, committed)
            if value > self._value:
                self._best, self._value = Move(strategy), value
