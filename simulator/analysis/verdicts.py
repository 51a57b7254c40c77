"""The equilibrium check, apart from any dynamics."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

from kegsim.agents.stage_game import Moves, StageGame
from kegsim.game import budget
from kegsim.game.exchanges import EXTERNAL, Matching, internal, joined, owned, used
from kegsim.game.game import Figure, Game
from kegsim.game.replies.responder import Reply, Responder
from kegsim.game.rules import KnownTies
from kegsim.game.scores import Score
from kegsim.game.ties import lexicographic_scores

Status = Literal["yes", "no", "unknown"]

# Work for each player in the first search for a deviation.
_FIRST_LOOK = 1.0
# What is left of this work then goes on finding the first player's best.
_WHOLE_CHECK = 16.0


@dataclass(frozen=True)
class Verdict:
    """`yes` is proved. `no` comes with the player and its reply, unless the matching is no outcome.

    `estimate` is what samples of a lottery suggest where nothing is proved.
    """

    status: Status
    player: int | None = None
    reply: Reply | None = None
    estimate: Status | None = None
    #: Whether every earlier player is proved not to gain.
    first: bool = True
    #: No player gains more than this by deviating.
    gain_bound: Figure | None = None


def _verdict(replies: Iterable[tuple[int, Reply]]) -> Verdict:
    verdict = Verdict("yes")
    for player, reply in replies:
        if reply.move is not None and not reply.estimated:
            return Verdict("no", player, reply, first=verdict.status == "yes")
        if reply.move is not None and verdict.reply is None:
            verdict = Verdict("unknown", player, reply, "no")
        elif verdict.reply is None and reply.bound > reply.utility:
            verdict = Verdict("unknown")
        elif verdict.status == "yes" and reply.estimated:
            verdict = Verdict("unknown", estimate="yes")
    return verdict


def check_moves(arena: StageGame, moves: Moves, players: Iterable[int]) -> Verdict:
    """Players after the first who gains are not searched, so their gains get a quicker, wider bound."""
    players = list(players)
    verdict = _verdict((player, arena.check(player, moves)) for player in players)
    return replace(verdict, gain_bound=max((arena.gain_bound(player, moves) for player in players), default=0))


class Referee:
    """Judges matchings of the paper's game. The agent's real order of scores may be given as `agent`."""

    def __init__(self, game: Game, ties: KnownTies, agent: list[Score] | None = None) -> None:
        self.game = game
        self.responder = Responder(game, ties)
        by_rule = lexicographic_scores(game, self.responder.order) if ties == "lexicographic" else [game.welfare]
        self.agent = agent or by_rule
        #: Called after each search with the player, its gain found, and a bound on its gain.
        self.watch: Callable[[int, Figure, Figure], None] = lambda player, gain, bound: None
        self._smallest_first = game.smallest_first(player for player in game.players if game.pairs_of[player])

    def answer(self, matching: Matching) -> Matching:
        return self.game.any_best(*self.agent, owner=EXTERNAL, taken=used(internal(matching)))

    def as_outcome(self, matching: Matching) -> Matching:
        """The matching itself if the agent could have picked its external part, else with the agent's."""
        answer, external = self.answer(matching), owned(matching, EXTERNAL)
        if all(score.total(external) == score.total(answer) for score in self.agent):
            return matching
        return joined(internal(matching), answer)

    def reply(self, player: int, matching: Matching, any_gain: bool = False) -> Reply:
        own = owned(matching, player)
        taken = used(internal(matching)) & ~used(own)
        utility = self.game.utility[player].total(matching)
        reply = self.responder.reply(player, taken, utility, own, any_gain)
        self.watch(player, reply.utility - utility, reply.bound - utility)
        return reply

    def decide(self, matching: Matching) -> Verdict:
        """The verdict, with whichever deviation is found first."""
        try:
            if self.as_outcome(matching) != matching:
                return Verdict("no")
        except budget.OutOfBudget:
            return Verdict("unknown")
        if self.game.pairwise:
            return self._in_order(matching)
        # A large player's exact reply can take very long, and anyone's deviation settles the verdict.
        work = _FIRST_LOOK
        while True:
            with budget.limited() as look:
                verdict = self._any_deviation(matching, work)
            # If no search came near its limit, more would not help: the exchanges are too many for any proof.
            if verdict.status != "unknown" or budget.spent() or look.spent < work / 2:
                return verdict
            work *= 2

    def check(self, matching: Matching, prove_best: bool = False) -> Verdict:
        """The verdict, with the first player's best deviation if the work allowed finds it."""
        with budget.limited() as deciding:
            verdict = self.decide(matching)
        if verdict.reply is None or self.game.pairwise:
            return verdict
        with budget.limited(work=None if prove_best else max(_WHOLE_CHECK - deciding.spent, _FIRST_LOOK)):
            return self._in_order(matching)

    def _in_order(self, matching: Matching) -> Verdict:
        return _verdict((player, self.reply(player, matching)) for player in self.game.players)

    def _any_deviation(self, matching: Matching, work: float | None = None) -> Verdict:
        def reply(player: int) -> tuple[int, Reply]:
            with budget.limited(work=work):
                return player, self.reply(player, matching, any_gain=True)

        return _verdict(map(reply, self._smallest_first))

    def is_stable(self, matching: Matching) -> bool:
        """The paper's test: nobody gains by another internal matching. Raises OutOfBudget if it cannot tell."""
        game = self.game
        if any(game.utility[p].total(matching) < game.alone_value(p) for p in self._smallest_first):
            return False
        verdict = self._any_deviation(matching)
        if verdict.status == "unknown":
            raise budget.OutOfBudget
        return verdict.status == "yes"
