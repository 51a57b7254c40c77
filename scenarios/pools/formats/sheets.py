"""Tables in CSV files and Excel workbooks, as people save them."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.text import values
from kegsim.scenarios.text.files import decode, read_bytes

WORKBOOK = b"PK\x03\x04"
_HEADING_WITHIN = 50
_COLUMNS = 1000


@dataclass(frozen=True)
class Sheet:
    """Numbered rows of cells, produced afresh on each call."""

    unit: str
    rows: Callable[[], Iterable[tuple[int, Sequence[str]]]]
    decimal_mark: str | None = None


@dataclass(frozen=True)
class Table:
    """`headings` maps each column's key to its heading as typed. Each row comes with its place."""

    headings: dict[str, str]
    rows: list[tuple[str, dict[str, str]]]
    decimal_mark: str | None


def read_sheets(path: Path) -> list[Sheet]:
    data = read_bytes(path)
    return workbook_sheets(data) if data.startswith(WORKBOOK) else text_sheets(decode(data, path))


def text_sheets(text: str) -> list[Sheet]:
    """The text read with each likely delimiter; only the right one will show the headings."""

    def rows(delimiter: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                yield reader.line_num, cells
        except csv.Error as error:
            raise InputError(f"line {reader.line_num}: not valid CSV ({error}). Check the quotes.") from None

    commonest = sorted(",;\t|", key=lambda delimiter: -text[:20_000].count(delimiter))
    return [Sheet("line", partial(rows, delimiter)) for delimiter in commonest]


def workbook_sheets(data: bytes) -> list[Sheet]:
    import openpyxl

    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.require(unpacked, limits.FILE_BYTES, "bytes once unpacked")
        found = []
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                numbered = enumerate(islice(sheet.iter_rows(), 2**20), 1)
                rows = [(number, [_cell_text(cell) for cell in row[:_COLUMNS]]) for number, row in numbered]
                found.append(Sheet(f"sheet {quoted(sheet.title)}, row", rows.copy, "."))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise.
        raise InputError(f"cannot be opened as a workbook ({quoted(error)}). Save it again as .xlsx.") from None
    return found


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        # Excel keeps 15 digits; the rest is binary noise.
        return f"{value * 100:.15g}%" if "%" in (cell.number_format or "") else f"{value:.15g}"
    return "" if value is None else str(value)


def find_table(sheets: Iterable[Sheet], has_headings: Callable[[set[str]], bool]) -> Table | None:
    """The first table with the wanted headings, below any title."""
    for sheet in sheets:
        rows = ((number, cells) for number, cells in sheet.rows() if any(map(str.strip, cells)))
        for number, cells in islice(rows, _HEADING_WITHIN):
            keys = [values.word(cell) for cell in cells]
            if has_headings(set(keys)):
                for key, cell in zip(keys, cells, strict=True):
                    if key and keys.count(key) > 1:
                        raise InputError(f"{sheet.unit} {number}: two columns are called {quoted(cell)}. Rename one.")
                return _table(sheet, keys, cells, rows)
    return None


def _table(sheet: Sheet, keys: list[str], headings: Sequence[str], rows: Iterable[tuple[int, Sequence[str]]]) -> Table:
    found: list[tuple[str, dict[str, str]]] = []
    for number, cells in rows:
        place = f"{sheet.unit} {number}"
        if any(map(str.strip, cells[len(keys) :])) and sheet.unit == "line":
            raise InputError(f"{place}: has more cells than there are headings. Quote cells that hold a comma.")
        if values.word(cells[0] if cells else "") == keys[0] and [values.word(cell) for cell in cells] == keys:
            continue
        row = dict.fromkeys(keys, "")
        row.update(zip(keys, (values.from_text_cell(cell.strip()) for cell in cells), strict=False))
        found.append((place, row))
        limits.require(len(found), limits.ARCS, "rows")
    if found and next(iter(found[-1][1].values())).lower().rstrip(":") in ("total", "totals", "sum"):
        found.pop()
    return Table(dict(zip(keys, headings, strict=True)), found, sheet.decimal_mark or _decimal_mark(found))


def _decimal_mark(rows: list[tuple[str, dict[str, str]]]) -> str | None:
    """The mark of the first number that cannot be read two ways."""
    unambiguous = re.compile(r"(?:0([.,])\d+|[\d.,]*\d([.,])(?:\d{1,2}|\d{4,})) ?%?")
    for _, row in rows[:10_000]:
        for cell in row.values():
            if len(cell) < 40 and (found := unambiguous.fullmatch(cell)):
                return found[1] or found[2]
    return None
