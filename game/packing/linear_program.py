"""The one way to a linear program: a HiGHS model that is kept, changed, and solved again from its last basis."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, chain

import highspy
import numpy as np

from kegsim.game import budget
from kegsim.game.arrays import Floats, Numbers

_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    # The primal method after new columns, and the dual one after new bounds.
    "simplex_strategy": 0,
    "dual_feasibility_tolerance": 1e-9,
    "simplex_dual_edge_weight_strategy": 1,
}


class LinearProgram:
    """Maximises over columns that are not negative. Its answers are in floating point, and prove nothing."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self.rows = self.columns = 0
        self.value = 0.0
        budget.spend(2e-4)

    def add_row(self, lower: float, upper: float) -> int:
        """An empty row, for later columns to use."""
        self._highs.addRow(lower, upper, 0, np.zeros(0, dtype=np.int32), np.zeros(0))
        self.rows += 1
        return self.rows - 1

    def add_row_over(self, coefficients: Numbers, upper: float) -> None:
        """A row with a coefficient for each column so far."""
        columns = np.flatnonzero(coefficients).astype(np.int32)
        self._highs.addRow(-np.inf, upper, len(columns), columns, coefficients[columns].astype(float))
        self.rows += 1

    def add_rows(self, lower: Floats, upper: Floats) -> None:
        nothing = np.zeros(0, dtype=np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), dtype=np.int32), nothing, np.zeros(0))
        self.rows += len(lower)

    def add_columns(self, costs: Sequence[float], entries: Sequence[Mapping[int, float]]) -> None:
        """Each column's entries map rows to coefficients."""
        starts = np.array([0, *accumulate(map(len, entries))])
        rows = np.fromiter(chain.from_iterable(entries), np.int64)
        coefficients = np.fromiter(chain.from_iterable(column.values() for column in entries), float)
        self.add_matrix(np.array(costs, dtype=float), starts[:-1], rows, coefficients)

    def add_matrix(self, costs: Floats, starts: Numbers, rows: Numbers, coefficients: Floats) -> None:
        """Columns in compressed form: column i has the entries from `starts[i]` on."""
        count = len(costs)
        lower, upper = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(
            count, costs, lower, upper, len(rows), starts.astype(np.int32), rows.astype(np.int32), coefficients
        )
        self.columns += count
        budget.charge(3e-5 + 1e-6 * count)

    def add_table(self, costs: Floats, rows: Numbers, coefficients: Floats) -> None:
        """Column i has `coefficients[:, i]` in `rows[:, i]`. Entries of 0 are passed over."""
        entered = coefficients.T != 0
        sizes = entered.sum(1)
        self.add_matrix(costs, sizes.cumsum() - sizes, rows.T[entered], coefficients.T[entered])

    def delete_columns(self, columns: Numbers) -> None:
        """The others keep their order."""
        self._highs.deleteCols(len(columns), np.sort(columns).astype(np.int32))
        self.columns -= len(columns)

    def delete_rows(self, rows: Sequence[int]) -> None:
        """The rows must be in rising order. The others keep theirs."""
        self._highs.deleteRows(len(rows), np.array(rows, dtype=np.int32))
        self.rows -= len(rows)

    def bound_row(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def bound_column(self, column: int, lower: float = 0, upper: float = np.inf) -> None:
        self._highs.changeColBounds(column, lower, upper)

    def bound_columns(self, columns: Numbers, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_cost(self, column: int, cost: float) -> None:
        self._highs.changeColCost(column, cost)

    def expect_long_solves(self) -> None:
        """Steepest-edge pricing takes fewer steps, but pays for its set-up only where there are many."""
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", 2)

    def solve(self) -> bool:
        """Whether an optimum was found. If so, `value`, `shares` and `duals` describe it."""
        if not self.columns:
            self.value = 0.0
            return True
        budget.spend(2.5e-4 + 3e-7 * self.columns)
        self._highs.run()
        status = self._highs.getModelStatus()
        if status not in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible):
            self._highs.clearSolver()
            self._highs.run()
            status = self._highs.getModelStatus()
        known, iterations = self._highs.getInfoValue("simplex_iteration_count")
        # HiGHS leaves the count undefined when it has not run the simplex method.
        if known == highspy.HighsStatus.kOk:
            budget.charge(max(iterations, 0) * (5e-6 + 1e-8 * self.columns))
        self._solution = self._highs.getSolution()
        self.value = self._highs.getObjectiveValue()
        return status == highspy.HighsModelStatus.kOptimal

    def shares(self) -> Floats:
        return np.fromiter(self._solution.col_value, float, self.columns) if self.columns else np.zeros(0)

    def duals(self) -> Floats:
        return np.fromiter(self._solution.row_dual, float, self.rows) if self.columns else np.zeros(self.rows)

    def reduced_costs(self) -> Floats:
        return np.array(self._solution.col_dual, dtype=float)
