"""Run jobs in local processes, any of which may die."""

import gc
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any, Self, TypeVar

import loky
import psutil

Job = TypeVar("Job")
Result = TypeVar("Result")

# A search makes many objects and little garbage, so Python's usual 700 would have the collector search in vain.
_OBJECTS_BETWEEN_COLLECTIONS = 10_000
_TRIES_ALONE = 2

all_cores: Callable[[], int] = loky.cpu_count
# A worker that has grown is replaced between two jobs, which costs nothing.
warnings.filterwarnings("ignore", "A worker was restarted", module="loky")


@dataclass(frozen=True)
class Failure:
    reason: str
    bad_input: bool = False


KILLED = Failure("its worker process died each time it was tried; it may need more memory")


def _start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            # A parent that has ended stays a zombie until its caller stops reading from us.
            watched = psutil.Process(parent)
            while watched.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Processes:
    """Workers that start with the first job, and serve batch after batch until the `with` block ends.

    They are then `killed` if the block failed or that was asked for, and otherwise left to finish.
    """

    def __init__(self, count: int, killed: bool = False) -> None:
        self._count, self._killed = count, killed
        self._executor: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object = None, *_: object) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=self._killed or kind is not None)
        self._executor = None

    def submit(self, work: Callable[..., Result], *job: object) -> Future[Result]:
        self._executor = self._executor or loky.ProcessPoolExecutor(
            self._count, initializer=_start_worker, initargs=(os.getpid(),)
        )
        try:
            future: Future[Result] = self._executor.submit(work, *job)
        except BrokenExecutor:
            self.__exit__()
            return self.submit(work, *job)
        return future

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[tuple[Job, Result | Failure]]:
        """Results as they finish. The jobs under way when a worker dies are tried again, one at a time."""
        waiting = iter(jobs)
        running: dict[Future[Result], Job] = {}
        while running := running | {self.submit(work, j): j for j in islice(waiting, 2 * self._count - len(running))}:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job = running.pop(future)
                yield job, _alone(work, job) if isinstance(future.exception(), BrokenExecutor) else future.result()


def _alone(work: Callable[[Job], Result], job: Job) -> Result | Failure:
    for _ in range(_TRIES_ALONE):
        with suppress(BrokenExecutor), Processes(1) as process:
            return process.submit(work, job).result()
    return KILLED
