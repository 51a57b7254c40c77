"""The table of who can give to whom, with any further columns.

A column is a list until an array is asked for, so that a question about a file's 2-way exchanges needs no numpy.
"""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from itertools import chain, count, repeat
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kegsim.game.arrays import Array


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
        return together.keeping(together.links().argsort(kind="stable"))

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

        return self.keeping((places_in(donors, self["donor"]) >= 0) & (places_in(patients, self["patient"]) >= 0))

    def without(self, links: Collection[tuple[int, int]]) -> "Arcs":
        """All but those from a donor to a patient in `links`."""
        return self.keeping(~self.among(links)) if links else self

    def among(self, links: Collection[tuple[int, int]]) -> "Array":
        """Whether each arc is from a donor to a patient in `links`, which must have some."""
        import numpy as np

        own, wanted = self.links(), np.sort([donor << 32 | patient for donor, patient in links])
        found: Array = wanted.take(wanted.searchsorted(own), mode="clip") == own
        return found

    def renumbered(self, donors: Sequence[int], patients: Sequence[int]) -> "Arcs":
        """The arcs from these donors to these patients, each of whom is now numbered by its place in these lists."""
        further = [name for name in self.columns if name not in ("donor", "patient")]
        if isinstance(givers := self.columns["donor"], list):
            places = list(map(dict(zip(patients, count())).get, self.listed("patient"), repeat(-1)))
            rows: list[int] = []
            numbers: list[int] = []
            for number, giver in enumerate(donors):
                own = sorted(range(bisect_left(givers, giver), bisect_left(givers, giver + 1)), key=places.__getitem__)
                rows += own[bisect_left(own, 0, key=places.__getitem__) :]
                numbers += [number] * (len(rows) - len(numbers))
            kept = {name: list(map(self.listed(name).__getitem__, rows)) for name in further}
            return Arcs(donor=numbers, patient=list(map(places.__getitem__, rows)), **kept)
        import numpy as np

        from kegsim.game.arrays import places_in, ranges

        wanted = np.array(donors, dtype=self["donor"].dtype)
        found, donor = ranges(self["donor"].searchsorted(wanted), self["donor"].searchsorted(wanted, "right"))
        patient = places_in(patients, self["patient"].take(found))
        order = (patient >= 0).nonzero()[0]
        order = order.take((donor << 32 | patient).take(order).argsort())
        rest = {name: self[name].take(found.take(order)) for name in further}
        return Arcs(donor=donor.take(order), patient=patient.take(order), **rest)

    def links(self) -> "Array":
        """One number for each arc's donor and patient."""
        links: Array = self["donor"].astype("int64") << 32 | self["patient"]
        return links

    def keeping(self, rows: "Array") -> "Arcs":
        return Arcs(**{name: self[name][rows] for name in self.columns})
