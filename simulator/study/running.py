"""Run a scenario: each run through Mesa's batch runner, stored as it finishes."""

import os
import re
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from tqdm import tqdm

from kegsim.game.errors import InputError
from kegsim.scenarios.schema.loading import ScenarioLike, load_scenario
from kegsim.scenarios.text.values import from_text_cell
from kegsim.simulator.study.extras import require_extra
from kegsim.simulator.study.plan import Plan, Run
from kegsim.simulator.study.store import Rows, Store
from kegsim.simulator.study.workers import Failure, in_processes

if TYPE_CHECKING:
    import pandas


def simulate(run: Run) -> Rows | Failure:
    import mesa

    from kegsim.simulator.model.exchange_model import TOTAL_TRANSPLANTS, ExchangeModel
    from kegsim.simulator.model.records import columns

    try:
        collected = mesa.batch_run(
            ExchangeModel,
            {"scenario": [run]},
            max_steps=run.point.scenario.rounds + 1,
            data_collection_period=1,
            display_progress=False,
        )
    except InputError as error:
        return Failure(str(error), bad_input=True)
    except (Exception, SystemExit) as error:  # One failing run must not end the study.
        place = traceback.extract_tb(error.__traceback__)[-1]
        return Failure(f"{type(error).__name__}: {error} ({Path(place.filename).name}, line {place.lineno})")
    round_columns, player_columns = columns(run.point.scenario)
    played = [row for row in collected if row["round"]]
    by_round = {row["round"]: row | {"transplants": row[TOTAL_TRANSPLANTS]} for row in played}
    return {
        "rounds": [{column: row[column] for column in round_columns} for row in by_round.values()],
        "players": [{column: row[column] for column in ("round", *player_columns)} for row in played],
        "groups": played[-1]["groups"],
    }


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


@dataclass(frozen=True)
class Study:
    """A finished study. `failures` describes the runs that gave no result."""

    folder: Path
    failures: list[str]

    def _table(self, name: str) -> "pandas.DataFrame":
        import pandas

        text = dict.fromkeys(("mechanism", "player", "deviator", "group"), from_text_cell)
        return pandas.read_csv(self.folder / f"{name}.csv", converters=text, encoding="utf-8-sig")

    @property
    def summary(self) -> "pandas.DataFrame":
        return self._table("summary")

    @property
    def rounds(self) -> "pandas.DataFrame":
        return self._table("rounds")

    @property
    def players(self) -> "pandas.DataFrame":
        return self._table("players")

    @property
    def groups(self) -> "pandas.DataFrame":
        return self._table("groups")


def run_scenario(
    scenario: ScenarioLike,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Run or resume a scenario: a file, a shipped name or a mapping. By default in this process."""
    from kegsim.simulator.report.publishing import publish

    plan = Plan(*load_scenario(scenario))
    store, failures = execute(plan, Path(out) if out else default_folder(plan), workers, scheduler, progress)
    if len(failures) == plan.size:
        raise InputError(f"every run failed. The first: {failures[0][0]}: {failures[0][1].reason}")
    publish(store)
    return Study(store.folder, [f"{name}: {failure.reason}" for name, failure in failures])
