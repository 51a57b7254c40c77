"""What strategic play costs, and whether a province could still do better."""

from collections.abc import Iterator, Sequence
from functools import partial

from kegsim.simulator.report import charts, wording
from kegsim.simulator.report.content import Block, Cell, Chart, Section, Table
from kegsim.simulator.report.wording import called
from kegsim.simulator.study.differences import Difference, Differences
from kegsim.simulator.study.statistics import figure
from kegsim.simulator.study.totals import STABILITY, Arm, Totals

_STATUS = dict(zip(STABILITY, ("proved stable", "unstable", "unknown", "nothing to match"), strict=True))


def changes(differences: Differences, point: int) -> dict[Arm, Difference]:
    """Each design's transplants as played here, minus those with truthful provinces, where the study has both."""
    twins = {arm: differences.totals.truthful_twin(arm) for arm in wording.cooperating(differences.totals, point)}
    return {arm: change for arm, twin in twins.items() if twin and (change := differences.get(arm, twin))}


def cost_blocks(differences: Differences, point: int) -> list[Block]:
    totals = differences.totals
    if not (found := changes(differences, point)):
        return []
    rows = {
        called(totals, arm.design): {
            "if all are truthful": wording.mean_cell(totals.interval(change.versus, "transplants")),
            "as played": Cell(figure(totals.mean(arm, "transplants"))),
            "change": wording.difference_cell(change),
            "verdict": Cell(wording.verdict_words(differences, change)),
        }
        for arm, change in found.items()
    }
    title = wording.titled(f"Transplants in {wording.period(totals, point)}", totals, point)
    intervals = {called(totals, arm.design): change.interval for arm, change in found.items()}
    draw = partial(charts.intervals, intervals, "change in transplants")
    name = wording.figure_name(totals, point, "lost")
    caption = wording.titled("Transplants against sharing every pair", totals, point)
    return [Table(title, "design", rows), Chart(name, caption, draw, charts.DOTS)]


def _cost_within_rounds(totals: Totals, point: int) -> Iterator[Block]:
    """For a study that has no truthful runs to compare with."""
    rounds = totals.store.setting(point, "rounds")
    rows = {
        called(totals, arm.design): {
            "selected if all are truthful": Cell(figure(totals.mean(arm, "selected_if_truthful") / rounds)),
            "selected as played": Cell(figure(totals.mean(arm, "selected") / rounds)),
            "lost": wording.mean_cell(totals.interval(arm, "lost").scaled(1 / rounds)),
        }
        for arm in wording.cooperating(totals, point)
        if not totals.truthful(arm)
    }
    if rows:
        note = (
            "Lost is what the design would have selected from each round's waiting pairs had all provinces been "
            "truthful, minus what it did select. A pair passed over may be matched later, so the losses do not add "
            "up over rounds. For the whole cost, sweep behaviour over truthful and the present behaviour."
        )
        yield Table(wording.titled("Transplants a round, before any failures", totals, point), "design", rows, note)


def checked(totals: Totals, point: int) -> bool:
    return totals.store.setting(point, "verdicts") is not False


def stability_table(totals: Totals, point: int) -> Table | None:
    arms = [arm for arm in wording.cooperating(totals, point) if totals.total(arm, "joint_rounds")]
    if not arms or not checked(totals, point):
        return None
    rows = {}
    for arm in arms:
        row = {}
        for status, heading in _STATUS.items():
            if status != STABILITY[-1] or any(totals.total(other, ("stability", status)) for other in arms):
                count, rounds = totals.total(arm, ("stability", status)), totals.total(arm, "joint_rounds")
                row[heading] = Cell(wording.per_cent(count / rounds), f"{count:,.0f} of {rounds:,.0f}")
        rows[called(totals, arm.design)] = row
    note = "A round is unstable if some province could gain by acting differently, and stable if none could."
    if totals.store.setting(point, "knowledge") == "own_list":
        note += " This is hindsight, with every list in view, which the provinces did not have."
    bounds = {arm: totals.ratio(arm, "gain_bound", "bounded_rounds") for arm in wording.cooperating(totals, point)}
    if known := {arm: figure(bound) for arm, bound in bounds.items() if bound is not None}:
        unit = "weight" if totals.store.setting(point, "objective") == "weight" else "transplants"
        limit = f"the proved limit on any province's gain, in {unit},"
        note += f" In an unknown round, {limit} averages {wording.under_each(totals, known, 20)}."
    unsettled = {arm: totals.total(arm, "rounds") - totals.total(arm, ("dynamics", "converged")) for arm in arms}
    if counts := {arm: f"{count:,.0f}" for arm, count in unsettled.items() if count}:
        note += f" Best responses did not settle in some rounds: {wording.under_each(totals, counts, 20)}."
    title = wording.titled("Joint rounds by stability, over all replications", totals, point)
    return Table(title, "design", rows, note)


def stability_chart(totals: Totals, arms: Sequence[Arm]) -> Chart:
    order = ("no", "unknown", "yes", STABILITY[-1])
    rows = {
        called(totals, arm.design): {
            _STATUS[status]: totals.ratio(arm, ("stability", status), "joint_rounds") or 0 for status in order
        }
        for arm in arms
    }
    title = wording.titled("Rounds in which a province could gain", totals, arms[0].point)
    note = "Those rounds are unstable, and their share is written beside each bar."
    name = wording.figure_name(totals, arms[0].point, "answer")
    return Chart(name, title, partial(charts.shares, rows, "per cent of the joint rounds"), note)


def _side_effects(differences: Differences, point: int) -> Iterator[Block]:
    totals = differences.totals
    arms = wording.cooperating(totals, point)
    measures = [
        measure
        for measure in ("withheld", "largest_gain", "ir_violations", "shapley_distance", "provinces_left")
        if any(totals.total(arm, measure) for arm in arms)
    ]
    rows = {
        called(totals, arm.design): {totals.words[m].noun: wording.mean_cell(totals.interval(arm, m)) for m in measures}
        for arm in arms
    }
    if measures:
        title = f"What the provinces do and get in {wording.period(totals, point)}"
        note = (
            "A pair counts in every round in which it is kept from the centre: withheld, committed at home even by a "
            "truthful province, or held by one outside the programme."
        )
        yield Table(wording.titled(title, totals, point), "design", rows, note if "withheld" in measures else "")


def section(differences: Differences) -> Section:
    totals, blocks = differences.totals, list[Block]()
    detailed = wording.points_in_detail(totals)
    for point in sorted({*wording.reading_order(totals)[: wording.POINTS_LISTED], *detailed}):
        blocks += cost_blocks(differences, point) or (_cost_within_rounds(totals, point) if point in detailed else [])
    twins = [twin for twin in map(totals.truthful_point, detailed) if twin is not None and twin in totals.players]
    some_checked = [point for point in wording.reading_order(totals) if checked(totals, point)]
    shown = dict.fromkeys((*detailed, *twins, *some_checked[:1]))
    blocks += filter(None, (stability_table(totals, point) for point in shown))
    if not all(checked(totals, point) for point in detailed):
        how = "not checked everywhere" if some_checked else "not checked"
        blocks.append(f"Whether a province could gain by acting differently was {how}. Set verdicts: true.")
    blocks += (table for point in detailed for table in _side_effects(differences, point))
    strategic = any(not totals.truthful(arm) for point in totals.players for arm in totals.arms(point))
    return Section("The cost of strategy" if strategic else "Could a province do better by withholding?", blocks)
