"""Exact replies to `central` and `central_ir`, for `count` with 2-way exchanges."""

import math

from kegsim.agents.centre import Centre
from kegsim.game import budget
from kegsim.game.exchanges import Move
from kegsim.game.replies.responder import Reply
from kegsim.game.replies.withheld_swaps import WithheldSwaps

# Under central_ir a large province's proof is often quick and otherwise out of reach, so it gets the budget of
# this many searches instead of the solver's.
_SEARCHES = 5


class SwapReplies:
    """Keeps one search for each choice that a province faces, so that a later turn goes on from an earlier one."""

    def __init__(self, centre: Centre) -> None:
        self._centre = centre
        self._rule = centre.mechanism._priority_rule()
        self._choices: dict[tuple[int, int], WithheldSwaps] = {}
        self._given: dict[tuple[int, int], float] = {}

    def supports(self, player: int) -> bool:
        game = self._centre.game
        # Under central_ir, every province's matching at home bears on the selection.
        at_home = game.players if self._rule == "central_ir" else [player]
        return self._rule is not None and game.counts_swaps and not any(map(game.has_criteria, at_home))

    def reply(self, player: int, others: int, current: int) -> Reply:
        """The budget is for the choice, so asking again costs nothing unless it has been raised."""
        game, effort, key = self._centre.game, self._centre.effort, (player, others)
        if key not in self._choices:
            self._choices[key] = WithheldSwaps(game, game.by_priority, player, others, self._rule == "central_ir")
        small = (game.pairs_of[player] & game.matchable(taken=others)).bit_count() <= effort.exhaustive_pairs
        allowed = (effort.solver if small or self._rule == "central" else _SEARCHES * effort.search) or math.inf
        with budget.limited(work=allowed if allowed == math.inf else allowed - self._given.get(key, 0)):
            self._given[key] = allowed
            hidden, value, bound = self._choices[key].best(current)
        return Reply(None if hidden == current else Move(hidden=hidden), value, bound)
