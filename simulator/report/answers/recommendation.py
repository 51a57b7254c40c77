"""Which design is the safest choice, whichever case is true?"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import islice, permutations

from kegsim.simulator.report import charts, wording
from kegsim.simulator.report.content import Block, Cell, Chart, Conclusion, Table
from kegsim.simulator.report.sections import worth
from kegsim.simulator.report.wording import called, case_name, counted, listed
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.robustness import Robustness, in_per_cent, recommendations
from kegsim.simulator.study.statistics import Interval, figure
from kegsim.simulator.study.totals import Arm

_TURNS_IN_WORDS = 2
_POINTS_IN_DETAIL = 3
_CASES_DRAWN = 12
_MOST_NAMED = 2
_NOTHING_YET = "Nothing yet: more replications are needed."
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


def _evenness(found: Robustness) -> str:
    """How near to each other the contenders are shown to be."""
    noun = found.totals.words[found.measure].noun
    gaps = [found.behind(*pair, case) for pair in permutations(found.contenders, 2) for case in found.cases]
    if found.margin >= _TOO_WIDE:
        return "more replications are needed to give a useful margin"
    if not any(gap.sign for gap in gaps):
        return f"in every case they differ by at most {bound(found, max(gap.high for gap in gaps))} in {noun}"
    return f"their worst shortfalls in {noun} differ by at most {bound(found, found.margin)}"


def _has_intervals(found: Robustness) -> bool:
    return all(interval.ends for interval in found.worst)


def _ruled_out(found: Robustness) -> list[int]:
    return [design for design in found.ranking if design not in found.contenders]


def _few(found: Robustness, designs: list[int], noun: str) -> str:
    """The designs by name, or else by number."""
    return _names(found, designs) if len(designs) <= _MOST_NAMED else f"{len(designs)} {noun}"


def _finding(found: Robustness) -> str:
    level, cases, noun = found.contenders, counted(len(found.cases), "case"), found.totals.words[found.measure].noun
    opening = f"When {when}, over the {cases}," if (when := _when(found)) else f"Over the {cases},"
    if not _has_intervals(found):
        return f"{opening} one replication cannot tell the designs apart."
    if len(level) == 1:
        return f"{opening} {_names(found, level)} is the safest choice for {noun}."
    if found.decided:
        within = f"to within {bound(found, found.margin)}"
        return f"{opening} {_few(found, level, 'designs')} are the safest choices for {noun}, {within}."
    if not _ruled_out(found):
        return f"{opening} these replications do not tell which of the {len(level)} designs is the safest choice."
    rivals = f"{_few(found, level[1:], 'others')} {'is' if len(level) == 2 else 'are'} not ruled out"
    return f"{opening} no design looks a safer choice for {noun} than {_names(found, level[:1])}, but {rivals}."


def _recommended(found: Robustness) -> str:
    leader, worst = _names(found, [found.leader]), found.worst[found.leader]
    if len(found.contenders) > 1:
        if worst.high >= _TOO_WIDE:
            return _NOTHING_YET
        leader += ", or any that is as safe" if found.decided else ", if one must be chosen now"
    if worst.high <= 0:
        return f"{leader}. It does best in every case."
    return f"{leader}. In no case is it more than {bound(found, worst.high)} behind the best design."


def _decided(found: Robustness) -> str:
    if not (out := _ruled_out(found)):
        return "It matters little which design is chosen." if found.decided else "No design is ruled out."
    words, why = found.totals.words[found.measure], "the worst shortfall of another design is shown to be less"
    if all(found.behind(design, found.leader, case).sign > 0 for design in out for case in found.cases):
        why = f"in every case, {_names(found, [found.leader])} gives {words.comparative(found.better)} {words.noun}"
    return f"{_few(found, out, 'designs')} {'is' if len(out) == 1 else 'are'} ruled out: {why}."


def _undecided(found: Robustness) -> str:
    if len(found.contenders) == 1:
        return f"Which case is true{', but the choice is the same in each' * (found.worst[found.leader].high <= 0)}."
    which = f"Which of the {len(found.contenders)}{' that remain' * bool(_ruled_out(found))} is safest"
    return f"{which}; {_evenness(found)}."


def _reference(found: Robustness) -> int:
    """What the leader is set against: the baseline, or else the runner-up."""
    baseline = found.differences.baseline
    return found.ranking[1] if baseline is None or baseline == found.leader else baseline


def _least_favourable(found: Robustness) -> int:
    return min(found.cases, key=lambda case: found.behind(_reference(found), found.leader, case).mean)


def _gain(found: Robustness) -> dict[str, str]:
    differences, totals, leader = found.differences, found.totals, found.leader
    other, case = _reference(found), _least_favourable(found)
    arm, versus = Arm(case, leader), Arm(case, other)
    if not (gain := differences.get(arm, versus, found.measure)):
        return {}
    valued = worth.changes(differences, arm, versus)
    changes = valued or f"{gain.interval.text(True)} {totals.words[found.measure].noun}"
    against = wording.baseline_words(differences) if other == differences.baseline else called(totals, other)
    text = (
        f"Run for {wording.period(totals, case)} in place of {against}, {called(totals, leader)} gives {changes}. "
        f"That is in its least favourable case, {case_name(found.name(case))}"
        f"{', and could be chance' * (not gain.interval.sign)}."
    )
    return {"Lives and money" if valued else "The gain": text}


def _points(found: Robustness) -> dict[str, str]:
    if not _has_intervals(found):
        return {"Recommended": _NOTHING_YET} | _gain(found)
    return {"Recommended": _recommended(found), "Decided": _decided(found), "Not decided": _undecided(found)} | _gain(
        found
    )


def _support(found: Robustness) -> Iterator[str]:
    labels, leader = wording.design_titles(found.totals.store), found.leader

    yield (
        f"The cases are {listed([case_name(found.name(case)) for case in found.cases])}. A design's shortfall is how "
        "far it is behind the best design of a case, and the safest design is the one whose worst shortfall is least."
    )
    risk = max(found.most_excess(leader, other) for other in found.designs if other != leader)
    if len(found.contenders) > 1 and risk < min(found.margin, found.worst[leader].high, _TOO_WIDE) - 0.1:
        yield f"The worst shortfall of {labels[leader]} is within {bound(found, risk)} of the safest design's."
    turns = list(islice(found.turns(), _TURNS_IN_WORDS))
    for design, other, ahead, behind in turns:
        lead, lag = (amount(found, found.behind(*at)) for at in ((other, design, ahead), (design, other, behind)))
        yield (
            f"The ranking turns in {case_name(found.name(behind))}: there {labels[other]} leads {labels[design]} by "
            f"{lag}, while in {case_name(found.name(ahead))} it trails by {lead}."
        )
    if not turns:
        yield "No case is shown to turn the ranking of any two designs."


def _picture(found: Robustness) -> Chart:
    totals, noun = found.totals, found.totals.words[found.measure].noun
    rows = {called(totals, design): found.worst[design] for design in found.ranking}
    faded, shares = [called(totals, design) for design in _ruled_out(found)], _unit(found) == "%"
    axis = f"shortfall in {noun}{', %' if shares else _unit(found)}"
    title = "How far behind the best, in its worst case" + f", when {_when(found)}" * bool(_when(found))
    note = "Less is better. A line is a 95% interval." + " Grey designs are ruled out." * bool(faded)
    draw = partial(charts.bars, rows, axis, faded, "%" * shares)
    return Chart(wording.figure_name(totals, found.cases[0], "answer"), title, draw, note)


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
        label: {column: Cell(figure(round(gap.mean, 6)), gap.span(), -gap.sign) for column, gap in row.items()}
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
    if differences.totals.has("life_years"):
        sentences.append(worth.basis(differences.store, _least_favourable(first)))
    return Conclusion(
        _finding(first),
        sentences,
        [_picture(first), *(block for each in found[:_POINTS_IN_DETAIL] for block in _blocks(each))],
        question="Which design is the safest choice, whichever case is true?",
        points=_points(first),
    )
