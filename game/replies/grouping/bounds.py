"""Bounds from dual prices. A linear program suggests the prices, and they are proved in whole numbers."""

from collections.abc import Sequence

import numpy as np

from kegsim.game.arrays import Floats
from kegsim.game.exchanges import EXTERNAL, Matching, Piece, assemble
from kegsim.game.masks import members
from kegsim.game.packing.cuts import zero_half_cuts
from kegsim.game.packing.rows import Row, packing_rows
from kegsim.game.replies.grouping.diving import WHOLE
from kegsim.game.replies.grouping.prices import UNIT, PriceLists, Prices
from kegsim.game.replies.grouping.relaxation import RestrictedMaster

# The cost of an artificial column, which lets the program leave a committed pair unmatched and so stay feasible.
_ARTIFICIAL_COST = 16
# All penalties together are worth less than this part of a transplant.
_PENALTY_PART = 32
_CUTS = 10
_HIGHEST_PRICE = 2**12


def _goal(count: int) -> float:
    """The least that the program values a matching of this count, whatever its penalties."""
    return count - 1 / _PENALTY_PART


class DualBound(PriceLists):
    """Bounds on how many `counted` pairs are in a matching of these pieces: one province's, external ones, or both.

    The matching must use every committed pair at home, if any piece there could, and no free pair at home. Only
    `committable` pairs are committed or free. `penalties`, by pair, steer `rounded` away from some pairs.

    Each of the `floors` is a mask of patients, of whom external exchanges must serve at least as many as `least` says.
    """

    def __init__(
        self,
        pieces: Sequence[Piece],
        committable: int,
        counted: int,
        penalties: Sequence[int],
        floors: Sequence[int] = (),
    ) -> None:
        super().__init__(len(penalties), len(floors))
        self._pieces = sorted(pieces, key=lambda piece: piece.owner != EXTERNAL)
        self._worth = np.array([(piece.mask & counted).bit_count() for piece in self._pieces], dtype=np.int64)
        self._penalties = np.array(penalties) / (1 + _PENALTY_PART * sum(penalties))
        rows = self._packing_rows()
        costs = self._worth.astype(float)
        for row in rows:
            if row.resource is not None:
                costs[row.columns] -= self._penalties[row.resource]
        all_costs = costs.tolist()
        self._commit_column = {pair: self._add_commit_column(pair, rows, all_costs) for pair in members(committable)}
        self._floor_columns = [self._add_floor_column(patients, rows, all_costs) for patients in floors]
        self._first_cut = len(rows)
        self._used_cuts: set[int] = set()
        self._start(rows, np.array(all_costs), range(len(pieces), len(all_costs)))
        self.learn([self._proved()], 0, 0)

    def _packing_rows(self) -> list[Row]:
        """Each pair has one row for its use abroad, and one for its use at home."""
        external = sum(piece.owner == EXTERNAL for piece in self._pieces)
        abroad, home = packing_rows(self._pieces[:external]), packing_rows(self._pieces[external:])
        for row in home:
            row.columns = [column + external for column in row.columns]
        self._abroad_row = {row.resource: at for at, row in enumerate(abroad) if row.resource is not None}
        self._home_row = {row.resource: at for at, row in enumerate(home, len(abroad)) if row.resource is not None}
        return abroad + home

    def _add_commit_column(self, pair: int, rows: list[Row], costs: list[float]) -> int:
        """Add a column that moves this pair from abroad to home, and return its index.

        An artificial column beside it stands in for an internal exchange, where there is none for the pair.
        """
        if pair not in self._abroad_row:
            self._abroad_row[pair] = len(rows)
            rows.append(Row(1))
        column = len(costs)
        costs.append(0)
        rows[self._abroad_row[pair]].columns.append(column)
        rows[self._abroad_row[pair]].coefficients.append(1)
        if pair in self._home_row:
            costs.append(-_ARTIFICIAL_COST)
            row = rows[self._home_row[pair]]
            row.limit, row.exact = 0, True
            row.columns += [column, column + 1]
            row.coefficients += [-1, 1]
        return column

    def _add_floor_column(self, patients: int, rows: list[Row], costs: list[float]) -> int:
        """Add a column that cannot exceed how many of these patients are served abroad, and return its index.

        An artificial column beside it makes up any shortfall.
        """
        abroad = ((at, piece) for at, piece in enumerate(self._pieces) if piece.owner == EXTERNAL)
        served = {at: -count for at, piece in abroad if (count := (piece.mask & patients).bit_count())}
        rows.append(Row(0, False, [*served, len(costs), len(costs) + 1], [*served.values(), -1, 1]))
        costs += [-_ARTIFICIAL_COST, 0]
        return len(costs) - 1

    def _start(self, rows: Sequence[Row], costs: Floats, columns: Sequence[int]) -> None:
        self._relaxation = RestrictedMaster(rows, costs, columns)
        self._lowest = np.array([-_HIGHEST_PRICE if row.exact else 0 for row in rows])
        self._row_penalties = np.array([0 if row.resource is None else self._penalties[row.resource] for row in rows])
        self._committed = self._free = 0
        self._solved = False

    def tighten(self, committed: int, free: int = 0, least: Sequence[int] = ()) -> int:
        """The bound for this choice of pairs, after solving for the dual prices that suit it best."""
        relaxation = self._relaxation
        for pair in members(committed ^ self._committed | free ^ self._free):
            relaxation.bound(self._commit_column[pair], committed >> pair & 1, 0 if free >> pair & 1 else np.inf)
        self._committed, self._free = committed, free
        for column, floor in zip(self._floor_columns, least, strict=True):
            relaxation.bound(column, floor)
        self._solved = relaxation.solve()
        self.learn([self._proved()], committed, free, least)
        return self.at(committed, free, least)

    def _proved(self, column: int | None = None, chosen: bool = False) -> Prices:
        """The last dual prices, rounded and raised until they hold for all matchings.

        Given a column, they need hold only for the matchings that have it, if `chosen`, or else that lack it.
        """
        relaxation = self._relaxation
        guessed = np.nan_to_num(relaxation.duals + self._row_penalties)
        duals = np.rint(guessed.clip(self._lowest, _HIGHEST_PRICE) * UNIT).astype(np.int64)
        unpaid = self._worth * UNIT - relaxation.paid(duals)[: len(self._pieces)]
        fixed = 0
        for row in range(self._first_cut, len(duals)):
            if duals[row]:
                fixed += int(duals[row]) * relaxation.rows[row].limit
                self._used_cuts.add(row)
        if column is not None:
            fixed += chosen * int(unpaid[column])
            unpaid[column] = 0
        # Every piece uses some pair, so raising all prices by the worst shortfall pays for each.
        shortfall = unpaid.max(initial=0)
        home, abroad = np.zeros((2, len(self._penalties)), dtype=np.int64)
        for prices, row_of in ((home, self._home_row), (abroad, self._abroad_row)):
            prices[list(row_of)] = duals[list(row_of.values())] + shortfall
        return Prices(home, abroad, fixed, duals[self._first_cut - len(self._floor_columns) : self._first_cut])

    def rounded(self, count: int) -> Matching | None:
        """A matching that aims at this count, or None if the dive fails. Call it straight after `tighten`."""
        if not self._solved:
            return None
        relaxation = self._relaxation
        blocked = [
            column for pair in members(self._committed) for column in relaxation.rows[self._abroad_row[pair]].columns
        ]
        columns = relaxation.rounded(_goal(count), blocked)
        return None if columns is None else assemble(self._pieces[c] for c in columns if c < len(self._pieces))

    def strengthen(self, count: int) -> None:
        """Try to bring the bound below `count`, by branching on a column or else by cuts.

        Call it after `tighten`, and only if all the pieces are external.
        """
        if self._relaxation.solve():
            solutions = [self._relaxation.shares()]
            if not self._branch(solutions, _goal(count)):
                self._cut(solutions)

    def _branch(self, solutions: list[dict[int, float]], goal: float) -> bool:
        """Look for a column with which, and without which, the goal is out of reach, and keep both branches' prices.

        The fractional solutions that are met on the way are added to `solutions`.
        """
        relaxation = self._relaxation
        candidates = {column for column in solutions[0] if column < len(self._pieces)}
        while candidates := {column for column in candidates if 0 < solutions[-1].get(column, 0) < 1 - WHOLE}:
            column = min(candidates, key=lambda column: (abs(solutions[-1][column] - 0.5), column))
            candidates.remove(column)
            sides = []
            try:
                for chosen in (False, True):
                    relaxation.bound(column, int(chosen), np.inf if chosen else 0)
                    if not relaxation.solve(goal):
                        break
                    if relaxation.value >= goal:
                        solutions.append(relaxation.shares())
                        break
                    sides.append(self._proved(column, chosen))
            finally:
                relaxation.bound(column)
            if len(sides) == 2:
                self.learn(sides, self._committed, 0)
                return True
        return False

    def _cut(self, solutions: Sequence[dict[int, float]]) -> None:
        """Start a new program with cuts against these solutions, and the earlier cuts that have had a price."""
        rows = self._relaxation.rows
        average: dict[int, float] = {}
        for shares in solutions:
            for column, share in shares.items():
                average[column] = average.get(column, 0) + share / len(solutions)
        if cuts := zero_half_cuts(rows, average, _CUTS) or zero_half_cuts(rows, solutions[-1], _CUTS):
            kept = [row for at, row in enumerate(rows) if at < self._first_cut or at in self._used_cuts]
            self._start(kept + cuts, self._relaxation.costs, list(self._relaxation.entered))
            self._used_cuts = set(range(self._first_cut, len(kept)))
