"""A report and its tables of data as an Excel workbook."""

import io
import logging
import math
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, islice
from typing import Any, NamedTuple

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from kegsim.simulator.report.content import Cell, Contents, Definitions, Table
from kegsim.simulator.report.exports import parts
from kegsim.simulator.report.tables import Tables

#: A sheet holds ten times as many, but they would take minutes to write, and again with each new report.
MOST_ROWS = 100_000
#: The columns with people's ids. They stay out of report.xlsx, which is there to be passed on.
_IDS = {"donor", "patient", "pair", "altruists_withheld"}
_LONGEST_SHEET_NAME = 31
#: Excel keeps 15 digits of a number.
_LARGEST_WHOLE = 10**15
#: What XML cannot hold, and an underscore that Excel would read as the start of such a character's code.
_NEEDS_CODE = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_NUMBER = re.compile(r"([+-]?)(\d[\d,]*(?:\.(\d+))?)(%| million)?")
_BOLD, _LINK, _WRAPPED = (
    Font(bold=True),
    Font(color="0563C1", underline="single"),
    Alignment(wrap_text=True, vertical="top"),
)

_log = logging.getLogger("kegsim")


class _Shown(NamedTuple):
    """A value, and the attributes of its cell."""

    value: Any
    style: dict[str, Any]


def _cell(sheet: Any, entry: Any) -> Any:
    value, style = entry if isinstance(entry, _Shown) else (entry, {})
    if isinstance(value, Fraction):
        value = float(value)
    if isinstance(value, list):
        value = "; ".join(value)
    if (isinstance(value, float) and not math.isfinite(value)) or (type(value) is int and abs(value) >= _LARGEST_WHOLE):
        value = str(value)
    if isinstance(value, str):
        value = _NEEDS_CODE.sub(lambda found: f"_x{ord(found[0]):04X}_", value) or None
        # openpyxl would take it for a formula or an error, and Excel for a formula or a number once it is edited.
        if value and not value[0].isalpha():
            style = {**style, "data_type": "s", "quotePrefix": True}
    if not style:
        return value
    cell = WriteOnlyCell(sheet, value)
    for attribute, setting in style.items():
        setattr(cell, attribute, setting)
    return cell


def _append(sheet: Any, *entries: Any) -> None:
    sheet.append([_cell(sheet, entry) for entry in entries])


def _heading(text: str) -> _Shown:
    return _Shown(text, {"font": _BOLD, "alignment": _WRAPPED})


def _sheet(book: Workbook, name: str, widths: Iterable[float], frozen: str | None = None) -> Any:
    sheet = book.create_sheet(textwrap.shorten(name, _LONGEST_SHEET_NAME, placeholder="") or "data")
    for column, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.freeze_panes = frozen
    return sheet


def _number(text: str) -> _Shown | None:
    """A figure of the report as a number, in the format that shows it as the report does."""
    if not (found := _NUMBER.fullmatch(text)):
        return None
    sign, digits, decimals, unit = found.groups("")
    power, ending = {"": (0, ""), "%": (-2, "%"), " million": (6, ',," million"')}[unit]
    shape = "#,##0" + f".{'0' * len(decimals)}" * bool(decimals) + ending
    value = float(f"{sign}{digits.replace(',', '')}e{power}")
    return _Shown(value, {"number_format": f"+{shape};-{shape};{shape}" if sign == "+" else shape})


def _taken_apart(cell: Cell) -> dict[str, _Shown]:
    """What a cell of the report holds, by the ending of the heading of the column for each part."""
    first, _, rest = cell.text.partition(" (")
    number, aside = _number(first), _number(rest.removesuffix(")"))
    if not number or (rest and not aside):
        number, aside = _Shown(None if cell.text == "–" else cell.text, {}), None
    found = {"": _Shown(number.value, number.style | ({"font": _BOLD} if cell.sign else {}))}
    if aside:
        found[", relative" if "%" in rest else ", number"] = aside
    low, _, high = cell.detail.partition(" to ")
    if (lowest := _number(low)) and (highest := _number(high)):
        return found | {", low": lowest, ", high": highest}
    return found | ({", note": _Shown(cell.detail, {})} if cell.detail else {})


def _add_table(book: Workbook, name: str, table: Table) -> str:
    rows = {label: {column: _taken_apart(cell) for column, cell in row.items()} for label, row in table.rows.items()}
    endings = ("", ", low", ", high", ", relative", ", number", ", note")
    columns = [(c, end) for c in table.columns for end in endings if any(end in row[c] for row in rows.values())]
    sheet = _sheet(book, name, [min(max(map(len, [table.heading, *rows])) + 3, 60), *[16] * len(columns)], "B4")
    _append(sheet, _Shown(table.title, {"font": _BOLD}))
    _append(sheet, parts.note(table))
    _append(sheet, *map(_heading, [table.heading, *(column + ending for column, ending in columns)]))
    for label, row in rows.items():
        _append(sheet, label, *(row[column].get(ending) for column, ending in columns))
    return str(sheet.title)


def _data_sheet(book: Workbook, name: str, columns: Sequence[str]) -> Any:
    sheet = _sheet(
        book,
        parts.plain_name(name).replace("-", "_")[:_LONGEST_SHEET_NAME],
        [max(len(c) + 3, 14) for c in columns],
        "A2",
    )
    _append(sheet, *map(_heading, columns))
    return sheet


def _add_data(book: Workbook, trace: Workbook, tables: Tables) -> list[tuple[str | None, str]]:
    """For each table, the name of its sheet in `book`, if it has one there, and what to say of it."""
    columns, rows = {}, {}
    for table in tables.derived():
        if table.rows is not None:
            columns[table.name], rows[table.name] = table.columns, list(islice(table.rows, MOST_ROWS + 1))
    columns |= tables.of_runs
    sheets = {}
    listed: list[tuple[str | None, str]] = []
    for name, headings in columns.items():
        if (len(rows[name]) if name in rows else tables.lengths[name]) > MOST_ROWS:
            listed.append((None, f"{name}.csv has more than {MOST_ROWS:,} rows, and is left out of the workbook."))
            _log.warning(listed[-1][1])
        elif _IDS.intersection(headings):
            sheets[name] = _data_sheet(trace, name, headings)
            listed.append((None, f"{name}.csv has people's ids, and so is in trace.xlsx."))
        else:
            sheets[name] = _data_sheet(book, name, headings)
            listed.append((sheets[name].title, f"The data of {name}.csv"))
    derived = ((name, row) for name in rows for row in rows[name])
    for name, row in chain(derived, tables.run_rows()):
        if name in sheets:
            _append(sheets[name], *map(row.get, columns[name]))
    return listed


def _add_text(book: Workbook, contents: Contents) -> None:
    """All that the report says in words."""
    sheet = _sheet(book, "Answer", [130])
    _append(sheet, _heading(parts.heading(contents)))
    designs = [part for part in contents.about.values() if isinstance(part, Definitions)]
    opening = ("", [*parts.answer(contents), *designs, contents.about["keys"], *contents.answer.blocks])
    for title, blocks in (opening, *((section.title, section.blocks) for section in contents.sections)):
        paragraphs = []
        for block in blocks:
            if isinstance(block, Definitions):
                paragraphs += [f"{term}: {meaning}" for term, meaning in block.entries.items()]
            elif isinstance(block, str) and block:
                paragraphs.append(block)
        if title and paragraphs:
            _append(sheet)
            _append(sheet, _heading(title))
        for paragraph in paragraphs:
            _append(sheet, _Shown(paragraph, {"alignment": _WRAPPED}))


def files(contents: Contents, tables: Tables) -> Iterator[tuple[str, bytes]]:
    book, trace = Workbook(write_only=True), Workbook(write_only=True)
    _add_text(book, contents)
    index = _sheet(book, "Contents", [34, 110])
    listed: list[tuple[str | None, str]] = [
        (_add_table(book, f"{number} {name.replace('-', ' ')}", table), table.title)
        for number, (name, table) in enumerate(parts.tables(contents).items(), 1)
    ]
    _append(index, _heading("sheet"), _heading("what it holds"))
    for name, title in [*listed, *_add_data(book, trace, tables)]:
        link = {"font": _LINK, "hyperlink": Hyperlink("", location=f"'{name}'!A1")}
        _append(index, name and _Shown(name, link), title)
    for name, made in (("report.xlsx", book), ("trace.xlsx", trace)):
        if made.sheetnames:
            made.properties.creator = "kegsim"
            made.save(file := io.BytesIO())
            yield name, file.getvalue()
