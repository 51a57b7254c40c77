"""A mechanism or behaviour as a scenario names it: checked once, and built afresh for each run."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeVar, get_origin

from kegsim.game.errors import InputError, at, quoted, suggest
from kegsim.game.plugins import Registry, options_of
from kegsim.mechanisms.base import Mechanism
from kegsim.scenarios.text import values

Plugin = TypeVar("Plugin")
_OF_SOME_DESIGNS = {values.word(option): option for option in ("criteria", "max_debt", "max_o_debt")}


@dataclass(frozen=True)
class Named:
    name: str
    options: dict[str, Any] = field(default_factory=dict)

    def build(self, registry: Registry[Plugin], folder: Path | None = None) -> Plugin:
        return registry.find(self.name, folder)(**self.options)


def split_entry(entry: Any, *own_keys: str) -> tuple[str, dict[str, Any], dict[str, Any]]:
    """The name, the scenario's own keys, and the options of `name` or `{name: ..., option: ...}`."""
    if isinstance(entry, str):
        return entry, {}, {}
    if not isinstance(entry, Mapping):
        raise InputError(f"{quoted(entry)} is not a name. Write a name, or {{name: ..., option: ...}}.")
    known = {values.word(key): key for key in ("name", *own_keys)}
    own = {known[values.word(str(k))]: value for k, value in entry.items() if values.word(str(k)) in known}
    options = {str(key): value for key, value in entry.items() if values.word(str(key)) not in known}
    if not isinstance(own.get("name"), str):
        raise InputError(f"{quoted(dict(entry))} has no name. Write {{name: ..., option: ...}}.")
    return own.pop("name"), own, options


def checked(registry: Registry[Any], name: str, given: Mapping[str, Any], folder: Path | None = None) -> Named:
    """A key such as `table.O` sets one entry of an option that is a mapping."""
    plugin = registry.find(name, folder)
    declared = options_of(plugin)
    spelt = {values.word(option): option for option in declared}
    options: dict[str, Any] = {}
    for dotted, value in given.items():
        key, *inner = dotted.split(".", 1)
        if values.word(key) not in spelt:
            if issubclass(plugin, Mechanism) and (option := _OF_SOME_DESIGNS.get(values.word(key))):
                takers = ", ".join(other for other, kind in registry.shipped.items() if option in options_of(kind))
                reason = plugin.without_criteria if option == "criteria" else "its rule leaves no room for a cap"
                them = "them" if option == "criteria" else "it"
                raise InputError(f"{name} takes no {option}: {reason}. These take {them}: {takers}.")
            raise InputError(f"{name} has no option {quoted(key)}. {suggest(key, declared)}")
        option = spelt[values.word(key)]
        whole = options.get(option, declared[option][1])
        options[option] = {**(whole if isinstance(whole, Mapping) else {}), inner[0]: value} if inner else value
    for option, (kind, default) in declared.items():
        if option in options:
            with at(f"{name}: {option}"):
                options[option] = converted(options[option], kind)
        elif default is inspect.Parameter.empty:
            raise InputError(f"{name} needs the option {quoted(option)}. Add it.")
    try:
        plugin(**options)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except Exception as error:  # The user's own class may raise anything.
        raise InputError(f"{name} cannot be set up ({error}). Check its options.") from None
    return Named(registry.canonical(name), options)


def converted(value: Any, kind: Any) -> Any:
    from pydantic import TypeAdapter, ValidationError

    from kegsim.scenarios.schema.loading import explain
    from kegsim.scenarios.schema.settings import lowered

    try:
        result = TypeAdapter(kind).validate_python(lowered(value) if get_origin(kind) is Literal else value)
    except ValidationError as error:
        raise InputError(explain(error)[1]) from None
    if type(result) is int:
        values.refuse_ambiguous_count(value)
    return result
