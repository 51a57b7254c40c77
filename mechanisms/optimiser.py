from dataclasses import replace

from kegsim.game.errors import at
from kegsim.game.market import Pool
from kegsim.game.rules import Rules
from kegsim.mechanisms.base import Mechanism
from kegsim.mechanisms.criteria import Criteria, Written
from kegsim.mechanisms.report import Report
from kegsim.mechanisms.views import ScoreView

_KEPT_UNDER_CRITERIA = ("individually_rational", "not_rejected")


class Optimiser(Mechanism):
    """A centre that maximises welfare, or else a programme's criteria in turn."""

    # A default, since a subclass with options of its own need not call `__init__`.
    criteria: Written | None = None

    def __init__(self, criteria: Written | None = None) -> None:
        self.criteria = criteria
        if criteria is not None:
            self._read()
            kept = tuple(promise for promise in self.traits.promises if promise in _KEPT_UNDER_CRITERIA)
            self.traits = replace(self.traits, promises=kept)

    def _read(self) -> Criteria:
        with at("criteria"):
            return Criteria.of(self.criteria, self.outlook)

    def review(self, pool: Pool, rules: Rules) -> list[str]:
        return super().review(pool, rules) + ([] if self.criteria is None else self._read().review(pool))

    def goals(self, report: Report) -> list[ScoreView]:
        return [report.welfare] if self.criteria is None else report.criteria(self.criteria, self.outlook)
