"""The rows of a table of people, each as the facts that it states."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from kegsim.game.errors import InputError, at, quoted
from kegsim.scenarios.pools.formats.tables import acceptance, clinical, kinds, status, tissue
from kegsim.scenarios.pools.formats.tables.headings import ALTRUIST, HISTORY, IDS, PAIRED, person_in
from kegsim.scenarios.pools.formats.tables.table import Table
from kegsim.scenarios.text import dates, values

# A lookup that found nothing leaves #N/A. Under these keys a missing value cannot invent a transplant.
_MAY_BE_UNAVAILABLE = ("donor_id", "patient_blood", "donor_blood", "cpra", "patient_age", "donor_age")
_NAMING = (*IDS, "id", "patient", "donor", "patient_name", "donor_name")
_DAYS_IN = {"day": 1, "week": 7, "month": 365.25 / 12, "year": 365.25, "yr": 365.25}
_TO_COME = re.compile(r"\?+|unk(nown)?|tb[acd]|pending|awaited|missing|not (yet )?(known|typed|done)", re.I)
_NO_PATIENT = re.compile(r"altruist(ic)?(donor)?|ndd|nondirected(donor)?|no(patient|recipient)")


@dataclass(eq=False)
class Entry:
    """`facts` holds no empty values. `absent` says why the row takes no part, and `fault` matters only if it does."""

    place: str
    table: Table
    facts: dict[str, Any]
    absent: str = ""
    status: str = ""
    fault: InputError | None = None
    #: The rows of the same pair's earlier listings.
    earlier: list["Entry"] = field(default_factory=list)


def _keys_read(table: Table, with_hla: bool) -> list[str]:
    keys = [*IDS, *kinds.ABOUT_PATIENT, *kinds.ABOUT_DONOR, *kinds.ABOUT_PAIR, "max_donor_age", "status"]
    keys += ["id", "blood", "age", "hla"] * kinds.has_a_row_for_each_person(table)
    keys += ["gene", "mfi", "mfi_cutoff"] * with_hla
    keys += HISTORY * table.builder.reading.history
    unread = [] if with_hla else [*tissue.KEYS, "acceptable_blood"]
    unread += ["dialysis_start"] * (not table.has("arrival"))
    unread += [key for key in kinds.DURATIONS if not _days_in_unit(table, key)]
    return [key for key in keys if table.has(key) and key not in unread]


def entries_of(table: Table, with_hla: bool, types_patients: bool) -> list[Entry]:
    builder, entries = table.builder, []
    by_person = kinds.has_a_row_for_each_person(table)
    columns = {key: table.take_all(key) for key in _keys_read(table, with_hla)}
    columns = {key: indices for key, indices in columns.items() if key not in ("status", "gene", "mfi")}
    if table.has("mfi"):
        columns.pop("mfi_cutoff", None)
    who = {
        key: indices for key, indices in columns.items() if key in (*IDS, "id", "type", "player", "departure", *HISTORY)
    }
    of_health = list(clinical.find_columns(table, typing=types_patients and not with_hla))
    units = {key: _days_in_unit(table, key) for key in kinds.DURATIONS}
    for key in ("arrival", "departure"):
        for index in columns.get(key, ()):
            builder.date_order = builder.date_order or dates.order_in(table.described(index))
    if table.of_altruists:
        builder.note(table.sheet.about("its rows are read as altruists, as its name says."))

    def read(entry: Entry, keys: dict[str, list[int]], cells: list[str]) -> None:
        with at(entry.place):
            facts = _facts(table, keys, cells, by_person)
            _settle_kind(facts, table, entry.place)
            if any(_is_name(cells[index]) for index in table.columns.get("patient_name", ())):
                facts["unfinished"] = True
            for key in units.keys() & facts.keys():
                facts[key] = round(float(values.number(facts[key], "time", table.decimal_mark)) * units[key], 6)
        if table.of_altruists:
            facts["altruist"] = True
        if builder.player_keys == ("sheet",) and not table.has("player"):
            facts["player"] = table.sheet.name
        entry.facts = facts

    naming = [index for key in _NAMING for index in table.columns.get(key, ())]
    for number, cells in table.rows():
        builder.notes.people.update(cells[index] for index in naming)
        with at(place := table.sheet.place(number)):
            entries.append(entry := Entry(place, table, {}, *status.absence(table, number, cells)))
        try:
            read(entry, columns, cells)
            clinical.read(table, of_health, cells, entry.facts, place)
        except InputError as error:
            entry.fault = error
            with suppress(InputError):
                read(entry, who, cells)
    table.note_unread()
    return entries


def _facts(table: Table, columns: dict[str, list[int]], cells: list[str], by_person: bool) -> dict[str, Any]:
    """`unfinished` marks a row whose patient's details are still to come."""
    facts: dict[str, Any] = {}
    for key, indices in columns.items():
        cell = cells[indices[0]]
        if key in ("patient_id", *kinds.ABOUT_PATIENT) and _TO_COME.fullmatch(cell):
            facts["unfinished"] = True
        if key in ("patient_id", *kinds.ABOUT_PATIENT) and _NO_PATIENT.fullmatch(values.word(cell)):
            facts["type"] = "altruist"
        elif key in tissue.KEYS:
            tissue.read_names(key, table, cells, facts)
        elif key == "mfi_cutoff" and not values.missing(cell):
            facts[key] = tissue.strength(cell, table)
        elif key in acceptance.KEYS:
            acceptance.read_terms(key, table, cells, facts)
        elif cell == "#N/A" and key in _MAY_BE_UNAVAILABLE:
            table.builder.note(f"#N/A is read as an empty cell under {quoted(table.headings[indices[0]])}.")
        elif (cell := table.checked(cell, indices[0])) and _is_value(key, cell):
            text = table.sheet.dated(cell) if key in ("arrival", "departure", "dialysis_start", *HISTORY) else cell
            facts.setdefault(key, values.name(cell, key) if key in (*IDS, "id") else text)
    if values.is_error(facts.get("pair", "")):
        raise InputError(f"the pair id is {quoted(facts['pair'])}, which marks a missing value. Give an id.")
    if by_person:
        _attribute(facts)
    return facts


def _is_name(cell: str) -> bool:
    return not values.missing(cell) and not _NO_PATIENT.fullmatch(values.word(cell))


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
    if person_in(role):
        del facts["type"]
    facts["role"] = who


def _settle_kind(facts: dict[str, Any], table: Table, place: str) -> None:
    """Leaves `altruist` true, false, or absent if the row does not say."""
    said, has_patient = set(), any(key in facts for key in ("patient_id", "patient_blood"))
    if "compatible_pair" in facts:
        facts["compatible_pair"] = values.flag(facts["compatible_pair"], "compatible_pair")
    for key in ("altruist", "type"):
        if (cell := facts.pop(key, None)) is None:
            continue
        if (word := values.word(cell)) in ("compatible", "compatiblepair"):
            facts.setdefault("compatible_pair", True)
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
