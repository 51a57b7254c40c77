"""The Mesa model: one design over one replication. A step is a round."""

from functools import cache, partial
from typing import Any

import mesa
import numpy as np

from kegsim.agents.behaviours import BEHAVIOURS
from kegsim.game.errors import InputError
from kegsim.scenarios.schema.loading import ScenarioLike
from kegsim.simulator.measures.log import RoundLog
from kegsim.simulator.measures.recorder import PAYOFFS, Recorder
from kegsim.simulator.model.pilots import belief_for
from kegsim.simulator.model.round import Programme
from kegsim.simulator.model.setup import Run, single_run
from kegsim.simulator.model.uncertainty import as_drawn
from kegsim.simulator.model.warm_up import starting_list

Seed = int | np.integer[Any] | np.random.Generator | np.random.BitGenerator | np.random.SeedSequence


def _whole_seed(rng: Seed | None) -> int | None:
    if rng is None or isinstance(rng, int | np.integer):
        return None if rng is None else int(rng)
    return int(np.random.default_rng(rng).integers(2**53))


class ExchangeModel(Programme):
    """`mechanism` is one of the scenario's labels, or any mechanism's name; the first by default.

    Each further argument sets a key of the scenario, dotted as in a sweep. A whole number or a numpy generator as `rng`
    replaces the scenario's seed. `seed` does the same, and is where `batch_run(rng=...)` puts its own.
    """

    def __init__(
        self,
        scenario: ScenarioLike | Run,
        mechanism: str | None = None,
        replication: int = 1,
        rng: Seed | None = None,
        seed: Seed | None = None,
        **keys: Any,
    ) -> None:
        if rng is not None and seed is not None:
            raise InputError("the seed is given twice. Give rng to batch_run or in its parameters, not both.")
        if (whole := _whole_seed(seed if rng is None else rng)) is not None:
            keys["seed"] = whole
        planned = scenario if isinstance(scenario, Run) else single_run(scenario, mechanism, replication, keys)
        run = as_drawn(planned)
        super().__init__(
            starting_list(run.point, run.seed, run.folder).continued(run.scenario),
            run.regime,
            run.design.build(run.folder, run.point.outlook),
            [named.build(BEHAVIOURS, run.folder) for named in run.regime.behaviours],
            judged=not run.payoffs_only,
            belief=cache(partial(belief_for, planned)),
        )
        self.recorder = recorder = (
            Recorder(self.settings, (), PAYOFFS) if run.payoffs_only else run.point.recorder(run.folder, self.settings)
        )
        #: The latest row of rounds.csv.
        self.record: dict[str, Any] = {"round": 0}
        for province, name in zip(self.provinces, run.point.players, strict=True):
            province.record = {"player": name}
        of_round, of_player = (
            {column: lambda holder, column=column: holder.record.get(column) for column in columns}
            for columns in (recorder.round_columns, recorder.player_columns)
        )
        # batch_run merges the model's and the agents' columns into one row, so their names must differ.
        of_round = {f"total_{column}" if column in of_player else column: read for column, read in of_round.items()}
        self.datacollector = mesa.DataCollector(of_round | ({} if seed is None else {"rng": lambda _: seed}), of_player)
        self.datacollector.collect(self)

    @property
    def finished(self) -> bool:
        return len(self.recorder.rounds) == self.settings.rounds

    def step(self) -> None:
        # On Python 3.11, batch_run never reports the last step taken, so the run ends on an idle one.
        self.running = not self.finished
        if self.running:
            self.measure(self.play_round())

    def measure(self, log: RoundLog) -> None:
        self.recorder.read(log)
        self.stage.play.release()
        self.record = self.recorder.rounds[-1]
        for province, row in zip(self.provinces, self.recorder.players[-len(self.provinces) :], strict=True):
            province.record = row
        self.datacollector.collect(self)
