"""A match run under a centralized mechanism: provinces withhold pairs, and match at home whoever is left."""

from collections import defaultdict

from kegsim.agents.centre import Centre
from kegsim.agents.payoffs import Payoffs
from kegsim.agents.play import Moves, Play, hidden_in
from kegsim.agents.withholding_search import WithholdingSearch
from kegsim.game import budget
from kegsim.game.exchanges import Matching, Move, joined, used
from kegsim.game.game import Figure
from kegsim.game.replies.responder import Reply
from kegsim.game.replies.withheld_swaps import WithheldSwaps


class Withholding(Play):
    def __init__(self, centre: Centre) -> None:
        super().__init__(centre)
        self._searches: dict[tuple[int, int], WithholdingSearch] = {}
        self._good_sets: dict[int, list[int]] = defaultdict(list)
        self._swaps: dict[tuple[int, int], WithheldSwaps] = {}

    def truthful(self, player: int) -> Move:
        return Move()

    def keeping(self, at_home: Matching) -> Move:
        return Move(hidden=used(at_home) & self.game.everyone)

    def outcome(self, moves: Moves) -> Matching:
        selected = self.centre.selection(hidden_in(moves))
        return joined(selected, *(self.game.alone(player, used(selected)) for player in self.game.players))

    def search(self, player: int, moves: Moves) -> WithholdingSearch:
        """One for each choice that a province faces, so that a later turn goes on from an earlier one."""
        others = hidden_in(moves) - moves[player].hidden
        if (player, others) not in self._searches:
            payoffs = Payoffs(self.centre, player, others)
            self._searches[player, others] = WithholdingSearch(payoffs, self._good_sets[player])
        return self._searches[player, others]

    def utility(self, player: int, moves: Moves) -> Figure:
        return self.search(player, moves).payoffs(moves[player].hidden)

    def reply(self, player: int, moves: Moves, to_play: bool = True) -> Reply:
        """Replies to `central` and `central_ir` have an exact method for `count` with 2-way exchanges."""
        game, rule, current = self.game, self.centre.mechanism._priority_rule(), moves[player].hidden
        # Under central_ir, every province's matching at home bears on the selection.
        at_home = game.players if rule == "central_ir" else [player]
        if rule is None or not game.counts_swaps or any(map(game.has_criteria, at_home)):
            return self.search(player, moves).reply(current, to_play)
        if (key := (player, others := hidden_in(moves) - current)) not in self._swaps:
            self._swaps[key] = WithheldSwaps(game, player, others, rule)
        with budget.limited(work=self.centre.work_left(key, game.pairs_of[player] & game.matchable(taken=others))):
            hidden, value, bound = self._swaps[key].best(current)
        return Reply(None if hidden == current else Move(hidden=hidden), value, bound)

    def most(self, player: int, moves: Moves) -> Figure:
        return self.search(player, moves).ceiling

    def estimated(self, player: int, moves: Moves) -> bool:
        return self.search(player, moves).payoffs.estimated
