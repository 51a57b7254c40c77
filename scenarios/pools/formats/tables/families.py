"""Tables that go together by their names, as pool_pairs.csv and pool_arcs.csv do."""

import os
import re
from functools import lru_cache

from kegsim.scenarios.pools.formats.opened import unpacked_name

#: The likeliest of each come first.
PEOPLE = ("pairs", "", "roster", "nodes", "patients", "recipients", "candidates", "donors", "altruists", "ndds")
ARCS = ("arcs", "edges", "matches", "compatibility", "compatibilities", "crossmatches", "crossmatch", "matrix")
DETAILS = ("hla", "antibodies", "unacceptables", "positives")
EVENTS = ("offers", "inactive", "spells", "suspensions")
_OTHERS = ("players", "dates", "weights")
_POSITIVES = re.compile(r"(known[-_ ]?)?pos(itive)?[-_ ]?(cross.?match(es)?|xms?)")
_ROLE = re.compile(
    "(.*)(?<!cross)({})(.*)".format("|".join(filter(None, (*PEOPLE, *ARCS, *DETAILS, *EVENTS, *_OTHERS)))), re.DOTALL
)
_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", "")
_MARKS = "_-. "


@lru_cache(maxsize=2**16)
def _parts(name: str) -> tuple[str, str, str, str]:
    """What stands before the word for a table's role, that word, what follows it, and the file's ending."""
    stem, ending = os.path.splitext(unpacked_name(name).lower())
    found = _ROLE.fullmatch(_POSITIVES.sub("positives", stem))
    return (found[1].rstrip(_MARKS), found[2], found[3].strip(_MARKS), ending) if found else (stem, "", "", ending)


def _stem(name: str) -> str:
    return os.path.splitext(unpacked_name(name).lower())[0]


def relatives(name: str, names: list[str]) -> tuple[dict[str, str], list[str]]:
    """The tables that go with `name` by their role, itself included, and others that are named much like them."""
    before, own_role, after, ending = _parts(name)
    stem = _stem(name)
    family, others = {own_role: name}, []
    for other in names:
        other_before, role, other_after, other_ending = _parts(other)
        if own_role in ARCS and not after and _stem(other) == before:
            other_before, role, other_after = before, "", ""
        if other == name or other_ending not in (*_ENDINGS, ending) or not (role or own_role):
            continue
        if (other_before, other_after) in ((before, after), (stem, "")):
            if other_ending == ending and role not in (*family, *_OTHERS):
                family[role] = other
            elif role not in ("", own_role):
                others.append(other)
        elif (
            role in ARCS
            and other_before == before
            and not after
            and not any(_parts(n)[2] == other_after and _parts(n)[1] in PEOPLE for n in names)
        ):
            others.append(other)
    return family, others


def head_of(name: str, names: list[str]) -> str:
    """The one file of a family that stands for it in a folder."""
    if _parts(name)[3] not in _ENDINGS[:3]:
        return name
    family, _ = relatives(name, names)
    if "" in family and "pairs" in family and family[""] == name:
        return name
    return next((family[role] for role in (*PEOPLE, *ARCS) if role in family), name)
