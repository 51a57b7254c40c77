"""Transplants across blood groups, which need the patient to be treated first: the arcs' column `abo_incompatible`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from kegsim.game import streams
from kegsim.game.arrays import Array, Flags
from kegsim.game.market import BLOOD_GROUPS, Donor, Pair, Pool, blood_allows

#: A pair's fact: the blood groups that its patient accepts after treatment.
ACCEPTS = "abo_accepted"
#: By the LKDPI, such a graft lasts this long beside a compatible one.
PER_CENT_OF_WEIGHT = 71

_GROUPS = (*BLOOD_GROUPS, None)
_FORBIDS = np.array([[bool(d and p and not blood_allows(d, p)) for p in _GROUPS] for d in _GROUPS])


def willing(pair: Pair, donors: Sequence[Donor], negative: float, seed: int) -> Pair:
    """The pair of a patient who accepts treatment. `negative` is her chance of a negative crossmatch.

    If only blood keeps her from her own donor, treatment cannot overcome that donor's antigens, or she would not wait.
    """
    own = pair.blood or ""
    suited = (donor for donor in donors if streams.uniform(seed, "own crossmatch", donor.id) < negative)
    beyond = {antigen for donor in suited for antigen in donor.blood or ""} - {"O", *own}
    groups = tuple(group for group in BLOOD_GROUPS if not blood_allows(group, own) and beyond.isdisjoint(group))
    return replace(pair, facts={**pair.facts, ACCEPTS: groups})


def unsuited(pool: Pool, donors: Array, patients: Array) -> Flags:
    """For each of these donors and the patient at the same place, whether their groups are known and do not suit."""
    givers, takers = (np.array([_GROUPS.index(p.blood) for p in people], int) for people in (pool.donors, pool.pairs))
    found: Flags = _FORBIDS[givers[donors], takers[patients]]
    return found


def across_groups(pool: Pool) -> Flags:
    return unsuited(pool, pool.arcs["donor"], pool.arcs["patient"])


def ranked(pool: Pool, allow: bool) -> Pool:
    """With its ABO-incompatible arcs marked, which ranks them below the others, or else without them."""
    across = across_groups(pool)
    return replace(pool, arcs=pool.arcs.with_columns(abo_incompatible=across) if allow else pool.arcs.keeping(~across))
