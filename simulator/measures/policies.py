"""What became of compatible pairs, and how many transplants crossed blood groups or distances."""

from collections import Counter

from kegsim.scenarios.medicine import graft
from kegsim.simulator.measures.base import Measure, Row, Total
from kegsim.simulator.measures.log import RoundLog


def _received(log: RoundLog, column: str, player: int) -> int:
    """A column's total over the transplants to one province's patients, compatible ones included."""
    values, players = (log.pool.column(name, log.carried_out) for name in (column, "patient.player"))
    return int(values[players == player].sum())


class CompatiblePairs(Measure):
    """Their transplants would have happened anyway, so no other measure counts them."""

    totals = {
        "compatible_exchanged": Total("compatible pairs in an exchange"),
        "compatible_direct": Total("compatible pairs who went ahead with their own donor"),
        "compatible_graft_years": Total("graft years gained by compatible patients", more_is_better=True),
        "compatible_days_waited": Total("days waited by compatible patients"),
    }
    player_columns = tuple(totals)
    needs = "compatible_pairs: {share: 0.2}"

    def of_round(self, log: RoundLog) -> Row:
        pool = log.pool
        self._rows: list[Counter[str]] = [Counter() for _ in pool.players]
        for pair in log.went_ahead:
            self._rows[pair.player].update({"compatible_days_waited": pair.days_waited}, compatible_direct=1)
        if arcs := [arc for exchange in log.carried_out for arc in exchange.arcs if pool.pairs[arc.target].compatible]:
            donors, patients = [arc.donor for arc in arcs], [arc.target for arc in arcs]
            gains = graft.years_between(pool, donors, patients) - graft.own_graft_years(pool)[patients]
            for pair, gain in zip(map(pool.pairs.__getitem__, patients), gains.tolist(), strict=True):
                row = {"compatible_graft_years": gain, "compatible_days_waited": pair.days_waited}
                self._rows[pair.player].update(row, compatible_exchanged=1)
        return {}

    def of_player(self, log: RoundLog, player: int) -> Row:
        return {name: round(self._rows[player][name], 6) for name in self.player_columns}


class AboIncompatible(Measure):
    totals = {"abo_incompatible": Total("ABO-incompatible transplants")}
    player_columns = tuple(totals)
    needs = "abo_incompatible: {share: 0.2}"

    def of_player(self, log: RoundLog, player: int) -> Row:
        offered = "abo_incompatible" in log.pool.arcs.columns
        return {"abo_incompatible": _received(log, "abo_incompatible", player) if offered else 0}


class Kilometres(Measure):
    totals = {"kilometres": Total("kilometres shipped")}
    player_columns = tuple(totals)
    needs = "shipping.distances"

    def of_player(self, log: RoundLog, player: int) -> Row:
        return {"kilometres": _received(log, "kilometres", player)}
