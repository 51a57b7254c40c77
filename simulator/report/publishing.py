"""Write a folder's CSV files, figures and report from its stored runs."""

import csv
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TextIO

from kegsim.game.errors import InputError
from kegsim.scenarios.text import files, values

if TYPE_CHECKING:
    from kegsim.simulator.study.statistics import Comparison
    from kegsim.simulator.study.store import Store

_GROUP_COLUMNS = ("by", "group", "patients", "transplanted", "departed", "rounds_waited")


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list):
        value = "; ".join(value)
    if isinstance(value, float | Fraction):
        return values.decimal_text(Fraction(repr(float(value))))
    return values.as_text_cell(value) if isinstance(value, str) else value


def csv_writer(file: TextIO, columns: Iterable[str]) -> Callable[[Mapping[str, Any]], None]:
    """Write the headings, and return the function that writes a row."""
    writer, names = csv.writer(file, lineterminator="\n"), list(columns)
    writer.writerow(map(_cell, names))
    return lambda row: writer.writerow([_cell(row.get(name)) for name in names])


def publish(store: "Store") -> "Comparison":
    """One run is in memory at a time, so a study may be far larger than memory."""
    from kegsim.simulator.report.page import compose
    from kegsim.simulator.study.statistics import Comparison

    columns: dict[str, dict[str, None]] = {
        "rounds": {},
        "players": {},
        "groups": dict.fromkeys(_GROUP_COLUMNS),
    }
    comparison = Comparison(store)
    for key, rows in store.finished():
        comparison.add(key, rows)
        for table in ("rounds", "players"):
            columns[table] |= dict.fromkeys(rows[table][0])
    if not comparison.finished:
        raise InputError(f"{store.folder}: has no finished runs in runs/. Run its scenario again.")

    with ExitStack() as stack:
        write = {
            table: csv_writer(
                stack.enter_context(files.writing(store.folder / f"{table}.csv")),
                ("mechanism", "replication", *names, *store.points[0]["swept"]),
            )
            for table, names in columns.items()
        }
        for (point, design, replication), rows in store.finished():
            run = {
                "mechanism": store.labels[design],
                "replication": replication,
                **store.points[point]["swept"],
            }
            for table, found in rows.items():
                for row in found:
                    write[table](row | run)
    summary = comparison.summary_rows()
    with files.writing(store.folder / "summary.csv") as file:
        write_summary = csv_writer(file, summary[0])
        for row in summary:
            write_summary(row)
    page, charts = compose(comparison)
    for chart in charts:
        files.write_text(store.folder / "figures" / f"{chart.name}.svg", chart.svg)
    files.write_text(store.folder / "report.html", page)
    return comparison
