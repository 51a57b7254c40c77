"""From the relaxation to a proved optimum: dive for a whole solution, and cut or branch while the bound is not met."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from statistics import fmean
from typing import NamedTuple

import numpy as np

from kegsim.game.arrays import Flags
from kegsim.game.graph import Column
from kegsim.game.packing.odd_sets import OddSet, broken_sets
from kegsim.game.packing.relaxation import DualProof, Relaxation, Restriction

_WHOLE = 1e-6
_BACKTRACKS = 6
# A dive fixes this part of the fractional columns at a time.
_PART_FIXED = 6
_DIVE_EVERY = 8
# Where many solutions tie, a dive usually meets the bound before cuts are needed.
_NODES_WITHOUT_CUTS = 2
_CUTS_A_NODE = 8
# A search that has gone on this long tries several pairs and arcs before it branches on one.
_NODES_BEFORE_STRONG_BRANCHING = 30
_CANDIDATES = 3

Shares = dict[int, float]
#: A part of the search, and a bound on its solutions.
Node = tuple[Restriction, int]


class Level(NamedTuple):
    """A score that is one digit of the objective: its row, and what a unit of it adds to the objective."""

    row: int
    unit: int


class Split(NamedTuple):
    """A pair or an arc of which the relaxation uses only this `share`."""

    on_arc: bool
    number: int
    share: float


@dataclass
class Pseudocost:
    """How far the relaxation has fallen in trials of one split, for each unit of share taken away or added."""

    down: float = 0
    up: float = 0
    trials: int = 0

    def record(self, share: float, without: float, forced: float) -> None:
        self.down += without / share
        self.up += forced / (1 - share)
        self.trials += 1

    @property
    def rate(self) -> float:
        return self.down * self.up / self.trials**2


def _distance(share: float) -> float:
    return abs(share - round(share))


class BranchAndPrice:
    """One question. `best` is the best solution found, and it is optimal once `run` returns True.

    `levels` are the scores that make up the objective, but for the last. `fine` says that the
    objective tells most sets of pairs apart, so that a dive will seldom meet a fractional bound.
    """

    def __init__(self, relaxation: Relaxation, restriction: Restriction, levels: Sequence[Level], fine: bool) -> None:
        self.relaxation, self.graph = relaxation, relaxation.graph
        self.wanted, self._levels, self._fine = restriction, levels, fine
        self.best: list[Column] | None = None
        self.value = relaxation.objective.lowest - 1
        self.root: DualProof | None = None
        #: Called with a good packing and a proved bound, whenever either may have changed. It must have no floors.
        self.watch: Callable[[list[Column], int], None] | None = None
        self._rounded: tuple[int, list[Column]] = (0, [])
        self._open = [(restriction, relaxation.objective.highest)]
        self._unresolved: list[int] = []
        self._nodes = 0
        self._pseudocosts: dict[tuple[bool, int], Pseudocost] = defaultdict(Pseudocost)
        if (restriction.lower <= 0).all():
            self.best, self.value = [], 0

    def start_from(self, value: int, solution: list[Column]) -> None:
        """A solution that is known to obey the restriction."""
        if value > self.value:
            self.best, self.value = solution, value

    def start_below(self, bound: int) -> None:
        """A bound that is known to hold. Pricing stops once the relaxation reaches it."""
        self._open = [(restriction, min(own, bound)) for restriction, own in self._open]

    @property
    def bound(self) -> int:
        return max([self.value, *self._unresolved, *(bound for _, bound in self._open)])

    @property
    def stuck(self) -> bool:
        """Whether only rounding keeps the bound up, so that more nodes cannot help."""
        return self.bound > self.value and all(bound <= self.value for _, bound in self._open)

    def run(self, nodes: float) -> bool:
        """Search up to this many nodes in all. Whether the optimum is proved."""
        self._report(self.bound)
        while self._open and self._nodes < nodes:
            # The highest bound goes first, and among equals the newest node.
            at = max(reversed(range(len(self._open))), key=lambda at: self._open[at][1])
            restriction, bound = self._open[at]
            if bound <= self.value:
                break
            children = self._explore(restriction, bound)
            del self._open[at]
            self._open += children
            self._report(self.bound)
        return self.bound <= self.value

    def _report(self, bound: int) -> None:
        if self.watch is not None:
            self.watch(max((self.value, self.best or []), self._rounded)[1], bound)

    def _round(self) -> None:
        """Round the program's solution for the watcher alone, so that being watched does not change the search."""
        shares, columns = self._shares(), self.relaxation.columns
        chosen = np.array(list(self._disjoint(shares)), dtype=np.int64)
        self._rounded = max(self._rounded, (sum(columns.worth[0, chosen].tolist()), columns.listed.columns(chosen)))
        self._report(self.bound)

    def _explore(self, restriction: Restriction, bound: int) -> list[Node]:
        """The node's children, the one to search first last."""
        self._nodes += 1
        self.relaxation.restrict(restriction)
        proof = self.relaxation.solve(bound - 1e-3, each_pass=self._round if self.watch and self._nodes == 1 else None)
        if proof is not None:
            bound = min(bound, proof.bound)
            if self._nodes == 1:
                self.root = proof
                self._report(bound)
        if bound <= self.value:
            return []
        shares = self._shares() if self.relaxation.value > -np.inf else {}
        self._offer(shares)
        if bound <= self.value:
            return []
        return self._children(restriction, shares, bound)

    def _children(self, restriction: Restriction, shares: Shares, bound: int) -> list[Node]:
        on_level = self._on_level(restriction, shares)
        if (on_level or self._fine or self._nodes > _NODES_WITHOUT_CUTS) and self._add_cuts(shares):
            return [(restriction, bound)]
        if on_level:
            return [(child, self._within_levels(child, bound)) for child in on_level]
        value, long = self.relaxation.value, self._nodes > _NODES_BEFORE_STRONG_BRANCHING
        on_pairs = list(self._on_pairs(restriction, shares))
        splits = on_pairs if on_pairs and not long else [*on_pairs, *self._on_arcs(restriction, shares)]
        if not splits:
            self._unresolved.append(bound)
            return []
        if long:
            diving = self._nodes.bit_count() == 1 and not (on_pairs and self._fine)
        else:
            diving = not on_pairs or (not self._fine and (self._nodes <= 2 or self._nodes % _DIVE_EVERY == 0))
        if diving:
            self._dive(shares, bound)
        if long and bound > self.value:
            return self._strongest(restriction, splits, value, bound)
        return [(child, bound) for child in self._sides(restriction, splits[0])]

    def _strongest(self, restriction: Restriction, splits: Sequence[Split], value: float, bound: int) -> list[Node]:
        """Strong branching: of the splits with the best pseudocosts, the one whose children fall furthest."""
        self.relaxation.program.expect_long_solves()
        tried = []
        for split in self._by_pseudocost(splits)[:_CANDIDATES]:
            children, falls = [], []
            for child in self._sides(restriction, split):
                self.relaxation.restrict(child)
                proof = self.relaxation.solve(value - _WHOLE)
                children.append((child, bound if proof is None else min(bound, proof.bound)))
                falls.append(max(value - max(self.relaxation.value, self.value), 1e-3))
            self._pseudocosts[split.on_arc, split.number].record(split.share, *falls)
            if any(own <= self.value for _, own in children):
                return children
            tried.append((math.prod(falls), children))
        return max(tried, key=lambda each: each[0])[1]

    def _by_pseudocost(self, splits: Sequence[Split]) -> list[Split]:
        """By the product of their children's falls in earlier trials. One never tried counts as the average."""
        rates = {key: trials.rate for key, trials in self._pseudocosts.items()}
        usual = fmean(rates.values() or [1])
        return sorted(splits, key=lambda s: -rates.get((s.on_arc, s.number), usual) * s.share * (1 - s.share))

    def _sides(self, restriction: Restriction, split: Split) -> list[Restriction]:
        """Without the pair or arc, and with it."""
        if not split.on_arc:
            return [restriction.within(split.number, upper=0), restriction.within(split.number, lower=1)]
        itself, target = np.arange(len(self.graph)) == split.number, self.graph.target.item(split.number)
        return [restriction.banning(itself), restriction.banning(self._rivals(split.number)).within(target, lower=1)]

    def _rivals(self, arc: int) -> Flags:
        graph = self.graph
        rivals: Flags = (graph.source == graph.source[arc]) | (graph.target == graph.target[arc])
        rivals[arc] = False
        return rivals

    def _add_cuts(self, shares: Shares) -> bool:
        """Whether any was found. They stay in the relaxation, as a gap in one question is usually there in the next."""
        relaxation, pairs = self.relaxation, len(self.graph.owner)
        if self._nodes > _NODES_BEFORE_STRONG_BRANCHING:
            relaxation.forget_idle_cuts()
        if not relaxation.room_for_cuts:
            return False
        split = {at: share for at, share in shares.items() if share < 1 - _WHOLE}
        uses = {
            at: [pair for pair in used if pair < pairs] for at, used in relaxation.columns.uses(list(split)).items()
        }
        found = broken_sets(split, uses, min(_CUTS_A_NODE, relaxation.room_for_cuts))
        for members in found:
            relaxation.add_cut(OddSet.of(relaxation.catalogue.listed, members))
        return bool(found)

    def _within_levels(self, restriction: Restriction, bound: int) -> int:
        """The bound, lowered if one of its digits is less than the restriction asks: an earlier digit must fall."""
        relaxation = self.relaxation
        rest = bound - relaxation.objective.lowest
        for row, unit in self._levels:
            if rest // unit + relaxation.sides[row - relaxation.first_side].lowest < restriction.lower[row]:
                return bound - rest - 1
            rest %= unit
        return bound

    def _shares(self) -> Shares:
        shares = self.relaxation.program.shares()
        used = ((shares > _WHOLE) & self.relaxation.columns.real).nonzero()[0]
        return dict(zip(used.tolist(), shares[used].tolist(), strict=True))

    def _offer(self, shares: Shares) -> None:
        """Keep the columns that are more than half chosen, if whole numbers confirm that they are a better solution."""
        columns, wanted, first_side = self.relaxation.columns, self.wanted, self.relaxation.first_side
        chosen = np.array([at for at, share in shares.items() if share > 0.5 + _WHOLE], dtype=np.int64)
        value, *totals = map(sum, columns.worth.take(chosen, 1).tolist())
        if value > self.value:
            used = np.bincount(columns.resources(chosen).ravel(), minlength=first_side)
            rows = np.concatenate([used[:-1], [0, *totals]])
            if ((wanted.lower <= rows) & (rows <= wanted.upper)).all():
                self.best, self.value = columns.listed.columns(chosen), value

    def _on_level(self, restriction: Restriction, shares: Shares) -> list[Restriction]:
        for row, _ in self._levels:
            worth = self.relaxation.columns.worth[1 + row - self.relaxation.first_side]
            total = sum(worth.item(at) * share for at, share in shares.items())
            if _distance(total) > 1e-4 and restriction.lower[row] < total < restriction.upper[row]:
                return [
                    restriction.within(row, lower=math.ceil(total)),
                    restriction.within(row, upper=math.floor(total)),
                ]
        return []

    def _on_pairs(self, restriction: Restriction, shares: Shares) -> Iterator[Split]:
        used: dict[int, float] = defaultdict(float)
        for at, resources in self.relaxation.columns.uses(list(shares)).items():
            for resource in resources:
                used[resource] += shares[at]
        split = [row for row, share in used.items() if _distance(share) > 1e-4 and not restriction.lower[row]]
        for row in sorted(split, key=lambda row: -round(_distance(used[row]), 4)):
            yield Split(False, row, used[row])

    def _on_arcs(self, restriction: Restriction, shares: Shares) -> Iterator[Split]:
        flow: dict[int, float] = defaultdict(float)
        columns = self.relaxation.columns.listed.columns(np.array(list(shares), dtype=np.int64))
        for column, share in zip(columns, shares.values(), strict=True):
            for arc in column:
                flow[arc] += share
        split, banned = [arc for arc, share in flow.items() if _distance(share) > 1e-4], restriction.banned
        for arc in sorted(split, key=lambda arc: -round(_distance(flow[arc]), 4)):
            if not (
                restriction.lower[self.graph.target[arc]] and banned is not None and banned[self._rivals(arc)].all()
            ):
                yield Split(True, arc, flow[arc])

    def good_enough(self, bound: int) -> int:
        """What a dive aims for under this bound."""
        return bound

    def _dive(self, shares: Shares, bound: int) -> None:
        """Fix fractional columns while the goal stays in reach. After a few backtracks, settle for less."""
        relaxation = self.relaxation
        goal, part = self.good_enough(bound), _PART_FIXED
        fixed: list[int] = []
        refused: list[int] = []
        try:
            while batch := self._next_to_fix(shares, part):
                relaxation.solve(goal - 1e-3, relaxation.fix(fixed + batch, refused))
                if relaxation.value < goal - 1e-3 and (len(batch) > 1 or len(refused) < _BACKTRACKS):
                    refused, part = refused + batch * (len(batch) == 1), 2 * part
                    relaxation.solve(goal - 1e-3, relaxation.fix(fixed, refused))
                else:
                    fixed += batch
                if relaxation.value < self.value + 1 - 1e-3:
                    return
                goal = min(goal, math.floor(relaxation.value + 1e-3))
                self._offer(shares := self._shares())
                self._report(bound if self._nodes == 1 else self.bound)
        finally:
            relaxation.fix([], [])

    def _next_to_fix(self, shares: Shares, part: int) -> list[int]:
        fractional = {at: share for at, share in shares.items() if share < 1 - _WHOLE}
        return list(islice(self._disjoint(fractional), len(fractional) // part + 1))

    def _disjoint(self, shares: Shares) -> Iterator[int]:
        """Columns by falling share, without those that clash with an earlier one or with themselves."""
        used: set[int] = set()
        for at, resources in self.relaxation.columns.uses(sorted(shares, key=lambda at: -shares[at])).items():
            if used.isdisjoint(resources) and len(set(resources)) == len(resources):
                used.update(resources)
                yield at
