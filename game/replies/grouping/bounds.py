"""Bounds from the dual prices of the packing engine's relaxation, kept for every choice of what to commit."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kegsim.game.arrays import Numbers, flags_of
from kegsim.game.exchanges import Matching, joined
from kegsim.game.listing import Listed
from kegsim.game.packing.branch_and_price import BranchAndPrice
from kegsim.game.packing.catalogue import Catalogue
from kegsim.game.packing.relaxation import Relaxation, Restriction
from kegsim.game.replies.grouping.prices import UNIT, PriceLists, Prices
from kegsim.game.scores import Score

# All penalties together are worth less than this part of a transplant.
_PENALTY_PART = 32
_NODES = 20


class DualBound(PriceLists):
    """Bounds on how many `counted` patients are in a matching of a province's exchanges, external ones, or both.

    The matching uses every committed pair and no free one at `home`, and no committed pair `abroad`. With both, each
    of the `floors` is a mask of patients, of whom external exchanges must serve at least as many as `least` says.
    Abroad alone, `penalties` steer `largest` away from some pairs.
    """

    def __init__(
        self,
        home: Catalogue | None,
        abroad: Catalogue | None,
        counted: int,
        penalties: Sequence[int] = (),
        floors: Sequence[int] = (),
    ) -> None:
        catalogue = home or abroad
        assert catalogue is not None
        self._size = size = catalogue.graph.resources
        super().__init__(size, len(floors))
        #: The first row of the resources' use at home, and abroad.
        self._home, self._abroad = (size if abroad else 0) if home else None, 0 if abroad else None
        self._penalties = np.pad(np.array(penalties, dtype=np.int64), (0, size - len(penalties)))
        self._transplant = 1 + _PENALTY_PART * sum(penalties)
        worth = flags_of(counted, size).astype(np.int64)
        if home and abroad:
            catalogue, masks = _side_by_side(home, abroad), (counted | counted << size, *floors)
            scores = [Score(per_weight=(1 * flags_of(mask, 3 * size)).tolist()) for mask in masks]
        else:
            scores = [Score(per_pair=(self._transplant * worth - self._penalties).tolist())]
        objective, *sides = map(catalogue.values, scores)
        self._relaxation = Relaxation(catalogue, objective, sides)
        self.learn(Prices(worth * UNIT, worth * UNIT, 0, np.zeros(len(floors), dtype=np.int64)), 0, 0)

    def _restriction(self, committed: int, free: int, least: Sequence[int]) -> Restriction:
        relaxation, out, needed = self._relaxation, 0 if self._abroad is None else committed, 0
        if self._home is not None:
            out, needed = out | free << self._home, committed << self._home
        needed |= ~(committed | free) << 2 * self._size
        lower = np.concatenate(
            [relaxation.graph.flags(needed) & np.append(relaxation.catalogue.resources, False), least]
        )
        return replace(relaxation.unrestricted(out), lower=lower.astype(float))

    def tighten(self, committed: int, free: int = 0, least: Sequence[int] = ()) -> int:
        """The bound for this choice of pairs, after solving for the dual prices that suit it best."""
        relaxation, size = self._relaxation, self._size
        relaxation.forget_idle_cuts()
        relaxation.forget_poor_columns()
        relaxation.restrict(self._restriction(committed, free, least))
        if (proof := relaxation.solve(everywhere=True)) is not None:
            # Rounding a price up keeps it valid.
            rounded = np.ceil(proof.prices * UNIT).astype(np.int64)
            home, abroad = np.zeros((2, size), dtype=np.int64)
            for prices, first in ((home, self._home), (abroad, self._abroad)):
                if first is not None:
                    own = -((rounded[first : first + size] + self._penalties * UNIT) // -self._transplant)
                    prices += own * relaxation.catalogue.resources[first : first + size]
            sides = rounded[relaxation.first_side :]
            fixed = math.ceil(proof.spare * UNIT / self._transplant)
            fixed += sum(max(price, 0) * side.highest for price, side in zip(sides, relaxation.sides, strict=True))
            self.learn(Prices(home, abroad.clip(0), fixed, (-sides).clip(0)), committed, free, least)
        return self.at(committed, free, least)

    def largest(self, committed: int, bound: int) -> Matching | None:
        """A largest matching abroad, given that none exceeds `bound`, or None if a short search proves none.

        Its penalty is low. To prove it least is not needed, and can take several times as long.
        """
        search = BranchAndPrice(self._relaxation, self._restriction(committed, 0, ()), [], fine=True)
        for nodes in range(1, _NODES):
            search.run(nodes)
            size = sum(map(len, found := search.best or []))
            if size >= min(bound, (search.bound + self._penalties.sum()) // self._transplant):
                if size < bound:
                    # The search's cuts stay, and may close the gap for other choices too.
                    self.tighten(committed)
                return joined(map(search.graph.exchange, found))
        return None


def _side_by_side(home: Catalogue, abroad: Catalogue) -> Catalogue:
    """Both catalogues, on a graph that has each resource three times: abroad, at home, and as a switch.

    The switch of a resource that is neither committed nor free must be used, by one of two arcs without weight. Each
    of them blocks one of the other copies.
    """
    graph, size = abroad.graph, abroad.graph.resources
    own, both = np.flatnonzero(home.arcs), np.flatnonzero(home.resources & abroad.resources)
    blocked, real = np.concatenate([both, both + size]), len(graph) + len(own)

    def stacked(resources: Numbers, of_switches: Numbers) -> Numbers:
        outside, inside = (np.where(resources < size, resources + first, 3 * size) for first in (0, size))
        return np.concatenate([outside, inside[own], of_switches])

    wide = replace(
        graph,
        source=stacked(graph.source, blocked),
        target=stacked(graph.target, np.tile(both + 2 * size, 2)),
        donor=np.concatenate([graph.donor, graph.donor[own], np.full(len(blocked), -1)]),
        weight=np.repeat([1, 0], [real, len(blocked)]),
        giver=stacked(graph.giver, blocked),
        shared=stacked(graph.shared, np.full(len(blocked), 3 * size)),
        owner=np.tile(np.pad(graph.owner, (0, size - len(graph.owner))), 3),
        resources=3 * size,
    )
    outside, inside = np.full((2, len(graph) + 1), len(wide))
    outside[:-1], inside[own] = np.arange(len(graph)), np.arange(len(graph), real)
    tables = [outside[abroad.listed.arcs], inside[home.listed.arcs], np.arange(real, len(wide))[None]]
    unlisted = [
        type(family)(wide, moved[family.allowed.arcs], family.external, family.longest)
        for moved, side in ((outside, abroad), (inside, home))
        for family in side.unlisted
    ]
    return Catalogue(wide, Listed.joined(wide, tables), unlisted)
