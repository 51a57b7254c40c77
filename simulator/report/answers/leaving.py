"""Do provinces stay in the programme?"""

from functools import partial

from kegsim.simulator.report import charts, wording
from kegsim.simulator.report.content import Cell, Chart, Conclusion, Table
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.report.wording import called, names
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.statistics import figure
from kegsim.simulator.study.totals import Arm, Totals


def _who_left(totals: Totals, arm: Arm) -> str:
    times = {player: totals.total(arm, ("left", player)) for player in totals.players[arm.point]}
    leavers = [
        f"{player} left in {times[player]:.0f}" for player in sorted(times, key=lambda p: -times[p]) if times[player]
    ]
    made = wording.counted(totals.replications(arm), "replication")
    remain = len(times) - totals.mean(arm, "provinces_left")
    return (
        f"Under {names(totals, [arm])}, {wording.listed(leavers)} of the {made}, "
        f"and on average {figure(remain)} of the {len(times)} provinces did not leave."
    )


def _table(standing: Standing, members: list[Arm]) -> Table:
    totals, transplants, rows = standing.totals, standing.table(), {}
    for arm in standing.arms:
        left = wording.mean_cell(totals.interval(arm, "provinces_left")) if arm in members else Cell("–")
        rows[called(totals, arm.design)] = {"provinces that left": left, **transplants.rows[called(totals, arm.design)]}
    title = f"Leaving and transplants in {wording.period(totals, standing.point)}"
    return Table(wording.titled(title, totals, standing.point), "design", rows)


def _picture(totals: Totals, arms: list[Arm]) -> Chart:
    point = arms[0].point
    rows = {called(totals, arm.design): totals.interval(arm, "provinces_left") for arm in arms}
    title = wording.titled(f"Provinces that left within {wording.period(totals, point)}", totals, point)
    draw = partial(charts.bars, rows, f"provinces, of {len(totals.players[point])}")
    return Chart(wording.figure_name(totals, point, "answer"), title, draw, charts.BARS)


def answer(differences: Differences, point: int) -> Conclusion | None:
    totals, store = differences.totals, differences.store
    leaving = any(store.settings(point, "leave_after"))
    asked = differences.main == "provinces_left" if store.scenario.get("measure") else leaving
    if not asked or not (arms := wording.cooperating(totals, point)):
        return None
    left = {arm: totals.mean(arm, "provinces_left") for arm in arms}
    shrinking = sorted((arm for arm in arms if left[arm]), key=lambda arm: -left[arm])
    period, clauses = wording.period(totals, point), []
    if shrinking:
        losing = {arm: sum(map(bool, totals.samples(arm, "provinces_left").values())) for arm in shrinking}
        counts = {arm: f"{count} of {totals.replications(arm)} replications" for arm, count in losing.items()}
        clauses.append(f"within {period}, at least one province left in {wording.under_each(totals, counts)}")
    if whole := [arm for arm in arms if not left[arm]]:
        when = "" if shrinking else f" in {period}"
        clauses.append(f"no province left the programme under {names(totals, whole)}{when}")
    standing = Standing(differences, point)
    sentences = [_who_left(totals, arm) for arm in shrinking[: wording.DESIGNS_IN_WORDS]]
    return Conclusion(
        wording.sentence(totals, point, clauses),
        [*sentences, standing.finding()],
        [_table(standing, arms), _picture(totals, arms), *(standing.charts() if len(standing.arms) > 1 else ())],
        question="Do provinces stay in the programme?",
    )
