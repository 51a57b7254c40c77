"""A pool file's arcs, found on demand, since a registry's people of ten years have too many to hold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kegsim.game import limits
from kegsim.game.arcs import Arcs
from kegsim.scenarios.history.facts import Offer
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
        return with_offers(RosterArcs(roster), source.offers)
    found = Crossmatch(seed).among(pool.pairs, pool.donors) if source.lacks_arcs else pool.arcs.between
    return with_offers(RosterArcs(roster, found) if roster else found, source.offers)


def outcomes_apart(source: Source) -> tuple[Source, dict[tuple[str, str], bool]]:
    """The file without the tests that it records, and whether each failed, by the ids of its donor and patient.

    Nobody may know those beforehand. A dated file's chance of 1 is such a record too, as in kep_solver's files.
    """
    pool, arcs = source.pool, source.pool.arcs
    failed: dict[tuple[int, int], bool] = {}
    if pool.has_dates and "failure" in arcs.columns:
        certain = arcs["failure"] == 1
        failed = dict.fromkeys(
            zip(arcs["donor"][certain].tolist(), arcs["patient"][certain].tolist(), strict=True), True
        )
        pool = replace(pool, arcs=arcs.with_columns(failure=np.where(certain, np.nan, arcs["failure"])))
    failed |= {(offer.donor, offer.patient): offer.failed for offer in _in_order(source.offers)}
    by_id = {(pool.donors[donor].id, pool.pairs[pair].id): outcome for (donor, pair), outcome in failed.items()}
    return replace(source, pool=pool, offers=()), by_id


def _in_order(offers: Sequence[Offer]) -> list[Offer]:
    return sorted(offers, key=lambda offer: (offer.day or 0, not offer.failed))


def with_offers(find: FindArcs, offers: Sequence[Offer]) -> FindArcs:
    """An arc that was offered is sure to fail, or sure not to, as its latest offer was."""
    if not offers:
        return find
    outcomes = {offer.donor << 32 | offer.patient: float(offer.failed) for offer in _in_order(offers)}
    offered, failed = map(np.array, zip(*sorted(outcomes.items()), strict=True))

    def with_outcomes(donors: Sequence[int], patients: Sequence[int]) -> Arcs:
        arcs = find(donors, patients)
        links = arcs["donor"].astype(np.int64) << 32 | arcs["patient"]
        at = offered.searchsorted(links).clip(max=len(offered) - 1)
        given = arcs["failure"] if "failure" in arcs.columns else np.nan
        return arcs.with_columns(failure=np.where(offered[at] == links, failed[at], given))

    return with_outcomes
