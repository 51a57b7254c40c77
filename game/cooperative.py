"""The cooperative game: what each coalition of players could do by itself, and fair shares of the whole."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import factorial
from weakref import WeakKeyDictionary

from kegsim.game import budget, limits
from kegsim.game.game import Game
from kegsim.game.masks import members
from kegsim.game.packing.cover import Cover, adjacency


def _optima(game: Game, absences: Sequence[int]) -> Iterator[int]:
    if not game.counts_swaps:
        yield from (game.welfare.total(game.any_best(game.welfare, taken=absent)) for absent in absences)
        return
    # One graph serves every coalition. Pairs with few neighbours go first, which keeps searches short.
    neighbours = adjacency(edge.arcs[0][:2] for edge in game.cycles)
    order = sorted(neighbours, key=lambda pair: len(neighbours[pair]))
    for absent in absences:
        budget.spend(2e-5 + 3e-6 * len(order) + 2e-7 * len(game.cycles))
        yield len(Cover(neighbours, order, members(absent)).mate)


class Coalitions:
    """`value[S]` is for the coalition whose bits index `active`. The other players add nothing to any."""

    def __init__(self, game: Game, hidden: int = 0) -> None:
        self.players = len(game.players)
        matchable = game.matchable(taken=hidden)
        self.active = [player for player in game.players if game.pairs_of[player] & matchable]
        require_few_players(len(self.active))
        absent = [game.everyone]
        for player in self.active:
            absent += [mask & ~game.pairs_of[player] for mask in absent]
        self.value = list(_optima(game, [mask | hidden for mask in absent]))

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
        """What each gets alone, plus a part of the surplus in step with what she adds to it."""
        everyone = len(self.value) - 1
        bits = [1 << index for index in range(len(self.active))]
        alone = [self.value[bit] for bit in bits]
        added = [self.value[everyone] - self.value[everyone ^ bit] - self.value[bit] for bit in bits]
        if not any(added):
            added = [1] * len(bits)
        surplus = self.value[everyone] - sum(alone)
        return self._for_everyone(
            [own + Fraction(surplus * part, sum(added)) for own, part in zip(alone, added, strict=True)]
        )

    def nucleolus(self) -> list[Fraction]:
        from kegsim.game.nucleolus import nucleolus

        return self._for_everyone(nucleolus(self.value))

    def blocking(self, utilities: Sequence[int]) -> tuple[list[int], int] | None:
        """The coalition that gains most in total by leaving, the smallest among equals, and its gain."""
        received = [0]
        for player in self.active:
            received += [total + utilities[player] for total in received]
        gains = [value - total for value, total in zip(self.value, received, strict=True)]
        best = max(range(len(gains)), key=lambda coalition: (gains[coalition], -coalition.bit_count()))
        return ([self.active[index] for index in members(best)], gains[best]) if gains[best] > 0 else None


_valued: WeakKeyDictionary[Game, dict[int, Coalitions]] = WeakKeyDictionary()


def coalitions_of(game: Game, hidden: int = 0) -> Coalitions:
    """Remembered for as long as the game lives."""
    known = _valued.setdefault(game, {})
    if hidden not in known:
        known[hidden] = Coalitions(game, hidden)
    return known[hidden]


def require_few_players(count: int) -> None:
    what = "players whose every coalition must be valued"
    limits.require(count, limits.COALITION_PLAYERS, what, "Merge some players.")
