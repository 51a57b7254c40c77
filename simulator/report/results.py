"""Run a scenario from Python, publish it, and read its tables as frames."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from kegsim.game.errors import InputError
from kegsim.scenarios.schema.loading import ScenarioLike, load_scenario
from kegsim.scenarios.text.values import from_text_cell
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.running import default_folder, execute

if TYPE_CHECKING:
    import pandas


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
