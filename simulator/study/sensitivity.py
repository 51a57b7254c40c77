"""How results move with the uncertain figures: a least-squares fit over the replications' draws."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from kegsim.scenarios.schema.cases import draws
from kegsim.simulator.model.setup import replication_seed
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.statistics import ERROR_RATE, Interval, Spread
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Arm

#: A fit needs this many replications beyond its figures.
_SPARE = 8
#: One replication weighs about this much more in a slope over a whole range than in a mean.
_LEVERAGE = 3


def _ranges(store: Store, point: int) -> dict[str, list[float]]:
    return dict(store.setting(point, "uncertain") or {})


def _drawn(store: Store, point: int, replication: int) -> dict[str, float]:
    return draws(_ranges(store, point), replication_seed(store.setting(point, "seed"), replication))


def drawn_rows(store: Store) -> Iterator[dict[str, Any]]:
    """Those of uncertain.csv."""
    for point, described in enumerate(store.points):
        for replication in range(1, store.replications + 1):
            for key, value in _drawn(store, point, replication).items():
                yield {"replication": replication, "key": key, "value": value, **described["swept"]}


@dataclass(frozen=True)
class Effects:
    """How a design's result, or its difference from `versus`, changes from each range's low end to its high end."""

    arm: Arm
    versus: Arm | None
    slopes: Mapping[str, Interval]

    @property
    def largest(self) -> str | None:
        """The figure with the largest effect among those that are shown to have one."""
        shown = (key for key, slope in self.slopes.items() if slope.sign)
        return max(shown, key=lambda key: abs(self.slopes[key].mean), default=None)

    def exceeds_the_rest(self, key: str) -> bool:
        sizes = {name: [abs(end) for end in slope.ends or ()] for name, slope in self.slopes.items()}
        least = min(sizes.pop(key))
        return all(least > max(other) for other in sizes.values())


def _slopes(store: Store, point: int, samples: Mapping[int, float], jump: float, rate: float) -> dict[str, Interval]:
    """With jackknife intervals, since the scatter is rarely the same along a range."""
    import numpy as np

    ranges = {key: ends for key, ends in _ranges(store, point).items() if ends[0] < ends[1]}
    if not ranges or len(samples) < len(ranges) + _SPARE:
        return {}
    figures = (_drawn(store, point, replication) for replication in samples)
    places = np.array([[1, *((at[k] - low) / (high - low) for k, (low, high) in ranges.items())] for at in figures])
    results, solver = np.array(list(samples.values())), np.linalg.pinv(places)
    fit, leverage = solver @ results, np.einsum("ij,ji->i", places, solver)
    if np.linalg.matrix_rank(places) <= len(ranges) or leverage.max() > 1 - 1e-9:
        return {}
    pulls = len(samples) * solver * (results - places @ fit) / (1 - leverage)
    pulls += (fit - pulls.mean(axis=1))[:, None]
    return {key: Spread.of(row.tolist(), jump).interval(rate) for key, row in zip(ranges, pulls[1:], strict=True)}


def effects(differences: Differences, between_designs: bool) -> list[Effects]:
    """On every design's result, or on every difference between two. Each list has a 5% chance of any false claim."""
    totals, store, measure = differences.totals, differences.store, differences.main
    sides: list[tuple[Arm, Arm | None]] = []
    for point in sorted(totals.players):
        arms = totals.arms(point) if _ranges(store, point) else []
        sides += combinations(arms, 2) if between_designs else [(arm, None) for arm in arms]
    rate = ERROR_RATE / max(sum(len(_ranges(store, arm.point)) for arm, _ in sides), 1) / store.looks
    found = []
    for arm, versus in sides:
        samples = totals.paired(arm, versus, measure) if versus else totals.samples(arm, measure)
        jump = _LEVERAGE * totals.least_jump([arm], measure)
        found.append(Effects(arm, versus, _slopes(store, arm.point, samples, jump, rate)))
    return found
