"""The Glasgow and kep_solver formats: donors who list their own recipients and their matches."""

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element

from kegsim.game.errors import InputError, at, quoted
from kegsim.game.pool import Pool
from kegsim.scenarios import values
from kegsim.scenarios.formats.builder import DraftDonor, NotAPool, PoolBuilder, fields_of, first, items_of
from kegsim.scenarios.formats.native import without_blanks

_PLAIN_INTEGER = re.compile(r"0|[1-9][0-9]{0,17}")
_BLOOD = ("bloodtype", "bloodgroup")
_OWN = ("sources", "pairedrecipients", "recipients")
_MATCHES = ("matches", "outgoingtransplants")


def _records(section: Any, what: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Ids and records, from a list or a map by id."""
    listed = section.items() if isinstance(section, dict) else ((None, r) for r in items_of(section, what + "s"))
    seen = set()
    for key, item in listed:
        if key is not None and key.startswith("_") and not isinstance(item, dict):
            continue
        record = fields_of({} if item is None else item, what if key is None else f"{what} {quoted(key)}")
        id = values.name(record.get("id", key), f"{what} id")
        if id in seen:
            raise InputError(f"{what} {quoted(id)} is listed twice. Give each its own id.")
        seen.add(id)
        yield id, record


def read(document: dict[str, Any], builder: PoolBuilder) -> None:
    schema = str(document.get("schema", 1)).removesuffix(".0")
    if schema not in ("1", "2", "3"):
        raise InputError(f"schema: {quoted(schema)} is unknown. Save the pool with schema 1, 2 or 3.")
    recipients = dict(_records(document.get("recipients"), "recipient"))
    # The order of a JSON object's keys means nothing, so donors are put in order of id.
    donors = sorted(_records(document.get("data", document.get("donors")), "donor"), key=lambda d: _in_order(d[0]))
    drafts = {}
    for id, record in donors:
        with at(f"donor {quoted(id)}"):
            for source in items_of(first(record, _OWN), "sources"):
                pair = builder.position.get(name := values.name(source, "recipient"))
                if pair is None:
                    patient = recipients.get(name, {})
                    player = first(patient, builder.player_keys) or first(record, builder.player_keys)
                    cpra = first(patient, ("cpra", "pra"))
                    pair = builder.add_pair(name, player, False, first(patient, _BLOOD), cpra)
                drafts[id] = _add_donor(builder, pair, id, record)
            if id in drafts and values.flag(record.get("altruistic"), "altruistic"):
                builder.note(f"donor {quoted(id)} is marked altruistic but has a recipient; read as paired.")
    patients: dict[Any, int] = dict(builder.position)
    # Keys are strings, but JSON references to them are often integers.
    patients |= {int(id): pair for id, pair in patients.items() if _PLAIN_INTEGER.fullmatch(id)}
    unpaired: set[str] = set()
    for id, record in donors:
        with at(f"donor {quoted(id)}"):
            if id not in drafts:
                name = f"altruist-{id}" if id in patients else id
                pair = builder.add_pair(name, first(record, builder.player_keys), altruist=True)
                drafts[id] = _add_donor(builder, pair, id, record)
            _add_matches(builder, drafts[id], items_of(first(record, _MATCHES), "matches"), patients, unpaired)
    if unpaired:
        listed = ", ".join(map(quoted, sorted(unpaired)[:5]))
        builder.note(f"left out the matches to {len(unpaired)} recipient(s) with no donor: {listed}.")
    if schema == "1":
        builder.cpra_from_fractions()


def _in_order(id: str) -> tuple[bool, int, str]:
    return not id.isdigit(), len(id), id


def _add_donor(builder: PoolBuilder, pair: int, id: str, record: dict[str, Any]) -> DraftDonor:
    return builder.add_donor(pair, id, first(record, _BLOOD), first(record, ("dage", "age")))


def _add_matches(
    builder: PoolBuilder, donor: DraftDonor, matches: list[Any], patients: dict[Any, int], unpaired: set[str]
) -> None:
    gives, weights = donor.gives, builder.weights
    for match in matches:
        try:
            # Most of a file is matches, so the usual spelling takes a short cut.
            target, weight = patients[match["recipient"]], weights[match["score"]]
            if target not in gives:
                gives[target] = weight
                continue
        except (KeyError, TypeError):
            pass
        fields = fields_of(match, "a match")
        name = values.name(first(fields, ("recipient", "recipientid")), "recipient of a match")
        if name in patients:
            builder.give(donor, patients[name], fields.get("score", 1))
        else:
            unpaired.add(name)


def _xml_fields(element: Element) -> dict[str, Any]:
    fields: dict[str, Any] = {_local(key): value for key, value in element.attrib.items()}
    for child in element:
        fields[_local(child.tag)] = child if len(child) else (child.text or "").strip()
    return fields


def _xml_match(match: Element) -> dict[str, Any]:
    recipient, score = match.findtext("recipient"), match.findtext("score")
    return {"recipient": recipient, "score": score} if recipient and score else _xml_fields(match)


@lru_cache(maxsize=256)
def _local(tag: str) -> str:
    return values.word(tag.rpartition("}")[2])


def from_xml(root: Element) -> dict[str, Any]:
    """The XML layout, as the JSON one."""
    donors, recipients = [], []
    for element in root:
        if _local(element.tag) == "entry":
            fields = _xml_fields(element)
            fields["id"] = first(fields, ("donorid", "id"))
            fields["sources"] = [source.text for source in _children(fields, "sources")]
            fields["matches"] = list(map(_xml_match, _children(fields, "matches")))
            donors.append(fields)
        elif _local(element.tag) == "recipients":
            for fields in map(_xml_fields, element):
                recipients.append(fields | {"id": first(fields, ("recipid", "recipientid", "id"))})
    if not donors and (len(root) or _local(root.tag) != "data"):
        raise NotAPool("this XML has no <entry> for any donor; it may be a solver's result. Give the pool.")
    return {"data": donors, "recipients": recipients}


def _children(fields: dict[str, Any], key: str) -> list[Element]:
    value = fields.get(key, "")
    if isinstance(value, str) and value:
        raise InputError(f"donor {quoted(fields['id'])}: <{key}> holds bare text. Put each item in its own tag.")
    return list(value)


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
