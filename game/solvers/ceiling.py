"""Find the prices of `prices.py`. A linear program suggests them, and whole numbers prove them."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from kegsim.game.exchanges import EXTERNAL, Matching, Piece, assemble
from kegsim.game.masks import members
from kegsim.game.solvers.prices import UNIT, Numbers, PriceLists
from kegsim.game.solvers.relaxation import Relaxation
from kegsim.game.solvers.rows import Row, packing_rows

# What the program loses for a held pair that it cannot use at home, so that it always has a solution.
_EXCUSE = 16
# All dislikes together are worth less than this part of a transplant.
_DISLIKED_PART = 32
_HIGHEST_PRICE = 2**12


class Ceiling(PriceLists):
    """Bounds on how many `counted` pairs are in a matching of one player's pieces and external ones.

    The matching must use every held pair at home, if any piece there could, and no free pair. Only
    `committable` pairs are held or free. `dislikes`, by pair, steer the matchings that `rounded` finds.
    """

    def __init__(self, pieces: Sequence[Piece], committable: int, counted: int, dislikes: Sequence[int]) -> None:
        super().__init__(len(dislikes))
        self._pieces = sorted(pieces, key=lambda piece: piece.owner != EXTERNAL)
        self._worth = np.array([(piece.mask & counted).bit_count() for piece in self._pieces], dtype=np.int64)
        self._dislikes = dislikes
        self._scale = 1 + _DISLIKED_PART * sum(dislikes)
        rows = self._packing_rows()
        costs = self._worth * self._scale
        for row in rows:
            if row.resource is not None:
                costs[row.columns] -= dislikes[row.resource]
        all_costs = costs.tolist()
        self._keeping = {pair: self._add_keeping(pair, rows, all_costs) for pair in members(committable)}
        self._first_cut = len(rows)
        self._start(rows, all_costs, range(len(pieces), len(all_costs)))
        self._learn(np.zeros(len(rows), dtype=np.int64), 0, 0)

    def _packing_rows(self) -> list[Row]:
        """Each pair has one row for its use abroad, and one for its use at home."""
        external = sum(piece.owner == EXTERNAL for piece in self._pieces)
        abroad, home = packing_rows(self._pieces[:external]), packing_rows(self._pieces[external:])
        for row in home:
            row.columns = [column + external for column in row.columns]
        self._abroad_row = {row.resource: at for at, row in enumerate(abroad) if row.resource is not None}
        self._home_row = {row.resource: at for at, row in enumerate(home, len(abroad)) if row.resource is not None}
        return abroad + home

    def _add_keeping(self, pair: int, rows: list[Row], costs: list[int]) -> int:
        """Add the column that moves this pair from abroad to home, and the one that excuses it there."""
        if pair not in self._abroad_row:
            self._abroad_row[pair] = len(rows)
            rows.append(Row(1))
        column = len(costs)
        costs.append(0)
        rows[self._abroad_row[pair]].columns.append(column)
        rows[self._abroad_row[pair]].coefficients.append(1)
        if pair in self._home_row:
            costs.append(-_EXCUSE * self._scale)
            row = rows[self._home_row[pair]]
            row.limit, row.exact = 0, True
            row.columns += [column, column + 1]
            row.coefficients += [-1, 1]
        return column

    def _start(self, rows: Sequence[Row], costs: Sequence[int], columns: Sequence[int]) -> None:
        self._relaxation = relaxation = Relaxation(rows, costs, columns)
        self._entries = relaxation.entries.astype(np.int64)
        self._lowest = np.array([-_HIGHEST_PRICE if row.exact else 0 for row in rows])
        self._disliked = np.array([0 if row.resource is None else self._dislikes[row.resource] for row in rows])
        self._held = self._free = 0
        self._solved = False

    def tighten(self, held: int, free: int = 0) -> int:
        """`at`, after looking for the prices that suit this choice best."""
        relaxation = self._relaxation
        for pair in members(held ^ self._held | free ^ self._free):
            relaxation.variables[self._keeping[pair]].SetBounds(held >> pair & 1, 0 if free >> pair & 1 else np.inf)
        self._held, self._free = held, free
        self._solved = relaxation.solve()
        duals = np.nan_to_num(relaxation.duals * relaxation.cost_scale + self._disliked) / self._scale
        self._learn(np.rint(duals.clip(self._lowest, _HIGHEST_PRICE) * UNIT).astype(np.int64), held, free)
        return self.at(held, free)

    def _learn(self, duals: Numbers, held: int, free: int) -> None:
        paid = np.add.reduceat(self._entries * duals[self._relaxation.row_of], self._relaxation.starts[:-1])
        # Every piece uses some pair, so raising all prices by the worst shortfall pays for each.
        shortfall = (self._worth * UNIT - paid[: len(self._pieces)]).max(initial=0)
        home, abroad = np.zeros((2, len(self._dislikes)), dtype=np.int64)
        for prices, row_of in ((home, self._home_row), (abroad, self._abroad_row)):
            prices[list(row_of)] = duals[list(row_of.values())] + shortfall
        self.learn(home, abroad, int(duals[self._first_cut :].sum()), held, free)

    def rounded(self, count: int) -> Matching | None:
        """Straight after `tighten`: a matching that aims at this count, or None if rounding fails."""
        goal = count * self._scale - self._scale // _DISLIKED_PART
        columns = self._relaxation.dive(goal, settle_for_less=False) if self._solved else None
        return None if columns is None else assemble(self._pieces[c] for c in columns if c < len(self._pieces))

    def cut(self) -> bool:
        """After `tighten`: forbid halves of exchanges that clash in a triangle. False if there are none."""
        relaxation = self._relaxation
        if not relaxation.solve():
            return False
        shares = ((column, variable.solution_value()) for column, variable in relaxation.variables.items())
        split = [(self._pieces[c].mask, share) for c, share in shares if c < len(self._pieces) and 0 < share < 1]
        rows = list(relaxation.rows)
        for three in _overused_triples(split):
            # No two exchanges can each use two of three pairs.
            columns = [at for at, piece in enumerate(self._pieces) if (piece.mask & three).bit_count() > 1]
            rows.append(Row(1, False, columns, [1] * len(columns)))
        if len(rows) == len(relaxation.rows):
            return False
        self._start(rows, relaxation.costs.tolist(), list(relaxation.variables))
        return True


def _overused_triples(shares: Sequence[tuple[int, float]]) -> Iterator[int]:
    linked: dict[int, int] = {}
    for mask, _ in shares:
        for pair in members(mask):
            linked[pair] = linked.get(pair, 0) | mask
    for first, near in linked.items():
        for second, third in combinations([pair for pair in members(near) if pair > first], 2):
            three = 1 << first | 1 << second | 1 << third
            if linked[second] >> third & 1 and sum(s for mask, s in shares if (mask & three).bit_count() > 1) > 1.01:
                yield three
