"""What fresh replications show of a search's winner. The trials flatter it, since it was picked from them."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from kegsim.simulator.study.differences import Difference, Differences
from kegsim.simulator.study.migrations import migrated
from kegsim.simulator.study.robustness import Robustness
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Arm, Measure, Totals

#: The design as written comes first in a confirmation.
WRITTEN = 0
COLUMNS = ("measure", "player", "versus", "value", "versus_value", "difference", "low", "high", "limit")


class Limit(NamedTuple):
    """`arm` must be no worse than `versus` in a measure, for a province or for the whole programme."""

    arm: Arm
    versus: Arm
    measure: str
    player: str | None = None

    @property
    def of(self) -> Measure:
        return self.measure if self.player is None else (self.measure, self.player)


def limits_on(totals: Totals, limits: Mapping[str, Any], design: int, written: int) -> Iterator[Limit]:
    for case, players in sorted(totals.players.items()):
        arm = Arm(case, design)
        yield from (Limit(arm, Arm(case, written), measure) for measure in limits["no_worse_in"])
        if limits["no_worse_than_alone"] and totals.alone is not None:
            yield from (Limit(arm, Arm(case, totals.alone), "transplants", player) for player in players)


class Confirmation:
    def __init__(self, differences: Differences, winner: int, limits: Mapping[str, Any]) -> None:
        self.differences, self.totals, self.winner = differences, differences.totals, winner
        self.robustness = Robustness(differences, sorted(self.totals.players))
        #: Each limit, with the winner's difference from what it is held to.
        self.limits = {
            limit: found
            for limit in limits_on(self.totals, limits, winner, WRITTEN)
            if (found := differences.get(*limit))
        }

    @classmethod
    def of(cls, store: Store) -> "Confirmation | None":
        """None unless the folder has a finished search, with all the runs that confirm it."""
        if not (search := store.manifest.get("search")):
            return None
        totals = Totals(fresh := Store(store.folder, migrated(search["confirmation"])))
        for key, rows in fresh.finished():
            totals.add(key, rows)
        if totals.finished < fresh.planned:
            return None
        return cls(Differences(totals), search["winner"], store.scenario["search"]["limits"])

    def gain(self, case: int) -> Difference:
        found = self.differences.get(Arm(case, self.winner), Arm(case, WRITTEN), self.differences.main)
        assert found
        return found

    def standing(self, limit: Limit) -> str:
        """Broken, kept or unclear. A limit is kept if any loss is shown to be too small to matter."""
        found = self.limits[limit]
        loss = found.interval.scaled(-1 if self.totals.words[limit.measure].more_is_better else 1)
        return "broken" if loss.sign > 0 else "kept" if loss.high <= found.tolerance else "unclear"

    def rows(self) -> Iterator[dict[str, Any]]:
        """Those of confirmation.csv: the winner's gain in each case, and then each limit."""
        gains = [(self.gain(case), None) for case in self.robustness.cases]
        for found, standing in (*gains, *((gap, self.standing(limit)) for limit, gap in self.limits.items())):
            figures = (*found.means, found.interval.mean, *(found.interval.ends or (None, None)))
            rounded = (figure and round(figure, 6) for figure in figures)
            cells = (found.measure, found.player, self.totals.labels[found.versus.design], *rounded, standing)
            yield dict(zip(COLUMNS, cells, strict=True)) | self.totals.store.points[found.arm.point]["swept"]
