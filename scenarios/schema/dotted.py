"""Change a scenario by dotted keys: for each point of a sweep, and for a design that has policies of its own."""

import copy
import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from itertools import product
from typing import Any

from kegsim.game import limits
from kegsim.game.errors import InputError, quoted, suggest
from kegsim.scenarios.schema.failures import CHANCE_KEYS
from kegsim.scenarios.schema.loading import Origin, keys_of, nested, validated
from kegsim.scenarios.schema.players import same_name
from kegsim.scenarios.schema.scenario import POLICIES, Scenario
from kegsim.scenarios.schema.settings import as_number
from kegsim.scenarios.schema.study import StudySettings
from kegsim.scenarios.text.values import word

_FIXED = ("version", "name", "description", "uncertain", *StudySettings.model_fields)
_OTHER_UNITS = "Give the design criteria to change what it prefers, or sweep objective."


def field_of(kind: Any, key: str) -> str | None:
    """The field that a dotted key starts with."""
    wanted = word(key.partition(".")[0].replace("vior", "viour"))
    return next((name for name in keys_of(kind) or () if word(name) == wanted), None)


def _key_in(data: Any, name: str) -> Any:
    """The key that a user's name stands for, however either is spelt."""
    keys = list(data) if isinstance(data, dict) else []
    return name if name in keys else next((key for key in keys if same_name(str(key), name)), name)


def _lookup(data: Any, path: Sequence[str]) -> Any:
    return reduce(lambda part, name: part.get(_key_in(part, name)) if isinstance(part, dict) else None, path, data)


def _assign(data: dict[str, Any], path: Sequence[str], value: Any) -> None:
    for part in path[:-1]:
        if not isinstance(data.get(key := _key_in(data, part)), dict):
            data[key] = {"default": data.get(key, "best_response")} if key == "behaviour" else {}
        data = data[key]
    data[_key_in(data, path[-1])] = copy.deepcopy(value)


def _name_length(parts: list[str], kind: Any, named: Iterable[Any], value: Any) -> int:
    """How many of these parts make up a name of the user's, which may hold dots. `kind` is what stands under it."""
    if keys_of(kind):
        fields = (length for length in range(1, len(parts)) if field_of(kind, parts[length]))
        return next(fields, len(parts) if isinstance(value, dict) else max(len(parts) - 1, 1))
    known = [n for name in named for n in range(1, len(parts) + 1) if same_name(".".join(parts[:n]), str(name))]
    return max(known, default=len(parts) - (len(parts) > 1 and parts[-1] == "name"))


def _path(key: str, data: dict[str, Any], value: Any) -> list[str]:
    parts, path = key.split("."), list[str]()
    kind: Any = Scenario
    while parts:
        if keys := keys_of(kind):
            known = [name for name in keys if path or name not in _FIXED]
            if (part := field_of(kind, parts[0])) is None or part not in known:
                raise InputError(f"{quoted(key)} is not a key that can be swept or set. {suggest(parts[0], known)}")
            length = 1
        else:
            named = ["default", *(given if isinstance(given := _lookup(data, path), dict) else ())]
            length = _name_length(parts, nested(kind, None), named, value)
            part = ".".join(parts[:length])
        kind, parts = nested(kind, part), parts[length:]
        path.append(part)
    return path


def design_of(entries: Sequence[Any], key: str) -> tuple[int, str]:
    """The design's number and the option in `mechanisms.LABEL.OPTION`. Both label and option may hold dots."""
    designs = [entry if isinstance(entry, dict) else {"name": entry} for entry in entries]
    spelt = [{word(str(name)): given for name, given in design.items()} for design in designs]
    labels, parts = [str(design.get("label", design.get("name"))).strip() for design in spelt], key.split(".")[1:]
    for length in reversed(range(1, len(parts))):
        label, option = _key_in(dict.fromkeys(labels), ".".join(parts[:length])), ".".join(parts[length:])
        if label in labels and word(option) not in ("name", "label", ""):
            return labels.index(label), option
    cure = suggest(".".join(parts[:-1] or parts), labels)
    raise InputError(f"write mechanisms.LABEL.OPTION, with a design's label and one of its options or policies. {cure}")


def _place_in(part: Any, name: str) -> tuple[Any, Any]:
    """What holds that name, and its key there. A list's entry goes by its number from 1, or by a key that it has."""
    if isinstance(part, list) and name.isdecimal() and 1 <= int(name) <= len(part):
        return part, int(name) - 1
    holders = [holder for holder in (part if isinstance(part, list) else [part]) if isinstance(holder, dict)]
    found = [(holder, key) for holder in holders for key in holder if word(str(key)) == word(name)]
    if len(found) != 1:
        raise InputError(f"{quoted(name)} names no single entry of {quoted(part)}. Give a key, or a number from 1.")
    return found[0]


def place_in_list(entry: dict[str, Any], option: str) -> tuple[Any, Any] | None:
    """What holds an option that leads into a list of the entry, as `criteria.points.2.points` does, and its key."""
    first, *inner = option.split(".")
    if not (inner and any(word(str(key)) == word(first) and isinstance(part, list) for key, part in entry.items())):
        return None
    holder, key = _place_in(entry, first)
    for name in inner:
        holder, key = _place_in(holder[key], name)
    return holder, key


def set_in_entry(entry: dict[str, Any], option: str, value: Any) -> None:
    """In an entry of `mechanisms`."""
    if place := place_in_list(entry, option):
        holder, key = place
        holder[key] = value
        return
    for key in [key for key in entry if word(str(key)) == word(option)]:
        del entry[key]
    entry[option] = value


def set_key(data: dict[str, Any], key: str, value: Any) -> list[str]:
    """Gives the key's path."""
    if field_of(Scenario, key) == "mechanisms":
        index, option = design_of(entries := data["mechanisms"], key)
        entries[index] = copy.deepcopy(entries[index]) if isinstance(entries[index], dict) else {"name": entries[index]}
        set_in_entry(entries[index], option, value)
        return ["mechanisms", key.partition(".")[2]]
    _assign(data, path := _path(key, data, value), value)
    if path[0] == "failures" and set(path[1:2]) & set(CHANCE_KEYS):
        data["failures"] = {k: v for k, v in data["failures"].items() if k == path[1] or k not in CHANCE_KEYS}
    return path


def as_numeric(value: Any) -> Any:
    """YAML is read as text, and a design's options get their types only later."""
    with suppress(InputError):
        return as_number(value)
    return value


def as_cell(value: Any) -> Any:
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False, default=str)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def sweep_points(scenario: Scenario, origin: Origin) -> list[tuple[dict[str, Any], Scenario]]:
    """For each combination of swept values: those values, and the scenario that has them."""
    with origin.at("sweep"):
        for key in (key for key, options in scenario.sweep.items() if not options):
            raise InputError(f"{quoted(key)} has no values. List some, or remove it.")
        count = math.prod(map(len, scenario.sweep.values()))
        limits.require(count, limits.SWEEP_POINTS, "swept points", "Sweep fewer values.")
    points: dict[str, tuple[dict[str, Any], Scenario]] = {}
    for combination in product(*scenario.sweep.values()):
        data = scenario.model_dump(exclude_unset=True, exclude={"sweep"})
        with origin.at("sweep"):
            given = [(set_key(data, key, value), value) for key, value in zip(scenario.sweep, combination, strict=True)]
            if len({path[1] for path, _ in given if path[0] == "failures" and set(path[1:2]) & set(CHANCE_KEYS)}) > 1:
                raise InputError("two of its keys give the chance of failure. Keep one.")
        point = validated(data, origin)
        resolved = point.model_dump(exclude_unset=True)
        swept = {
            ".".join(p): as_cell(as_numeric(v) if p[0] == "mechanisms" else _lookup(resolved, p)) for p, v in given
        }
        if repr(swept) in points:
            raise InputError(f"{origin.place('sweep')}: lists the same values twice. Keep one of each.")
        points[repr(swept)] = (swept, point)
    return list(points.values())


def _flattened(given: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """The keys of a group such as `failures` stand each for itself. An empty value counts as left out."""
    for key, value in given.items():
        if "." not in key and isinstance(value, dict) and field_of(Scenario, key) not in POLICIES:
            yield from _flattened({f"{key}.{inner}": part for inner, part in value.items()})
        elif value is not None:
            yield key, value


def own_policies(scenario: Scenario, given: Mapping[str, Any], origin: Origin, index: int) -> dict[str, Any]:
    """The checked value of each of `POLICIES` that this entry of `mechanisms` sets, by nested or dotted keys."""
    data, own = scenario.model_dump(exclude_unset=True), []
    with origin.at("mechanisms", index):
        for key, value in _flattened(given):
            path = [] if field_of(Scenario, key) in (*_FIXED, "mechanisms") else set_key(data, key, value)
            if not (policy := [name for name in (*path[:1], ".".join(path[:2])) if name in POLICIES]):
                shared = "Set it for the whole scenario, or sweep it." if path else "Set it for the whole scenario."
                cure = _OTHER_UNITS if path == ["objective"] else shared
                raise InputError(f"{key} must be the same for every design, or they cannot be compared. {cure}")
            own += policy
    checked = validated(data, origin, "mechanisms", index) if own else scenario
    return {key: reduce(getattr, key.split("."), checked) for key in own}
