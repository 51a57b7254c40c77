"""The Glasgow and kep_solver formats: donors who list their own recipients and their matches."""

import json
import re
from collections.abc import Collection
from typing import Any

from kegsim.game.errors import InputError, at, quoted
from kegsim.game.pool import Pool
from kegsim.scenarios.pools.formats.builder import DraftDonor, PoolBuilder, fields_of, first, items_of
from kegsim.scenarios.pools.formats.native import without_blanks
from kegsim.scenarios.text import values

_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,17}")
_BLOOD = ("bloodtype", "bloodgroup")
_AGE = ("dage", "age")
_OWN = ("sources", "pairedrecipients", "recipients")
_MATCHES = ("matches", "outgoingtransplants")


def _records(section: Any, what: str) -> dict[str, dict[str, Any]]:
    """Records by id, from a list or a map by id."""
    listed = section.items() if isinstance(section, dict) else ((None, r) for r in items_of(section, what + "s"))
    records, what_id = {}, f"{what} id"
    for key, item in listed:
        if isinstance(item, dict):
            record = fields_of(item, what)
        elif key is not None and key.startswith("_"):
            continue
        else:
            record = fields_of({} if item is None else item, what if key is None else f"{what} {quoted(key)}")
        id = values.name(record.get("id", key), what_id)
        if id in records:
            raise InputError(f"{what} {quoted(id)} is listed twice. Give each its own id.")
        records[id] = record
    return records


def read(document: dict[str, Any], builder: PoolBuilder) -> None:
    schema = str(document.get("schema", 1)).removesuffix(".0")
    if schema not in ("1", "2", "3"):
        raise InputError(f"schema: {quoted(schema)} is unknown. Save the pool with schema 1, 2 or 3.")
    recipients = _records(document.get("recipients"), "recipient")
    records = _records(document.get("data", document.get("donors")), "donor")
    # The order of a JSON object's keys means nothing, so donors are put in order of id.
    donors = [(id, records[id]) for id in _in_order(records)]
    drafts: dict[str, DraftDonor] = {}
    # Looking only for the spellings that this file uses saves much of the time.
    used = set[str]().union(*records.values())
    own_keys, player_keys, blood_keys, age_keys, match_keys = (
        [key for key in keys if key in used] for keys in (_OWN, builder.player_keys, _BLOOD, _AGE, _MATCHES)
    )
    id, unpaired = "", set[str]()

    with at(lambda: f"donor {quoted(id)}"):
        for id, record in donors:
            for source in items_of(first(record, own_keys), "sources"):
                pair = builder.position.get(name := values.name(source, "recipient"))
                if pair is None:
                    if not name.isdigit() and name not in recipients and values.missing(name):
                        raise InputError(f"its recipient is {quoted(name)}. Give an id; for an altruist, remove it.")
                    player = first(record, player_keys) if player_keys else None
                    patient = recipients.get(name)
                    pair = _add_patient(builder, name, patient, player) if patient else builder.add_pair(name, player)
                blood = first(record, blood_keys) if blood_keys else None
                drafts[id] = builder.add_donor(pair, id, blood, first(record, age_keys))
            if "altruistic" in record and id in drafts and values.flag(record["altruistic"], "altruistic"):
                builder.note(f"donor {quoted(id)} is marked altruistic but has a recipient; read as paired.")
        patients: dict[Any, int] = dict(builder.position)
        # Keys are strings, but JSON references to them are often integers.
        patients |= {int(name): patients[name] for name in filter(_PLAIN_INTEGER.fullmatch, patients)}
        for id, record in donors:
            if id not in drafts:
                name = f"altruist-{id}" if id in patients else id
                pair = builder.add_pair(name, first(record, player_keys), altruist=True)
                drafts[id] = builder.add_donor(pair, id, first(record, blood_keys), first(record, age_keys))
            _add_matches(builder, drafts[id], first(record, match_keys), patients, unpaired)
    if unpaired:
        listed = ", ".join(map(quoted, sorted(unpaired)[:5]))
        builder.note(f"left out the matches to {len(unpaired)} recipient(s) with no donor: {listed}.")
    if schema == "1":
        builder.cpra_from_fractions()


def _in_order(ids: Collection[str]) -> list[str]:
    """Numbers first, and shorter ids before longer."""
    by_length = sorted(sorted(ids), key=len)
    return sorted(by_length, key=str.isdigit, reverse=True)


def _add_patient(builder: PoolBuilder, name: str, patient: dict[str, Any], donors_player: object) -> int:
    player = first(patient, builder.player_keys) or donors_player
    return builder.add_pair(name, player, False, first(patient, _BLOOD), first(patient, ("cpra", "pra")))


def _add_matches(
    builder: PoolBuilder, donor: DraftDonor, matches: Any, patients: dict[Any, int], unpaired: set[str]
) -> None:
    gives, weights = donor.gives, builder.weights
    for match in items_of(matches, "matches"):
        try:
            # Most of a file is matches, so the usual spelling takes a short cut.
            if (target := patients[match["recipient"]]) not in gives:
                gives[target] = weights[match["score"]]
                continue
        except (KeyError, TypeError):
            pass
        fields = fields_of(match, "a match")
        name = values.name(first(fields, ("recipient", "recipientid")), "recipient of a match")
        if name in patients:
            builder.give(donor, patients[name], fields.get("score", 1))
        else:
            unpaired.add(name)


def dumps(pool: Pool) -> str:
    """kep_solver's JSON, schema 3. It ignores `player`, which kegsim reads back."""
    owners = [pool.players[pair.player] if pool.named_players else None for pair in pool.pairs]
    donors = {
        donor.id: without_blanks(
            id=donor.id,
            paired_recipients=[pool.pairs[pair].id for pair in donor.pairs if not pool.pairs[pair].altruist],
            outgoing_transplants=[
                {"recipient": pool.pairs[target].id, "score": weight / pool.scale}
                for target, weight in sorted(donor.gives.items())
            ],
            bloodtype=donor.blood,
            age=donor.age,
            player=owners[donor.pairs[0]],
        )
        for donor in pool.donors
    }
    recipients = {
        pair.id: without_blanks(id=pair.id, cPRA=pair.cpra, bloodtype=pair.blood, player=owner)
        for pair, owner in zip(pool.pairs, owners, strict=True)
        if not pair.altruist
    }
    return json.dumps({"schema": 3, "donors": donors, "recipients": recipients}, indent=1) + "\n"
