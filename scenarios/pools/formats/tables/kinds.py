"""Tell tables of people from tables of arcs, and settle whom each column is about."""

import re

from kegsim.game.errors import InputError
from kegsim.scenarios.pools.formats.tables.arcs import is_named_for_exclusions
from kegsim.scenarios.pools.formats.tables.content import BLOOD, rows_per_donor, settle_by_content
from kegsim.scenarios.pools.formats.tables.grids import is_named_for_arcs
from kegsim.scenarios.pools.formats.tables.headings import (
    ALTRUIST,
    IDS,
    PAIRED,
    limit_in,
    person_in,
    quantity_in,
)
from kegsim.scenarios.pools.formats.tables.table import Table
from kegsim.scenarios.text import values

ABOUT_PATIENT = (
    "patient_blood",
    "cpra",
    "patient_age",
    "antibodies",
    "patient_hla",
    "acceptable_blood",
    "limits",
    "refused_donors",
)
ABOUT_DONOR = ("donor_blood", "donor_age", "donor_hla", "donor_player", "measures")
DURATIONS = ("days_waited", "dialysis_days")
ABOUT_PAIR = ("player", "altruist", "compatible_pair", "type", "arrival", "departure", "dialysis_start", *DURATIONS)
_DESCRIBING = (*ABOUT_PATIENT, *ABOUT_DONOR, *ABOUT_PAIR, "blood", "age", "hla", "transplant_date", "death_date")
_REPORTED = re.compile("bw|dr5[123]|drb[345]", re.I)
_UNIT = re.compile(r"[(\[](kg|lb|cm|m|in)(?:s|ch|ches)?[)\]]")


def _named_for(table: Table, pattern: str) -> bool:
    """Whether the name of the sheet or file has the word."""
    words = re.findall(r"[^\W\d_]+", table.sheet.name.lower())
    return any(re.fullmatch(pattern, word) for word in words)


def _holds_altruists(table: Table) -> bool:
    named = _named_for(table, r"altruist\w*|ndds?|nda?d|unspecified") or "nondirected" in values.word(table.sheet.name)
    return (
        named
        and not table.has("altruist")
        and not any(map(table.sampled, ("patient_id", *ABOUT_PATIENT)))
        and not _named_for(table, "pairs?|and|with|without|no")
    )


def has_a_row_for_each_person(table: Table) -> bool:
    """As under 'pair, role, blood group', where the role is donor or patient."""
    return {"donor", "patient"} <= set(map(person_in, table.sampled("type")))


def _lists_arcs(table: Table) -> bool | None:
    """None for a table of donors and patients that could as well say who is paired with whom."""
    if table.has("from") and table.has("to"):
        return True
    if not (table.has("from", "donor_id") and table.has("to", "patient_id")) or table.has("pair"):
        return False
    # In a name such as roster_arcs, the last word says what the table holds.
    last_part = re.split("pairs|donors|roster", table.sheet.name.lower())[-1]
    if is_named_for_arcs(last_part) and not table.has("antibodies"):
        return True
    if is_named_for_exclusions(table.sheet.name) and not table.has("id", *_DESCRIBING):
        return True
    scored = table.has("weight", "crossmatch", "compatible")
    if table.has("id", *_DESCRIBING) and not (scored and rows_per_donor(table) >= 1.25):
        return False
    if scored or table.has("from", "to"):
        return True
    if _named_for(table, r"pair\w*|donors?|roster|couples") or table.has_blanks("patient_id"):
        return False
    return None


def first_look(tables: list[Table]) -> tuple[bool, bool]:
    """Whether the tables of one file surely describe people, and whether they surely list arcs."""
    for table in tables:
        settle_by_content(table)
    kinds = list(map(_lists_arcs, tables))
    return False in kinds, True in kinds or (None in kinds and len(kinds) > 1)


def sort_tables(tables: list[Table], known_arcs: list[Table], has_grids: bool) -> tuple[list[Table], list[Table]]:
    """The tables of people, and those of arcs. `known_arcs` are in a file that was given as arcs."""
    for table in tables:
        settle_by_content(table)
    kinds = {table: _lists_arcs(table) for table in tables}
    for table in known_arcs:
        if table.has("from", "donor_id") and table.has("to", "patient_id") and not table.sheet.in_workbook:
            kinds[table] = True
    undecided = sorted((table for table in tables if kinds[table] is None), key=rows_per_donor)
    paired = any(
        kinds[table] is False and table.has("pair", "id", "donor_id") and table.has("pair", "id", "patient_id")
        for table in tables
    )
    # Where no table says who is paired with whom and another can hold the arcs, this one must say so.
    if (
        undecided
        and not paired
        and (has_grids or any(kinds.values()) or (undecided[1:] and rows_per_donor(undecided[0]) == 1))
    ):
        kinds[undecided[0]] = False
    people = [table for table in tables if kinds[table] is False]
    for table in people:
        if len(people) > 1 and re.search("exclu|forbidden|declined|refused|rejected", table.sheet.name.lower()):
            raise InputError(
                table.sheet.about("its name says that it lists who is ruled out, but they would take part. ")
                + "Hide or remove it, and leave those people or arcs out of the other tables."
            )
        table.of_altruists = len(people) > 1 and _holds_altruists(table)
        _settle_persons(table, people)
        only_tissue = table.has("antibodies", "donor_hla", "patient_hla") and not table.has(*BLOOD, "altruist", "type")
        if only_tissue and any(other.has(*BLOOD) for other in people):
            table.lists_tissue = True
            table.columns.pop("status", None)
    _settle_limits(people)
    return _without_bystanders(people), [table for table in tables if kinds[table] is not False]


def _is_about_donors(table: Table, people: list[Table]) -> bool:
    if table.has(*ABOUT_PATIENT) or (table.has("blood") and table.has("donor_blood")):
        return table.of_altruists
    if table.of_altruists or (len(people) > 1 and _named_for(table, "donors?|donneurs?|spender")):
        return True
    patients_apart = any(not other.has("donor_id", *ABOUT_DONOR) for other in people if other is not table)
    return table.has("donor_id") and (patients_apart or not table.has("pair", "id", "patient_id"))


def _settle_persons(table: Table, people: list[Table]) -> None:
    """Give each column that names no person to the donor or the patient."""
    types = [values.word(cell) for cell in table.sampled("type")]
    if not any(ALTRUIST.search(kind) or PAIRED.search(kind) for kind in types) and not has_a_row_for_each_person(table):
        table.columns.pop("type", None)
    if any(other.has("antibodies") for other in people) and table.has("locus"):
        table.columns["hla"] = table.columns.get("hla", []) + table.columns.pop("locus")
    if has_a_row_for_each_person(table):
        table.rename("id", "id" if table.has("pair") else "pair")
        return
    if _is_about_donors(table, people):
        for key in ("id", "blood", "age", "hla", *(["player"] if table.has("id", "donor_id") else [])):
            table.rename(key, f"donor_{key}")
        return
    about_patients = (
        len(people) > 1 and _named_for(table, "patients?|recipients?|candidates?") and not table.has("donor_id")
    )
    table.rename("id", "patient_id" if about_patients else "pair")
    table.rename("blood", "donor_blood" if table.has("patient_blood") else "patient_blood")
    table.rename("age", "patient_age")
    if table.has("donor_id", *ABOUT_DONOR):
        if table.has("hla") and table.has("antibodies") and not table.has("donor_hla"):
            table.builder.note(table.sheet.about("its HLA columns name no person, and are taken as the donor's."))
        table.rename("hla", "donor_hla")
        # Yes or no under a bare Bw4 or DR52 completes the only typing in the row.
        reported = {bool(_REPORTED.search(table.plain[index])) for index in table.columns.get("hla", ())}
        if reported == {True} and table.has("donor_hla") and not table.has("patient_hla"):
            table.columns["donor_hla"] += table.columns.pop("hla")
    table.rename("hla", "patient_hla")


def _settle_limits(people: list[Table]) -> None:
    """Find the donors' measures that patients limit. A limit on what nobody measured is left unread."""
    limited = {
        (table, index): limit[0]
        for table in people
        for index in table.columns.pop("limits", ())
        if (limit := limit_in(table.plain[index]))
    }
    measured, units = {"age"}, dict[str, str]()

    def require_one_unit(table: Table, index: int, quantity: str) -> None:
        unit = _UNIT.search(table.headings[index].lower())
        if unit and units.setdefault(quantity, unit[1]) != unit[1]:
            raise InputError(
                f"{table.sheet.place(table.start)}: a donor's {quantity} and the limits on it are in both "
                f"{units[quantity]} and {unit[1]}. Give them in one unit."
            )

    for table in people:
        of_donors = table.has("donor_id", *ABOUT_DONOR) and not table.has(*ABOUT_PATIENT)
        for index, heading in enumerate(table.plain if limited else ()):
            about_donor = of_donors or "donor" in heading.lower() or has_a_row_for_each_person(table)
            quantity = quantity_in(heading)
            if about_donor and not limit_in(heading) and quantity != "age" and quantity in limited.values():
                table.columns.setdefault("measures", []).append(index)
                measured.add(quantity)
                require_one_unit(table, index, quantity)
    for (table, index), quantity in limited.items():
        if quantity in measured:
            require_one_unit(table, index, quantity)
            table.columns.setdefault("limits", []).append(index)


def _without_bystanders(people: list[Table]) -> list[Table]:
    """A table that says nothing of its ids, such as a list of comments, does not add to one that does."""

    def says_something(table: Table) -> bool:
        return table.has(*IDS) and (table.has(*_DESCRIBING) or sum(map(table.has, IDS)) > 1 or table.of_altruists)

    main = [table for table in people if says_something(table)] or [table for table in people if table.has(*IDS)][:1]
    kept = [
        table
        for table in people
        if table in main
        or any(table.headings == other.headings for other in main)
        or (table.has(*IDS) and _named_for(table, "pairs|patients|recipients|donors"))
    ]
    for table in people:
        if table not in kept:
            table.builder.leave_unread("tables", table.sheet.label or table.sheet.name)
    return kept
