"""Which groups of patients gain, and which lose, under one design against another."""

from collections.abc import Iterator, Sequence
from functools import partial

from kegsim.simulator.report import charts, wording
from kegsim.simulator.report.content import Block, Cell, Chart, Folded, Section, Table
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.report.wording import called
from kegsim.simulator.study.access import Access
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.totals import Arm

_MOST_PROVINCES = 12
_HARMS = {"chance": (-1, "a lower chance of a transplant"), "wait": (1, "a longer wait")}


def _losers(differences: Differences, groups: Sequence[Access], others: Sequence[Arm], versus: Arm) -> str:
    labels, clauses = wording.design_titles(differences.store), []
    every = [gap for arm in others for access in groups if (gap := differences.get(arm, versus, access.name))]
    unclear = sum(gap.verdict == "unclear" for gap in every)
    for arm in others:
        for kind, (sign, harm) in _HARMS.items():
            found = ((a, differences.get(arm, versus, a.name)) for a in groups if a.kind == kind)
            if worse := [access.heading for access, gap in found if gap and gap.interval.sign == sign]:
                clauses.append(f"{labels[arm.design]} gives {harm} to {wording.listed(worse)}")
    first, *rest = clauses or ["no group is shown to fare worse under any design"]
    text = wording.sentence(differences.totals, versus.point, [f"against {labels[versus.design]}, {first}", *rest])
    return text + f" The replications leave {unclear:,} of these {len(every):,} comparisons unclear." * bool(unclear)


def _blocks(differences: Differences, point: int) -> Iterator[Block]:
    totals, groups = differences.totals, differences.groups(point)
    others, versus = Standing(differences, point, differences.main).against_reference()
    if not others or not groups:
        return
    yield _losers(differences, groups, others, versus)
    unit = "days" if totals.store.setting(point, "days_per_round") else "rounds"
    titles = {"chance": "chance of a transplant, in points", "wait": f"wait, in {unit}"}
    players, base = totals.players[point][:_MOST_PROVINCES], called(totals, versus.design)
    panels, tables = {}, []
    for kind, title in titles.items():
        shown = [a for a in groups if a.kind == kind and (a.by != "player" or a.group in players)]
        if not shown:
            continue
        gaps = {a.heading: {arm: differences.get(arm, versus, a.name) for arm in others} for a in shown}
        panels[title] = {heading: gap.interval for heading, row in gaps.items() if (gap := row[others[0]])}
        rows = {
            a.heading: {base: wording.mean_cell(totals.interval(versus, a.name))}
            | {
                f"{called(totals, arm.design)} minus {base}": wording.change_cell(gap.interval) if gap else Cell("–")
                for arm, gap in gaps[a.heading].items()
            }
            for a in shown
        }
        tables.append(Table(wording.titled(wording.capitalised(title), totals, point), "patients", rows))
    caption = wording.titled(f"{called(totals, others[0].design)} against {base}, by group", totals, point)
    yield Chart(wording.figure_name(totals, point, "equity"), caption, partial(charts.panels, panels))
    yield Folded("Every design's differences, by group", tables)


def section(differences: Differences) -> Section:
    blocks = [block for point in wording.points_in_detail(differences.totals) for block in _blocks(differences, point)]
    method = (
        "The chance is the per cent of a group's patients who are transplanted by the last round. The wait is a "
        "restricted mean: the time from arrival, or from the start, to a transplant or else the last round, so those "
        "who still wait or who departed count to the end. The intervals of all groups hold together, with a 5% chance "
        "that any misleads. group_differences.csv has every group and pair of designs."
    )
    return Section("Which patients gain", blocks and [blocks[0], method, *blocks[1:]])
