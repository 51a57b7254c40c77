"""The columns of a roster that bear on graft years. They decide no arc, so a cell that is not understood is noted."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.medicine.facts import DONOR_HEALTH, PATIENT_HEALTH
from kegsim.scenarios.pools.formats import health
from kegsim.scenarios.pools.formats.tables import kinds, tissue
from kegsim.scenarios.pools.formats.tables.headings import limit_in, quantity_in
from kegsim.scenarios.pools.formats.tables.table import Table
from kegsim.scenarios.text import values

_FACTS = {"donor": DONOR_HEALTH, "patient": PATIENT_HEALTH}
DONOR_KEYS, PATIENT_KEYS = (tuple(f"{who}_{fact}" for fact in facts) for who, facts in _FACTS.items())
_HEADINGS = {
    "egfr": "e?gfr(mlmin.*)?",
    "bmi": "(bmi|bodymassindex)(kgm2)?",
    "systolic": "(systolic(bp|(blood)?pressure)?|s?bp|bloodpressure)(mmhg)?",
    "smoker": "(ever)?smok(er|ed|ing)(status|history)?",
    "black": "black|africanamerican|race|(race)?ethnicity",
    "sex": "sex|gender",
    "body_weight": "(body)?weight(kg|lbs?|pounds)?",
    "related": "(blood|biologically)?relat(ed|ion|ionship)(to)?",
}
_KILOGRAMS_A_POUND = 0.45359237


def _whose(table: Table, heading: str, fact: str) -> str | None:
    """'donor', 'patient', or 'role' where each row says. None if nothing says."""
    if fact == "related" or "donor" in heading:
        return "donor"
    if re.search("patient|recipient|candidate", heading):
        return "patient"
    # A bare weight may be a priority.
    if fact == "body_weight" and not re.search("kg|lb|pound|body", heading):
        return None
    if kinds.has_a_row_for_each_person(table):
        return "role"
    donors, patients = table.has("donor_id", *kinds.ABOUT_DONOR), table.has(*kinds.ABOUT_PATIENT)
    return None if donors == patients else "donor" if donors else "patient"


def types_patients(tables: list[Table]) -> bool:
    return any(t.has("patient_hla") or (t.has("hla") and kinds.has_a_row_for_each_person(t)) for t in tables)


def find_columns(table: Table, typing: bool) -> Iterator[tuple[str, str, int]]:
    """Whose each is, its fact, and its place. With `typing`, HLA columns are among them. They now count as read."""
    for who, key in (("donor", "donor_hla"), ("patient", "patient_hla"), ("role", "hla")) if typing else ():
        if table.has(key) and (who != "role" or kinds.has_a_row_for_each_person(table)):
            yield who, "hla", table.take_all(key)[0]
    found: dict[tuple[str, str], list[int]] = {}
    for index, heading in enumerate(table.plain):
        for fact, pattern in _HEADINGS.items():
            if len(heading) < 100 and re.fullmatch(pattern, quantity_in(heading)) and not limit_in(heading):
                whose = _whose(table, table.described(index).lower(), fact)
                if whose and fact in _FACTS.get(whose, DONOR_HEALTH):
                    found.setdefault((whose, fact), []).append(index)
    for (who, fact), indices in found.items():
        table.columns[key := fact if who == "role" else f"{who}_{fact}"] = indices[:1]
        yield who, fact, table.take_all(key)[0]


def read(
    table: Table, columns: list[tuple[str, str, int]], cells: list[str], facts: dict[str, Any], place: str
) -> None:
    for who, fact, index in columns:
        pounds = fact == "body_weight" and re.search("lb|pound", table.described(index).lower())
        key = f"{facts.get('role') if who == 'role' else who}_{fact}"
        try:
            if fact == "hla":
                tissue.read_names(fact if who == "role" else key, table, cells, facts)
                facts |= {key: facts.pop(fact)} if fact in facts else {}
            elif not values.missing(cell := cells[index]):
                facts[key] = health.checked(fact, cell, table.decimal_mark, _KILOGRAMS_A_POUND if pounds else 1)
        except InputError:
            heading = quoted(table.headings[index])
            table.builder.note_case(f"cells under {heading} that are not understood count as missing", place)


def of_person(who: str, described: Mapping[str, Any], typing: bool) -> dict[str, Any]:
    """The facts of a donor or a patient, from all that her rows say. `typing` is of use only if both sides have it."""
    stated = {fact: described[key] for fact in _FACTS[who] if (key := f"{who}_{fact}") in described}
    return stated | health.of_typing(described.get(f"{who}_hla", ()) if typing else ())
