"""YAML, JSON and XML, parsed within limits."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Any

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.text.values import word

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element


class Section(dict[str, Any]):
    """A YAML mapping that remembers the line of each key."""

    def __init__(self) -> None:
        self.lines: dict[str, int] = {}


def line_of(document: Any, path: Sequence[object]) -> int | None:
    """The line of the deepest key on `path` that the document has."""
    line = None
    for part in path:
        if isinstance(document, Section):
            for key in document:
                if word(key) == word(str(part)):
                    line, document = document.lines.get(key, line), document[key]
                    break
        elif isinstance(document, list) and isinstance(part, int) and part < len(document):
            document = document[part]
    return line


def parse_yaml(text: str) -> Any:
    """Scalars stay text, so a province called ON or NO is no boolean and 0.10 keeps its digits."""
    import yaml

    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        events = yaml.parse(text, Loader=loader)
        builder = _YamlBuilder(events)
        documents = [builder.value(next(events), 0) for e in events if isinstance(e, yaml.DocumentStartEvent)]
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or getattr(error, "reason", "")
        tabs = re.search(r"^ *\t", text, re.MULTILINE)
        cure = "Indent with spaces, not tabs." if tabs else "Check brackets and indents, and that it is whole."
        cure = "Remove the ``` lines." if text.lstrip().startswith("```") else cure
        raise InputError(f"{f'line {mark.line + 1}: ' if mark else ''}not valid YAML ({problem}). {cure}") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise InputError("holds several YAML documents. Keep one to a file.")
    return documents[0] if documents else None


class _YamlBuilder:
    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.values = self.aliased = self.deepest = 0

    def value(self, event: Any, depth: int) -> Any:
        kind, first = type(event).__name__, self.values
        self.values += 1
        if kind == "AliasEvent":
            return self._alias(event, depth)
        if kind == "ScalarEvent":
            found = None if not event.style and event.value in ("", "~", "null", "Null", "NULL") else event.value
        else:
            self._reach(depth + 1)
            found = self._mapping(depth + 1) if kind == "MappingStartEvent" else self._sequence(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = (found, self.values - first, max(self.deepest - depth, 0))
        return found

    def _reach(self, depth: int) -> None:
        self.deepest = max(self.deepest, depth)
        if depth > limits.NESTING:
            raise _too_deep()

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            raise InputError(f"line {event.start_mark.line + 1}: *{event.anchor} is not defined above. Define it.")
        found, size, height = self.anchors[event.anchor]
        self.values += size
        self.aliased += size
        self._reach(depth + height)
        limits.require(self.aliased, limits.YAML_ALIAS_VALUES, "values made by aliases", "Write them out.")
        return found

    def _sequence(self, depth: int) -> list[Any]:
        items = []
        while type(event := next(self.events)).__name__ != "SequenceEndEvent":
            items.append(self.value(event, depth))
        return items

    def _mapping(self, depth: int) -> Section:
        section, merged = Section(), []
        while type(event := next(self.events)).__name__ != "MappingEndEvent":
            key, line = self.value(event, depth), event.start_mark.line + 1
            if not isinstance(key, str):
                raise InputError(f"line {line}: a key is missing or is not a name. Write 'key: value'.")
            if key in section:
                raise InputError(f"line {line}: {quoted(key)} is also on line {section.lines[key]}. Keep one.")
            value = self.value(next(self.events), depth)
            if key == "<<":
                merged += value if isinstance(value, list) else [value]
            else:
                section[key], section.lines[key] = value, line
        for other in merged:
            if not isinstance(other, dict):
                raise InputError(f"line {event.start_mark.line}: << takes a mapping. Give it one.")
            section.update({key: value for key, value in other.items() if key not in section})
        return section


def _refuse_repeated_keys(items: list[tuple[str, Any]]) -> None:
    for key, following in pairwise(sorted(key for key, _ in items)):
        if key == following:
            raise InputError(f"the key {quoted(key)} appears twice in one object. Keep one.")


_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}":'))


def _structure(text: str) -> bytes:
    """The brackets and colons of valid JSON, outside its strings."""
    data = text.encode("utf-8", "replace")
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = data.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    return b"".join(marks.split(b'"')[::2])


def _keys_in(document: Any, objects: int) -> int:
    """Level by level, until all the objects are found. That spares a look at most values."""
    keys, level = 0, [document]
    while level:
        found = [value for value in level if type(value) is dict]
        keys, objects = keys + sum(map(len, found)), objects - len(found)
        if not objects:
            break
        lists = [value for value in level if type(value) is list]
        level = [*chain.from_iterable(lists), *chain.from_iterable(map(dict.values, found))]
    return keys


def _too_deep() -> InputError:
    return InputError(f"more than {limits.NESTING} levels of nesting, which is the limit. Flatten the file.")


def parse_json(text: str, first_line: int = 1) -> Any:
    """Decimals stay text, so that they are read exactly."""
    try:
        document = json.loads(text, parse_float=str)
    except json.JSONDecodeError as error:
        cut_short = error.pos >= len(text.rstrip()) or "Unterminated" in error.msg
        cure = (
            "The file ends early; copy it again." if cut_short else "Check commas and quotes there; remove any comment."
        )
        cure = "Remove the ``` lines." if text.lstrip().startswith("```") else cure
        place = f"line {error.lineno + first_line - 1}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg}). {cure}") from None
    except RecursionError:
        raise _too_deep() from None
    except ValueError:
        raise InputError("a number has thousands of digits. Shorten it.") from None
    structure = _structure(text)
    brackets = structure.translate(bytes.maketrans(b"{}", b"[]"), b":")
    for _ in range(limits.NESTING):
        brackets = brackets.replace(b"[]", b"")
    if brackets:
        raise _too_deep()
    if structure.count(b":") != _keys_in(document, structure.count(b"{")):
        json.loads(text, object_pairs_hook=_refuse_repeated_keys)
    return document


def refuse_entities(text: str) -> None:
    if "<!ENTITY" in text:
        raise InputError("declares XML entities, which are not allowed. Write their values out.")


def parse_xml(text: str) -> "Element":
    from xml.etree import ElementTree

    refuse_entities(text)
    try:
        root = ElementTree.fromstring(text.lstrip())
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"not valid XML ({error}). Check the tags there, and that it is whole.") from None
    level = [root]
    for _ in range(limits.NESTING):
        if not (level := list(filter(len, chain.from_iterable(level)))):
            return root
    raise _too_deep()
