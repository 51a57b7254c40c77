"""Round the solution of a linear program to whole columns."""

from collections.abc import Callable

import numpy as np

from kegsim.game.packing.linear_program import LinearProgram

WHOLE = 1e-6
_BACKTRACKS = 10


def dive(program: LinearProgram, reaches_goal: Callable[[], bool]) -> list[int] | None:
    """The columns of a whole solution, found by fixing the largest fraction in turn, or None if the goal is lost.

    The program must be solved, and `reaches_goal` solves it again. The columns' bounds are restored at the end.
    """
    fixed = []
    backtracks = 0
    try:
        while True:
            shares = program.shares()
            fractions = np.where(shares < 1 - WHOLE, shares, 0)
            if fractions.max(initial=0) <= WHOLE:
                return [int(column) for column in np.flatnonzero(shares > 0.5)]
            fixed.append(column := int(fractions.argmax()))
            program.bound_column(column, lower=1)
            if not reaches_goal():
                backtracks += 1
                program.bound_column(column, upper=0)
                if backtracks > _BACKTRACKS or not reaches_goal():
                    return None
    finally:
        for column in fixed:
            program.bound_column(column)
