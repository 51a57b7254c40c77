"""Run a study's runs on a Dask cluster."""

import logging
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import cycle, islice
from typing import Any

from distributed import Client, KilledWorker, as_completed

from kegsim.game.errors import InputError
from kegsim.simulator.study.workers import KILLED, Failure, Job

_IN_FLIGHT = 1000


@contextmanager
def connected(address: str) -> Iterator[Client]:
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there. Start one with 'dask scheduler', "
            "and give the address that it prints."
        ) from None
    with client:
        if not client.nthreads():
            logging.getLogger("kegsim").warning("Waiting for a worker; start one with: dask worker %s", address)
        yield client


def on_cluster(
    client: Client, work: Callable[[Job], Any], batches: Iterable[Iterable[Job]]
) -> Iterator[tuple[Job, Any]]:
    """Results as they finish. A batch is offered to one worker; Dask moves its runs if that one is behind, or dies."""
    running: dict[object, Job] = {}
    hosts = cycle([[address] for address in client.nthreads()] or [[]])
    waiting = ((job, host) for batch, host in zip(batches, hosts, strict=False) for job in batch)
    finishing = as_completed(loop=client.loop)
    while True:
        for job, host in islice(waiting, _IN_FLIGHT - len(running)):
            future = client.submit(partial(work, job), pure=False, workers=host or None, allow_other_workers=bool(host))
            running[future.key] = job
            finishing.add(future)
        if not running:
            return
        future = next(finishing)
        try:
            result = future.result()
        except KilledWorker:
            result = KILLED
        except (CancelledError, OSError):
            raise InputError("the scheduler went away. Start it again and run the same command to resume.") from None
        except Exception as error:  # A worker that cannot even load the run.
            result = Failure(f"{type(error).__name__}: {error}. Is kegsim installed on every worker?")
        yield running.pop(future.key), result
        future.release()
