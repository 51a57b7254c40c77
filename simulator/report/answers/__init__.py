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
from kegsim.simulator.report.content import Conclusion, Verbatim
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
#: A longer description makes no heading, and the page gives it after the answer.
_LONGEST_QUESTION = 160


def answer(differences: Differences) -> Conclusion:
    chosen, valued = recommendation.answer(differences), worth.tables(differences)
    found = chosen or _to_the_question(differences)
    asked = differences.store.scenario["description"].strip()
    blocks = [*found.blocks, *valued] if chosen else [*valued, *found.blocks]
    own = (
        []
        if differences.long_game
        else [text for text in provinces.own_changes(differences) if text not in found.headline]
    )
    whole = replace(
        found,
        sentences=[*own, *found.sentences, *uncertainty.sentences(differences), *ceiling.sentences(differences)],
        caveats=list(caveats.beside_the_answer(differences)),
        # A recommendation has its own point about worth, and its own tables come first.
        worth=[] if chosen else worth.sentences(differences),
        blocks=[*blocks, *_what_follows(differences)],
    )
    whole = search.before(whole, differences)
    return replace(whole, question=Verbatim(asked)) if 0 < len(asked) <= _LONGEST_QUESTION else whole


def _what_follows(differences: Differences) -> list[str]:
    totals, shown = differences.totals, wording.points_in_detail(differences.totals)
    if len(shown) == len(totals.players):
        return []
    which = ", and ".join(f"when {wording.condition(totals, point)}" for point in shown)
    return [f"Most sections below give their figures {which}. The CSV files have all the others."]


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
        return replace(first, blocks=blocks, paragraphs=[*first.paragraphs, last.headline, *last.paragraphs])
    return replace(first, sentences=[last.headline, *first.sentences], blocks=blocks)
