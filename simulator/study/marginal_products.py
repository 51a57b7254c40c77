"""An estimate of the table of points: what an arrival of each class adds to a programme, beyond its own transplant."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import fmean, stdev
from tempfile import TemporaryDirectory

from kegsim.agents.behaviours import Truthful
from kegsim.game import progress, streams
from kegsim.game.arcs import Arcs
from kegsim.game.errors import InputError
from kegsim.game.plugins import watching
from kegsim.mechanisms.central import Central
from kegsim.mechanisms.points import DEFAULT_TABLE, class_of, require_classes
from kegsim.scenarios.schema.loading import ScenarioLike
from kegsim.scenarios.schema.players import PlayerSettings
from kegsim.simulator.model.round import Programme
from kegsim.simulator.model.setup import Run, single_run
from kegsim.simulator.model.warm_up import starting_list
from kegsim.simulator.study.evaluation import Evaluator, Setting, progress_bar, working
from kegsim.simulator.study.snapshot import Snapshot
from kegsim.simulator.study.store import Rows, Runs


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


def _thinned(kind: str | None, share: float, run: Run) -> Rows:
    """All take part truthfully in every round, but a share of one class of arrivals has no arcs."""
    scenario, players = run.point.scenario.under({"leave_after": None}), len(run.point.players)
    waiting = starting_list(run.point, run.seed, run.folder).continued(scenario)
    population, everyone = waiting.population, waiting.population.everyone
    require_classes(everyone)
    arrived = {
        pair.id: class_of(pair, map(everyone.donors.__getitem__, everyone.donors_of[index]))
        for index, pair in enumerate(everyone.pairs)
        if scenario.warm_up + 1 < population.arrives[index] <= min(scenario.all_rounds, population.leaves[index])
    }
    drawn = (id for id in arrived if arrived[id] == kind and streams.uniform(run.seed, "overlooked", id) < share)
    overlooked = {everyone.position[id] for id in drawn}

    def find_arcs(donors: Sequence[int], patients: Sequence[int]) -> Arcs:
        giving = [donor for donor in donors if not overlooked.issuperset(everyone.donors[donor].pairs)]
        return population.find_arcs(giving, [patient for patient in patients if patient not in overlooked])

    waiting.population = replace(population, find_arcs=find_arcs)
    regime = replace(run.point.regime, joint_run_every=1, players=(PlayerSettings(),) * players)
    programme = Programme(waiting, regime, Central(), [Truthful() for _ in range(players)], judged=False)
    transplants, matched = 0, set[str]()
    for _ in range(scenario.rounds):
        log = programme.play_round()
        programme.stage.play.release()
        transplants += len(log.transplants)
        matched.update(log.pool.pairs[pair].id for exchange in log.carried_out for pair in exchange.pairs)
    return {
        "rounds": [{"transplants": transplants, "overlooked": len(overlooked)}],
        "arrivals": [{"class": arrived[id], "matched": id in matched} for id in arrived],
    }


def estimate_points(
    scenario: ScenarioLike, replications: int | None = None, share: float = 0.25, *, workers: int | None = None
) -> dict[str, ClassPoints]:
    """For each class, from runs of the scenario's programme with and without a `share` of that class's arrivals."""
    with watching((code := Snapshot()).add):
        run = single_run(scenario, "central", 1, None)
    if not 0 < share <= 1:
        raise InputError(f"share is {share}. Use a number above 0 and up to 1.")
    numbers = range(1, (replications or run.point.scenario.replications) + 1)
    made: dict[tuple[str, int], Rows] = {}
    with TemporaryDirectory() as folder, working(code, workers) as started, progress_bar(False) as bar:
        evaluator = Evaluator(Runs(Path(folder)), started, bar)

        def evaluate(kinds: Collection[str | None]) -> None:
            settings = [Setting(kind or "whole", run, partial(_thinned, kind, share)) for kind in kinds]
            progress.say(f"{len(made)} of {len(made) + len(settings) * len(numbers)} runs are made")
            for name, number, rows in evaluator.evaluate(settings, numbers):
                made[name, number] = rows
                progress.say(f"{len(made)} of {bar.total} runs are made")
            for name, failure in evaluator.failures:
                raise InputError(f"{name}: {failure.reason}")

        evaluate([None])
        arrived = [row for number in numbers for row in made["whole", number]["arrivals"]]
        if not (arrivals := Counter(row["class"] for row in arrived)):
            raise InputError("nobody arrives after the first round. Give the scenario arrivals and more rounds.")
        evaluate(arrivals)
    matched = Counter(row["class"] for row in arrived if row["matched"])
    table = dict.fromkeys(DEFAULT_TABLE, ClassPoints(0, None, None, None, None))
    for kind, count in arrivals.items():
        whole, thin = ([made[name, number]["rounds"][0] for number in numbers] for name in ("whole", kind))
        lost = [full["transplants"] - part["transplants"] for full, part in zip(whole, thin, strict=True)]
        table[kind] = _class_points(count, matched[kind] / count, lost, [part["overlooked"] for part in thin])
    return table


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
