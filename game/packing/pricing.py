"""Find cycles and chains of positive reduced cost, where there are too many to list.

Both searches return no column only after proving that no exchange gains more than the threshold. Where that proof
fails on a walk that repeats a pair, the walk is returned as a column. It keeps the bound true, and no whole solution
can use it.
"""

from abc import ABC, abstractmethod
from itertools import groupby

import numpy as np

from kegsim.game import budget
from kegsim.game.packing.graph import Column, Floats, Graph, Numbers, Subgraph
from kegsim.game.packing.odd_sets import PricedCuts, Tolls

# Columns of one pass share a pair at most this often, so that they spread over the pool.
_USES = 3
_BEAM = 6
_FOUND = 30
# How many unfinished chains a search keeps, when the first pass finds nothing, and then.
_WIDTHS = (100, 1500)
# The table of walks knows nothing of cuts, so it rules out fewer chains.
_WIDTHS_WITH_CUTS = (4000, 100_000)


class Unlisted(ABC):
    """The internal or external exchanges of up to `longest` transplants on some arcs."""

    chains: bool

    def __init__(self, graph: Graph, arcs: Numbers, external: bool, longest: int) -> None:
        self.graph = graph
        self.allowed = Subgraph(graph, arcs)
        self.external = external
        self.longest = longest
        self.size = len(graph.owner)
        self.altruists = np.unique(self.allowed.source[graph.giver[arcs] < graph.resources])
        self.random = np.random.default_rng(0)

    @abstractmethod
    def improving(self, gains: Floats, threshold: float, thorough: bool, cuts: PricedCuts) -> list[Numbers]:
        """Tables of columns that gain more than `threshold`.

        For cycles, only a `thorough` search is a proof, and there must be no cuts.
        """

    def _open(self, gains: Floats) -> tuple[Subgraph, Floats]:
        """The arcs to search, with their gains. A search for chains can pass over a few that are ruled out."""
        own = gains[self.allowed.arcs]
        usable = own > -np.inf
        budget.spend(5e-5 + 2e-8 * len(own))
        if self.chains and 2 * np.count_nonzero(usable) > len(own):
            return self.allowed, own
        return Subgraph(self.graph, self.allowed.arcs[usable]), own[usable]


class Chains(Unlisted):
    """A table of the best walk onward from each pair guides a beam search, which widens if it finds nothing."""

    chains = True

    def improving(self, gains: Floats, threshold: float, thorough: bool, cuts: PricedCuts) -> list[Numbers]:
        search = _ChainSearch(self, *self._open(gains), threshold, Tolls(cuts) if cuts else None)
        # Short chains make a sparser program, so they go first, with about one path for each pair.
        lengths = [length for length in (4, 8, 16, 32, 64) if 1.5 * length < self.longest] + [self.longest]
        passes = [(length, self.graph.patients // length, True) for length in lengths]
        wide = [(self.longest, width, False) for width in (_WIDTHS_WITH_CUTS if cuts else _WIDTHS)]
        for length, width, spread in wide if cuts else passes + wide:
            found, complete = search.beam(length, width, spread)
            if found or (complete and length == self.longest):
                return found
        return [search.walk(altruist) for altruist in search.hopeful(self.longest).tolist()]


class _ChainSearch:
    def __init__(self, family: Chains, arcs: Subgraph, gains: Floats, threshold: float, tolls: Tolls | None) -> None:
        self.family, self.arcs, self.gains, self.threshold, self.tolls = family, arcs, gains, threshold, tolls
        self.crosses = family.graph.crosses[arcs.arcs]
        # onward[k][owing, pair] is the best gain of up to k more arcs. An external chain is owing until it crosses.
        self.onward = np.zeros((family.longest + 1, 2, family.size))
        self.onward[0, 1] = -np.inf
        if_owing = arcs.target + family.size * ~self.crosses if family.external else arcs.target
        for table, shorter in zip(self.onward[1:], self.onward, strict=False):
            budget.spend(4e-5 + 1.5e-8 * len(gains))
            table[0] = np.maximum(arcs.best_from(gains + shorter[0].take(arcs.target)), 0)
            if family.external:
                table[1] = arcs.best_from(gains + shorter.take(if_owing))

    def hopeful(self, length: int) -> Numbers:
        """The altruists from whom some walk of up to this length gains enough."""
        altruists = self.family.altruists
        return altruists[np.flatnonzero(self.onward[length, int(self.family.external), altruists] > self.threshold)]

    def beam(self, length: int, paths_kept: int, spread: bool) -> tuple[list[Numbers], bool]:
        """Improving chains, and whether no path was dropped. With `spread`, few of them share a pair."""
        if not len(altruists := self.hopeful(length)):
            return [], True
        width = max(paths_kept // len(altruists), 1)
        arcs, size = self.arcs, self.family.size
        paths, pairs = np.zeros((0, len(altruists)), dtype=np.int64), altruists
        starts, gains, owing = np.arange(len(pairs)), np.zeros(len(pairs)), np.full(len(pairs), self.family.external)
        found, complete = [], not spread
        uses = np.zeros(size, dtype=np.int64)
        odd = self.tolls.sets_of[pairs] if self.tolls else uses
        for onward in self.onward[length - 1 :: -1]:
            steps, origin = arcs.leaving(pairs)
            budget.spend(1e-4 + 5e-8 * len(steps))
            pairs, gains = arcs.target[steps], gains[origin] + self.gains[steps]
            owing = owing[origin] & ~self.crosses[steps]
            promise = gains + onward.take(pairs + size * owing)
            kept = np.flatnonzero((promise > self.threshold) & (uses[pairs] < _USES))
            if self.tolls:
                due = self.tolls.due(odd[origin[kept]], pairs[kept])
                gains[kept] -= due
                promise[kept] -= due
                kept = kept[promise[kept] > self.threshold]
            for earlier in arcs.target[paths]:
                kept = kept[earlier[origin[kept]] != pairs[kept]]
            if len(kept) > width * len(altruists):
                complete, kept = False, kept[self._spread(starts[origin[kept]], pairs[kept], promise[kept], width)]
            if not len(kept):
                break
            paths, starts = np.vstack([paths[:, origin[kept]], steps[kept]]), starts[origin[kept]]
            pairs, gains, owing = pairs[kept], gains[kept], owing[kept]
            if self.tolls:
                odd = odd[origin[kept]] ^ self.tolls.sets_of[pairs]
            if spread:
                uses += np.bincount(pairs, minlength=size)
            # A chain that could gain more by going on is taken only if no longer one is found.
            ending = ~owing & (gains > self.threshold)
            if self.tolls and np.count_nonzero(ending) > _FOUND:
                at = np.flatnonzero(ending)
                ending[at] = False
                ending[at[self._spread(starts[at], pairs[at], gains[at], _FOUND // len(altruists) + 1)]] = True
            found.append((paths[:, ending], paths[:, ending & (gains >= promise[kept])]))
        tables = [best for _, best in found if best.size] or [table for table, _ in found if table.size][-1:]
        return [arcs.arcs[table] for table in tables], complete

    def _spread(self, starts: Numbers, pairs: Numbers, promise: Floats, width: int) -> Numbers:
        """The most promising paths of each altruist, without too many at one pair."""
        order = self.family.random.permutation(len(pairs))
        order = order[np.argsort(-promise[order], kind="stable")]
        order = order[np.argsort(_ranks(starts[order]) // width, kind="stable")]
        order = order[_ranks(pairs[order]) < _USES * (1 + width // _WIDTHS[0])]
        return order[_ranks(starts[order]) < width]

    def walk(self, pair: int) -> Numbers:
        """The best walk from an altruist, which may repeat pairs."""
        path: list[int] = []
        owing = self.family.external
        for left in reversed(range(self.family.longest)):
            if path and not owing and self.onward[left + 1, 0, pair] <= 0:
                break
            steps = np.arange(*self.arcs.first_from[pair : pair + 2])
            states = self.arcs.target[steps] + self.family.size * (owing & ~self.crosses[steps])
            path.append(step := int(steps[(self.gains[steps] + self.onward[left].take(states)).argmax()]))
            pair, owing = self.arcs.target.item(step), owing and not self.crosses[step]
        return self.arcs.arcs[path][:, None]


def _ranks(groups: Numbers) -> Numbers:
    """For each entry, how many earlier ones are in its group."""
    order = np.argsort(groups.astype(np.uint16), kind="stable")
    sizes = np.bincount(groups)
    ranks = np.empty(len(groups), dtype=np.int64)
    ranks[order] = np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return ranks


class Cycles(Unlisted):
    """Dynamic programming from each start, over the paths whose gain stays positive all the way.

    That misses nothing: a cycle of positive gain has a pair from which every partial sum is positive.
    """

    chains = False

    def improving(self, gains: Floats, threshold: float, thorough: bool, cuts: PricedCuts) -> list[Numbers]:
        arcs, gains = self._open(gains)
        if not len(gains):
            return []
        search = _CycleSearch(self, arcs, gains, threshold)
        starts = self.random.permutation(np.flatnonzero(search.best_next > search.floor)).tolist()
        cycles = sorted(filter(None, {search.cycle(start, thorough) for start in starts}), key=lambda c: (len(c), c))
        return [np.array(list(alike)).T for _, alike in groupby(cycles, len)]


class _CycleSearch:
    def __init__(self, family: Cycles, arcs: Subgraph, gains: Floats, threshold: float) -> None:
        self.family, self.arcs, self.threshold = family, arcs, threshold
        # Moving each pair's best gain from the arcs into it to those out of it changes no cycle, and rules out starts.
        potential = np.full(family.size, -np.inf)
        np.maximum.at(potential, arcs.target, gains)
        self.gains = gains - potential[arcs.target] + potential[arcs.source]
        self.best_next = arcs.best_from(self.gains)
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
