"""The linear relaxation of a packing, solved by column generation and kept for the next question.

The linear program only suggests dual prices. They are rounded to a grid on which every sum below is exact in
floating point, so the bound that they give is proved whatever the program's own errors.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kegsim.game import budget
from kegsim.game.masks import mask_of
from kegsim.game.packing.catalogue import Catalogue, Values
from kegsim.game.packing.graph import Column, Flags, Floats, Numbers
from kegsim.game.packing.linear_program import LinearProgram
from kegsim.game.packing.pricing import Unlisted

# The program sees costs no larger than this, where its tolerances are far below one unit of the score.
_LARGEST_COST = 2**13
_EXACT_BITS = 49
_CANDIDATES = 2500
_COLUMNS_A_ROW = 8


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
    #: The most that any exchange is worth above its prices.
    excess: float

    def may_reach(self, value: int) -> Flags:
        """The listed exchanges that a solution worth `value` may use."""
        return self.reduced_costs >= value - self.bound - 1


class Relaxation:
    """Maximises `objective`. Each of the `sides` has a row, so that its total can be bounded."""

    def __init__(self, catalogue: Catalogue, objective: Values, sides: Sequence[Values]) -> None:
        self.catalogue, self.graph, self.objective, self.sides = catalogue, catalogue.graph, objective, sides
        self.first_side = self.graph.resources + 1
        self.program = LinearProgram()
        #: For each column of the program, its arcs and its value by the objective and by each side.
        self.columns: list[Column] = []
        self.worth: list[list[int]] = []
        self.value = 0.0
        self._scale = max(objective.largest / _LARGEST_COST, 1)
        self._tolerance = 2.0 ** -(64 * self.graph.patients).bit_length()
        self._abroad: list[int] = []
        self._kept_home = np.zeros(len(self.graph), dtype=bool)
        self._known: set[Column] = set()
        self._row_at: dict[int, int] = {}
        self._rows = np.zeros(0, dtype=np.int64)
        self._excused: set[tuple[int, int]] = set()
        self._disabled: set[int] = set()
        self._listed_costs = objective.listed.astype(float)
        self._restriction = self.unrestricted()
        self._tolls = np.zeros(len(self.graph))
        # The thorough search for cycles is dear, so it runs only when nothing else improves.
        cycles = [family for family in catalogue.unlisted if not family.chains]
        self._passes = [(kinds, thorough) for kinds, thorough in ((catalogue.unlisted, False), (cycles, True)) if kinds]
        for side in range(len(sides)):
            self._row(self.first_side + side)

    def unrestricted(self, taken: int = 0, at_home: int = 0) -> Restriction:
        lower = np.concatenate([np.zeros(self.first_side), [side.lowest for side in self.sides]])
        upper = np.concatenate([~self.graph.flags(taken), [side.highest for side in self.sides]], dtype=float)
        return Restriction(lower, upper, None, at_home)

    def _row(self, row: int) -> int:
        if row not in self._row_at:
            self._row_at[row] = self.program.add_row(*self._bounds(row))
        return self._row_at[row]

    def _bounds(self, row: int) -> tuple[float, float]:
        lower, upper = self._restriction.lower.item(row), self._restriction.upper.item(row)
        least = 0 if row < self.first_side else self.sides[row - self.first_side].lowest
        return (lower if lower > least else -np.inf), upper

    def restrict(self, restriction: Restriction) -> None:
        old, self._restriction = self._restriction, restriction
        for row in np.flatnonzero((old.lower != restriction.lower) | (old.upper != restriction.upper)).tolist():
            lower, upper = self._bounds(row)
            if row in self._row_at or lower > 0:
                self.program.bound_row(self._row(row), lower, upper)
            for sign, needed in ((1, lower > 0), (-1, upper < 0)):
                if needed and (row, sign) not in self._excused:
                    self._excuse(row, sign)
        closed = self.graph.touching(restriction.upper[: self.first_side] == 0)
        disabled: set[int] = set()
        if restriction.banned is not None:
            closed |= restriction.banned
            banned = set(np.flatnonzero(restriction.banned).tolist())
            disabled = {at for at, column in enumerate(self.columns) if not banned.isdisjoint(column)}
        if restriction.at_home:
            disabled |= {at for at, mask in enumerate(self._abroad) if mask & restriction.at_home}
        if restriction.at_home != old.at_home:
            self._kept_home = self.graph.touching(self.graph.flags(restriction.at_home))
            listed = self.catalogue.listed
            self._listed_costs = np.where(listed.external & listed.sum(self._kept_home), -np.inf, self.objective.listed)
        for at in sorted(disabled ^ self._disabled):
            self.program.bound_column(at, 0, 0 if at in disabled else np.inf)
        self._disabled, self._tolls = disabled, np.where(closed, np.inf, 0.0)

    def _excuse(self, row: int, sign: int) -> None:
        """An artificial column, which lets the program break a bound at a cost above any solution's worth."""
        self._excused.add((row, sign))
        self.program.add_columns([-self.objective.span / self._scale], [{self._row(row): sign}])
        self.columns.append(())
        self._abroad.append(0)
        self.worth.append([0] * (1 + len(self.sides)))

    def _add(self, columns: Iterable[tuple[Column, list[int]]]) -> bool:
        """Whether any was new."""
        costs, entries = [], []
        for column, worth in columns:
            if column not in self._known:
                self._known.add(column)
                self.columns.append(column)
                self.worth.append(worth)
                resources = self.graph.uses(column)
                self._abroad.append(mask_of(resources) if any(map(self.graph.crosses.item, column)) else 0)
                rows = list(map(self._row, resources))
                used: dict[int, float] = dict.fromkeys(rows, 1)
                if len(used) < len(rows):
                    used.update(Counter(rows))
                costs.append(worth[0] / self._scale)
                entries.append(used | {side: value for side, value in enumerate(worth[1:]) if value})
        if costs:
            self.program.add_columns(costs, entries)
        return bool(costs)

    def solve(self, enough: float = np.inf, fixed: Flags | None = None, everywhere: bool = False) -> Proof | None:
        """Add columns until none improves, or the value reaches `enough`.

        Returns None if nothing was proved. No new column uses a resource that is `fixed`. With `everywhere`, the
        prices also cover the exchanges that the restriction rules out.
        """
        tolls = self._tolls if fixed is None else np.where(self.graph.touching(fixed), np.inf, self._tolls)
        if everywhere:
            tolls = np.zeros(len(tolls))
        while True:
            if not self.program.solve():
                self.value = -np.inf
                return None
            self.value = self.program.value * self._scale
            if self.value >= enough:
                return None
            prices, grid = self._prices()
            paid = self.graph.per_arc(prices) + tolls
            reduced = self._listed_costs - self.catalogue.listed.sum(paid)
            for side, price in self._priced_sides(prices):
                reduced -= price * side.listed
            budget.spend(1e-4 + 1e-8 * (len(paid) + len(reduced)))
            excess = max(float(reduced.max(initial=0)), self._tolerance * bool(self.catalogue.unlisted))
            added = excess > self._tolerance and self._add(self._from_list(reduced))
            stalled = False
            for families, thorough in self._passes:
                generated = self._generated(prices, paid, families, thorough)
                if added := self._add(generated) or added:
                    break
                stalled |= bool(generated)
            if not added:
                return None if stalled or fixed is not None else self._proof(prices, grid, reduced, excess)

    def _prices(self) -> tuple[Floats, float]:
        """The program's dual prices by row, and the step of the grid that they are rounded to."""
        if len(self._rows) < len(self._row_at):
            self._rows = np.array(list(self._row_at), dtype=np.int64)
        prices = np.zeros(len(self._restriction.upper))
        prices[self._rows] = self.program.duals() * self._scale
        sizes = np.abs(prices)
        largest = self.objective.largest + 3 * self.catalogue.longest * sizes[: self.first_side].max() + 1
        largest += sum(price * side.largest for side, price in self._priced_sides(sizes))
        if not largest < 2**_EXACT_BITS:
            return np.zeros(len(prices)), 1.0
        grid = 2.0 ** (math.frexp(largest)[1] - _EXACT_BITS)
        return np.rint(prices / grid) * grid, grid

    def _priced_sides(self, prices: Floats) -> list[tuple[Values, float]]:
        return [pair for pair in zip(self.sides, prices[self.first_side :].tolist(), strict=True) if pair[1]]

    def _proof(self, prices: Floats, grid: float, reduced: Floats, excess: float) -> Proof:
        """Weak duality. No exchange is worth more than `excess` above its prices, and each has a patient."""
        limits = np.where(prices > 0, self._restriction.upper, self._restriction.lower).astype(np.int64)
        steps = (prices / grid).astype(np.int64)
        total = sum((steps[: self.first_side] * limits[: self.first_side]).tolist())
        total += sum(map(int.__mul__, steps[self.first_side :].tolist(), limits[self.first_side :].tolist()))
        total += math.ceil(excess / grid) * self.graph.patients
        return Proof(total // round(1 / grid), reduced, prices, excess)

    def _from_list(self, reduced: Floats) -> Iterable[tuple[Column, list[int]]]:
        """For each pair, one of the most improving listed exchanges that it is in."""
        listed = self.catalogue.listed
        improving = np.flatnonzero(reduced > self._tolerance)
        if len(improving) > _CANDIDATES:
            improving = improving[_scattered(np.arange(_CANDIDATES), len(improving))]
        improving = improving[np.argsort(reduced[improving], kind="stable")]
        best = np.full(self.first_side, -1)
        receivers = np.append(self.graph.target, self.graph.resources)[listed.arcs[:, improving].T]
        best[receivers.ravel()] = np.repeat(improving, len(listed.arcs))
        chosen = np.unique(best[best >= 0])
        worth = np.array([values.listed[chosen] for values in (self.objective, *self.sides)]).T.tolist()
        return zip(listed.columns(chosen), worth, strict=True)

    def _generated(
        self, prices: Floats, paid: Floats, families: Sequence[Unlisted], thorough: bool
    ) -> list[tuple[Column, list[int]]]:
        sides = self._priced_sides(prices)
        gains = self.objective.arcs - paid - sum(price * side.arcs for side, price in sides)
        found = []
        for family in families:
            extra = self.objective.per_exchange[family.external]
            extra_paid = sum(price * side.per_exchange[family.external] for side, price in sides)
            own = np.where(self._kept_home, -np.inf, gains) if family.external else gains
            for column in family.improving(own, self._tolerance - extra + extra_paid, thorough):
                worth = [
                    sum(map(values.arcs.item, column)) + values.per_exchange[family.external]
                    for values in (self.objective, *self.sides)
                ]
                found.append((column, worth))
        return found

    def forget_poor_columns(self) -> None:
        """Keep the program small. Call it between questions."""
        most = _COLUMNS_A_ROW * self.program.rows + 100
        if len(self.columns) <= most:
            return
        self.restrict(replace(self._restriction, banned=None, at_home=0))
        if self.program.solve():
            reduced = np.where(list(map(bool, self.columns)), self.program.reduced_costs(), 0)
            poor = np.argsort(reduced, kind="stable")[: len(self.columns) - most // 2]
            poor = poor[reduced[poor] < -1e-7]
            self.program.delete_columns(poor)
            for at in sorted(poor.tolist(), reverse=True):
                self._known.remove(self.columns.pop(at))
                del self.worth[at], self._abroad[at]


def _scattered(numbers: Numbers, size: int) -> Numbers:
    """Positions below `size` in a fixed order that keeps neighbours apart."""
    return (numbers * 0.6180339887498949 % 1 * size).astype(np.int64)
