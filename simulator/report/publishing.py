"""Write a folder's CSV files, figures and report from its stored runs."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from kegsim.game.errors import InputError
from kegsim.scenarios.text import files
from kegsim.scenarios.text.files import csv_writer, write_table
from kegsim.simulator.report.page import compose, render
from kegsim.simulator.study import robustness
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.long_game import ENDING_COLUMNS, SWITCH_COLUMNS
from kegsim.simulator.study.sensitivity import drawn_rows
from kegsim.simulator.study.store import Store
from kegsim.simulator.study.summary import summary_rows
from kegsim.simulator.study.totals import Totals

#: The columns that a table has even if it has no rows.
_COLUMNS = {
    "groups": ("by", "group", "patients", "transplanted", "departed", "rounds_waited"),
    "transplants": ("round", "exchange", "donor", "donor_player", "patient", "player", "carried_out"),
    "withheld": ("round", "player", "pair"),
}
_COMPARED = ("measure", "player", "mechanism", "versus", "difference", "low", "high", "verdict")
#: The names of the figures that any version of kegsim writes.
_FIGURE = re.compile(
    r"(point\d+-)?(transplants|differences|lost|equilibrium|dynamics|gains-\d+|sweep-\d+(-gain)?"
    r"|(access|waiting)-(cpra|blood)|equity|shortfalls|course-(transplants|pairs|provinces))"
)


def _write_runs(store: Store) -> Totals:
    """Write whichever tables the runs have. One run is in memory at a time, so a study may be larger than memory."""
    columns: dict[str, dict[str, None]] = {}
    totals, keys = Totals(store), []
    for key, rows in store.finished():
        totals.add(key, rows)
        keys.append(key)
        for table, found in rows.items():
            names = columns.setdefault(table, dict.fromkeys(_COLUMNS.get(table, ())))
            names.update(dict.fromkeys(found[0] if found else ()))
    if not keys:
        raise InputError(f"{store.folder}: has no finished runs in runs/. Run its scenario again.")
    with ExitStack() as stack:
        write = {
            table: csv_writer(
                stack.enter_context(files.writing(store.folder / f"{table}.csv")),
                ("mechanism", "replication", *names, *store.points[0]["swept"]),
            )
            for table, names in columns.items()
        }
        for key in keys:
            run = {"mechanism": store.labels[key[1]], "replication": key[2], **store.points[key[0]]["swept"]}
            for table, found in (store.load(key) or {}).items():
                for row in found:
                    write[table](row | run)
    return totals


def _write_figures(folder: Path, drawings: Mapping[str, str]) -> None:
    for name, drawing in drawings.items():
        files.write_text(folder / f"{name}.svg", drawing)
    # An earlier report's figure could show what this one no longer claims.
    for path in folder.glob("*.svg"):
        if path.stem not in drawings and _FIGURE.fullmatch(path.stem):
            with suppress(OSError):
                path.unlink()


def _write_if_asked(
    path: Path, columns: Sequence[str], more: Iterable[str], rows: Iterable[Mapping[str, Any]] | None
) -> None:
    """A table that only some scenarios have. If a scenario has lost it, the one that kegsim wrote would now mislead."""
    if rows is not None:
        write_table(path, dict.fromkeys((*columns, *more)), rows)
        return
    with suppress(OSError):
        if path.read_bytes().startswith(",".join(columns).encode()):
            path.unlink()


def _write_questions(differences: Differences) -> None:
    store, game = differences.store, differences.long_game
    shortfalls = (row for found in robustness.over_cases(differences) for row in found.rows())
    for name, columns, rows in (
        ("policies", SWITCH_COLUMNS, game.switch_rows() if game else None),
        ("long_game", ENDING_COLUMNS, game.ending_rows() if game else None),
        ("robustness", robustness.COLUMNS, shortfalls if store.scenario.get("cases") else None),
        ("uncertain", ("replication", "key", "value"), drawn_rows(store) if store.scenario.get("uncertain") else None),
    ):
        _write_if_asked(store.folder / f"{name}.csv", columns, store.points[0]["swept"], rows)
    trials = store.manifest.get("search", {}).get("trials")
    _write_if_asked(store.folder / "search.csv", ["trial"], trials[0] if trials else (), trials)


def publish(store: Store) -> Differences:
    folder, swept = store.folder, store.points[0]["swept"]
    differences = Differences(_write_runs(store))
    summary = list(summary_rows(differences.totals))
    write_table(folder / "summary.csv", {column: None for row in summary for column in row}, summary)
    write_table(folder / "differences.csv", (*_COMPARED, *swept), differences.rows())
    of_groups = ("measure", "by", "group", *_COMPARED[2:], *swept)
    write_table(folder / "group_differences.csv", of_groups, differences.group_rows())
    if swept:
        write_table(folder / "sweep_differences.csv", (*_COMPARED, *swept, "per"), differences.sweep_rows())
    _write_questions(differences)
    contents = compose(differences)
    page, drawings = render(contents.answer, contents.sections, **contents.about)
    _write_figures(folder / "figures", drawings)
    files.write_text(folder / "report.html", page)
    return differences
