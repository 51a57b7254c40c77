"""What a column holds, where its cells show more than its heading."""

import re

from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.medicine import hla_names
from kegsim.scenarios.pools.formats.tables.headings import ALTRUIST, HLA_NAME, PAIRED, meaning_of, person_in
from kegsim.scenarios.pools.formats.tables.status import asked_in, is_active
from kegsim.scenarios.pools.formats.tables.table import Table
from kegsim.scenarios.text import dates, values

BLOOD = ("blood", "patient_blood", "donor_blood")
_ABOUT_ANTIBODIES = re.compile(
    r"unacc|inacc|antibod|antik|anticorps|avoid|forbid|interdit|verbot|exclu"
    r"|(previous|prior|repeat).*mismatch|(?<![a-z])(abs?|uas?|dsas?)(?![a-z])",
    re.I,
)
_CONTINUES = re.compile(r"(class(i+|[12]))?")
_OWN_STATUS = re.compile(r"(?=.*status).*(?<![a-z])(k[pe][dp]|program|pool|list|exchange|regist|match|activ)", re.I)
_WIDEST = 200
_BARE_GROUP = re.compile(r"(O|A|B|AB) ?[+-]?", re.IGNORECASE)


def rows_per_donor(table: Table) -> float:
    """About 1 in a roster, and more in a table of arcs."""
    donors = table.sampled("donor_id") or table.sampled("from")
    return len(donors) / len(set(donors)) if donors else 1


def settle_by_content(table: Table) -> None:
    """Some headings say too little: 'donor' may hold names or blood groups, and 'removed' dates or yes and no."""
    for who in ("donor", "patient"):
        cells = table.sampled(who)
        if table.has("pair", "id", f"{who}_id") and 2 * sum(bool(_BARE_GROUP.fullmatch(c)) for c in cells) > len(cells):
            table.rename(who, f"{who}_blood")
        else:
            table.rename(who, f"{who}_id")
        if not table.has("pair", "id"):
            table.rename(f"{who}_name", f"{who}_id")
    for key in ("result", "status", "type"):
        said = {cell.lower() for cell in table.sampled(key)}
        if (
            said
            and said <= {"compatible", "incompatible"}
            and table.has("from", "donor_id")
            and (key != "type" or table.has("to") or rows_per_donor(table) >= 1.25)
        ):
            table.rename(key, "compatible")
        elif said & {"positive", "negative", "pos", "neg"}:
            table.rename(key, "crossmatch")
    if all(map(values.is_blood_group, table.sampled("group"))):
        table.rename("group", "blood")
    for key in ("arrival", "departure", "dialysis_start", "transplant_date", "death_date", "relisted"):
        if table.has(key) and key not in table.builder.columns and not _holds_days(table, key):
            table.columns.setdefault("result", []).extend(table.columns.pop(key)[:1])
    _settle_status(table)
    _settle_unknown_headings(table)


def _cells(table: Table, index: int) -> list[str]:
    return [cells[index] for cells in table.sample if not values.missing(cells[index])]


def _settle_status(table: Table) -> None:
    """A status holds words such as 'on hold', or else yes and no under such a word."""

    def holds_status(index: int) -> bool:
        cells, asked = set(_cells(table, index)), asked_in(table.plain[index])
        return any(is_active(cell) is not None for cell in cells) or (
            asked is not None and any(map(values.is_flag, cells))
        )

    if "status" not in table.builder.columns:
        unknown = [i for i, text in enumerate(table.plain) if _OWN_STATUS.search(text) and not meaning_of(text)]
        named = [index for key in ("status", "result") for index in table.columns.pop(key, ())]
        found = list(filter(holds_status, dict.fromkeys([*named, *unknown])))
        table.columns |= {"status": found} if found else {}
        if table.has("departure") and not table.has("reason") and "reason" not in table.builder.columns:
            # An outcome that only those who left have is their reason, in whatever words.
            waiting = [cells for cells in table.sample if dates.is_blank(cells[table.columns["departure"][0]])]
            others = [i for i in named if i not in found and all(values.missing(cells[i]) for cells in waiting)]
            table.columns |= {"reason": others} if others else {}


def _names_in(text: str) -> frozenset[str]:
    try:
        return hla_names.parse(text)
    except InputError:
        return frozenset()


def _list_continued(table: Table, index: int) -> str | None:
    """The key of the HLA names to the left of a column that has no heading, or one such as 'Class II'."""
    if not _CONTINUES.fullmatch(values.word(table.headings[index])):
        return None
    left = max((other for indices in table.columns.values() for other in indices if other < index), default=None)
    return next((key for key in ("antibodies", "donor_hla") if left in table.columns.get(key, ())), None)


def _is_donors_typing(table: Table, index: int, cells: set[str]) -> bool:
    """Several names in a cell tell a typing from a code such as B2."""
    of_donor = person_in(re.split(r"[\W_]", table.plain[index])[0]) == "donor"
    return of_donor and 2 * sum(len(_names_in(cell)) > 1 for cell in cells) > len(cells)


def _settle_unknown_headings(table: Table) -> None:
    """Overlooking an altruist or an antibody would invent arcs, so cells may show what a heading does not."""
    known = {index for indices in table.columns.values() for index in indices}
    chosen = table.builder.columns
    for index, heading in enumerate(table.headings[:_WIDEST]):
        if index in known or not (cells := set(_cells(table, index))):
            continue
        if _ABOUT_ANTIBODIES.search(heading) and "antibodies" not in chosen and any(map(HLA_NAME.search, cells)):
            table.columns.setdefault("antibodies", []).append(index)
        elif (key := _list_continued(table, index)) and any(map(HLA_NAME.search, cells)):
            table.columns[key].append(index)
        elif not table.has("donor_hla") and "donor_hla" not in chosen and _is_donors_typing(table, index, cells):
            table.columns["donor_hla"] = [index]
        elif not table.has("altruist", "type") and "altruist" not in chosen:
            altruists = {cell for cell in cells if len(cell) < 30 and ALTRUIST.search(values.word(cell))}
            if altruists and altruists != cells and all(PAIRED.search(values.word(c)) for c in cells - altruists):
                table.columns["type"] = [index]
    if (
        not table.has("antibodies")
        and (table.has("mfi") or _ABOUT_ANTIBODIES.search(table.sheet.name))
        and not table.has(*BLOOD, "donor_id", "donor_hla")
    ):
        if named := next((text for text in table.plain if not meaning_of(text) and _names_in(text)), None):
            raise InputError(
                f"{table.sheet.place(table.start)}: the antibody {quoted(named)} is a heading. "
                "Write each patient's antibodies in cells, under a heading such as 'Antibodies'."
            )
        found = [index for key in ("hla", "locus", "patient_hla") for index in table.columns.pop(key, ())]
        table.columns |= {"antibodies": found} if found else {}


def _holds_days(table: Table, key: str) -> bool:
    heading = table.headings[table.columns[key][0]].lower()
    cells = [cell for cell in table.sampled(key) if not dates.is_blank(cell)]
    if not cells or values.word(heading) == key or "date" in heading:
        return True
    return any(map(dates.is_day, cells)) and ("day" in heading or not all(map(values.is_flag, cells)))
