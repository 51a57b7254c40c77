"""The chance that a selected transplant fails: the arcs' column `failure`."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from kegsim.game.errors import InputError
from kegsim.game.market import Pool
from kegsim.game.plugins import Registry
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


FAILURE_MODELS: Registry[FailureModel] = Registry("failure_model", FailureModel, {"constant": Constant})


def with_failure(pool: Pool, model: FailureModel) -> Pool:
    given = np.asarray(model.chances(pool))
    numbers = given.dtype.kind in "biuf" and given.shape in ((), (len(pool.arcs),))
    if not numbers or not np.all((given >= 0) & (given <= 1)):
        raise InputError(f"{type(model).__name__} must return a number from 0 to 1 for each arc, or one for all.")
    return replace(pool, arcs=pool.arcs.with_columns(failure=np.full(len(pool.arcs), given, dtype=float)))
