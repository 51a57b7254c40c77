"""What each province gave across its border, less what it received, where some design has a cap on that."""

from kegsim.simulator.report import wording
from kegsim.simulator.report.content import Cell, Section, Table
from kegsim.simulator.report.wording import called
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.statistics import figure
from kegsim.simulator.study.totals import Arm, Totals

_CAPS = {"max_debt": ("balance", "kidneys"), "max_o_debt": ("balance_o", "kidneys from O donors")}
_MOST_PROVINCES = 60
_NOTE = (
    "A balance is what a province gave to other provinces' patients, minus what it received from their donors. Each "
    "cell has its mean at the end of a run, and the furthest that it was from 0 after any round of any replication."
)


def _cell(totals: Totals, arm: Arm, column: str, player: str) -> Cell:
    furthest = max(totals.samples(arm, (f"furthest_{column}", player)).values())
    return Cell(figure(totals.mean(arm, (column, player)), True), f"furthest {furthest:g}")


def section(differences: Differences) -> Section:
    totals, tables = differences.totals, []
    for point in wording.points_in_detail(totals):
        arms, players = totals.arms(point), totals.players[point][:_MOST_PROVINCES]
        for option, (column, kidneys) in _CAPS.items():
            if any(totals.store.design(*arm)["options"].get(option) is not None for arm in arms):
                rows = {p: {called(totals, arm.design): _cell(totals, arm, column, p) for arm in arms} for p in players}
                tables.append(Table(wording.titled(f"Balance of {kidneys}", totals, point), "province", rows, _NOTE))
    return Section("Who owes whom", tables)
