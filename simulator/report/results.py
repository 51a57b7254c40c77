"""Run a scenario from Python, publish it, and read its tables as frames."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from kegsim.game.errors import InputError
from kegsim.scenarios.schema.loading import ScenarioLike, load_scenario
from kegsim.scenarios.text.values import from_text_cell
from kegsim.simulator.report.publishing import publish
from kegsim.simulator.study.folders import default_folder
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.running import execute

if TYPE_CHECKING:
    import pandas

_TEXT = ["mechanism", "versus", "player", "deviator", "group", "donor", "donor_player", "patient", "pair"]
_TEXT += ["from", "to", "profile", "case"]


class _Table:
    """The CSV file that has this attribute's name, as a frame."""

    def __init__(self, cure: str = "Run its scenario again.") -> None:
        self._cure = cure

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, study: "Study", owner: type) -> "pandas.DataFrame":
        if study is None:
            return self
        import pandas

        if not (path := study.folder / f"{self._name}.csv").is_file():
            raise InputError(f"{study.folder}: has no {path.name}. {self._cure}")
        # Only an empty cell is missing: NA and None may be names.
        frame = pandas.read_csv(
            path, dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values=[""], encoding="utf-8-sig"
        )
        for column in frame.columns.intersection(_TEXT):
            frame[column] = frame[column].fillna("").map(from_text_cell)
        return frame


@dataclass(frozen=True)
class Study:
    """A finished study. `failures` describes the runs that gave no result."""

    folder: Path
    failures: list[str]

    summary, rounds, players, groups, differences = _Table(), _Table(), _Table(), _Table(), _Table()
    group_differences = _Table()
    robustness, uncertain = _Table("Set cases in the scenario."), _Table("Set uncertain in the scenario.")
    search = _Table("Set search in the scenario, and run it to its end.")
    ceiling = _Table("Set 'ceiling: true' in the scenario.")
    luck = _Table("Nothing fails or departs by chance in the scenario.")
    sweep_differences = _Table("The scenario sweeps nothing.")
    transplants, withheld = _Table("Set 'trace: true' in the scenario."), _Table("Set 'trace: true' in the scenario.")
    policies, long_game = _Table("Set long_game in the scenario."), _Table("Set long_game in the scenario.")


def run_scenario(
    scenario: ScenarioLike,
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Run or resume a scenario: a file, a shipped name or a mapping. By default in this process."""
    plan = Plan(*load_scenario(scenario))
    with execute(plan, Path(out) if out else default_folder(plan), workers, scheduler, progress) as (store, failures):
        if failures and store.empty:
            raise InputError(f"every run failed. The first: {failures[0][0]}: {failures[0][1].reason}")
        publish(store)
    return Study(store.folder, [f"{name}: {failure.reason}" for name, failure in failures])
