"""Find the tables in a sheet: below a title, under two rows of headings, one above another or side by side."""

import re
from itertools import groupby, islice

from kegsim.game.errors import InputError, quoted, suggest
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.pools.formats.opened import PoolFile
from kegsim.scenarios.pools.formats.tables import bare, grids
from kegsim.scenarios.pools.formats.tables.headings import meaning_of, person_in
from kegsim.scenarios.pools.formats.tables.sheets import Row, Sheet, filled_rows, record_sheets, text_sheets
from kegsim.scenarios.pools.formats.tables.table import ROWS_UNREAD, Table, keys_of
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import listed

_HEADING_WITHIN = 50
_IDS = {"pair", "id", "patient", "donor", "patient_id", "donor_id", "patient_name", "donor_name"}
_UNIT = re.compile(
    r"\(.*\)|\[.*\]|%|(in )?(per ?cent|fraction|years?|yrs?|months?|weeks?|days?|kg|cm|points|units?:?)"
    r"|y/n|yes ?/ ?no|0 ?[-/] ?1(00)?%?"
    r"|[dmyja]{1,4}([-/.][dmyja]{1,4}){2}|text|string|number|integer|date|id|name|code|abo|[oab]+([/,] ?[oab]+){3}|-",
    re.IGNORECASE,
)


class Contents:
    """What one or more files hold."""

    def __init__(self, builder: PoolBuilder) -> None:
        self.builder = builder
        self.tables: list[Table] = []
        self.grids: list[grids.Grid] = []
        self.first_headings: list[str] = []

    def add_file(self, file: PoolFile, label: str = "") -> bool:
        """Returns whether the file holds any table."""
        prefix = f"{label}: " if label else ""
        if file.is_workbook:
            from kegsim.scenarios.pools.formats.tables.workbooks import workbook_sheets

            sheets = [sheet for sheet in workbook_sheets(file, prefix, self.builder) if any(filled_rows(sheet))]
        elif file.document is None:
            return any(self._add_sheet(sheet, alone=True) for sheet in text_sheets(file, label))
        else:
            sheets = record_sheets(file.document, prefix)
            for key in file.document if isinstance(file.document, dict) else ():
                if key not in [sheet.name for sheet in sheets]:
                    self.builder.leave_unread(f"{prefix}properties of the file", key)
        found = [self._add_sheet(sheet, alone=len(sheets) == 1) for sheet in sheets]
        for sheet, has_table in zip(sheets, found, strict=True):
            if not has_table:
                self.builder.leave_unread(f"{prefix}sheets", sheet.name)
        return any(found)

    def _add_sheet(self, sheet: Sheet, alone: bool) -> bool:
        top = list(islice(filled_rows(sheet), _HEADING_WITHIN + 20))
        for at, (number, cells) in enumerate(top[:_HEADING_WITHIN]):
            if matrix := grids.labelled_matrix(sheet, top[at:], self.builder):
                self.grids.append(matrix)
            elif tables := self._tables_at(sheet, top, at):
                self.tables += self._with_those_below(sheet, tables)
            else:
                if sum(map(bool, cells)) > len(self.first_headings) and at < 5:
                    self.first_headings = list(filter(None, cells))
                continue
            self._note_rows_above(sheet, [row for row in top if row[0] < number])
            return True
        if grid := (alone or grids.is_named_for_arcs(sheet.name)) and bare.without_headings(sheet, top, self.builder):
            self.grids.append(grid)
        return bool(grid)

    def _note_rows_above(self, sheet: Sheet, rows: list[Row]) -> None:
        for number, cells in rows:
            if not cells[0].lower().startswith("sep="):
                self.builder.note_case(ROWS_UNREAD, sheet.place(number))

    def _known(self, headings: list[str]) -> int:
        """How many headings are understood, if they are those of a table of people or of arcs."""
        keys = keys_of(headings, self.builder)
        if _IDS.isdisjoint(keys) and not {"from", "to"} <= keys.keys():
            return 0
        return len({index for key, indices in keys.items() if key != "locus" for index in indices})

    def _tables_at(self, sheet: Sheet, top: list[Row], at: int) -> list[Table]:
        (number, headings), below = top[at], top[at + 1 :]
        if below and (joined := _two_levels(headings, below[0][1])) and self._known(joined) > 2:
            (number, headings), below = (below[0][0], joined), below[1:]
        elif (
            not (known := self._known(headings))
            or (below and self._known(below[0][1]) > known and not _is_units(below[0][1]))
            or (known == 1 and not self.builder.columns and _is_data(top, at))
        ):
            return []
        tables = [
            Table(sheet, number, headings[span or slice(None)], self.builder, span) for span in self._spans(headings)
        ]
        if below and _is_units(below[0][1]):
            self._note_rows_above(sheet, below[:1])
            for table in tables:
                table.start = below[0][0]
                table.units = (below[0][1] + [""] * len(headings))[table.span or slice(None)]
        return tables

    def _spans(self, headings: list[str]) -> list[slice | None]:
        """Tables side by side have an empty column between them, and one of them lists arcs."""
        runs = [list(run) for filled, run in groupby(range(len(headings)), lambda i: bool(headings[i])) if filled]
        spans = [slice(run[0], run[-1] + 1) for run in runs]
        keys = [keys_of(headings[span], self.builder).keys() for span in spans]
        arcs = [{"from", "to"} <= found or ("weight" in found and len(_IDS & found) > 1) for found in keys]
        return [*spans] if len(spans) > 1 and any(arcs) and all(self._known(headings[s]) for s in spans) else [None]

    def _with_those_below(self, sheet: Sheet, tables: list[Table]) -> list[Table]:
        """Another table starts where a row of other known headings follows a gap or a title."""
        found, previous, after_title = list(tables), tables[0].start, False
        for number, cells in sheet.rows():
            if number <= tables[0].start or not any(cells):
                continue
            if (number > previous + 1 or after_title) and not re.search(r"^\W*\d", cells[0]):
                cells = list(map(str.strip, cells))
                filled = list(filter(None, cells))
                if cells != tables[0].headings and self._known(cells) > max(len(filled) / 2, 1):
                    for table in tables:
                        table.end = number
                    tables = self._tables_at(sheet, [(number, cells)], 0)
                    found += tables
            previous, after_title = number, len(cells) == 1 or not cells[1]
        return found

    def unknown_layout(self) -> str:
        headings = f"Its first row is {listed(self.first_headings)}. " if self.first_headings else ""
        return (
            f"is in no pool format that kegsim knows. {headings}A table of pairs needs a column 'pair', and a table of "
            "arcs the columns 'from' and 'to'. Say which heading is which with --column pair=HEADING (in a scenario: "
            "pool.columns). docs/formats.md has the other formats."
        )

    def require_columns(self) -> None:
        """Every heading that the user named must be somewhere."""
        headings = [heading for table in self.tables for heading in table.headings if heading] or self.first_headings
        wanted = [*self.builder.columns.values(), self.builder.player_key]
        known = {*map(values.word, headings), "", "sheet"}
        for heading in wanted:
            if heading and values.word(heading) not in known:
                raise InputError(f"has no column {quoted(heading)}. {suggest(heading, headings)}")


def _is_units(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    return bool(filled) and all(_UNIT.fullmatch(cell) for cell in filled)


def _is_data(top: list[Row], at: int) -> bool:
    """Whether a row with one known word, such as 'pair', is rather a value under headings that are not known."""
    cells = top[at][1]
    index = next((index for index, cell in enumerate(cells) if meaning_of(cell)), 0)
    width = sum(map(bool, cells))
    as_wide_above = at > 0 and width > 1 and sum(map(bool, top[at - 1][1])) >= width
    repeated = any(row[index : index + 1] == [cells[index]] and row != cells for _, row in top[at + 1 :])
    lone_title = width == 1 and any(sum(map(bool, row)) > 1 for _, row in top[at + 1 : at + 2])
    return repeated or lone_title or (index > 0 and (as_wide_above or any(map(str.isdigit, cells))))


def _two_levels(upper: list[str], lower: list[str]) -> list[str] | None:
    """The headings where 'Patient' and 'Donor' each span several columns of the row below."""
    if not {"donor", "patient"} <= {person_in(cell) for cell in upper} or any(cell[:1].isdigit() for cell in lower):
        return None
    if sum((meaning := meaning_of(cell)) is not None and meaning.key != "locus" for cell in lower) < 2:
        return None
    joined, person = [], None
    for index in range(max(len(upper), len(lower))):
        above, below = (row[index] if index < len(row) else "" for row in (upper, lower))
        person = above if person_in(above) else None if above else person
        both = f"{person} {below}"
        joined.append(both if person and below and (meaning_of(both) or not meaning_of(below)) else below or above)
    return joined
