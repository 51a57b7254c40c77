"""Glasgow's XML layout, turned into its JSON one."""

from functools import lru_cache
from typing import TYPE_CHECKING, Any

from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.pools.formats import glasgow
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.pools.formats.opened import NotAPool, PoolFile
from kegsim.scenarios.pools.formats.records import first
from kegsim.scenarios.text import values

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

NAME = "Glasgow XML"


def recognises(file: PoolFile) -> bool:
    return file.xml is not None


def read(file: PoolFile, builder: PoolBuilder) -> None:
    assert file.xml is not None
    glasgow.read_document(_as_json(file.xml, builder), builder)


def _as_json(root: "Element", builder: PoolBuilder) -> dict[str, Any]:
    donors, recipients = [], []
    for element in root:
        if _local(element.tag) == "entry":
            fields = _with_id(element, "donorid")
            fields["sources"] = [source.text for source in _children(fields, "sources")]
            fields["matches"] = list(map(_match, _children(fields, "matches")))
            donors.append(fields)
        elif _local(element.tag) == "recipients":
            recipients += [_with_id(recipient, "recipid", "recipientid") for recipient in element]
        else:
            builder.leave_unread("tags", _local(element.tag))
    if not donors and (len(root) or _local(root.tag) != "data"):
        raise NotAPool("this XML has no <entry> for any donor; it may be a solver's result. Give the pool.")
    return {"data": donors, "recipients": recipients}


def _with_id(element: "Element", *spellings: str) -> dict[str, Any]:
    fields = _fields(element)
    return {key: value for key, value in fields.items() if key not in spellings} | {
        "id": first(fields, (*spellings, "id"))
    }


def _fields(element: "Element") -> dict[str, Any]:
    fields: dict[str, Any] = {_local(key): value for key, value in element.items()}
    for child in element:
        fields[_local(child.tag)] = list(child) if len(child) else (child.text or "").strip()
    return fields


def _match(match: "Element") -> dict[str, Any]:
    recipient, score = match.findtext("recipient"), match.findtext("score")
    return {"recipient": recipient, "score": score} if recipient and score and len(match) == 2 else _fields(match)


@lru_cache(maxsize=256)
def _local(tag: str) -> str:
    return values.word(tag.rpartition("}")[2])


def _children(fields: dict[str, Any], key: str) -> list["Element"]:
    value = fields.get(key, "")
    if isinstance(value, str) and value:
        raise InputError(f"donor {quoted(fields['id'])}: <{key}> holds bare text. Put each item in its own tag.")
    return list(value)
