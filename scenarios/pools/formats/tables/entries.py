"""The rows of a table of people, each as the facts that it states."""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from kegsim.game.errors import InputError, at, quoted
from kegsim.scenarios.pools.formats.tables import hla, kinds
from kegsim.scenarios.pools.formats.tables.headings import ALTRUIST, PAIRED, person_in
from kegsim.scenarios.pools.formats.tables.table import Table
from kegsim.scenarios.text import dates, values

# A lookup that found nothing leaves #N/A. Under these keys a missing value cannot invent a transplant.
_MAY_BE_UNAVAILABLE = ("donor_id", "patient_blood", "donor_blood", "cpra", "patient_age", "donor_age")
_NAMING = (*kinds.IDS, "id", "patient", "donor", "patient_name", "donor_name")
_DAYS_IN = {"day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25, "yr": 365.25}
_NO_PATIENT = re.compile(r"altruist(ic)?(donor)?|ndd|nondirected(donor)?|no(patient|recipient)")


@dataclass
class Entry:
    """`facts` holds no empty values."""

    place: str
    table: Table
    facts: dict[str, Any]


def entries_of(table: Table, with_hla: bool) -> list[Entry]:
    builder = table.builder
    keys = [*kinds.IDS, *kinds.ABOUT_PATIENT, *kinds.ABOUT_DONOR, *kinds.ABOUT_PAIR]
    if by_person := kinds.has_a_row_for_each_person(table):
        keys += ["id", "blood", "age", "hla"]
    if not with_hla:
        keys = [key for key in keys if key not in hla.KEYS]
    if not table.has("arrival"):
        keys.remove("dialysis_start")
    units = {key: _days_in_unit(table, key) for key in kinds.DURATIONS}
    keys = [key for key in keys if units.get(key, 1)]
    columns = {key: table.take_all(key) for key in keys if table.has(key)}
    for key in ("arrival", "departure"):
        for index in columns.get(key, ()):
            builder.date_order = builder.date_order or dates.order_in(table.described(index))
    altruists, entries = table.of_altruists, []
    if altruists:
        builder.note(table.sheet.about("its rows are read as altruists, as its name says."))
    naming = [index for key in _NAMING for index in table.columns.get(key, ())]
    for number, cells in table.rows():
        builder.notes.people.update(cells[index] for index in naming)
        with at(place := table.sheet.place(number)):
            facts = _facts(table, columns, cells)
            if by_person:
                _attribute(facts)
            _settle_kind(facts, table, place)
            for key in units.keys() & facts.keys():
                facts[key] = round(float(values.number(facts[key], "time", table.decimal_mark)) * units[key], 6)
            if altruists:
                facts["altruist"] = True
            if builder.player_keys == ("sheet",) and not table.has("player"):
                facts["player"] = table.sheet.name
            entries.append(Entry(place, table, facts))
    _cpra_in_per_cent(table, [entry for entry in entries if "cpra" in entry.facts])
    table.note_unread()
    return entries


def _facts(table: Table, columns: dict[str, list[int]], cells: list[str]) -> dict[str, Any]:
    facts: dict[str, Any] = {}
    for key, indices in columns.items():
        cell = cells[indices[0]]
        if key in ("patient_id", *kinds.ABOUT_PATIENT) and _NO_PATIENT.fullmatch(values.word(cell)):
            facts["type"] = "altruist"
        elif key in hla.KEYS:
            written = [(table.headings[index], table.checked(cells[index], index)) for index in indices]
            if names := hla.names_in(written):
                facts[key] = names
        elif cell == "#N/A" and key in _MAY_BE_UNAVAILABLE:
            table.builder.note(f"#N/A is read as an empty cell under {quoted(table.headings[indices[0]])}.")
        elif (cell := table.checked(cell, indices[0])) and _is_value(key, cell):
            facts.setdefault(key, values.name(cell, key) if key in (*kinds.IDS, "id") else cell)
    if values.is_error(facts.get("pair", "")):
        raise InputError(f"the pair id is {quoted(facts['pair'])}, which marks a missing value. Give an id.")
    return facts


def _is_value(key: str, cell: str) -> bool:
    """NA may be a province, and None a pair."""
    return not values.missing(cell) or (key in ("pair", "player") and bool(values.word(cell)))


def _attribute(facts: dict[str, Any]) -> None:
    """In a table with a row for each person, the role says whom a row is about."""
    role = facts.get("type", "")
    if (who := "donor" if ALTRUIST.search(values.word(role)) else person_in(role)) is None:
        raise InputError(f"the role {quoted(role)} is unknown. Write donor, patient or altruist.")
    for key in ("id", "blood", "age", "hla", *(["player"] if who == "donor" else [])):
        if key in facts:
            facts[f"{who}_{key}"] = facts.pop(key)
    facts.pop("patient_hla", None)
    if person_in(role):
        del facts["type"]
    facts["role"] = who


def _settle_kind(facts: dict[str, Any], table: Table, place: str) -> None:
    """Leaves `altruist` true, false, or absent if the row does not say."""
    said, has_patient = set(), any(key in facts for key in ("patient_id", "patient_blood"))
    for key in ("altruist", "type"):
        if (cell := facts.pop(key, None)) is None:
            continue
        word = values.word(cell)
        if has_patient and word in ("unspecified", "anonymous"):
            said.add(False)
        elif ALTRUIST.search(word) and not word.startswith(("nonaltruis", "notaltruis")):
            said.add(True)
        elif PAIRED.search(word) or "altruis" in word:
            said.add(False)
        elif key == "altruist":
            said.add(values.flag(cell, "altruist"))
        else:
            table.builder.note_case("rows of an unknown type are read as pairs", place)
    if len(said) > 1:
        raise InputError("one cell says that this is an altruist, and another that it is not. Make them agree.")
    if said:
        facts["altruist"] = said.pop()
        if facts["altruist"] and has_patient:
            table.builder.note("some altruists' rows describe a patient too. She is not read.")


def _days_in_unit(table: Table, key: str) -> float:
    """The days in the unit of a duration, or 0 if its heading names none."""
    if not table.has(key):
        return 0
    heading = table.described(table.columns[key][0]).lower()
    return next((days for unit, days in _DAYS_IN.items() if unit in heading), key in table.builder.columns)


def _cpra_in_per_cent(table: Table, entries: list[Entry]) -> None:
    """A bare cPRA is a fraction, unless the heading or a value above 1 shows that it is per cent."""
    bare = []
    for entry in entries:
        with at(entry.place):
            cell = entry.facts["cpra"]
            entry.facts["cpra"] = values.number(table.builder.at_bound(cell, entry.place), "cPRA", table.decimal_mark)
        if "%" not in cell:
            bare.append(entry)
    if not bare:
        return
    heading = table.described(table.columns["cpra"][0]).lower()
    found = {entry.facts["cpra"] for entry in bare}
    # PrefLib's heading %Pra stands over fractions.
    if max(found) > 1 or max(found) == 0:
        return
    if re.search(r"%(?!pra)|per ?cent|pct|100", heading) and (values.word(heading) != "pra" or found <= {0, 1}):
        if not found <= {0, 1}:
            table.builder.note("cPRA is read as per cent, as its heading says, though no value is above 1.")
        return
    if found <= {0, 1}:
        place = next(entry.place for entry in bare if entry.facts["cpra"] == 1)
        raise InputError(f"{place}: a cPRA of 1 could be 1% or 100%. Write it with its % sign.")
    table.builder.note("cPRA is read as a fraction, since no value is above 1.")
    for entry in bare:
        entry.facts["cpra"] *= Decimal(100)
