"""Rows of cells, from a text file or from a sheet of a workbook."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath

from kegsim.game.errors import InputError
from kegsim.scenarios.pools.formats.opened import PoolFile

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


def _lines(text: str) -> Iterator[str]:
    """A block at a time, since StringIO would copy the whole text at four bytes a letter."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**16) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end
