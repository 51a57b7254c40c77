"""Run what a study's folder lacks, and store each run as it finishes."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Never

from tqdm import tqdm

from kegsim.simulator.model.setup import Run
from kegsim.simulator.study.batch import simulate
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.extras import require_extra
from kegsim.simulator.study.folders import claimed
from kegsim.simulator.study.identity import other_software, versions
from kegsim.simulator.study.long_game import LongGame
from kegsim.simulator.study.payoffs import Payoffs, Trial
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.policies import Policies
from kegsim.simulator.study.snapshot import Snapshot
from kegsim.simulator.study.store import Rows, Store
from kegsim.simulator.study.totals import Totals
from kegsim.simulator.study.workers import Failure, Processes

Results = Iterator[tuple[Run, Rows | Failure]]

#: Seconds between redraws of the bar while no run finishes: on a terminal, and in a log.
_TICK, _LOGGED_TICK = 1, 5


class Runner:
    """Makes batch after batch of runs on the same workers, under one progress bar."""

    def __init__(self, simulate_all: Callable[[Iterable[Run]], Results], bar: "tqdm[Never]") -> None:
        self._simulate_all = simulate_all
        self._bar = bar
        #: Each run that gave no result, in words, with the reason.
        self.failures: list[tuple[str, Failure]] = []

    def run(self, runs: Sequence[Run], save: Callable[[Run, Rows], None]) -> bool:
        """Make these runs, and hand each to `save` as it finishes. False if any failed."""
        self._bar.total = (self._bar.total or 0) + len(runs)
        if runs:
            self._bar.refresh()
        failed = []
        for run, result in self._simulate_all(runs):
            if isinstance(result, Failure):
                failed.append((run.key, str(run), result))
            else:
                save(run, result)
            self._bar.update()
        self.failures += [(name, failure) for _, name, failure in sorted(failed, key=lambda entry: entry[:2])]
        return not failed


@contextmanager
def _progress(shown: bool) -> Iterator["tqdm[Never]"]:
    """A bar whose clock goes on while long runs are under way."""
    interval, done = _TICK if sys.stderr and sys.stderr.isatty() else _LOGGED_TICK, threading.Event()
    with tqdm(total=0, unit="run", disable=not shown, smoothing=0, delay=0.01) as bar:

        def tick() -> None:
            while not done.wait(interval):
                bar.refresh()

        threading.Thread(target=tick, daemon=True).start()
        try:
            yield bar
        finally:
            done.set()


def _make(software: dict[str, str], code: Snapshot, run: Run) -> Rows | Failure:
    if other := other_software(software):
        return Failure(f"a worker's results could differ, as the study uses {other}. Install the same on both.", True)
    with code.in_use():
        return simulate(run)


@contextmanager
def _simulator(plan: Plan, workers: int | None, scheduler: str | None) -> Iterator[Callable[[Iterable[Run]], Results]]:
    make = partial(_make, versions(), plan.code)
    if scheduler:
        require_extra("cluster", "--scheduler")
        from kegsim.simulator.study import cluster

        with cluster.connected(scheduler) as client:
            yield partial(cluster.on_cluster, client, make)
    elif workers:
        with Processes(workers) as processes:
            yield partial(processes.map, make)
    else:
        yield lambda runs: ((run, make(run)) for run in runs)


def replicate(plan: Plan, store: Store, runner: Runner) -> None:
    """Make the replications of each look in turn, until every comparison is decided or a run fails."""
    totals, made = Totals(store), 0

    def save(run: Run, rows: Rows) -> None:
        store.save(run.key, rows)
        totals.add(run.key, rows)

    for look in plan.looks:
        if made:
            if all(difference.verdict != "unclear" for difference in Differences(totals).asked()):
                break
            store.replications = look
            store.write_manifest()
        missing = []
        for run in plan.runs(range(made + 1, look + 1)):
            if rows := store.load(run.key):
                totals.add(run.key, rows)
            else:
                missing.append(run)
        if not runner.run(missing, save):
            break
        made = look


def play_long_game(policies: Policies, store: Store, runner: Runner) -> None:
    """Make the runs that the dynamics ask for. A design stops at a run that fails, and the others go on."""

    def make(payoffs: Payoffs, trials: list[Trial]) -> None:
        runs = [policies.run(*trial.arm, trial.profile, trial.replication) for trial in trials]
        trial_of = {id(run): trial for run, trial in zip(runs, trials, strict=True)}
        runner.run(runs, lambda run, rows: payoffs.save(trial_of[id(run)], rows))

    LongGame(store, make)


@contextmanager
def execute(
    plan: Plan, folder: Path, workers: int | None, scheduler: str | None, progress: bool
) -> Iterator[tuple[Store, list[tuple[str, Failure]]]]:
    """Run what the folder lacks, and give its store and the failures. It stays locked for the caller to publish.

    With no `workers` and no `scheduler`, the runs are made in this process.
    """
    with ExitStack() as lock:
        with _simulator(plan, workers, scheduler) as simulate_all:
            store = lock.enter_context(claimed(folder, plan))
            with _progress(progress) as bar:
                runner = Runner(simulate_all, bar)
                replicate(plan, store, runner)
                if plan.policies and not runner.failures:
                    play_long_game(plan.policies, store, runner)
        yield store, runner.failures
