"""What a roster says of each person, as small values that can be copied, pickled and compared."""

from dataclasses import dataclass
from typing import NamedTuple

#: The `facts` of a pool's people that graft years read. `sex` is male or female, and `hla_b` and `hla_dr` are antigens
#: with spaces between. A donor is `related` to her own patient.
PATIENT_HEALTH = ("sex", "body_weight", "hla_b", "hla_dr")
DONOR_HEALTH = ("egfr", "bmi", "systolic", "smoker", "black", "related", *PATIENT_HEALTH)


class Limit(NamedTuple):
    """The range of a donor's measure, such as her age, that a patient accepts. It includes its ends."""

    quantity: str
    least: float
    most: float


class DonorFacts(NamedTuple):
    """`typing` holds names in the form of `hla`, sorted. `measures` holds her age, and whatever else has limits."""

    blood: str | None = None
    typing: tuple[str, ...] = ()
    measures: tuple[tuple[str, float], ...] = ()


class PatientFacts(NamedTuple):
    """`groups` are the donors' blood groups that she accepts. An altruist's place holds one that accepts none."""

    groups: tuple[str, ...] = ()
    antibodies: tuple[str, ...] = ()
    typing: tuple[str, ...] = ()
    limits: tuple[Limit, ...] = ()


@dataclass(frozen=True)
class Roster:
    """The facts of a pool's donors and of its pairs' patients, in the pool's order.

    `barred` has, for each donor, the pairs to whom she cannot give whatever the facts: her own, and those with a
    positive crossmatch. With `typed` the facts give the arcs. Otherwise limits and bars only take arcs away.
    """

    donors: tuple[DonorFacts, ...]
    patients: tuple[PatientFacts, ...]
    barred: tuple[tuple[int, ...], ...]
    typed: bool
