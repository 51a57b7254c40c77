"""Run jobs in local processes, any of which may die."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, Self, TypeVar

from tqdm import tqdm

Job = TypeVar("Job")
Result = TypeVar("Result")

#: Windows refuses a larger pool of processes.
_WINDOWS_WORKERS = 61
# A search makes many objects and little garbage, so Python's usual 700 would have the collector search in vain.
_OBJECTS_BETWEEN_COLLECTIONS = 10_000


@dataclass(frozen=True)
class Failure:
    reason: str
    bad_input: bool = False


KILLED = Failure("its worker process died each time it was tried; it may need more memory")


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Mesa's silent progress bar would otherwise take a system semaphore, which a killed worker leaks.
    tqdm.set_lock(threading.RLock())

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _start_worker() -> None:
    follow_parent()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


@contextmanager
def _processes(count: int) -> Iterator[ProcessPoolExecutor]:
    others = set(multiprocessing.active_children())
    executor = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _start_worker)
    try:
        yield executor
    except BaseException:
        for process in set(multiprocessing.active_children()) - others:
            process.kill()
        raise
    finally:
        executor.shutdown(cancel_futures=True)


class Processes:
    """Workers that start with the first job, and serve batch after batch until the `with` block ends."""

    def __init__(self, count: int) -> None:
        self.count = min(count, _WINDOWS_WORKERS) if sys.platform == "win32" else count
        self._stack = ExitStack()
        self._executor: ProcessPoolExecutor | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._executor = None
        self._stack.__exit__(*error)

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[tuple[Job, Result | Failure]]:
        """Results as they finish. The jobs under way when a worker dies are tried again, one at a time."""
        waiting = iter(jobs)
        for first in waiting:
            running: dict[Future[Result], Job] = {}
            suspects: list[Job] = []
            self._executor = self._executor or self._stack.enter_context(_processes(self.count))
            queue = chain([first], waiting)
            try:
                while True:
                    for job in islice(queue, 2 * self.count - len(running)):
                        suspects = [job]
                        running[self._executor.submit(work, job)] = job
                        suspects = []
                    if not running:
                        return
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        result = future.result()
                        yield running.pop(future), result
            except BrokenProcessPool:
                suspects += running.values()
                self.__exit__(None, None, None)
            for job in suspects:
                yield job, _alone(work, job)


def in_processes(
    work: Callable[[Job], Result], jobs: Iterable[Job], count: int
) -> Generator[tuple[Job, Result | Failure], None, None]:
    """One batch, on workers of its own."""
    with Processes(count) as processes:
        yield from processes.map(work, jobs)


def _alone(work: Callable[[Job], Result], job: Job) -> Result | Failure:
    for _ in range(2):
        with suppress(BrokenProcessPool), _processes(1) as executor:
            return executor.submit(work, job).result()
    return KILLED
