from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from kegsim.game.errors import InputError, at
from kegsim.game.exchanges import Matching
from kegsim.game.market import Donor, Pair, Pool
from kegsim.game.rules import Rules
from kegsim.mechanisms.base import Traits
from kegsim.mechanisms.debt import Capped
from kegsim.mechanisms.points_table import keyed, number
from kegsim.mechanisms.report import Report

#: The points for a match in each class. `table_of_points` in benchmarks/designs.py makes such a table.
DEFAULT_TABLE = {
    "o_altruist": "0.5",
    "other_altruist": "0.1",
    "o_patient_other_donor": "-0.4",
    "o_with_o_sensitised": "-0.4",
    "o_with_o": "0.3",
    "other_sensitised": "0.3",
    "other_with_o_donor": "0.6",
    "other": "-0.1",
}
_SENSITISED_O_PATIENT = 89
_SENSITISED_OTHER_PATIENT = 95


def class_of(pair: Pair, donors: Iterable[Donor]) -> str:
    """A pair with several donors counts as having an O donor if any of them is one."""
    o_donor = any(donor.blood == "O" for donor in donors)
    if pair.altruist:
        return "o_altruist" if o_donor else "other_altruist"
    if pair.blood == "O":
        sensitised = (pair.cpra or 0) >= _SENSITISED_O_PATIENT
        return "o_patient_other_donor" if not o_donor else "o_with_o_sensitised" if sensitised else "o_with_o"
    if (pair.cpra or 0) >= _SENSITISED_OTHER_PATIENT:
        return "other_sensitised"
    return "other_with_o_donor" if o_donor else "other"


def require_classes(pool: Pool) -> None:
    patients = [pair for pair in pool.pairs if not pair.altruist]
    if any(donor.blood is None for donor in pool.donors) or any(None in (p.blood, p.cpra) for p in patients):
        raise InputError("needs everyone's blood group and every patient's cPRA. Use a pool that has them.")


class Points(Capped):
    """A player earns points for each of its patients and altruists matched, and balances break ties among optima.

    After Agarwal, Ashlagi, Azevedo, Featherstone and Karaduman, "Market failure in kidney exchange",
    American Economic Review 109, 2019.
    """

    traits = Traits(stateful=True, needs_blood_groups=True, ignores_unmatchable=True, promises=("optimum",))
    judges_by_totals = follows_one_order = True
    without_criteria = "balances must be free to choose among all the optima"

    def __init__(
        self, table: dict[str, Any] | None = None, max_debt: int | None = None, max_o_debt: int | None = None
    ) -> None:
        """A class that `table` leaves out earns nothing."""
        super().__init__(max_debt, max_o_debt)
        self.table = dict.fromkeys(DEFAULT_TABLE, Fraction(0))
        with at("table"):
            for name, points in keyed(table or DEFAULT_TABLE, list(DEFAULT_TABLE), "{o_altruist: 2}").items():
                with at(name):
                    self.table[name] = number(points)
        self.balances: dict[int, Fraction] = {}

    def review(self, pool: Pool, rules: Rules) -> list[str]:
        require_classes(pool)
        return super().review(pool, rules)

    def select(self, report: Report) -> Matching:
        order = sorted(report.players_by_priority, key=lambda player: -self.balances.get(player, 0))
        return report.best(report.welfare, *map(report.utility, order))

    def record(self, report: Report, selected: Matching) -> None:
        for index in (index for exchange in selected for index in exchange.pairs):
            earned = self.table[class_of(pair := report.pair(index), report.donors(index))]
            self.balances[pair.player] = self.balances.get(pair.player, 0) + earned
