"""Glasgow's XML layout, turned into its JSON one."""

from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element

from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.pools.formats.builder import NotAPool, first
from kegsim.scenarios.text import values


def as_json(root: Element) -> dict[str, Any]:
    donors, recipients = [], []
    for element in root:
        if _local(element.tag) == "entry":
            fields = _fields(element)
            fields["id"] = first(fields, ("donorid", "id"))
            fields["sources"] = [source.text for source in _children(fields, "sources")]
            fields["matches"] = list(map(_match, _children(fields, "matches")))
            donors.append(fields)
        elif _local(element.tag) == "recipients":
            for fields in map(_fields, element):
                recipients.append(fields | {"id": first(fields, ("recipid", "recipientid", "id"))})
    if not donors and (len(root) or _local(root.tag) != "data"):
        raise NotAPool("this XML has no <entry> for any donor; it may be a solver's result. Give the pool.")
    return {"data": donors, "recipients": recipients}


def _fields(element: Element) -> dict[str, Any]:
    fields: dict[str, Any] = {_local(key): value for key, value in element.items()}
    for child in element:
        fields[_local(child.tag)] = child if len(child) else (child.text or "").strip()
    return fields


def _match(match: Element) -> dict[str, Any]:
    recipient, score = match.findtext("recipient"), match.findtext("score")
    return {"recipient": recipient, "score": score} if recipient and score else _fields(match)


@lru_cache(maxsize=256)
def _local(tag: str) -> str:
    return values.word(tag.rpartition("}")[2])


def _children(fields: dict[str, Any], key: str) -> list[Element]:
    value = fields.get(key, "")
    if isinstance(value, str) and value:
        raise InputError(f"donor {quoted(fields['id'])}: <{key}> holds bare text. Put each item in its own tag.")
    return list(value)
