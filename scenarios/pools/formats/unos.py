"""UNOS's `edgeweights.csv`. Its headings vary, so columns are taken by position."""

import re

from kegsim.game.errors import InputError, at, quoted
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.pools.formats.opened import PoolFile
from kegsim.scenarios.pools.formats.tables.headings import meaning_of
from kegsim.scenarios.pools.formats.tables.sheets import Row, filled_rows, text_sheets
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import listed

NAME = "UNOS edge weights"
_COLUMNS = ("match run", "patient_id", "to", "donor_id", "from", "weight")
_HEADING = re.compile(r"^[^\n,;\t]*match.?run([^\n,;\t]*[,;\t]){2}[^\n,;\t]*pair([^\n,;\t]*[,;\t]){3}", re.I | re.M)


def recognises(file: PoolFile) -> bool:
    named = values.word(file.stem).endswith("edgeweights") and re.search(r"([,;\t].*){5}", file.start[:1000])
    return bool(named or _HEADING.search(file.start[:1000]))


def _order(headings: list[str]) -> list[int]:
    """Where the six columns are: as their headings say if all are known, and otherwise in the usual order."""
    keys = ["match run" if "run" in text.lower() else (meaning_of(text) or ("",))[0] for text in headings]
    return [keys.index(key) for key in _COLUMNS] if set(_COLUMNS) <= set(keys) else list(range(len(_COLUMNS)))


def _rows(file: PoolFile, builder: PoolBuilder) -> list[Row]:
    rows = list(filled_rows(text_sheets(file)[0]))
    start = next((index for index, (_, cells) in enumerate(rows) if sum(map(bool, cells)) >= 4), len(rows))
    order = list(range(len(_COLUMNS)))
    if rows[start:] and not any(cell[:1].isdigit() for cell in rows[start][1]):
        headings, start = rows[start][1], start + 1
        order = _order(headings)
        for index, heading in enumerate(headings):
            if index in order:
                builder.columns_read.append((file.name, heading, _COLUMNS[order.index(index)]))
            elif heading:
                builder.leave_unread("columns", heading)
    kept = []
    for number, cells in rows[start:]:
        if sum(map(bool, cells)) == 1 and not cells[0].isdigit():
            builder.note_case("rows are not read", f"line {number}")
        elif len(cells) <= max(order):
            raise InputError(f"line {number}: expected six cells, from the match run to the weight. Add the rest.")
        else:
            kept.append((number, ["" if values.missing(cells[i]) else values.name(cells[i], "cell") for i in order]))
    return kept


def read(file: PoolFile, builder: PoolBuilder) -> None:
    rows = _rows(file, builder)
    if len(runs := dict.fromkeys(cells[0] for _, cells in rows if cells[0])) > 1:
        raise InputError(f"holds several match runs: {listed(runs)}. Keep one to a file.")
    # A candidate has a pair id for each of her donors, but needs one kidney. She goes by the first in order.
    ids_of: dict[str, set[str]] = {}
    for _, (_, candidate, pair, *_) in rows:
        if candidate:
            ids_of.setdefault(candidate, set()).update(filter(None, [pair]))
    pair_of = {candidate: min(ids, key=_by_length, default="") for candidate, ids in ids_of.items()}
    merged = {id: pair_of[candidate] for candidate, ids in ids_of.items() for id in ids}
    builder.notes.people.update(ids_of, merged)
    for id in merged:
        if merged[id] != id:
            builder.note_case("pairs with the same patient are one pair with several donors")
    owners = {merged.get(cells[4], cells[4]) for _, cells in rows if cells[4]}
    for id in sorted({*merged.values(), *owners}, key=_by_length):
        builder.add_pair(id)
    patients = set(builder.position)
    number = 0
    with at(lambda: f"line {number}"):
        for number, (_, candidate, _, donor, own, weight) in rows:  # noqa: B007
            if not candidate and not donor:
                continue
            name = values.name(donor, "donor")
            id = merged.get(own, own) or (f"altruist-{name}" if name in patients else name)
            index = builder.position[id] if id in builder.position else builder.add_pair(id, altruist=True)
            giver = builder.add_donor(index, name)
            if len(giver.pairs) > 1 and any(builder.pairs[served].altruist for served in giver.pairs):
                raise InputError(f"donor {quoted(name)} has a pair on some lines only. Make them agree.")
            if candidate:
                builder.give(giver, builder.find(pair_of[candidate]), weight)
    for index, donors in enumerate(builder.donors_of):
        if not donors:
            builder.add_donor(index)


def _by_length(id: str) -> tuple[int, str]:
    return len(id), id
