"""A study from Python: run or open it, and have its answer, its tables as frames, its figures and its exports."""

import io
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from kegsim.game.errors import InputError
from kegsim.scenarios.schema.loading import ScenarioLike, load_scenario
from kegsim.scenarios.text.files import csv_writer
from kegsim.scenarios.text.values import from_text_cell
from kegsim.simulator.report.content import Contents
from kegsim.simulator.report.exports import notebook, parts
from kegsim.simulator.report.exports.figures import figure_of
from kegsim.simulator.report.exports.folder import Exports
from kegsim.simulator.report.page import compose
from kegsim.simulator.report.publishing import publish
from kegsim.simulator.report.tables import Tables
from kegsim.simulator.study.folders import default_folder, locked
from kegsim.simulator.study.plan import Plan
from kegsim.simulator.study.running import execute
from kegsim.simulator.study.store import Store

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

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

        if (source := study._csv(self._name)) is None:
            raise InputError(f"{study.folder}: has no {self._name}.csv. {self._cure}")
        # Only an empty cell is missing: NA and None may be names.
        frame = pandas.read_csv(
            source, dtype=dict.fromkeys(_TEXT, str), keep_default_na=False, na_values=[""], encoding="utf-8-sig"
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
    confirmation = _Table("Set search in the scenario, and run it to its end.")
    ceiling = _Table("Set 'ceiling: true' in the scenario.")
    luck = _Table("Nothing fails or departs by chance in the scenario.")
    sweep_differences = _Table("The scenario sweeps nothing.")
    transplants, withheld = _Table("Set 'trace: true' in the scenario."), _Table("Set 'trace: true' in the scenario.")
    policies, long_game = _Table("Set long_game in the scenario."), _Table("Set long_game in the scenario.")

    @cached_property
    def _tables(self) -> Tables:
        return Tables(Store.open(self.folder))

    @cached_property
    def _contents(self) -> Contents:
        return compose(self._tables.differences)

    def _csv(self, name: str) -> Path | io.StringIO | None:
        return path if (path := self.folder / f"{name}.csv").is_file() else None

    @property
    def answer(self) -> str:
        """What the report opens with, and any warnings, a paragraph a line."""
        return "\n".join(parts.answer(self._contents))

    @cached_property
    def figures(self) -> dict[str, "Figure"]:
        """The report's charts in its order, by their names in figures/. They are yours to change."""
        return {name: figure_of(chart) for name, chart in parts.charts(self._contents).items()}

    def export(self, *formats: str, force: bool = False) -> list[Path]:
        """Rebuild the report, export it as "xlsx", "latex", "pdf" or "png", and return the files."""
        if not formats:
            raise InputError('name a format to export, as in export("xlsx").')
        exports, store = Exports(self.folder, formats, force), Store.open(self.folder)
        with locked(self.folder, required=False):
            publish(store, exports)
        return exports.paths

    def _repr_html_(self) -> str:
        return notebook.markup(self._contents, f"The study is in {self.folder}.")


class _OpenedStudy(Study):
    """Its tables come from the runs, as its answer does. The CSV files may be older than the runs or than kegsim."""

    def _csv(self, name: str) -> io.StringIO | None:
        if name in self._tables.of_runs:
            columns, rows = self._tables.of_runs[name], (row for of, row in self._tables.run_rows() if of == name)
        elif table := next((t for t in self._tables.derived() if t.name == name and t.rows is not None), None):
            columns, rows = table.columns, (row for row in table.rows or ())
        else:
            return None
        write = csv_writer(text := io.StringIO(), columns)
        for row in rows:
            write(row)
        text.seek(0)
        return text


def open_study(folder: str | Path) -> Study:
    """The study in a folder of results, of any version and finished or not. Nothing is run or written."""
    study = _OpenedStudy(Path(folder), [])
    # A wrong folder is refused now, and not when the study is first shown.
    _ = study._tables
    return study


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
