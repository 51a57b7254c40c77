"""Find cycles and chains of positive reduced cost, where there are too many to list.

Both searches return no column only after proving that no exchange gains more than the threshold. Where that proof
fails on a walk that repeats a pair, the walk is returned as a column. It keeps the bound true, and no whole solution
can use it.
"""

from abc import ABC, abstractmethod

import numpy as np

from kegsim.game import budget
from kegsim.game.packing.graph import Column, Floats, Graph, Numbers, Subgraph

# Columns of one pass share a pair at most this often, so that they spread over the pool.
_USES = 3
_BEAM = 6
_STEPS_A_CHAIN = 60


class Unlisted(ABC):
    """The internal or external exchanges of up to `longest` transplants on some arcs."""

    chains: bool

    def __init__(self, graph: Graph, arcs: Numbers, external: bool, longest: int) -> None:
        self.graph = graph
        self.allowed = Subgraph(graph, arcs)
        self.external = external
        self.longest = longest
        self.size = len(graph.owner)
        self.random = np.random.default_rng(0)

    @abstractmethod
    def improving(self, gains: Floats, threshold: float, thorough: bool) -> list[Column]:
        """Columns whose arcs gain more than `threshold` in total. For cycles, only a `thorough` search is a proof."""

    def _open(self, gains: Floats) -> tuple[Subgraph, Floats]:
        """The arcs that are not ruled out, with their gains."""
        own = gains[self.allowed.arcs]
        usable = own > -np.inf
        budget.spend(5e-5 + 2e-8 * len(own))
        return (self.allowed, own) if usable.all() else (Subgraph(self.graph, self.allowed.arcs[usable]), own[usable])

    def _best_from(self, arcs: Subgraph, values: Floats) -> Floats:
        """For each pair, the largest value of an arc that leaves it."""
        best, givers = np.full(self.size, -np.inf), np.flatnonzero(np.diff(arcs.first_from))
        best[givers] = np.maximum.reduceat(values, arcs.first_from[givers])
        return best


class Chains(Unlisted):
    """A table of the best walk onward from each pair guides a depth-first search."""

    chains = True

    def improving(self, gains: Floats, threshold: float, thorough: bool) -> list[Column]:
        arcs, gains = self._open(gains)
        altruists = np.unique(arcs.source[self.graph.giver[arcs.arcs] < self.graph.resources])
        if not len(altruists):
            return []
        search = _ChainSearch(self, arcs, gains, threshold)
        hopeful = [altruist for altruist in altruists.tolist() if search.promise(altruist) > threshold]
        found: list[Column] = []
        for _ in range(min(max(self.graph.patients // (len(altruists) * self.longest), 1), 6)):
            chains = {altruist: search.chain(altruist) for altruist in hopeful}
            hopeful = [altruist for altruist, chain in chains.items() if chain]
            found += filter(None, chains.values())
        return found or list(map(search.walk, search.unfinished))


class _ChainSearch:
    def __init__(self, family: Chains, arcs: Subgraph, gains: Floats, threshold: float) -> None:
        self.family, self.arcs, self.gains, self.threshold = family, arcs, gains, threshold
        #: The altruists whose search was cut short.
        self.unfinished: list[int] = []
        self.crosses = family.graph.crosses[arcs.arcs]
        self.uses = np.zeros(family.size, dtype=np.int64)
        # onward[k][owing][pair] is the best gain of up to k more arcs. An external chain is owing until it crosses.
        self.onward = [(np.zeros(family.size), np.full(family.size, -np.inf))]
        for left in range(family.longest):
            budget.spend(3e-5 + 1e-8 * len(gains))
            free = np.maximum(family._best_from(arcs, self._promises(slice(None), left, False)), 0)
            owing = family._best_from(arcs, self._promises(slice(None), left, True)) if family.external else free
            self.onward.append((free, owing))

    def _promises(self, arcs: slice, left: int, owing: bool) -> Floats:
        """The best gain of a walk that starts with each arc, and has up to `left` more."""
        targets, (if_free, if_owing) = self.arcs.target[arcs], self.onward[left]
        rest = np.where(self.crosses[arcs], if_free[targets], if_owing[targets]) if owing else if_free[targets]
        return self.gains[arcs] + rest

    def promise(self, altruist: int) -> float:
        return float(self.onward[-1][self.family.external][altruist])

    def chain(self, altruist: int) -> Column:
        """An improving chain, or an empty one if none was found."""
        self._best: tuple[float, list[int]] = (self.threshold, [])
        self._steps = _STEPS_A_CHAIN + 2 * self.family.longest
        self._extend(altruist, [], 0.0, self.family.external)
        path = self._best[1]
        if not path and self._steps <= 0:
            self.unfinished.append(altruist)
        self.uses[self.arcs.target[path]] += 1
        return tuple(self.arcs.arcs[path].tolist())

    def _extend(self, pair: int, path: list[int], gain: float, owing: bool) -> None:
        if path and not owing and gain > self._best[0]:
            self._best = (gain, path)
        if len(path) == self.family.longest:
            return
        self._steps -= 1
        budget.spend(2e-5)
        leaving = slice(*self.arcs.first_from[pair : pair + 2].tolist())
        promises = gain + self._promises(leaving, self.family.longest - len(path) - 1, owing)
        options = np.flatnonzero((promises > self._best[0]) & (self.uses[self.arcs.target[leaving]] < _USES))
        order = np.lexsort((self.family.random.random(len(options)), -promises[options]))
        visited = self.arcs.target[path].tolist()
        for arc in (options[order] + leaving.start).tolist():
            if (target := self.arcs.target.item(arc)) not in visited:
                self._extend(target, [*path, arc], gain + self.gains.item(arc), owing and not self.crosses[arc])
                if self._best[1] or self._steps <= 0:
                    return

    def walk(self, pair: int) -> Column:
        """The best walk from an altruist, which may repeat pairs."""
        path: list[int] = []
        owing = self.family.external
        for left in reversed(range(self.family.longest)):
            if path and not owing and self.onward[left + 1][False][pair] <= 0:
                break
            leaving = slice(*self.arcs.first_from[pair : pair + 2].tolist())
            path.append(arc := leaving.start + int(self._promises(leaving, left, owing).argmax()))
            pair, owing = self.arcs.target.item(arc), owing and not self.crosses[arc]
        return tuple(self.arcs.arcs[path].tolist())


class Cycles(Unlisted):
    """Dynamic programming from each start, over the paths whose gain stays positive all the way.

    That misses nothing: a cycle of positive gain has a pair from which every partial sum is positive.
    """

    chains = False

    def improving(self, gains: Floats, threshold: float, thorough: bool) -> list[Column]:
        arcs, gains = self._open(gains)
        if not len(gains):
            return []
        search = _CycleSearch(self, arcs, gains, threshold)
        starts = self.random.permutation(np.flatnonzero(search.best_next > search.floor)).tolist()
        return list(dict.fromkeys(filter(None, (search.cycle(start, thorough) for start in starts))))


class _CycleSearch:
    def __init__(self, family: Cycles, arcs: Subgraph, gains: Floats, threshold: float) -> None:
        self.family, self.arcs, self.threshold = family, arcs, threshold
        # Moving each pair's best gain from the arcs into it to those out of it changes no cycle, and rules out starts.
        potential = np.full(family.size, -np.inf)
        np.maximum.at(potential, arcs.target, gains)
        self.gains = gains - potential[arcs.target] + potential[arcs.source]
        self.best_next = family._best_from(arcs, self.gains)
        self.floor = min(threshold, threshold / (family.longest + 1))
        self.by_target = np.argsort(arcs.target.astype(np.uint16), kind="stable")
        self.first_into = np.searchsorted(arcs.target[self.by_target], np.arange(family.size + 1))
        self.uses = np.zeros(family.size, dtype=np.int64)

    def cycle(self, start: int, thorough: bool) -> Column:
        """A shortest improving cycle from this start, or an empty one."""
        if self.uses[start] >= _USES:
            return ()
        family, arcs, owner = self.family, self.arcs, self.family.graph.owner
        into = self.by_target[self.first_into[start] : self.first_into[start + 1]]
        closing = np.full(family.size, -np.inf)
        np.maximum.at(closing, arcs.source[into], self.gains[into])
        pairs, gains, owing = np.array([start]), np.zeros(1), np.array([family.external])
        levels: list[tuple[Numbers, Numbers]] = []
        while len(pairs) and len(levels) + 1 < family.longest:
            onward, origin = arcs.leaving(pairs)
            budget.spend(6e-5 + 2e-8 * len(onward))
            pairs, gains = arcs.target[onward], gains[origin] + self.gains[onward]
            alive = gains + self.best_next[pairs] > self.floor
            alive = np.flatnonzero(alive & (gains > self.floor) & (self.uses[pairs] < _USES) & (pairs != start))
            onward, origin, pairs, gains = onward[alive], origin[alive], pairs[alive], gains[alive]
            owing = owing[origin] & (owner[pairs] == owner[start])
            totals = np.where(owing, -np.inf, gains + closing[pairs])
            if totals.max(initial=-np.inf) > self.threshold:
                best = np.flatnonzero(totals == totals.max())
                last = best[family.random.integers(len(best))]
                back = into[arcs.source[into] == pairs[last]]
                return self._column([*levels, (onward, origin)], last, back[self.gains[back].argmax()])
            kept = self._undominated(pairs + family.size * owing, gains, thorough)
            levels.append((onward[kept], origin[kept]))
            pairs, gains, owing = pairs[kept], gains[kept], owing[kept]
        return ()

    def _undominated(self, states: Numbers, gains: Floats, thorough: bool) -> Numbers:
        """The best path to each state; unless `thorough`, only the most promising few."""
        best, path = np.full(2 * self.family.size, -np.inf), np.full(2 * self.family.size, -1)
        np.maximum.at(best, states, gains)
        winners = np.flatnonzero(gains == best[states])
        path[states[winners]] = winners
        kept = path[path >= 0]
        if thorough or len(kept) <= _BEAM:
            return kept
        promise = gains[kept] + self.best_next[states[kept] % self.family.size]
        return kept[np.lexsort((self.family.random.random(len(kept)), -promise))[:_BEAM]]

    def _column(self, levels: list[tuple[Numbers, Numbers]], last: int, closing: int) -> Column:
        path = [closing]
        for onward, origin in reversed(levels):
            path.insert(0, onward[last])
            last = origin[last]
        self.uses[self.arcs.target[path]] += 1
        column = self.arcs.arcs[path].tolist()
        first = column.index(min(column))
        return (*column[first:], *column[:first])
