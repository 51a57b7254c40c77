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
from kegsim.simulator.study.totals import Arm, Totals
from kegsim.simulator.study.workers import Failure


def _needing_replications(differences: Differences) -> set[Arm]:
    if not (choices := recommendations(differences)):
        return differences.needing_replications()
    if all(choice.decided for choice in choices):
        return set()
    return {arm for choice in choices for arm in choice.shortfalls if not choice.outrun(arm)}


def replicate(plan: Plan, store: Store, evaluator: Evaluator) -> Totals:
    """Go from look to look with the designs that still need replications, until none does or a run fails.

    A design that has stopped catches up if a later look needs it again.
    """
    totals, made, going = Totals(store), dict.fromkeys(plan.settings, 0), set(plan.settings)
    for look in plan.looks:
        if look > plan.looks[0]:
            if evaluator.failures or not (going := _needing_replications(Differences(totals))):
                break
            store.replications, store.stopped = look, {arm: made[arm] for arm in made if arm not in going}
            store.write_manifest()
        for first in sorted({made[arm] for arm in going}):
            settings = {arm: setting for arm, setting in plan.settings.items() if arm in going and made[arm] == first}
            arms = defaultdict(list)
            for arm, setting in settings.items():
                arms[setting.name].append(arm)
            # A ceiling made beside the runs shares their warm-up.
            wanted = [*settings.values(), *plan.ceilings.values()]
            for name, replication, rows in evaluator.evaluate(wanted, range(first + 1, look + 1)):
                for arm in arms[name]:
                    totals.add((*arm, replication), rows)
        made |= dict.fromkeys(going, look)
    return totals


@contextmanager
def execute(
    plan: Plan, folder: Path, workers: int | None, scheduler: str | None, progress: bool
) -> Iterator[tuple[Store, list[tuple[str, Failure]]]]:
    """Run what the folder lacks, and give its store and the failures. It stays locked for the caller to publish."""
    with ExitStack() as lock:
        with working(plan.code, workers, scheduler, progress) as started:
            store = lock.enter_context(claimed(folder, plan))
            with progress_bar(progress) as bar:
                evaluator = Evaluator(store.runs, started, bar)
                replicate(plan, store, evaluator)
                if (policies := plan.policies) and not evaluator.failures:
                    LongGame(store, lambda plays, numbers: evaluator.evaluate(map(policies.setting, plays), numbers))
                if plan.candidates and not evaluator.failures:
                    Search(plan, plan.candidates, store, evaluator).run()
        yield store, evaluator.failures
