"""Join the rows about pairs, patients and donors, from one table or several, into pairs."""

from dataclasses import dataclass, field
from typing import Any

from kegsim.game import limits
from kegsim.game.errors import InputError, at, quoted
from kegsim.scenarios.medicine.facts import Roster
from kegsim.scenarios.pools.formats.builder import DraftDonor, PoolBuilder
from kegsim.scenarios.pools.formats.tables import clinical, cpra, history, namesakes, presence, rosters
from kegsim.scenarios.pools.formats.tables.arcs import Directory
from kegsim.scenarios.pools.formats.tables.entries import Entry, entries_of
from kegsim.scenarios.pools.formats.tables.headings import IDS
from kegsim.scenarios.pools.formats.tables.kinds import ABOUT_DONOR, ABOUT_PAIR, ABOUT_PATIENT, DURATIONS
from kegsim.scenarios.pools.formats.tables.table import Table
from kegsim.scenarios.text import values
from kegsim.scenarios.text.names import Names, listed, loose

_DATES = ("arrival", "departure")
_OF_A_DONOR = (*ABOUT_DONOR, *clinical.DONOR_KEYS)


@dataclass(eq=False)
class _Record:
    """What the rows say of one pair or one donor."""

    what: str
    place: str
    facts: dict[str, Any] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)

    def learn(self, entry: Entry, keys: tuple[str, ...]) -> None:
        for key in keys:
            if (new := entry.facts.get(key)) is not None:
                old = self.facts.setdefault(key, new)
                if isinstance(new, frozenset) and (key != "donor_hla" or entry.table.lists_tissue):
                    self.facts[key] = old | new
                elif old != new and _plain(key, old) != _plain(key, new):
                    raise InputError(
                        f"{entry.place}: {self.what} is described differently in {self.places[key]}: its {key} is "
                        f"{quoted(old)} there and {quoted(new)} here. Make its rows agree, or give each its own id."
                    )
                self.places.setdefault(key, entry.place)


def _plain(key: str, value: Any) -> Any:
    if key.endswith("blood") and values.is_blood_group(value):
        return values.blood_group(value)
    return loose(value) if isinstance(value, str) and key not in IDS else value


@dataclass(eq=False)
class _Pair(_Record):
    """Each of `donors` goes by her name or none, the pair id in her row, and a count of unnamed ones before her."""

    donors: dict[tuple[str | None, str, int], _Record] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)


def _describes_donor(entry: Entry) -> bool:
    return entry.facts["role"] == "donor" if "role" in entry.facts else entry.table.has("donor_id", *ABOUT_DONOR)


def _donor_details(facts: dict[str, Any]) -> list[str]:
    return [str(sorted(value) if isinstance(value := facts.get(key), frozenset) else value) for key in ABOUT_DONOR]


def _alike(one: Entry, other: Entry) -> bool:
    """Whether two rows are of the same kind, so that the same id in both is a repeat."""
    if one.facts.get("role") != other.facts.get("role") or one.table.lists_tissue or other.table.lists_tissue:
        return False
    mine, theirs = one.table.columns.keys(), other.table.columns.keys()
    return mine == theirs or bool((mine & theirs) - {*IDS, "player"})


def has_hla(tables: list[Table]) -> bool:
    typed = any(table.has("donor_hla") or (table.has("hla") and table.has("type")) for table in tables)
    return typed and any(table.has("antibodies") for table in tables)


class People:
    def __init__(self, tables: list[Table], builder: PoolBuilder, has_arcs: bool) -> None:
        self.builder, self.tables, self.has_arcs = builder, tables, has_arcs
        self.with_hla = not has_arcs and has_hla(tables)
        self._types_patients = clinical.types_patients(tables)
        self.pairs: dict[str, _Pair] = {}
        self.donors: dict[str, _Record] = {}
        self._described_donors: dict[DraftDonor, rosters.Described] = {}
        self._described_pairs: list[rosters.Described] = []
        self.directory = Directory(builder, implied=not tables)
        self._join(self._taking_part(self._entries()))
        for id, pair in self.pairs.items():
            with at(pair.place):
                self._add(id, pair)
        spellings: dict[str, list[str]] = {}
        for id in self.pairs:
            spellings.setdefault(loose(id), []).append(id)
        for alike in spellings.values():
            if len(alike) > 1:
                builder.note_case("ids that look alike are read as different pairs", self.pairs[alike[1]].place)
        for donor in builder.donors:
            if len(donor.pairs) > 1:
                builder.note_case("a donor who is named for several patients gives only once")

    def roster(self) -> Roster | None:
        if not self.tables:
            return None
        return rosters.roster_of(self._described_donors, self._described_pairs, self.directory, self.with_hla)

    def _taking_part(self, entries: list[Entry]) -> list[Entry]:
        namesakes.make_unique(entries)
        if self.builder.reading.history:
            history.settle_removals(entries)
        kept, out = presence.taking_part(entries, self.builder.reading.history)
        for key, id in sorted(out):
            self.directory.leave_out(key, id)
        for entry in kept:
            if entry.fault:
                raise entry.fault
        for table in self.tables:
            cpra.in_per_cent(table, [entry for entry in kept if entry.table is table and "cpra" in entry.facts])
        kept = history.fold_relistings(kept)
        self.builder.departed_donors = history.departed_donors(kept)
        return kept

    def _entries(self) -> list[Entry]:
        """Patients come before donors. An id takes the spelling that an earlier kind of table gave it."""
        kinds: dict[frozenset[str], list[Table]] = {}
        for table in sorted(
            self.tables,
            key=lambda table: (
                not table.has("pair", "patient_id"),
                table.has("donor_id") and not table.has(*ABOUT_PATIENT),
            ),
        ):
            kinds.setdefault(frozenset(table.columns), []).append(table)
        entries: list[Entry] = []
        for tables in kinds.values():
            known = {
                key: Names({e.facts[key]: e.facts[key] for e in entries if key in e.facts}, self.builder.respelt)
                for key in IDS
            }
            for table in tables:
                for entry in entries_of(table, self.with_hla, self._types_patients):
                    entry.facts |= {key: known[key].get(id) or id for key in IDS if (id := entry.facts.get(key))}
                    entries.append(entry)
            note_joined(tables, self.builder)
        return entries

    def _join(self, entries: list[Entry]) -> None:
        pair_of = self._pairs_of_patients(entries)
        merged = {
            e.facts["pair"]: pair_of[e.facts["patient_id"]]
            for e in entries
            if "pair" in e.facts and e.facts.get("patient_id") in pair_of
        }
        linked = {e.facts.get("donor_id") for e in entries if e.table.has("pair", "patient_id")}
        patient_ids = {e.facts.get(key) for e in entries for key in ("pair", "patient_id")}
        with_patients = {e.table for e in entries if "patient_id" in e.facts}
        for entry in entries:
            facts, name = entry.facts, entry.facts.get("donor_id")
            if (
                "pair" not in facts
                and "patient_id" not in facts
                and name
                and name in linked
                and not entry.table.has("pair", "patient_id")
            ):
                self._donor(name, entry)
                continue
            if "altruist" not in facts and self._has_no_patient(entry, entry.table in with_patients):
                facts["altruist"] = True
                self.builder.note_case("rows with a donor and no patient are read as altruists", entry.place)
            if facts.get("altruist"):
                id = (
                    facts.get("pair")
                    or (f"altruist-{name}" if name and name in patient_ids else name)
                    or facts.get("patient_id")
                )
            else:
                id = (
                    merged.get(facts["pair"], facts["pair"])
                    if "pair" in facts
                    else pair_of.get(facts.get("patient_id", ""), facts.get("patient_id"))
                )
            if id is None:
                raise InputError(f"{entry.place}: {_no_id(name)}")
            self._join_row(id, entry)

    def _pairs_of_patients(self, entries: list[Entry]) -> dict[str, str]:
        """A patient with a pair id for each of her donors needs one kidney. She goes by the first in order."""
        ids_of: dict[str, set[str]] = {}
        for facts in (entry.facts for entry in entries):
            if "pair" in facts and "patient_id" in facts and not facts.get("altruist"):
                ids_of.setdefault(facts["patient_id"], set()).add(facts["pair"])
        for ids in ids_of.values():
            if len(ids) > 1:
                self.builder.note_case("pairs with the same patient are one pair with several donors")
        return {patient: min(ids, key=lambda id: (len(id), id)) for patient, ids in ids_of.items()}

    def _has_no_patient(self, entry: Entry, table_names_patients: bool) -> bool:
        facts = entry.facts
        if (
            any(key in facts for key in ("patient_id", "unfinished", *ABOUT_PATIENT))
            or entry.table.lists_tissue
            or ("pair" in facts and entry.table.has("altruist"))
        ):
            return False
        if table_names_patients and "donor_id" in facts:
            return True
        return (
            not self.has_arcs
            and "donor_blood" in facts
            and entry.table.has("patient_blood")
            and ("pair" in facts or "donor_id" in facts)
        )

    def _donor(self, name: str, entry: Entry) -> _Record:
        donor = self.donors.setdefault(name, _Record(f"donor {quoted(name)}", entry.place))
        donor.learn(entry, _OF_A_DONOR)
        return donor

    def _join_row(self, id: str, entry: Entry) -> None:
        pair = self.pairs.setdefault(id, _Pair(f"pair {quoted(id)}", entry.place))
        limits.require(len(self.pairs), limits.PAIRS, "pairs")
        name, written = entry.facts.get("donor_id"), entry.facts.get("pair", id)
        repeats = [] if name else [e for e in pair.entries if e.facts.get("pair", id) == written and _alike(e, entry)]
        for earlier in repeats:
            # A patient who is named again with other details of a donor has a further donor.
            if "patient_id" not in entry.facts or _donor_details(earlier.facts) == _donor_details(entry.facts):
                raise InputError(
                    f"{entry.place}: pair {quoted(id)} is listed twice; see {earlier.place}. "
                    "Give each pair its own id, or name its donors in a column donor_id."
                )
        pair.entries.append(entry)
        pair.learn(
            entry,
            ("patient_id", "untested", "mfi_cutoff", *ABOUT_PATIENT, *(key for key in ABOUT_PAIR if key not in _DATES)),
        )
        pair.learn(entry, clinical.PATIENT_KEYS)
        if name is not None:
            pair.donors[name, written, 0] = self._donor(name, entry)
        elif _describes_donor(entry):
            unnamed = _Record(f"the donor of pair {quoted(id)}", entry.place)
            pair.donors.setdefault((None, written, len(repeats)), unnamed).learn(entry, _OF_A_DONOR)

    def _settle_donors(self, id: str, pair: _Pair) -> bool:
        """Returns whether the pair has a donor, named or not."""
        named = [key for key in pair.donors if key[0] is not None]
        for entry in pair.entries if named else ():
            # A table that knows a donor only by her pair adds to what another says of her.
            if _describes_donor(entry) and not entry.table.has("donor_id") and "role" not in entry.facts:
                if len(named) > 1:
                    raise InputError(
                        f"pair {quoted(id)} has several donors, and {entry.place} does not say which it means. "
                        "Add a column donor_id."
                    )
                pair.donors[named[0]].learn(entry, _OF_A_DONOR)
                pair.donors.pop((None, entry.facts.get("pair", id), 0), None)
        if not named:
            # Their made-up ids must not depend on the order of the rows.
            pair.donors = dict(sorted(pair.donors.items(), key=lambda item: _donor_details(item[1].facts)))
        if not pair.donors:
            donors_apart = any(table.has("donor_id") and table.has("patient_id") for table in self.tables)
            if any("role" in e.facts or (donors_apart and "pair" not in e.facts) for e in pair.entries):
                return False
            pair.donors[None, id, 0] = _Record("", pair.place)
        return True

    def _add_stay(self, index: int, pair: _Pair) -> None:
        """Dates in a table of donors count only if the patient has none of her own."""
        dated = [entry for entry in pair.entries if any(key in entry.facts for key in (*_DATES, "inactive_from"))]
        own = [
            entry
            for entry in dated
            if not _describes_donor(entry) or (entry.table.has(*ABOUT_PATIENT) and "role" not in entry.facts)
        ]
        if own and len(own) < len(dated):
            self.builder.note("the dates of paired donors are not read: a pair comes and goes with its patient.")
        self.builder.add_times(index, *map(pair.facts.get, DURATIONS))
        start = pair.facts.get("dialysis_start")
        for entry in own or dated:
            history.add_history(self.builder, index, entry, start)

    def _require_listed(self, id: str, pair: _Pair) -> None:
        """A donor's patient must be in the table of patients, if there is one."""
        listing = [
            t
            for t in self.tables
            if not t.has("donor_id", *ABOUT_DONOR) and t.has("player", *ABOUT_PATIENT) and not t.lists_tissue
        ]
        only_linked = all(e.table.has("donor_id") and not e.table.has(*ABOUT_PATIENT) for e in pair.entries)
        if listing and only_linked and not pair.facts.get("altruist"):
            patient, where = pair.facts.get("patient_id", id), listing[0].sheet.label or listing[0].sheet.name
            raise InputError(f"{quoted(patient)} is not among the patients in {where}. Add her, or correct the id.")

    def _add(self, id: str, pair: _Pair) -> None:
        builder, directory, facts = self.builder, self.directory, pair.facts
        if all(entry.table.lists_tissue for entry in pair.entries):
            raise InputError(f"{quoted(id)} has antigens or antibodies but is in no other table. Correct the id.")
        if not self._settle_donors(id, pair):
            builder.note_case("patients with no donor are left out, with the arcs to them", pair.place)
            directory.leave_out("pair", id)
            directory.leave_out("patient_id", facts.get("patient_id", id))
            return
        self._require_listed(id, pair)
        builder.weights.decimal_mark = pair.entries[0].table.decimal_mark
        donors_players = [
            donor.facts["donor_player"] for donor in pair.donors.values() if "donor_player" in donor.facts
        ]
        player = facts.get("player") or next(iter(donors_players), None)
        if any(loose(other) != loose(player or "") for other in donors_players):
            builder.note_case(
                "a pair belongs to its patient's player, though a donor is listed under another", pair.place
            )
        altruist = bool(facts.get("altruist"))
        index = builder.add_pair(id, player, altruist, *map(facts.get, ("patient_blood", "cpra", "patient_age")))
        builder.mark_compatible(index, facts.get("compatible_pair"))
        self._add_stay(index, pair)
        builder.add_health(index, clinical.of_person("patient", facts, self._types_patients))
        directory.pairs[id] = index
        if "patient_id" in facts and not altruist:
            directory.patients[facts["patient_id"]] = index
        self._described_pairs.append((pair.place, facts))
        for (name, written, _), donor in pair.donors.items():
            draft = builder.add_donor(index, name, donor.facts.get("donor_blood"), donor.facts.get("donor_age"))
            draft.health |= clinical.of_person("donor", donor.facts, self._types_patients)
            if len(draft.pairs) > 1 and any(builder.pairs[served].altruist for served in draft.pairs):
                raise InputError(
                    f"donor {quoted(name)} is an altruist in one row and serves a pair in another. Keep one."
                )
            if name is None:
                draft.id = written
                directory.donors.setdefault(written, draft)
            else:
                directory.donors[name] = draft
            directory.pairs[written] = index
            directory.donor_of_pair.setdefault(written, draft)
            self._described_donors[draft] = donor.place, donor.facts
        directory.donor_of_pair.setdefault(id, builder.donors_of[index][0])


def _no_id(donor: str | None) -> str:
    if donor is None:
        return "the pair id is missing. Give a word or a whole number, or remove the row."
    return (
        f"nothing says whom donor {quoted(donor)} is paired with. "
        "Give her a pair or a patient id, or mark her as an altruist."
    )


def note_joined(tables: list[Table], builder: PoolBuilder) -> None:
    if len(names := dict.fromkeys(table.sheet.name for table in tables)) > 1:
        builder.note(f"{listed(names)} are read as one table. To leave a sheet out, hide it.")
