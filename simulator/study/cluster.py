"""Run a study's runs on a Dask cluster."""

import logging
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, as_completed

from kegsim.game.errors import InputError
from kegsim.simulator.model.setup import Run
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.store import versions
from kegsim.simulator.study.workers import KILLED, Failure

_IN_FLIGHT = 1000
_SAME_BYTES = ("kegsim", "ortools", "rustworkx")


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


def _on_worker(work: Callable[[Run], Any], run: Run, code: dict[str, bytes], wanted: dict[str, str]) -> Any:
    """Workers share no disk with the user, so her own modules travel with the run."""
    for package in _SAME_BYTES:
        if versions()[package] != wanted[package]:
            return Failure(f"a worker lacks {package} {wanted[package]}, so results could differ. Install it.", True)
    return work(replace(run, folder=Path(_folder_with(tuple(code.items())).name)))


@cache
def _folder_with(code: tuple[tuple[str, bytes], ...]) -> tempfile.TemporaryDirectory[str]:
    folder = tempfile.TemporaryDirectory()
    for name, source in code:
        path = Path(folder.name) / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(source)
    return folder


def on_cluster(
    client: Client, work: Callable[[Run], Any], runs: Iterable[Run], plan: Plan
) -> Iterator[tuple[Run, Any]]:
    """Results as they finish. Dask itself moves the runs of a worker that dies."""
    code = {
        path.relative_to(plan.folder).as_posix() if path.is_relative_to(plan.folder) else path.name: path.read_bytes()
        for path in plan.own_code()
        if ".." not in path.parts
    }
    running: dict[object, Run] = {}
    waiting, finishing = iter(runs), as_completed(loop=client.loop)
    while True:
        for run in islice(waiting, _IN_FLIGHT - len(running)):
            future = client.submit(partial(_on_worker, work, run, code, versions()), pure=False)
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
