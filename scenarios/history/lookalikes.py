"""The arcs among a registry's people and copies of them.

With HLA, or with a table that covers everyone, a copy has the arcs of its original. Where a file has no arcs, they are
drawn afresh. A table that covers only those who waited together has gaps, which are drawn at each patient's own rate.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kegsim.game import limits
from kegsim.game.arcs import Arcs
from kegsim.game.arrays import ranges
from kegsim.game.market import BLOOD_GROUPS, Pool, blood_allows, cpra_band
from kegsim.scenarios.pools.file_arcs import RosterArcs, arcs_of, with_offers
from kegsim.scenarios.pools.formats.builder import Source
from kegsim.scenarios.pools.generators.draws import Crossmatch, FindArcs, keys_of, uniforms

Positions = NDArray[np.intp]
Mask = NDArray[np.bool_]
_GROUPS = (*BLOOD_GROUPS, None)
_BLOOD_ALLOWS = np.array([[not (d and p) or blood_allows(d, p) for p in _GROUPS] for d in _GROUPS])


class Originals(NamedTuple):
    """For each pair and each donor of a forecast, its position in the file. The first `real` pairs are no copies."""

    pairs: list[int]
    donors: list[int]
    real: int


class Coverage:
    """For which donors and patients a table of arcs speaks. Methods take positions that numpy can broadcast."""

    def __init__(self, pool: Pool) -> None:
        self._pool, arcs = pool, pool.arcs
        self._starts = np.array([-math.inf if pair.arrival is None else pair.arrival for pair in pool.pairs])
        self._ends = np.array([math.inf if pair.departure is None else pair.departure for pair in pool.pairs])
        self._own = np.array([donor.pairs[0] for donor in pool.donors])
        self._gives = np.array([_GROUPS.index(donor.blood) for donor in pool.donors])
        self._takes = np.array([_GROUPS.index(pair.blood) for pair in pool.pairs])
        self._in_table = np.ones(len(pool.pairs), dtype=np.bool_)
        waiting = self._ends == math.inf
        #: Whether it has arcs only among those who still wait.
        self.only_waiting = bool(
            not waiting.all() and (waiting[self._own[arcs["donor"]]] & waiting[arcs["patient"]]).all()
        )
        if self.only_waiting:
            self._in_table = waiting
        some = np.arange(0, len(pool.donors), len(pool.donors) // 200 + 1)
        apart = 1 - self._met(some[:, None], np.arange(len(pool.pairs))).mean()
        #: Whether those who never met have arcs about as often as others.
        self.complete = not len(arcs) or bool(1 - self._met(arcs["donor"], arcs["patient"]).mean() >= apart / 2)

    def _met(self, donors: Positions, patients: Positions) -> Mask:
        givers = self._own[donors]
        met: Mask = (self._starts[givers] <= self._ends[patients]) & (self._starts[patients] <= self._ends[givers])
        met &= self._in_table[givers] & self._in_table[patients]
        return met

    def gaps(self, donors: Positions, patients: Positions) -> Mask:
        """Where blood groups allow an arc of which the table cannot tell."""
        gaps: Mask = self._possible(donors, patients) & ~self._met(donors, patients)
        return gaps

    def _possible(self, donors: Positions, patients: Positions) -> Mask:
        possible: Mask = _BLOOD_ALLOWS[self._gives[donors], self._takes[patients]] & (self._own[donors] != patients)
        return possible

    def chances(self) -> NDArray[np.float64]:
        """The share of donors who suit each patient. One further donor, at her cPRA band's rate, stands in for none."""
        pool, arcs, donors = self._pool, self._pool.arcs, np.arange(len(self._pool.donors))

        def told(donors: Positions, patients: Positions) -> Mask:
            return self._possible(donors, patients) & self._met(donors, patients)

        tried = np.array([told(donors, np.array([p])).sum() * (not pair.altruist) for p, pair in enumerate(pool.pairs)])
        found = np.bincount(arcs["patient"][told(arcs["donor"], arcs["patient"])], minlength=len(tried))
        bands = defaultdict(list)
        for index, pair in enumerate(pool.pairs):
            bands[None if pair.cpra is None else cpra_band(pair.cpra)].append(index)
        usual = np.full(len(tried), found.sum() / max(tried.sum(), 1))
        for band in bands.values():
            usual[band] = found[band].sum() / tried[band].sum() if tried[band].any() else usual[band]
        chances: NDArray[np.float64] = (found + usual) / (tried + 1) * [not pair.altruist for pair in pool.pairs]
        return chances


class _Inherited:
    """Each donor gives to each patient as their originals do. So no copy gives to a copy of her own patient."""

    def __init__(self, find: FindArcs, originals: Originals) -> None:
        self._find = find
        self.donors, self.pairs = np.array(originals.donors, np.intp), np.array(originals.pairs, np.intp)

    def __call__(self, donors: Sequence[int], patients: Sequence[int]) -> Arcs:
        arcs = self._find(
            *(np.unique(of[list(now)]).tolist() for of, now in ((self.donors, donors), (self.pairs, patients)))
        )
        for column, original_of, wanted in (("donor", self.donors, donors), ("patient", self.pairs, patients)):
            copies = np.array(sorted(wanted, key=original_of.__getitem__), np.int32)
            theirs = original_of[copies]
            places, rows = ranges(theirs.searchsorted(arcs[column]), theirs.searchsorted(arcs[column], "right"))
            limits.require(len(rows), limits.ARCS, "arcs")
            arcs = Arcs(**{name: arcs[name][rows] for name in arcs.columns} | {column: copies[places]})
        return Arcs.joined(arcs)


class _Filled:
    """The inherited arcs, with the gaps drawn. A drawn arc takes its other columns from one of the file's."""

    def __init__(self, known: _Inherited, coverage: Coverage, listed: Arcs, everyone: Pool, seed: int) -> None:
        self._known, self._coverage, self._listed, self._chances = known, coverage, listed, coverage.chances()
        self._donor_keys, self._keys = keys_of(seed, "donor", everyone.donors), keys_of(seed, "patient", everyone.pairs)

    def __call__(self, donors: Sequence[int], patients: Sequence[int]) -> Arcs:
        known, givers, targets = self._known(donors, patients), np.array(donors, np.int32), np.array(patients, np.int32)
        keys, originals = self._donor_keys[givers, None] + self._keys[targets], self._known.pairs[targets]
        gaps = self._coverage.gaps(self._known.donors[givers, None], originals)
        rows, columns = np.nonzero(gaps & (uniforms(keys) < self._chances[originals]))
        models = (uniforms(~keys[rows, columns]) * len(self._listed)).astype(np.intp)
        drawn = Arcs(**{name: self._listed[name][models] for name in self._listed.columns})
        drawn = drawn.with_columns(donor=givers[rows], patient=targets[columns])
        return Arcs.joined(known, drawn.without([*zip(known.listed("donor"), known.listed("patient"), strict=True)]))


def arcs_among(everyone: Pool, originals: Originals, source: Source, today: float, seed: int) -> FindArcs:
    """Offers up to `today` have settled their arcs, but say nothing of copies."""
    roster, inherited = source.roster, _Inherited(arcs_of(replace(source, offers=()), seed), originals)
    pair_at = {old: new for new, old in enumerate(originals.pairs[: originals.real])}
    donor_at = {old: new for new, old in enumerate(originals.donors) if everyone.donors[new].pairs[0] < originals.real}
    drawn: FindArcs | None = None
    if source.lacks_arcs:
        drawn = Crossmatch(seed).among(everyone.pairs, everyone.donors)
    elif not (roster and roster.typed) and not (coverage := Coverage(source.pool)).complete:
        drawn = _Filled(inherited, coverage, source.pool.arcs, everyone, seed)
    if drawn and roster:
        barred = (roster.barred[old] if donor_at.get(old) == new else () for new, old in enumerate(originals.donors))
        roster = replace(
            roster,
            donors=tuple(roster.donors[old] for old in originals.donors),
            patients=tuple(roster.patients[old] for old in originals.pairs),
            barred=tuple(tuple(pair_at[pair] for pair in own if pair in pair_at) for own in barred),
        )
        drawn = RosterArcs(roster, drawn)
    past = [
        offer._replace(donor=donor_at[offer.donor], patient=pair_at[offer.patient])
        for offer in source.offers
        if offer.donor in donor_at and offer.patient in pair_at and (offer.day is None or offer.day <= today)
    ]
    find = with_offers(drawn or inherited, [offer for offer in past if not offer.failed])
    failed = [(offer.donor, offer.patient) for offer in past if offer.failed]
    return lambda donors, patients: find(donors, patients).without(failed)
