"""Dynamic programming over exact covers: choose options so that each item is in exactly one.

Items are settled one at a time. A state says which of the unsettled items are already covered, so
the work depends on how many are open at once, not on the number of covers.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kegsim.game import budget

MAX_STATES = 30_000_000
_SLOTS = 62
_SKIP = -1

Array = NDArray[Any]


class TooWide(Exception):
    """The states would not fit in the memory allowed."""


@dataclass(frozen=True)
class _Layer:
    """Settles the item in slot `bit`: by one of its options, or by `_SKIP` if it is covered already."""

    bit: int
    moves: list[tuple[int, int]]


def _plan(options: Sequence[Sequence[int]]) -> list[_Layer]:
    """Settle next the item that leaves the fewest open."""
    pending: dict[int, set[int]] = {}
    for index, option in enumerate(options):
        for item in option:
            pending.setdefault(item, set()).add(index)
    linked = {item: {other for i in indices for other in options[i]} - {item} for item, indices in pending.items()}
    slot: dict[int, int] = {}

    def growth(item: int) -> tuple[float, int]:
        opened = sum(other not in slot for other in linked[item]) - (item in slot)
        progress = sum(1 / len(linked[other]) for other in linked[item])
        return opened - progress, item

    layers = []
    while pending:
        budget.spend(1e-6 * len(pending))
        near = {other for item in slot for other in (item, *linked[item])}
        item = min(near or pending, key=growth)
        for other in sorted({item, *linked[item]} - slot.keys()):
            slot[other] = min(set(range(len(slot) + 1)) - set(slot.values()))
        if len(slot) > _SLOTS:
            raise TooWide
        indices = sorted(pending.pop(item))
        moves = [(index, sum(1 << slot[other] for other in options[index])) for index in indices]
        layers.append(_Layer(1 << slot.pop(item), [(_SKIP, 0), *moves]))
        for other in linked.pop(item):
            linked[other].discard(item)
            pending[other].difference_update(indices)
    return layers


class _Diagram:
    """For each layer, the sorted states before it, each with its number of ways or its best weight.

    States whose weight is below `least` are dropped.
    """

    def __init__(
        self, options: Sequence[Sequence[int]], weights: Sequence[int] | None, max_states: int, least: int | None = None
    ) -> None:
        self.layers = _plan(options)
        self.states: list[Array] = [np.zeros(1, dtype=np.int64)]
        self.values: list[Array] = [np.full(1, int(weights is None), dtype=np.int64)]
        if weights is not None and sum(map(abs, [*weights, least or 0])) >= 2**62:
            self.values[0] = self.values[0].astype(object)
        for layer in self.layers:
            states, values = self.states[-1], self.values[-1]
            budget.spend(1e-4 + 1e-8 * len(states) * len(layer.moves))
            if weights is None and values.dtype != object and int(values.max()) * len(layer.moves) >= 2**62:
                values = values.astype(object)
            reached, worth = [], []
            room = max_states // (4 if values.dtype == object else 1)
            for option, mask in layer.moves:
                fits = states & layer.bit != 0 if option == _SKIP else states & mask == 0
                gain = weights[option] if weights and option != _SKIP else 0
                if least is not None:
                    fits &= values >= least - gain
                reached.append((states[fits] | mask) ^ layer.bit)
                worth.append(values[fits] + gain)
                if (room := room - 2 * len(reached[-1])) < 0:
                    raise TooWide
            merged = np.concatenate(reached)
            # Each part is sorted already, which the stable sort exploits.
            order = np.argsort(merged, kind="stable")
            merged = merged[order]
            starts = np.flatnonzero(np.r_[True, merged[1:] != merged[:-1]])
            combine = np.add if weights is None else np.maximum
            self.states.append(merged[starts])
            self.values.append(combine.reduceat(np.concatenate(worth)[order], starts))
            max_states -= len(starts) * (4 if values.dtype == object else 1)

    def before(self, depth: int, states: Array, mask: int) -> tuple[Array, Array, Array]:
        """Undo a move of layer `depth`: where that is possible, the earlier states and their values."""
        covered = states | self.layers[depth].bit
        known = self.states[depth]
        places = np.minimum(np.searchsorted(known, covered ^ mask), len(known) - 1)
        possible = (covered & mask == mask) & (known[places] == covered ^ mask)
        return possible, covered ^ mask, self.values[depth][places]


def _options_taken(taken: Array) -> list[list[int]]:
    return [[option for option in row if option != _SKIP] for row in taken.tolist()]


class Covers(_Diagram):
    """Counts the exact covers, of which there must be one, and numbers them."""

    def __init__(self, options: Sequence[Sequence[int]], max_states: int = MAX_STATES) -> None:
        super().__init__(options, None, max_states)
        self.count = int(self.values[-1][0])

    def numbered(self, numbers: Sequence[int]) -> list[list[int]]:
        """The options of the covers with these numbers, which run from 0 to below `count`."""
        left = np.array(numbers, dtype=self.values[-1].dtype)
        states = np.zeros(len(left), dtype=np.int64)
        taken = np.full((len(left), len(self.layers)), _SKIP)
        for depth in reversed(range(len(self.layers))):
            undecided, earlier = np.ones(len(left), dtype=bool), states.copy()
            for option, mask in self.layers[depth].moves:
                possible, previous, ways = self.before(depth, states, mask)
                possible &= undecided
                here = possible & (left < ways)
                taken[here, depth], earlier[here] = option, previous[here]
                undecided &= ~here
                left[possible & ~here] -= ways[possible & ~here]
            states = earlier
        return _options_taken(taken)


class _Steps(NamedTuple):
    """A layer's moves that lie on a best cover, sorted by the state `before`, with the covers that follow each."""

    before: Array
    after: Array
    option: Array
    onward: Array


class BestCovers:
    """Counts the heaviest exact covers, and numbers them. No part of one may weigh less than `least`."""

    def __init__(self, options: Sequence[Sequence[int]], weights: Sequence[int], least: int, max_states: int) -> None:
        diagram = _Diagram(options, weights, max_states, least)
        self._options = len(options)
        self._steps: list[_Steps] = []
        states, best, onward = diagram.states[-1], diagram.values[-1], np.ones(1, dtype=object)
        for depth in reversed(range(len(diagram.layers))):
            budget.spend(5e-8 * len(states) * len(diagram.layers[depth].moves))
            parts = []
            for option, mask in diagram.layers[depth].moves:
                possible, previous, weight = diagram.before(depth, states, mask)
                rows = np.flatnonzero(possible & (weight + (0 if option == _SKIP else weights[option]) == best))
                parts.append((previous[rows], rows, np.full(len(rows), option), weight[rows]))
            columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
            previous, after, chosen, weight = (column[np.argsort(columns[0], kind="stable")] for column in columns)
            states, starts, before = np.unique(previous, return_index=True, return_inverse=True)
            self._steps.insert(0, _Steps(before, after, chosen, onward[after]))
            best, onward = weight[starts], np.add.reduceat(onward[after], starts)
        self.count: int = onward[0]

    def uses(self) -> list[int]:
        """For each option, how many of the covers have it."""
        ways, uses = np.ones(1, dtype=object), np.zeros(self._options + 1, dtype=object)
        for before, after, option, onward in self._steps:
            arriving, ways = ways[before], np.zeros(after.max() + 1, dtype=object)
            np.add.at(uses, option, arriving * onward)
            np.add.at(ways, after, arriving)
        return list(uses[:_SKIP])

    def numbered(self, numbers: Sequence[int]) -> list[list[int]]:
        """The options of the covers with these numbers, which run from 0 to below `count`."""
        left, states = np.array(numbers, dtype=object), np.zeros(len(numbers), dtype=np.int64)
        taken = np.full((len(numbers), len(self._steps)), _SKIP)
        for depth, (before, after, option, onward) in enumerate(self._steps):
            firsts = np.cumsum(onward) - onward
            left = left + firsts[before.searchsorted(states)]
            moves = firsts.searchsorted(left, "right") - 1
            left, states, taken[:, depth] = left - firsts[moves], after[moves], option[moves]
        return _options_taken(taken)


def heaviest_covers(
    options: Sequence[Sequence[int]], weights: Sequence[int], how_many: int, max_states: int = MAX_STATES
) -> list[list[int]]:
    """The heaviest exact covers in order. The best completion of each part is known, so a beam is exact."""
    diagram = _Diagram(options, weights, max_states)
    states = np.zeros(1, dtype=np.int64)
    weight = np.zeros(1, dtype=diagram.values[0].dtype)
    taken = np.zeros((1, 0), dtype=np.int64)
    for depth in reversed(range(len(diagram.layers))):
        parts = []
        for option, mask in diagram.layers[depth].moves:
            possible, previous, best = diagram.before(depth, states, mask)
            rows = np.flatnonzero(possible)
            grown = weight[rows] + (0 if option == _SKIP else weights[option])
            parts.append((rows, np.full(len(rows), option), previous[rows], grown, grown + best[rows]))
        rows, chosen, states, weight, promise = (np.concatenate(column) for column in zip(*parts, strict=True))
        kept = np.argsort(-promise, kind="stable")[:how_many]
        states, weight, taken = states[kept], weight[kept], np.c_[taken[rows[kept]], chosen[kept]]
    return _options_taken(taken)
