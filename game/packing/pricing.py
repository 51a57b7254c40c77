"""Find cycles and chains of positive reduced cost, where there are too many to list.

Both searches return no column only after proving that no exchange gains more than the threshold. Where that proof
fails on a walk that repeats a pair, the walk is returned as a column. It keeps the bound true, and no whole solution
can use it.
"""

from abc import ABC, abstractmethod
from copy import copy
from functools import cached_property
from itertools import groupby
from typing import NamedTuple, Self

import numpy as np

from kegsim.game import budget
from kegsim.game.arrays import Floats, Numbers
from kegsim.game.graph import Column, Graph, Subgraph
from kegsim.game.listing import Listed
from kegsim.game.packing.odd_sets import CutPrices, PricedCuts
from kegsim.game.packing.selecting import CANDIDATES, best_for_each_pair, scattered

# Cycles of one pass share a pair at most this often, so that they spread over the pool.
_USES = 3
_BEAM = 6
# How many unfinished chains a search keeps when its first passes find nothing.
_WIDTHS = (1500,)
# The table of walks knows nothing of cuts, so it rules out fewer chains.
_WIDTHS_WITH_CUTS = (4000, 100_000)
# A first pass keeps this many paths, and enough more to hold every pair this often.
_FEWEST_PATHS = 30
_PATHS_A_PAIR = 4
# A pool is dense with this many arcs for each pair.
_DENSE = 40


class PricingProblem(ABC):
    """A search among the internal or external exchanges of up to `longest` transplants on some arcs."""

    chains: bool

    def __init__(self, graph: Graph, arcs: Numbers, external: bool, longest: int) -> None:
        self.graph = graph
        self.allowed = Subgraph(graph, arcs)
        self.external = external
        self.longest = longest
        self.size = len(graph.owner)

    def crossing_or_not(self) -> Self:
        """The same search, without the demand that an exchange cross a border."""
        wider = copy(self)
        wider.external = False
        return wider

    def covers(self, other: "PricingProblem") -> bool:
        """Whether this search may use all the arcs of the other, for as long."""
        fits = self.chains == other.chains and self.longest >= other.longest
        return fits and bool(np.isin(other.allowed.arcs, self.allowed.arcs, kind="table").all())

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


class Chains(PricingProblem):
    """A table of the best walk onward from each pair guides a beam search, which widens if it finds nothing."""

    chains = True

    @cached_property
    def altruists(self) -> Numbers:
        return np.bincount(self.allowed.source[self.graph.giver[self.allowed.arcs] < self.graph.resources]).nonzero()[0]

    @cached_property
    def _lengths(self) -> list[int]:
        """Short chains make a sparser program, so they go first. In a dense pool the shortest often suffice."""
        dense = len(self.allowed.arcs) >= _DENSE * self.graph.patients
        shorter = [length for length in (2, 3, 4) if dense and length < self.longest]
        shorter += [length for length in (4, 8, 16, 32, 64) if 1.5 * length < self.longest]
        return sorted({*shorter, self.longest})

    def improving(self, gains: Floats, threshold: float, thorough: bool, cuts: PricedCuts) -> list[Numbers]:
        search = _ChainSearch(self, *self._open(gains), threshold, CutPrices(cuts) if cuts else None)
        passes = [(length, _FEWEST_PATHS + _PATHS_A_PAIR * self.graph.patients // length) for length in self._lengths]
        for length, width in passes + [(self.longest, width) for width in (_WIDTHS_WITH_CUTS if cuts else _WIDTHS)]:
            found, complete = search.beam(length, width)
            if found or (complete and length == self.longest):
                return found
        return [search.walk(altruist) for altruist in search.hopeful(self.longest).tolist()]


class _Paths(NamedTuple):
    """Path i is `stems[:, origin[i]]` and then `steps[i]`, so that few paths are ever written out."""

    stems: Numbers
    origin: Numbers
    steps: Numbers
    gains: Floats

    def table(self, places: Numbers) -> Numbers:
        return np.concatenate([self.stems.take(self.origin[places], 1), self.steps[None, places]])


class _ChainSearch:
    def __init__(self, family: Chains, arcs: Subgraph, gains: Floats, threshold: float, cuts: CutPrices | None) -> None:
        self.family, self.arcs, self.gains, self.threshold, self.cuts = family, arcs, gains, threshold, cuts
        # A state is a pair, or `size` more than that while an external chain is owing: it has not crossed yet.
        self.if_owing = arcs.target
        if family.external:
            self.if_owing = arcs.target + family.size * ~family.graph.crosses[arcs.arcs]
        # onward[k][owing, pair] is the best gain of up to k more arcs.
        self.onward = np.zeros((family.longest + 1, 2, family.size))
        self.onward[0, 1] = -np.inf
        budget.spend(family.longest * (2e-5 + 7.5e-9 * len(gains)) * (1 + family.external))
        for table, shorter in zip(self.onward[1:], self.onward, strict=False):
            np.maximum(arcs.best_from(gains + shorter.take(arcs.target)), 0, out=table[0])
            if family.external:
                table[1] = arcs.best_from(gains + shorter.take(self.if_owing))

    def hopeful(self, length: int) -> Numbers:
        """The altruists from whom some walk of up to this length gains enough."""
        altruists = self.family.altruists
        found: Numbers = altruists[self.onward[length, int(self.family.external)][altruists] > self.threshold]
        return found

    def beam(self, length: int, width: int) -> tuple[list[Numbers], bool]:
        """Improving chains from a search that keeps up to `width` paths, and whether it dropped none."""
        arcs, size, cuts, external = self.arcs, self.family.size, self.cuts, self.family.external
        pairs = self.hopeful(length)
        stems, gains, states = np.zeros((0, len(pairs)), dtype=np.int64), np.zeros(len(pairs)), pairs + size * external
        odd = cuts.sets_of[pairs] if cuts else pairs
        levels: list[tuple[_Paths, Numbers, Floats]] = []
        complete = True
        for left in reversed(range(length) if len(pairs) else ()):
            steps, origin = arcs.leaving(pairs)
            budget.spend(1e-4 + 3e-8 * len(steps))
            pairs, gains = arcs.target[steps], gains[origin] + self.gains[steps]
            states = np.where(states[origin] < size, pairs, self.if_owing[steps]) if external else pairs
            promise = gains + self.onward[left].take(states)
            kept = (promise > self.threshold).nonzero()[0]
            if cuts:
                due = cuts.due(odd[origin[kept]], pairs[kept])
                gains[kept] -= due
                promise[kept] -= due
                kept = kept[promise[kept] > self.threshold]
            for earlier in arcs.target[stems[:-1]]:
                kept = kept[earlier[origin[kept]] != pairs[kept]]
            paths = _Paths(stems, origin, steps, gains)
            levels.append((paths, kept[states[kept] < size] if external else kept, promise))
            if not (left and len(kept)):
                break
            if len(kept) > width:
                complete, kept = False, kept[self._most_promising(pairs[kept], promise[kept], width)]
            if cuts:
                odd = odd[origin[kept]] ^ cuts.sets_of[pairs[kept]]
            stems, pairs, gains, states = paths.table(kept), pairs[kept], gains[kept], states[kept]
        return self._best_chains(levels), complete

    def _most_promising(self, pairs: Numbers, promise: Floats, width: int) -> Numbers:
        """Up to `width` paths, without too many at one pair."""
        kept = best_for_each_pair(pairs[None], promise - self.threshold, width // _FEWEST_PATHS + 1)
        return kept[scattered(width, len(kept))]

    def _best_chains(self, levels: list[tuple[_Paths, Numbers, Floats]]) -> list[Numbers]:
        """Each level has paths, the places of those that are chains, and the most that each could come to gain."""
        ends = [(paths, at[paths.gains[at] >= promise[at]]) for paths, at, promise in levels]
        if not any(len(at) for _, at in ends):
            # A chain that could gain more by going on is taken only if no longer one is found.
            ends = [(paths, at[paths.gains[at] > self.threshold]) for paths, at, _ in levels]
        ends = [(paths, at[scattered(CANDIDATES, len(at))]) for paths, at in ends if len(at)]
        if not ends:
            return []
        found = Listed.joined(self.family.graph, [self.arcs.arcs[paths.table(at)] for paths, at in ends])
        gains = np.concatenate([paths.gains[at] for paths, at in ends]) - self.threshold
        return [found.arcs.take(best_for_each_pair(found.receivers(), gains, 1), 1)]

    def walk(self, pair: int) -> Numbers:
        """The best walk from an altruist, which may repeat pairs."""
        path: list[int] = []
        owing = self.family.external
        for left in reversed(range(self.family.longest)):
            if path and not owing and self.onward[left + 1, 0, pair] <= 0:
                break
            steps = np.arange(*self.arcs.first_from[pair : pair + 2])
            states = (self.if_owing if owing else self.arcs.target)[steps]
            path.append(step := int(steps[(self.gains[steps] + self.onward[left].take(states)).argmax()]))
            pair, owing = self.arcs.target.item(step), owing and self.if_owing[step] >= self.family.size
        return self.arcs.arcs[path][:, None]


class Cycles(PricingProblem):
    """Dynamic programming from each start, over the paths whose gain stays positive all the way.

    That misses nothing: a cycle of positive gain has a pair from which every partial sum is positive.
    """

    chains = False

    @cached_property
    def random(self) -> np.random.Generator:
        return np.random.default_rng(0)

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
        self.by_target = np.argsort(arcs.target.astype(np.min_scalar_type(family.size)), kind="stable")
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
