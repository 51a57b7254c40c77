"""Run what a study's folder lacks, and store each run as it finishes."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, closing
from itertools import count
from pathlib import Path

from tqdm import tqdm

from kegsim.game.errors import InputError
from kegsim.simulator.model.setup import Run
from kegsim.simulator.study.batch import simulate
from kegsim.simulator.study.extras import require_extra
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.store import Rows, Store
from kegsim.simulator.study.workers import Failure, in_processes


def default_folder(plan: Plan) -> Path:
    """results/NAME, or the first of NAME-2, NAME-3, ... that this study may use."""
    name = re.sub(r"[^\w-]+", "-", plan.scenario.name).strip("-")[:80] or "scenario"
    if os.path.lexists("results") and not (os.path.isdir("results") and os.access("results", os.X_OK)):
        raise InputError("results: cannot be used as a folder. Choose another with --out.")
    folders = (Path("results") / (name if number == 1 else f"{name}-{number}") for number in count(1))
    return next(folder for folder in folders if Store.obstacle(folder, plan) is None)


def execute(
    plan: Plan, folder: Path, workers: int | None, scheduler: str | None, progress: bool
) -> tuple[Store, list[tuple[str, Failure]]]:
    """Run what the folder lacks. With no `workers` and no `scheduler`, in this process."""
    failures = []
    with ExitStack() as stack:
        if scheduler:
            require_extra("cluster", "--scheduler")
            from kegsim.simulator.study import cluster

            client = stack.enter_context(cluster.connected(scheduler))
        store = Store.claim(folder, plan)
        stored = {key for key, _ in store.finished()}
        runs = (run for run in plan.runs() if run.key not in stored)
        results: Iterator[tuple[Run, Rows | Failure]]
        if scheduler:
            results = cluster.on_cluster(client, simulate, runs, plan)
        elif workers:
            results = stack.enter_context(closing(in_processes(simulate, runs, workers)))
        else:
            results = ((run, simulate(run)) for run in runs)
        bar = stack.enter_context(tqdm(total=plan.size, initial=len(stored), unit="run", disable=not progress))
        for run, result in results:
            if isinstance(result, Failure):
                failures.append((run.key, str(run), result))
            else:
                store.save(run.key, result)
            bar.update()
    return store, [(name, failure) for _, name, failure in sorted(failures, key=lambda failed: failed[0])]
