"""An estimate of the table of points: what an arrival of each class adds to a programme, beyond its own transplant."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, stdev

from kegsim.game import progress, streams
from kegsim.game.errors import InputError
from kegsim.game.exchanges import Matching, transplants
from kegsim.game.game import Game
from kegsim.game.market import Pool
from kegsim.game.masks import mask_of
from kegsim.mechanisms.points import DEFAULT_TABLE, class_of, require_classes
from kegsim.scenarios.schema.loading import ScenarioLike
from kegsim.simulator.model.crossmatching import Crossmatching
from kegsim.simulator.model.setup import Point, run_seed, single_run
from kegsim.simulator.model.warm_up import starting_list


@dataclass(frozen=True)
class ClassPoints:
    """`arrivals` is the mean in one run, and `margin` is the 95% margin of `points` that the marginal product gives.

    A figure is None where too few of the class arrived or were matched.
    """

    arrivals: float
    chance_matched: float | None
    marginal_product: float | None
    points: float | None
    margin: float | None


class _Run:
    """Truthful `central`, while the centre overlooks a share of one class of arrivals. All else is drawn alike."""

    def __init__(self, point: Point, seed: int, thinned: str | None = None, share: float = 0) -> None:
        self._point, self._seed, self._thinned, self._share = point, seed, thinned, share
        #: The class of each pair or altruist that arrived after the first round, by id.
        self.arrived: dict[str, str] = {}
        self.overlooked: set[str] = set()
        self.matched: set[str] = set()
        self.transplants = 0
        self._waiting = waiting = starting_list(point, seed, Path.cwd())
        while waiting.round < point.scenario.rounds:
            pool = waiting.open_round()
            self._admit(pool)
            game = Game(pool, point.regime.rules, waiting.round_seed)
            tests = Crossmatching(game, point.scenario.failures, waiting.seed, game.seed)
            tests.run(self._best(game), lambda left: self._best(Game(left, point.regime.rules, waiting.round_seed)))
            self.transplants += transplants(tests.carried_out)
            self.matched.update(pool.pairs[pair].id for exchange in tests.carried_out for pair in exchange.pairs)
            waiting.close_round(tests.carried_out, tests.failed)

    def _admit(self, pool: Pool) -> None:
        require_classes(pool)
        for index, pair in enumerate(pool.pairs):
            if self._waiting.round > 1 and not pair.rounds_waited:
                self.arrived[pair.id] = kind = class_of(pool, index)
                if kind == self._thinned and streams.uniform(self._seed, "overlooked", pair.id) < self._share:
                    self.overlooked.add(pair.id)

    def _best(self, game: Game) -> Matching:
        out = mask_of(index for index, pair in enumerate(game.pool.pairs) if pair.id in self.overlooked)
        return game.best(game.welfare, taken=out)


def estimate_points(
    scenario: ScenarioLike, replications: int | None = None, share: float = 0.25
) -> dict[str, ClassPoints]:
    """For each class, from runs of the scenario's programme with and without a `share` of that class's arrivals."""
    point = single_run(scenario, "central", 1, None).point
    if not 0 < share <= 1:
        raise InputError(f"share is {share}. Use a number above 0 and up to 1.")
    seeds = [run_seed(point.scenario, number + 1) for number in range(replications or point.scenario.replications)]
    whole = _runs(point, seeds, "the whole programme")
    arrivals = Counter(kind for run in whole for kind in run.arrived.values())
    if not arrivals:
        raise InputError("nobody arrives after the first round. Give the scenario arrivals and more rounds.")
    matched = Counter(kind for run in whole for id, kind in run.arrived.items() if id in run.matched)
    table = dict.fromkeys(DEFAULT_TABLE, ClassPoints(0, None, None, None, None))
    for number, (kind, count) in enumerate(arrivals.items(), 1):
        thinned = _runs(point, seeds, f"class {number} of {len(arrivals)}, {kind}", kind, share)
        lost = [full.transplants - thin.transplants for full, thin in zip(whole, thinned, strict=True)]
        table[kind] = _class_points(count, matched[kind] / count, lost, [len(run.overlooked) for run in thinned])
    return table


def _runs(point: Point, seeds: Sequence[int], title: str, thinned: str | None = None, share: float = 0) -> list[_Run]:
    runs = []
    for number, seed in enumerate(seeds, 1):
        progress.say(f"replication {number} of {len(seeds)} is under way for {title}")
        runs.append(_Run(point, seed, thinned, share))
    return runs


def _class_points(arrivals: int, chance: float, lost: Sequence[int], overlooked: Sequence[int]) -> ClassPoints:
    from scipy.special import stdtrit

    runs = len(lost)
    product = sum(lost) / sum(overlooked) if any(overlooked) else None
    if product is None or not chance:
        return ClassPoints(arrivals / runs, chance, product, None, None)
    margin = None
    if runs > 1:
        residuals = [loss - product * count for loss, count in zip(lost, overlooked, strict=True)]
        margin = float(stdtrit(runs - 1, 0.975)) * stdev(residuals) / math.sqrt(runs) / fmean(overlooked) / chance
    # Runs that happen to agree say nothing about the margin.
    return ClassPoints(arrivals / runs, chance, product, (product - chance) / chance, margin or None)
