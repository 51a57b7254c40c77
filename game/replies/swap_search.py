"""Branch and bound over which pairs a province reveals to a centre that counts 2-way exchanges."""

from kegsim.game.packing.cover import Cover
from kegsim.game.replies.swap_bounds import reduced, relaxation
from kegsim.game.replies.swap_market import Market


class Search:
    """`withheld`, `value` and `bound` hold at every moment, so the search may be cut short."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.withheld: set[int] = set()
        self.value = -1
        self._open = [(len(market.own), market)]

    @property
    def bound(self) -> int:
        return max([self.value, *(bound for bound, _ in self._open)])

    def start_from(self, withheld: set[int]) -> int:
        """The payoff of this set, which is kept unless a better one is known. The first call also bounds the root."""
        first = self.value < 0
        value = self.market.payoff(self.market.selection(withheld))
        if value >= self.value:
            self.withheld, self.value = withheld, value
        if first:
            self._step()
        return value

    def run(self) -> None:
        while self._open:
            self._step()

    def _step(self) -> None:
        bound, node = self._open[-1]
        self._open[-1:] = self._children(node, bound) if bound > self.value else []

    def _try(self, withheld: set[int]) -> Cover:
        selection = self.market.selection(withheld)
        if (value := self.market.payoff(selection)) > self.value:
            self.withheld, self.value = withheld, value
        return selection

    def _children(self, node: Market, bound: int) -> list[tuple[int, Market]]:
        node = reduced(node)
        relaxed = relaxation(node)
        if relaxed is None or (bound := min(bound, relaxed.bound)) <= self.value:
            return []
        withheld = relaxed.withheld | (set(node.own) - node.undecided - node.revealed)
        short = self._try(withheld).missable
        if bound <= self.value or not node.undecided:
            return []
        pair = _branching_pair(node, short)
        return [(bound, node.revealing(pair)), (bound, node.withholding(pair))]


def _branching_pair(node: Market, short: set[int]) -> int:
    """The pair whose fate most weakens the bound. `short` holds the pairs that compete for too few partners."""
    undecided, neighbours = sorted(node.undecided), node.neighbours
    if not node.promotable:
        return max(undecided, key=lambda pair: (sum(other in short for other in neighbours[pair]), pair in short))
    # Settle first whom a revealed pair guarantees, since until then all its neighbours at home count as guaranteed.
    for pair in undecided:
        if pair in node.promotable and not node.revealed.isdisjoint(neighbours[pair]):
            return pair
    return max(undecided, key=lambda pair: len(neighbours[pair]))
