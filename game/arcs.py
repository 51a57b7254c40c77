"""The table of who can give to whom, with any further columns.

A column is a list until an array is asked for, so that a command on a small pool starts without numpy.
"""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kegsim.game.arrays import Array

# Up to this many arcs, lists are renumbered in much less time than numpy takes to load.
_FEW = 20_000


class Arcs:
    """A row for each arc, in order of `donor` and then `patient`, which are positions among a pool's donors and pairs.

    `weight` is the patient's gain times the pool's scale, and may be longer than a machine integer.
    """

    def __init__(self, **columns: "list[Any] | Array") -> None:
        self.columns: dict[str, list[Any] | Array] = {"donor": [], "patient": [], "weight": []} | columns
        self._arrays: dict[str, Array] = {}
        self._lists: dict[str, list[Any]] = {}

    @classmethod
    def of(cls, weights: Sequence[Mapping[int, int]], **more: Sequence[Mapping[int, Any]]) -> "Arcs":
        """From a mapping for each donor of its patients to their weights. Further columns may leave patients out."""
        patients = list(map(sorted, weights))
        columns = {
            name: list(chain.from_iterable(map(own.get, to) for own, to in zip(column, patients, strict=True)))
            for name, column in {"weight": weights, **more}.items()
        }
        donors = chain.from_iterable([donor] * len(to) for donor, to in enumerate(patients))
        return cls(donor=list(donors), patient=list(chain.from_iterable(patients)), **columns)

    @classmethod
    def joined(cls, *parts: "Arcs") -> "Arcs":
        """The rows of tables that have the same columns, or no rows. They may come in any order."""
        import numpy as np

        filled = list(filter(len, parts)) or [max((cls(), *parts), key=lambda part: len(part.columns))]
        together = cls(**{name: np.concatenate([part[name] for part in filled]) for name in filled[0].columns})
        return together._take(together._links().argsort(kind="stable"))

    def __len__(self) -> int:
        return len(self.columns["donor"])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Arcs) and all(
            name in self.columns and name in other.columns and self.listed(name) == other.listed(name)
            for name in self.columns | other.columns
        )

    def __getitem__(self, name: str) -> "Array":
        from kegsim.game.arrays import as_array

        if name not in self._arrays:
            self._arrays[name] = as_array(self.columns[name])
        return self._arrays[name]

    def listed(self, name: str) -> list[Any]:
        """A column as Python's own values."""
        if name not in self._lists:
            self._lists[name] = column if isinstance(column := self.columns[name], list) else column.tolist()
        return self._lists[name]

    def with_columns(self, **columns: "list[Any] | Array") -> "Arcs":
        return Arcs(**self.columns | columns)

    def between(self, donors: Sequence[int], patients: Sequence[int]) -> "Arcs":
        """The arcs from these donors to these patients."""
        from kegsim.game.arrays import places_in

        return self._take((places_in(donors, self["donor"]) >= 0) & (places_in(patients, self["patient"]) >= 0))

    def without(self, links: Collection[tuple[int, int]]) -> "Arcs":
        """All but those from a donor to a patient in `links`."""
        if not links:
            return self
        import numpy as np

        own, unwanted = self._links(), np.sort([donor << 32 | patient for donor, patient in links])
        return self._take(unwanted.take(unwanted.searchsorted(own), mode="clip") != own)

    def renumbered(self, donors: Sequence[int], patients: Sequence[int]) -> "Arcs":
        """The arcs from these donors to these patients, each of whom is now numbered by its place in these lists."""
        further = [name for name in self.columns if name not in ("donor", "patient")]
        if isinstance(givers := self.columns["donor"], list) and len(self) <= _FEW:
            place, old = {patient: at for at, patient in enumerate(patients)}, self.listed("patient")
            own = (range(bisect_left(givers, donor), bisect_left(givers, donor + 1)) for donor in donors)
            # Each arc that stays has its old row for a weight, until the true columns are fetched from there.
            kept = Arcs.of([{place[old[row]]: row for row in rows if old[row] in place} for rows in own])
            rows = kept.listed("weight")
            moved = {name: list(map(self.listed(name).__getitem__, rows)) for name in further}
            return kept.with_columns(**moved)
        import numpy as np

        from kegsim.game.arrays import places_in, ranges

        wanted = np.array(donors, dtype=self["donor"].dtype)
        found, donor = ranges(self["donor"].searchsorted(wanted), self["donor"].searchsorted(wanted, "right"))
        patient = places_in(patients, self["patient"].take(found))
        order = (patient >= 0).nonzero()[0]
        order = order.take((donor << 32 | patient).take(order).argsort())
        rest = {name: self[name].take(found.take(order)) for name in further}
        return Arcs(donor=donor.take(order), patient=patient.take(order), **rest)

    def _links(self) -> "Array":
        """One number for each arc's donor and patient."""
        links: Array = self["donor"].astype("int64") << 32 | self["patient"]
        return links

    def _take(self, rows: "Array") -> "Arcs":
        return Arcs(**{name: self[name][rows] for name in self.columns})
