"""A scenario's study: its grid, as many replications as its precision needs, and then its long game and its search."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.evaluation import Evaluator, progress_bar, working
from kegsim.simulator.study.folders import claimed
from kegsim.simulator.study.long_game import LongGame
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.robustness import recommendations
from kegsim.simulator.study.search import Search
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Totals
from kegsim.simulator.study.workers import Failure


def _decided(differences: Differences) -> bool:
    if choices := recommendations(differences):
        return all(choice.decided for choice in choices)
    return all(asked.verdict != "unclear" for asked in differences.asked())


def _replicate(plan: Plan, store: Store, evaluator: Evaluator) -> None:
    """Evaluate the replications of each look in turn, until every comparison is decided or a run fails."""
    totals, arms = Totals(store), defaultdict(list)
    for arm, setting in plan.settings.items():
        arms[setting.name].append(arm)
    for made, look in zip((0, *plan.looks), plan.looks, strict=False):
        if made:
            if evaluator.failures or _decided(Differences(totals)):
                break
            store.replications = look
            store.write_manifest()
        for name, replication, rows in evaluator.evaluate(plan.settings.values(), range(made + 1, look + 1)):
            for arm in arms[name]:
                totals.add((*arm, replication), rows)


@contextmanager
def execute(
    plan: Plan, folder: Path, workers: int | None, scheduler: str | None, progress: bool
) -> Iterator[tuple[Store, list[tuple[str, Failure]]]]:
    """Run what the folder lacks, and give its store and the failures. It stays locked for the caller to publish."""
    with ExitStack() as lock:
        with working(plan.code, workers, scheduler) as started:
            store = lock.enter_context(claimed(folder, plan))
            with progress_bar(progress) as bar:
                evaluator = Evaluator(store.runs, started, bar)
                _replicate(plan, store, evaluator)
                if (policies := plan.policies) and not evaluator.failures:
                    LongGame(store, lambda plays, numbers: evaluator.evaluate(map(policies.setting, plays), numbers))
                if plan.candidates and not evaluator.failures:
                    Search(plan, plan.candidates, store, evaluator).run()
        yield store, evaluator.failures
