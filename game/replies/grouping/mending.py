"""Keep an external packing as large as can be while she commits one pair after another.

A packing is proved largest by meeting a ceiling. The change that freed a pair in one packing fits many
others, so it is remembered and tried on all of them at once.
"""

from bisect import insort
from typing import NamedTuple

import numpy as np

from kegsim.game import budget
from kegsim.game.exchanges import transplants, used
from kegsim.game.masks import members
from kegsim.game.replies.grouping.cases import Cases, words_of
from kegsim.game.replies.grouping.ceiling import Ceiling
from kegsim.game.replies.grouping.keys import KeyBits
from kegsim.game.replies.grouping.library import Library
from kegsim.game.replies.search import Choice

_ROUNDINGS = 8


class _Repair(NamedTuple):
    """It fits a packing that has all the exchanges `dropped` and none of the pairs `needed`."""

    dislike: int
    lost: int
    dropped: int
    needed: int
    change: int


class Mender:
    def __init__(self, choice: Choice) -> None:
        self.choice = choice
        game, committable = choice.game, used(choice.internal)
        resources = (committable | used(choice.external)).bit_length()
        patients = game.everyone & ~game.altruists & (1 << resources) - 1
        hers = game.pairs_of[choice.player] & patients
        self.library = Library(resources, patients, hers)
        dislikes = [2 * (hers >> pair & 1) + (committable >> pair & 1) for pair in range(resources)]
        self.ceiling = Ceiling(choice.external, committable, patients, dislikes)
        self._repairs: dict[tuple[int, int], list[_Repair]] = {}

    def afresh(self, held: int) -> int:
        """A largest packing that avoids `held`, from all the external pieces."""
        return self._from_all(held, self.ceiling.tighten(held))

    def _from_all(self, held: int, bound: int) -> int:
        for _ in range(_ROUNDINGS):
            answer = self.ceiling.rounded(bound)
            if answer is not None and transplants(answer) == bound and not used(answer) & held:
                return self.library.learn(answer)
            self.ceiling.sharpen(bound)
            bound = self.ceiling.tighten(held)
        return self.library.learn(self.choice.answer(held))

    def near(self, packing: int, held: int, bound: int) -> int:
        """A largest packing that avoids `held`, from the library if it will do. None exceeds `bound`."""
        found = self.library.rounded(packing, held, bound)
        if found is None:
            lower = self.ceiling.tighten(held)
            found = self.library.rounded(packing, held, lower) if lower < bound else None
            if found is None:
                fresh = self._from_all(held, min(lower, bound))
                found = self.library.rounded(packing, held, self.library.size(fresh)) or fresh
        return found

    def free(self, cases: Cases, bits: KeyBits, bit: int) -> None:
        """Mend the cases that have come to hold this bit's pair, although their packings use it."""
        pair = bits.pairs[bit]
        hit = np.flatnonzero(cases.using(pair) & (cases.held & 1 << bit > 0))
        if not len(hit):
            return
        broken = cases.take(hit)
        sizes, lists = broken.count(self.library.patients), len(self.ceiling)
        spare = np.maximum(sizes - self.ceiling.over(bits.pairs, broken.held), 0)
        changes: list[int] = []
        chosen = np.empty(len(hit), dtype=np.intp)
        for exchange in members(self.library.users[pair]):
            waiting = np.flatnonzero(broken.using(exchange))
            group, allowed, priced = broken.take(waiting), spare[waiting], lists
            left = np.ones(len(waiting), dtype=bool)
            while remaining := np.count_nonzero(left):
                budget.spend(4e-5 + 6e-9 * len(left))
                if 3 * remaining < 2 * len(left) > 200:
                    kept = np.flatnonzero(left)
                    waiting, group, allowed, left = waiting[kept], group.take(kept), allowed[kept], left[kept]
                if priced < len(self.ceiling):
                    lower = self.ceiling.over(bits.pairs, group.held, since=priced)
                    allowed, priced = np.maximum(allowed, sizes[waiting] - lower), len(self.ceiling)
                first = int(left.argmax())
                held = bits.pairs_of(group.held[first])
                repair = self._repair(group.packing(first), pair, held, int(allowed[first]))
                fits = group.agree(repair.dropped | repair.needed, repair.dropped) & left & (allowed >= repair.lost)
                if needed_key := bits.key_of(repair.needed):
                    fits &= group.held & needed_key == 0
                fits[first] = True
                chosen[waiting[fits]] = len(changes)
                changes.append(repair.change)
                left &= ~fits
        cases.widen(self.library.width)
        for word, change in zip(cases.words, words_of(changes, len(cases.words)), strict=True):
            word[hit] ^= change[chosen]

    def _repair(self, packing: int, pair: int, held: int, allowed: int) -> _Repair:
        """A change to a largest packing that avoids `held`. It is known that none loses fewer than `allowed`."""
        library = self.library
        broken = packing & library.users[pair]
        known = self._repairs.setdefault((pair, broken), [])
        busy = packing | held
        for repair in known:
            if packing & repair.dropped == repair.dropped and repair.lost <= allowed and not repair.needed & busy:
                return repair
        bound = library.size(packing) - allowed
        mended = library.augmented(packing, held, bound, self.ceiling, self.ceiling.lowest(held)[1])
        if mended is None:
            mended = self.near(packing, held, bound)
        # Changes that are not tied to the broken exchange only make the repair fit fewer packings.
        nearer = library.packing(packing ^ library.linked(broken, packing ^ mended))
        if library.size(nearer) >= library.size(mended):
            mended = nearer
        repair = _Repair(
            library.dislike(mended) - library.dislike(packing),
            library.size(packing) - library.size(mended),
            packing & ~mended & ~library.pairs,
            mended & ~packing & library.pairs,
            packing ^ mended,
        )
        insort(known, repair)
        return repair
