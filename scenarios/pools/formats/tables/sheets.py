"""Rows of cells, from a text file or from a sheet of a workbook."""

import csv
import io
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import PurePosixPath
from typing import Any

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.pools.formats.opened import PoolFile
from kegsim.scenarios.pools.formats.records import record_lists

Row = tuple[int, list[str]]

#: Stands for a formula whose value was never worked out.
NO_VALUE = "=(formula with no value)"


@dataclass(frozen=True)
class Sheet:
    """`rows` produces numbered rows afresh on each call. `label` is empty for the file that the user named."""

    name: str
    label: str
    rows: Callable[[], Iterable[Row]]
    in_workbook: bool = False
    hidden: Collection[int] = ()
    #: For each row in which something is struck out, whether each of its filled cells is, by column.
    struck: Mapping[int, Mapping[int, bool]] = field(default_factory=dict)
    from_1904: bool = False

    def dated(self, cell: str) -> str:
        """A date that has lost its format, as Excel usually counts them. Old Macs count from 1904."""
        serial = self.from_1904 and re.fullmatch(r"([2-5]\d{4})(\.\d+)?", cell)
        return str(int(serial[1]) + 1462) if serial else cell

    def place(self, number: int) -> str:
        return f"{self.label}, row {number}" if self.in_workbook else self.about(f"line {number}")

    def about(self, message: str) -> str:
        return f"{self.label}: {message}" if self.label else message


def filled_rows(sheet: Sheet) -> Iterator[Row]:
    for number, cells in sheet.rows():
        if any(cells := list(map(str.strip, cells))):
            yield number, cells


def text_sheets(file: PoolFile, label: str = "") -> list[Sheet]:
    """The text read with each likely delimiter; only the right one will show a table."""
    text = file.text

    def rows(delimiter: str) -> Iterator[Row]:
        reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                yield reader.line_num, cells
        except csv.Error as error:
            place = f"{label}: " * bool(label) + f"line {reader.line_num}"
            raise InputError(f"{place}: not valid CSV ({error}). Check the quotes.") from None

    start = text[:20_000]
    marks = sorted(",;\t|", key=lambda delimiter: -start.count(delimiter))
    # Spaces part cells only where nothing else does. A comma between digits may be a decimal mark.
    lines = [line for line in start.split("\n") if line.strip()]
    if 3 * sum(" " in line and not re.search(r"[;\t|]|\D,|,\D", line) for line in lines) > len(lines):
        marks.append(" ")
    return [Sheet(PurePosixPath(file.stem).name, label, partial(rows, mark)) for mark in marks]


def _flat(record: dict[str, Any], prefix: str = "") -> dict[str, str]:
    """Keys within keys are joined into one heading, and a list fills one cell."""
    cells: dict[str, str] = {}
    for key, value in record.items():
        if isinstance(value, dict):
            cells |= _flat(value, f"{prefix}{key} ")
        else:
            items = value if isinstance(value, list) else [value]
            cells[f"{prefix}{key}"] = ", ".join(str(item) for item in items if item is not None)
    return cells


def record_sheets(document: Any, prefix: str) -> list[Sheet]:
    """Each list of records in JSON or YAML as a sheet. Its rows are numbered as its records are, from 1."""
    sheets = []
    for name, records in record_lists(document).items():
        flat = list(map(_flat, records))
        headings = list(dict.fromkeys(chain.from_iterable(flat)))
        limits.require(len(flat) * len(headings), limits.CELLS, "cells")
        rows = [*enumerate([headings, *([record.get(heading, "") for heading in headings] for record in flat)])]
        sheets.append(Sheet(name, f"{prefix}list {quoted(name)}", rows.copy, in_workbook=True))
    return sheets


def _lines(text: str) -> Iterator[str]:
    """A block at a time, since StringIO would copy the whole text at four bytes a letter."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**16) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end
