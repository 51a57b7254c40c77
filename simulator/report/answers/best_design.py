"""Which design does best?"""

from kegsim.simulator.report import wording
from kegsim.simulator.report.content import Answer
from kegsim.simulator.report.sections import provinces
from kegsim.simulator.report.standing import Standing
from kegsim.simulator.study.differences import Differences

_POINTS_IN_WORDS = 3


def answer(differences: Differences) -> Answer:
    points = wording.reading_order(differences.totals)[:_POINTS_IN_WORDS]
    first, *others = (Standing(differences, point, differences.main) for point in points)
    return Answer(
        first.finding(),
        [
            *first.sentences(),
            *filter(None, [provinces.losses(differences, first.point)]),
            *(other.finding() for other in others),
        ],
        [first.table(), *first.charts(), *(other.table() for other in others)],
    )
