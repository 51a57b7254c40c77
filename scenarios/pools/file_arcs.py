"""A pool file's arcs, found on demand, since a registry's people of ten years have too many to hold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from kegsim.game import limits
from kegsim.game.arcs import Arcs
from kegsim.scenarios.medicine.compatibility import Matrix, compatible, within_limits
from kegsim.scenarios.medicine.facts import Roster
from kegsim.scenarios.pools.formats.builder import Source
from kegsim.scenarios.pools.generators.draws import Crossmatch, FindArcs


@dataclass(frozen=True)
class RosterArcs:
    """The arcs that a roster allows: all of them, each with weight 1, or those among `candidates`."""

    roster: Roster
    candidates: FindArcs | None = None

    def _allowed(self, donors: Sequence[int], patients: Sequence[int]) -> Matrix:
        roster, column = self.roster, {pair: index for index, pair in enumerate(patients)}
        rule = compatible if roster.typed else within_limits
        allowed = rule([roster.donors[donor] for donor in donors], [roster.patients[pair] for pair in patients])
        for row, donor in enumerate(donors):
            for pair in column.keys() & roster.barred[donor]:
                allowed[row, column[pair]] = False
        return allowed

    def __call__(self, donors: Sequence[int], patients: Sequence[int]) -> Arcs:
        donors, patients = sorted(donors), sorted(patients)
        allowed = self._allowed(donors, patients)
        if self.candidates is not None:
            arcs = self.candidates(donors, patients)
            kept = allowed[np.searchsorted(donors, arcs["donor"]), np.searchsorted(patients, arcs["patient"])]
            return Arcs(**{name: arcs[name][kept] for name in arcs.columns})
        limits.require(int(np.count_nonzero(allowed)), limits.ARCS, "arcs")
        rows, columns = np.nonzero(allowed)
        giving, receiving = np.array(donors, np.int32)[rows], np.array(patients, np.int32)[columns]
        return Arcs(donor=giving, patient=receiving, weight=np.ones(len(rows), np.int64))


def arcs_of(source: Source, seed: int) -> FindArcs:
    """Gives the arcs between any of a file's donors and patients, by their positions in `source.pool`."""
    pool, roster = source.pool, source.roster
    if roster and roster.typed:
        return RosterArcs(roster)
    found = Crossmatch(seed).among(pool.pairs, pool.donors) if source.lacks_arcs else pool.arcs.between
    return RosterArcs(roster, found) if roster else found
