"""The generators: how one pair or altruist is drawn. docs/generators.md gives the figures' sources."""

from collections.abc import Mapping
from dataclasses import dataclass
from random import Random
from typing import TypeVar

from kegsim.game.errors import InputError
from kegsim.game.pool import BLOOD_GROUPS, CPRA_BANDS, blood_allows
from kegsim.scenarios.pools.generators.draws import CoinToss, Crossmatch
from kegsim.scenarios.pools.players import shares_of
from kegsim.scenarios.schema.pool import DonorAge, PoolSettings

Key = TypeVar("Key")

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

SAIDMAN_BLOOD = {"O": 0.4814, "A": 0.3373, "B": 0.1428, "AB": 0.0385}
SAIDMAN_CPRA = {5.0: 0.7019, 45.0: 0.2, 90.0: 0.0981}
SAIDMAN_WIFE = 0.4090 * 0.4897
SAIDMAN_WIFE_ACCEPTS = 0.75


def pick(rng: Random, shares: Mapping[Key, float]) -> Key:
    return rng.choices(list(shares), list(shares.values()))[0]


@dataclass(frozen=True)
class Profile:
    patient_blood: str | None = None
    cpra: float | None = None
    donor_blood: str | None = None
    donor_age: float | None = None


class Generator:
    """The `random` generator, which knows nothing of medicine."""

    def __init__(self, settings: PoolSettings) -> None:
        self.settings = settings
        self.shares = shares_of(settings.players or 3)

    def arcs(self, seed: int) -> Crossmatch | CoinToss:
        return CoinToss(seed, 0.1 if self.settings.probability is None else self.settings.probability)

    def pair(self, rng: Random) -> Profile:
        return Profile()

    def altruist(self, rng: Random) -> Profile:
        return Profile()


class Medical(Generator):
    population: Mapping[str, float]

    def __init__(self, settings: PoolSettings) -> None:
        super().__init__(settings)
        self.blood = settings.blood_groups or self.population
        self.ages = settings.donor_age or DonorAge()

    def arcs(self, seed: int) -> Crossmatch:
        return Crossmatch(seed)

    def age(self, rng: Random) -> float:
        age = round(rng.normalvariate(self.ages.mean, self.ages.sd))
        return float(min(max(age, Crossmatch.youngest), Crossmatch.oldest))

    def altruist(self, rng: Random) -> Profile:
        return Profile(donor_blood=pick(rng, self.blood), donor_age=self.age(rng))


class Canada(Medical):
    """After Carvalho and Lodi (arXiv:1911.09207). The bands' shares are those of the pool itself."""

    population = CANADIAN_BLOOD

    def __init__(self, settings: PoolSettings) -> None:
        super().__init__(settings)
        self.shares = shares_of(settings.players or PROVINCES)
        progress = ((settings.year or 2013) - 2009) / 4
        yearly = [old + (new - old) * progress for old, new in zip(BANDS_2009, BANDS_2013, strict=True)]
        self.bands = settings.cpra or dict(zip(CPRA_BANDS, yearly, strict=True))
        self.incompatible = {band: self._incompatible(band) for band, share in self.bands.items() if share}

    def _incompatible(self, band: str) -> dict[tuple[str, float, str], float]:
        """How likely each kind of pair in a band is, given that its own donor cannot give."""
        lowest, _, highest = band.partition("-")
        chances = {
            (patient, float(cpra), donor): self.blood[patient]
            * self.blood[donor]
            * (cpra / 100 if blood_allows(donor, patient) else 1)
            for cpra in range(int(lowest), int(highest or lowest) + 1)
            for patient in BLOOD_GROUPS
            for donor in BLOOD_GROUPS
        }
        if not sum(chances.values()):
            raise InputError("with one blood group no pair of cPRA 0 is incompatible. Give cpra band 0 no share.")
        return chances

    def pair(self, rng: Random) -> Profile:
        return Profile(*pick(rng, self.incompatible[pick(rng, self.bands)]), self.age(rng))


class Saidman(Medical):
    """Saidman, Roth, Sönmez, Ünver and Delmonico, Transplantation 81(5), 2006."""

    population = SAIDMAN_BLOOD

    def pair(self, rng: Random) -> Profile:
        while True:
            patient, donor, cpra = pick(rng, self.blood), pick(rng, self.blood), pick(rng, SAIDMAN_CPRA)
            if rng.random() < SAIDMAN_WIFE:
                cpra = 100 - SAIDMAN_WIFE_ACCEPTS * (100 - cpra)
            if not blood_allows(donor, patient) or rng.random() < cpra / 100:
                return Profile(patient, cpra, donor, self.age(rng))


def make_generator(settings: PoolSettings) -> Generator:
    return {"canada": Canada, "saidman": Saidman, "random": Generator}[settings.generator or "random"](settings)
