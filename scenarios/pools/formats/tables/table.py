"""One table of a sheet: which column holds what, and its rows without titles, totals and footnotes."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.pools.formats.tables.headings import (
    ALTRUIST,
    HLA_NAME,
    IDS,
    NEUTRAL,
    SEVERAL,
    meaning_of,
    without_prefix,
)
from kegsim.scenarios.pools.formats.tables.sheets import NO_VALUE, Row, Sheet, filled_rows
from kegsim.scenarios.text import values

ROWS_UNREAD = "titles, totals and remarks are not read"
_SAMPLE = 1000
_TOTAL = re.compile(r"(grand ?|sub ?-?)?(totals?|summe|gesamt)([ :].*)?|sum:?|n ?=.*", re.I)
_STATISTIC = re.compile(r"(average|mean|median|count):?", re.I)
_REMARK = re.compile(
    r"[*#\u2020\u2021]|(notes?|source|exported|generated|printed|created|updated|page \d+ of|end of)\b", re.I
)
_NUMBERS = ("weight", "cpra", "age", "patient_age", "donor_age", "days_waited", "dialysis_days")
_ONE_WAY = re.compile(r"[<>]?(?:0([.,])\d+|[\d.,]*\d([.,])(?:\d{1,2}|\d{4,})) ?%?")


def shape(text: str) -> str:
    """What ids of one series have in common."""
    return re.sub(r"\d+", "9", text)


def keys_of(headings: Sequence[str], builder: PoolBuilder) -> dict[str, list[int]]:
    """The columns that could hold each key, the likeliest first. The user's choice replaces all others."""
    chosen: dict[str, list[int]] = {}
    for key, heading in builder.columns.items():
        found = [i for i, text in enumerate(headings) if text == heading]
        found = found or [i for i, text in enumerate(headings) if values.word(text) == values.word(heading) != ""]
        if found or not heading:
            chosen[key] = found if heading else []
    taken = {index for indices in chosen.values() for index in indices}
    plain = without_prefix(headings)
    meanings = {i: meaning for i, text in enumerate(plain) if i not in taken and (meaning := meaning_of(text))}
    keys, person = {}, None
    repeated = {key for key in NEUTRAL if sum(meaning.key == key for meaning in meanings.values()) > 1}
    both = {"donor", "patient"} <= {meaning.key.partition("_")[0] for meaning in meanings.values()}
    for index, (key, _) in meanings.items():
        if key.partition("_")[0] in ("donor", "patient"):
            person = key.partition("_")[0]
        elif both and person and key in repeated and headings.count(headings[index]) > 1:
            # In 'Donor, ABO, Patient, ABO', each ABO is about the person to its left.
            key = f"{person}_{'hla' if key == 'locus' else key}"
        keys[index] = key
    columns: dict[str, list[int]] = {}
    for index in sorted(keys, key=lambda index: meanings[index].rank):
        columns.setdefault(keys[index], []).append(index)
    if builder.player_key:
        columns.pop("donor_player", None)
        chosen["player"] = [i for i, text in enumerate(headings) if values.word(text) == builder.player_keys[0]]
    if "altruist" in chosen:
        columns.pop("type", None)
    return {key: indices for key, indices in (columns | chosen).items() if indices}


class Table:
    """The rows of `sheet` after row `start` and before row `end`, in the columns `span`."""

    def __init__(self, sheet: Sheet, start: int, headings: list[str], builder: PoolBuilder, span: slice | None = None):
        self.sheet, self.start, self.headings, self.builder, self.span = sheet, start, headings, builder, span
        self.end = float("inf")
        self.of_altruists = self.lists_tissue = False
        self.units = [""] * len(headings)
        self.columns, self.plain = keys_of(headings, builder), without_prefix(headings)
        self._read: set[int] = set()

    def has(self, *keys: str) -> bool:
        return any(key in self.columns for key in keys)

    def rename(self, key: str, new: str) -> None:
        """Unless another column has the new key already, or the user wants none to have it."""
        if key in self.columns and new not in self.columns and self.builder.columns.get(new) != "":
            self.columns[new] = self.columns.pop(key)

    def take_all(self, key: str) -> list[int]:
        """The columns that hold `key`, which now count as read."""
        found = self.columns.get(key, [])
        if key not in SEVERAL:
            for other in found[1:]:
                same_heading = values.word(self.headings[other]) == values.word(self.headings[found[0]])
                if same_heading and any(cells[other] not in ("", cells[found[0]]) for cells in self.sample):
                    heading = quoted(self.headings[other])
                    raise InputError(f"{self.sheet.place(self.start)}: two columns are called {heading}. Rename one.")
            found = found[:1]
        for index in found:
            self._read.add(index)
            self.builder.columns_read.append(
                (self.sheet.label or self.sheet.name, " ".join(self.headings[index].split()), key)
            )
            self.builder.unmatched_columns.discard(key)
        return found

    def take(self, *keys: str) -> int | None:
        """The column of the first of `keys` that the table has."""
        return next((self.take_all(key)[0] for key in keys if key in self.columns), None)

    def described(self, index: int) -> str:
        return f"{self.headings[index]} {self.units[index]}"

    def checked(self, cell: str, index: int) -> str:
        """The text of a cell that is read. A spreadsheet's error is no value."""
        if cell == NO_VALUE:
            raise InputError(
                f"{quoted(self.headings[index])} is a formula with no stored value. "
                "Open the workbook in a spreadsheet program and save it, so that its formulas are worked out."
            )
        if cell.startswith("#") and values.is_error(cell):
            raise InputError(f"{quoted(self.headings[index])} holds the error {cell}. Correct the cell, or empty it.")
        return values.from_text_cell(cell)

    def mark(self, number: int, hidden_counts: bool = False) -> str:
        """'hidden' or 'struck out' for a row that is so set aside. A filter must not hide an antibody."""
        if number in self.sheet.hidden:
            if not (hidden_counts or self.lists_tissue):
                return "hidden"
            self.builder.note_case("hidden rows of typings and crossmatches still count", self.sheet.place(number))
        if number not in self.sheet.struck:
            return ""
        start, struck = self.span.start if self.span else 0, self.sheet.struck[number]
        own = {column - start: state for column, state in struck.items() if 0 <= column - start < len(self.headings)}
        ids = [own.get(self.columns[key][0]) for key in (*IDS, "id", "from", "to") if key in self.columns]
        if any(ids) or 2 * sum(own.values()) > len(own):
            return "struck out"
        if any(own.values()):
            self.builder.note_case("single cells that are struck out are still read", self.sheet.place(number))
        return ""

    def note_unread(self) -> None:
        for index, heading in enumerate(self.headings):
            if heading and index not in self._read:
                self.builder.leave_unread(self.sheet.about("columns"), heading)

    def _all_rows(self) -> Iterator[Row]:
        start, end, span = self.start, self.end, self.span
        for number, cells in filled_rows(self.sheet):
            if number >= end:
                return
            if number > start and (span is None or any(cells := cells[span])):
                yield number, cells

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first rows that fill more than one cell, each as wide as the headings."""
        width = len(self.headings)
        rows = (cells for _, cells in islice(self._all_rows(), _SAMPLE) if width == 1 or sum(map(bool, cells)) > 1)
        return [cells + [""] * (width - len(cells)) for cells in rows if cells != self.headings]

    def sampled(self, key: str) -> list[str]:
        """The first values under `key`, if the table has it."""
        index = self.columns.get(key, [None])[0]
        return [] if index is None else [cells[index] for cells in self.sample if not values.missing(cells[index])]

    @cached_property
    def decimal_mark(self) -> str | None:
        """The mark of the first number that cannot be read two ways."""
        if self.sheet.in_workbook:
            return "."
        columns = [index for key in _NUMBERS for index in self.columns.get(key, [])] or range(len(self.headings))
        for _, cells in islice(self._all_rows(), 10 * _SAMPLE):
            for cell in (cells[index] for index in columns if index < len(cells)):
                if len(cell) < 40 and (found := _ONE_WAY.fullmatch(cell)):
                    return found[1] or found[2]
        return None

    def has_blanks(self, key: str) -> bool:
        """Whether one of the first rows of data has no value under `key`."""
        index, rows = self.columns[key][0], islice(self._all_rows(), _SAMPLE)
        return any(
            values.missing("".join(cells[index : index + 1])) and not self._is_remark(cells, True) for _, cells in rows
        )

    @cached_property
    def _shapes(self) -> list[Counter[str]]:
        """The shapes of each column's cells."""
        rows = self.sample if len(self.headings) > 1 else self.sample[:1]
        return [
            Counter(shape(cells[index]) for cells in rows if cells[index])
            for index in range(min(len(self.headings), 100))
        ]

    def _is_remark(self, cells: list[str], after_gap: bool) -> bool:
        """Whether a row is a total, a subtitle or a footnote: it starts with words where others have ids."""
        index = next(index for index, cell in enumerate(cells) if cell)
        text, alone = cells[index], not any(cells[index + 1 :])
        if _TOTAL.fullmatch(text) and (
            " " not in text
            or sum(map(bool, cells)) <= max(2, len(cells) / 2)
            or text.lower().startswith(("grand", "sub"))
        ):
            return True
        shapes = self._shapes[index] if index < len(self._shapes) else Counter()
        if (
            shapes[shape(text)] > (not alone)
            or text == NO_VALUE
            or (ALTRUIST.search(values.word(text)[:20]) and text.count(" ") < 3)
        ):
            return False
        numbered = 2 * sum(count for known, count in shapes.items() if "9" in known) > shapes.total()
        words = text.count(" ") > 1 or (len(text) > 3 and "9" not in shape(text))
        if _REMARK.match(text) and (" " in text or text.endswith(":")) and (alone or numbered or not all(cells)):
            return True
        if not alone:
            return numbered and words and ((after_gap and " " in text) or bool(_STATISTIC.fullmatch(text)))
        if len(self.headings) == 1 and not after_gap:
            return False
        if not re.search(r"\w", text) or text.count(" ") > 3:
            return True
        return words or (after_gap and " " in text) if numbered else after_gap and " " in text and index == 0

    def rows(self) -> Iterator[Row]:
        """The rows of data, each as wide as the headings."""
        width, words = len(self.headings), list(map(values.word, self.headings))
        unheaded = [index for index, heading in enumerate(self.headings) if not heading]
        usual_starts, previous = set[str](), self.start
        for count, (number, cells) in enumerate(self._all_rows()):
            after_gap, previous = number > previous + 1, number
            if len(cells) == width and cells[0] in usual_starts and all(cells) and not unheaded and count < limits.ARCS:
                yield number, cells
                continue
            limits.require(count + 1, limits.ARCS, "rows")
            cells += [""] * (width - len(cells))
            if values.word(cells[0]) == words[0] and list(map(values.word, cells[:width])) == words:
                continue
            if self._is_remark(cells, after_gap):
                self.builder.note_case(ROWS_UNREAD, self.sheet.place(number))
                continue
            if any(cells[width:]) and not self.sheet.in_workbook:
                place = self.sheet.place(number)
                raise InputError(f"{place}: has more cells than there are headings. Quote cells that hold a comma.")
            if any(map(HLA_NAME.match, cells[width:])) and width - 1 in self.columns.get("antibodies", ()):
                # A list of antibodies may run on into the cells to its right.
                cells = [*cells[: width - 1], " ".join(cells[width - 1 :]).strip()]
            for index in (*unheaded, *range(width, len(cells))):
                if cells[index] and index not in self._read:
                    self.builder.note_case(
                        self.sheet.about("columns with no heading are not read"), f"column {index + 1}"
                    )
            usual_starts.add(cells[0])
            yield number, cells
