"""A province's best reply when it knows only the probabilities of what the others commit."""

from collections.abc import Callable, Mapping
from fractions import Fraction

from kegsim.game import budget
from kegsim.game.exchanges import Matching, used
from kegsim.game.masks import members
from kegsim.game.replies.responder import Responder
from kegsim.game.replies.search import Choice

#: For each mask that the others may commit, its probability. All may be scaled by one positive factor.
Belief = Mapping[int, Fraction]


class UncertainReplies:
    """Exact expected worths for one province, by the responder's tie rule. Searches raise OutOfBudget if cut short."""

    def __init__(self, responder: Responder, player: int) -> None:
        self._responder, self._game, self._player = responder, responder.game, player
        self._utility = self._game.utility[player]
        self._choices: dict[int, Choice] = {}
        self._best_cases: dict[tuple[int, int], int] = {}

    def _choice(self, taken: int) -> Choice:
        if taken not in self._choices:
            self._choices[taken] = self._responder.choice(self._player, taken)
        return self._choices[taken]

    def worth(self, strategy: Matching, taken: int) -> int:
        return self._choice(taken).worth(strategy)

    def expected(self, strategy: Matching, belief: Belief) -> Fraction:
        return _mean(belief, lambda taken: self.worth(strategy, taken))

    def _best_if_told(self, current: Matching, taken: int) -> Matching:
        """A best reply to one mask: `current`, unless another is worth more."""
        reply = self._responder.reply(self._player, taken, self.worth(current, taken))
        if not reply.proved:
            raise budget.OutOfBudget
        return current if reply.move is None else reply.move.committed

    def quick_deviation(self, current: Matching, belief: Belief) -> Matching | None:
        """A strategy that beats `current`, among the best replies to single masks. None proves nothing."""
        options = [current, *(self._best_if_told(current, taken) for taken in belief)]
        best = max(options, key=lambda strategy: self.expected(strategy, belief))
        return None if best == current else best

    def best_deviation(self, current: Matching, belief: Belief) -> Matching | None:
        """The best of all strategies, or None if it is proved that none beats `current`.

        A node of the search holds the strategies that commit some pairs and leave others free. The agent's answers
        stay optimal while the province commits only pairs that none of them uses, so one matching finds the best such
        strategy. Each of the other strategies commits a pair that some answer uses, and goes to a child node.
        """
        game, player = self._game, self._player
        if_told = {taken: self.worth(self._best_if_told(current, taken), taken) for taken in belief}
        best, value = None, self.expected(current, belief)
        stack = [(0, 0)]
        while stack and value < _mean(belief, if_told.__getitem__):
            budget.spend(1e-4 * len(belief))
            committed, free = stack.pop()
            if self._at_home(committed, free) is None or self._bound(committed, belief, if_told) <= value:
                continue
            needed = used(exchange for taken in belief for exchange in self._choice(taken).answer(committed))
            strategy = self._at_home(committed, free | needed)
            if strategy is not None and (worth := self.expected(strategy, belief)) > value:
                best, value = strategy, worth
            for pair in members(needed & game.matchable(player, free)):
                stack.append((committed | 1 << pair, free))
                free |= 1 << pair
        return best

    def _at_home(self, committed: int, free: int) -> Matching | None:
        """The best internal matching that uses all of `committed` and none of `free`, if there is one."""
        found = self._game.any_best(self._game.covering(committed), self._utility, owner=self._player, taken=free)
        return None if committed & ~used(found) else found

    def _bound(self, committed: int, belief: Belief, if_told: Mapping[int, int]) -> Fraction:
        return _mean(belief, lambda taken: min(if_told[taken], self._best_case(committed, taken)))

    def _best_case(self, committed: int, taken: int) -> int:
        """What the province would get, with these pairs matched at home, if it chose the external exchanges too."""
        if (committed, taken) not in self._best_cases:
            game = self._game
            found = game.any_best(game.covering(committed), self._utility, taken=taken, at_home=committed)
            self._best_cases[committed, taken] = self._utility.total(found)
        return self._best_cases[committed, taken]


def _mean(belief: Belief, value: Callable[[int], int]) -> Fraction:
    return sum((probability * value(taken) for taken, probability in belief.items()), Fraction(0))
