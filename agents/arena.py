"""One match run as the provinces face it: what follows from their moves, and what each could do better."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from kegsim.agents.withholding import Withholding
from kegsim.game import budget, streams
from kegsim.game.errors import InputError, quoted
from kegsim.game.exchanges import EXTERNAL, Matching, Move, internal, joined, owned, used
from kegsim.game.game import Figure, Game
from kegsim.game.masks import mask_of, members
from kegsim.game.pool import Pair
from kegsim.game.replies.responder import Reply, Responder
from kegsim.game.ties import serving_order
from kegsim.mechanisms.base import Mechanism
from kegsim.mechanisms.chance import Chance, NoChance, lottery
from kegsim.mechanisms.report import Report

Moves = tuple[Move, ...]


@dataclass(frozen=True)
class Effort:
    """The keys of a scenario's `budgets`. None is no limit."""

    solver: float | None = None
    search: float = 1.0
    exhaustive_pairs: int = 12
    exact_lottery: int = 1024
    samples: int = 32


def with_move(moves: Moves, player: int, move: Move) -> Moves:
    return (*moves[:player], move, *moves[player + 1 :])


def hidden_in(moves: Sequence[Move]) -> int:
    return sum(move.hidden for move in moves)


def committed_in(moves: Sequence[Move]) -> Matching:
    return joined(*(move.committed for move in moves))


class Arena:
    def __init__(
        self,
        game: Game,
        mechanism: Mechanism,
        seed: int,
        effort: Effort,
        propose: Callable[["Arena"], Matching],
        expected_pairs: Sequence[Fraction] | None = None,
    ) -> None:
        self.game = game
        self.players = game.players
        self.mechanism = mechanism
        self.decentralized = mechanism.traits.decentralized
        self.seed = seed
        self.effort = effort
        self.priority = game.priority(seed)
        self._propose = propose
        self._expected_pairs = expected_pairs or [Fraction(0)] * len(game.players)
        self._selections: dict[tuple[int, int, object], Matching] = {}
        self._lotteries: dict[int, list[tuple[Fraction, Matching]] | None] = {}
        self._responders: dict[tuple[int, ...], Responder] = {}
        self._replies: dict[tuple[int, Moves], Reply] = {}

    def for_game(self, game: Game) -> "Arena":
        """The same match run with other data."""
        return Arena(game, self.mechanism, self.seed, self.effort, self._propose, self._expected_pairs)

    @cached_property
    def _proposal(self) -> Matching:
        return self._propose(self)

    def truthful(self, player: int) -> Move:
        """Withhold nothing; under a decentralized mechanism, commit her part of the programme's proposal."""
        return Move(owned(self._proposal, player)) if self.decentralized else Move()

    def internal_first(self, player: int) -> Move:
        """Match all she can at home, and offer the rest."""
        at_home = self.game.alone(player)
        return Move(at_home) if self.decentralized else Move(hidden=used(at_home) & self.game.everyone)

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
        at_home = self.game.alone(player) if self.decentralized else ()
        return Move(at_home, self.game.pairs_of[player] & ~used(at_home))

    def report(self, hidden: int = 0, committed: int = 0, chance: Chance | None = None) -> Report:
        chance = chance or NoChance(0)
        taken = committed if self.decentralized else None
        return Report(self.game, self.priority, chance, self._expected_pairs, hidden, taken)

    def _drawn(self, hidden: int, committed: int, draw: object) -> Report:
        chance = Chance(streams.key(self.seed, "lottery", draw)) if self.mechanism.traits.randomised else None
        return self.report(hidden, committed, chance)

    def selection(self, hidden: int, committed: int = 0, draw: object = "real") -> Matching:
        """What the centre picks, in the real draw of its lottery or in a numbered sample."""
        key = (hidden, committed, draw)
        if key not in self._selections:
            budget.spend(5e-5 + 2e-7 * len(self.game.pieces))
            self._selections[key] = self.mechanism.select(self._drawn(*key))
        return self._selections[key]

    def lottery(self, hidden: int) -> list[tuple[Fraction, Matching]] | None:
        """Every selection with its probability, if they are few enough to list."""
        if not self.mechanism.traits.randomised:
            return [(Fraction(1), self.selection(hidden))]
        if hidden not in self._lotteries:
            budget.spend(5e-5)
            self._lotteries[hidden] = lottery(
                lambda chance: self.mechanism.select(self.report(hidden, 0, chance)),
                self.effort.exact_lottery,
            )
        return self._lotteries[hidden]

    def after_home(self, player: int, selected: Matching) -> int:
        """Her utility once she has matched at home whoever the centre left."""
        utility = self.game.utility[player]
        return utility.total(selected) + utility.total(self.game.alone(player, used(selected)))

    def outcome(self, moves: Moves) -> Matching:
        committed = committed_in(moves)
        selected = self.selection(hidden_in(moves), used(committed))
        if self.decentralized:
            return joined(committed, selected)
        taken = used(selected)
        return joined(selected, *(self.game.alone(player, taken) for player in self.game.players))

    def utility(self, player: int, moves: Moves) -> Figure:
        """What she gets from these moves; in expectation under a lottery."""
        if self.decentralized:
            return self.game.utility[player].total(self.outcome(moves))
        return Withholding(self, player, moves).payoff(moves[player].hidden)

    def responder(self, hidden: int = 0) -> Responder:
        order = serving_order(self.game, hidden)
        if order not in self._responders:
            self._responders[order] = Responder(self.game, self.mechanism.ties, order)
        return self._responders[order]

    def reply(self, player: int, moves: Moves) -> Reply:
        """Her best move against the others', as far as the budgets allow."""
        if (player, moves) not in self._replies:
            if self.decentralized:
                others = with_move(moves, player, Move())
                taken = used(committed_in(others)) | hidden_in(others)
                utility = self.game.utility[player].total(self.outcome(moves))
                current = None if moves[player].hidden else moves[player].committed
                with budget.limited(work=self.effort.solver):
                    responder = self.responder(hidden_in(others))
                    reply = responder.considerate(player, taken, responder.reply(player, taken, utility, current))
            else:
                reply = Withholding(self, player, moves).reply()
            self._replies[player, moves] = reply
        return self._replies[player, moves]

    def gain(self, player: int, moves: Moves) -> Figure:
        """The most she was found to gain by another move."""
        reply = self.reply(player, moves)
        return 0 if reply.move is None else reply.utility - self.utility(player, moves)

    def gain_bound(self, player: int, moves: Moves) -> Figure:
        """A proved bound on what the province gains by another move, from whatever is known already."""
        reply = self._replies.get((player, moves))
        if reply is not None and not reply.estimated:
            return max(reply.bound - self.utility(player, moves), 0)
        others = with_move(moves, player, Move())
        utility = self.game.utility[player]
        most = utility.total(self.game.best(utility, taken=hidden_in(others) | used(committed_in(others))))
        return most if reply is not None else most - self.utility(player, moves)

    def carry_out(self, moves: Moves) -> Matching:
        """The outcome, once the centre's choice is checked and its state brought up to date."""
        hidden, committed = hidden_in(moves), used(committed_in(moves))
        selected = self.selection(hidden, committed)
        self._require_valid(selected, hidden | committed)
        outcome = self.outcome(moves)
        self.mechanism.record(self._drawn(hidden, committed, "real"), selected)
        return outcome

    def _require_valid(self, selected: Matching, taken: int) -> None:
        name, game = type(self.mechanism).__name__, self.game
        if self.decentralized:
            best = game.welfare.total(game.best(game.welfare, owner=EXTERNAL, taken=taken))
            if internal(selected) or game.welfare.total(selected) != best:
                raise InputError(f"{name} is decentralized, so select must return an optimum of its report.")
        for exchange in selected:
            if exchange.mask & taken:
                raise InputError(f"{name} selected a pair twice, or one not offered. Build on report.best().")
            taken |= exchange.mask
