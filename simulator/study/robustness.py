"""The design whose worst shortfall over the cases is least.

Every bound here follows from the intervals of the paired differences. Those hold all at once, and so these do too.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import permutations
from typing import Any

from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.statistics import Interval
from kegsim.simulator.study.totals import Arm, Totals

COLUMNS = ("mechanism", "case", "value", "shortfall", "low", "high", "percent", "percent_low", "percent_high")
_ROUNDING = 1e-6


def in_per_cent(totals: Totals, measure: str) -> bool:
    """A count of harms may well be 0 at best, and a share of that would mean nothing."""
    return totals.words[measure].more_is_better or measure in totals.access or measure == "waiting"


def hundredth(totals: Totals, point: int, measure: str) -> float:
    """The unit in which cases of any size and span are set side by side: 1% of a case's largest mean."""
    sized_by = measure if in_per_cent(totals, measure) else "transplants"
    return (max(abs(totals.mean(arm, sized_by)) for arm in totals.arms(point)) or 1) / 100


def _largest(intervals: Sequence[Interval]) -> Interval:
    ends = [interval.ends for interval in intervals if interval.ends]
    both = (max(low for low, _ in ends), max(high for _, high in ends)) if len(ends) == len(intervals) else None
    return Interval(max(interval.mean for interval in intervals), both)


def _low(interval: Interval) -> float:
    return interval.ends[0] if interval.ends else -math.inf


class Robustness:
    """The designs in the cases of one swept point. `cases` are the numbers of their points."""

    def __init__(self, differences: Differences, cases: Sequence[int]) -> None:
        self.differences, self.cases, self.totals = differences, cases, differences.totals
        self.measure = measure = differences.main
        self.better = 1 if self.totals.words[measure].more_is_better else -1
        self.units = {case: hundredth(self.totals, case, measure) for case in cases}
        self.designs = designs = range(len(self.totals.labels))
        most = 100 if in_per_cent(self.totals, measure) and not self.totals.signed(measure) else math.inf
        #: How far each design is behind the best of each case, in the case's unit.
        self.shortfalls = {
            Arm(case, design): _largest([self.behind(design, other, case) for other in designs]).within(0, most)
            for case in cases
            for design in designs
        }
        self.worst = [_largest([self.shortfalls[Arm(case, design)] for case in cases]) for design in designs]
        self.ranking = sorted(designs, key=lambda design: round(self.worst[design].mean, 9))
        self.leader = self.ranking[0]

    def name(self, case: int) -> str:
        return str(self.totals.store.points[case]["swept"]["case"])

    def behind(self, design: int, other: int, case: int) -> Interval:
        """In the case's unit; below 0 if it is ahead."""
        if design == other:
            return Interval(0, (0, 0))
        found = self.differences.get(Arm(case, other), Arm(case, design), self.measure)
        return found.interval.scaled(self.better / self.units[case]) if found else Interval(0)

    def most_excess(self, design: int, other: int) -> float:
        """The most by which a design's worst shortfall can exceed another's.

        In its worst case, whichever that is, the excess is no more than the other's lead there.
        """
        floor = _low(self.worst[other])
        return max(
            min(self.behind(design, other, case).high, self.shortfalls[Arm(case, design)].high - floor)
            for case in self.cases
        )

    def safer(self, design: int, other: int) -> bool:
        """Whether its worst shortfall is shown to be less than the other's."""
        return self.most_excess(design, other) < -_ROUNDING

    @cached_property
    def contenders(self) -> list[int]:
        """The designs whose worst shortfall may be the least, the leader first."""
        return [design for design in self.ranking if not any(self.safer(other, design) for other in self.designs)]

    def outrun(self, arm: Arm) -> bool:
        """Whether every contender is shown to be ahead of this design in this case."""
        return all(self.behind(arm.design, other, arm.point).sign > 0 for other in self.contenders)

    @property
    def margin(self) -> float:
        """The contenders' worst shortfalls are equal within this."""
        return max((self.most_excess(*pair) for pair in permutations(self.contenders, 2)), default=0)

    @property
    def decided(self) -> bool:
        return self.margin < self.differences.percent

    def turns(self) -> Iterator[tuple[int, int, int, int]]:
        """Two designs, a case in which the first is shown to be ahead, and one in which the second is."""
        for design, other in permutations(self.ranking, 2):
            gaps = {case: self.behind(design, other, case) for case in self.cases}
            ahead, behind = ([case for case in gaps if gaps[case].sign == sign] for sign in (-1, 1))
            if ahead and behind and self.ranking.index(design) < self.ranking.index(other):
                yield design, other, min(ahead, key=lambda c: gaps[c].mean), max(behind, key=lambda c: gaps[c].mean)

    def rows(self) -> Iterator[dict[str, Any]]:
        """Those of robustness.csv."""
        for arm, relative in self.shortfalls.items():
            figures: list[float | None] = [self.totals.mean(arm, self.measure)]
            for interval in (relative.scaled(self.units[arm.point]), relative):
                figures += [interval.mean, *(interval.ends or (None, None))]
            rounded = {name: x and round(x, 6) + 0.0 for name, x in zip(COLUMNS[2:], figures, strict=True)}
            yield {
                "mechanism": self.totals.labels[arm.design],
                **self.totals.store.points[arm.point]["swept"],
                **rounded,
            }


def over_cases(differences: Differences) -> list[Robustness]:
    """For each swept point at which every design has results in every case."""
    totals, together = differences.totals, defaultdict(list)
    for point, described in enumerate(totals.store.points):
        if "case" in described["swept"]:
            together[repr(described["swept"] | {"case": None})].append(point)
    return [
        Robustness(differences, cases)
        for cases in together.values()
        if all(len(totals.arms(case)) == len(totals.labels) for case in cases)
    ]


def recommendations(differences: Differences) -> list[Robustness]:
    """None unless the study asks which of several designs to choose over several cases."""
    asked = len(differences.totals.labels) > 1 and len(differences.store.scenario.get("cases", ())) > 1
    return over_cases(differences) if asked and "long_game" not in differences.store.manifest else []
