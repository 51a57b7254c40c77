"""How a programme unfolds from round to round."""

from collections.abc import Iterator
from functools import partial

from kegsim.simulator.report import charts, wording
from kegsim.simulator.report.content import Block, Chart, Section
from kegsim.simulator.report.wording import called
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.statistics import Interval
from kegsim.simulator.study.totals import Totals, checkpoints


def _charts(totals: Totals, point: int) -> Iterator[Chart]:
    rounds = checkpoints(totals.store.setting(point, "rounds"))
    if len(rounds) == 1:
        return
    years = totals.years(point)
    times = [number * years / rounds[-1] for number in rounds] if years else rounds
    series = {
        "transplants_by": ("Transplants so far", "transplants"),
        "waiting_in": ("Pairs waiting as each round starts", "pairs"),
    }
    if any(totals.total(arm, "provinces_left") for arm in totals.arms(point)):
        series["members_in"] = ("Provinces still in the programme", "provinces")
    for name, (title, axis) in series.items():
        lines = {
            called(totals, arm.design): [Interval(totals.mean(arm, (name, number))) for number in rounds]
            for arm in totals.arms(point)
        }
        draw = partial(charts.curves, lines, times, "years" if years else "round", axis)
        yield Chart(wording.figure_name(totals, point, f"course-{axis}"), wording.titled(title, totals, point), draw)


def section(differences: Differences) -> Section:
    totals = differences.totals
    drawn: list[Block] = [chart for point in wording.points_in_detail(totals) for chart in _charts(totals, point)]
    return Section("Over time", drawn and ["Each line is a mean over the replications. Lines may coincide.", *drawn])
