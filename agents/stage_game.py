"""The game of one round, seen whole: what follows from the moves, and what each province could do better."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from kegsim.agents.centre import Centre, Effort
from kegsim.agents.committing import Committing
from kegsim.agents.play import Moves, Play, committed_in, hidden_in, with_move
from kegsim.agents.withholding import Withholding
from kegsim.game.errors import InputError
from kegsim.game.exchanges import Matching, Move, joined, owned, used
from kegsim.game.game import Figure, Game
from kegsim.game.masks import members
from kegsim.game.replies.responder import Reply
from kegsim.mechanisms.base import Mechanism

__all__ = ["Effort", "Moves", "StageGame", "with_move"]


class StageGame:
    """No behaviour sees this. `propose` gives what truthful provinces follow under a decentralized mechanism."""

    def __init__(
        self,
        game: Game,
        mechanism: Mechanism,
        seed: int,
        effort: Effort,
        propose: Callable[["StageGame"], Matching],
        expected_pairs: Sequence[Fraction] | None = None,
        outsiders: frozenset[int] = frozenset(),
    ) -> None:
        self._outsiders = outsiders
        self.game = game
        self.players = game.players
        self.mechanism = mechanism
        self.seed = seed
        self.centre = Centre(game, mechanism, seed, effort, expected_pairs or [Fraction(0)] * len(game.players))
        self.play: Play = Withholding(self.centre)
        if mechanism.traits.decentralized:
            self.play = Committing(self.centre, lambda: propose(self))
        self._replies: dict[tuple[int, Moves], Reply] = {}
        self._checks: dict[tuple[int, Moves], Reply] = {}

    def truthful(self, player: int) -> Move:
        """Withhold nothing; under a decentralized mechanism, commit its part of the programme's proposal."""
        return self.play.truthful(player)

    def internal_first(self, player: int) -> Move:
        """Match all that it can at home, and offer the rest."""
        return self.play.keeping(self.game.alone(player))

    def holding_at_home(self, player: int, held: int) -> Move:
        """Keep these pairs for use at home, and be truthful about the others."""
        if not (held and self.mechanism.traits.decentralized):
            return Move(hidden=held) if held else self.truthful(player)
        # Nothing is matched at home after the agent, so the held pairs get their chance at home now.
        moves = tuple(self.outside(p) if p in self._outsiders else self.truthful(p) for p in self.players)
        proposed = committed_in(moves)
        added = self.centre.selection(hidden_in(moves), used(proposed), self.centre.known_draw)
        followed = tuple(exchange for exchange in proposed + added if not exchange.mask & held)
        committed = joined(owned(followed, player), self.game.alone(player, used(followed)))
        return Move(committed, held & ~used(committed))

    def withheld(self, move: Move) -> list[str]:
        """The ids of the pairs that a move withholds or commits at home."""
        kept = (move.hidden | used(move.committed)) & self.game.everyone
        return sorted(self.game.pool.pairs[pair].id for pair in members(kept))

    def outside(self, player: int) -> Move:
        """Take no part in the programme."""
        at_home = self.internal_first(player).committed
        return Move(at_home, self.game.pairs_of[player] & ~used(at_home))

    def outcome(self, moves: Moves) -> Matching:
        return self.play.outcome(moves)

    def utility(self, player: int, moves: Moves) -> Figure:
        """What the province gets from these moves; in expectation under a lottery."""
        return self.play.utility(player, moves)

    def short_changed(self, player: int, moves: Moves) -> bool:
        """Whether the exchanges selected give it less than going alone. Failures are nobody's fault."""
        return self.game.utility[player].total(self.outcome(moves)) < self.game.alone_value(player)

    def reply(self, player: int, moves: Moves) -> Reply:
        """The province's best move against the others', as far as the budgets allow."""
        if (player, moves) not in self._replies:
            self._replies[player, moves] = self.play.reply(player, moves)
        return self._replies[player, moves]

    def check(self, player: int, moves: Moves) -> Reply:
        """`reply` for a verdict, which needs the gain but no choice among equally good moves."""
        if (key := (player, moves)) not in self._replies and key not in self._checks:
            self._checks[key] = self.play.reply(player, moves, to_play=False)
        return self._replies.get(key) or self._checks[key]

    def gain(self, player: int, moves: Moves) -> Figure:
        """The most that the province was found to gain by another move."""
        reply = self.reply(player, moves)
        return 0 if reply.move is None else reply.utility - self.utility(player, moves)

    def gain_bound(self, player: int, moves: Moves) -> Figure:
        """A proved bound on what the province gains by another move, from whatever is known already."""
        key = (player, moves)
        utility, reply = self.utility(player, moves), self._replies.get(key) or self._checks.get(key)
        if self.play.estimated(player, moves):
            return self.play.most(player, moves)
        return max((self.play.most(player, moves) if reply is None else reply.bound) - utility, 0)

    def carry_out(self, moves: Moves) -> Matching:
        """The outcome, once the centre's choice is checked and its state brought up to date."""
        for player, move in enumerate(moves):
            if (move.hidden | used(move.committed)) & self.game.everyone & ~self.game.pairs_of[player]:
                name = self.game.pool.players[player]
                raise InputError(f"{name} keeps back another's pair. Choose from arena.pairs(player).")
        centre, hidden, committed = self.centre, hidden_in(moves), used(committed_in(moves))
        selected, taken = centre.selection(hidden, committed), hidden | committed
        self.play.require_promised(selected, taken)
        for exchange in selected:
            if exchange.mask & taken:
                name = type(centre.mechanism).__name__
                raise InputError(f"{name} selected a pair twice, or one not offered. Build on report.best().")
            taken |= exchange.mask
        outcome, report = self.outcome(moves), centre.drawn(hidden, committed)
        if any(score.total(selected) < least for score, least in report._floors):
            name = type(centre.mechanism).__name__
            raise InputError(f"{name} selected exchanges that together break its limits. Take them from one best().")
        centre.mechanism.record(report, selected)
        return outcome
