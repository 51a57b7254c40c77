"""Ids that are unique only within a province, or only within a pair, made unique in the pool."""

import re
from collections import defaultdict

from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.pools.formats.tables.entries import Entry
from kegsim.scenarios.pools.formats.tables.headings import IDS, person_in
from kegsim.scenarios.pools.formats.tables.kinds import ABOUT_PATIENT
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import loose, unaccented

_RELATION = re.compile(
    r"(step|half|grand|god|ex|twin)?(spouse|wife|husband|partner|fiancee?|(boy|girl)?friend|sister|brother|sibling|mother"
    r"|father|parent|mum|mom|dad|son|daughter|child|aunt|uncle|cousin|niece|nephew|colleague|coworker|neighbou?r"
    r"|relative|(un)?related|other|conjointe?|epou(x|se)|soeur|frere|mere|pere|amie?|ehe(frau|mann)|schwester|bruder"
    r"|mutter|vater|espos[ao]|herman[ao]|madre|padre)(inlaw)?\d?"
)
_FIRST = re.compile("(d|donor)?0*1|a|first|primary")


def _player(entry: Entry) -> str:
    return str(entry.facts.get("player") or entry.facts.get("donor_player") or "")


def _are_namesakes(entries: list[Entry]) -> bool:
    """Rows of one kind of table, unless they could be one pair that two provinces list."""
    details = {tuple(entry.facts.get(key) for key in (*ABOUT_PATIENT, "donor_blood", "donor_hla")) for entry in entries}
    if len(details) == 1 and entries[0].facts.keys() >= {"donor_hla", "antibodies"}:
        return False
    return len({frozenset(entry.table.columns) for entry in entries}) == 1


def _by_province(key: str, entries: list[Entry]) -> None:
    """A stray repeat is a mistake. Provinces that each count from 1 share at least half of the shorter list's ids."""
    rows: dict[str, dict[str, Entry]] = defaultdict(dict)
    for entry in entries:
        # A paired donor's own hospital says nothing of her pair.
        if key in entry.facts and (player := _player(entry) if key == "donor_id" else entry.facts.get("player")):
            rows[loose(player)].setdefault(entry.facts[key], entry)
    owners: dict[str, list[Entry]] = defaultdict(list)
    for own in rows.values():
        for id, entry in own.items():
            owners[id].append(entry)
    shared = {id for id, found in owners.items() if len(found) > 1}
    if not any(2 * len(shared & own.keys()) >= len(own) for own in rows.values()):
        return
    if len(shared) < 2 or not all(_are_namesakes(owners[id]) for id in shared):
        return
    spelling = {name: _player(next(iter(own.values()))) for name, own in rows.items()}
    for entry in (entry for entry in entries if key in entry.facts):
        id = entry.facts[key]
        if not (player := _player(entry)) and id in shared:
            raise InputError(
                f"{entry.place}: several provinces have the id {quoted(id)}. Add a column 'province' here."
            )
        player = player or (_player(owners[id][0]) if id in owners else "")
        entry.facts[key] = f"{spelling.get(loose(player), player)}-{id}" if player else id
    entries[0].table.builder.note("provinces use the same ids, so each id has its province and a hyphen put before it.")


def _by_pair(entries: list[Entry]) -> None:
    """Donors who go by their relation, or who are counted from 1 in each pair, are not one shared donor."""
    paired = [
        (e, own) for e in entries if "donor_id" in e.facts and (own := e.facts.get("pair") or e.facts.get("patient_id"))
    ]
    served: dict[str, set[str]] = defaultdict(set)
    for entry, own in paired:
        served[entry.facts["donor_id"]].add(own)
    pairs = len({own for e in entries if (own := e.facts.get("pair") or e.facts.get("patient_id"))})
    words = ((values.word(unaccented(name)), len(found)) for name, found in served.items() if len(found) > 1)
    labels = any(_RELATION.fullmatch(word) or (_FIRST.fullmatch(word) and 2 * count > pairs) for word, count in words)
    for entry, own in paired:
        name, table = entry.facts["donor_id"], entry.table
        if labels:
            entry.facts["donor_id"] = f"{own}-{name}"
            table.builder.note("donors are named only within their pair, so each has its id put before hers.")
        elif (
            len(served[name]) > 1
            and re.fullmatch(r"\D{3,}", name)
            and person_in(table.headings[table.columns.get("donor_id", [0])[0]])
        ):
            raise InputError(
                f"{entry.place}: several pairs have the donor {quoted(name)}, who could be one person or several. "
                "Give each donor her own id, under the heading 'donor id'."
            )


def make_unique(entries: list[Entry]) -> None:
    for key in IDS[:2]:
        _by_province(key, entries)
    _by_pair(entries)
    _by_province("donor_id", entries)
