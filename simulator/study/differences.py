"""Every comparison that a study makes, with intervals that hold all at once.

The comparisons fall into families, and each family shares a 5% chance of any false claim (Bonferroni). A family holds
every pair of designs at every swept point, so a reader may pick the leader first and compare afterwards.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any, get_args

from kegsim.scenarios.schema.study import MeasureName
from kegsim.simulator.study.long_game import LongGame
from kegsim.simulator.study.statistics import ERROR_RATE, Interval, Spread, Verdict
from kegsim.simulator.study.totals import Arm, Measure, Totals

#: A design's main measure minus the baseline's, at the same swept point.
GAIN = "gain_over_baseline"
MOST_REPLICATIONS = 100_000


@dataclass(frozen=True)
class Difference:
    """`arm` minus `versus`, paired by replication. `tolerance` is the largest difference that counts as equivalent."""

    measure: str
    player: str | None
    arm: Arm
    versus: Arm
    spread: Spread
    tolerance: float
    error_rate: float

    @cached_property
    def interval(self) -> Interval:
        return self.spread.interval(self.error_rate)

    @property
    def verdict(self) -> Verdict:
        return self.interval.verdict(self.tolerance)

    def reversed(self) -> "Difference":
        return replace(self, arm=self.versus, versus=self.arm, spread=replace(self.spread, mean=-self.spread.mean))

    def replications_to_decide(self) -> int | None:
        """About how many replications in all would give a verdict, if the mean and the spread stayed as they are."""
        count = max(self.spread.count, 2)
        while self.spread.interval(self.error_rate, count).verdict(self.tolerance) == "unclear":
            count += max(1, count // 20)
            if count > MOST_REPLICATIONS:
                return None
        return count


class Differences:
    def __init__(self, totals: Totals) -> None:
        self.totals = totals
        self.store = store = totals.store
        self.main: str = store.scenario.get("measure") or "transplants"
        self.percent: float = (store.scenario.get("precision") or {}).get("percent", 1)
        self.baseline: int | None = store.manifest.get("baseline", totals.alone)
        self.measures = [name for name in get_args(MeasureName) if totals.has(name)]
        if not any(store.setting(point, "leave_after") for point in totals.players) and self.main != "provinces_left":
            self.measures.remove("provinces_left")
        self._known: dict[tuple[str, str | None, Arm, Arm], Difference | None] = {}

    @cached_property
    def long_game(self) -> LongGame | None:
        """The comparisons between policies, if the study has any."""
        return LongGame(self.store) if "long_game" in self.store.manifest else None

    def _family(self, measure: str, player: str | None) -> str:
        if player is not None:
            return "provinces"
        if measure == GAIN:
            return self.main
        return measure if measure in (self.main, "transplants", "welfare") else "other measures"

    def _between_designs(self) -> Iterator[tuple[str, str | None, Arm, Arm]]:
        for point, players in sorted(self.totals.players.items()):
            pairs = list(combinations(self.totals.arms(point), 2))
            for measure in self.measures:
                for player in (None, *players) if measure == "transplants" else (None,):
                    yield from ((measure, player, *pair) for pair in pairs)

    def _between_points(self) -> Iterator[tuple[str, str | None, Arm, Arm]]:
        """Each design against itself with truthful provinces, and at the first value of each other swept key."""
        for point, other in self.store.point_pairs:
            for arm in self.totals.arms(point):
                measures = list(dict.fromkeys(("transplants", self.main)))
                if self.baseline not in (None, arm.design) and self.totals.truthful_point(point) != other:
                    measures.append(GAIN)
                yield from ((measure, None, arm, Arm(other, arm.design)) for measure in measures)
                for player in self.switched(point, other):
                    yield "transplants", player, arm, Arm(other, arm.design)

    def switched(self, point: int, other: int) -> list[str]:
        """The provinces whose own behaviour is swept, and differs between these points."""
        ours, theirs = (self.store.points[number]["swept"] for number in (point, other))
        keys = {key.casefold() for key in ours if ours[key] != theirs[key]}
        return [player for player in self.totals.players.get(point, ()) if f"behaviour.{player}".casefold() in keys]

    @cached_property
    def _family_sizes(self) -> Counter[str]:
        comparisons = (*self._between_designs(), *self._between_points())
        return Counter(self._family(measure, player) for measure, player, _, _ in comparisons)

    def get(self, arm: Arm, versus: Arm, measure: str = "transplants", player: str | None = None) -> Difference | None:
        """None if the two share no finished replication."""
        key = (measure, player, arm, versus)
        if key not in self._known:
            self._known[key] = self._compare(*key) if arm != versus else None
        return self._known[key]

    def _compare(self, name: str, player: str | None, arm: Arm, versus: Arm) -> Difference | None:
        totals = self.totals
        measure: Measure = (name, player) if player is not None else self.main if name == GAIN else name
        samples = totals.paired(arm, versus, measure)
        if name == GAIN and self.baseline is not None:
            base = totals.paired(Arm(arm.point, self.baseline), Arm(versus.point, self.baseline), measure)
            samples = {r: sample - base[r] for r, sample in samples.items() if r in base}
        if not samples:
            return None
        spread = Spread.of(list(samples.values()), totals.least_jump((arm, versus), measure))
        tolerance = self.percent / 100 * min(totals.mean(arm, measure), totals.mean(versus, measure))
        chances = max(self._family_sizes[self._family(name, player)], 1) * self.store.looks
        return Difference(name, player, arm, versus, spread, tolerance, ERROR_RATE / chances)

    def over_baseline(self, arm: Arm, measure: str = "transplants", player: str | None = None) -> Difference | None:
        return None if self.baseline is None else self.get(arm, Arm(arm.point, self.baseline), measure, player)

    def lost_to_strategy(self, arm: Arm) -> Difference | None:
        """Transplants with truthful provinces, minus those with the provinces as they play here."""
        twin = self.totals.truthful_twin(arm)
        return twin and self.get(twin, arm)

    def of_main_measure(self) -> list[Difference]:
        """The comparisons that `precision` decides: between designs or, if there is only one, between swept points."""
        comparisons = self._between_designs() if len(self.store.labels) > 1 else self._between_points()
        found = (self.get(a, b, name) for name, player, a, b in comparisons if (name, player) == (self.main, None))
        return [difference for difference in found if difference]

    def rows(self) -> Iterator[dict[str, Any]]:
        """Those of differences.csv."""
        for comparison in self._between_designs():
            if difference := self._compare(*comparison):
                for way in (difference, difference.reversed()):
                    yield self._row(way) | {"versus": self.store.labels[way.versus.design]}

    def sweep_rows(self) -> Iterator[dict[str, Any]]:
        """Those of sweep_differences.csv."""
        for comparison in self._between_points():
            if difference := self._compare(*comparison):
                yield self._row(difference) | {"versus": self.store.point_name(difference.versus.point)}

    def _row(self, difference: Difference) -> dict[str, Any]:
        low, high = (round(end, 6) for end in ends) if (ends := difference.interval.ends) else (None, None)
        return {
            "measure": difference.measure,
            "player": difference.player,
            "mechanism": self.store.labels[difference.arm.design],
            "difference": round(difference.interval.mean, 6),
            "low": low,
            "high": high,
            "verdict": difference.verdict,
            **self.store.points[difference.arm.point]["swept"],
        }
