"""A zero-sum matrix game that grows by rows and columns, solved exactly.

The simplex method runs on whole numbers, from the last basis. Floating point would lose the differences between long
weights, and could not give the strategies as fractions.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from kegsim.game import budget


class _Variable(NamedTuple):
    """A column's weight, or a row's slack."""

    is_slack: bool
    number: int


class ZeroSumGame:
    """One side mixes the columns to make the loss small, and the other the rows to make it large.

    Every loss must exceed `-shift`. The game starts with the given number of rows, at least one, and no column.

    It is solved as a linear program: maximise the columns' total weight, with each row's shifted loss at most 1.
    In the tableau, row 0 is the objective and column 0 the constants. Every entry is over one denominator.
    """

    def __init__(self, rows: int, shift: int) -> None:
        self._shift = shift
        self._tableau = np.array([[0]] + [[1]] * rows, dtype=object)
        self._denominator = 1
        self._basic = [_Variable(True, row) for row in range(rows)]
        self._nonbasic: list[_Variable] = []

    @property
    def value(self) -> Fraction:
        """The expected loss when both sides play their best."""
        return Fraction(self._denominator, self._tableau[0, 0]) - self._shift

    def column_mix(self) -> dict[int, Fraction]:
        """Probabilities of columns with which no row loses more than `value`."""
        weights = zip(self._basic, self._tableau[1:, 0], strict=True)
        return {v.number: Fraction(weight, self._tableau[0, 0]) for v, weight in weights if weight and not v.is_slack}

    def row_mix(self) -> dict[int, Fraction]:
        """Probabilities of rows with which no column loses less than `value`."""
        prices = zip(self._nonbasic, self._tableau[0, 1:], strict=True)
        return {v.number: Fraction(price, self._tableau[0, 0]) for v, price in prices if price and v.is_slack}

    def add_column(self, losses: Sequence[int]) -> None:
        """Add a column with this loss in each row, and solve again by the primal simplex method."""
        shifted = [loss + self._shift for loss in losses]
        direct = [-1, *(shifted[v.number] if v.is_slack else 0 for v in self._basic)]
        column = self._denominator * np.array(direct, dtype=object)
        for at, variable in enumerate(self._nonbasic, 1):
            if variable.is_slack:
                column += shifted[variable.number] * self._tableau[:, at]
        self._tableau = np.column_stack([self._tableau, column])
        self._nonbasic.append(_Variable(False, len(self._nonbasic)))
        while (entering := _first_negative(self._tableau[0, 1:].tolist(), self._nonbasic)) is not None:
            ratios = (self._tableau[1:, 0].tolist(), self._tableau[1:, entering].tolist())
            self._pivot(_least_ratio(*ratios, self._basic), entering)

    def add_row(self, losses: Sequence[int]) -> None:
        """Add a row with this loss in each column, and solve again by the dual simplex method."""
        shifted = [loss + self._shift for loss in losses]
        direct = [1, *(0 if v.is_slack else shifted[v.number] for v in self._nonbasic)]
        row = self._denominator * np.array(direct, dtype=object)
        for at, variable in enumerate(self._basic, 1):
            if not variable.is_slack:
                row -= shifted[variable.number] * self._tableau[at]
        self._tableau = np.vstack([self._tableau, row])
        self._basic.append(_Variable(True, len(self._basic)))
        while (leaving := _first_negative(self._tableau[1:, 0].tolist(), self._basic)) is not None:
            ratios = (self._tableau[0, 1:].tolist(), (-self._tableau[leaving, 1:]).tolist())
            self._pivot(leaving, _least_ratio(*ratios, self._nonbasic))

    def _pivot(self, row: int, column: int) -> None:
        """Bareiss's integer pivot, whose division is exact."""
        old = self._tableau
        budget.spend(2e-5 + 2e-7 * old.size)
        pivot = old[row, column]
        new = (old * pivot - np.outer(old[:, column], old[row])) // self._denominator
        new[row], new[:, column] = old[row], -old[:, column]
        new[row, column] = self._denominator
        self._tableau, self._denominator = (new, pivot) if pivot > 0 else (-new, -pivot)
        self._basic[row - 1], self._nonbasic[column - 1] = self._nonbasic[column - 1], self._basic[row - 1]


# Both choices prefer the earliest variable. That is Bland's rule, under which the simplex method cannot cycle.
def _first_negative(entries: Sequence[int], variables: Sequence[_Variable]) -> int | None:
    found = min((at for at, entry in enumerate(entries) if entry < 0), key=variables.__getitem__, default=None)
    return None if found is None else found + 1


def _least_ratio(tops: Sequence[int], bottoms: Sequence[int], variables: Sequence[_Variable]) -> int:
    candidates = (at for at, bottom in enumerate(bottoms) if bottom > 0)
    return min(candidates, key=lambda at: (Fraction(tops[at], bottoms[at]), variables[at])) + 1
