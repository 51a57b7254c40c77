"""Choose a few of many improving exchanges, so that they spread over the pool."""

import numpy as np

from kegsim.game.arrays import Floats, Numbers

#: Choosing among a sample of this many does as well as choosing among all.
CANDIDATES = 2500
_GOLDEN_RATIO = 0.6180339887498949


def scattered(most: int, size: int) -> Numbers | slice:
    """Up to `most` of the positions below `size`, picked in a fixed way that keeps neighbours apart."""
    return (np.arange(most) * _GOLDEN_RATIO % 1 * size).astype(np.int64) if size > most else slice(None)


def best_for_each_pair(pairs: Numbers, gains: Floats, each: int) -> Numbers:
    """The positions of up to `each` good candidates for every pair. Candidate i has `pairs[:, i]` and a positive gain.

    The candidates are dealt into that many hands, and each hand gives its best for each pair. That needs no sorting.
    """
    places = np.arange(len(gains))
    ranks = (gains * (2**30 / gains.max())).astype(np.int64) << 32 | places
    best = np.zeros((pairs.max() + 1) * each, dtype=np.int64) - 1
    for slots in pairs * each + places % each:
        np.maximum.at(best, slots, ranks)
    chosen = np.zeros(len(gains), dtype=bool)
    chosen[best[best >= 0] & 2**32 - 1] = True
    return chosen.nonzero()[0]
