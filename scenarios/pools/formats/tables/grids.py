"""Arcs without known headings: matrices, in which a row gives to a column, and bare lists of 'from, to, weight'."""

import re
from collections.abc import Callable
from functools import partial

from kegsim.game import limits
from kegsim.game.errors import InputError, at, quoted
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.pools.formats.numbered import CUT_SHORT
from kegsim.scenarios.pools.formats.tables.arcs import Directory, add_arcs, crossmatch_is_positive
from kegsim.scenarios.pools.formats.tables.headings import meaning_of
from kegsim.scenarios.pools.formats.tables.sheets import NO_VALUE, Row, Sheet, filled_rows
from kegsim.scenarios.pools.formats.tables.table import Table, shape
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import loose

#: Adds its arcs, given who is who.
Grid = Callable[[Directory], None]

_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?%?", re.IGNORECASE)
_NUMBERED_ID = re.compile(r"[A-Za-z_-]{0,10}\d+(\.0)?")
_RESULT = re.compile(r"(pos|neg)[a-z]*\.?|\+", re.IGNORECASE)
_VERDICTS = {"compatible": True, "incompatible": False}


def is_named_for_arcs(name: str) -> bool:
    return bool(
        re.search(
            r"(?<![a-z])(arcs?|edges?|match(es)?|matrix|compatibilit\w+|cross.?match(es)?)(?![a-z])", name.lower()
        )
    )


def _is_entry(cell: str) -> bool:
    known = _NUMBER.fullmatch(cell) or _RESULT.fullmatch(cell) or values.is_error(cell)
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
    if _NUMBER.fullmatch(corner) or _NUMBERED_ID.fullmatch(corner):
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


def _add_labelled(table: Table, columns: list[int], directory: Directory) -> None:
    with at(table.sheet.place(table.start)):
        labels = {index: table.checked(table.headings[index], 0) for index in columns}
    labels = {index: label for index, label in labels.items() if values.word(label) not in ("total", "sum")}
    for index, heading in enumerate(table.headings):
        if index and heading and index not in labels:
            table.builder.leave_unread(table.sheet.about("columns"), heading)
    rows = list(table.rows())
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
    entries = _Entries(table.sheet, table.decimal_mark, table.builder)
    for number, cells in rows:
        with at(table.sheet.place(number)):
            own = table.checked(cells[0], 0)
            for index, label in labels.items():
                giver, receiver = (label, own) if flipped else (own, label)
                if giver != receiver and (weight := entries[table.checked(cells[index], index)]) is not None:
                    directory.give(giver_of[giver], receiver_of[receiver], weight)


class _Entries(dict[str, str | None]):
    """The weight that an entry of a matrix stands for, or None for no arc."""

    def __init__(self, sheet: Sheet, decimal_mark: str | None, builder: PoolBuilder) -> None:
        self.of_crossmatches = "crossmatch" in values.word(sheet.name)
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


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(index for index, cell in enumerate(cells) if cell) + 1]


def _is_numeric(cells: list[str]) -> bool:
    return all(_NUMBERED_ID.fullmatch(cell) for cell in cells[:2] if not _NUMBER.fullmatch(cell)) and all(
        map(_NUMBER.fullmatch, cells[2:])
    )


def without_headings(sheet: Sheet, top: list[Row], builder: PoolBuilder) -> Grid | None:
    """A bare matrix or a bare list of arcs, perhaps under a title and a line of counts."""
    rows = [(number, _trimmed(cells)) for number, cells in top]
    titles = 0
    while titles < len(rows) and (_is_title(rows[titles][1]) or _stands_apart(rows[titles : titles + 2])):
        titles += 1
    if not (rows := rows[titles:]):
        return None
    counts = None
    first = " ".join(rows[0][1]).split()
    if len(first) <= 2 and all(re.fullmatch("[0-9]{1,9}", cell) for cell in first) and rows[1:]:
        two_counts = len(first) == 2 and (
            len(rows[1][1]) > 2 or len(rows[0][1]) == 1 or _counts_the_rest(sheet, rows[0])
        )
        if len(first) == 1 or two_counts:
            counts = list(map(int, first))
    body = [cells for _, cells in rows[bool(counts) :] if not _is_title(cells)]
    if not body or len(body[0]) < 2 or not all(map(_is_numeric, body[:3])):
        return None
    for _, cells in top[:titles]:
        builder.leave_unread(sheet.about("rows"), " ".join(filter(None, cells)))
    start = rows[0][0] if counts else rows[0][0] - 1
    if len(body[0]) > 3 or _is_small_matrix(body, counts, sheet):
        table = Table(sheet, start, [str(n + 1) for n in range(len(body[0]))], builder)
        return partial(_add_bare_matrix, table, counts)
    headings = ["column 1", "column 2", "column 3"][: len(body[0])]
    table = Table(sheet, start, headings, builder)
    table.columns = {key: [index] for index, key in enumerate(("from", "to", "weight")[: len(headings)])}
    return partial(_add_bare_arcs, table, counts)


def _is_title(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    return filled[0].startswith(("#", "%")) or (len(filled) == 1 and bool(re.search(r"[^\W\d]{3}", filled[0])))


def _stands_apart(rows: list[Row]) -> bool:
    """Whether the first of two rows is words above a gap, and too wide or too narrow to be the second's headings."""
    if len(rows) < 2:
        return False
    (number, cells), (following, below) = rows
    return cells[0].isalpha() and following > number + 1 and len(cells) != len(below)


def _counts_the_rest(sheet: Sheet, row: Row) -> bool:
    """Above arcs of two cells, a line of counts differs from an arc only by being true."""
    rest = [cells for number, cells in filled_rows(sheet) if number > row[0]]
    ids = [int(cell) for cells in rest for cell in cells if re.fullmatch("[0-9]{1,9}", cell)]
    if not ids or int(row[1][1]) != len(rest) or max(ids) - (0 not in ids) >= int(row[1][0]):
        return False
    if len(rest) <= max(ids):
        raise InputError(f"{sheet.place(row[0])}: could be a line of counts or an arc. Add the headings 'from,to'.")
    return True


def _is_small_matrix(body: list[list[str]], counts: list[int] | None, sheet: Sheet) -> bool:
    """Two or three rows of as many numbers could be arcs too. A matrix has zeros down its diagonal."""
    size = len(body)
    if any(len(cells) != size for cells in body) or not all(_NUMBER.fullmatch(cell) for row in body for cell in row):
        return False
    if counts == [size]:
        return True
    ends = [(cells[0], cells[1]) for cells in body]
    could_be_arcs = len(set(ends)) == size and all(u != v and (u + v).isdigit() for u, v in ends)
    could_be_matrix = not any(cells[index].strip("0.,") for index, cells in enumerate(body))
    if could_be_arcs and could_be_matrix and size == 3:
        raise InputError(
            sheet.about("could be three arcs or a matrix. Add the headings 'from,to,weight', or a first line '3'.")
        )
    return could_be_matrix or not could_be_arcs


def _add_bare_matrix(table: Table, counts: list[int] | None, directory: Directory) -> None:
    builder, sheet, size = table.builder, table.sheet, len(table.headings)
    rows = list(table.rows())
    if len(rows) != size or (counts and counts[0] != size):
        raise InputError(
            sheet.about(f"has no headings, and {len(rows)} rows of {size} numbers are not a whole matrix. ")
            + "For a list of arcs, add the headings 'from,to,weight'; otherwise check that the file is whole."
        )
    if directory.implied:
        directory.add_implied(table.headings, table.headings, sheet)
    elif size != len(builder.pairs):
        raise InputError(
            sheet.about(
                f"the matrix has {size} rows, but there are {len(builder.pairs)} pairs. Label it with their ids."
            )
        )
    order = "numbered from 1" if directory.implied else "in the order of their table"
    builder.note(
        sheet.about(f"is read as a matrix in which a row gives to a column, and 0 is no arc. Pairs are {order}.")
    )
    entries = _Entries(sheet, table.decimal_mark, builder)
    for giver, (number, cells) in enumerate(rows):
        with at(sheet.place(number)):
            if not all(cells[:size]):
                raise InputError(f"has fewer than {size} entries. {CUT_SHORT}")
            for receiver, cell in enumerate(cells[:size]):
                if giver != receiver and (weight := entries[table.checked(cell, receiver)]) is not None:
                    directory.give(builder.donors_of[giver][0], receiver, weight)


def _add_bare_arcs(table: Table, counts: list[int] | None, directory: Directory) -> None:
    sheet, ids, arcs = table.sheet, set[str](), 0
    table.builder.note(sheet.about(f"has no headings, and is read as rows of '{', '.join(table.columns)}'."))
    for number, cells in table.rows():
        if cells[:2] == ["-1", "-1"]:
            table.end = number
            break
        ids.update(cells[:2])
        arcs += 1
    if counts and counts[1:] not in ([], [arcs]):
        raise InputError(sheet.about(f"its first line counts {counts[1]} arcs, but {arcs} follow. {CUT_SHORT}"))
    if directory.implied and all(re.fullmatch("[0-9]{1,9}", id) for id in ids):
        numbers = sorted(set(map(int, ids)))
        # A lone count is of the pairs, unless it is of the arcs.
        if counts and (len(counts) == 2 or counts[0] != arcs):
            limits.require(counts[0], limits.PAIRS, "pairs")
            first = 0 if 0 in numbers else 1
            if numbers and numbers[-1] >= counts[0] + first:
                raise InputError(
                    sheet.about(f"its first line counts {counts[0]} pairs, but an arc names {numbers[-1]}. Correct it.")
                )
            numbers = list(range(first, counts[0] + first))
        directory.add_implied(list(map(str, numbers)), list(map(str, numbers)), sheet)
    add_arcs(table, directory)
