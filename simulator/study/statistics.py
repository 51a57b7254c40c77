"""A study's totals, and comparisons between them with 95% intervals over replications."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from scipy.special import stdtrit

from kegsim.simulator.study.store import Key, Rows, Store


@dataclass(frozen=True)
class Interval:
    """A mean with Student's 95% interval. One replication gives no interval."""

    mean: float
    margin: float | None

    @classmethod
    def of(cls, samples: Iterable[float]) -> "Interval | None":
        values = list(samples)
        if not values:
            return None
        mean = math.fsum(values) / len(values)
        if len(values) == 1:
            return cls(mean, None)
        variance = math.fsum((value - mean) ** 2 for value in values) / (len(values) - 1)
        return cls(mean, float(stdtrit(len(values) - 1, 0.975)) * math.sqrt(variance / len(values)))

    @property
    def ends(self) -> tuple[float, float] | None:
        return None if self.margin is None else (self.mean - self.margin, self.mean + self.margin)

    @property
    def sign(self) -> int:
        """1 or -1 if the whole interval is on that side of 0, else 0."""
        if self.margin is None or abs(self.mean) <= self.margin + 1e-9:
            return 0
        return 1 if self.mean > 0 else -1

    def text(self, signed: bool = False) -> str:
        def figure(value: float) -> str:
            places = 2 if 0 < abs(value) < 0.1 else 1
            return f"{round(value, places) + 0.0:{'+' if signed else ''},.{places}f}"

        return figure(self.mean) + (f" ({figure(self.ends[0])} to {figure(self.ends[1])})" if self.ends else "")


def _totals(rows: Rows) -> dict[Any, float]:
    totals: dict[Any, float] = defaultdict(int)
    for row in rows["rounds"]:
        for name in (
            "transplants",
            "welfare",
            "welfare_weight",
            "ir_violations",
            "largest_gain",
            "shapley_distance",
        ):
            if name in row:
                totals[name] += row[name]
        totals["match_runs"] += 1
        totals["lost"] += row["selected_if_truthful"] - row["selected"]
        totals["dynamics", row["dynamics"]] += 1
        totals["equilibrium", row["equilibrium"]] += 1
        if "blocking_coalition" in row:
            totals["blocked"] += bool(row["blocking_coalition"])
    for row in rows["players"]:
        totals["transplants", row["player"]] += row["transplants"]
        totals["surplus", row["player"]] += row["utility"] - row["alone"]
        totals["rounds_waited"] += row["rounds_waited"]
        totals["left"] += row["member"] == "no" and row["round"] == len(rows["rounds"])
        if row["regret"] is not None and row["round"] == len(rows["rounds"]):
            totals["regret"] = max(totals["regret"], row["regret"])
    for row in rows["groups"]:
        for name in ("patients", "transplanted", "rounds_waited"):
            totals[name, row["by"], row["group"]] = row[name]
    return dict(totals)


class Comparison:
    """Points and designs are numbers. Differences are paired: both sides met the same pairs."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self.labels = store.labels
        self.baseline = next((d for d, m in enumerate(store.manifest["mechanisms"]) if m["name"] == "alone"), None)
        self.players: dict[int, list[str]] = {}
        self.finished = 0
        self._runs: dict[tuple[int, int], dict[int, dict[Any, float]]] = defaultdict(dict)

    def add(self, key: Key, rows: Rows) -> None:
        self._runs[key[:2]][key[2]] = _totals(rows)
        self.players.setdefault(key[0], list(dict.fromkeys(row["player"] for row in rows["players"])))
        self.finished += 1

    def replications(self, point: int, design: int) -> int:
        return len(self._runs[point, design])

    def has(self, measure: Any) -> bool:
        return any(measure in totals for runs in self._runs.values() for totals in runs.values())

    def mean(self, point: int, design: int, measure: Any, per_round: bool = False) -> Interval | None:
        runs = self._runs[point, design].values()
        return Interval.of(run.get(measure, 0) / (run["match_runs"] if per_round else 1) for run in runs)

    def total(self, point: int, design: int, measure: Any) -> float:
        return sum(run.get(measure, 0) for run in self._runs[point, design].values())

    def ratio(self, point: int, design: int, part: Any, whole: Any = "match_runs") -> float | None:
        denominator = self.total(point, design, whole)
        return self.total(point, design, part) / denominator if denominator else None

    def difference(self, one: tuple[int, int], other: tuple[int, int], measure: Any = "transplants") -> Interval | None:
        ours, theirs = self._runs[one], self._runs[other]
        return Interval.of(ours[r].get(measure, 0) - theirs[r].get(measure, 0) for r in ours if r in theirs)

    def ranking(self, point: int) -> list[int]:
        """The designs that have results, the most transplants first."""
        designs = [design for design in range(len(self.labels)) if self.replications(point, design)]
        return sorted(designs, key=lambda d: -self.total(point, d, "transplants") / self.replications(point, d))

    def over_alone(self, point: int, design: int, measure: Any = "transplants") -> Interval | None:
        return None if self.baseline is None else self.difference((point, design), (point, self.baseline), measure)

    def player_gain(self, point: int, design: int, player: str) -> Interval | None:
        """Transplants over never cooperating; with no `alone` mechanism, utility over each round's `alone`."""
        if self.baseline is None:
            return self.mean(point, design, ("surplus", player))
        return self.over_alone(point, design, ("transplants", player))

    def truthful_twin(self, point: int) -> int | None:
        """The point that differs from this one only in that everyone is truthful."""

        def rest(index: int) -> dict[str, Any]:
            return {k: v for k, v in self.store.points[index]["swept"].items() if not k.startswith("behaviour")}

        if not any(key.startswith("behaviour") for key in self.store.points[point]["swept"]):
            return None
        twins = (i for i, other in enumerate(self.store.points) if other["truthful"] and rest(i) == rest(point))
        return next(twins, None)

    def lost(self, point: int, design: int) -> Interval | None:
        twin = self.truthful_twin(point)
        return None if twin is None else self.difference((twin, design), (point, design))

    def summary_rows(self) -> list[dict[str, Any]]:
        optional = [name for name in ("welfare_weight", "largest_gain", "shapley_distance", "regret") if self.has(name)]
        rows = []
        for point, described in enumerate(self.store.points):
            ranking = self.ranking(point)
            means = [self.ratio(point, design, "transplants") or 0 for design in ranking]
            for design in sorted(ranking):
                row = {"mechanism": self.labels[design], **described["swept"]}
                row |= {"replications": self.replications(point, design)}
                row |= {"rank": means.index(means[ranking.index(design)]) + 1}
                intervals = {
                    "transplants": self.mean(point, design, "transplants"),
                    "welfare": self.mean(point, design, "welfare"),
                    "gain_over_alone": self.over_alone(point, design),
                    "lost_to_strategy": self.lost(point, design),
                    "lost_per_round": self.mean(point, design, "lost", per_round=True),
                    "ir_violations": self.mean(point, design, "ir_violations"),
                }
                for name in optional:
                    intervals[name] = self.mean(point, design, name, name in ("largest_gain", "shapley_distance"))
                for name, interval in intervals.items():
                    low, high = (interval and interval.ends) or (None, None)
                    row |= {name: interval and interval.mean, f"{name}_low": low, f"{name}_high": high}
                row["converged"] = self.ratio(point, design, ("dynamics", "converged"))
                for status in ("yes", "no", "unknown"):
                    row[f"equilibrium_{status}"] = self.ratio(point, design, ("equilibrium", status))
                row["mean_wait"] = self.ratio(point, design, "rounds_waited", "transplants")
                rows.append(
                    {
                        k: round(v, 6) + 0.0 if isinstance(v, float) and k not in described["swept"] else v
                        for k, v in row.items()
                    }
                )
        return rows
