"""Blocking coalitions where transplants cannot be handed from one player to another."""

from collections.abc import Sequence
from typing import NamedTuple

from kegsim.game.cooperative import coalitions_of
from kegsim.game.exchanges import Matching
from kegsim.game.game import Game
from kegsim.game.masks import mask_of, members
from kegsim.game.nucleolus import subset_sums
from kegsim.game.scores import Floor, Question


class Blocking(NamedTuple):
    """A coalition, and a matching of its own pairs that its members prefer."""

    players: list[int]
    matching: Matching


def blocking(game: Game, utilities: Sequence[int], everyone_gains: bool) -> Blocking | None:
    """A smallest coalition that can give each member more (the weak core), or none less and one more (the strong).

    Among equally small ones, it is the first by its players' names.
    """
    coalitions, gain = coalitions_of(game, 0), int(everyone_gains)
    received = subset_sums([utilities[player] for player in coalitions.active])
    needed = [total + (coalition.bit_count() if everyone_gains else 1) for coalition, total in enumerate(received)]
    sated = mask_of(at for at, p in enumerate(coalitions.active) if utilities[p] + gain > game.utility_cap[p])
    able = {
        coalition: [coalitions.active[index] for index in members(coalition)]
        for coalition, value in enumerate(coalitions.value)
        if coalition and value >= needed[coalition] and not coalition & sated
    }
    for coalition in sorted(able, key=lambda c: (len(able[c]), sorted(game.pool.players[p] for p in able[c]))):
        players, absent = able[coalition], coalitions.absent_from(coalition)
        floors = tuple(Floor(game.utility[p], utilities[p] + gain if p in players else 0) for p in coalitions.active)
        found = game.matcher.any_best(Question((game.welfare,), None, absent, floors))
        if found is not None and game.welfare.total(found) >= needed[coalition]:
            return Blocking(players, game.best_above(floors, game.welfare, taken=absent) or ())
    return None
