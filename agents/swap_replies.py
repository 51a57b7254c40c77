"""Exact replies to `central` and `central_ir`, for `count` with 2-way exchanges."""

from kegsim.agents.centre import Centre
from kegsim.game import budget
from kegsim.game.exchanges import Move
from kegsim.game.replies.responder import Reply
from kegsim.game.replies.withheld_swaps import WithheldSwaps


class SwapReplies:
    """Keeps one search for each choice that a province faces, so that a later turn goes on from an earlier one."""

    def __init__(self, centre: Centre) -> None:
        self._centre = centre
        self._rule = centre.mechanism._priority_rule()
        self._choices: dict[tuple[int, int], WithheldSwaps] = {}

    def supports(self, player: int) -> bool:
        game = self._centre.game
        # Under central_ir, every province's matching at home bears on the selection.
        at_home = game.players if self._rule == "central_ir" else [player]
        return self._rule is not None and game.counts_swaps and not any(map(game.has_criteria, at_home))

    def reply(self, player: int, others: int, current: int) -> Reply:
        game, key = self._centre.game, (player, others)
        if key not in self._choices:
            self._choices[key] = WithheldSwaps(game, player, others, self._rule or "central")
        pairs = game.pairs_of[player] & game.matchable(taken=others)
        with budget.limited(work=self._centre.work_left(key, pairs)):
            hidden, value, bound = self._choices[key].best(current)
        return Reply(None if hidden == current else Move(hidden=hidden), value, bound)
