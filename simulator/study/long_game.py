"""Best-response dynamics over policies that provinces keep for a whole run.

The search is a function of the stored runs alone. So it resumes, gives the same result on any workers, and is followed
again for a report. Three families each share a 5% chance of any false claim (Bonferroni): the switches tried, their
confirmations, and the changes in transplants.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, Literal

from kegsim.simulator.study.payoffs import Payoff, Payoffs, Play, Profile
from kegsim.simulator.study.statistics import ERROR_RATE, Interval, Spread, least_jump
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Arm

Status = Literal["stable", "undecided", "cycle", "limit"]
Decision = Literal["made", "pays", "unconfirmed", "does_not_pay", "open"]
#: Plays, and the replications that are needed of each.
_Needs = tuple[list[Play], range]

SWITCH_COLUMNS = (
    *("mechanism", "step", "player", "from", "to", "gain", "low", "high", "replications", "verdict", "decision"),
    *("tolerance", "payoff", "transplants_change"),
    *("fresh_gain", "fresh_low", "fresh_high", "fresh_first", "fresh_replications"),
)
ENDING_COLUMNS = (
    *("mechanism", "status", "profile", "transplants", "transplants_at_start", "low", "high", "replications"),
    *("switches_made", "switches_tried", "switches_decided", "finished"),
)


@dataclass(frozen=True)
class Gain:
    """What a province gains by a switch, from its `payoff` before. A gain under `tolerance` does not matter."""

    interval: Interval
    replications: range
    payoff: float
    tolerance: float
    transplants_change: float

    @property
    def clear(self) -> bool:
        return self.interval.sign > 0

    @property
    def decided(self) -> bool:
        return self.clear or (self.interval.ends is not None and self.interval.ends[1] < self.tolerance)


@dataclass
class Switch:
    """One province's change of policy. `fresh` is its gain on replications that played no part in choosing it."""

    step: int
    player: int
    before: Profile
    after: Profile
    gain: Gain
    fresh: Gain | None = None

    @property
    def decision(self) -> Decision:
        if self.fresh:
            return "made" if self.fresh.clear else "unconfirmed"
        return "pays" if self.gain.clear else "does_not_pay" if self.gain.decided else "open"

    @property
    def decided(self) -> bool:
        return self.decision not in ("open", "unconfirmed")


@dataclass(frozen=True)
class Cost:
    """Mean transplants at the start and under the last profile, and their paired difference."""

    at_start: float
    at_end: float
    change: Interval


@dataclass
class Course:
    """How the long game went under one design. It is not `finished` if a run that it needs is missing."""

    arm: Arm
    players: Sequence[str]
    start: Profile
    profile: Profile
    switches: list[Switch] = field(default_factory=list)
    status: Status = "undecided"
    cost: Cost | None = None
    finished: bool = False

    @property
    def made(self) -> list[Switch]:
        return [switch for switch in self.switches if switch.decision == "made"]


def _share(number: int) -> float:
    """Shares for the first, the second and all later attempts, which add up to 1."""
    return 1 / (number * (number + 1))


class _Search:
    """The dynamics under one design. Its generators yield the runs that they need before they can go on."""

    def __init__(self, payoffs: Payoffs, arm: Arm) -> None:
        self._payoffs, self._arm, self._rules = payoffs, arm, payoffs.described
        self._looks: list[int] = self._rules["looks"]
        self._error_rate = ERROR_RATE / len(payoffs.arms)
        self._max_cycle: int = payoffs.store.setting(arm.point, "max_cycle", arm.design)
        self._confirmations = 0
        start = tuple(payoffs.arms[arm]["start"])
        self.course = Course(arm, payoffs.arms[arm]["players"], start, start)

    def _needs(self, profiles: Sequence[Profile], replications: range) -> _Needs:
        return [self._payoffs.play(self._arm, profile) for profile in profiles], replications

    def _runs(self, profile: Profile, replications: range) -> list[Payoff]:
        return self._payoffs.of(self._payoffs.play(self._arm, profile), replications)

    def _change(
        self, old: Sequence[float], new: Sequence[float], luck: Sequence[float], unit: float, error_rate: float
    ) -> Interval:
        jump = unit * least_jump(fmean(old) / unit, self._max_cycle, luck)
        spread = Spread.of([b - a for a, b in zip(old, new, strict=True)], jump)
        # An older folder has only the runs that its own, narrower intervals asked for.
        interval = (spread if self._payoffs.store.version > 2 else spread.symmetric()).interval(error_rate)
        return interval.within(-Spread.of(old, jump).interval().high)

    def _gain(self, player: int, before: Profile, after: Profile, replications: range, error_rate: float) -> Gain:
        old, new = self._runs(before, replications), self._runs(after, replications)
        payoff, transplants = fmean(run.utilities[player] for run in old), sum(run.transplants for run in old + new)
        # The mean weight of a transplant, which is 1 where transplants are counted.
        unit = (transplants and sum(sum(run.utilities) for run in old + new) / transplants) or 1
        had, has = ([run.utilities[player] for run in runs] for runs in (old, new))
        return Gain(
            self._change(had, has, [run.luck_of(player) for run in old], unit, error_rate),
            replications,
            payoff,
            max(self._rules["percent"] / 100 * payoff, self._rules["least_gain"] * unit),
            fmean(b.transplants - a.transplants for a, b in zip(old, new, strict=True)),
        )

    def _try_switches(self, step: int) -> Generator[_Needs, None, list[Switch]]:
        """Every switch from the present profile, each with replications until it is decided or has had the most."""
        before, earlier = self.course.profile, list(self.course.switches)
        undecided = [
            (player, (*before[:player], policy, *before[player + 1 :]))
            for player in self._payoffs.arms[self._arm]["switching"]
            for policy in self._rules["tried"]
            if policy != before[player]
        ]
        error_rate = self._error_rate * _share(step) / len(self._looks) / max(len(undecided), 1)
        tried: dict[Profile, Switch] = {}
        for look in self._looks:
            if not undecided:
                break
            replications = range(1, look + 1)
            yield self._needs([before, *(after for _, after in undecided)], replications)
            for player, after in undecided:
                gain = self._gain(player, before, after, replications, error_rate)
                tried[after] = Switch(step, player, before, after, gain)
            self.course.switches = [*earlier, *tried.values()]
            undecided = [(player, after) for player, after in undecided if not tried[after].gain.decided]
        return list(tried.values())

    def _confirm(self, switch: Switch) -> Generator[_Needs, None, bool]:
        """Test a switch on replications that nothing under this design has used."""
        self._confirmations += 1
        first = self._confirmations * self._looks[-1] + 1
        error_rate = self._error_rate * _share(self._confirmations) / len(self._looks)
        for look in self._looks:
            replications = range(first, first + look)
            yield self._needs([switch.before, switch.after], replications)
            fresh = self._gain(switch.player, switch.before, switch.after, replications, error_rate)
            if fresh.decided:
                break
        switch.fresh = fresh
        return fresh.clear

    def _dynamics(self) -> Generator[_Needs, None, Status]:
        visited = {self.course.start}
        for step in range(1, self._rules["max_steps"] + 1):
            switches = yield from self._try_switches(step)
            for switch in sorted((s for s in switches if s.gain.clear), key=lambda s: -s.gain.interval.mean):
                if (yield from self._confirm(switch)):
                    break
            else:
                return "stable" if all(switch.decided for switch in switches) else "undecided"
            self.course.profile = switch.after
            if switch.after in visited:
                return "cycle"
            visited.add(switch.after)
        return "limit"

    def play(self) -> Iterator[_Needs]:
        course, replications = self.course, range(1, self._payoffs.store.replications + 1)
        course.status = yield from self._dynamics()
        yield self._needs([course.start, course.profile], replications)
        old, new = ([run.transplants for run in self._runs(p, replications)] for p in (course.start, course.profile))
        luck, change = [sum(run.luck) for run in self._runs(course.start, replications)], Interval(0, (0, 0))
        if course.profile != course.start:
            change = self._change(old, new, luck, 1, self._error_rate)
        course.cost, course.finished = Cost(fmean(old), fmean(new), change), True


def _figures(interval: Interval | None, *columns: str) -> dict[str, float]:
    """As many as there are of the mean, the low end and the high end."""
    found = () if interval is None else (interval.mean, *(interval.ends or ()))
    return {column: round(value, 6) for column, value in zip(columns, found, strict=False)}


class LongGame:
    """Follows every design's dynamics as far as the runs go. `evaluate` stores the runs that the folder lacks."""

    def __init__(
        self, store: Store, evaluate: Callable[[list[Play], Sequence[int]], Iterable[object]] = lambda *_: ()
    ) -> None:
        payoffs = Payoffs(store)
        self.store, self.rules = store, payoffs.described
        searches = [_Search(payoffs, arm) for arm in payoffs.arms]
        self.courses = [search.course for search in searches]

        playing = [search.play() for search in searches]
        while waiting := {search: needs for search in playing if (needs := next(search, None))}:
            # Plays that lack the same replications are made together, whatever their design.
            batches = defaultdict(list)
            for play, numbers in ((play, numbers) for plays, numbers in waiting.values() for play in plays):
                batches[payoffs.lacking(play, numbers)].append(play)
            for lacking, plays in batches.items():
                deque(evaluate(plays, lacking), maxlen=0)
            playing = [
                s for s, (plays, numbers) in waiting.items() if not any(payoffs.lacking(p, numbers) for p in plays)
            ]

    def label(self, policy: str) -> str:
        return str(self.rules["policies"][policy]["label"])

    def _arm_cells(self, course: Course) -> dict[str, Any]:
        return {"mechanism": self.store.labels[course.arm.design], **self.store.points[course.arm.point]["swept"]}

    def switch_rows(self) -> Iterator[dict[str, Any]]:
        """Those of policies.csv."""
        for course in self.courses:
            for switch in course.switches:
                gain, fresh = switch.gain, switch.fresh
                yield self._arm_cells(course) | {
                    "step": switch.step,
                    "player": course.players[switch.player],
                    "from": self.label(switch.before[switch.player]),
                    "to": self.label(switch.after[switch.player]),
                    **_figures(gain.interval, "gain", "low", "high"),
                    "replications": len(gain.replications),
                    "verdict": gain.interval.verdict(gain.tolerance),
                    "decision": switch.decision,
                    "tolerance": round(gain.tolerance, 6),
                    "payoff": round(gain.payoff, 6),
                    "transplants_change": round(gain.transplants_change, 6),
                    **_figures(fresh.interval if fresh else None, "fresh_gain", "fresh_low", "fresh_high"),
                    "fresh_first": fresh and fresh.replications.start,
                    "fresh_replications": fresh and len(fresh.replications),
                }

    def ending_rows(self) -> Iterator[dict[str, Any]]:
        """Those of long_game.csv."""
        for course in self.courses:
            policies, cost = zip(course.players, course.profile, strict=True), course.cost
            yield self._arm_cells(course) | {
                "status": course.status,
                "profile": [f"{player}: {self.label(policy)}" for player, policy in policies],
                "transplants": cost and round(cost.at_end, 6),
                "transplants_at_start": cost and round(cost.at_start, 6),
                **_figures(cost.change if cost else None, "change", "low", "high"),
                "replications": cost and self.store.replications,
                "switches_made": len(course.made),
                "switches_tried": len(course.switches),
                "switches_decided": sum(switch.decided for switch in course.switches),
                "finished": "yes" if course.finished else "no",
            }
