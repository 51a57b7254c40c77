"""What a province expects of each move when it sees only its own list, and the move that it then prefers.

A move's gain is what it adds to being truthful: the worth of the transplants expected to be carried out for the
province's patients in this round, less what the same patients could have expected of later rounds.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from kegsim.agents.own_list import OwnList, going_ahead, passing, receipts, worth
from kegsim.agents.traits import TRAITS, shape_of, traits_of
from kegsim.game.arrays import Floats
from kegsim.game.exchanges import Arc, Exchange, Matching, Move, used
from kegsim.game.masks import members, subsets
from kegsim.game.scores import Score

#: A list of at most this many pairs may recur in the pilot runs, and every move on it can be tried.
FEW_PAIRS = 5
#: The terms of a gain: one for the exchanges at home, and the others for each pair that is kept back.
TERMS = 5
# A gain below this share of a transplant is no reason to move.
_LEAST_GAIN = 0.005
# Guesses at the chance that the rest of a transplant's exchange passes its tests. Each gives a matching to try.
_REST_PASSES = (0.9, 0.6)


@dataclass(frozen=True)
class Belief:
    """A rule learnt for one design from pilot runs. The blank one expects nothing of any move."""

    #: From a pair's traits to its chance of a transplant in this round if it is offered, and in later ones if it waits.
    now: Floats = field(default_factory=lambda: np.zeros(TRAITS))
    later: Floats = field(default_factory=lambda: np.zeros(TRAITS))
    #: The share of those who wait that still wait a round later, and the mean worth of a transplant.
    staying: float = 0
    usual_worth: float = 1
    #: The mean size of all the lists together.
    everyone: float = 1
    #: From a move's terms to its gain. The second row is multiplied by the province's share of `everyone`.
    weights: Floats = field(default_factory=lambda: np.zeros((2, TERMS)))
    #: The mean gain of each list and move that the pilots met often, by shape. It replaces the weights' estimate.
    met: Mapping[int, float] = field(default_factory=dict)

    def prospects(self, traits: Floats, rounds_left: int) -> Floats:
        """What each pair can expect of later rounds, if it is not served in this one."""
        return self.usual_worth * np.clip(traits @ self.later * (1 - self.staying**rounds_left), 0, 1)

    def pair_terms(self, traits: Floats, rounds_left: int, altruists: Floats, proposed: Floats) -> Floats:
        """A row for each pair, of what keeping it back gives up: first, what the centre would have done for it."""
        offered = np.clip(traits @ self.now, 0, 1) * (self.usual_worth - self.prospects(traits, rounds_left))
        return np.column_stack([offered, self.usual_worth * np.array([1 - altruists, altruists, proposed]).T])

    def share(self, pairs: int) -> Floats:
        return np.array([1, pairs / self.everyone])


def net_worth(received: Floats, prospects: Floats) -> float:
    """The worth of these receipts, less the prospects that they end."""
    return float(received[0].sum() - received[1] @ prospects)


def flags(own: OwnList, mask: int) -> Floats:
    return np.array([mask >> pair & 1 for pair in range(len(own.game.owner))], dtype=float)


def every_move(own: OwnList) -> list[Move]:
    """Those that keep back fewest come first."""
    sets = subsets(own.game.everyone)
    return list(dict.fromkeys(own.keeping(own.among(pairs)) if own.commits else Move(hidden=pairs) for pairs in sets))


class Appraisal:
    """A belief applied to one list."""

    def __init__(self, own: OwnList, belief: Belief) -> None:
        self._own, self._belief, self._game = own, belief, own.game
        self.traits = traits_of(own)
        self.prospects = belief.prospects(self.traits, own.rounds_left)
        marks = flags(own, own.game.altruists), flags(own, own.kept(own.truthful))
        terms = belief.pair_terms(self.traits, own.rounds_left, *marks)
        weights = belief.share(len(self.traits)) @ belief.weights
        self._home_weight, self._costs = float(weights[0]), (-terms @ weights[1:]).tolist()
        self._offered = terms[:, 0] * (1 - marks[1])
        self._few = bool(belief.met) and len(self.traits) <= FEW_PAIRS

    @property
    def if_truthful(self) -> float:
        """What it expects for the patients on its list, now and later."""
        at_home = net_worth(receipts(self._game, self._own.truthful.committed), self.prospects)
        return float(at_home + self._offered.sum() + self.prospects.sum())

    def gain(self, move: Move) -> float:
        if move == self._own.truthful:
            return 0
        if self._few and (shape := shape_of(self._own, move)) in self._belief.met:
            return self._belief.met[shape]
        return self._value(move) - self._value(self._own.truthful)

    def _value(self, move: Move) -> float:
        return self._of_keeping(self._own.at_home(move), self._own.kept(move))

    def _of_keeping(self, at_home: Matching, kept: int) -> float:
        expected = sum(chance * self._net(arc) for each in at_home for arc, chance in going_ahead(self._game, each))
        return float(self._home_weight * expected - sum(self._costs[p] for p in members(kept & self._game.everyone)))

    def _net(self, arc: Arc) -> float:
        return worth(self._game, arc) - float(self.prospects[arc.target])

    @cached_property
    def best(self) -> Move:
        """The best move that it finds. It is truthful unless another gains."""
        best, most = self._own.truthful, 0.0
        for move in self._candidates():
            if (gain := self.gain(move)) > most + _LEAST_GAIN * self._belief.usual_worth:
                best, most = move, gain
        return best

    def _candidates(self) -> Iterator[Move]:
        own = self._own
        if self._few:
            yield from (move for move in every_move(own) if shape_of(own, move) in self._belief.met)
        if own.matchable and self._belief.weights.any():
            matchings = [own.truthful.committed, *map(self._packed, _REST_PASSES)]
            yield from dict.fromkeys(own.keeping(self._pruned(matching)) for matching in matchings)

    def _packed(self, rest_passes: float) -> Matching:
        """The best matching at home by a score that adds up over transplants, which a true expectation does not."""
        game, unit = self._game, 1000 / self._belief.usual_worth

        def points(arc: Arc) -> int:
            return round(unit * self._home_weight * rest_passes * passing(game, arc) * self._net(arc))

        score = Score(
            per_pair=[round(-unit * cost) for cost in self._costs] + [0] * len(game.network.shared_bit), per_arc=points
        )
        return game.any_best(score, owner=self._own.player)

    def _pruned(self, matching: Matching) -> Matching:
        """Without the exchanges that do not pay, and with each chain ended where it pays best."""

        def parts(exchange: Exchange) -> Iterator[Matching]:
            yield ()
            for length in range(1 if exchange.is_chain else len(exchange.arcs), len(exchange.arcs) + 1):
                yield (self._game.network.exchange(exchange.arcs[:length]),)

        return tuple(
            e for each in matching for e in max(parts(each), key=lambda part: self._of_keeping(part, used(part)))
        )
