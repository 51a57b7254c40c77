"""Arcs with no headings at all: a square of numbers, or rows of 'from, to, weight'."""

import re
from functools import partial

from kegsim.game import limits
from kegsim.game.errors import InputError, at
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.pools.formats.numbered import CUT_SHORT
from kegsim.scenarios.pools.formats.tables.arcs import Directory, add_arcs
from kegsim.scenarios.pools.formats.tables.grids import NUMBER, NUMBERED_ID, Grid, MatrixEntries, matrix_rows
from kegsim.scenarios.pools.formats.tables.sheets import Row, Sheet, filled_rows
from kegsim.scenarios.pools.formats.tables.table import ROWS_UNREAD, Table


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max(index for index, cell in enumerate(cells) if cell) + 1]


def _is_numeric(cells: list[str]) -> bool:
    return all(NUMBERED_ID.fullmatch(cell) for cell in cells[:2] if not NUMBER.fullmatch(cell)) and all(
        map(NUMBER.fullmatch, cells[2:])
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
    elif _could_count(first, rows[1:]) and _counts_the_rest(sheet, (rows[0][0], first)):
        counts = list(map(int, first[:2]))
        builder.note(sheet.about("its first line counts the pairs and the arcs. Its other numbers are not read."))
    body = [cells for _, cells in rows[bool(counts) :] if not _is_title(cells)]
    if not body or len(body[0]) < 2 or not all(map(_is_numeric, body[:3])):
        return None
    for number, _ in top[:titles]:
        builder.note_case(ROWS_UNREAD, sheet.place(number))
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


def _could_count(first: list[str], rows: list[Row]) -> bool:
    """Whether a line is three or more whole numbers, and no id in the next rows is above the first."""
    ids = [cell for _, cells in rows for cell in cells[:2] if re.fullmatch("[0-9]{1,9}", cell)]
    numbers = len(first) > 2 and all(re.fullmatch("[0-9]{1,9}", cell) for cell in first)
    return numbers and all(int(id) <= int(first[0]) for id in ids)


def _counts_the_rest(sheet: Sheet, row: Row) -> bool:
    """A line of counts differs from an arc only by being true. One that is nearly true may top a file cut short."""
    rest = [cells for number, cells in filled_rows(sheet) if number > row[0] and cells[:2] != ["-1", "-1"]]
    ids = [int(cell) for cells in rest for cell in cells[:2] if re.fullmatch("[0-9]{1,9}", cell)]
    pairs, arcs = map(int, row[1][:2])
    if not ids or max(ids) - (0 not in ids) >= pairs or any(len(_trimmed(cells)) > 3 for cells in rest[:3]):
        return False
    if arcs != len(rest) and arcs <= max(pairs, *ids) + 1:
        return False
    if arcs != len(rest) or arcs <= max(ids):
        raise InputError(f"{sheet.place(row[0])}: could be a line of counts or an arc. Add the headings 'from,to'.")
    return True


def _is_small_matrix(body: list[list[str]], counts: list[int] | None, sheet: Sheet) -> bool:
    """Two or three rows of as many numbers could be arcs too. A matrix has zeros down its diagonal."""
    size = len(body)
    if any(len(cells) != size for cells in body) or not all(NUMBER.fullmatch(cell) for row in body for cell in row):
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
    rows = matrix_rows(table, directory)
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
    entries = MatrixEntries(sheet, table.decimal_mark, builder)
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
