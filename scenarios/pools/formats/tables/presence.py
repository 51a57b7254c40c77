"""Who takes part: not those whose rows are inactive, struck out or hidden, nor those who depend on them."""

from itertools import permutations

from kegsim.scenarios.pools.formats.tables.entries import Entry
from kegsim.scenarios.pools.formats.tables.headings import IDS
from kegsim.scenarios.pools.formats.tables.status import INACTIVE

#: An id with its key.
Person = tuple[str, str]


def _people(entry: Entry) -> set[Person]:
    return {(key, entry.facts[key]) for key in IDS if key in entry.facts}


def _kind(entry: Entry) -> object:
    return frozenset(entry.table.columns), entry.facts.get("role")


def _subjects(entry: Entry) -> set[Person]:
    """A row that names a donor is about her, since her patient may have others."""
    if entry.table.lists_tissue:
        return set()
    if "donor_id" in entry.facts or entry.facts.get("role") == "donor":
        return {person for person in _people(entry) if person[0] == "donor_id"}
    return _people(entry)


def taking_part(entries: list[Entry], history: bool) -> tuple[list[Entry], set[Person]]:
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
