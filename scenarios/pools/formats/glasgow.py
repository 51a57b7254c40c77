"""The Glasgow and kep_solver formats: donors who list their own recipients and their matches."""

import json
import re
from collections.abc import Collection
from typing import Any

from kegsim.game.errors import InputError, at, quoted
from kegsim.game.market import Pair, Pool
from kegsim.scenarios.history.facts import REMOVAL, spells_of
from kegsim.scenarios.pools.formats import native
from kegsim.scenarios.pools.formats.builder import DraftDonor, PoolBuilder, unknown_name
from kegsim.scenarios.pools.formats.opened import NotAPool, PoolFile
from kegsim.scenarios.pools.formats.records import (
    STAY,
    RecordKind,
    fields_of,
    first,
    items_of,
    record_lists,
    without_blanks,
)
from kegsim.scenarios.text import dates, values

NAME = "Glasgow or kep_solver JSON or YAML"
_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,17}")
_BLOOD = ("bloodtype", "bloodgroup")
_AGE = ("dage", "age")
_OWN = ("sources", "pairedrecipients", "recipients")
_MATCHES = ("matches", "outgoingtransplants")
# The days added for a pair who never leaves.
_NEVER = 36_500
_OF_A_ROSTER = "antibod|unacceptable|avoid|^(donor|pair)(id)?$"
Records = dict[str, dict[str, Any]]


def recognises(file: PoolFile) -> bool:
    """Its donors list their matches. Records that leave those to HLA, or to a list of arcs, are tables."""
    if file.document is None:
        return False
    keys = {
        values.word(str(key)) for records in record_lists(file.document).values() for r in records[:1000] for key in r
    }
    return not keys.isdisjoint(_MATCHES) or not any(re.search(_OF_A_ROSTER, key) for key in keys)


def read(file: PoolFile, builder: PoolBuilder) -> None:
    if fields_of(file.document, "the file").keys().isdisjoint(("data", "donors")):
        raise NotAPool(
            f"is not a pool: it has no key 'data' or 'donors', and no \"format\": \"{native.FORMAT}\". "
            "See docs/formats.md."
        )
    read_document(file.document, builder)


def _records(section: Any, what: str, kind: RecordKind) -> Records:
    """Records by id, from a list or a map by id. Schema 3 keeps a user's own keys under `properties`."""
    listed = section.items() if isinstance(section, dict) else ((None, r) for r in items_of(section, what + "s"))
    records = {}
    for key, item in listed:
        if not isinstance(item, dict):
            if key is not None and key.startswith("_"):
                continue
            item = fields_of({} if item is None else item, what if key is None else f"{what} {quoted(key)}")
        record = kind.fields(item)
        if own := record.pop("properties", None):
            record = kind.fields(own) | record
        id = values.name(record.get("id", key), f"{what} id")
        if id in records:
            raise InputError(f"{what} {quoted(id)} is listed twice. Give each its own id.")
        records[id] = record
    return records


def read_document(parsed: Any, builder: PoolBuilder) -> None:
    document = RecordKind(builder, "the file", ("schema", "data", "donors", "recipients", "failingtransplants")).fields(
        parsed
    )
    schema = str(document.get("schema", 1)).removesuffix(".0")
    if schema not in ("1", "2", "3"):
        raise InputError(f"schema: {quoted(schema)} is unknown. Save the pool with schema 1, 2 or 3.")
    shared = ("id", "properties", *_BLOOD, *STAY[:-1], "temporarydepartures", *builder.player_keys)
    kind = RecordKind(
        builder, "a recipient", (*shared, "cpra", "pra", "age"), patient_blood=_BLOOD[0], patient_age="age"
    )
    recipients = _records(document.get("recipients"), "recipient", kind)
    kind = RecordKind(
        builder, "a donor", (*shared, *_AGE, *_OWN, *_MATCHES, "altruistic"), donor_blood=_BLOOD[0], donor_age="dage"
    )
    donors = _records(document.get("data", document.get("donors")), "donor", kind)
    # The order of a JSON object's keys means nothing, so donors are put in order of id.
    donors = {id: donors[id] for id in _in_order(donors)}
    _add_pairs(donors, recipients, builder)
    patients: dict[Any, int] = dict(builder.position)
    stays = {pair: recipients.get(name, {}) for name, pair in patients.items()}
    left_out = recipients.keys() - patients.keys()
    # Keys are strings, but JSON references to them are often integers.
    patients |= {int(name): patients[name] for name in filter(_PLAIN_INTEGER.fullmatch, patients)}
    kind = RecordKind(builder, "a match", ("recipient", "recipientid", "score"), weight="score", to="recipient")
    for id, record in donors.items():
        with at(f"donor {quoted(id)}"):
            if id not in builder.named_donors:
                name = f"altruist-{id}" if id in patients else id
                pair = builder.add_pair(name, first(record, builder.player_keys), altruist=True)
                builder.add_donor(pair, id, first(record, _BLOOD), first(record, _AGE))
                stays[pair] = record
            elif first(record, STAY) is not None:
                builder.note("the dates of paired donors are not read: a pair comes and goes with its recipient.")
            left_out |= _add_matches(builder, builder.named_donors[id], first(record, _MATCHES), patients, kind)
    for name in left_out:
        builder.notes.people.add(name)
        builder.note_case("recipients with no donor are left out, with the matches to them")
    _add_stays(stays, builder)
    with at("failing_transplants"):
        _add_failing(document.get("failingtransplants"), patients, builder)
    if schema == "1":
        builder.cpra_from_fractions()


def _in_order(ids: Collection[str]) -> list[str]:
    """Numbers first, and shorter ids before longer."""
    by_length = sorted(sorted(ids), key=len)
    return sorted(by_length, key=str.isdigit, reverse=True)


def _add_pairs(donors: Records, recipients: Records, builder: PoolBuilder) -> None:
    for id, record in donors.items():
        with at(f"donor {quoted(id)}"):
            for source in items_of(first(record, _OWN), "sources"):
                pair = builder.position.get(name := values.name(source, "recipient"))
                if pair is None:
                    if name not in recipients and values.missing(name):
                        raise InputError(f"its recipient is {quoted(name)}. Give an id; for an altruist, remove it.")
                    patient = recipients.get(name, {})
                    player = first(patient, builder.player_keys)
                    player = first(record, builder.player_keys) if player is None else player
                    medical = first(patient, _BLOOD), first(patient, ("cpra", "pra")), patient.get("age")
                    pair = builder.add_pair(name, player, False, *medical)
                builder.add_donor(pair, id, first(record, _BLOOD), first(record, _AGE))
            if id in builder.named_donors and values.flag(record.get("altruistic"), "altruistic"):
                builder.note_case("donors who are marked altruistic but have a recipient are read as paired")


def _add_matches(
    builder: PoolBuilder, donor: DraftDonor, matches: Any, patients: dict[Any, int], kind: RecordKind
) -> set[str]:
    """Returns the recipients who are named but are not among `patients`."""
    gives, weights, usual, unknown = donor.gives, builder.weights, not builder.columns, set()
    for match in items_of(matches, "matches"):
        try:
            # Most of a file is matches, so the usual spelling takes a short cut.
            if usual and len(match) == 2 and (target := patients[match["recipient"]]) not in gives:
                gives[target] = weights[match["score"]]
                continue
        except (KeyError, TypeError):
            pass
        fields = kind.fields(match)
        name = values.name(first(fields, ("recipient", "recipientid")), "recipient of a match")
        if name in patients:
            builder.give(donor, patients[name], fields.get("score", 1))
        else:
            unknown.add(name)
    return unknown


def _add_stays(records: dict[int, dict[str, Any]], builder: PoolBuilder) -> None:
    """kep_solver's departure is the first period of absence, and whoever has no arrival never comes."""
    periods = {}
    for pair, record in records.items():
        with at(f"pair {quoted(builder.pairs[pair].id)}"):
            periods[pair] = [_period(record.get(key)) for key in ("arrival", "departure")]
            builder.add_times(pair, record.get("dayswaited"), record.get("dialysisdays"))
    start = min((arrival for arrival, _ in periods.values() if isinstance(arrival, int)), default=None)
    for pair, (arrival, departure) in periods.items():
        if start is not None and arrival is None:
            builder.note_case("those with no arrival never join a scenario's waiting list")
            arrival = departure = start
        builder.add_stay(
            pair,
            arrival,
            departure - 1 if isinstance(departure, int) else departure,
            reason=records[pair].get("reason"),
        )
        with at(place := f"pair {quoted(builder.pairs[pair].id)}"):
            for period in map(_period, items_of(records[pair].get("temporarydepartures"), "temporary_departures")):
                if not isinstance(period, int):
                    raise InputError(f"the temporary departure {quoted(period)} is no period. Write a whole number.")
                builder.timeline.add_spell(pair, place, period, period + 1)
    if start is not None:
        builder.note("its periods are read as days. As in kep_solver, a pair is gone on the day of its departure.")


def _add_failing(transplants: Any, patients: dict[Any, int], builder: PoolBuilder) -> None:
    for transplant in (fields_of(item, "an entry") for item in items_of(transplants, "it")):
        donor, patient = (values.name(transplant.get(key), key) for key in ("donor", "recipient"))
        if donor not in builder.named_donors:
            raise unknown_name("donor", donor, builder.named_donors)
        if patient in patients:
            builder.add_failure(builder.named_donors[donor], patients[patient], 1)


def _period(value: object) -> int | str | None:
    """A whole number, or else a date as it is written."""
    if value is None or dates.is_blank(text := str(value).strip()):
        return None
    return int(text.removesuffix(".0")) if re.fullmatch(r"-?[0-9]{1,7}(\.0)?", text) else text


def dumps(pool: Pool) -> str:
    """kep_solver's JSON, schema 3. What it has no key for goes under `properties`."""
    days = [day for pair in pool.pairs for day in (pair.arrival, pair.departure) if day is not None]

    def stay(pair: Pair) -> dict[str, Any]:
        """Periods count from 0, and everyone needs both ends."""
        if not days:
            return {}
        origin = min(days) if pool.calendar else 0
        arrival = min(days) if pair.arrival is None else pair.arrival
        departure = max(days) + _NEVER if pair.departure is None else pair.departure
        spells = [(max(start, arrival), min(end, departure + 1, max(days) + 1)) for start, end in spells_of(pair)]
        away = [period for start, end in spells for period in range(int(start - origin), int(end - origin))]
        return {
            "arrival": int(arrival - origin),
            "departure": int(departure - origin) + 1,
            "temporary_departures": away,
        }

    def properties(pair: Pair, **more: object) -> dict[str, Any] | None:
        more["reason"] = pair.facts.get(REMOVAL)
        return without_blanks(player=pool.players[pair.player] if pool.named_players else None, **more) or None

    donors = {}
    for index, donor in enumerate(pool.donors):
        pair = pool.pairs[donor.pairs[0]]
        donors[donor.id] = without_blanks(
            id=donor.id,
            paired_recipients=[] if pair.altruist else [pool.pairs[own].id for own in donor.pairs],
            outgoing_transplants=[
                {"recipient": pool.pairs[target].id, "score": weight / pool.scale}
                for target, weight in pool.gives(index).items()
            ],
            bloodtype=donor.blood,
            age=donor.age,
            properties=properties(pair, days_waited=(pair.altruist and pair.days_waited) or None),
            **(stay(pair) if pair.altruist else {}),
        )
    recipients = [
        without_blanks(
            id=pair.id,
            cPRA=pair.cpra,
            bloodtype=pair.blood,
            properties=properties(
                pair, age=pair.age, days_waited=pair.days_waited or None, dialysis_days=pair.dialysis_days or None
            ),
            **stay(pair),
        )
        for pair in pool.pairs
        if not pair.altruist
    ]
    document: dict[str, Any] = {"schema": 3, "donors": donors}
    if days:
        # kep_solver finds the dates only in a list of recipients.
        failing = [
            {"donor": donor.id, "recipient": pool.pairs[target].id}
            for index, donor in enumerate(pool.donors)
            for target, chance in native.failures_of(pool, index).items()
            if chance == 1
        ]
        document |= {"recipients": recipients, "failing_transplants": failing}
    else:
        document["recipients"] = {recipient["id"]: recipient for recipient in recipients}
    return json.dumps(document, indent=1) + "\n"
