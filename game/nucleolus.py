"""The nucleolus of a superadditive game, by a dual simplex method in exact fractions.

Each linear program maximises the least surplus of the coalitions whose share can still move. Floating point would
confuse surpluses that differ in a late digit, and one wrong coalition moves the whole answer.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm

from kegsim.game import budget
from kegsim.game.masks import members


def nucleolus(value: Sequence[int]) -> list[Fraction]:
    """`value[S]` is for the coalition with the bits S."""
    size = len(value).bit_length() - 1
    shares = [Fraction(worth) for worth in value[1:2]]
    fixed = {len(value) - 1: Fraction(value[-1])}
    while size > 1 and (basis := _Basis(size, fixed)).movable:
        *shares, surplus = basis.optimise(value)
        fixed |= {coalition: value[coalition] + surplus for coalition in basis.binding()}
    return shares


def subset_sums(numbers: Sequence[int]) -> list[int]:
    """For each coalition, the total of its members' numbers."""
    totals = [0]
    for number in numbers:
        totals += [total + number for total in totals]
    return totals


def _in_whole_numbers(vector: Sequence[Fraction]) -> tuple[list[int], int]:
    """The numerators over a common denominator."""
    unit = lcm(*(entry.denominator for entry in vector))
    return [entry.numerator * (unit // entry.denominator) for entry in vector], unit


class _Basis:
    """Constraints that hold with equality, and so fix the unknowns: each player's share, and the least surplus.

    A `fixed` coalition gets a given total. Any other gets its value plus the least surplus.
    """

    def __init__(self, size: int, fixed: dict[int, Fraction]) -> None:
        self._fixed = fixed
        self._rows: list[int | None] = [None] * (size + 1)
        #: The columns of the inverse: how the unknowns move when one row's total rises by 1.
        self._inverse = [[Fraction(row == column) for row in range(size + 1)] for column in range(size + 1)]
        for coalition in fixed:
            self._add_if_independent(coalition)
        free = [column[:-1] for row, column in zip(self._rows, self._inverse, strict=True) if row is None]
        changes = zip(*(subset_sums(_in_whole_numbers(column)[0]) for column in free), strict=True)
        self.movable = [coalition for coalition, change in enumerate(changes) if any(change)]
        if self.movable:
            # A coalition and the rest cannot both gain, so this start is feasible for the dual program.
            first, everyone = self.movable[0], (1 << size) - 1
            for coalition in (first, everyone ^ first, *(1 << player for player in range(size))):
                self._add_if_independent(coalition)

    def _in_terms_of_rows(self, coalition: int) -> list[Fraction]:
        players = members(coalition)
        return [
            sum((column[p] for p in players if column[p]), Fraction(0) if coalition in self._fixed else -column[-1])
            for column in self._inverse
        ]

    def _add_if_independent(self, coalition: int) -> None:
        factors = self._in_terms_of_rows(coalition)
        empty = [at for at, row in enumerate(self._rows) if row is None and factors[at]]
        if empty and (coalition in self._fixed or coalition in self.movable):
            self._pivot(empty[0], coalition, factors)

    def _pivot(self, leaving: int, coalition: int, factors: list[Fraction]) -> None:
        pivot = [entry / factors[leaving] for entry in self._inverse[leaving]]
        for at, factor in enumerate(factors):
            if factor:
                self._inverse[at] = [a - factor * b if b else a for a, b in zip(self._inverse[at], pivot, strict=True)]
        self._rows[leaving], self._inverse[leaving] = coalition, pivot

    def _solution(self, value: Sequence[int]) -> list[Fraction]:
        totals = [self._fixed.get(row, value[row]) for row in self._rows if row is not None]
        return [
            sum((total * entry for total, entry in zip(totals, entries, strict=True) if entry), Fraction(0))
            for entries in zip(*self._inverse, strict=True)
        ]

    def _dual_prices(self) -> list[tuple[int, int, Fraction]]:
        """The place, the coalition and the price of each row that is not fixed."""
        rows = enumerate(self._rows)
        return [(at, row, -self._inverse[at][-1]) for at, row in rows if row is not None and row not in self._fixed]

    def optimise(self, value: Sequence[int]) -> list[Fraction]:
        """The shares, and then the least surplus."""
        met: set[frozenset[int | None]] = set()
        cycling = False
        while True:
            budget.spend(3e-7 * len(value) + 5e-6 * len(self._rows) ** 2)
            solution = self._solution(value)
            (*shares, surplus), unit = _in_whole_numbers(solution)
            totals = subset_sums(shares)
            short = {c: lack for c in self.movable if (lack := unit * value[c] + surplus - totals[c]) > 0}
            if not short:
                return solution
            cycling |= frozenset(self._rows) in met
            met.add(frozenset(self._rows))
            # Bland's rule is slower, but never returns to a basis.
            entering = min(short) if cycling else max(short, key=short.__getitem__)
            factors = self._in_terms_of_rows(entering)
            ratios = [(price / factors[at], row, at) for at, row, price in self._dual_prices() if factors[at] > 0]
            self._pivot(min(ratios)[2], entering, factors)

    def binding(self) -> list[int]:
        """Coalitions that have the least surplus in every optimum."""
        return [row for _, row, price in self._dual_prices() if price]
