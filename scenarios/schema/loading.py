"""From a YAML file or a mapping to checked scenarios, one for each point of the sweep."""

import copy
import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from types import UnionType
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from kegsim.game import limits
from kegsim.game.errors import InputError, at, quoted, suggest
from kegsim.scenarios.schema.players import same_name
from kegsim.scenarios.schema.scenario import Scenario
from kegsim.scenarios.schema.shipped import find_scenario
from kegsim.scenarios.schema.study import StudySettings
from kegsim.scenarios.text import values
from kegsim.scenarios.text.documents import line_of, parse_yaml
from kegsim.scenarios.text.files import read_text

_FIXED = ("version", "name", "description", "mechanisms", *StudySettings.model_fields)

ScenarioLike = str | Path | Mapping[str, Any]


@dataclass(frozen=True)
class Origin:
    """Where a scenario came from: for its relative paths, and for messages."""

    label: str
    folder: Path
    document: Any

    def place(self, *path: object) -> str:
        dotted = ".".join(part for part in path if isinstance(part, str))
        swept = line_of(self.document, ("sweep", dotted))
        line = swept if swept != line_of(self.document, ("sweep",)) else line_of(self.document, path)
        return ": ".join(part for part in (self.label, line and f"line {line}", dotted) if part)

    @contextmanager
    def at(self, *path: object) -> Iterator[None]:
        with at(self.place(*path)):
            yield


def _keys(kind: Any) -> list[str] | None:
    """The keys that a part of a scenario has, or None if they are the user's own."""
    return list(kind.model_fields) if isinstance(kind, type) and issubclass(kind, BaseModel) else None


def _nested(kind: Any, key: object) -> Any:
    """The type of what stands under a key, or None if it has no keys itself."""
    if get_origin(kind) is dict:
        return get_args(kind)[1]
    if str(key) not in (_keys(kind) or ()):
        return None
    declared = kind.model_fields[str(key)].annotation
    options = get_args(declared) if isinstance(declared, UnionType) else (declared,)
    return next((option for option in options if _keys(option) or get_origin(option) is dict), None)


def explain(error: ValidationError, model: type[BaseModel] | None = None) -> tuple[list[object], str]:
    """The path and the message of the first problem. A misspelt key comes before the key it leaves missing."""
    problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    path: list[object] = [p for p in problem["loc"] if isinstance(p, int) or not re.match(r"str$|.*\[", p)]
    kind, given, context = problem["type"], problem["input"], problem.get("ctx", {})
    if kind == "extra_forbidden":
        for part in path[:-1]:
            model = _nested(model, part)
        key = str(problem["loc"][-1])
        if key.isdigit() and given is None:
            return path, "unknown key. A comma ends a value between braces; write decimals with a point."
        return path, f"unknown key {quoted(key)}. {suggest(key, _keys(model) or ())}"
    if kind == "missing":
        return path, "is missing. Add it; 'kegsim init' writes an example."
    if kind == "value_error":
        return path, str(context["error"])
    if kind == "literal_error":
        choices = re.findall(r"'([^']*)'", context["expected"])
        return path, f"unknown value {quoted(given)}. {suggest(str(given), choices)}"
    if kind in ("model_type", "dict_type"):
        return path, f"{quoted(given)} should be keys with values. Write it as {{key: value}}."
    demand = re.sub(r"^\w+ should", "It should", problem["msg"]).replace(" after validation", "")
    return path, f"{quoted(given)} is not allowed. {demand}."


def _validate(data: Any, origin: Origin) -> Scenario:
    try:
        return Scenario.model_validate(data)
    except ValidationError as error:
        path, message = explain(error, Scenario)
        raise InputError(f"{origin.place(*path)}: {message}") from None


def load_scenario(source: ScenarioLike) -> tuple[Scenario, Origin]:
    if isinstance(source, Mapping):
        origin = Origin("scenario", Path.cwd(), copy.deepcopy(dict(source)))
        return _validate(origin.document, origin), origin
    path = find_scenario(source)
    with at(path):
        document = parse_yaml(read_text(path))
        if not isinstance(document, dict):
            raise InputError("is not a scenario: it needs the keys pool and mechanisms. 'kegsim init' writes one.")
    origin = Origin(str(path), path.resolve().parent, document)
    scenario = _validate(document, origin)
    return scenario if "name" in scenario.model_fields_set else scenario.model_copy(update={"name": path.stem}), origin


def _field(kind: Any, part: str) -> str | None:
    wanted = values.word(part.replace("vior", "viour"))
    return next((name for name in _keys(kind) or () if values.word(name) == wanted), None)


def _key_in(data: Any, name: str) -> Any:
    """The key that a user's name stands for, however either is spelt."""
    keys = list(data) if isinstance(data, dict) else []
    return name if name in keys else next((key for key in keys if same_name(str(key), name)), name)


def _lookup(data: Any, path: Sequence[str]) -> Any:
    for part in path:
        data = data.get(_key_in(data, part)) if isinstance(data, dict) else None
    return data


def _name_length(parts: list[str], kind: Any, named: Iterable[str], mappings: bool) -> int:
    """How many of these parts make up a name of the user's, which may hold dots. `kind` is what stands under it."""
    if _keys(kind):
        fields = (length for length in range(1, len(parts)) if _field(kind, parts[length]))
        return next(fields, len(parts) if mappings else max(len(parts) - 1, 1))
    known = [n for n in range(1, len(parts) + 1) if any(same_name(".".join(parts[:n]), name) for name in named)]
    return max(known, default=len(parts) - (len(parts) > 1 and parts[-1] == "name"))


def _sweep_path(key: str, data: dict[str, Any], earlier: Sequence[list[str]]) -> list[str]:
    parts, path = key.split("."), list[str]()
    kind: Any = Scenario
    while parts:
        if keys := _keys(kind):
            known = [name for name in keys if path or name not in _FIXED]
            if (part := _field(kind, parts[0])) is None or part not in known:
                raise InputError(f"{quoted(key)} is not a key that can be swept. {suggest(parts[0], known)}")
            length = 1
        else:
            given, depth = _lookup(data, path), len(path)
            named = [*map(str, given if isinstance(given, dict) else ()), "default"]
            named += [other[depth] for other in earlier if other[:depth] == path and other[depth:]]
            length = _name_length(parts, _nested(kind, None), named, isinstance(data["sweep"][key][0], dict))
            part = ".".join(parts[:length])
        kind, parts = _nested(kind, part), parts[length:]
        path.append(part)
    return path


def _assign(data: dict[str, Any], path: Sequence[str], value: Any) -> None:
    for part in path[:-1]:
        key = _key_in(data, part)
        if key == "behaviour" and not isinstance(data.get(key), dict):
            data[key] = {"default": data.get(key, "best_response")}
        elif not isinstance(data.get(key), dict):
            data[key] = {}
        data = data[key]
    data[_key_in(data, path[-1])] = copy.deepcopy(value)


def sweep_points(scenario: Scenario, origin: Origin) -> list[tuple[dict[str, Any], Scenario]]:
    """For each combination of swept values: those values, and the scenario that has them."""
    with origin.at("sweep"):
        given, paths = scenario.model_dump(exclude_unset=True), list[list[str]]()
        for key, options in scenario.sweep.items():
            if not options:
                raise InputError(f"{quoted(key)} has no values. List some, or remove it.")
            paths.append(_sweep_path(key, given, paths))
        count = math.prod(map(len, scenario.sweep.values()))
        limits.require(count, limits.SWEEP_POINTS, "swept points", "Sweep fewer values.")
    points: dict[str, tuple[dict[str, Any], Scenario]] = {}
    for combination in product(*scenario.sweep.values()):
        data = scenario.model_dump(exclude_unset=True, exclude={"sweep"})
        for path, value in zip(paths, combination, strict=True):
            _assign(data, path, value)
        point = _validate(data, origin)
        resolved = point.model_dump(exclude_unset=True)
        swept = {".".join(path): _cell(_lookup(resolved, path)) for path in paths}
        if repr(swept) in points:
            raise InputError(f"{origin.place('sweep')}: lists the same values twice. Keep one of each.")
        points[repr(swept)] = (swept, point)
    return list(points.values())


def _cell(data: Any) -> Any:
    if isinstance(data, dict | list):
        return json.dumps(data, ensure_ascii=False, default=str)
    return int(data) if isinstance(data, float) and data.is_integer() else data
