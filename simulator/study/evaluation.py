"""The one way to make runs. Grids, precision, the long game and points only choose what to evaluate next."""

import sys
import threading
import time
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Never

from tqdm import tqdm

from kegsim.game import progress
from kegsim.game.errors import InputError
from kegsim.simulator.model.setup import Run
from kegsim.simulator.study.extras import require_extra
from kegsim.simulator.study.identity import other_software, versions
from kegsim.simulator.study.snapshot import Snapshot
from kegsim.simulator.study.store import Rows, Runs
from kegsim.simulator.study.workers import Failure, Processes

#: Seconds between redraws of the bar while no run finishes: on a terminal, and in a log.
_TICK, _LOGGED_TICK = 1, 5
#: Seconds after which a round counts as long, and between the lines that say so.
_LONG_ROUND = 15.0


def simulate(run: Run) -> Rows | Failure:
    from kegsim.simulator.model.exchange_model import ExchangeModel

    def tables() -> Rows:
        model = ExchangeModel(run)
        model.run_model()
        return model.recorder.tables()

    return guarded(tables)


def guarded(work: Callable[[], Rows]) -> Rows | Failure:
    try:
        return work()
    except InputError as error:
        return Failure(str(error), bad_input=True)
    except (Exception, SystemExit) as error:  # One failing run must not end the study.
        place = traceback.extract_tb(error.__traceback__)[-1]
        return Failure(f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})")


@dataclass(frozen=True)
class Setting:
    """What `work` makes of a run, in any replication. The `name` holds a digest of all that decides it."""

    name: str
    run: Run
    work: Callable[[Run], Rows | Failure] = simulate

    def replicated(self, replication: int) -> Run:
        return replace(self.run, key=(*self.run.key[:2], replication))


Job = tuple[Setting, int]
#: Gives each job with its result, in any order. The jobs of a batch start from the same list.
Workers = Callable[[Iterable[Sequence[Job]]], Iterable[tuple[Job, Rows | Failure]]]


def _make(software: dict[str, str], code: Snapshot, shown: bool, job: Job) -> Rows | Failure:
    if other := other_software(software):
        return Failure(f"a worker's results could differ, as the study uses {other}. Install the same on both.", True)
    run = job[0].replicated(job[1])
    with code.in_use(), _naming_long_rounds(run, shown):
        return job[0].work(run)


@contextmanager
def _naming_long_rounds(run: Run, shown: bool) -> Iterator[None]:
    """A run says which round it has begun. A line tells of a round that goes on, from the process that plays it."""
    latest, done = [("the set-up", time.monotonic())], threading.Event()

    def tell() -> None:
        while not done.wait(_LONG_ROUND):
            name, started = latest[0]
            if (seconds := time.monotonic() - started) >= _LONG_ROUND:
                tqdm.write(f"\r{run}: {name} has run for {seconds:.0f} s", file=sys.stderr)

    if shown:
        threading.Thread(target=tell, daemon=True).start()
    try:
        with progress.watched(lambda news: latest.__setitem__(0, (news.summary, time.monotonic()))):
            yield
    finally:
        done.set()


@contextmanager
def working(
    code: Snapshot, count: int | None = None, scheduler: str | None = None, shown: bool = False
) -> Iterator[Workers]:
    """A Dask cluster, or that many local processes, or else this process. Long rounds are `shown`, or not."""
    make = partial(_make, versions(), code, shown)
    if scheduler:
        require_extra("cluster", "--scheduler")
        from kegsim.simulator.study import cluster

        with cluster.connected(scheduler) as client:
            yield partial(cluster.on_cluster, client, make)
    elif count:
        with Processes(count) as processes:
            yield partial(processes.map, make)
    else:
        yield lambda batches: ((job, make(job)) for batch in batches for job in batch)


@contextmanager
def progress_bar(shown: bool) -> Iterator["tqdm[Never]"]:
    """Its clock goes on while long runs are under way."""
    interval, done = _TICK if sys.stderr and sys.stderr.isatty() else _LOGGED_TICK, threading.Event()
    with tqdm(total=0, unit="run", disable=not shown, smoothing=0, delay=0.01) as bar, ExitStack() as stack:

        def tick() -> None:
            while not done.wait(interval):
                bar.refresh()

        stack.callback(done.set)
        threading.Thread(target=tick, daemon=True).start()
        yield bar


class Evaluator:
    def __init__(self, runs: Runs, workers: Workers, bar: "tqdm[Never]") -> None:
        self._runs, self._workers, self._bar = runs, workers, bar
        #: Each run that gave no result, in words, with the reason.
        self.failures: list[tuple[str, Failure]] = []

    def evaluate(self, settings: Iterable[Setting], replications: Sequence[int]) -> Iterator[tuple[str, int, Rows]]:
        """Each setting's name with each replication and its rows, in any order. Only those not stored are made.

        They are made replication by replication, so that an unfinished study compares like with like.
        """
        distinct = {setting.name: setting for setting in settings}.values()
        starts = {setting.name: setting.run.point.start for setting in distinct}
        missing, failed = defaultdict(list), []
        for replication, setting in product(replications, distinct):
            if rows := self._runs.read(setting.name, replication):
                yield setting.name, replication, rows
            else:
                missing[replication, starts[setting.name]].append((setting, replication))
        if missing:
            self._bar.total = (self._bar.total or 0) + sum(map(len, missing.values()))
            self._bar.refresh()
        for (setting, replication), result in self._workers(missing.values()):
            if isinstance(result, Failure):
                failed.append((setting.run.key, replication, str(setting.replicated(replication)), result))
            else:
                self._runs.write(setting.name, replication, result)
                yield setting.name, replication, result
            self._bar.update()
        self.failures += [entry[2:] for entry in sorted(failed, key=lambda entry: entry[:3])]
