"""Every comparison that a study makes, with intervals that hold all at once.

The comparisons fall into families, and each family shares a 5% chance of any false claim (Bonferroni). Those with a
design in `focus` share it among themselves alone. Any other has the share that it would have among all the pairs.
"""

import math
import operator
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate, combinations
from statistics import fmean
from typing import Any

from kegsim.simulator.study.access import Access, every_access
from kegsim.simulator.study.long_game import LongGame
from kegsim.simulator.study.statistics import ERROR_RATE, MOST_REPLICATIONS, Interval, Spread, Verdict
from kegsim.simulator.study.totals import MEAN_WAITING, WITH_GIFTS, Arm, Measure, Totals

#: A design's main measure minus the baseline's, at the same swept point.
GAIN = "gain_over_baseline"
#: The keys that can single out a province.
_OWN_KEYS = ("behaviour", "player_rules")
#: A larger share tells only that the other side is near 0, where chance alone moves it manyfold.
_LARGEST_SHARE = 10

#: With transplants, these answer a study that has `worth`.
LIVES_AND_MONEY = ("life_years", "cost_saved")

#: A measure, a province or None for the whole programme, and the two sides.
Comparison = tuple[str, str | None, Arm, Arm]


@dataclass(frozen=True)
class Difference:
    """`arm` minus `versus`, paired by replication and taken `per` run, year or round.

    `means` are those of the two sides, and `tolerance` is the largest difference that counts as equivalent.
    """

    measure: str
    player: str | None
    arm: Arm
    versus: Arm
    per: str
    means: tuple[float, float]
    interval: Interval
    spread: Spread
    tolerance: float
    error_rate: float

    @property
    def verdict(self) -> Verdict:
        return self.interval.verdict(self.tolerance)

    @property
    def share(self) -> float | None:
        """The difference as a share of what the other side gives. None if that is next to nothing beside it."""
        base = abs(self.means[1])
        return self.interval.mean / base if abs(self.interval.mean) < _LARGEST_SHARE * base else None

    def reversed(self) -> "Difference":
        spread = replace(self.spread, mean=-self.spread.mean, skewness=-self.spread.skewness)
        means, interval = self.means[::-1], self.interval.scaled(-1)
        return replace(self, arm=self.versus, versus=self.arm, means=means, interval=interval, spread=spread)


def more_replications(differences: Sequence[Difference], chance: float) -> int | None:
    """How many more replications decide all of these with this chance, rounded up. None if too many are needed."""
    more = 1
    while more <= MOST_REPLICATIONS:
        chances = (d.spread.chance_of_verdict(d.error_rate, d.tolerance, d.spread.count + more) for d in differences)
        if all(so_far >= chance for so_far in accumulate(chances, operator.mul)):
            return more
        more += 10 ** max(len(str(more // 2)) - 1, 0)
    return None


class Differences:
    def __init__(self, totals: Totals) -> None:
        self.totals = totals
        self.store = store = totals.store
        self.main: str = store.scenario.get("measure") or "transplants"
        self.percent: float = (store.scenario.get("precision") or {}).get("percent", 1)
        self.baseline: int | None = store.manifest.get("baseline", totals.alone)
        self.comparisons: str = store.manifest.get("comparisons", "all")
        self.measures = [name for name in totals.compared if totals.has(name)]
        leaving = any(any(store.settings(point, "leave_after")) for point in totals.players)
        if not leaving and self.main != "provinces_left":
            self.measures.remove("provinces_left")
        self.measures += [WITH_GIFTS] * totals.gifts
        #: Those that the answer gives beside the main measure.
        self._leading = [name for name in (WITH_GIFTS, *LIVES_AND_MONEY) if name in self.measures]
        self.measures += [self.main] * (self.main in totals.access)
        self._known: dict[Comparison, Difference | None] = {}

    @cached_property
    def long_game(self) -> LongGame | None:
        """The comparisons between policies, if the study has any."""
        return LongGame(self.store) if "long_game" in self.store.manifest else None

    def _family(self, measure: str, player: str | None) -> str:
        if player is not None:
            return "provinces"
        if measure in (GAIN, MEAN_WAITING):
            return self.main
        if measure in (self.main, "transplants", "welfare", *self._leading):
            return measure
        return "groups" if measure in self.totals.access else "other measures"

    def _between_designs(self) -> Iterator[Comparison]:
        for point, players in sorted(self.totals.players.items()):
            pairs = list(combinations(self.totals.arms(point), 2))
            for measure in self.measures:
                for player in (None, *players) if measure == "transplants" else (None,):
                    yield from ((measure, player, *pair) for pair in pairs)

    def groups(self, point: int) -> list[Access]:
        """The measures of equity that a point's runs can give."""
        totals, arms = self.totals, self.totals.arms(point)
        return [
            access
            for access in every_access(totals.players[point])
            if totals.access[access.name] == access and totals.has(access.part)
            if all(totals.total(arm, access.whole) for arm in arms)
            if access.kind == "chance" or self.store.setting(point, "rounds") > 1
        ]

    def _within_groups(self) -> Iterator[Comparison]:
        for point in sorted(self.totals.players):
            pairs = list(combinations(self.totals.arms(point), 2))
            yield from ((access.name, None, *pair) for access in self.groups(point) for pair in pairs)

    def _between_points(self) -> Iterator[Comparison]:
        """Each design against itself with truthful provinces, and at the first value of each other swept key."""
        for point, other in self.store.point_pairs:
            for arm in self.totals.arms(point):
                measures = list(dict.fromkeys(("transplants", self.main, *self._leading)))
                if self.baseline not in (None, arm.design) and self.totals.truthful_point(point) != other:
                    measures.append(GAIN)
                yield from ((measure, None, arm, Arm(other, arm.design)) for measure in measures)
                for player in self._switched(arm, Arm(other, arm.design)):
                    yield "transplants", player, arm, Arm(other, arm.design)

    def _switched(self, arm: Arm, versus: Arm) -> list[str]:
        """The provinces that are given a behaviour or rules of their own, which differ between the two sides."""

        def entry(side: Arm, key: str, player: str) -> tuple[bool, Any]:
            """Whether the key names this province, and what it says of it."""
            given = self.store.setting(side.point, key, side.design)
            named = {name.casefold(): value for name, value in given.items()} if isinstance(given, dict) else {}
            return player.casefold() in named, named.get(
                player.casefold(), named.get("default") if named else given or None
            )

        def differs(key: str, player: str) -> bool:
            (named, ours), (named_too, theirs) = entry(arm, key, player), entry(versus, key, player)
            return (named or named_too) and ours != theirs

        both = [p for p in self.totals.players[arm.point] if p in self.totals.players.get(versus.point, ())]
        return [player for player in both if any(differs(key, player) for key in _OWN_KEYS)]

    @cached_property
    def _every_comparison(self) -> set[Comparison]:
        return {*self._between_designs(), *self._between_points(), *self._within_groups()}

    def _error_rates(self, focus: Collection[Arm]) -> Callable[[Comparison], float]:
        def in_focus(comparison: Comparison) -> bool:
            arm, versus = comparison[2:]
            return arm.point != versus.point or arm in focus or versus in focus

        every = Counter(self._family(*c[:2]) for c in self._every_comparison)
        chosen = Counter(self._family(*c[:2]) for c in self._every_comparison if in_focus(c))
        return lambda c: (
            ERROR_RATE / max((chosen if in_focus(c) else every)[self._family(*c[:2])], 1) / self.store.looks
        )

    @cached_property
    def leaders(self) -> dict[int, Arm]:
        """At each point, the design with the best mean of the main measure."""
        pick = max if self.totals.words[self.main].more_is_better else min
        mean = partial(self.totals.mean, measure=self.main)
        return {point: pick(self.totals.arms(point), key=mean) for point in self.totals.players}

    @cached_property
    def focus(self) -> set[Arm]:
        """The designs whose comparisons with the others are the question.

        Those that may be best are found step by step: each that is shown to be behind narrows the others' intervals.
        While the intervals against the truly best designs hold, none of those goes, however many are tied.
        """
        focus = {arm for point in self.totals.players for arm in self.totals.arms(point)}
        if self.comparisons == "baseline":
            return {arm for arm in focus if arm.design == self.baseline}
        ahead = 1 if self.totals.words[self.main].more_is_better else -1
        while self.comparisons == "best":
            rates = self._error_rates(focus)
            leads = (self._compare((self.main, None, self.leaders[arm.point], arm), rates) for arm in focus)
            if not (behind := {lead.versus for lead in leads if lead and lead.interval.sign == ahead}):
                break
            focus -= behind
        return focus

    @cached_property
    def _rates(self) -> Callable[[Comparison], float]:
        return self._error_rates(self.focus)

    def get(self, arm: Arm, versus: Arm, measure: str = "transplants", player: str | None = None) -> Difference | None:
        """None if the two share no finished replication."""
        key = (measure, player, arm, versus)
        if key not in self._known:
            self._known[key] = self._compare(key, self._rates) if arm != versus else None
        return self._known[key]

    def _compare(self, comparison: Comparison, rates: Callable[[Comparison], float]) -> Difference | None:
        name, player, arm, versus = comparison
        totals, sides = self.totals, (arm, versus)
        basis = totals.basis([arm.point, versus.point], self.main if name == GAIN else name)
        measure: Measure = basis.measure if player is None else (name, player)

        def values(side: Arm) -> dict[int, float]:
            found = totals.samples(side, measure)
            if name == GAIN and self.baseline is not None:
                found = totals.paired(side, Arm(side.point, self.baseline), measure)
            return {replication: value / basis.spans[side.point] for replication, value in found.items()}

        def estimate(side: Arm) -> float:
            found = totals.mean(side, measure)
            if name == GAIN and self.baseline is not None:
                found -= totals.mean(Arm(side.point, self.baseline), measure)
            return found / basis.spans[side.point]

        def most(side: Arm, design: int | None = None) -> float:
            own = side if design is None else Arm(side.point, design)
            return math.inf if totals.signed(measure) else totals.interval(own, measure).high / basis.spans[side.point]

        ours, theirs = map(values, sides)
        if not (shared := [replication for replication in ours if replication in theirs]):
            return None
        jump = max(totals.least_jump([side], measure) / basis.spans[side.point] for side in sides)
        spread = Spread.of([ours[r] - theirs[r] for r in shared], jump)
        error_rate = rates(comparison)
        # No side can be behind by more than the other has. A gain is itself a difference, so its baseline counts too.
        least, greatest = (
            most(ahead) + (most(behind, self.baseline) if name == GAIN else 0) for behind, ahead in (sides, sides[::-1])
        )
        interval, means = (
            spread.interval(error_rate),
            (fmean(ours[r] for r in shared), fmean(theirs[r] for r in shared)),
        )
        if self.store.stopped:
            means = estimate(arm), estimate(versus)
            interval = interval.around(means[0] - means[1])
        interval = interval.within(-least, greatest)
        tolerance = self.percent / 100 * min(abs(totals.mean(s, measure)) / basis.spans[s.point] for s in sides)
        name = name if name == GAIN else basis.measure
        return Difference(name, player, arm, versus, basis.per, means, interval, spread, tolerance, error_rate)

    def over_baseline(self, arm: Arm, measure: str = "transplants", player: str | None = None) -> Difference | None:
        return None if self.baseline is None else self.get(arm, Arm(arm.point, self.baseline), measure, player)

    def _found(self, comparisons: Iterable[Comparison]) -> list[Difference]:
        return [found for name, player, *sides in comparisons if (found := self.get(sides[0], sides[1], name, player))]

    def of_provinces(self) -> list[Difference]:
        return self._found(c for c in (*self._between_designs(), *self._between_points()) if c[1] is not None)

    def own_changes(self) -> list[Difference]:
        """What a province gains by a behaviour or rules of its own, which another point or design does not give it."""
        found, same_rules = list(self._between_points()), partial(self.totals.rules, apart_from=_OWN_KEYS)
        for point in sorted(self.totals.players):
            for first, later in combinations(self.totals.arms(point), 2):
                if same_rules(first) == same_rules(later):
                    found += [("transplants", player, later, first) for player in self._switched(later, first)]
        return self._found(c for c in found if c[1] is not None and self.store.designs[c[2].design]["name"] != "alone")

    def trend(self, arm: Arm, versus: Arm) -> Difference | None:
        """How a design's gain over the baseline, or else its own result, differs between two points."""
        return self.get(arm, versus, self.main if self.baseline in (None, arm.design) else GAIN)

    def _is_asked(self, *pair: Arm) -> bool:
        """To find the best, a design that is behind need only be set against the leader."""
        if self.comparisons == "best":
            return self.leaders[pair[0].point] in pair or self.focus.issuperset(pair)
        return not self.focus.isdisjoint(pair)

    def asked(self) -> list[Difference]:
        """The comparisons that answer the study's question, and that `precision` therefore decides."""
        found = self._found(c for c in self._between_designs() if c[:2] == (self.main, None) and self._is_asked(*c[2:]))
        swept, last = [point["swept"] for point in self.store.points], {}
        for point, other in self.store.point_pairs:
            arms = [
                arm for arm in self.totals.arms(point) if arm.design != self.baseline or len(self.store.labels) == 1
            ]
            if len(self.store.labels) == 1 or self.totals.truthful_point(point) == other:
                found += self._found((self.main, None, arm, Arm(other, arm.design)) for arm in arms)
            else:
                last[other, tuple(key for key in swept[point] if swept[point][key] != swept[other][key])] = arms
        trends = (self.trend(arm, Arm(other, arm.design)) for (other, _), arms in last.items() for arm in arms)
        return [*found, *filter(None, trends), *self.own_changes()]

    def needing_replications(self) -> set[Arm]:
        """The designs in the unclear comparisons, and with them the leaders, which the others' means are tied to."""
        needing = set()
        for difference in self.asked():
            if difference.verdict == "unclear":
                sides = [difference.arm, difference.versus]
                if difference.measure == GAIN and self.baseline is not None:
                    sides += [Arm(side.point, self.baseline) for side in sides]
                needing.update(sides)
        if needing and "long_game" in self.store.manifest:
            # It starts from every design's runs.
            return {arm for point in self.totals.players for arm in self.totals.arms(point)}
        return needing and needing | set(self.leaders.values())

    def rows(self) -> Iterator[dict[str, Any]]:
        """Those of differences.csv."""
        return self._both_ways(self._between_designs())

    def group_rows(self) -> Iterator[dict[str, Any]]:
        """Those of group_differences.csv."""
        for row in self._both_ways(self._within_groups()):
            kind, by, group = self.totals.access[row["measure"]]
            yield row | {"measure": kind, "by": by, "group": group}

    def _both_ways(self, comparisons: Iterable[Comparison]) -> Iterator[dict[str, Any]]:
        for comparison in comparisons:
            if difference := self._compare(comparison, self._rates):
                for way in (difference, difference.reversed()):
                    yield self._row(way) | {"versus": self.store.labels[way.versus.design]}

    def sweep_rows(self) -> Iterator[dict[str, Any]]:
        """Those of sweep_differences.csv."""
        for comparison in self._between_points():
            if difference := self._compare(comparison, self._rates):
                yield self._row(difference) | {
                    "versus": self.store.point_name(difference.versus.point),
                    "per": difference.per,
                }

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
