"""Play a study's first rounds for a few seconds, to estimate its time and to meet any limit that would refuse it."""

import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from itertools import zip_longest
from statistics import fmean

from kegsim.game import limits
from kegsim.game.errors import InputError, at
from kegsim.scenarios.pools.population import populate
from kegsim.simulator.analysis.plugins import Named
from kegsim.simulator.model.setup import Run, run_seed
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.policies import for_payoffs
from kegsim.simulator.study.workers import Processes

_TRIAL_SECONDS, _TRUTHFUL_SECONDS = 4, 10
#: Runs of few rounds are tried in several replications, until they have played about the least.
_LEAST_ROUNDS, _MOST_ROUNDS = 5, 20
#: These load on first use, and would otherwise be charged to every run.
_LIBRARIES = ("kegsim.simulator.model.exchange_model", "highspy", "rustworkx", "ortools.sat.python.cp_model")

#: The number and the seconds of each round that was played.
_Times = list[tuple[int, float]]


def _rounds(runs: Sequence[Run], most: int, times: _Times) -> Iterator[None]:
    from kegsim.simulator.model.exchange_model import ExchangeModel

    for run in runs:
        with at(run):
            for number in range(1, min(run.point.scenario.rounds, most) + 1):
                started = time.process_time()
                if number == 1:
                    model = ExchangeModel(run)
                model.step()
                times.append((number, time.process_time() - started))
                yield


def _play(trials: Sequence[Sequence[Run]], most: int, seconds: float) -> list[_Times]:
    """A round of each trial in turn, in a thread that is left behind when the time is up."""
    for library in _LIBRARIES:
        import_module(library)
    timed: list[_Times] = [[] for _ in trials]
    turns = zip_longest(*(_rounds(runs, most, times) for runs, times in zip(trials, timed, strict=True)))
    with suppress(TimeoutError):
        ThreadPoolExecutor(1).submit(list, turns).result(seconds)
    return list(map(list, timed))


def _timed(trials: Sequence[Sequence[Run]], most: int, seconds: float) -> list[_Times]:
    """In another process, since a round cannot be broken off in this one."""
    with Processes(1, killed=True) as process:
        try:
            return process.submit(_play, trials, most, seconds).result()
        except InputError:
            raise
        except (Exception, SystemExit):  # A run that fails gives no estimate. The study itself reports the failure.
            return []


def _seconds_a_run(times: _Times, rounds: int) -> float:
    """The first round also draws the pool and plays the warm-up, so the others are timed apart."""
    first, later = ([seconds for number, seconds in times if (number == 1) == wanted] for wanted in (True, False))
    return fmean(first) + (rounds - 1) * fmean(later or first)


def require_few_arcs(plan: Plan) -> None:
    """Refuse a study in which those who arrive for one round have too many arcs among themselves."""
    for point in plan.points:
        population = populate(point.scenario, point.source, run_seed(point.scenario, 1), plan.folder)
        rounds = range(1, point.scenario.all_rounds + 1)
        pairs = max(
            ([p for p in population.newcomers.get(r, ()) if population.leaves[p] >= r] for r in rounds), key=len
        )
        if len(donors := population.everyone.serving(pairs)) * len(pairs) > limits.ARCS:
            with plan.origin.at("pool"):
                limits.require(len(population.find_arcs(donors, pairs)), limits.ARCS, "arcs")


def estimate(plan: Plan) -> tuple[float, bool] | None:
    """Seconds a run, from the first, middle and last swept point; and whether every design finished a round."""
    points = {0, len(plan.points) // 2, len(plan.points) - 1}
    # Quick runs go first, so that a slow one does not keep them from being timed.
    tried = [setting for arm, setting in reversed(plan.settings.items()) if arm.point in points]
    rounds = [setting.run.point.scenario.rounds for setting in tried]
    trials = [[s.replicated(r + 1) for r in range(-(-_LEAST_ROUNDS // n))] for s, n in zip(tried, rounds, strict=True)]
    if not (timed := _timed(trials, _MOST_ROUNDS, _TRIAL_SECONDS)):
        return None
    if not (complete := all(timed)):
        timed[timed.index([])] = [(1, max(_TRIAL_SECONDS - sum(s for times in timed for _, s in times), 0))]
        # Without the provinces' searches, a round reaches the design's own limits at once.
        truthful = [[for_payoffs(s.run, [Named("truthful")] * len(s.run.behaviours))] for s in tried]
        _timed(truthful, 1, _TRUTHFUL_SECONDS)
    return fmean(_seconds_a_run(times, n) for times, n in zip(timed, rounds, strict=True) if times), complete
