"""Branch and bound over which pairs a province reveals to a centre that counts 2-way exchanges."""

from collections import Counter

from kegsim.game.replies.swap_bounds import reduced, relaxation
from kegsim.game.replies.swap_market import SwapMarket

Node = tuple[int, SwapMarket]


class WithholdingTree:
    """`withheld` gives `value`, and no set gives more than `bound`. The budget may cut `run` short at any point."""

    def __init__(self, market: SwapMarket) -> None:
        self.market = market
        self.withheld: set[int] = set()
        self.value = -1
        self._open: list[Node] = []
        self._branched: Counter[int] = Counter()
        self._pruned: Counter[int] = Counter()

    @property
    def bound(self) -> int:
        return max([self.value, *(bound for bound, _ in self._open)])

    def start_from(self, withheld: set[int]) -> int:
        """The payoff of this set, which is kept unless a better one is known. The first call also bounds the root."""
        first = self.value < 0
        value = self.market.payoff(withheld)
        if value >= self.value:
            self.withheld, self.value = withheld, value
        if first:
            self._open = self._bounded(self.market, len(self.market.own))
        return value

    def run(self) -> None:
        while self._open:
            bound, node = self._open[-1]
            self._open[-1:] = self._children(node, bound) if bound > self.value else []

    def _children(self, node: SwapMarket, bound: int) -> list[Node]:
        """Branch on the pair that has lowered bounds the most so far (pseudo-costs), then on the best connected."""
        pair = max(
            sorted(node.undecided),
            key=lambda pair: ((self._pruned[pair] + 6) / (self._branched[pair] + 1), len(node.neighbours[pair])),
        )
        children = self._bounded(node.revealing(pair), bound) + self._bounded(node.withholding(pair), bound)
        self._branched[pair] += 1
        self._pruned[pair] += 6 - sum(3 if child == bound else 1 for child, _ in children)
        return children

    def _bounded(self, node: SwapMarket, bound: int) -> list[Node]:
        """Try the set that the relaxation suggests. Return the node with its bound, unless that settles it."""
        if bound <= self.value:
            return []
        node = reduced(node)
        relaxed = relaxation(node)
        if relaxed is None or (bound := min(bound, relaxed.bound)) <= self.value:
            return []
        withheld = relaxed.withheld | (set(node.own) - node.undecided - node.revealed)
        if (value := self.market.payoff(withheld)) > self.value:
            self.withheld, self.value = withheld, value
        return [(bound, node)] if bound > self.value and node.undecided else []
