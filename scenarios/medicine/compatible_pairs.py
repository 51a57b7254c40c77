"""Pairs whose own donor could give to their patient. They join only for a better kidney."""

from dataclasses import replace

import numpy as np

from kegsim.game.arrays import Floats
from kegsim.game.errors import InputError, quoted
from kegsim.game.market import Pool
from kegsim.scenarios.medicine import graft

# Graft years that differ by less are equal but for rounding.
_ROUNDING = 1e-9


def graft_years_gained(pool: Pool) -> Floats:
    """For each arc, over the best of the patient's own donors."""
    gained: Floats = pool.column(graft.graft_years) - graft.own_graft_years(pool)[pool.arcs["patient"]]
    return gained


def only_better_kidneys(pool: Pool, min_gain: float) -> Pool:
    if not any(compatible := [pair.compatible for pair in pool.pairs]):
        return pool
    refused = np.array(compatible)[pool.arcs["patient"]] & (graft_years_gained(pool) <= min_gain + _ROUNDING)
    return replace(pool, arcs=pool.arcs.keeping(~refused))


def require_data(pool: Pool) -> None:
    """Each compatible patient must be able to judge a kidney, and to fall back on her own donor."""
    graft.require_ages(pool, "Add it, or set compatible_pairs.admit to false.")
    for donor in pool.donors:
        if len(donor.pairs) > 1 and any(pool.pairs[pair].compatible for pair in donor.pairs):
            raise InputError(f"donor {quoted(donor.id)} serves a compatible pair and another. Keep her for one.")
