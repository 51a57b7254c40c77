"""One match run as the provinces face it: what follows from their moves, and what each could do better."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

from kegsim.agents.centre import Centre, Effort
from kegsim.agents.committing import Committing
from kegsim.agents.play import Moves, Play, committed_in, hidden_in, with_move
from kegsim.agents.withholding import Withholding
from kegsim.game.errors import InputError, quoted
from kegsim.game.exchanges import Matching, Move, used
from kegsim.game.game import Figure, Game
from kegsim.game.masks import mask_of, members
from kegsim.game.pool import Pair
from kegsim.game.replies.responder import Reply
from kegsim.mechanisms.base import Mechanism

__all__ = ["Arena", "Effort", "Moves", "with_move"]


class Arena:
    """`propose` gives the matching that truthful provinces follow under a decentralized mechanism."""

    def __init__(
        self,
        game: Game,
        mechanism: Mechanism,
        seed: int,
        effort: Effort,
        propose: Callable[["Arena"], Matching],
        expected_pairs: Sequence[Fraction] | None = None,
        outsiders: frozenset[int] = frozenset(),
    ) -> None:
        self._outsiders = outsiders
        self.game = game
        self.players = game.players
        self.mechanism = mechanism
        self.seed = seed
        self.decentralized = mechanism.traits.decentralized
        self.centre = Centre(game, mechanism, seed, effort, expected_pairs or [Fraction(0)] * len(game.players))
        self.play: Play = Withholding(self.centre)
        if self.decentralized:
            self.play = Committing(self.centre, lambda: propose(self))
        self._replies: dict[tuple[int, Moves], Reply] = {}
        self._checks: dict[tuple[int, Moves], Reply] = {}

    def truthful(self, player: int) -> Move:
        """Withhold nothing; under a decentralized mechanism, commit its part of the programme's proposal."""
        return self.play.truthful(player)

    def proposal(self) -> Matching:
        """What would be selected if all who take part were truthful."""
        return self.outcome(tuple(self.outside(p) if p in self._outsiders else self.truthful(p) for p in self.players))

    def internal_first(self, player: int) -> Move:
        """Match all that it can at home, and offer the rest."""
        return self.play.keeping(self.game.alone(player))

    def pairs(self, player: int) -> list[Pair]:
        """The province's pairs and altruists in this match run."""
        return [self.game.pool.pairs[pair] for pair in members(self.game.pairs_of[player])]

    def withholding(self, ids: Iterable[str]) -> Move:
        """The move that withholds the pairs with these ids."""
        position, ids = self.game.pool.position, list(map(str, ids))
        if absent := [id for id in ids if id not in position]:
            raise InputError(f"pair {quoted(absent[0])} is not in this round. Choose from arena.pairs(player).")
        return Move(hidden=mask_of(position[id] for id in ids))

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
        centre, hidden, committed = self.centre, hidden_in(moves), used(committed_in(moves))
        selected, taken = centre.selection(hidden, committed), hidden | committed
        self.play.require_promised(selected, taken)
        for exchange in selected:
            if exchange.mask & taken:
                name = type(centre.mechanism).__name__
                raise InputError(f"{name} selected a pair twice, or one not offered. Build on report.best().")
            taken |= exchange.mask
        outcome = self.outcome(moves)
        centre.mechanism.record(centre.drawn(hidden, committed), selected)
        return outcome
