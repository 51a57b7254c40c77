"""Which design is the safest choice, whichever case is true?"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice, permutations

from kegsim.simulator.report import charts, wording
from kegsim.simulator.report.content import Block, Cell, Chart, Conclusion, Table
from kegsim.simulator.report.wording import called, case_name, counted, listed
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.robustness import Robustness, in_per_cent, recommendations
from kegsim.simulator.study.statistics import Interval, figure
from kegsim.simulator.study.totals import Arm

_TURNS_IN_WORDS = 2
_POINTS_IN_DETAIL = 3
_CASES_DRAWN = 12
#: A margin of this many per cent says nothing.
_TOO_WIDE = 100


def _unit(found: Robustness) -> str:
    return "%" if in_per_cent(found.totals, found.measure) else " per 100 transplants"


def amount(found: Robustness, interval: Interval) -> str:
    return f"{figure(interval.mean)}{_unit(found)}" + (f" ({interval.span()})" if interval.ends else "")


def bound(found: Robustness, most: float) -> str:
    """Rounded up, so that it stays true."""
    return f"{math.ceil(max(most, 0) * 10 - 1e-9) / 10:g}{_unit(found)}"


def _names(found: Robustness, designs: list[int]) -> str:
    return listed([called(found.totals, design) for design in designs])


def _when(found: Robustness) -> str:
    return wording.condition(found.totals, found.cases[0], apart_from="case")


def _finding(found: Robustness) -> str:
    leader, level, noun = called(found.totals, found.leader), found.contenders, found.totals.words[found.measure].noun
    worst, cases = found.worst[found.leader], counted(len(found.cases), "case")
    opening = f"When {when}, over" if (when := _when(found)) else "Over"
    opening += f" the {cases},"
    if any(interval.ends is None for interval in found.worst):
        return f"{opening} one replication cannot tell the designs apart."
    if len(level) == 1:
        if worst.high <= 0:
            return f"{opening} {leader} is the safest choice: it does best on {noun} in every case."
        behind = f"in none is it more than {bound(found, worst.high)} behind the best design"
        return f"{opening} {leader} is the safest choice: its worst shortfall in {noun} is the least, and {behind}."
    gaps = [found.behind(*pair, case) for pair in permutations(level, 2) for case in found.cases]
    names, rest = _names(found, sorted(level)), len(level) < len(found.designs)
    if not any(gap.sign for gap in gaps):
        equal = f"in every case their {noun} are equal to within {bound(found, max(gap.high for gap in gaps))}"
    else:
        equal = f"their worst shortfalls in {noun} are equal to within {bound(found, found.margin)}"
    if found.margin >= _TOO_WIDE:
        equal = "more replications are needed to give a useful margin"
    if rest:
        return f"{opening} the safest choice is among {names}, which are not told apart: {equal}."
    return f"{opening} these replications do not tell {names} apart: {equal}."


def _support(found: Robustness) -> Iterator[str]:
    labels, leader = wording.design_titles(found.totals.store), found.leader

    def worst(design: int) -> str:
        where = f", in {case_name(found.name(found.worst_case(design)))}" * found.worst[design].sign
        return f"{amount(found, found.worst[design])} under {labels[design]}{where}"

    shown = [worst(design) for design in found.ranking[: wording.DESIGNS_IN_WORDS + 1]]
    yield f"A design's shortfall is how far it is behind the best design of a case. The worst is {'; '.join(shown)}."
    risk = max(found.most_excess(leader, other) for other in found.designs if other != leader)
    if len(found.contenders) > 1 and risk < min(found.margin - 0.1, _TOO_WIDE):
        yield f"If one must be chosen now, {labels[leader]} is within {bound(found, risk)} of the safest."
    turns = list(islice(found.turns(), _TURNS_IN_WORDS))
    for design, other, ahead, behind in turns:
        lead, lag = (amount(found, found.behind(*at)) for at in ((other, design, ahead), (design, other, behind)))
        yield (
            f"The ranking turns in {case_name(found.name(behind))}: there {labels[other]} leads {labels[design]} by "
            f"{lag}, while in {case_name(found.name(ahead))} it trails by {lead}."
        )
    if not turns:
        yield "No case is shown to turn the ranking of any two designs."


def _blocks(found: Robustness) -> Iterator[Block]:
    totals, noun = found.totals, found.totals.words[found.measure].noun
    rows = {}
    for design in found.ranking:
        own = {case_name(found.name(case)): found.shortfalls[Arm(case, design)] for case in found.cases}
        rows[called(totals, design)] = {"worst": found.worst[design]} | own
    unit = "in per cent" if _unit(found) == "%" else _unit(found).strip()
    title = f"Shortfall in {noun} from the best design of each case, {unit}"
    held = f", when {when}" if (when := _when(found)) else ""
    cells = {
        label: {column: Cell(figure(gap.mean), gap.span(), -gap.sign) for column, gap in row.items()}
        for label, row in rows.items()
    }
    yield Table(title + held, "design", cells, "Less is better. robustness.csv has the same in the measure's units.")
    if len(found.cases) <= _CASES_DRAWN:
        name = wording.figure_name(totals, found.cases[0], "shortfalls")
        yield Chart(name, "Designs against cases", partial(charts.shortfalls, rows, f"shortfall in {noun}, {unit}"))
    means = {
        called(totals, design): {
            case_name(found.name(case)): Cell(figure(totals.mean(Arm(case, design), found.measure)))
            for case in found.cases
        }
        for design in found.ranking
    }
    periods = listed(list(dict.fromkeys(wording.period(totals, case) for case in found.cases)), last="or")
    yield Table(f"{wording.capitalised(noun)} in {periods}{held}", "design", means)


def certainty(differences: Differences) -> str | None:
    """Whether the replications decide the choice. None if the study has none to make."""
    if differences.store.replications == 1 or not (found := recommendations(differences)):
        return None
    store, open_ = differences.store, sum(not each.decided for each in found)
    whole = differences.totals.finished == store.planned
    made = f"The {store.replications:,} replications" if whole else "The finished runs"
    question = f"which design is safest, to within {differences.percent:g}{_unit(found[0])}"
    if not open_:
        return f"{made} decide {question}."
    where = f", at {open_} of {len(found)} swept points" * (len(found) > 1)
    most = (store.scenario.get("precision") or {}).get("max_replications")
    cure = "Raise precision.max_replications to go on." if most else "Set precision to go on until they do."
    return f"{made} do not decide {question}{where}." + f" {cure}" * (whole and most in (None, store.replications))


def answer(differences: Differences) -> Conclusion | None:
    if not (found := recommendations(differences)):
        return None
    first, *others = found[: wording.POINTS_LISTED]
    sentences = [*_support(first), *map(_finding, others)]
    if len(found) > wording.POINTS_LISTED:
        sentences.append(f"robustness.csv has all {len(found):,} swept points.")
    return Conclusion(_finding(first), sentences, [b for each in found[:_POINTS_IN_DETAIL] for b in _blocks(each)])
