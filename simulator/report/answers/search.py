"""Did the search find better options? Every figure comes from the fresh replications."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from kegsim.simulator.report import charts, wording
from kegsim.simulator.report.answers.recommendation import amount, bound
from kegsim.simulator.report.content import Cell, Chart, Conclusion, Table
from kegsim.simulator.report.phrases import all_listed, clause
from kegsim.simulator.report.wording import called, counted, listed
from kegsim.simulator.study.confirmation import WRITTEN, Confirmation, Limit
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.statistics import figure


def _outcome(found: Confirmation) -> str:
    robustness, winner, label = found.robustness, found.winner, called(found.totals, WRITTEN)
    noun, first = found.totals.words[robustness.measure].noun, robustness.cases[0]
    if len(robustness.cases) == 1:
        figures = f"change {noun} in {wording.period(found.totals, first)} by {wording.change_words(found.gain(first))}"
    else:
        ours, theirs = (amount(robustness, robustness.worst[design]) for design in (winner, WRITTEN))
        figures = f"have a worst shortfall in {noun} of {ours} over the cases, against {theirs}"
    if robustness.safer(winner, WRITTEN):
        broken = any(found.standing(limit) == "broken" for limit in found.limits)
        return f"The search found better options for {label}{', but they break a limit' * broken}: they {figures}."
    if robustness.safer(WRITTEN, winner):
        return f"The search found nothing better than {label} as written. Its best options do worse: they {figures}."
    most = bound(robustness, robustness.most_excess(WRITTEN, winner))
    return f"The search shows no gain over {label} as written. Its best options {figures}, and gain {most} at most."


def _limit_name(found: Confirmation, limit: Limit) -> str:
    name = (
        f"{limit.player}'s transplants against going alone" if limit.player else found.totals.words[limit.measure].noun
    )
    case = found.totals.store.points[limit.arm.point]["swept"].get("case")
    return f"{name} in {wording.case_name(case)}" if case else name


def _limits(found: Confirmation) -> Iterator[str]:
    broken, unclear = (
        [_limit_name(found, limit) for limit in found.limits if found.standing(limit) == standing]
        for standing in ("broken", "unclear")
    )
    if broken:
        yield f"They break the limit on {listed(broken, 3)}."
    if unclear:
        yield f"They are not shown to keep to the limit on {listed(unclear, 3)}. Raise search.confirm to decide that."
    if found.limits and not broken and not unclear:
        yield f"They keep to every limit, to within {found.differences.percent:g}%."


def _case(found: Confirmation, case: int) -> str:
    swept = found.totals.store.points[case]["swept"]
    return wording.case_name(swept["case"]) if swept else wording.period(found.totals, case)


def _picture(found: Confirmation) -> Chart:
    rows = {f"in {_case(found, case)}": found.gain(case).interval for case in found.robustness.cases}
    axis = f"difference in {found.totals.words[found.robustness.measure].noun}"
    title = f"The options found, against {called(found.totals, WRITTEN)} as written"
    return Chart("search", title, partial(charts.intervals, rows, axis), charts.DOTS)


def _tables(found: Confirmation) -> Iterator[Table]:
    totals, rows = found.totals, {}
    for case in found.robustness.cases:
        gain = found.gain(case)
        rows[_case(found, case)] = {
            "as written": Cell(figure(gain.means[1])),
            "as found": Cell(figure(gain.means[0])),
            "difference": wording.difference_cell(gain),
        }
    noun = wording.capitalised(totals.words[found.robustness.measure].noun)
    yield Table(f"{noun} under {called(totals, WRITTEN)}, on fresh replications", "in", rows)
    if found.limits:
        rows = {
            _limit_name(found, limit): {
                "difference": wording.difference_cell(gap),
                "verdict": Cell(found.standing(limit)),
            }
            for limit, gap in found.limits.items()
        }
        yield Table("The limits, on fresh replications", "limit", rows)


def before(own: Conclusion, differences: Differences) -> Conclusion:
    """The search's answer, followed by the study's `own`."""
    store = differences.store
    if not store.scenario.get("search"):
        return own
    if not (found := Confirmation.of(store)):
        return replace(own, sentences=["The search has not finished. Run the scenario again to go on.", *own.sentences])
    search = store.manifest["search"]
    options = all_listed([clause(option, value) for option, value in search["options"].items()])
    method = (
        f"In the best of {counted(len(search['trials']), 'trial')}, which best.yaml holds, {options}. "
        f"Its figures come from {found.totals.store.replications:,} fresh replications that no trial met."
    )
    rest = " ".join(
        ["The rest of this report is about the designs as written.", own.headline, *own.lead, *own.sentences]
    )
    return Conclusion(
        _outcome(found),
        [*_limits(found), method],
        [*_tables(found), _picture(found), *own.blocks],
        [rest, *own.paragraphs],
        question=f"Would other options improve {called(found.totals, WRITTEN)}?",
    )
