"""The linear relaxation of a packing with any rows, cuts included, solved by column generation.

It works in floating point and only guides the search. Its users check bounds and solutions in whole numbers.
"""

from collections.abc import Sequence
from copy import copy

import numpy as np

from kegsim.game import budget
from kegsim.game.arrays import Floats, Numbers
from kegsim.game.packing.linear_program import LinearProgram
from kegsim.game.packing.rows import Row
from kegsim.game.replies.grouping.diving import WHOLE, dive

_TOLERANCE = 1e-7
# Columns enter a few at a time, which keeps small a program that is solved again and again.
_BATCH = 40


class RestrictedMaster:
    """Maximises `costs` within `rows`. The program holds the columns `start`, and others once they improve it."""

    def __init__(self, rows: Sequence[Row], costs: Floats, start: Sequence[int]) -> None:
        self.rows, self.costs = rows, costs
        row_of = np.repeat(np.arange(len(rows)), [len(row.columns) for row in rows])
        column_of = np.array([column for row in rows for column in row.columns], dtype=np.int64)
        entries = np.array([entry for row in rows for entry in row.coefficients], dtype=np.int64)
        by_column = np.argsort(column_of, kind="stable")
        self._row_of, self._entries = row_of[by_column], entries[by_column]
        self._starts = np.searchsorted(column_of[by_column], np.arange(len(costs) + 1))
        # Equal columns abound; a scattered order spreads each batch over the whole pool.
        self._scatter = (np.arange(len(costs)) * 0.6180339887 % 1) * _TOLERANCE
        budget.spend(3e-4 + 3e-7 * len(entries))
        self._begin(start)

    def _begin(self, start: Sequence[int]) -> None:
        self._program = LinearProgram()
        self._row_at: dict[int, int] = {}
        #: For each column that has entered, its position in the program.
        self.entered: dict[int, int] = {}
        self._may_enter = np.ones(len(self.costs), dtype=bool)
        self._lower: dict[int, float] = {}
        self.duals = np.zeros(len(self.rows))
        self._add(start)

    def _row(self, index: int) -> int:
        """A row enters with its first column. Until then it holds by itself, since no exact row has a limit but 0."""
        if index not in self._row_at:
            row = self.rows[index]
            self._row_at[index] = self._program.add_row(row.limit if row.exact else -np.inf, row.limit)
        return self._row_at[index]

    def _add(self, columns: Sequence[int]) -> None:
        entries = []
        for column in columns:
            self.entered[column] = len(self.entered)
            span = slice(self._starts[column], self._starts[column + 1])
            rows = map(self._row, self._row_of[span].tolist())
            entries.append(dict(zip(rows, self._entries[span].tolist(), strict=True)))
        self._program.add_columns(self.costs[list(columns)].tolist(), entries)
        self._may_enter[list(columns)] = False

    @property
    def value(self) -> float:
        return self._program.value

    def bound(self, column: int, lower: float = 0, upper: float = np.inf) -> None:
        """Bound a column that has entered."""
        self._lower[column] = lower
        self._program.bound_column(self.entered[column], lower, upper)

    def solve(self, enough: float = np.inf) -> bool:
        """Add columns until none improves, or the value reaches `enough`. False if no optimum was found."""
        while self._program.solve():
            if self.value >= enough:
                return True
            budget.spend(5e-5 + 6e-9 * len(self._entries))
            self.duals[list(self._row_at)] = self._program.duals()
            reduced = self._reduced_costs()
            improving = np.flatnonzero(self._may_enter & (reduced > _TOLERANCE))
            if not len(improving):
                return True
            ranked = np.argsort(-(reduced + self._scatter)[improving], kind="stable")
            self._add(improving[ranked[:_BATCH]].tolist())
        return False

    def paid(self, prices: Numbers) -> Numbers:
        """What each column pays at these prices of the rows, exactly."""
        return np.add.reduceat(self._entries * prices[self._row_of], self._starts[:-1])

    def _reduced_costs(self) -> Floats:
        return self.costs - np.add.reduceat(self._entries * self.duals[self._row_of], self._starts[:-1])

    def shares(self) -> dict[int, float]:
        """The columns of the last solution, each with its share."""
        shares, columns = self._program.shares(), list(self.entered)
        return {columns[at]: shares.item(at) for at in np.flatnonzero(shares > WHOLE).tolist()}

    def rounded(self, goal: float, excluded: list[int]) -> list[int] | None:
        """The columns of a whole solution worth `goal`, by a dive from the last optimum, or None if that fails.

        The dive runs in a small copy of the program. Neither the `excluded` columns enter it, nor those whose
        reduced costs put the goal out of reach.
        """
        shares, small = self.shares(), copy(self)
        small._begin(list(shares))
        small._may_enter &= self._reduced_costs() >= goal - self.value - _TOLERANCE
        small._may_enter[excluded] = False
        for column in shares.keys() & self._lower.keys():
            small.bound(column, self._lower[column])

        def reaches_goal() -> bool:
            return small.solve(goal) and small.value >= goal

        found = dive(small._program, reaches_goal) if reaches_goal() else None
        if found is None:
            return None
        entered = list(small.entered)
        chosen = sorted(entered[at] for at in found)
        return chosen if self._feasible(chosen) else None

    def _feasible(self, chosen: Sequence[int]) -> bool:
        totals = np.zeros(len(self.rows), dtype=np.int64)
        for column in chosen:
            span = slice(self._starts[column], self._starts[column + 1])
            totals[self._row_of[span]] += self._entries[span]
        return all(
            total == row.limit if row.exact else total <= row.limit
            for total, row in zip(totals.tolist(), self.rows, strict=True)
        )
