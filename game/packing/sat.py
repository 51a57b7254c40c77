"""CP-SAT, set up to be exact, repeatable and within budget."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ortools.sat.python import cp_model, cp_model_helper

from kegsim.game import budget
from kegsim.game.errors import TooManyDigits
from kegsim.game.packing.rows import Row

Literal = cp_model_helper.Literal

# CP-SAT has called feasible models infeasible once coefficients passed this. Its presolve was to blame.
_SAFE_COEFFICIENT = 2**28
# Without presolve it agrees with brute force up to here, in the tests. Longer numbers are refused.
_TESTED_COEFFICIENT = 2**41
_WITHOUT_PRESOLVE = {
    "cp_model_presolve": False,
    "auto_detect_greater_than_at_least_one_of": False,
    "presolve_inclusion_work_limit": 0,
}
# For a model that is solved again after every cut, preparation costs more than it saves.
LEAN = {
    "cp_model_presolve": False,
    "linearization_level": 1,
    "cut_level": 0,
    "cp_model_probing_level": 0,
    "symmetry_level": 0,
}


def require_short(largest: int) -> None:
    """Refuse a number too long for CP-SAT's answers to be trusted."""
    if largest >= _TESTED_COEFFICIENT:
        raise TooManyDigits(
            "the weights have too many digits for this question to be answered exactly. Round them with "
            "--decimals 6 (in a scenario, pool.decimals), or divide them all by one number."
        )


def weighted_sum(variables: Sequence[cp_model.IntVar], values: Sequence[int]) -> cp_model.LinearExpr:
    require_short(max(map(abs, values), default=0))
    return cp_model.LinearExpr.weighted_sum(variables, values)


def add_rows(model: cp_model.CpModel, chosen: Sequence[cp_model.IntVar], rows: Iterable[Row]) -> None:
    for row in rows:
        variables = [chosen[column] for column in row.columns]
        if row.limit == 1 and not row.exact and set(row.coefficients) == {1}:
            model.add_at_most_one(variables)
        else:
            total = weighted_sum(variables, row.coefficients)
            model.add(total == row.limit if row.exact else total <= row.limit)


@dataclass(frozen=True)
class SolveResult:
    """`solutions` lists the watched variables that are true in each solution met, the best last.

    When `finished`, the last is optimal, or there is none. `bound` holds for a maximised objective.
    """

    solutions: list[list[int]]
    finished: bool
    bound: int | None


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, watched: Sequence[cp_model.IntVar]) -> None:
        super().__init__()
        self.indices = [variable.index for variable in watched]
        self.solutions: list[list[int]] = []

    def on_solution_callback(self) -> None:
        values = list(self.response_proto.solution)
        self.solutions.append([rank for rank, index in enumerate(self.indices) if values[index]])


def solve(
    model: cp_model.CpModel, watched: Sequence[cp_model.IntVar], largest: int = 0, **settings: int | bool
) -> SolveResult:
    """`largest` bounds the numbers in the model, where they may be long."""
    require_short(largest)
    if largest > _SAFE_COEFFICIENT:
        settings |= _WITHOUT_PRESOLVE
    budget.spend(2e-3 + 1e-5 * len(model.proto.variables) + 1e-5 * len(model.proto.constraints))
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers = 1
    parameters.absolute_gap_limit = 0
    parameters.linearization_level = 2
    # Otherwise Ctrl-C would pass for a spent budget, and be stored as a result.
    parameters.catch_sigint_signal = False
    parameters.max_deterministic_time = max(budget.work_left(), 0)
    parameters.max_time_in_seconds = max(budget.seconds_left(), 0)
    for name, value in settings.items():
        setattr(parameters, name, value)
    collector = _Collector(watched)
    status = solver.solve(model, collector)
    budget.charge(solver.deterministic_time)
    if status == cp_model.MODEL_INVALID:
        raise ValueError(f"CP-SAT refused a model: {model.validate()}")
    bound = math.floor(solver.best_objective_bound + 0.5) if collector.solutions else None
    return SolveResult(collector.solutions, status in (cp_model.OPTIMAL, cp_model.INFEASIBLE), bound)


def finish(model: cp_model.CpModel, watched: Sequence[cp_model.IntVar], largest: int = 0) -> SolveResult:
    """`solve`, to the end or until OutOfBudget."""
    answer = solve(model, watched, largest)
    if not answer.finished:
        raise budget.OutOfBudget
    return answer


def optimise(model: cp_model.CpModel, watched: Sequence[cp_model.IntVar], largest: int = 0) -> list[int] | None:
    """The true variables of an optimum, or None if there is no solution."""
    solutions = finish(model, watched, largest).solutions
    return solutions[-1] if solutions else None
