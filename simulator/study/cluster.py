"""Run a study's runs on a Dask cluster."""

import logging
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from distributed import Client, KilledWorker, as_completed

from kegsim.game.errors import InputError
from kegsim.simulator.model.setup import Run
from kegsim.simulator.study.own_code import OwnCode, carrying
from kegsim.simulator.study.store import versions
from kegsim.simulator.study.workers import KILLED, Failure

_IN_FLIGHT = 1000
_SAME_BYTES = ("kegsim", "ortools", "highspy", "rustworkx")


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


def _on_worker(work: Callable[[Run], Any], run: Run, wanted: dict[str, str]) -> Any:
    for package in _SAME_BYTES:
        if versions().get(package) != wanted[package]:
            return Failure(f"a worker lacks {package} {wanted[package]}, so results could differ. Install it.", True)
    return work(run)


def on_cluster(
    client: Client, work: Callable[[Run], Any], runs: Iterable[Run], code: Mapping[str, OwnCode]
) -> Iterator[tuple[Run, Any]]:
    """Results as they finish. Dask itself moves the runs of a worker that dies.

    Workers share no disk with the user, so the user's own `code` travels with each run.
    """
    running: dict[object, Run] = {}
    waiting, finishing = iter(runs), as_completed(loop=client.loop)
    while True:
        for run in islice(waiting, _IN_FLIGHT - len(running)):
            future = client.submit(partial(_on_worker, work, carrying(run, code), versions()), pure=False)
            running[future.key] = run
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
