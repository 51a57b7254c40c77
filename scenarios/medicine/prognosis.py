"""The years and costs that lie ahead of a patient: a Markov model of a working graft, dialysis and death.

Rates are constant and time is continuous. A graft ends in death, or in a return to dialysis for good.
"""

import math
from typing import NamedTuple

from kegsim.scenarios.schema.worth import WorthSettings


class Course(NamedTuple):
    """Expected years in each state and the cost of them all, discounted to the course's start."""

    with_graft: float
    on_dialysis: float
    cost: float


def _years(inputs: WorthSettings, leaving: float, horizon: float) -> float:
    """The discounted years spent in a state that is left at this yearly rate."""
    rate = leaving + math.log1p(inputs.discount_rate)
    return -math.expm1(-rate * horizon) / rate


def on_dialysis(inputs: WorthSettings, horizon: float) -> Course:
    years = _years(inputs, inputs.waiting_death_rate, horizon)
    return Course(0, years, years * inputs.dialysis_cost)


def transplanted(inputs: WorthSettings, graft_years: float, horizon: float) -> Course:
    """Graft years allow for death, so the graft fails at whatever rate deaths leave unexplained."""
    dying, ending = inputs.waiting_death_rate, max(1 / graft_years, inputs.graft_death_rate)
    failing = ending - inputs.graft_death_rate
    # Equal rates would give 0 / 0, whose limit this is.
    ending += 1e-8 * math.isclose(ending, dying, abs_tol=1e-9)
    graft, first_year = _years(inputs, ending, horizon), _years(inputs, ending, min(horizon, 1))
    dialysis = failing * (_years(inputs, dying, horizon) - graft) / (ending - dying)
    cost = inputs.first_year_cost + (graft - first_year) * inputs.later_year_cost + dialysis * inputs.dialysis_cost
    return Course(graft, dialysis, cost)
