"""What provinces try out in pilot runs, and the belief that is fitted to it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from random import Random
from typing import NamedTuple

import numpy as np

from kegsim.agents.belief import FEW_PAIRS, TERMS, Belief, every_move, flags, net_worth
from kegsim.agents.own_list import OwnList, Window, receipts
from kegsim.agents.traits import TRAITS, shape_of, traits_of
from kegsim.game.arrays import Floats
from kegsim.game.exchanges import Matching, Move

#: Every move is tried only in rounds of at most this many pairs, where that is cheap.
_TINY_ROUND = 12
# A list and move met this often has a mean of its own.
_OFTEN = 12
# How many observations' worth of doubt pulls each weight towards 0.
_RIDGE = 1.0


class Trial(NamedTuple):
    """How a move differed from being truthful: in the pairs kept back, their receipts at home, and real receipts."""

    kept: Floats
    at_home: Floats
    real: Floats
    shape: int | None


@dataclass
class Lesson:
    """One province's list in one round of a pilot run. `fates` says what became of each pair that was left waiting."""

    ids: list[str]
    traits: Floats
    altruists: Floats
    proposed: Floats
    rounds_left: int
    everyone: int
    if_truthful: Floats
    trials: list[Trial]
    #: By the pair's number: the rounds that the pilot still ran, and whether the pair was served in them.
    fates: dict[int, tuple[int, bool]] = field(default_factory=dict)


def lesson(window: Window, played: Move, outcome: Callable[[Move], Matching], everyone: int, rng: Random) -> Lesson:
    """Try moves against the other provinces' real ones. `outcome` and `played` are in terms of the whole round."""
    own, played = window.own, window.inward(played)
    tiny = everyone <= _TINY_ROUND and len(own.game.owner) <= FEW_PAIRS

    def effects(move: Move) -> tuple[Floats, Floats, Floats]:
        real = window.receipts(outcome(window.outward(move)))
        return flags(own, own.kept(move)), receipts(own.game, own.at_home(move)), real

    truthful, trials = effects(own.truthful), []
    for move in dict.fromkeys([played, *(every_move(own) if tiny else _experiments(own, played, rng))]):
        if move != own.truthful:
            kept, at_home, real = (new - old for new, old in zip(effects(move), truthful, strict=True))
            trials.append(Trial(kept, at_home, real, shape_of(own, move) if tiny else None))
    ids, altruists = [pair.id for pair in own.game.pool.pairs], flags(own, own.game.altruists)
    return Lesson(ids, traits_of(own), altruists, truthful[0], own.rounds_left, everyone, truthful[2], trials)


def _experiments(own: OwnList, played: Move, rng: Random) -> Iterator[Move]:
    """Some exchanges of its own match run, and some of those that it kept."""
    for matching in own.among(own.game.everyone), own.at_home(played):
        if matching:
            yield own.keeping(tuple(rng.sample(matching, rng.randint(1, len(matching)))))
    if own.truthful.committed:
        yield own.keeping(tuple(exchange for exchange in own.truthful.committed if rng.random() < 0.5))


def _regression(rows: Sequence[Floats], targets: Sequence[float], width: int, unit: float = 1) -> Floats:
    """Ridge regression. Rounding keeps the last bits of a machine's arithmetic out of the provinces' choices."""
    table, wanted = np.array(rows).reshape(-1, width) / unit, np.array(targets) / unit
    return np.linalg.solve(table.T @ table + _RIDGE * np.eye(width), table.T @ wanted).round(6).astype(float)


def fitted(lessons: Sequence[Lesson], staying: float, usual_worth: float) -> Belief:
    """First each pair's chances, and then the gain of a move in terms of them."""
    offered = [(each, pair) for each in lessons for pair in np.flatnonzero(each.proposed == 0)]
    waited = [(each.traits[pair], *fate) for each in lessons for pair, fate in each.fates.items()]
    belief = Belief(
        now=_regression(
            [each.traits[p] for each, p in offered], [each.if_truthful[1, p] for each, p in offered], TRAITS
        ),
        later=_regression([row * (1 - staying**left) for row, left, _ in waited], [won for *_, won in waited], TRAITS),
        staying=staying,
        usual_worth=usual_worth,
        everyone=max(sum(each.everyone for each in lessons) / max(len(lessons), 1), 1),
    )
    rows, gains, by_shape = [], [], defaultdict(list)
    for each in lessons:
        prospects = belief.prospects(each.traits, each.rounds_left)
        terms = belief.pair_terms(each.traits, each.rounds_left, each.altruists, each.proposed)
        for trial in each.trials:
            row = [net_worth(trial.at_home, prospects), *(trial.kept @ terms)]
            rows.append(np.outer(belief.share(len(each.ids)), row).ravel())
            gains.append(net_worth(trial.real, prospects))
            if trial.shape is not None:
                by_shape[trial.shape].append(gains[-1])
    met = {shape: sum(found) / len(found) for shape, found in by_shape.items() if len(found) >= _OFTEN}
    return replace(belief, weights=_regression(rows, gains, 2 * TERMS, usual_worth).reshape(2, TERMS), met=met)
