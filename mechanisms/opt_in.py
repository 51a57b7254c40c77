from typing import Literal

from kegsim.game.exchanges import Matching, joined
from kegsim.mechanisms.base import Traits
from kegsim.mechanisms.criteria import Written
from kegsim.mechanisms.optimiser import Optimiser
from kegsim.mechanisms.report import Report


class OptIn(Optimiser):
    """An optimum fixed without regard to owners, repaired or dropped where a player would object.

    After Blum, Caragiannis, Haghtalab, Procaccia, Procaccia and Vaish, "Opting into optimal
    matchings", arXiv:1609.04051. Their rule is probably `drop`; `repair` is our own.
    """

    traits = Traits(ignores_unmatchable=True, promises=("individually_rational",))

    def __init__(
        self,
        on_objection: Literal["repair", "drop"] = "repair",
        criteria: Written | None = None,
        max_debt: int | None = None,
        max_o_debt: int | None = None,
    ) -> None:
        super().__init__(criteria, max_debt, max_o_debt)
        self.on_objection = on_objection

    def select(self, report: Report) -> Matching:
        """Under `repair` objectors go alone and the rest are matched afresh; under `drop` all go alone."""
        inside = list(report.players)
        while True:
            among = [pair for player in inside for pair in report.pairs(player)]
            optimum = report.best(*self.goals(report), report.priority, among=among)
            content = [p for p in inside if report.utility(p).total(optimum) >= report.welfare.total(report.alone(p))]
            if content == inside:
                return joined(optimum, *(report.alone(p) for p in report.players if p not in inside))
            inside = content if self.on_objection == "repair" else []
