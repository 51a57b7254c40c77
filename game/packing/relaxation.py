"""The linear relaxation of a packing, solved by column generation and kept for the next question.

The linear program only suggests dual prices. They are rounded to a grid on which every sum below is exact in
floating point, so the bound that they give is proved whatever the program's own errors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import count, repeat
from typing import NamedTuple

import numpy as np

from kegsim.game import budget
from kegsim.game.masks import members
from kegsim.game.packing.catalogue import Catalogue, Values
from kegsim.game.packing.graph import Column, Flags, Floats, Numbers
from kegsim.game.packing.linear_program import LinearProgram
from kegsim.game.packing.listing import Listed
from kegsim.game.packing.matcher import LONG_CHAIN
from kegsim.game.packing.odd_sets import MOST_CUTS, OddSet, PricedCuts
from kegsim.game.packing.pricing import Unlisted

# The program sees costs no larger than this, where its tolerances are far below one unit of the score.
_LARGEST_COST = 2**13
# Sums of up to four exchanges' costs and prices then fit the 53 bits of a float.
_EXACT_BITS = 51
_CANDIDATES = 2500
_COLUMNS_A_ROW = 5
_IDLE_SOLVES = 20
_FREE, _OUT, _IN = range(3)


@dataclass(frozen=True, eq=False)
class Restriction:
    """Bounds on each row, and arcs that may not be used.

    The rows are the graph's resources, one that stands for none, and then the total of each side score.
    """

    lower: Floats
    upper: Floats
    banned: Flags | None = None
    #: The mask of the resources that external exchanges may not use.
    at_home: int = 0

    def within(self, row: int, lower: float = -np.inf, upper: float = np.inf) -> "Restriction":
        lowers, uppers = self.lower.copy(), self.upper.copy()
        lowers[row], uppers[row] = max(lowers[row], lower), min(uppers[row], upper)
        return replace(self, lower=lowers, upper=uppers)

    def banning(self, arcs: Flags) -> "Restriction":
        return replace(self, banned=arcs if self.banned is None else arcs | self.banned)


class Proof(NamedTuple):
    """No solution scores above `bound`, nor above `bound` plus the reduced cost of a listed exchange that it uses."""

    bound: int
    reduced_costs: Floats
    prices: Floats
    #: The most that a solution is worth above its prices.
    spare: Fraction

    def may_reach(self, value: int) -> Flags:
        """The listed exchanges that a solution worth `value` may use."""
        return self.reduced_costs >= value - self.bound - 1


class Relaxation:
    """Maximises `objective`. Each of the `sides` has a row, so that its total can be bounded."""

    def __init__(self, catalogue: Catalogue, objective: Values, sides: Sequence[Values]) -> None:
        self.catalogue, self.graph, self.objective, self.sides = catalogue, catalogue.graph, objective, list(sides)
        self.first_side = self.graph.resources + 1
        self.program = LinearProgram()
        #: The program's columns. The artificial ones have no arcs.
        self.columns: list[Column] = []
        #: For each column, its value by the objective and by each side.
        self.worth: list[list[int]] = []
        #: Their rows come last in the program.
        self.cuts: list[OddSet] = []
        self.value = 0.0
        self._scale = max(objective.largest / _LARGEST_COST, 1)
        self._tolerance = 2.0 ** -(64 * self.graph.patients).bit_length()
        self._most_resources = 1 + catalogue.longest * (2 if self.graph.network.shared_bit else 1)
        #: The program's columns, each with its place in the list, if it has one.
        self._listed_at: dict[Column, int] = {}
        self._tables: list[Numbers] = []
        self._excused: set[tuple[int, int]] = set()
        self._states = np.zeros(0, dtype=np.int64)
        self._listed_costs = objective.listed.astype(float)
        self._lowest = np.array([0] * self.first_side + [side.lowest for side in sides], dtype=float)
        self._highest = np.array([1] * self.first_side + [side.highest for side in sides], dtype=float)
        self._restriction = self.unrestricted()
        self._tolls = np.zeros(self.first_side)
        self._kept_home = np.zeros(len(self.graph), dtype=bool)
        # The thorough search for cycles is dear, so it runs only when nothing else improves.
        cycles = [family for family in catalogue.unlisted if not family.chains]
        self._passes = [(kinds, thorough) for kinds, thorough in ((catalogue.unlisted, False), (cycles, True)) if kinds]
        # The program has the sides' rows first, and then those of the resources that some exchange uses.
        self._rows = np.r_[self.first_side + np.arange(len(sides)), members(catalogue.matchable(0))].astype(np.int64)
        self._row_at = np.full(len(self._restriction.upper), -1)
        self._row_at[self._rows] = np.arange(len(self._rows))
        self.program.add_rows(np.full(len(self._rows), -np.inf), self._restriction.upper[self._rows])

    def unrestricted(self, taken: int = 0, at_home: int = 0) -> Restriction:
        lower, upper = self._lowest, self._highest.copy()
        upper[: self.first_side] -= self.graph.flags(taken)
        return Restriction(lower, upper, None, at_home)

    @property
    def room_for_cuts(self) -> int:
        """Only listed exchanges and short chains can be priced with cuts."""
        short = all(family.chains and family.longest < LONG_CHAIN for family in self.catalogue.unlisted)
        return MOST_CUTS - len(self.cuts) if short else 0

    def _own_columns(self) -> Listed:
        """The program's columns in one table, which is kept so that they are not joined again."""
        own = Listed.joined(self.graph, self._tables)
        self._tables = [own.arcs]
        return own

    def add_cut(self, cut: OddSet) -> None:
        own = self._own_columns()
        self.program.add_row_over(own.sum(self.graph.per_arc(cut.inside)) // 2, cut.limit)
        self.cuts.append(cut)

    def _bounds(self, row: int) -> tuple[float, float]:
        lower, upper = self._restriction.lower.item(row), self._restriction.upper.item(row)
        least = 0 if row < self.first_side else self.sides[row - self.first_side].lowest
        return (lower if lower > least else -np.inf), upper

    def restrict(self, restriction: Restriction) -> None:
        old, self._restriction = self._restriction, restriction
        for row in np.flatnonzero((old.lower != restriction.lower) | (old.upper != restriction.upper)).tolist():
            lower, upper = self._bounds(row)
            if (at := self._row_at.item(row)) >= 0:
                self.program.bound_row(at, lower, upper)
                for sign, needed in ((1, lower > 0), (-1, upper < 0)):
                    if needed and (at, sign) not in self._excused:
                        self._excuse(at, sign)
        self._tolls = np.where(restriction.upper[: self.first_side] == 0, np.inf, 0.0)
        budget.charge(3e-4)
        if restriction.at_home != old.at_home:
            self._kept_home = self.graph.touching(self.graph.flags(restriction.at_home))
            listed = self.catalogue.listed
            self._listed_costs = np.where(listed.external & listed.sum(self._kept_home), -np.inf, self.objective.listed)
        if restriction.banned is not None or restriction.at_home or len(self._states):
            self.fix([], [])

    def fix(self, chosen: Sequence[int], refused: Sequence[int]) -> Flags:
        """Force some columns in and others out, in place of those fixed before. Returns the resources used."""
        used = self.graph.flags(0)
        used[[resource for at in chosen for resource in self.graph.uses(self.columns[at])]] = True
        own = self._own_columns()
        # Rows alone would keep the columns off what is used, but only after many degenerate pivots.
        barred = self.graph.touching(used)
        if self._restriction.banned is not None:
            barred |= self._restriction.banned
        wanted = np.where(own.sum(barred) | own.external & own.sum(self._kept_home), _OUT, _FREE)
        wanted[list(refused)], wanted[list(chosen)] = _OUT, _IN
        changed = np.flatnonzero(wanted != np.pad(self._states, (0, len(own) - len(self._states))))
        lower, upper = 1.0 * (wanted[changed] == _IN), np.where(wanted[changed] == _OUT, 0, np.inf)
        self.program.bound_columns(changed, lower, upper)
        self._states = wanted if wanted.any() else wanted[:0]
        return used

    def _excuse(self, row: int, sign: int) -> None:
        """An artificial column, which lets the program break a bound at a cost above any solution's worth."""
        self._excused.add((row, sign))
        self.program.add_columns([-self.objective.span / self._scale], [{row: sign}])
        self.columns.append(())
        self.worth.append([0] * (1 + len(self.sides)))
        self._tables.append(np.array([[len(self.graph)]]))

    def _add(self, found: Listed, worth: Numbers, places: Numbers | None = None) -> bool:
        """Whether any was new. `worth` has a row for the objective and one for each side."""
        columns = found.columns()
        new = np.array([at for column, at in dict(zip(columns, count())).items() if column not in self._listed_at], int)
        if not len(new):
            return False
        if len(new) < len(columns):
            found, worth, columns = found.keeping(new), worth[:, new], [columns[at] for at in new.tolist()]
        self._listed_at.update(zip(columns, repeat(-1) if places is None else places[new].tolist(), strict=False))
        self.columns += columns
        self.worth += worth.T.tolist()
        self._tables.append(found.arcs)
        resources, height = found.resources(), self.program.rows
        rows = self._row_at[resources]
        # A walk uses some row twice, so the entries are counted.
        entries, counts = np.unique((rows + height * np.arange(len(new)))[rows >= 0], return_counts=True)
        others = np.vstack([worth[1:], *(cut.inside[resources].sum(0) // 2 for cut in self.cuts)])
        other_rows = np.concatenate([np.arange(len(self.sides)), np.arange(len(self._rows), height)])
        other, column = np.nonzero(others)
        entries = np.concatenate([entries, other_rows[other] + height * column])
        counts = np.concatenate([counts, others[other, column]])
        order = np.argsort(entries, kind="stable")
        starts = np.searchsorted(entries[order], height * np.arange(len(new)))
        self.program.add_matrix(worth[0] / self._scale, starts, entries[order] % height, counts[order].astype(float))
        budget.charge(1e-4 + 2e-6 * len(new))
        return True

    def solve(self, enough: float = np.inf, fixed: Flags | None = None, everywhere: bool = False) -> Proof | None:
        """Add columns until none improves, or the value reaches `enough`.

        Returns None if nothing was proved. No new column uses a resource that is `fixed`. With `everywhere`, the
        prices also cover the exchanges that the restriction rules out.
        """
        tolls = self._tolls if fixed is None else np.where(fixed, np.inf, self._tolls)
        if everywhere:
            tolls = np.zeros(len(tolls))
        tolerance = self._tolerance
        while self.program.solve():
            self.value = self.program.value * self._scale
            if self.value >= enough:
                return None
            prices, cuts, grid = self._prices()
            tolerance = max(tolerance, grid * self._most_resources)
            paid = self.graph.per_arc(prices[: self.first_side] + tolls)
            if self._restriction.banned is not None:
                paid[self._restriction.banned] = np.inf
            reduced = self._listed_costs - self.catalogue.listed.sum(paid)
            for side, price in self._priced_sides(prices):
                reduced -= price * side.listed
            for cut, price in cuts:
                reduced[cut.places] -= price * cut.coefficients
            budget.spend(3e-4 + 1e-8 * (len(paid) + len(reduced)))
            excess = max(float(reduced.max(initial=0)), tolerance * bool(self.catalogue.unlisted))
            added, stalled = excess > tolerance and self._add(*self._from_list(reduced, tolerance)), False
            for families, thorough in self._passes:
                generated, worth = self._generated(prices, cuts, paid, tolerance, families, thorough)
                if added := (bool(generated) and self._add(generated, worth)) or added:
                    break
                stalled |= bool(generated)
            if added:
                continue
            if fixed is not None or not stalled:
                return None if fixed is not None else self._proof(prices, cuts, grid, reduced, excess)
            # Only rounding makes the program's own columns look improving. A wider tolerance still gives a true bound.
            tolerance *= 4
        self.value = -np.inf
        return None

    def _prices(self) -> tuple[Floats, PricedCuts, float]:
        """The program's dual prices by row, those of its cuts, and the step of the grid that they are rounded to."""
        prices, duals = np.zeros(len(self._restriction.upper)), self.program.duals() * self._scale
        prices[self._rows] = duals[: len(self._rows)]
        cuts = []
        for cut, price in zip(self.cuts, duals[len(self._rows) :].tolist(), strict=True):
            cut.idle = 0 if price > 0 else cut.idle + 1
            cuts += [(cut, price)] * (price > 0)
        sizes = np.abs(prices)
        most_paid = sizes[: self.first_side].max() + sum(price for _, price in cuts)
        largest = self.objective.largest + self._most_resources * most_paid + 1
        largest += sum(price * side.largest for side, price in self._priced_sides(sizes))
        if not largest < 2**_EXACT_BITS:
            return np.zeros(len(prices)), [], 1.0
        grid = 2.0 ** (math.frexp(largest)[1] - _EXACT_BITS)
        return np.rint(prices / grid) * grid, [(cut, round(price / grid) * grid) for cut, price in cuts], grid

    def _priced_sides(self, prices: Floats) -> list[tuple[Values, float]]:
        return [pair for pair in zip(self.sides, prices[self.first_side :].tolist(), strict=True) if pair[1]]

    def _proof(self, prices: Floats, cuts: PricedCuts, grid: float, reduced: Floats, excess: float) -> Proof:
        """Weak duality. No exchange is worth more than `excess` above its prices, and each has a patient."""
        limits = np.where(prices > 0, self._restriction.upper, self._restriction.lower).astype(np.int64)
        steps = (prices / grid).astype(np.int64)
        total = sum((steps[: self.first_side] * limits[: self.first_side]).tolist())
        total += sum(map(int.__mul__, steps[self.first_side :].tolist(), limits[self.first_side :].tolist()))
        spare = sum(round(price / grid) * cut.limit for cut, price in cuts)
        spare += math.ceil(excess / grid) * self.graph.patients
        return Proof((total + spare) // round(1 / grid), reduced, prices, Fraction(spare, round(1 / grid)))

    def _from_list(self, reduced: Floats, tolerance: float) -> tuple[Listed, Numbers, Numbers]:
        """For each pair, one of the most improving listed exchanges that it is in."""
        listed = self.catalogue.listed
        improving = np.flatnonzero(reduced > tolerance)
        if len(improving) > _CANDIDATES:
            improving = improving[_scattered(np.arange(_CANDIDATES), len(improving))]
        improving = improving[np.argsort(reduced[improving], kind="stable")]
        best = np.full(self.first_side, -1)
        receivers = np.append(self.graph.target, self.graph.resources)[listed.arcs[:, improving].T]
        best[receivers.ravel()] = np.repeat(improving, len(listed.arcs))
        chosen = np.unique(best[best >= 0])
        worth = np.array([values.listed[chosen] for values in (self.objective, *self.sides)])
        return listed.keeping(chosen), worth, chosen

    def _generated(
        self,
        prices: Floats,
        cuts: PricedCuts,
        paid: Floats,
        tolerance: float,
        families: Sequence[Unlisted],
        thorough: bool,
    ) -> tuple[Listed, Numbers]:
        sides = self._priced_sides(prices)
        gains = self.objective.arcs - paid - sum(price * side.arcs for side, price in sides)
        tables = []
        for family in families:
            extra = self.objective.per_exchange[family.external]
            extra_paid = sum(price * side.per_exchange[family.external] for side, price in sides)
            own = np.where(self._kept_home, -np.inf, gains) if family.external and self._restriction.at_home else gains
            tables += family.improving(own, tolerance - extra + extra_paid, thorough, cuts)
        found = Listed.joined(self.graph, tables)
        scores = (self.objective, *self.sides) if found else ()
        return found, np.array([found.sum(s.arcs) + np.where(found.external, *s.per_exchange[::-1]) for s in scores])

    def forget_idle_cuts(self) -> None:
        if idle := [row for row, cut in enumerate(self.cuts, len(self._rows)) if cut.idle > _IDLE_SOLVES]:
            self.program.delete_rows(idle)
            self.cuts = [cut for cut in self.cuts if cut.idle <= _IDLE_SOLVES]

    def forget_poor_columns(self) -> None:
        """Keep the program small. Call it between questions."""
        most = _COLUMNS_A_ROW * len(self._rows) + 100
        if len(self.columns) <= most:
            return
        self.restrict(replace(self._restriction, banned=None, at_home=0))
        if self.program.solve():
            reduced = np.where(list(map(bool, self.columns)), self.program.reduced_costs(), 0)
            poor = np.argsort(reduced, kind="stable")[: len(self.columns) - most // 2]
            poor = poor[reduced[poor] < -1e-7]
            self.program.delete_columns(poor)
            self._tables = [np.delete(self._own_columns().arcs, poor, 1)]
            for at in sorted(poor.tolist(), reverse=True):
                del self._listed_at[self.columns.pop(at)]
                del self.worth[at]


def _scattered(numbers: Numbers, size: int) -> Numbers:
    """Positions below `size` in a fixed order that keeps neighbours apart."""
    return (numbers * 0.6180339887498949 % 1 * size).astype(np.int64)
