"""Who can give to whom, drawn so that the answer for two people never depends on who else is there."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from kegsim.game import limits, streams
from kegsim.game.arcs import Arcs
from kegsim.game.market import BLOOD_GROUPS, Donor, Pair, blood_allows
from kegsim.scenarios.medicine import abo

Keys = NDArray[np.uint64]
Positions = NDArray[np.int32]
#: Gives the arcs from some donors to some patients.
FindArcs = Callable[[Sequence[int], Sequence[int]], Arcs]

# Donors times patients drawn at once, which bounds the memory used.
_BLOCK = 250_000


def uniforms(keys: Keys) -> NDArray[np.float64]:
    """A number in [0, 1) for each key, by the SplitMix64 finaliser."""
    keys = (keys ^ keys >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ keys >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return ((keys ^ keys >> np.uint64(31)) >> np.uint64(11)).astype(np.float64) / 2**53


def keys_of(seed: int, role: str, people: Sequence[Pair | Donor]) -> Keys:
    return np.array([streams.key(seed, role, person.id) for person in people], dtype=np.uint64)


@dataclass(frozen=True)
class _Draw:
    """Draws the arcs between any donors and patients. `chances` has a row for each kind of donor."""

    donors: Sequence[Donor]
    donor_keys: Keys
    patient_keys: Keys
    kinds: Positions
    chances: NDArray[np.float64]
    weigh: Callable[[Positions, Positions], NDArray[np.int64]]

    def __call__(self, donors: Sequence[int], patients: Sequence[int]) -> Arcs:
        donors, patients = sorted(donors), sorted(patients)
        targets, column = np.array(patients, np.int32), {pair: index for index, pair in enumerate(patients)}
        keys, chances = self.patient_keys[targets], self.chances[:, targets]
        blocks, count, height = [], 0, _BLOCK // (len(patients) + 1) + 1
        for start in range(0, len(donors), height):
            givers = np.array(block := donors[start : start + height], np.int32)
            compatible = uniforms(self.donor_keys[givers, None] + keys) < chances[self.kinds[givers]]
            for row, donor in enumerate(block):
                for pair in self.donors[donor].pairs:
                    if pair in column:
                        compatible[row, column[pair]] = False
            rows, columns = np.nonzero(compatible)
            limits.require(count := count + len(rows), limits.ARCS, "arcs")
            giving, receiving = givers[rows], targets[columns]
            blocks.append(Arcs(donor=giving, patient=receiving, weight=self.weigh(giving, receiving)))
        return Arcs.joined(*blocks)


@dataclass(frozen=True)
class Crossmatch:
    """An arc where blood groups allow, with probability 1 - cPRA. Its weight falls with the donor's age.

    `chances` replaces that probability for some patients, by id. A patient may accept further groups, at less weight.
    """

    seed: int
    chances: Mapping[str, float] = field(default_factory=dict)
    youngest: float = 18
    oldest: float = 75

    def weight(self, donor: Donor) -> int:
        if donor.age is None:
            return 100
        return round(100 * min(1, max(0, (self.oldest - donor.age) / (self.oldest - self.youngest))))

    def among(self, pairs: Sequence[Pair], donors: Sequence[Donor]) -> FindArcs:
        negative = [0 if p.altruist else self.chances.get(p.id, 1 - (p.cpra or 0) / 100) for p in pairs]
        receives = {
            patient: [blood_allows(g, patient or "") for g in BLOOD_GROUPS] for patient in (None, *BLOOD_GROUPS)
        }
        allowed = np.array([receives[pair.blood] for pair in pairs]).reshape(-1, len(BLOOD_GROUPS)).T
        weights = np.array([self.weight(donor) for donor in donors], dtype=np.int64)
        groups = np.array([BLOOD_GROUPS.index(donor.blood or "") for donor in donors], np.int32)
        accepted = allowed.copy()
        for index, pair in enumerate(pairs):
            for group in pair.facts.get(abo.ACCEPTS, ()):
                accepted[BLOOD_GROUPS.index(group), index] = True

        def weigh(givers: Positions, targets: Positions) -> NDArray[np.int64]:
            return weights[givers] * np.where(allowed[groups[givers], targets], 100, abo.PER_CENT_OF_WEIGHT) // 100

        return _Draw(
            donors,
            keys_of(self.seed, "donor", donors),
            keys_of(self.seed, "patient", pairs),
            groups,
            accepted * np.array(negative, dtype=np.float64),
            weigh,
        )


@dataclass(frozen=True)
class CoinToss:
    """Arcs both ways between two pairs with one probability; weights are uniform from 0.01 to 1."""

    seed: int
    probability: float

    def among(self, pairs: Sequence[Pair], donors: Sequence[Donor]) -> FindArcs:
        donor_keys, keys = keys_of(self.seed, "edge", donors), keys_of(self.seed, "edge", pairs)

        def weigh(givers: Positions, targets: Positions) -> NDArray[np.int64]:
            return (uniforms(keys[targets] * np.uint64(3) + donor_keys[givers]) * 100).astype(np.int64) + 1

        chances = np.array([[0 if pair.altruist else self.probability for pair in pairs]], dtype=np.float64)
        return _Draw(donors, donor_keys, keys, np.zeros(len(donors), np.int32), chances, weigh)
