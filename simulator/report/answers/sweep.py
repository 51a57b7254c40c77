"""How does the result change with a swept key?"""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial

from kegsim.simulator.report import charts, wording
from kegsim.simulator.report.content import Block, Cell, Chart, Conclusion, Table
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.report.wording import called
from kegsim.simulator.study.differences import GAIN, Differences
from kegsim.simulator.study.statistics import Interval, figure
from kegsim.simulator.study.totals import MEAN_WAITING, Arm, Basis, Totals

_RANKINGS_IN_THE_HEADLINE = 4
_NOTE = "A mark is a mean and its upright line the 95% interval."


def _noun(totals: Totals, basis: Basis) -> str:
    return totals.words[basis.measure].noun + f" a {basis.per}" * (basis.per != "run")


def _against(differences: Differences, noun: str) -> str:
    if differences.totals.words[differences.main].more_is_better:
        return f"gain in {noun} over {wording.baseline_words(differences)}"
    return f"difference in {noun} from {wording.baseline_words(differences)}"


def _along(totals: Totals, point: int, key: str) -> list[int]:
    """The points with results that differ from this one in `key` alone."""
    swept = [described["swept"] for described in totals.store.points]
    held = {other: value for other, value in swept[point].items() if other != key}
    return [other for other in sorted(totals.players) if held.items() <= swept[other].items()]


def _blocks(differences: Differences, points: list[int], key: str) -> Iterator[Block]:
    """A table and a chart of the gain over the baseline, if there is one, and a chart of the measure itself."""
    totals, basis = differences.totals, differences.totals.basis(points, differences.main)
    noun, swept = _noun(totals, basis), [totals.store.points[point]["swept"] for point in points]
    values, name = [at[key] for at in swept], f"sweep-{list(swept[0]).index(key) + 1}"
    held = f", when {when}" if (when := wording.condition(totals, points[0], apart_from=key)) else ""
    across, words = wording.key_words(totals.store, key), [wording.value_words(totals.store, key, v) for v in values]
    numeric = all(type(value) in (int, float) for value in values)
    if basis.per == "run" and basis.measure != MEAN_WAITING:
        held = f" in {wording.period(totals, points[0])}{held}"
    curves = partial(charts.curves, values=values if numeric else words, across=across)
    # The baseline comes last, so that a design has the same colour in both charts.
    designs = sorted(range(len(totals.labels)), key=lambda design: design == differences.baseline)
    arms = {called(totals, design): [Arm(point, design) for point in points] for design in designs}

    def mean(arm: Arm) -> Interval | None:
        span = basis.spans[arm.point]
        return totals.interval(arm, basis.measure).scaled(1 / span) if totals.replications(arm) else None

    def gain(arm: Arm) -> tuple[Interval, float | None] | None:
        found = differences.over_baseline(arm, basis.measure)
        return (found.interval.scaled(1 / basis.spans[arm.point]), found.share) if found else None

    means = {label: list(map(mean, line)) for label, line in arms.items()}
    cells = {label: [wording.mean_cell(mean) if mean else Cell("–") for mean in line] for label, line in means.items()}
    drawn = [Chart(name, wording.capitalised(noun) + held, partial(curves, means, axis=noun), _NOTE)]
    if differences.baseline is not None and len(arms) > 1:
        del arms[called(totals, differences.baseline)]
        gains = {label: list(map(gain, line)) for label, line in arms.items()}
        cells = {label: [wording.change_cell(*g) if g else Cell("–") for g in line] for label, line in gains.items()}
        lines = {label: [g[0] if g else None for g in line] for label, line in gains.items()}
        title = f"{wording.capitalised(_against(differences, noun))}{held}"
        drawn.insert(0, Chart(f"{name}-gain", title, partial(curves, lines, axis="difference"), _NOTE))
    shown = sorted({*range(0, len(values), -(-len(values) // wording.POINTS_LISTED)), len(values) - 1})
    rows = {words[index]: {label: line[index] for label, line in cells.items()} for index in shown}
    yield Table(drawn[0].title, across.removeprefix("the "), rows)
    yield from drawn


def _trend(differences: Differences, points: list[int], key: str) -> str | None:
    """From the first value to the last: each design's gain over the baseline, or else its own result."""
    totals, ends = differences.totals, (points[0], points[-1])
    arms = totals.arms(ends[1])
    arms = [arm for arm in arms if arm.design != differences.baseline] or arms
    # A design's own key leaves the other designs as they are.
    arms = [arm for arm in arms if totals.store.design(ends[0], arm.design) != totals.store.design(*arm)] or arms
    if not (changes := [found for arm in arms if (found := differences.trend(arm, Arm(ends[0], arm.design)))]):
        return None
    verbs = {"more": "grows", "fewer": "falls", "equivalent": "goes", "unclear": "goes"}
    doubts = {
        "equivalent": f", a change of less than {differences.percent:g}% of the total",
        "unclear": ", which these replications cannot tell from no change",
    }
    gains = changes[0].measure == GAIN
    courses = [
        f"{verbs[c.verdict]} from {figure(c.means[1], gains)} to {figure(c.means[0], gains)} "
        f"under {called(totals, c.arm.design)}{doubts.get(c.verdict, '')}"
        for c in changes[: wording.DESIGNS_IN_WORDS]
    ]
    basis, swept = totals.basis(ends, differences.main), [totals.store.points[point]["swept"] for point in ends]
    subject = _against(differences, _noun(totals, basis)) if gains else _noun(totals, basis)
    if not gains and totals.words[basis.measure].countable:
        subject = f"number of {subject}"
    held = f" while {when}" if (when := wording.condition(totals, ends[0], apart_from=key)) else ""
    first, last = (wording.value_words(totals.store, key, end[key]) for end in swept)
    opening = f"As {wording.key_words(totals.store, key)} goes from {first} to {last}{held}"
    text = f"{opening}, the {subject} {'; it '.join(courses)}."
    if len(changes) > len(courses):
        text += " sweep_differences.csv has the other designs."
    if basis.per != "run":
        periods = wording.listed([wording.period(totals, point) for point in ends])
        text += f" The runs last {periods}, so they are compared by the {basis.per}."
    return text


def _rankings(differences: Differences) -> list[str]:
    """A sentence for each ranking of the designs, with the points at which it is shown."""
    totals, points_with = differences.totals, defaultdict(list)
    for point in sorted(totals.players):
        if len(totals.arms(point)) > 1:
            points_with[Standing(differences, point, differences.main).ranking()].append(point)
    sentences = []
    for ranking, points in points_with.items():
        conditions = [wording.condition(totals, point) for point in points]
        key, *others = totals.store.points[0]["swept"]
        values = [wording.value_words(totals.store, key, totals.store.points[p]["swept"][key]) for p in points]
        if not others and all(c.endswith(f" is {value}") for c, value in zip(conditions, values, strict=True)):
            when = conditions[0].removesuffix(values[0]) + wording.listed(values, last="or")
        else:
            rest = f", or at {wording.counted(len(points) - 3, 'more point')}" if len(points) > 3 else ""
            when = ", or when ".join(conditions[:3]) + rest
        opening = "In every setting tried" if len(points) == len(totals.store.points) else f"When {when}"
        sentences.append(f"{opening}, {ranking}.")
    return sentences


def answer(differences: Differences, point: int) -> Conclusion | None:
    totals = differences.totals
    with_twin = totals.truthful_point(point) is not None
    keys = [key for key in totals.store.points[point]["swept"] if not (with_twin and key.startswith("behaviour"))]
    lines = {key: points for key in keys if len(points := _along(totals, point, key)) > 1}
    if not (trends := [trend for key, points in lines.items() if (trend := _trend(differences, points, key))]):
        return None
    blocks = [block for key, points in lines.items() for block in _blocks(differences, points, key)]
    rankings = _rankings(differences)
    # With one design besides the baseline, its trend is the answer as much as its rank is.
    leading = len({*range(len(totals.labels))} - {differences.baseline}) <= 1
    shown, rest = rankings[:_RANKINGS_IN_THE_HEADLINE], rankings[_RANKINGS_IN_THE_HEADLINE:]
    if rest:
        shown.append(f"The other points show {wording.counted(len(rest), 'more ranking')}.")
    varied = wording.listed([wording.key_words(totals.store, key) for key in lines], 3)
    question = f"How {'do' if (words := totals.words[differences.main]).countable else 'does'} {words.noun} change"
    return Conclusion(
        " ".join([*trends[:leading], *shown]),
        [*rest[: wording.POINTS_LISTED], *trends[leading:]],
        blocks,
        question=f"{question} with {varied}?",
    )
