"""How long a living donor's kidney is expected to last, by the LKDPI of Massie and others (2016).

The donor's age must be known. Any other column that a person lacks takes the value of a reference transplant, so the
years of a transplant depend on its two people alone.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from kegsim.game.arrays import Array, Floats
from kegsim.game.errors import InputError, quoted
from kegsim.game.market import Donor, Pair, Pool
from kegsim.scenarios.medicine import abo
from kegsim.scenarios.medicine.facts import DONOR_HEALTH, PATIENT_HEALTH

#: At a given creatinine, eGFR falls by this factor with each year of age (CKD-EPI 2021).
_EGFR_A_YEAR = 0.9938


def _numbers(people: Sequence[Pair | Donor], fact: str, unknown: Any = np.nan) -> Floats:
    known = np.array([person.facts.get(fact) for person in people], dtype=float)
    return np.where(np.isnan(known), unknown, known)


def _mismatches(pool: Pool, donors: Array, patients: Array, locus: str, unknown: int) -> Array:
    """The donor's antigens that the patient lacks."""
    codes: dict[str, int] = {}

    def both(people: Sequence[Pair | Donor]) -> Array:
        typed = ([codes.setdefault(name, len(codes)) for name in p.facts.get(locus, "").split()] for p in people)
        return np.array([(own[0], own[-1]) if own else (-1, -1) for own in typed], dtype=np.int16).reshape(-1, 2).T

    (first, second), own = both(pool.donors)[:, donors], both(pool.pairs)[:, patients]
    count = (first != own).all(axis=0).astype(int) + ((second != own).all(axis=0) & (second != first))
    return np.where((first < 0) | (own[0] < 0), unknown, count)


def require_ages(pool: Pool, cure: str = "Add it.") -> None:
    if ageless := [donor.id for donor in pool.donors if donor.age is None]:
        raise InputError(
            f"graft years need the column donor_age, which is missing for {len(ageless)} of the pool's "
            f"{len(pool.donors)} donors, such as {quoted(ageless[0])}. {cure}"
        )


def lkdpi(pool: Pool, donors: Array, patients: Array) -> Floats:
    """For each of these donors, giving to the patient at the same place. A donor is related only to her own patient."""
    require_ages(pool)
    givers, everyone = pool.donors, (pool.donors, pool.pairs)
    age = np.array([donor.age for donor in givers], dtype=float)
    of_donor = (
        1.85 * np.maximum(age - 50, 0)
        - 0.381 * _numbers(givers, "egfr", 100 * _EGFR_A_YEAR ** (age - 40))
        + 1.17 * _numbers(givers, "bmi", 25)
        + 0.44 * _numbers(givers, "systolic", 120)
        + 22.34 * _numbers(givers, "black", 0)
        + 14.33 * _numbers(givers, "smoker", 0)
    )
    male = [np.array([person.facts.get("sex") == "male" for person in people], dtype=bool) for people in everyone]
    relative = np.array([donor.pairs[0] if donor.facts.get("related") else -1 for donor in givers], dtype=int)
    weights = _numbers(givers, "body_weight")[donors] / _numbers(pool.pairs, "body_weight")[patients]
    index: Floats = (
        of_donor[donors]
        - 11.30
        - 21.68 * (male[0][donors] & male[1][patients])
        + 27.30 * abo.unsuited(pool, donors, patients)
        - 10.61 * (relative[donors] != patients)
        + 8.57 * _mismatches(pool, donors, patients, "hla_b", unknown=2)
        + 8.26 * _mismatches(pool, donors, patients, "hla_dr", unknown=1)
        - 50.87 * np.fmin(weights, 0.9)
    )
    return index


def years_between(pool: Pool, donors: Sequence[int] | Array, patients: Sequence[int] | Array) -> Floats:
    """The expected graft years for each of these donors, giving to the patient at the same place."""
    return 14.78 * np.exp(-0.01239 * lkdpi(pool, np.asarray(donors, dtype=int), np.asarray(patients, dtype=int)))


def graft_years(pool: Pool) -> Floats:
    """For each arc."""
    return years_between(pool, pool.arcs["donor"], pool.arcs["patient"])


def weighted(pool: Pool, every_graft: float | None = None) -> Pool:
    """With graft years for weights, to two decimals."""
    years = pool.column(graft_years) if every_graft is None else np.full(len(pool.arcs), every_graft)
    return replace(pool, arcs=pool.arcs.with_columns(weight=np.rint(100 * years).astype(np.int64)), scale=100)


def known_columns(pool: Pool) -> dict[str, tuple[int, int]]:
    """For each column of the index but the donor's age and kinship, how many people have it and how many should."""
    patients = [pair for pair in pool.pairs if not pair.altruist]
    roles: list[tuple[str, Sequence[Pair | Donor], Sequence[str]]] = [
        ("donor", pool.donors, [fact for fact in DONOR_HEALTH if fact != "related"]),
        ("patient", patients, PATIENT_HEALTH),
    ]
    return {
        f"{role}_{fact}": (sum(person.facts.get(fact) is not None for person in people), len(people))
        for role, people, facts in roles
        for fact in facts
    }


def own_graft_years(pool: Pool) -> Floats:
    """For each pair, with the best of its own donors, whether or not she can give to it. An altruist has NaN."""
    own = [(index, pair) for index, donor in enumerate(pool.donors) for pair in donor.pairs]
    donors, patients = np.array([link for link in own if not pool.pairs[link[1]].altruist], dtype=int).reshape(-1, 2).T
    best = np.full(len(pool.pairs), np.nan)
    np.fmax.at(best, patients, years_between(pool, donors, patients))
    return best
