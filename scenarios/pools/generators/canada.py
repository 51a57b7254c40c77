"""The two Canadian generators. docs/generators.md gives the figures' sources."""

from collections.abc import Mapping
from random import Random

from kegsim.game.errors import InputError
from kegsim.game.market import BLOOD_GROUPS, CPRA_BANDS, blood_allows
from kegsim.scenarios.pools.generators.base import Generator, Profile, Shares
from kegsim.scenarios.schema.pool import PoolSettings

PROVINCES = {
    "Ontario": 428.0,
    "British Columbia & Yukon": 284,
    "Alberta": 133,
    "Quebec": 123,
    "Manitoba": 53,
    "Saskatchewan": 32,
    "Nova Scotia": 30,
    "New Brunswick": 27,
    "Newfoundland and Labrador": 18,
    "Prince Edward Island": 4,
}
CANADIAN_BLOOD = {"O": 0.46, "A": 0.42, "B": 0.09, "AB": 0.03}
# The last band's share is published; the others are fitted to the density of the paper's instances.
BANDS_2009 = (0.01, 0.82, 0.025, 0.005, 0.14)
BANDS_2013 = (0.02, 0.40, 0.04, 0.01, 0.53)
# A public simulator's shares among all candidates, before those with a compatible donor are dropped.
CANDIDATE_BANDS = {"0": 0.24, "1-50": 0.29, "51-94": 0.24, "95-96": 0.10, "97-100": 0.13}
# The share of arrivals in the last band, from benchmarks/fit_canada.py.
HARDEST_ARRIVALS = 0.393


def _incompatible(band: str, blood: Mapping[str, float]) -> dict[tuple[str, float, str], float]:
    """For each patient's group, cPRA and donor's group: its chance within the band, and of being incompatible."""
    lowest, _, highest = band.partition("-")
    return {
        (patient, float(cpra), donor): blood[patient]
        * blood[donor]
        * (cpra / 100 if blood_allows(donor, patient) else 1)
        for cpra in range(int(lowest), int(highest or lowest) + 1)
        for patient in BLOOD_GROUPS
        for donor in BLOOD_GROUPS
    }


def arrival_bands(hardest: float) -> dict[str, float]:
    """The bands of arriving pairs: the last has this share, and the others share the rest as candidates do."""
    joining = {}
    for band in CPRA_BANDS[:-1]:
        kinds = _incompatible(band, CANADIAN_BLOOD)
        joining[band] = CANDIDATE_BANDS[band] * sum(kinds.values()) / len({cpra for _, cpra, _ in kinds})
    rest = (1 - hardest) / sum(joining.values())
    return {band: share * rest for band, share in joining.items()} | {CPRA_BANDS[-1]: hardest}


class Canada(Generator):
    """After Carvalho and Lodi (arXiv:1911.09207). The bands' shares are those of the pairs drawn."""

    population = CANADIAN_BLOOD
    players = PROVINCES

    def __init__(self, settings: PoolSettings) -> None:
        super().__init__(settings)
        bands = settings.cpra or self._usual_bands()
        kinds = {band: _incompatible(band, self.blood) for band, share in bands.items() if share}
        if not all(sum(chances.values()) for chances in kinds.values()):
            raise InputError("with one blood group no pair of cPRA 0 is incompatible. Give cpra band 0 no share.")
        self._bands, self._kinds = Shares(bands), {band: Shares(chances) for band, chances in kinds.items()}

    def _usual_bands(self) -> dict[str, float]:
        progress = ((self.settings.year or 2013) - 2009) / 4
        yearly = [old + (new - old) * progress for old, new in zip(BANDS_2009, BANDS_2013, strict=True)]
        return dict(zip(CPRA_BANDS, yearly, strict=True))

    def candidate_cpra(self, rng: Random) -> float:
        lowest, _, highest = Shares(CANDIDATE_BANDS).draw(rng).partition("-")
        return float(rng.randint(int(lowest), int(highest or lowest)))

    def pair(self, rng: Random) -> Profile:
        patient, cpra, donor = self._kinds[self._bands.draw(rng)].draw(rng)
        return Profile((self.donor(rng, donor),), patient, cpra, self.patient_age(rng))


class CanadaRegistry(Canada):
    """Pairs as they arrive at the Canadian programme. They are easier to match than those who are left waiting."""

    def _usual_bands(self) -> dict[str, float]:
        return arrival_bands(HARDEST_ARRIVALS)
