"""Branch and price with zero-half cuts, for the gaps of parity that branching alone closes slowly.

A cut's coefficients cannot be priced arc by arc, so every exchange must be listed.
"""

import numpy as np

from kegsim.game.packing.branch_and_price import BranchAndPrice, Shares
from kegsim.game.packing.catalogue import Values
from kegsim.game.packing.cuts import rows_to_halve
from kegsim.game.packing.graph import Numbers
from kegsim.game.packing.relaxation import Restriction
from kegsim.game.packing.rows import Row

_CUTS_A_ROUND = 8
_MOST_CUTS = 160


class BranchAndCut(BranchAndPrice):
    """Its relaxation gains rows, so no other question can share it."""

    def _on_pair(self, restriction: Restriction, shares: Shares) -> list[Restriction]:
        """The same node again if cuts were found. They use the bounds of this node, and bind only below it."""
        relaxation = self.relaxation
        restriction = relaxation.extended(restriction)
        if len(relaxation.sides) < _MOST_CUTS:
            inequalities = self._inequalities(restriction, shares)
            rows = [self._on_support(row, sign, limit, shares) for row, sign, limit in inequalities]
            if found := rows_to_halve(rows, shares, _CUTS_A_ROUND):
                for added in found:
                    coefficients, limit = self._halved([inequalities[at] for at in added])
                    row = relaxation.add_side(self._as_side(coefficients))
                    restriction = relaxation.extended(restriction).within(row, upper=limit)
                return [restriction]
        return super()._on_pair(restriction, shares)

    def _inequalities(self, restriction: Restriction, shares: Shares) -> list[tuple[int, int, int]]:
        """The bounds that cuts are made from, each as: the row, times the sign, is at most the limit."""
        relaxation = self.relaxation
        used = {resource for at in shares for resource in self.graph.uses(relaxation.columns[at])}
        found = [(resource, 1, 1) for resource in sorted(used)]
        for row, side in enumerate(relaxation.sides, relaxation.first_side):
            if restriction.upper[row] < side.highest:
                found.append((row, 1, int(restriction.upper[row])))
            if restriction.lower[row] > side.lowest:
                found.append((row, -1, -int(restriction.lower[row])))
        return found

    def _on_support(self, row: int, sign: int, limit: int, shares: Shares) -> Row:
        relaxation = self.relaxation
        if row < relaxation.first_side:
            columns = [at for at in shares if row in self.graph.uses(relaxation.columns[at])]
            return Row(limit, False, columns, [1] * len(columns))
        side = 1 + row - relaxation.first_side
        return Row(limit, False, list(shares), [sign * relaxation.worth[at][side] for at in shares])

    def _halved(self, inequalities: list[tuple[int, int, int]]) -> tuple[Numbers, int]:
        relaxation = self.relaxation
        resources = np.zeros(relaxation.first_side, dtype=np.int64)
        resources[[row for row, _, _ in inequalities if row < relaxation.first_side]] = 1
        total = relaxation.catalogue.listed.sum(self.graph.per_arc(resources))
        for row, sign, _ in inequalities:
            if row >= relaxation.first_side:
                total += sign * relaxation.sides[row - relaxation.first_side].listed
        return total // 2, sum(limit for _, _, limit in inequalities) // 2

    def _as_side(self, coefficients: Numbers) -> Values:
        largest = int(np.abs(coefficients).max()) + 1
        most = largest * self.graph.patients
        return Values(np.zeros(len(self.graph), dtype=np.int64), coefficients, (0, 0), -most, most, largest)
