"""When grouping applies."""

from functools import cached_property
from typing import TYPE_CHECKING

from kegsim.game.replies.commitments import few_commitments
from kegsim.game.replies.search import Method, Search

if TYPE_CHECKING:
    from kegsim.game.replies.grouping.proof import GroupProof

# A set of the province's pairs is held in one machine word.
_MOST_PAIRS = 62


class Grouping(Method):
    def applies(self, search: Search) -> bool:
        counted = self.choice.game.rules.objective == "count" and self.choice.answers_stand
        fits = search.avoid is None and self.choice.committable.bit_count() <= _MOST_PAIRS
        return counted and fits and not few_commitments(self.choice, self.notebook)

    @cached_property
    def _proof(self) -> "GroupProof":
        from kegsim.game.replies.grouping.proof import GroupProof

        return GroupProof(self.choice, self.notebook.ties == "pessimistic")

    def run(self, search: Search) -> None:
        self._proof.run(search)
