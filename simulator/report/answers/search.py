"""Did the search find better options? Every figure comes from the fresh replications."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import permutations
from typing import Any

from kegsim.simulator.report import charts, wording
from kegsim.simulator.report.answers.recommendation import amount, bound
from kegsim.simulator.report.content import Cell, Chart, Conclusion, Table
from kegsim.simulator.report.phrases import all_listed, clause, spelt
from kegsim.simulator.report.sections.caveats import GIFTS
from kegsim.simulator.report.wording import called, counted, listed
from kegsim.simulator.study.confirmation import WRITTEN, Confirmation, Limit
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.statistics import figure
from kegsim.simulator.study.totals import WITH_GIFTS, Arm


def _shown(found: Confirmation, side: int) -> str:
    """As in 'more transplants in "a"': the cases in which the winner is shown to be better (1) or worse (-1)."""
    robustness = found.robustness
    words, sign = found.totals.words[robustness.measure], side * robustness.better
    cases = [_case(found, case) for case in robustness.cases if found.gain(case).interval.sign == sign]
    return f"{words.comparative(sign)} {words.noun} in {listed(cases, 3)}" if cases else ""


def _outcome(found: Confirmation) -> str:
    robustness, winner, label = found.robustness, found.winner, called(found.totals, WRITTEN)
    noun, first = found.totals.words[robustness.measure].noun, robustness.cases[0]
    gains = losses = ""
    if len(robustness.cases) == 1:
        figures = f"change {noun} in {wording.period(found.totals, first)} by {wording.change_words(found.gain(first))}"
    else:
        ours, theirs = (amount(robustness, robustness.worst[design]) for design in (winner, WRITTEN))
        figures = f"have a worst shortfall in {noun} of {ours} over the cases, against {theirs}"
        gains, losses = _shown(found, 1), _shown(found, -1)
    standings = set(map(found.standing, found.limits))
    but = ", but they break a limit" * ("broken" in standings)
    if robustness.safer(winner, WRITTEN):
        but = but or ", though they may break a limit" * ("unclear" in standings)
        price = f" They give {losses}." * bool(losses)
        return f"The search found better options for {label}{but}: they {figures}.{price}"
    if robustness.safer(WRITTEN, winner):
        return f"The search found nothing better than {label} as written. Its best options do worse: they {figures}."
    if gains:
        elsewhere = f"but {losses}" if losses else "and are not shown to gain or lose elsewhere"
        broken = " They break a limit." * bool(but)
        return f"Against {label} as written, the options found give {gains}, {elsewhere}.{broken}"
    loss = f", and {losses}" * bool(losses)
    return f"The search shows no gain over {label} as written{loss}. Its best options {figures}."


def _in_each_case(found: Confirmation, measure: str) -> str:
    gains = {
        case: found.differences.get(Arm(case, found.winner), Arm(case, WRITTEN), measure)
        for case in found.robustness.cases
    }
    return all_listed([f"{wording.change_words(gain)} in {_case(found, case)}" for case, gain in gains.items() if gain])


def _gifts(found: Confirmation) -> Iterator[str]:
    if found.totals.gifts and found.robustness.measure == "transplants":
        yield f"{GIFTS} Counting them, the options found change transplants by {_in_each_case(found, WITH_GIFTS)}."


def _changes(found: Confirmation) -> Iterator[tuple[str, str]]:
    """With cases, the figures that the headline leaves out."""
    robustness, winner = found.robustness, found.winner
    if len(robustness.cases) == 1:
        return
    noun = found.totals.words[robustness.measure].noun
    yield "By case", f"The options found change {noun} by {_in_each_case(found, robustness.measure)}."
    if not robustness.safer(winner, WRITTEN) and not robustness.safer(WRITTEN, winner):
        better, worse = (bound(robustness, robustness.most_excess(*pair)) for pair in permutations((WRITTEN, winner)))
        yield (
            "Not decided",
            "Whether they are the safer choice. Their worst shortfall over the cases may be up to "
            f"{better} less than that of the design as written, or up to {worse} more.",
        )


def _by_limit(found: Confirmation) -> dict[str, list[Limit]]:
    """Each limit by its name, as it stands in each case."""
    named = defaultdict(list)
    for limit in found.limits:
        own = f"{limit.player}'s transplants against going alone"
        named[own if limit.player else found.totals.words[limit.measure].noun].append(limit)
    return named


def _standing(found: Confirmation, in_each_case: list[Limit]) -> str:
    return min(map(found.standing, in_each_case), key=("broken", "unclear", "kept").index)


def _limits(found: Confirmation) -> Iterator[str]:
    names: dict[str, list[str]] = {"broken": [], "unclear": [], "kept": []}
    for name, limits in _by_limit(found).items():
        standing = _standing(found, limits)
        cases = [_case(found, limit.arm.point) for limit in limits if found.standing(limit) == standing]
        names[standing].append(name if len(cases) == len(limits) else f"{name} (in {listed(cases, 3)})")
    broken, unclear, kept = names.values()
    if broken:
        yield f"They break the limit on {listed(broken, 3)}."
    if unclear:
        yield f"They are not shown to keep to the limit on {listed(unclear, 3)}. Raise search.confirm to decide that."
    if kept:
        yield f"They keep to every {'other ' * bool(broken or unclear)}limit, to within {found.differences.percent:g}%."


def _options(found: Confirmation, values: Mapping[str, Any]) -> str:
    """A list that was searched in part, such as a table of points, is told whole."""
    own = found.totals.store.design(found.robustness.cases[0], found.winner)["options"]
    told: dict[str, Any] = {}
    for option, value in values.items():
        whole = spelt(option.partition(".")[0], own)
        told |= {whole: own[whole]} if isinstance(own.get(whole), list) else {option: value}
    return all_listed([clause(*each) for each in told.items()])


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
    note = "These replications have other random draws than the tables below, so compare totals only within a table."
    title = f"{noun} under {called(totals, WRITTEN)}, on fresh replications"
    yield Table(title, "in", rows, note)
    if found.limits:
        cases = found.robustness.cases
        columns = {case: _case(found, case) if len(cases) > 1 else "difference" for case in cases}
        rows = {
            name: dict.fromkeys(columns.values(), Cell("–"))
            | {columns[limit.arm.point]: wording.difference_cell(found.limits[limit]) for limit in limits}
            | {"verdict": Cell(_standing(found, limits))}
            for name, limits in _by_limit(found).items()
        }
        note = "Each figure is a difference from going alone where the row says so, or else from the design as written."
        yield Table("The limits, on fresh replications", "limit", rows, note)


def before(own: Conclusion, differences: Differences) -> Conclusion:
    """The search's answer, followed by the study's `own`."""
    store = differences.store
    if not store.scenario.get("search"):
        return own
    if not (found := Confirmation.of(store)):
        return replace(own, sentences=["The search has not finished. Run the scenario again to go on.", *own.sentences])
    search = store.manifest["search"]
    method = (
        f"In the best of {counted(len(search['trials']), 'trial')}, which best.yaml holds, "
        f"{_options(found, search['options'])}. "
        f"Its figures come from {found.totals.store.replications:,} fresh replications that no trial met."
    )
    # The study's own points would recommend the design as written, without regard to the options found.
    rest = (
        "The rest of this report is about the designs as written, over the scenario's own "
        f"{counted(store.replications, 'replication')}."
    )
    own_gifts = [caveat for caveat in own.caveats if caveat.startswith(GIFTS)]
    return Conclusion(
        _outcome(found),
        [*filter(None, [" ".join(_limits(found))]), method],
        [*_tables(found), _picture(found), *own.blocks],
        [" ".join([rest, own.headline, *own.worth, *own.sentences, *own_gifts]), *own.paragraphs],
        [*(caveat for caveat in own.caveats if caveat not in own_gifts), *_gifts(found)],
        question=f"Would other options improve {called(found.totals, WRITTEN)}?",
        points=dict(_changes(found)),
    )
