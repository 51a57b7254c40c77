"""The nucleolus of a superadditive game.

Each linear program shows which coalitions are worst off. The shares are then solved from those
coalitions' equations in exact fractions.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import linprog

from kegsim.game import budget


def nucleolus(value: Sequence[int]) -> list[Fraction]:
    size = len(value).bit_length() - 1
    if size < 2:
        return [Fraction(worth) for worth in value[1:]]
    inside = (np.arange(len(value))[:, None] >> np.arange(size)) & 1
    worth = np.array(value, dtype=float)
    fixed, levels, level_of = [len(value) - 1], [0.0], [0]
    while (free := null_space(inside[fixed].astype(float))).size:
        budget.spend(2e-3 + 1e-5 * len(value))
        movable = np.flatnonzero(np.abs(inside @ free).max(axis=1) > 1e-9)
        result = linprog(
            [0] * size + [-1],
            A_ub=np.c_[-inside[movable], np.ones(len(movable))],
            b_ub=-worth[movable],
            A_eq=np.c_[inside[fixed], np.zeros(len(fixed))],
            b_eq=worth[fixed] + np.array(levels)[level_of],
            bounds=(None, None),
            method="highs-ds",
        )
        assert result.x is not None
        tight = movable[result.ineqlin.marginals < -1e-9].tolist()
        fixed += tight
        level_of += [len(levels)] * len(tight)
        levels.append(float(result.x[-1]))
    # Unknowns: the shares, then each level's surplus but the grand coalition's, which is 0.
    equations = [
        [*inside[coalition].tolist(), *(-(level == k) for k in range(1, len(levels))), value[coalition]]
        for coalition, level in zip(fixed, level_of, strict=True)
    ]
    return _solve([[Fraction(entry) for entry in equation] for equation in equations])[:size]


def _solve(rows: list[list[Fraction]]) -> list[Fraction]:
    unknowns = len(rows[0]) - 1
    for column in range(unknowns):
        pivot = rows.pop(next(index for index in range(column, len(rows)) if rows[index][column]))
        pivot = [entry / pivot[column] for entry in pivot]
        rows = [[entry - row[column] * top for entry, top in zip(row, pivot, strict=True)] for row in rows]
        rows.insert(column, pivot)
    return [row[-1] for row in rows[:unknowns]]
