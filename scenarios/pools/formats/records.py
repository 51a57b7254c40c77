"""Records of keys and values, as JSON, YAML, XML and graphs hold them."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.pools.formats.builder import PoolBuilder
from kegsim.scenarios.text import values

#: What a record may say of a pair's time on the list.
STAY = ("arrival", "departure", "dayswaited", "dialysisdays", "reason", "inactive")


def fields_of(record: Any, what: str) -> dict[str, Any]:
    """A record whose keys are compared without case or punctuation."""
    if not isinstance(record, dict):
        raise InputError(f"{what} should be a set of keys and values. See docs/formats.md for the layout.")
    return {values.word(str(key)): value for key, value in record.items()}


def items_of(items: Any, what: str) -> list[Any]:
    if items is not None and not isinstance(items, list):
        raise InputError(f"{what} should be a list. Put it in square brackets.")
    return items or []


def record_lists(document: Any) -> dict[str, list[dict[str, Any]]]:
    """A document's lists of records, by name. A map of records by id is such a list."""
    lists = {}
    for name, part in document.items() if isinstance(document, dict) else [("records", document)]:
        if isinstance(part, dict) and all(isinstance(record, dict) for record in part.values()):
            part = [{"id": id} | record for id, record in part.items()]
        if isinstance(part, list) and part and all(isinstance(record, dict) for record in part):
            lists[name] = part
    return lists


def first(record: Mapping[str, Any], keys: Iterable[str]) -> Any:
    for key in keys:
        if key in record and (value := record[key]) is not None and value != "":
            return value
    return None


def without_blanks(**fields: object) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


class RecordKind:
    """One kind of record, such as a donor. Keys that are not `known` are named as unread."""

    def __init__(self, builder: PoolBuilder, what: str, known: Collection[str], **columns: str) -> None:
        """`columns` gives this record's own key for each key of --column that it spells otherwise."""
        self.builder, self.what, self.known, self.columns = builder, what, {*known}, columns
        self._keys: dict[object, str | None] = {}

    def _key(self, written: object) -> str | None:
        key, chosen = values.word(str(written)), False
        for wanted, heading in self.builder.columns.items():
            own = self.columns.get(wanted, values.word(wanted))
            if own in self.known and values.word(heading) == key:
                self.builder.unmatched_columns.discard(wanted)
                key, chosen = own, True
                break
        taken = {self.columns.get(wanted, values.word(wanted)) for wanted in self.builder.columns}
        if key not in self.known or (key in taken and not chosen):
            return None
        self.builder.columns_read.append((self.what, str(written), key))
        return key

    def fields(self, record: Any) -> dict[str, Any]:
        if not isinstance(record, dict):
            return fields_of(record, self.what)
        fields = {}
        for written, value in record.items():
            if written not in self._keys:
                self._keys[written] = self._key(written)
            if (key := self._keys[written]) is not None:
                fields[key] = value
            elif not is_empty(value) and not str(written).startswith(("_", "$")):
                self.builder.leave_unread(f"properties of {self.what}", str(written))
        return fields


def is_empty(value: object) -> bool:
    return value is None or (isinstance(value, str | list | dict) and not value)


def add_stay(builder: PoolBuilder, pair: int, record: Mapping[str, Any]) -> None:
    builder.add_times(pair, record.get("dayswaited"), record.get("dialysisdays"))
    builder.add_stay(pair, record.get("arrival"), record.get("departure"), reason=record.get("reason"))
    for spell in items_of(record.get("inactive"), "inactive"):
        if not isinstance(spell, list) or len(spell) != 2:
            raise InputError("an inactive spell should be its first day and the first active one. Write [FROM, TO].")
        builder.timeline.add_spell(pair, f"pair {quoted(builder.pairs[pair].id)}", *spell)
