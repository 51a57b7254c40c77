"""Who takes part: not those whose rows are inactive, struck out or hidden."""

import re
from itertools import permutations
from typing import TYPE_CHECKING

from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.pools.formats.tables.headings import IDS, OFF_THE_LIST, ON_THE_LIST
from kegsim.scenarios.pools.formats.tables.table import Table
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import unaccented

if TYPE_CHECKING:
    from kegsim.scenarios.pools.formats.tables.entries import Entry

#: An id with its key.
Person = tuple[str, str]
INACTIVE = "rows whose status is not active"


def is_active(text: str) -> bool | None:
    """What a status says. None if it is not known."""
    word = values.word(unaccented(text))
    if re.fullmatch(ON_THE_LIST, word):
        return True
    return False if re.search(OFF_THE_LIST, word) and not re.match("no(t|n)(?!activ|eligible|avail)", word) else None


def asked_in(heading: str) -> bool | None:
    """Whether yes means active, under a heading such as 'Is active' or 'Donor withdrawn'."""
    return is_active(re.sub(r"(?i)^(donor|patient|recipient|pair|is)|\(.*\)", "", heading))


def absence(table: Table, number: int, cells: list[str]) -> str:
    """Why a row takes no part, or nothing."""
    if mark := table.mark(number):
        return f"rows that are {mark}"
    for index in table.columns.get("status", ()):
        heading, cell = table.headings[index], table.checked(cells[index], index)
        asked = asked_in(table.plain[index])
        if values.is_flag(cell) and (asked is not None or (cell and "status" in table.builder.columns)):
            active: bool | None = values.flag(cell, heading) == (asked is not False)
        else:
            active = is_active(cell) if values.word(cell) else True
        if active is None:
            raise InputError(
                f"the status {quoted(cell)} is unknown. Write active or inactive, "
                "or let every row take part with --column status= (in a scenario: pool.columns)."
            )
        if not active:
            return INACTIVE
    return ""


def _people(entry: "Entry") -> set[Person]:
    return {(key, entry.facts[key]) for key in IDS if key in entry.facts}


def _kind(entry: "Entry") -> object:
    return frozenset(entry.table.columns), entry.facts.get("role")


def _subjects(entry: "Entry") -> set[Person]:
    """A row that names a donor is about her, since her patient may have others."""
    if entry.table.lists_tissue:
        return set()
    if "donor_id" in entry.facts or entry.facts.get("role") == "donor":
        return {person for person in _people(entry) if person[0] == "donor_id"}
    return _people(entry)


def taking_part(entries: list["Entry"], history: bool) -> tuple[list["Entry"], set[Person]]:
    """The rows that count, and the people who are left out. With `history`, those who left on a given date stay in."""
    departed = {person for entry in entries if history and "departure" in entry.facts for person in _people(entry)}
    absent = {e for e in entries if e.absent and not (e.absent == INACTIVE and _people(e) & departed)}
    for entry in entries:
        if entry in absent:
            entry.table.builder.note_case(f"{entry.absent} take no part", entry.place)
        elif entry.absent:
            entry.table.builder.note_case(f"{INACTIVE} but that have a departure take part only in a replay")
    if not absent:
        return entries, set()
    kept = [entry for entry in entries if entry not in absent]
    held = {(_kind(entry), person) for entry in kept for person in _people(entry)}
    out = {person for entry in absent for person in _subjects(entry) if (_kind(entry), person) not in held}
    # Whoever is linked only to people who are out follows them, so that no donor is left as an altruist.
    while True:
        kept = [entry for entry in kept if out.isdisjoint(_people(entry))]
        linked = {(one, other[0]) for entry in kept for one, other in permutations(_people(entry), 2)}
        following = {
            one
            for entry in entries
            for one, other in permutations(_people(entry), 2)
            if other in out and (one, other[0]) not in linked
        }
        if following <= out:
            return kept, out
        out |= following
