"""When those whom the real programme transplanted would have left without it."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kegsim.game import streams
from kegsim.game.market import Pair
from kegsim.scenarios.history.facts import DEATH, OTHER, REMOVAL, is_transplanted, last_day

_SENSITISED = 80
#: The departures that a group needs for a curve of its own.
_ENOUGH = 20


def _departed(pair: Pair) -> bool:
    return pair.departure is not None and not is_transplanted(pair)


class _Curve:
    """Kaplan and Meier's chance of staying, by days since listing. Past the longest stay, the mean hazard goes on."""

    def __init__(self, pairs: Sequence[Pair], first: float, last: float) -> None:
        from scipy import stats

        ends = np.array([last if pair.departure is None else pair.departure for pair in pairs])
        stays = np.maximum(ends - [first if pair.arrival is None else pair.arrival for pair in pairs], 0)
        left = np.array(list(map(_departed, pairs)))
        curve = stats.ecdf(stats.CensoredData.right_censored(stays, ~left)).sf
        self._days, self._staying = curve.quantiles, curve.probabilities
        self._hazard = left.sum() / max(stays.sum(), 1)
        self.deaths = sum(pair.facts.get(REMOVAL) == DEATH for pair in pairs) / max(left.sum(), 1)

    def stay(self, waited: float, draw: float) -> float:
        """The whole stay of one who has waited so long, at that quantile."""
        reached = self._staying[max(int(np.searchsorted(self._days, waited, "right")) - 1, 0)] * (1 - draw)
        below = (self._staying < reached) & (self._days > waited)
        if below.any():
            return float(self._days[below.argmax()])
        return (
            float(self._days[-1] + math.log(self._staying[-1] / reached) / self._hazard) if self._hazard else math.inf
        )


def _groups(pair: Pair) -> tuple[str, ...]:
    """Those like it, from the nearest."""
    if pair.altruist:
        return "altruists", "everyone"
    return "sensitised" if (pair.cpra or 0) >= _SENSITISED else "unsensitised", "pairs", "everyone"


def without_transplants(pairs: Sequence[Pair], seed: int) -> tuple[Pair, ...]:
    """From the day of its transplant, each such pair leaves as others did who had waited as long."""
    first, last = min(pair.arrival for pair in pairs if pair.arrival is not None), last_day(pairs)
    members = defaultdict(list)
    for pair in pairs:
        for group in _groups(pair):
            members[group].append(pair)
    departures = {group: sum(map(_departed, own)) for group, own in members.items()}
    curves: dict[str, _Curve] = {}

    def unserved(pair: Pair) -> Pair:
        group = next((group for group in _groups(pair) if departures[group] >= _ENOUGH), "everyone")
        if group not in curves:
            curves[group] = _Curve(members[group], first, last)
        curve, arrival = curves[group], first if pair.arrival is None else pair.arrival
        waited = max((pair.departure or 0) - arrival, 0)
        stay = curve.stay(waited, streams.uniform(seed, "untransplanted", pair.id))
        removal = DEATH if streams.uniform(seed, "removal", pair.id) < curve.deaths else OTHER
        departure = None if stay == math.inf else math.ceil(arrival + stay)
        return replace(pair, departure=departure, facts={**pair.facts, REMOVAL: removal})

    return tuple(unserved(pair) if is_transplanted(pair) else pair for pair in pairs)
