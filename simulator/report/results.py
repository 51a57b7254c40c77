"""Run a scenario from Python, publish it, and read its tables as frames."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from kegsim.game.errors import InputError
from kegsim.scenarios.schema.loading import ScenarioLike, load_scenario
from kegsim.scenarios.text.values import from_text_cell
from kegsim.simulator.study.folders import default_folder
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.running import execute

if TYPE_CHECKING:
    import pandas

_TEXT = ["mechanism", "versus", "player", "deviator", "group", "donor", "donor_player", "patient", "pair"]
_TEXT += ["from", "to", "profile"]
_NEEDS = dict.fromkeys(("transplants", "withheld"), "Set 'trace: true' in the scenario.") | {
    "sweep_differences": "The scenario sweeps nothing.",
    **dict.fromkeys(("policies", "long_game"), "Set long_game in the scenario."),
}


@dataclass(frozen=True)
class Study:
    """A finished study. `failures` describes the runs that gave no result."""

    folder: Path
    failures: list[str]

    def _table(self, name: str) -> "pandas.DataFrame":
        import pandas

        path = self.folder / f"{name}.csv"
        if not path.is_file():
            raise InputError(f"{self.folder}: has no {path.name}. {_NEEDS.get(name, 'Run its scenario again.')}")
        # Only an empty cell is missing: NA and None may be names.
        frame = pandas.read_csv(
            path, dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values=[""], encoding="utf-8-sig"
        )
        for column in frame.columns.intersection(_TEXT):
            frame[column] = frame[column].fillna("").map(from_text_cell)
        return frame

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

    @property
    def differences(self) -> "pandas.DataFrame":
        return self._table("differences")

    @property
    def sweep_differences(self) -> "pandas.DataFrame":
        return self._table("sweep_differences")

    @property
    def transplants(self) -> "pandas.DataFrame":
        return self._table("transplants")

    @property
    def withheld(self) -> "pandas.DataFrame":
        return self._table("withheld")

    @property
    def policies(self) -> "pandas.DataFrame":
        return self._table("policies")

    @property
    def long_game(self) -> "pandas.DataFrame":
        return self._table("long_game")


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
    with execute(plan, Path(out) if out else default_folder(plan), workers, scheduler, progress) as (store, failures):
        if failures and store.empty:
            raise InputError(f"every run failed. The first: {failures[0][0]}: {failures[0][1].reason}")
        publish(store)
    return Study(store.folder, [f"{name}: {failure.reason}" for name, failure in failures])
