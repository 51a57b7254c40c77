"""Studies whose results are made up, so that a test knows the truth and runs nothing."""

import random
from functools import cache
from pathlib import Path

from kegsim.scenarios.schema.loading import load_scenario
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.evaluation import simulate
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.totals import Totals
from runs import run_of

BASE = {
    "pool": {"generator": "saidman", "pairs": 16, "players": ["A", "B"]},
    "mechanisms": ["alone", "central"],
    "behaviour": "truthful",
    "verdicts": False,
    "replications": 2,
}


def planned(**keys):
    return Plan(*load_scenario(BASE | keys))


@cache
def any_run():
    return simulate(run_of(BASE))


def invented(plan, result, count=40):
    """The differences of a study whose runs gave `result(point, design, replication)` transplants."""
    totals = Totals(Store(Path(), plan.manifest | {"replications": count}))
    for key in ((*arm, number + 1) for arm in plan.settings for number in range(count)):
        totals.add(key, any_run() | {"rounds": [any_run()["rounds"][0] | {"transplants": result(*key)}]})
    return Differences(totals)


def with_means(plan, means, noise=1, seed=0, count=40):
    rng = random.Random(seed)
    return invented(plan, lambda point, design, _: rng.gauss(means[point][design], noise), count)
