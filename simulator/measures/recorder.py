"""The measures of one run, and the rows that they have given."""

import math
from collections.abc import Sequence
from fractions import Fraction
from numbers import Real
from typing import Any

from kegsim.game.errors import InputError, quoted, suggest
from kegsim.game.plugins import Registry
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.simulator.measures.balances import Balances
from kegsim.simulator.measures.base import Measure, Row, Total
from kegsim.simulator.measures.groups import Groups
from kegsim.simulator.measures.log import RoundLog
from kegsim.simulator.measures.luck import Luck
from kegsim.simulator.measures.outcomes import Days, Outcomes, Utilities
from kegsim.simulator.measures.policies import AboIncompatible, CompatiblePairs, Kilometres
from kegsim.simulator.measures.strategy import Beliefs, FairShares, Gains
from kegsim.simulator.measures.trace import Trace
from kegsim.simulator.measures.worth import Worth

#: Those that a scenario's settings switch on, in the order of their columns.
SHIPPED: tuple[type[Measure], ...] = (Outcomes, Days, Balances, Trace, Beliefs, Gains, FairShares, Groups, Worth, Luck)
#: All that the long game, and the check of a fit, read of a run.
PAYOFFS: tuple[type[Measure], ...] = (Utilities, Luck)
#: Those that a scenario names under `measures`. The shipped ones are added wherever there are data for them.
MEASURES: Registry[Measure] = Registry(
    "measure",
    Measure,
    {"compatible_pairs": CompatiblePairs, "abo_incompatible": AboIncompatible, "kilometres": Kilometres},
)
#: Under count_then_weight, these columns hold counts, and each has a twin that holds the weights.
_WEIGHED = {"welfare", "optimum", "gain_bound", "largest_gain", "utility", "alone", "gain"}
_WEIGHED |= {"utility_selected", "utility_if_truthful"}
#: The totals that are worked out from other columns, each with the setting that it needs.
DERIVED = {
    "welfare_weight": (Total("total weight", countable=False, more_is_better=True), "objective", "count_then_weight"),
    "unstable_rounds": (Total("unstable rounds"), "verdicts", True),
    "provinces_left": (Total("provinces that left"), "", None),
}
_KEYS = ("mechanism", "replication", "round", "player")


def shipped_totals() -> dict[str, Total]:
    declared = {name: total for kind in SHIPPED for name, total in kind.totals.items()}
    return declared | {name: total for name, (total, _, _) in DERIVED.items()}


class Recorder:
    """`own` are the user's measures. `rounds` and `players` are the rows so far."""

    def __init__(self, scenario: Scenario, own: Sequence[Measure], kinds: Sequence[type[Measure]] = SHIPPED) -> None:
        self._scenario = scenario
        self._measures = [measure for kind in kinds if (measure := kind.under(scenario))]
        for measure in own:
            _require_new_columns(measure, self._measures)
            self._measures.append(measure)
        self.totals: dict[str, Total] = {name: total for m in self._measures for name, total in m.totals.items()}
        self.round_columns = ["round", *(name for measure in self._measures for name in measure.round_columns)]
        self.player_columns = ["player", *(name for measure in self._measures for name in measure.player_columns)]
        if scenario.objective == "count_then_weight":
            for names in (self.round_columns, self.player_columns):
                names += [f"{name}_weight" for name in names if name in _WEIGHED]
        self.rounds: list[Row] = []
        self.players: list[Row] = []

    def require_total(self, name: str, others: Sequence[str]) -> None:
        """Refuse a `measure` that these runs would not record, and suggest one that is, or one of `others`."""
        _, key, value = DERIVED.get(name, (None, "", None))
        needs = [
            kind.needs
            for kind in (*SHIPPED, *MEASURES.shipped.values())
            if name in kind.totals and name not in self.totals
        ]
        if getattr(self._scenario, key, None) != value:
            needs.append(f"{key}: {str(value).lower()}")
        if needs:
            raise InputError(f"{name} needs '{needs[0]}'. Set that.")
        if name not in self.totals and name not in DERIVED:
            known = [*self.totals, *shipped_totals(), *others]
            raise InputError(f"unknown value {quoted(name)}. {suggest(name, known)}")

    def read(self, log: RoundLog) -> None:
        whole: Row = {"round": log.round}
        for measure in self._measures:
            whole |= self._checked(measure, measure.of_round(log), measure.round_columns)
        self.rounds.append({name: whole[name] for name in self.round_columns})
        for player, name in enumerate(log.pool.players):
            own: Row = {"round": log.round, "player": name}
            for measure in self._measures:
                own |= self._checked(measure, measure.of_player(log, player), measure.player_columns)
            self.players.append({name: own[name] for name in ("round", *self.player_columns)})

    def _checked(self, measure: Measure, row: Row, columns: Sequence[str]) -> Row:
        if isinstance(measure, (*SHIPPED, *PAYOFFS)):
            return {name: float(value) if isinstance(value, Fraction) else value for name, value in row.items()}
        if not isinstance(row, dict) or row.keys() != set(columns):
            raise InputError(f"{type(measure).__name__} must return a dictionary of its columns, {list(columns)}.")
        return {name: _cell(measure, name, value) for name, value in row.items()}

    def tables(self) -> dict[str, list[Row]]:
        further = {name: rows for measure in self._measures for name, rows in measure.tables().items()}
        return {"rounds": self.rounds, "players": self.players, **further}


def _cell(measure: Measure, column: str, value: Any) -> Any:
    """A value as a run's file can hold it."""
    if isinstance(value, Real) and math.isfinite(value):
        return int(float(value)) if float(value).is_integer() else float(value)
    if column in measure.totals or not isinstance(value, str | None):
        raise InputError(f"{type(measure).__name__} gave {quoted(value)} for {column}. Return a finite number.")
    return value


def _require_new_columns(measure: Measure, others: Sequence[Measure]) -> None:
    kinds: list[Measure | type[Measure]] = [*SHIPPED, *others]
    taken = {*_KEYS, *DERIVED, *(name for other in kinds for name in (*other.round_columns, *other.player_columns))}
    declared = {*measure.round_columns, *measure.player_columns}
    if clash := declared & (taken | {f"{name}_weight" for name in _WEIGHED}):
        raise InputError(f"{type(measure).__name__}: the column {quoted(min(clash))} exists already. Rename it.")
    if twice := measure.totals.keys() & set(measure.round_columns) & set(measure.player_columns):
        raise InputError(f"{type(measure).__name__}: the total {quoted(min(twice))} is in both tables. Keep it in one.")
    if stray := measure.totals.keys() - declared:
        raise InputError(f"{type(measure).__name__}: {quoted(min(stray))} is in totals, but is no column. Declare it.")
