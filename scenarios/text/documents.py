"""YAML, JSON and XML, parsed within limits."""

import gc
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted
from kegsim.scenarios.text.values import word

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_NULL = "tag:yaml.org,2002:null"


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


def _too_deep() -> InputError:
    return InputError(f"more than {limits.NESTING} levels of nesting, which is the limit. Flatten the file.")


def _require_shallow(root: Any, children: Callable[[list[Any]], list[Any]]) -> None:
    """`children` gives the next level of a tree."""
    level = [root]
    for _ in range(limits.NESTING + 1):
        if not (level := children(level)):
            return
    raise _too_deep()


def _section(constructor: Any, node: Any) -> Section:
    section = Section()
    for key, _ in node.value:
        line = key.start_mark.line + 1
        if key.id != "scalar" or key.tag == _NULL:
            raise InputError(f"line {line}: a key is missing or is not a name. Write 'key: value'.")
        if key.value in section:
            raise InputError(f"line {line}: {quoted(key.value)} is also on line {section.lines[key.value]}. Keep one.")
        if key.value != "<<":
            section[key.value], section.lines[key.value] = None, line
    section.update(constructor.construct_mapping(node, deep=True))
    return section


def _construct(constructor: Any, node: Any) -> Any:
    """Scalars stay text, so a province called ON or NO is no boolean and 0.10 keeps its digits."""
    if node.id == "scalar":
        return None if node.tag == _NULL else node.value
    return _section(constructor, node) if node.id == "mapping" else constructor.construct_sequence(node, deep=True)


def _yaml_documents(text: str) -> Iterator[Any]:
    from ruamel.yaml import YAML
    from ruamel.yaml.constructor import SafeConstructor
    from ruamel.yaml.events import CollectionEndEvent, CollectionStartEvent, NodeEvent
    from ruamel.yaml.resolver import BaseResolver

    # The depth is checked first, since the compiled composer would overflow its stack.
    depth = written = 0
    for event in YAML(typ="safe").parse(text):
        written += isinstance(event, NodeEvent)
        depth += isinstance(event, CollectionStartEvent) - isinstance(event, CollectionEndEvent)
        if depth > limits.NESTING:
            raise _too_deep()

    def children(level: list[Any]) -> list[Any]:
        nonlocal written
        parents = [node for node in level if node.id != "scalar"]
        written -= sum(len(node.value) * (1 + (node.id == "mapping")) for node in parents)
        limits.require(-written, limits.YAML_ALIAS_VALUES, "values made by aliases", "Write them out.")
        return [child for node in parents for child in (chain(*node.value) if node.id == "mapping" else node.value)]

    class Resolver(BaseResolver):
        def __init__(self, version: object = None, loader: Any = None, loadumper: Any = None) -> None:
            super().__init__(loader or loadumper)

    Resolver.add_implicit_resolver_base(_NULL, re.compile("(~|null|Null|NULL|)$"), ["~", "n", "N", ""])
    Resolver.add_implicit_resolver_base("tag:yaml.org,2002:merge", re.compile("<<$"), ["<"])
    composer, yaml = YAML(typ="safe"), YAML(typ="safe")
    composer.Resolver = Resolver
    yaml.Constructor = type("Constructor", (SafeConstructor,), {"yaml_constructors": {None: _construct}})
    for root in composer.compose_all(text):
        _require_shallow(root, children)
        yield yaml.constructor.construct_document(root)


def parse_yaml(text: str) -> Any:
    from ruamel.yaml.error import YAMLError

    try:
        documents = [document for document in _yaml_documents(text) if document is not None]
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or getattr(error, "reason", "")
        tabs = re.search(r"^ *\t", text, re.MULTILINE)
        cure = "Indent with spaces, not tabs." if tabs else "Check brackets and indents, and that it is whole."
        cure = "Remove the ``` lines." if text.lstrip().startswith("```") else cure
        raise InputError(f"{f'line {mark.line + 1}: ' if mark else ''}not valid YAML ({problem}). {cure}") from None
    if len(documents) > 1:
        raise InputError("holds several YAML documents. Keep one to a file.")
    return documents[0] if documents else None


def _json_object(items: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(items)) < len(items):
        ((key, _),) = Counter(key for key, _ in items).most_common(1)
        raise InputError(f"the key {quoted(key)} appears twice in one object. Keep one.")
    return found


def parse_json(text: str, first_line: int = 1) -> Any:
    """Decimals stay text, so that they are read exactly."""
    try:
        document = json.loads(text, parse_float=str, object_pairs_hook=_json_object)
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
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has thousands of digits. Shorten it.") from None
    # The collector lists the values of lists and dicts far faster than a loop would.
    _require_shallow(document, lambda level: gc.get_referents(*level))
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
    _require_shallow(root, lambda level: list(chain.from_iterable(level)))
    return root
