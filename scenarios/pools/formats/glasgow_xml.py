"""Glasgow's XML layout, turned into its JSON one."""

import re
from functools import lru_cache
from typing import Any
from xml.etree.ElementTree import Element

from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.pools.formats.builder import NotAPool, first
from kegsim.scenarios.pools.formats.glasgow import PlainMatches
from kegsim.scenarios.text import documents, values


def _pattern(layout: str) -> re.Pattern[str]:
    """In `layout`, ~ is any white space and @ a word or a number."""
    return re.compile(layout.replace("~", r"[ \t\n]*+").replace("@", "([0-9A-Za-z_.,-]++)"))


_START = _pattern(r"~(?:<\?xml[^<>]*>)?~<data>~")
_ENTRY = _pattern(
    '<entry donor_id="@">~(?:<sources>~<source>@</source>~</sources>~)?(?:<dage>@</dage>~)?'
    "(?:<altruistic>@</altruistic>~)?<matches>~"
)
_MATCH = _pattern("<match>~<recipient>@</recipient>~<score>@</score>~</match>~")
_END = _pattern("</matches>~</entry>~")


def parse(text: str) -> tuple[list[dict[str, Any]], Element]:
    """The first donors, as long as they are written in the usual way, and the tree of the rest.

    An element for every match would be most of the cost of reading a pool.
    """
    donors = []
    start = place = opening.end() if (opening := _START.match(text)) else 0
    while opening and (entry := _ENTRY.match(text, place)):
        closing = text.find("</matches>", entry.end())
        parts = _MATCH.split(text[entry.end() : closing])
        if closing < 0 or any(parts[::3]) or not (end := _END.match(text, closing)):
            break
        id, source, age, altruistic = entry.groups()
        matches, place = PlainMatches(parts[1::3], parts[2::3]), end.end()
        donors.append({"id": id, "sources": source and [source], "dage": age, "matches": matches})
        if altruistic:
            donors[-1]["altruistic"] = altruistic
    try:
        return donors, documents.parse_xml(text[:start] + text[place:])
    except InputError:
        # The fault is reported from the whole text, with its true line.
        return [], documents.parse_xml(text)


def as_json(first_donors: list[dict[str, Any]], root: Element) -> dict[str, Any]:
    donors, recipients = list(first_donors), []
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
