"""The one answer that a report opens with, to whatever the study varied or measured."""

from collections.abc import Callable
from dataclasses import replace

from kegsim.simulator.report import wording
from kegsim.simulator.report.answers import (
    best_design,
    cost,
    leaving,
    long_game,
    recommendation,
    search,
    sweep,
    temptation,
)
from kegsim.simulator.report.content import Conclusion
from kegsim.simulator.report.sections import caveats, ceiling, provinces, uncertainty, worth
from kegsim.simulator.study.differences import Differences

#: Each answers for a study and its leading swept point, or gives None if the study did not ask its question.
QUESTIONS: list[Callable[[Differences, int], Conclusion | None]] = [
    long_game.answer,
    leaving.answer,
    temptation.answer,
    sweep.answer,
    cost.answer,
]


def answer(differences: Differences) -> Conclusion:
    found = search.before(recommendation.answer(differences) or _to_the_question(differences), differences)
    own = (
        []
        if differences.long_game
        else [text for text in provinces.own_changes(differences) if text not in found.headline]
    )
    return replace(
        found,
        sentences=[*own, *found.sentences, *uncertainty.sentences(differences), *ceiling.sentences(differences)],
        caveats=list(caveats.beside_the_answer(differences)),
        worth=worth.sentences(differences),
        blocks=[*worth.tables(differences), *found.blocks],
    )


def _to_the_question(differences: Differences) -> Conclusion:
    first, *others = wording.points_in_detail(differences.totals)
    if differences.long_game:
        # A long game that starts from truthful play is of as much interest as any other.
        first, *others = sorted(differences.totals.players)
    for question in QUESTIONS:
        if found := question(differences, first):
            # The answer about a swept key covers its points already. Any other is given for the last point too.
            last = question(differences, others[-1]) if others and question is not sweep.answer else None
            return _joined(found, last) if last and last.headline != found.headline else found
    return best_design.answer(differences)


def _joined(first: Conclusion, last: Conclusion) -> Conclusion:
    blocks = [first.blocks[0], last.blocks[0], *first.blocks[1:]]
    if first.paragraphs:
        return Conclusion(first.headline, first.sentences, blocks, [*first.paragraphs, last.headline, *last.paragraphs])
    return Conclusion(first.headline, [last.headline, *first.sentences], blocks)
