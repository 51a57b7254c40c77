"""One run's tables, as a study would store them."""

import pandas

from kegsim.scenarios import write_pool
from kegsim.simulator import ExchangeModel
from kegsim.simulator.model.setup import single_run
from kegsim.simulator.study.evaluation import simulate


def run_of(scenario, design=None, replication=1):
    quick = {"mechanisms": ["central"], "behaviour": "truthful", "verdicts": False}
    return single_run(quick | scenario, design, replication, None)


def frames(run):
    tables = simulate(run)
    assert isinstance(tables, dict), tables
    return {name: pandas.DataFrame(rows) for name, rows in tables.items()}


def tables_of(scenario, design=None, replication=1):
    """Truthful under central and without verdicts, unless the scenario says otherwise."""
    return frames(run_of(scenario, design, replication))


def logs(scenario, design=None, replication=1):
    model = ExchangeModel(run_of(scenario, design, replication))
    return [model.play_round() for _ in range(model.settings.rounds)]


def on_file(folder, pool, **settings):
    return {"pool": {"file": str(write_pool(pool, folder / "pool.json", force=True)[0])}, **settings}
