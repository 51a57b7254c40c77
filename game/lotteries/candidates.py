"""The exchanges that may be in an optimum of welfare, by the dual prices of the linear relaxation.

An exchange loses what it is worth less than its resources' prices, and a resource that is not used loses its price.
A matching's welfare is all the prices less its losses, so the optima lose least. A part of one can lose no more than
the whole, but for rounding, and that rules out most partial matchings early. All of this is in whole numbers.
"""

import math
from fractions import Fraction
from typing import NamedTuple

from kegsim.game.arrays import whole_numbers
from kegsim.game.exchanges import Exchange, Matching, used
from kegsim.game.listing import Listed
from kegsim.game.lotteries.optima import Optima
from kegsim.game.masks import members
from kegsim.game.packing.engine import PRICE_UNIT
from kegsim.game.packing.narrowing import ReducedCostFixing
from kegsim.game.packing.relaxation import Relaxation

# The relaxation sees only the leading digits of longer weights.
_LARGEST_WORTH = 2**30


class Choices(NamedTuple):
    """An exact cover problem. Each option holds resources: first the `listed` exchanges, then those that may idle.

    No part of a best cover loses more than `most`.
    """

    listed: Listed
    options: list[list[int]]
    losses: list[int]
    most: int

    def exchanges(self, cover: list[int]) -> list[Exchange]:
        columns = self.listed.columns(whole_numbers([option for option in cover if option < len(self.listed)]))
        return list(map(self.listed.graph.exchange, columns))


class Candidates:
    def __init__(self, optima: Optima, optimum: Matching) -> None:
        self._always, self._welfare = optima.always, optima.game.welfare
        catalogue = optima.engine.catalogues.of(None)
        values = catalogue.values(self._welfare)
        divisor = values.largest // _LARGEST_WORTH + 1
        self._relaxation = Relaxation(catalogue, values.rounded_up(divisor) if divisor > 1 else values, [])
        proof = self._relaxation.solve()
        assert proof is not None
        self._proof, self._value = proof, self._welfare.total(optimum) // divisor
        self._prices = [math.ceil(Fraction(price) * divisor * PRICE_UNIT) for price in proof.prices.clip(0).tolist()]
        self._rounding = math.ceil(proof.spare * divisor * PRICE_UNIT)
        paid = catalogue.graph.per_arc(whole_numbers(self._prices)).tolist()
        worth = values.arcs.tolist()
        self._losses = whole_numbers([price - PRICE_UNIT * own for price, own in zip(paid, worth, strict=True)])

    def in_place_of(self, dropped: Matching, kept: Matching, most: int) -> Choices | None:
        """The ways to complete a part of an optimum, or None if they have more than `most` exchanges."""
        relaxation, graph, taken = self._relaxation, self._relaxation.graph, used(kept)
        free = ~relaxation.catalogue.listed.sum(graph.touching(graph.flags(taken)))
        fixing = ReducedCostFixing(relaxation, relaxation.unrestricted(taken), self._proof)
        if (catalogue := fixing.catalogue(self._value, free, most)) is None:
            return None
        resources = members((1 << graph.resources) - 1 & ~taken)
        allowed = sum(self._prices[each] for each in resources) - PRICE_UNIT * self._welfare.total(dropped)
        allowed += self._rounding
        losses = catalogue.listed.sum(self._losses)
        listed = catalogue.listed.keeping(within := losses <= allowed)
        if len(listed) > most:
            return None
        options = [[each for each in own if each < graph.resources] for own in listed.resources().T.tolist()]
        wanted = {each for option in options for each in option}
        allowed -= sum(self._prices[each] for each in resources if each not in wanted)
        idle = [each for each in sorted(wanted) if self._prices[each] <= allowed and not self._always >> each & 1]
        options += [[each] for each in idle]
        return Choices(listed, options, losses[within].tolist() + [self._prices[each] for each in idle], allowed)
