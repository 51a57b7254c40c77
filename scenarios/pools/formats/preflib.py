"""PrefLib's `.wmd` in both its layouts, with the `.dat` that may lie beside it."""

import re
from collections.abc import Iterator
from itertools import islice

from kegsim.game.errors import InputError, at
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.pools.formats.numbered import (
    CUT_SHORT,
    Line,
    add_arcs,
    read_counts,
    require_end,
)
from kegsim.scenarios.pools.formats.opened import PoolFile
from kegsim.scenarios.text import values

NAME = "PrefLib .wmd"
_NEW_LAYOUT = re.compile(r"(?:#.*\n\s*)*?# *NUMBER ALTERNATIVES", re.IGNORECASE)
_COUNTS = re.compile(r"(?:#.*\n\s*)*+\d+ *[,;] *\d+[ ,;]*(?:\n|$)")
_FIRST_NAME = re.compile(r"[\s,;]*(?:1 *[,;] *[^\d\s,;]|$)")
# A pair's number of arcs, and whether the patient is the donor's wife, served only to draw the arcs.
_DAT_COLUMNS = ("pair", "patient", "donor", "pra", "altruist", "wifep", "outdeg")


def recognises(file: PoolFile) -> bool:
    counts = _COUNTS.match(file.start)
    return bool(
        _NEW_LAYOUT.match(file.start)
        or (counts and (file.ending == ".wmd" or _FIRST_NAME.match(file.start, counts.end())))
    )


def read(file: PoolFile, builder: PoolBuilder) -> None:
    text = file.text
    mark = ";" if re.search(r"^\d+;", text, re.MULTILINE) else ","
    lines: Iterator[Line] = (
        (number, [field.strip() for field in line.strip().rstrip(mark).split(mark)])
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(mark + " \t") and not line.lstrip().startswith("#")
    )
    header = {
        values.word(key): value.strip() for key, value in re.findall(r"^[ \t]*#([^:\n]*):(.*)", text, re.MULTILINE)
    }
    if new_layout := "numberalternatives" in header:
        vertices, arcs = read_counts((1, [header["numberalternatives"], header.get("numberedges", "")]))
        names = [header.get(f"alternativename{number}", "") for number in range(1, vertices + 1)]
    else:
        vertices, arcs = read_counts(next(lines, None))
        names = []
        for expected, (number, fields) in enumerate(islice(lines, vertices), 1):
            if fields[0] != str(expected) or len(fields) < 2:
                raise InputError(f"line {number}: expected '{expected},name'. Correct it, or the header.")
            names.append(fields[1])
        if len(names) < vertices:
            raise InputError(f"the header counts {vertices} pairs, but only {len(names)} follow. {CUT_SHORT}")

    side = file.folder.find(file.stem + ".dat")
    details = _details(file, side, vertices, builder) if side else {}
    donors = []
    for number, name in enumerate(names, 1):
        place, row = details.get(str(number), ("", {}))
        with at(place or f"pair {number}"):
            altruist = name.lower().startswith(("alturist", "altruist")) or values.flag(row.get("altruist"), "Altruist")
            player = next((row[key] for key in builder.player_keys if key in row), None)
            pair = builder.add_pair(number, player, altruist, row.get("patient"), row.get("pra"))
            donors.append(builder.add_donor(pair, blood=row.get("donor")))
    builder.cpra_from_fractions()
    add_arcs(builder, lines, arcs, donors, vertices, int(new_layout))
    require_end(lines, terminated=False)
    # PrefLib closes chains with a dummy arc from each pair into each altruist.
    for altruist_at in [index for index, pair in enumerate(builder.pairs) if pair.altruist]:
        for donor in donors:
            donor.gives.pop(altruist_at, None)


def _details(file: PoolFile, name: str, vertices: int, builder: PoolBuilder) -> dict[str, tuple[str, dict[str, str]]]:
    """Each pair's place in the `.dat`, and its row."""
    from kegsim.scenarios.pools.formats.tables.sheets import filled_rows, text_sheets

    with at(name):
        for sheet in text_sheets(file.companion(name)):
            rows = filled_rows(sheet)
            headings = next((cells for _, cells in rows if {"pair", "donor"} <= set(map(values.word, cells))), None)
            if headings:
                break
        else:
            raise InputError("has no heading 'Pair,Patient,Donor,...'. Add it, or move the file away.")
        keys = list(map(values.word, headings))
        records = [(f"{name}: line {number}", dict(zip(keys, cells, strict=False))) for number, cells in rows]
        details = {row.get("pair", ""): (place, row) for place, row in records}
        if len(records) != vertices or details.keys() != {str(number) for number in range(1, vertices + 1)}:
            raise InputError(f"should describe pairs 1 to {vertices}, once each. {CUT_SHORT}")
    for key, heading in zip(keys, headings, strict=True):
        if key and key not in (*_DAT_COLUMNS, *builder.player_keys):
            builder.leave_unread(f"{name}: columns", heading)
    return details
