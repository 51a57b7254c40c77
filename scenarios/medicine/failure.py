"""The chance that a selected transplant fails: the arcs' column `failure`."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from kegsim.game.errors import InputError, quoted
from kegsim.game.market import Pool
from kegsim.game.plugins import Registry
from kegsim.scenarios.schema.failures import Bands
from kegsim.scenarios.schema.settings import Probability


class FailureModel(ABC):
    """Gives each arc its chance of failing. The keyword arguments of `__init__` are its options."""

    @abstractmethod
    def chances(self, pool: Pool) -> ArrayLike:
        """A number from 0 to 1 for each arc, in the order of `pool.column`, or one for all. It must change nothing."""


class Constant(FailureModel):
    def __init__(self, probability: Probability = 0) -> None:
        self.probability = probability

    def chances(self, pool: Pool) -> ArrayLike:
        return self.probability


class ByCpra(FailureModel):
    """`bands` has the chance from each cPRA upwards."""

    def __init__(self, bands: Bands) -> None:
        self.edges, self.by_band = map(np.array, zip(*sorted(bands.items()), strict=True))

    def chances(self, pool: Pool) -> ArrayLike:
        needed = np.isnan(pool.arcs["failure"]) if "failure" in pool.arcs.columns else True
        cpra = pool.column("patient.cpra").astype(float)
        for pair in pool.arcs["patient"][np.isnan(cpra) & needed][:1]:
            raise InputError(
                f"failure by cPRA needs the column cpra, which is missing for {quoted(pool.pairs[pair].id)}. "
                "Add it, or give failures.probability."
            )
        chances: ArrayLike = self.by_band[self.edges.searchsorted(cpra, "right") - 1]
        return chances


FAILURE_MODELS: Registry[FailureModel] = Registry(
    "failure_model", FailureModel, {"constant": Constant, "by_cpra": ByCpra}
)


def with_failure(pool: Pool, model: FailureModel) -> Pool:
    """The pool's own figures come before the model's."""
    given = np.asarray(model.chances(pool))
    numbers = given.dtype.kind in "biuf" and given.shape in ((), (len(pool.arcs),))
    chances = np.full(len(pool.arcs), given if numbers else np.nan, dtype=float)
    if "failure" in pool.arcs.columns:
        chances = np.where(np.isnan(own := pool.arcs["failure"]), chances, own)
    if not np.all((chances >= 0) & (chances <= 1)):
        raise InputError(f"{type(model).__name__} must return a number from 0 to 1 for each arc, or one for all.")
    return replace(pool, arcs=pool.arcs.with_columns(failure=chances))


def after_passing(pool: Pool, links: Collection[tuple[int, int]]) -> Pool:
    """A donor and a patient who have passed their test are certain to pass it again."""
    if not links:
        return pool
    return replace(pool, arcs=pool.arcs.with_columns(failure=np.where(pool.arcs.among(links), 0, pool.arcs["failure"])))
