"""Which patients are transplanted, and how long they wait."""

from collections.abc import Iterator

from kegsim.game.market import BLOOD_GROUPS, CPRA_BANDS
from kegsim.simulator.report import wording
from kegsim.simulator.report.content import Block, Cell, Section, Table
from kegsim.simulator.report.wording import called
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.statistics import figure
from kegsim.simulator.study.totals import Arm, Measure, Totals

_GROUPINGS = {
    "cpra": ("cPRA", {band: f"cPRA {band.replace('-', '–')}%" for band in CPRA_BANDS}),
    "blood": ("blood group", {group: f"group {group}" for group in BLOOD_GROUPS}),
}


def _transplanted(totals: Totals, arm: Arm, by: str, group: str) -> Cell:
    part, whole = ("transplanted", by, group), ("patients", by, group)
    if (share := totals.ratio_interval(arm, part, whole)) is None:
        return Cell("–")
    ends = " to ".join(f"{min(end, 1):.0%}" for end in share.ends or ())
    return Cell(f"{share.mean:.0%} ({figure(totals.mean(arm, part))})", ends)


def _wait(totals: Totals, arm: Arm, waited: Measure, transplanted: Measure) -> Cell:
    wait = totals.ratio_interval(arm, waited, transplanted, totals.least_jump([arm], waited))
    return wording.mean_cell(wait) if wait else Cell("–")


def _tables(totals: Totals, point: int) -> Iterator[Table]:
    arms = {called(totals, arm.design): arm for arm in totals.arms(point)}
    first = next(iter(arms.values()))
    unit = "days" if totals.store.setting(point, "days_per_round") else "rounds"
    waited = f"{unit}_waited"
    anyone_waited = any(totals.total(arm, waited) for arm in arms.values())
    if anyone_waited:
        rows, anyone_left = {}, any(totals.total(arm, "departed") for arm in arms.values())
        for label, arm in arms.items():
            rows[label] = {f"mean wait in {unit}": _wait(totals, arm, waited, "transplants")}
            rows[label]["transplanted"] = Cell(figure(totals.mean(arm, "transplants")))
            if anyone_left:
                rows[label]["left without a transplant"] = wording.mean_cell(totals.interval(arm, "departed"))
        note = "Waits count only patients who were transplanted, so reaching harder patients can lengthen them."
        yield Table(wording.titled("All patients", totals, point), "design", rows, note)
    for by, (noun, headings) in _GROUPINGS.items():
        groups = {group: heading for group, heading in headings.items() if totals.total(first, ("patients", by, group))}
        if not groups:
            continue
        rows = {"all patients": {h: Cell(figure(totals.mean(first, ("patients", by, g)))) for g, h in groups.items()}}
        rows |= {label: {h: _transplanted(totals, a, by, g) for g, h in groups.items()} for label, a in arms.items()}
        yield Table(wording.titled(f"Share and number transplanted, by {noun}", totals, point), "design", rows)
        if anyone_waited:
            rows = {
                label: {h: _wait(totals, arm, (waited, by, g), ("transplanted", by, g)) for g, h in groups.items()}
                for label, arm in arms.items()
            }
            yield Table(wording.titled(f"Mean wait in {unit}, by {noun}", totals, point), "design", rows)


def section(differences: Differences) -> Section:
    totals = differences.totals
    tables: list[Block] = [table for point in wording.points_in_detail(totals) for table in _tables(totals, point)]
    lead = "Counts are means over the replications. Each interval describes one design by itself, and compares none."
    return Section("Who waits", tables and [lead, *tables])
