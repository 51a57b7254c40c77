"""Glasgow's XML layout, turned into its JSON one."""

import re
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element

from kegsim.game.errors import InputError, quoted
from kegsim.scenarios import documents, values
from kegsim.scenarios.formats.builder import NotAPool, first
from kegsim.scenarios.formats.glasgow import PlainMatches

_SPACE, _TEXT = r"[ \t\n]*+", r"([0-9A-Za-z_.,-]++)"
_PLAIN_MATCH = re.compile(
    f"<match>{_SPACE}<recipient>{_TEXT}</recipient>{_SPACE}<score>{_TEXT}</score>{_SPACE}</match>{_SPACE}"
)
_LIFTED = "kegsim-lifted"


def parse(text: str) -> tuple[Element, dict[str, PlainMatches]]:
    """The tree, and the lists of matches that were lifted out of it.

    Most of a file is matches in one plain form, and an element for each would be most of the cost.
    """
    if "<![CDATA[" in text or _LIFTED in text:
        return documents.parse_xml(text), {}
    lifted = {}
    lighter = text.split("<matches>")
    for index in range(1, len(lighter)):
        inside, closed, after = lighter[index].partition("</matches>")
        parts = _PLAIN_MATCH.split(inside.lstrip(" \t\n"))
        if closed and len(parts) > 1 and not any(parts[::3]):
            lifted[key := str(index)] = PlainMatches(parts[1::3], parts[2::3])
            lighter[index] = f'<matches {_LIFTED}="{key}"/>{after}'
        else:
            lighter[index] = "<matches>" + lighter[index]
    try:
        return documents.parse_xml("".join(lighter)), lifted
    except InputError:
        # The fault is reported from the whole text, with its true line.
        return documents.parse_xml(text), {}


def as_json(root: Element, lifted: dict[str, PlainMatches]) -> dict[str, Any]:
    donors, recipients = [], []
    for element in root:
        if _local(element.tag) == "entry":
            fields = _fields(element)
            fields["id"] = first(fields, ("donorid", "id"))
            fields["sources"] = [source.text for source in _children(fields, "sources")]
            matches = fields.get("matches")
            plain = lifted.get(matches.get(_LIFTED, "")) if isinstance(matches, Element) else None
            fields["matches"] = plain or list(map(_match, _children(fields, "matches")))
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
        fields[_local(child.tag)] = child if len(child) or child.get(_LIFTED) else (child.text or "").strip()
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
