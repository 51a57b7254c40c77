"""Run jobs in local processes, any of which may die."""

import gc
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import loky
import psutil

Job = TypeVar("Job")
Result = TypeVar("Result")

# A search makes many objects and little garbage, so Python's usual 700 would have the collector search in vain.
_OBJECTS_BETWEEN_COLLECTIONS = 10_000
_TRIES_ALONE = 2
#: Each takes several file handles, so on a machine with more cores than this, workers share them.
_MOST_EXECUTORS = 32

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
        self._executors: dict[int, Any] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object = None, *_: object) -> None:
        while self._executors:
            self._executors.popitem()[1].shutdown(kill_workers=self._killed or kind is not None)

    def submit(self, work: Callable[..., Result], *job: object, worker: int = 0) -> Future[Result]:
        if (number := worker % _MOST_EXECUTORS) not in self._executors:
            self._executors[number] = loky.ProcessPoolExecutor(
                len(range(number, self._count, _MOST_EXECUTORS)), initializer=_start_worker, initargs=(os.getpid(),)
            )
        try:
            future: Future[Result] = self._executors[number].submit(work, *job)
        except BrokenExecutor:
            self._executors.pop(number).shutdown()
            return self.submit(work, *job, worker=worker)
        return future

    def map(
        self, work: Callable[[Job], Result], batches: Iterable[Iterable[Job]]
    ) -> Iterator[tuple[Job, Result | Failure]]:
        """Results as they finish. A job whose worker dies is tried again by itself.

        A batch's jobs go to one worker, which may remember what they share. Others help only when no batch is left.
        """
        waiting, queues = map(deque, batches), [deque[Job]() for _ in range(self._count)]
        running: dict[Future[Result], tuple[int, Job]] = {}

        def occupy(worker: int) -> None:
            queues[worker] = queue = queues[worker] or next(waiting, deque()) or max(queues, key=len)
            if queue:
                job = queue.popleft()
                running[self.submit(work, job, worker=worker)] = worker, job

        for worker in range(self._count):
            occupy(worker)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                worker, job = running.pop(future)
                result = _alone(work, job) if isinstance(future.exception(), BrokenExecutor) else future.result()
                occupy(worker)
                yield job, result


def _alone(work: Callable[[Job], Result], job: Job) -> Result | Failure:
    for _ in range(_TRIES_ALONE):
        with suppress(BrokenExecutor), Processes(1) as process:
            return process.submit(work, job).result()
    return KILLED
