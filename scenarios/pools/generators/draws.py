"""Who can give to whom, drawn so that the answer for two people never depends on who else is there."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kegsim.game import limits, streams
from kegsim.game.pool import BLOOD_GROUPS, Donor, Pair, blood_allows


def uniforms(keys: NDArray[np.uint64]) -> NDArray[np.float64]:
    """A number in [0, 1) for each key, by the SplitMix64 finaliser."""
    keys = (keys ^ keys >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ keys >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return ((keys ^ keys >> np.uint64(31)) >> np.uint64(11)).astype(np.float64) / 2**53


def _keys(seed: int, role: str, people: Sequence[Pair | Donor]) -> NDArray[np.uint64]:
    return np.array([streams.key(seed, role, person.id) for person in people], dtype=np.uint64)


def _require_room(arcs: int) -> None:
    limits.require(arcs, limits.ARCS, "arcs")


@dataclass(frozen=True)
class Crossmatch:
    """An arc where blood groups allow, with probability 1 - cPRA. Its weight falls with the donor's age."""

    seed: int
    youngest: float = 18
    oldest: float = 75

    def weight(self, donor: Donor) -> int:
        if donor.age is None:
            return 100
        return round(100 * min(1, max(0, (self.oldest - donor.age) / (self.oldest - self.youngest))))

    def __call__(self, pairs: Sequence[Pair], donors: Sequence[Donor]) -> list[dict[int, int]]:
        keys = _keys(self.seed, "patient", pairs)
        chance = {
            group: np.array(
                [
                    0 if pair.altruist or not blood_allows(group, pair.blood or "") else 1 - (pair.cpra or 0) / 100
                    for pair in pairs
                ]
            )
            for group in BLOOD_GROUPS
        }
        gifts, arcs = [], 0
        for donor, key in zip(donors, _keys(self.seed, "donor", donors), strict=True):
            compatible = uniforms(keys + key) < chance[donor.blood or ""]
            compatible[list(donor.pairs)] = False
            gifts.append(dict.fromkeys(np.flatnonzero(compatible).tolist(), self.weight(donor)))
            _require_room(arcs := arcs + len(gifts[-1]))
        return gifts


@dataclass(frozen=True)
class CoinToss:
    """Arcs both ways between two pairs with one probability; weights are uniform from 0.01 to 1."""

    seed: int
    probability: float

    def __call__(self, pairs: Sequence[Pair], donors: Sequence[Donor]) -> list[dict[int, int]]:
        keys = _keys(self.seed, "edge", pairs)
        patients = np.array([not pair.altruist for pair in pairs])
        gifts, arcs = [], 0
        for donor, key in zip(donors, _keys(self.seed, "edge", donors), strict=True):
            compatible = patients & (uniforms(keys + key) < self.probability)
            compatible[list(donor.pairs)] = False
            targets = np.flatnonzero(compatible)
            weights = (uniforms(keys[targets] * np.uint64(3) + key) * 100).astype(int) + 1
            gifts.append(dict(zip(targets.tolist(), weights.tolist(), strict=True)))
            _require_room(arcs := arcs + len(targets))
        return gifts
