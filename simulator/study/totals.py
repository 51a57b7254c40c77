"""Each run of a study, reduced to its totals over the rounds."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import partial
from statistics import fmean
from typing import Any, NamedTuple

from kegsim.simulator.measures.base import Total
from kegsim.simulator.measures.recorder import shipped_totals
from kegsim.simulator.measures.worth import DAYS_A_YEAR as DAYS_A_YEAR
from kegsim.simulator.study.access import HARDEST, WITHIN_HARDEST, Access, every_access
from kegsim.simulator.study.statistics import Interval, Spread, least_jump, worth_of_a_transplant
from kegsim.simulator.study.store import Key, Rows, Store

#: A name such as "transplants", or a name with a province, a status, a round or a group of patients.
Measure = Hashable

#: Transplants and the chains' last gifts together.
WITH_GIFTS = "transplants_with_gifts"
#: The pairs on the waiting list, averaged over time.
MEAN_WAITING = "mean_waiting"

#: Columns that are added up over a run, though designs are not compared by them.
_ALSO_SUMMED = ("to_waiting_list", "selected", "selected_if_truthful", "rounds_waited", "days_waited")
_WORKED_OUT = {
    WITH_GIFTS: Total("transplants with gifts", more_is_better=True),
    MEAN_WAITING: Total("pairs waiting on average"),
}
_WEIGHED = ("welfare", "welfare_weight", "largest_gain", "shapley_distance", "surplus", "regret")
_COUNTED_IN_ONES = ("ir_violations", "unstable_rounds", "provinces_left")
#: The columns of groups.csv, and those of players.csv that say the same of a province.
_AS_A_GROUP = {"patients": "joined", "transplanted": "transplants", "time_untransplanted": "time_untransplanted"}
#: Besides the totals of each transplant's worth, these share the luck of the transplants.
_SHARE_THE_LUCK = ("transplants", WITH_GIFTS, "welfare", "welfare_weight")
#: Besides those totals and the groups' measures, these rise and fall with who happens to arrive.
_FOLLOW_ARRIVALS = (*_SHARE_THE_LUCK, "transplants_by", "departed", "deaths", "waiting", "waiting_in", MEAN_WAITING)
_CHECKPOINTS = 40
#: What is known of a round in which the provinces match jointly. With nothing to match, there is nothing to prove.
STABILITY = ("yes", "no", "unknown", "nothing to match")


class Arm(NamedTuple):
    """One design at one swept point, by their numbers."""

    point: int
    design: int


class Basis(NamedTuple):
    """A measure, taken `per` run, year or round. `spans` says how many of those a run has at each point."""

    measure: str
    per: str
    spans: Mapping[int, float]


def _name(measure: Measure) -> Measure:
    return measure[0] if isinstance(measure, tuple) else measure


def checkpoints(rounds: int) -> list[int]:
    """The rounds at which a run's course is kept: all of a short run, and evenly spaced ones of a long run."""
    return sorted({-(-rounds * step // _CHECKPOINTS) for step in range(1, _CHECKPOINTS + 1)})


def _mean_waiting(rounds: Sequence[dict[str, Any]], start: float) -> float:
    """The list is taken to change evenly from what one run leaves to what the next finds, and so from `start`."""
    left = [start, *(row["waiting"] - row["transplants"] for row in rounds[:-1])]
    return float(sum(left) + sum(row["waiting"] for row in rounds)) / 2 / len(rounds)


def totals_of(rows: Rows, summed: Iterable[str]) -> dict[Measure, float]:
    totals: dict[Measure, float] = defaultdict(int)
    for name in summed:
        for row in rows["rounds" if name in rows["rounds"][0] else "players"]:
            if row.get(name) is not None:
                totals[name] += row[name]
    last, kept = len(rows["rounds"]), set(checkpoints(len(rows["rounds"])))
    so_far = 0
    with_members = {row["round"] for row in rows["players"] if row["member"] != "no"}
    for row in rows["rounds"]:
        status = row["equilibrium"]
        totals["rounds"] += 1
        so_far += row["transplants"]
        totals["lost"] += row["selected_if_truthful"] - row["selected"]
        totals["dynamics", row["dynamics"]] += 1
        totals["equilibrium", status] += 1
        if row.get("joint_run") != "no" and row["round"] in with_members:
            totals["joint_rounds"] += 1
            totals["stability", status if row["optimum"] else STABILITY[-1]] += 1
        if status == "no":
            totals["gain_if_unstable"] += row.get("largest_gain") or 0
        totals["unstable_rounds"] += status == "no"
        if status == "unknown" and row["optimum"] and row.get("gain_bound") is not None:
            totals["bounded_rounds"] += 1
            totals["gain_bound"] += row["gain_bound"]
        if row["round"] in kept:
            totals["transplants_by", row["round"]] = so_far
            totals["waiting_in", row["round"]] = row["waiting"]
    totals[WITH_GIFTS] = totals["transplants"] + totals["to_waiting_list"]
    joined = {row["player"] for row in rows["players"] if row["member"] != "no"}
    joint = {row["round"]: row for row in rows["rounds"] if row.get("joint_run") != "no"}
    for row in rows["players"]:
        player, outside = row["player"], row["member"] == "no"
        totals["transplants", player] += row["transplants"]
        totals["patients", player] += row["pairs"] if row["round"] == last else row["transplants"] + row["departed"]
        for column in ("balance", "balance_o"):
            if (balance := row.get(column)) is not None:
                totals[column, player] = balance
                totals[f"furthest_{column}", player] = max(totals[f"furthest_{column}", player], abs(balance))
        for name, column in _AS_A_GROUP.items() if "joined" in row else ():
            totals[name, "player", player] += row[column]
        if not outside and row["round"] in joint:
            # What it could have selected alone is before failures, so what it was given must be too.
            failed = joint[row["round"]]["selected"] != joint[row["round"]]["transplants"]
            given = row.get("utility_selected", math.nan if failed else row["utility"])
            totals["surplus", player] += given - row["alone"]
        if row["round"] in kept:
            totals["members_in", row["round"]] += not outside
        if row["round"] == last:
            totals["left", player] = outside and player in joined
            totals["provinces_left"] += totals["left", player]
            if row["regret"] is not None:
                totals["regret"] = max(totals["regret"], row["regret"])
    for row in rows.get("luck", ()):
        totals["luck"] += row["luck"]
        totals["luck", row["player"]] = row["luck"]
    for row in rows["groups"]:
        for name in ("patients", "transplanted", "rounds_waited", "days_waited", "time_untransplanted"):
            for group in (row["group"], *[HARDEST] * (row["group"] in WITHIN_HARDEST)):
                if row.get(name) is not None:
                    totals[name, row["by"], group] += row[name]
    return dict(totals)


class Totals:
    """The totals of a folder's finished runs. Runs with the same replication met the same pairs."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.labels = store.labels
        #: What designs are compared by, as the measures declare it; and with it, all that has a name in the report.
        self.compared = shipped_totals() | {name: Total(*own) for name, own in store.manifest.get("totals", {}).items()}
        self.words = self.compared | _WORKED_OUT
        self.alone = next((d for d, design in enumerate(store.designs) if design["name"] == "alone"), None)
        #: The provinces at each point that has results.
        self.players: dict[int, list[str]] = {}
        #: The measures of equity, by name.
        self.access: dict[Measure, Access] = {}
        self.finished = 0
        #: Whether any chain ended in a gift to the deceased-donor waiting list.
        self.gifts = False
        self._runs: dict[Arm, dict[int, dict[Measure, float]]] = defaultdict(dict)
        self._recorded: set[Measure] = set()
        self._sums: dict[tuple[Arm, Measure], float] = {}
        self._samples: dict[tuple[Arm, Measure], dict[int, float]] = {}
        self._intervals: dict[tuple[Arm, Measure], Interval] = {}

    def add(self, key: Key, rows: Rows) -> None:
        self._runs[Arm(*key[:2])][key[2]] = totals = totals_of(rows, (*self.compared, *_ALSO_SUMMED))
        setting = partial(self.store.setting, key[0])
        start = None if setting("warm_up") else setting("pool.pairs")
        if start is None:
            start = max(rows["rounds"][0]["waiting"] - (setting("arrivals.per_round") or 0), 0)
        totals[MEAN_WAITING] = _mean_waiting(rows["rounds"], start)
        self._recorded.update(totals)
        self._sums.clear()
        self._intervals.clear()
        self._samples.clear()
        if key[0] not in self.players:
            self.players[key[0]] = list(dict.fromkeys(row["player"] for row in rows["players"]))
            for access in every_access(self.players[key[0]]):
                self.access.setdefault(access.name, access)
                self.words[access.name] = access.words("days" if setting("days_per_round") else "rounds")
        self.finished += 1
        self.gifts |= totals["to_waiting_list"] > 0

    def replications(self, arm: Arm) -> int:
        return len(self._runs[arm])

    def has(self, measure: Measure) -> bool:
        return measure in self._recorded

    @property
    def without_luck(self) -> bool:
        """Whether luck is taken out of the estimates. A study of one replication tells what happened in it."""
        return self.has("luck") and self.store.replications > 1

    def observed(self, arm: Arm, measure: Measure) -> dict[int, float]:
        """What happened, by replication and in order."""
        return {replication: run.get(measure, 0) for replication, run in sorted(self._runs[arm].items())}

    def _luck(self, arm: Arm, measure: Measure) -> list[float]:
        """The luck that is taken out of a measure in each replication, in transplants."""
        name, *player = measure if isinstance(measure, tuple) else (measure,)
        if not (self.without_luck and (name in _SHARE_THE_LUCK or self.signed(name))):
            return []
        return list(self.observed(arm, ("luck", *player) if player else "luck").values())

    def samples(self, arm: Arm, measure: Measure) -> dict[int, float]:
        """What estimates are made from, by replication and in order."""
        if (arm, measure) not in self._samples:
            access = self.access.get(measure)
            self._samples[arm, measure] = self._linearised(arm, access) if access else self._adjusted(arm, measure)
        return self._samples[arm, measure]

    def _linearised(self, arm: Arm, access: Access) -> dict[int, float]:
        """Their mean is the ratio of the totals."""
        ratio, size = self.ratio(arm, access.part, access.whole) or 0, self.mean(arm, access.whole) or 1
        parts, wholes = self.observed(arm, access.part), self.observed(arm, access.whole)
        return {r: access.factor * (ratio + (parts[r] - ratio * wholes[r]) / size) for r in parts}

    def _adjusted(self, arm: Arm, measure: Measure) -> dict[int, float]:
        found = self.observed(arm, measure)
        if not (luck := self._luck(arm, measure)):
            return found
        units = [1.0] * len(luck)
        if _name(measure) not in ("transplants", WITH_GIFTS):
            units = worth_of_a_transplant(*(list(self.observed(arm, m).values()) for m in (measure, "transplants")))
        return {r: value - own * unit for (r, value), own, unit in zip(found.items(), luck, units, strict=True)}

    def total(self, arm: Arm, measure: Measure) -> float:
        """Of what happened."""
        if (arm, measure) not in self._sums:
            self._sums[arm, measure] = sum(self.observed(arm, measure).values())
        return self._sums[arm, measure]

    def mean(self, arm: Arm, measure: Measure) -> float:
        """The estimate. For a design that stopped early, it is of what all the study's replications would give."""
        found = sum(self.samples(arm, measure).values()) / (self.replications(arm) or 1)
        if arm in self.store.stopped and (measure in self.access or self._follows_arrivals(measure)):
            found += self._drift(arm, measure)
        return found

    def _follows_arrivals(self, measure: Measure) -> bool:
        return _name(measure) in _FOLLOW_ARRIVALS or self.signed(measure)

    def _drift(self, arm: Arm, measure: Measure) -> float:
        """How far the leader's mean moved after this design stopped, scaled by their ratio of transplants.

        Without it, a design that is behind could seem ahead because its few replications had easy patients.
        """
        going = [other for other in self.arms(arm.point) if other not in self.store.stopped]
        leader = max(going, key=lambda other: self.mean(other, "transplants"), default=arm)
        if not (shared := [r for r in self.samples(arm, measure) if r in self._runs[leader]]):
            return 0
        ours, theirs = (sum(map(self.samples(side, "transplants").__getitem__, shared)) for side in (arm, leader))
        samples = self.samples(leader, measure)
        return (fmean(samples.values()) - fmean(samples[r] for r in shared)) * (ours / theirs if theirs > 0 else 0)

    def ratio(self, arm: Arm, part: Measure, whole: Measure = "rounds") -> float | None:
        denominator = self.total(arm, whole)
        return self.total(arm, part) / denominator if denominator else None

    def paired(self, arm: Arm, versus: Arm, measure: Measure) -> dict[int, float]:
        ours, theirs = self.samples(arm, measure), self.samples(versus, measure)
        return {replication: ours[replication] - theirs[replication] for replication in ours if replication in theirs}

    def least_jump(self, arms: Iterable[Arm], measure: Measure) -> float:
        """See `statistics.least_jump`. A measure in weights moves by the mean weight of a transplant."""
        if access := self.access.get(measure):
            return max(self._group_jump(arm, access) for arm in arms)
        name = _name(measure)
        weight = name if name == "welfare_weight" or self.signed(name) else "welfare"
        jumps = []
        for arm in arms:
            unit = abs(((name in _WEIGHED or self.signed(name)) and self.ratio(arm, weight, "transplants")) or 1)
            exchange = 1 if name in _COUNTED_IN_ONES else self.store.setting(arm.point, "max_cycle", arm.design)
            jumps.append(unit * least_jump(self.mean(arm, measure) / unit, exchange, self._luck(arm, measure)))
        return float(max(jumps))

    def _length(self, point: int) -> float:
        """A run's days, or else its rounds."""
        return float((self.store.setting(point, "days_per_round") or 1) * self.store.setting(point, "rounds"))

    def _group_jump(self, arm: Arm, access: Access) -> float:
        """A transplant is taken to save half the run's length in waiting."""
        unit = access.factor if access.kind == "chance" else self._length(arm.point) / 2
        return unit * self.least_jump([arm], ("transplanted", *access[1:])) / (self.mean(arm, access.whole) or 1)

    def signed(self, measure: Measure) -> bool:
        """Whether a total can be negative."""
        return isinstance(measure, str) and measure in self.words and self.words[measure].per_transplant

    def _ceiling(self, arm: Arm, measure: Measure) -> float:
        """The most that a measure's true mean can be."""
        if access := self.access.get(measure):
            return access.factor if access.kind == "chance" else self._length(arm.point)
        name, *whose = measure if isinstance(measure, tuple) else (measure,)
        players, rounds = self.players[arm.point], self.store.setting(arm.point, "rounds")
        counts = {"unstable_rounds": rounds, "provinces_left": len(players), "ir_violations": rounds * len(players)}
        if name != "transplants":
            return float(counts.get(str(name), math.inf))
        patients = {player: list(self.samples(arm, ("patients", player)).values()) for player in whose or players}
        found = set(map(sum, zip(*patients.values(), strict=True)))
        # Where the number of patients is itself drawn, a few replications do not show how large it can be.
        if len(found) == 1 and max(found):
            return float(max(found))
        return self.interval(arm, name).high if whose else math.inf

    def possible(self, interval: Interval, arm: Arm, measure: Measure, versus: Arm | None = None) -> Interval:
        """What is possible of an interval of this design's mean, or of its difference from `versus`."""
        if self.signed(measure):
            return interval
        if versus:
            return interval.within(-self.interval(versus, measure).high, self.interval(arm, measure).high)
        if measure == "lost":
            return interval.within(
                -self.interval(arm, "selected").high, self.interval(arm, "selected_if_truthful").high
            )
        return interval.within(0, self._ceiling(arm, measure))

    def interval(self, arm: Arm, measure: Measure) -> Interval:
        """A mean with its own 95% interval, which describes one design and compares none."""
        if (arm, measure) not in self._intervals:
            spread = Spread.of(list(self.samples(arm, measure).values()), self.least_jump([arm], measure))
            mean = self.mean(arm, measure)
            # An estimate of next to nothing may fall just below 0.
            shown = spread.interval().around(max(mean, 0) if _name(measure) == "transplants" else mean)
            self._intervals[arm, measure] = self.possible(shown, arm, measure)
        return self._intervals[arm, measure]

    def years(self, point: int) -> float | None:
        """How long a run lasts, if the scenario says how long a round is."""
        days, rounds = (self.store.setting(point, key) for key in ("days_per_round", "rounds"))
        return days * rounds / DAYS_A_YEAR if days else None

    def basis(self, points: Sequence[int], measure: str) -> Basis:
        """How a measure can be compared fairly between these points."""
        years = {point: span for point in points if (span := self.years(point))}
        rounds = {point: self.store.setting(point, "rounds") for point in points}
        spans, unit = (years, "year") if len(years) == len(rounds) else (rounds, "round")
        equal = math.isclose(min(spans.values()), max(spans.values()), rel_tol=1e-6)
        equal |= measure in self.access
        if measure == "waiting" and not (equal and len(set(rounds.values())) == 1):
            return Basis(MEAN_WAITING, "run", dict.fromkeys(points, 1))
        return Basis(measure, "run", dict.fromkeys(points, 1)) if equal else Basis(measure, unit, spans)

    def ratio_interval(self, arm: Arm, part: Measure, whole: Measure, jump: float = 1) -> Interval | None:
        """A ratio of totals with its own 95% interval, by the delta method. `jump` is in the units of `part`."""
        if (ratio := self.ratio(arm, part, whole)) is None:
            return None
        wholes = self.observed(arm, whole)
        residuals = [sample - ratio * wholes[replication] for replication, sample in self.observed(arm, part).items()]
        return Spread.of(residuals, jump).interval().scaled(1 / fmean(wholes.values()), ratio).within(0)

    def arms(self, point: int) -> list[Arm]:
        """The designs that have results at this point, in the scenario's order."""
        return [arm for design in range(len(self.labels)) if self.replications(arm := Arm(point, design))]

    def ranking(self, point: int) -> list[Arm]:
        """The most transplants first."""
        return sorted(self.arms(point), key=lambda arm: -self.mean(arm, "transplants"))

    def truthful(self, arm: Arm) -> bool:
        """Whether every province is truthful there."""
        return bool(self.store.points[arm.point]["truthful_designs"][arm.design])

    def truthful_point(self, point: int) -> int | None:
        """The swept point that differs from this one only in that every province is truthful."""
        return self.store.truthful_points.get(point)

    def rules(self, arm: Arm, apart_from: Sequence[str]) -> list[object]:
        """What makes a design what it is, but for some of its settings."""
        entry = self.store.design(*arm)
        return [entry["name"], entry["options"], {k: v for k, v in entry["settings"].items() if k not in apart_from}]

    def truthful_twin(self, arm: Arm) -> Arm | None:
        """The same design with truthful provinces: at another swept point, or under another label."""
        point, rules = self.truthful_point(arm.point), partial(self.rules, apart_from=["behaviour"])
        twins = [] if point is None else [Arm(point, arm.design)]
        twins += [other for other in self.arms(arm.point) if rules(other) == rules(arm)]
        usable = (twin for twin in twins if self.truthful(twin) and self.replications(twin))
        return None if self.truthful(arm) else next(usable, None)
