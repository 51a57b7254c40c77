"""The sheets of an Excel workbook, with each cell as the text that it shows.

openpyxl reads the workbook's index and strings. The cells are read here, since its quick mode tells neither of merged
cells and hidden rows, nor a formula with no value from an empty cell.
"""

import io
import re
import warnings
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.utils.datetime import from_excel
from openpyxl.utils.escape import unescape

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.pools.formats.opened import PoolFile
from kegsim.scenarios.pools.formats.tables.sheets import NO_VALUE, Row, Sheet
from kegsim.scenarios.text import documents
from kegsim.scenarios.text.files import tidied

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_VALUE, _FORMULA, _INLINE, _TEXT, _PHONETIC = (_MAIN + tag for tag in ("v", "f", "is", "t", "rPh"))
_BLOCK = 2**14
#: In days. A smaller number with the format of a date is a time.
_LONGEST_TIME = 100
_LITERAL = re.compile(r'"[^"]*"|\\.|_.|\[[^]]*\]')
# Excel's own formats for dates in East Asian languages.
_LOCAL_DATES = (*range(27, 37), *range(50, 59))


@dataclass(frozen=True)
class _Style:
    date: bool = False
    scaled: bool = False
    percent_sign: bool = False
    struck_out: bool = False


def _styles(text: str) -> dict[str | None, _Style]:
    root = documents.parse_xml(text)
    codes = {str(number): code for number, code in BUILTIN_FORMATS.items()} | {str(n): "yyyy" for n in _LOCAL_DATES}
    codes |= {code.get("numFmtId", ""): code.get("formatCode", "") for code in root.iterfind("{*}numFmts/*")}
    fonts = [font.find("{*}strike") for font in root.iterfind("{*}fonts/*")]
    struck = {
        str(n) for n, strike in enumerate(fonts) if strike is not None and strike.get("val") not in ("0", "false")
    }
    styles: dict[str | None, _Style] = {}
    for number, style in enumerate(root.iterfind("{*}cellXfs/*")):
        code = codes.get(style.get("numFmtId", ""), "")
        scaled = "%" in _LITERAL.sub("", code)
        styles[str(number)] = _Style(is_date_format(code), scaled, "%" in code, style.get("fontId") in struck)
    return styles


def _row_elements(data: bytes, root: Element) -> Iterator[Element]:
    """A sheet's rows, taken out of the tree as it grows, so that it stays small. The rest ends up under `root`."""
    tree = TreeBuilder()
    top = tree.start("top", {})
    parser = XMLParser(target=tree)
    table = None
    for start in range(0, len(data), _BLOCK):
        parser.feed(data[start : start + _BLOCK])
        table = top.find(f"*/{_MAIN}sheetData") if table is None else table
        if table is not None:
            # The last row may be unfinished.
            yield from table[:-1]
            del table[:-1]
    parser.close()
    if table is None:
        raise ValueError("a sheet has no cells in a layout that is known")
    yield from table
    root.extend(top)


def _columns(row: Element) -> Iterator[tuple[int, Element]]:
    column = 0
    for cell in row:
        reference = cell.get("r")
        column = column_index_from_string(reference.rstrip("0123456789")) if reference else column + 1
        yield column, cell


def _plain_text(stored: str) -> str:
    """Excel stores a carriage return as _x000D_."""
    return tidied(unescape(stored))


class _Workbook:
    def __init__(self, file: PoolFile) -> None:
        assert file.archive is not None
        self.archive = file.archive
        reader = ExcelReader(io.BytesIO(file.data), read_only=True, keep_links=False)
        reader.read_manifest()
        reader.read_strings()
        reader.read_workbook()
        self.index = list(reader.parser.find_sheets())
        self.strings = [_plain_text(str(text)) for text in reader.shared_strings]
        self.epoch = reader.wb.epoch
        styled = self.archive.has("xl/styles.xml")
        self.styles = _styles(self.archive.read("xl/styles.xml").decode("utf-8-sig")) if styled else {}
        # A program that cannot calculate stores 0 for each formula, and asks Excel to calculate on opening.
        self.uncalculated = bool(
            re.search(rb'fullCalcOnLoad="(1|true)"', self.archive.read(reader.parser.workbook_part_name))
        )
        self.cells = 0
        self.shown = lru_cache(maxsize=2**16)(self._stored)

    def _number(self, stored: str, style: _Style) -> str:
        value = float(stored)
        if style.date and 0 < value < _LONGEST_TIME and value % 1:
            # The allele 24:02 is stored as that many hours and minutes.
            return "{:02}:{:02}".format(*divmod(round(value * 86_400) // 60, 60))
        if style.date and 1 <= value < 2_958_466 and isinstance(day := from_excel(value, self.epoch), datetime):
            return day.date().isoformat()
        if style.scaled:
            return f"{value * 100:.15g}%"
        # Excel keeps 15 digits; the rest of a fraction is binary noise.
        text = str(int(Decimal(stored))) if 1e15 <= value < 1e30 else f"{value:.15g}"
        return text + "%" * style.percent_sign

    def _stored(self, kind: str | None, style: str | None, stored: str | None) -> str:
        if not stored:
            return ""
        if kind == "s":
            return self.strings[int(stored)]
        if kind in (None, "n"):
            return self._number(stored, self.styles.get(style, _Style()))
        return ("FALSE" if stored == "0" else "TRUE") if kind == "b" else _plain_text(stored)

    def _text(self, cell: Element) -> str:
        kind, content = cell.get("t"), cell[0]
        if content.tag == _VALUE:
            return self.shown(kind, cell.get("s"), content.text)
        if content.tag == _INLINE:
            runs = [part for run in content if run.tag != _PHONETIC for part in run.iter(_TEXT)]
            return self.shown(kind, None, "".join([part.text or "" for part in runs]))
        stored = cell.findtext(_VALUE)
        if stored is None or (not stored and kind != "str") or (stored == "0" and self.uncalculated):
            return NO_VALUE if content.tag == _FORMULA else ""
        return self.shown(kind, cell.get("s"), stored)

    def _count(self, cells: int) -> None:
        self.cells += cells
        limits.require(self.cells, limits.CELLS, "cells")

    def sheet(self, name: str, label: str, member: str) -> Sheet:
        data = self.archive.read(member)
        documents.refuse_entities(data[:100_000].replace(b"\0", b"").decode("latin-1"))
        struck_out = {number for number, style in self.styles.items() if style.struck_out}
        rows, hidden, struck, number = [], set(), {}, 0
        root = Element("root")
        for element in _row_elements(data, root):
            number = int(float(element.get("r", number + 1)))
            if cells := self._row(element):
                rows.append((number, cells))
                if element.get("hidden") in ("1", "true"):
                    hidden.add(number)
                if struck_out and any(cell.get("s") in struck_out and len(cell) for cell in element):
                    struck[number] = {n - 1: cell.get("s") in struck_out for n, cell in _columns(element) if len(cell)}
        self._fill(rows, [merged.get("ref", "") for merged in root.iter(_MAIN + "mergeCell")])
        return Sheet(name, label, rows.copy, True, hidden, struck, self.epoch.year == 1904)

    def _row(self, row: Element) -> list[str]:
        cells: list[str] = []
        for column, cell in _columns(row):
            if len(cell) and (text := self._text(cell)):
                if column > len(cells) + 1:
                    cells += [""] * (column - 1 - len(cells))
                cells.append(text)
        self._count(len(cells))
        return cells

    def _fill(self, rows: list[Row], merged: list[str]) -> None:
        """Give each cell of a merged range its value. A title or a footnote, alone in its row, stays one cell."""
        numbers = [number for number, _ in rows]
        for reference in merged:
            left, top, right, bottom = (bound or 0 for bound in range_boundaries(reference))
            covered = rows[bisect_left(numbers, top) : bisect_right(numbers, bottom)]
            if (
                covered
                and covered[0][0] == top
                and 0 < left <= len(covered[0][1])
                and sum(map(bool, covered[0][1])) > 1
            ):
                self._count(len(covered) * right)
                for _, cells in covered:
                    cells += [""] * (right - len(cells))
                    cells[left - 1 : right] = [covered[0][1][left - 1]] * (right - left + 1)


def workbook_sheets(file: PoolFile, prefix: str, builder: PoolBuilder) -> list[Sheet]:
    """The visible sheets. `prefix` goes before their names in messages."""
    sheets = []
    try:
        with warnings.catch_warnings(action="ignore"):
            book = _Workbook(file)
        for entry, relation in book.index:
            label = f"{prefix}sheet {quoted(entry.name)}"
            if entry.state in ("hidden", "veryHidden"):
                builder.leave_unread(f"{prefix}hidden sheets", entry.name)
            elif "chartsheet" not in relation.Type:
                sheets.append(book.sheet(entry.name, label, relation.target))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML layers raise.
        raise InputError(f"cannot be opened as a workbook ({quoted(error)}). Save it again as .xlsx.") from None
    return sheets
