"""Play a study's first rounds for a few seconds, to estimate its time and to meet any limit that would refuse it."""

import multiprocessing
import os
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from multiprocessing.connection import Connection
from statistics import fmean

from kegsim.game import limits
from kegsim.game.errors import InputError, at
from kegsim.scenarios.pools.population import populate
from kegsim.simulator.analysis.plugins import Named
from kegsim.simulator.model.setup import Run, run_seed
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.policies import RECORDS
from kegsim.simulator.study.workers import start_worker

_TRIAL_SECONDS = 4
_STARTING_SECONDS = 30
_TRUTHFUL_SECONDS = 10
_MOST_ROUNDS = 20
#: Runs of few rounds are tried in several replications, until they have played about this many.
_LEAST_ROUNDS = 5
#: These load on first use, and would otherwise be charged to every run.
_LIBRARIES = ("mesa", "highspy", "rustworkx", "ortools.sat.python.cp_model")


@dataclass(frozen=True)
class Estimate:
    """Seconds on one core for one replication of the whole study. `at_least` if some design finished no round."""

    seconds: float
    at_least: bool


def _rounds(runs: Sequence[Run], most: int) -> Iterator[int]:
    """Play these runs, and give the number of each round as it ends."""
    from kegsim.simulator.model.exchange_model import ExchangeModel

    for run in runs:
        with at(run):
            model = ExchangeModel(run)
            for number in range(1, min(run.point.scenario.rounds, most) + 1):
                model.step()
                yield number


def _play(trials: Sequence[Sequence[Run]], most: int, pipe: Connection, parent: int) -> None:
    """Play a round of each trial in turn. Say when a round starts, and when it ends."""
    start_worker(parent)
    try:
        for library in _LIBRARIES:
            import_module(library)
        playing = {trial: _rounds(runs, most) for trial, runs in enumerate(trials)}
        while playing:
            for trial, rounds in list(playing.items()):
                pipe.send((trial, None, 0))
                started = time.process_time()
                if (number := next(rounds, None)) is None:
                    del playing[trial]
                else:
                    pipe.send((trial, number, time.process_time() - started))
        pipe.send(None)
    except InputError as error:
        pipe.send(str(error))
    except Exception:  # A run that fails gives no estimate. The study itself reports the failure.
        pipe.close()


def _timed(
    trials: Sequence[Sequence[Run]], most: int, allowed: float
) -> tuple[dict[int, list[tuple[int, float]]], bool]:
    """For each trial, its rounds with their seconds; and whether each finished a round. Nothing if a run failed.

    They are played in another process, since a round cannot be broken off in this one.
    """
    context = multiprocessing.get_context("spawn")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_play, args=(trials, most, writer, os.getpid()), daemon=True)
    process.start()
    writer.close()
    timed: dict[int, list[tuple[int, float]]] = defaultdict(list)
    try:
        if not reader.poll(_STARTING_SECONDS):
            return {}, False
        deadline, trial, since = time.monotonic() + allowed, 0, time.monotonic()
        while reader.poll(max(deadline - time.monotonic(), 0)) and (message := reader.recv()):
            if isinstance(message, str):
                raise InputError(message)
            (trial, number, seconds), since = message, time.monotonic()
            if number:
                timed[trial].append((number, seconds))
        complete = len(timed) == len(trials)
        if trial not in timed:
            timed[trial].append((1, time.monotonic() - since))
        return timed, complete
    except EOFError:
        return {}, False
    finally:
        process.kill()
        process.join()
        reader.close()


def _seconds_a_run(timed: Sequence[tuple[int, float]], rounds: int) -> float:
    """The first round also draws the pool and plays the warm-up, so the others are timed apart."""
    first, later = ([seconds for number, seconds in timed if (number == 1) == wanted] for wanted in (True, False))
    return fmean(first) + (rounds - 1) * fmean(later or first)


def _truthful(run: Run) -> Run:
    """The run without its searches, which reaches the design's own limits at once."""
    point = replace(run.point, scenario=run.point.scenario.model_copy(update=dict.fromkeys(RECORDS, False)))
    return replace(run, point=point, switched=dict.fromkeys(range(len(point.players)), Named("truthful")))


def require_few_arcs(plan: Plan) -> None:
    """Refuse a study in which those who arrive for one round have too many arcs among themselves."""
    for point in plan.points:
        population = populate(point.scenario, point.source, run_seed(point.scenario, 1))
        rounds = [(round, pairs) for round, pairs in population.newcomers.items() if round <= point.scenario.all_rounds]
        pairs = max(
            ([p for p in pairs if population.leaves[p] >= round] for round, pairs in rounds), key=len, default=[]
        )
        if len(donors := population.everyone.serving(pairs)) * len(pairs) > limits.ARCS:
            with plan.origin.at("pool"):
                limits.require(len(population.find_arcs(donors, pairs)), limits.ARCS, "arcs")


def estimate(plan: Plan) -> Estimate | None:
    """From every design at the first, the middle and the last swept point. None if the trial gave nothing."""
    points = {0, len(plan.points) // 2, len(plan.points) - 1}
    # Quick runs go first, so that a slow one does not keep them from being timed.
    tried = [run for run in plan.runs(range(1, 2)) if run.key[0] in points][::-1]
    trials = [
        [plan.run(run.key[0], run.key[1], r + 1) for r in range(-(-_LEAST_ROUNDS // run.point.scenario.rounds))]
        for run in tried
    ]
    timed, complete = _timed(trials, _MOST_ROUNDS, _TRIAL_SECONDS)
    if timed and not complete:
        _timed([[_truthful(run)] for run in tried], 1, _TRUTHFUL_SECONDS)
    seconds = [_seconds_a_run(rounds, tried[trial].point.scenario.rounds) for trial, rounds in timed.items()]
    return Estimate(fmean(seconds) * plan.runs_a_replication, not complete) if seconds else None
