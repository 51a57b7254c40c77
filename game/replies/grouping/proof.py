"""Show, group by group, that no strategy is worth more than the target, or find the best that is.

Any largest packing bounds what the province gets from the agent; `settling.py` says how. It stays largest while the
province commits pairs that it does not use, so one packing settles all such strategies of a group. The others form
smaller groups, each of which commits one more pair.
"""

from collections import Counter
from functools import cached_property, partial

import numpy as np

from kegsim.game import budget, streams
from kegsim.game.arrays import Numbers
from kegsim.game.exchanges import Matching, transplants, used
from kegsim.game.masks import KeyBits, mask_of, members
from kegsim.game.replies.commitments import few_commitments
from kegsim.game.replies.grouping.bounds import DualBound
from kegsim.game.replies.grouping.groups import Groups, words_of
from kegsim.game.replies.grouping.keys import possible_keys
from kegsim.game.replies.grouping.repairing import Repairer
from kegsim.game.replies.grouping.settling import AnyTiesSettler, PessimisticSettler
from kegsim.game.replies.guessing import Guesser
from kegsim.game.replies.search import Choice, Method, Search

# A set of the province's pairs is held in one machine word.
_MOST_PAIRS = 62
# The most pairs that a first key holds. With few pairs to commit, all are watched and nothing is sampled.
_WATCHED = 26
_WATCHED_UNSAMPLED = 12
_SAMPLES = 16
_GUESSES = 40
# Groups are examined in batches that grow, so a deviation is found early and memory stays bounded.
_FIRST_BATCH = 30_000
_BATCH = 500_000
# New prices for the best case are sought only while this many groups remain.
_WORTH_PRICING = 2000


class Grouping(Method):
    def applies(self, search: Search) -> bool:
        counted = self.choice.game.plain_count and self.choice.answers_stand
        fits = search.avoid is None and self.choice.committable.bit_count() <= _MOST_PAIRS
        return counted and fits and not few_commitments(self.choice, self.cache)

    @cached_property
    def _proof(self) -> "GroupProof":
        return GroupProof(self.choice, self.cache.ties == "pessimistic")

    def run(self, search: Search) -> None:
        self._proof.run(search)


class GroupProof:
    """The proof for one choice. When the budget runs out it keeps its place, and the next `run` goes on from there."""

    def __init__(self, choice: Choice, pessimistic: bool) -> None:
        self.choice = choice
        self._committable = used(choice.internal)
        self._repairer = Repairer(choice)
        self._columns = columns = self._repairer.columns
        self._best_case = DualBound(self._repairer.home, self._repairer.abroad, columns.own)
        self._settler = (PessimisticSettler if pessimistic else AnyTiesSettler)(self._repairer)
        self._pessimistic = pessimistic
        self._rng = streams.stream("grouping", choice.player)
        self._samples: list[tuple[int, int]] = []
        self._guessed = False
        self._bits = KeyBits([])
        self._watched = 0
        self._keys, self._watched_sizes = np.zeros(0, dtype=np.int32), np.zeros(0, dtype=np.int8)
        self._unwatched_size = 0
        self._started = 0
        self._open: list[Groups] = []
        self._cleared = -1

    def run(self, search: Search) -> None:
        # Groups that were ruled out against a higher target may beat this one.
        if search.target < self._cleared:
            self._started, self._open = 0, []
        try:
            search.cap(self._best_case.tighten(0))
            while not search.settled:
                self._step(search)
        finally:
            self._cleared = search.target

    def _step(self, search: Search) -> None:
        """Do the next piece of work: sample packings, guess strategies, list the keys, then settle their groups."""
        many = self._committable.bit_count() > _WATCHED_UNSAMPLED
        if not self._samples or (many and self._guessed and len(self._samples) < _SAMPLES):
            share = 0.6 * len(self._samples) / _SAMPLES
            committed = mask_of(pair for pair in members(self._committable) if self._rng.random() < share)
            self._samples.append((committed, self._repairer.from_all_columns(committed)))
        elif many and not self._guessed:
            # The fewer the pairs, the sooner the groups themselves show a deviation.
            tries = min(_GUESSES, self._committable.bit_count() - _WATCHED_UNSAMPLED)
            Guesser(self.choice).guess(search, tries, partial(self._likely_answer, search))
            self._guessed = True
        elif not len(self._keys):
            self._list_keys(many)
        elif self._open:
            self._open[-1:] = self._split(self._open[-1], search)
        elif self._started < len(self._keys):
            batch = slice(self._started, self._started + min(_FIRST_BATCH + 3 * self._started, _BATCH))
            most = self._watched_sizes[batch].astype(np.int64) + self._unwatched_size
            self._open = [self._answered(self._promising(self._keys[batch].astype(np.int64), most, search))]
            self._started = batch.stop
        else:
            search.cap(search.target)

    def _likely_answer(self, search: Search, strategy: Matching) -> Matching:
        """The agent's answer to a guess. Under pessimistic ties, a largest packing of low penalty stands in for it."""
        committed, columns = used(strategy), self._columns
        if not self._pessimistic:
            return self.choice.answer(committed)
        packing = self._repairer.near(0, committed, self._repairer.size_bound.at(committed))
        if transplants(strategy) + (packing & columns.own).bit_count() > search.target:
            packing = self._repairer.from_all_columns(committed)
        return columns.matching(packing)

    def _list_keys(self, many: bool) -> None:
        """Choose the watched pairs, and list their keys.

        They are those that the sampled packings seldom do without. The most used take the highest bits.
        """
        offered: Counter[int] = Counter()
        wanted: Counter[int] = Counter()
        for committed, packing in self._samples:
            offered.update(members(self._committable & ~committed))
            wanted.update(members(self._committable & packing))
        loss = {pair: -self._repairer.size_bound.at(1 << pair) for pair in offered}
        ranked = sorted(offered, key=lambda pair: (-wanted[pair] / offered[pair], -loss[pair], pair))
        watched = [pair for pair in ranked if not many or 8 * wanted[pair] >= offered[pair]][:_WATCHED][::-1]
        self._bits, self._watched = KeyBits(watched + ranked[len(watched) :]), len(watched)
        self._columns.penalise(mask_of(ranked[len(watched) :]))
        self._unwatched_size = self._settler.at_home.tighten(0, mask_of(watched))
        self._keys, self._watched_sizes = possible_keys(self.choice.internal, watched)

    def _promising(self, keys: Numbers, most: Numbers, search: Search) -> Groups:
        """The groups of these keys that might beat the target, if the province chose the external exchanges too."""
        groups = Groups(keys, keys ^ 2**self._watched - 1, most, np.zeros((0, len(keys)), dtype=np.uint64))
        priced, misses = 0, 0
        while True:
            before = len(groups)
            if priced < len(self._best_case):
                bounds = self._best_case.over(self._bits.pairs, groups.committed, groups.free, since=priced)
                groups, priced = groups.take(np.flatnonzero(bounds > search.target)), len(self._best_case)
            misses = misses + 1 if 50 * (before - len(groups)) < before else 0
            if misses > 3 or len(groups) < _WORTH_PRICING:
                return groups
            index = self._rng.randrange(len(groups))
            self._best_case.tighten(
                self._bits.pairs_of(groups.committed[index]), self._bits.pairs_of(groups.free[index])
            )

    def _answered(self, groups: Groups) -> Groups:
        """Give each group a largest packing, by committing its watched pairs in turn and repairing after each.

        The keys are sorted, so those that begin alike share their first repairs.
        """
        levels, starts = [], groups.committed
        for bit in range(self._watched):
            shorter = starts & -2 << bit
            new = np.diff(shorter, prepend=-1) > 0
            levels.append((bit, starts, np.cumsum(new) - 1))
            starts = shorter[new]
        groups.words = words_of([self._samples[0][1]] * len(starts), self._columns.width // 64 + 1)
        for bit, starts, parents in reversed(levels):
            budget.spend(5e-8 * len(starts))
            level = Groups(starts, starts, starts, groups.words.take(parents, 1))
            self._repairer.repair_all(level, self._bits, bit)
            groups.words = level.words
        return groups

    def _split(self, groups: Groups, search: Search) -> list[Groups]:
        """Settle the strategies that avoid each group's packing, and return the groups of the other strategies."""
        budget.spend(1e-4 + 1e-7 * len(groups))
        self._settler.settle(groups, self._bits, search)
        rest, free = [], groups.free.copy()
        for bit, pair in enumerate(self._bits.pairs[self._watched :], self._watched):
            using = np.flatnonzero(groups.using(pair) & (free >> bit & 1 == 0))
            if len(using):
                more = groups.take(using)
                more.committed, more.free = more.committed | 1 << bit, free[using]
                bounds = self._best_case.over(self._bits.pairs, more.committed, more.free)
                more = more.take(np.flatnonzero(bounds > search.target))
                self._repairer.repair_all(more, self._bits, bit)
                rest.append(more)
                free[using] |= 1 << bit
        if not sum(map(len, rest)):
            return []
        joined = Groups.joined(rest)
        return [joined.take(part) for part in np.array_split(np.arange(len(joined)), 1 + len(joined) // _BATCH)]
