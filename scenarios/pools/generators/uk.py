"""The generator of Delorme and others, "Improved instance generation for kidney exchange programmes", 2022.

The shares are in per cent, as kep_solver 4.0.2 has them.
"""

from collections.abc import Mapping, Sequence
from random import Random

from kegsim.game.market import BLOOD_GROUPS, blood_allows, cpra_band
from kegsim.scenarios.pools.generators.base import Generator, Profile, Shares
from kegsim.scenarios.schema.pool import PoolSettings

Range = tuple[float, float]

POPULATION = {"O": 44.0, "A": 42, "B": 10, "AB": 4}
PATIENTS = (62.93, 23.25, 11.19, 2.63)
ALTRUISTS = (49.30, 39.90, 9.39, 1.41)
DONORS_OF = {
    "O": (37.21, 48.99, 12.19, 1.61),
    "A": (27.83, 60.39, 9.07, 2.71),
    "B": (29.10, 27.19, 36.89, 6.82),
    "AB": (31.66, 42.71, 19.10, 6.53),
}
DONOR_COUNT = Shares({1: 91.12, 2: 7.69, 3: 1.05, 4: 0.14})
# Each range of cPRA, with its share among patients who have a donor of a suitable group, and among those who have none.
CPRA: dict[Range, tuple[float, float]] = {
    (0, 0): (4.346, 35.676),
    (1, 10): (0.635, 3.896),
    (10, 20): (0.267, 1.337),
    (20, 30): (0.602, 1.070),
    (30, 40): (0.836, 2.101),
    (40, 50): (1.070, 2.445),
    (50, 60): (2.173, 3.361),
    (60, 70): (2.909, 3.056),
    (70, 80): (3.912, 4.278),
    (80, 85): (2.574, 3.552),
    (85, 90): (3.076, 4.584),
    (90, 90): (1.137, 0.649),
    (91, 91): (1.070, 1.261),
    (92, 92): (1.571, 2.865),
    (93, 93): (3.176, 0.649),
    (94, 94): (1.906, 0.764),
    (95, 95): (1.973, 1.566),
    (96, 96): (2.407, 2.368),
    (97, 97): (5.349, 1.528),
    (98, 98): (9.295, 2.521),
    (99, 99): (18.021, 9.664),
    (100, 100): (31.695, 10.810),
}
CHANCE_AT_ZERO: Shares[Range] = Shares(
    {
        (0, 0): 18.907,
        (0, 0.01): 6.834,
        (0.01, 0.02): 7.745,
        (0.02, 0.03): 3.872,
        (0.03, 0.04): 2.050,
        (0.04, 0.1): 5.467,
        (0.1, 0.25): 5.923,
        (0.25, 0.5): 9.112,
        (0.5, 0.75): 14.123,
        (0.75, 1): 25.968,
    }
)
CHANCE_FROM_95 = (0.058, 0.053, 0.025, 0.015, 0.015, 0.012)


def _chance(rng: Random, cpra: float) -> float:
    """The chance that a donor of a suitable group is compatible."""
    if cpra == 0:
        return rng.uniform(*CHANCE_AT_ZERO.draw(rng))
    if cpra < 50:
        return 0.5651 - 0.33012 * cpra / 100
    return 0.6578 - 0.64194 * cpra / 100 if cpra < 95 else CHANCE_FROM_95[int(cpra) - 95]


def _in_bands(shares: Mapping[Range, float], bands: Mapping[str, float] | None) -> Shares[Range]:
    """The shares, scaled so that the scenario's bands get theirs."""
    if bands is None:
        return Shares(shares)
    band = {span: cpra_band(sum(span) / 2) for span in shares}
    total = {name: sum(share for span, share in shares.items() if band[span] == name) for name in bands}
    return Shares({span: share * bands[band[span]] / total[band[span]] for span, share in shares.items()})


class UnitedKingdom(Generator):
    """Patients may have several donors, and each patient has her own chance of a negative crossmatch."""

    population = POPULATION

    def __init__(self, settings: PoolSettings) -> None:
        super().__init__(settings)
        self.groups, self._patients = self._scaled(ALTRUISTS), self._scaled(PATIENTS)
        self._donors_of = {patient: self._scaled(shares) for patient, shares in DONORS_OF.items()}
        self._cpra_if_suited, self._cpra_otherwise = (
            _in_bands({span: shares[column] for span, shares in CPRA.items()}, settings.cpra) for column in (0, 1)
        )

    def _scaled(self, shares: Sequence[float]) -> Shares[str]:
        """Shares of blood groups, each scaled by how much commoner the group is here than in the UK."""
        return Shares({g: share * self.blood[g] / POPULATION[g] for g, share in zip(BLOOD_GROUPS, shares, strict=True)})

    def pair(self, rng: Random) -> Profile:
        patient = self._patients.draw(rng)
        groups = [self._donors_of[patient].draw(rng) for _ in range(DONOR_COUNT.draw(rng))]
        suited = any(blood_allows(group, patient) for group in groups)
        cpra = round(float(rng.uniform(*(self._cpra_if_suited if suited else self._cpra_otherwise).draw(rng))), 1)
        chance = _chance(rng, cpra)
        return Profile(tuple(self.donor(rng, group) for group in groups), patient, cpra, self.patient_age(rng), chance)
