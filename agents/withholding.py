"""The search over what to withhold from a centralized mechanism. Each try is scored by the mechanism."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING

from kegsim.game import budget, streams
from kegsim.game.exchanges import EXTERNAL, Matching, Move, owned, usable, used
from kegsim.game.game import Figure
from kegsim.game.masks import members, subsets
from kegsim.game.replies.responder import Reply

if TYPE_CHECKING:
    from kegsim.agents.arena import Arena, Moves

# A sampled gain counts when it is this many standard errors above 0 on fresh samples.
_STANDARD_ERRORS = 3


class Withholding:
    def __init__(self, arena: "Arena", player: int, moves: "Moves") -> None:
        self.arena = arena
        self.game = arena.game
        self.player = player
        self.current = moves[player].hidden
        self.others = sum(move.hidden for move in moves) - self.current
        self.estimated = False

    def payoff(self, hidden: int) -> Figure:
        arena = self.arena
        if not arena.mechanism.traits.randomised:
            return arena.after_home(self.player, arena.selection(self.others | hidden))
        if (draws := arena.lottery(self.others | hidden)) is not None:
            return sum(chance * arena.after_home(self.player, selected) for chance, selected in draws)
        self.estimated = True
        return Fraction(sum(self._sampled(hidden, range(arena.effort.samples))), arena.effort.samples)

    def _sampled(self, hidden: int, draws: range) -> list[int]:
        arena = self.arena
        return [arena.after_home(self.player, arena.selection(self.others | hidden, 0, draw)) for draw in draws]

    def reply(self) -> Reply:
        game, effort = self.game, self.arena.effort
        with budget.unlimited():
            held = self.payoff(self.current)
            ceiling = self.arena.mechanism.ceiling(self.arena.report(self.others), self.player)
        self.bound: Figure = game.utility[self.player].total(ceiling)
        self.best, self.value = self.current, held
        self.relevant = game.pairs_of[self.player]
        if self.arena.mechanism.traits.ignores_unmatchable:
            self.relevant &= used(usable(game.pieces, self.others))
        with suppress(budget.OutOfBudget):
            if self.relevant.bit_count() <= effort.exhaustive_pairs:
                with budget.limited(work=effort.solver):
                    self._try_everything()
            else:
                with budget.limited(work=effort.search):
                    self._search_locally(ceiling)
        if self.value > held and self.estimated:
            with budget.unlimited():
                self.value = held + self._confirmed_gain()
        move = Move(hidden=self.best) if self.value > held else None
        return Reply(move, self.value, max(self.bound, self.value), self.estimated)

    def _try(self, hidden: int) -> bool:
        value = self.payoff(hidden)
        if value <= self.value:
            return False
        self.best, self.value = hidden, value
        return True

    def _try_everything(self) -> None:
        for hidden in subsets(self.relevant):
            if self.value >= self.bound:
                return
            self._try(hidden)
        self.bound = self.value

    def _search_locally(self, ceiling: Matching) -> None:
        candidates = self._candidates(ceiling)
        while self.value < self.bound and (hidden := next(candidates, None)) is not None:
            self._try(hidden & self.relevant)

    def _candidates(self, ceiling: Matching) -> Iterator[int]:
        """Likely sets first; then changes to the best so far, until a whole round of them fails."""
        game, player = self.game, self.player
        yield 0
        yield used(owned(ceiling, player))
        yield ~used(owned(ceiling, EXTERNAL))
        yield used(game.alone(player))
        yield self.relevant
        rng = streams.stream(self.arena.seed, "search", player)
        whole = [exchange.mask for exchange in (*owned(ceiling, player), *game.alone(player))]
        cycles = [cycle.mask for cycle in game.cycles if cycle.owner == player]
        singles = [1 << pair for pair in members(self.relevant)]
        rng.shuffle(cycles)
        rng.shuffle(singles)
        changes = list(dict.fromkeys(whole + cycles + singles))
        before = None
        while before != self.best:
            before = self.best
            for change in changes:
                yield self.best | change if change & ~self.best else self.best & ~change

    def _confirmed_gain(self) -> Figure:
        """The search picks whatever its samples flatter, so the winner is measured again on fresh ones."""
        samples = self.arena.effort.samples
        fresh = range(samples, 3 * samples)
        gains = [
            new - old
            for new, old in zip(self._sampled(self.best, fresh), self._sampled(self.current, fresh), strict=True)
        ]
        mean = Fraction(sum(gains), len(gains))
        variance = sum((gain - mean) ** 2 for gain in gains) / (len(gains) - 1)
        return mean if mean > 0 and mean**2 * len(gains) >= _STANDARD_ERRORS**2 * variance else 0
