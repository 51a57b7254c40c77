"""What a run's transplants gain, in years and money, over the same patients' lives without the programme.

Only transplants are valued, each from its own day on. A patient who waits, departs or dies lives as she would have
without the programme and adds nothing. So the wait is counted once: a later transplant is discounted more, and fewer
patients are there for it. A compatible patient would have had her own donor's kidney, and gains only over that.
"""

import math
from collections import Counter
from typing import Self

import numpy as np

from kegsim.game.errors import InputError
from kegsim.game.market import Pair, Pool
from kegsim.scenarios.history.facts import DEATH, REMOVAL
from kegsim.scenarios.medicine import abo, graft, prognosis
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.scenarios.schema.worth import MEASURES, WorthSettings
from kegsim.simulator.measures.base import Measure, Row, Total
from kegsim.simulator.measures.log import RoundLog

DAYS_A_YEAR = 365.25


def _gain(noun: str, countable: bool = True) -> Total:
    return Total(noun, countable, more_is_better=True, per_transplant=True)


def _recorded_removal(scenario: Scenario, pair: Pair) -> str | None:
    """Why the pair left, if a replayed file says so."""
    return pair.facts.get(REMOVAL) if scenario.days_per_round and pair.departure is not None else None


def _death_share(scenario: Scenario, inputs: WorthSettings) -> float | None:
    leaving = scenario.departures
    return death_share(inputs.waiting_death_rate, leaving.death_share, leaving.probability, scenario.days_per_round)


def require_data(scenario: Scenario, pool: Pool) -> None:
    unknown = scenario.worth and _death_share(scenario, scenario.worth) is None
    if scenario.measure == "deaths" and unknown and not any(_recorded_removal(scenario, p) for p in pool.pairs):
        raise InputError(
            "deaths need the column reason in a replayed file, or departures.probability, or departures.death_share. "
            "Give one of them."
        )
    if scenario.worth and scenario.rounds > 1 and not scenario.days_per_round:
        raise InputError("years and costs depend on when each round is held. Set days_per_round.")
    if (scenario.worth or scenario.weights != "pool") and not (scenario.worth and scenario.worth.graft_years):
        graft.require_ages(pool, "Add it, or give every graft the same years, as in worth: {graft_years: 14.5}.")


def death_share(death_rate: float, share: float | None, leaving: float, days: float | None) -> float | None:
    """The share of departures that are deaths. Unless given, it is what the death rate explains, or unknown."""
    if share is not None or not (leaving and days):
        return share
    return min(death_rate * days / DAYS_A_YEAR / -math.log1p(-leaving), 1)


class Worth(Measure):
    player_columns = MEASURES
    totals = {
        "graft_years": _gain("graft years"),
        "life_years": _gain("life-years gained"),
        "qalys": _gain("QALYs gained"),
        "dialysis_years_avoided": _gain("years of dialysis avoided"),
        "cost_saved": _gain("money saved", countable=False),
        "deaths": Total("deaths while waiting"),
    }
    needs = "worth: true"

    def __init__(self, scenario: Scenario, inputs: WorthSettings) -> None:
        self._scenario, self._inputs = scenario, inputs
        self._death_share = _death_share(scenario, inputs) or 0
        self.totals = {**self.totals, "cost_saved": _gain(f"{inputs.currency} saved", countable=False)}

    @classmethod
    def under(cls, scenario: Scenario) -> Self | None:
        return cls(scenario, scenario.worth) if scenario.worth else None

    def _over_dialysis(self, graft_years: float, round: int, across_groups: bool = False) -> dict[str, float]:
        """What a transplant in this round gains, discounted to the start of the first recorded round."""
        inputs, length = self._inputs, (self._scenario.days_per_round or 0) / DAYS_A_YEAR
        horizon = (self._scenario.rounds - round) * length + (inputs.horizon_years or math.inf)
        after, without = prognosis.transplanted(inputs, graft_years, horizon), prognosis.on_dialysis(inputs, horizon)
        avoided, discount = without.on_dialysis - after.on_dialysis, (1 + inputs.discount_rate) ** -(round * length)
        desensitisation = across_groups * inputs.abo_incompatible_extra * inputs.first_year_cost
        return {
            "graft_years": graft_years,
            "life_years": discount * (after.with_graft - avoided),
            "qalys": discount * (inputs.graft_utility * after.with_graft - inputs.dialysis_utility * avoided),
            "dialysis_years_avoided": discount * avoided,
            "cost_saved": discount * (without.cost - after.cost - desensitisation),
        }

    def _died(self, pair: Pair) -> float:
        removal = _recorded_removal(self._scenario, pair)
        return float(removal == DEATH) if removal else self._death_share

    def of_round(self, log: RoundLog) -> Row:
        pool, fixed = log.pool, self._inputs.graft_years
        self._gains: list[Counter[str]] = [Counter() for _ in pool.players]
        arcs = [arc for exchange in log.carried_out for arc in exchange.arcs]
        donors, patients = [arc.donor for arc in arcs], [arc.target for arc in arcs]
        years = [fixed] * len(arcs) if fixed else graft.years_between(pool, donors, patients).tolist()
        across = abo.unsuited(pool, np.array(donors, int), np.array(patients, int)).tolist()
        own = graft.own_graft_years(pool).tolist() if not fixed and len(arcs) > len(log.arcs) else []
        for patient, expected, across_groups in zip(patients, years, across, strict=True):
            gains = self._gains[pool.pairs[patient].player]
            gains.update(self._over_dialysis(expected, log.round, across_groups))
            if pool.pairs[patient].compatible:
                gains.subtract(self._over_dialysis(fixed or own[patient], log.round))
        for pair in log.departed:
            self._gains[pair.player].update({"deaths": self._died(pair)})
        return {}

    def of_player(self, log: RoundLog, player: int) -> Row:
        return {name: round(self._gains[player][name], 6) for name in MEASURES}
