"""One province's list as a game of its own, in which nothing depends on any other list or on the centre's tie-break."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from operator import mul

import numpy as np

from kegsim.agents.stage_game import StageGame
from kegsim.game import streams
from kegsim.game.arrays import Floats
from kegsim.game.exchanges import Arc, Exchange, Matching, Move, joined, used
from kegsim.game.game import Game
from kegsim.game.masks import mask_of, members
from kegsim.mechanisms import views
from kegsim.mechanisms.base import Mechanism


def passing(game: Game, arc: Arc) -> float:
    """The chance that a transplant passes its test."""
    return 1 - float(game.pool.column("failure")[game.pool.row(arc.donor, arc.target)])


def worth(game: Game, arc: Arc) -> float:
    """What a transplant is worth in the file's units; under count_then_weight, its count."""
    counts = game.in_need >> arc.target & 1
    return counts * arc.weight / game.pool.scale if game.rules.objective == "weight" else counts


def going_ahead(game: Game, exchange: Exchange) -> Iterator[tuple[Arc, float]]:
    """Each transplant with its chance of being carried out. A cycle fails whole; a chain stops at its first failure."""
    chances = list(accumulate((passing(game, arc) for arc in exchange.arcs), mul))
    return zip(exchange.arcs, chances if exchange.is_chain else [chances[-1]] * len(chances), strict=True)


def receipts(game: Game, matching: Matching) -> Floats:
    """Two rows, with a column for each pair: the worth that it expects of the matching, and its chance of any."""
    expected = np.zeros((2, len(game.owner)))
    for exchange in matching:
        for arc, chance in going_ahead(game, exchange):
            expected[:, arc.target] = chance * worth(game, arc), chance
    return expected


class OwnList:
    """`stage` has only the province's pairs, a design that remembers nothing, and its part of any proposal."""

    def __init__(self, stage: StageGame, player: int, rounds_left: int) -> None:
        self.stage, self.game, self.player, self.rounds_left = stage, stage.game, player, rounds_left
        self.commits = stage.mechanism.traits.decentralized

    @cached_property
    def truthful(self) -> Move:
        return self.stage.truthful(self.player)

    @cached_property
    def matchable(self) -> int:
        """The pairs that may be in an exchange at home."""
        return self.game.matchable(self.player) & self.game.everyone if len(self.game.pool.arcs) else 0

    def kept(self, move: Move) -> int:
        return (move.hidden | used(move.committed)) & self.game.everyone

    def among(self, pairs: int) -> Matching:
        """Its match run at home on only these pairs."""
        return self.game.alone(self.player, self.game.everyone & ~pairs) if pairs & self.matchable else ()

    def at_home(self, move: Move) -> Matching:
        """What the pairs that a move keeps back can do for each other."""
        return move.committed if self.commits else self.among(move.hidden)

    def keeping(self, matching: Matching) -> Move:
        return self.stage.play.keeping(joined(matching))


class Window:
    """Cuts a province's own list out of the whole round, and carries moves between the two.

    Even the numbers of pairs would tell of the other lists and the tie-break, so the own list has its own.
    """

    def __init__(self, whole: StageGame, player: int, design: Mechanism, rounds_left: int) -> None:
        self._whole, pool = whole, whole.game.pool
        self._pairs = sorted(members(whole.game.pairs_of[player]), key=lambda pair: pool.pairs[pair].id)
        self._donors = sorted(pool.serving(self._pairs), key=lambda donor: pool.donors[donor].id)
        own = replace(
            pool.subset(self._pairs, self._donors), pairs=tuple(views.known_pair(pool, p) for p in self._pairs)
        )
        game = Game(own, whole.game.rules, streams.key("ties at home", rounds_left))
        stage = StageGame(
            game, design, whole.seed, whole.centre.effort, lambda _: self.inward(whole.truthful(player)).committed
        )
        self.own = OwnList(stage, player, rounds_left)

    def inward(self, move: Move) -> Move:
        return _renumbered(move, self.own.game, self._pairs.index, self._donors.index)

    def outward(self, move: Move) -> Move:
        return _renumbered(move, self._whole.game, self._pairs.__getitem__, self._donors.__getitem__)

    def receipts(self, outcome: Matching) -> Floats:
        """Those of its own pairs, from a matching of the whole round."""
        return receipts(self._whole.game, outcome)[:, self._pairs]


def _renumbered(move: Move, game: Game, pair: Callable[[int], int], donor: Callable[[int], int]) -> Move:
    def exchange(old: Exchange) -> Exchange:
        arcs = [Arc(pair(arc.source), pair(arc.target), arc.weight, donor(arc.donor)) for arc in old.arcs]
        first = 0 if old.is_chain else arcs.index(min(arcs))
        return game.network.exchange((*arcs[first:], *arcs[:first]))

    return Move(joined(map(exchange, move.committed)), mask_of(map(pair, members(move.hidden))))
