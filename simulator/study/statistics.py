"""Means over replications with their intervals, and what an interval of a difference shows."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

ERROR_RATE = 0.05
MOST_REPLICATIONS = 100_000
#: An unseen outcome that would cancel a mean is taken as this many times the mean, but as no more than this many least
#: jumps or standard deviations. These, and the allowance for skewness, were set by simulation.
_RAREST, _LARGEST = 20, 3
_CHANCE_SKEWNESS, _WIDENING = 0.5, 5

Verdict = Literal["more", "fewer", "equivalent", "unclear"]


@dataclass(frozen=True)
class Interval:
    """A mean with its low and high ends. One replication gives no ends."""

    mean: float
    ends: tuple[float, float] | None = None

    @classmethod
    def of(cls, samples: Iterable[float]) -> "Interval | None":
        """Student's 95% interval."""
        values = list(samples)
        if not values:
            return None
        spread = Spread.of(values, 0)
        if spread.count == 1:
            return cls(spread.mean)
        margin = _student(spread.deviation, spread.count, ERROR_RATE)
        return cls(spread.mean, (spread.mean - margin, spread.mean + margin))

    def scaled(self, factor: float, shift: float = 0) -> "Interval":
        low, high = sorted(shift + end * factor for end in self.ends or (0, 0))
        return Interval(shift + self.mean * factor, self.ends and (low, high))

    def within(self, least: float, most: float = math.inf) -> "Interval":
        """Without the values that are impossible. The mean stays inside."""
        least, most = min(least, self.mean), max(most, self.mean)
        return Interval(self.mean, self.ends and (max(self.ends[0], least), min(self.ends[1], most)))

    def around(self, mean: float) -> "Interval":
        """With a better estimate of the same value. The ends stay where they hold, and move only to take it in."""
        return Interval(mean, self.ends and (min(self.ends[0], mean), max(self.ends[1], mean)))

    @property
    def high(self) -> float:
        return self.ends[1] if self.ends else math.inf

    @property
    def margin(self) -> float | None:
        """The distance to the farther end."""
        return None if self.ends is None else max(abs(end - self.mean) for end in self.ends)

    @property
    def sign(self) -> int:
        """1 or -1 if the whole interval is on that side of 0, else 0."""
        return 0 if self.ends is None else (self.ends[0] > 1e-6) - (self.ends[1] < -1e-6)

    def verdict(self, tolerance: float) -> Verdict:
        """What this interval of a difference shows, if differences within `tolerance` do not matter."""
        if self.sign:
            return "more" if self.sign > 0 else "fewer"
        return "equivalent" if self.ends and max(map(abs, self.ends)) < tolerance else "unclear"

    def span(self, signed: bool = False) -> str:
        return " to ".join(figure(end, signed) for end in self.ends or ())

    def text(self, signed: bool = False) -> str:
        return figure(self.mean, signed) + (f" ({self.span(signed)})" if self.ends else "")


def figure(value: float, signed: bool = False) -> str:
    if abs(value) >= 1e6:
        return f"{value / 1e6:{'+' * signed},.{2 if abs(value) < 1e7 else 1}f} million"
    places = 2 if 0 < abs(value) < 0.95 else 1 if abs(value) < 1e4 else 0
    rounded = round(value, places) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{places}f}"


def _student(deviation: float, count: int, error_rate: float) -> float:
    from scipy.special import stdtrit

    return -float(stdtrit(count - 1, error_rate / 2)) * deviation / math.sqrt(count)


def _unseen(count: int, error_rate: float) -> float:
    """The largest plausible chance of an outcome that no sample shows (Clopper and Pearson's bound for no events)."""
    return float(1 - (error_rate / 2) ** (1 / count))


@dataclass(frozen=True)
class Spread:
    """What an interval needs to know of its samples.

    `jump` is the assumed size of an outcome not yet seen, and `contrary` that of one on the other side of 0.
    """

    count: int
    mean: float
    deviation: float
    jump: float
    contrary: float
    skewness: float

    @classmethod
    def of(cls, samples: Sequence[float], least_jump: float) -> "Spread":
        count, mean = len(samples), math.fsum(samples) / len(samples)
        squares, cubes = (math.fsum((sample - mean) ** power for sample in samples) for power in (2, 3))
        jump = max(least_jump + min(abs(mean), least_jump), *(abs(sample - mean) for sample in samples))
        deviation = math.sqrt(squares / max(count - 1, 1))
        contrary = min(_RAREST * abs(mean), _LARGEST * max(least_jump, deviation))
        skewness = cubes * math.sqrt(count) / squares**1.5 if squares > 1e-12 else 0
        return cls(count, mean, deviation, jump, contrary, skewness)

    def symmetric(self) -> "Spread":
        """With no allowance for a long tail on either side."""
        return replace(self, contrary=0, skewness=0)

    def interval(self, error_rate: float = ERROR_RATE, count: int | None = None) -> Interval:
        """Student's interval, widened for rare outcomes and long tails; with `count`, as from that many such samples.

        Designs often tie in most replications and differ in a few, and then Student's interval is far too narrow.
        """
        count = count or self.count
        if count < 2:
            return Interval(self.mean)
        student = _student(1, count, error_rate)
        # A few samples may be equal by luck, so they count as spread at least as if one of them had jumped.
        deviation = max(self.deviation, self.jump / math.sqrt(count))
        usual = math.hypot(student * deviation, self.jump * _unseen(count, error_rate))
        toward_zero = math.hypot(student * self.deviation, self.contrary * _unseen(count, ERROR_RATE))

        def end(side: int) -> float:
            # Samples that lean to one side have usually missed the far end of that tail.
            leaning = max(side * self.skewness - _CHANCE_SKEWNESS, 0)
            margin = usual * (1 + _WIDENING * leaning / math.sqrt(count))
            return self.mean + side * max(margin, toward_zero if side * self.mean < 0 else 0)

        return Interval(self.mean, (end(-1), end(1)))

    def chance_of_verdict(self, error_rate: float, tolerance: float, count: int) -> float:
        """The chance that `count` samples, these among them, give a verdict. Their mean may well move meanwhile."""
        from scipy.special import stdtr

        deviation = max(self.deviation, self.jump / math.sqrt(self.count))
        # The spread is an estimate too, and few samples tend to understate it.
        cautious = replace(self, deviation=self.deviation * (1 + 1 / math.sqrt(self.count)))
        margin = cautious.interval(error_rate, count).margin or 0
        drift = deviation * math.sqrt(1 / self.count - 1 / count)

        def nearer_zero_than(size: float) -> float:
            return float(sum(side * stdtr(self.count - 1, (side * size - self.mean) / drift) for side in (1, -1)))

        return 1 - max(nearer_zero_than(margin) - nearer_zero_than(max(tolerance - margin, 0)), 0)


def least_jump(total: float, exchange: int, luck: Sequence[float] = ()) -> float:
    """The least that one replication is assumed able to move a count near `total`.

    That is one exchange, or half of the chance variation of such a count if that is more. The `luck` that was taken out
    of the replications is part of that variation, and is not allowed for again.
    """
    left = total - math.fsum(amount**2 for amount in luck) / (len(luck) or 1)
    return max(exchange, math.sqrt(max(left, total / 4, 0)) / 2)


def worth_of_a_transplant(totals: Sequence[float], transplants: Sequence[float]) -> list[float]:
    """For each replication, the mean in all the others. It owes nothing to that replication's own luck."""
    whole, count = math.fsum(totals), math.fsum(transplants)
    return [
        (whole - own) / (count - made) if count > made else 1 for own, made in zip(totals, transplants, strict=True)
    ]
