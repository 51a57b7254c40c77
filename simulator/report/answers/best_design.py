"""Which design does best?"""

from collections.abc import Iterator

from kegsim.simulator.report import wording
from kegsim.simulator.report.content import Conclusion
from kegsim.simulator.report.sections import provinces
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.statistics import figure

_POINTS_IN_WORDS = 3


def _the_rest(standing: Standing) -> Iterator[str]:
    """The means of a few designs besides the best and the baseline, since a phone's first screen has no table."""
    totals, rest = standing.totals, standing.others[1:]
    if standing.baseline not in (None, standing.arms[0]) and 0 < len(rest) <= wording.DESIGNS_IN_WORDS:
        means = {arm: figure(totals.mean(arm, standing.measure)) for arm in rest}
        yield f"The average is {wording.under_each(totals, means)}."


def _question(standing: Standing) -> str:
    words = standing.words
    if len(standing.arms) > 1:
        return f"Which design gives the {words.superlative} {words.noun}?"
    design = wording.names(standing.totals, standing.arms)
    return f"How {'many' if words.countable else 'much'} {words.noun} does {design} give?"


def answer(differences: Differences) -> Conclusion:
    points = wording.reading_order(differences.totals)[:_POINTS_IN_WORDS]
    first, *others = (Standing(differences, point, differences.main) for point in points)
    return Conclusion(
        first.finding(),
        [
            *first.sentences(),
            *_the_rest(first),
            *filter(None, [provinces.losses(differences, first.point)]),
            *(other.finding() for other in others),
        ],
        [first.table(), *first.charts(), *(other.table() for other in others)],
        question=_question(first),
    )
