"""How does the result change with a swept key?"""

from collections.abc import Iterator
from functools import partial

from kegsim.simulator.report import charts, wording
from kegsim.simulator.report.content import Answer, Block, Cell, Chart, Table
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.study.differences import GAIN, Differences
from kegsim.simulator.study.statistics import figure
from kegsim.simulator.study.totals import Arm, Totals

_VERBS = {"more": "grows", "fewer": "falls", "equivalent": "barely changes"}


def _along(totals: Totals, point: int, key: str) -> list[int]:
    """The points with results that differ from this one in `key` alone."""
    swept = [described["swept"] for described in totals.store.points]
    held = {other: value for other, value in swept[point].items() if other != key}
    return [other for other in sorted(totals.players) if held.items() <= swept[other].items()]


def _blocks(differences: Differences, points: list[int], key: str) -> Iterator[Block]:
    """A table and a chart of the gain over the baseline, if there is one, and a chart of the measure itself."""
    totals, measure = differences.totals, differences.main
    noun, swept = wording.MEASURES[measure].noun, [totals.store.points[point]["swept"] for point in points]
    values, name = [at[key] for at in swept], f"sweep-{list(swept[0]).index(key) + 1}"
    held = "".join(f", when {other} is {value}" for other, value in swept[0].items() if other != key)
    curves = partial(charts.curves, values=values, across=wording.key_words(key))
    # The baseline comes last, so that a design has the same colour in both charts.
    designs = sorted(range(len(totals.labels)), key=lambda design: design == differences.baseline)
    arms = {totals.labels[design]: [Arm(point, design) for point in points] for design in designs}

    means = {
        label: [totals.interval(arm, measure) if totals.replications(arm) else None for arm in line]
        for label, line in arms.items()
    }
    cells = {label: [wording.mean_cell(mean) if mean else Cell("–") for mean in line] for label, line in means.items()}
    drawn = [Chart(name, wording.capitalised(noun) + held, partial(curves, means, axis=noun))]
    if differences.baseline is not None and len(arms) > 1:
        del arms[totals.labels[differences.baseline]]
        gains = {label: [differences.over_baseline(arm, measure) for arm in line] for label, line in arms.items()}
        cells = {label: [wording.difference_cell(totals, gain) for gain in line] for label, line in gains.items()}
        lines = {label: [gain.interval if gain else None for gain in line] for label, line in gains.items()}
        title = f"Gain in {noun} over {wording.baseline_words(differences)}{held}"
        drawn.insert(0, Chart(f"{name}-gain", title, partial(curves, lines, axis="gain")))
    shown = sorted({*range(0, len(values), -(-len(values) // wording.POINTS_LISTED)), len(values) - 1})
    rows = {str(values[index]): {label: line[index] for label, line in cells.items()} for index in shown}
    yield Table(drawn[0].title, wording.key_words(key).removeprefix("the "), rows)
    yield from drawn


def _trend(differences: Differences, points: list[int], key: str) -> str | None:
    """From the first value to the last: the best design's gain over the baseline, or else its own result."""
    totals, measure = differences.totals, differences.main
    standing = Standing(differences, points[-1], measure)
    design = (standing.others or standing.arms)[0].design
    ends = [Arm(point, design) for point in (points[0], points[-1])]
    gains = [gain for arm in ends if (gain := differences.over_baseline(arm, measure))]
    if (change := differences.get(ends[1], ends[0], GAIN if len(gains) == 2 else measure)) is None:
        return None
    subject, amounts = f"the total of {standing.words.noun}", [figure(totals.mean(arm, measure)) for arm in ends]
    if len(gains) == 2:
        subject = f"the gain in {standing.words.noun} over {wording.baseline_words(differences)}"
        amounts = [wording.difference_cell(totals, gain).text for gain in gains]
    values = [totals.store.points[arm.point]["swept"][key] for arm in ends]
    opening = f"As {wording.key_words(key)} goes from {values[0]} to {values[1]}, {subject}"
    course = f"from {amounts[0]} to {amounts[1]} under {totals.labels[design]}"
    if change.verdict == "unclear":
        return f"{opening} goes {course}, but these replications are too few to show a clear change."
    return f"{opening} {_VERBS[change.verdict]}: {course}."


def answer(differences: Differences, point: int) -> Answer | None:
    totals = differences.totals
    with_twin = totals.truthful_point(point) is not None
    keys = [key for key in totals.store.points[point]["swept"] if not (with_twin and key.startswith("behaviour"))]
    lines = {key: points for key in keys if len(points := _along(totals, point, key)) > 1}
    if not (trends := [trend for key, points in lines.items() if (trend := _trend(differences, points, key))]):
        return None
    first, *_, last = next(iter(lines.values()))
    findings = [Standing(differences, p, differences.main).finding() for p in (first, last) if len(totals.arms(p)) > 1]
    blocks = [block for key, points in lines.items() for block in _blocks(differences, points, key)]
    return Answer(trends[0], [*trends[1:], *findings], blocks)
