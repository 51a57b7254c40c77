"""The game by exhaustive listing, straight from its definition. It shares no code with kegsim."""

from functools import cache
from itertools import combinations

UNIT = 10**9


class Brute:
    """`arcs` maps (from, to) to a whole weight. An exchange is a tuple of pairs, a matching a frozenset."""

    def __init__(
        self, owners, arcs, altruists=(), objective="count", max_cycle=2, max_chain=0, max_external_cycle=None
    ):
        self.owners, self.arcs, self.altruists, self.objective = owners, arcs, set(altruists), objective
        self.players = range(max(owners, default=0) + 1)
        self.exchanges = []
        paths = [(pair,) for pair in range(len(owners))]
        for path in paths:
            chain = path[0] in self.altruists
            short_enough = self.owner(path) is not None or len(path) <= (max_external_cycle or max_cycle)
            if len(path) > 1 and (chain or ((path[-1], path[0]) in arcs and path[0] == min(path) and short_enough)):
                self.exchanges.append(path)
            if len(path) < (max_chain + 1 if chain else max_cycle):
                paths += [(*path, to) for source, to in arcs if source == path[-1] and to not in path]
        self.matchings = cache(self._matchings)
        self.utilities = cache(self._utilities)
        self.answers = cache(self._answers)

    def owner(self, exchange):
        owners = {self.owners[pair] for pair in exchange}
        return owners.pop() if len(owners) == 1 else None

    def _matchings(self, owner="any", without=frozenset()):
        found = [(frozenset(), frozenset())]
        for exchange in self.exchanges:
            if owner in ("any", self.owner(exchange)) and without.isdisjoint(exchange):
                found += [(m | {exchange}, pairs | set(exchange)) for m, pairs in found if pairs.isdisjoint(exchange)]
        return [matching for matching, _ in found]

    def _utilities(self, matching):
        totals = [0] * len(self.players)
        for exchange in matching:
            path = exchange if exchange[0] in self.altruists else (*exchange, exchange[0])
            for index in range(1, len(path)):
                weight = self.arcs[path[index - 1], path[index]]
                worth = {"count": 1, "weight": weight, "count_then_weight": UNIT + weight}[self.objective]
                totals[self.owners[path[index]]] += worth
        return tuple(totals)

    def welfare(self, matching):
        return sum(self.utilities(matching))

    def optimum(self, owner="any", without=frozenset()):
        return max(map(self.welfare, self.matchings(owner, without)))

    def part(self, matching, owner):
        return frozenset(exchange for exchange in matching if self.owner(exchange) == owner)

    def pairs_of(self, player):
        return [pair for pair, owner in enumerate(self.owners) if owner == player]

    def _answers(self, taken, lexicographic, hidden=frozenset()):
        sizes = [len(set(self.pairs_of(p)) - self.altruists - hidden) for p in self.players]
        order = sorted(self.players, key=lambda player: -sizes[player]) if lexicographic else []

        def rank(matching):
            return (self.welfare(matching), *(self.utilities(matching)[player] for player in order))

        options = self.matchings(None, taken | hidden)
        best = max(map(rank, options))
        return [matching for matching in options if rank(matching) == best]

    def worth(self, player, strategy, others, ties, hidden=frozenset()):
        answers = self.answers(covered(strategy | others), ties == "lexicographic", hidden)
        pick = max if ties == "optimistic" else min
        return self.utilities(strategy)[player] + pick(self.utilities(answer)[player] for answer in answers)

    def is_outcome(self, matching, ties):
        external = self.part(matching, None)
        return external in self.answers(covered(matching - external), ties == "lexicographic")

    def best_other(self, player, matching, ties):
        """The worth of her best other internal matching; -1 if she has none."""
        hers = self.part(matching, player)
        others = matching - hers - self.part(matching, None)
        return max((self.worth(player, s, others, ties) for s in self.matchings(player) if s != hers), default=-1)

    def largest_gain(self, matching, ties):
        return max(0, *(self.best_other(p, matching, ties) - self.utilities(matching)[p] for p in self.players))

    def outcomes(self, ties):
        return [matching for matching in self.matchings() if self.is_outcome(matching, ties)]

    def equilibria(self, ties):
        return [matching for matching in self.outcomes(ties) if not self.largest_gain(matching, ties)]


def covered(matching):
    return frozenset(pair for exchange in matching for pair in exchange)


def subsets(items):
    return [frozenset(chosen) for size in range(len(items) + 1) for chosen in combinations(items, size)]
