"""The cooperative game: what each coalition of players could do by itself, and fair shares of the whole."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from math import factorial

from kegsim.game import budget, limits
from kegsim.game.game import Game
from kegsim.game.masks import members
from kegsim.game.memo import once_per_game
from kegsim.game.nucleolus import nucleolus, subset_sums
from kegsim.game.packing.cover import Adjacency, Cover, adjacency


def _optima(game: Game, absences: Sequence[int]) -> Iterator[int]:
    if not game.counts_swaps:
        yield from (_optimum(game, absent) for absent in absences)
        return
    matchable = game.matchable()
    for absent in absences:
        budget.spend(2e-5 + 3e-6 * matchable.bit_count() + 2e-7 * len(game.cycles))
        yield _most_swaps(game, absent & matchable)


@once_per_game
def _swap_graph(game: Game) -> tuple[Adjacency, list[int]]:
    """One graph serves every coalition. Pairs with few neighbours go first, which keeps searches short."""
    neighbours = adjacency(edge.arcs[0][:2] for edge in game.cycles)
    return neighbours, sorted(neighbours, key=lambda pair: len(neighbours[pair]))


@once_per_game
def _most_swaps(game: Game, absent: int) -> int:
    return len(Cover(*_swap_graph(game), members(absent)).mate)


@once_per_game
def _optimum(game: Game, absent: int) -> int:
    """Remembered, since what one player withholds changes nothing for the coalitions without it."""
    present = [player for player in game.players if game.pairs_of[player] & ~absent]
    owner = present[0] if len(present) == 1 else None
    return game.welfare.total(game.any_best(game.welfare, owner=owner, taken=absent)) if present else 0


class Coalitions:
    """A coalition is a number whose bits index `active`. The other players add nothing to any."""

    def __init__(self, game: Game, hidden: int = 0) -> None:
        self._game, self._hidden = game, hidden
        self.players = len(game.players)
        matchable = game.matchable(taken=hidden)
        self.active = [player for player in game.players if game.pairs_of[player] & matchable]
        #: Called with how many coalitions have been valued, and how many there are.
        self.watch: Callable[[int, int], None] = lambda valued, total: None

    def absent_from(self, coalition: int) -> int:
        """The mask of the pairs that the coalition cannot use."""
        present = sum(self._game.pairs_of[self.active[index]] for index in members(coalition))
        return self._game.everyone & ~present | self._hidden

    def _values(self, coalitions: Sequence[int]) -> list[int]:
        return list(_optima(self._game, list(map(self.absent_from, coalitions))))

    @cached_property
    def value(self) -> list[int]:
        """The optimum of every coalition."""
        require_few_players(len(self.active))
        values, coalitions = [], range(1 << len(self.active))
        for value in _optima(self._game, list(map(self.absent_from, coalitions))):
            values.append(value)
            self.watch(len(values), len(coalitions))
        return values

    def _for_everyone(self, shares: Sequence[Fraction]) -> list[Fraction]:
        by_player = dict(zip(self.active, shares, strict=True))
        return [by_player.get(player, Fraction(0)) for player in range(self.players)]

    def shapley(self) -> list[Fraction]:
        size, value = len(self.active), self.value
        orders = [factorial(before) * factorial(size - before - 1) for before in range(size)]
        shares = []
        for bit in (1 << index for index in range(size)):
            added = sum(
                orders[others.bit_count()] * (value[others | bit] - value[others])
                for others in range(len(value))
                if not others & bit
            )
            shares.append(Fraction(added, factorial(size)))
        return self._for_everyone(shares)

    def benefit(self) -> list[Fraction]:
        """What each gets alone, plus a part of the surplus in step with what it adds to it."""
        bits = [1 << index for index in range(len(self.active))]
        whole, *values = self._values([sum(bits), *bits, *(sum(bits) ^ bit for bit in bits)])
        alone, without = values[: len(bits)], values[len(bits) :]
        added = [whole - others - own for others, own in zip(without, alone, strict=True)]
        surplus = whole - sum(alone)
        if not any(added):
            added = [not surplus or self._in_some_exchange(player) for player in self.active]
        return self._for_everyone(
            [own + Fraction(surplus * part, sum(added)) for own, part in zip(alone, added, strict=True)]
        )

    def _in_some_exchange(self, player: int) -> bool:
        """Where exchanges are too many to list, `active` may hold a player that is in none."""
        involved = self._game.covering(self._game.pairs_of[player])
        return involved.total(self._game.any_best(involved, taken=self._hidden)) > 0

    def nucleolus(self) -> list[Fraction]:
        return self._for_everyone(nucleolus(self.value))

    def blocking(self, utilities: Sequence[int]) -> tuple[list[int], int] | None:
        """The coalition that gains most in total by leaving, the smallest among equals, and its gain."""
        received = subset_sums([utilities[player] for player in self.active])
        gains = [value - total for value, total in zip(self.value, received, strict=True)]
        best = max(range(len(gains)), key=lambda coalition: (gains[coalition], -coalition.bit_count()))
        return ([self.active[index] for index in members(best)], gains[best]) if gains[best] > 0 else None


@once_per_game
def coalitions_of(game: Game, hidden: int) -> Coalitions:
    return Coalitions(game, hidden)


def require_few_players(count: int) -> None:
    what = "players whose every coalition must be valued"
    limits.require(count, limits.COALITION_PLAYERS, what, "Merge some players.")
