"""A study's ceilings: which to work out, and what its folder holds of them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from kegsim.simulator.model import hindsight
from kegsim.simulator.model.setup import Run
from kegsim.simulator.model.uncertainty import as_drawn
from kegsim.simulator.study.content import Contents
from kegsim.simulator.study.evaluation import Setting, guarded
from kegsim.simulator.study.store import CEILING, Rows, Store
from kegsim.simulator.study.workers import Failure

COLUMNS = ("replication", "ceiling")
#: The policies that only say how a round is played, and not which exchanges it allows.
_OF_PLAY = ("behaviour", "joint_run_every", "leave_after", "failures", "dynamics", "budgets")


def _work(run: Run) -> Rows | Failure:
    found = guarded(lambda: {CEILING: [{"transplants": hindsight.ceiling(as_drawn(run))}]})
    return replace(found, reason=f"its ceiling: {found.reason}") if isinstance(found, Failure) else found


def ceiling_of(run: Run, contents: Contents) -> Setting:
    """Designs, cases and swept points that differ only in how rounds are played get the same name."""
    hindsight.rules_over_all_rounds(run)
    own = {key: value for key, value in run.design.own.items() if key.partition(".")[0] not in _OF_PLAY}
    scenario = run.point.scenario.model_copy(update={"knowledge": "everything", "leave_after": None, "measures": []})
    point = replace(run.point, scenario=scenario, designs=(replace(run.design, own=own),))
    return Setting(f"ceilings/{contents.of_world(Run((0, 0, 1), point, run.folder))}", run, _work)


def ceilings(store: Store, point: int) -> dict[int, int]:
    """By replication, where finished. If designs have rules of their own, it is the highest of theirs."""
    names, found = store.points[point].get("ceilings", ()), {}
    for replication in range(1, store.replications + 1) if names else ():
        stored = [rows for name in names if (rows := store.runs.read(name, replication))]
        if len(stored) == len(names):
            found[replication] = max(rows[CEILING][0]["transplants"] for rows in stored)
    return found


def ceiling_rows(store: Store) -> Iterator[dict[str, Any]]:
    for point, described in enumerate(store.points):
        for row in ceilings(store, point).items():
            yield dict(zip(COLUMNS, row, strict=True)) | described["swept"]
