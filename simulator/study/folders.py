"""Which folder a study may write into, and the lock that keeps a second study out of it."""

import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path

from kegsim.game.errors import InputError
from kegsim.scenarios.text import files
from kegsim.simulator.study.identity import other_software
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.store import Store

_LOCK = ".kegsim-lock"
_CLUTTER = (".DS_Store", "Thumbs.db", "desktop.ini", _LOCK)

_log = logging.getLogger("kegsim")


def _obstacle(folder: Path, plan: Plan) -> str | None:
    """Why this study may not be written there."""
    try:
        found = [p.name for p in folder.iterdir() if p.name not in _CLUTTER and p.suffix != files.UNFINISHED]
    except FileNotFoundError:
        return None
    except OSError as error:
        return f"cannot be used as a folder ({error.strerror})"
    if not found:
        return None
    try:
        store = Store.open(folder)
    except InputError:
        return f"holds files that are not this kegsim's results, such as {min(found)}"
    if other := other_software(store.manifest["versions"]):
        return f"was made by {other}, so nothing can be added to it ('kegsim report {folder}' still reports it)"
    # A study may gain designs and swept values. It may not take over a folder whose tables would then lose runs.
    begun = {f"runs/{path.name.partition('-')[0]}" for path in folder.glob("runs/*.json")}
    wanted = {(setting.run.design.label, setting.name) for setting in plan.settings.values()}
    held = {(store.labels[d], design["runs"]) for point in store.points for d, design in enumerate(point["mechanisms"])}
    only_tables = not begun and (folder / "rounds.csv").exists()
    if any(name in begun or only_tables for _, name in held - wanted):
        return "holds the results of a different scenario, pool or mechanism code"
    return None


def require_free(folder: Path, plan: Plan) -> None:
    if obstacle := _obstacle(folder, plan):
        raise InputError(f"{folder}: {obstacle}. Nothing was changed; choose another folder with --out.")


def default_folder(plan: Plan) -> Path:
    """results/NAME, or the first of NAME-2, NAME-3, ... that this study may use."""
    name = re.sub(r"[^\w-]+", "-", plan.scenario.name).strip("-")[:80] or "scenario"
    if os.path.lexists("results") and not (os.path.isdir("results") and os.access("results", os.X_OK)):
        raise InputError("results: cannot be used as a folder. Choose another with --out.")
    first = Path("results") / name
    folders = chain([first], (first.with_name(f"{name}-{number}") for number in count(2)))
    if (folder := next(folder for folder in folders if _obstacle(folder, plan) is None)) != first:
        _log.warning("%s %s. The results go to %s.", first, _obstacle(first, plan), folder)
    return folder


@contextmanager
def locked(folder: Path, required: bool = True) -> Iterator[None]:
    """Hold the folder's lock, which the system frees if the process dies. Unless `required`, go on without it."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        if required:
            raise InputError(
                f"{folder}: another kegsim is using this folder. Wait for it to finish, or choose another with --out."
            ) from None
    except (OSError, NotImplementedError):
        # Some network disks have no locks. A folder that cannot be written is reported at its first file.
        pass
    try:
        yield
    finally:
        if lock.is_locked:
            with suppress(OSError):
                (folder / _LOCK).unlink()
            lock.release()


@contextmanager
def claimed(folder: Path, plan: Plan) -> Iterator[Store]:
    """The study's store, locked."""
    require_free(folder, plan)
    with locked(folder):
        # Another study may have come and gone since the first look.
        require_free(folder, plan)
        store = Store(folder, plan.manifest)
        store.write_manifest()
        for unfinished in (*folder.glob(f".*{files.UNFINISHED}"), *folder.glob(f"*/.*{files.UNFINISHED}")):
            unfinished.unlink(missing_ok=True)
        yield store
