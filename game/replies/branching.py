"""The best reply for weighted 2-way exchanges, by branching on the agent's answers.

An answer stays optimal while the province commits only pairs that it does not use. So one matching finds its
best strategy of that kind, and every other strategy commits one of the pairs that the answer uses.
"""

from collections.abc import Sequence

from kegsim.game.counting.lawler import heaviest_first
from kegsim.game.exchanges import Matching, Piece, assemble, used
from kegsim.game.masks import members
from kegsim.game.packing.blossom import composite, heaviest
from kegsim.game.replies.search import Method, Search

_NODES = 1500


class BranchingOnAnswers(Method):
    def applies(self, search: Search) -> bool:
        return self.choice.game.pairwise and self.choice.answers_stand

    def run(self, search: Search) -> None:
        """Settle the search, unless that takes too many nodes."""
        choice, utility, nodes = self.choice, self.choice.utility, _NODES
        self.own_abroad = [edge for edge in choice.external if utility[edge]]
        self.bonus = utility.total(choice.internal + self.own_abroad) + 1
        self.agent_weights = composite(choice.external, choice.scores)
        stack = [(0, 0)]
        while stack and nodes:
            nodes -= 1
            committed, free = stack.pop()
            at_home = [edge for edge in self.choice.internal if not edge.mask & free]
            ideal = self._covering(at_home, committed, self.own_abroad)
            if not committed and ideal is not None:
                search.cap(utility.total(ideal))
            if ideal is None or utility.total(ideal) <= search.target:
                continue
            answer = self._answer(committed)
            needed = used(answer)
            strategy = self._strategy([edge for edge in at_home if not edge.mask & needed], committed, search)
            if strategy is not None:
                search.offer(strategy, utility.total(strategy) + utility.total(answer))
            # The pairs of the bounding matching are tried first, and so meet the fewest restrictions.
            wished = used(edge for edge in ideal if edge.owner == self.choice.player)
            open_pairs = needed & used(at_home)
            children = []
            for pair in members(open_pairs & wished) + members(open_pairs & ~wished):
                children.append((committed | 1 << pair, free))
                free |= 1 << pair
            stack += reversed(children)
        if not stack:
            search.cap(search.target)

    def _answer(self, committed: int) -> Sequence[Piece]:
        if self.choice.agent:
            return self.choice.answer(committed)
        pairs = zip(self.choice.external, self.agent_weights, strict=True)
        return heaviest(self.choice.external, [0 if edge.mask & committed else w for edge, w in pairs])

    def _weights(self, edges: Sequence[Piece], committed: int) -> list[int]:
        return [self.choice.utility[e] + self.bonus * (e.mask & committed).bit_count() for e in edges]

    def _covering(self, at_home: list[Piece], committed: int, abroad: Sequence[Piece]) -> list[Piece] | None:
        """Its best matching that covers `committed` at home, if there is one."""
        edges = at_home + [edge for edge in abroad if not edge.mask & committed]
        found = heaviest(edges, self._weights(edges, committed))
        return None if committed & ~used(found) else found

    def _strategy(self, at_home: list[Piece], committed: int, search: Search) -> Matching | None:
        for found in heaviest_first(at_home, self._weights(at_home, committed)):
            if committed & ~used(found):
                break
            if (strategy := assemble(found)) != search.avoid:
                return strategy
        return None
