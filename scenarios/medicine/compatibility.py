"""What decides whether a donor can give to a patient, and the arcs that follow from it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_

import numpy as np
from numpy.typing import NDArray

from kegsim.scenarios.medicine import hla
from kegsim.scenarios.medicine.facts import DonorFacts, PatientFacts

Matrix = NDArray[np.bool_]


def _union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


def within_limits(donors: Sequence[DonorFacts], patients: Sequence[PatientFacts]) -> Matrix:
    """Whether each donor, by row, is within each patient's limits. One who was not measured is not."""
    allowed = np.ones((len(donors), len(patients)), dtype=np.bool_)
    measures = {
        quantity: np.array([dict(donor.measures).get(quantity, np.nan) for donor in donors])
        for quantity in {limit.quantity for patient in patients for limit in patient.limits}
    }
    for column, patient in enumerate(patients):
        for quantity, least, most in patient.limits:
            allowed[:, column] &= (least <= measures[quantity]) & (measures[quantity] <= most)
    return allowed


def compatible(donors: Sequence[DonorFacts], patients: Sequence[PatientFacts]) -> Matrix:
    """Whether each donor, by row, can give to each patient, by her blood group, her typing and the patient's limits.

    It knows nothing of who is paired with whom, so it serves copies of people as well as the people themselves.
    """
    of_group: dict[str | None, int] = defaultdict(int)
    marked: dict[str, int] = defaultdict(int)
    for row, donor in enumerate(donors):
        of_group[donor.blood] |= (bit := 1 << row)
        for mark in hla.exposed(donor.typing):
            marked[mark] |= bit
    antibodies = {name for patient in patients for name in patient.antibodies}
    ruled_out = {name: _union(marked[mark] for mark in hla.targets(name)) for name in antibodies}
    size = (len(donors) + 7) // 8
    masks = b"".join(
        (_union(of_group[g] for g in p.groups) & ~_union(ruled_out[a] for a in p.antibodies)).to_bytes(size, "little")
        for p in patients
    )
    packed = np.frombuffer(masks, dtype=np.uint8).reshape(len(patients), size)
    matrix: Matrix = np.unpackbits(packed, axis=1, count=len(donors), bitorder="little").T.view(np.bool_)
    return matrix & within_limits(donors, patients)
