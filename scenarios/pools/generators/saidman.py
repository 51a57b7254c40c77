"""The generator of Saidman, Roth, Sönmez, Ünver and Delmonico, Transplantation 81(5), 2006."""

from random import Random

from kegsim.game.market import blood_allows
from kegsim.scenarios.pools.generators.base import USUAL_CPRA, Generator, Profile

WIFE = 0.4090 * 0.4897
WIFE_ACCEPTS = 0.75


class Saidman(Generator):
    """Draws pairs from the population until one is incompatible. Its blood groups are the default ones."""

    def candidate_cpra(self, rng: Random) -> float:
        return self.settings.same_cpra or USUAL_CPRA.draw(rng)

    def pair(self, rng: Random) -> Profile:
        while True:
            patient, donor, cpra = self.groups.draw(rng), self.groups.draw(rng), self.candidate_cpra(rng)
            if rng.random() < WIFE and not self.settings.same_cpra:
                cpra = 100 - WIFE_ACCEPTS * (100 - cpra)
            if not blood_allows(donor, patient) or rng.random() < cpra / 100:
                return Profile((self.donor(rng, donor),), patient, cpra, self.patient_age(rng))
