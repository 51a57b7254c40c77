"""Matrices with ids along the top and down the side, in which a row gives to a column."""

import re
from collections.abc import Callable
from functools import partial

from kegsim.game.errors import InputError, at, quoted
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.pools.formats.tables.arcs import Directory, crossmatch_is_positive, require_compatibilities
from kegsim.scenarios.pools.formats.tables.headings import meaning_of
from kegsim.scenarios.pools.formats.tables.sheets import NO_VALUE, Row, Sheet
from kegsim.scenarios.pools.formats.tables.table import Table, shape
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import loose

#: Adds its arcs, given who is who.
Grid = Callable[[Directory], None]

NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?%?", re.IGNORECASE)
NUMBERED_ID = re.compile(r"[A-Za-z_-]{0,10}\d+(\.0)?")
_RESULT = re.compile(r"(pos|neg)[a-z]*\.?|\+", re.IGNORECASE)
_VERDICTS = {"compatible": True, "incompatible": False}


def is_named_for_arcs(name: str) -> bool:
    return bool(
        re.search(
            r"(?<![a-z])(arcs?|edges?|match(es)?|matrix|compatibilit\w+|cross.?match(es)?)(?![a-z])", name.lower()
        )
    )


def _is_entry(cell: str) -> bool:
    known = NUMBER.fullmatch(cell) or _RESULT.fullmatch(cell) or values.is_error(cell)
    return bool(known or cell == NO_VALUE or cell.lower() in _VERDICTS or values.is_flag(cell))


def labelled_matrix(sheet: Sheet, top: list[Row], builder: PoolBuilder) -> Grid | None:
    """A matrix with ids along the first row of `top` and down its side, if that is what `top` holds."""
    number, headings = top[0]
    rows = [cells for _, cells in top[1:] if sum(map(bool, cells)) > 1]
    if not rows:
        return None
    if len(rows[0]) == len(headings) + 1 and headings[0] == rows[0][0] != "":
        # R leaves the corner out.
        headings = ["", *headings]
    side = max(next(index for index, cell in enumerate(headings) if cell) - 1, 0)
    side += not any(_column(rows, side))
    corner = headings[side] if side < len(headings) else ""
    if NUMBER.fullmatch(corner) or NUMBERED_ID.fullmatch(corner):
        return None
    sides = list(filter(None, _column([cells for _, cells in top[1:]], side)))
    headed = [index for index in range(side + 1, len(headings)) if headings[index]]
    entries = [index for index in headed if 3 * sum(not _is_entry(cell) for cell in _column(rows, index)) <= len(rows)]
    labels = [headings[index] for index in entries]
    if len(set(labels)) < max(len(labels), 2) or 2 * len(labels) <= len(headed) or any(map(_is_heading, labels)):
        return None
    same_ids = 2 * len({*map(loose, labels)} & {*map(loose, sides)}) > min(len(labels), len(sides))
    one_series = all("9" in shape(label) for label in labels) and len({shape(label) for label in labels}) <= 2
    named = is_named_for_arcs(sheet.name)
    of_people = (one_series and (named or not corner or "donor" in corner.lower())) or (
        named and not meaning_of(corner)
    )
    if builder.columns.keys() & {"from", "to"} or not (same_ids or of_people):
        return None
    table = Table(sheet, number, [corner or "id", *headings[side + 1 :]], builder, slice(side, None))
    return partial(_add_labelled, table, [index - side for index in entries])


def _column(rows: list[list[str]], index: int) -> list[str]:
    return [cells[index] for cells in rows if index < len(cells)]


def _is_heading(label: str) -> bool:
    """A1 and B2 are ids here, though they could name loci."""
    return (meaning := meaning_of(label)) is not None and meaning.key not in ("locus", "donor_hla", "patient_hla")


def matrix_rows(table: Table, directory: Directory) -> list[Row]:
    """A row that is set aside must be that of someone who takes no part, or it could mean her or only her gifts."""
    rows = list(table.rows())
    for number, cells in rows:
        gone = cells[0] in directory.builder.left_out or directory.donors.get(cells[0]) is directory.nobody
        if not gone and (mark := table.mark(number)):
            raise InputError(f"{table.sheet.place(number)}: is {mark}, but is part of a matrix. Restore or delete it.")
    return rows


def _add_labelled(table: Table, columns: list[int], directory: Directory) -> None:
    with at(table.sheet.place(table.start)):
        labels = {index: table.checked(table.headings[index], 0) for index in columns}
    labels = {index: label for index, label in labels.items() if values.word(label) not in ("total", "sum")}
    for index, heading in enumerate(table.headings):
        if index and heading and index not in labels:
            table.builder.note_case(table.sheet.about("columns that hold no entries of the matrix are not read"))
    rows = matrix_rows(table, directory)
    sides = [values.from_text_cell(cells[0]) for _, cells in rows]
    if directory.implied:
        directory.add_implied(sides, list(labels.values()), table.sheet)
    corner = table.headings[0].lower()
    flipped = not directory.implied and directory.are_patients(sides) and directory.are_donors(list(labels.values()))
    if not flipped and re.match("recipient|patient|to", corner) and re.search("donor|from", corner):
        raise InputError(
            f"{table.sheet.place(table.start)}: {quoted(table.headings[0])} puts patients down the side, but a row "
            "gives to a column. Transpose the matrix."
        )
    gives = "a column gives to a row" if flipped else "a row gives to a column"
    table.builder.note(table.sheet.about(f"is read as a matrix in which {gives}, and 0 is no arc."))
    table.builder.columns_read.append((table.sheet.label or table.sheet.name, gives, "matrix"))
    givers, receivers = (list(labels.values()), sides) if flipped else (sides, list(labels.values()))
    by_people = "donor" in corner or flipped
    giver_of = directory.givers(by_people, lambda: givers)
    receiver_of = directory.receivers(by_people, lambda: receivers)
    entries = MatrixEntries(table.sheet, table.decimal_mark, table.builder)
    for number, cells in rows:
        with at(table.sheet.place(number)):
            own = table.checked(cells[0], 0)
            for index, label in labels.items():
                giver, receiver = (label, own) if flipped else (own, label)
                if giver != receiver and (weight := entries[table.checked(cells[index], index)]) is not None:
                    directory.give(giver_of[giver], receiver_of[receiver], weight)


class MatrixEntries(dict[str, str | None]):
    """The weight that an entry of a matrix stands for, or None for no arc."""

    def __init__(self, sheet: Sheet, decimal_mark: str | None, builder: PoolBuilder) -> None:
        self.of_crossmatches = "crossmatch" in values.word(sheet.name)
        if not self.of_crossmatches:
            require_compatibilities(sheet)
        self.weights = builder.weights
        self.weights.decimal_mark = decimal_mark

    def __missing__(self, cell: str) -> str | None:
        if values.missing(cell):
            weight = None
        elif cell.lower() in _VERDICTS:
            weight = "1" if _VERDICTS[cell.lower()] else None
        elif _RESULT.fullmatch(cell) or self.of_crossmatches:
            weight = None if crossmatch_is_positive(cell, "") else "1"
        elif values.is_flag(cell):
            weight = "1" if values.flag(cell, "an entry") else None
        else:
            weight = cell if values.number(cell.removesuffix("%"), "weight", self.weights.decimal_mark) else None
        self[cell] = weight
        return weight
