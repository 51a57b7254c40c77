"""Means over replications with their intervals, and what an interval of a difference shows."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

ERROR_RATE = 0.05

Verdict = Literal["more", "fewer", "equivalent", "unclear"]


@dataclass(frozen=True)
class Interval:
    """A mean with a margin on either side. One replication gives no margin."""

    mean: float
    margin: float | None

    @classmethod
    def of(cls, samples: Iterable[float]) -> "Interval | None":
        """Student's 95% interval."""
        values = list(samples)
        if not values:
            return None
        spread = Spread.of(values, 0)
        return cls(spread.mean, _student(spread.deviation, len(values), ERROR_RATE) if len(values) > 1 else None)

    def scaled(self, factor: float) -> "Interval":
        return Interval(self.mean * factor, None if self.margin is None else self.margin * factor)

    @property
    def ends(self) -> tuple[float, float] | None:
        return None if self.margin is None else (self.mean - self.margin, self.mean + self.margin)

    @property
    def sign(self) -> int:
        """1 or -1 if the whole interval is on that side of 0, else 0."""
        if self.margin is None or abs(self.mean) <= self.margin + 1e-6:
            return 0
        return 1 if self.mean > 0 else -1

    def verdict(self, tolerance: float) -> Verdict:
        """What this interval of a difference shows, if differences within `tolerance` do not matter."""
        if self.sign:
            return "more" if self.sign > 0 else "fewer"
        return "equivalent" if self.margin is not None and abs(self.mean) + self.margin < tolerance else "unclear"

    def text(self, signed: bool = False) -> str:
        ends = f" ({figure(self.ends[0], signed)} to {figure(self.ends[1], signed)})" if self.ends else ""
        return figure(self.mean, signed) + ends


def figure(value: float, signed: bool = False) -> str:
    places = 2 if 0 < abs(value) < 0.95 else 1
    rounded = round(value, places) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{places}f}"


def _student(deviation: float, count: int, error_rate: float) -> float:
    from scipy.special import stdtrit

    return -float(stdtrit(count - 1, error_rate / 2)) * deviation / math.sqrt(count)


@dataclass(frozen=True)
class Spread:
    """What an interval needs to know of its samples. `jump` is the assumed size of an outcome not yet seen."""

    count: int
    mean: float
    deviation: float
    jump: float

    @classmethod
    def of(cls, samples: Sequence[float], least_jump: float) -> "Spread":
        mean = math.fsum(samples) / len(samples)
        variance = math.fsum((sample - mean) ** 2 for sample in samples) / max(len(samples) - 1, 1)
        farthest = max(abs(sample - mean) for sample in samples)
        # An unseen outcome may lie on the other side of 0, and is then farther from the mean.
        across = least_jump + min(abs(mean), least_jump)
        return cls(len(samples), mean, math.sqrt(variance), max(across, farthest))

    def interval(self, error_rate: float = ERROR_RATE, count: int | None = None) -> Interval:
        """Student's interval, widened for rare outcomes; with `count`, as it would be from that many such samples.

        Designs often tie in most replications and differ in a few, and then Student's interval is far too narrow. An
        outcome that no sample shows can still have the chance `unseen` (Clopper and Pearson's bound for no events).
        """
        count = count or self.count
        if count < 2:
            return Interval(self.mean, None)
        unseen = 1 - (error_rate / 2) ** (1 / count)
        # A few samples may be equal by luck, so they count as spread at least as if one of them had jumped.
        deviation = max(self.deviation, self.jump / math.sqrt(count))
        return Interval(self.mean, math.hypot(_student(deviation, count, error_rate), self.jump * unseen))


def least_jump(total: float, exchange: int) -> float:
    """The least that one replication is assumed able to move a count near `total`.

    That is one exchange, or half of the chance variation of such a count if that is more.
    """
    return max(exchange, math.sqrt(max(total, 0)) / 2)
