"""The one answer that a report opens with, to whatever the study varied or measured."""

from collections.abc import Callable

from kegsim.simulator.report import wording
from kegsim.simulator.report.answers import best_design, cost, leaving, sweep, temptation
from kegsim.simulator.report.content import Answer
from kegsim.simulator.study.differences import Differences

#: Each answers for a study and its leading swept point, or gives None if the study did not ask its question.
QUESTIONS: list[Callable[[Differences, int], Answer | None]] = [
    leaving.answer,
    temptation.answer,
    sweep.answer,
    cost.answer,
]


def answer(differences: Differences) -> Answer:
    point = wording.reading_order(differences.totals)[0]
    answers = filter(None, (question(differences, point) for question in QUESTIONS))
    return next(answers, None) or best_design.answer(differences)
