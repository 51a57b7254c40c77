"""Every set of pairs that a province can match at home, each as the bits of one machine word."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kegsim.game import budget
from kegsim.game.arrays import Numbers, whole_numbers
from kegsim.game.exchanges import Exchange, Matching, usable
from kegsim.game.game import Game
from kegsim.game.masks import KeyBits, members
from kegsim.game.packing.packing import pack
from kegsim.game.replies.search import Choice, PlayerCache
from kegsim.game.scores import Question

Sets = NDArray[np.uint64]

MOST_SETS = 300_000
# Up to this many sets, going through their list is quicker than any other method.
FEW_SETS = 500
_MOST_EXCHANGES = 30_000


@dataclass(frozen=True, eq=False)
class Commitments:
    """The sets are keys by `bits`. `worth` is the most that each set gives the province at home."""

    game: Game
    player: int
    bits: KeyBits
    exchanges: list[Exchange]
    sets: Sets
    worth: Numbers

    @classmethod
    def of(cls, game: Game, player: int) -> "Commitments | None":
        """None if there are too many."""
        catalogue = game.matcher.engine(Question((), player)).catalogues.of(player)
        resources = members(catalogue.matchable(0))
        if catalogue.unlisted or len(catalogue.listed) > _MOST_EXCHANGES or len(resources) > 64:
            return None
        exchanges = sorted(map(catalogue.graph.exchange, catalogue.listed.columns()))
        bits = KeyBits(resources)
        worths: dict[int, int] = {}
        for exchange in exchanges:
            key = bits.key_of(exchange.mask)
            worths[key] = max(worths.get(key, 0), game.utility[player][exchange])
        found = _unions(worths)
        return None if found is None else cls(game, player, bits, exchanges, *found)

    @classmethod
    def cached(cls, choice: Choice, cache: PlayerCache) -> "Commitments | None":
        """Those of the province that chooses. They are listed once for all its choices."""
        if cls not in cache.by_class:
            cache.by_class[cls] = cls.of(choice.game, choice.player)
        found: Commitments | None = cache.by_class[cls]
        return found

    def key(self, mask: int) -> np.uint64:
        return np.uint64(self.bits.key_of(mask))

    def total(self, sets: Sets, by_resource: Numbers) -> Numbers:
        """For each set, the sum over its resources."""
        values = np.zeros(-(-len(self.bits.pairs) // 8) * 8, dtype=np.int64)
        values[: len(self.bits.pairs)] = by_resource[self.bits.pairs]
        by_byte = values.reshape(-1, 8) @ _BITS
        totals = np.zeros(len(sets), dtype=np.int64)
        for sums, byte in zip(by_byte, sets.astype("<u8").view(np.uint8).reshape(-1, 8).T, strict=False):
            totals += sums.take(byte)
        return totals

    def strategy(self, key: np.uint64, other_than: Matching | None) -> Matching | None:
        """The province's best matching of exactly this set, or None if `other_than` is the only one."""
        mask, utility = self.bits.pairs_of(key), self.game.utility[self.player]
        scores = [self.game.covering(mask), utility]
        within = usable(self.exchanges, ~mask)
        options = [pack(within, scores) or ()]
        if options[0] == other_than:
            options = [pack([e for e in within if e != dropped], scores) or () for dropped in options[0]]
        covering = [option for option in options if scores[0].total(option) == mask.bit_count()]
        return max(covering, key=utility.total, default=None)


def few_commitments(choice: Choice, cache: PlayerCache) -> bool:
    listed = Commitments.cached(choice, cache)
    return listed is not None and len(listed.sets) <= FEW_SETS


_BITS = np.arange(256) >> np.arange(8)[:, None] & 1


def _unions(worths: dict[int, int]) -> tuple[Sets, Numbers] | None:
    """Every union of disjoint keys with its highest worth, or None if there are too many."""
    left = np.array(list(worths), dtype=np.uint64)
    gains = whole_numbers(list(worths.values()))
    sets, worth = np.zeros(1, dtype=np.uint64), np.zeros(1, dtype=gains.dtype)
    while len(left):
        # At most one of the keys that share a pair is chosen. The busiest pair goes first, while the sets are few.
        bit = np.uint64(1) << np.uint64((left[:, None] >> np.arange(64, dtype=np.uint64) & 1).sum(0).argmax())
        now, open_sets = left & bit > 0, np.flatnonzero(sets & bit == 0)
        if np.count_nonzero(now) * len(open_sets) > 40 * MOST_SETS:
            return None
        key_at, set_at = np.nonzero(left[now][:, None] & sets[open_sets] == 0)
        budget.spend(1e-4 + 3e-9 * len(open_sets) * np.count_nonzero(now) + 6e-8 * (len(sets) + len(set_at)))
        sets = np.concatenate([sets, sets[open_sets[set_at]] | left[now][key_at]])
        worth = np.concatenate([worth, worth[open_sets[set_at]] + gains[now][key_at]])
        order = np.argsort(sets, kind="stable")
        firsts = np.flatnonzero(np.r_[True, sets[order][1:] != sets[order][:-1]])
        sets, worth = sets[order[firsts]], np.maximum.reduceat(worth[order], firsts)
        if len(sets) > MOST_SETS:
            return None
        left, gains = left[~now], gains[~now]
    return sets, worth
