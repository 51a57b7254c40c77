"""What the generators share: how one pair or altruist is drawn."""

from abc import ABC, abstractmethod
from bisect import bisect
from collections.abc import Mapping
from itertools import accumulate
from random import Random
from typing import Generic, NamedTuple, TypeVar

from kegsim.game.errors import InputError, quoted
from kegsim.game.market import BLOOD_GROUPS, blood_allows
from kegsim.scenarios.pools.generators.draws import CoinToss, Crossmatch
from kegsim.scenarios.pools.players import Split, shares_of
from kegsim.scenarios.schema.pool import DonorAge, PatientAge, PoolSettings

Key = TypeVar("Key")

_YOUNGEST_PATIENT, _OLDEST_PATIENT = 2, 80


class Shares(Generic[Key]):
    """Draws a key in proportion to its share, with one number from the stream."""

    def __init__(self, shares: Mapping[Key, float]) -> None:
        self._keys, self._totals = list(shares), list(accumulate(shares.values()))

    def draw(self, rng: Random) -> Key:
        return self._keys[bisect(self._totals, rng.random() * self._totals[-1], 0, len(self._keys) - 1)]


#: The cPRA of patients at large, after Saidman and others (2006).
USUAL_CPRA = Shares({5.0: 0.7019, 45.0: 0.2, 90.0: 0.0981})


class DonorProfile(NamedTuple):
    blood: str | None = None
    age: float | None = None


class Profile(NamedTuple):
    """A pair or an altruist. `chance` is that of a negative crossmatch, where it is not 1 - cPRA."""

    donors: tuple[DonorProfile, ...] = (DonorProfile(),)
    blood: str | None = None
    cpra: float | None = None
    age: float | None = None
    chance: float | None = None


class Generator(ABC):
    """Draws one pair or altruist at a time. Arcs then follow from blood groups and cPRA.

    `groups` draws a blood group from the population, which is `pool.blood_groups` or else the class's own.
    """

    #: The players where the scenario names none. None stands for three equal ones.
    players: Split | None = None
    population: Mapping[str, float] = {"O": 0.4814, "A": 0.3373, "B": 0.1428, "AB": 0.0385}

    def __init__(self, settings: PoolSettings) -> None:
        self.settings = settings
        self.shares = shares_of(settings.players or self.players or sorted(settings.by_player) or 3)
        self.blood = settings.blood_groups or self.population
        self.groups = Shares(self.blood)
        self._donor_age = settings.donor_age or DonorAge()
        self._patient_age = settings.patient_age or PatientAge()

    @abstractmethod
    def pair(self, rng: Random) -> Profile:
        """One arriving pair. All chance must come from `rng`."""

    def checked(self, rng: Random, altruist: bool) -> Profile:
        drawn = self.altruist(rng) if altruist else self.pair(rng)
        if not (
            isinstance(drawn, Profile)
            and 1 <= len(drawn.donors) <= 26
            and all(donor.blood in BLOOD_GROUPS for donor in drawn.donors)
            and (altruist or (drawn.blood in BLOOD_GROUPS and 0 <= (drawn.cpra or 0) <= 100))
        ):
            raise InputError(
                f"{type(self).__name__} drew {quoted(drawn)}. Return a Profile with 1 to 26 donors, everyone's blood "
                "group (O, A, B or AB), and a cPRA from 0 to 100."
            )
        return drawn

    def candidate_cpra(self, rng: Random) -> float:
        """Among all patients who have a donor, whether or not she suits them."""
        return USUAL_CPRA.draw(rng)

    def compatible_pair(self, rng: Random) -> Profile:
        """Draws from the population until the donor suits the patient."""
        groups = Shares(self.blood)
        while True:
            patient, donor, cpra = groups.draw(rng), groups.draw(rng), self.candidate_cpra(rng)
            if blood_allows(donor, patient) and rng.random() >= cpra / 100:
                return Profile((self.donor(rng, donor),), patient, cpra, self.patient_age(rng))

    def arcs(self, seed: int, chances: Mapping[str, float]) -> Crossmatch | CoinToss:
        return Crossmatch(seed, chances)

    def donor(self, rng: Random, blood: str) -> DonorProfile:
        return DonorProfile(blood, _age(rng, self._donor_age, Crossmatch.youngest, Crossmatch.oldest))

    def patient_age(self, rng: Random) -> float:
        return _age(rng, self._patient_age, _YOUNGEST_PATIENT, _OLDEST_PATIENT)

    def altruist(self, rng: Random) -> Profile:
        return Profile((self.donor(rng, self.groups.draw(rng)),))


class RandomGraph(Generator):
    """The `random` generator, which knows nothing of medicine."""

    def arcs(self, seed: int, chances: Mapping[str, float]) -> CoinToss:
        return CoinToss(seed, 0.1 if self.settings.probability is None else self.settings.probability)

    def pair(self, rng: Random) -> Profile:
        return Profile()

    def checked(self, rng: Random, altruist: bool) -> Profile:
        return Profile()


def _age(rng: Random, ages: DonorAge | PatientAge, youngest: float, oldest: float) -> float:
    return float(min(max(round(rng.normalvariate(ages.mean, ages.sd)), youngest), oldest))
