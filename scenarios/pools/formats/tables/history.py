"""What tables say of the past: why pairs left, when they were inactive, and how offers ended."""

import re
from collections import defaultdict
from itertools import zip_longest

from kegsim.game.errors import InputError, at
from kegsim.scenarios.history.facts import DEATH, TRANSPLANT
from kegsim.scenarios.history.reasons import removal_meant
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.pools.formats.tables.arcs import LEFT_OUT, Directory
from kegsim.scenarios.pools.formats.tables.entries import Entry
from kegsim.scenarios.pools.formats.tables.headings import IDS
from kegsim.scenarios.pools.formats.tables.status import INACTIVE, is_active
from kegsim.scenarios.pools.formats.tables.table import Table
from kegsim.scenarios.text import dates, values
from kegsim.scenarios.text.names import listed, unaccented

_ON_HOLD = re.compile("ina[ck]ti|deactiv|notactiv|hold|suspen|paus|unavail|notavail|defer|temporar|^i$")
_SPELLS = re.compile("ina[ck]ti|suspen|hold|paus|spell|absence")
_OFFERS = re.compile("offer|offre|oferta|angebot|aanbod|propos")
_START = re.compile("from|(start|begin)(date)?|since|(date)?(de)?debut|desde|inicio|von|beginn|van")
_END = re.compile("to|end(date)?|until|(date)?(de)?fin|hasta|bis|ende|tot")
_DAY = re.compile(".*(date|datum|fecha).*|day|offered(on)?")
_OUTCOME = re.compile(".*(outcome|result|status|statut|ergebnis|uitslag|crossmatch|xm).*|failed|succeeded|transplanted")
_UNDECIDED = re.compile(r"pending|open|offered|ongoing|inprogress|nottested|untested|cancel+ed|(chain|cycle)broken?")
_WENT_AHEAD = re.compile(
    "transplant(ed|e|iert)?|getransplanteerd|trasplantado|greffee?|(went|gone)ahead|proceeded|completed?|done|succeeded"
    "|success(ful)?|pass(ed)?|accept(ed|ee?)|ok|(crossmatch|xm)?neg(ati(ve?|f|vo))?(crossmatch|xm)?"
)
_FAILED = re.compile(
    ".*(fail|declin|refus|reject|positi|withdr|unfit|unsuitable|echec|echoue|fall[oi]|rechaz|mislukt|abgelehnt|gescheitert).*"
    "|pos|unsuccessful|didnotproceed|notproceeded"
)


def _word(text: str) -> str:
    return values.word(unaccented(text))


def _column(table: Table, heading: re.Pattern[str]) -> int | None:
    return next((index for index, text in enumerate(table.plain) if heading.fullmatch(_word(text))), None)


def _describes_people(table: Table) -> bool:
    return table.has("blood", "patient_blood", "donor_blood", "cpra", "altruist", "antibodies", "hla", "donor_hla")


def _lists_offers(table: Table) -> bool:
    named = _OFFERS.search(_word(table.sheet.name)) or any(_word(text).startswith("offer") for text in table.plain)
    ends = table.has("from", "donor_id", "donor") and table.has("to", "patient_id", "patient")
    return bool(named) and ends and not table.has("weight") and not _describes_people(table)


def _lists_spells(table: Table) -> bool:
    named = _SPELLS.search(_word(table.sheet.name)) and _column(table, _START) is not None
    undated = table.has("inactive_from") and not table.has("arrival", "departure", "player")
    return bool(named or undated) and table.has("pair", "id", "patient_id", "patient") and not _describes_people(table)


def is_of_events(table: Table) -> bool:
    return _lists_spells(table) or _lists_offers(table)


class Events:
    """The tables of inactive spells and of offers. They name people, but add none."""

    def __init__(self, tables: list[Table]) -> None:
        """Takes them out of `tables`."""
        self._spells = [] if all(map(is_of_events, tables)) else list(filter(_lists_spells, tables))
        self._offers = [] if all(map(is_of_events, tables)) else list(filter(_lists_offers, tables))
        tables[:] = [table for table in tables if table not in (*self._spells, *self._offers)]

    def read(self, directory: Directory) -> None:
        for table in self._spells:
            if table.builder.reading.history:
                _read_spells(table, directory)
            else:
                table.builder.leave_unread("tables", table.sheet.label or table.sheet.name)
        for table in self._offers:
            _read_offers(table, directory)


def _take(table: Table, key: str, heading: re.Pattern[str]) -> int | None:
    if not table.has(key) and (index := _column(table, heading)) is not None:
        table.columns[key] = [index]
    return table.take(key)


def _cell(table: Table, cells: list[str], index: int | None) -> str:
    return "" if index is None else table.sheet.dated(table.checked(cells[index], index))


def _read_spells(table: Table, directory: Directory) -> None:
    who = table.take("pair", "id", "patient_id", "patient") or 0
    start, end = _take(table, "inactive_from", _START), _take(table, "inactive_to", _END)
    pairs = directory.receivers(not table.has("pair", "id"), lambda: (cells[who] for _, cells in table.rows()))
    for number, cells in table.rows():
        with at(place := table.sheet.place(number)):
            days = _cell(table, cells, start), _cell(table, cells, end)
            if table.mark(number) == "struck out":
                table.builder.note_case("rows that are struck out take no part", place)
            elif (pair := pairs[table.checked(cells[who], who)]) != LEFT_OUT:
                table.builder.timeline.add_spell(pair, place, *days)
    table.note_unread()


def _offer_failed(cell: str, heading: str) -> bool | None:
    """None while it is undecided, or if it fell with another's. Raises KeyError for an unknown word."""
    word = _word(cell)
    if _word(heading) in ("failed", "succeeded", "transplanted") and word and values.is_flag(cell):
        return values.flag(cell, heading) == (_word(heading) == "failed")
    if values.missing(cell) or _UNDECIDED.fullmatch(word):
        return None
    if not (_WENT_AHEAD.fullmatch(word) or _FAILED.fullmatch(word)):
        raise KeyError(cell)
    return not _WENT_AHEAD.fullmatch(word)


def _read_offers(table: Table, directory: Directory) -> None:
    builder, unknown = table.builder, list[str]()
    source, target = table.take("donor_id", "donor", "from") or 0, table.take("patient_id", "patient", "to") or 0
    day, outcome = _take(table, "offer_date", _DAY), _take(table, "offer_outcome", _OUTCOME)
    if outcome is None and not _FAILED.fullmatch(_word(table.sheet.name)):
        raise InputError(table.sheet.about("does not say how its offers ended. Add a column 'outcome'."))
    givers = directory.givers(table.has("donor_id", "donor"), lambda: (cells[source] for _, cells in table.rows()))
    takers = directory.receivers(table.has("patient_id", "patient"), lambda: (c[target] for _, c in table.rows()))
    for number, cells in table.rows():
        with at(place := table.sheet.place(number)):
            donor, patient = givers[table.checked(cells[source], source)], takers[table.checked(cells[target], target)]
            try:
                failed = True if outcome is None else _offer_failed(_cell(table, cells, outcome), table.plain[outcome])
            except KeyError as error:
                unknown += error.args
                continue
            if failed is None or table.mark(number) == "struck out":
                builder.note_case("offers that are undecided, cancelled or struck out are not counted")
            elif donor is not directory.nobody and patient != LEFT_OUT:
                if builder.reading.history and builder.timeline.has_stays:
                    builder.add_offer(donor, patient, failed, _cell(table, cells, day), place)
                elif failed:
                    directory.barred.add((donor, patient))
    if unknown:
        cure = "Write failed, transplanted, or cancelled for one that fell with another's."
        raise InputError(table.sheet.about(f"these outcomes of offers are unknown: {listed(unknown, 100)}. {cure}"))
    table.note_unread()


def settle_removals(entries: list[Entry]) -> None:
    """Give each row one departure and one reason, from whichever of its cells tell them."""
    served = {_pair_of(entry) for entry in entries if not entry.absent}
    for entry in entries:
        for key in ("departure", "status_date", "transplant_date", "death_date", "relisted"):
            if dates.is_blank(entry.facts.get(key, "")):
                entry.facts.pop(key, None)
    partly_dated = {entry.table for entry in entries if "departure" not in entry.facts}
    for entry in entries:
        facts, status = entry.facts, entry.status * bool(entry.absent)
        if entry.table not in partly_dated and is_active(facts.get("reason") or entry.status):
            del facts["departure"]
            entry.table.builder.note_case("every row has a departure, so that of an active one is not read")
        if status and "status_date" in facts:
            facts.setdefault("inactive_from" if _ON_HOLD.search(_word(status)) else "departure", facts["status_date"])
        if day := facts.get("departure") or facts.get("transplant_date") or facts.get("death_date"):
            dated = TRANSPLANT if "transplant_date" in facts else DEATH if "death_date" in facts else ""
            told = status if "transplant" in status.lower() else dated or status
            facts |= {"departure": day, "reason": facts.get("reason") or told}
        elif entry.absent == INACTIVE and "arrival" in facts and _ON_HOLD.search(_word(status)):
            # A patient with another row that is active has only lost a donor.
            if _pair_of(entry) not in served:
                entry.absent, facts["on_hold"] = "", True
                entry.table.builder.note_case("rows that are on hold stay on the list, but take no part", entry.place)
        elif not (entry.absent or entry.table.has("status")) and removal_meant(facts.get("reason", "")):
            entry.absent = "rows with a reason for removal but no date"


def _pair_of(entry: Entry) -> object:
    return entry.table, entry.facts.get("pair") or entry.facts.get("patient_id") or entry.facts.get("donor_id")


def _listing_day(entry: Entry) -> float:
    text, order = entry.facts["arrival"], entry.table.builder.date_order
    days = dates.readings(text)
    return days.get(order or "") or max(days.values(), default=0) or float(re.sub(r"\D", "", text) or 0)


def fold_relistings(entries: list[Entry]) -> list[Entry]:
    """Rows for the same people with different arrivals are one pair, whom its latest row describes."""
    alike = defaultdict(list)
    for entry in entries:
        if "arrival" in entry.facts:
            alike[
                frozenset(entry.table.columns), *map(entry.facts.get, (*IDS, "role", "patient_blood", "donor_blood"))
            ].append(entry)
    earlier = set()
    for rows in alike.values():
        distinct = len({row.facts["arrival"] for row in rows}) == len(rows)
        if len(rows) > 1 and distinct and sum("departure" not in row.facts for row in rows) < 2:
            *before, latest = sorted(rows, key=lambda row: ("departure" not in row.facts, _listing_day(row)))
            latest.earlier = before
            earlier.update(before)
    return [entry for entry in entries if entry not in earlier]


def departed_donors(entries: list[Entry]) -> set[str]:
    dated = [e.facts for e in entries if "donor_id" in e.facts and e.table.has("departure", "transplant_date")]
    staying = {facts["donor_id"] for facts in dated if "departure" not in facts or "relisted" in facts}
    return {facts["donor_id"] for facts in dated} - staying


def add_history(builder: PoolBuilder, pair: int, entry: Entry, dialysis_start: object) -> None:
    for row in (*entry.earlier, entry):
        facts, place = row.facts, row.place
        builder.add_stay(pair, facts.get("arrival"), facts.get("departure"), dialysis_start, place, facts.get("reason"))
        builder.add_stay(pair, facts.get("relisted"), None, dialysis_start, place)
        if "on_hold" in facts:
            builder.timeline.add_spell(pair, place, None, None)
        for start, end in zip_longest(
            *(facts.get(key, "").split(";") for key in ("inactive_from", "inactive_to")), fillvalue=""
        ):
            if not (dates.is_blank(start) and dates.is_blank(end)):
                builder.timeline.add_spell(pair, place, start, end)
