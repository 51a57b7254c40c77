from kegsim.game.errors import at
from kegsim.game.market import Pool
from kegsim.game.rules import Rules
from kegsim.mechanisms.criteria import Criteria, Written
from kegsim.mechanisms.debt import Capped
from kegsim.mechanisms.report import Report
from kegsim.mechanisms.views import ScoreView


class Optimiser(Capped):
    """A centre that maximises welfare, or else a programme's criteria in turn."""

    def __init__(
        self, criteria: Written | None = None, max_debt: int | None = None, max_o_debt: int | None = None
    ) -> None:
        super().__init__(max_debt, max_o_debt)
        self.criteria = criteria
        if criteria is not None:
            self._read()
            self.traits = self.traits.short_of_the_optimum()

    def _read(self) -> Criteria:
        with at("criteria"):
            return Criteria.of(self.criteria, self.outlook)

    def review(self, pool: Pool, rules: Rules) -> list[str]:
        return super().review(pool, rules) + ([] if self.criteria is None else self._read().review(pool))

    def _plain_among_swaps(self) -> bool:
        """Whether it simply maximises welfare where all exchanges are 2-way cycles, which cause no overall debt."""
        return self.criteria is None and self.max_o_debt is None

    def goals(self, report: Report) -> list[ScoreView]:
        return [report.welfare] if self.criteria is None else report.criteria(self.criteria, self.outlook)
