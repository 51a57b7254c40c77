"""Write a folder's CSV files, figures and report from its stored runs."""

import re
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from kegsim.scenarios.text import files
from kegsim.simulator.report.exports.folder import Exports
from kegsim.simulator.report.page import compose, render
from kegsim.simulator.report.tables import Derived, Tables
from kegsim.simulator.study.differences import Differences
from kegsim.simulator.study.store import Store

#: The names of the figures that any version of kegsim writes.
_FIGURE = re.compile(
    r"(point\d+-)?(answer|search|transplants|differences|lost|equilibrium|dynamics|gains-\d+|sweep-\d+(-gain)?"
    r"|(access|waiting)-(cpra|blood)|equity|shortfalls|course-(transplants|pairs|provinces))"
)


def _write_runs(folder: Path, tables: Tables) -> None:
    with ExitStack() as stack:
        write = {
            table: files.csv_writer(stack.enter_context(files.writing(folder / f"{table}.csv")), columns)
            for table, columns in tables.of_runs.items()
        }
        for table, row in tables.run_rows():
            write[table](row)


def _write_derived(path: Path, table: Derived) -> None:
    if table.rows is not None:
        files.write_table(path, table.columns, table.rows)
        return
    # If a scenario has lost a table, the one that kegsim wrote would now mislead.
    with suppress(OSError):
        if path.read_bytes().startswith(",".join(table.first_columns).encode()):
            path.unlink()


def _write_figures(folder: Path, drawings: Mapping[str, str]) -> None:
    for name, drawing in drawings.items():
        files.write_text(folder / f"{name}.svg", drawing)
    # An earlier report's figure could show what this one no longer claims.
    for path in folder.glob("*.svg"):
        if path.stem not in drawings and _FIGURE.fullmatch(path.stem):
            with suppress(OSError):
                path.unlink()


def publish(store: Store, exports: Exports | None = None) -> Differences:
    folder, tables = store.folder, Tables(store)
    _write_runs(folder, tables)
    names = list(tables.of_runs)
    for table in tables.derived():
        _write_derived(folder / f"{table.name}.csv", table)
        names.append(table.name)
    contents = compose(tables.differences)
    page, drawings = render(contents.answer, contents.sections, **contents.about)
    _write_figures(folder / "figures", drawings)
    files.write_text(folder / "report.html", page)
    published = [folder / "report.html", *(folder / f"{name}.csv" for name in names)]
    (exports or Exports(folder)).follow(contents, tables, published)
    return tables.differences
