"""The master program of a leximin lottery: the mix of known optima that most raises the chances still open.

The revised simplex method runs on whole numbers, and each level goes on from the basis of the last. `zero_sum.py` has
no rows that stay at a floor, and Bland's rule is far too slow for so degenerate a program.
"""

from collections.abc import Collection, Sequence
from fractions import Fraction
from math import gcd
from random import Random

import numpy as np

from kegsim.game import budget
from kegsim.game.arrays import whole_numbers


class Master:
    """A row for each patient says: chance - surplus - rise = floor. The last row adds the shares up to 1.

    Only the open rows have the rise, which is maximised. An optimum is given as a 0 or 1 for each patient.
    """

    def __init__(self, optima: Sequence[Sequence[int]]) -> None:
        rows = len(optima[0]) + 1
        self._columns = -np.eye(rows - 1, rows, dtype=np.int64)
        #: The places of the optima among the columns.
        self._optima = self._append([[*optimum, 1] for optimum in optima])
        self._basis = list(range(rows))
        self._values = [Fraction(entry) for entry in (*optima[0], 1)]
        # The first basis is its own inverse. Its last column perturbs the floors, which ends ties among leaving rows.
        self._inverse = np.c_[self._columns[:rows].T, np.zeros(rows, dtype=np.int64)].astype(object)
        self._denominator = 1
        self._rise = -1

    def start_level(self, open_rows: Collection[int]) -> None:
        """Add the last rise to the floors that had it. No mix may be able to raise it further."""
        if self._rise in self._basis:
            self._values[self._basis.index(self._rise)] = Fraction(0)
        rng = Random(0)
        self._inverse[:, -1] = [self._denominator * rng.randrange(1, 2**62) for _ in self._basis]
        (self._rise,) = self._append([[-(row in open_rows) for row in range(len(self._basis))]])
        self._enter(self._rise)
        self._solve()

    def add(self, optima: Sequence[Sequence[int]]) -> None:
        self._optima += self._append([[*optimum, 1] for optimum in optima])
        self._solve()

    @property
    def rise(self) -> Fraction:
        return self._values[self._basis.index(self._rise)]

    def shares(self) -> dict[int, Fraction]:
        """By the order in which the optima came."""
        values = dict(zip(self._basis, self._values, strict=True))
        return {number: values[column] for number, column in enumerate(self._optima) if values.get(column)}

    def prices(self) -> tuple[list[int], int]:
        """Points for each patient, none negative, and the total that an optimum must exceed to be of use."""
        *points, last = (-self._inverse[self._basis.index(self._rise), :-1]).tolist()
        unit = gcd(*points, last)
        return [own // unit for own in points], -last // unit

    def _append(self, columns: list[list[int]]) -> list[int]:
        self._columns = np.vstack([self._columns, columns])
        return list(range(len(self._columns) - len(columns), len(self._columns)))

    def _solve(self) -> None:
        while True:
            points, total = self.prices()
            gains = self._columns @ whole_numbers([*points, -total])
            if gains.max() <= 0:
                return
            self._enter(int(gains.argmax()))

    def _enter(self, column: int) -> None:
        """Bareiss's integer pivot, whose division is exact."""
        old = self._inverse
        budget.spend(1e-4 + 1e-7 * old.size)
        entries = self._columns[column].nonzero()[0]
        falls: list[int] = (old[:, entries] @ self._columns[column, entries].astype(object)).tolist()
        ratios = {row: self._values[row] / fall for row, fall in enumerate(falls) if fall > 0}
        step = min(ratios.values())
        row = min((row for row in ratios if ratios[row] == step), key=lambda row: Fraction(old[row, -1], falls[row]))
        if step:
            self._values = [value - step * fall for value, fall in zip(self._values, falls, strict=True)]
        self._values[row], self._basis[row] = step * self._denominator, column
        self._inverse = (old * falls[row] - np.outer(np.array(falls, dtype=object), old[row])) // self._denominator
        self._inverse[row], self._denominator = old[row], falls[row]
