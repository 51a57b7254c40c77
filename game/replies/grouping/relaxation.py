"""The linear relaxation of a packing, by column generation.

Floating point only guides the search. Bounds are recomputed from the duals in whole numbers, and
solutions are checked in whole numbers.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy

import numpy as np
from numpy.typing import NDArray
from ortools.linear_solver import pywraplp

from kegsim.game import budget
from kegsim.game.packing.rows import Row

_DUAL_UNIT = 2**40
_TOLERANCE = 1e-7

_RETREATS = 10


def dive(
    variables: Mapping[int, pywraplp.Variable], solve: Callable[[], float | None], goal: float, settle_for_less: bool
) -> list[int] | None:
    """From a solved program, fix fractional variables until none is left. Their bounds are then restored."""
    fixed = []
    retreats = 0
    try:
        while True:
            values = [(value, column) for column, variable in variables.items() if (value := variable.solution_value())]
            fractional = [(value, column) for value, column in values if 1e-6 < value < 1 - 1e-6]
            if not fractional:
                return sorted(column for value, column in values if value > 0.5)
            fixed.append(variable := variables[max(fractional)[1]])
            variable.SetLb(1)
            reached = solve()
            if retreats < _RETREATS and (reached is None or reached < goal):
                retreats += 1
                variable.SetBounds(0, 0)
                reached = solve()
            if reached is None or (reached < goal and not settle_for_less):
                return None
    finally:
        for variable in fixed:
            variable.SetBounds(0, np.inf)


class Relaxation:
    def __init__(self, rows: Sequence[Row], costs: Sequence[int], start: Sequence[int], batch: int = 0) -> None:
        """`batch` is how many columns to add at a time. Few suit a program that is solved again and again."""
        self.batch = batch or max(len(rows), 100)
        self.rows, self.costs = rows, np.array(costs, dtype=object)
        row_of = np.repeat(np.arange(len(rows)), [len(row.columns) for row in rows])
        column_of = np.array([column for row in rows for column in row.columns], dtype=np.int64)
        entries = np.array([entry for row in rows for entry in row.coefficients], dtype=object)
        by_column = np.argsort(column_of, kind="stable")
        self.row_of, self.column_of, self.entries = (
            row_of[by_column],
            column_of[by_column],
            entries[by_column],
        )
        self.starts = np.searchsorted(self.column_of, np.arange(len(costs) + 1))
        budget.spend(3e-4 + 1e-6 * len(entries))

        self.cost_scale = max(1, *map(abs, costs))
        self.row_scale = np.array([float(max(map(abs, row.coefficients), default=1) or 1) for row in rows])
        self.float_costs = self.costs.astype(float) / self.cost_scale
        self.float_entries = self.entries.astype(float) / self.row_scale[self.row_of]
        # Equal columns abound; a scattered order spreads each batch over the whole pool.
        self.scatter = (np.arange(len(costs)) * 0.6180339887 % 1) * _TOLERANCE
        self._begin(start)

    def _begin(self, start: Sequence[int]) -> None:
        rows = self.rows
        self.solver = pywraplp.Solver.CreateSolver("GLOP")
        self.solver.SetSolverSpecificParametersAsString("use_preprocessing: false use_scaling: false")
        self.objective = self.solver.Objective()
        self.objective.SetMaximization()
        self.constraints = [
            self.solver.Constraint(row.limit / scale if row.exact else -np.inf, row.limit / scale)
            for row, scale in zip(rows, self.row_scale.tolist(), strict=True)
        ]
        self.variables: dict[int, pywraplp.Variable] = {}
        self.waiting = np.ones(len(self.costs), dtype=bool)
        self.duals = np.zeros(len(rows))
        self._add(start)

    def _add(self, columns: Sequence[int]) -> None:
        for column in columns:
            self.variables[column] = variable = self.solver.NumVar(0, np.inf, "")
            self.objective.SetCoefficient(variable, self.float_costs[column])
            span = slice(self.starts[column], self.starts[column + 1])
            for row, entry in zip(self.row_of[span].tolist(), self.float_entries[span].tolist(), strict=True):
                self.constraints[row].SetCoefficient(variable, entry)
        self.waiting[list(columns)] = False

    def solve(self, enough: float = np.inf) -> bool:
        """Add columns until none improves, or the value reaches `enough`. False if no optimum was found."""
        while True:
            budget.spend(1e-4 + 3e-6 * len(self.variables) + 1e-8 * len(self.entries))
            if self.variables:
                if self.solver.Solve() != pywraplp.Solver.OPTIMAL:
                    return False
                budget.charge(2e-5 * self.solver.iterations())
                if self.objective.Value() * self.cost_scale >= enough:
                    return True
                self.duals = np.array([constraint.dual_value() for constraint in self.constraints])
            gains = self._gains()
            improving = np.flatnonzero(self.waiting & (gains > _TOLERANCE))
            if not len(improving):
                return True
            ranked = np.argsort(-(gains + self.scatter)[improving], kind="stable")
            self._add(improving[ranked[: self.batch]].tolist())

    def ceilings(self) -> tuple[int, NDArray[np.object_]]:
        """A proved bound on any solution, and one on the solutions that use each column."""
        prices = (self.duals / self.row_scale * self.cost_scale * _DUAL_UNIT).tolist()
        duals = [int(p if row.exact else max(p, 0)) for p, row in zip(prices, self.rows, strict=True)]
        paid = np.add.reduceat(self.entries * np.array(duals, dtype=object)[self.row_of], self.starts[:-1])
        gains = self.costs * _DUAL_UNIT - paid
        bound = sum(dual * row.limit for dual, row in zip(duals, self.rows, strict=True))
        bound += sum(gains[gains > 0])
        return bound // _DUAL_UNIT, (bound + np.minimum(gains, 0)) // _DUAL_UNIT

    def dive(self, goal: int, settle_for_less: bool = True) -> list[int] | None:
        """Round the relaxation, one column at a time, towards a solution worth `goal`."""
        enough = goal - 1e-6

        def value_after_solving() -> float | None:
            return self.objective.Value() * self.cost_scale if self.solve(enough) else None

        chosen = dive(self.variables, value_after_solving, enough, settle_for_less)
        return chosen if chosen is not None and self._feasible(chosen) else None

    def narrowed(self, goal: int, excluded: list[int]) -> "Relaxation":
        """A light copy of the last optimum, which will add only columns that a solution worth `goal` may use."""
        spare = self.objective.Value() - goal / self.cost_scale
        shares = self.shares()
        light = copy(self)
        light._begin(list(shares))
        light.waiting &= self._gains() >= -spare - _TOLERANCE
        light.waiting[excluded] = False
        for column in shares:
            light.variables[column].SetLb(self.variables[column].lb())
        return light

    def _gains(self) -> NDArray[np.float64]:
        paid = np.bincount(self.column_of, self.float_entries * self.duals[self.row_of], len(self.costs))
        gains: NDArray[np.float64] = self.float_costs - paid
        return gains

    def shares(self) -> dict[int, float]:
        """The columns of the last solution."""
        shares = ((column, variable.solution_value()) for column, variable in self.variables.items())
        return {column: share for column, share in shares if share > 1e-6}

    def _feasible(self, chosen: Sequence[int]) -> bool:
        totals = [0] * len(self.rows)
        for column in chosen:
            for entry in range(self.starts[column], self.starts[column + 1]):
                totals[self.row_of[entry]] += self.entries[entry]
        return all(
            total == row.limit if row.exact else total <= row.limit
            for total, row in zip(totals, self.rows, strict=True)
        )
