"""Compatibilities as arrays, which are cheap to keep up to date as pairs come and go."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kegsim.game.market import Pool

Positions = NDArray[np.int32]


def positions(numbers: Sequence[int]) -> Positions:
    return np.array(numbers, dtype=np.int32)


def _renumbered(numbers: Positions, kept: Sequence[int]) -> Positions:
    """Each number's place in `kept`, or -1."""
    listed = positions(kept)
    places = np.full(max(numbers.max(initial=0), listed.max(initial=0)) + 1, -1, dtype=np.int32)
    places[listed] = np.arange(len(listed))
    return places.take(numbers)


@dataclass(frozen=True, eq=False)
class Arcs:
    """Arc i leads from `donors[i]` to `patients[i]`, both positions in one pool, with weight `weights[i]`."""

    donors: Positions
    patients: Positions
    weights: NDArray[Any]

    @classmethod
    def of(cls, pool: Pool) -> "Arcs":
        return cls(
            np.repeat(positions(range(len(pool.donors))), [len(donor.gives) for donor in pool.donors]),
            positions([pair for donor in pool.donors for pair in donor.gives]),
            # A file's weights can be longer than any machine integer.
            np.array([weight for donor in pool.donors for weight in donor.gives.values()], dtype=object),
        )

    @classmethod
    def joined(cls, *parts: "Arcs") -> "Arcs":
        if not parts:
            return cls(positions([]), positions([]), positions([]))
        return cls(*map(np.concatenate, zip(*((p.donors, p.patients, p.weights) for p in parts), strict=True)))

    def __len__(self) -> int:
        return len(self.donors)

    def _where(self, kept: NDArray[np.bool_]) -> "Arcs":
        return Arcs(self.donors[kept], self.patients[kept], self.weights[kept])

    def between(self, donors: Sequence[int], patients: Sequence[int]) -> "Arcs":
        return self._where((_renumbered(self.donors, donors) >= 0) & (_renumbered(self.patients, patients) >= 0))

    def without(self, links: Sequence[tuple[int, int]]) -> "Arcs":
        """All but those from a donor to a patient in `links`."""
        codes = self.donors.astype(np.int64) << 32 | self.patients
        unwanted = np.sort([donor << 32 | patient for donor, patient in links])
        return self._where(unwanted.take(unwanted.searchsorted(codes), mode="clip") != codes) if links else self

    def gifts(self, donors: Sequence[int], pairs: Sequence[int]) -> list[dict[int, int]]:
        """`Donor.gives` for each donor of a pool of these donors and pairs, which must hold every arc."""
        rows, columns = _renumbered(self.donors, donors), _renumbered(self.patients, pairs)
        order = np.argsort(rows.astype(np.int64) << 32 | columns)
        targets, weights = columns[order], self.weights[order]
        ends = np.cumsum(np.bincount(rows, minlength=len(donors))).tolist()
        return [
            dict(zip(targets[start:end].tolist(), weights[start:end].tolist(), strict=True))
            for start, end in pairwise([0, *ends])
        ]


#: Gives the arcs from some donors to some patients.
FindArcs = Callable[[Sequence[int], Sequence[int]], Arcs]
