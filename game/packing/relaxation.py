"""The linear relaxation of a packing, solved by column generation and kept for the next question.

The linear program only suggests dual prices. They are rounded to a grid on which every sum below is exact in
floating point, so the bound that they give is proved whatever the program's own errors.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from kegsim.game import budget
from kegsim.game.arrays import Flags, Floats, Numbers
from kegsim.game.listing import Listed
from kegsim.game.packing import LONG_CHAIN
from kegsim.game.packing.catalogue import Catalogue, Values
from kegsim.game.packing.columns import Columns
from kegsim.game.packing.linear_program import LinearProgram
from kegsim.game.packing.odd_sets import MOST_CUTS, OddSet, PricedCuts
from kegsim.game.packing.pricing import PricingProblem
from kegsim.game.packing.selecting import CANDIDATES, best_for_each_pair, scattered

# The program sees costs no larger than this, where its tolerances are far below one unit of the score.
_LARGEST_COST = 2**13
# Sums of up to four exchanges' costs and prices then fit the 53 bits of a float.
_EXACT_BITS = 51
# A pass takes about this many columns from the list, or one for each pair if that is more.
_FROM_LIST = 300
# Before the first program, a pair with the usual number of arcs is priced at this part of the best arc's worth.
_FIRST_PRICE = 0.3
_COLUMNS_A_ROW = 5
_IDLE_SOLVES = 20
# With long chains the prices swing from pass to pass, so a long solve also adds the columns that suit their average.
_PLAIN_PASSES = 5
_PASSES_AVERAGED = 5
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


class DualProof(NamedTuple):
    """No solution scores above `bound`, nor above `bound` plus the reduced cost of a listed exchange that it uses."""

    bound: int
    reduced_costs: Floats
    prices: Floats
    #: The most that a solution is worth above its prices.
    spare: Fraction
    cuts: PricedCuts

    def may_reach(self, value: int) -> Flags:
        """The listed exchanges that a solution worth `value` may use."""
        return self.reduced_costs >= value - self.bound - 1


class _LastPass(NamedTuple):
    """A pass that added no column. No exchange gains more than `excess`, unless the pass `stalled` on known ones."""

    reduced_costs: Floats
    excess: float
    stalled: bool


class Relaxation:
    """Maximises `objective`. Each of the `sides` has a row, so that its total can be bounded."""

    def __init__(self, catalogue: Catalogue, objective: Values, sides: Sequence[Values]) -> None:
        self.catalogue, self.graph, self.objective, self.sides = catalogue, catalogue.graph, objective, list(sides)
        self.first_side = self.graph.resources + 1
        self.program = LinearProgram()
        self.columns = Columns(self.graph, 1 + len(sides))
        #: Their rows come last in the program.
        self.cuts: list[OddSet] = []
        self.value = 0.0
        self._scale = max(objective.largest / _LARGEST_COST, 1)
        self._tolerance = 2.0 ** -(64 * self.graph.patients).bit_length()
        self._most_resources = 1 + catalogue.longest * (2 if self.graph.network.shared_bit else 1)
        self._artificial: set[tuple[int, int]] = set()
        self._states = np.zeros(0, dtype=np.int64)
        self._listed_costs = objective.listed.astype(float)
        self._lowest = np.array([0] * self.first_side + [side.lowest for side in sides], dtype=float)
        self._highest = np.array([1] * self.first_side + [side.highest for side in sides], dtype=float)
        self._restriction = self.unrestricted()
        #: Added to the prices: infinite for the resources that are out, so that no new column uses them.
        self._barring = np.zeros(self.first_side)
        self._kept_home = np.zeros(len(self.graph), dtype=bool)
        self._alike = all(score.per_exchange[0] == score.per_exchange[1] for score in (objective, *sides))
        # The program has the sides' rows first, and then those of the resources that some exchange uses.
        self._rows = np.concatenate([self.first_side + np.arange(len(sides)), catalogue.resources.nonzero()[0]])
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

    def add_cut(self, cut: OddSet) -> None:
        self.program.add_row_over(self.columns.listed.sum(self.graph.per_arc(cut.inside)) // 2, cut.limit)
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
                    if needed and (at, sign) not in self._artificial:
                        self._add_artificial(at, sign)
        self._barring = np.where(restriction.upper[: self.first_side] == 0, np.inf, 0.0)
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
        used[self.columns.resources(list(chosen))] = True
        used[-1], own = False, self.columns.listed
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

    def _add_artificial(self, row: int, sign: int) -> None:
        """An artificial column, which lets the program break a bound at a cost above any solution's worth."""
        self._artificial.add((row, sign))
        self.program.add_columns([-self.objective.span / self._scale], [{row: sign}])
        self.columns.add_artificial()

    def _add(self, places: Numbers, generated: list[Numbers]) -> bool:
        """Add the listed exchanges at these places, and some tables of generated ones. Whether any was new."""
        if not (len(places) or generated):
            return False
        found = Listed.joined(self.graph, [self.catalogue.listed.arcs.take(places, 1), *generated])
        worth = np.zeros((1 + len(self.sides), len(found)), dtype=np.int64)
        for row, score in zip(worth, (self.objective, *self.sides), strict=True):
            if generated:
                row += found.sum(score.arcs)
                if any(score.per_exchange):
                    row += np.where(found.external, *score.per_exchange[::-1])
            row[: len(places)] = score.listed[places]
        found, worth = self.columns.add(found, worth)
        if found:
            self._enter(found, worth)
        return bool(found)

    def _enter(self, found: Listed, worth: Numbers) -> None:
        resources = found.resources()
        rows = np.sort(self._row_at.take(resources), 0)
        counts = (rows >= 0).astype(float)
        # A walk uses some row twice, and the program takes one entry for each row.
        if (repeated := (rows[1:] == rows[:-1]) & (rows[1:] >= 0)).any():
            for at, again in enumerate(repeated):
                counts[at + 1] += counts[at] * again
                counts[at] *= ~again
        in_cuts = [cut.inside.take(resources).sum(0, keepdims=True) // 2 for cut in self.cuts]
        other_rows = np.array([*range(len(self.sides)), *range(len(self._rows), self.program.rows)], dtype=np.int64)
        rows = np.concatenate([rows, other_rows[:, None].repeat(len(found), 1)])
        self.program.add_table(worth[0] / self._scale, rows, np.concatenate([counts, worth[1:], *in_cuts]))
        budget.charge(1e-4 + 1e-6 * len(found))

    def solve(
        self,
        enough: float = np.inf,
        fixed: Flags | None = None,
        everywhere: bool = False,
        each_pass: Callable[[], None] | None = None,
    ) -> DualProof | None:
        """Add columns until none improves, or the value reaches `enough`.

        Returns None if nothing was proved. No new column uses a resource that is `fixed`. With `everywhere`, the
        prices also cover the exchanges that the restriction rules out. `each_pass` may look at the program's solution.
        """
        barring = self._barring if fixed is None else np.where(fixed, np.inf, self._barring)
        if everywhere:
            barring = np.zeros(len(barring))
        tolerance = self._tolerance
        if not self.columns:
            self._improve(self._first_prices(), [], barring, tolerance)
        passes, trimmed_at, average = 0, -np.inf, np.zeros(len(self._restriction.upper))
        while self.program.solve():
            self.value = self.program.value * self._scale
            if self.value >= enough:
                return None
            # A dive holds on to its columns. Trimming only after a rise keeps columns from coming and going for ever.
            if fixed is None and len(self.columns) > self._most_columns and self.value > trimmed_at + self._tolerance:
                trimmed_at = self.value
                self._trim()
                continue
            if each_pass is not None:
                each_pass()
            prices, cuts, grid = self._prices()
            tolerance, passes = max(tolerance, grid * self._most_resources), passes + 1
            if (last := self._improve(prices, cuts, barring, tolerance)) is None:
                average += (prices - average) / min(passes, _PASSES_AVERAGED)
                if passes > _PLAIN_PASSES:
                    self._improve(average, cuts, barring, tolerance)
                continue
            if fixed is not None:
                return None
            if not last.stalled:
                return self._proof(prices, cuts, grid, last.reduced_costs, last.excess)
            # Only rounding makes the program's own columns look improving. A wider tolerance still gives a true bound.
            tolerance *= 4
        self.value = -np.inf
        return None

    def _improve(self, prices: Floats, cuts: PricedCuts, barring: Floats, tolerance: float) -> _LastPass | None:
        """Add columns that improve at these prices. Returns None if there were any."""
        paid = self.graph.per_arc(prices[: self.first_side] + barring)
        if self._restriction.banned is not None:
            paid[self._restriction.banned] = np.inf
        reduced = self._listed_costs - self.catalogue.listed.sum(paid)
        for side, price in self._priced_sides(prices):
            reduced -= price * side.listed
        for cut, price in cuts:
            reduced[cut.places] -= price * cut.coefficients
        budget.spend(3e-4 + 1e-8 * (len(paid) + len(reduced)))
        together = self._alike and not self._restriction.at_home
        families = self.catalogue.unlisted_together if together else self.catalogue.unlisted
        generated = self._generated(prices, cuts, paid, tolerance, families, False)
        if self._add(self._from_list(reduced, tolerance), generated):
            return None
        # The thorough search for cycles is dear, so it runs only when nothing else improves.
        more = self._generated(prices, cuts, paid, tolerance, [each for each in families if not each.chains], True)
        if self._add(np.zeros(0, dtype=np.int64), more):
            return None
        excess = max(float(reduced.max(initial=0)), tolerance * bool(families))
        return _LastPass(reduced, excess, bool(generated or more))

    def _first_prices(self) -> Floats:
        """A guess that steers the first columns away from the pairs that many exchanges want."""
        rows = len(self._restriction.upper)
        gifts, offers = (np.bincount(ends, minlength=rows) for ends in (self.graph.source, self.graph.target))
        wanted = np.sqrt(gifts * offers)
        usual = wanted.sum() / max(np.count_nonzero(wanted), 1) or 1
        prices: Floats = wanted * (_FIRST_PRICE * self.objective.arcs.max(initial=0) / usual)
        return prices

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

    def _proof(self, prices: Floats, cuts: PricedCuts, grid: float, reduced: Floats, excess: float) -> DualProof:
        """Weak duality. No exchange is worth more than `excess` above its prices, and each has a patient."""
        limits = np.where(prices > 0, self._restriction.upper, self._restriction.lower).astype(np.int64)
        steps = (prices / grid).astype(np.int64)
        total = sum((steps[: self.first_side] * limits[: self.first_side]).tolist())
        total += sum(map(int.__mul__, steps[self.first_side :].tolist(), limits[self.first_side :].tolist()))
        spare = sum(round(price / grid) * cut.limit for cut, price in cuts)
        spare += math.ceil(excess / grid) * self.graph.patients
        return DualProof((total + spare) // round(1 / grid), reduced, prices, Fraction(spare, round(1 / grid)), cuts)

    def _from_list(self, reduced: Floats, tolerance: float) -> Numbers:
        """The places of some of the most improving listed exchanges."""
        improving = (reduced > tolerance).nonzero()[0]
        if not len(improving):
            return improving
        improving = improving[scattered(CANDIDATES, len(improving))]
        receivers = self.catalogue.listed.keeping(improving).receivers()
        return improving[best_for_each_pair(receivers, reduced[improving], math.ceil(_FROM_LIST / self.graph.patients))]

    def _generated(
        self,
        prices: Floats,
        cuts: PricedCuts,
        paid: Floats,
        tolerance: float,
        families: Sequence[PricingProblem],
        thorough: bool,
    ) -> list[Numbers]:
        if not families:
            return []
        sides = self._priced_sides(prices)
        gains = self.objective.arcs - paid - sum(price * side.arcs for side, price in sides)
        tables = []
        for family in families:
            extra = self.objective.per_exchange[family.external]
            extra_paid = sum(price * side.per_exchange[family.external] for side, price in sides)
            own = np.where(self._kept_home, -np.inf, gains) if family.external and self._restriction.at_home else gains
            tables += family.improving(own, tolerance - extra + extra_paid, thorough, cuts)
        return tables

    def reduced_by_arc(self, prices: Floats, external: bool) -> tuple[Floats, float]:
        """An unlisted exchange's reduced cost but for the cuts: a part for each arc, and one for the whole."""
        sides = self._priced_sides(prices)
        by_arc = self.objective.arcs - self.graph.per_arc(prices[: self.first_side])
        paid = sum(price * side.per_exchange[external] for side, price in sides)
        return by_arc - sum(price * side.arcs for side, price in sides), self.objective.per_exchange[external] - paid

    def forget_idle_cuts(self) -> None:
        if idle := [row for row, cut in enumerate(self.cuts, len(self._rows)) if cut.idle > _IDLE_SOLVES]:
            self.program.delete_rows(idle)
            self.cuts = [cut for cut in self.cuts if cut.idle <= _IDLE_SOLVES]

    def forget_poor_columns(self) -> None:
        """Keep the program small. Call it between questions."""
        if len(self.columns) > self._most_columns:
            self.restrict(replace(self._restriction, banned=None, at_home=0))
            if self.program.solve():
                self._trim()

    @property
    def _most_columns(self) -> int:
        return _COLUMNS_A_ROW * len(self._rows) + 100

    def _trim(self) -> None:
        """Drop the columns that the last solution had least use for."""
        reduced = np.where(self.columns.real, self.program.reduced_costs(), 0)
        poor = np.argsort(reduced, kind="stable")[: len(self.columns) - self._most_columns // 2]
        poor = poor[reduced[poor] < -1e-7]
        self.program.delete_columns(poor)
        self.columns.delete(poor)
        self._states = np.delete(self._states, poor[poor < len(self._states)])
