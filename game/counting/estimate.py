"""Estimate the number of maximum matchings, and sample them nearly uniformly.

Sequential Monte Carlo grows matchings one edge at a time. Matchings of size k + 1 number those of
size k times their mean number of free edges, over k + 1. The product of these means is an unbiased
estimate, and independent populations give its interval.
"""

import math
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from random import Random

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from kegsim.game.exchanges import Exchange

_POPULATIONS = 8
# About a second's worth of moves decides how many matchings a population holds.
_MOVES = 10_000_000


class Estimate:
    def __init__(self, edges: Sequence[Exchange], size: int, rng: Random) -> None:
        self.generator = np.random.default_rng(rng.getrandbits(64))
        vertices, ends = np.unique([edge.pairs for edge in edges], return_inverse=True)
        self.ends = ends.reshape(-1, 2)
        self.edge_at = dict(zip(map(tuple, self.ends.tolist()), edges, strict=True))
        # The last row and column stand for "unmatched".
        self.nobody = len(vertices)
        self.adjacent = np.zeros((self.nobody + 1, self.nobody + 1), dtype=bool)
        self.adjacent[self.ends[:, 0], self.ends[:, 1]] = self.adjacent[self.ends[:, 1], self.ends[:, 0]] = True
        self.mixing = min(20 + len(edges) // 2, 2000)

        particles = min(max(_MOVES // (size * self.mixing * _POPULATIONS), 64), 2048)
        while np.isinf(logs := self._grow(size, particles)).sum() > _POPULATIONS // 4:
            particles *= 2
        estimates = np.exp(logs - logs.max())
        self.count = Fraction(Decimal(float(logs.max()) + math.log(estimates.mean())).exp())
        error = estimates.std(ddof=1) / math.sqrt(_POPULATIONS) / estimates.mean()
        self.log_margin = float(stdtrit(_POPULATIONS - 1, 0.975) * error)

    def _grow(self, size: int, particles: int) -> NDArray[np.float64]:
        """The logarithm of each population's estimate. One that finds no free edge estimates 0."""
        mates = np.full((_POPULATIONS, particles, self.nobody + 1), self.nobody, dtype=np.int32)
        logs = np.zeros(_POPULATIONS)
        everyone = np.arange(particles)
        for grown in range(1, size + 1):
            for population in np.flatnonzero(np.isfinite(logs)):
                unmatched = mates[population] == self.nobody
                free = np.flatnonzero(unmatched[:, self.ends[:, 0]] & unmatched[:, self.ends[:, 1]])
                if not len(free):
                    logs[population] = -np.inf
                    continue
                logs[population] += math.log(len(free) / particles / grown)
                spaced = ((everyone + self.generator.random()) * len(free) / particles).astype(int)
                parents, added = np.divmod(free[spaced], len(self.ends))
                mates[population] = mates[population, parents]
                one, other = self.ends[added].T
                mates[population, everyone, one], mates[population, everyone, other] = other, one
            self._mix(mates.reshape(-1, self.nobody + 1), self.mixing)
        self.mates = mates[np.isfinite(logs)].reshape(-1, self.nobody + 1)
        return logs

    def _mix(self, mates: NDArray[np.int32], steps: int) -> None:
        """Slide an edge, move one elsewhere, or swap the ends of two. Each move is as likely as its reverse."""
        rows = np.arange(len(mates))
        for _ in range(steps):
            one, other = self.ends[self.generator.integers(len(self.ends), size=len(mates))].T
            left, right = mates[rows, one], mates[rows, other]
            free = (left == self.nobody) & (right == self.nobody)
            slides = (left == self.nobody) != (right == self.nobody)
            dropped = self.generator.integers(self.nobody, size=len(mates))
            partner = mates[rows, dropped]
            jumps = free & (partner != self.nobody)
            moves = (slides | jumps | self.adjacent[left, right]) & (self.generator.random(len(mates)) < 0.9)
            jumped = np.flatnonzero(moves & jumps)
            mates[jumped, dropped[jumped]] = mates[jumped, partner[jumped]] = self.nobody
            moved, one, other, left, right = rows[moves], one[moves], other[moves], left[moves], right[moves]
            mates[moved, left], mates[moved, right] = right, left
            mates[moved, one], mates[moved, other] = other, one

    def sample(self, how_many: int, rng: Random) -> list[list[Exchange]]:
        mates = self.mates[[rng.randrange(len(self.mates)) for _ in range(how_many)]]
        self._mix(mates, 400 + 10 * len(self.ends))
        return [[self.edge_at[ends] for ends in enumerate(row) if ends in self.edge_at] for row in mates.tolist()]
