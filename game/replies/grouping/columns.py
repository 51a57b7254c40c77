"""The few hundred external exchanges that largest packings have used so far, and quick ways to pack them.

A packing is one integer: a bit for each pair that it uses, and above those a bit for each of its exchanges.
"""

from collections.abc import Callable, Iterable
from heapq import heappop, heappush

import numpy as np

from kegsim.game import budget
from kegsim.game.exchanges import Exchange, Matching
from kegsim.game.masks import mask_of, members, reach
from kegsim.game.packing.linear_program import LinearProgram
from kegsim.game.replies.grouping.prices import UNIT, PriceLists

# What a transplant is worth in the program: more than all the penalties of a packing.
_TRANSPLANT = 4096
# For keeping an exchange, since a small repair fits more packings. It is less than any penalty.
_KEEPING_BONUS = 0.5
BEHIND_PENALTY = 4
_EXPANSIONS = 120
_WHOLE = 1e-6
_BACKTRACKS = 10
_NEGLIGIBLE = UNIT // 4


class KnownColumns:
    """`patients` is the mask of the pairs that count as transplants, and `own` and `leader` hold some of them."""

    def __init__(self, resources: int, patients: int, own: int, leader: int) -> None:
        self.pairs = (1 << resources) - 1
        self.patients = patients
        self.own = own
        self.leader = leader
        #: A largest packing that has fewer of these patients has more of the leader's.
        self.behind = patients & ~leader if leader else 0
        #: For each pair, the bits of the exchanges that use it.
        self.users = [0] * resources
        self._penalised = 0
        self._exchanges: dict[int, Exchange] = {}
        self._bit_of: dict[int, int] = {}
        self._alone: dict[int, int] = {}
        self._clashes: dict[int, int] = {}
        self._priced: dict[int, tuple[int, int, int]] = {}

        self._program = LinearProgram()
        self._rows: dict[int, int] = {}
        self._taken = self._kept = 0

    @property
    def width(self) -> int:
        """How many bits a packing may have."""
        return len(self.users) + len(self._exchanges)

    def size(self, packing: int) -> int:
        return (packing & self.patients).bit_count()

    def penalty(self, packing: int) -> int:
        """The fewer of the province's pairs a packing uses, and the more of the leader's, the more it rules out."""
        own, penalised = (packing & self.own).bit_count(), (packing & self._penalised).bit_count()
        return own + 2 * penalised + BEHIND_PENALTY * (packing & self.behind).bit_count()

    def penalise(self, pairs: int) -> None:
        """Give these pairs a further penalty."""
        self._penalised = pairs
        self._set_costs(self._exchanges)

    def learn(self, matching: Iterable[Exchange]) -> int:
        """The matching as a packing. Its new exchanges become columns."""
        return self.packing(mask_of(map(self._bit, matching)))

    def packing(self, exchanges: int) -> int:
        """The packing of the exchanges whose bits are given."""
        found = 0
        for bit in members(exchanges & ~self.pairs):
            found |= self._alone[bit]
        return found

    def matching(self, packing: int) -> Matching:
        return tuple(self._exchanges[bit] for bit in members(packing & ~self.pairs))

    def linked(self, start: int, within: int) -> int:
        """The exchanges of `start`, and those of `within` that are connected to them through shared pairs."""
        return reach(start, self._clashes, within)

    def augmented(self, near: int, taken: int, least: int, prices: PriceLists, index: int) -> int | None:
        """A packing of `least` transplants that avoids `taken`, by a short best-first search from `near`, or None.

        Complementary slackness guides it. To meet the bound of the price list `index`, a packing must use every pair
        that has a price, and only tight columns, which are worth what their pairs cost.
        """
        allowed, required = self._tight_columns(prices, index)
        for pair in members(taken):
            allowed &= ~self.users[pair]
        required &= ~taken
        users, alone, clashes = self.users, self._alone, self._clashes
        frontier, seen = [(0, 0, self.packing(near & allowed), allowed)], set()
        for _ in range(_EXPANSIONS):
            if not frontier:
                break
            budget.spend(1.5e-5)
            _, depth, packing, allowed = heappop(frontier)
            options = [users[pair] & allowed for pair in members(required & ~packing)]
            if not options and self.size(packing) >= least:
                return packing
            for bit in members(min(options, key=int.bit_count, default=0)):
                changed = packing
                for evicted in members(packing & clashes[bit]):
                    changed ^= alone[evicted]
                changed |= alone[bit]
                if changed not in seen:
                    seen.add(changed)
                    distance = (
                        depth + 2 * (required & ~changed).bit_count() + 2 * (changed & self._penalised).bit_count()
                    )
                    heappush(frontier, (distance, depth + 1, changed, allowed & ~clashes[bit]))
        return None

    def _tight_columns(self, prices: PriceLists, index: int) -> tuple[int, int]:
        """The bits of the columns that are tight at these prices, and of the pairs that have a price."""
        price = prices.abroad[index]
        priced, tight, required = self._priced.get(index) or (
            len(self.users),
            0,
            mask_of(np.flatnonzero(price > _NEGLIGIBLE).tolist()),
        )
        for bit in range(priced, self.width):
            mask = self._exchanges[bit].mask
            if price[members(mask)].sum() - self.size(mask) * UNIT < _NEGLIGIBLE:
                tight |= 1 << bit
        self._priced[index] = (self.width, tight, required)
        return tight, required

    def rounded(self, near: int, taken: int, least: int) -> int | None:
        """A packing of `least` transplants that avoids `taken`, by a dive in the linear program, or None.

        It prefers a low penalty, and then the exchanges of `near`.
        """
        for pair in members(taken ^ self._taken):
            if pair in self._rows:
                self._program.bound_row(self._rows[pair], -np.inf, 1 - (taken >> pair & 1))
        changed = members((near ^ self._kept) & ~self.pairs)
        self._taken, self._kept = taken, near
        self._set_costs(changed)

        def reaches_goal() -> bool:
            return self._program.solve() and self._program.value >= (least - 0.25) * _TRANSPLANT

        columns = _dive(self._program, reaches_goal) if reaches_goal() else None
        if columns is None:
            return None
        bits = [len(self.users) + column for column in columns]
        found = self.packing(mask_of(bits))
        disjoint = sum(self._alone[bit] for bit in bits) == found
        return found if disjoint and not found & taken and self.size(found) >= least else None

    def _cost(self, bit: int) -> float:
        alone = self._alone[bit]
        return _TRANSPLANT * self.size(alone) - self.penalty(alone) + _KEEPING_BONUS * (self._kept >> bit & 1)

    def _set_costs(self, bits: Iterable[int]) -> None:
        for bit in bits:
            self._program.set_cost(bit - len(self.users), self._cost(bit))

    def _bit(self, exchange: Exchange) -> int:
        if exchange.mask not in self._bit_of:
            self._bit_of[exchange.mask] = bit = self.width
            self._exchanges[bit] = exchange
            self._alone[bit] = 1 << bit | exchange.mask
            self._clashes[bit] = 0
            for pair in members(exchange.mask):
                self.users[pair] |= 1 << bit
                self._clashes[bit] |= self.users[pair]
                if pair not in self._rows:
                    self._rows[pair] = self._program.add_row(-np.inf, 1 - (self._taken >> pair & 1))
            self._program.add_columns([self._cost(bit)], [{self._rows[pair]: 1 for pair in members(exchange.mask)}])
            for other in members(self._clashes[bit]):
                self._clashes[other] |= 1 << bit
        return self._bit_of[exchange.mask]


def _dive(program: LinearProgram, reaches_goal: Callable[[], bool]) -> list[int] | None:
    """The columns of a whole solution, found by fixing the largest fraction in turn, or None if the goal is lost.

    The program must be solved, and `reaches_goal` solves it again. The columns' bounds are restored at the end.
    """
    fixed = []
    backtracks = 0
    try:
        while True:
            shares = program.shares()
            fractions = np.where(shares < 1 - _WHOLE, shares, 0)
            if fractions.max(initial=0) <= _WHOLE:
                return [int(column) for column in np.flatnonzero(shares > 0.5)]
            fixed.append(column := int(fractions.argmax()))
            program.bound_column(column, lower=1)
            if not reaches_goal():
                backtracks += 1
                program.bound_column(column, upper=0)
                if backtracks > _BACKTRACKS or not reaches_goal():
                    return None
    finally:
        for column in fixed:
            program.bound_column(column)
